"""Faults that only a long run shows."""

from random import Random

import pytest

from boundcheck.search.decide import integers, stages
from boundcheck.search.decide.context import Context
from boundcheck.search.decide.integers import follow_integers
from boundcheck.search.optimise.continuation import tenfold
from boundcheck.search.optimise.evolution import Evolution
from boundcheck.search.optimise.long_runs import follow_plain_instances
from boundcheck.search.options import ALONE, Options
from boundcheck.search.space import Recipe
from tests.claims import HORIZON, spec_of, steps, verdict_on

DRAWS = "a = oracle(w)\n    b = oracle(w)\n    c = oracle(w)\n    "
NOISE_BALL = "E[norm(w - w_star)^2] <= (1 - gamma*mu)^T*norm(w0 - w_star)^2 + 3*gamma*V/mu"


def search_of(*args):
    context = Context.of(spec_of(*args), Options(), ALONE)
    return context, context.new_evolution(), [name for name, _ in context.space.families]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("step", "is_biased"), [("max(min(a, b), min(max(a, b), c))", True), ("(a + b + c)/3", False)])
def test_a_bias_in_the_steps_is_found_by_its_growth(step, is_biased, seed):
    """The median of skewed noise has a mean of its own, which no small step averages away."""
    algorithm = f"w = w0\nfor t in range(T):\n    {DRAWS}w = w - gamma*{step}"
    parameters = HORIZON | {"gamma": "real in (0, 1/L]"}
    _, evolution, families = search_of("strongly_convex(mu); smooth(L); variance(V)", NOISE_BALL, algorithm, parameters)
    evolution.random = Random(seed)
    follow_plain_instances(evolution, families.index("skewed-slope"), 1.5e8)
    assert any(trial.is_lead for trial in evolution.suspects) == is_biased


def test_scales_go_on_following_the_horizon():
    """Drori and Teboulle: the worst case of gradient descent is a Huber function of width 1/(2T + 1)."""
    claim = "gap(w) <= L*norm(w0 - w_star)^2/(4*T + 2)"
    _, evolution, families = search_of("convex(); smooth(L)", claim, steps("w - grad(w)/L"))
    huber = {"family": families.index("huber"), "outer.0.sign": 2}
    shorter, longer = (evolution.consider(Recipe(huber | {"width.0": 1 / (2 * T + 1)}, {"T": T})) for T in (50, 500))
    assert tenfold(evolution, longer, None).score < -5
    assert tenfold(evolution, longer, shorter).score == pytest.approx(0, abs=1e-3)


def test_a_dimension_is_followed_with_as_many_steps_as_it_needs():
    """Averaged least mean squares on d unit vectors has the error σ²d/(2T), once T is far above d."""
    assume = "least_squares(); dimension(d); bounded_inputs(R); residual_covariance(V)"
    claim = "E[gap(w)] <= 2*V*sqrt(d)/T + 4*R^2*norm(w0 - w_star)^2/T"
    context, evolution, _ = search_of(assume, claim, "w = averaged_lms(w0, 1/(4*R^2), T)")
    start = evolution.consider(Recipe({"start.where": 5, "labels": 1, "horizon": 250}))
    (found,) = follow_integers(context, evolution, [start])
    assert found.is_lead
    assert found.horizon > 10 * found.case.instance.dimension > 160


def test_an_instance_that_is_new_at_one_number_of_terms_is_taken_to_more(monkeypatch):
    """In a long pass over sorted labels the iterate follows each run of them, and loses less than the minimiser."""
    algorithm = "w, total = w0, 0\nfor i in range(n):\n    total += f(w, i)\n    w -= grad(w, i)/(50*L)"
    context, evolution, _ = search_of(
        "least_squares(); finite_sum(n); each_smooth(L)", "n*F_star/2 <= total", algorithm, {}
    )
    plain = {"labels": 1, "start.where": 5}
    start, fresh = (evolution.consider(Recipe(plain | order, {"n": 100})) for order in ({}, {"terms.order": 3}))
    assert start.score < fresh.score < 0
    evolution.elites.clear()
    monkeypatch.setattr(integers, "_afresh", lambda *_: [fresh])
    (found,) = follow_integers(context, evolution, [start])
    assert found.is_lead


def test_what_the_tour_finds_is_reported_though_it_ends_last(monkeypatch):
    """The bound is twice the worst case, which the other stages are kept from seeing."""

    def tour(evolution, work, route):
        evolution.consider(Recipe({"family": 1, "outer.0.sign": 2, "width.0": 1 / 15, "horizon": 7}))

    monkeypatch.setattr(Evolution, "tour", tour)
    monkeypatch.setattr(stages, "worst_trials", lambda context, evolution, *_: [evolution.consider(half_step)])
    monkeypatch.setattr(stages, "search_widely", lambda *_, **__: None)
    half_step = Recipe({"loose.L": 5, "slack.L": 1.2}, {"T": 100})
    result = verdict_on("convex(); smooth(L)", "gap(w) <= L*norm(w0 - w_star)^2/(2*T + 1)", steps("w - grad(w)/L"))
    assert max(check.ratio or 0 for check in result.checks if check.evidence != "worst-case") == pytest.approx(
        0.5, abs=1e-3
    )
