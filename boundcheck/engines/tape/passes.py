"""Passes that make code faster without changing a bit of its results."""

from collections import defaultdict

from boundcheck.engines.tape.code import Code, Instruction, Register, Role, basic_blocks, loops, uses
from boundcheck.engines.tape.instructions import Form, Op

_MOVABLE = Form.ELEMENTWISE, Form.PURE

# An operation, the place of an operand, and what computed that operand. Its own operands take its place.
_PAIRS = {
    (Op.ADD, 0, Op.MUL): Op.MUL_ADD,
    (Op.MUL_ADD, 2, Op.MUL): Op.COMBINE,
    (Op.MUL_ADD, 0, Op.SUB): Op.AFFINE,
    (Op.SUB, 1, Op.MUL): Op.SUB_MUL,
    (Op.SUB, 0, Op.COMBINE): Op.COMBINE_SUB,
    (Op.SUB_MUL, 1, Op.ADD): Op.SUB_SUM,
    (Op.CLIP, 0, Op.SUB_MUL): Op.SUB_MUL_CLIP,
}
_ABSORBING = {outer for outer, _, _ in _PAIRS}


def without_dead_code(code: Code) -> Code:
    """Seeding counts as dead if nothing draws."""
    writers = defaultdict(list)
    for instruction in code:
        writers[instruction.result].append(instruction)
    pending = [each for each in code if each.op.form not in _MOVABLE and each.op is not Op.SEED]
    live = set(pending)
    while pending:
        for arg in pending.pop().args:
            if arg in writers:
                live.update(needed := writers.pop(arg))
                pending += needed
    return [instruction for instruction in code if instruction in live]


def hoisted(code: Code) -> Code:
    """What is the same on every pass of a loop is computed before it."""
    for head, tail in loops(code):
        first, last = code.index(head), code.index(tail)
        changing = {instruction.result for instruction in code[first : last + 1]}
        before, body = [], []
        for instruction in code[first + 1 : last]:
            result = instruction.result
            is_movable = instruction.op.form in _MOVABLE and result and result.role is Role.TEMPORARY
            if is_movable and instruction.depth == tail.depth and changing.isdisjoint(instruction.args):
                changing.remove(result)
                instruction.depth = head.depth
                before.append(instruction)
            else:
                body.append(instruction)
        code = [*code[:first], *before, head, *body, *code[last:]]
    return code


def paired(code: Code) -> Code:
    """A result that is used once is not stored, where one instruction can do the work of two."""
    counts, absorbed = uses(code), set()
    for block in basic_blocks(code):
        single_use: dict[Register, Instruction] = {}
        for instruction in block:
            while instruction.op in _ABSORBING and (inner := _absorb(instruction, single_use)):
                absorbed.add(inner)
            if (result := instruction.result) and result.role is Role.TEMPORARY and counts[result] == 1:
                single_use[result] = instruction
            elif result and result.role is Role.VARIABLE:
                single_use = {key: known for key, known in single_use.items() if result not in known.args}
    return [instruction for instruction in code if instruction not in absorbed]


def _absorb(outer: Instruction, single_use: dict[Register, Instruction]) -> Instruction | None:
    for args in (outer.args, outer.args[::-1]) if outer.op is Op.ADD else (outer.args,):
        for place, arg in enumerate(args):
            inner = single_use.get(arg)
            if inner and outer.result and arg.shape == outer.result.shape and (outer.op, place, inner.op) in _PAIRS:
                outer.op = _PAIRS[outer.op, place, inner.op]
                outer.args = (*args[:place], *inner.args, *args[place + 1 :])
                return inner
    return None


def coalesced(code: Code) -> Code:
    """A variable's new value is computed in place, where nothing reads the old one afterwards."""
    counts, dropped = uses(code), set()
    for block in basic_blocks(code):
        local_counts = uses(block)
        for copy in block:
            variable = copy.result
            if copy.op is not Op.COPY or not variable or variable.role is not Role.VARIABLE:
                continue
            (value,) = copy.args
            if (
                value.role is not Role.TEMPORARY
                or value.shape != variable.shape
                or counts[value] != local_counts[value]
            ):
                continue
            end = block.index(copy)
            start = next((k for k in range(end) if block[k].result is value), None)
            if start is None:
                continue
            in_place = block[start].op.form is Form.ELEMENTWISE
            if not any(variable in each.args for each in block[start + in_place : end] if each not in dropped):
                block[start].result = variable
                for each in block[start + 1 :]:
                    if value in each.args:
                        each.args = tuple(variable if arg is value else arg for arg in each.args)
                dropped.add(copy)
    return [instruction for instruction in code if instruction not in dropped]
