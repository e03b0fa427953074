"""The `def`s in the .alg files of this folder, which every spec can call."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

from boundcheck.program.names import assigned, free_values
from boundcheck.spec import syntax
from boundcheck.spec.definitions import Entry, entries_in
from boundcheck.spec.model import Spec
from boundcheck.spec.theorem import parse_spec


@cache
def entries() -> Mapping[str, Entry]:
    found: dict[str, Entry] = {}
    for path in sorted(Path(__file__).parent.glob("*.alg")):
        for entry in entries_in(path):
            if found.setdefault(entry.name, entry) is not entry:
                raise entry.definition.place.error(f"the library defines `{entry.name}` twice")
    return found


def sources_used(spec: Spec) -> dict[str, str]:
    """The text of each library def that the spec calls, directly or not."""
    theorem = parse_spec(spec)
    args = (arg.node for assumption in theorem.assumptions for arg in assumption.args)
    own = {*theorem.parameters, *theorem.constants, *free_values(args, theorem.constants)}
    pending = _called((*theorem.algorithm, *theorem.formulas()), own | {*assigned(*theorem.algorithm)})
    used: dict[str, str] = {}
    while pending:
        if (name := pending.pop(0)) not in used:
            used[name] = entries()[name].text
            pending += _called((entries()[name].definition,), set())
    return used


def _called(nodes: syntax.Block, values: set[str], functions: frozenset[str] = frozenset()) -> list[str]:
    """The library's names in these nodes, but for those hidden by `values` (when not called) or by `functions`."""
    functions |= {node.name for node in nodes if isinstance(node, syntax.Def)}
    found = []
    for node in nodes:
        match node:
            case syntax.Def(_, _, parameters, defaults, body):
                found += _called(defaults, values, functions)
                found += _called(body, values | {*assigned(*body)}, functions | {*parameters})
                continue
            case syntax.Call(_, name) if name not in functions and name in entries():
                found.append(name)
            case syntax.Name(_, name) if name not in functions and name not in values and name in entries():
                found.append(name)
        counters = {node.counter} if isinstance(node, syntax.Fold) else set()
        found += _called(tuple(syntax.parts(node)), values | counters if counters else values, functions)
    return found
