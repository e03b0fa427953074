"""Large integers, rates, quantiles and tightness, against closed forms."""

import math
from statistics import NormalDist

import pytest

from tests.claims import HORIZON, steps, verdict_on

COUNT = {"n": "integer in [1, inf)"}
PARABOLA = {"family": "quadratic", "spectrum": [1], "w0": [1]}


@pytest.mark.parametrize(
    ("assume", "claim", "parameters", "verdict"),
    [
        ("", "log(n) <= 4*n^(1/12)", COUNT, "refuted"),
        ("", "1/n + n/10^5 <= 2", COUNT, "refuted"),  # it falls before it rises
        ("", "2 - log(n/30000)^2/200 <= 1.999", COUNT, "refuted"),  # only between two powers of ten
        ("", "(1 + 1/n)^n <= exp(1)", COUNT, "upheld"),
        ("finite_sum(n); convex()", "n <= 500", {}, "refuted"),
        ("dimension(d); convex()", "d <= 70", {}, "refuted"),
        ("convex()", "sum(abs(w0)) <= 8*norm(w0)", {}, "refuted"),  # from 65 dimensions on
    ],
)
@pytest.mark.usefixtures("brief")
def test_every_integer_is_followed_far(assume, claim, parameters, verdict):
    assert verdict_on(assume, claim, "", parameters).verdict == verdict


def test_the_quantile_is_reported_where_no_run_fails():
    result = verdict_on("", "P[normal()^2 <= 36] >= 9/10")
    assert result.tightness == 0
    assert result.quantile_tightness == pytest.approx(NormalDist().inv_cdf(0.95) ** 2 / 36, rel=0.25)
    assert "quantile" in result.message


def test_the_quantile_of_a_few_paths_is_exact():
    """Four coins show more than three heads with probability 1/16, and more than two with 5/16."""
    result = verdict_on("", "P[sum(1 if uniform() < 1/2 else 0 for t in range(4)) <= 6] >= 9/10")
    assert result.quantile_tightness == pytest.approx(3 / 6)


@pytest.mark.parametrize(("rate", "verdict"), [("mu/L", "upheld"), ("sqrt(mu/L)", "inconclusive")])
def test_a_geometric_rate_is_fitted_on_an_ill_conditioned_instance(rate, verdict):
    result = verdict_on("strongly_convex(mu); smooth(L)", f"gap(w) = O(exp(-T*{rate}))", steps("w - grad(w)/L"))
    assert (result.verdict, result.trivial) == (verdict, False)
    if verdict == "inconclusive":
        values = result.checks[0].values
        assert result.rate.decay == pytest.approx(-2 * math.log(1 - values["mu"] / values["L"]), rel=0.1)


def test_a_rate_with_draws_is_that_of_the_worst_case():
    """On any one strongly convex instance the mean of the iterates has the rate 1/T. The worst case has 1/√T."""
    algorithm = "def step(t):\n    return 1/(2*L*sqrt(T))\nw = sgd_average(w0, step, T)"
    result = verdict_on("quadratic(); convex(); smooth(L); variance(V)", "E[gap(w)] = O(1/T)", algorithm)
    assert result.verdict == "inconclusive"


BEST_ITERATE = """
w, best = w0, gap(w0)
for t in range(T):
    w = w - D/(B*{})*grad(w)
    best = min(best, gap(w))
"""


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("divisor", "rate", "verdict"),
    [("sqrt(t + 1)", "sqrt(T)", "upheld"), ("sqrt(t + 1)", "T", "inconclusive"), ("10", "sqrt(T)", "inconclusive")],
)
def test_the_best_iterate_may_stay_level_after_a_lucky_step_but_not_for_ever(divisor, rate, verdict, seed):
    """No method beats 1/√T on this class (Nemirovski and Yudin, 1983), and a constant step does not converge."""
    claim, algorithm = f"best = O(D*B/{rate})", BEST_ITERATE.format(divisor)
    result = verdict_on(
        "convex(); lipschitz(B); start_within(D)", claim, algorithm, options={"seed": seed, "effort": "standard"}
    )
    assert result.verdict == verdict


def test_a_horizon_at_which_no_step_counts_gives_no_headline():
    """The mean of the first T iterates is w0/T, since one step reaches the minimiser."""
    algorithm = "w = sgd_epoch(w0, 1, T, grad)"
    result = verdict_on("", "gap(w) <= gap(w0)/T", algorithm, problem=PARABOLA)
    assert (result.checks[0].ratio, result.checks[0].degenerate) == (1, True)
    assert 0.1 <= result.tightness <= 0.5


def test_a_step_near_zero_gives_no_headline():
    """The ratio is (1 − c)^T, and the run covers the rest of the way to the minimiser."""
    parameters = HORIZON | {"c": "real in (0, 1]"}
    result = verdict_on("", "gap(w) <= (1 - c)^T*gap(w0)", steps("w - c*grad(w)"), parameters, problem=PARABOLA)
    assert result.tightness == pytest.approx(3 / 4, abs=0.01)
    assert max(check.ratio or 0 for check in result.checks) > 0.999


@pytest.mark.usefixtures("brief")
def test_an_sdp_at_a_step_near_zero_gives_no_headline():
    parameters = {"c": "real in (0, 1/L]"}
    result = verdict_on("convex(); smooth(L)", "gap(w) <= gap(w0)", "w = w0 - c*grad(w0)", parameters)
    assert result.tightness < 0.9
