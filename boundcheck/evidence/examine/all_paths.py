"""A check whose runs are few enough to list."""

import math

import numpy as np

from boundcheck.engines.outcomes import Samples
from boundcheck.evidence.checks import make_check
from boundcheck.evidence.examine.examination import (
    UNCONFIRMED,
    UNRESOLVED,
    Examination,
    Examined,
    no_ratio,
)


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
    holds = excess_of_worst <= (error if math.isfinite(error) else 0)
    holds |= bench.sign * bound == math.inf and math.isfinite(measured)
    if samples.weights is None and not holds:
        enclosure = exam.enclosed_run(0)
        if enclosure and (enclosure.status == "violated" or (not bench.runs_python and enclosure.status != "unknown")):
            return exam.from_enclosure(enclosure)
        # What the code returned may be within its own rounding, or its tolerance, of a point that meets the claim.
        if enclosure and bench.runs_python and math.isfinite(excess_of_worst):
            holds, error = True, excess_of_worst
    elif not bench.runs_python and (solved := exam.solve_exactly(exam.allowance if holds else exam.close_call)):
        return solved
    if not holds and (rounding := exam.rounding_behind(excess_of_worst, bound)) is not None:
        holds, error = True, max(error, rounding)
    is_unresolved = holds and error >= abs(bound)
    note = "a run is undefined (0/0 or overflow)" if math.isnan(excess_of_worst) else UNCONFIRMED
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
