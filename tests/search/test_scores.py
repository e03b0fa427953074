"""A trial's score, against the formulas that define it."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from boundcheck.search.optimise.scores import BROKEN, USELESS, Runs, scores, worst_run


def bench(kind, *, lower=False, bound_varies=False):
    return SimpleNamespace(claim=SimpleNamespace(kind=kind, lower=lower), bound_varies=bound_varies)


def runs(measured, bound, weights=None):
    measured, bound = np.broadcast_arrays(np.array([measured], float), np.array([bound], float))
    return Runs(measured, bound, None, weights and np.array([weights], float))


@pytest.mark.parametrize("kind", ["sure", "expectation"])
@pytest.mark.parametrize(
    ("small", "large", "score"),
    [
        (1, 4, -math.log(4)),
        (4, 1, math.log(4)),
        (-4, -1, -math.log(4)),
        (-1, -4, math.log(4)),
        (1, -1, BROKEN),
        (1, 0, BROKEN),
        (-1, 1, USELESS + 1),
        (0, 0, USELESS),
        (math.inf, 1, USELESS),
        (math.nan, 1, USELESS),
    ],
)
def test_it_is_positive_exactly_where_the_claim_fails(kind, small, large, score):
    assert scores(bench(kind), runs([small], large), False) == pytest.approx([score])
    assert scores(bench(kind, lower=True), runs([large], small), False) == pytest.approx([score])


def test_a_sampled_mean_loses_one_standard_error():
    measured, bound = np.random.default_rng(0).uniform(1, 2, (2, 30))
    for varies, noisy in ((False, measured), (True, measured - bound)):
        expected = math.log((measured.mean() - stats.sem(noisy)) / bound.mean())
        assert scores(bench("expectation", bound_varies=varies), runs(measured, bound), True) == pytest.approx(
            [expected]
        )


def test_a_path_that_cannot_happen_does_not_count():
    paths = runs([1, math.inf, 3, 9], 4, [0.25, 0, 0.75, 0])
    assert scores(bench("expectation"), paths, False) == pytest.approx([math.log(2.5 / 4)])
    assert (scores(bench("sure"), paths, False), worst_run(bench("sure"), paths)) == (
        pytest.approx([math.log(0.75)]),
        2,
    )


def test_a_lead_within_its_rounding_is_useless():
    found = [scores(bench("sure"), runs([1.01], 1), False, np.array([[error]]))[0] for error in (1e-4, 0.1, math.inf)]
    assert found == pytest.approx([math.log(1.0099), USELESS, USELESS])
