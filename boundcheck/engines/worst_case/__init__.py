"""The worst case of a linear first-order method over a whole class of functions, as a semidefinite program.

`trace` runs the program on unknown gradients and values, and `draws` adds noise. `ratio` maximises the claim over those
that some function of the class can have, `rounding` turns a maximiser into rationals, and `interpolated` proves it
without a solver.
"""

from boundcheck.engines.worst_case.draws import Draws
from boundcheck.engines.worst_case.interpolated import Interpolated, Run, run_of, verify
from boundcheck.engines.worst_case.ratio import WorstCase, solve, work
from boundcheck.engines.worst_case.reach import NOISY, why_not
from boundcheck.engines.worst_case.rounding import counterexample, hard_samples

__all__ = [
    "NOISY",
    "Draws",
    "Interpolated",
    "Run",
    "WorstCase",
    "counterexample",
    "hard_samples",
    "run_of",
    "solve",
    "verify",
    "why_not",
    "work",
]
