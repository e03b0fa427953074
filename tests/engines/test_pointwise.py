"""Loops that repeat one map end once it has settled."""

from fractions import Fraction

import numpy as np
import pytest

from boundcheck.engines.pointwise import projected
from boundcheck.engines.pointwise.machine import Machine
from boundcheck.problems.binding import Binding
from boundcheck.problems.instance import Simplex
from boundcheck.program import algebra, ir
from tests.engines.worked import at_zero, case_of, quadratic


def by_sorting(x):
    """Held, Wolfe and Crowder (1974)."""
    levels = (np.cumsum(np.sort(x)[::-1]) - 1) / np.arange(1, len(x) + 1)
    return np.maximum(x - levels.max(), 0)


@pytest.mark.parametrize("dimension", [2, 7, 400])
def test_a_projection_on_the_simplex_is_right_after_a_few_passes(dimension, monkeypatch):
    passes, iterate = [], Machine.iterate
    monkeypatch.setattr(Machine, "iterate", lambda *args: passes.append(1) or iterate(*args))
    domain, start = Simplex((Fraction(0),) * dimension, Fraction(1)), (1, *[0] * (dimension - 1))
    case = case_of(quadratic(*[1] * dimension), start, at_zero(dimension), domain=domain)
    points = np.random.default_rng(0).normal(size=(40, dimension)) * np.logspace(-6, 3, 40)[:, None]
    assert projected(Binding(case), points) == pytest.approx(np.array([*map(by_sorting, points)]), abs=1e-12)
    assert len(passes) <= min(dimension, 20)


X, K = ir.Var("x", ir.Type.SCALAR), ir.Var("k", ir.Type.SCALAR)


@pytest.mark.parametrize(("term", "total"), [(algebra.ONE, 10), (K, 45), (ir.Const(Fraction(1, 2**40)), 10 / 2**40)])
def test_a_loop_that_still_moves_or_reads_its_counter_runs_to_its_end(term, total):
    machine, add = Machine(Binding(case_of()), 1), ir.Assign("x", ir.Op("add", (X, term), ir.Type.SCALAR))
    machine.run((ir.Assign("x", algebra.ONE), ir.For("k", algebra.ZERO, ir.Const(Fraction(10)), algebra.ONE, (add,))))
    assert machine.env["x"] == 1 + total
