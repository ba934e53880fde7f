"""Helpers that write made-up DM files column by column, and read positions back from them."""

import numpy as np

SHEET = (72000, -22000, 72300, -21600)  # 10HD5495 of the manual's sample DM精度管理表


def encode_records(*texts):
    """Return the texts as DM records: 84 bytes of CP932 each, and a line end."""
    return b"".join(text.encode("cp932").ljust(84) + b"\r\n" for text in texts)


def integer_fields(values, width=7):
    """Return the integers as one text of fixed-width fields."""
    return "".join(f"{value:{width}d}" for value in values)


def data_records(values):
    """Return the integers as records of twelve fields, filling the last with zeros."""
    values = [*values, *[0] * (-len(values) % 12)]
    return [integer_fields(values[start : start + 12]) for start in range(0, len(values), 12)]


def element(kind, points=(), at=(0, 0), form=None, text=None, code=2101):
    """Return the text records of one DM element. `kind` is 1 to 8, for the record types E1 to E8.

    `points` are its stored coordinates, `at` is its representative point, and `code` is its classification
    code. If `text` is given, it is written as the data record instead of the coordinates. `form` is the
    header's digit for the kind of data that follows, such as 2 for two-dimensional coordinates.
    """
    coordinates = [value for point in points for value in point]
    data = data_records(coordinates) if text is None else [text]
    if not form:
        form = len(points[0]) if len(points) else 0
    position_and_value = integer_fields([*at, 12345])
    header = f"E{kind}{code:4d} 0   0   1 2 0{form}350 00{len(points):4d}{len(data):4d}{position_and_value}"
    return [header.ljust(65) + "170300000000      1", *data]


def sheet(elements, box=SHEET, name="10HD5495", level=500, unit=1, codes="000"):
    """Return a DM file of one sheet with these elements.

    `box` is south, west, north and east in metres. `codes` are the three digits that state the datum,
    whether the sheet was recut, and the method of conversion.
    """
    south, west, north, east = box
    body = ["H 2100 0   0   0 1", *(record for element_records in elements for record in element_records)]
    counts = f"   {len(elements):6d}{len(body):7d}{unit:3d}"
    return encode_records(
        f"M {name:8}{'見本':18}{level:5d}{'':30} 0",
        integer_fields(box) + counts + integer_fields([north, west, south, east]),
        "",
        "1703161000".ljust(70) + codes + " 0 0 0",
        " " * 40 + integer_fields([0] * 8, 4),
        *body,
    )


def index_file(zone=10):
    """Return a DM index file that names this zone."""
    return encode_records(f"I {zone:2d}{'':30}  1 1   1", "1", "21012101")


EVERY_KIND = [
    element(1, [(0, 0), (100_000, 0), (100_000, 100_000), (0, 0)], code=3001),
    element(2, [(300_000, 1000 * n) for n in range(7)]),
    element(2, [(1000, 2000, 55_555), (3000, 4000, 66_666)]),
    element(3, [(50_000, 200_000), (60_000, 210_000), (70_000, 200_000)]),
    element(4, [(150_000, 200_000), (160_000, 210_000), (170_000, 200_000)]),
    element(5, at=(300_000, 400_000)),
    element(6, [(200_000, 200_000), (200_000, 205_000)]),
    element(7, at=(250_000, 100_000), form=4, text="0      0   35   70 7髙<1234567"),
    element(8, form=5, text="  12345  67890"),
    ["G 7501 0   0   1 2   2   2   1  10000  10000 290000 390000", integer_fields([1, 2, 3, 4])],
    [
        "T 7521 0   0   1 2 0     2     2",
        *data_records([v for n in range(6) for v in (9000 * n, 7000 * (n % 2), 777)]),
    ],
]


def corners_of(data, first=0, parts=1000):
    """Return the corners of the sheet that begins at record `first`, as X and Y in metres.

    They come in the file's order: lower left, upper right, upper left, lower right.
    `parts` is the number of fractional units in a metre.
    """
    lines = data.splitlines()[first:]
    whole = [int(lines[1][start : start + 7]) for start in (0, 7, 14, 21, 47, 54, 61, 68)]
    fractions = [int(lines[4][start : start + 4]) for start in range(40, 72, 4)]
    return (np.array(whole) + np.array(fractions) / parts).reshape(4, 2)


def ground_position(data, record, column=0, first=0, unit=0.001, parts=1000):
    """Return the X and Y in metres of the stored position that begins at this record and column."""
    line = data.splitlines()[first + record]
    stored = int(line[column : column + 7]), int(line[column + 7 : column + 14])
    return corners_of(data, first, parts)[0] + np.array(stored) * unit
