"""The documents for paper map sheets (articles 41-63), after the manual's sample, always in Japanese."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from decimal import ROUND_HALF_UP, Decimal

from sokuchi import methods
from sokuchi.geodesy.sheets import CORNER_NAMES
from sokuchi.messages import Message
from sokuchi.notation import Notation, format_angle
from sokuchi.result import Status
from sokuchi.spreadsheets import NumberCell, figure
from sokuchi.survey.papers.model import Paper, PaperTable
from sokuchi.survey.papers.wording import LEGEND_REMARK, NOT_GSI, facts, marks, zone_names
from sokuchi.survey.sheet_conversion import EDGES, Crossing, Disagreement, SheetConversion, disagreements
from sokuchi.systems import Datum

# The three methods of article 40.
METHODS = {
    "values": "図郭四隅及び方眼線等の座標を修正する方法（第41～46条）",
    "lines": "図郭四隅の座標及び方眼線等の位置を修正する方法（第47～54条）",
    "recut": "図郭割を変更する方法（第55～63条）",
}
# The edges and diagonals that are measured, by the indices of their corners.
_SIDES = {
    "上辺": (0, 1),
    "下辺": (2, 3),
    "左辺": (2, 0),
    "右辺": (3, 1),
    "対角線 ＼": (0, 3),
    "対角線 ／": (2, 1),
}
_MOST_TICKS = 80  # if a sheet has more, only those next to its corners are listed
_TALLEST_GROUP = 24  # rows of one sheet that are still kept together on a page
Sheets = Sequence[SheetConversion]


def kilometres(metres: float) -> NumberCell:
    """Format metres as kilometres with a sign and five decimals, rounded half up (article 45).

    >>> kilometres(96353.905), kilometres(-20292.58)
    ('+96.35391', '-20.29258')
    """
    rounded = (Decimal(f"{metres:.6f}") / 1000).quantize(Decimal("0.00001"), ROUND_HALF_UP)
    return NumberCell(f"{rounded + 0:+f}")


def seconds(value: float, decimals: int = 3) -> NumberCell:
    """Format an angle that is given in arc-seconds as degrees, minutes and seconds."""
    return NumberCell(format_angle(value / 3600, Notation.SEXAGESIMAL, decimals))


def axis_name(edge: str, angles: bool) -> str:
    """Return the name of the coordinate that varies along an edge: X or Y, or 緯度 or 経度 for `angles`."""
    return (("緯度", "経度") if angles else ("X", "Y"))[EDGES[edge][2]]


def _outermost_ticks(ticks: list[Crossing]) -> list[Crossing]:
    """Return the first and the last tick of each edge, which are all that the manual's sample shows."""
    chosen: list[Crossing] = []
    for edge in EDGES:
        on_edge = [tick for tick in ticks if tick.edge == edge]
        chosen += on_edge if len(on_edge) < 3 else [on_edge[0], on_edge[-1]]
    return chosen


def _sea_remark(conversion: SheetConversion) -> str:
    """Return the remark that says which corners of a sheet are at sea, or "" if no part of its edge is."""
    if Status.FROM_LAND not in conversion.status:
        return ""
    corners = [name for name, is_at_sea in zip(CORNER_NAMES, conversion.at_sea, strict=True) if is_at_sea]
    where = "四隅" if len(corners) == 4 else "・".join(corners) or "図郭線の一部"
    return f"{where}が海上"


def _remarks_on(conversion: SheetConversion) -> list[str]:
    """Return the remarks on one sheet: what lies at sea, and its other status marks."""
    return list(filter(None, (_sea_remark(conversion), marks(conversion.status & ~Status.FROM_LAND))))


def _sheet_columns(number: int, conversion: SheetConversion) -> list[Sequence[str]]:
    """Return one sheet's part of the 座標変換表 as columns: its name, corners, grid lines and ticks."""
    sheet = conversion.sheet
    lines = conversion.crossings(round_on_new=False, angles=False)
    ticks = conversion.crossings(round_on_new=False, angles=True)
    columns: list[Sequence[str]] = [
        [NumberCell(number)],
        [sheet.name, f"1/{sheet.level:,}　{zone_names([sheet.zone])}", *_remarks_on(conversion)],
        ["上 X", "上 Y", "下 X", "下 Y"],
    ]
    for side in (slice(0, 4, 2), slice(1, 4, 2)):  # the left corners, and then the right
        for corners in (sheet.corners, conversion.corners):
            columns.append(list(map(kilometres, corners[side].ravel().tolist())))
    for edge in EDGES:
        on_edge = _in_reading_order(lines, edge)
        columns += [[kilometres(line.old) for line in on_edge], [kilometres(line.new) for line in on_edge]]
    outermost = _outermost_ticks(ticks)
    for edges in (("上辺", "下辺"), ("左辺", "右辺")):
        shown: list[Crossing | None] = []
        for edge in edges:  # each edge has two cells, even if it has fewer ticks
            shown += [*_in_reading_order(outermost, edge), None, None][:2]
        columns.append([seconds(tick.old, 0) if tick else "" for tick in shown])
        columns.append([seconds(tick.new) if tick else "" for tick in shown])
    return columns


def _in_reading_order(crossings: list[Crossing], edge: str) -> list[Crossing]:
    """Return the crossings on one edge, from left to right or from top to bottom."""
    on_edge = [crossing for crossing in crossings if crossing.edge == edge]
    runs_east = EDGES[edge][2] == 1
    return on_edge if runs_east else on_edge[::-1]


def _conversion_table(sheets: Sheets) -> PaperTable:
    """Return the table of the 座標変換表, with the same number of rows for each sheet."""
    by_sheet = [_sheet_columns(number, conversion) for number, conversion in enumerate(sheets, 1)]
    height = max(len(column) for columns in by_sheet for column in columns)
    rows = []
    for columns in by_sheet:
        for row in range(height):
            rows.append([column[row] if row < len(column) else "" for column in columns])
    values = ["左隅", "右隅", "上辺 Y", "下辺 Y", "左辺 X", "右辺 X", "経度", "緯度"]
    titles = ["番号", "図名", "隅", *(f"{age} {value}" for value in values for age in "旧新")]
    flagged = frozenset(
        height * number + row
        for number, conversion in enumerate(sheets)
        if conversion.status
        for row in range(height)
    )
    return PaperTable("", titles, rows, flagged, group=height if height <= _TALLEST_GROUP else 1)


def _crossings_table(sheets: Sheets) -> PaperTable:
    """Return the table of where the new grid lines and ticks cross the old neat lines (articles 47-53).

    A sheet with more than `_MOST_TICKS` ticks lists only the outermost.
    """
    rows = []
    for conversion, angles in itertools.product(sheets, (False, True)):
        sheet, crossings = conversion.sheet, conversion.crossings(round_on_new=True, angles=angles)
        if angles and len(crossings) > _MOST_TICKS:
            crossings = _outermost_ticks(crossings)
        for crossing in crossings:
            first, _, axis = EDGES[crossing.edge]
            on_map = (crossing.point[axis] - sheet.corners[first, axis]) / sheet.level * 1000
            value = seconds(crossing.new, 0) if angles else kilometres(crossing.new)
            places = (*map(kilometres, crossing.point), figure(on_map, 2))
            rows.append([sheet.name, crossing.edge, axis_name(crossing.edge, angles), value, *places])
    columns = ["図名", "辺", "種類", "新しい値", "旧 X (km)", "旧 Y (km)", "左端・下端から図上 (mm)"]
    return PaperTable("新しい方眼線・10秒ごとの短線が旧図郭線と交わる位置（第47～53条）", columns, rows)


def _pieces_table(sheets: Sheets) -> PaperTable:
    """Return the table of the old sheets that make up each new sheet (article 55)."""
    given = {conversion.sheet.corners.tobytes() for conversion in sheets}
    pieces = {
        (piece.new.name, piece.old.name): piece for conversion in sheets for piece in conversion.pieces()
    }
    rows = [
        [
            *names,
            *map(kilometres, (piece.south, piece.north, piece.west, piece.east)),
            figure(100 * piece.share, 1),
            "" if piece.old.corners.tobytes() in given else "変換表にない図郭",
        ]
        for names, piece in sorted(pieces.items())
    ]
    columns = ["新図郭", "旧図郭", "新 X 下端", "新 X 上端", "新 Y 左端", "新 Y 右端", "面積 (%)", "備考"]
    return PaperTable("新しい図郭を構成する旧図郭（第55条、km）", columns, rows)


def _sizes_table(sheets: Sheets, mismatches: Sequence[Disagreement]) -> PaperTable:
    """Return the table of each converted sheet's edges and diagonals, in millimetres on the map.

    Each sheet also shows the widest gap, in metres, between its corners and a neighbour's. The row of
    measured values is left blank, since only the map's maker can fill it in.
    """
    widest: dict[str, float] = {}
    for mismatch in sorted(mismatches, key=lambda mismatch: mismatch.metres):
        widest |= dict.fromkeys((mismatch.first, mismatch.second), mismatch.metres)
    rows = []
    for conversion in sheets:
        sheet, corners = conversion.sheet, conversion.corners
        sizes = (
            figure(1000 * math.dist(corners[a], corners[b]) / sheet.level, 2) for a, b in _SIDES.values()
        )
        gap, remarks = figure(widest.get(sheet.name, math.nan), 3), "、".join(_remarks_on(conversion))
        rows += [[sheet.name, "計算値", *sizes, gap, remarks], ["", "実測値", *[""] * (len(_SIDES) + 2)]]
    flagged = frozenset(number for number, row in enumerate(rows) if row[-2] or row[-1])  # a gap or a remark
    return PaperTable(
        "変換後の図郭線・対角線の図上の長さ (mm)",
        ["図名", "", *_SIDES, "隅の較差 (m)", "備考"],
        rows,
        flagged,
        group=2,
    )


def _disagreements_table(mismatches: Sequence[Disagreement]) -> PaperTable:
    """Return the table of the corners that adjacent sheets convert differently."""
    rows = [
        [mismatch.first, mismatch.second, *map(kilometres, mismatch.corner), figure(mismatch.metres, 3)]
        for mismatch in mismatches
    ]
    columns = ["図名", "隣接する図名", "旧 X (km)", "旧 Y (km)", "較差 (m)"]
    return PaperTable("隣接図郭で変換後の座標が一致しない隅", columns, rows, frozenset(range(len(rows))))


def _footnotes(sheets: Sheets, mismatches: Sequence[Disagreement]) -> Iterator[str]:
    """Yield the notes on corrections at sea, mismatched corners, status marks and omitted corrections."""
    for rule in dict.fromkeys(conversion.sea_rule for conversion in sheets if conversion.sea_rule):
        names = "、".join(conversion.sheet.name for conversion in sheets if conversion.sea_rule == rule)
        origin = Message(f"sheet.sea_{rule}").text("ja")
        added = f"{origin}での差（地域毎 − 3パラメータ）"
        yield f"海上の隅等は、3パラメータによる変換値に、{added}を加えた：{names}。"
    if mismatches:
        widest = max(mismatch.metres for mismatch in mismatches)
        yield f"注意：隣接図郭で一致しない隅が {len(mismatches)} 組ある（最大 {widest:.3f} m）。"
    for status in dict.fromkeys(conversion.status & ~Status.FROM_LAND for conversion in sheets):
        names = "、".join(
            conversion.sheet.name for conversion in sheets if conversion.status & ~Status.FROM_LAND == status
        )
        if status:
            yield f"注意：{marks(status)}（{names}）。"
    caveats = dict.fromkeys(
        caveat for conversion in sheets for caveat in conversion.caveats if caveat.level != "info"
    )
    yield from (f"注意：{caveat.message.text('ja')}" for caveat in caveats)


def papers(sheets: Sheets, method: str, job: Mapping[str, str]) -> tuple[list[Paper], list[Paper]]:
    """Return two lists of documents: the set for the given method of article 40, and the set for all methods.

    Without a method, the first list has only the 座標変換表 and the 精度管理表. A document that is specific
    to one method is left out of both lists if its table has no rows.
    """
    table, mismatches, subtitle = _conversion_table(sheets), disagreements(sheets), METHODS.get(method, "")
    source, target = sheets[0].source.datum, sheets[0].target.datum
    job_facts = [
        ("座標系", zone_names(conversion.sheet.zone for conversion in sheets)),
        *facts(job, "converted_on"),
        ("旧", source.official_name),
        ("新", target.official_name),
        ("座標変換の方法", methods.credit_line(step for conversion in sheets for step in conversion.steps)),
    ]
    footnotes = [*_footnotes(sheets, mismatches), NOT_GSI]
    key = "単位は km。経度は上辺と下辺、緯度は左辺と右辺の順に、図郭四隅に最も近い10秒ごとの短線を示す。"
    legend = [] if target == Datum.TOKYO else [LEGEND_REMARK.text("ja")]
    remarks = [key, *legend, *footnotes]
    main = Paper(
        "図郭等の座標変換表", job_facts, [table], remarks, landscape=True, subtitle=subtitle, is_dense=True
    )
    extras = {
        "lines": Paper("方眼線等の位置", job_facts, [_crossings_table(sheets)], footnotes, subtitle=subtitle),
        "recut": Paper("図郭割の対照表", job_facts, [_pieces_table(sheets)], footnotes, subtitle=subtitle),
    }
    extras = {name: paper for name, paper in extras.items() if paper.tables[0].rows}
    details = facts(job, "job_name", "district", "planner", "contractor", "period", "leader", "engineer")
    accuracy_tables = [_sizes_table(sheets, mismatches)]
    if mismatches:
        accuracy_tables.append(_disagreements_table(mismatches))
    accuracy = Paper(
        "精度管理表",
        [*details, ("作業量", f"{len(sheets)} 面"), *job_facts],
        accuracy_tables,
        [
            "実測値の欄は、作成した原図を測って記入する。隅の較差は、この表にある図郭どうしで点検した。",
            *footnotes,
        ],
        subtitle=subtitle,
        landscape=True,
    )
    chosen = [extras[method]] if method in extras else []
    return [main, *chosen, accuracy], [main, *extras.values(), accuracy]
