"""The SDP stage alone: where it solves, what it says that it covered, and its witnesses."""

import math
from dataclasses import replace
from fractions import Fraction

import pytest

from boundcheck.search.decide.context import Context
from boundcheck.search.decide.examiner import Examiner
from boundcheck.search.decide.sdp_check import check_class
from boundcheck.search.decide.sdp_growth import crossing
from boundcheck.search.options import ALONE, Options
from boundcheck.search.witness import Witness
from boundcheck.search.witness.replay import replay
from tests.claims import HORIZON, spec_of, steps, verdict_on

SMOOTH = "convex(); smooth(L)"
GD = steps("w - grad(w)/L")
R2 = "norm(w0 - w_star)^2"
LIPSCHITZ = "convex(); lipschitz(B); start_within(D)"
SUBGRADIENT = steps("w - D/(B*sqrt(T))*grad(w)")


def outcome_of(*args, ladder=(1, 2, 3), pins=None, budget=None, **keys):
    context = Context.of(spec_of(*args, **keys), Options(pins=pins or {}), ALONE)
    context = replace(context, budget=replace(context.budget, **(budget or {})))
    return check_class(context, Examiner(context), [], ladder)


def replayed(outcome, tmp_path):
    path = tmp_path / "found.witness.json"
    path.write_text(outcome.refutation.witness.to_json(), encoding="utf-8")
    witness = Witness.load(path)
    assert replay(witness).stands
    return witness


def last_iterate(horizon):
    """The worst gap of the subgradient method's last iterate, in units of B·D/√T (Zamani and Glineur)."""
    s = 1.0
    for _ in range(horizon):
        s += 1 / s
    return s * s / 2 - horizon + horizon / (2 * s * s)


@pytest.mark.parametrize(
    ("allowed", "condition", "pins", "horizons"),
    [
        ("[1, inf)", "", {}, [1, 2, 3]),
        ("[4, 4]", "", {}, [4]),
        ("[0, 1]", "", {}, [0, 1]),
        ("[11, inf)", "", {}, [11, 12, 13]),
        ("[1, inf)", "; T % 4 == 0", {}, [4, 8, 12]),
        ("[1, inf)", "", {"T": Fraction(7)}, [7]),
    ],
)
def test_it_solves_at_the_horizons_that_the_spec_admits(allowed, condition, pins, horizons):
    parameters = {"T": f"integer in {allowed}"}
    outcome = outcome_of(SMOOTH + condition, f"gap(w) <= L*{R2}/(4*T + 2)", GD, parameters, pins=pins)
    assert outcome.sdp.horizons(every_value=True) == horizons
    assert [check.ratio for check, _ in outcome.checks] == pytest.approx([1] * len(horizons), abs=1e-4)
    assert not outcome.sdp.gaps


def test_a_range_that_ends_within_the_ladder_is_covered_whole():
    outcome = outcome_of(SMOOTH, f"gap(w) <= L*{R2}", GD, {"T": "integer in [1, 5]"}, ladder=(1, 5))
    assert outcome.sdp.horizons() == [1, 2, 3, 4, 5]


def test_the_longest_horizon_is_not_left_to_constants_that_make_the_class_one_function():
    """The true factor is (1 − mu/L)^T, which is 0 at mu = L."""
    claim = "norm(w - w_star) <= (1 if T < 4 else 1/2)*(1 - mu/L)^T*norm(w0 - w_star)"
    outcome = outcome_of("strongly_convex(mu); smooth(L)", claim, GD, ladder=(1, 2, 3, 4))
    assert outcome.refutation.witness.values["T"] == 4


def test_the_horizon_may_have_another_name():
    outcome = outcome_of(SMOOTH, f"gap(w) <= L*{R2}/K", GD.replace("T", "K"), {"K": "integer in [1, inf)"})
    assert outcome.sdp.sentences() == [
        "An SDP covered every function of the class at K = 1, 2, 3, for every value of L."
    ]


def test_another_integer_is_tried_at_several_values():
    """The worst case after m·T steps is L·D²/(4mT + 2) (Drori and Teboulle), so this is false from m = 5 on."""
    algorithm = "w = gradient_descent(w0, 1/L, m*T)"
    parameters = HORIZON | {"m": "integer in [1, inf)"}
    claim = f"gap(w) <= L*{R2}/(4*max(m, m^2/4)*T + 2)"
    assert outcome_of(SMOOTH, claim, algorithm, parameters, budget={"sdp_draws": 0}).refutation.witness.values["m"] == 5


@pytest.mark.parametrize(
    ("assume", "claim", "algorithm", "parameters", "reason"),
    [
        (SMOOTH, f"gap(w) <= L*{R2}", GD, {"T": "integer in [100, inf)"}, "short horizon"),
        (SMOOTH, f"gap(w) <= L*{R2}", "w = gradient_descent(w0, 1/L, 100)", {}, "more than 46"),
        (SMOOTH, f"gap(w) <= L*{R2}", steps("w - abs(grad(w))"), HORIZON, "entry by entry"),
        ("convex(); bounded_oracle(G)", "norm(w - w0) <= T*G", steps("w - oracle(w)"), HORIZON, "every run"),
    ],
)
def test_it_says_why_it_did_not_cover_the_class(assume, claim, algorithm, parameters, reason):
    coverage = outcome_of(assume, claim, algorithm, parameters, ladder=(1,)).sdp
    assert not coverage.horizons()
    assert reason in " ".join(coverage.gaps)


@pytest.mark.parametrize(
    ("assume", "every_value"),
    [
        (SMOOTH, True),
        (f"{SMOOTH}; start_within(D)", True),
        (f"{SMOOTH}; strongly_convex(mu)", False),
        (f"{SMOOTH}; start_within(D); lipschitz(B)", False),
        (f"{SMOOTH}; start_within(1); lipschitz(B)", False),
        (f"{SMOOTH}; start_within(D); D <= 1", False),
    ],
)
def test_values_stand_for_all_only_if_a_change_of_units_reaches_all(assume, every_value):
    coverage = outcome_of(assume, f"gap(w) <= L*{R2}", GD, ladder=(1,)).sdp
    assert {each.every_value for each in coverage.covered} == {every_value}


def test_a_ceiling_covers_noise_and_one_above_the_bound_covers_nothing():
    """The second claim is false, but only its ceiling can be computed, and a ceiling never refutes."""
    algorithm = "e = sum(oracle(w0) - grad(w0) for t in range(T))/T"
    assert outcome_of("convex(); variance(V)", "E[norm(e)^2] <= V/T", algorithm).sdp.horizons() == [1, 2, 3]
    outcome = outcome_of("convex(); variance(V)", "E[norm(e)] <= sqrt(V/T)/2", algorithm)
    assert (outcome.refutation, outcome.sdp.horizons()) == (None, [])
    assert {check.status for check, _ in outcome.checks} == {"holds"}
    assert "ceiling" in outcome.sdp.gaps[0]


def test_a_fault_at_the_only_horizon_is_refuted(tmp_path):
    """The true constant is 4/3 (Abbaszadehpeivasti, de Klerk and Zamani)."""
    algorithm = "w = w0\nm = norm(grad(w))^2\nfor t in range(T):\n    w -= grad(w)/L\n    m = min(m, norm(grad(w))^2)"
    outcome = outcome_of("smooth(L)", "m <= 1.25*L/T*(F(w0) - F(w))", algorithm, {"T": "integer in [4, 4]"})
    assert replayed(outcome, tmp_path).values["T"] == 4


def test_a_fault_under_an_equality_is_refuted(tmp_path):
    assume = "strongly_convex(mu); smooth(L); 2/(L + mu)*norm(grad(w0))^2 == 2*gap(w0)"
    claim = f"norm(w - w_star)^2 <= 0.01*((L - mu)/(L + mu))^2*{R2}"
    replayed(outcome_of(assume, claim, "w = w0 - 2/(L + mu)*grad(w0)", {}), tmp_path)


@pytest.mark.parametrize(("bound", "verdict"), [("sqrt(2)", "refuted"), ("3", "untested")])
def test_an_equality_that_no_family_meets_is_left_to_the_sdp(bound, verdict):
    assert verdict_on("convex(); smooth(1); gap(w0) == sqrt(2)", f"norm(grad(w0))^2 <= {bound}").verdict == verdict


def test_a_fault_that_needs_noise_has_a_witness_with_its_terms(tmp_path):
    assume = "finite_sum(n); each_convex(); each_smooth(L)"
    outcome = outcome_of(assume, "E[gap(w0 - oracle(w0)/L)] <= gap(w0)")
    assert replayed(outcome, tmp_path).interpolated.draws == "written out"
    assert "Term 1 is" in outcome.refutation.counterexample.instance.function


def test_a_ratio_that_heads_for_one_is_followed(tmp_path):
    assert last_iterate(10) < 1.7 < last_iterate(11)
    outcome = outcome_of(LIPSCHITZ, "gap(w) <= 1.7*B*D/sqrt(T)", SUBGRADIENT, ladder=(2, 3, 5))
    assert replayed(outcome, tmp_path).values["T"] >= 11


def test_following_stops_where_the_work_runs_out():
    outcome = outcome_of(LIPSCHITZ, "gap(w) <= 1.7*B*D/sqrt(T)", SUBGRADIENT, budget={"sdp_reserve": 10**8})
    assert (outcome.refutation, outcome.sdp.horizons()) == (None, [1, 2, 3])


@pytest.mark.parametrize(
    ("ratio", "crosses"),
    [
        (lambda T: last_iterate(T) / 2, True),
        (lambda T: T / 20, True),
        (lambda T: T / (2 * T + 1), False),
        (lambda T: 2 * T / (2 * T + 1), False),
        (lambda T: 1, False),
        (lambda T: 0.2 + math.log(T) / 10, False),
    ],
)
def test_only_a_ratio_that_would_pass_one_within_reach_is_forecast_to(ratio, crosses):
    horizon = crossing([(T, ratio(T)) for T in (3, 5, 10)], 45)
    assert (horizon is not None) == crosses


def test_a_solution_is_run_for_longer_as_a_real_function(tmp_path):
    """Steps with a finite sum never arrive. The bound is loose at the SDP's horizons, and false much later."""
    claim = "gap(w) <= B*D*min(1, 60/T)"
    outcome = outcome_of(LIPSCHITZ, claim, steps("w - D/(4*B*(t + 1)^2)*grad(w)"))
    witness = replayed(outcome, tmp_path)
    assert (witness.instance.objective.family, witness.values["T"] > 60) == ("max_affine", True)
