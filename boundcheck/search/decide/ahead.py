"""Work that another process may do before its turn: the checks of the reported trials, and the SDP.

Each is a guess at what this process will come to, and is used only if the guess was right. So no result depends on it.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from boundcheck.engines import worst_case
from boundcheck.evidence.examine import Examined
from boundcheck.search.decide import jobs
from boundcheck.search.decide.context import Context
from boundcheck.search.decide.examiner import Examiner
from boundcheck.search.decide.record import Record
from boundcheck.search.decide.whole_class import check_class
from boundcheck.search.optimise.trials import Trial


def load_solver(context: Context) -> object:
    """An idle helper does so, for as long as the caller holds what this returns."""
    is_needed = not (context.space.stated or context.space.is_about_numbers or worst_case.why_not(context.program))
    return jobs.offered(context, [_load_solver] * is_needed)


def start_checks(context: Context, examiner: Examiner, worst: Sequence[Trial]) -> Callable[[], Record]:
    """The examiner will find the checks of these trials begun. Returns what gives the SDP's record."""
    numbers = range(examiner.tests + 1, examiner.tests + 1 + len(worst))
    # A given number of replicates is better divided among all the cores.
    planned = [] if context.options.replicates else list(zip(numbers, worst, strict=True))
    answer = jobs.offered(context, [*(partial(_examined, *each) for each in planned), partial(without_tests, worst)])

    def known(k: int) -> Any:
        return next(iter(answer(k)), None)

    for k, (number, trial) in enumerate(planned):
        examiner.expect(number, trial, partial(known, k))
    return lambda: known(len(planned)) or check_class(context, examiner, worst, context.budget.sdp_horizons)


def without_tests(worst: Sequence[Trial], context: Context) -> Record | None:
    """The SDP's stage, unless it finds something to test. That takes a share of the false alarms, and has its turn."""
    try:
        return check_class(context, _NoTests(context), worst, context.budget.sdp_horizons)
    except _TestNeeded:
        return None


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
