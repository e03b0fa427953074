import pytest

import boundcheck
from boundcheck.program.compiler import compile_spec
from boundcheck.program.horizon import horizon_name

STEP = "w = w - grad(w)/L"


@pytest.mark.parametrize(
    ("integers", "lines", "expected"),
    [
        ("m T", ["for k in range(m):", f"    {STEP}"], "T"),
        ("m K", ["for k in range(K):", f"    {STEP}"], "K"),
        ("m S", ["for s in range(S):", "    for k in range(m):", f"        {STEP}"], "S"),
        ("m", ["for s in range(3):", "    for k in range(m):", f"        {STEP}"], "m"),
        ("m N", ["steps = 2*N + 1", "for k in range(m, steps):", f"    {STEP}"], "N"),
        ("m N", ["k = 0", "while k < N:", f"    {STEP}", "    k = k + 1"], "N"),
        ("m N", ["h = sum(1/j for j in range(1, m + 1))", "for k in range(N):", f"    {STEP}/h"], "N"),
        ("m", [f"{STEP}/m"], None),
    ],
)
def test_the_horizon_is_t_or_the_length_of_the_outermost_loop(integers, lines, expected):
    algorithm = "\n".join(["w = w0", *lines])
    parameters = "\n".join(f'{name} = "integer in [1, inf)"' for name in integers.split())
    text = f'assume = ["smooth(L)"]\nalgorithm = """\n{algorithm}\n"""\nclaim = "gap(w) <= gap(w0)"\n[parameters]\n'
    assert horizon_name(compile_spec(boundcheck.loads(text + parameters))) == expected
