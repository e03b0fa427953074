"""Everything that a claim is "for all" over, as a function of genes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from boundcheck.engines import units
from boundcheck.engines.implementation.sources import source_text
from boundcheck.errors import OutOfReach, RunError, Unmet
from boundcheck.problems import domains
from boundcheck.problems.adversary.genes import Choices, pick_adversary
from boundcheck.problems.certificate import Case
from boundcheck.problems.certify import Certifier, require_fit
from boundcheck.problems.cost import extra_cost
from boundcheck.problems.families import families_for, weight_of
from boundcheck.problems.genes import Genes
from boundcheck.problems.instance import Instance
from boundcheck.problems.needs import Needs
from boundcheck.problems.numbers import Number, Vector, floating, greatest, least, rounded
from boundcheck.problems.scaling import rescaled
from boundcheck.problems.stated import stated_problem
from boundcheck.problems.validate import validate
from boundcheck.program import counters, ir
from boundcheck.program.horizon import horizon_name
from boundcheck.program.universals import inputs_of
from boundcheck.search.options import Options
from boundcheck.search.space.admission import admitted, tightest_constant
from boundcheck.search.space.certifying import certifier_of
from boundcheck.search.space.equalities import equations, solve
from boundcheck.search.space.fitting import fitting_scale
from boundcheck.search.space.formulas import Scope, names_in
from boundcheck.search.space.parameters import ends, pick_parameter
from boundcheck.search.space.plan import Symbol, make_plan
from boundcheck.search.space.sizes import DIMENSION, LARGEST, SIZE_OF_ASSUMPTION, least_size
from boundcheck.search.space.symbols import pick_symbol
from boundcheck.search.space.universals import Universals
from boundcheck.spec.assumptions import KINDS, Topic
from boundcheck.spec.model import Spec

Overrides = Mapping[str, Number | Vector]

_FARTHEST_HORIZON = 10**9
_ROOM = 3  # a size that must be large is drawn up to this many times its least
_FEW = 30  # the evolution meets every value of a range that ends here


@dataclass(frozen=True)
class Recipe:
    """A point of the space."""

    genes: Mapping[str, Number] = field(default_factory=dict)
    overrides: Overrides = field(default_factory=dict)


class Space:
    def __init__(self, spec: Spec, program: ir.Program, options: Options, longest: int) -> None:
        self.program = program
        names = {*program.symbols, *(p.name for p in program.parameters if p.kind != "point")}
        self.pins = {name: value for name, value in options.pins.items() if name in names}
        self.needs = Needs.of(program)
        self._choices = Choices.of(program)
        if not self._choices.kinds:
            self._choices = Choices.in_code(source_text(spec))
        self.stated = stated_problem(spec, self.needs, options.data)
        # Here, so that a problem that cannot be certified is refused once, and not solved again for every trial.
        self._stated_certifier = self._certify(self.stated.instance) if self.stated else None
        self.integers = tuple(p.name for p in program.parameters if p.kind == "integer" and not p.stride)
        self.counters = counters.of(program)
        self.horizon_name = horizon_name(program)
        # The same name, but only if the search may vary it.
        self.horizon = self.horizon_name if self.horizon_name not in (*self.pins, *program.symbols) else None
        self.longest = int(max(min(longest, self.range_of(self.horizon)[1]), 1)) if self.horizon else longest
        self.families = families_for(self.needs)
        if self._choices.kinds and not spec.implementation and not _reads_objective(program):
            self.families = self.families[:1]  # only its domain and its dimension matter
        self.weights = [weight_of(name, self.needs) for name, _ in self.families]
        self._plan = make_plan(program, self.pins, spec.path)
        inputs = {node for node in program.nodes() if isinstance(node, ir.Input)}
        inputs |= {x for each in program.universals for x in (ir.W_STAR, ir.F_STAR) if x.name in inputs_of(each)}
        self._universals = Universals(program, is_stated=bool(self.stated)) if program.universals else None
        formulas = [*program.conditions, *(end for p in program.parameters for end in (p.low, p.high))]
        self._reads_w_star = ir.W_STAR in inputs or ir.W_STAR.name in names_in(*formulas)
        self._level_matters = (
            ir.F_STAR in inputs or ir.F_STAR.name in names_in(*formulas) or self.needs.any("term_value")
        ) and not self.needs.linear_model
        self._scale_matters = bool(program.returned) or not units.analyse(program).homogeneous
        self._scale_matters |= bool(self._universals and self._universals.has_fixed_numbers(self.pins))
        self._horizon_conditions = [c for c in program.conditions if self.horizon in names_in(c)]
        self.has_dear_horizon = any(map(_queries, self._horizon_conditions))
        self._equations = [] if program.universals else list(equations(program, [*self.pins]))
        unsolved = [c for c in program.conditions if all(c is not each.condition for each in self._equations)]
        self.has_equality = any(map(_equates_on_instance, unsolved))
        self.is_about_numbers = is_about_numbers(program) and not self.stated
        self.counts = self._counts()  # the integers besides the horizon that overrides can set, with their largest
        sizes = {name: int(last) for name, last in self.counts.items() if name in program.symbols}
        plain = tuple(each for each in program.conditions if not _queries(each))
        self._least_sizes = {name: first for name in sizes if (first := least_size(name, sizes[name], plain))}

    def build(self, genes: Genes, overrides: Overrides, *, closely: bool = False) -> Case:
        """An admitted case, or Unmet. `overrides` replace the values that the genes give. Sizes follow them.

        Formulas are estimated on sample points, and on more with `closely`. On an exact case none is known to fail,
        but only `admit` says that they are proved.
        """
        try:
            return self._with_adversary(self._build(genes, overrides, closely), genes)
        except (OverflowError, ZeroDivisionError):
            raise Unmet("a constant is beyond the range of floats") from None

    def at_horizon(self, horizon: int) -> dict[str, Number]:
        """The overrides that set it, if it is free."""
        return {self.horizon: horizon} if self.horizon else {}

    def horizon_in(self, values: Mapping[str, object]) -> int | None:
        horizon = values.get(self.horizon_name or "")
        return int(horizon) if isinstance(horizon, int | float | Fraction) else None

    def range_of(self, name: str) -> tuple[Number, Number]:
        """The first and last value of a parameter. An end is infinite unless it is a number, or follows from a pin."""
        (parameter,) = (each for each in self.program.parameters if each.name == name)
        low, high = (end if names_in(end) <= set(self.pins) else None for end in (parameter.low, parameter.high))
        scope = Scope(None, None, is_exact=True)
        scope.values.update(self.pins)
        try:
            return ends(replace(parameter, low=low, high=high), scope)
        except (Unmet, RunError, OutOfReach):
            return -math.inf, math.inf

    def _counts(self) -> dict[str, Number]:
        counts = {name: self.range_of(name)[1] for name in self.integers if name != self.horizon}
        sizes = [each for each in self.program.assumptions if each.name in SIZE_OF_ASSUMPTION]
        for assumed in () if self.stated else sizes:
            for name in sorted(names_in(*assumed.args) & {*counts, *self.program.symbols}):
                counts[name] = min(counts.get(name, math.inf), LARGEST[SIZE_OF_ASSUMPTION[assumed.name]])
        if not (self.stated or self.needs.any("dimension")) and self.needs.reads_coordinates:
            counts[DIMENSION] = LARGEST[DIMENSION]
        return {name: last for name, last in counts.items() if name not in self.pins and last > _FEW}

    def family_of(self, genes: Mapping[str, Number]) -> str:
        return "" if self.stated else self.families[int(genes.get("family", 0))][0]

    def _build(self, genes: Genes, overrides: Overrides, closely: bool) -> Case:
        scope = Scope(None, None, is_exact=genes.exact, traced=self.program if genes.is_traced else None)
        given = {name: _in_arithmetic(value, genes) for name, value in {**overrides, **self.pins}.items()}
        for name, first in self._least_sizes.items():
            if name not in given:
                drawn = rounded(first * floating(genes.scale(f"count.{name}", 1, _ROOM)))
                given[name] = genes.number(least(drawn, self.counts[name]))
        scope.values.update(given)
        self._assign(self._plan.early, genes, scope, None, 1)
        certifier, length = self._certifier(genes, scope)
        scope.values.pop(DIMENSION, None)  # it has done its work, and is no value of the spec
        if self._reads_w_star and certifier.optimum.radius == math.inf:
            raise Unmet("the minimum is certified, but no minimiser is, and the spec reads w_star")
        scope.instance, scope.optimum = certifier.instance, certifier.optimum
        for assumed in self.program.assumptions:
            if not assumed.args:
                tightest_constant(assumed, certifier, scope)
        self._assign(self._plan.later, genes, scope, certifier, length)
        if self._universals:
            self._universals.meet(genes, scope, given, closely=closely)
            self._assign(self._plan.last, genes, scope, certifier, length)
        for equation in self._equations:
            if equation.unknown not in given:
                solve(equation, scope)
        if self.horizon and self.horizon not in given and (horizon := self._allowed_horizon(self.horizon, scope)):
            return self._build(genes, {**overrides, self.horizon: horizon}, closely)
        return admitted(self.program, certifier, scope)

    def _with_adversary(self, case: Case, genes: Genes) -> Case:
        if not self._choices.kinds:
            return case
        horizon = self._horizon_to_follow(case.values)
        adversary = pick_adversary(genes, self._choices, case.instance.dimension, horizon)
        return replace(case, instance=replace(case.instance, adversary=adversary))

    def _assign(
        self,
        steps: tuple[ir.Parameter | Symbol, ...],
        genes: Genes,
        scope: Scope,
        certifier: Certifier | None,
        length: Number,
    ) -> None:
        for step in steps:
            if step.name in scope.values:
                continue
            if isinstance(step, ir.Parameter):
                longest = self.longest if step.name == self.horizon else None
                scope.values[step.name] = pick_parameter(step, genes, scope, length, longest)
                continue
            assert certifier
            constraints = [(assumed, tightest_constant(assumed, certifier, scope) or 0) for assumed in step.assumptions]
            # On a user's own problem, the constants of interest are the ones that it has.
            scope.values[step.name] = pick_symbol(step.name, constraints, genes, scope, may_be_loose=not self.stated)

    def _certifier(self, genes: Genes, scope: Scope) -> tuple[Certifier, Number]:
        """With the instance's scale of length."""
        if self.stated and self._stated_certifier:
            if not self.stated.free_start:
                return self._stated_certifier, 1
            instance, around = self.stated.instance, self._stated_certifier.optimum.point
            start = domains.pick_point(genes, "start", instance.domain, tuple(map(genes.number, around)))
            return self._certify(replace(instance, start=start)), 1
        instance, length = self._drawn_instance(genes, scope)
        genes.extra_cost += extra_cost(instance)
        if self._plan.requirements:
            certifier, keeps_length = self._certify(instance), self.needs.any("simplex")
            factor, value = fitting_scale(self._plan.requirements, certifier, scope, genes, keeps_length=keeps_length)
            instance, length = rescaled(instance, factor, value), length * factor
        if genes.exact:
            validate(instance)
        return self._certify(instance), length

    def _certify(self, instance: Instance) -> Certifier:
        require_fit(instance, self.needs)
        return certifier_of(instance, minimiser=self.program.needs_minimiser)

    def _drawn_instance(self, genes: Genes, scope: Scope) -> tuple[Instance, Number]:
        if self.is_about_numbers:
            return self.families[0][1](Genes(exact=genes.exact), self.needs), 1
        if not self.families:
            raise Unmet("no family of instances suits all of them at once")
        _, family = genes.choice("family", self.families, self.weights)
        instance = family(genes, self._sized_needs(scope))
        if self._level_matters and genes.choice("raised", (False, True)):
            sign = 1 if self.needs.any("each_nonnegative") else genes.choice("offset.sign", (1, -1))
            instance = replace(instance, offset=sign * genes.scale("offset", 1e-6, 1e6))
        if not (self._scale_matters and genes.choice("rescaled", (False, True, True))):
            return instance, 1
        length = 1 if self.needs.any("simplex") else genes.scale("length", 1e-6, 1e6)
        return rescaled(instance, length, genes.scale("value", 1e-9, 1e9)), length

    def _horizon_to_follow(self, values: Mapping[str, Any]) -> Any:
        """A rate is fitted on one instance at many horizons, so there the instance must not follow the horizon."""
        horizon = None if self.program.claim.rate else values.get(self.horizon_name or "")
        return None if horizon is None or isinstance(horizon, tuple) else math.floor(horizon)

    def _sized_needs(self, scope: Scope) -> Needs:
        needs = self.needs
        if horizon := self._horizon_to_follow(scope.values):
            needs = replace(needs, horizon=greatest(horizon, 1))
        if DIMENSION in scope.values:
            needs = replace(needs, dimension=int(scope.values[DIMENSION]))  # type: ignore[arg-type]
        for assumed in self.program.assumptions:
            if (which := SIZE_OF_ASSUMPTION.get(assumed.name)) and names_in(*assumed.args) <= scope.values.keys():
                size = round(scope.estimate(assumed.args[0]))
                most = LARGEST[which]
                if not 1 <= size <= most:
                    raise Unmet(f"{assumed.text}: instances are built for sizes from 1 to {most:,}")
                needs = replace(needs, dimension=size) if which == DIMENSION else replace(needs, terms=size)
        return needs

    def _allowed_horizon(self, name: str, scope: Scope) -> int | None:
        """The next horizon that the side conditions allow, if they rule out this one."""
        if all(scope.estimate(condition) == 1 for condition in self._horizon_conditions):
            return None
        drawn = int(scope.values[name])  # type: ignore[arg-type]

        def allows(horizon: int) -> bool:
            return all(scope.estimate(condition, **{name: horizon}) == 1 for condition in self._horizon_conditions)

        # Conditions such as "alpha*T is whole" hold soon, and those such as "T >= kappa^2" from some point on.
        if nearby := next(filter(allows, range(drawn + 1, drawn + 5)), None):
            return nearby
        refused, allowed = drawn, max(2 * drawn, 1)
        while not allows(allowed):
            refused, allowed = allowed, 4 * allowed
            if allowed > _FARTHEST_HORIZON:
                return None
        while allowed - refused > 1:
            middle = (allowed + refused) // 2
            refused, allowed = (refused, middle) if allows(middle) else (middle, allowed)
        return allowed


def _equates_on_instance(condition: ir.Formula) -> bool:
    operations = [node for node in ir.walk(*condition.steps, condition.value) if isinstance(node, ir.Op)]
    return any(op.name == "eq" for op in operations) and _queries(condition)


def _queries(formula: ir.Formula) -> bool:
    return any(isinstance(node, ir.Op) and node.name in ir.QUERIES for node in ir.walk(*formula.steps, formula.value))


def is_about_numbers(program: ir.Program) -> bool:
    """Whether nothing in it reads an instance."""
    nodes = [*program.nodes(), *(node for each in program.conditions for node in ir.walk(*each.steps, each.value))]
    ends = names_in(*(end for parameter in program.parameters for end in (parameter.low, parameter.high)))
    has_vectors = any(getattr(node, "type", None) is ir.Type.VECTOR for node in nodes)
    reads_instance = has_vectors or ir.F_STAR in nodes or ends & {ir.W0.name, ir.W_STAR.name, ir.F_STAR.name}
    return not (program.assumptions or program.universals or reads_instance or Needs.of(program).any("sample"))


def _reads_objective(program: ir.Program) -> bool:
    needs = Needs.of(program)
    queries = (ir.QUERIES | ir.TERM_QUERIES | {"oracle", "sample"}) - {"project", "lmo"}
    is_assumed = any(KINDS[name].topic is not Topic.DOMAIN for name in needs.assumed - {"dimension"})
    return needs.any(*queries) or needs.minimiser or is_assumed


def _in_arithmetic(value: Number | Vector, genes: Genes) -> Number | Vector:
    if isinstance(value, tuple):
        return tuple(map(genes.number, value))
    return Fraction(value) if genes.exact and value == int(value) else genes.number(value)
