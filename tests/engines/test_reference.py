import math
from fractions import Fraction as Q

import mpmath
import numpy as np
import pytest

from boundcheck.engines import reference
from boundcheck.engines.streams import Stream
from boundcheck.errors import RunError
from boundcheck.problems.instance import Ball, Box, LinearModel, Penalty, Spread, TwoPoint
from boundcheck.program import ir
from tests.engines.worked import SIGNS, at_zero, case_of, generated_cases, loop, program_of, quadratic

pytestmark = pytest.mark.filterwarnings("error")


def value(text, **values):
    claim = program_of(f"{text} <= 1").claim
    return reference.value(ir.Formula(claim.steps, claim.measured, text), None, None, values)


def problem_of(case):
    return reference.Problem(case, np.random.default_rng(0))


def test_gradient_descent_on_a_parabola():
    program = program_of("gap(w) <= 1/T", loop("w -= grad(w)/2"))
    assert reference.run(program, case_of(values={"T": 4}), 0, 0)[:2] == (2**-9, 1 / 4)


def test_a_formula_needs_no_instance():
    assert value("sum(1/k for k in range(1, T + 1))", T=3) == pytest.approx(11 / 6)
    assert value("floor(log(T)/log(10))", T=1000) == 3


@pytest.mark.parametrize("text", ["T/T", "max(T/T, 1)", "min(1, log(T - 1))", "(1 if T/T < 2 else 3)", "(T - 1)^0.5"])
def test_nan_passes_through_without_a_warning(text):
    assert math.isnan(value(text, T=0))


def test_overflow_is_infinity():
    assert value("T^T", T=1000) == value("exp(T)", T=1000) == value("T", T=Q(10) ** 400) == math.inf


def test_a_missing_value_or_instance_is_a_run_error():
    for text in ("T", "gap(w0)"):
        with pytest.raises(RunError):
            value(text)


def test_a_gap_is_accurate_where_f_has_no_digits_left():
    assert problem_of(case_of(quadratic(2, level=10**9))).gap([1e-20]) == pytest.approx(1e-40, rel=1e-12, abs=0)
    model = LinearModel(((Q(1),), (Q(1),)), (Q(1), Q(-1)), (Q(1, 2),) * 2, "logistic", Q(0))
    with mpmath.workdps(50):
        expected = float(mpmath.log(mpmath.cosh(mpmath.mpf(1e-9) / 2)))
    assert problem_of(case_of(model, optimum=at_zero(1))).gap([1e-9]) == pytest.approx(expected, rel=1e-5, abs=0)


def test_gradients_and_hessians_match_differences():
    count = 0
    for case in generated_cases(program_of("gap(w0) <= 1", assume=["convex()"]), 3, 1):
        problem, rng = problem_of(case), np.random.default_rng(count)
        x, v = rng.normal(size=(2, problem.dimension))
        i, h = problem.sample(), 1e-6 * v
        assert (problem.gap(x + h) - problem.gap(x - h)) / 2e-6 == pytest.approx(
            problem.grad(x) @ v, abs=1e-5, rel=1e-5
        )
        assert (problem.f(x + h, i) - problem.f(x - h, i)) / 2e-6 == pytest.approx(
            problem.grad(x, i) @ v, abs=1e-5, rel=1e-5
        )
        assert (problem.grad(x + h) - problem.grad(x - h)) / 2e-6 == pytest.approx(
            problem.hvp(x, v), abs=1e-5, rel=1e-5
        )
        count += 1
    assert count >= 10


@pytest.mark.parametrize(
    ("noise", "variance"),
    [(SIGNS, 1), (Spread((Q(3),), "uniform"), 3), (Spread((Q(2),), "gaussian"), 4), (TwoPoint(Q(2)), 3)],
)
def test_the_oracle_has_the_stated_mean_and_variance(noise, variance):
    problem = problem_of(case_of(noise=noise))
    draws = np.array([problem.oracle([1.0])[0] for _ in range(4000)])
    assert draws.mean() == pytest.approx(1, abs=5 * math.sqrt(variance / 4000))
    assert draws.var() == pytest.approx(variance, rel=0.12)


def test_projection_and_prox():
    ball = problem_of(case_of(quadratic(1, 1), start=(0, 0), domain=Ball((Q(1), Q(0)), Q(5))))
    assert ball.project([7, 8]) == pytest.approx([4, 4])
    assert ball.project([3e200, 4e200]) == pytest.approx([4, 4])
    box = problem_of(case_of(domain=Box((Q(-1),), (Q(2),)), penalty=Penalty(Q(1), Q(2))))
    assert [box.prox([x], 0.5)[0] for x in (-9, 0.4, 2.5)] == [-1, 0, 1]
    assert math.isnan(box.project([math.nan])[0])


def test_trace_follows_the_iterate_and_stops_early():
    algorithm = """
def descend(theta, steps):
    total = zeros()
    for t in range(steps):
        total += theta
        theta -= grad(theta)/2
    return theta

w = descend(descend(w0, 2), T)
"""
    label, points = reference.trace(
        program_of("gap(w) <= 1", algorithm), case_of(values={"T": 10**12}), Stream(0, 0), 5
    )
    assert (label, [point[0] for point in points]) == ("theta", [1, 1 / 2, 1 / 4, 1 / 8, 1 / 16])


def test_without_an_iterate_the_trace_is_empty():
    assert reference.trace(program_of("gap(w0) <= 1"), case_of(), Stream(0, 0), 5) == ("", [])
