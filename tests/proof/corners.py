"""The places where a prover goes wrong. Each is a true claim, and one edit of its text that makes it false."""

import boundcheck

T = 'T = "integer in [1, inf)"'
XY = 'x = "point"\ny = "point"'
GD = """w = w0
for t in range(T):
    invariant t*gap(w) + L/2*norm(w - w_star)^2 <= L/2*norm(w0 - w_star)^2
    w -= grad(w)/L"""
BY_T = "gap(w) <= L*norm(w0 - w_star)^2/(2*T)"
SMOOTH, DOMAIN = "convex(); smooth(L)", ('"smooth(L)"', '"smooth(L)", "constrained()"')
COCOERCIVE = "F(y) >= F(x) + dot(grad(x), y - x) + norm(grad(x) - grad(y))^2/(2*L)"
WALK = """i = sample()
w = zeros()
for t in range(T):
    invariant E[norm(w)^2] <= t*V
    j = sample()
    w += grad(w0, j) - grad(w0)"""
NOISE = "n = oracle(w0) - grad(w0)\nm = oracle(w0) - grad(w0)"
SLOPE = '[problem]\nfamily = "piecewise"\nknots = [[]]\ncurvatures = [[1]]\nslopes = [[1]]\nbox = [0, 1]\n'
AT_REST = "norm(grad(w_star))^2 <= 0"


def text(assume, claim, algorithm="", parameters=""):
    listed = ", ".join(f'"{each}"' for each in assume.split("; ") if each)
    return f'assume = [{listed}]\nalgorithm = """\n{algorithm}\n"""\nclaim = "{claim}"\n[parameters]\n{parameters}\n'


def numbers(claim, interval):
    return text("", claim, "", f'x = "{interval}"')


CORNERS = {
    "false by 1e-9": (
        text("strongly_convex(mu); smooth(L)", "norm(w0 - grad(w0)/L - w_star)^2 <= (1 - mu/L)^2*norm(w0 - w_star)^2"),
        ("<= (1", "<= (1 - 1e-9)*(1"),
    ),
    "false by 1e-9 after a loop": (text("variance(V)", "E[norm(w)^2] <= T*V", WALK, T), ("<= T*V", "<= T*V - 1e-9*V")),
    "a range too wide by 1e-9": (
        text(SMOOTH, "F(w0 - x*grad(w0)) <= F(w0)", "", 'x = "real in (0, 2/L]"'),
        ("2/L", "(2 + 1e-9)/L"),
    ),
    "a multiplier that vanishes at mu = L": (
        text("strongly_convex(mu); smooth(L); mu < L; (L - mu)*gap(w0) <= 0", "gap(w0) <= 0"),
        ("mu < L", "mu <= L"),
    ),
    "an empty loop": (
        text(
            "",
            "norm(w - w_star)^2 <= 0",
            "w = w0\nfor t in range(T):\n    invariant t*norm(w - w_star)^2 <= 0\n    w = w_star",
            T,
        ),
        ("[1, inf)", "[0, inf)"),
    ),
    "a loop that ends before it starts": (
        text(
            "", "s <= T - 3", "s = 0\nfor t in range(3, T):\n    invariant s <= t - 3\n    s += 1", T.replace("1", "3")
        ),
        ("[3, inf)", "[2, inf)"),
    ),
    "a variable that no pass assigns": (
        text("", "s <= 1", "for t in range(T):\n    s = 1", T),
        ("[1, inf)", "[0, inf)"),
    ),
    "the sign of a power's base": (text("", "(1 - x)^T >= 0", "", f'{T}\nx = "real in (0, 1]"'), ("(0, 1]", "(0, 2]")),
    "a negative power of 0": (text("", "x^(T - 2) >= 0", "", f'{T}\nx = "real in (0, 1]"'), ("(0, 1]", "[0, 1]")),
    "mu <= L on a domain of one point": (text("strongly_convex(mu); smooth(L)", "mu <= L"), DOMAIN),
    "mu <= L for a constant function": (
        text("strongly_convex(mu); smooth(L)", "mu <= L"),
        ("strongly_convex", "polyak_lojasiewicz"),
    ),
    "F >= F* off the domain": (text(SMOOTH, "gap(w0 - grad(w0)) >= 0"), DOMAIN),
    "the origin need not be in the domain": (text(SMOOTH, "gap(zeros()) >= 0"), DOMAIN),
    "a point beyond two others": (
        text("constrained()", "gap(p*x + (1 - p)*y) >= 0", "", f'{XY}\np = "real in [0, 1]"'),
        ("[0, 1]", "[0, 2]"),
    ),
    "iterates that leave the domain": (text(SMOOTH, BY_T, GD, T), DOMAIN),
    "co-coercivity on a domain": (text(SMOOTH, COCOERCIVE, "", XY), DOMAIN),
    "terms that are non-negative on the domain alone": (
        text(
            "constrained(); each_nonnegative(everywhere=True); each_smooth(L, everywhere=True)",
            "norm(grad(w0, i)) <= sqrt(2*L*f(w0, i))",
            "i = sample()",
        ),
        ("each_nonnegative(everywhere=True)", "each_nonnegative()"),
    ),
    "a convex mean of terms that are not": (
        text("each_convex()", "f(y, i) >= f(x, i) + dot(grad(x, i), y - x)", "i = sample()", XY),
        ("each_convex", "convex"),
    ),
    "a draw that is reused in every pass": (
        text("variance(V)", "E[norm(w)^2] <= T*V", WALK, T),
        ("grad(w0, j)", "grad(w0, i)"),
    ),
    "noise against itself": (text("variance(V)", "E[dot(n, m)] <= 0", NOISE), ("m = oracle(w0) - grad(w0)", "m = n")),
    "noise at a point that depends on its draw": (
        text("each_smooth(L)", "E[f(x, j) - F(x)] >= 0", "i = sample()\nj = sample()\nx = w0 - grad(w0, i)"),
        ("f(x, j)", "f(x, i)"),
    ),
    "a case that depends on a draw": (
        text("variance(V)", "E[dot(n, w0) if V > 1 else 0] <= 0", NOISE),
        ("V > 1", "dot(n, w0) > 0"),
    ),
    "a step that depends on a draw": (text("variance(V)", "E[dot(V*n, w0)] <= 0", NOISE), ("V*n", "dot(n, w0)*n")),
    "a maximum inside an expectation": (text("variance(V)", "E[min(dot(n, w0), 0)] <= 0", NOISE), ("min(", "max(")),
    "a mean is no bound on every run": (text("variance(V)", "E[norm(n)^2] <= V", NOISE), ("E[norm(n)^2]", "norm(n)^2")),
    "an invariant in the mean is none on every run": (
        text("variance(V)", "E[norm(w)^2] <= T*V", WALK, T),
        ('"E[norm(w)^2] <= T*V', '"norm(w)^2 <= T*V'),
    ),
    "a second moment is no sure bound": (
        text("bounded_oracle(G)", "norm(oracle(w0)) <= G"),
        ("bounded_oracle(G)", "second_moment(G^2)"),
    ),
    "a strict inequality": (text("", "gap(w0) >= 0"), (">= 0", "> 0")),
    "a strict inequality at the end of a range": (numbers("x > 0", "real in (0, 1]"), ("(0, 1]", "[0, 1]")),
    "a constant with units": (text("smooth(1)", "gap(w0) <= norm(w0 - w_star)^2/2"), ("smooth(1)", "smooth(L)")),
    "two constants with the same units": (
        text("smooth(L); strongly_convex(L)", "gap(w0) >= L/2*norm(w0 - w_star)^2"),
        ("convex(L)", "convex(mu)"),
    ),
    "a division by zero": (numbers("x/x <= 1", "real in (0, 1]"), ("(0, 1]", "[0, 1]")),
    "a root of a negative number": (numbers("sqrt(x) >= 0", "real in [0, 1]"), ("[0, 1]", "[-1, 1]")),
    "the root of a square": (numbers("sqrt(x^2) <= x", "real in [0, 1]"), ("[0, 1]", "[-1, 1]")),
    "a logarithm of zero": (numbers("log(x) <= x - 1", "real in (0, 1]"), ("(0, 1]", "[0, 1]")),
    "a root of a negative gap": (text(SMOOTH, "sqrt(gap(zeros())) >= 0"), DOMAIN),
    "squaring a negative side": (text("lipschitz(B)", "norm(grad(w0)) <= B"), ("<= B", "<= -B")),
    "a whole number": (numbers("x*(x - 1) >= 0", "integer in [0, inf)"), ("integer", "real")),
    "a rounded pi": (
        text("", "3 <= 3.14159265358979323846264338327950288419716939937510582097494459"),
        ('"3 <=', '"pi <='),
    ),
    "the subgradient at a kink": (text(SMOOTH, AT_REST), ("smooth(L)", "lipschitz(L)")),
    "the gradient at the edge of a domain": (text(SMOOTH, AT_REST), DOMAIN),
    "the gradient under a ridge": (text(SMOOTH, AT_REST), ('"convex()"', '"convex()", "ridge(mu)"')),
    "the penalty is no part of grad": (text(SMOOTH, BY_T, GD, T), ('"convex()"', '"convex()", "composite()"')),
    "the penalty is not smooth": (
        text(SMOOTH, "gap(w0) <= L/2*norm(w0 - w_star)^2"),
        ('"convex()"', '"convex()", "composite()"'),
    ),
    "prox with a negative step": (
        text("composite()", "norm(prox(x, s) - prox(y, s))^2 <= norm(x - y)^2", "", f'{XY}\ns = "real in [0, 1]"'),
        ("[0, 1]", "[-1, 1]"),
    ),
    "a side condition with `or`": (text("x >= 1 and x <= 3", "x >= 1", "", 'x = "real"'), (" and ", " or ")),
    "an invariant that fails at entry": (text(SMOOTH, BY_T, GD, T), ("w = w0", "w = 2*w0")),
    "a longer stride": (text(SMOOTH, BY_T, GD, T), ("range(T)", "range(0, T, 9)")),
    "a fixed problem": (
        text(SMOOTH, AT_REST),
        ("[parameters]", f"{SLOPE}[parameters]"),
    ),
    "an implementation": (
        text("", "gap(w) <= 0", "w = w_star"),
        ('algorithm = """\nw = w_star\n"""', 'implementation = "a:b"'),
    ),
}


def pair(name):
    true, (old, new) = CORNERS[name]
    assert true.count(old) == 1
    return boundcheck.loads(true), boundcheck.loads(true.replace(old, new))
