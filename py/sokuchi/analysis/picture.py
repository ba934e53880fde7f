"""The rendering of a map layer as a PNG in the Mercator projection, with land drawn from the grid's cells."""

import struct
import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sokuchi.analysis.layers import UNITS, MapLayer
from sokuchi.geodesy.box import Box
from sokuchi.result import Floats, Mask

Pixels = NDArray[np.uint8]

# Both run evenly in lightness and are safe for every kind of colour blindness.
SEQUENTIAL = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")  # viridis
DIVERGING = ("#053061", "#4393c3", "#f2f2f2", "#e08214", "#7f3b08")
_SEA, _LAND, _INK, _FIRST_COLOUR = range(4)  # indices into the palette
_FIXED_COLOURS = ("#ffffff", "#b4bec6", "#222222")
_OPACITY = bytes([0, 120])  # of sea and land on the page, whose background is light or dark
_COLOURS = 256 - _FIRST_COLOUR
_MAX_CELLS_PER_PIXEL = 1.5  # beyond this the cells are drawn one by one, as sampling would miss small islands
# A 3 × 5 font for the legend: each octal digit is a row.
_GLYPHS = {
    **dict(zip("01234", ("75557", "26227", "71747", "71717", "55711"), strict=True)),
    **dict(zip("56789", ("74717", "74757", "71111", "75757", "75717"), strict=True)),
    **{".": "00002", "-": "00700", " ": "00000", "″": "55000", "m": "07755", "p": "07574"},
}


def _mercator(latitude: Floats) -> Floats:
    """Return the Mercator northing on a unit sphere of latitudes in degrees."""
    northing: Floats = np.arcsinh(np.tan(np.radians(latitude)))
    return northing


@dataclass(frozen=True)
class View:
    """A box of latitude and longitude, and the size in pixels at which it is drawn."""

    box: Box
    width: int
    height: int

    @classmethod
    def fitting(cls, box: Box, width: int) -> "View":
        """Return the view of a box at this width, with the height that keeps its Mercator proportions."""
        top, bottom = _mercator(np.array([box.north, box.south]))
        return cls(box, width, max(1, round(width * (top - bottom) / np.radians(box.east - box.west))))

    def render(self, layer: MapLayer) -> Floats:
        """Return the layer's value at each pixel, with NaN where it has none."""
        box = self.box
        top, bottom = _mercator(np.array([box.north, box.south]))
        latitudes = np.degrees(
            np.arctan(np.sinh(top + (np.arange(self.height) + 0.5) / self.height * (bottom - top)))
        )
        longitudes = box.west + (np.arange(self.width) + 0.5) / self.width * (box.east - box.west)
        values = np.full((self.height, self.width), np.nan)
        cells_per_degree = layer.grid.lattice.frame.columns_per_degree if layer.grid else 0
        if cells_per_degree * (box.east - box.west) / self.width > _MAX_CELLS_PER_PIXEL:
            # The negative margin leaves out a cell exactly on the edge, which would fall outside the picture.
            in_view = np.flatnonzero(box.holds(layer.cells[0], layer.cells[1], -1e-9))
            latitude, longitude, value = layer.cells[:, in_view]
            rows = (top - _mercator(latitude)) / (top - bottom) * self.height
            columns = (longitude - box.west) / (box.east - box.west) * self.width
            values[rows.astype(np.intp), columns.astype(np.intp)] = value
            return values
        samples = layer.at(np.repeat(latitudes, self.width), np.tile(longitudes, self.height))
        return samples.reshape(values.shape)


def colours(layer: MapLayer) -> tuple[str, ...]:
    """Return the stops of the layer's colour scale, from low to high, as "#rrggbb"."""
    return DIVERGING if layer.signed else SEQUENTIAL


def ticks(layer: MapLayer) -> list[str]:
    """Return evenly spaced labels for the legend's colour scale.

    Several numbers of labels are tried, and the set whose labels need the fewest digits is chosen.
    """
    divisions = (
        np.linspace(*layer.range, parts + 1).tolist()
        for parts in ((4, 6, 2) if layer.signed else (4, 3, 5, 6))
    )
    choices = ([f"{round(value, 6) + 0.0:g}" for value in values] for values in divisions)
    return min(choices, key=lambda labels: max(len(label.strip("-0.")) for label in labels))


def _interior(mask: Mask) -> Mask:
    """Tell which pixels are true and also have four true neighbours.

    The result is one pixel smaller than `mask` on every side.
    """
    return mask[1:-1, 1:-1] & mask[:-2, 1:-1] & mask[2:, 1:-1] & mask[1:-1, :-2] & mask[1:-1, 2:]


def paint(view: View, land: MapLayer, layer: MapLayer | None) -> Pixels:
    """Return each pixel's index in the palette, with `layer`, if any, drawn over sea and land.

    Land is wherever the layer `land` has a value. Values beyond the range take the colour of its end. A geoid
    layer also gets a coastline.
    """
    values = view.render(layer or land)
    on_land = ~np.isnan(values if not layer or layer.grid is land.grid else view.render(land))
    pixels = np.where(on_land, _LAND, _SEA).astype(np.uint8)
    if layer:
        low, high = layer.range
        known = ~np.isnan(values)
        shades = np.clip((values[known] - low) / (high - low) * _COLOURS, 0, _COLOURS - 1)
        pixels[known] = _FIRST_COLOUR + shades.astype(np.uint8)
        if not layer.grid:  # a geoid covers the sea too, so the coast needs a line
            on_coast = on_land[1:-1, 1:-1] & ~_interior(on_land) & known[1:-1, 1:-1]
            pixels[1:-1, 1:-1][on_coast] = _LAND if layer.name == "island" else _INK
    return pixels


def _text_bitmap(text: str, size: int) -> Mask:
    """Return the pixels of a text in the legend's font, with each dot `size` pixels square."""
    # Doubling a glyph's row of three bits adds a blank fourth column, which separates the characters.
    rows = [
        [
            int(_GLYPHS.get(character, "00000")[row]) * 2 >> bit & 1
            for character in text
            for bit in (3, 2, 1, 0)
        ]
        for row in range(5)
    ]
    return np.kron(rows, np.ones((size, size), int)).astype(bool)


def with_legend(pixels: Pixels, layer: MapLayer) -> Pixels:
    """Return the picture with a strip added below it that shows the layer's colour scale and its labels."""
    width = pixels.shape[1]
    size, margin = max(1, width // 400), width // 8  # in pixels: a dot of the font, and each side's margin
    # The strip is 20 dots high. The colour bar takes its rows 4 to 9, and the labels rows 12 to 16.
    strip = np.full((20 * size, width), _SEA, np.uint8)
    strip[4 * size : 10 * size, margin:-margin] = np.linspace(_FIRST_COLOUR, 255, width - 2 * margin)
    labels = ticks(layer)
    labels[-1] += " " + UNITS[layer.name]
    middles = np.linspace(margin, width - margin, len(labels)).astype(int).tolist()
    for middle, label in zip(middles, labels, strict=True):
        ink = _text_bitmap(label, size)
        area = strip[12 * size : 17 * size, max(0, middle - ink.shape[1] // 2) :][:, : ink.shape[1]]
        area[ink[:, : area.shape[1]]] = _INK
    return np.vstack([pixels, strip])


def png(pixels: Pixels, layer: MapLayer | None, clear_sea: bool) -> bytes:
    """Encode palette indices as a PNG file.

    `clear_sea` makes the sea transparent and the land translucent.
    """

    def chunk(kind: bytes, data: bytes) -> bytes:
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    fixed, stops = (
        np.array([list(bytes.fromhex(colour[1:])) for colour in names])
        for names in (_FIXED_COLOURS, colours(layer) if layer else SEQUENTIAL)
    )
    ramp = [
        np.interp(np.linspace(0, len(stops) - 1, _COLOURS), np.arange(len(stops)), channel)
        for channel in stops.T
    ]
    palette = np.vstack([fixed, np.rint(ramp).T]).astype(np.uint8)
    # 8 bits a pixel, indexed colour, the standard compression and filtering, and no interlacing.
    header = struct.pack(">IIBBBBB", pixels.shape[1], pixels.shape[0], 8, 3, 0, 0, 0)
    rows = np.pad(pixels, ((0, 0), (1, 0)))  # each starts with its filter type, none
    chunks = [chunk(b"IHDR", header), chunk(b"PLTE", palette.tobytes())]
    if clear_sea:
        chunks.append(chunk(b"tRNS", _OPACITY))
    chunks += [chunk(b"IDAT", zlib.compress(rows.tobytes(), 3)), chunk(b"IEND", b"")]
    return b"".join([b"\x89PNG\r\n\x1a\n", *chunks])
