"""Limits on the two sides of a claim that hold on every run, found by running the program on intervals."""

from boundcheck.engines.outcomes import Ranges
from boundcheck.engines.ranges.statements import Statements
from boundcheck.problems.binding import Binding
from boundcheck.problems.certificate import Case
from boundcheck.program import ir


def ranges(program: ir.Program, case: Case, *, stays_inside: bool = False) -> Ranges:
    """The limits are those of exact arithmetic, so a run in floats may pass them by its rounding.

    `stays_inside` is the caller's word that F is read on the domain alone. Elsewhere a gap can be negative.
    """
    binding = Binding(case, exact=True)
    program = binding.shape.link(program, **({"gap": "gap_inside"} if stays_inside else {}))
    machine = Statements(program, binding)
    machine.run(program.body + program.claim.steps)
    return Ranges(machine.evaluate(program.claim.measured), machine.evaluate(program.claim.bound))
