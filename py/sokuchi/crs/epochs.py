"""Decides whether coordinates are of the current epoch (今期) or of the reference epoch (元期)."""

import re
from collections.abc import Iterable

from sokuchi.chain import Epoch
from sokuchi.choices import APPLY_AGAIN
from sokuchi.crs.evidence import CurrentEpoch
from sokuchi.diagnostics import Diagnostic, Severity
from sokuchi.errors import SokuchiError
from sokuchi.messages import Message, quote
from sokuchi.notation import narrow
from sokuchi.options import Route

_EPOCHS = {"今期": Epoch.TO_CURRENT, "元期": Epoch.TO_REFERENCE}
# 今期 also means "this term", as in 今期予算, so it counts only by itself or before a word for coordinates.
_CURRENT = re.compile(r"今期(?=の?(?:座標|成果|[緯経]度|[XYBL])|[\W_]|$)")
_EPOCH_ALONE = re.compile("[(（]?(今期|元期)(?:の?座標|成果)?[)）]?")


def is_mentioned(text: str) -> bool:
    """Tell whether the text contains 今期 or 元期."""
    return any(word in text for word in _EPOCHS)


def named_in_row(cells: Iterable[str]) -> Epoch | None:
    """Find a cell that holds only the name of an epoch, such as 今期 or 元期座標.

    Return `Epoch.TO_CURRENT` for 今期, `Epoch.TO_REFERENCE` for 元期, or None if there is no such cell.
    """
    for text in cells:
        if found := _EPOCH_ALONE.fullmatch(text.strip()):
            return _EPOCHS[found[1]]
    return None


def current_in(descriptions: Iterable[str]) -> CurrentEpoch | None:
    """Find the title or caption which says that the coordinates are of the current epoch, if there is one.

    If any description names 元期, the result is None: naming both epochs only tells how the coordinates were
    computed.
    """
    texts = list(descriptions)
    if any("元期" in text for text in texts):
        return None
    return next((CurrentEpoch(text.strip("# ")) for text in texts if _CURRENT.search(narrow(text))), None)


def resolve(current: CurrentEpoch | None, route: Route) -> tuple[Epoch | None, list[Diagnostic]]:
    """Return the epoch that the converted coordinates will have, and any warnings.

    `Epoch.TO_CURRENT` stands for the current epoch, and `Epoch.TO_REFERENCE` for the reference epoch.
    `current` is the file's statement, if any, that it is of the current epoch.

    The epoch that the route asks for comes first. Without one, the file's statement applies unless the user
    overrules the file, and otherwise the epoch is None. Raise a question if a file of the current epoch is to
    be converted to the current epoch again.
    """
    requested = Epoch(route.epoch) if route.epoch else None
    if not current:
        return requested, []
    text = quote(current.text)
    if requested == Epoch.TO_REFERENCE:
        outdated = Diagnostic(Severity.WARNING, Message("convert.current_no_more", text=text), of_output=True)
        return requested, [outdated] if current.stays_in_output else []
    if route.trust_from:
        return requested, []
    if requested:
        raise SokuchiError("convert.current_already", text=text).offering(APPLY_AGAIN)
    return Epoch.TO_CURRENT, [Diagnostic.warning(Message("convert.current_stays", text=text))]
