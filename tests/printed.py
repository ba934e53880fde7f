"""Helpers that let a test look for a diagnostic by its code, so that its wording can change."""

import re
import string
from contextlib import contextmanager
from functools import cache

import pytest

from helpers import ROOT
from sokuchi.errors import SokuchiError
from sokuchi.messages import LANGUAGES, Message, Name, topic


@cache
def _wordings_by_code():
    """Return a dict from each message code to regular expressions that match its texts in every language."""
    found = {}
    for path in (ROOT / "py/sokuchi/messages").glob("*.toml"):
        for name, entry in topic(path.stem).items():
            for language in LANGUAGES:
                pieces = [re.escape(text) for text, *_ in string.Formatter().parse(entry[language])]
                code = entry.get("code", f"{path.stem}.{name}")
                found.setdefault(code, []).append(".*?".join(filter(None, pieces)))
    return found


def codes_within(value):
    """Return the codes of a message and of the messages that it quotes, such as the cause of a failure."""
    if isinstance(value, Message) and not isinstance(value, Name):
        return {value.code} | codes_within(tuple(value.arguments.values()))
    if isinstance(value, tuple | list):
        return set().union(*map(codes_within, value))
    return set()


class Printed(str):
    """Printed text in which `in` finds message codes, such as "convert.empty", as well as words.

    A code is looked up in `messages`, the message objects that were printed. If they are not given, the text
    is searched for that code's current wording.
    """

    def __new__(cls, text, messages=None):
        printed = super().__new__(cls, text)
        printed.codes = None if messages is None else codes_within(messages)
        return printed

    def __contains__(self, wanted):
        if wanted not in _wordings_by_code():
            return super().__contains__(wanted)
        if self.codes is not None:
            return wanted in self.codes
        return any(re.search(pattern, self) for pattern in _wordings_by_code()[wanted])


def has_diagnostic(text, cause):
    """Tell whether a text has the diagnostic with this code, or matches this pattern."""
    return cause in (text if isinstance(text, Printed) else Printed(text)) or bool(re.search(cause, text))


@contextmanager
def expect_refusal(cause):
    """Expect a SokuchiError with this code, or whose message matches this pattern."""
    with pytest.raises(SokuchiError) as refusal:
        yield refusal
    message = Printed(str(refusal.value), [refusal.value.message])
    assert has_diagnostic(message, cause), message
