"""Parses well-known text into a tree, in the dialects of Esri, GDAL and ISO 19162."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from sokuchi import limits

_TOKEN = re.compile(r'"((?:[^"]|"")*)"|(\w+)\s*[\[(]|([\])])|([^\s,\[\]()"]+)')


@dataclass
class WktNode:
    """One KEYWORD[...] clause: its plain values, the clauses inside it, and its `span` in the text."""

    keyword: str
    values: list[str] = field(default_factory=list)
    children: list["WktNode"] = field(default_factory=list)
    span: tuple[int, int] = (0, 0)

    @property
    def name(self) -> str:
        return self.value(0)

    def value(self, index: int) -> str:
        """Return the plain value at this index, or "" if there is none."""
        return self.values[index] if index < len(self.values) else ""

    def every(self, *keywords: str) -> Iterator["WktNode"]:
        """Yield the nodes with one of these keywords at any depth, in the order of the text."""
        for child in self.children:
            if child.keyword in keywords:
                yield child
            yield from child.every(*keywords)

    def first(self, *keywords: str) -> "WktNode | None":
        """Return the first node with one of these keywords at any depth below this one, or None."""
        return next(self.every(*keywords), None)


def parse(text: str) -> WktNode:
    """Return a nameless root that holds the text's clauses. Malformed text is read as far as it goes."""
    path = [WktNode("")]  # the clauses that are open, from the root to the innermost
    for token in _TOKEN.finditer(text):
        quoted, keyword, closer, bare = token.groups()
        if keyword and len(path) > limits.NESTING:
            break
        if keyword:
            path.append(WktNode(keyword.upper(), span=(token.start(), len(text))))
            path[-2].children.append(path[-1])
        elif closer and len(path) > 1:
            closed = path.pop()
            closed.span = closed.span[0], token.end()
        elif not closer:
            path[-1].values.append(bare or quoted)
    return path[0]
