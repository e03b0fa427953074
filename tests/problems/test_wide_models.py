"""Linear models of a few rows in many dimensions."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import minimize

from boundcheck.problems.certify import Certifier
from boundcheck.problems.instance import Instance, LinearModel
from boundcheck.problems.linear import rational
from tests.claims import verdict_on


def test_a_product_of_fractions_is_exact():
    whole = np.random.default_rng(0).integers(-3, 4, (2, 5, 5)).astype(object)
    left, right = whole[0, :3] / Fraction(7), whole[1, :, :4] * Fraction(1, 3) ** 50
    assert rational.product(left, right).tolist() == (left @ right).tolist()


@pytest.mark.parametrize("rank", [1, 2, 3])
@pytest.mark.parametrize("scale", [1e-4, 1, 1e2])
def test_a_logistic_minimum_is_found_in_the_span_of_the_rows(rank, scale):
    random = np.random.default_rng(rank)
    rows = random.normal(size=(3, rank)) @ random.normal(size=(rank, 80)) * [[1], [scale], [1]] / 9
    labels, weights, ridge = np.array([1.0, -1, 1]), np.array([0.5, 0.25, 0.25]), 0.1
    model = LinearModel(tuple(map(tuple, rows.tolist())), (*labels.tolist(),), (*weights.tolist(),), "logistic", ridge)
    found = Certifier(Instance(model, (0.0,) * 80)).optimum

    def risk(w):
        margins = labels * (rows @ w)
        slope = rows.T @ (-weights * labels / (1 + np.exp(margins))) + ridge * w
        return weights @ np.logaddexp(0, -margins) + ridge * w @ w / 2, slope

    theirs = minimize(risk, np.zeros(80), jac=True, options={"gtol": 1e-10})
    assert (found.low, found.high) == pytest.approx((theirs.fun,) * 2, abs=1e-9)
    assert found.point == pytest.approx(theirs.x, abs=1e-5)


@pytest.mark.parametrize("loss", ["least_squares()", "logistic()", "lipschitz_loss(G)"])
def test_every_loss_is_searched_in_many_dimensions(loss):
    result = verdict_on(f"{loss}; dimension(d); d >= 12", "gap(w0) <= 0")
    assert result.verdict == "refuted"
    assert "x = 1 on axis 1, y" in result.counterexample.instance.function


@pytest.mark.parametrize(
    ("size", "condition"), [("dimension(k)", "k > 40"), ("finite_sum(k)", "sqrt(k) >= 20 and k < 420")]
)
def test_a_condition_that_rules_out_small_sizes_is_met(size, condition):
    assume = f"convex(); smooth(L); {size}; {condition}"
    true, false = (verdict_on(assume, f"gap(w0) <= L*norm(w0 - w_star)^2/{c}") for c in ("2", "(2 + 1/k)"))
    assert (true.verdict, false.verdict) == ("upheld", "refuted")
    assert all(check.values["k"] > 40 for check in true.checks)


def test_a_search_that_finds_no_instance_does_not_say_that_there_is_none():
    result = verdict_on("convex(); dimension(d); d >= 10^6", "gap(w0) <= 0")
    assert (result.verdict, result.message[:29]) == ("untested", "No instance was shown to meet")
