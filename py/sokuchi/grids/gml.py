"""GSI's geoid GML: values at the centres of the cells of one first-order mesh.

Built from the geoid manual's description and the layout of GSI's elevation GML, its sibling.
"""

import re

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.grids import text
from sokuchi.grids.grid import Grid
from sokuchi.grids.lattice import Frame
from sokuchi.result import Floats
from sokuchi.xmlcheck import check_xml

_NO_DATA = -9999.0
_MOST_CELLS = 25_000_000
# A word in the file's name, and the model that it stands for. The sum is tried first: its word has both.
_PRODUCTS = (("dghm250+hrcv250", "JPGEO2024+Hrefconv2024"), ("dghm", "JPGEO2024"), ("hrcv", "Hrefconv2024"))


def recognise(head: bytes) -> bool:
    """Return whether a file's first bytes are those of a grid in GSI's GML."""
    head = text.tidy(head)
    return b"FGD_GMLSchema" in head and b"GridEnvelope" in head


def read(data: bytes, name: str, progress: text.Progress) -> Grid:
    """Parse one GML sheet into a geoid grid. An elevation model, which has the same layout, is refused."""
    document = text.decode(text.tidy(data))
    check_xml([document])
    kind = re.search(r"<type>([^<]*)", document)
    if kind and "標高" in kind[1] and not re.search("ジオイド|基準面", kind[1]):
        raise SokuchiError("grid.elevation_model")
    if not re.search(r"""order=["']\+x-y["']""", document):
        raise SokuchiError("grid.bad_header", field="sequenceRule")

    (south, west), (north, east) = _read_pair(document, "lowerCorner"), _read_pair(document, "upperCorner")
    columns, rows = (int(last) + 1 for last in _read_pair(document, "high"))
    if rows * columns > _MOST_CELLS:
        raise SokuchiError("grid.bad_header", field="high")
    rows_per_degree, columns_per_degree = (
        text.steps_per_degree((north - south) / rows),
        text.steps_per_degree((east - west) / columns),
    )
    start_column, start_row = _read_pair(document, "startPoint")
    start = int(start_row) * columns + int(start_column)

    found = _read_values(document, progress)
    values = np.full(rows * columns, np.nan)  # cells before the start point and after the list are empty
    if start + found.size > values.size:
        raise SokuchiError("grid.wrong_count", rows=rows, columns=columns, found=start + found.size)
    values[start : start + found.size] = np.where(found == _NO_DATA, np.nan, found)
    # The corners are the edges of cells, so the first node is half a step inside them.
    frame = Frame(
        rows_per_degree,
        columns_per_degree,
        round(south * rows_per_degree, 3) + 0.5,
        round(west * columns_per_degree, 3) + 0.5,
    )
    product = next((f"{title} (GML)" for word, title in _PRODUCTS if word in name), text.stem(name))
    return text.geoid_grid(product, "", frame, values.reshape(rows, columns)[::-1])


def _read_pair(document: str, tag: str) -> tuple[float, float]:
    """Return the two numbers in the first `gml:` element of this name, or raise `SokuchiError`."""
    number = r"(\d{1,6}(?:\.\d*)?)"
    match = re.search(rf"<gml:{tag}>\s*{number}\s+{number}\s*<", document, re.ASCII)
    if not match:
        raise SokuchiError("grid.bad_header", field=tag)
    return float(match[1]), float(match[2])


def _read_values(document: str, progress: text.Progress) -> Floats:
    """Return the numbers of the `gml:tupleList`, in the order of the file."""
    match = re.search(r"<gml:tupleList>([^<]*)", document)
    if not match:
        raise SokuchiError("grid.bad_header", field="tupleList")
    # Lines are "kind,value". Blank lines stand in for what comes before, to keep the line numbers.
    bare = "\n" * document.count("\n", 0, match.start()) + re.sub(r"(?m)^[^,\n]*,", "", match[1])
    return text.numbers(bare.encode(), 0, progress)
