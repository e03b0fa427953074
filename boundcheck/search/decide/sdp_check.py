"""The worst case over a whole class of functions, at short horizons, by semidefinite programming."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from boundcheck.engines import worst_case
from boundcheck.errors import OutOfReach, RunError, Unmet
from boundcheck.evidence.checks import CLOSE_ENOUGH, make_check, stored
from boundcheck.evidence.results import Check
from boundcheck.problems.genes import Gene, Genes
from boundcheck.search.decide.context import Context, Refutation
from boundcheck.search.optimise.trials import Recipe, Trial
from boundcheck.search.space.parameters import HORIZON
from boundcheck.search.witness import Witness
from boundcheck.search.witness.replay import replay_against

Values = dict[str, Fraction]


def check_class(context: Context, worst: list[Trial], horizons: tuple[int, ...]) -> None:
    """Records the largest ratio at each horizon, and a refutation if a solution survives exact verification."""
    if context.space.stated or (context.options.replicates and context.bench.draws):
        return
    if reason := worst_case.why_not(context.program):
        context.not_covered.append(reason)
        return
    best: dict[Any, Check] = {}
    failure = ""
    for values in _settings(context, worst, horizons):
        context.progress(0.95, "solving for the worst case")
        try:
            check = _solved(context, values)
        except (OutOfReach, RunError) as error:
            failure = str(error)
            continue
        holder = best.get(values.get(HORIZON))
        if check and (holder is None or (check.ratio or math.inf) > (holder.ratio or math.inf)):
            best[values.get(HORIZON)] = check
    context.checks += [(check, None) for check in best.values()]
    if best:
        where = f" at T = {', '.join(map(str, sorted(map(int, best))))}" if None not in best else ""
        scope = "every function of the class" if context.covers_class else "part of the class (no noise, for one)"
        context.covered.append(f"An SDP covered {scope}{where}, for the constants and parameters listed.")
    elif failure:
        context.not_covered.append(f"No worst case over the whole class was computed: {failure.rstrip('.')}.")


def _solved(context: Context, values: Values) -> Check | None:
    solution = worst_case.solve(context.program, values)
    ratio, accuracy = solution.ratio, solution.accuracy
    if ratio > 1 + 10 * accuracy + 1e-6:
        if context.refutation or _refutes(context, values):
            return None
        if solution.relaxation:
            return None
        if solution.unbounded:
            # No duality gap vouches for that status, and a badly scaled true claim can get it.
            raise RunError("the solver found no finite worst case, but its answer could not be verified")
    is_over = ratio > 1 + CLOSE_ENOUGH
    context.covers_class |= solution.whole_class
    return make_check(
        context.program,
        values,
        solution.measured,
        (solution.measured - abs(solution.measured) * accuracy, solution.measured + abs(solution.measured) * accuracy),
        solution.bound,
        replicates=0,
        status="undecided" if is_over else "holds",
        evidence="worst-case",
        method="SDP relaxation" if solution.relaxation else "SDP",
        ratio=stored(min(ratio, 1) if ratio <= 1 + 10 * accuracy + 1e-6 else ratio),
        ratio_interval=(stored(ratio - accuracy), stored(ratio + accuracy)),
        note="the SDP passes the bound, but its solution could not be verified exactly"
        if is_over
        else ("" if solution.whole_class else "part of the class"),
    )


def _refutes(context: Context, values: Values) -> bool:
    points = worst_case.counterexample(context.program, values)
    if points is None:
        return False
    witness = Witness(id=context.spec.id, spec=dict(context.spec.table), values=dict(values), interpolated=points)
    replayed = replay_against(witness, context.spec, context.program, None, *context.next_test())
    if replayed.check and replayed.counterexample:
        context.checks.append((replayed.check, None))
        context.refutation = Refutation(witness, replayed.counterexample)
    return replayed.stands


def _settings(context: Context, worst: list[Trial], horizons: tuple[int, ...]) -> Iterator[Values]:
    """Values of the constants and parameters: those of the worst trials at each horizon, then others at short ones."""
    random = context.evolution.random
    rungs = [{HORIZON: horizon} for horizon in horizons] if context.space.has_horizon else [{}]
    seen: list[Values] = []

    def moderate(gene: Gene) -> float:
        return (
            gene.simplest * 10 ** random.uniform(-1.5, 1.5)
            if gene.kind == "log"
            else gene.at(random.uniform(-0.2, 1.2))
        )

    def is_new(values: Values | None) -> bool:
        if values is None or values in seen:
            return False
        seen.append(values)
        return True

    for rung in rungs:
        nearest = sorted(worst, key=lambda trial: abs((trial.horizon or 0) - rung.get(HORIZON, 0)))
        recipes = [Recipe(_tamed(trial), rung) for trial in nearest[:2]] + [Recipe({}, rung)]
        values = next(filter(None, (_values(context, recipe) for recipe in recipes)), None)
        if values is not None and is_new(values):
            yield values
    wanted = len(seen) + context.budget.sdp_draws
    for _ in range(20 * context.budget.sdp_draws):
        if len(seen) >= wanted or context.refutation or any(v.get(HORIZON, 0) > 10 for v in seen[:1]):
            return
        genes = Genes({}, moderate)
        rung = random.choice(rungs[:3])
        try:
            context.space.build(genes, rung)
        except Unmet:
            continue
        values = _values(context, Recipe({name: float(f"{x:.2g}") for name, x in genes.values.items()}, rung))
        if values is not None and is_new(values):
            yield values


def _tamed(trial: Trial) -> dict:
    """Its genes with three digits, and within two decades of 1, where an SDP can be solved accurately."""
    return {
        name: float(f"{min(max(x, 0.01), 100) if trial.asked[name].kind == 'log' else x:.3g}")
        for name, x in trial.recipe.genes.items()
    }


def _values(context: Context, recipe: Recipe) -> Values | None:
    try:
        case = context.space.build(Genes(recipe.genes, exact=True), recipe.overrides)
    except Unmet:
        return None
    return {name: Fraction(value) for name, value in case.values.items() if not isinstance(value, tuple)}
