"""A straight line of arithmetic, run by the kernel with other inputs in each lane."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from boundcheck.engines.tape.cache import kernel
from boundcheck.engines.tape.instructions import (
    INSTRUCTION,
    INSTRUCTION_WORDS,
    LANES,
    PACK,
    WIDE,
    WORD,
    Field,
    Op,
    State,
)
from boundcheck.engines.tape.packing import aligned

_CODES = {op.name.lower(): op.value for op in Op}
_STATE_WORDS = -(-len(State) // LANES) * LANES

Step = tuple[str, int, int, int, int]  # an elementwise operation, its result and three operands
Call = tuple[int, Callable[[np.ndarray], np.ndarray], list[int], list[int]]  # after so many steps: from rows, to rows


class StraightLine:
    """An operand from 0 up is one of the `rows`, and one from −1 down is one of the constants."""

    def __init__(
        self, steps: Sequence[Step], calls: Sequence[Call], constants: Sequence[float], rows: int, lanes: int
    ) -> None:
        end = _STATE_WORDS + LANES * len(constants)
        first_row = -(-end // WIDE) * WIDE
        self._memory = aligned(first_row + rows * lanes, is_cleared=False)[0].view(np.float64)
        self._state = self._memory[:_STATE_WORDS].view(np.int64)
        self._state[:], self._memory[State.PATHS] = 0, 1
        self._memory[_STATE_WORDS:end].reshape(-1, LANES)[:] = np.array(constants)[:, None]
        self.rows = self._memory[first_row:].reshape(rows, lanes)
        self._calls, self._constants, self._base = calls, constants, self._memory.ctypes.data
        # The kernel stops before each call, and at the end.
        stops = np.array([*(call[0] for call in calls), len(steps)])
        self._words = np.zeros((len(steps) + len(stops), INSTRUCTION_WORDS), dtype=np.int64)
        self._words[:, Field.OP] = Op.FINISH.value
        self._starts = [0, *(stops + np.arange(len(stops)) + 1).tolist()]
        self._address = self._words.ctypes.data
        if steps:
            names, *columns = zip(*steps, strict=True)
            nodes, at = np.array(columns), np.arange(len(steps))
            at += np.searchsorted(stops, at, side="right")
            self._words[at, Field.OP] = [_CODES[name] for name in names]
            self._words[at, Field.ROWS], self._words[at, Field.GROUPS] = 1, lanes // LANES
            offsets = WORD * np.where(nodes < 0, _STATE_WORDS - LANES * (nodes + 1), first_row + lanes * nodes)
            self._words[at, Field.OPERANDS : Field.OPERANDS + 12 : 3] = offsets.T
            self._words[at, Field.OPERANDS + 2 : Field.OPERANDS + 12 : 3] = PACK * (nodes.T >= 0)

    def run(self) -> None:
        """Fills in the other rows, once those of the inputs are set."""
        for start, call in zip(self._starts, [*self._calls, None], strict=False):
            self._state[State.RESUME] = self._address + INSTRUCTION * start
            kernel()(self._base)
            if call:
                _, function, arguments, results = call
                self.rows[results] = function(np.array([self._row(node) for node in arguments]))

    def _row(self, node: int) -> Any:
        return self.rows[node] if node >= 0 else np.full(self.rows.shape[1], self._constants[-1 - node])
