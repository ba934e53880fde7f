"""Draws DM sheets as SVG: an overview of a job for the page, and each sheet's plot (出力図) at its scale."""

import math
from collections.abc import Iterator, Mapping, Sequence
from html import escape

import numpy as np

from sokuchi.formats.dm import features
from sokuchi.formats.dm.records import DmElement, DmFile, DmSheet
from sokuchi.messages import quote
from sokuchi.result import Floats

_MAX_DRAWN_POSITIONS = 300_000  # beyond this, an overview shows only the outlines of further sheets
_OVERVIEW_SIZE = 4000  # SVG units along the longer side of an overview
# By the first digit of the classification code.
_CLASS_COLOURS = {"1": "#a0457a", "2": "#555", "3": "#b5532a", "5": "#1f6fb2", "6": "#3c8545", "7": "#a9884a"}
_OLD_COLOUR, _NEW_COLOUR = "#d11", "#000"
_NEAT_LINE_ORDER = [0, 1, 3, 2, 0]  # a sheet's corners, in order along its neat line
_MANY_LABELS, _MANY_POSITIONS = 100, 5000  # from which an overview has smaller text, and thinner lines
_PLOT_UNITS_PER_METRE = 100_000  # of paper: all lengths of a plot are hundredths of a millimetre
_MARGIN = 2500  # around a plot
_DEFAULT_LEVEL = 2500  # for the plot of a sheet that states no level
_DEFAULT_TEXT_SIZE = 20  # tenths of a millimetre


class SheetDrawing:
    """An SVG drawing of sheets, with a colour for each class of feature.

    `origin` is the X (north) and Y (east) in metres that is drawn at (0, 0).
    """

    def __init__(
        self, units_per_metre: float, origin: Floats, max_positions: float = _MAX_DRAWN_POSITIONS
    ) -> None:
        self._scale, self._origin, self._max_positions = units_per_metre, origin, max_positions
        self._paths: dict[str, list[str]] = {}  # the SVG path data of lines and areas, by colour
        self._dots: dict[str, list[str]] = {}  # the same for points
        self.labels: list[tuple[str, DmElement, str]] = []  # each annotation's "x,y", element and text
        self.drawn = 0  # positions added so far

    @classmethod
    def of_job(cls, corners: Floats) -> "SheetDrawing":
        """Return an empty overview, scaled to fit these corners of all the job's sheets."""
        return cls(_OVERVIEW_SIZE / float(np.ptp(corners, axis=0).max()), corners[0])

    def to_svg(self, points: Floats) -> Floats:
        """Convert points from X and Y in metres to SVG units, rightwards and downwards."""
        return (points - self._origin)[:, ::-1] * (self._scale, -self._scale)

    def format_points(self, points: Floats) -> list[str]:
        """Return each point as "x,y" in whole SVG units."""
        return [f"{x},{y}" for x, y in np.rint(self.to_svg(points)).astype(int).tolist()]

    def add(self, dm: DmFile, sheet: DmSheet, positions: Floats) -> None:
        """Draw a sheet's elements at these positions, unless the limit on drawn positions has been passed.

        Annotations are not drawn here, but collected in `labels`.
        """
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
                closing = "Z" if element.kind == "E1" else ""
                path.append("M" + " ".join(places[element.span]) + closing)
            elif element.size:
                kind, parts = features.geometry_of(element, positions[element.first : element.span.stop])
                if "Point" in kind:
                    self._dots.setdefault(colour, []).extend(
                        f"M{dot}h0" for dot in self.format_points(parts[0])
                    )
                else:
                    path += ["M" + " ".join(self.format_points(part)) for part in parts]

    def features(self, pen: float) -> str:
        """Return an SVG group of all the lines and dots. `pen` is the width of a line."""
        groups = ""
        for by_colour, width in ((self._paths, pen), (self._dots, 4 * pen)):
            paths = "".join(
                f'<path stroke="{colour}" d="{"".join(steps)}"/>' for colour, steps in by_colour.items()
            )
            groups += f'<g stroke-width="{width:g}">{paths}</g>'
        return f'<g fill="none" stroke-linecap="round" stroke-linejoin="round">{groups}</g>'

    def outlines(self, sheets: Sequence[Floats], colour: str, pen: float, dashes: str = "none") -> str:
        """Return an SVG path of the sheets' neat lines, given the corners of each."""
        path = "".join("M" + " ".join(self.format_points(corners[_NEAT_LINE_ORDER])) for corners in sheets)
        style = f'stroke="{colour}" stroke-width="{pen:g}" stroke-dasharray="{dashes}"'
        return f'<path d="{path}" fill="none" {style}/>'

    def svg(
        self, sheets: Sequence[Floats], new: Mapping[str, Floats] | None = None, key: Sequence[str] = ()
    ) -> str:
        """Return the overview as an SVG document, with the neat lines of `sheets`, given by their corners.

        After re-cutting, `new` maps each new sheet's name to its corners. `sheets` are then the old sheets
        and are drawn dashed, and `key` holds the legend's labels for the new and the old lines.
        """
        corners = self.to_svg(np.concatenate([*sheets, *(new or {}).values()]))
        (left, top), (width, height) = corners.min(axis=0), np.ptp(corners, axis=0)
        unit = max(width, height) / _OVERVIEW_SIZE  # pens, text sizes and margins are multiples of this
        size = (60 if len(self.labels) < _MANY_LABELS else 24) * min(unit, 1.5)
        parts = [self.features(pen=(7 if self.drawn < _MANY_POSITIONS else 3) * unit)]
        parts += [_svg_text(place, quote(text), f'font-size="{size:.0f}"') for place, _, text in self.labels]
        if new:
            parts.append(self.outlines(sheets, _OLD_COLOUR, 9 * unit, f"{40 * unit:.0f} {25 * unit:.0f}"))
            parts += [self.outlines(list(new.values()), _NEW_COLOUR, 9 * unit), *self._name_labels(new, unit)]
            for number, (words, colour) in enumerate(zip(key, (_NEW_COLOUR, _OLD_COLOUR), strict=True)):
                style = f'font-size="{110 * unit:.0f}" fill="{colour}"'
                parts.append(
                    _svg_text(
                        f"{left + number * width / 2:.0f},{top + height + 150 * unit:.0f}", words, style
                    )
                )
        else:
            parts.append(self.outlines(sheets, _NEW_COLOUR, 7 * unit))
        box = (left - 40 * unit, top - 40 * unit, width + 80 * unit, height + (240 if new else 80) * unit)
        return _svg_document(f'viewBox="{" ".join(f"{value:.0f}" for value in box)}"', parts)

    def _name_labels(self, sheets: Mapping[str, Floats], unit: float) -> Iterator[str]:
        """Yield an SVG text with each sheet's name, inside its upper-left corner."""
        for name, corners in sheets.items():
            (left, top), (right, _) = self.to_svg(corners[:2]).tolist()
            size = min(100 * unit, (right - left) / 8)
            yield _svg_text(f"{left + size / 3:.0f},{top + 1.2 * size:.0f}", name, f'font-size="{size:.0f}"')


def _svg_text(place: str, text: str, attributes: str) -> str:
    """Return an SVG text element at `place`, which is "x,y"."""
    return f'<text transform="translate({place})" {attributes}>{escape(text)}</text>'


def _svg_document(size: str, parts: Sequence[str]) -> str:
    """Return an SVG document of these elements. `size` holds the attributes for its size and view box."""
    body = "\n".join(parts)
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif">\n{body}\n</svg>\n'


def _annotation_attributes(dm: DmFile, element: DmElement, place: str) -> str:
    """Return the SVG attributes that position, rotate and size an annotation's text.

    Its data record starts with whether it runs downwards, its angle in degrees, and its size and its
    spacing in tenths of a millimetre.
    """
    columns = ((0, 1), (1, 8), (8, 13), (13, 18))
    fields = [dm.field(element.record + 1, start, stop).strip() for start, stop in columns]
    vertical, angle, size, spacing = (
        int(text) if text.removeprefix(b"-").isdigit() else 0 for text in fields
    )
    rotation = -angle - 90 if vertical else -angle  # the angle of vertical text is that of its column
    font_size = 10 * (size or _DEFAULT_TEXT_SIZE)
    attributes = f'transform="translate({place}) rotate({rotation})" font-size="{font_size}"'
    attributes += f' letter-spacing="{10 * spacing}"'
    if vertical:
        attributes += ' writing-mode="tb"'
    return attributes


def _corner_labels(picture: SheetDrawing, corners: Floats) -> Iterator[str]:
    """Yield an SVG text with the coordinates of each corner of a sheet, just outside its neat line."""
    for number, ((x, y), (across, down)) in enumerate(
        zip(corners.tolist(), picture.to_svg(corners), strict=True)
    ):
        anchor = "end" if number % 2 else "start"  # the right-hand corners have odd numbers
        offset = -200 if number < 2 else 450  # above the upper corners, and below the lower
        style = f'font-size="280" text-anchor="{anchor}"'
        yield _svg_text(f"{across:.0f},{down + offset:.0f}", f"X {x:.3f}  Y {y:.3f}", style)


def plot(dm: DmFile, sheet: DmSheet, positions: Floats, corners: Floats, caption: str) -> str:
    """Return a sheet's plot (出力図) as SVG at its map scale, with `caption` below it.

    It is for checking by eye, and has the lines and the text but not the map's symbols.
    """
    level = sheet.level or _DEFAULT_LEVEL
    picture = SheetDrawing(_PLOT_UNITS_PER_METRE / level, corners[0], math.inf)
    picture.add(dm, sheet, positions)
    parts = [picture.features(pen=12), picture.outlines([corners], _NEW_COLOUR, pen=25)]
    for place, element, text in picture.labels:
        words = "".join(c for c in text if c.isprintable() or c == "\u3000")
        if words:
            parts.append(f"<text {_annotation_attributes(dm, element, place)}>{escape(words)}</text>")
    width, height = picture.to_svg(corners).max(axis=0).tolist()
    parts += _corner_labels(picture, corners)
    middle, centred = f"{width / 2:.0f}", 'text-anchor="middle" font-size='
    parts.append(
        _svg_text(f"{middle},-1100", f"出力図　{sheet.name}　{sheet.title}　1/{level:,}", f'{centred}"600"')
    )
    parts.append(_svg_text(f"{middle},{height + 1300:.0f}", caption, f'{centred}"350"'))
    box = width + 2 * _MARGIN, height + 2 * _MARGIN
    size = f'width="{box[0] / 100:.2f}mm" height="{box[1] / 100:.2f}mm"'
    return _svg_document(f'{size} viewBox="{-_MARGIN} {-_MARGIN} {box[0]:.0f} {box[1]:.0f}"', parts)
