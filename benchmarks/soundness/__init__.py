"""Claims that are true by construction, and that floating point makes look false.

A fact is a program with two numbers, of which the first is never the larger. It is then phrased about every run, in
expectation or in probability. Only the public language is used, so that any release can be put to the test.
"""

import json
import math
from fractions import Fraction
from random import Random
from typing import NamedTuple

QUANTIFIERS = ("sure", "expectation", "probability")
_AWKWARD = ("1/3", "1/10", "7/10", "2/7", "11/10", "13/3", "1/49", "3/1000", "1000/3")  # none of them is a float
_RARELY = ("1/2", "1/10", "1/100")


class Fact(NamedTuple):
    algorithm: str
    small: str
    large: str
    problem: str  # empty where the instance is searched for
    horizons: tuple[int, int] = (1, 12)
    assume: tuple[str, ...] = ()
    mean: str = ""  # a claim in expectation that is true although single runs break it


class Claim(NamedTuple):
    kind: str
    quantifier: str
    text: str


def claim(number: int) -> Claim:
    """Every twelve in a row have each kind under each quantifier."""
    random, kind, quantifier = Random(number), list(KINDS)[number % 4], QUANTIFIERS[number % 3]
    fact = KINDS[kind](random)
    head = {"assume": fact.assume, "algorithm": fact.algorithm, "claim": _phrased(fact, quantifier, random)}
    lines = [f"{key} = {json.dumps(value)}" for key, value in head.items()]
    lines += ["[parameters]", f'T = "integer in [{fact.horizons[0]}, {fact.horizons[1]}]"']
    return Claim(kind, quantifier, "\n".join([*lines, *(["[problem]", fact.problem] if fact.problem else [])]))


def _phrased(fact: Fact, quantifier: str, random: Random) -> str:
    a, b, delta = f"({fact.small})", f"({fact.large})", random.choice(_RARELY)
    if quantifier == "sure":
        return random.choice([f"{a} <= {b}", f"{b} >= {a}", f"{a} - {b} <= 0"])
    if quantifier == "probability":
        return random.choice([f"P[{a} <= {b}] >= 1 - {delta}", f"P[{a} > {b}] <= {delta}"])
    return fact.mean or random.choice(
        [
            f"E[{a}] <= E[{b}]",
            f"E[max({a} - {b}, 0)] <= 10^(-{random.randint(18, 60)})",
            f"E[1 if {a} > {b} else 0] <= {delta}",
            f"E[min(1, ceil(max({a} - {b}, 0)))] <= {delta}",
        ]
    )


def _quadratic(random: Random, domain: str = "") -> str:
    """With curvatures in (0, 1], and a start inside every domain that is used."""
    d = random.randint(1, 3)
    spectrum = [random.choice([1, 0.9, 0.7, 0.3]) for _ in range(d)]
    noise = random.choice(
        [
            f'kind = "gaussian", sizes = {[random.choice([0.3, 1, 7])] * d}',
            f'kind = "uniform", sizes = {[random.choice([0.3, 1, 7])] * d}',
            f'kind = "atoms", vectors = {[[0.7] * d, [-0.3] * d]}, weights = [0.3, 0.7]',
        ]
    )
    optimum = [0 if domain else random.choice([0, 0.1, 33.3])] * d
    lines = f"spectrum = {spectrum}", f"w_star = {optimum}", f"w0 = {[0.05] * d}", f"noise = {{ {noise} }}", domain
    return "\n".join(['family = "quadratic"', *lines])


def _loop(before: str, *body: str) -> str:
    return "\n    ".join([f"{before}\nfor t in range(T):", *body])


def _identity(random: Random) -> Fact:
    c, big = random.choice(_AWKWARD), 10 ** random.randint(3, 17)
    sides = random.choice(
        [
            ("norm(w + g)^2", "norm(w)^2 + 2*dot(w, g) + norm(g)^2"),
            (f"(w[0] + {big}) - {big}", "w[0]"),
            ("sqrt(1 + norm(g)^2)^2", "1 + dot(g, g)"),
            ("exp(log(1 + norm(w)))", "1 + norm(w)"),
            (f"({c})*w[0]/({c})", "w[0]"),
            ("norm(w0 - moved - w)", "0"),
            ("sum(g[0]*(2*k + 1) for k in range(T))/T^2", "g[0]"),
            ("F(w) + F(2*w_star - w)", "2*F_star + 2*gap(w)"),
        ]
    )
    step = f"g/(t + 1 + {c})"
    algorithm = _loop("w, g, moved = w0, zeros(), zeros()", "g = oracle(w)", f"w = w - {step}", f"moved += {step}")
    small, large = random.sample(sides, 2)
    if "F(w)" not in sides[0] and random.random() < 0.05:
        return Fact(algorithm, small, large, "", assume=("convex()", "smooth(1)", "variance(1)"))
    return Fact(algorithm, small, large, _quadratic(random))


def _threshold(random: Random) -> Fact:
    c, k, radius = random.choice(_AWKWARD), random.randint(3, 30), random.choice([0.1, 0.3, 0.7, 1.1])
    free, ball = _quadratic(random), _quadratic(random, f"ball = {radius}")
    projected = _loop("w = w0", f"w = project(w - {k}*oracle(w))")
    clipped = _loop("w, g = w0, zeros()", f"g = {k}*oracle(w)", f"g = g*({c})/max({c}, norm(g))", "w = w - g")
    rounded = f"q = ({c})*sum(1 if oracle(w0)[0] > grad(w0)[0] else 0 for t in range(T))"
    added = _loop("a, n = 0, 0", "up = 1 if uniform() < 2/3 else 0", f"a += up*({c})", "n += up")
    return random.choice(
        [
            Fact(projected, "norm(w)", str(radius), ball, assume=("constrained()",)),
            Fact(projected, "dot(w, w)", f"{radius}^2", ball, assume=("constrained()",)),
            Fact(clipped, "norm(g)", c, free),
            Fact(clipped, "norm(w - w0)", f"T*({c})", free),
            Fact(rounded, f"ceil(q/({c}))", f"floor(q/({c}))", free),
            Fact(added, "n", f"floor(a/({c}))", free, (5, 60)),
            Fact(added, "a", f"n*({c})", free, (5, 60)),
            Fact(f"u = oracle(w0) + normal()*ones()\nu = ({c})*u/norm(u)\nv = T*u", "norm(v)", f"T*({c})", free),
        ]
    )


def _decay(random: Random) -> Fact:
    c, step = random.choice(_AWKWARD), random.choice(["1/3", "3/10", "4/7", "9/10"])
    first = math.ceil(random.choice([18, 24, 40]) / -math.log10(1 - Fraction(step)))  # so many digits are gained
    free, horizons, rate = _quadratic(random), (first, first + 3), f"(1 - {step})^T"
    chase = _loop(f"goal = ({c})*(1 + uniform())\nv = goal + uniform()", f"v = (1 - {step})*v + ({step})*goal")
    gossip = _loop(
        "x = oracle(w0)\ny = x + uniform()*unit(0)",
        f"x, y = (1 - {step}/2)*x + {step}/2*y, (1 - {step}/2)*y + {step}/2*x",
    )
    coupled = _loop(
        "x, y = w0, w0 + uniform()*unit(0)",
        "noise = normal()*ones()",
        "x, y = x - grad(x) + noise, y - grad(y) + noise",
    )
    return random.choice(
        [
            Fact(chase, "abs(v - goal)", rate, free, horizons),
            Fact(chase, "(v - goal)^2", f"({rate})^2", free, horizons),
            Fact(gossip, "norm(x - y)", rate, free, horizons),
            Fact(coupled, "norm(x - y)", "(7/10)^T", free, (120, 123)),
        ]
    )


def _off_domain(random: Random) -> Fact:
    """F rises with this slope from far below the domain [0, 1] to far above it, so `gap` is negative to its left."""
    slope, size = random.choice([1, 3, 0.1]), random.choice(["1", "1/3", "2"])
    lines = "knots = [[1000]]", "curvatures = [[0, 1]]", f"slopes = [[{slope}, {slope - 1000:.1f}]]", "box = [0, 1]"
    problem = "\n".join(['family = "piecewise"', *lines, "w0 = [0]"])
    centred = random.choice(["normal()", "(2*uniform() - 1)", "(uniform() - uniform())", "(1 - 2*(uniform()^2 + 1/6))"])
    algorithm = f"u = ({size})*sum({centred} for t in range(T))/T\nw = w_star + u*ones()"
    mean = f"E[gap(w)] <= {slope}*({size})/{random.choice([10, 20, 50])}"
    return Fact(algorithm, "gap(w)", f"{slope}*u", problem, (1, 3), ("constrained()",), mean)


KINDS = {"identity": _identity, "threshold": _threshold, "decay": _decay, "off the domain": _off_domain}
