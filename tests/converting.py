"""Helpers that run a job in memory, and one small file of each format with its known result."""

import io
import json
import re
from dataclasses import dataclass
from unittest import mock

import openpyxl
import pytest
import shapefile
import shapely
import xlwt

import delivery_making
import dm_making
from helpers import MANUAL, ROOT, SAMPLE_IN, TSUKUBA_JGD2000, TSUKUBA_TOKYO, zipped
from printed import Printed
from sokuchi.app import jobs
from sokuchi.app.answer import Request, overall_outcome
from sokuchi.io.streams import InputFile
from sokuchi.pipeline.batches import group_starts
from sokuchi.pipeline.conversion import Conversion

FILE_CASES = ROOT / "tests/cases/files"
PLANE = {"source": "tokyo:9", "target": "jgd2000:9"}
GEOGRAPHIC = {"source": "tokyo", "target": "jgd2000"}
TO_PLANE = {"source": "jgd2011", "target": "jgd2011:9"}
TO_ANGLES = {"source": "jgd2011:9", "target": "jgd2011"}
PLANE_FLAGS = ("--from", "tokyo:9", "--to", "jgd2000:9")
LAT, LON = TSUKUBA_TOKYO
# The first point of GSI's conversion manual, before and after the conversion PLANE.
X, Y = MANUAL[0][:2]
NEW_X, NEW_Y = "58354.0996", "35106.9733"


@dataclass
class Run:
    """A finished job: its answers, and the bytes of each file that it wrote, by name."""

    answers: list
    files: dict

    @property
    def outcome(self):
        """Return the exit status: 0 if all was converted, 1 if a part was, and 2 if the job was refused."""
        return overall_outcome(self.answers)

    @property
    def data(self):
        """Return the bytes of the first output file, skipping any .report.csv."""
        return next(data for name, data in self.files.items() if not name.endswith(".report.csv"))

    @property
    def text(self):
        """Return `data` as text, and fail the test if the job was refused."""
        assert self.outcome != 2, self.messages
        return self.data.decode("utf-8-sig")

    @property
    def counts(self):
        """Return the number of points with each status in the first answer."""
        return self.answers[0].data["counts"]

    @property
    def messages(self):
        """Return all diagnostics as one text.

        The `in` operator finds a diagnostic's code in it, as well as words.
        """
        messages = [diagnostic.message for diagnostic in self.diagnostics]
        return Printed("\n".join(map(str, messages)), messages)

    @property
    def diagnostics(self):
        return [diagnostic for answer in self.answers for diagnostic in answer.diagnostics]

    @property
    def codes(self):
        """Return the codes of all diagnostics that are worse than a note."""
        return [diagnostic.code for diagnostic in self.warnings]

    @property
    def warnings(self):
        """Return all diagnostics that are worse than a note, including errors and questions."""
        return [diagnostic for diagnostic in self.diagnostics if diagnostic.severity != "note"]

    def choice(self, index=0):
        """Find the first of `warnings` that offers choices, and return the options of its choice `index`."""
        return next(notice for notice in self.warnings if notice.choices).choices[index].options


class MemoryOutput:
    """An output that keeps a job's files in memory."""

    def __init__(self):
        self.streams = {}

    def open(self, stem, suffix, main=True):
        return self.streams.setdefault(stem + suffix, io.BytesIO())


def run(job, files, **values):
    """Run a job with these options on `files`, which maps names to text or bytes, and return its `Run`."""
    inputs = []
    for name, content in files.items():
        data = content.encode() if isinstance(content, str) else content
        inputs.append(InputFile(name, io.BytesIO(data)))
    memory = MemoryOutput()
    answers = jobs.run(job, Request(values, memory, inputs))
    return Run(answers, {name: stream.getvalue() for name, stream in memory.streams.items()})


def convert(data, name="points.csv", **values):
    """Convert one file's text or bytes, or a dict of several by name, and return the `Run`."""
    return run("convert", data if isinstance(data, dict) else {name: data}, **values)


def convert_with_points(data, name="points.csv", **values):
    """Convert as `convert` does, and return the `Run` and the converted points.

    The points are a dict from line number to the new (north, east), before rounding for output.
    """
    points, enter = {}, Conversion._record_batch

    def record_points(conversion, batch, converted):
        for line, first, ok in zip(batch.lines, group_starts(batch.group_sizes), converted.ok, strict=True):
            if ok:
                points[line] = (converted.north[first], converted.east[first])
        enter(conversion, batch, converted)

    with mock.patch.object(Conversion, "_record_batch", record_points):
        return convert(data, name, **values), points


def numbers(text):
    """Return every number in the text that has a decimal point."""
    return [float(number) for number in re.findall(r"-?\d+\.\d+", text)]


def is_tsukuba(latitude, longitude):
    """Tell whether this is GSI's published JGD2000 position for LAT and LON."""
    return (float(latitude), float(longitude)) == pytest.approx(TSUKUBA_JGD2000, abs=1e-9)


def mask_coordinates(text):
    """Return the text with each latitude and longitude near Tsukuba replaced by "#"."""
    return re.sub(r"\b(36|140)\.\d{4,}", "#", text)


def make_xlsx(rows, decorate=lambda book: None):
    """Return an .xlsx that holds these rows. `decorate` may change the openpyxl book before it is saved."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    decorate(book)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def make_xls(rows, decorate=lambda sheet: None):
    """Return an .xls that holds these rows. `decorate` may change the xlwt sheet before it is saved."""
    book, stream = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("成果", cell_overwrite_ok=True)
    for number, row in enumerate(rows):
        for column, value in enumerate(row):
            sheet.write(number, column, value)
    decorate(sheet)
    book.save(stream)
    return stream.getvalue()


def shapefile_parts(draw, name="parcels", prj=None):
    """Return the files of a Shapefile by name. `draw` adds the shapes to a pyshp writer."""
    parts = {kind: io.BytesIO() for kind in ("shp", "shx", "dbf")}
    with shapefile.Writer(**parts, encoding="cp932") as writer:
        writer.field("name", "C", 20)
        draw(writer)
        for _ in range(writer.shpNum):
            writer.record("髙田")
    files = {f"{name}.{kind}": stream.getvalue() for kind, stream in parts.items()}
    files[f"{name}.cpg"] = b"CP932"
    if prj:
        files[f"{name}.prj"] = prj.encode()
    return files


GEOJSON = json.dumps(
    {
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::4301"}},
        "features": [
            {
                "type": "Feature",
                "properties": {"名": 1},
                "geometry": {"type": "Point", "coordinates": [LON, LAT]},
            }
        ],
    },
    indent=1,
)
KML = f"""<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document>
<Placemark><name>地理院</name><Point><coordinates>{LON},{LAT},25</coordinates></Point></Placemark>
</Document></kml>"""
GPX = f"""<?xml version="1.0"?>
<gpx version="1.1" creator="test" xmlns="http://www.topografix.com/GPX/1/1">
<wpt lat="{LAT}" lon='{LON}'><ele>25.5</ele><name>地理院</name></wpt>
</gpx>"""
SIMA = (
    f"G00,03,現場,\r\nZ00,座標ﾃﾞｰﾀ,\r\nA00,\r\nA01,1,西,   {X},   {Y},60.55,\r\nA99,\r\n"
    "D00,1,地番,1,\r\nB01,1,西,\r\nD99,\r\n"
)
SEIKA = (
    "Z00, （測地系）日本測地系\r\nZ00, （座標系）Ⅸ系\r\nA00,\r\n"
    f"A01, 02222, 西, , , {X}, {Y}, 09, 60.55,\r\nA99,\r\n"
)
# For each file name: its content, the systems to convert it with, and the first digits of the new north.
EACH_FORMAT = {
    "a.in": (SAMPLE_IN.encode("cp932"), PLANE, NEW_X),
    "a.csv": (f'名称,X,Y\r\n"髙, 1",{X},{Y}\r\n'.encode("cp932"), PLANE, NEW_X),
    "a.tsv": (f"lat\tlon\n{LAT}\t{LON}\n".encode("utf-16"), GEOGRAPHIC, "36.10696628"),
    "a.txt": (f"p1  {X}  {Y}\n".encode(), PLANE, NEW_X),
    "a.xlsx": (make_xlsx([["X", "Y"], [X, Y]]), PLANE, NEW_X),
    "a.xls": (make_xls([["X", "Y"], [X, Y]]), PLANE, NEW_X),
    "a.geojson": (GEOJSON.encode(), GEOGRAPHIC, "36.10696628"),
    "a.kml": (KML.encode(), GEOGRAPHIC, "36.10696628"),
    "a.kmz": (zipped({"doc.kml": KML, "files/icon.png": b"\x89PNG\0"}), GEOGRAPHIC, "36.10696628"),
    "a.gpx": (GPX.encode(), GEOGRAPHIC, "36.10696628"),
    "a.sim": (SIMA.encode("cp932"), PLANE, NEW_X),
    "seika.txt": (SEIKA.encode("cp932"), PLANE, "58354.100"),
    "input.txt": (f"Unit:Decimal\n{LAT} {LON}\n".encode(), GEOGRAPHIC, "36.10696628"),
    "a.dm": (
        dm_making.sheet(dm_making.EVERY_KIND),
        {"source": "tokyo:10", "target": "jgd2000:10"},
        "72606.855",
    ),
    "a.las": (delivery_making.make_las([(Y, X, 5)], "1.4", 6, 30169), PLANE, NEW_X),
    "a.dxf": (delivery_making.make_dxf(lambda space: space.add_point((Y, X)), "R12"), PLANE, NEW_X),
    "a.tfw": (f"0.01\n0\n0\n-0.01\n{Y + 0.005}\n{X - 0.005}\n".encode(), PLANE, NEW_X),
    "a.xml": (
        delivery_making.make_landxml(f"<CgPoint>{X} {Y}</CgPoint>", 'horizontalDatum="TD"').encode(),
        PLANE,
        NEW_X,
    ),
    "a.gpkg": (delivery_making.make_geopackage(a=("EPSG:30169", [shapely.Point(Y, X)])), PLANE, NEW_X),
    "parcels.zip": (zipped(shapefile_parts(lambda writer: writer.point(Y, X))), PLANE, NEW_X),
}


def convert_file_case(name, **values):
    """Convert the file of this name in cases/files/, and return the `Run`."""
    return convert((FILE_CASES / name).read_bytes(), name, **values)
