"""Side conditions that hardly a drawn value meets, or that ask something of the instance."""

from fractions import Fraction

import numpy as np
import pytest

from boundcheck.errors import Unmet
from boundcheck.problems.genes import Genes
from boundcheck.search.decide.context import Context
from boundcheck.search.optimise.template import Template
from boundcheck.search.options import ALONE, Options
from boundcheck.search.space import Recipe
from tests.claims import spec_of, verdict_on

SHARES = {"a": "real in (0.05, 0.45)", "b": "real in (0, 1)"}
STEP = {"gamma": "real in (0, 1/mu]"}
EXACT_SEARCH = "strongly_convex(mu); smooth(L); dot(grad(w0 - gamma*grad(w0)), grad(w0)) == 0"


def context_of(*args, **options):
    return Context.of(spec_of(*args), Options(effort="quick", **options), ALONE)


@pytest.mark.parametrize(
    ("condition", "miss"),
    [
        ("a + b == 1", lambda a, b: a + b - 1),
        ("a^2 + b == 1", lambda a, b: a**2 + b - 1),
        ("a + b^2 == 1/2", lambda a, b: a + b**2 - Fraction(1, 2)),
        ("b*(2 + a) == 1", lambda a, b: b * (2 + a) - 1),
        ("max(b, a) == 2*a", lambda a, b: max(a, b) - 2 * a),
    ],
)
def test_an_equality_is_solved_exactly_for_a_parameter(condition, miss):
    space = context_of(condition, "a <= b + 1", "", SHARES).space
    cases = [space.build(Genes({"real.a": x, "real.b": 0.04}, exact=True), {}) for x in (-0.31, 0.17)]
    assert [miss(**case.values) for case in cases] == [0, 0]


@pytest.mark.parametrize("condition", ["a + b == 2", "b^2 == 1/2", "a - a == 1"])
def test_a_root_outside_the_range_or_the_rationals_is_not_admitted(condition):
    with pytest.raises(Unmet):
        context_of(condition, "a <= b", "", SHARES).space.build(Genes(exact=True), {})


def test_a_value_that_the_user_has_set_is_not_solved_for():
    space = context_of("a + b == 1", "a <= b", "", SHARES, pins={"b": Fraction(7, 10)}).space
    assert space.build(Genes(exact=True), {}).values == {"a": Fraction(3, 10), "b": Fraction(7, 10)}


@pytest.mark.parametrize(("power", "verdict"), [(2, "upheld"), (3, "refuted")])
@pytest.mark.usefixtures("brief")
def test_a_step_that_is_given_by_an_equation_meets_the_worst_case_of_an_exact_line_search(power, verdict):
    """De Klerk, Glineur and Taylor (2017): the gap contracts by ((L − mu)/(L + mu))², and by no more."""
    claim = f"gap(w) <= ((L - mu)/(L + mu))^{power}*gap(w0)"
    result = verdict_on(EXACT_SEARCH, claim, "w = w0 - gamma*grad(w0)", STEP)
    assert result.verdict == verdict
    assert result.tightness > 0.9


@pytest.mark.parametrize("condition", ["gap(w0) <= Delta", "norm(grad(w0))^2 <= 2*Delta"])
def test_generations_move_an_instance_that_a_side_condition_queries(condition):
    """F = w²/2, so either condition says that w0² ≤ 2·Delta."""
    context = context_of(f"convex(); smooth(L); {condition}", "gap(w0) <= 2*Delta", "", {"Delta": "real in (0, inf)"})
    evolution = context.new_evolution()
    template = Template.of(evolution.prober, evolution.consider(Recipe({"start.0": 0.9})))
    points = np.random.default_rng(0).uniform(0.2, 0.8, (64, len(template.genes)))
    genes = [template.recipe_at(point).genes for point in points]
    holds = [
        each["start.0"] ** 2 <= 2 * np.exp(4 * each["real.Delta"] + 14 * each["real.Delta"] ** 7) for each in genes
    ]
    assert 5 < sum(holds) < 64
    assert template.built(points)[0].tolist() == holds
