"""Tries changes in order of size, and keeps those that stand."""

import heapq
import json
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

from boundcheck.engines.worst_case import why_not
from boundcheck.errors import BoundcheckError
from boundcheck.evidence.results import Result
from boundcheck.proof.prove import Outcome
from boundcheck.repairs import emptiness, growth
from boundcheck.repairs.candidate import Candidate
from boundcheck.repairs.changes import Change, Ladder, Subject, ladders_for
from boundcheck.repairs.pool import Pool
from boundcheck.search.decide.context import Context
from boundcheck.search.lint import remarks_on
from boundcheck.search.options import Effort, Host, Options


@dataclass(frozen=True)
class Limits:
    work: float  # for all but the full checks, in the tape's units
    full_checks: int
    repairs: int


LIMITS: dict[Effort, Limits] = {
    "quick": Limits(1.2e10, 4, 2),
    "standard": Limits(2.4e10, 4, 2),
    "thorough": Limits(1.5e11, 8, 3),
}
_FOR_SINGLE_CHANGES = 0.65  # of the work, as long as none has stood
_AFTER_A_REPAIR = 0.15  # of the work, for other repairs
_LARGER = 0.8  # in size: a repair that exceeds the best by more is of no interest
_SLIP = 1.5  # a smaller change is likely to restore what was meant, whose ratio may well rise towards 1
_FIRST_OF_TWO, _PROBES = 3, 16
_CLOSE, _SHARP = 0.9, 0.001  # a ratio above the first may be creeping up to 1, unless it is 1 to within the second


class Standing(NamedTuple):
    change: Change
    result: Result
    proof: Outcome


class RepairSearch:
    def __init__(self, original: Context, refuted: Result, options: Options, host: Host, pool: Pool) -> None:
        self._original, self._refuted, self._options, self._host, self._pool = original, refuted, options, host, pool
        self._subject, self._limits = Subject(original.spec), LIMITS[options.effort]
        self._candidates: dict[str, Candidate | None] = {}
        self._failed: dict[str, Change] = {}
        self._full_checks = 0
        self.repairs: list[Standing] = []
        self.faults: list[str] = []  # of boundcheck itself, on a changed spec
        self.ran_out = False

    @property
    def tried(self) -> int:
        return len(self._failed) + len(self.repairs)

    @property
    def _work(self) -> float:
        return sum(candidate.work for candidate in self._candidates.values() if candidate)

    def _say(self, text: str) -> None:
        self._host.progress(min(self._work / self._limits.work, 1), text)

    def run(self, *, trusts_numbers: bool) -> None:
        """Without `trusts_numbers`, only changes of kind are tried."""

        def ladders(subject: Subject) -> list[Ladder]:
            return [ladder for ladder in ladders_for(subject) if trusts_numbers or not ladder[0].is_numeric]

        self._try(ladders(self._subject), _FOR_SINGLE_CHANGES * self._limits.work)
        if not self.repairs:
            pairs = [
                [_both(first, second) for second in ladder]
                for first in self._half_repairs()
                if (changed := self._subject.changed(first.table))
                for ladder in ladders(changed)
                if not (first.wants_room and ladder[0].wants_room)  # which would be one larger factor
            ]
            self._try(pairs, self._limits.work)

    def _try(self, ladders: list[Ladder], limit: float) -> None:
        order = count()
        queue = sorted((ladder[0].size, next(order), ladder) for ladder in ladders)
        while queue and len(self.repairs) < self._limits.repairs:
            size, _, (change, *larger) = heapq.heappop(queue)
            if self.repairs and size > self.repairs[0].change.size + _LARGER:
                return
            if self._work > limit or self._full_checks >= self._limits.full_checks:
                self.ran_out = True
                return
            if any(change.topic == known.change.topic for known in self.repairs):
                continue
            self._say(f"trying to {change.words}")
            if larger and not self._attempt(larger[-1], screens_only=True):
                continue
            if self._attempt(change):
                limit = min(limit, self._work + _AFTER_A_REPAIR * self._limits.work)
            elif larger:
                heapq.heappush(queue, (larger[0].size, next(order), larger))

    def _attempt(self, change: Change, *, screens_only: bool = False) -> bool:
        """Whether it stands, or with `screens_only` whether it survives the cases that are known."""
        key = _key(change)
        if key in self._failed or any(key == _key(known.change) for known in self.repairs):
            return False
        try:
            candidate = self._candidate(change)
            if candidate is None:
                return False
            if candidate.survives_leads() and (screens_only or self._stands(change, candidate)):
                return True
        except BoundcheckError:
            pass  # the changed spec cannot be run
        except Exception as error:
            self.faults.append(f"{type(error).__name__}: {error}")
        self._failed[key] = change
        return False

    def _candidate(self, change: Change) -> Candidate | None:
        """None if the change is not valid in the language."""
        key = _key(change)
        if key not in self._candidates:
            self._candidates[key] = None
            spec = replace(self._original.spec, table=change.table)
            # Finished checks are remembered by their number, which would be the same for every candidate.
            try:
                self._candidates[key] = Candidate(spec, self._options, self._host.processors, self._pool)
            except BoundcheckError:
                return None
        return self._candidates[key]

    def _stands(self, change: Change, candidate: Candidate) -> bool:
        if emptiness.is_empty_as_written(candidate.context, self._original):
            return False
        if emptiness.loses_cases(candidate.context, self._original, candidate.known_cases()):
            return False
        if self._escapes_the_sdp(candidate) and not candidate.proof.is_complete:
            return False
        if not (candidate.survives_witnesses() and candidate.survives_climb()):
            return False
        result = candidate.quick_check()
        if not self._is_good(change, candidate, result):
            return False
        if change.is_numeric and not candidate.survives_further_out(is_slip=change.size < _SLIP):
            return False
        if self._options.effort != "quick" or self._original.spec.part:
            self._full_checks += 1
            self._say(f"checking in full: {change.words}")
            result = candidate.full_check()
            if not self._is_good(change, candidate, result):
                return False
        self._say(f"looking for a proof: {change.words}")
        if not candidate.proof.is_complete and candidate.plain_check().verdict != "upheld":
            return False
        self.repairs.append(Standing(change, result, candidate.proof))
        return True

    def _escapes_the_sdp(self, candidate: Candidate) -> bool:
        """Where it took the SDP to find a fault, a change under which the SDP cannot refute may only hide it."""
        before, after = self._original.program, candidate.context.program
        is_needed = not self._pool.leads or any(witness.instance is None for witness in self._pool.witnesses)
        is_beyond = bool(why_not(after)) or len(after.universals) > len(before.universals)
        return is_needed and is_beyond and not why_not(before)

    def _is_good(self, change: Change, candidate: Candidate, result: Result) -> bool:
        if result.verdict != "upheld":
            return False
        if emptiness.is_empty_as_checked(candidate.context, candidate.evolution, result, self._refuted):
            return False
        ratio = result.tightness or 0
        # A check lets a sampled mean pass just above its bound. Of many changes tried, that is mostly a false one.
        is_doubtful = ratio > 1 + _SHARP or (change.wants_room and _CLOSE < ratio < 1 - _SHARP)
        is_doubtful |= change.is_numeric and change.size >= _SLIP and growth.is_still_rising(result)
        return not is_doubtful or candidate.proof.is_complete

    def _half_repairs(self) -> list[Change]:
        """The failed changes that did most: they ended a remark of the linter, or put most of the known cases right."""
        leads, remarks = self._pool.leads[:_PROBES], _remarks(self._original)
        ranked = []
        for key, change in self._failed.items():
            candidate = self._candidates.get(key)
            if candidate and not emptiness.is_empty_as_written(candidate.context, self._original):
                ended = remarks - _remarks(candidate.context)
                if ended > 0 or (ended == 0 and change.size < 2.2):
                    with suppress(BoundcheckError):  # the changed spec cannot be run
                        gain = ended + candidate.share_survived(leads)
                        ranked += [(change.size / 4 - gain, change)] if gain else []
        ranked.sort(key=lambda pair: pair[0])
        firsts = {change.topic: change for _, change in reversed(ranked)}
        return [change for _, change in ranked if firsts[change.topic] is change][:_FIRST_OF_TWO]


def _key(change: Change) -> str:
    return json.dumps(change.table, sort_keys=True)


def _remarks(context: Context) -> int:
    remarks = remarks_on(context.spec, context.program, is_stated=bool(context.space.stated))
    return sum(remark.code != "unused" for remark in remarks)


def _both(first: Change, second: Change) -> Change:
    words, is_numeric = f"{first.words}, and {second.words}", first.is_numeric or second.is_numeric
    return replace(second, words=words, size=first.size + second.size, topic=first.topic, is_numeric=is_numeric)
