"""One run of the program against a function that is not yet chosen: every answer is a new unknown."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import chain, product
from typing import Any

from boundcheck.engines.exact import scalars
from boundcheck.engines.exact.scalars import ONE, ZERO, Scalar
from boundcheck.engines.worst_case.arithmetic import Arithmetic, Comparison, Draw, number_of, quantity_of
from boundcheck.engines.worst_case.constants import Constants
from boundcheck.engines.worst_case.forms import Combination, Form, Inequality, Quantity, without_roots
from boundcheck.engines.worst_case.reach import Setting
from boundcheck.errors import OutOfReach
from boundcheck.program import ir

PRECISION = 256  # bits; hold it wherever a trace's numbers are used
_MOST_VECTORS = 46  # about 40 steps of a gradient method, or 20 of a projected one
_MOST_CASES = 16
_MOST_STEPS = 5_000
_NO_NOISE = "problems without noise"

Sides = tuple[Quantity, Quantity]  # the claim fails if the first is above the second


@dataclass(frozen=True)
class Sample:
    """A function's gradient and value at a point. For a point of the domain, `gradient` is an outward normal."""

    name: str
    point: Combination
    gradient: Combination
    value: Form


@dataclass(frozen=True)
class Trace:
    setting: Setting
    constants: Constants
    vectors: Mapping[str, bool]  # the unknown vectors, and whether each is a slope rather than a length
    values: tuple[str, ...]  # the unknown numbers
    definitions: Mapping[str, Form]  # the numbers that equalities fix, each in terms of the unknowns and later ones
    normals: tuple[str, ...]  # the unknown vectors that are zero if the domain never matters
    samples: tuple[Sample, ...]  # of F without its penalty, less `level`; the first is at w* if there is one
    functions: Mapping[str, tuple[Sample, ...]]  # what must be in the class: F, or its terms if they are written out
    noises: tuple[Sample, ...]  # the vector that the oracle adds to the gradient, or subtracts from it
    penalty_samples: tuple[Sample, ...]
    anchors: tuple[Sample, ...]  # points of the domain
    start: Combination
    level: Form  # F at the first sample, without its penalty
    conditions: tuple[Inequality, ...]
    sides: tuple[Sides, ...]  # the claim must hold for each pair
    lower: bool  # the measured side is the second
    limits: tuple[str, ...]  # what the class is narrowed to
    orthogonal: frozenset[tuple[str, str]] = frozenset()  # unknown vectors whose inner product is 0

    @property
    def all_samples(self) -> list[Sample]:
        return list(chain(*self.functions.values()))

    def cases(self) -> list[tuple[tuple[Form, ...], tuple[Form, ...]]]:
        """The claim fails if, in some case, every form of the first group is above every form of the second."""
        squared = [without_roots(*pair) for pair in self.sides]
        cases = [case for over, under in squared for case in product(over.cases("min"), under.cases("max"))]
        if len(cases) > _MOST_CASES:
            raise OutOfReach(f"the claim splits into more than {_MOST_CASES} cases")
        return cases


def sample_at(point: Combination, samples: list[Sample]) -> Sample | None:
    return next((sample for sample in samples if sample.point.is_surely(point)), None)


class Tracer(Arithmetic):
    """Here the oracle has no noise, and every term is F."""

    def __init__(self, program: ir.Program, numbers: dict[str, Any]) -> None:
        super().__init__(numbers, max_steps=_MOST_STEPS)
        self.program = program
        self.setting = Setting.of(program)
        self.vectors: dict[str, bool] = {}
        self.ages: dict[str, int] = {}  # the last draw on which each vector depends
        self.values: list[str] = []
        self.definitions: dict[str, Form] = {}
        self.conditions: list[Inequality] = []
        self.limits = list(self.setting.limits)
        self.terms: dict[str, list[Sample]] = {}
        self.noises: list[Sample] = []
        self.normals: list[str] = []
        self.samples: list[Sample] = []
        self.penalty_samples: list[Sample] = []
        self.anchors: list[Sample] = []
        self.proximal_steps: list[tuple[Combination, Scalar, Combination]] = []
        self.level = self._new_value("level")
        self.penalty_level = Form()
        self.inputs[ir.F_STAR.name] = Quantity((self.level,))
        self._place_points()
        self.constants = Constants.of(program, self.setting, self._number)
        if self.setting.minimiser:
            self._make_optimal(self.inputs[ir.W_STAR.name])

    def trace(self) -> Trace:
        for parameter in self.program.parameters:
            self._require_in_range(parameter)
        for condition in self.program.conditions:
            self._require(condition)
        if self.constants.slope_squared_at_optimum is not None:
            self._note_query(self.inputs[ir.W_STAR.name])
        sides = self._runs()
        if self.constants.slope_squared is not None and self.constants.curvature > 0:
            # Together these limit how far the domain reaches, also at points that the run never asks about.
            for anchor in self.anchors:
                self._sample(anchor.point)
        return Trace(
            setting=self.setting,
            constants=self.constants,
            vectors=self.vectors,
            values=tuple(name for name in self.values if name not in self.definitions),
            definitions=self.definitions,
            functions={name: tuple(samples) for name, samples in (self.terms or {"F": self.samples}).items()},
            noises=tuple(self.noises),
            normals=tuple(self.normals),
            samples=tuple(self.samples),
            penalty_samples=tuple(self.penalty_samples),
            anchors=tuple(self.anchors),
            start=self.inputs[ir.W0.name],
            level=self.level,
            conditions=tuple(self.conditions),
            sides=tuple(sides),
            lower=self.program.claim.lower,
            limits=tuple(dict.fromkeys(self.limits)),
        )

    def op_gap(self, x: Combination) -> Quantity:
        return Quantity((self._sample(x).value + self._penalty(x) - self.penalty_level,))

    def op_grad(self, x: Combination) -> Combination:
        self._note_query(x)
        return self._sample(x).gradient

    def op_oracle(self, x: Combination) -> Combination:
        return self.op_term_grad(x, self.op_sample())

    def op_term_grad(self, x: Combination, term: object) -> Combination:
        self._note_query(x)
        return self._term_sample(x, term).gradient

    def op_term_value(self, x: Combination, term: object) -> Quantity:
        return Quantity((self._term_sample(x, term).value + self.level,))

    def op_sample(self) -> object:
        self.limits.append(_NO_NOISE)
        return ZERO if self.constants.terms in (None, 1) else Draw()

    def op_project(self, x: Combination) -> Combination:
        if not self.setting.constrained or sample_at(x, self.anchors):
            return x
        for anchor in self.anchors:
            if anchor.name.startswith("projection") and x.is_surely(anchor.point + anchor.gradient):
                return anchor.point
        name = f"projection {1 + sum(anchor.name.startswith('projection') for anchor in self.anchors)}"
        normal = self._new_normal(name, x, is_slope=False)
        self.anchors.append(Sample(name, x - normal, normal, Form()))
        return self.anchors[-1].point

    def op_prox(self, x: Combination, step: Any) -> Combination:
        if not number_of(step) >= 0:
            raise OutOfReach("the step of prox is negative")
        shrink = ONE / (ONE + step * self.constants.ridge)
        if not self.setting.composite or step == 0:
            return self.op_project(x * shrink)
        for earlier, earlier_step, result in self.proximal_steps:
            if earlier.is_surely(x) and earlier_step == step:
                return result
        name = f"prox {len(self.proximal_steps) + 1}"
        slope = self._new_vector(f"penalty's gradient at {name}", x, is_slope=True)
        result = (x - slope * step) * shrink
        self.penalty_samples.append(Sample(name, result, slope, self._new_value(f"penalty at {name}")))
        self.proximal_steps.append((x, step, result))
        return result

    def _runs(self) -> list[Sides]:
        claim = self.program.claim
        self.run((*self.program.body, *claim.steps))
        measured, bound = (quantity_of(self.evaluate(side)) for side in (claim.measured, claim.bound))
        return [(bound, measured) if claim.lower else (measured, bound)]

    def _note_query(self, x: Combination) -> None:
        """At a kink, the subgradient that is answered need not be the one that makes w* optimal."""
        if self.setting.minimiser and self.constants.smoothness is None and x.is_surely(self.samples[0].point):
            self.limits.append("functions without a kink at w*")

    def _place_points(self) -> None:
        """The other points are offsets from the first, which therefore cancels in most programs."""
        program = self.program
        formulas = [node for formula in program.conditions for node in ir.walk(*formula.steps, formula.value)]
        read = {node.name for node in (*program.nodes(), *formulas) if isinstance(node, ir.Input)}
        read |= {ir.W_STAR.name} if self.setting.minimiser else set()
        read |= {ir.W0.name} if any(assumed.name == "start_within" for assumed in program.assumptions) else set()
        names = [ir.W_STAR.name, ir.W0.name, *(p.name for p in program.parameters if p.kind == "point")]
        first, *others = [name for name in names if name in read] or [ir.W0.name]
        origin = self._new_vector(first, is_slope=False)
        self.inputs |= dict.fromkeys(names, origin)
        self.inputs |= {name: origin + self._new_vector(f"{name} - {first}", is_slope=False) for name in others}
        self.anchors += [Sample(name, self.inputs[name], Combination(), Form()) for name in (first, *others)]

    def _make_optimal(self, optimum: Combination) -> None:
        """The gradient, the ridge's, the penalty's and a normal of the domain add up to zero."""
        name = ir.W_STAR.name
        rest = optimum * self.constants.ridge
        if self.setting.composite:
            slope = self._new_vector(f"penalty's gradient at {name}", is_slope=True)
            self.penalty_samples.append(Sample(name, optimum, slope, Form()))
            rest += slope
        if self.setting.constrained and not self.setting.stationary:
            normal = self._new_normal(name, optimum, is_slope=True)
            self.anchors[0] = Sample(name, optimum, normal, Form())
            rest += normal
        self.samples.append(Sample(name, optimum, rest * -ONE, Form()))
        self.penalty_level = self._penalty(optimum)
        self.inputs[ir.F_STAR.name] = Quantity((self.level + self.penalty_level,))

    def _sample(self, x: Combination) -> Sample:
        return self._sample_among(x, self.samples)

    def _term_sample(self, x: Combination, term: object) -> Sample:
        self.limits.append(_NO_NOISE)
        if not isinstance(term, Draw):
            self._index(term, self.constants.terms or 1)
        return self._sample(x)

    def _sample_among(self, x: Combination, samples: list[Sample], of: str = "") -> Sample:
        if known := sample_at(x, samples):
            return known
        name = self._name_of(x)
        if self.constants.isotropic and samples:
            first, mu = samples[0], self.constants.curvature
            move = x - first.point
            gradient, rise = first.gradient + move * mu, first.gradient.dot(move) + move.square() * (mu / 2)
        else:
            gradient = self._new_vector(f"gradient{of} at {name}", x, is_slope=True)
            rise = self._new_value(f"rise{of} at {name}") if samples or of else Form()
        samples.append(Sample(name, x, gradient, samples[0].value + rise if samples else rise))
        if len(samples) > _MOST_VECTORS:
            raise OutOfReach(f"the run asks about more than {_MOST_VECTORS} points")
        return samples[-1]

    def _penalty(self, x: Combination) -> Form:
        ridge = Form() if self.constants.ridge == 0 else x.square() * (self.constants.ridge / 2)
        if not self.setting.composite:
            return ridge
        if not (sample := sample_at(x, self.penalty_samples)):
            name = self._name_of(x)
            slope = self._new_vector(f"penalty's gradient at {name}", x, is_slope=True)
            sample = Sample(name, x, slope, self._new_value(f"penalty at {name}"))
            self.penalty_samples.append(sample)
        return ridge + sample.value

    def _name_of(self, x: Combination) -> str:
        samples = list(chain(self.samples, self.penalty_samples, *self.terms.values()))
        known, names = sample_at(x, [*self.anchors, *samples]), {sample.name for sample in samples}
        return known.name if known else f"point {1 + sum(name.startswith('point ') for name in names)}"

    def _age(self, x: Combination) -> int:
        return max((self.ages[name] for name in x.weights), default=0)

    def _new_vector(self, name: str, at: Combination | None = None, *, is_slope: bool) -> Combination:
        if len(self.vectors) == _MOST_VECTORS:
            raise OutOfReach(f"the run has more than {_MOST_VECTORS} independent points and gradients")
        assert name not in self.vectors
        self.vectors[name], self.ages[name] = is_slope, self._age(at) if at else 0
        return Combination({name: ONE})

    def _new_normal(self, name: str, at: Combination, *, is_slope: bool) -> Combination:
        self.normals.append(f"normal at {name}")
        return self._new_vector(self.normals[-1], at, is_slope=is_slope)

    def _new_value(self, name: str) -> Form:
        self.values.append(name)
        return Form(values={name: ONE})

    def _number(self, formula: ir.Formula) -> Scalar:
        parts = ir.walk(*formula.steps, formula.value)
        if any(
            isinstance(part, ir.Op | ir.Input) and self.program.level(part) is not ir.Level.STATIC for part in parts
        ):
            raise OutOfReach(f"{formula.text} depends on the function")
        return number_of(self.formula(formula))

    def _index(self, term: object, count: Scalar) -> int:
        if not 0 <= self.whole(term) < count:
            raise OutOfReach("the run names a term that the function does not have")
        return self.whole(term)

    def _require_in_range(self, parameter: ir.Parameter) -> None:
        value = self.inputs[parameter.name]
        inside = parameter.kind != "integer" or scalars.is_zero(value - scalars.floor(value))
        for end, is_open, sign in ((parameter.low, parameter.low_open, 1), (parameter.high, parameter.high_open, -1)):
            if end is not None:
                room = sign * (value - self._number(end))
                inside &= room > 0 if is_open else room >= 0
        if not inside:
            raise OutOfReach(f"{parameter.name} is outside its range")

    def _require(self, condition: ir.Formula) -> None:
        if ir.draws(*condition.steps, condition.value):
            raise OutOfReach(f"the condition {condition.text} makes a draw")
        result = self.formula(condition)
        if not (isinstance(result, Comparison) or self.truth(result)):
            raise OutOfReach(f"the condition {condition.text} does not hold")
        for part in result.parts if isinstance(result, Comparison) else ():
            form = part.form.given(self.definitions)
            pivots = [name for name, weight in form.values.items() if weight > 0 or weight < 0]
            if part.relation == "==" and pivots:
                # Solved for a value, the equality holds exactly however the other unknowns are rounded.
                self.definitions[pivots[-1]] = form.given({pivots[-1]: Form()}) * (-1 / form.values[pivots[-1]])
            else:
                self.conditions.append(replace(part, meaning=condition.text))
