"""The DM精度管理表, modelled on the manual's sample, and the method that article 65 prescribes for a job."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from sokuchi.geodesy.sheets import CORNER_NAMES, SheetChange
from sokuchi.result import Floats
from sokuchi.spreadsheets import figure
from sokuchi.survey.distance_check import round_to_millimetres
from sokuchi.survey.papers.model import Paper, PaperTable
from sokuchi.survey.papers.wording import NOT_GSI, facts, zone_names

_METHODS = {"point": "１．代表点", "corners": "２．図郭四隅", "all": "３．全座標"}
# Article 65, by level: the widest job, in km, for which the representative point is standard, and the widest
# that its table has at all.
_STANDARD = {500: (10, 50), 1000: (20, 100), 2500: (50, 150), 5000: (100, 150)}
_MIN_SHIFT = 1e-4  # metres: if no corner moves this far, the coordinates count as unchanged
_COLUMNS = ["図郭識別番号・図郭名", "隅", "変換前 X", "変換前 Y", "変換後 X", "変換後 Y", "ΔX", "ΔY", "S"]


def method_name(method: str, is_point_given: bool) -> str:
    """Return a DM method's Japanese name, which says if a representative point is given or automatic."""
    if method != "point":
        return _METHODS[method]
    return _METHODS[method] + ("（任意）" if is_point_given else "（自動）")


def job_extent(sheets: Sequence[SheetChange]) -> Floats:
    """Return the extent in metres of all the sheets' old corners, in X and in Y."""
    extent: Floats = np.ptp(np.concatenate([sheet.old for sheet in sheets]), axis=0)
    return extent


def standard_method(level: int, km: float) -> str:
    """Return what article 65 prescribes for a job of this map level that is `km` wide.

    It is "point" for the representative point, "finer" for a finer method, "beyond" if the job is wider
    than the article's table, and "none" if the table lacks the level.

    >>> standard_method(2500, 50), standard_method(500, 12)
    ('point', 'finer')
    >>> standard_method(500, 60), standard_method(10000, 5)
    ('beyond', 'none')
    """
    if level not in _STANDARD:
        return "none"
    widest_for_point, widest = _STANDARD[level]
    if km <= widest_for_point:
        return "point"
    return "finer" if km <= widest else "beyond"


def _corner_rows(sheet: SheetChange) -> Iterator[list[str]]:
    """Yield a row for each corner of a sheet, with its old and new coordinates and its shift.

    The first row's last cell is the sheet's greatest difference from converting every coordinate.
    """
    labels, worst = (sheet.name, sheet.title, "", ""), (figure(sheet.worst, 3), "", "", "")
    corners = zip(
        labels, CORNER_NAMES, sheet.old.tolist(), round_to_millimetres(sheet.new).tolist(), worst, strict=True
    )
    for label, corner, old, new, difference in corners:
        shift = new[0] - old[0], new[1] - old[1]
        numbers = (figure(value, 3) for value in (*old, *new, *shift, float(np.hypot(*shift))))
        yield [label, corner, *numbers, difference]


def accuracy(
    sheets: Sequence[SheetChange],
    how: str,
    method: str,
    tables: Sequence[PaperTable],
    remarks: Sequence[str],
    job: Mapping[str, str],
) -> Paper:
    """Return the DM精度管理表, with each sheet's corners followed by the given `tables` and `remarks`.

    `how` is the line that names the program and its grids, and `method` the name of the DM method. If no
    corner has moved, the document says so and leaves out the differences from converting every coordinate.
    """
    rows = [row for sheet in sheets for row in _corner_rows(sheet)]
    north_south, east_west = job_extent(sheets) / 1000
    area = sum(float(np.ptp(sheet.old, axis=0).prod()) for sheet in sheets) / 1e6
    job_facts = facts(job, "job_name", "district", "planner", "contractor", "period", "leader", "engineer")
    job_facts += [
        ("作業量", f"{len(sheets)} 面、{area:.2f} km²"),
        ("地域", f"東西 {east_west:.1f} km、南北 {north_south:.1f} km"),
        ("座標系", zone_names(sheet.zone for sheet in sheets)),
        ("縮尺", "、".join(f"1/{level:,}" for level in sorted({sheet.level for sheet in sheets}))),
        ("変換方法", method),
        ("座標変換の方法", how),
    ]
    greatest = max(sheet.worst for sheet in sheets)
    summary = f"単位は m。S = √(ΔX² + ΔY²)。全座標を変換する方法との差は、最大 {greatest:.3f} m。"
    corners = PaperTable("", [*_COLUMNS, "全座標変換との最大差"], rows, group=4)
    if all(np.abs(sheet.new - sheet.old).max() < _MIN_SHIFT for sheet in sheets):
        summary = "単位は m。座標は動かしていない。以前の座標変換の精度は、その際の精度管理表による。"
        corners = PaperTable("", _COLUMNS, [row[:-1] for row in rows], group=4)
    return Paper(
        "ＤＭ精度管理表", job_facts, [corners, *tables], [summary, *remarks, NOT_GSI], landscape=True
    )
