"""The check that all XML passes before it is read."""

from collections.abc import Iterable
from xml.parsers import expat

from sokuchi import limits
from sokuchi.errors import SokuchiError


def check_xml(chunks: Iterable[str] | Iterable[bytes], may_be_deep: bool = True) -> None:
    """Raise if XML is malformed, is nested too deeply, or has a DTD and so could define entities.

    If `may_be_deep` is False, the depth is not checked, which saves most of the time.
    """
    parser = expat.ParserCreate()
    depth = 0

    def refuse_dtd(*_: object) -> None:
        raise SokuchiError("file.xml_dtd").at_line(parser.CurrentLineNumber)

    def enter(*_: object) -> None:
        nonlocal depth
        depth += 1
        if depth > limits.NESTING:
            raise SokuchiError("file.too_deep", limit=limits.NESTING).at_line(parser.CurrentLineNumber)

    def leave(_: str) -> None:
        nonlocal depth
        depth -= 1

    parser.StartDoctypeDeclHandler = refuse_dtd
    if may_be_deep:  # counting takes most of the time
        parser.StartElementHandler, parser.EndElementHandler = enter, leave
    try:
        for chunk in chunks:
            parser.Parse(chunk, False)
        parser.Parse(b"", True)
    except SokuchiError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:  # the last two: an unknown encoding
        cause = str(error).partition(":")[0]
        raise SokuchiError("file.xml_broken", cause=cause).at_line(parser.CurrentLineNumber) from None
