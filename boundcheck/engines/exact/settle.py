"""Raises the precision until the two sides are told apart, or cannot be."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from flint import arb, fmpq

from boundcheck.engines.exact import scalars
from boundcheck.engines.exact.chance import Undecided
from boundcheck.engines.exact.meter import Meter, operation_cost
from boundcheck.engines.exact.scalars import ZERO, Scalar
from boundcheck.engines.exact.sides import Method, Side, enclosure, is_accurate, status_of
from boundcheck.engines.outcomes import Enclosure
from boundcheck.engines.ranges import ranges
from boundcheck.errors import OutOfReach, TooMuchWork
from boundcheck.problems.certificate import Case
from boundcheck.program import ir

FIRST_BITS, _MOST_BITS = 256, 2**20
_BITS_LOST_A_STEP = 32
_REPORTABLE = fmpq(1, 10**7)


@dataclass(frozen=True)
class Outcome:
    """What one method found at one precision. The sides are those of the paths that it visited."""

    measured: Scalar
    bound: Scalar
    method: Method
    runs: int
    steps: int
    unvisited: Scalar = ZERO  # the probability of the other paths

    @property
    def sides(self) -> tuple[Side, Side]:
        return Side.of(self.measured), Side.of(self.bound)


def settle(attempt: Callable[[Case], Outcome], program: ir.Program, case: Case, meter: Meter) -> Enclosure:
    best: Enclosure | None = None
    bits, error_before = FIRST_BITS, math.inf
    while True:
        started = meter.spent
        try:
            with scalars.precision(bits):
                outcome = attempt(case)
                cost, found = meter.spent - started, _report(outcome, program, case)
                best = found if best is None or found.status != "unknown" or best.status == "unknown" else best
                if _is_settled(outcome, program):
                    return best
                if _is_held_back_by_certificate(outcome, attempt, program, case):
                    is_tie = best.status == "unknown" and scalars.is_zero(outcome.unvisited)
                    return replace(best, status="tie") if is_tie else best
                error, missing = _shortfall(outcome)
            # A hull or a projection can hide that more bits would help, so a long run gets them even without progress.
            is_promising = error < error_before - 1 or bits < 1024 + _BITS_LOST_A_STEP * outcome.steps
            error_before = error
        except Undecided:
            cost, missing, is_promising = meter.spent - started, 0, bits < 4096
        except (OutOfReach, TooMuchWork) as reason:
            if best is None:
                raise OutOfReach(str(reason)) from None
            return best
        more = max(4 * bits, bits + missing)
        is_affordable = (
            more <= _MOST_BITS and cost * (3 + operation_cost(more)) / (3 + operation_cost(bits)) <= meter.left
        )
        if not (is_promising and is_affordable):
            if best is None:
                raise OutOfReach("a condition, an index or a limit of range() cannot be decided")
            return best
        bits = more


def _is_settled(outcome: Outcome, program: ir.Program) -> bool:
    status = status_of(*outcome.sides, lower=program.claim.lower)
    return status == "tie" or (status != "unknown" and is_accurate(*outcome.sides, _REPORTABLE))


def _is_held_back_by_certificate(
    outcome: Outcome, attempt: Callable[[Case], Outcome], program: ir.Program, case: Case
) -> bool:
    """Whether this precision would do, were the minimiser known exactly."""
    optimum = case.certificate.optimum
    if not (optimum.radius or optimum.low < optimum.high) or not all(side.is_finite for side in outcome.sides):
        return False
    sharp = replace(case, certificate=replace(case.certificate, optimum=replace(optimum, radius=0, high=optimum.low)))
    pretended = attempt(sharp)
    widths = [sum(side.width for side in each.sides) for each in (pretended, outcome)]
    return bool(widths[0] <= widths[1] / 2**20)


def _shortfall(outcome: Outcome) -> tuple[float, int]:
    """The binary logarithm of the error, and how many more bits would bring it well below the sides."""
    measured, bound = outcome.sides
    if not (measured.is_finite and bound.is_finite):
        return math.inf, 0
    known = [side.size for side in (bound, measured) if side.low > 0 or side.high < 0]
    error = _log2(measured.width + bound.width)
    missing = error - (_log2(known[0]) if known else -400) + 128
    return error, int(min(missing, 2 * _MOST_BITS)) if missing > 0 else 0


def _log2(x: arb) -> float:
    return float(x.upper().log()) / math.log(2)


def _report(outcome: Outcome, program: ir.Program, case: Case) -> Enclosure:
    claim = program.claim
    measured, bound = outcome.sides
    if not scalars.is_zero(outcome.unvisited) and measured.is_finite and bound.is_finite:
        if claim.kind == "sure":
            measured = Side(arb.neg_inf(), measured.high) if claim.lower else Side(measured.low, arb.pos_inf())
        else:
            limits = ranges(program, case)
            measured = _with_unvisited(outcome.measured, outcome.unvisited, limits.measured)
            if program.level(claim.bound) is ir.Level.RANDOM:
                bound = _with_unvisited(outcome.bound, outcome.unvisited, limits.bound)
    found = enclosure(measured, bound, lower=claim.lower, method=outcome.method, runs=outcome.runs)
    # A rate has no constant, so no one horizon can break it.
    return replace(found, status="unknown") if claim.rate and found.status == "violated" else found


def _with_unvisited(visited: Scalar, mass: Scalar, limits: tuple[float, float]) -> Side:
    low, high = (Side.of(scalars.add(visited, scalars.mul(mass, scalars.exact(limit)))) for limit in limits)
    return Side(low.low, high.high)
