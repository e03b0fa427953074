"""A text that holds only `def`s. A check calls few of them, so each is parsed when it is first needed."""

import re
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from boundcheck.spec import syntax
from boundcheck.spec.model import Origin
from boundcheck.spec.parser import parse_algorithm
from boundcheck.spec.source import Source

_HEAD = re.compile(r"^(?:#.*\n)*def (\w+)", re.MULTILINE)


class Entry:
    def __init__(self, name: str, source: Source, start: int) -> None:
        self.name, self._source = name, source
        self.text = source.text[start:].rstrip()  # with the comments just above it

    @cached_property
    def definition(self) -> syntax.Def:
        block = parse_algorithm(self._source)
        for node in block:
            if not isinstance(node, syntax.Def) or node is not block[0]:
                raise node.place.error("only defs may stand here, each at the start of a line")
        assert isinstance(block[0], syntax.Def)
        return block[0]


def entries_of(source: Source) -> list[Entry]:
    heads, entries, start = list(_HEAD.finditer(source.text)), [], 0
    for head, end in zip(heads, [*(head.start() for head in heads[1:]), len(source.text)], strict=False):
        origin = replace(source.origin, line=source.origin.line and source.position(start)[0])
        entries.append(Entry(head[1], Source(source.text[start:end], origin), head.start() - start))
        start = end
    return entries


def entries_in(path: Path) -> list[Entry]:
    return entries_of(Source(path.read_text(encoding="utf-8"), Origin(str(path), 1, 1)))
