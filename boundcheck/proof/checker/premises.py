"""What holds before the algorithm starts: the ranges, the assumptions and the side conditions.

To leave out a premise is always safe, so one that the prover cannot read is passed over.
"""

from abc import abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import product

from boundcheck.errors import OutOfReach
from boundcheck.program import ir
from boundcheck.proof.checker.arithmetic import Arithmetic
from boundcheck.proof.checker.facts import SMOOTH, STRONG
from boundcheck.proof.checker.forms import Fact, Form
from boundcheck.proof.checker.problem import Class, Given, Problem
from boundcheck.proof.checker.ratios import ZERO, Ratio
from boundcheck.proof.checker.region import NONNEGATIVE
from boundcheck.proof.checker.symbols import Impossible
from boundcheck.spec.assumptions import KINDS, Side

# The assumptions that change what the program's operations mean. Any other only narrows the class of problems.
_DOMAINS, _PENALTIES = ("constrained", "diameter"), ("composite", "ridge")
# An assumption that is in neither list might do either, so a spec that has one is declined.
_NARROWING = """convex strongly_convex smooth smooth_at_optimum lipschitz quadratic dimension differentiable
lipschitz_hessian polyak_lojasiewicz expansive_gradient start_within bounded_oracle second_moment variance
variance_at_optimum finite_sum each_convex each_strongly_convex each_smooth each_nonnegative least_squares logistic
lipschitz_loss bounded_inputs fourth_moment kurtosis residual_covariance residual_norm independent_noise hessian_ratio
weighted_kurtosis bounded_residual"""


class Premises(Arithmetic):
    @abstractmethod
    def run(self, block: ir.Block) -> None:
        """Executes statements."""

    def set_up(self, program: ir.Program, fixed: Mapping[str, Fraction]) -> None:
        for assumed in program.assumptions:
            if assumed.name not in (*_DOMAINS, *_PENALTIES, *_NARROWING.split()):
                raise OutOfReach(f"the prover does not know the assumption {assumed.text}")
        scalars = [parameter for parameter in program.parameters if parameter.kind != "point"]
        if unknown := set(fixed) - {*program.symbols, *(parameter.name for parameter in scalars)}:
            raise OutOfReach(f"the spec has no number called {min(unknown)}")
        # A symbol is bounded in terms of older ones, so mu comes after L.
        lower = (a.args[-1].value for a in program.assumptions if a.args and KINDS[a.name].side is Side.LOWER)
        late = {node.name for node in ir.walk(*lower) if isinstance(node, ir.Input)}
        for name in sorted(program.symbols, key=lambda name: name in late):
            self.symbols.assume(self._declare(name, ZERO, fixed, integer=False), strict=True)
        for parameter in scalars:
            low, high = self._number(parameter.low), self._number(parameter.high)
            value = self._declare(parameter.name, low, fixed, integer=parameter.kind == "integer")
            if low is not None:
                self.symbols.assume(value - low, strict=parameter.low_open)
            if high is not None:
                self.symbols.assume(high - value, strict=parameter.high_open)
        for condition in program.conditions:
            if _is_about_numbers(condition):
                self._assume(condition)
        self.problem = problem = Problem(self._class(program), self.symbols)
        self.inputs |= {"w0": problem.start, "w_star": problem.optimum, "F_star": problem.level}
        points = [parameter.name for parameter in program.parameters if parameter.kind == "point"]
        self.inputs |= {name: problem.vector(name, inside=True) for name in points}
        for name in ("w_star", "w0", *points):
            problem.sample(self.inputs[name])
        for condition in program.conditions:
            if not _is_about_numbers(condition):
                self._assume(condition)

    def _declare(self, name: str, low: Ratio | None, fixed: Mapping[str, Fraction], *, integer: bool) -> Ratio:
        if name in fixed and integer and fixed[name].denominator != 1:
            raise Impossible
        value = Ratio.of(fixed[name]) if name in fixed else self.symbols.declare(name, low, integer=integer)
        self.inputs[name] = Form.of(value)
        return value

    def _number(self, formula: ir.Formula | None) -> Ratio | None:
        if formula and _is_about_numbers(formula) and self._is_straight(formula):
            with suppress(OutOfReach):
                self.run(formula.steps)
                return self.static(formula.value)
        return None

    def _is_straight(self, formula: ir.Formula) -> bool:
        return not any(isinstance(node, ir.For | ir.While) for node in ir.walk(*formula.steps))

    def _assume(self, condition: ir.Formula) -> None:
        with suppress(OutOfReach):
            if self._is_straight(condition):
                self.run(condition.steps)
                self._assume_true(condition.value)

    def _assume_true(self, condition: ir.Expr) -> None:
        match condition:
            case ir.Op("and", parts):
                for part in parts:
                    self._assume_true(part)
            case ir.Op("lt" | "le" | "eq" as name, (a, b)):
                slack = self.form(b) - self.form(a)
                if slack.static is None:
                    self.problem.known.append(Fact("a side condition", (), slack, is_equality=name == "eq"))
                else:
                    self.symbols.assume(slack.static, strict=name == "lt")
                    self.symbols.assume(-slack.static if name == "eq" else ZERO)
            case _ if not self.holds(condition):
                raise Impossible

    def _class(self, program: ir.Program) -> Class:
        names = [assumed.name for assumed in program.assumptions]
        constrained = any(name in _DOMAINS for name in names)
        assumed: dict[str, list[Given]] = {}
        for assumption in program.assumptions:
            constant = self._number(assumption.args[-1]) if assumption.args else ZERO
            if constant is not None and self.symbols.region.shows(constant, NONNEGATIVE):
                given = Given(constant, assumption.everywhere or not constrained)
                assumed.setdefault(assumption.name, []).append(given)
        if "ridge" in names and ("ridge" not in assumed or sum(name in _PENALTIES for name in names) > 1):
            raise OutOfReach("the prover needs one penalty, with a weight that is a non-negative number")
        ridge = assumed["ridge"][0].constant if "ridge" in names else ZERO
        kind = Class(assumed, constrained, "composite" in names, ridge, program.needs_minimiser)
        for low, high in product(kind.given(*STRONG), kind.given(*SMOOTH, "smooth_at_optimum")):
            if not constrained:
                self.symbols.assume(high.constant - low.constant)
            elif not self.is_nonnegative(Form.of(high.constant - low.constant)):
                return replace(kind, is_one_point=True)
        # 2·mu·gap ≤ ‖∇F‖² ≤ 2·L·gap on all of ℝᵈ, so with mu > L the gap is 0 everywhere.
        for low, high in product(kind.given("polyak_lojasiewicz"), kind.given(*SMOOTH)):
            if not (constrained or kind.has_penalty or self.is_nonnegative(Form.of(high.constant - low.constant))):
                return replace(kind, is_flat=True)
        return kind


def _is_about_numbers(formula: ir.Formula) -> bool:
    nodes = list(ir.walk(*formula.steps, formula.value))
    return ir.F_STAR not in nodes and all(getattr(node, "type", None) is not ir.Type.VECTOR for node in nodes)
