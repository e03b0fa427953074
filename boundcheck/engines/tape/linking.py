"""From instructions on named registers to words of memory, for given sizes and a given block of replicates."""

import struct
import threading
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import takewhile

import numpy as np

from boundcheck.engines.tape.code import Axis, Instruction, Register, Role, basic_blocks, local_temporaries, loops
from boundcheck.engines.tape.fusion.planning import Fused, parts_of
from boundcheck.engines.tape.instructions import (
    CACHE_LINE,
    INSTRUCTION,
    LANES,
    MAX_OPERANDS,
    PACK,
    WIDE,
    WORD,
    Array,
    Field,
    Form,
    Op,
    State,
)
from boundcheck.errors import TooMuchWork
from boundcheck.problems.binding import Sizes

MAX_REGISTER_BYTES = 2**31
MAX_SOLVED_DIMENSION = 1000
_WIDEST_BLOCK = 128
_HOT_BYTES = 28 * 2**10  # what the innermost loops may touch, to stay in a first-level cache
_BLOCK_BYTES = 2**26
_TICKS_BETWEEN_PAUSES = 2**30  # for all lanes, of code in which the kernel cannot pause
_DISPATCH_TICKS = 4
_STAGGERED_BLOCK = 32  # from here on, rows that lay a power of two apart would meet in a few sets of the cache

_compiling = threading.Lock()


@dataclass(eq=False)
class Linked:
    words: np.ndarray
    address: int
    memory_bytes: int
    ticks_spent: int = 0  # on all groups, by all runs
    machine_code: list[object] = field(default_factory=list)  # that the words point to
    general: set[int] = field(default_factory=set)  # the fused instructions whose code suits any numbers


class Linker:
    """`arrays` come in the order of their descriptors."""

    def __init__(self, code: list[Instruction], arrays: list[Register]) -> None:
        self.code, self._arrays, self._homes = code, arrays, _homes(code)
        self._is_random = any(each.op is Op.REPLICATE or (each.op is Op.ROW and each.is_random) for each in code)
        self._is_fused = any(each.op is Op.FUSED for each in code)
        self._ticks = lru_cache(256)(self._count_ticks)
        self.linked, self.widest_block = lru_cache(256)(self._link), lru_cache(256)(self._widest_block)

    def descriptor(self, array: Register) -> int:
        """The word of memory at which it starts."""
        return len(State) + len(Array) * self._arrays.index(array)

    def compile(self, linked: Linked, number: int, sizes: Sizes, block: int, memory: np.ndarray | None) -> None:
        """Gives a fused instruction its machine code: for the numbers that it is about to read, or else for any."""
        from boundcheck.engines.tape import native
        from boundcheck.engines.tape.fusion import writing
        from boundcheck.engines.tape.fusion.steady import Order, constants, steady_registers

        fused, (places, _) = self.code[number], self._places(sizes, block)
        assert isinstance(fused, Fused)
        with _compiling:
            if number in linked.general or (memory is not None and linked.words[number, Field.DETAIL]):
                return
            places = {arg: places[self._homes[arg]] for arg in fused.args}
            order = Order(fused, places, sizes.dimension, _groups(fused, block), native.lanes(), constants(self.code))
            if memory is not None:
                order.expect(steady_registers(self.code), memory)
            linked.machine_code.append(loaded := native.load(native.assembled(writing.source(order)), writing.NAME))
            linked.words[number, Field.DETAIL] = loaded.address
            if not order.relied_on:
                linked.general.add(number)

    def _count_ticks(self, sizes: Sizes) -> dict[Instruction, int]:
        return {each: sum(_ticks(part, sizes) for part in parts_of([each])) for each in self.code}

    def _widest_block(self, sizes: Sizes) -> int:
        def lane_bytes(code: Iterable[Instruction]) -> int:
            homes = {self._homes[register] for each in code for register in each.registers}
            random = (home for home in homes if home.is_random and home.role is not Role.ARRAY)
            return sum(WORD * _rows(home.axis, sizes) for home in random)

        inner = [each for body in _innermost_loops(self.code) for each in body] or self.code
        longest = max(sum(map(self._ticks(sizes).__getitem__, block)) for block in basic_blocks(self.code))
        most = min(
            max(_HOT_BYTES // max(lane_bytes(inner), 1), 2 * LANES if lane_bytes(inner) < _HOT_BYTES else LANES),
            _BLOCK_BYTES // max(lane_bytes(self.code), 1),
            _TICKS_BETWEEN_PAUSES // longest,
            _WIDEST_BLOCK,
        )
        return block_within(most) if self._is_random else LANES

    def _link(self, sizes: Sizes, block: int) -> Linked:
        places, size = self._places(sizes, block)
        numbers = {instruction: k for k, instruction in enumerate(self.code)}
        ticks = self._ticks(sizes)
        work = {each[-1]: sum(ticks[part] for part in each) for each in basic_blocks(self.code)}
        rows = []
        for k, instruction in enumerate(self.code):
            op, target = instruction.op, instruction.target
            registers = () if op is Op.FUSED else (instruction.result, *instruction.args)
            operands = [places[self._homes[each]] if each else (0, 0, 0) for each in registers]
            counts = _rows(instruction.axis, sizes), _groups(instruction, block)
            if op.form is Form.ELEMENTWISE:
                counts, operands = _arranged(counts, operands)
            if op is Op.CONSTANT:
                (detail,) = struct.unpack("q", struct.pack("d", instruction.detail))
            elif op is Op.ENTER and target:
                body = self.code[k + 1 : numbers[target] + 1]
                detail = sum(ticks[each] for each in body if each.depth == target.depth)
            elif op is Op.PIECE:
                detail = len(list(takewhile(partial(_share_pieces, instruction), self.code[k + 1 : k + 3])))
            else:
                detail = int(instruction.detail)
            distance = (numbers[target] + 1 - k) * INSTRUCTION if target else 0
            rows.append([op.value, *counts, detail, work.get(instruction, 0), distance])
            for operand in operands + [(0, 0, 0)] * (MAX_OPERANDS - len(operands)):
                rows[-1] += operand
        words = np.array(rows, dtype=np.int64)
        return Linked(words, words.ctypes.data, size)

    def _places(self, sizes: Sizes, block: int) -> tuple[dict[Register, tuple[int, int, int]], int]:
        """The offset and strides of each register, and the size of memory. A stride of 0 repeats a row or a group."""
        places = {array: (WORD * self.descriptor(array), 0, 0) for array in self._arrays}
        size = -(-WORD * (len(State) + len(Array) * len(self._arrays)) // CACHE_LINE) * CACHE_LINE
        for home in sorted(dict.fromkeys(self._homes.values()), key=lambda register: register.shape):
            if home.axis is Axis.SYSTEM and sizes.dimension > MAX_SOLVED_DIMENSION:
                raise TooMuchWork(f"hsolve is limited to {MAX_SOLVED_DIMENSION:,} dimensions on a linear model")
            if home not in places:
                width = WORD * block if home.is_random else PACK
                if home.is_random and block >= WIDE:
                    size += -size % CACHE_LINE
                    width += CACHE_LINE * (self._is_fused and block >= _STAGGERED_BLOCK)
                places[home] = size, 0 if home.axis is Axis.NONE else width, PACK if home.is_random else 0
                size += width * _rows(home.axis, sizes)
        if size > MAX_REGISTER_BYTES:
            raise TooMuchWork(f"the vectors of a run need more than {MAX_REGISTER_BYTES // 2**20:,} MB")
        return places, size


def block_within(lanes: int) -> int:
    """The largest block of at most so many lanes, or else the smallest."""
    return max(LANES, 1 << lanes.bit_length() >> 1)


def _homes(code: list[Instruction]) -> dict[Register, Register]:
    """The register whose memory each uses. A temporary that lives within a basic block passes its memory on."""
    local, last_use = local_temporaries(code), {register: each for each in code for register in each.registers}
    homes: dict[Register, Register] = {}
    free: dict[tuple, list[Register]] = defaultdict(list)

    def settle(register: Register) -> None:
        if register not in homes:
            homes[register] = free[register.shape].pop() if register in local and free[register.shape] else register

    def release(registers: Iterable[Register], user: Instruction) -> None:
        for register in dict.fromkeys(registers):
            if register in local and last_use[register] is user:
                free[register.shape].append(homes[register])

    for instruction in code:
        in_place = instruction.op.form is Form.ELEMENTWISE or instruction.op in (Op.ADD_UNIFORM, Op.ADD_NORMAL)
        results = [instruction.result] if instruction.result else []
        for arg in instruction.args:
            settle(arg)
        release(instruction.args if in_place else (), instruction)
        for result in results:
            settle(result)
        release(results if in_place else [*instruction.args, *results], instruction)
    return homes


def _share_pieces(first: Instruction, other: Instruction) -> bool:
    """Whether the other looks up the same pieces, in an array that is laid out alike."""
    if other.op is not Op.PIECE or not {first.result, other.result}.isdisjoint(first.args):
        return False
    return other.args[:3] == first.args[:3] and other.args[3].is_random == first.args[3].is_random


def _arranged(
    counts: tuple[int, int], operands: list[tuple[int, int, int]]
) -> tuple[tuple[int, int], list[tuple[int, int, int]]]:
    """The outer and inner loop of an elementwise instruction: one flat loop if possible, and none for a single pack."""
    rows, groups = counts
    if rows * groups == 1:
        return (0, 0), operands
    if groups > 1 and (rows == 1 or all(down == groups * across for _, down, across in operands)):
        return (1, rows * groups), operands
    if rows > 2 * groups or groups == 1:
        return (groups, rows), [(offset, across, down) for offset, down, across in operands]
    return counts, operands


def _innermost_loops(code: list[Instruction]) -> list[list[Instruction]]:
    bodies = (code[code.index(head) + 1 : code.index(tail)] for head, tail in loops(code))
    return [body for body in bodies if not loops(body)]


def _groups(instruction: Instruction, block: int) -> int:
    return block // LANES if instruction.is_random else 1


def _rows(axis: Axis, sizes: Sizes) -> int:
    if axis is Axis.NONE:
        return 1
    if axis is Axis.COORDINATES:
        return sizes.dimension
    d = sizes.dimension
    return {Axis.MATRIX_ROWS: sizes.matrix_rows, Axis.GENERATOR: 4, Axis.SYSTEM: d * (d + 1)}[axis]


def _ticks(instruction: Instruction, sizes: Sizes) -> int:
    match instruction.op:
        case op if op.form is Form.ELEMENTWISE:
            amount = _rows(instruction.axis, sizes)
        case Op.MULTIPLY | Op.MULTIPLY_BACK:
            amount = sizes.matrix_entries + 2 * sizes.matrix_rows
        case Op.SOLVE:
            amount = sizes.matrix_entries**2 // sizes.matrix_rows + sizes.dimension**3 // 3 + 20 * sizes.dimension
        case Op.SPARSE_DOT | Op.SPARSE_ADD:
            amount = sizes.row_entries
        case Op.SPARSE_ROW:
            amount = sizes.dimension // 3 + 2 * sizes.row_entries
        case Op.NEW_TABLE:
            amount = 0
        case _:
            amount = _rows(instruction.axis, sizes)
    return _DISPATCH_TICKS + instruction.op.ticks * amount
