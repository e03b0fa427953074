"""What stays the same throughout the work on one spec."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from boundcheck.evidence.bench import Bench
from boundcheck.evidence.examine import Allowance
from boundcheck.evidence.watch import Watch
from boundcheck.problems.certificate import Case
from boundcheck.program import ir
from boundcheck.program.compiler import compile_spec
from boundcheck.search.decide import shares
from boundcheck.search.effort import BUDGETS, Budget
from boundcheck.search.optimise.evolution import Evolution
from boundcheck.search.optimise.trials import Prober, can_be_traced
from boundcheck.search.options import Host, Options
from boundcheck.search.space import Space
from boundcheck.search.witness.replay import require_permission
from boundcheck.spec.model import Spec

_LONGEST_IN_PYTHON = 1_000


class Among(NamedTuple):
    """Some of a space's cases."""

    holds: Callable[["Context", Prober, Case], bool]  # it must be picklable
    shows_in_a_run: bool  # and so not in a trace
    cost: int = 0  # of asking


@dataclass(frozen=True)
class Context:
    spec: Spec
    options: Options
    host: Host
    program: ir.Program
    budget: Budget
    bench: Bench
    watch: Watch
    space: Space
    ladder: tuple[int, ...]  # the horizons that get a check of their own
    is_proved: bool = False  # so the search has only to say how tight the claim is
    among: Among | None = None  # the only cases that are searched

    @staticmethod
    def of(spec: Spec, options: Options, host: Host) -> "Context":
        require_permission(spec, options.allow_python)
        program, budget = compile_spec(spec), BUDGETS[options.effort]
        if spec.part:  # ten parts cost as much as three claims
            budget = budget.times(len(spec.claims) ** -0.5)
        bench = Bench(spec, program)
        ladder = tuple(T for T in budget.ladder if T <= _LONGEST_IN_PYTHON or not bench.runs_python)
        space = Space(spec, program, options, ladder[-1])
        if space.stated and not bench.runs_python:
            # With no instances to search through, the budget reaches further.
            ladder += (10 * ladder[-1],)
        if space.horizon and (last := space.range_of(space.horizon)[1]) < ladder[-1]:
            ladder = (*(T for T in ladder if last > T), int(last))
        if space.is_about_numbers and not space.horizon and len(program.parameters) <= 2:
            budget = budget.times(shares.LINE_OR_PLANE)
        if not can_be_traced(space, bench):
            budget = replace(budget, usual=int(budget.search * shares.UNTRACED))
        elif bench.draws and not space.stated:
            budget = replace(budget, usual=min(int(budget.usual * budget.with_draws), budget.search))
        return Context(spec, options, host, program, budget, bench, Watch(bench), space, ladder)

    @property
    def allowance(self) -> Allowance:
        """Of one check."""
        return replace(self.budget.check, replicates=self.options.replicates)

    def work(self, share: float) -> float:
        """The work that one of `shares` stands for."""
        return share * self.budget.search

    def usual_work(self, share: float) -> float:
        """The same for a stage that always runs."""
        return share * self.budget.usual * (shares.PROVED if self.is_proved else 1)

    def new_evolution(self) -> Evolution:
        prober = Prober(self.space, self.bench, self.options.seed, self.allowance)
        if self.space.stated and not self.bench.runs_python:
            prober.max_work = int(self.work(shares.RUN_ON_A_FIXED_PROBLEM))
        if self.among:
            prober.only = partial(self.among.holds, self, prober)
            prober.cost_of_asking = self.among.cost
            prober.traces &= not self.among.shows_in_a_run
        return Evolution(prober, self.options.seed)
