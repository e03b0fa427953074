"""Jobs that any process may do, at any time before their turn, with the same result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from boundcheck.evidence.tally import Spread
from boundcheck.search.decide.context import Among, Context
from boundcheck.search.effort import Budget
from boundcheck.search.options import Host, Options
from boundcheck.spec.model import Spec

Job = Callable[[Context], Any]  # it must be picklable


def offered(context: Context, jobs: Sequence[Job], *, fills_waits: bool = True) -> Callable[[int], tuple]:
    """What gives the answer to the k-th job in a tuple, which is empty if nobody has done it.

    A long job should not fill this process's waits, since the helpers would then wait for it.
    """
    # A data set would travel with every trial, and a user's code may not be safe to run twice at once.
    if context.bench.runs_python or context.options.data or context.spec.data_file:
        return lambda k: ()
    quiet = replace(context, host=Host(spread := context.host.spread))
    elsewhere = _Elsewhere(context.spec, context.options, spread, context.budget, context.is_proved, context.among)
    return context.host.offer(partial(_done, quiet) if fills_waits else None, elsewhere, jobs)


def begun(context: Context, jobs: Sequence[Job]) -> Callable[[], list[Any]]:
    """What gives all the answers, and does the jobs that nobody has done by then."""
    answer = offered(context, jobs)
    return lambda: [(answer(k) or (job(context),))[0] for k, job in enumerate(jobs)]


def _done(context: Context, job: Job) -> Any:
    return job(context)


_last_context: list[Context] = []  # in a helper process, so that a spec is compiled once


@dataclass(frozen=True)
class _Elsewhere:
    spec: Spec
    options: Options
    spread: Spread
    budget: Budget
    is_proved: bool
    among: Among | None

    def __call__(self, job: Job) -> Any:
        if [(each.spec, each.options) for each in _last_context] != [(self.spec, self.options)]:
            _last_context[:] = [Context.of(self.spec, self.options, Host(self.spread))]
        return job(replace(_last_context[0], budget=self.budget, is_proved=self.is_proved, among=self.among))
