"""A quick look at one point of the space: how close it comes to breaking the claim."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from boundcheck.engines.outcomes import Samples
from boundcheck.engines.streams import derive_key
from boundcheck.engines.tape import Tape
from boundcheck.errors import CodeFailure, TooMuchWork, Unmet
from boundcheck.evidence import shaking
from boundcheck.evidence.bench import Bench
from boundcheck.evidence.examine import Allowance
from boundcheck.evidence.sampling import replicate_work
from boundcheck.problems.binding import Binding
from boundcheck.problems.certificate import Case
from boundcheck.problems.genes import Gene, Genes
from boundcheck.problems.numbers import Number
from boundcheck.search.optimise import costs
from boundcheck.search.optimise.ledger import Ledger
from boundcheck.search.optimise.means import sampled_sides
from boundcheck.search.optimise.scores import BROKEN, Runs, scores, worst_run
from boundcheck.search.optimise.scores import USELESS as USELESS
from boundcheck.search.optimise.steps import at_worst_step
from boundcheck.search.space import Recipe, Space
from boundcheck.search.space.parameters import STEP, STRETCH

OVERHEAD = costs.TRIAL
WORTH_SHAKING = -3.0  # a lower score is not checked for rounding
LONG = 30  # a horizon beyond this leaves room for steps
_CLOSER_LOOK = 6  # times as much
_WORTH_A_CLOSER_LOOK = -0.3
_LANES = 8  # one run costs about as much as this many side by side
_SAMPLE_WORK = 1_500_000
_TILTED_RUNS = 32  # of which about a quarter meet a rare draw
_RARE = 10  # how many times the mean exceeds the largest of the plain runs
_HOPELESS = 1.5
_OUT_OF_LUCK = -8.0  # a long run with a lower score is not measured again, since nothing will follow it
_LUCKY, _PLAIN = 0.1, 1.5  # a sampled score between these is measured a third time
_CONVINCING = 0.15  # among thousands of noisy scores of a claim that is met with equality, some are a little above 0
_OUTCOMES_TO_MEET = 4
_TIE = 1e-6  # in score
_FAILURES_TO_DECIDE = 16  # seeing no failure says little until this many would be allowed


@dataclass(frozen=True)
class Trial:
    recipe: Recipe
    asked: Mapping[str, Gene]
    case: Case
    horizon: int | None
    score: float  # log(measured/bound), less one standard error; positive where the claim looks false
    is_sampled: bool
    paths: float
    work: int
    replicate: int | None = None  # the worst sampled run, for a claim about every run
    is_decidable: bool = True  # a check could tell it from a violation
    overflows: bool = False
    is_rare: bool = False  # its mean rests on outcomes that plain sampling would hardly meet
    allowed: float = 1.0  # the failure probability that a claim in probability allows
    steps: int = 0
    least_chance: float = 0  # with which it was sampled
    tilted_runs: int = 0  # with which it was sampled, if it has a least chance
    is_climbed: bool = False  # generations have already moved its continuous genes

    @property
    def luck(self) -> float:
        """How much of its score chance could explain."""
        return _CONVINCING if self.is_sampled and self.replicate is None else 0

    @property
    def is_lead(self) -> bool:
        """Whether it looks like a violation."""
        return self.score > self.luck

    @property
    def is_rigid(self) -> bool:
        """Whether there is nothing to choose but the horizon."""
        return set(self.asked) <= {STRETCH}


def merit(trial: Trial) -> float:
    """What makes a trial worth reporting: a high score that a check can decide."""
    return trial.score if trial.is_decidable else trial.score - 500 + math.log(trial.work)


def sample_size(work: int) -> int:
    """The runs of a sampled trial."""
    return min(max(_SAMPLE_WORK // 2 // work // _LANES, 1), 32) * _LANES


def can_be_traced(space: Space, bench: Bench) -> bool:
    """Whether generations of trials can be built from a trace, and their runs scored as they come.

    Only round numbers meet an equality on the instance that cannot be solved for a parameter, so
    there a generation would hold no trial of any use.
    """
    return not (bench.runs_python or bench.claim.nonlinear or space.program.universals or space.has_equality)


def search_key(seed: int) -> int:
    return derive_key(seed, "search")


class Prober:
    """Every trial uses the same random numbers, so that scores vary smoothly with the genes."""

    def __init__(self, space: Space, bench: Bench, seed: int, allowance: Allowance) -> None:
        self.space, self.bench, self._allowance = space, bench, allowance
        self.key = search_key(seed)
        self.max_work = 4_000_000  # of one run
        self.ledger = Ledger()
        self.follows_tiny_values, self.tilted_runs = True, _TILTED_RUNS
        self.least_steps = 0  # of a long run that is worth a score, unless it looks like a violation
        self.traces = can_be_traced(space, bench)
        self.only: Callable[[Case], bool] | None = None  # the cases that are wanted
        self.cost_of_asking = 0

    @property
    def settings(self) -> dict[str, Any]:
        """What the search has learnt to change, for another prober to `adopt`."""
        return {name: getattr(self, name) for name in ("max_work", "follows_tiny_values", "least_steps")}

    def adopt(self, settings: Mapping[str, Any]) -> None:
        vars(self).update(settings)

    def is_idle(self, score: float, steps: int, horizon: int | None) -> bool:
        return score <= 0 and steps < self.least_steps and (horizon or 0) > LONG

    def probe(
        self, recipe: Recipe, draw: Callable[[Gene], Number] | None = None, *, to_beat: Callable[[Trial], float]
    ) -> Trial | None:
        """None if the case is not admitted or too long to run. A score above `to_beat` is looked at more closely."""
        genes = Genes(recipe.genes, draw) if draw else Genes(recipe.genes)
        formulas = len(self.space.program.universals)
        self.ledger.spent += OVERHEAD + formulas * costs.FORMULA
        try:
            case = self.space.build(genes, recipe.overrides)
            self.ledger.spent += self.cost_of_asking
            if self.only and not self.only(case):
                return None
            trial = self._tried(Recipe(genes.values, recipe.overrides), genes.asked, case, to_beat)
            trial = self._past_a_tie(trial, to_beat)
            # The search would otherwise learn to hide an instance's worst points between the sample points.
            if formulas and trial.score > max(min(to_beat(trial), 0), _WORTH_A_CLOSER_LOOK):
                self.ledger.spent += formulas * _CLOSER_LOOK * costs.FORMULA
                case = self.space.build(genes, recipe.overrides, closely=True)
                trial = self._tried(Recipe(genes.values, recipe.overrides), genes.asked, case, to_beat)
        except Unmet as reason:
            self.ledger.refusals[str(reason)] += 1
            return None
        except TooMuchWork:
            self.ledger.spent += self.max_work // 2
            self.ledger.too_long.append(Recipe(genes.values, recipe.overrides))
            return None
        finally:
            self.ledger.spent += int(OVERHEAD * genes.extra_cost)
        self.ledger.note(self.space, genes.values, case)
        self.ledger.undecidable += not trial.is_decidable
        return trial

    def _tried(self, recipe: Recipe, asked: Mapping[str, Gene], case: Case, to_beat: Callable[[Trial], float]) -> Trial:
        """A run on which a user's own code fails is shrunk and replayed as a counterexample is."""
        try:
            return self._run(recipe, asked, self._at_worst_step(recipe, case), to_beat)
        except CodeFailure as failure:
            self.ledger.spent += OVERHEAD
            horizon = self.space.horizon_in(case.values)
            return Trial(recipe, asked, case, horizon, BROKEN, False, 1, OVERHEAD, failure.replicate)

    def _at_worst_step(self, recipe: Recipe, case: Case) -> Case:
        names, given = self.space.counters, {*recipe.overrides, *self.space.pins}
        if not 0 < len(names) <= 2 or given & {*names} or recipe.genes.get(STEP + names[0]):
            return case
        worst, work = at_worst_step(self.bench, case, self.key, self.max_work // 2)
        self.ledger.spent += work + OVERHEAD // 4
        self.ledger.scanned += worst is not None
        return worst or case

    def _past_a_tie(self, trial: Trial, to_beat: Callable[[Trial], float]) -> Trial:
        """Many a claim is an identity at its first step, and no score could rise above that one by degrees."""
        for name in self.space.counters[:1] if -_TIE < trial.score <= 0 else ():
            first, recipe = self.space.range_of(name)[0], trial.recipe
            if trial.case.values[name] == first and name not in self.space.pins:
                with suppress(Unmet):
                    case = self.space.build(Genes(recipe.genes), {**recipe.overrides, name: first + 1})
                    later = Recipe(recipe.genes, {**recipe.overrides, name: first + 1})
                    return replace(self._tried(later, trial.asked, case, to_beat), recipe=recipe)
        return trial

    def _run(self, recipe: Recipe, asked: Mapping[str, Gene], case: Case, to_beat: Callable[[Trial], float]) -> Trial:
        bench, kind, horizon = self.bench, self.bench.claim.kind, self.space.horizon_in(case.values)
        samples = self._sample(case, 0, _LANES if bench.draws and not bench.runs_python else 1)
        work, paths, plain = samples.work + 20, samples.paths, samples.measured
        self.ledger.undefined += math.isnan(samples.measured[0]) or math.isnan(samples.bound[0])
        is_sampled = paths > 1 and (paths * work > _SAMPLE_WORK or paths > 4096 or bench.runs_python)
        offset, count = 0, sample_size(work)
        if bench.claim.nonlinear and paths > 1:
            glimpse = Trial(recipe, asked, case, horizon, USELESS, is_sampled, paths, work, steps=samples.steps)
            return self._of_means(glimpse, count, to_beat)
        if is_sampled and (tilted := bench.tilted(case, samples)) is not case:
            case = tilted
            samples = self._sample(case, 0, max(count, self.tilted_runs))
            count = len(samples.measured)
        if paths == 1:
            samples = _part(samples, slice(1))
        elif not is_sampled:
            assert isinstance(bench.prober, Tape)
            samples = bench.prober.sample_paths(case, int(paths), extra=shaking.at_rest(case))
            self.ledger.spent += OVERHEAD // 6 + costs.of_runs(work, int(paths))
        elif count > len(samples.measured):
            score = self._score(samples, True)
            glimpse = Trial(recipe, asked, case, horizon, score, True, paths, work, steps=samples.steps)
            # Most trials are so far behind that a few runs show it. Overflow and failures need a closer look.
            if kind == "expectation" and USELESS < glimpse.score < min(to_beat(glimpse), 0) - _HOPELESS:
                return glimpse
            samples = self._sample(case, 0, count)
        trial = Trial(recipe, asked, case, horizon, self._score(samples, is_sampled), is_sampled, paths, work)
        if kind == "probability":
            affordable = self._allowance.replicates or self._allowance.sampling / replicate_work(samples)
            allowed = float(samples.bound[0])
            is_decidable = not is_sampled or trial.score > 0 or allowed * affordable >= _FAILURES_TO_DECIDE
            trial = replace(trial, is_decidable=is_decidable, allowed=allowed)
        score, record, worst = trial.score, min(to_beat(trial), 0), None
        if is_sampled and kind == "sure":
            worst = worst_run(bench, Runs.of(samples))
        elif is_sampled and score > record and (count > _LANES or score > _OUT_OF_LUCK):
            # Of many noisy scores the best is too good, so it is measured again on other runs.
            offset, samples = count, self._sample(case, count, 3 * count)
            score = self._score(samples, is_sampled)
            if _LUCKY < score < _PLAIN and not bench.runs_python:
                # The search has learnt the luck of those runs too, and a false lead is dear. No other trial met these.
                offset = 4 * count + self.ledger.spent % 2**30
                samples = self._sample(case, offset, 4 * count)
                score = min(score, self._score(samples, is_sampled))
        if score > 0 and is_sampled and kind == "expectation" and self._may_miss_the_bound(case, samples):
            score = USELESS
        if score > max(record, WORTH_SHAKING):
            score = self._score(samples, is_sampled, self._error(case, samples, offset, worst, is_sampled))
        if self.is_idle(score, samples.steps, horizon):
            score = min(score, USELESS + 1)
        overflows = not np.isfinite(samples.measured).all() and math.isfinite(samples.bound[0])
        with np.errstate(all="ignore"):
            is_rare = case.least_chance > 0 and bool(samples.measured.mean() > _RARE * abs(plain).max())
        facts = {"overflows": overflows, "is_rare": is_rare, "steps": samples.steps, "least_chance": case.least_chance}
        facts["tilted_runs"] = self.tilted_runs if case.least_chance else 0
        return replace(trial, case=replace(case, least_chance=0), score=score, replicate=worst, **facts)  # type: ignore[arg-type]

    def _may_miss_the_bound(self, case: Case, samples: Samples) -> bool:
        """Whether most of the bound's mean could lie in an outcome that so few runs do not meet."""
        if not self.bench.bound_draws_once or self.bench.runs_python:
            return False
        return max(Binding(case).rarest_chance(), case.least_chance) * len(samples.measured) < _OUTCOMES_TO_MEET

    def _of_means(self, trial: Trial, count: int, to_beat: Callable[[Trial], float]) -> Trial:
        bench, case = self.bench, trial.case

        def score(measured: float, bound: float, error: float = 0.0) -> float:
            return self._score(Samples(np.array([measured]), np.array([bound]), None, None, 0, 0, 1), False, error)

        def is_promising(measured: float, bound: float) -> bool:
            return (own := score(measured, bound)) > min(to_beat(replace(trial, score=own)), 0)

        if trial.is_sampled:
            measured, bound, row, runs = sampled_sides(bench, case, self.key, count, 4 * self.max_work, is_promising)
        else:
            runs = int(trial.paths)
            measured, bound = bench.estimator.sides(case, row := bench.estimator.over_paths(case, runs))
        self.ledger.spent += OVERHEAD // 3 * (1 + 2 * (runs > count and trial.is_sampled)) + runs * trial.work
        if score(measured, bound) > WORTH_SHAKING and is_promising(measured, bound):
            self.ledger.spent += OVERHEAD // 3 + 2 * _LANES * trial.work
            return replace(trial, score=score(measured, bound, bench.error_of_means(case, self.key, row)))
        return replace(trial, score=score(measured, bound))

    def _sample(self, case: Case, first: int, count: int) -> Samples:
        bench = self.bench
        samples = bench.prober.sample(case, self.key, first, count, max_work=self.max_work, extra=shaking.at_rest(case))
        self.ledger.spent += samples.work * count if bench.runs_python else costs.of_runs(samples.work, count)
        return samples

    def _error(self, case: Case, samples: Samples, offset: int, worst: int | None, is_sampled: bool) -> np.ndarray:
        if is_sampled:
            start = worst if worst is not None else 0
            samples = _part(samples, slice(start, start + (_LANES if worst is None else 1)))
            offset += start
        relative = self.follows_tiny_values and samples.paths == 1
        self.ledger.spent += OVERHEAD // 3 + costs.of_runs(samples.work, len(samples.measured))
        errors = self.bench.error(case, self.key, samples, first=offset, relative=relative)
        return errors.mean() if is_sampled else errors

    def _score(self, samples: Samples, is_sampled: bool, error: Any = 0.0) -> float:
        return scores(self.bench, Runs.of(samples), is_sampled, np.array(error, dtype=float, ndmin=2)).item()


def _part(samples: Samples, part: slice) -> Samples:
    margin = None if samples.margin is None else samples.margin[part]
    return replace(samples, measured=samples.measured[part], bound=samples.bound[part], margin=margin)
