"""Claims whose truth is known in closed form, through the whole search."""

import pytest

import boundcheck
from boundcheck.problems.linear import optimum
from boundcheck.search.decide import stages
from boundcheck.search.decide.context import Context
from boundcheck.search.options import ALONE, Options
from tests.claims import FALSE_DESCENT, HORIZON, TWO_POINTS, descent, spec_of, steps, verdict_on

SIGNS = {"kind": "atoms", "vectors": [[1], [-1]], "weights": [0.5, 0.5]}
SGD = "w = w0\nfor t in range(1, T + 1):\n    w -= oracle(w)/t"


def parabola(noise=None, w0=1, **keys):
    return {"family": "quadratic", "spectrum": [1], "w0": [w0], **({"noise": noise} if noise else {}), **keys}


# Each holds with equality, somewhere or everywhere, when k is 1.
EQUALITIES = {
    "a function": ("smooth(L)", "gap(x) <= {k}*L*norm(x - w_star)^2/2", "", {"x": "point"}, {}),
    "a contraction": (
        "strongly_convex(mu); smooth(L)",
        "norm(w - w_star) <= {k}*(1 - mu/L)^T*norm(w0 - w_star)",
        steps("w - grad(w)/L"),
        HORIZON,
        {},
    ),
    "the mean of noise": ("", "E[norm(w)^2] <= {k}/T", SGD, HORIZON, {"problem": parabola(SIGNS)}),
    "a lower bound": ("", "E[norm(w)^2] >= 1/({k}*T)", SGD, HORIZON, {"problem": parabola(SIGNS)}),
    "any noise": ("variance(V)", "E[norm(g - grad(w0))^2] <= {k}*V", "g = oracle(w0)", {}, {}),
    "a sampled mean": ("", "E[abs(normal())] <= {k}*sqrt(2/pi)", "", {}, {}),
    "a probability": ("", "P[uniform()^2 <= 1/4] >= 1 - {k}/2", "", {}, {}),
    "irrational numbers": ("", "exp(log(a)/2) <= {k}*sqrt(a)", "", {"a": "real in (0, inf)"}, {}),
}


@pytest.mark.parametrize("name", EQUALITIES)
@pytest.mark.parametrize(("k", "verdict"), [(1, "upheld"), (0.9, "refuted")])
def test_equality_is_upheld_and_nine_tenths_of_it_refuted(name, k, verdict):
    assume, claim, algorithm, parameters, keys = EQUALITIES[name]
    result = verdict_on(assume, claim.format(k=k), algorithm, parameters, **keys)
    assert result.verdict == verdict, result
    assert result.tightness == pytest.approx(1 / k, rel=0.06)


@pytest.mark.parametrize("horizon", [200, 5000])
@pytest.mark.parametrize("w_star", [0, 0.1])
def test_a_linear_rate_below_what_floats_hold_is_upheld(horizon, w_star):
    claim, problem = "gap(w) <= (2/3)^(2*T)*gap(w0)", parabola(w_star=[w_star])
    result = verdict_on("", claim, steps("w - grad(w)/3"), problem=problem, options={"values": {"T": horizon}})
    assert result.verdict == "upheld"


def test_assumptions_that_nothing_meets_are_untested_with_the_reason():
    result = verdict_on("strongly_convex(mu); bounded_oracle(G)", "E[gap(w)] <= G^2/(mu*T)", SGD)
    assert result.verdict == "untested"
    assert "strongly_convex(mu)" in result.message
    assert "bounded_oracle(G)" in result.message


def test_data_without_a_minimiser_are_untested_after_one_attempt(write, monkeypatch):
    attempts, solve = [], optimum.by_newton
    monkeypatch.setattr(optimum, "by_newton", lambda *args: attempts.append(1) or solve(*args))
    data = {"data": write("separable.csv", "1,1\n-3,0\n"), "loss": "logistic"}
    result = verdict_on("smooth(L)", "gap(w) <= gap(w0)", steps("w - grad(w)/L"), options=data)
    assert (result.verdict, len(attempts)) == ("untested", 1)
    assert "no minimiser" in result.message


def test_a_search_whose_every_lead_is_dismissed_still_checks_something():
    context = Context.of(spec_of("", "a <= 2", "", {"a": "real in [0, 1]"}), Options(effort="quick"), ALONE)
    evolution = context.new_evolution()
    stages.find_admissible(context, evolution)
    evolution.forget(lambda trial: True)
    assert stages.worst_trials(context, evolution, context.ladder)


def test_smoothness_alone_admits_a_function_that_is_not_convex():
    claim = "dot(grad(x) - grad(y), x - y) >= 0"
    assert verdict_on("smooth(L)", claim, "", TWO_POINTS).verdict == "refuted"
    assert verdict_on("smooth(L); convex()", claim, "", TWO_POINTS).verdict == "upheld"


def test_a_constant_that_is_not_the_tightest_counts():
    assert verdict_on("smooth(L); strongly_convex(mu); dimension(1); quadratic()", "L <= 2*mu").verdict == "refuted"


def test_rare_noise_that_no_sample_would_show_is_found():
    result = verdict_on("variance(sigma^2)", "norm(oracle(w0) - grad(w0)) <= 10^4*sigma")
    assert (result.verdict, result.evidence) == ("refuted", "exact")


def test_rounding_at_the_minimiser_does_not_hide_the_real_worst_case():
    claim = "norm(grad(w)) <= M/(2*mu^2)*norm(grad(w0))^2"
    result = verdict_on("strongly_convex(mu); lipschitz_hessian(M)", claim, "w = newton(w0, 1)", {})
    assert (result.verdict, result.tightness > 0.3) == ("upheld", True)


@pytest.mark.parametrize("step", [10**5, 65659969, 10**9, 10**11])
def test_an_sdp_that_is_too_badly_scaled_to_solve_casts_no_doubt(step):
    algorithm = "w = w0\ntotal = 0\nfor t in range(T):\n    total += gap(w)\n    w -= c*grad(w)"
    claim, values = "total/T <= D^2/(2*c*T) + c*B^2/2", {"T": 2, "c": step, "B": 164, "D": 0.155563492}
    parameters = HORIZON | {"c": "real in (0, inf)"}
    result = verdict_on(
        "convex(); lipschitz(B); start_within(D)", claim, algorithm, parameters, options={"values": values}
    )
    assert result.verdict == "upheld"


def test_a_run_that_overflows_counts_against_the_claim():
    result = verdict_on("convex(); smooth(L)", "gap(w) <= 10^30*gap(w0)", steps("w - 3*grad(w)/L"))
    assert result.verdict == "refuted"


def test_a_bound_that_no_run_could_break_is_trivial():
    result = verdict_on("", "E[gap(w)] >= -1/T", SGD, problem=parabola(SIGNS))
    assert (result.verdict, result.trivial) == ("upheld", True)


@pytest.mark.parametrize(("rate", "verdict"), [("1/T", "upheld"), ("1/T^2", "inconclusive")])
def test_a_rate_is_fitted_and_never_refuted(rate, verdict):
    result = verdict_on("", f"E[gap(w)] = O({rate})", SGD, problem=parabola(SIGNS))
    assert result.verdict == verdict
    assert result.rate.interval[0] <= -1 <= result.rate.interval[1]


def test_replicates_and_values_are_as_asked():
    options = {"replicates": 500, "values": {"T": 40}}
    (check,) = verdict_on("", "E[norm(w)^2] <= 2/T", SGD, problem=parabola(SIGNS), options=options).checks
    assert (check.replicates, check.values) == (500, {"T": 40})
    assert check.interval[0] <= 1 / 40 <= check.interval[1]


def test_expect_steers_nothing():
    plain, labelled = (boundcheck.loads(head + FALSE_DESCENT) for head in ("", 'expect = "refuted"'))
    first, second = (boundcheck.check(spec, effort="quick", fresh=True) for spec in (plain, labelled))
    assert first.checks == second.checks
    assert (first.as_expected, second.as_expected) == (False, True)


def test_exploring_finds_the_worst_case_of_gradient_descent():
    """It is L·D²/(4T + 2) (Drori and Teboulle, 2014)."""
    exploration = boundcheck.explore(boundcheck.loads(descent()), effort="quick", ablate=True).exploration
    rows = {row.T: row for row in exploration.horizons}
    assert [rows[T].ceiling for T in (1, 10)] == pytest.approx([1 / 3, 10 / 21], rel=1e-3)
    assert all(row.ratio <= T / (2 * T + 1) * (1 + 1e-6) for T, row in rows.items())
    assert exploration.smallest_constant == pytest.approx(1 / 4, rel=0.05)
    assert exploration.rate.exponent == pytest.approx(-1, abs=0.1)
    assert [ablation.verdict for ablation in exploration.ablations] == ["refuted", "refuted"]


def test_varying_a_parameter_traces_the_closed_form():
    spec = spec_of("", "norm(w) <= 1", "w = w0 - c*grad(w0)", {"c": "real in (0, 2)"}, problem=parabola())
    sweep = boundcheck.explore(spec, vary="c", effort="quick").exploration.sweep
    for c, (ratio,) in zip(sweep.axes[0], sweep.ratios, strict=True):
        assert (ratio or 0) == pytest.approx(abs(1 - c), abs=1e-6)
    assert len(sweep.axes[0]) > 8


def test_the_reference_specs_get_their_verdicts(shared):
    run = boundcheck.check_all(shared / "specs", effort="quick", jobs=1)
    assert [result.id for result in run.results if not result.as_expected] == []
    assert len(run.results) == 7


def test_saga_on_real_data(shared):
    data = {"data": shared / "data" / "heart_scale", "loss": "logistic", "ridge": 0.01}
    result = boundcheck.check(shared / "specs" / "saga.toml", effort="quick", **data)
    assert result.verdict == "upheld"
    assert sum(check.method == "Monte Carlo" for check in result.checks) >= 3
