"""Numbers that stay the same all through a run, and the arithmetic that they make needless.

Fused code is written with these numbers in view. It checks those that it relies on before it does anything, and asks
for general code if another instance has changed one. Every rule is exact, also for NaN, −0 and denormals.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from boundcheck.engines.tape import native
from boundcheck.engines.tape.code import Axis, Code, Register, Role
from boundcheck.engines.tape.fusion.memory import Place
from boundcheck.engines.tape.fusion.planning import Fused, parts_of
from boundcheck.engines.tape.instructions import LANES, WORD, Form, Op
from boundcheck.engines.tape.lanes.generator import CENTRE
from boundcheck.engines.tape.lanes.packs import Operand, Pack, multiply_add

_TINY, _HUGE = 2.0**-500, 2.0**500
_LEAST_GROUPS, _MOST_ROWS = 4, 16  # or else checking the numbers costs more than knowing them gains


def steady_registers(code: Code) -> set[Register]:
    """They depend on no draw, and no loop changes them."""
    writers = defaultdict(list)
    for each in parts_of(code):
        writers[each.result].append(each)
    varying = {
        result
        for result, own in writers.items()
        for each in own
        if each.op.form is Form.CONTROL or (each.depth and result and result.role is not Role.TEMPORARY)
    }
    for each in parts_of(code):
        if each.depth and not varying.isdisjoint(each.args):
            varying.add(each.result)
    return {x for x in writers if x and x not in varying and not x.is_random and x.role is not Role.ARRAY}


def constants(code: Code) -> dict[Register, float]:
    written = (each for each in code if each.op is Op.CONSTANT)
    return {each.result: each.detail for each in written if each.result and each.result.role is Role.TEMPORARY}


@dataclass
class Order:
    """All that the code of a fused instruction depends on."""

    fused: Fused
    places: Mapping[Register, Place]
    dimension: int
    groups: int
    lanes: int  # of the widest vectors
    constants: Mapping[Register, float]
    expected: dict[Register, list[float]] = field(default_factory=dict)  # the rows of steady registers
    relied_on: dict[tuple[Register, int], float] = field(default_factory=dict)  # grows as the code is written

    def expect(self, steady: set[Register], memory: np.ndarray) -> None:
        """That these registers will always hold what they hold now."""
        has_vectors = self.dimension <= _MOST_ROWS and not self.fused.is_transposed
        for register in steady.intersection(self.fused.args) if self.groups >= _LEAST_GROUPS else ():
            if register.axis is Axis.NONE or has_vectors:
                rows = 1 if register.axis is Axis.NONE else self.dimension
                self.expected[register] = memory[self.places[register][0] // WORD :: LANES][:rows].tolist()

    def known(self, pack: Pack, register: Register, row: int) -> Pack:
        """The pack that was read from that row, with what is known of it."""
        if register in self.constants:
            return Steady(pack, self.constants[register], lambda: None)
        if register not in self.expected:
            return pack
        number = self.expected[register][row]
        return Steady(pack, number, lambda: self.relied_on.update({(register, row): number}))

    def is_level(self, vector: Register) -> bool:
        """Whether all its entries are the same, so that one can stand for them."""
        numbers = self.expected.get(vector, [])
        if len({*map(repr, numbers)}) != 1 or len(numbers) == 1 or math.isnan(numbers[0]):
            return False
        self.relied_on |= {(vector, row): number for row, number in enumerate(numbers)}
        return True


class Steady(Pack):
    """A pack that is read from memory as any other is, and whose lanes are all expected to hold `number`."""

    def __init__(self, pack: Pack, number: float, rely: Callable[[], Any]) -> None:
        super().__init__(pack.builder, pack.value)
        self.number, self.rely = number, rely

    def is_exactly(self, number: float) -> bool:
        return self._relying_if(self.number == number and math.copysign(1, self.number) == math.copysign(1, number))

    def is_ordinary(self) -> bool:
        """Positive, and far from either end of the range of floats."""
        return self._relying_if(_TINY < self.number < _HUGE)

    def _relying_if(self, holds: bool) -> bool:
        if holds:
            self.rely()
        return holds

    def __mul__(self, other: Operand) -> Pack:
        other = self.like(other)
        for factor, x in (self, other), (other, self):
            if isinstance(factor, Steady) and _is_computed(x) and factor.is_exactly(1.0):
                return x
        return super().__mul__(other)

    def __rmul__(self, other: Operand) -> Pack:
        return self * other

    def __rtruediv__(self, other: Operand) -> Pack:
        x = self.like(other)
        if self.is_exactly(1.0):
            return self * x
        if math.frexp(self.number)[0] == 0.5 and self.is_ordinary():
            return x * (1 / self.number)
        return Pack.__truediv__(x, self)

    def __radd__(self, other: Operand) -> Pack:
        x = self.like(other)
        total = Pack.__add__(x, self)
        return _PlusZero(total, x, self) if self.number == 0 else total

    def __rsub__(self, other: Operand) -> Pack:
        x = self.like(other)
        return x if _is_computed(x) and self.is_exactly(0.0) else Pack.__sub__(x, self)


class _PlusZero(Pack):
    """x + 0, which is x unless x is −0 or denormal."""

    def __init__(self, total: Pack, x: Pack, zero: Steady) -> None:
        super().__init__(total.builder, total.value)
        self.x, self.zero = x, zero


def _is_computed(x: Pack) -> bool:
    """Then it is not denormal where denormals are flushed, and multiplying by 1 has nothing to flush."""
    return getattr(x.value, "opname", "") in ("fadd", "fsub", "fmul", "fdiv")


def summand(a: Pack, b: Pack) -> Pack:
    """A term of a dot product. The sum will flush it, if it is denormal."""
    return a if isinstance(b, Steady) and b.is_exactly(1.0) else a * b


def selected(condition: Pack, then: Pack, otherwise: Pack) -> Pack | None:
    """None if only the run can tell."""
    if not isinstance(condition, Steady):
        return None
    return otherwise if condition.is_exactly(0.0) else then if condition.is_ordinary() else None


def with_centred_noise(x: Pack, size: Pack, v: Pack) -> Pack:
    """x + size·(v − CENTRE), for a draw v."""
    if not (isinstance(size, Steady) and size.is_ordinary()):
        return x + size * (v - CENTRE)
    # The noise is +0 or far from denormal, so adding it does what adding 0 did.
    if isinstance(x, _PlusZero) and x.zero.is_exactly(0.0):
        x = x.x
    # The difference is exact. If this shift is too, one instruction rounds the same product.
    shift = size.number * CENTRE
    if size.number != 1 and Fraction(shift) == Fraction(size.number) * int(CENTRE) and native.has_multiply_add():
        return x + multiply_add(size, v, -shift)
    return x + size * (v - CENTRE)
