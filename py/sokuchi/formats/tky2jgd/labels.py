"""Reads a line's comment as elevation, number, name and kind, as in the commentary on article 14."""

import re
from collections.abc import Sequence

from sokuchi.notation import narrow
from sokuchi.pipeline.batches import Label
from sokuchi.tables.read.cell_kinds import is_missing_value
from sokuchi.tables.read.titles import ColumnRole, read_title

_KIND = re.compile(r"[1-4一二三四Ⅰ-Ⅳ][級等].{0,6}|.{0,4}(?:基準|三角|多角|図根|水準)点")
_HEIGHT_OR_PLACEHOLDER = re.compile(r"[-+△▲]?[\d.]+m?|[-*?]+|不明")
_STANDARD_ORDER = [ColumnRole.HEIGHT, ColumnRole.NUMBER, ColumnRole.NAME, ColumnRole.KIND]


def read_label(comment: str, titles: Sequence[str], height_place: int | None) -> Label:
    """Split the text after a line's coordinates into the point's number, name, kind and height.

    `titles` are the column titles for that text, if the file has any. `height_place` is the index of the
    height among its words, if known. If the words match the titles, the titles say what each word is.
    Otherwise that is guessed from the words themselves.

    Only half-width blanks separate the items, unless the comment starts with a full-width blank. A name may
    still contain blanks.
    """
    words = re.findall(r"[^\s,;]+" if comment.startswith("\u3000") else r"[^ \t\r\n,;]+", comment)
    roles = [role for role in (read_title(title).role for title in titles) if role is not ColumnRole.ZONE]
    height_title = _item_at(titles, height_place)
    surplus = len(words) - len(roles)
    # Words beyond the count of titles are taken to be parts of the name.
    if ColumnRole.NAME in roles and surplus > 0 and roles != _STANDARD_ORDER:
        name_words = slice(roles.index(ColumnRole.NAME), roles.index(ColumnRole.NAME) + surplus + 1)
        words[name_words] = [" ".join(words[name_words])]
    if not _matches_titles(words, roles):
        return _guess_label(words, height_place, height_title)
    by_role: dict[ColumnRole | None, str] = dict(zip(roles, words, strict=True))
    number, name, kind = (
        by_role.get(role, "") for role in (ColumnRole.NUMBER, ColumnRole.NAME, ColumnRole.KIND)
    )
    return Label(number, name, kind, _item_at(words, height_place), height_title)


def _item_at(items: Sequence[str], place: int | None) -> str:
    """Return the item at this index, or "" if the index is None or past the end."""
    return items[place] if place is not None and place < len(items) else ""


def _matches_titles(words: list[str], roles: Sequence[ColumnRole | None]) -> bool:
    """Return whether the column titles, given as `roles`, can be used to identify a line's words.

    There must be one word for each title, and a title for the point's number or name. If the titles are the
    standard height, number, name and kind, the last word must also be a class from 1 to 4, as a bare digit.
    """
    if len(words) != len(roles) or not set(roles) & {ColumnRole.NUMBER, ColumnRole.NAME}:
        return False
    return roles != _STANDARD_ORDER or narrow(words[-1]) in ("1", "2", "3", "4")


def _guess_label(words: list[str], height_place: int | None, height_title: str) -> Label:
    """Guess from their form which words are the height, number, name and kind. Any of them may be missing."""
    kind = height = number = ""
    if len(words) > 1 and _KIND.fullmatch(narrow(words[-1])):
        kind, words = words[-1], words[:-1]
    place = height_place
    if place is None:
        place = 0 if _starts_with_height(words) else len(words)
    if place < len(words) and _HEIGHT_OR_PLACEHOLDER.fullmatch(narrow(words[place])):
        height, words = words[place], words[place + 1 :]
    if words and (narrow(words[0]).isdecimal() or (len(words) > 1 and _has_digit(words[0]))):
        number, words = words[0], words[1:]
    return Label(number, " ".join(words), kind, height, height_title)


def _has_digit(word: str) -> bool:
    return bool(re.search(r"\d", narrow(word)))


def _starts_with_height(words: list[str]) -> bool:
    """Return whether the first word is a height, or a placeholder for a missing height.

    A placeholder or a word with a decimal point always counts. Any other word counts only if at least two
    words follow it, and the next word has a digit and so can be the point's number.
    """
    return bool(words) and (
        "." in narrow(words[0]) or is_missing_value(words[0]) or (len(words) > 2 and _has_digit(words[1]))
    )
