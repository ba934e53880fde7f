"""Checks the first lines of an .in or an .out against the plan, before any line is converted."""

import re

import numpy as np

from sokuchi.chain import Epoch
from sokuchi.choices import APPLY_AGAIN, trust_source
from sokuchi.crs import statements
from sokuchi.errors import Choice, SokuchiError
from sokuchi.formats.tky2jgd import out_header
from sokuchi.formats.tky2jgd.head import COORDINATES, SAME_POINT, FileHead, grid_names, titles_after
from sokuchi.formats.tky2jgd.trailing_words import TrailingWords
from sokuchi.grids.grid import Family
from sokuchi.heights import Height
from sokuchi.messages import Message, quote
from sokuchi.pipeline.conversion import Conversion
from sokuchi.systems import Datum
from sokuchi.tables.detect import heights, system_statements
from sokuchi.tables.detect.outline import titles_after_coordinates

_EPOCH_GRID = re.compile(r"(?i)(?:SemiDyna|pos2jgd)\w+")


def check(head: FileHead, trailing: TrailingWords, conversion: Conversion) -> None:
    """Raise `SokuchiError` if the file's first lines contradict the planned conversion.

    Warn of comments and columns that the conversion will make untrue. Also note any skipped columns in the
    report, and pass the file's heights to the check of heights.
    """
    report = conversion.report
    if head.skipped:
        report.note(Message("convert.skipped", count=head.skipped))
    if not conversion.route.trust_from:
        _check_not_corrected_twice(head, conversion)
        _check_first_columns(head, conversion)
    _warn_of_stale_comments(head, conversion)
    # An untitled word between the coordinates and a decimal number may be a zone.
    if head.has_decimals(1) and not any(head.titled_heights.values()) and 0 not in head.titled_heights:
        heights.warn_if_zones(
            head.numbers(0), COORDINATES, conversion.source.zone, conversion.options, report
        )
    if trailing.repeats_zone and not conversion.target.zone:
        report.warn(Message("convert.zone_left", zone=conversion.source.zone), of_output=True)
    _inform_height_check(head, conversion)


def _inform_height_check(head: FileHead, conversion: Conversion) -> None:
    """Pass the file's captions and its columns of heights to the check of heights."""
    check = conversion.checks.heights
    if not head.header:
        check.record_captions(line for line in head.comments if not titles_after(line))
    for title in head.titled_heights.values():
        check.record_heights(title)
    if not head.titled_heights and (head.has_decimals(0) or head.has_decimals(1)):
        check.record_heights()


def _history(head: FileHead) -> str:
    """Return the text of the quoted headers, which names the grids of all earlier conversions.

    The lines that name sokuchi or the input file are left out.
    """
    quoted = (line for line in head.lines if line.startswith(out_header.QUOTED))
    return " ".join(line for line in quoted if "sokuchi" not in line and "入力ファイル" not in line)


def _warn_of_stale_comments(head: FileHead, conversion: Conversion) -> None:
    """Warn of comments that the conversion makes untrue, and of points that may be of a current epoch."""
    report = conversion.report
    if not head.header and not conversion.is_unnamed:
        for comment in head.comments:
            system_statements.warn_if_stale(
                statements.read(comment), comment, head.lines.index(comment) + 1, conversion
            )

    # Titles of the coordinates become wrong when metres turn into angles, or the reverse.
    if bool(conversion.source.zone) != bool(conversion.target.zone):
        for comment in head.comments:
            if titles_after_coordinates(comment) is not None:
                line = head.lines.index(comment) + 1
                report.warn(Message("table.stale_note", line=line, text=quote(comment)), of_output=True)

    is_epoch_known = (head.header and head.header.epoch) or conversion.route.epoch == Epoch.TO_REFERENCE
    if not is_epoch_known and (grid := _EPOCH_GRID.search(_history(head))):
        report.warn(Message("convert.maybe_current", grid=grid[0]))


def _check_not_corrected_twice(head: FileHead, conversion: Conversion) -> None:
    """Raise `SokuchiError` if the headers show that a grid of this conversion was applied already.

    Results corrected for an earthquake or an epoch keep their datum's name, so only a header shows it.
    """
    route, header = conversion.route, head.header
    if not header or not head.follows_header:
        return
    datums = list(Datum)
    is_to_older_datum = datums.index(conversion.target.datum) < datums.index(conversion.source.datum)
    undoes = route.reverse or route.epoch == "to-reference" or route.height_to == Height.ELEVATION_2011
    is_backward = is_to_older_datum or undoes

    # Only a grid that was applied in the same direction counts.
    named = header.grids if header.is_backward == is_backward else ""
    if not is_backward and not header.is_backward:
        named += " " + _history(head)
    applied = grid_names(named)
    for grid in (*route.grids, *route.kept):
        keeps_datum = grid.family.changes_epoch or grid.family in (Family.PATCH, Family.PATCH_HEIGHT)
        is_undone = grid.family.changes_epoch and header.epoch not in (None, route.epoch)
        if not keeps_datum or is_undone:
            continue
        if grid.name.lower() in applied and grid.title in conversion.transformer().grid_titles:
            raise SokuchiError("convert.corrected_already", grid=grid.name).offering(APPLY_AGAIN)


def _check_first_columns(head: FileHead, conversion: Conversion) -> None:
    """Warn if each line has its point twice, as the first pair may be an input and the second its result.

    Nothing is checked if a known header or the user says which pair to read. If a comment mentions 入力値 or
    計算値, `SokuchiError` is raised instead, to ask which pair is meant.
    """
    repeated = head.find_repeated_pair()
    if repeated is None or head.skipped or (head.header and head.header.skipped is not None):
        return
    if np.nanmedian(np.maximum(np.abs(head.north), np.abs(head.east))) < 2 * SAME_POINT:
        return  # any small number is near these
    label = Message("choice.later_pair", example=" ".join(head.words[0][repeated : repeated + 2]))
    use_later_pair = Choice(label, {"skip_columns": str(repeated + COORDINATES)})
    if any(re.search("入力値|計算値", line) for line in head.comments):
        raise SokuchiError("convert.echoed").offering(use_later_pair, trust_source(conversion.source))
    conversion.report.warn(Message("convert.second_pair"), use_later_pair)
