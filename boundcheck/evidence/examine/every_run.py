"""A sampled check of a claim about every run."""

import math

import numpy as np

from boundcheck.evidence.checks import make_check
from boundcheck.evidence.enclosing import Encloser
from boundcheck.evidence.examine.examination import (
    MISLED,
    UNCONFIRMED,
    UNRESOLVED,
    Examination,
    Examined,
    no_ratio,
    undefined_note,
)

_RUNS_IN_DOUBT = 64  # so many that floats show to break the claim are enclosed


def every_run(exam: Examination) -> Examined:
    """A claim about every run, on more runs than can be listed."""
    framing = exam.framing()
    tally = exam.extend(None, exam.allowance.replicates or min(exam.affordable(exam.allowance), 2**16), framing)
    worst = exam.bench.sampler.sample(exam.case, exam.key, tally.largest_replicate, 1)
    error = float(exam.bench.error(exam.case, exam.key, worst, first=tally.largest_replicate)[0])
    measured, bound = float(worst.measured[0]), float(worst.bound[0])
    holds = exam.bench.sign * (measured - bound) <= error
    enclosure = None if holds else exam.enclosed_run(tally.largest_replicate)
    if enclosure and enclosure.status == "violated":
        return exam.from_enclosure(enclosure, tally.largest_replicate)
    if enclosure and (broken := _another_broken_run(exam, tally.count)):
        return broken
    if enclosure and enclosure.status != "unknown" and not tally.undefined:
        holds, error = (
            True,
            abs(measured - bound) + abs(bound),
        )  # the excess was rounding, so the runs show no more than this
    if enclosure and exam.bench.runs_python and math.isfinite(measured - bound):
        holds, error = True, abs(measured - bound)
    note = undefined_note(tally) or ("" if holds else MISLED if enclosure else UNCONFIRMED)
    is_unresolved = holds and error >= abs(bound)
    check = make_check(
        exam.bench.program,
        exam.case.values,
        measured,
        (measured - error, measured + error),
        bound,
        replicates=tally.count,
        status="holds" if holds and not tally.undefined else "undecided",
        evidence="statistical",
        method="worst of the sampled runs",
        trivial=is_unresolved,
        note=UNRESOLVED if is_unresolved else note,
        **no_ratio(is_unresolved),
    )
    return Examined(check, exam.case, exam.key, leans_against=not (holds or enclosure))


def broken_run(exam: Examination, replicate: int) -> Examined | None:
    if exam.bench.runs_python:
        exam.bench.sampler.sample(exam.case, exam.key, replicate, 1)  # raises if the code fails on that run
    enclosure = exam.enclosed_run(replicate) if exam.bench.claim.kind == "sure" else None
    return exam.from_enclosure(enclosure, replicate) if enclosure and enclosure.status == "violated" else None


def _another_broken_run(exam: Examination, count: int) -> Examined | None:
    """The worst run was rounding, which may have hidden a real one."""
    samples = exam.bench.sampler.sample(exam.case, exam.key, 0, min(count, 64 * _RUNS_IN_DOUBT))
    encloser = Encloser(exam.bench, exam.case, exam.key, exam.allowance.exact)
    in_doubt = np.flatnonzero(exam.bench.sign * samples.measured > exam.bench.sign * samples.bound)
    for replicate in in_doubt[:_RUNS_IN_DOUBT]:
        if (enclosure := encloser.exactly(int(replicate))) and enclosure.status == "violated":
            return exam.from_enclosure(enclosure, int(replicate))
    return None
