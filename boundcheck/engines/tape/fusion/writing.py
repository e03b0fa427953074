"""The LLVM code of a fused instruction: `int64 fused(int64 base)`, which returns a `Status`."""

import math
import struct
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from llvmlite import ir

from boundcheck.engines.tape.code import Axis, Code, Instruction, Register, Role, uses
from boundcheck.engines.tape.fusion import steady
from boundcheck.engines.tape.fusion.memory import Memory
from boundcheck.engines.tape.fusion.planning import NOISES, Step, flattened
from boundcheck.engines.tape.fusion.steady import Order
from boundcheck.engines.tape.instructions import LANES, PACK, WORD, Form, Op, State, Status
from boundcheck.engines.tape.lanes import formulas, generator, packs
from boundcheck.engines.tape.lanes.generator import COUNTER
from boundcheck.engines.tape.lanes.packs import DOUBLE, INT64, Operand, Pack, read, write

NAME = "fused"
_UNROLLED, _CHEAP = 16, 8  # the most instructions of so many ticks, times tiles, that are written out without a loop


def source(order: Order) -> str:
    module, lanes = ir.Module(), min(order.lanes, LANES * order.groups)
    function = ir.Function(module, ir.FunctionType(INT64, [INT64]), NAME)
    function.attributes.add("nounwind")
    entry, body, (base,) = function.append_basic_block(), function.append_basic_block(), function.args
    builder = ir.IRBuilder(body)

    def take_pack(stage: list[Step], counter: _Counter | None, number: Any, _: list[Pack]) -> list[Pack]:
        ends[:] = _Stage(Memory(builder, base, order.places, lanes, number), order).run(stage, counter)
        return []

    first, ends = Memory(builder, base, order.places, LANES, 0), list[Pack]()
    for stage in order.fused.stages:
        counter = None
        if state := _generator_of(stage):
            counter = _Counter(packs.joined([first.load(state, k=COUNTER)] * (lanes // LANES)), builder.block)
        packs.repeat(builder, LANES * order.groups // lanes, [], partial(take_pack, stage, counter))
        if state:
            first.store(packs.halves(ends[COUNTER])[0], state, k=COUNTER)
    _count_paths(first, order.fused.parts)
    builder.ret(INT64(int(Status.DONE)))
    builder.position_at_end(entry)
    _check_expectations(first, order.relied_on)
    builder.branch(body)
    return str(module)


class _Counter(Pack):
    """It is advanced ahead of the loop over packs, in the block where it was read."""

    def __init__(self, pack: Pack, block: Any) -> None:
        super().__init__(pack.builder, pack.value)
        self._block = block

    def __add__(self, other: Operand) -> Pack:
        with self.builder.goto_block(self._block):
            return _Counter(super().__add__(other), self._block)


def _check_expectations(memory: Memory, numbers: Mapping[tuple[Register, int], float]) -> None:
    builder, changes = memory.builder, INT64(0)
    for (register, row), number in numbers.items():
        bits = INT64(*struct.unpack("q", struct.pack("d", number)))
        changes = builder.or_(changes, builder.xor(read(builder, memory.cell(register, k=row), INT64), bits))
    _return_unless(builder, builder.icmp_signed("==", changes, INT64(0)), Status.NEEDS_GENERAL_CODE)


def _return_unless(builder: Any, holds: Any, status: Status) -> None:
    with builder.if_then(builder.not_(holds), likely=False):
        builder.ret(INT64(int(status)))


def _generator_of(stage: list[Step]) -> Register | None:
    return next((arg for each in flattened(stage) for arg in each.args if arg.axis is Axis.GENERATOR), None)


def _count_paths(memory: Memory, parts: Code) -> None:
    builder, paths = memory.builder, memory.moved(memory.base, int(State.PATHS), WORD)
    for part in parts:
        if part.op in (Op.UNIFORM, Op.INDEX, *NOISES):
            outcomes = DOUBLE(math.inf) if part.op in NOISES else read(builder, memory.cell(part.args[1]), DOUBLE)
            write(builder, paths, builder.fmul(read(builder, paths, DOUBLE), outcomes))


@dataclass
class _Slice:
    """Row k of a tile, in every register that a sweep touches."""

    tile: Any  # an int, unless a loop counts it
    k: int
    is_transposed: bool
    values: dict[Register, Pack] = field(default_factory=dict)


class _Stage:
    """Writes one stage for one pack of replicates."""

    def __init__(self, memory: Memory, order: Order) -> None:
        self._memory, self._order, self._fused, self._dimension = memory, order, order.fused, order.dimension
        self._scalars: dict[Register, Pack] = {}  # and vectors whose entries are all the same
        self._located: dict[Register, list[Any]] = {}
        self._squares: dict[Register, Pack] = {}
        self._state: generator.State = ()

    def run(self, stage: list[Step], counter: Pack | None) -> generator.State:
        """Returns the state of the generator, whose counter is the caller's to keep."""
        memory, state = self._memory, _generator_of(stage)
        if state and counter:
            self._state = (*(memory.load(state, k=k) for k in range(COUNTER)), counter)
        measured = [each.args[0] for each in flattened(stage) if each.op is Op.LENGTH]
        for step in stage:
            if isinstance(step, list):
                self._sweep(step, [x for x in measured if any(each.result is x for each in step)])
            else:
                self._step(step)
        if state:
            for k in range(COUNTER):
                memory.store(self._state[k], state, k=k)
        return self._state

    def _loaded(self, register: Register, row: int = 0) -> Pack:
        return self._order.known(self._memory.load(register, k=row), register, row)

    def _scalar(self, register: Register) -> Pack:
        if register not in self._scalars:
            self._scalars[register] = self._loaded(register)
        return self._scalars[register]

    def _assign(self, instruction: Instruction, value: Pack) -> None:
        assert instruction.result
        self._scalars[instruction.result] = value
        if instruction.result in self._fused.args:
            self._memory.store(value, instruction.result)

    def _rows(self, instruction: Instruction) -> Pack:
        array, index, *_ = instruction.registers[instruction.op is Op.ROW :]
        width = self._dimension if instruction.axis is Axis.COORDINATES else 1
        return self._memory.rows(array, self._scalar(index), width)

    def _computed(self, instruction: Instruction, value_of: Callable[[Register], Pack]) -> Pack:
        op, operands = instruction.op, [value_of(arg) for arg in instruction.args if arg.axis is not Axis.GENERATOR]
        if op is Op.SELECT and (chosen := steady.selected(*operands)):
            return chosen
        if op.form is Form.ELEMENTWISE:
            return formulas.ELEMENTWISE[op](*operands)
        if op is Op.ADD_UNIFORM:
            self._state, v = generator.off_centre(self._state)
            return steady.with_centred_noise(operands[0], operands[1], v)
        if op is Op.ADD_NORMAL:
            self._state, z = generator.normal(self._state)
            return operands[0] + operands[1] * z
        self._state, drawn = (
            generator.index(self._state, *operands) if op is Op.INDEX else generator.uniform(self._state)
        )
        return drawn

    def _step(self, instruction: Instruction) -> None:
        memory, result, args = self._memory, instruction.result, instruction.args
        match instruction.op:
            case Op.ROW if result and result.axis is Axis.COORDINATES:
                memory.store(self._rows(instruction), result)
            case Op.ROW:
                self._assign(instruction, memory.gather(self._rows(instruction).lanes()))
            case Op.STORE_ROW:
                memory.scatter(self._rows(instruction).lanes(), self._scalar(args[1]))
            case Op.POSITION:
                is_sound = packs.all_of(formulas.is_position(*map(self._scalar, args)))
                _return_unless(memory.builder, is_sound, Status.DOUBTFUL_INDEX)
                self._assign(instruction, self._scalar(args[0]))
            case Op.LENGTH:
                self._assign(instruction, self._length(args[0]))
            case _:
                self._assign(instruction, self._computed(instruction, self._scalar))

    def _fetch(self, registers: Iterable[Register]) -> None:
        """Before a loop over tiles, so that it is done once and is in scope afterwards too."""
        for register in registers:
            if register.axis is Axis.NONE and register.role is not Role.ARRAY:
                self._scalar(register)
            elif register in self._fused.located:
                self._located[register] = self._memory.addresses(register)
            elif self._order.is_level(register):
                self._scalar(register)

    def _length(self, x: Register) -> Pack:
        def square(scale: Pack | None = None) -> Pack:
            def terms(at: _Slice) -> list[Pack]:
                entry = self._entry(x, at) * self._spread(scale, at) if scale else self._entry(x, at)
                return [entry * entry]

            return self._sums(1, terms, size=_UNROLLED if scale else 1, draws=False)[0]

        def rescaled() -> Pack:
            scale = formulas.rescaling(plain)
            return packs.sqrt(square(scale)) / scale

        self._fetch([x])
        plain = self._squares.get(x) or square()
        return packs.if_all(formulas.is_in_range(plain), lambda: packs.sqrt(plain), rescaled)

    def _sweep(self, sweep: Code, measured: list[Register]) -> None:
        """It also sums the squares of the vectors whose length is `measured` next."""

        def terms(at: _Slice) -> list[Pack]:
            return self._slice(sweep, rows, at) + [at.values[x] * at.values[x] for x in measured]

        rows = {each: self._rows(each).lanes() for each in sweep if each.op in (Op.ROW, Op.STORE_ROW)}
        self._fetch(uses(sweep))
        dots = [each for each in sweep if each.op is Op.DOT]
        draws = any(each.op in NOISES for each in sweep)
        size = sum(-(-each.op.ticks // _CHEAP) for each in sweep)
        sums = self._sums(len(dots) + len(measured), terms, size=size, draws=draws)
        self._squares = dict(zip(measured, sums[len(dots) :], strict=True))
        for dot, value in zip(dots, sums, strict=False):
            self._assign(dot, value)

    def _slice(self, sweep: Code, rows: Mapping[Instruction, list[Any]], at: _Slice) -> list[Pack]:
        """Returns a term of each dot product."""
        terms, changed = [], {}
        for each in sweep:
            assert each.result
            if each.op is Op.DOT:
                terms.append(steady.summand(self._entry(each.args[0], at), self._entry(each.args[1], at)))
            elif each.op is Op.STORE_ROW:
                self._write_row(rows[each], at, self._entry(each.args[1], at))
            elif each.op is Op.ROW:
                at.values[each.result] = changed[each.result] = self._read_row(rows[each], at)
            else:
                at.values[each.result] = changed[each.result] = self._computed(each, lambda x: self._entry(x, at))
        for register in (register for register in changed if register in self._fused.args):
            self._memory.store(changed[register], register, at.tile, at.k)
        return terms

    def _sums(self, count: int, terms: Callable[[_Slice], list[Pack]], *, size: int, draws: bool) -> list[Pack]:
        """Visits every slice, and adds up each of the `count` terms that it gives, as `formulas.total` asks."""
        builder, (tiles, rest) = self._memory.builder, divmod(self._dimension, LANES)
        is_transposed, words = self._fused.is_transposed and tiles > 0, len(self._state) if draws else 0

        def take(tile: Any, sums: list[Pack], slices: int, *, is_transposed: bool) -> list[Pack]:
            sums = list(sums)
            for k in range(slices):
                for which, term in enumerate(terms(_Slice(tile, k, is_transposed))):
                    sums[LANES * which + k] += term
            return sums

        def take_tile(tile: Any, carried: list[Pack]) -> list[Pack]:
            self._state = tuple(carried[:words]) or self._state
            sums = take(tile, carried[words:], LANES, is_transposed=is_transposed)
            return [*self._state[:words], *sums]

        empty = [packs.constant(builder, formulas.EMPTY_SUM, packs.floats(self._memory.lanes))] * (LANES * count)
        is_unrolled = tiles * size <= _UNROLLED
        sums = packs.repeat(builder, tiles, [*self._state[:words], *empty], take_tile, is_unrolled=is_unrolled)[words:]
        fours = [slice(first, first + LANES) for first in range(0, len(sums), LANES)]
        if is_transposed:
            sums = [each for four in fours for each in packs.transposed(*sums[four])]
        sums = take(tiles, sums, rest, is_transposed=False)
        return [formulas.total(*sums[four]) for four in fours]

    def _entry(self, register: Register, at: _Slice) -> Pack:
        if register not in at.values:
            if register in self._scalars:
                value = self._spread(self._scalars[register], at) if register.is_random else self._scalars[register]
            elif register in self._located:
                value = self._read_row(self._located[register], at)
            elif isinstance(at.tile, int):
                value = self._loaded(register, LANES * at.tile + at.k)
            else:
                value = self._memory.load(register, at.tile, at.k)
            at.values[register] = value
        return at.values[register]

    def _spread(self, scalar: Pack, at: _Slice) -> Pack:
        return packs.repeated(scalar, at.k) if at.is_transposed else scalar

    def _read_row(self, rows: Sequence[Any], at: _Slice) -> Pack:
        memory = self._memory
        if at.is_transposed:
            return memory.read_fours([memory.moved(row, at.tile, PACK) for row in rows[at.k :: LANES]])
        return memory.gather([memory.moved(row, at.tile, PACK, WORD * at.k) for row in rows])

    def _write_row(self, rows: Sequence[Any], at: _Slice, value: Pack) -> None:
        memory = self._memory
        if at.is_transposed:
            memory.write_fours([memory.moved(row, at.tile, PACK) for row in rows[at.k :: LANES]], value)
        else:
            memory.scatter([memory.moved(row, at.tile, PACK, WORD * at.k) for row in rows], value)
