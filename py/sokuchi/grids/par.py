"""GSI's parameter files (.par): a header, then a mesh code and its corrections on each line.

A row belongs to the south-west corner of its third-order mesh. dB and dL are arc-seconds, dH metres.
"""

import re

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.geodesy import mesh
from sokuchi.geodesy.box import JAPAN
from sokuchi.grids import text
from sokuchi.grids.grid import LARGEST_VALUE, Family, Grid
from sokuchi.grids.lattice import Frame, Lattice
from sokuchi.messages import quote
from sokuchi.notation import narrow
from sokuchi.result import Floats, Mask

# How the first line starts, the family, the values in a row, and the spacing in meshes.
_LAYOUTS = (
    (b"JGD2000-TokyoDatum", Family.TKY2JGD, 2, 1),
    (b"for PatchJGD(H)", Family.PATCH_HEIGHT, 1, 1),
    (b"for PatchJGD", Family.PATCH, 2, 1),
    (b"for SemiDynaEXE", Family.SEMIDYNAMIC, 3, 5),
    (b"GRIDDED CORRECTION PARAMETER", Family.POS2JGD, 3, 5),
)
_COLUMN_TITLES = re.compile(
    rb"^[ \t]*(?:END OF HEADER.*\n\s*)?(?:MeshCode|END OF HEADER).*\n?", re.MULTILINE | re.IGNORECASE
)
_DAY = r"(\d{4})\D?(\d\d|\d(?=\D))\D?(\d\d?)"
_PERIODS = (
    re.compile(rf"適用期間\D*{_DAY}\D+{_DAY}", re.ASCII),
    re.compile(
        rf"^(?:START|BEGIN)\w*\s*=\s*{_DAY}.*?^END\w*\s*=\s*{_DAY}", re.ASCII | re.MULTILINE | re.DOTALL
    ),
    re.compile(rf"^\w*PERIOD\w*[ \t]*=[ \t]*{_DAY}[^\d\n]+{_DAY}", re.ASCII | re.MULTILINE),
)
_SAMPLE_BYTES, _TAIL_BYTES = 1000, 200  # enough to hold the first row, and the last two
_NATIONWIDE = 12  # degrees of latitude; no earthquake's grid spans as many


def recognise(head: bytes) -> bool:
    """Return whether a file starts like one of GSI's parameter files."""
    return text.tidy(head).lstrip().startswith(tuple(start for start, *_ in _LAYOUTS))


def read(data: bytes, name: str, progress: text.Progress) -> Grid:
    """Parse a parameter file into a grid, with the family, version, year and period that its header gives."""
    data = text.tidy(data)
    _, family, bands, spacing = next(layout for layout in _LAYOUTS if data.lstrip().startswith(layout[0]))
    titles = _COLUMN_TITLES.search(data)
    if not titles:
        raise SokuchiError("grid.bad_header", field="MeshCode")
    rows = _Rows(data, titles.end(), bands, progress)
    lattice = rows.lattice(bands, spacing)

    header = narrow(text.decode(data[: titles.start()]))
    version = re.search(r"Ver\. ?(\d+(?:\. ?\d+)*)", header, re.ASCII)
    year = None
    if family in (Family.PATCH, Family.PATCH_HEIGHT):
        found = re.search(r"(20\d\d)年", header, re.ASCII) or re.search(r"(20\d\d)", name, re.ASCII)
        year = int(found[1]) if found else None
        family = _refine_family(family, name, header, year, lattice)
    label = version[1].replace(" ", "") if version else ""
    period = _read_period(header) if bands == 3 else None  # only the grids for epochs have three bands
    return Grid(text.stem(name), family, label, lattice, year, period=period)


def _read_period(header: str) -> tuple[str, str] | None:
    """Return the first and last day of the period that a header states, as YYYY-MM-DD, or None."""
    match = next(filter(None, (pattern.search(header) for pattern in _PERIODS)), None)
    if not match:
        return None
    first, last = ("{}-{:0>2}-{:0>2}".format(*match.groups()[start:]) for start in (0, 3))
    return first, last


def _refine_family(family: Family, name: str, header: str, year: int | None, lattice: Lattice) -> Family:
    """Return the family of a PatchJGD file, singling out the Tohoku grid and the height revision of 2024.

    These two have a fixed place in the chain of datums, though their first lines are like any earthquake's.
    """
    if family == Family.PATCH:
        named = "東北地方太平洋沖" in header or "touhokutaiheiyouoki" in name.lower()
        return Family.TOHOKU if named and year in (2011, None) else family
    nationwide = lattice.extent.north - lattice.extent.south > _NATIONWIDE
    return Family.REVISION if nationwide or re.search("hyokorev.*2024", name.lower()) else family


class _Rows:
    """The table below the header. Its errors name the line of the row that is wrong."""

    def __init__(self, data: bytes, start: int, bands: int, progress: text.Progress) -> None:
        self._data, self._start = data, start
        values = text.numbers(data, start, progress)
        if not values.size:
            raise SokuchiError("grid.no_nodes")
        first = data[start : start + _SAMPLE_BYTES].strip().split(b"\n")[0]
        width = 3 if bands == 1 and len(first.split()) == 3 else bands + 1  # dH may have a dummy 0 after it
        text.check_rows(data, start, width)
        self._table: Floats = values.reshape(-1, width).T
        self._check_last_row()

    def _lines(self) -> list[tuple[int, bytes]]:
        """Return the number and the text of each row's line, skipping blank lines."""
        lines = enumerate(self._data[self._start :].split(b"\n"), text.line_at(self._data, self._start))
        return [(number, line) for number, line in lines if line.strip()]

    def _raise_at_first(self, wrong: Mask, key: str) -> None:
        """Raise `SokuchiError` with the message `key` if the mask `wrong` selects any row.

        The error names the line of the first such row.
        """
        if wrong.any():
            number, line = self._lines()[int(wrong.argmax())]
            raise SokuchiError(key, text=quote(text.decode(line))).at_line(number)

    def _check_last_row(self) -> None:
        """Raise `SokuchiError` if the file ends in a number with fewer decimals than the one above it.

        A download that is cut off inside the last number would still parse, to a wrong value.
        """
        *before, last = self._data[max(self._start, len(self._data) - _TAIL_BYTES) :].split(b"\n")
        if before and last.strip() and before[-1].strip():
            decimals = [len(line.split()[-1].partition(b".")[2]) for line in (before[-1], last)]
            if decimals[1] < decimals[0]:
                self._raise_at_first(
                    np.arange(self._table.shape[1]) == self._table.shape[1] - 1, "grid.cut_short"
                )

    def lattice(self, bands: int, spacing: int) -> Lattice:
        """Check the rows' mesh codes and values, and build a lattice with a node every `spacing` meshes."""
        codes, values = self._table[0], self._table[1 : bands + 1]
        has_eight_digits = (codes >= 1e7) & (codes < 1e8) & (codes == np.floor(codes))
        self._raise_at_first(~has_eight_digits, "grid.bad_mesh")
        row, column, possible = mesh.position_of(codes.astype(np.intp))
        possible &= JAPAN.holds(row / mesh.ROWS_PER_DEGREE, column / mesh.COLUMNS_PER_DEGREE)
        self._raise_at_first(~possible | (row % spacing != 0) | (column % spacing != 0), "grid.bad_mesh")
        self._raise_at_first(np.abs(values).max(axis=0) > LARGEST_VALUE, "grid.row_too_large")
        # A mesh may be repeated, but only with the values of its first row.
        _, first, which = np.unique(codes, return_index=True, return_inverse=True)
        self._raise_at_first((values != values[:, first[which]]).any(axis=0), "grid.repeated_mesh")
        frame = Frame(mesh.ROWS_PER_DEGREE / spacing, mesh.COLUMNS_PER_DEGREE / spacing, 0, 0)
        return Lattice.of_nodes(frame, row // spacing, column // spacing, values)


def write(grid: Grid) -> bytes:
    """Return a TKY2JGD grid as a .par file, laid out as in Tobita's table 2.

    It has two header lines, and every line is 30 bytes long.
    """
    frame = grid.lattice.frame
    rows, columns, values = grid.lattice.nodes()
    codes = mesh.mesh_code(*frame.degrees(rows, columns))
    lines = [f"JGD2000-TokyoDatum Ver.{grid.version}", "MeshCode   dB(sec)   dL(sec)"]
    lines += [
        f"{code} {db:9.5f} {dl:9.5f}"
        for code, db, dl in sorted(zip(codes.tolist(), *values.tolist(), strict=True))
    ]
    return "".join(f"{line:28}\r\n" for line in lines).encode()
