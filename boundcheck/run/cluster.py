"""The same tasks on Dask distributed, which runs a task again if its worker is lost."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from boundcheck.errors import InputError
from boundcheck.evidence.tally import serial
from boundcheck.run.local import Outcomes, Progress
from boundcheck.run.task import Task, perform
from boundcheck.search.decide.conclusion import without_checks
from boundcheck.search.options import Host

_CONNECT_SECONDS, _WORKER_SECONDS = 10, 60
_PARCELS_PER_THREAD = 4


def run_on_cluster(tasks: Sequence[Task], address: str, progress: Progress) -> Outcomes:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask: install boundcheck with its `dask` extra") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError):
        raise InputError(f"no Dask scheduler answers at {address}") from None

    def spread(function: Callable[[Any], Any], chunks: Sequence[Any]) -> list[Any]:
        """Chunks that travel together share one copy of their data, and the code that is compiled for them."""
        size = -(-len(chunks) // (_PARCELS_PER_THREAD * max(sum(client.nthreads().values()), 1)))
        parcels = [chunks[first : first + size] for first in range(0, len(chunks), size)]
        futures = client.map(partial(serial, function), parcels, pure=False)
        return [answer for answers in client.gather(futures) for answer in answers]

    def stays_here(task: Task) -> bool:
        """Its files are on this machine, or its replicates are the work worth dividing."""
        return task.reads_files or (len(tasks) == 1 and task.options.replicates is not None)

    with client:
        progress(0, "waiting for a worker")
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(f"the Dask scheduler at {address} has no workers") from None
        futures = {client.submit(perform, task, pure=False): task for task in tasks if not stays_here(task)}
        for task in filter(stays_here, tasks):
            yield task, perform(task, Host(spread, progress))
        for future in as_completed(futures, loop=client.loop):
            task = futures[future]
            try:
                outcome = future.result()
            except Exception as error:
                outcome = without_checks(task.spec, "error", f"The cluster lost this check: {type(error).__name__}.")
            yield task, outcome
