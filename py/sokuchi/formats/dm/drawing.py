"""DM sheets as SVG: a picture of a job for the page, and each sheet's 出力図 at its scale."""

import math
from collections.abc import Iterator, Mapping, Sequence
from html import escape

import numpy as np

from sokuchi.formats.dm import features
from sokuchi.formats.dm.records import DmElement, DmFile, DmSheet
from sokuchi.messages import quote
from sokuchi.result import Floats

_MAX_DRAWN_POSITIONS = 300_000  # positions; beyond that, a picture has further sheets as their outlines
_CLASS_COLOURS = {"1": "#a0457a", "2": "#555", "3": "#b5532a", "5": "#1f6fb2", "6": "#3c8545", "7": "#a9884a"}
_OLD_COLOUR, _NEW_COLOUR = "#d11", "#000"
_NEAT_LINE_ORDER = [0, 1, 3, 2, 0]  # a sheet's corners, in order along its neat line
_MARGIN = 2500  # all lengths of a plot are hundredths of a millimetre


class Picture:
    """A colour for each class of feature. It has `a_metre` units to the metre, from `origin`."""

    def __init__(self, a_metre: float, origin: Floats, most: float = _MAX_DRAWN_POSITIONS) -> None:
        self._scale, self._origin, self._max_positions = a_metre, origin, most
        self._paths: dict[str, list[str]] = {}
        self._dots: dict[str, list[str]] = {}
        self.labels: list[tuple[str, DmElement, str]] = []  # where, whose, and the text
        self.drawn = 0

    @classmethod
    def of_job(cls, corners: Floats) -> "Picture":
        return cls(4000 / float(np.ptp(corners, axis=0).max()), corners[0])

    def to_svg(self, points: Floats) -> Floats:
        """Across and down."""
        return (points - self._origin)[:, ::-1] * (self._scale, -self._scale)

    def format_points(self, points: Floats) -> list[str]:
        return [f"{x},{y}" for x, y in np.rint(self.to_svg(points)).astype(int).tolist()]

    def add(self, dm: DmFile, sheet: DmSheet, positions: Floats) -> None:
        if self.drawn > self._max_positions:
            return
        self.drawn += len(positions)
        texts, places = features.annotations(dm, sheet), self.format_points(positions)
        for element in sheet.elements:
            colour = _CLASS_COLOURS.get(features.class_code(dm, element)[:1], "#777")
            path = self._paths.setdefault(colour, [])
            if element.record in texts:
                self.labels.append((places[element.first], element, texts[element.record]))
            elif element.kind in ("E1", "E2") and element.data_size > 1:  # nearly all of them, so kept quick
                path.append("M" + " ".join(places[element.span]) + "Z" * (element.kind == "E1"))
            elif element.size:
                kind, parts = features.geometry_of(element, positions[element.first : element.span.stop])
                if "Point" in kind:
                    self._dots.setdefault(colour, []).extend(
                        f"M{own}h0" for own in self.format_points(parts[0])
                    )
                else:
                    path += ["M" + " ".join(self.format_points(part)) for part in parts]

    def features(self, pen: float) -> str:
        groups = (
            f'<g stroke-width="{width:g}">'
            + "".join(f'<path stroke="{colour}" d="{"".join(own)}"/>' for colour, own in paths.items())
            + "</g>"
            for paths, width in ((self._paths, pen), (self._dots, 4 * pen))
        )
        return f'<g fill="none" stroke-linecap="round" stroke-linejoin="round">{"".join(groups)}</g>'

    def outlines(self, sheets: Sequence[Floats], colour: str, pen: float, dashes: str = "none") -> str:
        path = "".join("M" + " ".join(self.format_points(own[_NEAT_LINE_ORDER])) for own in sheets)
        look = f'stroke="{colour}" stroke-width="{pen:g}" stroke-dasharray="{dashes}"'
        return f'<path d="{path}" fill="none" {look}/>'

    def svg(
        self, sheets: Sequence[Floats], new: Mapping[str, Floats] | None = None, key: Sequence[str] = ()
    ) -> str:
        """With `new` sheets, by name, the others are drawn as old ones; `key` has the words for both."""
        every = self.to_svg(np.concatenate([*sheets, *(new or {}).values()]))
        (left, top), (width, height) = every.min(axis=0), np.ptp(every, axis=0)
        unit = max(width, height) / 4000
        size = (60 if len(self.labels) < 100 else 24) * min(unit, 1.5)
        parts = [self.features((7 if self.drawn < 5000 else 3) * unit)]
        parts += [_svg_text(place, quote(text), f'font-size="{size:.0f}"') for place, _, text in self.labels]
        if new:
            parts.append(self.outlines(sheets, _OLD_COLOUR, 9 * unit, f"{40 * unit:.0f} {25 * unit:.0f}"))
            parts += [self.outlines(list(new.values()), _NEW_COLOUR, 9 * unit), *self._name_labels(new, unit)]
            for number, (words, colour) in enumerate(zip(key, (_NEW_COLOUR, _OLD_COLOUR), strict=True)):
                look = f'font-size="{110 * unit:.0f}" fill="{colour}"'
                parts.append(
                    _svg_text(f"{left + number * width / 2:.0f},{top + height + 150 * unit:.0f}", words, look)
                )
        else:
            parts.append(self.outlines(sheets, _NEW_COLOUR, 7 * unit))
        box = (left - 40 * unit, top - 40 * unit, width + 80 * unit, height + (240 if new else 80) * unit)
        return _svg_document(f'viewBox="{" ".join(f"{own:.0f}" for own in box)}"', parts)

    def _name_labels(self, sheets: Mapping[str, Floats], unit: float) -> Iterator[str]:
        for name, corners in sheets.items():
            (left, top), (right, _) = self.to_svg(corners[:2]).tolist()
            size = min(100 * unit, (right - left) / 8)
            yield _svg_text(f"{left + size / 3:.0f},{top + 1.2 * size:.0f}", name, f'font-size="{size:.0f}"')


def _svg_text(place: str, text: str, look: str) -> str:
    return f'<text transform="translate({place})" {look}>{escape(text)}</text>'


def _svg_document(size: str, parts: Sequence[str]) -> str:
    body = "\n".join(parts)
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif">\n{body}\n</svg>\n'


def _annotation_attributes(dm: DmFile, element: DmElement, place: str) -> str:
    """An annotation's record starts with whether it runs downwards, its angle, its size and its spacing."""
    fields = [dm.field(element.record + 1, *own).strip() for own in ((0, 1), (1, 8), (8, 13), (13, 18))]
    vertical, angle, size, spacing = (int(own) if own.removeprefix(b"-").isdigit() else 0 for own in fields)
    turn = -angle - 90 * bool(vertical)  # a vertical one's angle is that of its column
    look = f'transform="translate({place}) rotate({turn})" font-size="{10 * (size or 20)}"'
    return f'{look} letter-spacing="{10 * spacing}"' + ' writing-mode="tb"' * bool(vertical)


def plot(dm: DmFile, sheet: DmSheet, positions: Floats, corners: Floats, caption: str) -> str:
    """For checking by eye: the lines and the lettering, without the map's symbols."""
    level = sheet.level or 2500
    picture = Picture(100_000 / level, corners[0], math.inf)
    picture.add(dm, sheet, positions)
    parts = [picture.features(12), picture.outlines([corners], _NEW_COLOUR, 25)]
    for place, element, text in picture.labels:
        words = "".join(c for c in text if c.isprintable() or c == "\u3000")
        if words:
            parts.append(f"<text {_annotation_attributes(dm, element, place)}>{escape(words)}</text>")
    width, height = picture.to_svg(corners).max(axis=0).tolist()
    for number, ((x, y), (across, down)) in enumerate(
        zip(corners.tolist(), picture.to_svg(corners), strict=True)
    ):
        look = f'font-size="280" text-anchor="{"end" if number % 2 else "start"}"'
        parts.append(
            _svg_text(
                f"{across:.0f},{down + (-200 if number < 2 else 450):.0f}", f"X {x:.3f}  Y {y:.3f}", look
            )
        )
    middle, centred = f"{width / 2:.0f}", 'text-anchor="middle" font-size='
    parts.append(
        _svg_text(f"{middle},-1100", f"出力図　{sheet.name}　{sheet.title}　1/{level:,}", f'{centred}"600"')
    )
    parts.append(_svg_text(f"{middle},{height + 1300:.0f}", caption, f'{centred}"350"'))
    box = width + 2 * _MARGIN, height + 2 * _MARGIN
    size = f'width="{box[0] / 100:.2f}mm" height="{box[1] / 100:.2f}mm"'
    return _svg_document(f'{size} viewBox="{-_MARGIN} {-_MARGIN} {box[0]:.0f} {box[1]:.0f}"', parts)
