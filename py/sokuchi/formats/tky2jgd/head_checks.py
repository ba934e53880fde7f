"""Holds the first lines of an .in or an .out against the plan, before any line is converted."""

import re

import numpy as np

from sokuchi.chain import Epoch
from sokuchi.choices import APPLY_AGAIN, trust_source
from sokuchi.crs import statements
from sokuchi.errors import Choice, SokuchiError
from sokuchi.formats.tky2jgd import out_header
from sokuchi.formats.tky2jgd.head import COORDINATES, SAME_POINT, Head, grid_names, titles_after
from sokuchi.formats.tky2jgd.trailing import TrailingWords
from sokuchi.grids.grid import Family
from sokuchi.heights import Height
from sokuchi.messages import Message, quote
from sokuchi.pipeline.conversion import Conversion
from sokuchi.systems import Datum
from sokuchi.tables.detect import heights, stated
from sokuchi.tables.detect.outline import titles_after_coordinates

_EPOCH_GRID = re.compile(r"(?i)(?:SemiDyna|pos2jgd)\w+")


def check(head: Head, trailing: TrailingWords, conversion: Conversion) -> None:
    """Stop at what speaks against the plan, and warn of what the conversion will leave untrue."""
    report = conversion.report
    if head.skipped:
        report.note(Message("convert.skipped", count=head.skipped))
    if not conversion.route.trust_from:
        _check_not_corrected_twice(head, conversion)
        _check_first_columns(head, conversion)
    _warn_of_stale_comments(head, conversion)
    if head.has_decimals(1) and not any(head.titled_heights.values()) and 0 not in head.titled_heights:
        heights.doubt_zones(head.numbers(0), COORDINATES, conversion.source.zone, conversion.options, report)
    if trailing.repeats_zone and not conversion.target.zone:
        report.warn(Message("convert.zone_left", zone=conversion.source.zone), of_output=True)
    _inform_height_check(head, conversion)


def _inform_height_check(head: Head, conversion: Conversion) -> None:
    check = conversion.checks.heights
    if not head.header:
        check.see_captions(line for line in head.comments if not titles_after(line))
    for title in head.titled_heights.values():
        check.see(title)
    if not head.titled_heights and (head.has_decimals(0) or head.has_decimals(1)):
        check.see()


def _history(head: Head) -> str:
    """Return the words that name the grids of all earlier conversions."""
    quoted = (line for line in head.lines if line.startswith(out_header.QUOTED))
    return " ".join(line for line in quoted if "sokuchi" not in line and "入力ファイル" not in line)


def _warn_of_stale_comments(head: Head, conversion: Conversion) -> None:
    for comment in head.comments if not head.header and not conversion.is_unnamed else ():
        stated.say_if_stale(statements.read(comment), comment, head.lines.index(comment) + 1, conversion)
    changes_kind = bool(conversion.source.zone) != bool(conversion.target.zone)
    headers = [comment for comment in head.comments if titles_after_coordinates(comment) is not None]
    for comment in headers if changes_kind else ():
        line = head.lines.index(comment) + 1
        conversion.report.warn(Message("table.stale_note", line=line, text=quote(comment)), of_output=True)
    is_unsaid = not (head.header and head.header.epoch) and conversion.route.epoch != Epoch.TO_REFERENCE
    if is_unsaid and (grid := _EPOCH_GRID.search(_history(head))):
        conversion.report.warn(Message("convert.maybe_current", grid=grid[0]))


def _check_not_corrected_twice(head: Head, conversion: Conversion) -> None:
    """Corrected results keep their datum's name, so only the header shows that they are."""
    route = conversion.route
    if not head.header or not head.follows_header:
        return
    ranks = [list(Datum).index(system.datum) for system in (conversion.source, conversion.target)]
    undoes = route.reverse or route.epoch == "to-reference" or route.height_to == Height.ELEVATION_2011
    is_backward = ranks[1] < ranks[0] or undoes
    named = head.header.grids if head.header.is_backward == is_backward else ""
    named += "" if is_backward or head.header.is_backward else " " + _history(head)
    applied = grid_names(named)
    for grid in (*route.grids, *route.kept):
        moves = grid.family.changes_epoch or grid.family in (Family.PATCH, Family.PATCH_HEIGHT)
        is_undone = grid.family.changes_epoch and head.header.epoch not in (None, route.epoch)
        if (
            moves
            and not is_undone
            and grid.name.lower() in applied
            and grid.title in conversion.transformer().grid_titles
        ):
            raise SokuchiError("convert.corrected_already", grid=grid.name).offering(APPLY_AGAIN)


def _check_first_columns(head: Head, conversion: Conversion) -> None:
    """Without a header that we know, a line may still give an input before its result."""
    later = head.find_repeated_pair()
    if later is None or head.skipped or (head.header and head.header.skipped is not None):
        return
    if np.nanmedian(np.maximum(np.abs(head.north), np.abs(head.east))) < 2 * SAME_POINT:
        return  # any small number is near these
    label = Message("choice.later_pair", example=" ".join(head.words[0][later : later + 2]))
    result = Choice(label, {"skip_columns": str(later + COORDINATES)})
    if any(re.search("入力値|計算値", line) for line in head.comments):
        raise SokuchiError("convert.echoed").offering(result, trust_source(conversion.source))
    conversion.report.warn(Message("convert.second_pair"), result)
