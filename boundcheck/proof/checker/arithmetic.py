"""The value of an expression as a form. Whatever may be undefined, or is not listed here, is declined."""

from abc import ABC, abstractmethod

from boundcheck.errors import OutOfReach
from boundcheck.program import ir
from boundcheck.proof.checker.forms import Fact, Form
from boundcheck.proof.checker.problem import Problem
from boundcheck.proof.checker.ratios import ONE, ZERO, Ratio
from boundcheck.proof.checker.region import NEGATIVE, NONNEGATIVE
from boundcheck.proof.checker.symbols import Symbols

_SPELLINGS = {"total": "sum", "largest": "max", "entry": "an entry of a vector", "bernoulli": "uniform"}


class Arithmetic(ABC):
    symbols: Symbols
    problem: Problem
    inputs: dict[str, Form]
    env: dict[str, Form | str | None]  # a string is the name of a draw, and None is undefined
    roots: dict[Form, Form]
    choices: list[tuple[Form, bool]]  # each form on which the run has split, and whether it is non-negative
    label = "x"  # of the variable being assigned
    splits_runs = False  # whether min, max and abs of a run's values split into cases

    @abstractmethod
    def choose(self) -> bool:
        """One of two cases. The run is repeated for the other."""

    @abstractmethod
    def oblige(self, name: str, goal: Form, *, in_mean: bool = False, strict: bool = False) -> None:
        """The proof must show that goal ≥ 0."""

    def static(self, expr: ir.Expr) -> Ratio:
        return _static(self.form(expr))

    def form(self, expr: ir.Expr) -> Form:
        if isinstance(value := self.value(expr), str):
            raise OutOfReach("the index of a term is used as a number")
        return value

    def value(self, expr: ir.Expr) -> Form | str:
        match expr:
            case ir.Const(number):
                return Form.of(number)
            case ir.Input(name) if name in self.inputs:
                return self.inputs[name]
            case ir.Var(name) if (held := self.env.get(name)) is not None:
                return held
            case ir.Var(name) | ir.Input(name):
                raise OutOfReach(f"`{name.partition('.')[0] or 'a min or max'}` has no value if a loop makes no pass")
            case ir.Op("sample"):
                return self.problem.draw()
            case ir.Op("select", (condition, then, otherwise)):
                return self.value(then if self.holds(condition) else otherwise)
            case ir.Op("lt" | "le" | "eq" | "ne" | "and" | "or" | "not"):
                return Form.of(int(self.holds(expr)))
            case ir.Op("term_value" | "term_grad" as name, (point, index)):
                at, draw = self.form(point), self.value(index)
                if not isinstance(draw, str):
                    raise OutOfReach("a term is chosen otherwise than by sample() in the same pass")
                term = self.problem.term(at, draw)
                return term.value if name == "term_value" else term.gradient
            case ir.Op(name, args):
                return self._operation(name, [self.form(arg) for arg in args], [arg.type for arg in args])
        raise OutOfReach("the prover does not read tables")

    def _operation(self, name: str, args: list[Form], types: list[ir.Type]) -> Form:
        symbols, vectors = self.symbols, [kind is ir.Type.VECTOR for kind in types]
        match name, args:
            case "neg", [a]:
                return -a
            case "add" | "sub", [a, b] if vectors[0] == vectors[1] or not args[vectors.index(False)].terms:
                return a + b if name == "add" else a - b
            case "mul", [a, b] if not all(vectors):
                return a * b if not any(vectors) else args[vectors.index(True)] * _static(args[vectors.index(False)])
            case "div", [a, b] if not vectors[1]:
                return a * symbols.quotient(ONE, _static(b))
            case "fill", [a] if not a.terms:
                return a
            case "dot", [a, b]:
                return a * b
            case "norm2", [a]:
                return a.square()
            case "gap", [a]:
                return self.problem.gap(a)
            case "grad", [a]:
                return self.problem.sample(a).gradient
            case "oracle", [a]:
                return self.problem.term(a, self.problem.draw()).gradient
            case "project", [a]:
                return self.problem.prox(a, ZERO, self.label)
            case "prox", [a, step]:
                return self.problem.prox(a, _static(step), self.label)
        if any(vectors) and name in ir.ELEMENTWISE:
            raise OutOfReach("a formula works on the entries of a vector")
        match name, args:
            case "min" | "max", [a, b]:
                return self._larger(a, b) if name == "max" else -self._larger(-a, -b)
            case "abs", [a]:
                return self._larger(a, -a)
            case "sqrt", [a] if a.static is None:
                return self._root(a)
            case "pow", [a, b] if a.static is None and b == Form.of(2):
                return a.square()
            case "pow", [a, b]:
                return Form.of(symbols.power(_static(a), _static(b)))
            case "sqrt" | "log" | "exp" | "floor", [a]:
                return Form.of(getattr(symbols, name)(_static(a)))
            case "ceil", [a]:
                return Form.of(-symbols.floor(-_static(a)))
        spelled = "ones" if name == "fill" else _SPELLINGS.get(name, name.removeprefix("term_"))
        raise OutOfReach(f"the prover knows no inequality for {spelled if ' ' in spelled else f'{spelled}()'}")

    def holds(self, condition: ir.Expr) -> bool:
        match condition:
            case ir.Op("not", (a,)):
                return not self.holds(a)
            case ir.Op("and", (a, b)):
                return self.holds(a) and self.holds(b)
            case ir.Op("or", (a, b)):
                return self.holds(a) or self.holds(b)
            case ir.Op("lt" | "le" | "eq" | "ne" as name, (a, b)):
                excess = self.form(a) - self.form(b)
            case _:
                name, excess = "ne", self.form(condition)
        if name in ("lt", "le"):
            return self.is_nonnegative(-excess) if name == "le" else not self.is_nonnegative(excess)
        return (self.is_nonnegative(excess) and self.is_nonnegative(-excess)) == (name == "eq")

    def is_nonnegative(self, form: Form) -> bool:
        """Splits into two cases, unless the ranges decide it."""
        if form in (earlier := dict(self.choices)):
            return earlier[form]
        if (ratio := form.static) is None:
            answer, self.problem.is_case = self.choose(), True
            self.problem.known.append(Fact("this case", (), form if answer else -form))
        elif (signs := self.symbols.region.signs(ratio)) <= NONNEGATIVE or signs == NEGATIVE:
            return signs <= NONNEGATIVE
        else:
            answer = self.choose()
            self.symbols.assume(ratio if answer else -ratio, strict=not answer)
        self.choices.append((form, answer))
        return answer

    def _larger(self, a: Form, b: Form) -> Form:
        if self.splits_runs or (a - b).static is not None:
            return a if self.is_nonnegative(a - b) else b
        larger = self.problem.number("larger", a.draws | b.draws)
        self.problem.known += [Fact("a maximum", (), larger - side) for side in (a, b)]
        return larger

    def without_roots(self, sides: list[Form]) -> list[Form]:
        """Non-negative numbers compare as their squares do, so a‖x‖ ≤ b‖y‖ can be read as a²‖x‖² ≤ b²‖y‖²."""
        squares = {monomial: square for square, root in self.roots.items() for monomial in root.terms}
        squares[()] = Form.of(ONE)
        terms = [term for side in sides if len(side.terms) == 1 for term in side.terms.items()]
        is_plain = all(m in squares and self.symbols.region.shows(weight, NONNEGATIVE) for m, weight in terms)
        if len(terms) == 2 and is_plain and any(m for m, _ in terms):
            return [squares[monomial] * weight**2 for monomial, weight in terms]
        return sides

    def _root(self, square: Form) -> Form:
        if square not in self.roots:
            self.oblige(f"root {len(self.roots) + 1} is defined", square)
            self.roots[square] = root = self.problem.number("r", square.draws)
            about = tuple(atom.name for atom in root.atoms)
            self.problem.known.append(Fact("a root's square", about, root.square() - square, is_equality=True))
            self.problem.known.append(Fact("a root's sign", about, root))
        return self.roots[square]


def _static(form: Form) -> Ratio:
    if form.static is None:
        raise OutOfReach("a step, a divisor or a power depends on the function or on the draws")
    return form.static
