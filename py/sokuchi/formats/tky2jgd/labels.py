"""A line's comment as the commentary on article 14 has it: elevation, number, name and kind."""

import re
from collections.abc import Sequence

from sokuchi.notation import narrow
from sokuchi.pipeline.batches import Label
from sokuchi.tables.read.titles import Role, read_title
from sokuchi.tables.read.words import says_no_value

_KIND = re.compile(r"[1-4一二三四Ⅰ-Ⅳ][級等].{0,6}|.{0,4}(?:基準|三角|多角|図根|水準)点")
_STANDARD_ORDER = [Role.HEIGHT, Role.NUMBER, Role.NAME, Role.KIND]


def read_label(comment: str, titles: Sequence[str], height_place: int | None) -> Label:
    """Only half-width blanks part the items, unless the line uses none. A name may still have some."""
    words = re.findall(r"[^\s,;]+" if comment.startswith("\u3000") else r"[^ \t\r\n,;]+", comment)
    roles = [role for role in (read_title(title).role for title in titles) if role is not Role.ZONE]
    title = titles[height_place] if height_place is not None and height_place < len(titles) else ""
    if Role.NAME in roles and (surplus := len(words) - len(roles)) > 0 and roles != _STANDARD_ORDER:
        parts = slice(roles.index(Role.NAME), roles.index(Role.NAME) + surplus + 1)
        words[parts] = [" ".join(words[parts])]
    ends_in_class = bool(words) and narrow(words[-1]) in tuple("1234")
    if (
        len(words) == len(roles)
        and (roles != _STANDARD_ORDER or ends_in_class)
        and set(roles) & {Role.NUMBER, Role.NAME}
    ):
        named: dict[Role | None, str] = dict(zip(roles, words, strict=True))
        height = words[height_place] if height_place is not None and height_place < len(words) else ""
        number, name, kind = (named.get(role, "") for role in _STANDARD_ORDER[1:])
        return Label(number, name, kind, height, title)

    kind = words.pop() if len(words) > 1 and _KIND.fullmatch(narrow(words[-1])) else ""
    place = height_place if height_place is not None else 0 if _starts_with_height(words) else len(words)
    has_height = place < len(words) and re.fullmatch(r"[-+△▲]?[\d.]+m?|[-*?]+|不明", narrow(words[place]))
    height, words = (words[place], words[place + 1 :]) if has_height else ("", words)
    has_number = words and (narrow(words[0]).isdecimal() or (len(words) > 1 and _has_digit(words[0])))
    return Label(words[0] if has_number else "", " ".join(words[bool(has_number) :]), kind, height, title)


def _has_digit(word: str) -> bool:
    return bool(re.search(r"\d", narrow(word)))


def _starts_with_height(words: list[str]) -> bool:
    """A whole number is the point's own, unless that follows too."""
    return bool(words) and (
        "." in narrow(words[0]) or says_no_value(words[0]) or (len(words) > 2 and _has_digit(words[1]))
    )
