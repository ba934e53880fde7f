"""Tables as people write them, made from points that pyproj has placed."""

import csv
import io
from dataclasses import dataclass
from functools import cache

import pyproj

# Inland, so that a few kilometres round them are land too.
TOWNS = {9: (35.69, 139.55), 6: (34.95, 135.75), 2: (32.85, 130.85), 12: (43.35, 142.0), 8: (36.25, 137.95)}
NAMES = ["青葉", "若竹", "P", "No.", "T-", "基準点", "BM", "水位計"]


def _dms(angle):
    milliseconds = round(angle * 3_600_000)
    return milliseconds // 3_600_000, milliseconds // 60_000 % 60, milliseconds % 60_000 / 1000


def _dm(angle):
    return int(angle), angle % 1 * 60


# The cells of one angle, and what its titles may have after the axis.
ANGLES = {
    "degrees": (lambda a: [f"{a:.9f}"], [[""], ["(度)"], ["_10進"], [" (deg)"]]),
    "packed": (lambda a: ["{}{:02d}{:06.3f}".format(*_dms(a))], [[""], ["(度分秒)"]]),
    "marks": (lambda a: ["{}°{:02d}′{:.3f}″".format(*_dms(a))], [[""]]),
    "kanji": (lambda a: ["{}度{}分{:.3f}秒".format(*_dms(a))], [[""], ["(60進)"]]),
    "dots": (lambda a: ["{}.{:02d}.{:06.3f}".format(*_dms(a))], [[""]]),
    "dotted": (
        lambda a: ["{}.{:02d}{:06.3f}".format(*_dms(a))[::-1].replace(".", "", 1)[::-1]],
        [["(度分秒)"]],
    ),
    "minutes": (lambda a: ["{}゚{:.7f}′".format(*_dm(a))], [[""]]),
    "ddmm": (lambda a: ["{}{:010.7f}".format(*_dm(a))], [[""], ["(度分)"]]),
    "thousandths": (lambda a: ["{}{:02d}{:06.3f}".format(*_dms(a)).replace(".", "")], [[""]]),
    "seconds": (lambda a: [f"{a * 3600:.3f}"], [[""], ["(秒)"]]),
    "milliseconds": (lambda a: [str(round(a * 3_600_000))], [[""], ["(ms)"]]),
    "two": (
        lambda a: [str(int(a)), f"{_dm(a)[1]:.7f}"],
        [["(度)", "(分)"], ["_deg", "_min"], ["", None], ["1", "2"]],
    ),
    "three": (
        lambda a: list(map(str, _dms(a))),
        [["(度)", "(分)", "(秒)"], ["度", "分", "秒"], ["", None, None]],
    ),
    "three kanji": (
        lambda a: [f"{part}{mark}" for part, mark in zip(_dms(a), "度分秒", strict=True)],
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
DECOYS = [
    (["標高"], lambda r: [f"{r.uniform(20, 46):.3f}"]),
    (["公簿面積", "実測面積"], lambda r: [f"{r.uniform(122, 9154):.2f}" for _ in "ab"]),
    (["ΔX", "ΔY"], lambda r: [f"{r.gauss(0, 0.01):.3f}" for _ in "ab"]),
    (["X_error", "Y_error"], lambda r: [f"{r.gauss(0, 2):.3f}" for _ in "ab"]),
    (["価格", "人口"], lambda r: [str(r.randint(5000, 90_000)) for _ in "ab"]),
    (["気温", "風向"], lambda r: [f"{r.uniform(25, 38):.1f}", f"{r.uniform(125, 150):.1f}"]),
    (["備考"], lambda r: [r.choice(["再測", "金属標", "2024/4/1"])]),
    (["foo", "bar"], lambda r: [f"{r.uniform(100, 900):.2f}" for _ in "ab"]),
]


@dataclass
class Made:
    text: str
    source: str
    target: str
    expected: dict  # line → north and east in the target
    untouched: list  # lines that must keep their bytes


def make(r):
    """`r` is a Random. The source is JGD2011, as angles or in a zone, and the target is the other kind."""
    zone, plane = r.choice(list(TOWNS)), r.random() < 0.45
    angles = [
        [round((middle + r.uniform(-0.02, 0.02)) * 3_600_000) / 3_600_000 for middle in TOWNS[zone]]
        for _ in range(r.randint(3, 12))
    ]
    metres = list(_projection(zone).itransform(angles))
    titled, delimiter = r.random() < 0.85, r.choice(",,\t; ")
    titles, cells = (
        _plane_columns(r, metres, titled) if plane else _angle_columns(r, angles, titled, delimiter)
    )

    name = r.choice(NAMES)
    rows = [[f"{name}{number}", *own] for number, own in enumerate(cells, 1)]
    titles, width = [r.choice(["点名", "name", "#Label"]), *titles], len(titles)
    first = 1
    for words, draw in r.sample(DECOYS, r.randint(0, 3)) if titled else DECOYS[: r.randint(0, 1)]:
        place = r.choice([first, first + width]) if titled else len(titles)
        for row, more in [(titles, words), *((row, draw(r)) for row in rows)]:
            row[place:place] = more
        first += len(words) * (place == first)

    def odd_row(label, values):
        return [label, *["1"] * (first - 1), *values, *["1"] * (len(titles) - first - width)]

    lines = [(row, point) for row, point in zip(rows, angles if plane else metres, strict=True)]
    if r.random() < 0.3:
        lines.insert(
            r.randrange(len(lines)),
            (odd_row("未設置", [r.choice(["0", "-9999", "未測", "0.000"])] * width), None),
        )
    if r.random() < 0.2:
        lines.insert(r.randrange(len(lines)), ([r.choice("#%") + "再測", "2024", "12.5", "13.5"], None))
    footers = [
        [odd_row(r.choice(["合計", "平　均", "Max", "A地区小計"]), rows[0][first : first + width])],
        [[], ["※令和3年度に再測"], ["作成：架空測量"]],
        [[], ["区間", "距離", "高低差"], ["1-2", "727.131", "1.660"], ["2-3", "1636.094", "-5.820"]],
        [odd_row("周囲", ["617.28"] * width)],
    ]
    lines += [(row, None) for footer in r.sample(footers, r.randint(0, 2)) for row in footer]
    head = r.choice([[], [], [["基準点一覧"], []], [["作成日", "2026/4/1"]]]) if titled else []
    lines[:0] = [(row, None) for row in head] + [
        ([t for t in titles if t or delimiter != " "], False)
    ] * titled

    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter, lineterminator="\n").writerows(row for row, _ in lines)
    systems = [f"jgd2011:{zone}", "jgd2011"][:: 1 if plane else -1]
    expected = {line: point for line, (_, point) in enumerate(lines, 1) if point}
    return Made(
        stream.getvalue(),
        *systems,
        expected,
        [line for line, (_, point) in enumerate(lines, 1) if point is None],
    )


@cache
def _projection(zone):
    return pyproj.Transformer.from_crs(6668, 6668 + zone)


def _plane_columns(r, points, titled):
    titles = list(r.choice(PLANE_TITLES))
    templates = r.choice([("{:.4f}", "{:.4f}")] * 4 + [("X={:.4f}", "Y={:.4f}")] * (titles[0][0] == "X"))
    cells = [
        [template.format(value) for template, value in zip(templates, point, strict=True)] for point in points
    ]
    if r.random() < 0.1:
        return ["WKT"], [[f"POINT ({east:.4f} {north:.4f})"] for north, east in points]
    if titled and r.random() < 0.15 and titles[0] == "X":
        return ["X(km)", "Y(km)"], [[f"{value / 1000:.7f}" for value in point] for point in points]
    order = r.choice([1, -1]) if titled else 1
    return titles[::order], [own[::order] for own in cells]


def _angle_columns(r, points, titled, delimiter):
    write, suffixes = ANGLES[r.choice([name for name in ANGLES if titled or name != "dotted"])]
    suffix, order = r.choice(suffixes), r.choice([1, 1, -1])
    if r.random() < 0.1:
        return ["緯度経度"], [[", ".join(f"{angle:.9f}" for angle in point[::order])] for point in points]
    axes = r.choice(ANGLE_TITLES)[::order]
    titles = [
        "" if more is None else axis + (more.strip() if delimiter == " " else more)
        for axis in axes
        for more in suffix
    ]
    return titles, [[text for angle in point[::order] for text in write(angle)] for point in points]
