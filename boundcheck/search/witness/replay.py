"""Recomputes a stored counterexample from nothing but its file."""

from dataclasses import dataclass, replace

from boundcheck.engines import worst_case
from boundcheck.errors import InputError, OutOfReach, RunError, Unmet
from boundcheck.evidence.bench import Bench
from boundcheck.evidence.checks import exact_check
from boundcheck.evidence.examine import Examined, examine
from boundcheck.evidence.results import Check, Counterexample
from boundcheck.problems.instance import DataModel, Instance
from boundcheck.problems.needs import Needs
from boundcheck.problems.stated import Stated, stated_problem
from boundcheck.program import ir
from boundcheck.program.compiler import compile_spec
from boundcheck.search.effort import BUDGETS
from boundcheck.search.options import Options
from boundcheck.search.space.admission import admit, named_values
from boundcheck.search.space.formulas import Scope
from boundcheck.search.space.parameters import require_in_range
from boundcheck.search.witness import explain
from boundcheck.search.witness.file import Witness
from boundcheck.spec.model import Spec


@dataclass(frozen=True)
class Replay:
    stands: bool
    message: str
    counterexample: Counterexample | None = None
    check: Check | None = None
    examined: Examined | None = None


def require_permission(spec: Spec, allow_python: bool) -> None:
    if spec.implementation and not allow_python:
        cause = f"it runs the Python code {spec.implementation!r}; pass --allow-python if you trust that code"
        raise InputError(cause, spec.path or spec.id)


def replay(witness: Witness, *, allow_python: bool = False) -> Replay:
    spec = witness.spec
    require_permission(spec, allow_python)
    program = compile_spec(spec)
    # A data set travels inside the witness, so its file need not exist here.
    stated = None if spec.data_file else stated_problem(spec, Needs.of(program))
    return replay_against(witness, spec, program, stated, witness.seeds.key, Options().false_alarm)


def replay_against(
    witness: Witness, spec: Spec, program: ir.Program, stated: Stated | None, key: int, alpha: float
) -> Replay:
    """Whether the witness's instance and values break this spec, which need not be the one stored with them."""
    try:
        if stated and not (witness.instance and _is_stated(witness.instance, stated)):
            raise Unmet("it is not the problem that the spec fixes")
        if witness.instance is None:
            return _replay_points(witness, program)
        case = admit(program, witness.instance, witness.values)
        budget, replicate = BUDGETS["thorough"], witness.seeds.replicate
        examined = examine(
            Bench(spec, program),
            case,
            key=key if replicate is None else witness.seeds.key,
            alpha=alpha,
            allowance=BUDGETS["standard"].check,
            close_call=budget.close_call,
            replicate=replicate,
        )
    except Unmet as reason:
        return Replay(False, f"The witness does not meet the spec: {reason}.")
    except (RunError, OutOfReach) as error:
        return Replay(False, f"The witness could not be run: {error}.")
    if examined.check.status != "violated":
        return _gone(examined.check)
    return Replay(
        True, "The counterexample stands.", explain.counterexample(program, examined), examined.check, examined
    )


def _replay_points(witness: Witness, program: ir.Program) -> Replay:
    assert witness.interpolated
    scalar = replace(program, parameters=tuple(p for p in program.parameters if p.kind != "point"))
    scope = Scope(None, None, is_exact=True)
    scope.values.update(named_values(scalar, witness.values))
    for parameter in scalar.parameters:
        require_in_range(parameter, scope)
    values: dict = scope.values
    enclosure = worst_case.verify(program, values, witness.interpolated)
    check = exact_check(program, values, enclosure)
    if check.status != "violated":
        return _gone(check)
    explained = explain.interpolated_counterexample(program, values, witness.interpolated, enclosure)
    return Replay(True, "The counterexample stands.", explained, check)


def _gone(check: Check) -> Replay:
    sides = (
        f": measured {check.measured:.6g}, bound {check.bound:.6g}" if None not in (check.measured, check.bound) else ""
    )
    return Replay(False, f"The witness does not break the claim{sides}.")


def _is_stated(instance: Instance, stated: Stated) -> bool:
    own, other = instance.objective, stated.instance.objective
    if isinstance(own, DataModel) and isinstance(other, DataModel) and own.data.digest == other.data.digest:
        instance = replace(instance, objective=replace(own, data=other.data))
    return (replace(instance, start=stated.instance.start) if stated.free_start else instance) == stated.instance
