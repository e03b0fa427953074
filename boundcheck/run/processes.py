"""Worker processes that never outlive their parent."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from contextlib import suppress
from typing import Any


def new_pool(size: int) -> Any:
    # Unlike the standard library's pool, loky's needs no main guard in the user's script.
    from loky import ProcessPoolExecutor

    return ProcessPoolExecutor(size, initializer=_follow_parent, initargs=(os.getpid(),))


class Helpers:
    """Processes that take some of a list of tasks off this one. Until they are up, or if they die, it does them all."""

    def __init__(self, count: int, threads: Executor) -> None:
        self._count, self._threads = count, threads
        self._pool: Any = None
        self._started: list[Future[None]] = []

    def share(self, here: Callable[[Any], Any], elsewhere: Callable[[Any], Any], tasks: Sequence[Any]) -> list[Any]:
        if self._pool is None:
            self._pool = new_pool(self._count)
            self._started = [self._pool.submit(_prepare) for _ in range(self._count)]
        waiting, results = deque(range(len(tasks))), {}

        def feed_helper() -> None:
            # Whatever goes wrong, the task is run again here, where a real fault is reported.
            with suppress(Exception):
                while waiting:
                    position = waiting.pop()
                    results[position] = self._pool.submit(elsewhere, tasks[position]).result()

        feeders = [self._threads.submit(feed_helper) for each in self._started if each.done()]
        while (position := _take(waiting)) is not None:
            results[position] = here(tasks[position])
        for feeder in feeders:
            feeder.result()
        return [results[position] if position in results else here(task) for position, task in enumerate(tasks)]

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)


def _take(waiting: deque[int]) -> int | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


def _prepare() -> None:
    from threadpoolctl import threadpool_limits

    import boundcheck.search.decide.stages  # noqa: F401
    from boundcheck.engines.tape import warm_up

    warm_up()
    threadpool_limits(1)


def _follow_parent(parent: int) -> None:
    """The parent handles Ctrl-C."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
