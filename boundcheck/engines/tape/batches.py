"""Runs on many instances that differ only in their numbers. All of them meet the same random numbers."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from boundcheck.engines.tape.cache import Kernel, kernel
from boundcheck.engines.tape.code import REPLICATE
from boundcheck.engines.tape.compiled import FloatRows, Floats, FloatSheets, Words, compiled
from boundcheck.engines.tape.instructions import LANES, WORD, Array, State, Status
from boundcheck.engines.tape.linking import block_within
from boundcheck.engines.tape.lowering import Output
from boundcheck.engines.tape.packing import laid_out, packed_from
from boundcheck.engines.tape.routine import Routine
from boundcheck.engines.tape.running import Job, Machine, finished
from boundcheck.engines.tape.sampler import Tape
from boundcheck.errors import RunError
from boundcheck.problems.binding import Binding
from boundcheck.problems.certificate import Case
from boundcheck.problems.numbers import plain


class Outcomes(NamedTuple):
    outputs: np.ndarray  # for each instance, each `Output` and each replicate; NaN if a run failed
    work: np.ndarray  # of one run, for each time that the kernel was started; 0 if it failed
    lanes: int  # of each of those


class Batch:
    """`numbers` are those that the tape reads for the case. A run is given a row of floats in their place.

    The instances take turns, unless `shared` is given. It names the inputs that are the same for all of them, besides
    those of whole numbers. They then run side by side in the lanes, if the program lets them.
    """

    def __init__(
        self, tape: Tape, case: Case, extra: Mapping[str, Any], *, all_paths: bool, shared: Collection[str] | None
    ) -> None:
        binding = Binding(case, {**extra, REPLICATE.name: 0})
        routine = tape.routine(binding, all_paths=all_paths)
        by_lane = None if shared is None else tape.routine_by_lane(binding, _varying(binding, routine) - {*shared})
        self._routine, self._sizes, self.is_by_lane = by_lane or routine, binding.sizes, by_lane is not None
        self.numbers, self._places = laid_out(binding, self._routine.sources, copies_all=True)
        self.usual = np.array([plain(number) for number in self.numbers], dtype=float)
        self._packed = packed_from(self.usual.tolist(), self._places)
        self._fuse_after = math.inf if by_lane else tape.fuse_after

    def run(self, rows: np.ndarray, key: int, first: int, count: int, max_work: int) -> Outcomes:
        job = Job(self._routine, self._sizes, self._packed, key, first, count, max_work, self._fuse_after)
        return self._side_by_side(job, rows) if self.is_by_lane else _in_turn(job, rows)

    def _side_by_side(self, job: Job, rows: np.ndarray) -> Outcomes:
        runs, width = len(rows) * job.count, rows.shape[1]
        block = min(self._routine.plain.widest_block(self._sizes), block_within(max(runs // 2, min(runs, 32))))
        lanes = np.arange(-(-runs // block) * block).clip(max=runs - 1)
        numbers = rows[lanes // job.count]
        packed = packed_from(bytes(WORD * (1 + block) * width), self._places)
        start = packed.memory[0].buffer_info()[0] + WORD * width
        for k, (source, place) in enumerate(zip(self._routine.sources, self._places, strict=True)):
            if self._routine.by_lane[k]:
                assert isinstance(place, int)
                words = {Array.ADDRESS: start + WORD * block * place, Array.LANE_STRIDE: WORD, Array.GAP: block - 1}
                for word, value in words.items():
                    packed.descriptors[k * len(Array) + word] = value
            if source == REPLICATE:
                numbers[:, place] = job.first + lanes % job.count
        # The numbers of a block's first lane, for what all lanes share, and then each number for all its lanes.
        blocks = numbers.reshape(-1, block, width)
        floats = np.hstack([blocks[:, 0], blocks.transpose(0, 2, 1).reshape(len(blocks), -1)])
        outputs, work, _ = _in_turn(replace(job, packed=packed, count=block), floats, True)
        by_run = outputs.transpose(1, 0, 2).reshape(len(Output), -1)[:, :runs]
        return Outcomes(by_run.reshape(len(Output), len(rows), -1).transpose(1, 0, 2), work, block)


def _varying(binding: Binding, routine: Routine) -> frozenset[str]:
    """The inputs that hold floats, which may differ from instance to instance."""

    def has_floats(value: Any) -> bool:
        return any(map(has_floats, value)) if isinstance(value, tuple | list) else isinstance(value, float)

    return frozenset(name for name, _ in routine.sources if has_floats(binding.value(name)))


def _in_turn(job: Job, numbers: np.ndarray, is_by_lane: bool = False) -> Outcomes:
    """Each row of `numbers` takes the place of the job's packed floats."""
    floats, outputs = np.frombuffer(job.packed.memory[0]), np.empty((len(numbers), len(Output), job.count))
    ticks, done = np.zeros(len(numbers), dtype=np.int64), 0
    machine: Machine | None = None
    while done < len(numbers):
        floats[:] = numbers[done]
        try:
            machine = finished(job)
        except RunError:
            outputs[done], done = np.nan, done + 1
            continue
        if is_by_lane and machine.block < job.count:  # its tables have narrowed the block
            return Outcomes(np.full_like(outputs, np.nan), np.zeros(1, dtype=int), job.count)
        own = machine.base, machine.state, machine.first_state, machine.outputs
        done += _repeat(kernel(), *own, floats, numbers[done:], outputs[done:], ticks[done:])
    if not machine:
        return Outcomes(outputs, ticks, job.count)
    machine.linked.ticks_spent += int(ticks.sum()) * -(-job.count // LANES)
    return Outcomes(outputs, -(-ticks // machine.ticks), job.count)


@compiled
def _repeat(
    run: Kernel,
    base: int,
    state: Words,
    first_state: Words,
    own_outputs: FloatRows,
    floats: Floats,
    numbers: FloatRows,
    outputs: FloatSheets,
    ticks: Words,
) -> int:
    """A machine that has run the first row runs the others, until one needs Python. Says how many are done."""
    for row in range(len(numbers)):
        if row:
            for k in range(len(floats)):
                floats[k] = numbers[row, k]
            # A run reads no register that it has not written, so only the state has to be set back.
            for k in range(len(state)):
                state[k] = first_state[k]
            if run(base) != Status.DONE.value:
                return row
        # The kernel stops after one block if a run has drawn nothing.
        is_constant = state[State.FIRST.value] + state[State.ADVANCE.value] < state[State.END.value]
        for output in range(len(own_outputs)):
            for k in range(own_outputs.shape[1]):
                outputs[row, output, k] = own_outputs[output, 0 if is_constant else k]
        ticks[row] = max(state[State.WORK.value], state[State.MOST_WORK.value])
        if 2 * ticks[row] > first_state[State.FUEL.value]:  # the next would pause, and have to start again
            return row + 1
    return len(numbers)
