"""Parts of a search that can run side by side.

Each starts from a copy of the same elites, with random numbers of its own, and they are merged in order. So it makes
no difference to the result whether they run one after another, or in other processes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from random import Random
from typing import Any, NamedTuple

from boundcheck.search.decide import jobs
from boundcheck.search.decide.context import Among, Context
from boundcheck.search.optimise.evolution import Evolution, Niche
from boundcheck.search.optimise.ledger import Ledger
from boundcheck.search.optimise.trials import Prober, Trial
from boundcheck.search.options import ALONE

Task = Callable[[Evolution], Any]

PARTS = 4  # into which a stage divides its work


@dataclass(frozen=True)
class _Part:
    task: Task
    elites: dict[Niche, Trial]
    seed: int
    settings: dict[str, Any]  # of the prober


class _Report(NamedTuple):
    answer: Any
    new_elites: dict[Niche, Trial]
    suspects: list[Trial]
    ledger: Ledger


def search_among(context: Context, prober: Prober, among: Among) -> tuple[Context, Evolution]:
    """A new search like the old one, over only some of its cases."""
    context = replace(context, among=among)
    evolution = context.new_evolution()
    evolution.prober.adopt(prober.settings)
    return context, evolution


def one_round(evolution: Evolution, work: float, fresh: float, bands: Sequence[int] = ()) -> list[Task]:
    """Of evolution, in parts that each keep to one band of horizons."""
    evolve = partial(Evolution.evolve, work=work / PARTS, fresh=fresh)
    return [partial(evolve, bands=[band]) for band in reversed(([*(bands or evolution.bands)] * PARTS)[:PARTS])]


def side_by_side(context: Context, evolution: Evolution, tasks: Sequence[Task]) -> list[Any]:
    """What each task returns. They must be picklable."""
    return in_background(context if len(tasks) > 1 else replace(context, host=ALONE), evolution, tasks)()


def in_background(context: Context, evolution: Evolution, tasks: Sequence[Task]) -> Callable[[], list[Any]]:
    """They start from the elites of this moment and fill idle time. They count once what this returns is called."""
    settings, elites = evolution.prober.settings, dict(evolution.elites)
    parts = [_Part(task, elites, evolution.random.getrandbits(64), settings) for task in tasks]
    return partial(_merged, evolution, jobs.begun(context, [partial(_run, part) for part in parts]))


def _merged(evolution: Evolution, finish: Callable[[], list[_Report]]) -> list[Any]:
    reports = finish()
    for report in reports:
        for niche, trial in report.new_elites.items():
            evolution.elites[niche] = max(trial, evolution.elites.get(niche, trial), key=lambda each: each.score)
        evolution.suspects += report.suspects
        evolution.prober.ledger.add(report.ledger)
    return [report.answer for report in reports]


def _run(part: _Part, context: Context) -> _Report:
    evolution = context.new_evolution()
    evolution.random, evolution.elites = Random(part.seed), dict(part.elites)
    evolution.prober.adopt(part.settings)
    answer = part.task(evolution)
    new_elites = {niche: trial for niche, trial in evolution.elites.items() if trial is not part.elites.get(niche)}
    return _Report(answer, new_elites, evolution.suspects, evolution.prober.ledger)
