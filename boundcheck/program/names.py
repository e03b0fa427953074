"""Which names a piece of syntax reads and assigns."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial

from boundcheck.memo import by_identity
from boundcheck.spec import syntax
from boundcheck.spec.syntax import Block, Node

RESULT = "return"  # the variable that `return` assigns; no spec can spell it


def mentions(node: Node) -> Iterator[syntax.Name | syntax.Call]:
    """The uses in a formula of names that it does not bind itself."""
    if isinstance(node, syntax.Fold):
        yield from mentions(node.range)
        yield from (use for use in mentions(node.body) if use.name != node.counter)
        return
    if isinstance(node, syntax.Mean):
        yield from (use for use in mentions(node.operand) if use.name != node.term)
        return
    if isinstance(node, syntax.Name | syntax.Call):
        yield node
    for part in syntax.parts(node):
        yield from mentions(part)


def free_values(formulas: Iterable[Node], constants: Mapping[str, Node]) -> dict[str, syntax.Name]:
    """The first use of each name that the formulas read, with constants written out."""
    found: dict[str, syntax.Name] = {}
    pending = [use for formula in formulas for use in mentions(formula)][::-1]
    while pending:
        use = pending.pop()
        if isinstance(use, syntax.Name) and use.name not in found:
            found[use.name] = use
            if use.name in constants:
                pending += list(mentions(constants[use.name]))[::-1]
    return {name: use for name, use in found.items() if name not in constants}


def assigned(*nodes: Node, entries: bool = False) -> dict[str, Node]:
    """Where these statements first bind each name. With `entries`, `z[i] = …` counts too."""
    found: dict[str, Node] = {}
    for node in reversed(nodes):
        match node:
            case syntax.Name(_, name) | syntax.Def(_, name):
                found[name] = node
            case syntax.Index(_, base) if entries:
                found |= assigned(base)
            case syntax.Update(_, target):
                found |= assigned(target, entries=entries)
            case syntax.Assign(_, parts) | syntax.Tuple(_, parts) | syntax.While(_, _, parts):
                found |= assigned(*parts, entries=entries)
            case syntax.If(_, _, then, otherwise):
                found |= assigned(*then, *otherwise, entries=entries)
            case syntax.For(_, counter, _, body):
                found |= assigned(*body, entries=entries) | {counter: node}
    return found


@partial(by_identity, remembered=1024)  # every shape of instance compiles the same few files of defs
def _read_by_defs(statement: Node) -> list[tuple[str, set[str]]]:
    return [
        (
            node.name,
            {use.name for part in node.body for use in mentions(part)} - {*node.parameters, *assigned(*node.body)},
        )
        for node in syntax.walk(statement)
        if isinstance(node, syntax.Def)
    ]


class Liveness:
    """Which variables may still be read. Only those need to be carried round a loop or out of an `if`."""

    def __init__(self, algorithm: Block, constants: Mapping[str, Node]) -> None:
        # To mention a constant or a def is to read what it reads.
        self._through = {name: {use.name for use in mentions(node)} for name, node in constants.items()}
        for statement in algorithm:
            self.add(statement)

    def add(self, statement: Node) -> None:
        """Takes in the defs of one more statement."""
        for name, used in _read_by_defs(statement):
            self._through.setdefault(name, set()).update(used)

    def reads(self, *nodes: Node) -> frozenset[str]:
        found: set[str] = set()
        pending = [use.name for node in nodes for use in mentions(node)]
        while pending:
            if (name := pending.pop()) not in found:
                found.add(name)
                pending += self._through.get(name, ())
        return frozenset(found)

    def before(self, block: Block, after: frozenset[str]) -> frozenset[str]:
        for statement in reversed(block):
            after = self._before(statement, after)
        return after

    def round_loop(self, loop: syntax.For | syntax.While, after: frozenset[str]) -> frozenset[str]:
        """What may be read once a pass has ended."""
        in_next_pass = self.before(loop.body, frozenset())
        if isinstance(loop, syntax.For):
            return after | (in_next_pass - {loop.counter})
        return after | in_next_pass | self.reads(loop.condition)

    def _before(self, statement: Node, after: frozenset[str]) -> frozenset[str]:
        match statement:
            case syntax.Assign(_, targets, value):
                entries = (node for node in syntax.walk(*targets) if isinstance(node, syntax.Index))
                return after.difference(assigned(*targets)) | self.reads(value, *entries)
            case syntax.If(_, condition, then, otherwise):
                return self.before(then, after) | self.before(otherwise, after) | self.reads(condition)
            case syntax.For():
                return self.round_loop(statement, after) | self.reads(statement.range)
            case syntax.While():
                return self.round_loop(statement, after)
            case syntax.Def(_, _, _, defaults):
                return after | self.reads(*defaults)
        return after | self.reads(statement)
