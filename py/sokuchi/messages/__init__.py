"""Everything the library says, in English and Japanese.

A message is a key and its arguments, so that it can be rendered later in either language. The key
`grid.damaged` is the table `[damaged]` of `grid.toml` in this folder.

A message also has a code, by which programs know its cause. That is its key, unless its table says otherwise:
`code` gives several wordings one code, or keeps a released code when a key is renamed, and `code_from` names
the argument that holds the real cause, for a message that only adds a place or a count to another.
"""

import tomllib
from functools import cache
from pathlib import Path

LANGUAGES = ("en", "ja")
_LIST_SEPARATOR = {"en": ", ", "ja": "、"}
_LONGEST_QUOTE = 60


@cache
def topic(name: str) -> dict[str, dict[str, str]]:
    """Load one file of messages, and return it as message name → language → template."""
    return tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8"))


class Message:
    """A sentence not yet put into a language. Arguments may be messages, or tuples of them.

    >>> Message("status.ok").text("ja")
    '変換済み'
    """

    __slots__ = ("arguments", "key")

    def __init__(self, key: str, /, **arguments: object) -> None:
        self.key = key
        self.arguments = arguments

    @property
    def code(self) -> str:
        """Return the stable name of the cause that this message describes.

        >>> Message("file.at_line", line=3, cause=Message("convert.empty")).code
        'convert.empty'
        """
        file, name = self.key.split(".")
        entry = topic(file)[name]
        cause = self.arguments.get(entry.get("code_from", ""))
        if isinstance(cause, tuple):
            cause = cause[0]
        return cause.code if isinstance(cause, Message) else entry.get("code", self.key)

    def text(self, language: str = "en") -> str:
        """Return the message in a language, "en" or "ja"."""
        file, name = self.key.split(".")
        rendered = {label: _render_argument(value, language) for label, value in self.arguments.items()}
        return topic(file)[name][language].format(**rendered)

    def __str__(self) -> str:
        return self.text()

    def __repr__(self) -> str:
        return f"<Message {self.text()!r}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Message) and (self.key, self.arguments) == (other.key, other.arguments)

    def __hash__(self) -> int:
        return hash(self.key)


class Name(Message):
    """Words that come from a data file, in each language: `Name("event", en=…, ja=…)`."""

    __slots__ = ()

    def text(self, language: str = "en") -> str:
        return str(self.arguments[language])


def _render_argument(value: object, language: str) -> object:
    """Put a message or a tuple into words in this language. Return any other argument unchanged."""
    if isinstance(value, Message):
        return value.text(language)
    if isinstance(value, tuple):
        return _LIST_SEPARATOR[language].join(str(_render_argument(item, language)) for item in value)
    return value


def quote(text: str) -> str:
    """Return a piece of the user's text, made short and printable enough to stand inside a message."""
    text = text.strip()
    short = text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…"
    return "".join(c if c.isprintable() else _replace_unprintable(c) for c in short)


def _replace_unprintable(character: str) -> str:
    """Return a blank for white space, and "�" for anything else. A full-width space stays."""
    if character == "\u3000":
        return character
    return " " if character.isspace() else "�"
