import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction

import pytest
from pydantic import TypeAdapter

from boundcheck.engines import worst_case
from boundcheck.engines.worst_case import Interpolated
from boundcheck.errors import OutOfReach, RunError, Unmet
from boundcheck.search.witness.samples import describe
from tests.claims import HORIZON, TWO_POINTS, program_of, steps

SMOOTH = "convex(); smooth(L)"
GD = steps("w - grad(w)/L")
R2 = "norm(w0 - w_star)^2"
AVERAGED = "w = w0\ntotal = zeros()\nfor t in range(T):\n    total += w\n    w = project(w - D/(G*sqrt(T))*grad(w))"
BEST_GRADIENT = (
    "w = w0\nbest = norm(grad(w))^2\nfor t in range(T):\n    w = w - grad(w)/L\n    best = min(best, norm(grad(w))^2)"
)
BEST_GAP = (
    "w = w0\nbest = gap(w)\nfor t in range(T):\n    w = w - D/(B*sqrt(T + 1))*grad(w)\n    best = min(best, gap(w))"
)

# Bounds that are met with equality. `c` scales each, so that c = 1 is tight and c = 0.99 is false.
TIGHT = {
    "gradient descent": (SMOOTH, f"gap(w) <= c*L*{R2}/(4*T + 2)", GD, {"L": 3, "T": 3}),
    "a bound in D": (f"{SMOOTH}; start_within(D)", "gap(w) <= c*L*D^2/(4*T + 2)", GD, {"L": 10**6, "D": 1e-4, "T": 2}),
    "norms": (
        "strongly_convex(mu); smooth(L)",
        "norm(w - w_star) <= c*(1 - mu/L)^T*norm(w0 - w_star)",
        GD,
        {"mu": 1, "L": 4, "T": 2},
    ),
    "mu = L": (
        "strongly_convex(L); smooth(L)",
        "gap(w) <= c*gap(w0)/4^T",
        steps("w - grad(w)/(2*L)"),
        {"L": 2, "T": 2},
    ),
    "non-convex": ("smooth(L)", "best <= c*4*L*gap(w0)/(3*T + 2)", BEST_GRADIENT, {"L": 1, "T": 2}),
    "irrational steps": (
        "convex(); lipschitz(B); start_within(D)",
        "best <= c*B*D/sqrt(T + 1)",
        BEST_GAP,
        {"B": 50, "D": 0.25, "T": 2},
    ),
    "proximal": (
        f"{SMOOTH}; composite()",
        f"gap(w) <= c*L*{R2}/(4*T)",
        steps("prox(w - grad(w)/L, 1/L)"),
        {"L": 1, "T": 2},
    ),
    "projected": (
        f"{SMOOTH}; constrained()",
        f"gap(w) <= c*L*{R2}/(4*T)",
        steps("project(w - grad(w)/L)"),
        {"L": 1, "T": 2},
    ),
    "ridge": (
        f"{SMOOTH}; ridge(r)",
        f"norm(w - w_star)^2 <= c*{R2}/(1 + r/L)^(2*T)",
        steps("prox(w - grad(w)/L, 1/L)"),
        {"L": 2, "r": 1, "T": 2},
    ),
    "diameter": ("convex(); diameter(D); lipschitz(B)", "gap(w0) <= c*B*D", "", {"B": 2, "D": 3}),
    "strongly convex with bounded gradients": (
        "constrained(); strongly_convex(mu); second_moment(G^2)",
        f"{R2} <= c*G^2/mu^2",
        "",
        {"mu": 2, "G": 3},
    ),
    "a lower bound": ("smooth(L)", f"c*norm(w - w_star)^2 >= {R2}/4^T", steps("w - grad(w)/(2*L)"), {"L": 1, "T": 2}),
    "a condition on the start": (f"{SMOOTH}; gap(w0) <= 5/L", "norm(grad(w0))^2 <= c*10", "", {"L": 2}),
    "equal terms": (
        "finite_sum(n); each_convex(); each_smooth(L)",
        f"E[gap(w)] <= c*L*{R2}/(4*T + 2)",
        steps("w - grad(w, sample())/L"),
        {"n": 5, "L": 1, "T": 2},
    ),
}


def tight(name, c):
    assume, claim, algorithm, values = TIGHT[name]
    parameters = {"c": "real in (0, 2]", **(HORIZON if algorithm else {})}
    values = {key: Fraction(str(value)) for key, value in {**values, "c": c}.items()}
    return program_of(assume, claim, algorithm, parameters), values


@pytest.mark.parametrize(("T", "L"), [(1, 1), (10, 1), (3, 1e-7), (3, 1e9)])
def test_gradient_descent_reaches_the_ratio_of_drori_and_teboulle(T, L, capfd):
    found = worst_case.solve(program_of(SMOOTH, f"gap(w) <= L*{R2}/(2*T)", GD), {"L": L, "T": T})
    assert found.ratio == pytest.approx(T / (2 * T + 1), rel=1e-5)
    assert (found.measured, found.bound) == pytest.approx((L / (4 * T + 2), L / (2 * T)), rel=1e-4)
    assert (found.whole_class, found.relaxation) == (True, False)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", TIGHT)
def test_a_tight_bound_has_ratio_one_and_no_counterexample(name):
    program, values = tight(name, 1)
    assert worst_case.solve(program, values).ratio == pytest.approx(1, abs=1e-4)
    assert worst_case.counterexample(program, values) is None


@pytest.mark.parametrize("name", TIGHT)
def test_a_bound_one_percent_too_small_has_a_counterexample_that_survives_storage(name):
    program, values = tight(name, 0.99)
    adapter = TypeAdapter(Interpolated)
    stored = adapter.validate_json(adapter.dump_json(worst_case.counterexample(program, values)))
    assert worst_case.verify(program, values, stored).status == "violated"
    assert worst_case.verify(program, values | {"c": 1}, stored).status in ("holds", "tie")
    assert "w_star = " in describe(worst_case.run_of(program, values, stored))


@pytest.mark.parametrize("T", [1, 3])
def test_quadratics_are_a_smaller_class(T):
    found = worst_case.solve(program_of(f"{SMOOTH}; quadratic()", f"gap(w) <= L*{R2}", GD), {"L": 2, "T": T})
    assert found.ratio == pytest.approx((2 * T / (2 * T + 1)) ** (2 * T) / (4 * T + 2), rel=1e-4)


def test_a_bound_with_two_kinds_of_term():
    program = program_of(
        "convex(); lipschitz(B)", f"gap(w0) <= {R2}/(2*gamma) + gamma*B^2/2", parameters={"gamma": "real in (0, inf)"}
    )
    assert worst_case.solve(program, {"B": 30, "gamma": 0.002}).ratio == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("claim", "ratio"),
    [
        ("norm(grad(x) - grad(y))^2/L <= dot(grad(x) - grad(y), x - y)", 1),
        ("F(y) - F(x) - dot(grad(x), y - x) <= L/2*norm(y - x)^2", 1),
        ("F(y) <= F(x) + dot(grad(x), y - x) + L/3*norm(y - x)^2", math.inf),
        ("-dot(grad(x) - grad(y), x - y) <= -2*norm(grad(x) - grad(y))^2/L", 2),
        ("-dot(grad(x) - grad(y), x - y) <= -norm(grad(x) - grad(y))^2/(2*L)", 1 / 2),
        ("max(gap(x), gap(y)) <= L*max(norm(x - w_star)^2, norm(y - w_star)^2)", 1 / 2),
        ("abs(F(y) - F(x) - dot(grad(x), y - x)) <= L*norm(y - x)^2", 1 / 2),
        ("gap(x) + gap(y) <= L", math.inf),
    ],
)
def test_claims_without_an_algorithm(claim, ratio):
    program = program_of(SMOOTH, claim, parameters=TWO_POINTS)
    found = worst_case.solve(program, {"L": 2})
    assert found.ratio == pytest.approx(ratio, abs=1e-4)
    assert found.unbounded == math.isinf(ratio)
    assert (worst_case.counterexample(program, {"L": Fraction(2)}) is not None) == (ratio > 1)


@pytest.mark.parametrize(
    ("assume", "update", "whole_class", "relaxation"),
    [
        ("convex(); diameter(D); lipschitz(G)", "project(w - grad(w)*D/G)", True, False),
        ("convex(); diameter(D); lipschitz(G)", "w - grad(w)*D/G", False, False),
        ("convex(); diameter(D); bounded_oracle(G)", "project(w - oracle(w)*D/G)", False, False),
        ("diameter(D); lipschitz(G)", "project(w - grad(w)*D/G)", False, False),
        ("strongly_convex(G/D); diameter(D); lipschitz(G)", "project(w - grad(w)*D/G)", True, True),
        ("convex(); dimension(1); diameter(D); lipschitz(G)", "project(w - grad(w)*D/G)", True, True),
    ],
)
def test_it_says_how_much_it_covered(assume, update, whole_class, relaxation):
    found = worst_case.solve(program_of(assume, "E[gap(w)] <= G*D", steps(update)), {"D": 1, "G": 1, "T": 2})
    assert (found.whole_class, found.relaxation) == (whole_class, relaxation)


def test_an_average_of_projections_is_in_the_domain():
    program = program_of("convex(); diameter(D); lipschitz(G)", "gap(total/T) <= G*D/sqrt(T)", AVERAGED)
    found = worst_case.solve(program, {"D": 1, "G": 1, "T": 3})
    assert found.whole_class
    assert 1 / 2 < found.ratio <= 1 + 1e-6


@pytest.mark.parametrize(
    ("assume", "claim", "algorithm", "reason"),
    [
        ("least_squares()", "gap(w0) <= 1", "", "least_squares"),
        (SMOOTH, "gap(w) <= 1", steps("w - gap(w)*grad(w)"), "not linear"),
        (SMOOTH, "gap(w) <= 1", steps("w - abs(grad(w))"), "entry by entry"),
        (SMOOTH, "gap(w) <= 1", steps("w - hsolve(w, grad(w))"), "Hessian"),
        (SMOOTH, "gap(w)*gap(w0) <= 1", GD, "not linear"),
        (SMOOTH, "P[gap(w) <= 1] >= 1/2", steps("w - oracle(w)"), "probability"),
        (SMOOTH, "E[gap(w)] = O(1/T)", GD, "rate"),
        ("strongly_convex(mu); lipschitz(B)", "gap(w0) <= 1", "", "whole space"),
    ],
)
def test_it_says_why_a_spec_is_out_of_reach(assume, claim, algorithm, reason):
    assert reason in worst_case.why_not(program_of(assume, claim, algorithm))


@pytest.mark.parametrize(
    ("values", "reason"),
    [({"L": 1, "T": 100}, "more than"), ({"L": 1, "T": 0}, "range"), ({"L": -1, "T": 1}, "positive"), ({"T": 1}, "L")],
)
def test_it_refuses_values_that_it_cannot_use(values, reason):
    with pytest.raises(OutOfReach, match=reason):
        worst_case.solve(program_of(SMOOTH, f"gap(w) <= L*{R2}", GD), values)


def test_a_rate_below_the_solvers_accuracy_is_an_error_and_not_a_number():
    program = program_of("strongly_convex(mu); smooth(L)", f"norm(w - w_star)^2 <= (1 - mu/L)^(2*T)*{R2}", GD)
    with pytest.raises(RunError):
        worst_case.solve(program, {"mu": 0.9, "L": 1, "T": 8})


def test_threads_get_the_answers_of_one_thread():
    program = program_of(SMOOTH, f"gap(w) <= L*{R2}", GD)
    cases = [{"L": 1, "T": T} for T in range(1, 7)]
    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(lambda values: worst_case.solve(program, values), cases))
    assert together == [worst_case.solve(program, values) for values in cases]


def samples(vectors, values):
    return Interpolated(
        {name: tuple(map(Fraction, vector.split())) for name, vector in vectors.items()},
        {name: Fraction(value) for name, value in values.items()},
    )


# One step on the Huber function with curvature 1 on [−1/3, 1/3], from 1.
HUBER = samples(
    {"w_star": "0", "w0 - w_star": "1", "gradient at w0": "1/3", "gradient at point 1": "1/3"},
    {"level": "0", "rise at w0": "5/18", "rise at point 1": "1/6"},
)


def verify_huber(interpolated=HUBER, assume=SMOOTH):
    return worst_case.verify(program_of(assume, f"gap(w) <= L*{R2}/7", GD), {"L": 1, "T": 1}, interpolated)


def test_verify_gives_both_sides_exactly():
    found = verify_huber()
    assert (found.status, found.measured_text, found.bound_text) == ("violated", "1/6", "1/7")


@pytest.mark.parametrize(
    "edit",
    [
        {"values": HUBER.values | {"rise at point 1": Fraction(1, 6) + Fraction(1, 10**40)}},
        {"values": HUBER.values | {"rise at w0": math.nan}},
        {"values": {}},
        {"vectors": HUBER.vectors | {"w_star": (0, 0)}},
        {"vectors": HUBER.vectors | {"other": (0,)}},
        {"vectors": dict.fromkeys(HUBER.vectors, ())},
    ],
)
def test_verify_rejects_edited_samples(edit):
    with pytest.raises(Unmet):
        verify_huber(replace(HUBER, **edit))


@pytest.mark.parametrize(
    "extra", ["strongly_convex(1/100)", "lipschitz(1/4)", "start_within(1/2)", "quadratic()", "T > 1"]
)
def test_verify_checks_every_assumption(extra):
    with pytest.raises(Unmet):
        verify_huber(assume=f"{SMOOTH}; {extra}")


def test_a_stationary_point_is_not_enough_without_convexity():
    # These samples fit a 1-smooth function, but any such function dips to −1/2 near 9.
    stationary = samples({"w_star": "0", "w0 - w_star": "10", "gradient at w0": "1"}, {"level": "0", "rise at w0": "0"})
    with pytest.raises(Unmet, match="above F"):
        worst_case.verify(program_of("smooth(1)", "norm(grad(w0))^2 <= 2*gap(w0)"), {}, stationary)


def test_one_point_has_one_gradient():
    program = program_of("convex()", "norm(grad(x) - grad(y))^2 <= 0", parameters=TWO_POINTS)
    kink = samples(
        {"x": "0", "y - x": "0", "gradient at x": "1", "gradient at y": "-1"}, {"level": "0", "rise at y": "0"}
    )
    with pytest.raises(Unmet, match="two gradients"):
        worst_case.verify(program, {}, kink)


def test_gradients_are_bounded_between_the_samples_too():
    program = program_of("constrained(); strongly_convex(1); lipschitz(1)", f"gap(w0) + {R2} <= 0")
    # Both gradients are short enough, but the piece through w* is steeper than 1 on the way to w0.
    steep = samples(
        {"w_star": "0 0", "w0 - w_star": "1/2 0", "normal at w_star": "0 -1", "gradient at w0": "1/2 0"},
        {"level": "0", "rise at w0": "1/8"},
    )
    with pytest.raises(Unmet, match="stays small enough"):
        worst_case.verify(program, {}, steep)


def test_a_term_that_does_not_exist_is_not_answered():
    with pytest.raises(OutOfReach, match="term"):
        worst_case.solve(program_of(f"{SMOOTH}; finite_sum(n)", "norm(grad(w0, 2))^2 <= L*gap(w0)"), {"L": 1, "n": 2})
