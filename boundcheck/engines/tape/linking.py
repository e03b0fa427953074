"""From instructions on named registers to words of memory, for given sizes and a given block of replicates."""

import struct
import threading
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import takewhile
from operator import attrgetter

import numpy as np

from boundcheck.engines.tape import layout, ticks
from boundcheck.engines.tape.code import Axis, Instruction, Register, Role, local_temporaries, loops
from boundcheck.engines.tape.fusion.planning import NOISES, Fused
from boundcheck.engines.tape.instructions import (
    CACHE_LINE,
    INSTRUCTION,
    INSTRUCTION_WORDS,
    LANES,
    MAX_OPERANDS,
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
        self._is_fused = any(isinstance(each, Fused) for each in code)
        homes = sorted(dict.fromkeys(self._homes.values()), key=attrgetter("shape"))
        self._solves = any(home.axis is Axis.SYSTEM for home in homes)
        table = [(*home.shape, self._offset(home)) for home in homes]
        self._table = np.array(table, dtype=np.int64).reshape(-1, len(layout.Home))
        numbers = {home: k for k, home in enumerate(homes)}
        self._rows = {register: numbers[home] for register, home in self._homes.items()}  # of that table
        self._outlines = np.array([self._outline(k) for k in range(len(code))], dtype=np.int64)
        self._work, self._least_pass = ticks.weights_of(code)
        self._hot = self._axes_by_lane([each for body in _innermost_loops(code) for each in body] or code)
        self._all = self._axes_by_lane(code)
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
            own = {arg: tuple(places[self._rows[arg]].tolist()) for arg in fused.args}
            groups = block // LANES if fused.is_random else 1
            order = Order(fused, own, sizes.dimension, groups, native.lanes(), constants(self.code))
            if memory is not None:
                order.expect(steady_registers(self.code), memory)
            linked.machine_code.append(loaded := native.load(native.assembled(writing.source(order)), writing.NAME))
            linked.words[number, Field.DETAIL] = loaded.address
            if not order.relied_on:
                linked.general.add(number)

    def _offset(self, home: Register) -> int:
        return WORD * self.descriptor(home) if home.role is Role.ARRAY else 0

    def _outline(self, k: int) -> list[int]:
        """A row of `layout.Outline`."""
        instruction, code = self.code[k], self.code
        op, target = instruction.op, instruction.target
        if op is Op.CONSTANT:
            (detail,) = struct.unpack("q", struct.pack("d", instruction.detail))
        elif op is Op.PIECE:
            detail = len(list(takewhile(partial(_share_pieces, instruction), code[k + 1 : k + 3])))
        else:
            detail = int(instruction.detail)
        distance = (code.index(target) + 1 - k) * INSTRUCTION if target else 0
        operands = () if isinstance(instruction, Fused) else (instruction.result, *instruction.args)
        homes = [self._rows[each] if each else -1 for each in operands] + [-1] * (MAX_OPERANDS - len(operands))
        return [
            op._value_,
            instruction.axis,
            instruction.is_random,
            op.form is Form.ELEMENTWISE,
            detail,
            distance,
            *homes,
        ]

    def _axes_by_lane(self, code: list[Instruction]) -> list[Axis]:
        """Of the memory that the code touches and that each lane has to itself."""
        homes = {self._homes[register] for each in code for register in each.registers if register.is_random}
        return [home.axis for home in homes if home.role is not Role.ARRAY]

    def _widest_block(self, sizes: Sizes) -> int:
        amounts = ticks.amounts(sizes)
        hot, whole = (WORD * int(amounts[axes].sum()) for axes in (self._hot, self._all))
        most = min(
            max(_HOT_BYTES // max(hot, 1), 2 * LANES if hot < _HOT_BYTES else LANES),
            _BLOCK_BYTES // max(whole, 1),
            _TICKS_BETWEEN_PAUSES // int((self._work @ amounts).max()),
            _WIDEST_BLOCK,
        )
        return block_within(most) if self._is_random else LANES

    def _link(self, sizes: Sizes, block: int) -> Linked:
        (places, size), amounts = self._places(sizes, block), ticks.amounts(sizes)
        words = np.zeros((len(self.code), INSTRUCTION_WORDS), dtype=np.int64)
        layout.write(self._outlines, places, amounts, block, words)
        words[:, Field.WORK] = self._work @ amounts
        words[:, Field.DETAIL] += self._least_pass @ amounts
        return Linked(words, words.ctypes.data, size)

    def _places(self, sizes: Sizes, block: int) -> tuple[np.ndarray, int]:
        """The offset and strides of each register, and the size of memory."""
        if self._solves and sizes.dimension > MAX_SOLVED_DIMENSION:
            raise TooMuchWork(f"hsolve is limited to {MAX_SOLVED_DIMENSION:,} dimensions on a linear model")
        places = np.empty_like(self._table)
        start = -(-WORD * (len(State) + len(Array) * len(self._arrays)) // CACHE_LINE) * CACHE_LINE
        size = layout.place(self._table, ticks.amounts(sizes), block, self._is_fused, start, places)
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

    def settle(registers: Iterable[Register]) -> None:
        for register in registers:
            if register not in homes:
                homes[register] = spare.pop() if register in local and (spare := free[register.shape]) else register

    def release(registers: Iterable[Register], user: Instruction) -> None:
        for register in registers:
            if register in local and last_use.get(register) is user:
                free[register.shape].append(homes[register])
                del last_use[register]

    for instruction in code:
        results = [instruction.result] if instruction.result else []
        settle(instruction.args)
        # An operand that is spent may be overwritten at once only by an instruction that works in place.
        if instruction.op.form is Form.ELEMENTWISE or instruction.op in NOISES:
            release(instruction.args, instruction)
        settle(results)
        release([*instruction.args, *results], instruction)
    return homes


def _share_pieces(first: Instruction, other: Instruction) -> bool:
    """Whether the other looks up the same pieces, in an array that is laid out alike."""
    if other.op is not Op.PIECE or not {first.result, other.result}.isdisjoint(first.args):
        return False
    return other.args[:3] == first.args[:3] and other.args[3].is_random == first.args[3].is_random


def _innermost_loops(code: list[Instruction]) -> list[list[Instruction]]:
    bodies = (code[code.index(head) + 1 : code.index(tail)] for head, tail in loops(code))
    return [body for body in bodies if not loops(body)]
