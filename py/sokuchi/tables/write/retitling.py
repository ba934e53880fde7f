"""Keeps titles and captions true when the numbers under them change."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial

from sokuchi.crs import statements
from sokuchi.crs.evidence import Statement
from sokuchi.messages import Message, quote
from sokuchi.notation import narrow
from sokuchi.pipeline.conversion import Conversion
from sokuchi.systems import Datum, System
from sokuchi.tables.blocks import Place, Row, cell
from sokuchi.tables.detect import system_statements
from sokuchi.tables.detect.column_mapping import PositionLayout
from sokuchi.tables.detect.layout import Layout
from sokuchi.tables.detect.outline import Outline
from sokuchi.tables.read import cell_kinds, comments, titles
from sokuchi.tables.read.compound import Span, splice
from sokuchi.tables.read.titles import AXES, BRACKETS, PAIRS, WORDS, ColumnRole, read_title
from sokuchi.tables.rows import row_systems
from sokuchi.tables.rows.pairs import CoordinatePair

Change = Callable[[str], str]  # from a title's old text to its new one

_PLANE_WORDS = re.compile(
    r"平面直角座標系?|(?:平面|直角|XY)座標|^XY$|(?i:plane(?: rectangular)? coordinates?)"
)
_ANGLE_WORDS = re.compile(
    r"60進|緯度[・,/ ]?経度|経度[・,/ ]?緯度|経緯度|緯経度|(?i:lat[_/ ]?lo?ng?|lo?ng?[_/ ]?lat)(?![a-z])"
)
_UNIT_SUFFIX = re.compile(
    r"[ _](?:[kcm]?m|deg(?:rees?)?|dd|dms|sec|ms|度|秒|度分秒)$|[ _]?(?:10|60|十)進[法数]?", re.IGNORECASE
)
_KIND_OF_HEIGHT = re.compile(
    r"標高|楕円体高|(?i:(?:ellipsoid(?:al)?[ _]?)?height|elevation|ellipsoid(?:al)?|^[hz](?![a-z]))"
)
_YEAR_OF_HEIGHT = re.compile(r"[(（](?:測地成果|JGD)?20(?:11|24)[)）]|[ _]?(?:測地成果|JGD)?20(?:11|24)")
_AXIS_LETTER = re.compile(r"(?i)^[xy]_?|_?[xy]$")  # of xmin, which leaves min
_GEOGRAPHIC_DEFINITION = re.compile(r"(?<![,\w])GEOGC(?:S|RS)\[")
_CELL_BREAK = "\x1f"  # joins a caption's cells while they are rewritten as one text


def column_title(name: str, outline: Outline) -> str:
    """Return the title with the message key `column.<name>`, in the language of the table's own titles."""
    existing = "".join(cell(outline.rows[row], column) for places in outline.pieces for row, column in places)
    return Message(f"column.{name}").text("en" if existing.isascii() else "ja")


def axis_titles(to_plane: bool, outline: Outline) -> list[str]:
    """Return the titles for north and east: X and Y, or latitude and longitude."""
    return [column_title(name, outline) for name in (("x", "y") if to_plane else ("latitude", "longitude"))]


class Retitler:
    """Rewrites the header and captions of a table, and notes each change in the report.

    `pairs` are those whose cells are replaced, and `height` is a column whose heights change their kind.
    """

    def __init__(
        self, layout: Layout, pairs: list[CoordinatePair], height: int | None, conversion: Conversion
    ) -> None:
        self._layout, self._outline, self._conversion = layout, layout.outline, conversion
        self._pairs, self._keyed_captions = pairs, system_statements.keyed_captions(layout.outline)
        self._changes: dict[Place, Change] = {}  # by header cell
        self._captions = set(system_statements.captions(layout.outline) if pairs else ())
        for pair in pairs:
            self._register_changes(pair)
        if height is not None:
            title = column_title(str(conversion.route.height_to), self._outline)
            self._changes |= {
                place: partial(_retitle_height, title)
                for place in self._outline.places(height)
                if place[0] == self._outline.header
            }
        self._keep_titles_apart()
        for (row, column), change in self._changes.items():
            self._note_change(self._outline.rows[row][column], change(self._outline.rows[row][column]))

    def _note_change(self, old: str, new: str) -> None:
        """Note in the report that a title or caption was rewritten, if it differs."""
        if new != old:
            self._conversion.report.note(Message("table.renamed", old=quote(old), new=quote(new)))

    def _keep_titles_apart(self) -> None:
        """Add suffixes so that the rewritten column titles stay unique.

        If two new titles are the same, each gets the rest of its original title, such as the min of xmin. If
        a new title equals that of an unchanged column, every rewritten title gets the target system's name.
        """
        header = self._outline.header
        other_titles = dict(enumerate(self._outline.rows[header])) if header is not None else {}
        changes = {place: change for place, change in self._changes.items() if place[0] == header}
        old = {place: other_titles.pop(place[1]) for place in changes}
        new_counts = Counter(change(old[place]) for place, change in changes.items())
        for place, change in list(changes.items()):
            title, rest = change(old[place]), _AXIS_LETTER.sub("", old[place].strip(), count=1)
            if title != old[place] and new_counts[title] > 1 and rest:
                self._changes[place] = changes[place] = partial(_change_and_suffix, change, "_" + rest)
        if (new_counts.keys() - set(old.values())) & set(other_titles.values()):
            system = "_" + str(self._conversion.target).replace(":", "_")
            self._changes |= {
                place: partial(_change_and_suffix, change, system) for place, change in changes.items()
            }

    def _register_changes(self, pair: CoordinatePair) -> None:
        """Register the change for each header cell over a pair's columns."""
        mapping = pair.mapping
        for column in mapping.columns:
            axis = int(column in mapping.east) if mapping.shape is PositionLayout.COLUMNS else None
            is_named = self._outline.title(column).role is not None
            for place in self._outline.places(column):
                replaces = not is_named and axis is not None and place[0] == self._outline.header
                self._changes.setdefault(place, partial(self._retitle, pair, axis, replaces))

    def _retitle(self, pair: CoordinatePair, axis: int | None, replaces: bool, text: str) -> str:
        """Rewrite one header cell to show the unit, axis and system of the converted numbers.

        `axis` is 0 for north, 1 for east, or None for a column that holds both. `replaces` says that the
        input title names no axis. The whole title is then replaced when angles become plane coordinates or
        the reverse.
        """
        style = pair.style
        if style.changes_kind or style.changes_notation:
            text = _without_units(text) if not titles.is_unit(text) else self._new_unit(text, pair)
        if style.changes_kind and not titles.is_unit(text):
            names = axis_titles(style.to_plane, self._outline)
            text = names[axis or 0] if replaces else self._rename_axes(text, names, axis, style.to_plane)
        if self._conversion.is_unnamed:
            return text
        return self._replace_word_for_old(statements.restate(text, self._target_of(pair), terse=True))

    def _target_of(self, pair: CoordinatePair) -> System:
        """Return the system that a pair's new numbers are in."""
        target = self._conversion.target
        return target.in_zone((target.zone or self._conversion.source.zone) if pair.style.to_plane else None)

    def _new_unit(self, text: str, pair: CoordinatePair) -> str:
        """Return the new text for a header cell that holds only a unit, in brackets if the old one was."""
        style = pair.style
        if style.to_plane:
            unit = "m"
        elif style.new_notation:
            unit = style.new_notation.value
        else:
            unit = column_title("degrees", self._outline)
        return f"({unit})" if BRACKETS.search(narrow(text)) else unit

    def _rename_axes(self, text: str, names: list[str], axis: int | None, to_plane: bool) -> str:
        """Return a title with its words for the old axes replaced by `names`, the new north and east.

        `axis` is None for a cell that holds both coordinates.
        """
        found = _axis_words(text)
        old_kind = (_ANGLE_WORDS if to_plane else _PLANE_WORDS).search(narrow(text))
        if axis is not None and found and read_title(text).role in AXES:
            changes = [(span, "" if number else names[axis]) for number, (span, _) in enumerate(found)]
            if old_kind and all(span[0] >= old_kind.end() for span, _ in found):
                changes.append((old_kind.span(), ""))
            # Tidy up the empty brackets and the separators that are left.
            return re.sub(r"[(（\[]\s*[)）\]]|[/／_ ]+(?=$|[(（])", "", splice(text, changes)).lstrip("_")
        if axis is None and len(found) == 2:
            north_roles = [north for north, _ in PAIRS]
            return splice(
                text, [(span, names[0] if role in north_roles else names[1]) for span, role in found]
            )
        if old_kind:
            return splice(
                text, [(old_kind.span(), column_title("plane" if to_plane else "angles", self._outline))]
            )
        return text

    def _replace_word_for_old(self, text: str) -> str:
        """Return a title such as 旧X with its "old" replaced by "new", if the target datum is newer.

        If another column is titled as new already, the datum's name is used instead.
        """
        conversion, old = self._conversion, titles.OLD.search(narrow(text))
        if not old or conversion.target.datum.generation <= conversion.source.datum.generation:
            return text
        others = map(self._outline.title, self._layout.sample.indexes)
        is_taken = any(title.is_new or title.stated.datums - {Datum.TOKYO} for title in others)
        new = "new" if old[0].isascii() else "新"
        if is_taken:
            new = conversion.target.datum.upper() + ("" if old.start() else "_")
        return splice(text, [(old.span(), new)])

    def of_header(self, row: Row, place: int | None) -> Iterator[tuple[int, str]]:
        """Yield the column and the new text of each cell that changes in a header row.

        `place` is the row's index, or None for a header that is repeated further down.
        """
        for (header_row, column), change in self._changes.items():
            text = cell(row, column)
            if place is None:
                is_same = text.strip() == self._outline.rows[header_row][column].strip()
            else:
                is_same = header_row == place
            if is_same and (new := change(text)) != text:
                yield column, new

    def of_caption(self, row: Row, place: int, line: int) -> Iterator[tuple[int, str]]:
        """Yield the column and the new text of each cell that changes in a caption.

        Comments are never rewritten. A comment or an unchanged caption gets a warning if the conversion makes
        it untrue.
        """
        conversion = self._conversion
        if place not in self._captions or conversion.is_unnamed:
            return
        columns = system_statements.caption_cells(self._outline, place)
        old = [row[column] for column in columns]
        if self._names_old_kind(" ".join(old)) or self._has_datum_code(old):
            conversion.report.warn(
                Message("table.stale_note", line=line, text=quote(" ".join(old))), of_output=True
            )
        new = old
        if not comments.is_comment(row):
            new = self._restate_caption(
                old, [self._keyed_captions.get((place, column)) for column in columns]
            )
        if new == old:
            for pair in self._pairs:
                heading = system_statements.heading(self._outline, place, pair.mapping.north[0])
                system_statements.warn_if_stale(statements.read(heading), heading, line, conversion)
            system_statements.warn_if_stale(*system_statements.of_row(old)[:2], line, conversion)
            return
        self._note_change(" ".join(old), " ".join(new))
        yield from (
            (column, text) for column, was, text in zip(columns, old, new, strict=True) if text != was
        )

    def _names_old_kind(self, text: str) -> bool:
        """Tell whether a caption mentions latitude and longitude, although they become plane coordinates."""
        style = self._pairs[0].style
        names_angles = _ANGLE_WORDS.search(narrow(text)) or _GEOGRAPHIC_DEFINITION.search(text)
        return style.changes_kind and style.to_plane and bool(names_angles)

    def _has_datum_code(self, cells: list[str]) -> bool:
        """Tell whether the datum changes and a caption gives it by a private code, as in 測地系 | 1."""
        source, target = self._conversion.source, self._conversion.target
        return source.datum.horizontal != target.datum.horizontal and any(
            read_title(key).role is ColumnRole.DATUM
            and cell_kinds.is_number(value)
            and not system_statements.datum_in(value)
            for key, value in itertools.pairwise(cells)
        )

    def _restate_caption(self, old: list[str], keyed: list[Statement | None]) -> list[str]:
        """Return a caption's cells rewritten for the target system.

        They are returned unchanged if that cannot be done cell for cell. `keyed` has, for each cell, the
        statement that it makes as the value of a key, or None.
        """
        target, zones = self._conversion.target, statements.read(" ".join(old)).zones
        revised = self._conversion.route.revises_elevations
        keeps_zone = not target.zone and (self._layout.zone is not None or self._layout.main.geographic)
        target = target.in_zone(min(zones)) if keeps_zone and len(zones) == 1 else target
        new = statements.restate(_CELL_BREAK.join(old), target, revised=revised).split(_CELL_BREAK)
        if len(new) != len(old) or (self._outline.spaced and not all(new)):
            return old
        for index, statement in enumerate(keyed):
            if statement and statement.stated.datums:
                new[index] = row_systems.datum_cell(new[index], target, revised) or new[index]
            elif statement and statement.stated.zones and not keeps_zone:
                new[index] = (row_systems.zone_cell(new[index], target) or new[index]) if target.zone else "-"
        return new


def _retitle_height(new: str, old: str) -> str:
    """Rewrite the title `old` of a height column so that it names the kind of height `new`.

    For example, 地盤高(cm) becomes 地盤高_標高2024(cm).
    """
    old = _YEAR_OF_HEIGHT.sub("", old)
    if _KIND_OF_HEIGHT.search(old):
        # The first word for a kind is replaced, and any others are dropped.
        marked = _KIND_OF_HEIGHT.sub("\0", old, count=1)
        return _KIND_OF_HEIGHT.sub("", marked).replace("\0", new).replace("()", "")
    name = re.split(r"[(（\[]", old)[0].rstrip()
    return f"{name}_{new}".lstrip("_") + old[len(name) :]


def _change_and_suffix(change: Change, suffix: str, text: str) -> str:
    """Apply a change to a title, and append a suffix."""
    return change(text) + suffix


def _axis_words(text: str) -> list[tuple[Span, ColumnRole]]:
    """Return the span and the role of each word for an axis in a title, from left to right.

    Each piece between brackets is searched as if it stood alone.
    """
    found: dict[Span, ColumnRole] = {}
    for piece in re.finditer(r"[^\s#%;()\[\]【】][^()\[\]【】]*(?<!\s)", narrow(text)):
        for role in AXES:
            for match in WORDS[role].finditer(piece[0]):
                span = (piece.start() + match.start(), piece.start() + match.end())
                if not any(span[0] < end and start < span[1] for start, end in found):
                    found[span] = role
    return sorted(found.items(), key=lambda item: item[0])


def _without_units(text: str) -> str:
    """Return a title without its units and notation, whether in brackets or as a suffix."""

    def is_about_units(inside: str) -> bool:
        notation = any(pattern.search(inside) for pattern in titles.NOTATION_WORDS.values())
        return (
            titles.is_unit(inside) or notation or bool(titles.UNIT.fullmatch(inside))
        ) and not statements.read(inside, terse=True)

    text = splice(
        text, [(match.span(), "") for match in BRACKETS.finditer(narrow(text)) if is_about_units(match[1])]
    )
    text = splice(text, [(match.span(), "") for match in _UNIT_SUFFIX.finditer(narrow(text))])
    return text.rstrip() or text
