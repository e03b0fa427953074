"""The state of the work on one spec: its search, and the checks confirmed so far."""

import math
from dataclasses import dataclass, replace

from boundcheck.engines.streams import derive_key
from boundcheck.errors import TooMuchWork, Unmet
from boundcheck.evidence.bench import Bench
from boundcheck.evidence.examine import Examined, examine
from boundcheck.evidence.results import Check, Counterexample
from boundcheck.problems.certificate import Case
from boundcheck.problems.genes import Genes
from boundcheck.program.compiler import compile_spec
from boundcheck.search.decide.sdp_coverage import Coverage
from boundcheck.search.effort import BUDGETS
from boundcheck.search.optimise.evolution import Evolution
from boundcheck.search.optimise.trials import Prober, Trial
from boundcheck.search.options import Host, Options
from boundcheck.search.space import Space
from boundcheck.search.space.parameters import HORIZON
from boundcheck.search.witness import Witness
from boundcheck.search.witness.replay import require_permission
from boundcheck.spec.model import Spec

_LONGEST_IN_PYTHON = 1_000


@dataclass(frozen=True)
class Refutation:
    witness: Witness
    counterexample: Counterexample


class Context:
    def __init__(self, spec: Spec, options: Options, host: Host) -> None:
        require_permission(spec, options.allow_python)
        self.spec, self.options, self.host, self.progress = spec, options, host, host.progress
        self.program = compile_spec(spec)
        self.budget = budget = BUDGETS[options.effort]
        self.bench = Bench(spec, self.program, fuses=options.replicates is not None or options.effort == "thorough")
        self.ladder = tuple(T for T in budget.ladder if T <= _LONGEST_IN_PYTHON or not self.bench.runs_python)
        self.space = Space(spec, self.program, options, self.ladder[-1])
        self._allowance = replace(budget.check, replicates=options.replicates)
        self.prober = Prober(self.space, self.bench, options.seed, self._allowance)
        if self.space.stated and not self.bench.runs_python:
            # With no instances to search through, the budget reaches further.
            self.ladder += (10 * self.ladder[-1],)
            self.prober.max_work = budget.search // 100
        if self.space.is_about_numbers and not self.space.has_horizon and len(self.program.parameters) <= 2:
            # A line or a plane is soon covered.
            self.budget = replace(budget, search=budget.search // 4)
        self.evolution = Evolution(self.prober, options.seed)
        self.checks: list[tuple[Check, Case | None]] = []
        self.refutation: Refutation | None = None
        self.covered: list[str] = []
        self.not_covered: list[str] = []
        self.sdp = Coverage()
        self._tests = 0

    def next_test(self) -> tuple[int, float]:
        """Fresh seeds, and a share of the false-alarm budget. The shares 1/(k(k + 1)) sum to 1."""
        self._tests += 1
        k = self._tests
        return derive_key(self.options.seed, "check", k), self.options.false_alarm / (k * (k + 1))

    def certified(self, trial: Trial) -> Case:
        """The trial in exact numbers, with its certificate. Raises Unmet if rounding took it out of the space."""
        horizon = {HORIZON: trial.horizon} if self.space.has_horizon and trial.horizon is not None else {}
        return self.space.build(Genes(trial.recipe.genes, exact=True), {**trial.recipe.overrides, **horizon})

    def confirm(self, trial: Trial, *, briefly: bool = False) -> Examined | None:
        """Examines a trial on fresh seeds. The caller decides whether to record the check."""
        key, alpha = self.next_test()
        is_one_run = trial.replicate is not None and trial.score > 0
        try:
            case = self.certified(trial)
            if known := self.host.recall(key):
                return Examined(known, case, key)
            examined = examine(
                self.bench,
                case,
                # One run that breaks a claim about every run is a proof, so it needs no fresh seeds.
                key=self.prober.key if is_one_run else key,
                alpha=alpha,
                allowance=self._allowance,
                close_call=self._allowance.times(2) if briefly else self.budget.close_call,
                replicate=trial.replicate if is_one_run else None,
                spread=self.host.spread,
            )
        except (Unmet, TooMuchWork):
            return None
        if examined.check.status == "holds" and examined.key == key:
            self.host.remember(key, examined.check)
        return examined

    def record(self, examined: Examined) -> None:
        if all(examined.case != case for _, case in self.checks):
            self.checks.append((examined.check, examined.case))

    def share(self, fraction: float) -> float:
        return fraction * self.budget.search


def merit(trial: Trial) -> float:
    """What makes a trial worth reporting: a high score that a check can decide."""
    return trial.score if trial.is_decidable else trial.score - 500 + math.log(trial.work)
