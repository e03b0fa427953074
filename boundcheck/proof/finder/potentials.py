"""An invariant with unknown coefficients, which join the multipliers of entry, step and exit in one system.

The coefficients are polynomials in the counter. If the claim has a linear rate they are constants, and the potential
shrinks at that rate.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from boundcheck.proof.checker.forms import Form
from boundcheck.proof.checker.implications import Implication
from boundcheck.proof.checker.ratios import ONE, ZERO, Ratio
from boundcheck.proof.checker.region import NEGATIVE, POSITIVE, Region
from boundcheck.proof.checker.verify import Case
from boundcheck.proof.finder.elimination import Family, solutions
from boundcheck.proof.finder.features import Probe, Term
from boundcheck.proof.finder.identities import block_of, ordered_facts
from boundcheck.proof.finder.samples import Point, sample
from boundcheck.proof.finder.systems import SHARED, Block, Scene, System, Unknown

_TRIES = 3
# The numbers of samples. The first ones have long horizons, since a short one asks little of an invariant.
_HORIZONS, _COUNTERS = (2, 5, 0, 12, 4), (0, 1, 2, 5)


@dataclass(frozen=True, order=True)
class _Coefficient:
    feature: int
    decays: bool  # the power of the linear rate multiplies it
    degree: int  # in the counter


class Potential:
    """A lean one has only the claim's own features, distances of the iterates, and what does not move."""

    def __init__(self, probe: Probe, degree: int, *, is_lean: bool) -> None:
        self._probe, self._older = probe, probe.loop.symbols
        features = [k for k in reversed(range(len(probe.features))) if not is_lean or probe.is_basic(k)]
        # The least wanted is first.
        listed = [_Coefficient(k, False, n) for n in range(1 if probe.rate else degree + 1) for k in features]
        listed += [_Coefficient(k, True, 0) for k in features if probe.rate and k >= len(probe.moving)]
        self._coefficients: dict[Unknown, _Coefficient] = {(SHARED, str(each)): each for each in listed}
        self._blocks: list[Block] = []
        self._regions: list[tuple[Region, int, Sequence[int]]] = []  # each with its size, and its samples' numbers
        self._ranked: list[tuple[float, int, str]] = []
        for claim in probe.claims:
            columns = {unknown: -form for unknown, form in self._columns(probe.supposed(claim)).items()}
            self._add(claim, Case(claim.region), claim.goal, columns, _COUNTERS[:1])
        entry = probe.entry
        self._add(entry, Case(entry.region), Form(), self._columns(probe.established(entry)), _COUNTERS[:1])
        for step in probe.steps:
            before, after = self._columns(probe.supposed(step)), self._columns(probe.established(step))
            change = {u: after[u] - before[u] * (probe.rate[0] if probe.rate else ONE) for u in self._coefficients}
            self._add(step, Case(self._endless(step.region)), Form(), change, _COUNTERS)
        self._system = System(self._blocks)

    def _columns(self, forms: Sequence[Form]) -> dict[Unknown, Form]:
        counter, power = forms[len(self._probe.features)].static or ZERO, forms[-1]
        return {
            unknown: forms[each.feature] * counter**each.degree * (power if each.decays else ONE)
            for unknown, each in self._coefficients.items()
        }

    def _endless(self, region: Region) -> Region:
        """Without the counter's upper bound. Coefficients that need it are seldom more than a fit to the samples."""
        counter, horizon = self._older, self._probe.loop.limits[1].slots
        bounds = tuple(bound for bound in region.bounds if (bound.slot, bound.side) != (counter, -1))
        conditions = tuple(
            each for each in region.conditions if not (counter in each[0].slots and horizon & each[0].slots)
        )
        return replace(region, bounds=bounds, conditions=conditions) if horizon else region

    def _add(
        self, implication: Implication, case: Case, goal: Form, shared: dict[Unknown, Form], numbers: Sequence[int]
    ) -> None:
        index, wanted = len(self._blocks), Form(((a,), ONE) for form in (goal, *shared.values()) for a in form.atoms)
        names = [name for name in ordered_facts(implication, wanted) if name not in self._probe.names]
        self._blocks.append(block_of(index, goal, {name: implication.facts[name] for name in names}, case, shared))
        self._regions.append((case.region, len(implication.symbols.names), numbers))
        self._ranked += [(k / len(names), index, name) for k, name in enumerate(names)]

    def invariants(self, failures: list[Point]) -> Iterator[str]:
        """The caller adds to `failures` the points at which a guess has failed, and the next guess heeds them."""
        probe, system, facts = self._probe, self._system, [(index, name) for _, index, name in sorted(self._ranked)]
        # What is far from the goal goes first, then whole features, the other facts, and high powers of the counter.
        whole = [unknown for unknown, each in self._coefficients.items() if not each.degree]
        powers = [unknown for unknown in self._coefficients if unknown not in whole]
        unknowns = [*facts[: len(facts) // 3], *whole, *facts[len(facts) // 3 :], *powers]
        givens = [given for k in _HORIZONS if (given := sample(probe.entry.region, self._older, k)) is not None]
        tried = []
        for _ in range(_TRIES):
            known, scenes = len(failures), []
            for scene in map(self._scene, givens):
                if (is_feasible := system.judge(unknowns, scene)) is False:
                    return
                scenes += [scene] if is_feasible else []
            family = (
                Family.of(self._blocks, system.pruned(unknowns, scenes, self._usable), self._older) if scenes else None
            )
            for solution in islice(solutions(system, family, scenes), _TRIES):
                text = probe.written(
                    self._terms(solution), [*probe.entry.symbols.meanings[: self._older], probe.counter]
                )
                if text not in tried:
                    tried.append(text)
                    yield text
                if len(failures) > known:
                    break
            if len(failures) == known:
                return
            givens.append(failures[-1][: self._older])

    def _scene(self, given: Point) -> Scene:
        drawn = ([sample(region, size, k, given=given) for k in numbers] for region, size, numbers in self._regions)
        return [list(dict.fromkeys(point for point in points if point is not None)) for points in drawn]

    def _usable(self, unknowns: list[Unknown]) -> list[Unknown]:
        """A power of the counter stays only with the lower ones, so that what is left is not sparse by accident."""
        present = {self._coefficients.get(unknown) for unknown in unknowns}
        return [
            unknown
            for unknown in unknowns
            if not (each := self._coefficients.get(unknown))
            or all(_Coefficient(each.feature, each.decays, n) in present for n in range(each.degree))
        ]

    def _terms(self, solution: Family) -> list[Term]:
        probe, weights = self._probe, dict[tuple[str, str], Ratio]()
        for unknown, each in sorted(self._coefficients.items(), key=lambda pair: pair[1]):
            key = probe.features[each.feature], probe.rate[1] if probe.rate and each.decays else ""
            value = solution.values.get(unknown, ZERO) * Ratio.symbol(self._older) ** each.degree
            weights[key] = weights.get(key, ZERO) + value
        # The first feature gets a leading coefficient of 1.
        first = next((weight for weight in weights.values() if weight), ONE)
        leading = first.coefficients(self._older)[-1] / Ratio(first.bottom)
        signs = probe.entry.region.signs(leading)
        scale = leading * min(signs) if signs in (POSITIVE, NEGATIVE) else ONE
        return [(feature, weight / scale, power) for (feature, power), weight in weights.items()]
