"""How near a claim in probability comes to failing, where too few runs fail to show it."""

import numpy as np

from boundcheck.engines.outcomes import Samples
from boundcheck.evidence.bench import Bench
from boundcheck.evidence.checks import stored
from boundcheck.evidence.sampling import replicate_work
from boundcheck.problems.certificate import Case

_RUNS_BEYOND, _FEWEST_BEYOND = 50, 3  # the runs beyond the quantile that are wanted, and without which there is none
_FEWEST_RUNS, _MOST_RUNS = 512, 2**18


def quantile_margin(samples: Samples, allowed: float) -> float:
    """The margin of the run that would make the failures more than `allowed`."""
    assert samples.margin is not None
    count = len(samples.margin)
    order = np.argsort(-np.nan_to_num(samples.margin, nan=-1.0), kind="stable")
    mass = np.cumsum(np.full(count, 1 / count) if samples.weights is None else samples.weights[order])
    return float(samples.margin[order[min(int(np.searchsorted(mass, allowed, side="right")), count - 1)]])


def quantile_ratio(bench: Bench, case: Case, key: int, work: int) -> float | None:
    """The 1 − δ quantile of a/b, for the event a ≤ b. None if the event is no inequality, or δ is too small."""
    if bench.claim.margin is None:
        return None
    samples = bench.sampler.sample(case, key, 0, 1)
    allowed, affordable = float(samples.bound[0]), min(work // replicate_work(samples), _MOST_RUNS)
    if not 0 <= allowed < 1:
        return None
    if 1 < samples.paths <= affordable and not bench.runs_python:
        samples = bench.all_paths(case, samples.paths)
    elif samples.paths > 1:
        if allowed * affordable < _FEWEST_BEYOND:
            return None
        count = min(max(round(_RUNS_BEYOND / allowed), _FEWEST_RUNS), affordable)
        samples = bench.sampler.sample(case, key, 0, count)
    margin = quantile_margin(samples, allowed)  # (a − b)/(|a| + |b|)
    return stored((1 + margin) / (1 - margin)) if margin < 1 else None
