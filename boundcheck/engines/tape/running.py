"""One call of the kernel, from its memory to its results or its fault."""

import math
import struct
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from boundcheck.engines.tape.cache import kernel
from boundcheck.engines.tape.code import Register
from boundcheck.engines.tape.instructions import INSTRUCTION, LANES, TICKS, WIDE, WORD, Array, Indexed, State, Status
from boundcheck.engines.tape.linking import Linked, Linker, block_within
from boundcheck.engines.tape.lowering import Output
from boundcheck.engines.tape.packing import Packed, aligned
from boundcheck.engines.tape.routine import Routine
from boundcheck.errors import RunError, TooMuchWork
from boundcheck.problems.binding import Sizes
from boundcheck.program import ir

MAX_TABLE_BYTES = 2**28  # of one replicate
_BLOCK_TABLE_BYTES = 2**21  # a block narrows until its tables fit in this
_TICKS_AT_A_TIME = TICKS * 2**26  # of all lanes together: about a tenth of a second
_FIRST_LOOK = 16  # the first pause comes this many times sooner, to see whether the job is worth fusing
_NARROW_BLOCK = 16  # a narrower one is hardly faster
_STATE_WORDS, _OUTPUTS = len(State), len(Output)
_INDEX_FAULTS = Status.DOUBTFUL_INDEX, Status.NOT_WHOLE, Status.OUT_OF_RANGE
(_ONE,) = struct.unpack("q", struct.pack("d", 1))


@dataclass(slots=True)
class Job:
    routine: Routine
    sizes: Sizes
    packed: Packed
    key: int
    first: int
    count: int
    max_work: int
    fuse_after: float  # ticks for each instruction of the plain tape


class Outcome(NamedTuple):
    outputs: np.ndarray  # a row for each `Output`
    steps: int
    work: int
    paths: float


def run(job: Job) -> Outcome:
    return finished(job).outcome()


def table_of(job: Job, name: str) -> tuple[np.ndarray, np.ndarray]:
    """A row for each replicate of the first block, and its weight if it is a path. The other blocks are not run."""
    machine = finished(job, first_block_only=True)
    table, count = machine.tables[job.routine.tables[name]], min(job.count, machine.advance)
    return np.broadcast_to(table, (machine.block, table.shape[1]))[:count], machine.outcome().outputs[Output.WEIGHT]


class _Plan(NamedTuple):
    linker: Linker
    most_lanes: int
    fuse_after: float
    outgrown: tuple[Register, ...] = ()  # a sequence's table of labels, once for each time that it was full


def finished(job: Job, *, first_block_only: bool = False) -> "Machine":
    is_one_by_one = job.routine.control.is_one_by_one
    plan: _Plan | None = _Plan(job.routine.plain, _lanes_to_fill(job), job.fuse_after)
    while plan:
        block = min(plan.linker.widest_block(job.sizes), plan.most_lanes)
        if _is_ripe(job, plan, plan.linker.linked(job.sizes, block)):
            plan = plan._replace(linker=job.routine.fused, most_lanes=_lanes_to_fill(job))
            continue
        advance = 1 if is_one_by_one else block
        own = replace(job, count=min(job.count, advance)) if first_block_only else job
        machine = Machine(own, plan, block, advance)
        plan = machine.run()
    return machine


def _lanes_to_fill(job: Job) -> int:
    return block_within(1 if job.routine.control.is_one_by_one else 2 * job.count - 1)


def _is_ripe(job: Job, plan: _Plan, linked: Linked, to_come: int = 0) -> bool:
    """Whether plain code runs for long enough to be fused."""
    is_hot = linked.ticks_spent + to_come >= plan.fuse_after * len(plan.linker.code)
    return is_hot and plan.linker is job.routine.plain and job.routine.fused is not plan.linker


class Machine:
    def __init__(self, job: Job, plan: _Plan, block: int, advance: int) -> None:
        # A replicate that has a block to itself does the work of all its lanes.
        self.advance, self.ticks = advance, TICKS * advance // block
        self._job, self._plan, self.block, self.linked = job, plan, block, plan.linker.linked(job.sizes, block)
        self.tables: dict[Register, np.ndarray] = {}
        # One allocation holds the machine's memory and then the outputs, which have room for a last partial block.
        memory_words, room = self.linked.memory_bytes // WORD, job.count + block
        self._memory, self.base = aligned(memory_words + _OUTPUTS * room)
        self._floats = self._memory.view(np.float64)
        self.outputs = self._floats[memory_words : memory_words + _OUTPUTS * room].reshape(-1, room)[:, : job.count]
        self._fuel = _TICKS_AT_A_TIME // max(block, _NARROW_BLOCK)
        state = [0] * _STATE_WORDS
        state[State.CODE] = state[State.RESUME] = self.linked.address
        state[State.OUTPUT], state[State.OUTPUT_STRIDE] = self.base + WORD * memory_words, WORD * room
        state[State.KEY] = (job.key + 2**63) % 2**64 - 2**63
        state[State.FIRST], state[State.END], state[State.BLOCK] = job.first, job.first + job.count, block
        state[State.DIMENSION], state[State.MATRIX_ROWS] = job.sizes.dimension, job.sizes.matrix_rows
        state[State.LIMIT], state[State.FUEL], state[State.PATHS] = (
            min(self.ticks * job.max_work, 2**62),
            self._fuel // _FIRST_LOOK,
            _ONE,
        )
        state[State.ADVANCE] = advance
        state += job.packed.descriptors
        self._memory[: len(state)] = state
        self.state = self._memory[:_STATE_WORDS]
        self.first_state = self.state.copy()
        self.first_state[State.FUEL] = self._fuel
        for labels in plan.outgrown:
            self._memory[plan.linker.descriptor(labels) + Array.COLUMNS] += 1

    def run(self) -> _Plan | None:
        """Returns the plan with which to start again, if there is a better one."""
        job, plan, memory = self._job, self._plan, self._memory
        is_plain = plan.linker is job.routine.plain
        while True:
            fuel, status = memory.item(State.FUEL), kernel()(self.base)
            self.linked.ticks_spent += (fuel - memory.item(State.FUEL)) * self.block // LANES
            memory[State.FUEL] = self._fuel
            if status == Status.DONE:
                return None
            if status == Status.NEEDS_CODE:
                plan.linker.compile(self.linked, self._stopped_at(), job.sizes, self.block, self._floats)
            elif status == Status.NEEDS_GENERAL_CODE:
                plan.linker.compile(self.linked, self._stopped_at(), job.sizes, self.block, None)
            elif status == Status.NEEDS_TABLE:
                if (block := self._provide_table()) < self.block:
                    return plan._replace(most_lanes=block)
            elif status == Status.NEEDS_ROOM:
                return plan._replace(outgrown=(*plan.outgrown, plan.linker.code[self._stopped_at()].args[0]))
            elif status in _INDEX_FAULTS and not is_plain:
                return plan._replace(linker=job.routine.plain, fuse_after=math.inf)
            elif status != Status.PAUSED:
                raise self._fault(Status(status))
            elif _is_ripe(job, plan, self.linked, self._ticks_to_come()):
                self.linked.ticks_spent += self._ticks_to_come()
                return plan

    def _ticks_to_come(self) -> int:
        """If the blocks that are left take as long as the longest so far."""
        state = self.state.tolist()
        blocks = (state[State.END] - state[State.FIRST] - 1) // self.advance
        return blocks * max(state[State.WORK], state[State.MOST_WORK]) * self.block // LANES

    def outcome(self) -> Outcome:
        memory, count = self._memory, self._job.count
        outputs = self.outputs.copy()
        if memory.item(State.FIRST) + self.advance < self._job.first + count:
            outputs[:] = outputs[:, :1].copy()
        work = -(-max(memory.item(State.WORK), memory.item(State.MOST_WORK)) // self.ticks)
        steps, paths = max(memory.item(State.STEPS), memory.item(State.MOST_STEPS)), self._floats.item(State.PATHS)
        return Outcome(outputs, steps, work, math.inf if paths > 1 and self._job.routine.control.draws_vary else paths)

    def _provide_table(self) -> int:
        """Returns the widest block that suits the tables, and provides nothing if that is narrower."""
        linker, words = self._plan.linker, int(self._floats[State.CULPRIT])
        table = linker.code[self._stopped_at()].result
        assert table is not None
        lengths = {other: memory.shape[1] for other, memory in self.tables.items()} | {table: words}
        if WORD * sum(lengths.values()) > MAX_TABLE_BYTES:
            raise TooMuchWork(f"the tables of a run need more than {MAX_TABLE_BYTES // 2**20} MB")
        lane_bytes = WORD * sum(length for other, length in lengths.items() if other.is_random)
        # Fused code hides the wait for one pack's rows behind the work of a second.
        least = LANES if linker is self._job.routine.plain or lane_bytes > _BLOCK_TABLE_BYTES else WIDE
        if self.block > least and self.block * lane_bytes > _BLOCK_TABLE_BYTES:
            return max(block_within(_BLOCK_TABLE_BYTES // lane_bytes), least)
        copies = self.block if table.is_random else 1
        memory = self.tables[table] = aligned(copies * words)[0].view(np.float64).reshape(copies, words)
        descriptor = self._memory[linker.descriptor(table) :]
        descriptor[Array.ADDRESS], descriptor[Array.CAPACITY] = memory.ctypes.data, words
        descriptor[Array.LANE_STRIDE] = WORD * words if table.is_random else 0
        return self.block

    def _stopped_at(self) -> int:
        return (self._memory.item(State.RESUME) - self.linked.address) // INSTRUCTION

    def _fault(self, status: Status) -> RunError:
        culprit = self._floats.item(State.CULPRIT)
        match status:
            case Status.TOO_MUCH_WORK:
                return TooMuchWork(f"a run takes more than {self._job.max_work:,} elementary operations")
            case Status.NEVER_ASSIGNED:
                labels = self._plan.linker.code[self._stopped_at()].args[0]
                return RunError(ir.never_assigned(self._job.routine.sequences[labels], int(culprit)))
            case Status.NOT_WHOLE if not math.isfinite(culprit) and self._job.routine.control.follows_run:
                return TooMuchWork(f"a limit of range() or an index is {culprit}")
            case Status.NOT_WHOLE:
                return RunError(f"a limit of range() or an index is {culprit:.12g}, not a whole number")
            case Status.ZERO_STEP:
                return RunError("the step of range() is 0")
            case Status.UNDEFINED_CONDITION:
                return RunError("the condition of a loop or an if statement is undefined")
        stopped = self._stopped_at()
        what, count = Indexed(int(self._plan.linker.code[stopped].detail)), self._floats.item(State.RANGE)
        if what is Indexed.LABEL:
            return TooMuchWork(f"the index {culprit:.15g} of a sequence is too large")
        if what is Indexed.COUNT:
            return RunError(f"randint(n) needs an n from 1 to 10^9, and this is {culprit:.15g}")
        if what is Indexed.TABLE:
            return RunError(f"index {culprit:.15g} is outside a table of {count:.0f} entries")
        return RunError(f"there is no {what.name.lower()} {culprit:.15g}: they run from 0 to {count - 1:.0f}")
