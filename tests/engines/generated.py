"""Hypothesis strategies for programs that use every operation, and for cases of every family."""

import random
from dataclasses import astuple, fields, is_dataclass, replace
from fractions import Fraction

import numpy as np
from hypothesis import strategies as st
from scipy.sparse import csr_array

from boundcheck.problems import instance as plain
from boundcheck.problems.certificate import Case, Certificate, Optimum
from boundcheck.problems.dataset import Dataset
from boundcheck.program import ir
from boundcheck.program.levels import with_levels

S, V = ir.Type.SCALAR, ir.Type.VECTOR
FAMILIES = "quadratic", "piecewise", "max_affine", "gaussian", "linear", "dense", "sparse"
NOISES = None, "atoms", "two_point", "uniform", "gaussian"
LOSSES = "square", "logistic", "hinge"
_TO_SCALAR = {"dot", "norm2", "total", "largest", "entry", "gap", "term_value"}
_TO_VECTOR = {"unit", "fill", "features"}


def op(name, *args):
    args = tuple(ir.Const(Fraction(arg)) if isinstance(arg, int | float) else arg for arg in args)
    is_vector = name in _TO_VECTOR or (name not in _TO_SCALAR and any(arg.type is V for arg in args))
    return ir.Op(name, args, V if is_vector else S)


def number(value):
    return ir.Const(Fraction(value))


def repeat(times, *body, counter="t"):
    return ir.For(counter, number(0), times if isinstance(times, ir.Expr) else number(times), number(1), body)


def program_from(body, measured, bound=None, margin=None):
    """Each variable gets the type and the level of what is assigned to it."""
    variables = {}
    for node in ir.walk(*body):
        if isinstance(node, ir.For):
            variables[node.counter] = ir.Variable(S, ir.Level.STATIC, node.counter)
        elif isinstance(node, ir.Assign):
            variables[node.name] = ir.Variable(node.value.type, ir.Level.STATIC, node.name)
        elif isinstance(node, ir.Store):
            variables[node.table] = ir.Variable(node.value.type, ir.Level.STATIC, node.table, is_table=True)
    program = ir.Program(tuple(body), ir.Claim("sure", (), measured, bound or number(1), margin=margin), variables)
    for _ in range(len(variables)):
        for node in ir.walk(*body):
            if isinstance(node, ir.Assign | ir.Store):
                name, parts = (
                    (node.name, [node.value]) if isinstance(node, ir.Assign) else (node.table, [node.index, node.value])
                )
                variables[name] = replace(variables[name], level=max(variables[name].level, *map(program.level, parts)))
    return program


def case_from(seed, family, *, d=3, n=3, loss="square", ridge=0.3, domain=None, noise=None, penalty=False, values=()):
    """Its numbers are generic, so that no run lands on a kink. The engines need not agree with its certificate."""
    rng = random.Random(seed)

    def vector(size=d, low=-1.0, high=1.0):
        return tuple(rng.uniform(low, high) for _ in range(size))

    def chances(size):
        weights = vector(size, 0.1) if rng.random() < 0.5 else (1,) * size
        return tuple(Fraction(weight) / sum(map(Fraction, weights)) for weight in weights)

    anchor, weights = vector(), chances(n)
    labels = vector(n) if loss == "square" else tuple(rng.choice((-1, 1)) for _ in range(n))
    if family in ("quadratic", "piecewise"):
        knots = tuple(tuple(sorted(vector(rng.randrange(4) * (family == "piecewise")))) for _ in range(d))
        curvatures, slopes = (
            tuple(tuple(vector(len(k) + 1, low) for k in knots) for _ in range(n)) for low in (0.2, -1)
        )
        objective = plain.Piecewise(anchor, knots, curvatures, slopes, vector(n), weights)
    elif family == "max_affine":
        slopes = tuple(tuple(vector() for _ in range(3)) for _ in range(n))
        objective = plain.MaxAffine(anchor, slopes, tuple(vector(3) for _ in range(n)), (), ridge, weights)
    elif family == "gaussian":
        objective = plain.GaussianModel(anchor, vector(low=0.3), 0.5)
    elif family == "linear":
        objective = plain.LinearModel(tuple(vector() for _ in range(n)), labels, weights, loss, ridge)
    else:
        rows = np.array([vector() for _ in range(n)])
        if family == "sparse":
            rows = csr_array(rows * (np.array([vector() for _ in range(n)]) > 0))
        objective = plain.DataModel(Dataset("test", rows, np.array(labels, dtype=float)), loss, ridge)
    domains = {"box": plain.Box(vector(high=-0.2), vector(low=0.2)), "ball": plain.Ball(vector(), 0.8), None: None}
    noises = {
        "atoms": plain.Atoms((vector(), vector(), vector()), chances(3)),
        "two_point": plain.TwoPoint(2),
        None: None,
    }
    instance = plain.Instance(
        objective,
        vector(),
        domains[domain],
        noises[noise] if noise in noises else plain.Spread(vector(low=0), noise),
        plain.Penalty(0 if domain == "ball" else 0.2, Fraction(1, 3)) if penalty else plain.Penalty(),
        Fraction(1, 7),
    )
    return Case(instance, Certificate(Optimum(anchor, 0, 0.25, 0.5), {}), {"T": 3, "x": vector(), **dict(values)})


def with_round_numbers(case, seed):
    """Many of its floats become 0, 1 or 2, as in an instance that a person writes."""
    rng = random.Random(seed)

    def rounded(part):
        if isinstance(part, tuple):
            is_level = part and isinstance(part[0], float) and rng.random() < 0.3
            return (rounded(part[0]),) * len(part) if is_level else tuple(map(rounded, part))
        if is_dataclass(part) and not isinstance(part, Dataset):
            kept = "knots", "weights", "labels"
            return replace(part, **{f.name: rounded(getattr(part, f.name)) for f in fields(part) if f.name not in kept})
        return rng.choice([part, 0.0 * part, 0.0, 1.0, 2.0]) if isinstance(part, float) else part

    return replace(case, instance=rounded(case.instance), values={k: rounded(v) for k, v in case.values.items()})


def bits(samples):
    """To compare results by. Zeros of either sign differ, and all NaNs are alike."""
    return repr([part.tolist() if isinstance(part, np.ndarray) else part for part in astuple(samples)])


@st.composite
def cases(draw, noises=NOISES, families=FAMILIES, dimensions=(1, 2, 3, 6)):
    return case_from(
        draw(st.integers(0, 10**6)),
        draw(st.sampled_from(families)),
        d=draw(st.sampled_from(dimensions)),
        n=draw(st.sampled_from([1, 2, 3, 40])),
        loss=draw(st.sampled_from(LOSSES)),
        ridge=draw(st.sampled_from([0.3, 0])),
        domain=draw(st.sampled_from([None, "box", "ball"])),
        noise=draw(st.sampled_from(noises)),
        penalty=draw(st.booleans()),
    )


class _Writer:
    """Roots, logarithms and divisors get safe arguments, so that few runs are undefined."""

    def __init__(self, rng, objective, follows_run):
        self.rng, self.counters, self.follows_run = rng, [], follows_run
        self.has_features = objective.family in ("linear", "data", "gaussian")
        self.has_inverse = bool(getattr(objective, "ridge", 1))

    def one_of(self, *makers):
        return self.rng.choice(makers)()

    def positive(self, kind, depth):
        return op("add", op("abs", self.value(kind, depth)), 0.5)

    def value(self, kind, depth):
        rng = self.rng
        if depth <= 0 or rng.random() < 0.15:
            inputs = [ir.F_STAR, number(0.7), number(1), *self.counters] if kind is S else [ir.W_STAR, ir.Input("x", V)]
            return rng.choice([*inputs, *[ir.Var(name, kind) for name in ("abc" if kind is S else "uvw")] * 2])
        depth -= 1

        def same():
            return self.value(kind, depth)

        def either():
            return self.value(rng.choice([S, kind]), depth)

        return self.one_of(
            *[lambda: op(rng.choice(["add", "sub", "mul"]), *rng.sample([same(), either()], 2))] * 5,
            lambda: op(rng.choice(["min", "max"]), same(), either()),
            lambda: op("div", same(), self.positive(rng.choice([S, kind]), depth)),
            lambda: op(rng.choice(["sqrt", "log"]), self.positive(kind, depth)),
            lambda: op("pow", self.positive(kind, depth), rng.choice([2, 0.5, -1.5])),
            lambda: op("exp", op("neg", op("abs", same()))),
            lambda: op(rng.choice(["floor", "ceil"]), op("add", same(), 0.123)),
            lambda: op("select", self.condition(depth), same(), same()),
            lambda: ir.Load("y" if kind is S else "z", self.slot(), kind),
            *[lambda: self.scalar_query(depth) if kind is S else self.vector_query(depth)] * 6,
        )

    def condition(self, depth):
        def comparison():
            return op(
                self.rng.choice(["lt", "le", "eq", "ne"]), op("add", self.value(S, depth), 0.123), self.value(S, 0)
            )

        return self.one_of(
            comparison,
            lambda: op(self.rng.choice(["and", "or"]), comparison(), op("not", comparison())),
            lambda: op("bernoulli", 0.4),
        )

    def slot(self):
        return self.rng.choice([number(0), number(1), op("bernoulli", 0.5)])

    def term(self):
        return self.rng.choice([op("sample"), ir.Var("i", S), number(0)])

    def scalar_query(self, depth):
        x = self.value(V, depth)
        return self.one_of(
            lambda: op(self.rng.choice(["norm2", "total", "largest", "gap"]), x),
            lambda: op("dot", x, self.value(V, depth)),
            lambda: op("entry", x, 0),
            lambda: op("term_value", x, self.term()),
            lambda: op(self.rng.choice(["uniform", "normal"])),
        )

    def vector_query(self, depth):
        x = self.value(V, depth)
        return self.one_of(
            *[lambda: op(self.rng.choice(["grad", "oracle", "project"]), x)] * 3,
            lambda: op("hsolve" if self.has_inverse and self.rng.random() < 0.5 else "hvp", x, self.value(V, depth)),
            lambda: op("prox", x, self.positive(S, depth)),
            lambda: op("term_grad", x, self.term()),
            lambda: op("term_hvp", x, self.value(V, depth), self.term()),
            lambda: op("features", self.term()) if self.has_features else op("unit", 0),
            lambda: op("fill", self.value(S, depth)),
        )

    def tamed(self, kind):
        value = self.value(kind, self.rng.randrange(4))
        return op("max", op("min", value, 9.5), -9.5) if len(list(ir.walk(value))) > 4 else value

    def block(self, depth):
        return tuple(part for _ in range(self.rng.randint(1, 4)) for part in self.statement(depth))

    def statement(self, depth):
        rng, name = self.rng, f"t{depth}"
        counter = ir.Var(name, S)
        choice = rng.choice(["vector", "vector", "scalar", "store", "term", *["for", "while", "if"] * (depth > 0)])
        if choice in ("vector", "scalar"):
            kind = V if choice == "vector" else S
            return [ir.Assign(rng.choice("uvw" if kind is V else "abc"), self.tamed(kind))]
        if choice == "store":
            kind = rng.choice([S, V])
            return [ir.Store("y" if kind is S else "z", self.slot(), self.tamed(kind))]
        if choice == "term":
            return [ir.Assign("i", op("sample"))]
        if choice == "if":
            condition = op("lt", rng.choice([*self.counters, ir.Input("T", S)]), rng.choice([1, 4]))
            branches = self.block(depth - 1), self.block(depth - 1) * rng.randrange(2)
            if self.follows_run:
                return [ir.Assign("test", self.condition(1)), ir.If(ir.Var("test", S), *branches)]
            return [ir.If(condition, *branches)]
        self.counters.append(counter)
        body = self.block(depth - 1)
        self.counters.pop()
        if choice == "for":
            return [ir.For(name, *map(number, rng.choice([(0, 3, 1), (4, 0, -3), (2, 2, 1)])), body)]
        advance = ir.Assign(name, op("add", counter, 1))
        return [ir.Assign(name, number(0)), ir.While(op("lt", counter, 2), (advance, *body))]


def program_for(seed, objective, passes=None):
    """With `passes`, one loop of that many holds it all."""
    # A third have branches that depend on the run, and a third have sequences in place of tables.
    writer = _Writer(random.Random(seed), objective, follows_run=seed % 3 == 1)
    a, b, c = (ir.Var(name, S) for name in "abc")
    u, v, w = (ir.Var(name, V) for name in "uvw")
    start = {"a": number(0.3), "b": number(-1.1), "c": ir.F_STAR, "u": ir.W0, "v": op("fill", 0.1), "w": ir.W0}
    body = [ir.Assign(name, value) for name, value in start.items()] + [ir.Assign("i", number(0))]
    body += [
        *(ir.NewTable(name, ir.INFINITY if seed % 3 == 2 else number(2)) for name in "yz"),
        ir.Store("y", number(1), number(0)),
        ir.Store("z", number(0), op("fill", 0)),
        ir.Store("y", number(0), a),
        ir.Store("z", number(1), u),
    ]
    if passes:
        body += [repeat(passes, ir.Assign("i", op("sample")), *writer.block(0), *writer.block(1), counter="pass")]
    else:
        body += writer.block(2) + writer.block(2)
    measured = op("add", op("dot", op("sub", u, v), ir.W0), op("add", op("gap", w), op("sub", a, op("mul", b, c))))
    return with_levels(program_from(body, measured, writer.value(S, 2), writer.value(S, 1)))
