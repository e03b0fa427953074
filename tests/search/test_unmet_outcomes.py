"""A bound whose mean lies in an outcome that the runs of a trial do not meet."""

import pytest

import boundcheck
from boundcheck.search.decide.context import Context
from boundcheck.search.options import ALONE, Options
from boundcheck.search.space import Recipe


@pytest.mark.parametrize("chance", [5e-4, 1e-3, 2e-3])
def test_a_rare_row_that_only_the_loop_meets_makes_no_lead(chance):
    """The bound is the mean of x²/m over one draw of x, and nearly all of that mean is the rare row's."""
    context = Context.of(boundcheck.load("ltfp/diagonal-preconditioning"), Options(effort="quick"), ALONE)
    evolution, families = context.new_evolution(), [name for name, _ in context.space.families]
    rare_row = {"terms": 1, "terms.even": 1, "chance.1": chance, "row.1.size": 1e4, "odds.0": 377, "odds.1": 0.462}
    trial = evolution.consider(Recipe({"family": families.index("hinge"), **rare_row}, {"T": 10_000}))
    assert trial.is_sampled
    assert not evolution.suspects
