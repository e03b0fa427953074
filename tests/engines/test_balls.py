"""Floating-point balls against the exact engine, which shares no arithmetic with them."""

import math
from dataclasses import replace
from fractions import Fraction as Q

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boundcheck.engines import exact
from boundcheck.engines.balls import Balls
from boundcheck.engines.tape import Tape
from boundcheck.errors import OutOfReach, RunError
from boundcheck.problems.certificate import Case
from boundcheck.problems.certify import Certifier
from boundcheck.problems.instance import Atoms, Box, Instance, Piecewise
from tests.claims import program_of, steps
from tests.engines import generated

SIGNS = Atoms(((Q(1, 3),), (Q(-1, 3),)), (Q(1, 2),) * 2)


def huber(horizon, noise=SIGNS, **others):
    objective = Piecewise((Q(0),), ((Q(-1), Q(1)),), (((Q(0), Q(1), Q(0)),),), (((Q(-1), Q(0), Q(1)),),), (0,), (1,))
    instance = Instance(objective, (Q(7, 3),), noise=noise, **others)
    return Case(instance, Certifier(instance).certificate(), {"T": horizon})


def balls_of(program, case, count=4):
    return Balls(program, case, exact_work=10**6).sample(5, 0, count, max_work=10**10)


def assert_encloses(program, case, enclosed):
    """Gives the number of runs that could be compared."""
    compared = 0
    for replicate, (low, width) in enumerate(zip(enclosed.measured, enclosed.width, strict=True)):
        if not math.isnan(low):
            truth = exact.evaluate_run(program, case, 5, replicate, max_work=10**7).measured
            assert low <= truth[1]
            assert truth[0] <= low + width
            compared += bool(np.isfinite(truth).all())
    return compared


def test_every_operation_is_enclosed_on_every_kind_of_instance():
    compared = []

    @settings(max_examples=25)
    @given(st.data())
    def compare(data):
        case = data.draw(generated.cases(dimensions=(1, 1, 3)))
        program = generated.program_for(data.draw(st.integers(0, 10**6)), case.instance.objective)
        try:
            compared.append(assert_encloses(program, case, balls_of(program, case, 2)))
        except (OutOfReach, RunError):
            compared.append(0)

    compare()
    assert sum(map(bool, compared)) >= len(compared) / 2


@pytest.mark.parametrize(
    "update",
    [
        "w - 9/10*oracle(w)",
        "project(w - oracle(w)/2)",
        "w - oracle(w)/sqrt(1 + norm(w)^2)",
        "w - (1 + (-1)^t*(t % 3)/4)*oracle(w)/2",
    ],
)
def test_a_constant_step_loses_no_digits_over_a_long_run(update):
    program = program_of("constrained()", "E[gap(w)] <= 1", steps(update))
    domain = Box((Q(-1, 7),), (Q(3),))
    assert (balls_of(program, huber(20_000, domain=domain)).width < 1e-11).all()
    assert assert_encloses(program, huber(60, domain=domain), balls_of(program, huber(60, domain=domain))) == 4


@pytest.mark.parametrize(
    ("formula", "truth"),
    [
        ("ceil(k*0.1*10) - k", 0),
        ("floor(sqrt(k)^2) - k", 0),
        ("k*0.1*3 > k*0.3", 0),
        ("(k + 10^17) - 10^17 - k", 0),
        ("(k*10^(-170))^2*10^300*10^40/k^2", 1),
        ("1 if log(exp(k/7)) == k/7 else 5", 1),
    ],
)
def test_what_rounding_decides_is_left_open(formula, truth):
    program = program_of("", f"E[{formula}] <= 1", "k = ceil(10*uniform())", {})
    enclosed = balls_of(program, huber(1), 200)
    assert not ((enclosed.measured > truth) | (enclosed.measured + enclosed.width < truth)).any()


def test_a_tilted_case_has_the_same_mean():
    rare = Atoms(((Q(-1, 10**6),), (Q(10**12 - 1, 10**6),)), (1 - Q(1, 10**12), Q(1, 10**12)))
    program = program_of("", "E[norm(w)^2] <= 1", "w = sum(oracle(w_star) for t in range(T))")
    values = Tape(program).sample(replace(huber(100, rare), least_chance=0.005), 1, 0, 2**14).measured
    assert values.mean() == pytest.approx(100, abs=4 * values.std() / 2**7)
    assert values.std() < 300
