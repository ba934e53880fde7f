"""The errors that the user can put right. Any other exception is a fault of ours."""

import errno
from dataclasses import dataclass
from enum import StrEnum
from typing import Self

from sokuchi.messages import Message


class SokuchiError(ValueError):
    """Bad input that the user can put right. `str()` gives the cause and the remedy in English.

    Args:
        key: The key of a message, such as "value.empty".
        **arguments: The values of that message's placeholders.

    Attributes:
        message: The wording. `message.text("ja")` is Japanese.
        choices: The answers that would let the job go on, if the error is a question.
        lines: The lines of the file that it concerns, counted from 1.

    >>> from sokuchi import System
    >>> try:
    ...     System.parse("tokyo:20")
    ... except SokuchiError as error:
    ...     print(error.code)
    system.unknown_zone
    """

    def __init__(self, key: str, /, **arguments: object) -> None:
        super().__init__(key)
        self.message = Message(key, **arguments)
        self.choices: tuple[Choice, ...] = ()
        self.lines: tuple[int, ...] = ()

    @classmethod
    def of(cls, message: Message) -> Self:
        """Return an error whose wording is this message."""
        return cls(message.key, **message.arguments)

    @property
    def code(self) -> str:
        """Return the stable name of the cause. The wording of the message may change."""
        return self.message.code

    def __str__(self) -> str:
        return self.message.text()

    def offering(self, *choices: "Choice") -> "SokuchiError":
        """Set the answers that this error offers, in place of any earlier ones, and return the error.

        An answer that sets options makes the error a question.
        """
        self.choices = choices
        return self

    def at_line(self, line: int) -> "SokuchiError":
        """Add a line number to this error's message and to its `lines`, in place, and return the error."""
        self.message = Message("file.at_line", line=line, cause=self.message)
        self.lines = (line,)
        return self

    def in_file(self, name: str) -> "SokuchiError":
        """Add a file's name to this error's message, in place, and return the error."""
        self.message = Message("file.in_file", name=name, cause=self.message)
        return self


def is_disk_failure(error: BaseException) -> bool:
    """Tell whether the system refused to read or write, as on a full disk. The file is then not to blame.

    A damaged file causes an OSError too, when it leads a reader to a position that cannot exist.
    """
    return isinstance(error, OSError) and error.errno not in (None, errno.EINVAL, errno.EOVERFLOW)


class GridMissingError(SokuchiError):
    """A grid that is normally bundled is not part of this copy. The error offers GSI's download page."""

    def __init__(self, grid: str, file: str) -> None:
        super().__init__("grid.not_bundled", file=file)
        self.grid = grid
        self.offering(
            download_from_gsi(GsiPage.TKY2JGD if grid == "tky2jgd" else GsiPage.GEOID, file.partition(" ")[0])
        )


@dataclass(frozen=True)
class Choice:
    """One answer to a question: a button on the page, or flags on the command line.

    `options` holds the options that the answer sets. An empty value is for the user to fill in. With a
    `link`, the answer is to download a grid from that address. `must_be_chosen` says that the user must then
    also select the grid for the job, and not only store it.
    """

    label: Message
    options: dict[str, str | bool]
    link: str = ""
    must_be_chosen: bool = False


class GsiPage(StrEnum):
    """The pages from which GSI's grids can be downloaded."""

    CORRECTIONS = "https://www.gsi.go.jp/sokuchikijun/sokuchikijun41012.html"
    EPOCHS = "https://www.gsi.go.jp/sokuchikijun/semidyna.html"
    TKY2JGD = "https://www.gsi.go.jp/sokuchikijun/tky2jgd_download.html"
    GEOID = "https://www.gsi.go.jp/buturisokuchi/grageo_reference.html"


def download_from_gsi(page: GsiPage, file: str, must_be_chosen: bool = False) -> Choice:
    """Return the choice that tells the user to download this file from one of GSI's pages."""
    return Choice(Message("choice.get", file=file), {}, page.value, must_be_chosen)
