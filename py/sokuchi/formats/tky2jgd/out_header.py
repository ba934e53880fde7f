"""Parses the header of an .out from sokuchi or GSI, to find the result's columns and its system."""

import re
from dataclasses import dataclass, replace
from functools import cache

from sokuchi.chain import Epoch
from sokuchi.crs import statements
from sokuchi.crs.evidence import Statement
from sokuchi.crs.statements import WORLD_DATUMS, StatedSystem
from sokuchi.formats.tky2jgd import lines
from sokuchi.heights import Height
from sokuchi.messages import LANGUAGES, topic
from sokuchi.notation import narrow
from sokuchi.pipeline.checks.heights import height_kind_in_title
from sokuchi.systems import Datum
from sokuchi.tables.read.comments import is_gsi_comment

QUOTED = "# > "  # before the lines of an earlier header, in our output
EPOCH_LINES = {Epoch.TO_CURRENT: "to_current", Epoch.TO_REFERENCE: "to_reference"}
_STANDARD_LINES = ("made_by", "systems", "method", "columns", "marks", "passed_through")
_OUR_LINES = (*_STANDARD_LINES, "own_zones", "undone", *EPOCH_LINES.values())
_PROGRAM = re.compile(r"(?:このファイル|ソフトウェア|プログラム).*(TKY2JGD|PatchJGD|SemiDyna)")
_LAST_LINE = re.compile(r"#\s*-{10}|そのまま出力されます")
_RESULT_DATUM = re.compile(r"(JGD ?20\d\d|日本測地系|世界測地系|Tokyo)系?\s*\(計算値\)")
_TWO_HEIGHTS = re.compile(r"変動前の標高\s*\(入力値\)\s*変動後の標高")
_PAIR = re.compile(r"X Y \(m\)|\(ddmmss")


@dataclass(frozen=True, kw_only=True)
class OutHeader:
    """What the header of an .out says about the conversion that wrote it."""

    lines: range  # the indices of the header's lines in the file
    statement: Statement  # the system of the result
    skipped: int | None  # numbers before the result; None if the header says only that there are some
    is_ours: bool = False  # written by sokuchi, rather than by a program of GSI's
    changed_zone: bool = False  # so that the lines' own zones may be out of date
    height_place: int | None = None  # of the new height, among the words after the result
    height: Height | None = None  # the kind of the new height, if it is known
    grids: str = ""  # the text that names the grids which were applied
    is_backward: bool = False  # it went to an older datum, or undid a correction
    epoch: Epoch | None = None  # that the result was brought to


def find(head: list[str]) -> OutHeader | None:
    """Return the topmost header in a file's first lines, which is the latest, or None if there is none."""
    for number, line in enumerate(head):
        if _match_our_line("made_by", line):
            return _read_our_header(head, number)
        if _PROGRAM.search(line):
            return _read_gsi_header(head, number)
        if line.strip() and not is_gsi_comment(line):
            break
    return None


@cache
def _patterns(name: str) -> list[re.Pattern[str]]:
    """Return regular expressions, one for each language, that match the named line of sokuchi's header.

    Each field of the line's template becomes a named group.
    """
    templates = (re.escape(topic("out")[name][language]) for language in LANGUAGES)
    return [re.compile(r"#\s*" + re.sub(r"\\\{(\w+)\\\}", r"(?P<\1>.*)", template)) for template in templates]


def _match_our_line(name: str, line: str) -> dict[str, str] | None:
    """Match `line` against the named line of sokuchi's header, and return its fields, or None.

    The whole line is included under the key "<name>_line", so that the result is never empty.
    """
    for pattern in _patterns(name):
        if match := pattern.match(line):
            return {f"{name}_line": line, **match.groupdict()}
    return None


def _read_our_header(head: list[str], first: int) -> OutHeader:
    """Parse a header that sokuchi wrote, which starts at the index `first`."""
    fields: dict[str, str] = {}
    count = 0
    for line in head[first : first + len(_OUR_LINES)]:
        found = next(filter(None, (_match_our_line(name, line) for name in _OUR_LINES)), None)
        if not found:
            break
        fields |= found
        count += 1

    # The result is the last pair of coordinates, and the new height is the last height after it.
    columns = re.split(", |、", fields.get("columns", ""))
    widths = [2 if _PAIR.search(column) else 1 for column in columns]
    result = max((place for place, width in enumerate(widths) if width == 2), default=0)
    height_place, height = None, None
    for place, title in enumerate(columns[result + 1 :]):
        if kind := _kind_of_height(title):
            height_place, height = place, kind

    source, target = (statements.read(fields.get(key, "")) for key in ("source", "target"))
    # `Datum` lists the datums from the oldest to the newest.
    source_rank, target_rank = (
        max(map(list(Datum).index, stated.datums), default=0) for stated in (source, target)
    )
    return OutHeader(
        lines=range(first, first + count),
        statement=Statement(target, fields.get("target", "")),
        skipped=sum(widths[:result]) if "columns" in fields else None,
        is_ours=True,
        changed_zone=bool(target.zones) and source.zones != target.zones,
        height_place=height_place,
        height=height,
        grids=fields.get("grids", ""),
        is_backward=target_rank < source_rank or "undone_line" in fields,
        epoch=next((epoch for epoch, name in EPOCH_LINES.items() if f"{name}_line" in fields), None),
    )


def _kind_of_height(title: str) -> Height | None:
    """Return the kind of height that a column's title in our header names, or None."""
    return (
        Height.ELEVATION_2011 if title in topic("out")["unrevised"].values() else height_kind_in_title(title)
    )


def _read_gsi_header(head: list[str], first: int) -> OutHeader:
    """Parse a header of TKY2JGD, PatchJGD or SemiDynaEXE, which starts at the index `first`."""
    end = next((n for n in range(first, len(head)) if lines.starts_with_numbers(head[n])), len(head))
    end = next((n + 1 for n in range(first, end) if _LAST_LINE.search(head[n])), end)
    header_lines = [narrow(line) for line in head[first:end]]
    text = "\n".join(header_lines)
    zone_lines = [line for line in header_lines if "系番号" in line]
    zones = statements.read(" ".join(zone_lines)).zones
    named = _RESULT_DATUM.search(text)
    words = " ".join([named[0] if named else "", *(line.lstrip("# ") for line in zone_lines)]).strip()
    found = OutHeader(
        lines=range(first, end),
        statement=Statement(
            StatedSystem(_result_datums(text, named), zones), words or header_lines[0].lstrip("# ")
        ),
        skipped=None if re.search("入力値|入力した", text) else 0,
        grids=" ".join(re.findall(r"[\w.-]+(?=\.par)", text, re.ASCII)),
    )
    if _TWO_HEIGHTS.search(text):
        height = Height.ELEVATION_2024 if "jgd2024" in found.grids.lower() else None
        return replace(found, skipped=0, height_place=1, height=height)
    if "TKY2JGD" in header_lines[0]:
        skipped = 0
        if found.skipped is None:  # the input is echoed
            skipped += 2
        if re.search(r"変換され\s*#?\s*た[^。]*緯度[^。]*X", text):  # latitude and longitude precede X and Y
            skipped += 2
        return replace(found, skipped=skipped, grids="")
    return found


def _result_datums(text: str, named: re.Match[str] | None) -> frozenset[Datum]:
    """Return the datums that the result may be on, by the text of a header of GSI's.

    `named` is the match of the datum beside 計算値, if there is one. PatchJGD says only 世界測地系, but two
    of its grids lead to a particular datum. The set is empty if nothing is known.
    """
    for word, datum in (("jgd2024", Datum.JGD2024), ("touhokutaiheiyouoki", Datum.JGD2011)):
        if word in text.lower() and not re.search("逆", text):
            return frozenset({datum})
    if named:
        return statements.read(named[1], terse=True).datums
    return frozenset() if "TKY2JGD" in text else WORLD_DATUMS
