"""`--help` in the language of `--lang`. Each English text is its own key in `help.ja.toml`."""

import argparse
import copy
import re
import tomllib
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

from sokuchi.messages import LANGUAGES

_language = ContextVar("language", default="en")


@cache
def japanese() -> dict[str, str]:
    """Return the Japanese help texts, keyed by the English ones."""
    return tomllib.loads(Path(__file__).with_name("help.ja.toml").read_text(encoding="utf-8"))


def _translate(text: str | None) -> str | None:
    """Return the Japanese for a help text, or the text itself if there is no translation."""
    return japanese().get(" ".join(text.split()), text) if text else text


def extract_language(words: Sequence[str]) -> tuple[list[str], str | None]:
    """Return the arguments without `--lang`, and the language that the last `--lang` gave, or None.

    It is taken out before parsing so that it may stand anywhere, even after `--help`.
    """
    rest, language = list(words), None
    for index in reversed(range(rest.index("--") if "--" in rest else len(rest))):
        flag, _, value = rest[index].partition("=")
        given = value or "".join(rest[index + 1 : index + 2])
        if flag == "--lang" and given in LANGUAGES:
            language = language or given  # the loop runs backwards, so the last one is met first
            word_count = 1 if value else 2  # --lang=ja, or --lang ja
            del rest[index : index + word_count]
    return rest, language


@contextmanager
def use_language(language: str) -> Iterator[None]:
    """Make help appear in this language within the `with` block."""
    token = _language.set(language)
    try:
        yield
    finally:
        _language.reset(token)


def _wrap_japanese(text: str, width: int) -> list[str]:
    """Break a text into lines of at most `width` terminal columns.

    Japanese has no spaces to break at, and its characters take two columns. A line may break anywhere except
    within an ASCII word or before closing punctuation.
    """
    lines, used = [""], 0
    for word in re.findall(r"[!-~]+[、。）」]*|.[、。）」]*", text):
        size = sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in word)
        if used + size > width:
            lines.append("")
            used = 0
        lines[-1] += word
        used += size
    return [line.strip() for line in lines]


class _JapaneseFormatter(argparse.HelpFormatter):
    """A help formatter that translates each text into Japanese and wraps it accordingly."""

    def start_section(self, heading: str | None) -> None:
        super().start_section(_translate(heading))

    def add_text(self, text: str | None) -> None:
        super().add_text(_translate(text))

    def add_usage(self, usage: Any, actions: Any, groups: Any, prefix: str | None = None) -> None:
        super().add_usage(usage, actions, groups, prefix or f"{_translate('usage')}: ")

    def _format_action(self, action: argparse.Action) -> str:
        action = copy.copy(action)
        action.help = _translate(action.help)
        return super()._format_action(action)

    def _split_lines(self, text: str, width: int) -> list[str]:
        return _wrap_japanese(text, width)

    def _fill_text(self, text: str, width: int, indent: str) -> str:
        return "\n".join(indent + line for line in _wrap_japanese(text, width - len(indent)))


class Parser(argparse.ArgumentParser):
    """An argument parser whose help is in the language that `use_language` has set."""

    def format_help(self) -> str:
        if _language.get() == "ja":
            self.formatter_class = _JapaneseFormatter
        return super().format_help()
