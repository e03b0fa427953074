"""Looks for runs that leave the domain, where nothing is assumed of F."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain
from random import Random

from boundcheck.engines.streams import derive_key
from boundcheck.errors import RunError, Unmet
from boundcheck.evidence.checks import make_check
from boundcheck.evidence.results import Check
from boundcheck.evidence.watch import Outside
from boundcheck.problems.certificate import Case
from boundcheck.problems.genes import Genes
from boundcheck.search.decide import jobs
from boundcheck.search.decide.context import Context
from boundcheck.search.decide.record import Record
from boundcheck.search.optimise.evolution import Evolution
from boundcheck.spec.assumptions import KINDS, Topic

# An algorithm that can leave the domain does so on many instances. Nearly each of these has to be compiled anew.
_FURTHER_CASES = {"quick": 48, "standard": 120, "thorough": 2000}
_PARTS, _FAMILIES = 9, 2  # where a run goes depends on the domain and the noise far more than on the function
_NOTE = "the claim reads F at a point outside the domain, where nothing is assumed of it; project the point first"
_READ = "The claim reads F at a point outside the domain, where the assumptions do not hold and F may be below F_star."
_QUERIED = "A run queries F or its gradient at a point outside the domain, where the assumptions do not hold."
_APPLIED = "A run applies the operator at a point outside the domain, where the assumptions do not hold."

_Exit = tuple[Case, Outside]


class DomainCheck:
    def __init__(self, context: Context, evolution: Evolution) -> None:
        self._context, self._evolution = context, evolution
        self._applies = context.space.needs.constrained and not _holds_everywhere(context)
        self._key = derive_key(context.options.seed, "domain")
        self._fresh: Callable[[], list[list[_Exit]]] | None = None

    def begin(self) -> None:
        """Fresh trials need nothing from the search, and so can fill idle time."""
        if self._applies and not self._fresh and not self._evolution.is_rigid:
            count = _FURTHER_CASES[self._context.options.effort] * 3 // 4 // _PARTS
            parts = [partial(_exits_of_fresh, self._key, part, count, self._max_work) for part in range(_PARTS)]
            self._fresh = jobs.begun(self._context, parts)

    def after(self, record: Record) -> Record:
        """Remarks, and an undecided check if the claim itself reads F there on a function that the search chose."""
        context, remarks = self._context, dict[str, None]()
        for case, outside in self._exits(record) if self._applies else ():
            if outside.queried:
                remarks[_APPLIED if context.space.needs.operator else _QUERIED] = None
            if outside.read and not (record.refutation or context.space.stated):
                with suppress(RunError):
                    return Record(((_undecided(context, case, self._key), case),), remarks=tuple(remarks))
            elif outside.read:
                remarks[_READ] = None
        return Record(remarks=tuple(remarks))

    def _exits(self, record: Record) -> Iterator[_Exit]:
        context, cases = self._context, [case for _, case in record.checks if case]
        if record.refutation:
            # Only the counterexample matters: it may be one just because it leaves the domain.
            witness = record.refutation.witness
            own = [case for case in cases if case.instance == witness.instance and case.values == witness.values]
            yield from _exits(own, witness.seeds.key, self._max_work, witness.seeds.replicate or 0, context)
            return
        is_searched = bool(cases) and not self._evolution.is_rigid
        elites = self._evolution.ranked(0)[: _FURTHER_CASES[context.options.effort] // 4] if is_searched else []
        each = [partial(_exits, [case], self._key, self._max_work, 0) for case in (*cases, *(t.case for t in elites))]
        yield from chain.from_iterable(jobs.begun(context, each)())
        if is_searched:
            self.begin()
            yield from chain.from_iterable(self._fresh() if self._fresh else ())

    @property
    def _max_work(self) -> int:
        return 8 * self._evolution.prober.max_work


def _exits(cases: Iterable[Case], key: int, max_work: int, first: int, context: Context) -> list[_Exit]:
    found = []
    for case in cases:
        with suppress(RunError):
            if any(outside := context.watch.outside(case, key, first, max_work)):
                found.append((case, outside))
    return found


def _exits_of_fresh(key: int, part: int, count: int, max_work: int, context: Context) -> list[_Exit]:
    """A gap outside the domain is often negative, so the search steers away from it."""
    fresh, cases = context.new_evolution(), []
    fresh.random = Random(derive_key(key, "fresh", part))
    for k in range(count):
        with suppress(Unmet):
            cases.append(
                context.space.build(Genes({**fresh.short_horizon(), "family": k % _FAMILIES}, fresh.drawer()), {})
            )
    return _exits(cases, key, max_work, 0, context)


def _holds_everywhere(context: Context) -> bool:
    """Whether all that is assumed of F and its terms extends beyond the domain."""
    about_f = [
        assumed.everywhere
        for assumed in context.program.assumptions
        if KINDS[assumed.name].topic is not Topic.DOMAIN and assumed.name not in ("dimension", "finite_sum")
    ]
    return bool(about_f) and all(about_f) and not context.program.universals


def _undecided(context: Context, case: Case, key: int) -> Check:
    run = context.bench.sampler.sample(case, key, 0, 1)
    measured, bound = float(run.measured[0]), float(run.bound[0])
    return make_check(
        context.program,
        case.values,
        measured,
        (measured, measured),
        bound,
        replicates=1,
        status="undecided",
        evidence="statistical",
        method="one run in floating point",
        note=_NOTE,
        ratio=None,
        ratio_interval=(None, None),
    )
