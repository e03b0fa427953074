"""The worst-case engine on programs that draw, and under side conditions that are equalities."""

import math
from dataclasses import replace
from fractions import Fraction

import pytest
from pydantic import TypeAdapter

from boundcheck.engines import worst_case
from boundcheck.engines.worst_case import Interpolated
from boundcheck.errors import OutOfReach, Unmet
from tests.claims import HORIZON, program_of, steps

AVERAGED, WRITTEN = "averaged", "written out"
R2 = "norm(w0 - w_star)^2"
TERMS = "finite_sum(n); each_strongly_convex(mu); each_smooth(L); variance_at_optimum(v^2); start_within(R)"
ONE_STEP = "(gamma*(L - mu)/2*R + sqrt((1 - gamma*(L + mu)/2)^2*R^2 + gamma^2*v^2))^2"
PEPIT = {"n": 2, "mu": "0.1", "L": 1, "v": 1, "R": 2, "gamma": "0.7"}
MEAN_OF_NOISE = "e = sum(oracle(w0) - grad(w0) for t in range(T))/T"

# Bounds that are met with equality. `c` scales each, so that c = 1 is tight and c = 0.99 is false.
TIGHT = {
    "PEPit's SGD": (TERMS, f"E[norm(w - w_star)^2] <= c*{ONE_STEP}", "w = w0 - gamma*oracle(w0)", PEPIT),
    "mu = L": (TERMS, f"E[norm(w - w_star)^2] <= c*{ONE_STEP}", "w = w0 - gamma*oracle(w0)", PEPIT | {"mu": 1}),
    "a variance": ("convex(); variance(V)", "E[norm(e)^2] <= c*V/T", MEAN_OF_NOISE, {"V": 3, "T": 3}),
    "a second moment": ("convex(); second_moment(V)", "E[norm(e)^2] <= c*V/T", MEAN_OF_NOISE, {"V": 3, "T": 2}),
    "irrational steps": (
        "strongly_convex(1); smooth(1); variance(V); start_within(R)",
        "E[norm(w - w_star)^2] <= c*((1 - 1/sqrt(2))^2*R^2 + V/4)",
        "w = w0 - (oracle(w0) + oracle(w0))/sqrt(8)\nw += 0*grad(w)",
        {"V": 1, "R": 1},
    ),
    "expected smoothness": (
        "finite_sum(n); each_convex(); each_smooth(L)",
        "E[norm(grad(w0, i) - grad(w_star, i))^2] <= c*2*L*gap(w0)",
        "i = sample()",
        {"n": 2, "L": 3},
    ),
}


def tight(name, c, **changes):
    assume, claim, algorithm, values = TIGHT[name]
    parameters = {"c": "real in (0, 2]"} | {key: "real in (0, 9]" for key in ("gamma", "T") if key in values}
    values = {key: Fraction(str(value)) for key, value in {**values, "c": c, **changes}.items()}
    return program_of(assume, claim, algorithm, parameters), values


def stored(points):
    adapter = TypeAdapter(Interpolated)
    return adapter.validate_json(adapter.dump_json(points))


@pytest.mark.parametrize("name", TIGHT)
def test_the_ceiling_and_the_written_out_draws_meet_at_a_tight_bound(name):
    program, values = tight(name, 1)
    ceiling, attained = (worst_case.solve(program, values, draws) for draws in (AVERAGED, WRITTEN))
    assert (ceiling.ratio, attained.ratio) == pytest.approx((1, 1), abs=1e-4)
    assert (ceiling.whole_class, ceiling.relaxation, attained.relaxation) == (True, True, False)
    assert worst_case.counterexample(program, values, WRITTEN) is None


@pytest.mark.parametrize("name", TIGHT)
def test_a_noisy_bound_one_percent_too_small_has_a_counterexample_that_survives_storage(name):
    program, values = tight(name, 0.99)
    points = stored(worst_case.counterexample(program, values, WRITTEN))
    assert worst_case.verify(program, values, points).status == "violated"
    assert worst_case.verify(program, values | {"c": 1}, points).status in ("holds", "tie")


def test_one_step_of_sgd_on_five_terms_has_the_value_that_pepit_prints():
    found = worst_case.solve(*tight("PEPit's SGD", 1, n=5), WRITTEN)
    assert (found.measured, found.whole_class) == (pytest.approx(4.183, abs=1e-3), True)


@pytest.mark.parametrize(
    ("name", "smaller"), [("PEPit's SGD", "v"), ("PEPit's SGD", "L"), ("a variance", "V"), ("a second moment", "V")]
)
def test_verify_checks_what_is_assumed_of_the_noise(name, smaller):
    program, values = tight(name, 0.99)
    points = worst_case.counterexample(program, values, WRITTEN)
    with pytest.raises(Unmet):
        worst_case.verify(program, values | {smaller: values[smaller] / 9}, points)


def test_a_witness_cannot_ask_for_averaged_noise():
    program, values = tight("a variance", 0.99)
    points = worst_case.counterexample(program, values, WRITTEN)
    with pytest.raises(ValueError, match="written out"):
        TypeAdapter(Interpolated).validate_python(vars(replace(points, draws=AVERAGED)))


def test_noise_that_is_used_twice_does_not_average_out():
    algorithm = "g = oracle(w0) - grad(w0)\ne = (g + g)/2"
    program = program_of("convex(); variance(1)", "E[norm(e)^2] <= 1/2", algorithm, {})
    assert worst_case.solve(program, {}, AVERAGED).ratio == pytest.approx(2, abs=1e-4)


def test_noise_is_not_orthogonal_to_the_step_that_it_caused():
    algorithm = "g = oracle(w0)\ne = g - grad(w0)\nw = w0 - g"
    program = program_of(
        "convex(); smooth(1); variance(1); start_within(1)", "E[dot(e, grad(w0) - grad(w))] <= 2", algorithm, {}
    )
    # F = ‖w‖²/2 gives E‖e‖² = 1.
    assert worst_case.solve(program, {}, AVERAGED).ratio >= 1 / 2 - 1e-4


@pytest.mark.parametrize(
    ("claim", "algorithm", "reason"),
    [
        ("E[gap(w)] <= 1", "i = sample()\ny = w0 - grad(w0, i)\nw = w0 - grad(y, i)", "not fixed before"),
        ("E[f(w, i) - F(w)] <= 1", "i = sample()\nw = w0 - grad(w0, i)", "not fixed before"),
        ("E[gap(w)] <= 1", "w = w0 - grad(w0, 0)", "names a term"),
        ("gap(w) <= 1", "w = w0 - oracle(w0)", "every run"),
        ("E[max(gap(w), gap(w0))] <= 1", "w = w0 - oracle(w0)", "expected inner products"),
        ("E[abs(F(w) - F(w0))] <= 1", "w = w0 - oracle(w0)", "expected inner products"),
        ("E[norm(w - w0)] >= 1", "w = w0 - oracle(w0)", "expected inner products"),
        ("E[min(gap(w), gap(w0))] >= 1", "w = w0 - oracle(w0)", "expected inner products"),
    ],
)
def test_there_is_no_ceiling_where_averaging_would_be_wrong(claim, algorithm, reason):
    program = program_of("finite_sum(2); each_convex(); each_smooth(1)", claim, algorithm, {})
    with pytest.raises(OutOfReach, match=reason):
        worst_case.solve(program, {}, AVERAGED)


def test_a_root_of_the_expectation_is_a_ceiling_but_no_value():
    program = program_of("convex(); variance(V)", "E[norm(e)] <= sqrt(V/T)", MEAN_OF_NOISE)
    assert worst_case.solve(program, {"V": 2, "T": 2}, AVERAGED).ratio == pytest.approx(1, abs=1e-4)
    with pytest.raises(OutOfReach):
        worst_case.solve(program, {"V": 2, "T": 2}, WRITTEN)


def test_a_claim_about_every_run_is_broken_by_the_worst_one():
    sure, mean = (
        program_of("convex(); variance(1)", claim, MEAN_OF_NOISE)
        for claim in ("norm(e)^2 <= 1/T", "E[norm(e)^2] <= 1/T")
    )
    assert worst_case.solve(sure, {"T": 2}, WRITTEN).ratio == pytest.approx(2, abs=1e-4)
    points = worst_case.counterexample(sure, {"T": Fraction(2)}, WRITTEN)
    assert worst_case.verify(sure, {"T": 2}, points).status == "violated"
    assert worst_case.verify(mean, {"T": 2}, points).status != "violated"


def test_an_oracle_that_is_surely_bounded_is_so_on_both_outcomes():
    program = program_of("convex(); bounded_oracle(1)", "norm(oracle(w0))^2 <= 1")
    assert worst_case.solve(program, {}, WRITTEN).ratio == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(
    ("assume", "draws", "limit"),
    [
        ("convex(); smooth(1); variance(1)", None, "without noise"),
        ("convex(); smooth(1); variance(1)", WRITTEN, "two equally likely values"),
        ("each_convex(); each_smooth(1); variance_at_optimum(1)", WRITTEN, "two terms"),
        ("finite_sum(2); convex(); each_smooth(1); variance_at_optimum(1)", WRITTEN, "assumed of their mean"),
        ("finite_sum(2); each_convex(); second_moment(1)", WRITTEN, "assumed of their mean"),
        ("finite_sum(2); each_convex(); each_smooth(1); diameter(1); variance_at_optimum(1)", WRITTEN, "domain"),
        ("each_convex(); diameter(1); second_moment(1)", AVERAGED, "domain"),
        ("polyak_lojasiewicz(1/2); smooth(1); variance(1)", AVERAGED, "strongly convex"),
        ("convex(); second_moment(1); variance_at_optimum(1/2)", AVERAGED, "kink"),
    ],
)
def test_it_names_the_part_of_the_class_that_it_covered(assume, draws, limit):
    program = program_of(assume, f"E[gap(w)] <= 1 + {R2}", steps("w - oracle(w)/2"))
    (found,) = worst_case.solve(program, {"T": 1}, draws).limits
    assert limit in found


def test_a_side_condition_on_one_term_is_not_covered_by_equal_terms():
    program = program_of("finite_sum(2); each_convex(); each_smooth(1); norm(grad(w0, 0)) <= 1", "norm(grad(w0)) <= 1")
    assert not worst_case.solve(program, {}).whole_class


@pytest.mark.parametrize("extra", ["variance(1)", "each_nonnegative()"])
def test_terms_are_not_written_out_where_samples_could_not_prove_an_assumption(extra):
    program = program_of(f"each_convex(); each_smooth(1); {extra}", "E[gap(w)] <= 1", steps("w - oracle(w)"), HORIZON)
    with pytest.raises(OutOfReach, match="cannot show"):
        worst_case.counterexample(program, {"T": Fraction(1)}, WRITTEN)


# With curvature at most 1, ‖∇F‖²/2 ≤ gap ≤ ⟨∇F, w − w*⟩ − ‖∇F‖²/2 and gap ≤ ‖w − w*‖²/2.
@pytest.mark.parametrize(
    ("conditions", "measured", "worst"),
    [
        ("gap(w0) == 1/3", "norm(grad(w0))^2", 2 / 3),
        ("gap(w0) == sqrt(2)", "norm(grad(w0))^2", 2 * math.sqrt(2)),
        ("F(w0) == 3; F_star == 1/7", "norm(grad(w0))^2", 40 / 7),
        ("gap(w0) == norm(grad(w0))^2; gap(w0) == 3", "norm(grad(w0))^2", 3),
        (f"{R2} == 7", "gap(w0)", 7 / 2),
        ("norm(w0 - w_star) == 3; norm(grad(w0))^2 == 2", "gap(w0)", 3 * math.sqrt(2) - 1),
        ("dot(grad(w0), w0 - w_star) == 1/3", "gap(w0)", 1 / 3),
        ("1/3 <= gap(w0) <= 1/2", "norm(grad(w0))^2", 1),
    ],
)
def test_equalities_are_met_exactly(conditions, measured, worst):
    program = program_of(f"convex(); smooth(1); {conditions}", f"{measured} <= c", parameters={"c": "real"})
    false, true = ({"c": Fraction(f"{worst * share:.4f}")} for share in (0.95, 1.001))
    assert worst_case.solve(program, true).measured == pytest.approx(worst, rel=1e-4)
    assert worst_case.counterexample(program, true) is None
    assert worst_case.verify(program, false, stored(worst_case.counterexample(program, false))).status == "violated"


def test_verify_rejects_samples_that_miss_an_equality_by_a_hair():
    program = program_of(f"convex(); smooth(1); {R2} == 4", "gap(w0) <= 1")
    points = worst_case.counterexample(program, {})
    moved = tuple(x * (1 + Fraction(1, 10**30)) for x in points.vectors["w0 - w_star"])
    with pytest.raises(Unmet, match="== 4"):
        worst_case.verify(program, {}, replace(points, vectors={**points.vectors, "w0 - w_star": moved}))
