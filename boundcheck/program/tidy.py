"""Removes what compiling leaves behind: values that nothing reads, and copies of temporaries."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any

from boundcheck.program import ir


def tidied(blocks: Sequence[ir.Block], results: Sequence[ir.Expr], kept: Collection[str] = ()) -> list[ir.Block]:
    """`blocks` run in turn, and then `results` are read. Draws stay, as do the variables that are `kept`."""
    needed = _needed([statement for block in blocks for statement in block], {*kept, *ir.variables_in(*results)})
    blocks = [_pruned(block, needed) for block in blocks]
    nodes = [node for block in blocks for node in ir.walk(*block)]
    reads = Counter([*filter(None, map(ir.variable_of, nodes)), *ir.variables_in(*results)])
    writes = Counter(filter(None, map(written_by, nodes)))
    return [_coalesced(block, {name for name in reads if reads[name] == writes[name] == 1}) for block in blocks]


def enough_for(block: ir.Block, *later: ir.Statement | ir.Expr) -> ir.Block:
    """What `later` depends on. Other draws are dropped too, so a run in it meets other random numbers."""
    return _pruned(block, _needed(block, {*ir.variables_in(*later)}, keeps_draws=False))


def with_copies_read_through(block: ir.Block) -> ir.Block:
    """After `a = b`, and until either changes, b is read in place of a."""

    def read_through(node: Any, copies: dict[str, ir.Expr]) -> Any:
        if isinstance(node, tuple):
            return tuple(read_through(part, copies) for part in node)
        if isinstance(node, ir.Var):
            return copies.get(node.name, node)
        if not isinstance(node, ir.Expr | ir.Statement):
            return node
        return replace(node, **{each.name: read_through(getattr(node, each.name), copies) for each in fields(node)})

    def walked(block: ir.Block, copies: dict[str, ir.Expr]) -> ir.Block:
        result = []
        for statement in block:
            changed, before = set(map(written_by, ir.walk(statement))) - {None}, copies
            copies = {name: x for name, x in copies.items() if changed.isdisjoint((name, ir.variable_of(x)))}
            statement = read_through(statement, before if isinstance(statement, ir.Assign | ir.Store) else copies)
            inside = before if isinstance(statement, ir.If) else copies
            (statement,) = _each_inside((statement,), partial(walked, copies=inside))
            match statement:
                case ir.Assign(name, ir.Var() | ir.Input() as source) if writes[name] == 1:
                    copies[name] = source
            result.append(statement)
        return tuple(result)

    writes = Counter(map(written_by, ir.walk(*block)))
    return walked(block, {})


def written_by(node: ir.Statement | ir.Expr) -> str | None:
    match node:
        case ir.Assign(name) | ir.NewTable(name) | ir.Store(name) | ir.For(name):
            return name
    return None


def _needed(block: Sequence[ir.Statement], wanted: set[str], *, keeps_draws: bool = True) -> set[str]:
    sources: dict[str, set[str]] = defaultdict(set)
    for node in ir.walk(*block):
        match node:
            case ir.Assign(name) | ir.NewTable(name) | ir.Store(name):
                sources[name].update(ir.variables_in(node))
                if keeps_draws and ir.draws(node):
                    wanted.add(name)
            case ir.For(_, start, stop, step):
                wanted.update(ir.variables_in(start, stop, step))
            case ir.While(condition) | ir.If(condition):
                wanted.update(ir.variables_in(condition))
    pending = list(wanted)
    while pending:
        fresh = sources[pending.pop()] - wanted
        wanted |= fresh
        pending += fresh
    return wanted


def _pruned(block: ir.Block, needed: set[str]) -> ir.Block:
    def is_useful(statement: ir.Statement) -> bool:
        match statement:
            case ir.For(counter, body=body):
                return bool(body) or counter in needed
            case ir.If(_, then, otherwise):
                return bool(then or otherwise)
        return isinstance(statement, ir.While) or written_by(statement) in needed

    return tuple(filter(is_useful, _each_inside(block, lambda inner: _pruned(inner, needed))))


def _coalesced(block: ir.Block, single_use: set[str]) -> ir.Block:
    """Turns `a = e` … `b = a` into `b = e`, where nothing between touches b."""
    result: list[ir.Statement] = []
    made: dict[str, int] = {}
    touched: dict[str, int] = {}
    for statement in _each_inside(block, lambda inner: _coalesced(inner, single_use)):
        match statement:
            case ir.Assign(name, ir.Var(source)) if source in made and touched.get(name, -1) <= made[source]:
                position = made[source]
                result[position] = replace(result[position], name=name)  # type: ignore[arg-type]
            case _:
                position = len(result)
                result.append(statement)
        for node in ir.walk(statement):
            if name_touched := ir.variable_of(node) or written_by(node):
                touched[name_touched] = position
        if isinstance(statement, ir.Assign) and statement.name in single_use:
            made[statement.name] = position
    return tuple(result)


def _each_inside(block: ir.Block, change: Callable[[ir.Block], ir.Block]) -> Iterator[ir.Statement]:
    for statement in block:
        if isinstance(statement, ir.For | ir.While):
            yield replace(statement, body=change(statement.body))
        elif isinstance(statement, ir.If):
            yield ir.If(statement.condition, change(statement.then), change(statement.otherwise))
        else:
            yield statement
