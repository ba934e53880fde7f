"""What to say of heights that pass through a conversion as they are, where that may not be meant."""

from sokuchi.codes import Vertical
from sokuchi.errors import Choice
from sokuchi.heights import Height
from sokuchi.messages import Message
from sokuchi.result import Caveat
from sokuchi.systems import Datum


def caveat(source: Datum, target: Datum, kind: str | None, wanted: Vertical | None) -> Caveat | None:
    """`kind` is that of the heights, if it is known, and `wanted` what the target's code states."""
    if wanted and wanted.kind and not kind:
        kinds = (Choice(Message(f"system.{own}"), {"height_from": own.value}) for own in Height)
        return Caveat(Message("system.heights_unknown", wanted=wanted.title), "warning", tuple(kinds))
    if (source, target).count(Datum.JGD2024) != 1 or target == Datum.WGS84:
        return None
    old, new = (
        Height.ELEVATION_2024 if own == Datum.JGD2024 else Height.ELEVATION_2011 for own in (source, target)
    )
    if kind not in (None, old):
        return None
    revise = Choice(Message("choice.revise"), {"height_from": old.value, "height_to": new.value})
    return Caveat(Message("convert.heights_unrevised"), "warning", (revise,))
