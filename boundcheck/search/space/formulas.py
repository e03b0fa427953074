"""The numbers of a spec's ranges, assumptions and side conditions, on one instance."""

from fractions import Fraction
from functools import partial

from boundcheck.engines import exact, reference
from boundcheck.errors import Unmet
from boundcheck.memo import by_identity
from boundcheck.problems.certificate import Case, Certificate, Optimum
from boundcheck.problems.instance import Instance
from boundcheck.problems.numbers import Number, Vector, is_finite
from boundcheck.program import ir
from boundcheck.search.space.arithmetic import evaluated
from boundcheck.search.space.on_tape import traced_value


def names_in(*formulas: ir.Formula | None) -> set[str]:
    return {name for formula in formulas if formula for name in _names_of(formula)}


@partial(by_identity, remembered=1024)
def _names_of(formula: ir.Formula) -> set[str]:
    return {node.name for node in ir.walk(*formula.steps, formula.value) if isinstance(node, ir.Input)}


class Scope:
    """Evaluates formulas at `values`: in floats while searching, and with sure limits for what is reported."""

    def __init__(
        self, instance: Instance | None, optimum: Optimum | None, *, is_exact: bool, traced: ir.Program | None = None
    ) -> None:
        """`traced` is the formulas' program, where numbers may be those of a trace."""
        self.instance, self.optimum, self.is_exact, self._traced = instance, optimum, is_exact, traced
        self.values: dict[str, Number | Vector] = {}
        self.nearly_met: list[ir.Formula] = []  # equalities that hold as nearly as floats allow

    def limits(self, formula: ir.Formula) -> tuple[Number, Number]:
        if not self.is_exact:
            value = self.estimate(formula)
            return value, value
        enclosed = exact.enclose(formula, self.instance, self.optimum, self.values)
        if enclosed is None:
            raise Unmet(f"{formula.text} is undefined")
        return enclosed

    def estimate(self, formula: ir.Formula, /, **instead: Number) -> float:
        values = {**self.values, **instead} if instead else self.values
        match formula.value:
            # Most formulas are as plain as this, and a search evaluates several for each trial.
            case ir.Input(name) if isinstance(value := values.get(name), float):
                pass
            case ir.Op("pow", (ir.Input(name), ir.Const(2))) if isinstance(value := values.get(name), float):
                value *= value
            case ir.Const(number) if number.denominator == 1 and abs(number.numerator) < 2**53:
                value = float(number.numerator)
            case _:
                value = None if self.is_exact else evaluated(formula, {**self._of_instance(), **values})
                if value is None and self._traced and self.instance and self.optimum:
                    case = Case(self.instance, Certificate(self.optimum, {}), values)
                    value = traced_value(self._traced, formula, case)
                if value is None:
                    value = reference.value(formula, self.instance, self.optimum, values)
        if not is_finite(value):
            raise Unmet(f"{formula.text} is undefined")
        return value

    def _of_instance(self) -> dict[str, Number | Vector]:
        if not (self.instance and (optimum := self.optimum)):
            return {}
        return {
            ir.W0.name: self.instance.start,
            ir.W_STAR.name: optimum.point,
            ir.F_STAR.name: (optimum.low + optimum.high) / 2,
        }

    def holds(self, condition: ir.Formula) -> bool:
        return (not self.is_exact and condition in self.nearly_met) or self.limits(condition)[0] == 1


def rational_near(value: float, direction: int) -> Fraction:
    """A short rational for a computed float: the one that it evidently stands for, or one just beyond it."""
    for short in (Fraction(f"{value:.6g}"), Fraction(value).limit_denominator(1000)):
        if abs(short - value) <= 1e-14 * abs(value):
            return short
    return Fraction(f"{value + direction * abs(value) * 1e-9:.10g}")
