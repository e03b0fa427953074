"""The unknown problem: what is assumed of it, and what a run has asked it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from boundcheck.errors import OutOfReach
from boundcheck.proof.checker.forms import Atom, Fact, Form
from boundcheck.proof.checker.ratios import ONE, ZERO, Ratio
from boundcheck.proof.checker.region import NONNEGATIVE
from boundcheck.proof.checker.symbols import Symbols, unused

MAX_POINTS = 16


@dataclass(frozen=True)
class Given:
    """One assumption. Its constant is known to be non-negative, and is 0 if it takes none."""

    constant: Ratio
    everywhere: bool  # it holds on all of ℝᵈ, and not only on the domain


@dataclass(frozen=True)
class Class:
    assumed: Mapping[str, Sequence[Given]]
    constrained: bool
    composite: bool
    ridge: Ratio
    has_minimiser: bool  # if not, w_star is any point of ℝᵈ
    # The two ways in which a lower bound on the curvature can exceed an upper one.
    is_one_point: bool = False  # the domain
    is_flat: bool = False  # F

    def given(self, *names: str) -> list[Given]:
        return [given for name in names for given in self.assumed.get(name, ())]

    @property
    def has_penalty(self) -> bool:
        return self.composite or bool(self.ridge)

    @property
    def differentiable(self) -> bool:
        return bool(self.given("smooth", "each_smooth", "differentiable"))


@dataclass(frozen=True)
class Sample:
    """A point, with the value and the (sub)gradient there of one function: F less its penalty, or a term."""

    name: str
    point: Form
    is_inside: bool  # it is known to lie in the domain
    value: Form
    gradient: Form


@dataclass(frozen=True)
class Projection:
    """`point` minimises step·penalty + ‖· − source‖²/2 over the domain."""

    source: Form
    step: Ratio
    point: Form


class Problem:
    def __init__(self, kind: Class, symbols: Symbols) -> None:
        self.kind, self.symbols = kind, symbols
        self.atoms: dict[str, Atom] = {}
        self.samples: dict[Form, Sample] = {}
        self.gaps: dict[Form, Form] = {}
        self.penalties: dict[Form, Sample] = {}
        self.draws: list[str] = []
        self.terms: dict[tuple[str, Form], Sample] = {}  # by draw and point
        self.projections: dict[tuple[Form, Ratio], Projection] = {}
        self.labels: dict[Form, str] = {}  # what the algorithm calls a point
        self.known: list[Fact] = []  # side conditions, invariants, cases, and what defines an atom
        self.is_case = False  # of the run, so that what holds in the mean over all runs may fail in it
        self.members: set[Atom] = set()  # of the domain
        self.start = self.vector("w0", inside=True)
        self.optimum = self.vector("w_star", inside=kind.has_minimiser)
        self.level = self.number("F_star")

    def _atom(self, name: str, is_vector: bool, draws: frozenset[str]) -> Atom:
        name = unused(name, {*self.atoms, *self.symbols.names})
        self.atoms[name] = Atom(len(self.atoms), name, is_vector, draws)
        return self.atoms[name]

    def number(self, name: str, draws: frozenset[str] = frozenset()) -> Form:
        return Form.of(self._atom(name, False, draws))

    def vector(self, name: str, draws: frozenset[str] = frozenset(), *, inside: bool = False) -> Form:
        if inside and self.kind.is_one_point and self.members:
            return self.start
        atom = self._atom(name, True, draws)
        self.members |= {atom} if inside else set()
        self.labels[Form.of(atom)] = atom.name
        return Form.of(atom)

    @property
    def points(self) -> dict[str, Form]:
        return {sample.name: point for point, sample in self.samples.items()}

    @property
    def sources(self) -> dict[str, Form]:
        """Of each point that is a projection or a prox."""
        return {self.samples[made.point].name: made.source for made in self.projections.values()}

    def fresh_label(self, label: str) -> str:
        taken = {*self.labels.values(), *self.atoms}
        return unused(label if label not in taken else f"{label}_next", taken)

    def is_inside(self, point: Form) -> bool:
        """Whether the point is a convex combination of points of the domain."""
        weights = point.terms.values()
        return not self.kind.constrained or (
            point.atoms <= self.members
            and sum(weights, ZERO) == ONE
            and all(self.symbols.region.shows(weight, NONNEGATIVE) for weight in weights)
        )

    def sample(self, point: Form) -> Sample:
        """`grad` is a function, so the same point has the same subgradient. At w* that need not be 0."""
        if point in self.samples:
            return self.samples[point]
        if len(self.samples) >= MAX_POINTS:
            raise OutOfReach(f"one step asks about more than {MAX_POINTS} points")
        kind, draws, is_inside = self.kind, point.draws, self.is_inside(point)
        name = self.labels.setdefault(point, self.fresh_label("x"))
        is_optimum = point == self.optimum
        self.gaps[point] = Form() if is_optimum or kind.is_flat else self.number(f"gap({name})", draws)
        is_free = kind.has_minimiser and kind.differentiable and not (kind.constrained or kind.composite)
        is_stationary = (is_optimum and is_free) or kind.is_flat
        gradient = point * -kind.ridge if is_stationary else self.vector(f"grad({name})", draws)
        penalty = point.square() * (kind.ridge / 2)
        if kind.composite:
            penalty, slope = self.number(f"penalty({name})", draws), self.vector(f"penalty_slope({name})", draws)
            self.penalties[point] = Sample(name, point, is_inside, penalty, slope)
        self.samples[point] = Sample(name, point, is_inside, self.gaps[point] + self.level - penalty, gradient)
        return self.samples[point]

    def gap(self, point: Form) -> Form:
        self.sample(point)
        return self.gaps[point]

    def draw(self) -> str:
        self.draws.append(unused("i", self.draws))
        return self.draws[-1]

    def term(self, point: Form, draw: str) -> Sample:
        """What a draw gives at a point: the exact answer, and noise."""
        if (draw, point) not in self.terms:
            exact, draws = self.sample(point), point.draws | {draw}
            value = exact.value + self.number(f"value_noise({exact.name}, {draw})", draws)
            gradient = exact.gradient + self.vector(f"noise({exact.name}, {draw})", draws)
            self.terms[draw, point] = Sample(exact.name, point, exact.is_inside, value, gradient)
        return self.terms[draw, point]

    def prox(self, source: Form, step: Ratio, label: str) -> Form:
        """With a step of 0, the projection."""
        self.symbols.require(step, NONNEGATIVE, "the step of prox, {}, may be negative")
        if not self.kind.composite:
            source, step = source * (ONE / (step * self.kind.ridge + 1)), ZERO
        if not step and self.is_inside(source):
            return source
        if (source, step) not in self.projections:
            point = self.vector(self.fresh_label(label), source.draws, inside=True)
            self.projections[source, step] = Projection(source, step, point)
            self.sample(point)
        return self.projections[source, step].point
