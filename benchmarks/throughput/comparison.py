"""Each workload in boundcheck and in the other libraries, once they are seen to estimate the same value."""

import importlib
import math
import tempfile
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.throughput import workloads
from benchmarks.throughput.workloads import Workload
from benchmarks.timing import once, table

Size = tuple[int, int]  # steps and replicates
Run = Callable[[int, int], object]

_CHECK_SIZE, _STANDARD_ERRORS = (2000, 128), 5
_OURS = "boundcheck"
# Seconds of work, since a whole check also reads, certifies and compiles.
_OUR_SIZES = {"projected_sgd": (10_000, 102_400), "lms": (10_000, 51_200), "saga": (50_000, 4096)}
_OUR_SIZES |= {"inexact_sgd": (10_000, 25_600), "heavy_ball": (10_000, 102_400)}


class Rival(NamedTuple):
    title: str
    module: str
    sizes: dict[str, list[Size]]  # the fastest counts
    is_library: bool = True


_BATCHES = {"projected_sgd": [(1000, 512), (250, 4096)], "lms": [(2000, 128), (500, 1024)]}
_BATCHES["saga"] = [(10_000, 16), (10_000, 64)]
_LONG = {"projected_sgd": [(10_000, 1024)], "lms": [(10_000, 1024)], "saga": [(50_000, 64)]}
_LONG |= dict.fromkeys(("inexact_sgd", "heavy_ball"), _LONG["projected_sgd"])
_AS_MANY = {name: [size] for name, size in _OUR_SIZES.items()}
_BY_HAND = [
    Rival("hand-fused", "with_fusion", _LONG, is_library=False),
    # On a shared machine the best of some short runs falls in a quiet spell, and one of seconds cannot.
    Rival("hand-fused, as many runs", "with_fusion", _AS_MANY, is_library=False),
    Rival("as written, as many runs", "with_fusion_as_written", _AS_MANY, is_library=False),
]
_LOOP = Rival("numba loop", "with_loops", _LONG, is_library=False)
_RIVALS = [
    *_BY_HAND,
    _LOOP,
    Rival("NumPy", "with_numpy", _BATCHES),
    Rival("JAX", "with_jax", _BATCHES),
    Rival("scikit-learn", "with_sklearn", {"lms": [(1_000_000, 1)], "saga": [(50_000, 4)]}),
]


def compare(letters: str, rounds: int) -> str:
    times, ratios, titles = [], [], [_OURS, *(rival.title for rival in _RIVALS)]
    with tempfile.TemporaryDirectory() as folder:
        on_data = workloads.lms(Path(folder)), workloads.saga(Path(folder))
        every = workloads.projected_sgd(), *on_data, workloads.inexact_sgd(), workloads.heavy_ball()
        for workload in (each for each in every if each.title[0] in letters):
            best = _nanoseconds(workload, rounds)
            ours, library = best[_OURS], min(best.get(each.title, math.inf) for each in _RIVALS if each.is_library)
            times.append([workload.title, *(f"{best[title]:.1f}" if title in best else "" for title in titles)])
            against_fused = (ours / best[each.title] if each.title in best else math.inf for each in _BY_HAND)
            quotients = library / ours, best[_LOOP.title] / ours, *against_fused
            ratios.append(
                [workload.title[0], *(f"{quotient:.2f}×" if quotient < math.inf else "" for quotient in quotients)]
            )
    header = ["", "speed against the fastest library", "speed against the numba loop"]
    header += [f"time against {each.title}" for each in _BY_HAND]
    return f"{table(['ns for each step of each run', *titles], times)}\n\n{table(header, ratios)}"


def _nanoseconds(workload: Workload, rounds: int) -> dict[str, float]:
    """The least of each side. They take turns, so that a slow spell of the machine does not fall on one alone."""
    entries: list[tuple[str, Run, Size]] = [(_OURS, workload.checked, _OUR_SIZES[workload.name])]
    for rival in _RIVALS:
        if run := _verified(rival, workload):
            entries += [(rival.title, run, size) for size in rival.sizes[workload.name]]
    times = defaultdict(list)
    for title, run, size in entries * rounds:
        times[title].append(1e9 * once(partial(run, *size)) / math.prod(size))
    return {title: min(each) for title, each in times.items()}


def _verified(rival: Rival, workload: Workload) -> Run | None:
    """None if it lacks the method, or is not installed."""
    try:
        method = getattr(importlib.import_module(f"benchmarks.throughput.{rival.module}"), workload.name)
    except (ModuleNotFoundError, AttributeError):
        return None

    def run(steps: int, replicates: int) -> np.ndarray:
        return np.asarray(method(*workload.arrays, workload.step, steps, replicates))

    has_own_step = (rival.module, workload.name) == ("with_sklearn", "saga")
    size = (200_000, 2) if has_own_step else _CHECK_SIZE
    ours, theirs = workload.checked(*size).measured, workload.measure(run(*size))
    allowed = 1e-12 if has_own_step else _STANDARD_ERRORS * math.sqrt(2 * theirs.var(ddof=1) / len(theirs))
    if ours is None or not abs(ours - theirs.mean()) < allowed < max(ours / 2, 1e-11):
        raise SystemExit(f"{rival.title} and boundcheck disagree on {workload.title}")
    return run
