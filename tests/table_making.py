"""A generator of random tables in the layouts that people write, from points that pyproj projects."""

import csv
import io
from dataclasses import dataclass
from functools import cache

import pyproj

# Inland, so that a few kilometres round them are land too.
TOWNS = {9: (35.69, 139.55), 6: (34.95, 135.75), 2: (32.85, 130.85), 12: (43.35, 142.0), 8: (36.25, 137.95)}
NAMES = ["青葉", "若竹", "P", "No.", "T-", "基準点", "BM", "水位計"]


def _degrees_minutes_seconds(angle):
    milliseconds = round(angle * 3_600_000)
    return milliseconds // 3_600_000, milliseconds // 60_000 % 60, milliseconds % 60_000 / 1000


def _degrees_minutes(angle):
    return int(angle), angle % 1 * 60


def _dd_mmss(angle):
    degrees, minutes, seconds = _degrees_minutes_seconds(angle)
    return f"{degrees}.{minutes:02d}" + f"{seconds:06.3f}".replace(".", "")


# For each notation: a function that writes the cells of one angle, and the alternative suffixes of those
# cells' titles. A suffix of None leaves the title empty.
ANGLES = {
    "degrees": (lambda a: [f"{a:.9f}"], [[""], ["(度)"], ["_10進"], [" (deg)"]]),
    "packed": (lambda a: ["{}{:02d}{:06.3f}".format(*_degrees_minutes_seconds(a))], [[""], ["(度分秒)"]]),
    "marks": (lambda a: ["{}°{:02d}′{:.3f}″".format(*_degrees_minutes_seconds(a))], [[""]]),
    "kanji": (lambda a: ["{}度{}分{:.3f}秒".format(*_degrees_minutes_seconds(a))], [[""], ["(60進)"]]),
    "dots": (lambda a: ["{}.{:02d}.{:06.3f}".format(*_degrees_minutes_seconds(a))], [[""]]),
    "dotted": (
        lambda a: [_dd_mmss(a)],
        [["(度分秒)"]],
    ),
    "minutes": (lambda a: ["{}゚{:.7f}′".format(*_degrees_minutes(a))], [[""]]),
    "ddmm": (lambda a: ["{}{:010.7f}".format(*_degrees_minutes(a))], [[""], ["(度分)"]]),
    "thousandths": (
        lambda a: ["{}{:02d}{:06.3f}".format(*_degrees_minutes_seconds(a)).replace(".", "")],
        [[""]],
    ),
    "seconds": (lambda a: [f"{a * 3600:.3f}"], [[""], ["(秒)"]]),
    "milliseconds": (lambda a: [str(round(a * 3_600_000))], [[""], ["(ms)"]]),
    "two": (
        lambda a: [str(int(a)), f"{_degrees_minutes(a)[1]:.7f}"],
        [["(度)", "(分)"], ["_deg", "_min"], ["", None], ["1", "2"]],
    ),
    "three": (
        lambda a: list(map(str, _degrees_minutes_seconds(a))),
        [["(度)", "(分)", "(秒)"], ["度", "分", "秒"], ["", None, None]],
    ),
    "three kanji": (
        lambda a: [f"{part}{mark}" for part, mark in zip(_degrees_minutes_seconds(a), "度分秒", strict=True)],
        [["", None, None]],
    ),
}
ANGLE_TITLES = [
    ("緯度", "経度"),
    ("北緯", "東経"),
    ("lat", "lon"),
    ("Latitude", "Longitude"),
    ("地点緯度", "地点経度"),
]
PLANE_TITLES = [
    ("X", "Y"),
    ("X座標", "Y座標"),
    ("Ｘ（ｍ）", "Ｙ（ｍ）"),
    ("Northing", "Easting"),
    ("North", "East"),
    ("N", "E"),
    ("南北座標", "東西座標"),
    ("Y(North)", "X(East)"),
    ("Y/Northing", "X/Easting"),
    ("Xn", "Yn"),
    ("旧X", "旧Y"),
]
# Columns that hold no coordinates: their titles, and a function that draws the cells of one row.
DECOYS = [
    (["標高"], lambda rng: [f"{rng.uniform(20, 46):.3f}"]),
    (["公簿面積", "実測面積"], lambda rng: [f"{rng.uniform(122, 9154):.2f}" for _ in "ab"]),
    (["ΔX", "ΔY"], lambda rng: [f"{rng.gauss(0, 0.01):.3f}" for _ in "ab"]),
    (["X_error", "Y_error"], lambda rng: [f"{rng.gauss(0, 2):.3f}" for _ in "ab"]),
    (["価格", "人口"], lambda rng: [str(rng.randint(5000, 90_000)) for _ in "ab"]),
    (["気温", "風向"], lambda rng: [f"{rng.uniform(25, 38):.1f}", f"{rng.uniform(125, 150):.1f}"]),
    (["備考"], lambda rng: [rng.choice(["再測", "金属標", "2024/4/1"])]),
    (["foo", "bar"], lambda rng: [f"{rng.uniform(100, 900):.2f}" for _ in "ab"]),
]


@dataclass
class GeneratedTable:
    """A table's text, the systems to convert it with, and the expected result."""

    text: str
    source: str
    target: str
    expected: dict  # line → north and east in the target
    untouched: list  # lines that must keep their bytes


def make_random_table(rng):
    """Return a table drawn with `rng`, a `random.Random`.

    The source is JGD2011, either geographic or in a zone, and the target is the other kind.
    """
    zone, plane = rng.choice(list(TOWNS)), rng.random() < 0.45
    angles = [
        [round((middle + rng.uniform(-0.02, 0.02)) * 3_600_000) / 3_600_000 for middle in TOWNS[zone]]
        for _ in range(rng.randint(3, 12))
    ]
    metres = list(_projection(zone).itransform(angles))
    titled, delimiter = rng.random() < 0.85, rng.choice(",,\t; ")
    titles, cells = (
        _plane_columns(rng, metres, titled) if plane else _angle_columns(rng, angles, titled, delimiter)
    )

    name = rng.choice(NAMES)
    rows = [[f"{name}{number}", *coordinates] for number, coordinates in enumerate(cells, 1)]
    width = len(titles)
    titles = [rng.choice(["点名", "name", "#Label"]), *titles]
    first = _insert_decoys(rng, titles, rows, titled)

    # Each line is its cells and its expected point, which is None if the line must not change.
    lines = list(zip(rows, angles if plane else metres, strict=True))
    _add_rows_without_points(rng, lines, first, width)
    if titled:
        caption = rng.choice([[], [], [["基準点一覧"], []], [["作成日", "2026/4/1"]]])
        header = [title for title in titles if title or delimiter != " "]
        lines[:0] = [*((row, None) for row in caption), (header, False)]  # The header may be retitled.

    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter, lineterminator="\n").writerows(row for row, _ in lines)
    if plane:
        source, target = f"jgd2011:{zone}", "jgd2011"
    else:
        source, target = "jgd2011", f"jgd2011:{zone}"
    expected = {line: point for line, (_, point) in enumerate(lines, 1) if point}
    untouched = [line for line, (_, point) in enumerate(lines, 1) if point is None]
    return GeneratedTable(stream.getvalue(), source, target, expected, untouched)


def _insert_decoys(rng, titles, rows, titled):
    """Insert random columns that hold no coordinates into `titles` and `rows`.

    Return the index of the first coordinate column afterwards.
    """
    first, width = 1, len(titles) - 1
    decoys = rng.sample(DECOYS, rng.randint(0, 3)) if titled else DECOYS[: rng.randint(0, 1)]
    for decoy_titles, draw in decoys:
        place = rng.choice([first, first + width]) if titled else len(titles)
        titles[place:place] = decoy_titles
        for row in rows:
            row[place:place] = draw(rng)
        if place == first:
            first += len(decoy_titles)
    return first


def _add_rows_without_points(rng, lines, first, width):
    """Randomly add rows that hold no point to `lines`: placeholders, comments and footers.

    The table's coordinates take up `width` columns, starting at index `first`.
    """
    first_row = lines[0][0]

    def odd_row(label, values):
        return [label, *["1"] * (first - 1), *values, *["1"] * (len(first_row) - first - width)]

    if rng.random() < 0.3:
        place = rng.randrange(len(lines))
        placeholder = rng.choice(["0", "-9999", "未測", "0.000"])
        lines.insert(place, (odd_row("未設置", [placeholder] * width), None))
    if rng.random() < 0.2:
        lines.insert(rng.randrange(len(lines)), ([rng.choice("#%") + "再測", "2024", "12.5", "13.5"], None))
    footers = [
        [odd_row(rng.choice(["合計", "平　均", "Max", "A地区小計"]), first_row[first : first + width])],
        [[], ["※令和3年度に再測"], ["作成：架空測量"]],
        [[], ["区間", "距離", "高低差"], ["1-2", "727.131", "1.660"], ["2-3", "1636.094", "-5.820"]],
        [odd_row("周囲", ["617.28"] * width)],
    ]
    for footer in rng.sample(footers, rng.randint(0, 2)):
        lines.extend((row, None) for row in footer)


@cache
def _projection(zone):
    return pyproj.Transformer.from_crs(6668, 6668 + zone)


def _plane_columns(rng, points, titled):
    """Return the titles of the plane coordinates, and their cells for each point, in a random layout."""
    titles = list(rng.choice(PLANE_TITLES))
    candidates = [("{:.4f}", "{:.4f}")] * 4
    if titles[0].startswith("X"):
        candidates.append(("X={:.4f}", "Y={:.4f}"))
    templates = rng.choice(candidates)
    cells = [
        [template.format(value) for template, value in zip(templates, point, strict=True)] for point in points
    ]
    if rng.random() < 0.1:
        return ["WKT"], [[f"POINT ({east:.4f} {north:.4f})"] for north, east in points]
    if titled and rng.random() < 0.15 and titles[0] == "X":
        return ["X(km)", "Y(km)"], [[f"{value / 1000:.7f}" for value in point] for point in points]
    order = rng.choice([1, -1]) if titled else 1
    return titles[::order], [pair[::order] for pair in cells]


def _angle_columns(rng, points, titled, delimiter):
    """Return the titles of latitude and longitude, and their cells for each point, in a random notation."""
    write, suffixes = ANGLES[rng.choice([name for name in ANGLES if titled or name != "dotted"])]
    suffix, order = rng.choice(suffixes), rng.choice([1, 1, -1])
    if rng.random() < 0.1:
        return ["緯度経度"], [[", ".join(f"{angle:.9f}" for angle in point[::order])] for point in points]
    axes = rng.choice(ANGLE_TITLES)[::order]
    titles = []
    for axis in axes:
        for ending in suffix:
            if ending is None:
                titles.append("")
            else:
                titles.append(axis + (ending.strip() if delimiter == " " else ending))
    return titles, [[text for angle in point[::order] for text in write(angle)] for point in points]
