"""The typed program. Functions and abbreviations are inlined. Control flow may depend on anything."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum, IntEnum
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal


class Type(Enum):
    __hash__ = object.__hash__  # much quicker than Enum's own

    SCALAR = "number"  # also truth values (0 or 1) and term indices
    VECTOR = "vector"
    # Only an instance's own defs have these two, and the lists that an `implementation` returns.
    COLUMN = "column"  # a number for each row of the instance's matrix
    ARRAY = "array"  # an input that is read by position


class Level(IntEnum):
    """What a value can depend on."""

    STATIC = 0  # numbers, scalar parameters, constants of the assumptions and counters
    FIXED = 1  # the instance too (so every vector), but no draw
    RANDOM = 2


# Entry by entry. A scalar argument beside a vector is repeated.
ELEMENTWISE = {"add", "sub", "mul", "div", "pow", "min", "max", "neg", "abs", "sqrt", "log", "exp", "floor", "ceil"}
# On scalars, giving 0 or 1. select(condition, a, b) evaluates both a and b, and the one not chosen may be NaN.
LOGIC = {"lt", "le", "eq", "ne", "and", "or", "not", "select"}
# or_else(a, b), which only the engines in floating point know, is b where a is undefined.
# dot(x, y); norm2(x) = ‖x‖²; total(x) and largest(x) of the entries; entry(x, j); unit(j); fill(s), all entries s.
GEOMETRY = {"dot", "norm2", "total", "largest", "entry", "unit", "fill"}
# gap(x) = F(x) − F_star includes the penalty, which the others leave out. hsolve(x, v) = ∇²F(x)⁻¹v.
QUERIES = {"gap", "grad", "hvp", "hsolve", "project", "prox", "line_minimum"}
# prox_objective(x, step) is of all of F. Where the problem is an operator, `grad` applies it and this is its resolvent.
QUERIES |= {"lmo", "prox_objective", "line_search"}
# term_value(x, i), term_grad(x, i), term_hvp(x, v, i); features(i) is the input x of a linear model's term.
TERM_QUERIES = {"term_value", "term_grad", "term_hvp", "features"}
# term_prox(x, step, i); term_minimum(i) is the term's infimum on the domain.
TERM_QUERIES |= {"term_prox", "term_minimum"}
# The adversary's: any_number(a, b) and any_integer(a, b); any_vector(c, r, p), where p is the Const 1 or 2, or 0 for
# the norm inf; any_unbiased(m, V, 2). Each has its site as one more argument (see `choices`). A call is a new choice,
# so like a draw it is never moved, shared or dropped.
CHOICES = {"any_number", "any_integer", "any_vector", "any_unbiased"}
# bernoulli(p) stands for `uniform() < p`: it has two outcomes, so its paths can be summed.
DRAWS = {"oracle", "sample", "uniform", "normal", "bernoulli", "randint"} | CHOICES
# The draws among the `primitives`, which take the place of the queries once an instance is linked in.
DRAWS |= {"index", "pick", "pick_row", "add_uniform", "add_normal", "random_sign", "random_spread"}


@dataclass(frozen=True)
class Const:
    value: Fraction
    type: Type = Type.SCALAR


@dataclass(frozen=True)
class Input:
    """`w0`, `w_star`, `F_star`, a parameter, an assumption's constant, or what an `implementation` returned."""

    name: str
    type: Type


@dataclass(frozen=True)
class Var:
    name: str
    type: Type


@dataclass(frozen=True)
class Op:
    """One of the operations named above. Arguments are evaluated from left to right."""

    name: str
    args: tuple[Expr, ...]
    type: Type


@dataclass(frozen=True)
class Load:
    table: str
    index: Expr
    type: Type


Expr = Const | Input | Var | Op | Load


@dataclass(frozen=True)
class Assign:
    name: str
    value: Expr


@dataclass(frozen=True)
class NewTable:
    """`length` zero entries, of the type that `Program.variables[table]` gives.

    With the length INFINITY it is a sequence: any whole number is an index, and reading one before storing it fails.
    """

    table: str
    length: Expr


@dataclass(frozen=True)
class Store:
    """The index is evaluated before the value."""

    table: str
    index: Expr
    value: Expr


@dataclass(frozen=True)
class For:
    """Python's `range`: the three limits are evaluated once, and must be whole. The body never assigns the counter."""

    counter: str
    start: Expr
    stop: Expr
    step: Expr
    body: Block


@dataclass(frozen=True)
class While:
    condition: Expr
    body: Block


@dataclass(frozen=True)
class If:
    condition: Expr
    then: Block
    otherwise: Block


Statement = Assign | NewTable | Store | For | While | If
Block = tuple[Statement, ...]


@dataclass(frozen=True)
class Variable:
    """A variable or a table. It is assigned before it is read, and `level` covers every value that it ever holds."""

    type: Type
    level: Level
    label: str  # its name in the spec; empty for a temporary
    is_table: bool = False


@dataclass(frozen=True)
class Formula:
    """A scalar that needs no run of the algorithm: the steps of its sums, then its value."""

    steps: Block
    value: Expr
    text: str


@dataclass(frozen=True)
class Assumed:
    name: str  # a key of spec.assumptions.KINDS
    args: tuple[Formula, ...]
    everywhere: bool
    text: str


@dataclass(frozen=True)
class Mean:
    """`result` is the mean of `value`, which is read after `steps`, over their draws."""

    result: Input
    steps: Block
    value: Expr


@dataclass(frozen=True)
class Universal:
    """An assumption as a formula: `small relation large` wherever `condition` holds, and on every draw that they make.

    `points` range over the domain, and `terms` over the terms. A mean may read the results of earlier ones, and the
    other expressions are read after `steps`.
    """

    points: tuple[Input, ...]
    terms: tuple[Input, ...]
    means: tuple[Mean, ...]
    steps: Block
    small: Expr
    relation: str  # <= < ==
    large: Expr
    condition: Expr | None
    text: str

    def nodes(self) -> Iterator[Statement | Expr]:
        means = (node for mean in self.means for node in (*mean.steps, mean.value))
        return walk(*means, *self.steps, self.small, self.large, *filter(None, [self.condition]))


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: Literal["integer", "real", "point"]
    low: Formula | None = None  # None is unbounded
    high: Formula | None = None
    low_open: bool = False
    high_open: bool = False
    stride: Formula | None = None  # only for the counter of a claim about each step


@dataclass(frozen=True)
class Claim:
    """Both sides are numbers of one run, read after the algorithm and then `steps`.

    "sure" compares them on every run, and the other kinds compare their means. For "probability", `measured` is 1 on
    a run that fails and `bound` is the failure probability allowed. `margin` then grows as a run nears failure, and
    is positive past it. With `rate`, `bound` is what stands inside O(…).
    """

    kind: Literal["sure", "expectation", "probability"]
    steps: Block
    measured: Expr
    bound: Expr
    lower: bool = False  # measured >= bound
    rate: bool = False
    margin: Expr | None = None
    nonlinear: bool = False  # in its means. The sides are then the claim's only where all runs are the same

    @property
    def results(self) -> tuple[Expr, ...]:
        """Both sides, and the margin if there is one."""
        return (self.measured, self.bound) if self.margin is None else (self.measured, self.bound, self.margin)


@dataclass(frozen=True)
class Invariant:
    """In an annotated program, its loop's body opens with `If(flag, …)`, which assigns the two sides of `claim`."""

    flag: Input
    claim: Claim
    text: str


@dataclass(frozen=True, eq=False)
class Program:
    body: Block
    claim: Claim
    variables: Mapping[str, Variable]  # of the body, the claim and every formula
    parameters: tuple[Parameter, ...] = ()
    assumptions: tuple[Assumed, ...] = ()
    conditions: tuple[Formula, ...] = ()
    symbols: tuple[str, ...] = ()  # the constants that the assumptions name
    returned: tuple[Input, ...] = ()  # what the claim reads from an `implementation`
    # Whether the spec speaks of a minimiser. If not, F may have none, and `gap` and `F_star` refer to any point.
    needs_minimiser: bool = True
    is_linked: bool = False  # an instance has taken the place of its queries
    invariants: tuple[Invariant, ...] = ()  # only in an annotated program, which no engine runs
    universals: tuple[Universal, ...] = ()
    is_oblivious: bool = False  # the claim reads a choice outside E[…], so the adversary may not look at the run
    marked: tuple[Block, Claim] | None = None  # with a nonlinear claim: the body and the claim for `means` to rewrite

    def nodes(self) -> Iterator[Statement | Expr]:
        """Every statement and expression of one run."""
        return iter(self._nodes)

    @cached_property
    def _nodes(self) -> list[Statement | Expr]:
        claim = self.claim
        return [*walk(*self.body, *claim.steps, *claim.results)]

    @cached_property
    def statements(self) -> list[Statement]:
        """Those within others too."""
        return [node for node in self._nodes if isinstance(node, Statement)]

    def is_steered_at_random(self, node: Statement | Expr) -> bool:
        return any(self.level(expr) is Level.RANDOM for expr in steering(node))

    def level(self, expr: Expr) -> Level:
        own = self.variables[name].level if (name := variable_of(expr)) else own_level(expr, self.returned)
        return own if own is Level.RANDOM else max([own, *map(self.level, operands(expr))])


W0, W_STAR, F_STAR = Input("w0", Type.VECTOR), Input("w_star", Type.VECTOR), Input("F_star", Type.SCALAR)
QUERIED = Input("the point last queried", Type.VECTOR)  # by an `implementation`, for the adversary to see
INFINITY = Op("inf", (), Type.SCALAR)


PAIRED = 2**26  # x[i, j] has the label i·PAIRED + j, and a comma in the name of its table


def sequences_in(*nodes: Statement | Expr) -> set[str]:
    return {node.table for node in walk(*nodes) if isinstance(node, NewTable) and node.length == INFINITY}


def never_assigned(sequence: str, label: int) -> str:
    name, (first, second) = sequence.partition(".")[0], divmod(label + PAIRED // 2, PAIRED)
    index = f"{first}, {second - PAIRED // 2}" if name.endswith(",") else label
    return f"{name.rstrip(',')}[{index}] is read, but it was never assigned"


def is_of_trajectory(expr: Statement | Expr) -> bool:
    """Whether it is an entry of a list from an `implementation`: an ARRAY of vectors, or a COLUMN of numbers."""
    return isinstance(expr, Op) and expr.name == "entry" and expr.args[0].type is not Type.VECTOR


def steering(node: Statement | Expr) -> tuple[Expr, ...]:
    """What decides which statements run, or how large a table or a draw is."""
    match node:
        case For(_, start, stop, step):
            return start, stop, step
        case While(value) | If(value) | NewTable(_, value) | Op("randint", (value,)):
            return (value,)
    return ()


def may_fail(node: Statement | Expr) -> bool:
    """Whether this very node has an index that may be out of range, or may not end."""
    if isinstance(node, Op):
        return node.name in ("entry", "unit", "term", "item", "row", "sparse_row", "column", *TERM_QUERIES)
    return not isinstance(node, Const | Input | Var | Assign | If)


def own_level(expr: Expr, returned: tuple[Input, ...]) -> Level:
    """What a node depends on, apart from its operands and from what a variable holds."""
    if (isinstance(expr, Op) and expr.name in DRAWS) or (isinstance(expr, Input) and expr in returned):
        return Level.RANDOM
    return Level.FIXED if expr.type is not Type.SCALAR or expr == F_STAR else Level.STATIC


def variable_of(node: Statement | Expr) -> str | None:
    """The variable or table that this very node reads."""
    return node.name if isinstance(node, Var) else node.table if isinstance(node, Load) else None


def variables_in(*nodes: Statement | Expr) -> Iterator[str]:
    """The variable or table of each read."""
    return filter(None, map(variable_of, walk(*nodes)))


def draws(*nodes: Statement | Expr) -> bool:
    return any(isinstance(node, Op) and node.name in DRAWS for node in walk(*nodes))


def operands(expr: Expr) -> tuple[Expr, ...]:
    return expr.args if type(expr) is Op else (expr.index,) if type(expr) is Load else ()


def walk(*nodes: Statement | Expr) -> Iterator[Statement | Expr]:
    """The nodes and all that they contain, each before its parts."""
    pending: list[Any] = list(reversed(nodes))
    while pending:
        yield (node := pending.pop())
        if (kind := type(node)) is Op:
            pending += node.args[::-1]
        elif kind in _PARTS:
            pending += _PARTS[kind](node)[::-1]


_PARTS: dict[type, Callable[[Any], tuple]] = {
    Load: lambda node: (node.index,),
    Assign: lambda node: (node.value,),
    NewTable: lambda node: (node.length,),
    Store: lambda node: (node.index, node.value),
    For: lambda node: (node.start, node.stop, node.step, *node.body),
    While: lambda node: (node.condition, *node.body),
    If: lambda node: (node.condition, *node.then, *node.otherwise),
}
