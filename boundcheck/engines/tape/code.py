"""Instructions over named registers, and the builder that writes them.

Within a basic block a temporary is written once, and variables change only in the copies at its end. So equal
expressions can share a result, and a computation can be moved down to its use.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import IntEnum, auto
from operator import attrgetter
from typing import NamedTuple

from boundcheck.engines.tape.instructions import Form, Op


class Axis(IntEnum):
    """What the rows of a register stand for."""

    NONE = auto()
    COORDINATES = auto()
    MATRIX_ROWS = auto()
    GENERATOR = auto()
    SYSTEM = auto()  # of d linear equations


_DOWN = Axis.COORDINATES, Axis.MATRIX_ROWS
_AXIS, _IS_RANDOM = attrgetter("axis"), attrgetter("is_random")


class Role(IntEnum):
    TEMPORARY = auto()
    VARIABLE = auto()
    ARRAY = auto()  # a descriptor. For a table, the axis and randomness are those of an entry.


class Source(NamedTuple):
    """An array that is packed from an input of the program: the input itself, or one of `packing`'s views of it."""

    name: str
    view: str = ""


REPLICATE = Source("±replicate")  # where the lanes hold different instances, each is told its number


@dataclass(eq=False, repr=False, slots=True)
class Register:
    """Arithmetic on registers writes the instructions that do it."""

    code: Builder
    axis: Axis
    is_random: bool
    role: Role = Role.TEMPORARY

    @property
    def shape(self) -> tuple[Axis, bool]:
        return self.axis, self.is_random

    def __add__(self, other: Value) -> Register:
        return self.code.apply(Op.ADD, self, other)

    def __sub__(self, other: Value) -> Register:
        return self.code.apply(Op.SUB, self, other)

    def __rsub__(self, other: Value) -> Register:
        return self.code.apply(Op.SUB, other, self)

    def __mul__(self, other: Value) -> Register:
        return self.code.multiply(self, other)

    def __truediv__(self, other: Value) -> Register:
        return self.code.divide(self, other)

    def __rtruediv__(self, other: Value) -> Register:
        return self.code.divide(other, self)

    def __neg__(self) -> Register:
        return self * -1

    def __abs__(self) -> Register:
        return self.code.apply(Op.ABS, self)

    def __matmul__(self, other: Value) -> Register:
        return self.code.apply(Op.DOT, self, other, axis=Axis.NONE)

    __radd__, __rmul__ = __add__, __mul__


Value = Register | float


@dataclass(eq=False)
class Instruction:
    op: Op
    result: Register | None
    args: tuple[Register, ...]
    depth: int  # how many loops and branches hold it
    detail: float = 0
    target: Instruction | None = None  # a jump lands just after this

    @property
    def registers(self) -> tuple[Register, ...]:
        return (self.result, *self.args) if self.result else self.args

    @property
    def axis(self) -> Axis:
        """Down which it runs."""
        for register in self.registers:
            if register.axis in _DOWN:
                return register.axis
        return Axis.NONE

    @property
    def is_random(self) -> bool:
        return True in map(_IS_RANDOM, self.registers)


Code = list[Instruction]


def basic_blocks(instructions: list[Instruction]) -> Iterator[list[Instruction]]:
    """Each ends with its control instruction."""
    first, control = 0, Form.CONTROL
    for k, instruction in enumerate(instructions):
        if instruction.op.form is control:
            yield instructions[first : k + 1]
            first = k + 1


def loops(instructions: list[Instruction]) -> list[tuple[Instruction, Instruction]]:
    """The first and last instruction of each loop, inner loops first."""
    return [(tail.target, tail) for tail in instructions if tail.target and tail.op in (Op.NEXT_PASS, Op.REPEAT)]


def local_temporaries(instructions: list[Instruction]) -> set[Register]:
    """Those that live within one basic block."""
    blocks = Counter(
        register
        for block in basic_blocks(instructions)
        for register in {register for each in block for register in each.registers}
    )
    return {register for register, count in blocks.items() if register.role is Role.TEMPORARY and count == 1}


def uses(instructions: Iterable[Instruction]) -> Counter[Register]:
    return Counter([arg for instruction in instructions for arg in instruction.args])


class Builder:
    """With `regroups`, factors of a vector are multiplied together first, which changes the rounding.

    The inputs that are `by_lane` have a value for each lane, so the lanes can hold different instances.
    """

    def __init__(self, *, regroups: bool, by_lane: Collection[str] = ()) -> None:
        self.by_lane = by_lane
        self.prologue: list[Instruction] = []  # constants and inputs
        self.instructions: list[Instruction] = []
        self.sources: dict[Source, Register] = {}
        self.tables: dict[str, Register] = {}
        self.sequences: dict[Register, str] = {}  # the table of labels of each
        self.depth = 0
        self._regroups = regroups
        self._constants: dict[float, Register] = {}
        self._fetched: dict[Source, Register] = {}
        self._known: dict[tuple, Register] = {}  # the results in this basic block
        self._factors: dict[Register, tuple[Register, Register]] = {}
        self._assigned: dict[Register, Register] = {}

    def register(self, value: Value) -> Register:
        if isinstance(value, Register):
            return value
        if value not in self._constants:
            self._constants[value] = Register(self, Axis.NONE, False)
            self.prologue.append(Instruction(Op.CONSTANT, self._constants[value], (), 0, float(value)))
        return self._constants[value]

    def array(self, source: Source) -> Register:
        is_by_lane = source.name in self.by_lane and source.view != "count"
        return self.sources.setdefault(source, Register(self, Axis.NONE, is_by_lane, Role.ARRAY))

    def view(self, array: Register, view: str) -> Source:
        return next(Source(source.name, view) for source, register in self.sources.items() if register is array)

    def fetch(self, source: Source, axis: Axis = Axis.NONE) -> Register:
        if source not in self._fetched:
            array = self.array(source)
            result = self._fetched[source] = Register(self, axis, array.is_random)
            op, args = (Op.ROW, (array, self.register(0))) if array.is_random else (Op.FETCH, (array,))
            self.prologue.append(Instruction(op, result, args, 0))
        return self._fetched[source]

    def variable(self, axis: Axis = Axis.NONE, *, is_random: bool = False) -> Register:
        return Register(self, axis, is_random, Role.VARIABLE)

    def read(self, variable: Register) -> Register:
        return self._assigned.get(variable, variable)

    def assign(self, variable: Register, value: Value) -> None:
        self._assigned[variable] = self.snapshot(self.register(value))

    def snapshot(self, value: Register) -> Register:
        """The same value, in a register that the end of the block leaves alone."""
        return self.apply(Op.COPY, value) if value.role is Role.VARIABLE else value

    def apply(self, op: Op, *values: Value, axis: Axis | None = None, detail: int = 0) -> Register:
        """The result has the axis of the operands unless another is given."""
        args = self._registers(values)
        if (known := self._known.get(key := (op, axis, args))) is None:
            known = self._known[key] = self.fresh(op, *args, axis=axis, detail=detail)
        return known

    def fresh(self, op: Op, *values: Value, axis: Axis | None = None, detail: int = 0) -> Register:
        args = self._registers(values)
        result = Register(self, axis or max(map(_AXIS, args)), True in map(_IS_RANDOM, args))
        self.instructions.append(Instruction(op, result, args, self.depth, detail))
        return result

    def _registers(self, values: tuple[Value, ...]) -> tuple[Register, ...]:
        return tuple([value if type(value) is Register else self.register(value) for value in values])

    def emit(self, op: Op, result: Register | None, *values: Value, detail: int = 0) -> Instruction:
        return self.append(Instruction(op, result, self._registers(values), self.depth, detail))

    def append(self, instruction: Instruction) -> Instruction:
        result = instruction.result
        if instruction.op.form is Form.CONTROL:
            for variable, value in self._assigned.items():
                self.instructions.append(Instruction(Op.COPY, variable, (value,), instruction.depth))
            self.abandon_block()
        elif result and result.role is not Role.TEMPORARY:
            self._known = {key: known for key, known in self._known.items() if result not in key[-1]}
        self.instructions.append(instruction)
        return instruction

    def abandon_block(self) -> None:
        self._assigned, self._known, self._factors = {}, {}, {}

    def multiply(self, a: Value, b: Value) -> Register:
        """The larger operand comes first, as the kernel's faster loops expect."""
        large, small = self._registers((a, b))
        if small.shape > large.shape:
            large, small = small, large
        one = self._constants.get(1)
        if one in (large, small):
            return small if large is one else large
        scales = self._regroups and large.axis > small.axis
        if scales and large in self._factors:
            large, factor = self._factors[large]
            small = factor * small
        product = self.apply(Op.MUL, large, small)
        if scales:
            self._factors[product] = large, small
        return product

    def divide(self, a: Value, b: Value) -> Register:
        a, b = self.register(a), self.register(b)
        if self._regroups and a.is_random and a.axis > b.axis:
            return a * (1 / b)
        return self.apply(Op.DIV, a, b)

    def select(self, condition: Register, then: Value, otherwise: Value) -> Register:
        return self.apply(Op.SELECT, condition, then, otherwise)

    @contextmanager
    def nested(self) -> Iterator[None]:
        self.depth += 1
        yield
        self.depth -= 1

    @contextmanager
    def only_if(self, condition: Register) -> Iterator[Instruction]:
        """Gives the jump that ends the branch, which an `else` may then send further."""
        test = self.emit(Op.UNLESS, None, condition)
        end = Instruction(Op.JUMP, None, (), self.depth + 1)
        with self.nested():
            yield end
        test.target = end.target = self.append(end)
