"""Runs a program on spans. Short loops are unrolled; long ones are summarised, whatever their length."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from boundcheck.engines.ranges import spans
from boundcheck.engines.ranges.expressions import Expressions, Value, each
from boundcheck.engines.ranges.spans import NONNEGATIVE, ONE, ZERO, Span
from boundcheck.program import ir

State = dict[str, Value]

# Counts of operations. Within the first, any loop is unrolled; within the second, outer loops of a few passes are,
# and a loop that reads its counter is summarised in several stretches.
_CHEAP, _AFFORDABLE = 2000, 20_000
_FEW_PASSES, _STRETCHES = 40, 16


class Statements(Expressions):
    def run(self, block: ir.Block) -> None:
        for statement in block:
            self.work += 1
            match statement:
                case ir.Assign(name, value):
                    self.env[name] = self.evaluate(value)
                case ir.NewTable(table):
                    is_vector = self.variables[table].type is ir.Type.VECTOR
                    self.env[table] = (ZERO,) * self.width if is_vector else ZERO
                case ir.Store(table, _, value):
                    self.env[table] = each(spans.join, self.env[table], self.evaluate(value))
                case ir.If():
                    self._branch(statement)
                case ir.For():
                    self._count(statement)
                case ir.While():
                    self._repeat(statement)

    def _branch(self, branch: ir.If) -> None:
        holds = spans.truth(self.evaluate(branch.condition))
        if holds in (ONE, ZERO):
            self.run(branch.then if holds == ONE else branch.otherwise)
        else:
            before = self.env
            self.env = _joined(self._after(branch.then, before), self._after(branch.otherwise, before))

    def _repeat(self, loop: ir.While) -> None:
        passes = 0
        while (holds := spans.truth(self.evaluate(loop.condition))) != ZERO:
            if holds != ONE or self.work > (_AFFORDABLE if passes < _FEW_PASSES else _CHEAP):
                self._summarise(loop.body, {}, (holds[0], math.inf))
                return
            self.run(loop.body)
            passes += 1

    def _count(self, loop: ir.For) -> None:
        start, stop, step = (self.evaluate(limit) for limit in (loop.start, loop.stop, loop.step))
        limits = [_only_whole_number(limit) for limit in (start, stop, step)]
        if None in limits or not limits[2]:
            passes = spans.clip(spans.ceil(spans.div(spans.sub(stop, start), step)), NONNEGATIVE)
            self._summarise(loop.body, {loop.counter: spans.join(start, stop)}, passes)
            return
        counts, nodes = range(*limits), list(ir.walk(*loop.body))  # type: ignore[arg-type]
        is_outer = any(isinstance(node, ir.For | ir.While) for node in nodes)
        is_cheap = self.work + len(counts) * len(nodes) * self.width // 2 <= _CHEAP
        is_affordable = self.work <= _AFFORDABLE
        if is_cheap or len(counts) <= 1 or (is_outer and is_affordable and len(counts) <= _FEW_PASSES):
            for count in counts:
                self.env[loop.counter] = spans.point(count)
                self.run(loop.body)
            return
        is_split = is_affordable and not is_outer and ir.Var(loop.counter, ir.Type.SCALAR) in nodes
        for stretch in _stretches(counts) if is_split else [counts]:
            counter = spans.join(spans.point(stretch[0]), spans.point(stretch[-1]))
            self._summarise(loop.body, {loop.counter: counter}, spans.point(len(stretch)))

    def _summarise(self, body: ir.Block, counter: State, passes: Span) -> None:
        """Finds a state that holds before every pass. A plain sum instead gains `passes` times what one pass adds."""
        sums = {name: self.env[name] for name in _plain_sums(body) if name in self.env}
        fixed = counter | {name: each(lambda _: ZERO, value) for name, value in sums.items()}
        first = before = self.env | fixed
        rounds = 0
        while (grown := _joined(before, (after := self._after(body, before)) | fixed)) != before:
            before = grown if rounds < 2 else _widened(before, grown)
            rounds += 1
        if rounds > 2:
            after = self._after(body, _joined(first, after | fixed))
        totals = {name: each(spans.add, value, each(spans.mul, passes, after[name])) for name, value in sums.items()}
        self.env = (after if passes[0] > 0 else _joined(self.env, after)) | totals

    def _after(self, block: ir.Block, state: State) -> State:
        outer, self.env = self.env, dict(state)
        self.run(block)
        after, self.env = self.env, outer
        return after


def _only_whole_number(limit: Span) -> int | None:
    """A limit of `range` that is not whole is a fault of the run, so one whole number in the span is the value."""
    low, high = spans.ceil(limit)[0], spans.floor(limit)[1]
    return int(low) if low == high and abs(low) < 2**53 else None


def _stretches(counts: range) -> Iterator[range]:
    """Each a fixed multiple longer than the last, since step sizes and weights are mostly powers of the counter."""
    cuts = sorted({0, len(counts), *(round(len(counts) ** (k / _STRETCHES)) for k in range(_STRETCHES))})
    return (counts[low:high] for low, high in pairwise(cuts))


def _plain_sums(body: ir.Block) -> set[str]:
    """The variables that the body touches only as `x = x ± …`."""
    touches: Counter[str] = Counter()
    for node in ir.walk(*body):
        match node:
            case ir.Var(name):
                touches[name] += 1
            case ir.Assign(name, value):
                touches[name] += -1 if _adds_to(name, value) else 2**32
    return {name for name, count in touches.items() if count == 0}


def _adds_to(name: str, value: ir.Expr) -> bool:
    match value:
        case ir.Op("add", parts):
            return any(_adds_to(name, part) for part in parts)
        case ir.Op("sub", (first, _)):
            return _adds_to(name, first)
    return isinstance(value, ir.Var) and value.name == name


def _joined(a: State, b: State) -> State:
    """A variable that only one state has is not read unless that is the true one."""
    return a | b | {name: each(spans.join, a[name], b[name]) for name in a.keys() & b.keys() if a[name] is not b[name]}


def _widened(old: State, new: State) -> State:
    return new | {name: each(_widen, old[name], new[name]) for name in old}


def _widen(old: Span, new: Span) -> Span:
    low = old[0] if new[0] >= old[0] else 0.0 if new[0] >= 0 else -math.inf
    return low, old[1] if new[1] <= old[1] else 0.0 if new[1] <= 0 else math.inf
