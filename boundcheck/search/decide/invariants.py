"""Tests a spec's invariants, each as a claim of its own. Nothing here bears on the verdict."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from boundcheck.evidence.results import Counterexample
from boundcheck.program import ir
from boundcheck.program.compiler import compile_both
from boundcheck.program.invariant_check import STEPS, loop_of
from boundcheck.search.decide.investigate import investigate
from boundcheck.search.options import Effort, Host, Options
from boundcheck.spec.model import Spec

# An invariant needs no tightness, and a false one nearly always fails within a few steps.
_ONE_LESS: dict[Effort, Effort] = {"quick": "quick", "standard": "quick", "thorough": "standard"}


def remarks_on_invariants(spec: Spec, options: Options, host: Host, proved: Collection[int]) -> Iterator[str]:
    program = compile_both(spec)[1]
    lighter = replace(options, replicates=None, effort=_ONE_LESS[options.effort])
    for number, invariant in enumerate(program.invariants, 1):
        if number in proved:
            continue
        host.progress(1.0, f"testing invariant {number}")
        # Its checks have the same keys as the claim's, so they are not kept.
        result = investigate(replace(spec, invariant=number), lighter, host=host.processors).result
        subject = f"Invariant {number}, `{invariant.text}`,"
        if result.counterexample:
            yield f"{subject} is false {_when(program, number, result.counterexample)}: {_how(result.counterexample)}."
        elif result.verdict in ("inconclusive", "error"):
            yield f"{subject} was neither upheld nor refuted. {result.message}"


def _when(program: ir.Program, number: int, example: Counterexample) -> str:
    steps, loop = int(example.values[STEPS].replace(",", "")), loop_of(program, number)
    when = f"after {steps} step{'s' * (steps > 1)}" if steps else "at entry"
    if loop and isinstance(loop.start, ir.Const):
        return f"at {program.variables[loop.counter].label} = {loop.start.value + steps}, {when}"
    return when if loop or not steps else f"on the occasion number {steps + 1} at which it should hold"


def _how(example: Counterexample) -> str:
    instance = example.instance
    values = ", ".join(f"{name} = {value}" for name, value in example.values.items() if name != STEPS)
    described = [("", instance.function), ("domain ", instance.domain), ("noise ", instance.noise)]
    parts = [f"{label}{text}" for label, text in (*described, ("w0 = ", instance.start), ("", values)) if text]
    setting = " ".join("; ".join(parts).split())
    return f"it gives {example.measured} {example.relation} {example.bound}" + f" for {setting}" * bool(setting)
