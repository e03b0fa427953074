"""A check leaves the libraries that it shares with its caller as they were."""

import os
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.claims import verdict_on


def test_a_check_inside_given_has_the_same_result():
    def check():
        return verdict_on("", "a*(1 - a) <= 1/3", parameters={"a": "real in [0, 1]"}, options={"fresh": True})

    @settings(max_examples=1, suppress_health_check=[HealthCheck.too_slow])
    @given(st.data())
    def inside(data):
        assert check() == outside
        data.draw(st.booleans())

    outside = check()
    assert outside.verdict == "upheld"
    inside()


def test_a_half_built_pepit_problem_survives():
    from PEPit import PEP
    from PEPit.functions import SmoothConvexFunction

    problem = PEP()
    function, start = problem.declare_function(SmoothConvexFunction, L=1), problem.set_initial_point()
    best = function.stationary_point()
    claim = "gap(w0 - grad(w0)/L) <= L*norm(w0 - w_star)^2/T"
    result = verdict_on("convex(); smooth(L)", claim, parameters={"T": "integer in [1, 1]"})
    assert "SDP" in {check.method for check in result.checks}
    problem.set_initial_condition((start - best) ** 2 <= 1)
    problem.set_performance_metric(function(start - function.gradient(start)) - function(best))
    assert problem.solve(verbose=0) == pytest.approx(1 / 6, rel=1e-3)  # L·D²/(4T + 2), by Drori and Teboulle


def test_without_numba_s_compiler_a_first_check_says_what_to_do(tmp_path):
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1", "BOUNDCHECK_CACHE": str(tmp_path)}
    command = [sys.executable, "-m", "boundcheck", "check", "ltfp/proposition-5.5"]
    ran = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True)
    assert (ran.returncode, ran.stderr[:31]) == (2, "error: NUMBA_DISABLE_JIT is set")
