"""Rounding that makes a true claim look false must not pass for a lead, since to dismiss one takes seconds."""

import numpy as np
import pytest

from boundcheck.search.decide.confirm import Confirmer
from boundcheck.search.decide.context import Context
from boundcheck.search.decide.examiner import Examiner
from boundcheck.search.decide.record import Record
from boundcheck.search.options import ALONE, Options
from boundcheck.search.space import Recipe
from tests.claims import spec_of, steps

SAGA = """
w, z, mean = w0, table(grad(w0, i) for i in range(n)), grad(w0)
for t in range(T):
    i = sample()
    change = grad(w, i) - z[i]
    w -= (change + mean)/(4*L)
    mean += change/n
    z[i] += change
"""
CLAIMS = {
    "terms that cancel at the minimiser": (
        spec_of(
            "finite_sum(n); each_convex(); each_smooth(L); strongly_convex(mu)",
            "E[norm(w - w_star)^2] <= (1 - min(1/(3*n), 3*mu/(16*L)))^T*(1 + n/4)*norm(w0 - w_star)^2",
            SAGA,
        ),
        lambda x: {"start.where": 4, "start.size": 1e-6 * x, "terms": 4, "pull.0.size": 1e6 / x, "horizon": 200},
    ),
    "two runs that differ by steps of one digit": (
        spec_of(
            "convex(); smooth(L); variance(V)",
            "E[spread] <= T*gamma^2*V",
            "x = w0\n" + steps("w - gamma*oracle(w)") + "\n    x -= gamma*grad(x)\nspread = norm(w - x)^2",
            {"T": "integer in [1, inf)", "gamma": "real in (0, 1/L]"},
        ),
        lambda x: {"noise": 5, "loose.L": 5, "slack.L": 1e5 * x, "real.gamma": -1, "noise.size": 0.04, "horizon": 100},
    ),
    "a run that stalls one digit from the minimiser": (
        spec_of("strongly_convex(mu); smooth(L)", "gap(w) <= (1 - mu/L)^T*gap(w0)", steps("w - grad(w)/L")),
        lambda x: {"origin": 1, "loose.L": 5, "slack.L": 2 + x, "horizon": 1000},
    ),
}


@pytest.mark.parametrize("kind", CLAIMS)
def test_no_lead_comes_of(kind):
    spec, genes = CLAIMS[kind]
    evolution = Context.of(spec, Options(effort="quick"), ALONE).new_evolution()
    trials = [evolution.consider(Recipe(genes(x))) for x in np.linspace(1, 5, 40).tolist()]
    assert all(trials)
    assert not evolution.suspects


def test_a_lead_that_is_rounding_all_the_same_is_dropped_before_any_work_is_spent_on_it():
    context = Context.of(spec_of("", "(1 + x)^2 - 1 - 2*x <= x^2", "", {"x": "real in (0, 1)"}), Options(), ALONE)
    evolution = context.new_evolution()
    for x in np.linspace(-0.9, -0.8, 20).tolist():
        evolution.consider(Recipe({"real.x": x}))
    spent = evolution.prober.ledger.spent
    assert evolution.suspects
    assert not Confirmer(context, evolution, Examiner(context), Record()).refutes()
    assert (evolution.suspects, evolution.prober.ledger.spent) == ([], spent)
