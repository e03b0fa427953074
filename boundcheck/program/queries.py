"""An instance's `def`s, compiled to the statements that answer each query."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from boundcheck.errors import RunError
from boundcheck.program import algebra, ir
from boundcheck.program.builder import Builder
from boundcheck.program.levels import steered
from boundcheck.program.names import Liveness
from boundcheck.program.primitives import PRIMITIVES
from boundcheck.program.rewrite import rewritten
from boundcheck.program.statements import Lowering
from boundcheck.program.tidy import written_by
from boundcheck.program.values import Function, Scope, Unset, Value, as_expr
from boundcheck.spec import syntax
from boundcheck.spec.definitions import Entry, entries_in, entries_of
from boundcheck.spec.model import Origin
from boundcheck.spec.source import Source

_S, _V = ir.Type.SCALAR, ir.Type.VECTOR

# The operations that an instance answers, each by a `def` of the same name, with the types of their arguments.
QUERIES: dict[str, tuple[ir.Type, ...]] = {
    **dict.fromkeys(("gap", "grad", "oracle", "project", "lmo"), (_V,)),
    **dict.fromkeys(("hvp", "hsolve", "line_minimum", "line_search"), (_V, _V)),
    **dict.fromkeys(("prox", "prox_objective", "term_value", "term_grad"), (_V, _S)),
    "term_hvp": (_V, _V, _S),
    "term_prox": (_V, _S, _S),
    **dict.fromkeys(("features", "term_minimum"), (_S,)),
    "sample": (),
    # No spec calls these. The first is `gap` at a point that is known to be in the domain. The second has the same
    # mean and covariance as `oracle`, which is all that a recursion of moments needs.
    "gap_inside": (_V,),
    "oracle_moments": (_V,),
    # Of a function that is written as a formula: 0 where it is continuous and `grad` is a subgradient.
    "flaw": (_V,),
    # What the adversary's choices become: the set, the move, the number of earlier calls, and the signal.
    **dict.fromkeys(("chosen_number", "chosen_integer"), (_S, _S, _S, _S, _S)),
    **dict.fromkeys(("chosen_in_ball", "chosen_in_box", "chosen_in_diamond", "chosen_unbiased"), (_V, _S, _S, _S, _V)),
}


@dataclass(frozen=True, eq=False)
class Answer:
    """`value` is read after `steps`. Both read the arguments as the inputs `parameters`."""

    parameters: tuple[ir.Input, ...]
    steps: ir.Block
    value: ir.Expr
    variables: Mapping[str, ir.Variable]

    @cached_property
    def read_once(self) -> set[ir.Input]:
        """The parameters that an argument can simply take the place of."""
        reads = Counter(node for node in ir.walk(*self.steps, self.value) if isinstance(node, ir.Input))
        is_straight = all(isinstance(statement, ir.Assign) for statement in self.steps)
        return {parameter for parameter in self.parameters if reads[parameter] == 1 and is_straight}


# For each query, the answers so far. Each comes with what the names that were looked up for it stood for.
_compiled: dict[str, list[tuple[list[tuple[str, object]], Answer]]] = defaultdict(list)
_MOST_KEPT = 512


class Definitions:
    """Later files replace the `def`s of earlier ones. `names` are what they may read: arrays, and flags as 0 or 1.

    Definitions that agree on all that a query reads give the very same answer to it.
    """

    def __init__(self, files: Sequence[Path | str], names: Mapping[str, ir.Input | ir.Const]) -> None:
        self._defs = {entry.name: entry for file in files for entry in _entries(file)}
        self._names = names
        self._answers: dict[str, Answer] = {}

    def answer(self, query: str) -> Answer:
        if query not in self._answers:
            self._answers[query] = self._shared(query)
        return self._answers[query]

    def _meaning(self, name: str) -> object:
        return id(self._defs.get(name)), self._names.get(name)  # a def lives as long as the process

    def _shared(self, query: str) -> Answer:
        known = _compiled[query]
        for meanings, answer in known:
            if all(self._meaning(name) == meaning for name, meaning in meanings):
                return answer
        answer, read = self._compiled(query)
        parts = answer.steps, answer.value, answer.variables
        answer = next((each for _, each in known if (each.steps, each.value, each.variables) == parts), answer)
        _compiled[query] = [*known[-_MOST_KEPT:], ([(name, self._meaning(name)) for name in read], answer)]
        return answer

    def _compiled(self, query: str) -> tuple[Answer, Iterable[str]]:
        """With the names that were looked up."""
        if query not in self._defs:
            raise RunError(f"only {'a bounded domain' if query == 'lmo' else 'a linear model'} has {query}")
        builder, scope, place = Builder(), Scope(), self._defs[query].definition.place
        lowering = _Lowering(builder, self._names, self._defs, scope)
        parameters = tuple(ir.Input(f"argument {k}", kind) for k, kind in enumerate(QUERIES[query]))
        with builder.writing() as steps:
            scope.names |= {parameter.name: parameter for parameter in parameters}
            call = syntax.Call(place, query, tuple(syntax.Name(place, each.name) for each in parameters))
            value = lowering.expr(call, scope)
        block, value = _folded(steered(tuple(steps), builder, ())(tuple(steps)), value)
        written = set(map(written_by, ir.walk(*block)))
        variables = {name: variable for name, variable in builder.variables.items() if name in written}
        return Answer(parameters, block, value, variables), lowering.looked_up


class _Lowering(Lowering):
    """A def enters the outermost scope when it is first looked up."""

    def __init__(self, builder: Builder, names: Mapping[str, Any], defs: Mapping[str, Entry], outermost: Scope) -> None:
        super().__init__(builder, names, {}, Liveness((), {}))
        self._defs, self._outermost = defs, outermost
        self.looked_up: dict[str, None] = {}  # among the defs, the arrays and the flags

    def _bound(self, name: str, scope: Scope, *, functions_only: bool = False) -> Value | Unset | None:
        if name in self._defs and name not in self._outermost.names:
            self._liveness.add(definition := self._defs[name].definition)
            self._outermost.names[name] = self.define(definition, self._outermost)
        value = super()._bound(name, scope, functions_only=functions_only)
        if value is None or isinstance(value, Function):
            self.looked_up[name] = None
        return value

    def _call(self, node: syntax.Call, scope: Scope) -> Value:
        if node.name not in PRIMITIVES:
            return super()._call(node, scope)
        args = tuple(as_expr(value, node.place) for value in self.values(node.args, scope))
        return ir.Op(node.name, args, PRIMITIVES[node.name] or algebra.widest(*args))


@cache
def _entries(file: Path | str) -> list[Entry]:
    """A string is the text itself."""
    if isinstance(file, str):
        return entries_of(Source(file, Origin("the derivatives of the function")))
    return entries_in(file)


def _folded(block: ir.Block, value: ir.Expr) -> tuple[ir.Block, ir.Expr]:
    """Without the temporaries that are read once and draw nothing, since interpreters pay for each statement."""
    if not all(isinstance(statement, ir.Assign) for statement in block):
        return block, value
    reads = Counter(ir.variables_in(*block, value))
    known: dict[str, ir.Expr] = {}

    def written_out(expr: ir.Expr) -> ir.Expr:
        return known.get(expr.name, expr) if isinstance(expr, ir.Var) else expr

    kept = []
    for statement in block:
        assert isinstance(statement, ir.Assign)
        statement = rewritten(statement, written_out)
        checks = any(isinstance(node, ir.Op) and node.name == "term" for node in ir.walk(statement))
        if reads[statement.name] <= 1 and not (checks or ir.draws(statement)):
            known[statement.name] = statement.value
        else:
            kept.append(statement)
    return tuple(kept), rewritten(value, written_out)
