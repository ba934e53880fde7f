"""The kinds of refusal that other code must tell apart, for instance to try another sheet or delimiter."""

from sokuchi.errors import SokuchiError
from sokuchi.messages import Message


class NoCoordinatesError(SokuchiError):
    """Nothing like a coordinate was found. In a zip, such a file may be an attachment, such as a readme."""


class DocumentError(NoCoordinatesError):
    """The file is a photo, a PDF or another document that is not looked into."""


class IndexOnlyError(NoCoordinatesError):
    """A DM file holds only an index of sheets."""


class NothingConvertedError(SokuchiError):
    """The file has points, but every one of them failed."""


class LayoutError(SokuchiError):
    """A table's coordinates were not found. Another delimiter, or another sheet, may have them."""


class NoColumnsError(LayoutError, NoCoordinatesError):
    """No columns of a table look like coordinates."""


class UnsureColumnsError(LayoutError):
    """Some columns could be coordinates, but nothing shows that they are."""


class TransposedError(LayoutError):
    """The coordinates run along the rows, with one point in each column."""


class DecimalMarkError(SokuchiError):
    """The commas in a table's numbers could be decimal marks or thousands separators."""


class CannotOverwrite(Message):
    """The message for a row that fails because its cells cannot be replaced. `--append` would convert it."""
