"""A formula that asks something of the instance, such as `gap(w0) <= Delta`, as one step of a trace."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from boundcheck.engines.tape import Tape
from boundcheck.engines.tape.batches import Batch
from boundcheck.engines.tape.lowering import Output
from boundcheck.memo import by_identity
from boundcheck.problems.certificate import Case
from boundcheck.problems.tracing import Traced
from boundcheck.program import algebra, ir

_MOST_WORK = 10**5


def traced_value(program: ir.Program, formula: ir.Formula, case: Case) -> Any:
    """None if it reads no number that is traced."""
    tapes = _tapes(program)
    if formula.text not in tapes:
        claim = ir.Claim("sure", formula.steps, formula.value, algebra.ZERO)
        tapes[formula.text] = Tape(replace(program, body=(), claim=claim, returned=(), marked=None))
    batch = Batch(tapes[formula.text], case, {}, all_paths=False, shared=None)
    columns = [k for k, number in enumerate(batch.numbers) if type(number) is Traced]
    if not columns:
        return None
    traced = [batch.numbers[k] for k in columns]
    return traced[0].trace.call(partial(_values, batch, columns), traced)[0]


@by_identity
def _tapes(program: ir.Program) -> dict[str, Tape]:
    return {}


def _values(batch: Batch, columns: list[int], arguments: np.ndarray) -> np.ndarray:
    numbers = np.repeat(batch.usual[None], arguments.shape[1], axis=0)
    numbers[:, columns] = arguments.T
    return batch.run(numbers, 0, 0, 1, _MOST_WORK).outputs[None, :, Output.MEASURED, 0]
