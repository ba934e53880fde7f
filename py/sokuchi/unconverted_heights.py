"""The warning for heights that pass through a conversion unchanged, where the user may not mean that."""

from sokuchi.codes import Vertical
from sokuchi.errors import Choice
from sokuchi.heights import Height
from sokuchi.messages import Message
from sokuchi.result import Caveat
from sokuchi.systems import Datum


def caveat(source: Datum, target: Datum, kind: str | None, wanted: Vertical | None) -> Caveat | None:
    """Return the warning for heights that are left unconverted, or None if that is harmless.

    It warns if the target states a kind of height and the input's is unknown, or if elevations go to or from
    JGD2024 without being revised. `kind` is that of the input heights, if it is known, and `wanted` is what
    the target's code states.
    """
    if wanted and wanted.kind and not kind:
        kinds = (Choice(Message(f"system.{height}"), {"height_from": height.value}) for height in Height)
        return Caveat(Message("system.heights_unknown", wanted=wanted.title), "warning", tuple(kinds))
    if (source, target).count(Datum.JGD2024) != 1 or target == Datum.WGS84:
        return None
    if source == Datum.JGD2024:
        old, new = Height.ELEVATION_2024, Height.ELEVATION_2011
    else:
        old, new = Height.ELEVATION_2011, Height.ELEVATION_2024
    if kind not in (None, old):
        return None
    revise = Choice(Message("choice.revise"), {"height_from": old.value, "height_to": new.value})
    return Caveat(Message("convert.heights_unrevised"), "warning", (revise,))
