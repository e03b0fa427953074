"""Work that another process may do before its turn: the checks of the reported trials, and the SDP.

Each is a guess at what this process will come to, and is used only if the guess was right. So no result depends on it.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from boundcheck.engines import worst_case
from boundcheck.evidence.examine import Examined
from boundcheck.search.decide import jobs, shares
from boundcheck.search.decide.context import Context
from boundcheck.search.decide.examiner import Examiner
from boundcheck.search.decide.record import Record
from boundcheck.search.decide.sdp_settings import LONGEST
from boundcheck.search.decide.whole_class import check_class
from boundcheck.search.optimise.shrink import tidy
from boundcheck.search.optimise.trials import Trial


def load_solver(context: Context) -> object:
    """An idle helper does so, for as long as the caller holds what this returns."""
    return jobs.offered(context, [_load_solver] * _may_solve(context), fills_waits=False)


def start_checks(context: Context, examiner: Examiner, worst: Sequence[Trial]) -> None:
    """The examiner will find the checks of these trials begun."""
    numbers = range(examiner.tests + 1, examiner.tests + 1 + len(worst))
    # A given number of replicates is better divided among all the cores.
    planned = [] if context.options.replicates else list(zip(numbers, worst, strict=True))
    answer = jobs.offered(context, [partial(_examined, *each) for each in planned])
    for k, (number, trial) in enumerate(planned):
        examiner.expect(number, trial, partial(_known, answer, k))


class ClassCheck:
    """The SDP's stage. It takes its values from short runs, and so need not wait for the search of long ones."""

    def __init__(self, context: Context, examiner: Examiner) -> None:
        self._context, self._examiner = context, examiner
        self._worst: Sequence[Trial] = ()
        self._answer: Callable[[int], tuple] = lambda k: ()

    def begin(self, worst: Sequence[Trial]) -> None:
        """The first trials that it is given are the ones that count."""
        if worst and not self._worst and _may_solve(self._context):
            self._worst = worst
            self._answer = jobs.offered(self._context, [partial(without_tests, worst)], fills_waits=False)

    def finish(self) -> Record:
        return _known(self._answer, 0) or _solved(self._context, self._examiner, self._worst)


def without_tests(worst: Sequence[Trial], context: Context) -> Record | None:
    """The SDP's stage, unless it finds something to test. That takes a share of the false alarms, and has its turn."""
    try:
        return _solved(context, _NoTests(context), worst)
    except _TestNeeded:
        return None


def _solved(context: Context, examiner: Examiner, worst: Sequence[Trial]) -> Record:
    prober, work = context.new_evolution().prober, context.usual_work(shares.TIDY)
    # A scale or a loose constant that adds nothing would only make the values harder to read, and to solve for.
    plain = [tidy(prober, trial, work) if (trial.horizon or 0) <= LONGEST else trial for trial in worst]
    return check_class(context, examiner, plain, context.budget.sdp_horizons)


def _may_solve(context: Context) -> bool:
    space, program = context.space, context.program
    # An SDP may take the average of several means in their place.
    return not (space.stated or space.is_about_numbers) and bool(
        program.claim.nonlinear or not worst_case.why_not(program)
    )


def _known(answer: Callable[[int], tuple], k: int) -> Any:
    return next(iter(answer(k)), None)


class _TestNeeded(Exception):
    pass


class _NoTests(Examiner):
    def next_test(self) -> tuple[int, float]:
        raise _TestNeeded


def _examined(number: int, trial: Trial, context: Context) -> Examined | None:
    """A violation is left to the process that makes its witness."""
    examined = Examiner(context, tests=number - 1).examine(trial)
    if examined is None or examined.check.status == "violated":
        return None
    return replace(examined, enclosure=None, bet=None, limits=None)


def _load_solver(context: Context) -> None:
    worst_case.load_solver(for_quadratics=context.space.needs.any("quadratic"))
