"""A check whose runs are few enough to list."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from boundcheck.engines.outcomes import Samples
from boundcheck.errors import RunError, Unmet
from boundcheck.evidence.checks import make_check
from boundcheck.evidence.examine.examination import (
    UNRESOLVED,
    Examination,
    Examined,
    no_ratio,
)
from boundcheck.program.horizon import horizon_name

_LAST_DIGITS, _FAR_BELOW = 1e-6, 1e-9


def all_paths(exam: Examination, samples: Samples) -> Examined:
    """Every path is among the samples, so only rounding is in doubt."""
    bench = exam.bench
    errors = bench.error(exam.case, exam.key, samples)
    weights = np.ones(1) if samples.weights is None else samples.weights
    possible = ~(weights <= 0)
    columns = np.array([samples.measured, samples.bound, errors])[:, possible]
    with np.errstate(all="ignore"):
        if bench.claim.kind == "sure":
            excess = bench.sign * (columns[0] - columns[1]) - columns[2]
            measured, bound, error = map(float, columns[:, excess.argmax()])
        else:
            measured, bound, error = map(float, (columns * weights[possible]).sum(axis=1))
    excess_of_worst = bench.sign * (measured - bound)
    holds = excess_of_worst <= error or (bench.sign * bound == math.inf and math.isfinite(measured))
    if samples.weights is None and not holds:
        enclosure = exam.enclosed_run(0)
        if enclosure and (enclosure.status == "violated" or (not bench.runs_python and enclosure.status != "unknown")):
            return exam.from_enclosure(enclosure)
        # What the code returned may be within its own rounding, or its tolerance, of a point that meets the claim.
        if enclosure and bench.runs_python and math.isfinite(excess_of_worst):
            holds, error = True, excess_of_worst
    elif not bench.runs_python and (solved := exam.solve_exactly(exam.allowance if holds else exam.close_call)):
        return solved
    if not holds and excess_of_worst <= _unconfirmed_rounding(exam, bound):
        holds, error = True, max(error, excess_of_worst)
    is_unresolved = holds and error >= abs(bound)
    note = "a run is undefined (0/0 or overflow)" if math.isnan(excess_of_worst) else "too long to confirm exactly"
    check = make_check(
        bench.program,
        exam.case.values,
        measured,
        (measured - error, measured + error),
        bound,
        replicates=int(possible.sum()),
        status="holds" if holds else "undecided",
        evidence="statistical",
        method=("one run" if samples.weights is None else "all paths") + " in floating point",
        trivial=is_unresolved,
        note=UNRESOLVED if is_unresolved else "" if holds else note,
        **no_ratio(is_unresolved),
    )
    return Examined(check, exam.case, exam.key, leans_against=excess_of_worst > error)


def _unconfirmed_rounding(exam: Examination, bound: float) -> float:
    """An excess that the exact engine cannot confirm is no evidence if rounding could pile up to it.

    Over a long run that can happen in the last digits of the bound, or far below the size of the first step.
    """
    sizes = [0.0]
    if horizon := horizon_name(exam.bench.program):
        with suppress(RunError, Unmet):
            first = exam.bench.sampler.sample(replace(exam.case, values={**exam.case.values, horizon: 1}), 0, 0, 1)
            sizes += filter(math.isfinite, map(float, (first.measured[0], first.bound[0])))
    return max(_LAST_DIGITS * abs(bound), _FAR_BELOW * max(map(abs, sizes))) if math.isfinite(bound) else 0.0
