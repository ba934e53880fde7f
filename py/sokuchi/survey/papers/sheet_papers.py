"""The papers for paper sheets (articles 41-63), after the manual's sample. They are always in Japanese."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from decimal import ROUND_HALF_UP, Decimal

from sokuchi import methods
from sokuchi.geodesy.sheets import CORNER_NAMES
from sokuchi.messages import Message
from sokuchi.notation import Notation, format_angle
from sokuchi.result import Status
from sokuchi.spreadsheets import Figure, figure
from sokuchi.survey.papers.model import Paper, PaperTable
from sokuchi.survey.papers.wording import LEGEND_REMARK, NOT_GSI, facts, marks, zone_names
from sokuchi.survey.sheet_conversion import EDGES, Crossing, Disagreement, SheetConversion, disagreements
from sokuchi.systems import Datum

# Article 40.
METHODS = {
    "values": "図郭四隅及び方眼線等の座標を修正する方法（第41～46条）",
    "lines": "図郭四隅の座標及び方眼線等の位置を修正する方法（第47～54条）",
    "recut": "図郭割を変更する方法（第55～63条）",
}
_SIDES = {
    "上辺": (0, 1),
    "下辺": (2, 3),
    "左辺": (2, 0),
    "右辺": (3, 1),
    "対角線 ＼": (0, 3),
    "対角線 ／": (2, 1),
}
_MOST_TICKS, _TALLEST_GROUP = 80, 24
Sheets = Sequence[SheetConversion]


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


def _at_sea(conversion: SheetConversion) -> str:
    corners = [name for name, is_at_sea in zip(CORNER_NAMES, conversion.at_sea, strict=True) if is_at_sea]
    where = "四隅" if len(corners) == 4 else "・".join(corners) or "図郭線の一部"
    return f"{where}が海上" * (Status.FROM_LAND in conversion.status)


def _remarks_on(conversion: SheetConversion) -> list[str]:
    return list(filter(None, (_at_sea(conversion), marks(conversion.status & ~Status.FROM_LAND))))


def _columns(number: int, conversion: SheetConversion) -> list[Sequence[str]]:
    """One sheet's part of the list, a column at a time."""
    sheet, lines, ticks = (
        conversion.sheet,
        conversion.crossings(False, False),
        conversion.crossings(False, True),
    )
    columns: list[Sequence[str]] = [
        [Figure(number)],
        [sheet.name, f"1/{sheet.level:,}　{zone_names([sheet.zone])}", *_remarks_on(conversion)],
        ["上 X", "上 Y", "下 X", "下 Y"],
    ]
    for side in (slice(0, 4, 2), slice(1, 4, 2)):
        columns += [
            list(map(kilometres, own[side].ravel().tolist())) for own in (sheet.corners, conversion.corners)
        ]
    for edge in EDGES:
        own = [line for line in lines if line.edge == edge][:: 1 if EDGES[edge][2] else -1]
        columns += [[kilometres(line.old) for line in own], [kilometres(line.new) for line in own]]
    for edges, way in ((("上辺", "下辺"), 1), (("左辺", "右辺"), -1)):
        shown = [
            [*_near_corners([tick for tick in ticks if tick.edge == edge])[::way], None, None][:2]
            for edge in edges
        ]
        own_ticks = [*shown[0], *shown[1]]
        columns.append([seconds(tick.old, 0) if tick else "" for tick in own_ticks])
        columns.append([seconds(tick.new) if tick else "" for tick in own_ticks])
    return columns


def _list(sheets: Sheets) -> PaperTable:
    every = [_columns(number, conversion) for number, conversion in enumerate(sheets, 1)]
    height = max(len(column) for columns in every for column in columns)
    rows = [[own[n] if n < len(own) else "" for own in columns] for columns in every for n in range(height)]
    values = ["左隅", "右隅", "上辺 Y", "下辺 Y", "左辺 X", "右辺 X", "経度", "緯度"]
    titles = ["番号", "図名", "隅", *(f"{age} {value}" for value in values for age in "旧新")]
    flagged = frozenset(
        height * number + row for number, own in enumerate(sheets) if own.status for row in range(height)
    )
    return PaperTable("", titles, rows, flagged, group=height if height <= _TALLEST_GROUP else 1)


def _crossings(sheets: Sheets) -> PaperTable:
    rows = []
    for conversion, angles in itertools.product(sheets, (False, True)):
        sheet, found = conversion.sheet, conversion.crossings(True, angles)
        for own in _near_corners(found) if angles and len(found) > _MOST_TICKS else found:
            first, _, axis = EDGES[own.edge]
            on_map = (own.point[axis] - sheet.corners[first, axis]) / sheet.level * 1000
            value = seconds(own.new, 0) if angles else kilometres(own.new)
            places = (*map(kilometres, own.point), figure(on_map, 2))
            rows.append([sheet.name, own.edge, axis_name(own.edge, angles), value, *places])
    columns = ["図名", "辺", "種類", "新しい値", "旧 X (km)", "旧 Y (km)", "左端・下端から図上 (mm)"]
    return PaperTable("新しい方眼線・10秒ごとの短線が旧図郭線と交わる位置（第47～53条）", columns, rows)


def _pieces(sheets: Sheets) -> PaperTable:
    given = {conversion.sheet.corners.tobytes() for conversion in sheets}
    pieces = {(own.new.name, own.old.name): own for conversion in sheets for own in conversion.pieces()}
    rows = [
        [
            *names,
            *map(kilometres, (own.south, own.north, own.west, own.east)),
            figure(100 * own.share, 1),
            "変換表にない図郭" * (own.old.corners.tobytes() not in given),
        ]
        for names, own in sorted(pieces.items())
    ]
    columns = ["新図郭", "旧図郭", "新 X 下端", "新 X 上端", "新 Y 左端", "新 Y 右端", "面積 (%)", "備考"]
    return PaperTable("新しい図郭を構成する旧図郭（第55条、km）", columns, rows)


def _sizes(sheets: Sheets, apart: Sequence[Disagreement]) -> PaperTable:
    """What the drawn sheet should measure. Only its maker can fill in what it does."""
    widest: dict[str, float] = {}
    for own in sorted(apart, key=lambda own: own.metres):
        widest |= dict.fromkeys((own.first, own.second), own.metres)
    rows = []
    for conversion in sheets:
        sheet, corners = conversion.sheet, conversion.corners
        sizes = (
            figure(1000 * math.dist(corners[a], corners[b]) / sheet.level, 2) for a, b in _SIDES.values()
        )
        gap, remarks = figure(widest.get(sheet.name, math.nan), 3), "、".join(_remarks_on(conversion))
        rows += [[sheet.name, "計算値", *sizes, gap, remarks], ["", "実測値", *[""] * (len(_SIDES) + 2)]]
    flagged = frozenset(number for number, row in enumerate(rows) if row[-2] or row[-1])
    return PaperTable(
        "変換後の図郭線・対角線の図上の長さ (mm)",
        ["図名", "", *_SIDES, "隅の較差 (m)", "備考"],
        rows,
        flagged,
        2,
    )


def _disagreements(apart: Sequence[Disagreement]) -> PaperTable:
    rows = [[own.first, own.second, *map(kilometres, own.corner), figure(own.metres, 3)] for own in apart]
    columns = ["図名", "隣接する図名", "旧 X (km)", "旧 Y (km)", "較差 (m)"]
    return PaperTable("隣接図郭で変換後の座標が一致しない隅", columns, rows, frozenset(range(len(rows))))


def _footnotes(sheets: Sheets, apart: Sequence[Disagreement]) -> Iterator[str]:
    for rule in dict.fromkeys(own.sea_rule for own in sheets if own.sea_rule):
        names = "、".join(own.sheet.name for own in sheets if own.sea_rule == rule)
        whence = Message(f"sheet.sea_{rule}").text("ja")
        added = f"{whence}での差（地域毎 − 3パラメータ）"
        yield f"海上の隅等は、3パラメータによる変換値に、{added}を加えた：{names}。"
    if apart:
        widest = max(own.metres for own in apart)
        yield f"注意：隣接図郭で一致しない隅が {len(apart)} 組ある（最大 {widest:.3f} m）。"
    for status in dict.fromkeys(own.status & ~Status.FROM_LAND for own in sheets):
        names = "、".join(own.sheet.name for own in sheets if own.status & ~Status.FROM_LAND == status)
        yield from [f"注意：{marks(status)}（{names}）。"] * bool(status)
    caveats = dict.fromkeys(caveat for own in sheets for caveat in own.caveats if caveat.level != "info")
    yield from (f"注意：{caveat.message.text('ja')}" for caveat in caveats)


def papers(sheets: Sheets, method: str, job: Mapping[str, str]) -> tuple[list[Paper], list[Paper]]:
    """Those that the method prints, and all of them. Without a method, the list and the 精度管理表."""
    listed, apart, subtitle = _list(sheets), disagreements(sheets), METHODS.get(method, "")
    source, target = sheets[0].source.datum, sheets[0].target.datum
    about = [
        ("座標系", zone_names(own.sheet.zone for own in sheets)),
        *facts(job, "converted_on"),
        ("旧", source.official_name),
        ("新", target.official_name),
        ("座標変換の方法", methods.line(step for own in sheets for step in own.steps)),
    ]
    footnotes = [*_footnotes(sheets, apart), NOT_GSI]
    key = "単位は km。経度は上辺と下辺、緯度は左辺と右辺の順に、図郭四隅に最も近い10秒ごとの短線を示す。"
    remarks = [key, *[LEGEND_REMARK.text("ja")] * (target != Datum.TOKYO), *footnotes]
    main = Paper(
        "図郭等の座標変換表", about, [listed], remarks, landscape=True, subtitle=subtitle, is_dense=True
    )
    extras = {
        "lines": Paper("方眼線等の位置", about, [_crossings(sheets)], footnotes, subtitle=subtitle),
        "recut": Paper("図郭割の対照表", about, [_pieces(sheets)], footnotes, subtitle=subtitle),
    }
    extras = {name: paper for name, paper in extras.items() if paper.tables[0].rows}
    details = facts(job, "job_name", "district", "planner", "contractor", "period", "leader", "engineer")
    accuracy = Paper(
        "精度管理表",
        [*details, ("作業量", f"{len(sheets)} 面"), *about],
        [_sizes(sheets, apart), *[_disagreements(apart)] * bool(apart)],
        [
            "実測値の欄は、作成した原図を測って記入する。隅の較差は、この表にある図郭どうしで点検した。",
            *footnotes,
        ],
        subtitle=subtitle,
        landscape=True,
    )
    chosen = [extras[method]] if method in extras else []
    return [main, *chosen, accuracy], [main, *extras.values(), accuracy]
