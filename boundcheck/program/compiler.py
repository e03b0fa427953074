"""A spec to its program."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

from boundcheck.errors import SpecError
from boundcheck.program import builtins, choices, counters, ir, means
from boundcheck.program.algebra import ONE
from boundcheck.program.builder import Builder
from boundcheck.program.claims import averaged, is_affine, lower_claim
from boundcheck.program.invariant_check import with_invariant_as_claim
from boundcheck.program.invariants import without_invariants
from boundcheck.program.jumps import without_jumps
from boundcheck.program.last_step import at_last_step
from boundcheck.program.levels import Levels, steered
from boundcheck.program.names import Liveness, assigned, free_values
from boundcheck.program.operators import require_one_kind_of_problem
from boundcheck.program.returned import returned_inputs
from boundcheck.program.sequences.naming import HoldsVectors, Kinds
from boundcheck.program.sequences.streaming import streamed
from boundcheck.program.statements import NOT_YET, Lowering
from boundcheck.program.tidy import tidied, written_by
from boundcheck.program.universals import UniversalLowering
from boundcheck.program.values import Scope, Unset
from boundcheck.spec import syntax
from boundcheck.spec.assumptions import KINDS
from boundcheck.spec.model import Origin, Spec
from boundcheck.spec.source import Source
from boundcheck.spec.theorem import Interval, Theorem, Written, parse_claim, parse_spec
from boundcheck.spec.universal import Universal

_MOST_ATTEMPTS = 64
_GIVEN = ("w0", "w_star", "F_star")
_ABOUT_MINIMISER = {"w_star", "F_star", "gap"}
_TOO_EARLY = Unset("belongs to the algorithm, so a range, an assumption or a side condition cannot use it")


def compile_spec(spec: Spec) -> ir.Program:
    """The program that is checked. It is the same with and without the spec's invariants.

    Of a list of claims it is that of `spec.part`, or else of the first.
    """
    if spec.invariant:
        return with_invariant_as_claim(compile_both(spec)[1], spec.invariant)
    return compile_both(spec)[0]


def compile_parts(spec: Spec) -> list[ir.Program]:
    return [compile_spec(part) for part in spec.parts]


def compile_scan(spec: Spec) -> ir.Program:
    """Of a claim about each step: the program that finds the worst step of a run."""
    theorem = parse_spec(spec)
    return _compiled(spec, replace(theorem, algorithm=without_invariants(without_jumps(theorem.algorithm))), scans=True)


def compile_both(spec: Spec, *, averages: bool = False, last_step: bool = False) -> tuple[ir.Program, ir.Program]:
    """The program that is checked, and the annotated one, which has the invariants too.

    With `averages`, a least mean gives way to the average. That claim is stronger, so to refute it shows nothing.
    With `last_step`, a claim about each step may become one about the last, over other horizons.
    """
    try:
        theorem = parse_spec(spec)
        theorem = at_last_step(theorem) if last_step else theorem
        if averages:
            theorem = replace(theorem, claims=tuple(averaged(claim) or claim for claim in theorem.claims))
        theorem = replace(theorem, algorithm=without_jumps(theorem.algorithm))
        bare = replace(theorem, algorithm=without_invariants(theorem.algorithm))
        parts = [_compiled(spec, replace(bare, part=number)) for number in range(1, len(bare.claims) + 1)]
        # What one part takes for granted is granted to all.
        is_oblivious = any(part.is_oblivious for part in parts)
        needs_minimiser = any(part.needs_minimiser for part in parts)
        program = replace(parts[bare.part - 1], needs_minimiser=needs_minimiser, is_oblivious=is_oblivious)
        if spec.invariant:
            theorem = replace(theorem, claims=(parse_claim(Source("0 <= 1", Origin(spec.id))),), part=1)
        if bare == theorem:
            return program, program
        annotated = _compiled(spec, theorem)
        needs_minimiser |= annotated.needs_minimiser
        is_oblivious |= annotated.is_oblivious
        return program, replace(annotated, needs_minimiser=needs_minimiser, is_oblivious=is_oblivious)
    except RecursionError:
        raise SpecError("is nested too deeply", spec.path or spec.id) from None


def _compiled(spec: Spec, theorem: Theorem, *, scans: bool = False) -> ir.Program:
    """An `implementation` may return an `x0` of its own, unless the claim makes sense only with the given one."""
    if spec.implementation:
        with suppress(SpecError):
            return _Compiler(spec, theorem, Kinds(), returns_aliases=True).program(scans)
    return _with_kinds_found(spec, theorem, scans)


def _with_kinds_found(spec: Spec, theorem: Theorem, scans: bool) -> ir.Program:
    """Compiles again each time that a sequence turns out to hold vectors, or may."""
    of_vectors: set[tuple] = set()
    error: SpecError | None = None
    for _ in range(_MOST_ATTEMPTS):
        kinds = Kinds(of_vectors)
        try:
            return _Compiler(spec, theorem, kinds).program(scans)
        except HoldsVectors:
            continue
        except SpecError as found:
            is_further = error is None or (found.line or 0, found.column or 0) > (error.line or 0, error.column or 0)
            error = found if is_further else error
            if not (doubtful := [origin for origin in kinds.unassigned if origin not in of_vectors]):
                break
            of_vectors.add(doubtful[-1])
    raise error or SpecError(f"has more than {_MOST_ATTEMPTS} sequences of vectors", spec.path or spec.id)


class _Compiler:
    def __init__(self, spec: Spec, theorem: Theorem, kinds: Kinds, *, returns_aliases: bool = False) -> None:
        self._kinds = kinds
        self._spec, self._theorem = spec, theorem
        self._builder = Builder()
        self._liveness = Liveness(theorem.algorithm, theorem.constants)
        self._assigned = assigned(*theorem.algorithm, entries=True)
        self._refuse_given_names()
        args = (arg.node for assumption in theorem.assumptions for arg in assumption.args)
        known = {*theorem.parameters, *builtins.VALUES, "inf"}
        self._symbols = tuple(name for name in free_values(args, theorem.constants) if name not in known)
        self._inputs = {name: ir.Input(name, ir.Type.SCALAR) for name in self._symbols}
        for name, interval in theorem.parameters.items():
            self._inputs[name] = ir.Input(name, ir.Type.VECTOR if interval.kind == "point" else ir.Type.SCALAR)
        self._counters = {each.name: ir.Input(each.name, ir.Type.SCALAR) for each in theorem.claim.counters}
        given = self._inputs | self._counters
        self._returned = returned_inputs(theorem, given, aliases=returns_aliases) if spec.implementation else {}
        self._variables: dict[str, ir.Variable] = {}
        self._is_oblivious = False
        self._needs_minimiser = bool(spec.implementation) or any(
            KINDS[a.name].about_optimum for a in theorem.assumptions
        )

    def program(self, scans: bool) -> ir.Program:
        theorem = self._theorem
        assumptions = tuple(
            ir.Assumed(assumed.name, tuple(map(self._formula, assumed.args)), assumed.everywhere, assumed.text)
            for assumed in theorem.assumptions
        )
        parameters = tuple(self._parameter(name, interval) for name, interval in theorem.parameters.items())
        conditions = tuple(map(self._formula, theorem.conditions))
        universals = tuple(each for written in theorem.universals for each in self._universals(written))
        for counter in self._counter_parameters():
            parameters, conditions = (*parameters, counter), (*conditions, *counters.conditions(counter))
        self._builder.parameters = [*self._symbol_ranges(assumptions), *parameters]
        body, claim, invariants = self._run(scans)
        program = ir.Program(
            body,
            claim,
            self._variables,
            parameters,
            assumptions,
            conditions,
            self._symbols,
            tuple(self._returned.values()),
            self._needs_minimiser,
            invariants=invariants,
            universals=universals,
            is_oblivious=self._is_oblivious,
        )
        program = choices.numbered(program)
        return program if is_affine(theorem.claim) else means.unmarked(program, theorem.claim.left.place)

    def _counter_parameters(self) -> Iterator[ir.Parameter]:
        earlier: dict[str, ir.Input] = {}
        for counter in self._theorem.claim.counters:
            if counter.name in {*self._inputs, *self._theorem.constants, *earlier, *builtins.VALUES}:
                raise counter.range.place.error(f"`{counter.name}` is taken; give the claim's counter another name")
            yield counters.as_parameter(counter, partial(self._formula, local=earlier))
            earlier[counter.name] = self._counters[counter.name]

    def _symbol_ranges(self, assumptions: tuple[ir.Assumed, ...]) -> Iterator[ir.Parameter]:
        for assumed in assumptions:
            match assumed:
                case ir.Assumed("dimension" | "finite_sum", (ir.Formula(value=ir.Input(name)),)):
                    yield ir.Parameter(name, "integer", ir.Formula((), ONE, "1"))

    def _refuse_given_names(self) -> None:
        for name in _GIVEN:
            cause = f"`{name}` is given by the problem, and cannot be redefined; choose another name"
            if name in self._assigned:
                raise self._assigned[name].place.error(cause)
            for section in ("parameters", "constants"):
                if name in self._spec.table.get(section, ()):
                    raise Source.of(self._spec, section, name).error(cause)

    def _parameter(self, name: str, interval: Interval) -> ir.Parameter:
        names = list(self._theorem.parameters)
        ends = [end.node for end in (interval.low, interval.high) if end]
        for used, use in free_values(ends, self._theorem.constants).items():
            if used in names[names.index(name) :]:
                raise use.place.error(f"the range of `{name}` may use only earlier parameters, and `{used}` is not one")
        low, high = (self._formula(end) if end else None for end in (interval.low, interval.high))
        return ir.Parameter(name, interval.kind, low, high, interval.low_open, interval.high_open)

    def _formula(self, written: Written, local: Mapping[str, ir.Input] | None = None) -> ir.Formula:
        lowering = Lowering(self._builder, self._inputs, self._theorem.constants, self._liveness)
        scope = Scope(names=dict.fromkeys(self._own_variables(), _TOO_EARLY))
        scope.names.update(local or {})
        self._builder.spend(len(scope.names) // 100, written.node.place)
        with self._builder.writing() as steps:
            value = lowering.expr(written.node, scope, ir.Type.SCALAR)
        if ir.draws(*steps, value):
            raise written.node.place.error("a range, an assumption or a side condition cannot be random")
        if value == ir.INFINITY:
            raise written.node.place.error("`inf` can be the end of a range, but not the constant of an assumption")
        (block,) = self._finished(lowering, [(*lowering.prelude, *steps)], [value])
        return ir.Formula(block, value, written.text)

    def _universals(self, written: Universal) -> Iterator[ir.Universal]:
        lowering = UniversalLowering(self._builder, self._inputs, self._theorem.constants, self._liveness)
        for raw in list(lowering.universals(written, Scope(names=dict.fromkeys(self._own_variables(), _TOO_EARLY)))):
            if any(isinstance(node, ir.Op) and node.name in ir.CHOICES for node in raw.nodes()):
                raise written.inequality.place.error("an assumption makes no choice; name a point after `for all`")
            whole = lowering.with_prelude(raw)
            results = [whole.small, whole.large, *filter(None, [whole.condition]), *(m.value for m in whole.means)]
            steps, *blocks = self._finished(lowering, [whole.steps, *(m.steps for m in whole.means)], results)
            means = tuple(replace(mean, steps=block) for mean, block in zip(whole.means, blocks, strict=True))
            yield replace(whole, steps=steps, means=means)

    def _own_variables(self) -> Iterable[str]:
        return (name for name in self._assigned if name not in self._inputs and name not in self._theorem.constants)

    def _run(self, scans: bool) -> tuple[ir.Block, ir.Claim, tuple[ir.Invariant, ...]]:
        theorem, builder = self._theorem, self._builder
        lowering = means.Marking(builder, self._inputs | self._returned, theorem.constants, self._liveness)
        lowering.kinds = self._kinds
        scope = Scope(names=dict.fromkeys(self._own_variables(), NOT_YET))
        live = self._liveness.reads(theorem.claim.left, theorem.claim.right)
        with builder.writing() as statements:
            # A parameter, symbol or constant that the algorithm reassigns is a variable that starts with its value.
            at_start = self._liveness.before(theorem.algorithm, live)
            for name, node in self._assigned.items():
                if name not in scope.names:
                    scope.names[name] = (
                        lowering.value(syntax.Name(node.place, name), scope) if name in at_start else NOT_YET
                    )
            lowering.run(theorem.algorithm, scope, live)
        body, lowering.prelude = (*lowering.prelude, *statements), []
        with builder.writing() as statements:
            lower = partial(lower_claim, theorem.claim, lowering, marks=not is_affine(theorem.claim))
            if scans:
                claim = counters.scan(theorem.claim.counters, lower, lowering, scope)
            else:
                claim = lower(Scope(scope, {**self._counters}))
        results = [*claim.results]
        invariants = lowering.invariants.in_order()
        results += [side for invariant in invariants for side in (invariant.claim.measured, invariant.claim.bound)]
        body, steps = self._finished(lowering, [body, (*lowering.prelude, *statements)], results)
        return body, replace(claim, steps=steps), invariants

    def _finished(self, lowering: Lowering, blocks: list[ir.Block], results: list[ir.Expr]) -> list[ir.Block]:
        """Checks what depends on what, tidies the blocks and records their variables."""
        builder, returned = self._builder, tuple(self._returned.values())
        blocks = streamed(blocks, builder)
        blocks = list(map(steered(sum(blocks, ()), builder, returned), blocks))
        builder.steering.clear()
        require_one_kind_of_problem(self._theorem.assumptions, lowering.built_ins)
        levels = Levels(sum(blocks, ()), returned)
        for expr, place in lowering.certain:
            if levels.of(expr) is not ir.Level.RANDOM:
                continue
            self._is_oblivious = True
            oblivious = Levels(choices.as_if_oblivious(sum(blocks, ())), returned)
            if oblivious.of(choices.as_if_oblivious(expr)) is ir.Level.RANDOM:
                raise place.error("this is random, so in a claim about E[…] or P[…] it must stand inside them")
        blocks = tidied(blocks, results, lowering.named)
        for name in filter(None, map(written_by, ir.walk(*sum(blocks, ())))):
            variable = builder.variables[name]
            self._variables[name] = replace(variable, level=levels.of(ir.Var(name, variable.type)))
        self._needs_minimiser |= not _ABOUT_MINIMISER.isdisjoint(lowering.built_ins)
        return blocks
