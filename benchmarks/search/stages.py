"""Prints the table of stages in docs/search.md: what each costs, and what it is the first to find."""

import argparse
import sys
import time
from collections import Counter
from typing import Any

from benchmarks.power import SUITES, mutants
from benchmarks.search.__main__ import SPECS
from benchmarks.timing import table
from boundcheck.engines.tape import warm_up
from boundcheck.search.decide import investigate, stages
from boundcheck.search.decide.confirm import Confirmer
from boundcheck.search.effort import BUDGETS
from boundcheck.search.optimise.evolution import Evolution
from boundcheck.search.options import Options
from boundcheck.spec.loader import load

_STAGES = [
    (stages, "find_admissible", "the simplest instance"),
    (Evolution, "draw_with_hypothesis", "Hypothesis"),
    (stages, "search_widely", "evolution"),
    (Evolution, "tour", "the tour"),
    (stages, "follow_plain_instances", "long runs"),
    (stages, "worst_trials", "the ladder"),
    (stages, "follow_horizon", "longer horizons"),
    (stages, "follow_integers", "other integers"),
    (stages, "follow_rare_events", "rare events"),
    (investigate, "worst_that_moves", "runs that move or could fail"),
    (investigate, "worst_that_could_fail", "runs that move or could fail"),
    (Confirmer, "refutes", "shrinking and confirming"),
]
_REST = "the checks and the SDP"
_AS_GOOD = 1e-3  # in score


class _Watch:
    """Notes the innermost stage at each trial that beats all earlier ones, and the time spent in each."""

    def __init__(self) -> None:
        self.stack, self.seconds, self._since = [_REST], Counter[str](), time.process_time()
        self.records: list[tuple[float, str]] = []
        for owner, name, label in _STAGES:
            setattr(owner, name, self._labelled(getattr(owner, name), label))
        consider = Evolution.consider

        def noted(*args: Any, **kwargs: Any) -> Any:
            trial = consider(*args, **kwargs)
            if trial and (not self.records or trial.score - trial.luck > self.records[-1][0]):
                self.records.append((trial.score - trial.luck, self.stack[-1]))
            return trial

        Evolution.consider = noted

    def _labelled(self, function: Any, label: str) -> Any:
        def labelled(*args: Any, **kwargs: Any) -> Any:
            self.charge()
            self.stack.append(label)
            try:
                return function(*args, **kwargs)
            finally:
                self.charge()
                self.stack.pop()

        return labelled

    def charge(self) -> None:
        before, self._since = self._since, time.process_time()
        self.seconds[self.stack[-1]] += self._since - before

    def first_above(self, score: float) -> str:
        return next((stage for own, stage in self.records if own > score), _REST)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.search.stages", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--effort", choices=BUDGETS, default="standard")
    parser.add_argument("--suites", nargs="*", choices=SUITES, default=list(SUITES), help="of mutants")
    parser.add_argument("--specs", nargs="*", choices=SPECS, default=list(SPECS), help="true claims")
    options = parser.parse_args()
    warm_up()
    watch, violations, best = _Watch(), Counter[str](), Counter[str]()

    def verdict_of(path: Any) -> str:
        watch.records.clear()
        start = time.process_time()
        verdict = investigate.investigate(load(path), Options(options.effort, options.seed)).result.verdict
        found = watch.first_above(0 if verdict == "refuted" else min(watch.records[-1][0], 0) - _AS_GOOD)
        print(f"{path.stem}: {verdict}, {time.process_time() - start:.1f} s, {found}", file=sys.stderr, flush=True)
        return found if (verdict == "refuted") == path.stem.endswith("-mutant") else "none"

    best.update(verdict_of(SUITES["textbook"] / f"{name}.toml") for name in options.specs)
    watch.charge()
    seconds = watch.seconds.copy()
    violations.update(verdict_of(path) for suite in options.suites for path in mutants(suite))
    labels = dict.fromkeys([*(label for *_, label in _STAGES), _REST, "none"])
    rows = [[each, str(violations[each]), str(best[each]), f"{seconds[each] / seconds.total():.0%}"] for each in labels]
    print(table(("stage", "first violation", "best ratio", "processor time"), rows))


if __name__ == "__main__":
    main()
