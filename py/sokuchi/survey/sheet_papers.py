"""The papers for map sheets and DM files, after the manual's samples. They are always in Japanese."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import ROUND_HALF_UP, Decimal

import numpy as np

from sokuchi import methods
from sokuchi.geodesy.sheets import CORNER_NAMES, SheetChange
from sokuchi.geodesy.zones import ZONES
from sokuchi.notation import Notation, format_angle
from sokuchi.result import Floats
from sokuchi.spreadsheets import Figure, figure
from sokuchi.survey.distance_check import millimetres
from sokuchi.survey.papers import Paper, Table
from sokuchi.survey.sheet_conversion import EDGES, Crossing, SheetConversion
from sokuchi.survey.wording import NOT_GSI, facts, marks

DM_METHODS = {"point": "１．代表点", "corners": "２．図郭四隅", "all": "３．全座標"}
# Article 65: the widest job, in metres, for which the representative point is standard, by level.
_POINT_METHOD_UP_TO = {500: 10_000, 1000: 20_000, 2500: 50_000, 5000: 100_000}


def kilometres(metres: float) -> Figure:
    """Article 45: five places, rounded half up, with the sign.

    >>> kilometres(96353.905), kilometres(-20292.58)
    ('+96.35391', '-20.29258')
    """
    rounded = (Decimal(f"{metres:.6f}") / 1000).quantize(Decimal("0.00001"), ROUND_HALF_UP)
    return Figure(f"{rounded + 0:+f}")


def seconds(value: float, decimals: int = 3) -> Figure:
    return Figure(format_angle(value / 3600, Notation.SEXAGESIMAL, decimals))


def axis_name(edge: str, angles: bool) -> str:
    return (("緯度", "経度") if angles else ("X", "Y"))[EDGES[edge][2]]


def _near_corners(ticks: list[Crossing]) -> list[Crossing]:
    """The sample shows only the first and the last tick of each edge."""
    by_edge = ([tick for tick in ticks if tick.edge == edge] for edge in EDGES)
    return [tick for some in by_edge for tick in (some if len(some) < 3 else (some[0], some[-1]))]


def _tables(conversion: SheetConversion) -> Iterator[Table]:
    sheet = conversion.sheet
    corners = zip(
        CORNER_NAMES, np.hstack([sheet.corners, conversion.corners]).tolist(), conversion.at_sea, strict=True
    )
    rows = [[name, *map(kilometres, values), "海上" * bool(sea)] for name, values, sea in corners]
    yield Table("図郭座標値 (km)", ["隅", "旧 X", "旧 Y", "新 X", "新 Y", "備考"], rows)

    rows = [
        [c.edge, axis_name(c.edge, False), kilometres(c.old), kilometres(c.new)]
        for c in conversion.crossings(False, False)
    ]
    rows += [
        [c.edge, axis_name(c.edge, True), seconds(c.old, 0), seconds(c.new)]
        for c in _near_corners(conversion.crossings(False, True))
    ]
    yield Table("方眼線数値 (km)・経緯度数値（第45条）", ["辺", "種類", "旧", "新"], rows)

    rows = []
    for angles in (False, True):
        found = conversion.crossings(True, angles)
        for crossing in _near_corners(found) if angles and len(found) > 80 else found:
            first, _, axis = EDGES[crossing.edge]
            on_map = (crossing.point[axis] - sheet.corners[first, axis]) / sheet.level * 1000
            value = seconds(crossing.new, 0) if angles else kilometres(crossing.new)
            rows.append(
                [
                    crossing.edge,
                    axis_name(crossing.edge, angles),
                    value,
                    *map(kilometres, crossing.point),
                    figure(on_map, 2),
                ]
            )
    columns = ["辺", "種類", "新しい値", "旧 X (km)", "旧 Y (km)", "左端・下端から図上 (mm)"]
    yield Table("新しい方眼線・10秒ごとの短線が旧図郭線と交わる位置（第47～53条）", columns, rows)

    rows = [
        [
            p.new.name,
            p.old.name,
            *map(kilometres, (p.south, p.north, p.west, p.east)),
            figure(100 * p.share, 1),
        ]
        for p in conversion.pieces()
    ]
    if rows:
        columns = ["新図郭", "旧図郭", "新 X 下端", "新 X 上端", "新 Y 左端", "新 Y 右端", "面積 (%)"]
        yield Table("新しい図郭を構成する旧図郭（第55条、km）", columns, rows)


def conversion_table(conversion: SheetConversion, job: Mapping[str, str]) -> Paper:
    """図郭等の座標変換表."""
    sheet, tables = conversion.sheet, list(_tables(conversion))
    about = [
        ("図名", sheet.name),
        ("縮尺", f"1/{sheet.level:,}"),
        ("座標系", f"{ZONES[sheet.zone].numeral}系"),
    ]
    about += [
        *facts(job, "converted_on"),
        ("旧", conversion.source.datum.official_name),
        ("新", conversion.target.datum.official_name),
    ]
    about.append(("座標変換の方法", methods.line(conversion.steps)))
    remarks = [f"注意：{marks(conversion.status)}。"] if conversion.status else []
    if conversion.at_sea.any():
        whence = "最寄りの陸地" if conversion.at_sea.all() else "最寄りの陸上の隅"
        remarks.append(
            f"海上の隅は、3パラメータによる変換値に、{whence}での差"
            "（地域毎 − 3パラメータ）を加えた（第15条解説3）。"
        )
    return Paper("図郭等の座標変換表", about, tables, [*remarks, NOT_GSI])


def spread(sheets: Sequence[SheetChange]) -> Floats:
    """The job's extent in X and in Y."""
    extent: Floats = np.ptp(np.concatenate([sheet.old for sheet in sheets]), axis=0)
    return extent


def point_method_suffices(sheets: Sequence[SheetChange]) -> bool:
    finest = min(sheet.level for sheet in sheets)
    limit = max((metres for level, metres in _POINT_METHOD_UP_TO.items() if level <= finest), default=0)
    return bool(spread(sheets).max() <= limit)


def dm_accuracy(
    sheets: Sequence[SheetChange],
    how: str,
    method: str,
    remarks: Sequence[str],
    job: Mapping[str, str],
) -> Paper:
    """DM精度管理表. `how` is the line that names the program and its grids."""
    rows = []
    for sheet in sheets:
        new = millimetres(sheet.new)
        for index, (corner, old, moved) in enumerate(
            zip(CORNER_NAMES, sheet.old.tolist(), new.tolist(), strict=True)
        ):
            shift = moved[0] - old[0], moved[1] - old[1]
            numbers = (figure(value, 3) for value in (*old, *moved, *shift, float(np.hypot(*shift))))
            rows.append(
                ["" if index else sheet.name, corner, *numbers, "" if index else figure(sheet.worst, 3)]
            )
    columns = [
        "図郭識別番号",
        "隅",
        "変換前 X",
        "変換前 Y",
        "変換後 X",
        "変換後 Y",
        "ΔX",
        "ΔY",
        "S",
        "全座標変換との最大差",
    ]
    north_south, east_west = spread(sheets) / 1000
    area = sum(float(np.ptp(sheet.old, axis=0).prod()) for sheet in sheets) / 1e6
    about = facts(job, "job_name", "district", "planner", "contractor", "period", "leader", "engineer")
    about += [
        ("作業量", f"{len(sheets)} 面、{area:.2f} km²"),
        ("地域", f"東西 {east_west:.1f} km、南北 {north_south:.1f} km"),
        (
            "座標系",
            "、".join(f"{ZONES[zone].numeral}系" for zone in sorted({sheet.zone for sheet in sheets})),
        ),
        ("縮尺", "、".join(f"1/{level:,}" for level in sorted({sheet.level for sheet in sheets}))),
        ("変換方法", DM_METHODS[method]),
        ("座標変換の方法", how),
    ]
    greatest = max(sheet.worst for sheet in sheets)
    worst = f"単位は m。S = √(ΔX² + ΔY²)。全座標を変換する方法との差は、最大 {greatest:.3f} m。"
    return Paper(
        "ＤＭ精度管理表",
        about,
        [Table("", columns, rows, group=4)],
        [worst, *remarks, NOT_GSI],
        landscape=True,
    )
