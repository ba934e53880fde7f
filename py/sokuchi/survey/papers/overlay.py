"""An overlay for an old sheet, at map scale: the new grid lines and ticks on its neat line (article 51)."""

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
_OUTWARD = {"上辺": (0, -1), "下辺": (0, 1), "左辺": (-1, 0), "右辺": (1, 0)}


def _pen(width: float, colour: str = "#000") -> str:
    return f'fill="none" stroke="{colour}" stroke-width="{width}"'


def overlay(conversion: SheetConversion, for_screen: bool = False) -> str:
    """`for_screen` keeps the lines visible however small it is shown."""
    sheet = conversion.sheet
    scale = 1000 / sheet.level
    width, height = (sheet.east - sheet.west) * scale, (sheet.north - sheet.south) * scale

    def place(point: Floats) -> tuple[float, float]:
        return (point[1] - sheet.west) * scale, (sheet.north - point[0]) * scale

    def label(x: float, y: float, text: str, anchor: str = "middle") -> str:
        return f'<text x="{x:.2f}" y="{y + 1:.2f}" text-anchor="{anchor}">{escape(text)}</text>'

    def outside(edge: str, point: Floats, gap: float, text: str) -> str:
        (x, y), (right, down) = place(point), _OUTWARD[edge]
        return label(x + right * gap, y + down * gap, text, ("middle", "start", "end")[right])

    def parts() -> Iterator[str]:
        if for_screen:
            yield "<style>[stroke] { vector-effect: non-scaling-stroke; stroke-width: 1px }</style>"
        yield f'<rect width="{width:.3f}" height="{height:.3f}" {_pen(0.3)}/>'
        lines: dict[tuple[int, int], list[str]] = {}
        for crossing in conversion.crossings(round_on_new=True, angles=False):
            key = EDGES[crossing.edge][2], round(crossing.new * 1000)
            lines.setdefault(key, []).append("{:.3f},{:.3f}".format(*place(crossing.point)))
            yield outside(
                crossing.edge,
                crossing.point,
                8 if key[0] else 5,
                kilometres(crossing.new).rstrip("0").rstrip("."),
            )
        for ends in lines.values():
            yield f'<polyline  points="{" ".join(ends)}" {_pen(0.1)}/>'
        ticks = conversion.crossings(round_on_new=True, angles=True)
        for crossing in ticks:
            (x, y), (right, down) = place(crossing.point), _OUTWARD[crossing.edge]
            yield f'<path d="M{x:.3f},{y:.3f}l{right * _TICK},{down * _TICK}" {_pen(0.2, _BLUE)}/>'
            if sheet.level <= 5000 or round(crossing.new) % 120 == 0:  # at 1:50,000 they are 5 mm apart
                gap = 4.5 if down else 14
                text = outside(crossing.edge, crossing.point, gap, seconds(crossing.new, 0))
                yield f'<g fill="{_BLUE}">{text}</g>'
        for corner, new in zip(sheet.corners, conversion.corners.tolist(), strict=True):
            x, y = place(corner)
            yield label(x, y + (13 if y > 0 else -13), f"X {kilometres(new[0])}  Y {kilometres(new[1])}")
        datum, caution = (
            conversion.target.datum,
            f"（注意：{marks(conversion.status)}）" * bool(conversion.status),
        )
        yield label(width / 2, -22, f"{sheet.name}　1/{sheet.level:,}　{datum.official_name}{caution}")
        for number, sentence in enumerate((PLANE_LEGEND, ANGLES_LEGEND) * (datum != Datum.TOKYO)):
            yield label(width, height + 20 + 4 * number, sentence, "end")
        yield f'<path d="M0,{height + 22:.3f}h100m0,-1v2m-100,0v-2" {_pen(0.2)}/>'
        yield label(103, height + 22, "100 mm（原寸で印刷して確認）", "start")

    size = width + 2 * _MARGIN, height + 2 * _MARGIN
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{size[0]:.3f}mm" height="{size[1]:.3f}mm" '
        f'viewBox="{-_MARGIN} {-_MARGIN} {size[0]:.3f} {size[1]:.3f}" '
        'font-size="2.8" font-family="sans-serif">\n' + "\n".join(parts()) + "\n</svg>\n"
    )
