"""The Monte Carlo engine: one compiled kernel interprets a tape of instructions over a block of replicates.

A program is lowered (`lowering`) for each shape of instance, optimised (`passes`, `lazy`), laid out for its sizes
(`linking`) and run (`running`) on the case's numbers (`packing`). Loops that run long get machine code of their own
(`fusion`).
"""

from boundcheck.engines.tape.cache import warm_up
from boundcheck.engines.tape.sampler import Tape

__all__ = ["Tape", "warm_up"]
