"""An instance in words and formulas, for a person who wants to follow it on paper."""

from boundcheck.problems.forms import form_of
from boundcheck.problems.instance import Atoms, Ball, Box, Instance, Spread, TwoPoint
from boundcheck.problems.numbers import show, show_chance, show_point
from boundcheck.problems.wording import polynomial


def function(instance: Instance) -> str:
    lines = form_of(instance.objective).describe(instance)
    penalty = polynomial([(instance.penalty.l1, "‖w‖₁"), (instance.penalty.ridge / 2, "‖w‖²")])
    return "\n".join(lines if penalty == "0" else [*lines, f"plus the penalty {penalty}"])


def domain(instance: Instance) -> str:
    match instance.domain:
        case Box(low, high):
            return " × ".join(f"[{show(a)}, {show(b)}]" for a, b in zip(low, high, strict=True))
        case Ball(center, radius):
            return f"the ball of radius {show(radius)} around {show_point(center) if any(center) else 0}"
    return "ℝ" if instance.dimension == 1 else f"ℝ^{instance.dimension}"


def noise(instance: Instance) -> str:
    match instance.noise:
        case Atoms(vectors, weights):
            outcomes = (
                f"{show_point(v)} with probability {show_chance(p)}" for v, p in zip(vectors, weights, strict=True)
            )
            return f"the oracle adds {', or '.join(outcomes)}"
        case Spread(sizes, kind):
            return f"the oracle adds {show_point(sizes)} times {'U(−1, 1)' if kind == 'uniform' else 'N(0, 1)'}"
        case TwoPoint(size):
            return f"the oracle returns ±{show(size)}·g/‖g‖, with + at probability (1 + ‖g‖/{show(size)})/2"
    return "none" if len(getattr(instance.objective, "weights", ())) == 1 else "from the draw of a term"
