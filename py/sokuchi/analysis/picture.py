"""A layer as a PNG in the Mercator projection, with land drawn from the grid's own cells."""

import struct
import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sokuchi.analysis.layers import UNITS, MapLayer
from sokuchi.geodesy.box import Box
from sokuchi.result import Floats

Pixels = NDArray[np.uint8]

# Both run evenly in lightness and are safe for every kind of colour blindness.
SEQUENTIAL = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")  # viridis
DIVERGING = ("#053061", "#4393c3", "#f2f2f2", "#e08214", "#7f3b08")
_SEA, _LAND, _INK, _FIRST_COLOUR = range(4)
_FIXED_COLOURS = ("#ffffff", "#b4bec6", "#222222")
_OPACITY = bytes([0, 120])  # of sea and land on the page, whose background is light or dark
_COLOURS = 256 - _FIRST_COLOUR
# A 3 × 5 font for the legend: each octal digit is a row.
_GLYPHS = {
    **dict(zip("01234", ("75557", "26227", "71747", "71717", "55711"), strict=True)),
    **dict(zip("56789", ("74717", "74757", "71111", "75757", "75717"), strict=True)),
    **{".": "00002", "-": "00700", " ": "00000", "″": "55000", "m": "07755", "p": "07574"},
}


def _mercator(latitude: Floats) -> Floats:
    northing: Floats = np.arcsinh(np.tan(np.radians(latitude)))
    return northing


@dataclass(frozen=True)
class View:
    box: Box
    width: int
    height: int

    @classmethod
    def fitting(cls, box: Box, width: int) -> "View":
        top, bottom = _mercator(np.array([box.north, box.south]))
        return cls(box, width, max(1, round(width * (top - bottom) / np.radians(box.east - box.west))))

    def render(self, layer: MapLayer) -> Floats:
        """The layer's value at each pixel."""
        box = self.box
        top, bottom = _mercator(np.array([box.north, box.south]))
        latitudes = np.degrees(
            np.arctan(np.sinh(top + (np.arange(self.height) + 0.5) / self.height * (bottom - top)))
        )
        longitudes = box.west + (np.arange(self.width) + 0.5) / self.width * (box.east - box.west)
        values = np.full((self.height, self.width), np.nan)
        cell = layer.grid.lattice.frame.columns_per_degree if layer.grid else 0
        if cell * (box.east - box.west) / self.width > 1.5:  # several cells a pixel: draw the cells instead
            latitude, longitude, value = layer.cells[
                :, np.flatnonzero(box.holds(layer.cells[0], layer.cells[1], -1e-9))
            ]
            rows = (top - _mercator(latitude)) / (top - bottom) * self.height
            columns = (longitude - box.west) / (box.east - box.west) * self.width
            values[rows.astype(np.intp), columns.astype(np.intp)] = value
            return values
        return layer.at(np.repeat(latitudes, self.width), np.tile(longitudes, self.height)).reshape(
            values.shape
        )


def colours(layer: MapLayer) -> tuple[str, ...]:
    return DIVERGING if layer.signed else SEQUENTIAL


def ticks(layer: MapLayer) -> list[str]:
    """Evenly spaced labels for the legend, in as many parts as gives the roundest numbers."""
    divisions = (
        np.linspace(*layer.range, parts + 1).tolist()
        for parts in ((4, 6, 2) if layer.signed else (4, 3, 5, 6))
    )
    choices = ([f"{round(value, 6) + 0.0:g}" for value in values] for values in divisions)
    return min(choices, key=lambda labels: max(len(label.strip("-0.")) for label in labels))


def paint(view: View, land: MapLayer, layer: MapLayer | None) -> Pixels:
    """Places in the palette. Values beyond the range take the colour of its end."""
    values = view.render(layer or land)
    on_land = ~np.isnan(values if not layer or layer.grid is land.grid else view.render(land))
    pixels = np.where(on_land, _LAND, _SEA).astype(np.uint8)
    if layer:
        (low, high), known = layer.range, ~np.isnan(values)
        pixels[known] = _FIRST_COLOUR + np.clip(
            (values[known] - low) / (high - low) * _COLOURS, 0, _COLOURS - 1
        ).astype(np.uint8)
        if not layer.grid:  # a geoid covers the sea too, so the coast needs a line
            inner = (
                on_land[1:-1, 1:-1]
                & on_land[:-2, 1:-1]
                & on_land[2:, 1:-1]
                & on_land[1:-1, :-2]
                & on_land[1:-1, 2:]
            )
            pixels[1:-1, 1:-1][on_land[1:-1, 1:-1] & ~inner & known[1:-1, 1:-1]] = (
                _LAND if layer.name == "island" else _INK
            )
    return pixels


def with_legend(pixels: Pixels, layer: MapLayer) -> Pixels:
    width = pixels.shape[1]
    size, margin = max(1, width // 400), width // 8
    strip = np.full((20 * size, width), _SEA, np.uint8)
    strip[4 * size : 10 * size, margin:-margin] = np.linspace(_FIRST_COLOUR, 255, width - 2 * margin)
    labels = ticks(layer)
    labels[-1] += " " + UNITS[layer.name]
    for middle, label in zip(
        np.linspace(margin, width - margin, len(labels)).astype(int).tolist(), labels, strict=True
    ):
        rows = [
            [int(_GLYPHS.get(c, "00000")[row]) * 2 >> bit & 1 for c in label for bit in (3, 2, 1, 0)]
            for row in range(5)
        ]
        ink = np.kron(rows, np.ones((size, size), int)).astype(bool)
        area = strip[12 * size : 17 * size, max(0, middle - ink.shape[1] // 2) :][:, : ink.shape[1]]
        area[ink[:, : area.shape[1]]] = _INK
    return np.vstack([pixels, strip])


def png(pixels: Pixels, layer: MapLayer | None, clear_sea: bool) -> bytes:
    def chunk(kind: bytes, data: bytes) -> bytes:
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    fixed, stops = (
        np.array([list(bytes.fromhex(c[1:])) for c in names])
        for names in (_FIXED_COLOURS, colours(layer) if layer else SEQUENTIAL)
    )
    ramp = [
        np.interp(np.linspace(0, len(stops) - 1, _COLOURS), np.arange(len(stops)), channel)
        for channel in stops.T
    ]
    palette = np.vstack([fixed, np.rint(ramp).T]).astype(np.uint8)
    header = struct.pack(">IIBBBBB", pixels.shape[1], pixels.shape[0], 8, 3, 0, 0, 0)
    rows = np.pad(pixels, ((0, 0), (1, 0)))  # each starts with its filter type, none
    chunks = [chunk(b"IHDR", header), chunk(b"PLTE", palette.tobytes())] + [
        chunk(b"tRNS", _OPACITY)
    ] * clear_sea
    return b"".join(
        [b"\x89PNG\r\n\x1a\n", *chunks, chunk(b"IDAT", zlib.compress(rows.tobytes(), 3)), chunk(b"IEND", b"")]
    )
