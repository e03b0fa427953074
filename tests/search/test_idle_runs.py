"""A run that takes no step meets many a bound exactly, and must not take every place."""

import pytest

from boundcheck.evidence.trivial import NO_STEP
from tests.claims import verdict_on

EPOCHS = "w = w0\nfor k in range(T//length):\n    for t in range(length):\n        w = w - grad(w)/L"
IN_ONE_LOOP = "w = w0\nfor t in range(T//length*length):\n    w = w - grad(w)/L"


def checked(claim, algorithm):
    return verdict_on("strongly_convex(mu); smooth(L)", claim, algorithm, constants={"length": "ceil(L/mu)"})


@pytest.mark.parametrize("algorithm", [EPOCHS, IN_ONE_LOOP])
def test_the_long_horizons_are_checked_on_runs_that_take_steps(algorithm):
    """An epoch multiplies the gap by at most (1 − mu/L)^(L/mu) < 1/2."""
    result = checked("gap(w) <= gap(w0)/2^(T//length)", algorithm)
    long = [check for check in result.checks if check.values["T"] >= 100]
    assert (result.verdict, len(long) >= 2) == ("upheld", True)
    assert all(check.note != NO_STEP for check in long)


def test_a_long_run_without_a_step_can_still_break_a_claim():
    assert checked("gap(w) <= gap(w0)*min(1, 200/T)", EPOCHS).verdict == "refuted"
