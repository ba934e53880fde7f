"""Draws the 平均図 as SVG: the points, the observed lines, and each new point's error ellipse.

The SVG uses attributes and no style sheet, so that it can be embedded in a document.
"""

import math
from collections.abc import Iterator
from html import escape

import numpy as np

from sokuchi.geodesy.neighbours import Neighbours
from sokuchi.messages import Message, quote
from sokuchi.survey.adjustment.least_squares.model import COMPONENTS, Measure, MeasureKind
from sokuchi.survey.adjustment.results import Adjustment, Stage
from sokuchi.survey.adjustment.start_values.sights import side_key
from sokuchi.survey.papers.model import width_of

# Lengths are in millimetres on the printed page.
WIDTH, TALLEST = 180.0, 190.0
_MARGIN, _LEGEND_HEIGHT, _MIN_MAP_HEIGHT = 17.0, 20.0, 80.0
_SYMBOL_RADIUS, _FONT_SIZE = 1.7, 3.2
_FULL_SIZE_SPACING = 14  # points that are typically closer together get smaller symbols
_MIN_SPACING, _MIN_SIZE = 0.3, 0.1  # the least values of a drawing's `_spacing` and `_size`
_SCALE_BAR, _ELLIPSE_BAR = 40, 16  # the greatest lengths of the two scale bars
_MAX_ELLIPSE_AXIS = 9.0  # the longest that the 90th percentile of the semi-major axes is drawn
_MAX_ELLIPSE_SHARE = 0.4  # and its longest as a part of the points' spacing
_MIN_EXTENT = 1e-3  # metres on the ground, so that points in a straight line still give a scale
_MIN_DRAWN_DEVIATION = 1e-5  # metres on the ground. If that percentile is no larger, no ellipses are drawn.
_INK, _ELLIPSE, _BAD = "#111", "#0b62a8", "#c8102e"
_LINE_STYLES = {
    "traverse": f'stroke="{_INK}"',
    "direction": 'stroke="#555" stroke-dasharray="{dash}"',
    "vector": 'stroke="#1c7c4a"',
    "height": 'stroke="#9a6b00" stroke-dasharray="{dot}"',
    "suspect": f'stroke="{_BAD}"',
}
_LINE_RANKS = ("height", "direction", "traverse", "vector", "suspect")  # the later takes precedence


def _round_down(value: float) -> float:
    """Round a positive value down to 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    # The margin keeps a value that is round already from falling a step through rounding error.
    return power * max(step for step in (1, 2, 5) if step * power <= value * (1 + 1e-9))


def _format_length(metres: float) -> str:
    if metres >= 1000:
        return f"{metres / 1000:g} km"
    return f"{metres:g} m" if metres >= 1 else f"{metres * 1000:g} mm"


def _outline(colour: str, size: float) -> str:
    """Return the SVG attributes of an outline, at `size` times the normal width."""
    return f'stroke="{colour}" stroke-width="{0.3 * size:.3f}"'


def _line_kind(measure: Measure, stage: Stage) -> str:
    """Return the key in `_LINE_STYLES` with which a measure of this stage is drawn."""
    if stage.suspect and stage.suspect.measure is measure and not stage.suspect.is_known_likelier:
        return "suspect"
    if measure.kind in COMPONENTS:
        return "vector"
    if measure.kind in (MeasureKind.DISTANCE, MeasureKind.SLOPE):
        return "traverse"
    return "height" if measure.kind.axes == "z" else "direction"


def _sides(adjustment: Adjustment) -> dict[tuple[str, str], str]:
    """Return the kind of line to draw for each observed side. Of several, the highest in rank is taken."""
    kinds: dict[tuple[str, str], str] = {}
    for stage in adjustment.stages:
        for residual in stage.residuals:
            measure = residual.measure
            kind = _line_kind(measure, stage)
            for end in measure.ends[1:]:
                if measure.station in adjustment.sketch and end in adjustment.sketch:
                    ends = side_key(measure.station, end)
                    kinds[ends] = max(kind, kinds.get(ends, kind), key=_LINE_RANKS.index)
    return kinds


class _Drawing:
    """An adjustment laid out on the page.

    Positions are x + iy in millimetres, with y downwards. The scales of the map and of the ellipses are in
    millimetres to a metre, and the latter is 0 if no ellipses are drawn. `_bottom` is where the map ends and
    the legend begins. `_spacing` is the median distance from a point to its nearest neighbour. `_size`, at
    most 1, shrinks the symbols and the text of a crowded net.
    """

    def __init__(self, adjustment: Adjustment, language: str) -> None:
        self._adjustment, self._language, self._sides = adjustment, language, _sides(adjustment)
        world = np.array(list(adjustment.sketch.values()))
        tall, wide = np.maximum(np.ptp(world, axis=0), _MIN_EXTENT).tolist()
        self._scale = min((WIDTH - 2 * _MARGIN) / wide, (TALLEST - _LEGEND_HEIGHT - 2 * _MARGIN) / tall)
        self._bottom = max(_MIN_MAP_HEIGHT, tall * self._scale + 2 * _MARGIN)
        north, east = ((world - (world.min(axis=0) + world.max(axis=0)) / 2) * self._scale).T
        on_page = np.column_stack([WIDTH / 2 + east, self._bottom / 2 - north])
        self._positions = {
            name: complex(*position)
            for name, position in zip(adjustment.sketch, on_page.tolist(), strict=True)
        }
        self._spacing = max(_MIN_SPACING, float(np.median(Neighbours(on_page).nearest()[1])))
        self._size = min(1.0, max(_MIN_SIZE, self._spacing / _FULL_SIZE_SPACING))
        majors = [point.ellipse.major for point in adjustment.points.values() if point.ellipse]
        large_axis = float(np.quantile(majors, 0.9)) if majors else 0.0
        self._ellipse_scale = 0.0
        if large_axis > _MIN_DRAWN_DEVIATION:
            self._ellipse_scale = min(_MAX_ELLIPSE_AXIS, _MAX_ELLIPSE_SHARE * self._spacing) / large_axis

    def _legend_text(self, name: str, **values: object) -> str:
        """Return the message "network.legend_<name>" in the drawing's language, escaped for XML."""
        return escape(Message(f"network.legend_{name}", **values).text(self._language))

    def _stroke(self, kind: str, size: float) -> str:
        """Return the SVG attributes of a kind of line, at `size` times the normal width."""
        style = _LINE_STYLES[kind].format(
            dash=f"{2 * size:.2f} {1.2 * size:.2f}", dot=f"{0.5 * size:.2f} {size:.2f}"
        )
        return f'{style} stroke-width="{(0.7 if kind == "suspect" else 0.28) * size:.3f}"'

    def _lines(self) -> Iterator[str]:
        """Yield one SVG path for each kind of line that occurs."""
        for kind in _LINE_STYLES:
            ends = [
                (self._positions[a], self._positions[b])
                for (a, b), side_kind in self._sides.items()
                if side_kind == kind
            ]
            path = "".join(f"M{a.real:.2f} {a.imag:.2f}L{b.real:.2f} {b.imag:.2f}" for a, b in ends)
            if path:
                yield f'<path class="{kind}" d="{path}" fill="none" {self._stroke(kind, self._size)}/>'

    def _ellipses(self) -> Iterator[str]:
        """Yield the SVG of the new points' magnified error ellipses."""
        yield f'<g fill="{_ELLIPSE}" fill-opacity="0.13" {_outline(_ELLIPSE, self._size)}>'
        for point in self._adjustment.points.values():
            if point.ellipse and self._ellipse_scale:
                at, (major, minor, bearing) = self._positions[point.name], point.ellipse
                axes = f'rx="{minor * self._ellipse_scale:.3f}" ry="{major * self._ellipse_scale:.3f}"'
                transform = f"translate({at.real:.2f} {at.imag:.2f}) rotate({bearing:.1f})"
                yield f'<ellipse {axes} transform="{transform}"/>'
        yield "</g>"

    def _symbol(self, at: complex, kind: str, size: float) -> str:
        """Return the SVG of a point: a triangle if it is known, and else a circle, filled if rejected."""
        r, colour = _SYMBOL_RADIUS * size, _BAD if kind == "unfit" else _INK
        if kind == "known":
            # A power of i counts quarter turns: the first corner points up, and the others are 120° apart.
            corners = (at + 1.35 * r * 1j ** (-1 + 4 * n / 3) for n in range(3))
            points = " ".join(f"{corner.real:.2f},{corner.imag:.2f}" for corner in corners)
            return f'<polygon points="{points}" fill="{_INK}"/>'
        style = f'fill="{colour if kind == "unfit" else "#fff"}" {_outline(colour, size)}'
        return f'<circle cx="{at.real:.2f}" cy="{at.imag:.2f}" r="{0.65 * r:.2f}" {style}/>'

    def _point_kind(self, name: str) -> str:
        """Return "known" if the point's position was fixed, "new" if it is accepted, and else "unfit"."""
        point = self._adjustment.points.get(name)
        if not point or not point.ellipse:
            return "known"
        return "new" if point.is_fit else "unfit"

    def _labels(self) -> Iterator[str]:
        """Yield the SVG of each point's name, placed in the widest gap between the lines at that point."""
        line_angles: dict[str, list[float]] = {name: [] for name in self._positions}
        for ends in self._sides:
            for a, b in (ends, ends[::-1]):
                line_angles[a].append(float(np.angle(self._positions[b] - self._positions[a])))
        size = _FONT_SIZE * self._size
        for name, at in self._positions.items():
            around = sorted(line_angles[name]) or [2.0]  # radians: without lines, the name goes up and right
            gaps = np.diff([*around, around[0] + math.tau])
            direction = np.exp(1j * (around[int(gaps.argmax())] + gaps.max() / 2))
            half_width, clearance = size * width_of(quote(name)) / 2, 1.6 * _SYMBOL_RADIUS * self._size
            x = at.real + direction.real * (clearance + half_width)
            x = min(max(x, half_width + 1), WIDTH - half_width - 1)  # keep the name on the page
            y = at.imag + direction.imag * (clearance + size / 2) + 0.35 * size  # of the text's baseline
            yield f'<text x="{x:.2f}" y="{y:.2f}">{escape(quote(name))}</text>'

    def _legend(self) -> Iterator[str]:
        """Yield the SVG of the legend: the symbols and lines that occur, and the two scale bars."""
        x, y = 4.0, self._bottom + 5
        point_kinds = dict.fromkeys(sorted(map(self._point_kind, self._positions)))
        for kind in (
            *point_kinds,
            *(line_kind for line_kind in _LINE_STYLES if line_kind in self._sides.values()),
        ):
            words = self._legend_text(kind)
            text_width = 2.8 * width_of(words)  # in the font size that `parts` sets for the legend
            if x + 9 + text_width > WIDTH:  # the symbol and its words need a new line
                x, y = 4.0, y + 5
            if kind in point_kinds:
                yield self._symbol(complex(x + 3, y), kind, 1)
            else:
                yield f'<path d="M{x:.1f} {y}h6" {self._stroke(kind, 1)}/>'
            yield f'<text x="{x + 7:.1f}" y="{y + 1}">{words}</text>'
            x += 11 + text_width
        y = self._bottom + _LEGEND_HEIGHT - 4
        bars = [(4.0, self._scale, "scale", _INK), (WIDTH / 2 - 10, self._ellipse_scale, "ellipse", _ELLIPSE)]
        for x, scale, name, colour in bars:
            if scale:
                metres = _round_down((_SCALE_BAR if name == "scale" else _ELLIPSE_BAR) / scale)
                bar = f"M{x} {y - 1}v1.5h{metres * scale:.2f}v-1.5"
                yield f'<path d="{bar}" fill="none" stroke="{colour}" stroke-width="0.35"/>'
                words = self._legend_text(name, length=_format_length(metres))
                yield f'<text x="{x + metres * scale + 2:.2f}" y="{y + 0.8}" fill="{colour}">{words}</text>'

    def parts(self) -> Iterator[str]:
        """Yield the pieces of the whole SVG file, in order."""
        height = self._bottom + _LEGEND_HEIGHT
        yield (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH:g}mm" height="{height:.0f}mm" '
            f'viewBox="0 0 {WIDTH:g} {height:.1f}" font-family="sans-serif" role="img">'
            f'<title>{self._legend_text("title")}</title><rect width="100%" height="100%" fill="#fff"/>'
        )
        yield from (*self._lines(), *self._ellipses())
        yield from (
            self._symbol(at, self._point_kind(name), self._size) for name, at in self._positions.items()
        )
        halo = f'{_outline("#fff", 2.3 * self._size)} stroke-linejoin="round" paint-order="stroke"'
        yield f'<g font-size="{_FONT_SIZE * self._size:.2f}" text-anchor="middle" {halo}>'
        yield from self._labels()
        yield f'</g><g font-size="2.8"><path d="M{WIDTH - 6} 8l-1.7 8 1.7-2 1.7 2z" fill="{_INK}"/>'
        yield f'<text x="{WIDTH - 6}" y="6.5" text-anchor="middle" font-size="4">N</text>'
        yield f'<path d="M0 {self._bottom:.1f}H{WIDTH:g}" stroke="#bbb" stroke-width="0.2"/>'
        yield from self._legend()
        yield "</g></svg>\n"


def svg(adjustment: Adjustment, language: str = "ja") -> str:
    """Return the 平均図 as SVG, or "" if fewer than two points have positions, as in a levelling net."""
    return "".join(_Drawing(adjustment, language).parts()) if len(adjustment.sketch) > 1 else ""
