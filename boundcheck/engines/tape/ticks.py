"""The work of a run, in ticks. That of any instruction is a weighted sum of a few amounts, which follow the sizes."""

from functools import lru_cache

import numpy as np

from boundcheck.engines.tape.code import Axis, Code
from boundcheck.engines.tape.fusion.planning import parts_of
from boundcheck.engines.tape.instructions import Form, Op
from boundcheck.problems.binding import Sizes

_DISPATCH = 4
_LARGEST = 2**50
# The amounts. Those before these are the rows of each `Axis`.
_PRODUCT, _SYSTEM, _ROW_ENTRIES, _SPARSE_ROW, _AMOUNTS = range(len(Axis) + 1, len(Axis) + 6)
_AMOUNT_OF = {
    **dict.fromkeys((Op.MULTIPLY, Op.MULTIPLY_BACK), _PRODUCT),
    **dict.fromkeys((Op.SPARSE_DOT, Op.SPARSE_ADD), _ROW_ENTRIES),
    Op.SOLVE: _SYSTEM,
    Op.SPARSE_ROW: _SPARSE_ROW,
}


@lru_cache(256)
def amounts(sizes: Sizes) -> np.ndarray:
    """It gives the rows of a register too, at the index of its axis."""
    d, rows, entries, row_entries = sizes
    found = {
        Axis.NONE: 1,
        Axis.COORDINATES: d,
        Axis.MATRIX_ROWS: rows,
        Axis.GENERATOR: 4,
        Axis.SYSTEM: d * (d + 1),
        _PRODUCT: entries + 2 * rows,
        _SYSTEM: entries**2 // (rows or 1) + d**3 // 3 + 20 * d,
        _ROW_ENTRIES: row_entries,
        _SPARSE_ROW: d // 3 + 2 * row_entries,
    }
    return np.array([min(found.get(k, 0), _LARGEST) for k in range(_AMOUNTS)], dtype=np.int64)


def weights_of(code: Code) -> tuple[np.ndarray, np.ndarray]:
    """For each instruction: those of the basic block that it ends, and of the least pass of the loop that it enters."""
    blocks, passes = np.zeros((2, len(code), _AMOUNTS), dtype=np.int64)
    block, ends = [0] * _AMOUNTS, list[int]()
    for k, instruction in enumerate(code):
        for part in parts_of([instruction]):
            block[Axis.NONE] += _DISPATCH
            block[_AMOUNT_OF.get(part.op) or part.axis] += part.op.ticks
        if instruction.op.form is Form.CONTROL:
            blocks[k], block = block, [0] * _AMOUNTS
            ends.append(k)
    for k in ends:
        if code[k].op is Op.ENTER and (tail := code[k].target):
            passes[k] = blocks[[j for j in ends if k < j <= code.index(tail) and code[j].depth == tail.depth]].sum(0)
    return blocks, passes
