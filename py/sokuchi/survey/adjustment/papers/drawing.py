"""平均図: the points, the lines that were observed, and each new point's error ellipse, as SVG.

It has attributes and no style sheet, so that it can stand inside a paper.
"""

import math
from collections.abc import Iterator
from html import escape

import numpy as np

from sokuchi.geodesy.neighbours import Neighbours
from sokuchi.messages import Message, quote
from sokuchi.survey.adjustment.least_squares.model import COMPONENTS, MeasureKind
from sokuchi.survey.adjustment.results import Adjustment
from sokuchi.survey.adjustment.start_values.sights import side_key
from sokuchi.survey.papers.model import width_of

# All in millimetres on the paper.
WIDTH, TALLEST = 180.0, 190.0
_MARGIN, _LEGEND_HEIGHT, _MIN_MAP_HEIGHT = 17.0, 20.0, 80.0
_SYMBOL_RADIUS, _FONT_SIZE = 1.7, 3.2
_INK, _ELLIPSE, _BAD = "#111", "#0b62a8", "#c8102e"
_LINE_STYLES = {
    "traverse": f'stroke="{_INK}"',
    "direction": 'stroke="#555" stroke-dasharray="{dash}"',
    "vector": 'stroke="#1c7c4a"',
    "height": 'stroke="#9a6b00" stroke-dasharray="{dot}"',
    "suspect": f'stroke="{_BAD}"',
}


def _round_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return power * max(step for step in (1, 2, 5) if step * power <= value * (1 + 1e-9))


def _format_length(metres: float) -> str:
    if metres >= 1000:
        return f"{metres / 1000:g} km"
    return f"{metres:g} m" if metres >= 1 else f"{metres * 1000:g} mm"


def _outline(colour: str, size: float) -> str:
    return f'stroke="{colour}" stroke-width="{0.3 * size:.3f}"'


def _sides(adjustment: Adjustment) -> dict[tuple[str, str], str]:
    """Each line's kind. Of several, the one that comes last in `_LINE_STYLES`' order of rank."""
    rank = ["height", "direction", "traverse", "vector", "suspect"]
    found: dict[tuple[str, str], str] = {}
    for stage in adjustment.stages:
        for own in stage.residuals:
            measure = own.measure
            kind = "height" if measure.kind.axes == "z" else "direction"
            kind = "traverse" if measure.kind in (MeasureKind.DISTANCE, MeasureKind.SLOPE) else kind
            kind = "vector" if measure.kind in COMPONENTS else kind
            is_suspect = (
                stage.suspect and stage.suspect.measure is measure and not stage.suspect.is_known_likelier
            )
            kind = "suspect" if is_suspect else kind
            for end in measure.ends[1:]:
                if measure.station in adjustment.sketch and end in adjustment.sketch:
                    ends = side_key(measure.station, end)
                    found[ends] = max(kind, found.get(ends, kind), key=rank.index)
    return found


class _Drawing:
    def __init__(self, adjustment: Adjustment, language: str) -> None:
        self._adjustment, self._language, self._sides = adjustment, language, _sides(adjustment)
        world = np.array(list(adjustment.sketch.values()))
        tall, wide = np.maximum(np.ptp(world, axis=0), 1e-3).tolist()
        self._scale = min((WIDTH - 2 * _MARGIN) / wide, (TALLEST - _LEGEND_HEIGHT - 2 * _MARGIN) / tall)
        self._bottom = max(_MIN_MAP_HEIGHT, tall * self._scale + 2 * _MARGIN)
        north, east = ((world - (world.min(axis=0) + world.max(axis=0)) / 2) * self._scale).T
        paper = np.column_stack([WIDTH / 2 + east, self._bottom / 2 - north])
        self._positions = {
            name: complex(*own) for name, own in zip(adjustment.sketch, paper.tolist(), strict=True)
        }
        self._spacing = max(0.3, float(np.median(Neighbours(paper).nearest()[1])))
        self._size = min(1.0, max(0.1, self._spacing / 14))  # a crowded net gets smaller symbols
        majors = [point.ellipse.major for point in adjustment.points.values() if point.ellipse]
        largest = float(np.quantile(majors, 0.9)) if majors else 0.0
        self._ellipse_scale = min(9.0, 0.4 * self._spacing) / largest if largest > 1e-5 else 0.0

    def _legend_text(self, name: str, **about: object) -> str:
        return escape(Message(f"network.legend_{name}", **about).text(self._language))

    def _stroke(self, kind: str, size: float) -> str:
        look = _LINE_STYLES[kind].format(
            dash=f"{2 * size:.2f} {1.2 * size:.2f}", dot=f"{0.5 * size:.2f} {size:.2f}"
        )
        return f'{look} stroke-width="{(0.7 if kind == "suspect" else 0.28) * size:.3f}"'

    def _lines(self) -> Iterator[str]:
        for kind in _LINE_STYLES:
            ends = [
                (self._positions[a], self._positions[b]) for (a, b), own in self._sides.items() if own == kind
            ]
            path = "".join(f"M{a.real:.2f} {a.imag:.2f}L{b.real:.2f} {b.imag:.2f}" for a, b in ends)
            yield f'<path class="{kind}" d="{path}" fill="none" {self._stroke(kind, self._size)}/>' * bool(
                path
            )

    def _ellipses(self) -> Iterator[str]:
        yield f'<g fill="{_ELLIPSE}" fill-opacity="0.13" {_outline(_ELLIPSE, self._size)}>'
        for point in self._adjustment.points.values():
            if point.ellipse and self._ellipse_scale:
                at, (major, minor, bearing) = self._positions[point.name], point.ellipse
                axes = f'rx="{minor * self._ellipse_scale:.3f}" ry="{major * self._ellipse_scale:.3f}"'
                placed = f"translate({at.real:.2f} {at.imag:.2f}) rotate({bearing:.1f})"
                yield f'<ellipse {axes} transform="{placed}"/>'
        yield "</g>"

    def _symbol(self, at: complex, kind: str, size: float) -> str:
        r, colour = _SYMBOL_RADIUS * size, _BAD if kind == "unfit" else _INK
        if kind == "known":
            corners = (at + 1.35 * r * 1j ** (-1 + 4 * n / 3) for n in range(3))
            points = " ".join(f"{own.real:.2f},{own.imag:.2f}" for own in corners)
            return f'<polygon points="{points}" fill="{_INK}"/>'
        look = f'fill="{colour if kind == "unfit" else "#fff"}" {_outline(colour, size)}'
        return f'<circle cx="{at.real:.2f}" cy="{at.imag:.2f}" r="{0.65 * r:.2f}" {look}/>'

    def _point_kind(self, name: str) -> str:
        point = self._adjustment.points.get(name)
        return "known" if not point or not point.ellipse else "new" if point.is_fit else "unfit"

    def _labels(self) -> Iterator[str]:
        """Each in the widest gap between its point's lines."""
        ways: dict[str, list[float]] = {name: [] for name in self._positions}
        for ends in self._sides:
            for a, b in (ends, ends[::-1]):
                ways[a].append(float(np.angle(self._positions[b] - self._positions[a])))
        size = _FONT_SIZE * self._size
        for name, at in self._positions.items():
            around = sorted(ways[name]) or [2.0]
            gaps = np.diff([*around, around[0] + math.tau])
            way = np.exp(1j * (around[int(gaps.argmax())] + gaps.max() / 2))
            half, gap = size * width_of(quote(name)) / 2, 1.6 * _SYMBOL_RADIUS * self._size
            x = min(max(at.real + way.real * (gap + half), half + 1), WIDTH - half - 1)
            y = at.imag + way.imag * (gap + size / 2) + 0.35 * size
            yield f'<text x="{x:.2f}" y="{y:.2f}">{escape(quote(name))}</text>'

    def _legend(self) -> Iterator[str]:
        x, y = 4.0, self._bottom + 5
        points = dict.fromkeys(sorted(map(self._point_kind, self._positions)))
        for kind in (*points, *(own for own in _LINE_STYLES if own in self._sides.values())):
            words = self._legend_text(kind)
            if x + 9 + 2.8 * width_of(words) > WIDTH:
                x, y = 4.0, y + 5
            if kind in points:
                yield self._symbol(complex(x + 3, y), kind, 1)
            else:
                yield f'<path d="M{x:.1f} {y}h6" {self._stroke(kind, 1)}/>'
            yield f'<text x="{x + 7:.1f}" y="{y + 1}">{words}</text>'
            x += 11 + 2.8 * width_of(words)
        y = self._bottom + _LEGEND_HEIGHT - 4
        bars = [(4.0, self._scale, "scale", _INK), (WIDTH / 2 - 10, self._ellipse_scale, "ellipse", _ELLIPSE)]
        for x, scale, name, colour in bars:
            if scale:
                metres = _round_down((40 if name == "scale" else 16) / scale)
                bar = f"M{x} {y - 1}v1.5h{metres * scale:.2f}v-1.5"
                yield f'<path d="{bar}" fill="none" stroke="{colour}" stroke-width="0.35"/>'
                words = self._legend_text(name, length=_format_length(metres))
                yield f'<text x="{x + metres * scale + 2:.2f}" y="{y + 0.8}" fill="{colour}">{words}</text>'

    def parts(self) -> Iterator[str]:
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
    """Empty if the points have no positions, as in a net of levels."""
    return "".join(_Drawing(adjustment, language).parts()) if len(adjustment.sketch) > 1 else ""
