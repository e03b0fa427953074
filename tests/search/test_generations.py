"""A traced build, replayed at other genes, against the ordinary build and run at those genes."""

import math
import pickle
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from boundcheck.engines.tape.straight import StraightLine
from boundcheck.problems import numbers
from boundcheck.problems.genes import Genes
from boundcheck.problems.tracing import Trace, by_numpy, floats
from boundcheck.search.decide import stages
from boundcheck.search.decide.context import Context
from boundcheck.search.optimise.generations import POLISH
from boundcheck.search.optimise.template import Template
from boundcheck.search.options import ALONE, Host, Options
from boundcheck.search.space import Recipe
from boundcheck.spec.loader import load, loads
from tests.claims import spec_of

POWER = Path(__file__).parents[2] / "benchmarks" / "power"
LANES = 64

FUNCTIONS = {
    "arithmetic": lambda x, y: (1 - x) * y / 3 + 2 / (y * y + 1) - abs(x) ** 1.5 + 2**y,
    "a branch": lambda x, y: x * y if x < y else x - y,
    "the built-in max": lambda x, y: max(x, y, 0.2) + min(-x, y),
    "greatest and least": lambda x, y: numbers.greatest(x, y, 0.2, -math.inf) + numbers.least([-x, y, math.inf]),
    "a choice by sign": lambda x, y: numbers.by_sign(x - y, x, 3),
    "a function that knows nothing of traces": lambda x, y: math.sin(x) + y,
    "a whole number": lambda x, y: sum(range(round(3 * abs(x)))) + y,
    "rounding": lambda x, y: numbers.rounded(5 * x) + math.ceil(3 * y) + 7 // (2 + y * y),
    "a cancellation": lambda x, y: y if numbers.net(x * 0.1, x * 0.2, x * -0.3) == 0 else 100.0,
    "an array of floats": lambda x, y: float(np.array([x, 2.0], dtype=float).sum()) * y,
    "an array of traced numbers": lambda x, y: (floats([x, 2.0]) / (y + 2) - x).max(),
    "an eigenvalue": lambda x, y: 2 * by_numpy(np.linalg.eigvalsh, floats([[x + 1, y], [y, 1]]))[0] + x,
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_trace_is_right_wherever_its_guards_hold(name):
    function, trace, random = FUNCTIONS[name], Trace(), np.random.default_rng(0)
    x, y = trace.input(0.3), trace.input(0.7)
    result = function(x, y)
    points = random.uniform(-1, 1, (2, LANES))
    points[0, : LANES // 2], points[1, 0] = 0.3, 0.7
    line = StraightLine(trace.steps, trace.calls, [*trace.constants], trace.size, LANES)
    line.rows[[x.node, y.node]] = points
    line.run()
    guards = line.rows[[*trace.guards]]
    holds = (guards == guards[:, :1]).all(axis=0)
    assert holds.sum() > 3
    assert line.rows[result.node][holds] == pytest.approx([function(*point) for point in points.T[holds].tolist()])


def test_no_cache_can_take_a_number_of_a_finished_trace_for_another():
    trace = Trace()
    cache = {trace.input(0.5): "traced"}
    trace.is_open = False
    assert not any(number in cache for number in (0.5, Fraction(1, 2), Trace().input(0.5)))


@pytest.mark.parametrize(
    "name",
    ["fista", "sgd-noise-ball", "saga-strongly-convex-terms", "lms-stable", "subgradient-best", "batch-chebyshev"],
)
def test_a_generation_is_admitted_and_run_as_its_single_trials_are(name):
    context = Context.of(load(POWER / f"{name}.toml"), Options(effort="quick"), ALONE)
    evolution, random, agreements = context.new_evolution(), np.random.default_rng(0), []
    for horizon in (3, 300) * 8:
        trial = evolution.consider(Recipe({"horizon": horizon}), evolution.drawer())
        if not (trial and not trial.least_chance and (template := Template.of(evolution.prober, trial))):
            continue
        points = (template.start + 0.02 * random.standard_normal((3, len(template.start)))).clip(0, 1)
        is_admitted, rows = template.built(points)
        count = int(trial.paths) if template.all_paths else 4
        runs = template.run(rows[is_admitted], 0, count)
        for point, measured, bound in zip(points[is_admitted], runs.measured, runs.bound, strict=True):
            recipe = template.recipe_at(point)
            case = context.space.build(Genes(recipe.genes), recipe.overrides)
            if template.all_paths:
                single = context.bench.all_paths(case, count)
            else:
                single = context.bench.sampler.sample(case, evolution.prober.key, 0, count)
            size = 1e-7 * max(abs(single.bound).max(), abs(single.measured).max())
            agreements.append(np.allclose([measured, bound], [single.measured, single.bound], rtol=0, atol=size))
    # The last digit can decide on which side of a kink a run lands.
    assert len(agreements) > 12
    assert np.mean(agreements) > 0.95


def test_generations_reach_the_known_worst_case_of_gradient_descent():
    """Drori and Teboulle: gap(w) ≤ L·R²/(4T + 2), with equality on a Huber function of width R/(2T + 1)."""
    spec = loads('''
        assume = ["convex()", "smooth(L)"]
        algorithm = """
        w = w0
        for t in range(T):
            w = w - grad(w)/L
        """
        claim = "gap(w) <= L*norm(w0 - w_star)^2/(2*T)"
        [parameters]
        T = "integer in [1, inf)"
    ''')
    context = Context.of(spec, Options(effort="quick"), ALONE)
    evolution, families = context.new_evolution(), [name for name, _ in context.space.families]
    start = evolution.consider(
        Recipe({"family": families.index("huber"), "width.0": 0.002, "outer.0.sign": 2}, {"T": 20})
    )
    best = evolution.climb_in_generations(start, 1e8, POLISH)
    assert math.exp(start.score) < 0.2
    assert math.exp(best.score) == pytest.approx(40 / 82, rel=1e-4)


def test_generations_find_no_violation_in_the_rounding_of_a_method_that_reads_the_minimiser():
    """In one dimension each step lands exactly on w*, so both sides are 0."""
    context = Context.of(load(POWER / "seen" / "kaczmarz-epoch.toml"), Options(effort="quick"), ALONE)
    evolution = context.new_evolution()
    start = evolution.consider(Recipe({"terms": 1, "labels": 4, "labels.size": 18.1, "label.0": -0.49}))
    assert start.case.values["mu"] == start.case.values["L"]
    for size in np.geomspace(0.01, 100, 12):
        trial = evolution.consider(Recipe({**start.recipe.genes, "labels.size": size}))
        evolution.climb_in_generations(replace(trial, score=-1.0), 1e7, POLISH)
    assert not evolution.suspects


def test_the_search_is_the_same_wherever_and_in_whatever_order_its_parts_run():
    def backwards(here, elsewhere, tasks):
        answers = [pickle.loads(pickle.dumps(elsewhere(task))) for task in pickle.loads(pickle.dumps(tasks))[::-1]]
        return lambda k: (answers[::-1][k],)

    def searched(host):
        context = Context.of(load(POWER / "logarithmic-regret.toml"), Options(effort="quick"), host)
        context = replace(context, budget=context.budget.times(0.3))
        evolution = context.new_evolution()
        stages.find_admissible(context, evolution)
        evolution.awaited.append(stages.begin_tour(context, evolution))
        stages.search_widely(context, evolution)
        evolution.catch_up()
        return [(trial.recipe, trial.score) for trial in evolution.ranked()], evolution.prober.ledger

    assert searched(Host(offer=backwards)) == searched(ALONE)


def test_generations_move_the_order_of_a_moment():
    parameters = {"p": "real in [1, inf)"}
    spec = spec_of("least_squares(); residual_norm(2*p, V)", "E[norm(oracle(w_star))^2] <= V^2", "", parameters)
    evolution = Context.of(spec, Options(), ALONE).new_evolution()
    trial = evolution.consider(Recipe({"labels": 1, "labels.0.rarity": 0.1}))
    # Norms grow with their order, so the claim is met only at p = 1.
    assert trial.score < -1
    assert evolution.climb_in_generations(trial, 1e8, POLISH, fixed=["labels.0.rarity"]).score == pytest.approx(
        0, abs=1e-3
    )
