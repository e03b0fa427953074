"""The worst case over a whole class of functions, at short horizons, by semidefinite programming."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from boundcheck.engines import worst_case
from boundcheck.engines.worst_case import Draws, WorstCase
from boundcheck.errors import OutOfReach, RunError, Unmet
from boundcheck.evidence.checks import CLOSE_ENOUGH, make_check, stored
from boundcheck.evidence.results import PART_OF_CLASS, Check
from boundcheck.problems.certificate import Case
from boundcheck.problems.needs import Needs
from boundcheck.program import counters, ir
from boundcheck.program.horizon import horizon_name
from boundcheck.search.decide.context import Context
from boundcheck.search.decide.examiner import Examiner
from boundcheck.search.decide.record import Record, Refutation
from boundcheck.search.decide.sdp_coverage import Coverage, Covered, at_horizons, stand_for_all
from boundcheck.search.decide.sdp_growth import crossing
from boundcheck.search.decide.sdp_instance import max_affine_through
from boundcheck.search.decide.sdp_settings import LONGEST, Setting, Settings, Values
from boundcheck.search.decide.sdp_steps import each_step
from boundcheck.search.optimise.trials import Trial
from boundcheck.search.space.admission import admit
from boundcheck.search.witness import Seeds, Witness
from boundcheck.search.witness.replay import replay_against

# Written-out draws double in size with each step, and a further setting is one of many, so neither may take much.
_SHARE_OF_AN_EXTRA = 0.1
_NEAR_THE_WORST = 0.98  # of the SDP's ratio: what an instance keeps of it, so that the rest can pay for margins
_MOVES_A_DRAW = 4  # of a climb from the best setting, at the shortest horizon
_SOLVES_TO_ROUND = 5
_STRETCHES = (1, 2, 4, 10, 100)  # the multiples of its own horizon at which such an instance is run


def check_class(
    context: Context, examiner: Examiner, worst: Sequence[Trial], ladder: Sequence[int], *, is_refuted: bool = False
) -> Record:
    """The largest ratio at each horizon, and a refutation if there is none yet and a solution survives verification."""
    program = context.program
    if context.space.stated or context.space.is_about_numbers:
        return Record()  # there is no class
    if context.options.replicates and context.bench.draws:
        return Record(sdp=Coverage(gaps=("No SDP was solved, because a number of replicates was asked for.",)))
    if reason := worst_case.why_not(program):
        return Record(sdp=Coverage(gaps=(reason,)))
    stage, settings = _Stage(context, examiner, is_refuted), Settings(context.spec, program, context.options, worst)
    horizons = settings.horizons(ladder)
    solved: dict[int | None, Setting] = {}
    for horizon in horizons:
        is_due = horizon == horizons[0] or horizon in ladder
        for setting in settings.near(horizon):
            if stage.solve_all(setting.values(horizon), is_due=is_due):
                solved[horizon] = setting
                stage.solve_each_step(setting.values(horizon) or {}, is_due=is_due)
                break
    extras = [(setting, horizon) for setting in settings.with_small_counts() for horizon in horizons[:2]]
    if not stage.stands_for_all(horizons[:3]):
        extras += settings.at_random(horizons[:3], context.budget.sdp_draws)
    for setting, horizon in extras:
        stage.solve_all(setting.values(horizon), is_extra=True)
    # The worst trials are often quadratics with mu = L, where the class is one function. So the best other goes on too.
    if extras:
        rival, _ = max(extras, key=lambda extra: stage.ratio(*extra))
        for _ in range(0 if stage.every_value else _MOVES_A_DRAW * context.budget.sdp_draws):
            moved = settings.beside(rival)
            stage.solve_all(moved.values(horizons[0]), is_extra=True, is_noisy=False)
            rival = max(rival, moved, key=lambda setting: stage.ratio(setting, horizons[0]))
        for horizon, setting in solved.items():
            stage.solve_all(rival.values(horizon), is_extra=True)
            if stage.ratio(rival, horizon) > stage.ratio(setting, horizon):
                solved[horizon] = rival
    if not context.is_proved and (steps := [horizon for horizon in solved if horizon]):
        stage.follow(solved[steps[-1]], steps[-3:])
    return stage.outcome()


@dataclass
class _Purse:
    left: float

    def pays(self, work: float) -> bool:
        is_enough = work <= self.left
        self.left -= work * is_enough
        return is_enough


class _Stage:
    def __init__(self, context: Context, examiner: Examiner, is_refuted: bool) -> None:
        self.context, self.program, self.examiner, self.is_refuted = context, context.program, examiner, is_refuted
        self.name = horizon_name(self.program)
        self.usual, self.reserve = _Purse(context.budget.sdp_work), _Purse(context.budget.sdp_reserve)
        self.solutions: dict[tuple, WorstCase | None] = {}
        self.best: dict[tuple, tuple[Check, Case | None]] = {}
        self.covered: list[Covered] = []
        self.failures: dict[int | None, str] = {}
        self.refutation: Refutation | None = None
        # A free counter counts as covered only where all its values are, which `sdp_steps` sees to.
        counted = set(counters.of(self.program))
        self.counters = set() if counted & context.space.pins.keys() else counted
        others = [name for name in _numbers(self.program) if name != self.name and name not in self.counters]
        self.every_value = stand_for_all(self.program, others)

    def outcome(self) -> Record:
        coverage = Coverage(
            self.name, tuple(self.covered), member="operator" if Needs.of(self.program).operator else "function"
        )
        open_horizons: dict[str, set[int | None]] = {}
        for horizon, reason in self.failures.items():
            if horizon not in coverage.horizons():
                open_horizons.setdefault(reason, set()).add(horizon)
        gaps = [
            f"No SDP settled the whole class{at_horizons(self.name, horizons)}: {reason}."
            for reason, horizons in open_horizons.items()
        ]
        if not self.solutions:
            gaps.append("No SDP was solved, because no values were found that the spec admits at a short horizon.")
        return Record(tuple(self.best.values()), self.refutation, sdp=replace(coverage, gaps=tuple(gaps)))

    def solve_all(
        self, values: Values | None, *, is_due: bool = False, is_extra: bool = False, is_noisy: bool = True
    ) -> bool:
        """Without noise, and then in each way that treats the draws. False if none gave a result."""
        if values is None:
            return False
        most = _SHARE_OF_AN_EXTRA * self.context.budget.sdp_work
        limit = most if is_extra else math.inf
        found: dict[Draws, WorstCase | None] = {
            None: self._solve(values, None, self.reserve if is_due else self.usual, limit)
        }
        # A ceiling says nothing of tightness, so one that is dear is of no use to a claim that is proved.
        limit = most if self.context.is_proved else limit
        if is_noisy and Needs.of(self.program).any(*worst_case.NOISY):
            found["written out"] = self._solve(values, "written out", self.usual, most)
        if is_noisy and Needs.of(self.program).any(*worst_case.RANDOM):
            found["averaged"] = self._solve(values, "averaged", self.usual, limit)
        # The last is the widest in its noise. Where it holds on a part of the class, a ceiling may hold on all of it.
        draws, widest = [*found.items()][-1]
        if is_noisy and widest and _holds(widest) and worst_case.Setting.of(self.program).is_narrowed:
            self._solve(values, draws, self.usual, most if draws == "written out" else limit, relaxed=True)
        return any(found.values())

    def stands_for_all(self, horizons: Sequence[int | None]) -> bool:
        """Whether other values would only pose, in other units, the programs that have been solved."""
        return self.every_value and not self.counters and {*horizons} <= {each.horizon for each in self.covered}

    def solve_each_step(self, values: Values, *, is_due: bool) -> None:
        if self.counters:
            for step in each_step(self.program, values) or ():
                self.solve_all(step, is_due=is_due)

    def ratio(self, setting: Setting, horizon: int | None) -> float:
        """The ratio without noise, or −1 if it was not computed."""
        solution = self.solutions.get((None, False, *sorted((setting.values(horizon) or {}).items())))
        return solution.ratio if solution else -1

    def follow(self, setting: Setting, horizons: list[int]) -> None:
        """Goes on while the ratio heads for 1 within reach, and then hands the last solution to a real instance."""
        ratios: list[tuple[int, float]] = []

        def extend(candidates: Sequence[int]) -> bool:
            horizon, values = next(((T, values) for T in candidates if (values := setting.values(T))), (0, None))
            solution = values and self._solve(values, None, self.reserve)
            # A ceiling that passed the bound would show nothing.
            if not solution or solution.unbounded or solution.loosened:
                return False
            ratios.append((horizon, solution.ratio))
            return True

        for horizon in horizons:
            extend([horizon])
        while (target := crossing(ratios, LONGEST)) and self._affords(setting, target):
            # A long way off, the forecast is first tested at a horizon that costs little.
            if not extend(range(min(target, 2 * ratios[-1][0]), LONGEST + 1)):
                break
        if ratios and not self.refutation:
            with suppress(OutOfReach, RunError):
                self._run_for_longer(setting, *ratios[-1])

    def _affords(self, setting: Setting, start: int) -> bool:
        values = next(filter(None, map(setting.values, range(start, LONGEST + 1))), None)
        try:
            return values is not None and worst_case.work(self.program, values) <= self.reserve.left
        except (OutOfReach, RunError):
            return False

    def _run_for_longer(self, setting: Setting, horizon: int, ratio: float) -> None:
        needs, values, bench = Needs.of(self.program), setting.values(horizon), self.context.bench
        # A maximum of affine functions has kinks, and no penalty.
        if needs.differentiable or needs.any("smooth_at_optimum", "composite", "ridge") or not values or ratio <= 0:
            return
        if not self.usual.pays(_SOLVES_TO_ROUND * worst_case.work(self.program, values)):
            return
        if (samples := worst_case.hard_samples(self.program, values, _NEAR_THE_WORST * ratio)) is None:
            return
        instance = max_affine_through(samples)
        for longer in filter(None, (setting.values(stretch * horizon) for stretch in _STRETCHES)):
            with suppress(Unmet, RunError):
                run = bench.sampler.sample(admit(self.program, instance, longer), 0, 0, 1)
                if bench.sign * (run.measured[0] - run.bound[0]) > 0 and self._refutes(longer, instance=instance):
                    return

    def _solve(
        self, values: Values, draws: Draws, purse: _Purse, limit: float = math.inf, *, relaxed: bool = False
    ) -> WorstCase | None:
        key = (draws, relaxed, *sorted(values.items()))
        if key not in self.solutions and not self.refutation:
            self.context.host.progress(0.95, "solving for the worst case")
            self.solutions[key] = None
            try:
                work = worst_case.work(self.program, values, draws, relaxed=relaxed)
                if work > limit or not purse.pays(work):
                    raise OutOfReach("it is too large for this effort")
                solution = worst_case.solve(self.program, values, draws, relaxed=relaxed)
                self._judge(values, draws, solution)
                self.solutions[key] = solution
            except (OutOfReach, RunError) as error:
                # A few outcomes are the whole class only where the spec counts its terms.
                if draws != "written out" or Needs.of(self.program).any("finite_sum"):
                    self.failures[self._horizon(values)] = str(error).partition(": ")[0].rstrip(".")
        return None if self.refutation else self.solutions[key]

    def _judge(self, values: Values, draws: Draws, solution: WorstCase) -> None:
        """Raises OutOfReach if the solution says nothing of the claim."""
        horizon = self._horizon(values)
        if _holds(solution):
            others = {name: value for name, value in values.items() if name != self.name}
            self.covered.append(Covered(horizon, others, self.every_value, solution.limits))
        elif solution.loosened:
            causes = ", and ".join(solution.loosened)
            raise OutOfReach(f"its ceiling is above the bound, which refutes nothing, because {causes}")
        elif draws == "averaged":
            raise OutOfReach("the ceiling for noisy runs is above the bound, though no problem need attain it")
        elif self.is_refuted or self._refutes_by_samples(values, draws):
            return
        elif solution.relaxation or draws:
            raise OutOfReach("its value is above the bound, but no problem was found that attains it")
        elif solution.unbounded:
            # No duality gap vouches for that status, and a badly scaled true claim can get it.
            raise OutOfReach("the solver found no finite worst case, but its answer could not be verified")
        else:
            self.failures[horizon] = "its value is above the bound, but its solution could not be verified exactly"
        check, key = _check(self.program, values, solution), (horizon, solution.relaxation)
        if key not in self.best or _rank(check) > _rank(self.best[key][0]):
            self.best[key] = (check, None)

    def _refutes_by_samples(self, values: Values, draws: Draws) -> bool:
        points = worst_case.counterexample(self.program, values, "written out" if draws else None)
        return points is not None and self._refutes(values, interpolated=points)

    def _refutes(self, values: Values, **problem: Any) -> bool:
        spec = self.context.spec
        witness = Witness(id=spec.id, spec=dict(spec.table), values=dict(values), **problem)
        replayed = replay_against(witness, spec, self.program, None, *self.examiner.next_test())
        if replayed.check and replayed.counterexample:
            if examined := replayed.examined:
                seeds = Seeds(key=examined.key, replicate=examined.replicate, replicates=examined.check.replicates)
                witness = witness.model_copy(update={"seeds": seeds})
            self.best["refutation",] = (replayed.check, examined.case if examined else None)
            self.refutation = Refutation(witness, replayed.counterexample)
        return replayed.stands

    def _horizon(self, values: Values) -> int | None:
        return int(values[self.name]) if self.name else None


def _numbers(program: ir.Program) -> list[str]:
    return [*program.symbols, *(parameter.name for parameter in program.parameters if parameter.kind != "point")]


def _holds(solution: WorstCase) -> bool:
    return solution.ratio <= 1 + 10 * solution.accuracy + 1e-6


def _rank(check: Check) -> tuple[float, bool]:
    """Of two checks that agree to the solver's accuracy, the one over the whole class says more."""
    return round(math.inf if check.ratio is None else check.ratio, 5), not check.note


def _check(program: ir.Program, values: Values, solution: WorstCase) -> Check:
    ratio, accuracy, measured = solution.ratio, solution.accuracy, solution.measured
    is_over = ratio > 1 + CLOSE_ENOUGH
    part = "" if solution.whole_class else PART_OF_CLASS
    return make_check(
        program,
        values,
        measured,
        (measured - abs(measured) * accuracy, measured + abs(measured) * accuracy),
        solution.bound,
        replicates=0,
        status="undecided" if is_over else "holds",
        evidence="worst-case",
        method="SDP relaxation" if solution.relaxation else "SDP",
        ratio=stored(min(ratio, 1) if _holds(solution) else ratio),
        ratio_interval=(stored(ratio - accuracy), stored(ratio + accuracy)),
        note="the SDP passes the bound, but its solution could not be verified exactly" if is_over else part,
    )
