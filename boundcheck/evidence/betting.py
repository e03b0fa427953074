"""Tests and confidence limits by betting, valid at any sample size and for any tail on the unbounded side.

If Y ≥ low and E[Y] ≤ threshold, then each product ∏(1 + λ·(Y − threshold)/(threshold − low)) with λ in (0, 1) is a
non-negative supermartingale, and so is their mean over λ. By Ville's inequality it ever reaches 1/α with probability
at most α.
"""

import math

import numpy as np

BETS = np.array([0.9, *(0.5 * 0.4**k for k in range(15))])
# log(1 + λy) ≥ λy − _PENALTIES·y² for y ≥ −1, which lets a limit be computed from a mean and a variance.
_PENALTIES = -np.log1p(-BETS) - BETS


def log_wealth(values: np.ndarray, threshold: float, low: float) -> np.ndarray:
    """What each bet wins on these values. An undefined value counts as the one least favourable to a refutation."""
    with np.errstate(over="ignore", invalid="ignore"):
        gains = (values - threshold) / (threshold - low)
    gains = np.clip(np.nan_to_num(gains, nan=-1.0), -1.0, 1e300)
    return np.log1p(np.multiply.outer(BETS, gains)).sum(axis=1)


def rejects(wealth: np.ndarray, alpha: float) -> bool:
    """A thousandth more is asked for, which covers the rounding of the wealth itself."""
    return bool(np.logaddexp.reduce(wealth) >= math.log(len(BETS) / alpha) + 1e-3)


def lower_limit(count: int, mean: float, variance: float, low: float, alpha: float) -> float:
    """The mean of values that are never below `low` lies under this limit with probability at most α."""
    if low == -math.inf or mean <= low or not math.isfinite(variance):
        return low
    rejected, kept = low, mean
    for _ in range(60):
        candidate = (rejected + kept) / 2
        room = candidate - low
        if room <= 0:
            break
        drift, spread = (mean - candidate) / room, math.sqrt(variance) / room
        if rejects(count * (BETS * drift - _PENALTIES * min(drift * drift + spread * spread, 1e280)), alpha):
            rejected = candidate
        else:
            kept = candidate
    return rejected
