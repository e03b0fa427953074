from dataclasses import replace

import numpy as np
import pytest

import boundcheck
from boundcheck.evidence.bench import Bench
from boundcheck.evidence.betting import BETS
from boundcheck.evidence.enclosing import Encloser
from boundcheck.evidence.examine import Allowance, examine
from boundcheck.evidence.recount import Recount
from boundcheck.problems.genes import Genes
from boundcheck.program.compiler import compile_spec
from boundcheck.search.decide.context import Context
from boundcheck.search.options import ALONE, Options
from tests.claims import spec_of, steps
from tests.engines.worked import case_of

NO_EXACT_WORK = Allowance(sampling=10**8, exact=1)


@pytest.mark.parametrize(
    ("claim", "status", "trivial"),
    [
        ("norm(w) <= (1 - 1e-8)/2^T", "holds", False),
        ("norm(w) + 1e-14 <= 1/2^T", "holds", True),
        ("norm(w) + 1e-3 <= 1/2^T", "undecided", False),
        ("1 + norm(w) <= 0.999 + 1/2^T", "undecided", False),
    ],
)
def test_an_excess_that_cannot_be_confirmed_counts_only_if_rounding_cannot_explain_it(claim, status, trivial):
    spec = spec_of("", claim, steps("w/2"))
    allowances = {"allowance": NO_EXACT_WORK, "close_call": NO_EXACT_WORK}
    check = examine(Bench(spec, compile_spec(spec)), case_of(values={"T": 90}), key=0, alpha=1e-6, **allowances).check
    assert (check.status, check.trivial) == (status, trivial)


@pytest.mark.parametrize("measured", ["norm(w) + 1/T", "E[norm(w)*(1 + uniform()) + 1/T]"])
@pytest.mark.parametrize("bound", ["1000^3/T^3/2", "1000^4/T^4/2", "2^(1000 - T)/2"])
def test_a_bound_that_starts_out_huge_does_not_make_an_excess_pass_for_rounding(measured, bound):
    """At T = 1,000 each bound is 1/2, and each measured side at least 1."""
    spec = spec_of("", f"{measured} <= {bound}", steps("w"))
    allowances = {"allowance": NO_EXACT_WORK, "close_call": replace(NO_EXACT_WORK, sampling=1)}
    check = examine(Bench(spec, compile_spec(spec)), case_of(values={"T": 1000}), key=0, alpha=1e-6, **allowances).check
    assert check.status != "holds"


@pytest.mark.parametrize(("factor", "status"), [("1.001", "holds"), ("0.999", "violated")])
def test_a_close_call_on_a_linear_recursion_is_settled_by_its_moments(factor, status):
    """Each step multiplies the mean square by 1 + 1/50². Sampling needs half a million runs to come within 2%."""
    algorithm = "s = 1\nfor t in range(T):\n    s *= 1 + (2*randint(2) - 1)/50"
    spec = spec_of("", f"E[s^2] <= {factor}*(1 + 1/50^2)^T", algorithm)
    allowances = {"allowance": Allowance(2 * 10**8, exact=10**4), "close_call": Allowance(10**10, exact=10**7)}
    case = case_of(values={"T": 2000})
    check = examine(Bench(spec, compile_spec(spec)), case, key=0, alpha=1e-6, **allowances).check
    assert (check.status, check.method, check.ratio) == (status, "moments", pytest.approx(1 / float(factor)))


@pytest.mark.parametrize("work", [50_000, 90_000, 200_000])
def test_a_recount_uses_nearly_all_of_its_work(work):
    """Floats round 3·0.1·10 up, so each run has to be computed exactly, at about the same cost."""
    context = Context.of(spec_of("", "E[ceil(k*0.1*10)] <= 5.5", "k = ceil(10*uniform())", {}), Options(), ALONE)
    case = context.space.build(Genes(exact=True), {})
    recount, enclosed = Recount(context.bench, case, 0, 1e-6, work, np.zeros(len(BETS))), 0
    while not recount.is_stuck:
        enclosed = recount.bet.runs
        recount.advance()
    a_run = Encloser(context.bench, case, 0, work)
    a_run.exactly(0)
    assert enclosed > 0.9 * work / (work - a_run.exact_work)


def test_a_mean_that_is_met_exactly_is_upheld_where_floats_mislead_and_exact_runs_are_short():
    """k is uniform on 1 to 10, and k·0.1·10 is k."""
    spec = spec_of("", "E[ceil(k*0.1*10)] <= 5.5", "k = ceil(10*uniform())", {})
    assert boundcheck.check(spec, jobs=1).verdict == "upheld"
