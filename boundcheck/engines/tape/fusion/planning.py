"""Which instructions are fused, which of them share a sweep over the coordinates, and how their vectors lie.

A vector lies across replicates, so a row of data must be transposed on its way in. A loop that reads rows transposes
its vectors instead, once before and once after. In between, row 4t + k of a register holds coordinates 4t to 4t + 3 of
a group's replicate k. The last d mod 4 rows stay as they are.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial

from boundcheck.engines.tape.code import (
    Axis,
    Code,
    Instruction,
    Register,
    Role,
    basic_blocks,
    local_temporaries,
    loops,
    uses,
)
from boundcheck.engines.tape.instructions import Form, Op

Step = Instruction | Code  # several instructions are a sweep

NOISES = Op.ADD_UNIFORM, Op.ADD_NORMAL
_ROW_MOVES = Op.ROW, Op.STORE_ROW
_SUMS = Op.DOT, Op.LENGTH
_MOST_PARTS = 48  # so that no compilation keeps Ctrl-C waiting


@dataclass(eq=False)
class Fused(Instruction):
    """Its arguments are the registers that need memory, whether they are read or written.

    All groups finish a stage before any starts the next, so that the processor overlaps their waits. A `located` row
    is read where it lies, and its register holds only its addresses.
    """

    stages: list[list[Step]] = field(default_factory=list)
    located: set[Register] = field(default_factory=set)
    is_transposed: bool = False

    @property
    def parts(self) -> Code:
        return [part for stage in self.stages for part in flattened(stage)]


def fused(code: Code) -> Code:
    counts, result = uses(code), Code()
    in_loops = {each for head, tail in loops(code) for each in code[code.index(head) + 1 : code.index(tail) + 1]}
    for *block, end in basic_blocks(code):
        # What depends on no draw runs once for a whole block of replicates, so it is fused apart.
        for is_random in (True, False) if end in in_loops else ():
            steps = _gathered(block, partial(_can_fuse, is_random), lambda run, _: len(run) == _MOST_PARTS)
            block = [_merged(step, counts) if isinstance(step, list) else step for step in steps]
        result += *block, end
    for head, tail in reversed(loops(result)):
        _transpose_around(result, result.index(head), result.index(tail) + 1)
    return result


def _can_fuse(is_random: bool, instruction: Instruction) -> bool:
    op, axis = instruction.op, instruction.axis
    if instruction.is_random != is_random or axis is Axis.MATRIX_ROWS:
        return False
    if op is Op.STORE_ROW:
        return is_random  # or else all lanes share the table, and transposed they would change it four times
    if op in _SUMS:
        return axis is Axis.COORDINATES
    return op.form is Form.ELEMENTWISE or op in (*NOISES, Op.ROW, Op.UNIFORM, Op.INDEX, Op.POSITION)


def _gathered(
    code: Code, joins: Callable[[Instruction], bool], must_wait: Callable[[Code, Instruction], bool]
) -> Iterator[Step]:
    """Runs of the instructions that join. Any other moves ahead of the open run if it can, and otherwise ends it."""
    run: Code = []
    for each in code:
        if run and (must_wait(run, each) if joins(each) else any(_conflict(each, other) for other in run)):
            yield run
            run = []
        if joins(each):
            run.append(each)
        else:
            yield each
    if run:
        yield run


def _written(instruction: Instruction) -> set[Register]:
    parts = list(parts_of([instruction]))
    generators = {arg for part in parts for arg in part.args if arg.axis is Axis.GENERATOR}
    return generators | {part.result for part in parts if part.result}


def _conflict(a: Instruction, b: Instruction) -> bool:
    return not (_written(a).isdisjoint(b.registers) and _written(b).isdisjoint(a.registers))


def flattened(steps: list[Step]) -> Code:
    return [part for step in steps for part in (step if isinstance(step, list) else [step])]


def _confined(code: Code, counts: Counter[Register]) -> set[Register]:
    """The temporaries that this code writes, and that no other code reads."""
    here, results = uses(code), (each.result for each in code if each.result)
    return {result for result in results if result.role is Role.TEMPORARY and here[result] == counts[result]}


def _merged(run: Code, counts: Counter[Register]) -> Fused:
    written = {each.result for each in run}
    fixed_rows = {each.result for each in run if each.op is Op.ROW and each.args[0] not in written}
    located = {row for row in _confined(run, counts) if row in fixed_rows and row.axis is Axis.COORDINATES}

    def is_swept(each: Instruction) -> bool:
        return each.axis is Axis.COORDINATES and each.op is not Op.LENGTH and each.result not in located

    stages: list[list[Step]] = []
    for step in _gathered(run, is_swept, _waits_for):
        if isinstance(step, list) or not stages:
            stages.append([])
        stages[-1].append(step)
    fleeting = set[Register]()
    for stage in stages:
        fleeting |= {scalar for scalar in _confined(flattened(stage), counts) if scalar.axis is Axis.NONE}
        fleeting |= _confined(stage[0], counts) if isinstance(stage[0], list) else set()
    in_memory = dict.fromkeys(register for each in run for register in each.registers if register not in fleeting)
    return Fused(Op.FUSED, None, tuple(in_memory), run[0].depth, stages=stages, located=located)


def _waits_for(sweep: Code, instruction: Instruction) -> bool:
    """For a sum, or for the generator, which gives one vector all its draws before the next."""
    awaited = {register for other in sweep for register in _written(other) if register.axis is not Axis.COORDINATES}
    return not awaited.isdisjoint(instruction.args)


def _transpose_around(code: Code, first: int, end: int) -> None:
    """Unless the kernel itself reads a vector in this loop, or noise is drawn for one coordinate after another."""
    on_vectors = [each for each in code[first:end] if any(x.axis is Axis.COORDINATES for x in each.registers)]
    merged = [each for each in on_vectors if isinstance(each, Fused) and not each.is_transposed]
    ops = {part.op for part in parts_of(merged) if part.axis is Axis.COORDINATES}
    if merged != on_vectors or ops.isdisjoint(_ROW_MOVES) or not ops.isdisjoint(NOISES):
        return
    local = local_temporaries(code)
    vectors = dict.fromkeys(
        arg for each in merged for arg in each.args if arg.axis is Axis.COORDINATES and arg.role is not Role.ARRAY
    )
    for each in merged:
        each.is_transposed = True
    for place in end, first:
        code[place:place] = [Instruction(Op.TRANSPOSE, x, (x,), code[first].depth) for x in vectors if x not in local]


def parts_of(code: Iterable[Instruction]) -> Iterator[Instruction]:
    """The instructions of the plain tape that this code stands for."""
    for each in code:
        if isinstance(each, Fused):
            yield from each.parts
        elif each.op is not Op.TRANSPOSE:
            yield each
