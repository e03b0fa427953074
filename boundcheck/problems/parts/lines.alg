# Three ways to a number s that minimises F(x + s*v) on the whole line, without the penalty. Each objective takes the
# one that is exact for it. The result is undefined where F falls for ever.

def on_parabola(x, v):
    slope, bend = dot(grad(x), v), dot(v, hvp(x, v))
    return select(below(0, bend), -slope/bend, select(slope, 0/0, 0))

# F is a parabola between any two of the `count` numbers break_at(x, v, k). It need not be convex.
def on_parabolas(x, v, count):
    ends = table(break_at(x, v, k) for k in range(count))
    for last in range(1, count):
        for k in range(last, 0, -1):
            ends[k - 1], ends[k] = min(ends[k - 1], ends[k]), max(ends[k - 1], ends[k])
    reach = 1 + abs(ends[0]) + abs(ends[count - 1])
    found, least = 0, rise(x)
    for k in range(count + 1):
        left = ends[k - 1] if k > 0 else ends[0] - reach
        right = ends[k] if k < count else ends[count - 1] + reach
        inside = (left + right)*0.5
        slope, bend = dot(grad(x + inside*v), v), dot(v, hvp(x + inside*v, v))
        s = select(below(0, bend), inside - slope/bend, right if k < count else left)
        if k > 0:
            s = max(s, left)
        if k < count:
            s = min(s, right)
        value = rise(x + s*v)
        if k == 0 or k == count:
            value = select(below(0, bend), value, select(below(bend, 0) + below(slope*(2*k - 1), 0), 0/0, value))
        found, least = select(below(value, least), s, found), min(value, least)
    return found

# F is convex. A minimiser is bracketed, first by its exponent and then by its digits.
def by_bisection(x, v):
    scale = select(length(v), (2*below(dot(grad(x), v), 0) - 1)/length(v), 0)
    def falls(s):
        return below(dot(grad(x + s*scale*v), scale*v), 0)
    low, high, factor = 0, 2^64, 2^64
    for k in range(7):
        middle = high/factor
        lower = falls(middle)
        low, high, factor = select(lower, middle, low), select(lower, high, middle), sqrt(factor)
    for k in range(60):
        middle = (low + high)*0.5
        lower = falls(middle)
        low, high = select(lower, middle, low), select(lower, high, middle)
    return select(falls(2^64), 0/0, between(low, high)*scale)
