"""Records of what was settled about a file, and why. `sokuchi inspect` prints them."""

from dataclasses import dataclass
from enum import StrEnum

from sokuchi.messages import Message


class Basis(StrEnum):
    """Where a decision comes from."""

    GIVEN = "given"  # the user chose it
    STATED = "stated"  # the file says so, or its format defines it
    DETECTED = "detected"  # the file's contents show it
    ASSUMED = "assumed"  # nothing shows it, so a convention or a default applies


@dataclass(frozen=True)
class Reason:
    """Why a decision was made: the kind of evidence, and a sentence that gives it."""

    basis: Basis
    message: Message

    @classmethod
    def stated(cls, message: Message) -> "Reason":
        return cls(Basis.STATED, message)

    @classmethod
    def detected(cls, message: Message) -> "Reason":
        return cls(Basis.DETECTED, message)

    @classmethod
    def assumed(cls, message: Message) -> "Reason":
        return cls(Basis.ASSUMED, message)


GIVEN = Reason(Basis.GIVEN, Message("reason.given"))


@dataclass(frozen=True)
class Decision:
    """One setting that was decided for a file, with the reason.

    Setting the option `option` to `value` would give the same result. `wording` describes the value to a
    person, where the value itself would not be clear.
    """

    option: str
    value: str
    reason: Reason
    wording: Message | str | None = None
