"""A spec as implications. If all of them hold, the claim does, by induction over each loop.

A loop gives one implication for each invariant at entry, and one over a step from any state that meets them all. After
the loop, nothing is known of what it changes but its invariants.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

from boundcheck.errors import OutOfReach
from boundcheck.program import algebra, ir
from boundcheck.program.tidy import written_by
from boundcheck.proof.checker.certificate import Annotations, Part
from boundcheck.proof.checker.facts import facts_of
from boundcheck.proof.checker.forms import Fact, Form
from boundcheck.proof.checker.formulas import claim_of, ratio_of, scalar_of
from boundcheck.proof.checker.premises import Premises
from boundcheck.proof.checker.problem import Problem
from boundcheck.proof.checker.ratios import ONE, Ratio
from boundcheck.proof.checker.region import Region
from boundcheck.proof.checker.symbols import Impossible, NeedsRoot, Symbols, unused

MAX_UNROLLED, MAX_RUNS, MAX_STATEMENTS = 6, 64, 5000

_Holder = TypeVar("_Holder", Problem, Symbols)
_ODD_CASE = (
    ", since on a domain of one point or for a constant F the lower curvature may exceed the upper; "
    'a side condition such as "mu <= L" rules that out'
)
_UNDEFINED = [algebra.undefined(kind) for kind in ir.Type]


@dataclass(frozen=True, eq=False)
class Implication:
    """The facts imply goal ≥ 0, for all values of the symbols in the region."""

    name: str
    goal: Form
    in_mean: bool
    strict: bool
    problem: Problem  # these two are copies, which nothing changes
    symbols: Symbols
    choices: list[tuple[Form, bool]]

    @cached_property
    def facts(self) -> Mapping[str, Fact]:
        return facts_of(self.problem, in_mean=self.in_mean)

    @property
    def region(self) -> Region:
        return self.symbols.region


@dataclass
class Loop:
    """`entry` and `step` are the carried values at the start and after a pass, for the finder to look at."""

    number: str
    counter: ir.Var
    carried: dict[str, ir.Var]
    invariants: dict[str, ir.Claim] = field(default_factory=dict)
    shapes: dict[str, ir.Expr] = field(default_factory=dict)  # a vector's weight, or a number's closed form
    symbols: int = 0  # how many are older than its counter
    limits: tuple[Ratio, ...] = ()
    entry: dict[str, Form] = field(default_factory=dict)
    head: dict[str, Form] = field(default_factory=dict)
    step: dict[str, Form] = field(default_factory=dict)


def implications_of(program: ir.Program, part: Part, *, strict: bool) -> tuple[list[Implication], list[Loop]]:
    squared: dict[str, Ratio] = {}
    while True:
        try:
            run = _Run(program, part, strict, squared)
            return run.implications, run.loops
        except NeedsRoot as root:
            squared[root.name] = root.shift


class _Run(Premises):
    def __init__(self, program: ir.Program, part: Part, strict: bool, squared: Mapping[str, Ratio]) -> None:
        self.implications: list[Implication] = []
        self.loops: list[Loop] = []
        self._program, self._part, self._strict, self._squared = program, part, strict, squared
        self._numbers = [node.counter for node in program.nodes() if isinstance(node, ir.For)]
        self._runs = self._statements = 0
        self._case = ""  # the choices made so far, as + and −
        self._suffix: str | None = None  # of the names of points within a loop
        loops = (node for node in program.nodes() if isinstance(node, ir.For))
        self._looped = set(map(written_by, ir.walk(*loops)))
        self._script: list[bool] = []
        self._pending: list[str] = []
        self.splits_runs = program.claim.kind == "sure"
        self._in_each_case(self._whole)

    def _whole(self) -> None:
        self.symbols, self.inputs, self.env, self.roots = Symbols(self._squared), {}, {}, {}
        self.choices, self._suffix = [], None
        fixed = {name: ratio_of(text, []).number or Fraction(0) for name, text in self._part.fixed.items()}
        self.set_up(self._program, fixed)
        claim = self._program.claim
        try:
            self.run(self._program.body)
            self.oblige("the claim", self._slack(claim), in_mean=claim.kind != "sure", strict=self._strict)
        except OutOfReach as reason:
            if self.problem.kind.is_one_point or self.problem.kind.is_flat:
                raise OutOfReach(f"{reason}{_ODD_CASE}") from None
            raise

    def _in_each_case(self, action: Callable[[], None]) -> None:
        """Repeats the action for every way of making its choices."""
        case, script, outer = self._case, self._script, self._pending
        self._pending = pending = [case]
        while pending:
            self._runs += 1
            if self._runs > MAX_RUNS:
                raise OutOfReach(f"the spec splits into more than {MAX_RUNS} cases")
            self._case, self._script = case, [choice == "+" for choice in pending.pop()[len(case) :]]
            with suppress(Impossible):
                action()
        self._case, self._script, self._pending = case, script, outer

    def choose(self) -> bool:
        if not self._script:
            self._pending.append(self._case + "-")
        choice = self._script.pop(0) if self._script else True
        self._case += "+" if choice else "-"
        return choice

    def oblige(self, name: str, goal: Form, *, in_mean: bool = False, strict: bool = False) -> None:
        problem = self.problem
        for draw in problem.draws if any(name.startswith("each_") for name in problem.kind.assumed) else ():
            problem.term(problem.optimum, draw)
        name = f"{name}, case {self._case}" if self._case else name
        copies = _snapshot(problem), _snapshot(self.symbols)
        self.implications.append(Implication(name, goal, in_mean, strict, *copies, list(self.choices)))

    def _slack(self, claim: ir.Claim) -> Form:
        self.run(claim.steps)
        sides = [self.form(claim.measured), self.form(claim.bound)]
        measured, bound = self.without_roots(sides) if claim.kind == "sure" else sides
        return measured - bound if claim.lower else bound - measured

    def run(self, block: ir.Block) -> None:
        for statement in block:
            self._statements += 1
            if self._statements > MAX_STATEMENTS:
                raise OutOfReach("the algorithm is too long")
            match statement:
                case ir.Assign(name, value) if value in _UNDEFINED:
                    self.env[name] = None
                case ir.Assign(name, value):
                    suffix = "_0" * (name in self._looped) if self._suffix is None else self._suffix
                    self.label = (self._program.variables[name].label or "x") + suffix
                    self.env[name] = result = self.value(value)
                    if value.type is ir.Type.VECTOR and isinstance(result, Form) and result.terms:
                        self.problem.labels.setdefault(result, self.problem.fresh_label(self.label))
                case ir.If(condition, then, otherwise):
                    if not self._is_invariant(statement):
                        self.run(then if self.holds(condition) else otherwise)
                case ir.For():
                    self._for(statement)
                case ir.While():
                    raise OutOfReach("the prover does not read `while` loops")
                case _:
                    raise OutOfReach("the prover reads only assignments, `if` and `for`, and no tables")

    def _is_invariant(self, statement: ir.Statement) -> bool:
        return isinstance(statement, ir.If) and any(statement.condition == own.flag for own in self._program.invariants)

    def _for(self, node: ir.For) -> None:
        start, stop, stride = limits = [self.static(limit) for limit in (node.start, node.stop, node.step)]
        if stride != ONE or not all(map(self.symbols.is_whole, limits)):
            raise OutOfReach("a loop does not count by 1 between limits that are surely whole")
        number, count = str(self._numbers.index(node.counter) + 1), (stop - start).number
        notes = self._part.loops.get(number, Annotations())
        is_short = count is not None and count <= MAX_UNROLLED
        for passes in range(MAX_UNROLLED if is_short else notes.after_first_pass):
            if not self.is_nonnegative(Form.of(stop - start - 1)):
                return
            self._pass(node, start, f"_{passes + 1}")
            start += 1
        if not is_short and self.is_nonnegative(Form.of(stop - start)):
            loop = self._described(node, number, notes)
            loop.limits, loop.entry = (start, stop), self._carried(loop)
            self.loops.append(loop)
            self._establish(loop, start, "at entry")
            loop.symbols, saved = len(self.symbols.names), self._state()
            self._in_each_case(lambda: self._step(loop, node.body, saved))
            self._restore(saved)
            self._suppose(loop, stop)
            del self.env[node.counter]

    def _pass(self, node: ir.For, counter: Ratio, suffix: str) -> None:
        """A variable that outlives a loop is assigned before it, if only to be undefined."""
        outer, before, self._suffix = list(self.env), self._suffix, suffix
        self.env[node.counter] = Form.of(counter)
        self.run(node.body)
        self.env, self._suffix = {name: self.env[name] for name in outer if name in self.env}, before

    def _step(self, loop: Loop, body: ir.Block, saved: list[dict]) -> None:
        self._restore(saved)
        (start, stop), self._suffix = loop.limits, ""
        counter = self.symbols.declare(self._program.variables[loop.counter.name].label, start, integer=True)
        self.symbols.assume(counter - start)
        self.symbols.assume(stop - counter - 1)
        self._suppose(loop, counter)
        loop.head = self._carried(loop)
        self.run(body)
        loop.step = self._carried(loop)
        self._establish(loop, counter + 1, "after a step")

    def _described(self, node: ir.For, number: str, notes: Annotations) -> Loop:
        variables = self._program.variables
        written = set(map(written_by, ir.walk(*(part for part in node.body if not self._is_invariant(part)))))
        loop = Loop(number, ir.Var(node.counter, ir.Type.SCALAR), {})
        names: dict[str, ir.Expr] = {}
        for name, value in self.env.items():
            variable = ir.Var(name, variables[name].type) if name in variables and value is not None else None
            if variable and name in written:
                loop.carried[unused(variables[name].label or "total", {*loop.carried, *self.inputs})] = variable
            elif variable and variables[name].label:
                names[variables[name].label] = variable
        vectors = {"w0", "w_star", *(p.name for p in self._program.parameters if p.kind == "point")}
        names |= {name: ir.Input(name, ir.Type.VECTOR if name in vectors else ir.Type.SCALAR) for name in self.inputs}
        names[variables[node.counter].label] = loop.counter
        for label, variable in loop.carried.items():
            shapes = notes.weights if variable.type is ir.Type.VECTOR else notes.values
            if label in shapes:
                loop.shapes[label] = scalar_of(shapes[label], names)
        names |= {f"{label}_mean": _mean_of(loop.carried[label]) for label in notes.weights if label in loop.shapes}
        names |= loop.carried
        for k, invariant in enumerate(self._program.invariants, 1):
            for statement in node.body if k in self._part.stated else ():
                if isinstance(statement, ir.If) and statement.condition == invariant.flag:
                    claim = invariant.claim
                    loop.invariants[f"invariant {k}"] = ir.Claim(
                        claim.kind, statement.then, claim.measured, claim.bound, claim.lower
                    )
        for k, text in enumerate(notes.invariants, 1):
            loop.invariants[f"found invariant {number}.{k}"] = claim_of(text, names)
        return loop

    def _carried(self, loop: Loop) -> dict[str, Form]:
        """Each must have a value, since the next pass supposes that it has one."""
        return {label: self.form(variable) for label, variable in loop.carried.items()}

    def _establish(self, loop: Loop, counter: Ratio, when: str) -> None:
        self.env[loop.counter.name] = Form.of(counter)
        for label, formula in loop.shapes.items():
            variable, shape = loop.carried[label], self.static(formula)
            value = self.form(variable)
            if variable.type is ir.Type.SCALAR:
                fits = value == Form.of(shape)
            else:
                mean = value * self.symbols.quotient(ONE, shape) if shape or value.terms else self.problem.start
                self.env[_mean_of(variable).name], fits = mean, self.problem.is_inside(mean)
            if not fits:
                raise OutOfReach(f"`{label}` does not have the weight or the value that is given for it, {when}")
        for name, claim in loop.invariants.items():
            self.oblige(f"{name} {when}", self._slack(claim), in_mean=claim.kind != "sure")

    def _suppose(self, loop: Loop, counter: Ratio) -> None:
        """Forgets all that the loop changes, and takes its invariants as facts."""
        problem, draws = self.problem, frozenset(self.problem.draws)
        self.env[loop.counter.name] = Form.of(counter)
        for label, variable in loop.carried.items():
            if label not in loop.shapes and variable.type is ir.Type.VECTOR:
                value = problem.vector(problem.fresh_label(label), draws)
            elif label not in loop.shapes:
                is_static = self._program.variables[variable.name].level is ir.Level.STATIC
                value = Form.of(self.symbols.new(label)) if is_static else problem.number(label, draws)
            elif variable.type is ir.Type.SCALAR:
                value = Form.of(self.static(loop.shapes[label]))
            else:
                weight = self.static(loop.shapes[label])
                mean = problem.vector(problem.fresh_label(label + "_mean" * (weight != ONE)), draws, inside=True)
                problem.sample(mean)
                self.env[_mean_of(variable).name], value = mean, mean * weight
            self.env[variable.name] = value
        for name, claim in loop.invariants.items():
            slack = self._slack(claim)
            problem.known.append(Fact(name, (), slack, in_mean=claim.kind != "sure"))
            if slack.static is not None and (claim.kind == "sure" or not problem.is_case):
                self.symbols.assume(slack.static)

    def _state(self) -> list[dict]:
        own = {name: getattr(self, name) for name in ("env", "roots", "choices", "_suffix")}
        return [_copied(state) for state in (vars(self.symbols), vars(self.problem), own)]

    def _restore(self, saved: list[dict]) -> None:
        for holder, old in zip((self.symbols, self.problem, self), saved, strict=True):
            vars(holder).update(_copied(old))


def _copied(state: dict) -> dict:
    return {key: value.copy() if isinstance(value, dict | list | set) else value for key, value in state.items()}


def _snapshot(holder: _Holder) -> _Holder:
    snapshot = copy(holder)
    vars(snapshot).update(_copied(vars(holder)))
    return snapshot


def _mean_of(variable: ir.Var) -> ir.Var:
    return ir.Var(f"{variable.name}.mean", ir.Type.VECTOR)
