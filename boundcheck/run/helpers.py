"""Processes that take parts of one check off this one. Whatever they have not begun, or fail at, it does itself.

Tasks are numbered, and whoever begins one signs for it in shared memory. That needs no lock, which a killed process
could hold for ever: if two sign at once, the task is only done twice.

The latest offer goes first, since it is the one that is waited for. Earlier ones fill the gaps, in every process.
"""

import mmap
import multiprocessing
import os
import pickle
import signal
import sys
import tempfile
import threading
import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from importlib import import_module
from queue import SimpleQueue
from typing import Any

from boundcheck.engines.tape import warm_up
from boundcheck.run.tuning import tuned

_SLOTS, _SIGNERS = 4096, 64
_BYTES = 8 * _SLOTS
_PARENT = 0
_NEEDED = "boundcheck.search.decide.investigate"


@dataclass(eq=False)
class _Offer:
    first: int  # the number of its first task
    here: Callable[[Any], Any] | None
    tasks: Sequence[Any]
    done: dict[int, Any] = field(default_factory=dict)  # by this process, before their turn


class Helpers:
    """They are forked where that is safe, which takes milliseconds. Otherwise they join in once they have started."""

    def __init__(self, count: int) -> None:
        self._processes: list[Any] = []
        self._connections: dict[int, Any] = {}  # by signer
        self._answers: dict[int, bytes] = {}
        self._offers = weakref.WeakValueDictionary[int, _Offer]()
        self._issued = 1
        self._file: str | None = None  # behind the shared memory, unless that is inherited
        # A machine without shared memory, or a process that may have no children, does without helpers.
        with suppress(OSError, AssertionError, ImportError):
            self._start(min(count, _SIGNERS - 1))

    def _start(self, count: int) -> None:
        context: Any
        if is_forked := is_fork_safe():
            import_module(_NEEDED)
            context = multiprocessing.get_context("fork")
        else:
            # Unlike the standard library's, loky's processes need no main guard in the user's script.
            from loky.backend import get_context

            context = get_context("loky")
            with tempfile.NamedTemporaryFile(prefix="boundcheck-", delete=False) as file:
                file.truncate(_BYTES)
                self._file = file.name
        self._signatures: Any = _shared(self._file)
        for signer in range(1, count + 1):
            ours, theirs = context.Pipe()
            inherited = [ours, *self._connections.values()] if is_forked else []
            process = context.Process(
                target=_serve, args=(theirs, self._file or self._signatures, signer, inherited), daemon=True
            )
            process.start()
            theirs.close()
            self._processes.append(process)
            self._connections[signer] = ours

    def offer(
        self, here: Callable[[Any], Any] | None, elsewhere: Callable[[Any], Any], tasks: Sequence[Any]
    ) -> Callable[[int], tuple]:
        """Helpers work from the last task on. The offer is withdrawn once nothing holds what this returns."""
        if (first := self._send(elsewhere, tasks)) is None:
            return lambda k: ()
        offer = self._offers[first] = _Offer(first, here, tasks)
        weakref.finalize(offer, self._withdraw, range(first, first + len(tasks)))
        return partial(self._answer, offer)

    def close(self) -> None:
        for process in self._processes:
            process.terminate()
            process.join()
        for connection in self._connections.values():
            connection.close()
        self._connections, self._processes = {}, []
        self._signatures = None
        _remove(self._file)

    def _send(self, function: Callable[[Any], Any], tasks: Sequence[Any]) -> int | None:
        """The number of the first task, or None if no helper can have them."""
        if not (self._connections and tasks):
            return None
        try:
            parcel = pickle.dumps((function, tasks), pickle.HIGHEST_PROTOCOL)
        except Exception:
            return None
        first, self._issued = self._issued, self._issued + len(tasks)
        for signer, connection in list(self._connections.items()):
            try:
                connection.send((first, len(tasks), parcel))
            except OSError:
                self._connections.pop(signer).close()
        return first

    def _withdraw(self, numbers: range) -> None:
        for number in numbers if self._connections else ():
            _sign(self._signatures, number, _PARENT)
            self._answers.pop(number, None)

    def _answer(self, offer: _Offer, k: int) -> tuple:
        """Nothing if the task has not been begun, or has failed. The caller then runs it, and meets any real fault."""
        if k in offer.done:
            return (offer.done.pop(k),)
        number = offer.first + k
        if number not in self._answers and _sign(self._signatures, number, _PARENT):
            return ()
        signer = _signer(self._signatures, number)
        while number not in self._answers and signer in self._connections:
            try:
                if self._connections[signer].poll() or not self._fills_the_wait():
                    finished, content = self._connections[signer].recv()
                    self._answers[finished] = content
            except (EOFError, OSError):
                self._connections.pop(signer).close()
        self._signatures[number % _SLOTS] = number * _SIGNERS + _PARENT  # so that it is not awaited twice
        try:
            return (pickle.loads(self._answers.pop(number)),)
        except Exception:
            return ()

    def _fills_the_wait(self) -> bool:
        """Runs one task that nobody has begun, if there is one."""
        for _, offer in sorted(self._offers.items(), reverse=True):
            for k, task in enumerate(offer.tasks):
                number = offer.first + k
                if offer.here and _is_open(self._signatures, number) and _sign(self._signatures, number, _PARENT):
                    with suppress(Exception):
                        offer.done[k] = offer.here(task)
                    return True
        return False


def is_fork_safe() -> bool:
    """Another thread may hold a lock that the copy needs. Only those of OpenBLAS are known to stop for a fork."""
    if sys.platform != "linux" or threading.active_count() > 1:
        return False
    try:
        others = len(os.listdir("/proc/self/task")) - 1
    except OSError:
        return False
    if not others:
        return True
    from threadpoolctl import threadpool_info

    pools = (pool for pool in threadpool_info() if pool.get("threading_layer") == "pthreads")
    return others <= sum(pool["num_threads"] - 1 for pool in pools if pool["internal_api"] == "openblas")


def _shared(file: str | None) -> Any:
    if file is None:
        return memoryview(mmap.mmap(-1, _BYTES)).cast("q")
    with open(file, "r+b") as stream:
        return memoryview(mmap.mmap(stream.fileno(), _BYTES)).cast("q")


def _remove(file: str | None) -> None:
    if file:
        with suppress(OSError):
            os.unlink(file)


def _signer(signatures: Any, number: int) -> int | None:
    signed, signer = divmod(signatures[number % _SLOTS], _SIGNERS)
    return signer if signed == number else None


def _is_open(signatures: Any, number: int) -> bool:
    return bool(signatures[number % _SLOTS] // _SIGNERS < number)


def _sign(signatures: Any, number: int, signer: int) -> bool:
    """False if another has the task. A task so old that its slot has been used again is left to the parent."""
    signed = signatures[number % _SLOTS] // _SIGNERS
    if signed < number:
        signatures[number % _SLOTS] = number * _SIGNERS + signer
    return signed < number or (signed > number and signer == _PARENT)


@dataclass
class _Parcel:
    """An offer, as a helper has it."""

    first: int
    left: int  # how many of its tasks have not been looked at
    content: bytes

    @cached_property
    def _unpacked(self) -> Any:
        return pickle.loads(self.content)

    def answer(self, k: int) -> bytes:
        """Empty if the task fails."""
        with suppress(Exception):
            function, tasks = self._unpacked
            return pickle.dumps(function(tasks[k]), pickle.HIGHEST_PROTOCOL)
        return b""


def _serve(connection: Any, memory: Any, signer: int, inherited: Sequence[Any]) -> None:
    """Two threads move the messages, so that neither side ever waits for the other to read."""
    for each in inherited:
        each.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    file = memory if isinstance(memory, str) else None
    offers, answers = SimpleQueue[tuple[int, int, bytes]](), SimpleQueue[tuple[int, bytes]]()
    for take, put in ((connection.recv, offers.put), (answers.get, connection.send)):
        threading.Thread(target=_relay, args=(take, put, file), daemon=True).start()
    signatures = _shared(file) if file else memory
    import_module(_NEEDED)
    with suppress(Exception):  # the parent meets the same fault, and reports it
        warm_up()
    parcels: list[_Parcel] = []
    with tuned():
        while True:
            while not (parcels and offers.empty()):
                parcels.append(_Parcel(*offers.get()))
            parcel = parcels[-1]
            parcel.left -= 1
            if not parcel.left:
                parcels.pop()
            if _sign(signatures, number := parcel.first + parcel.left, signer):
                answers.put((number, parcel.answer(parcel.left)))


def _relay(take: Callable[[], Any], put: Callable[[Any], None], file: str | None) -> None:
    """The connection ends when the parent does, however it does, and the helper ends with it."""
    try:
        while True:
            put(take())
    finally:
        _remove(file)
        os._exit(0)
