"""The bet that refutes a claim about a mean. No float decides it: each run counts at the safe end of its enclosure.

Let D be the amount by which a run passes the bound, so that the claim says E[D] ≤ 0, and let D ≥ `floor` on every run.
Wealth grows with each value. So a bet on lower limits of D wins only if the bet on the true values does, which by
Ville's inequality has probability at most α under a true claim. A run that is not enclosed counts at the floor. That
holds however the runs to enclose are chosen, and whenever the betting stops.
"""

import math
from dataclasses import dataclass

import numpy as np

from boundcheck.evidence import betting
from boundcheck.evidence.bench import Bench
from boundcheck.evidence.enclosing import BALL_COST, Encloser
from boundcheck.problems.certificate import Case

_FIRST_BATCH, _LARGEST_BATCH = 16, 2**14
_NARROW = 1e-3  # an enclosure that is wider than this share of the stakes is computed again exactly
_FEW = 1 / 16  # if no more of the runs than this lie above the floor, they are enclosed one by one
_GIVEN_UP = 0.3  # of the winnings, to spare exact runs
_USED = 0.95  # of the exact work that is left, by the last batch
_MISLED = 0.01  # of the stakes: a float that is this far from its enclosure


@dataclass(frozen=True)
class Bet:
    runs: int
    wealth: np.ndarray
    alpha: float
    floor: float
    lowest: float  # the least upper limit of D on any run that was enclosed

    @property
    def is_won(self) -> bool:
        return betting.rejects(self.wealth, self.alpha)


class Recount:
    """Goes through the runs of one key in order. `growth` is what each bet won on a run in floating point."""

    def __init__(self, bench: Bench, case: Case, key: int, alpha: float, exact_work: int, growth: np.ndarray) -> None:
        self._bench, self._case, self._key, self._growth = bench, case, key, growth
        self._encloser = Encloser(bench, case, key, exact_work)
        limits, sign = self._encloser.limits(), bench.sign
        least, most = sign * limits.measured[sign < 0], sign * limits.bound[sign > 0]
        # A floor above 0 would mean that every run breaks the claim, and any lower floor is one too.
        floor = min(np.nextafter(least - most, -np.inf), -1e-12 * abs(most), -1e-300)
        self.bet = Bet(0, np.zeros(len(betting.BETS)), alpha, -math.inf if math.isnan(floor) else floor, math.inf)
        self.work = 0  # in the tape's units
        self.work_a_run = 0.0  # in the exact engine's, in the last batch
        self.is_stuck = False  # runs are left wide for lack of work
        self.floats_mislead = False  # rounding decides some run, or hides its true value

    def advance(self) -> tuple[np.ndarray, np.ndarray]:
        """Bets on some more runs. Returns the upper limits of their D, and their bounds in floating point."""
        bet, sign = self.bet, self._bench.sign
        # A batch that cannot be finished would waste the work that is left.
        left = self._encloser.exact_work
        affordable = int(_USED * left / self.work_a_run) if self.work_a_run else _LARGEST_BATCH
        count = min(max(min(bet.runs // 2, affordable), _FIRST_BATCH), _LARGEST_BATCH)
        samples = self._bench.sampler.sample(self._case, self._key, bet.runs, count)
        self.work += samples.work * count
        with np.errstate(all="ignore"):
            guess = sign * (samples.measured - samples.bound)
            wanted = np.flatnonzero(~(is_at_floor := np.isclose(guess, bet.floor, rtol=1e-9, atol=0)))
            low, high = np.full((2, count), np.nan)
            self._in_balls(wanted, samples.work, low, high)
            stakes = np.fmax(abs(low), -bet.floor if bet.floor > -math.inf else abs(samples.bound))
            wide = wanted[~(high - low <= _NARROW * stakes)[wanted]]
            self._exactly(chosen := self._worth_the_work(wide, guess), guess, low, high)
            if self.floats_mislead:  # then every run is needed, to show that the claim holds
                self._exactly(np.setdiff1d(wide, chosen).tolist(), guess, low, high)
        self.work_a_run = (left - self._encloser.exact_work) / count
        lowest = np.fmin.reduce(high[wanted], initial=bet.lowest)
        won = betting.log_wealth(low, 0.0, bet.floor) if bet.floor > -math.inf else 0.0
        self.bet = Bet(bet.runs + count, bet.wealth + won, bet.alpha, bet.floor, float(lowest))
        return np.where(is_at_floor, guess, high), samples.bound

    def spend_at_most(self, exact_work: int) -> None:
        self._encloser.exact_work = min(self._encloser.exact_work, exact_work)

    def _in_balls(self, wanted: np.ndarray, work: int, low: np.ndarray, high: np.ndarray) -> None:
        stretches = [(k, 1) for k in wanted] if len(wanted) <= _FEW * len(low) else [(0, len(low))]
        for first, count in stretches:
            enclosed = self._encloser.in_balls(self.bet.runs + int(first), count, 4 * BALL_COST * (work + 1000))
            if enclosed is None:
                return
            self.work += enclosed.work * max(count, 8)
            difference = self._bench.sign * (enclosed.measured - enclosed.bound)
            low[first : first + count] = np.nextafter(difference, -np.inf)
            high[first : first + count] = np.nextafter(np.nextafter(difference, np.inf) + enclosed.width, np.inf)

    def _worth_the_work(self, wide: np.ndarray, guess: np.ndarray) -> list[int]:
        """Where a few large runs carry the mean, the many small ones may count at the floor, at little loss."""
        best, floor = int(self._growth.argmax()), self.bet.floor
        if self.floats_mislead or floor == -math.inf or not self._growth[best] > 0:
            return wide.tolist()
        wide, share = wide[np.argsort(guess[wide])], betting.BETS[best]
        losses = np.log1p(share / (1 - share) * abs(1 - guess[wide] / floor))
        return wide[~(np.cumsum(losses) <= _GIVEN_UP * self._growth[best] * len(guess))].tolist()

    def _exactly(self, wide: list[int], guess: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
        encloser, sign = self._encloser, self._bench.sign
        for done, k in enumerate(wide):
            before = encloser.exact_work
            if not (enclosure := encloser.exactly(self.bet.runs + int(k))):
                self.is_stuck = True
                return
            ends = [sign * (a - b) for a in enclosure.measured for b in enclosure.bound]
            low[k], high[k] = np.nextafter(np.min(ends), -np.inf), np.nextafter(np.max(ends), np.inf)
            stakes = max(abs(guess[k]), *map(abs, enclosure.bound))
            self.floats_mislead |= max(guess[k] - low[k], high[k] - guess[k]) > _MISLED * stakes
            if (before - encloser.exact_work) * (len(wide) - done - 1) > encloser.exact_work:
                self.is_stuck = True
                return
