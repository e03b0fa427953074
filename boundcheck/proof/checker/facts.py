"""The inequalities that the assumptions give at the points of a run. Each source of them is one function in SOURCES.

An assumption holds on the domain alone, so a point outside it has no facts. One with no source here is not used.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, permutations, product

from boundcheck.proof.checker.forms import Fact, Form
from boundcheck.proof.checker.problem import Given, Problem, Sample
from boundcheck.proof.checker.ratios import ZERO

CONVEX, STRONG = ("convex", "each_convex"), ("strongly_convex", "each_strongly_convex")
SMOOTH = ("smooth", "each_smooth")


def facts_of(problem: Problem, *, in_mean: bool) -> dict[str, Fact]:
    """By name. What holds in the mean serves only a goal in the mean, and only if that is over all runs."""
    facts: dict[str, Fact] = {}
    for fact in (*problem.known, *(fact for source in SOURCES for fact in source(problem))):
        if fact.form.terms and (not fact.in_mean or (in_mean and not problem.is_case)):
            name = fact.name
            while name in facts:
                name += " again"
            facts[name] = fact
    return facts


def _inside(problem: Problem) -> list[Sample]:
    return [sample for sample in problem.samples.values() if sample.is_inside]


def _curvature(
    samples: Sequence[Sample], convex: list[Given], strong: list[Given], smooth: list[Given], draw: tuple[str, ...] = ()
) -> Iterator[Fact]:
    whose = "the term's " * len(draw)
    if convex or strong:
        convex = [Given(ZERO, any(given.everywhere for given in (*convex, *strong)))]
    for a, b in permutations(samples, 2):
        about, is_inside = (a.name, b.name, *draw), a.is_inside and b.is_inside
        move, change = b.point - a.point, b.gradient - a.gradient
        bend, distance = b.value - a.value - a.gradient * move, move.square()
        for low in (*convex, *strong):
            if is_inside or low.everywhere:
                source = "strong convexity" if low.constant else "convexity"
                yield Fact(whose + source, about, bend - distance * (low.constant / 2), constants=(low.constant,))
        for high in smooth:
            L = high.constant
            if is_inside or high.everywhere:
                yield Fact(whose + "smoothness", about, distance * (L / 2) - bend, constants=(L,))
                if not convex:
                    yield Fact(whose + "smoothness from below", about, distance * (L / 2) + bend, constants=(L,))
                if a.name < b.name:
                    yield Fact(
                        whose + "Lipschitz gradient", about, distance * (L * L) - change.square(), constants=(L,)
                    )
            # Its proof uses a third point, which may be outside a domain. It is not divided by L − mu, which may be 0.
            lows = [low.constant for low in (*convex, *strong) if low.everywhere] or [-L]
            for mu in lows if high.everywhere else ():
                form = (bend * 2 - distance * mu) * (L - mu) - (change - move * mu).square()
                yield Fact(whose + ("interpolation" if mu else "co-coercivity"), about, form, constants=(L, mu))


def _objective(problem: Problem) -> Iterator[Fact]:
    """What holds for every term holds for their mean."""
    given = problem.kind.given
    yield from _curvature(list(problem.samples.values()), given(*CONVEX), given(*STRONG), given(*SMOOTH))


def _terms(problem: Problem) -> Iterator[Fact]:
    given = problem.kind.given
    for draw in problem.draws:
        samples = [sample for (own, _), sample in problem.terms.items() if own == draw]
        yield from _curvature(
            samples, given("each_convex"), given("each_strongly_convex"), given("each_smooth"), (draw,)
        )


def _nonnegative(problem: Problem) -> Iterator[Fact]:
    given = problem.kind.given
    samples: list[tuple[tuple[str, ...], Sample]] = [((), sample) for sample in problem.samples.values()]
    samples += [((draw,), sample) for (draw, _), sample in problem.terms.items()]
    for (draw, sample), floor in product(samples, given("each_nonnegative")):
        if sample.is_inside or floor.everywhere:
            yield Fact("non-negativity", (sample.name, *draw), sample.value)
        for high in given("each_smooth") if draw else given(*SMOOTH):
            if floor.everywhere and high.everywhere:
                form = sample.value * (high.constant * 2) - sample.gradient.square()
                yield Fact("self-bounding", (sample.name, *draw), form, constants=(high.constant,))


def _slopes(problem: Problem) -> Iterator[Fact]:
    """The gradient is the oracle's mean, so it is no longer than the oracle's root mean square."""
    limits = [given.constant**2 for given in problem.kind.given("lipschitz", "bounded_oracle")]
    limits += [given.constant for given in problem.kind.given("second_moment")]
    for sample, limit in product(_inside(problem), dict.fromkeys(limits)):
        yield Fact("bounded gradient", (sample.name,), -sample.gradient.square() + limit, constants=(limit,))


def _optimum(problem: Problem) -> Iterator[Fact]:
    kind, best = problem.kind, problem.samples[problem.optimum]
    if not kind.has_minimiser:
        return
    for radius in kind.given("start_within"):
        yield Fact(
            "the start's distance",
            (),
            -(problem.start - best.point).square() + radius.constant**2,
            constants=(radius.constant**2,),
        )
    for sample in _inside(problem):
        about, gap, move = (sample.name,), problem.gaps[sample.point], sample.point - best.point
        yield Fact("minimality", about, gap)
        for mu in [given.constant for given in kind.given(*STRONG)] or [ZERO] * bool(kind.given(*CONVEX)):
            if mu + kind.ridge:
                yield Fact(
                    "quadratic growth",
                    about,
                    gap - move.square() * ((mu + kind.ridge) / 2),
                    constants=(mu + kind.ridge,),
                )
        if kind.differentiable:
            rise_of_penalty = gap - (sample.value - best.value)
            yield Fact("optimality", about, best.gradient * move + rise_of_penalty)
        if kind.has_penalty:
            continue  # the rest is about F − F*, but is assumed of F without its penalty
        for high in kind.given("smooth_at_optimum"):
            yield Fact(
                "smoothness at the optimum",
                about,
                move.square() * (high.constant / 2) - gap,
                constants=(high.constant,),
            )
        for low in kind.given("polyak_lojasiewicz"):
            yield Fact(
                "Polyak–Łojasiewicz",
                about,
                sample.gradient.square() - gap * (low.constant * 2),
                constants=(low.constant,),
            )
        for high in () if kind.constrained else kind.given(*SMOOTH):
            yield Fact(
                "descent", about, gap * (high.constant * 2) - sample.gradient.square(), constants=(high.constant,)
            )


def _domain(problem: Problem) -> Iterator[Fact]:
    for (a, b), diameter in product(combinations(_inside(problem), 2), problem.kind.given("diameter")):
        yield Fact(
            "the diameter",
            (a.name, b.name),
            -(a.point - b.point).square() + diameter.constant**2,
            constants=(diameter.constant**2,),
        )
    for projection, other in product(problem.projections.values(), _inside(problem)):
        point, source = projection.point, projection.source
        about, angle = (problem.samples[point].name, other.name), (source - point) * (point - other.point)
        if projection.step:
            rise = problem.penalties[other.point].value - problem.penalties[point].value
            yield Fact("the prox", about, angle + rise * projection.step, constants=(projection.step,))
        elif other.point != point:
            yield Fact("the projection", about, (source - other.point).square() - (point - other.point).square())
            yield Fact("the projection's angle", about, angle)


def _penalty(problem: Problem) -> Iterator[Fact]:
    for a, b in permutations([sample for sample in problem.penalties.values() if sample.is_inside], 2):
        yield Fact("the penalty's convexity", (a.name, b.name), b.value - a.value - a.gradient * (b.point - a.point))


def _noise(problem: Problem) -> Iterator[Fact]:
    """A draw is independent of the other draws, and so of all that was computed without it."""
    given = problem.kind.given
    for (draw, point), term in problem.terms.items():
        if draw in point.draws or not term.is_inside:
            continue
        about, exact = (term.name, draw), problem.samples[point]
        noise, size = term.gradient - exact.gradient, term.gradient.square()
        yield Fact("unbiased value", about, term.value - exact.value, in_mean=True, is_equality=True)
        for atom in problem.atoms.values():
            if atom.is_vector and draw not in atom.draws:
                form = noise * Form.of(atom)
                yield Fact(f"unbiasedness along {atom.name}", about, form, in_mean=True, is_equality=True)
        for limit in given("bounded_oracle"):
            yield Fact("bounded oracle", about, -size + limit.constant**2, constants=(limit.constant**2,))
        for limit in given("second_moment", *["variance_at_optimum"] * (point == problem.optimum)):
            yield Fact("second moment", about, -size + limit.constant, in_mean=True, constants=(limit.constant,))
        for limit in given("variance"):
            yield Fact("variance", about, -noise.square() + limit.constant, in_mean=True, constants=(limit.constant,))


SOURCES: tuple[Callable[[Problem], Iterator[Fact]], ...] = (
    _optimum,
    _noise,
    _slopes,
    _domain,
    _objective,
    _terms,
    _nonnegative,
    _penalty,
)
