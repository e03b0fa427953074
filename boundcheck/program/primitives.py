"""What an instance's own `def`s may call besides the language. With arithmetic, this is all that an engine knows."""

from boundcheck.program.ir import Type

_S, _V, _COLUMN = Type.SCALAR, Type.VECTOR, Type.COLUMN

# The type of each result. None is that of the arguments, entry by entry.
PRIMITIVES: dict[str, Type | None] = {
    # item(A, i), row(A, i) and column(A, i) are A[i]. sparse_row is row, for a matrix that is stored sparsely.
    "item": _S,
    "row": _V,
    "sparse_row": _V,
    "column": _COLUMN,
    # times(A, x) = A·x, times_back(A, r) = Aᵀ·r, and solve(A, c, v, ridge) = (Aᵀ·diag(c)·A + ridge)⁻¹v.
    "times": _COLUMN,
    "times_back": _V,
    "solve": _V,
    # spline(u, first, knots, *coefficients) is a piecewise polynomial of each entry of u, highest power first. Each
    # entry's knots end with NaN, and a knot belongs to the piece on its right. Pieces are counted from `first`.
    "spline": None,
    # Within each run of rows with the same owner: winners(values, owners) is 1 at the first largest value and 0
    # elsewhere, and peaks(values, owners) is that largest value.
    "winners": _COLUMN,
    "peaks": _COLUMN,
    # As in the language, but also on columns. length(x) is the norm, even where its square is beyond floats.
    "dot": _S,
    "total": _S,
    "length": _S,
    # below(a, b) is a < b, with no allowance for rounding. select(c, a, b) is `a if c else b`.
    "below": None,
    "select": None,
    "log1p": None,
    "expm1": None,
    # at_least(x, low) and at_most(x, high) are x. They state a limit that intervals would not find.
    "at_least": None,
    "at_most": None,
    # between(low, high) is one number that is known only to lie between these.
    "between": None,
    # term(i, count) is i, once that is known to be one of so many terms.
    "term": _S,
    # The normal numbers that a key stands for: normals(key) is the first d, and normal_after(key, k) follows k.
    "normals": _V,
    "normal_after": _S,
    # Draws. index(n) is uniform on 0 … n − 1. pick(chances) is i with probability chances[i], and pick_row(A, chances)
    # is that row of A. add_uniform(x, sizes) adds sizes·U(−1, 1) to each entry, and add_normal adds sizes·N(0, 1).
    "index": _S,
    "pick": _S,
    "pick_row": _V,
    "add_uniform": _V,
    "add_normal": _V,
    # Draws of which only two moments are known, for `oracle_moments`: v times a fair sign, and independent entries
    # with mean 0 and the given variances.
    "random_sign": _V,
    "random_spread": _V,
}
