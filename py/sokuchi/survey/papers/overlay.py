"""An SVG overlay to lay on an old paper map sheet, drawn at the map's scale (article 51).

It shows the new datum's grid lines, and its ticks of latitude and longitude along the sheet's neat line.
"""

from collections.abc import Iterator
from html import escape

from sokuchi.result import Floats
from sokuchi.survey.papers.sheet_papers import kilometres, seconds
from sokuchi.survey.papers.wording import ANGLES_LEGEND, PLANE_LEGEND, marks
from sokuchi.survey.sheet_conversion import EDGES, SheetConversion
from sokuchi.systems import Datum

_MARGIN = 32.0  # all lengths are millimetres on paper
_TICK = 3.0
_BLUE = "#05a"
_MAX_LEVEL_ALL_LABELS = 5000  # on smaller scales ticks crowd: at 1:50,000 they are 5 mm apart
_SPARSE_LABEL_SECONDS = 120  # between the ticks that are labelled on those scales
# The direction out of the sheet at each edge, as (right, down).
_OUTWARD = {"上辺": (0, -1), "下辺": (0, 1), "左辺": (-1, 0), "右辺": (1, 0)}


def _pen(width: float, colour: str = "#000") -> str:
    """Return the SVG attributes of an unfilled line of this width and colour."""
    return f'fill="none" stroke="{colour}" stroke-width="{width}"'


def overlay(conversion: SheetConversion, for_screen: bool = False) -> str:
    """Return the overlay for a sheet as SVG.

    `for_screen` keeps its lines visible however small it is shown.
    """
    sheet = conversion.sheet
    scale = 1000 / sheet.level
    width, height = (sheet.east - sheet.west) * scale, (sheet.north - sheet.south) * scale

    def place(point: Floats) -> tuple[float, float]:
        """Return where a point in old X, Y falls on the paper.

        The result is in millimetres right and down from the top left corner of the sheet.
        """
        return (point[1] - sheet.west) * scale, (sheet.north - point[0]) * scale

    def label(x: float, y: float, text: str, anchor: str = "middle") -> str:
        return f'<text x="{x:.2f}" y="{y + 1:.2f}" text-anchor="{anchor}">{escape(text)}</text>'

    def outside(edge: str, point: Floats, gap: float, text: str) -> str:
        """Return a label that stands `gap` millimetres outside a point on an edge."""
        (x, y), (right, down) = place(point), _OUTWARD[edge]
        return label(x + right * gap, y + down * gap, text, {0: "middle", 1: "start", -1: "end"}[right])

    def grid_lines() -> Iterator[str]:
        """Yield the new grid lines, labelled in kilometres at both ends."""
        lines: dict[tuple[int, int], list[str]] = {}  # each line's ends, by its axis and value in mm
        for crossing in conversion.crossings(round_on_new=True, angles=False):
            axis = EDGES[crossing.edge][2]
            key = axis, round(crossing.new * 1000)
            lines.setdefault(key, []).append("{:.3f},{:.3f}".format(*place(crossing.point)))
            gap = 8 if axis else 5  # above or below the sheet, or else beside it
            text = kilometres(crossing.new).rstrip("0").rstrip(".")
            yield outside(crossing.edge, crossing.point, gap, text)
        for ends in lines.values():
            yield f'<polyline  points="{" ".join(ends)}" {_pen(0.1)}/>'

    def ticks() -> Iterator[str]:
        """Yield the ticks of the new latitude and longitude, and their labels."""
        for crossing in conversion.crossings(round_on_new=True, angles=True):
            (x, y), (right, down) = place(crossing.point), _OUTWARD[crossing.edge]
            yield f'<path d="M{x:.3f},{y:.3f}l{right * _TICK},{down * _TICK}" {_pen(0.2, _BLUE)}/>'
            if sheet.level <= _MAX_LEVEL_ALL_LABELS or round(crossing.new) % _SPARSE_LABEL_SECONDS == 0:
                gap = 4.5 if down else 14
                text = outside(crossing.edge, crossing.point, gap, seconds(crossing.new, 0))
                yield f'<g fill="{_BLUE}">{text}</g>'

    def parts() -> Iterator[str]:
        """Yield the neat line, the grid lines and ticks, corner values, title, legend and a 100 mm bar."""
        if for_screen:
            yield "<style>[stroke] { vector-effect: non-scaling-stroke; stroke-width: 1px }</style>"
        yield f'<rect width="{width:.3f}" height="{height:.3f}" {_pen(0.3)}/>'
        yield from grid_lines()
        yield from ticks()
        for corner, new in zip(sheet.corners, conversion.corners.tolist(), strict=True):
            x, y = place(corner)
            yield label(x, y + (13 if y > 0 else -13), f"X {kilometres(new[0])}  Y {kilometres(new[1])}")
        datum = conversion.target.datum
        caution = f"（注意：{marks(conversion.status)}）" if conversion.status else ""
        yield label(width / 2, -22, f"{sheet.name}　1/{sheet.level:,}　{datum.official_name}{caution}")
        if datum != Datum.TOKYO:
            for number, sentence in enumerate((PLANE_LEGEND, ANGLES_LEGEND)):
                yield label(width, height + 20 + 4 * number, sentence, "end")
        yield f'<path d="M0,{height + 22:.3f}h100m0,-1v2m-100,0v-2" {_pen(0.2)}/>'
        yield label(103, height + 22, "100 mm（原寸で印刷して確認）", "start")

    size = width + 2 * _MARGIN, height + 2 * _MARGIN
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{size[0]:.3f}mm" height="{size[1]:.3f}mm" '
        f'viewBox="{-_MARGIN} {-_MARGIN} {size[0]:.3f} {size[1]:.3f}" '
        'font-size="2.8" font-family="sans-serif">\n' + "\n".join(parts()) + "\n</svg>\n"
    )
