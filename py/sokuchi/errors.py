"""The errors that the user can put right. Any other exception is a fault of ours."""

import errno
from dataclasses import dataclass
from enum import StrEnum
from typing import Self

from sokuchi.messages import Message


class SokuchiError(ValueError):
    """Bad input. `message` names the cause and the remedy; `str()` gives it in English."""

    def __init__(self, key: str, /, **arguments: object) -> None:
        super().__init__(key)
        self.message = Message(key, **arguments)
        self.choices: tuple[Choice, ...] = ()
        self.lines: tuple[int, ...] = ()

    @classmethod
    def of(cls, message: Message) -> Self:
        return cls(message.key, **message.arguments)

    @property
    def code(self) -> str:
        """The stable name of the cause. The wording of the message may change."""
        return self.message.code

    def __str__(self) -> str:
        return self.message.text()

    def offering(self, *choices: "Choice") -> "SokuchiError":
        """Make this error a question, with the answers that would let the job go on."""
        self.choices = choices
        return self

    def at_line(self, line: int) -> "SokuchiError":
        self.message = Message("file.at_line", line=line, cause=self.message)
        self.lines = (line,)
        return self

    def in_file(self, name: str) -> "SokuchiError":
        self.message = Message("file.in_file", name=name, cause=self.message)
        return self


def is_disk_failure(error: BaseException) -> bool:
    """Tell whether the system refused to read or write, as on a full disk. The file is then not to blame.

    A damaged file causes an OSError too, when it leads a reader to a position that cannot exist.
    """
    return isinstance(error, OSError) and error.errno not in (None, errno.EINVAL, errno.EOVERFLOW)


class GridMissingError(SokuchiError):
    """A grid that is normally bundled is not part of this copy."""

    def __init__(self, grid: str, file: str) -> None:
        super().__init__("grid.not_bundled", file=file)
        self.grid = grid
        self.offering(
            from_gsi(GsiPage.TKY2JGD if grid == "tky2jgd" else GsiPage.GEOID, file.partition(" ")[0])
        )


@dataclass(frozen=True)
class Choice:
    """One answer to a question: a button on the page, flags on the command line.

    An empty option is for the user to fill in. With a `link`, the answer is a grid to be got from there, and
    `must_be_chosen` says that having it is not enough.
    """

    label: Message
    options: dict[str, str | bool]
    link: str = ""
    must_be_chosen: bool = False


class GsiPage(StrEnum):
    """Where GSI hands out its grids."""

    CORRECTIONS = "https://www.gsi.go.jp/sokuchikijun/sokuchikijun41012.html"
    EPOCHS = "https://www.gsi.go.jp/sokuchikijun/semidyna.html"
    TKY2JGD = "https://www.gsi.go.jp/sokuchikijun/tky2jgd_download.html"
    GEOID = "https://www.gsi.go.jp/buturisokuchi/grageo_reference.html"


def from_gsi(page: GsiPage, file: str, must_be_chosen: bool = False) -> Choice:
    return Choice(Message("choice.get", file=file), {}, page.value, must_be_chosen)
