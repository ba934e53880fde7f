"""Published figures, seeded points, made-up grid files and other helpers that many tests share."""

import io
import os
import zipfile
from functools import cache
from importlib import import_module
from importlib.resources import files
from pathlib import Path

import numpy as np
import pyproj
import pytest
import tky2jgd

from sokuchi.grids.catalogue import bundled

ROOT = Path(__file__).resolve().parents[1]
CASES = ROOT / "tests/cases"  # small made-up inputs, each of which was once handled wrongly
MM = 1e-3 / 111_000  # a millimetre, in degrees

# GSI's conversion manual, article 15, zone IX: old X, Y; new latitude, longitude, X, Y; the comment.
MANUAL = [
    (58000.071, 35400.234, 363131.05144, 1401331.28512, 58354.0996, 35106.9733, "60.55 2222 西 1級 9系"),
    (58700.522, 39800.783, 363153.15730, 1401628.30715, 59054.5013, 39507.4553, "45.00 1111 東 1級 9系"),
    (58400.423, 35231.832, 363144.06270, 1401324.58086, 58754.4525, 34938.5728, "62.50 3333 北 1級 9系"),
    (58100.659, 33300.152, 363134.58519, 1401206.88117, 58454.7216, 33006.9243, "34.56 4444 南 1級 9系"),
]
SAMPLE_IN = "# X Y H 番号 点名 種類 系\r\n" + "".join(f"{x} {y} {note}\r\n" for x, y, *_, note in MANUAL)
# GSI's TKY2JGD at Tsukuba, as quoted by jgdtrans.
TSUKUBA_TOKYO = (36.103774791666666, 140.08785504166664)
TSUKUBA_JGD2000 = (36.106966281, 140.084576867)


@cache
def reference_tky2jgd():
    """Return the tky2jgd package, an independent implementation, with its copy of GSI's grid loaded."""
    tky2jgd.load_parameter(files("tky2jgd") / "data" / "TKY2JGD.par")
    return tky2jgd


def unpack_degrees(packed):
    """Convert ddmmss.sss to degrees, independently of the library."""
    return packed // 10000 + packed // 100 % 100 / 60 + packed % 100 / 3600


def read_format_case(name):
    """Return the bytes of the file of this name in cases/formats/."""
    return (CASES / "formats" / name).read_bytes()


def import_or_skip(module):
    """Import a compiled package, or skip the test where it does not load, as under Wine. CI never skips."""
    if os.environ.get("CI"):
        return import_module(module)
    return pytest.importorskip(module, exc_type=ImportError)


def sample(name):
    """Return the path of a real file from ../shared/samples/, or skip the test if it is absent."""
    path = ROOT.parent / "shared" / "samples" / name
    if not path.exists():
        pytest.skip(f"the real sample {name} is not beside this checkout")
    return path


def random_points_on(grid, count, seed=1):
    """Return the latitudes and longitudes of seeded random points in the cells north-east of a grid's nodes.

    The nodes at the grid's north and east edges have no cell, so a few points lie outside it.
    """
    rng = np.random.default_rng(seed)
    rows, columns, _ = grid.lattice.nodes()
    pick = rng.integers(rows.size, size=count)
    return grid.lattice.frame.degrees(rows[pick] + rng.random(count), columns[pick] + rng.random(count))


def random_land_points(count, seed=1):
    """Return the latitudes and longitudes of seeded random points on the TKY2JGD grid."""
    return random_points_on(bundled("tky2jgd"), count, seed)


def par_text(first_line, values, box, spacing=1, remark="", without=()):
    """Return the text of a .par grid file that covers `box` (south, north, west, east).

    The function `values(latitude, longitude)` gives the values of each node. `spacing` is the distance
    between nodes in third-order meshes, and `without` lists mesh codes to leave out.
    """
    lines = [first_line, remark, *[""] * 13, "MeshCode   dB(sec)   dL(sec)"]
    for row in range(round(box[0] * 120), round(box[1] * 120) + 1, spacing):
        for column in range(round((box[2] - 100) * 80), round((box[3] - 100) * 80) + 1, spacing):
            code = f"{row // 80}{column // 80}{row % 80 // 10}{column % 80 // 10}{row % 10}{column % 10}"
            if code not in without:
                lines.append(code + "".join(f" {v:9.5f}" for v in values(row / 120, 100 + column / 80)))
    return "\r\n".join(lines) + "\r\n"


SENDAI = (38.26, 140.87)


def made_up_tohoku():
    """Return a .par that shifts the Sendai area by −0.03″, +0.13″, and has a hole at 38.305, 140.905."""
    return par_text(
        "for PatchJGD        Ver.9.9.9",
        lambda *_: (-0.03, 0.13),
        (38.2, 38.35, 140.8, 140.95),
        remark="2011年 東北地方太平洋沖地震 (made up)",
        without={"57403762"},
    ).encode("cp932")


def zipped(members):
    """Return a zip of `members`, which maps names to text or bytes."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return stream.getvalue()


def unzipped(data):
    """Return the bytes of each member of a zip, by name."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def folder_contents(folder):
    """Return every file's bytes, and None for every subfolder, by their paths within the folder."""
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() if path.is_file() else None
        for path in folder.rglob("*")
    }


def esri_wkt(code):
    """Return the text of an ESRI .prj for a code, as PROJ writes it."""
    return pyproj.CRS(code).to_wkt("WKT1_ESRI")
