"""The cores of this machine: a process for each of many specs, or all of them for the search and the runs of one."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace
from functools import partial
from typing import Any

from boundcheck.errors import InputError
from boundcheck.run.helpers import Helpers
from boundcheck.run.processes import new_pool
from boundcheck.run.task import Task, perform
from boundcheck.search.decide.conclusion import Finding, without_checks
from boundcheck.search.options import Host

Outcomes = Iterator[tuple[Task, Finding | InputError]]
Progress = Callable[[float, str], None]

_MOST_HELPERS = 3  # a search has four parts at a time


def all_cores() -> int:
    from loky import cpu_count

    return cpu_count()


def helpers_for(tasks: Sequence[Task], jobs: int) -> Helpers | None:
    """A quick search is over before it has paid for them, and one that reads files is not shared."""
    if jobs == 1 or len(tasks) != 1:
        return None
    (task,) = tasks
    is_helped = task.options.effort != "quick" and not (task.reads_files or task.options.data)
    return Helpers(min(jobs - 1, _MOST_HELPERS)) if is_helped else None


def run_locally(tasks: Sequence[Task], jobs: int, progress: Progress, helpers: Helpers | None) -> Outcomes:
    if jobs > 1 and len(tasks) > 1:
        yield from _in_processes(tasks, min(jobs, len(tasks)))
        return
    host = Host(partial(_in_threads, jobs), progress)
    host = replace(host, offer=helpers.offer) if helpers else host
    for task in tasks:
        yield task, perform(task, host)


def _in_threads(jobs: int, function: Callable[[Any], Any], chunks: Sequence[Any]) -> list[Any]:
    if jobs == 1 or len(chunks) <= 1:
        return [function(chunk) for chunk in chunks]
    threads = ThreadPoolExecutor(jobs)
    try:
        answers = list(threads.map(function, chunks))
    except BaseException:
        threads.shutdown(wait=False, cancel_futures=True)
        raise
    threads.shutdown()
    return answers


def _in_processes(tasks: Sequence[Task], jobs: int) -> Outcomes:
    """A worker that dies takes its pool along. What is left runs in a new pool, and at last one spec to a pool."""
    # A claim with a certificate is soon done, and so comes last, lest one core be left with a long tail.
    pending = dict(enumerate(sorted(tasks, key=lambda task: task.proving.stored is not None)))
    for _ in range(3):
        yield from _until_broken(pending, jobs)
    for position, task in list(pending.items()):
        alone = {position: task}
        yield from _until_broken(alone, 1)
        if alone:
            yield task, without_checks(task.spec, "error", "The check could not run: its process died every time.")


def _until_broken(pending: dict[int, Task], jobs: int) -> Outcomes:
    """Removes each task that it finishes."""
    from loky import BrokenProcessPool

    if not pending:
        return
    pool = new_pool(jobs)
    try:
        futures = {pool.submit(perform, task): position for position, task in pending.items()}
        for future in as_completed(futures):
            if not isinstance(future.exception(), BrokenProcessPool):
                yield pending.pop(futures[future]), future.result()
    except BrokenProcessPool:
        return
    finally:
        pool.shutdown(kill_workers=True)
