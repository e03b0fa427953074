# `steps` steps of one size.
def gradient_descent(w, step, steps):
    for t in range(steps):
        w = w - step*grad(w)
    return w

# Each step goes to a minimiser of F on the line along the gradient.
def exact_line_search(w, steps):
    for t in range(steps):
        g = grad(w)
        w = w + line_minimum(w, g)*g
    return w

def projected_gradient(w, step, steps):
    for t in range(steps):
        w = project(w - step*grad(w))
    return w

def proximal_gradient(w, step, steps):
    for t in range(steps):
        w = prox(w - step*grad(w), step)
    return w

def accelerated_proximal_gradient(w, L, steps):
    ahead = w
    for t in range(1, steps + 1):
        previous = w
        w = prox(ahead - grad(ahead)/L, 1/L)
        ahead = w + (t - 1)/(t + 2)*(w - previous)
    return w

# Returns the iterate and the extrapolated point.
def nesterov_convex(w, L, steps):
    ahead = w
    for t in range(1, steps + 1):
        previous = w
        w = ahead - grad(ahead)/L
        ahead = w + (t - 1)/(t + 2)*(w - previous)
    return w, ahead

# Returns the iterate and the extrapolated point.
def nesterov_strongly_convex(w, L, mu, steps):
    momentum = (1 - sqrt(mu/L))/(1 + sqrt(mu/L))
    ahead = w
    for t in range(steps):
        previous = w
        w = ahead - grad(ahead)/L
        ahead = w + momentum*(w - previous)
    return w, ahead

def newton(w, steps):
    for t in range(steps):
        w = w - hsolve(w, grad(w))
    return w

# Projected, with the step `step(t)` for t = 1, 2, … Returns the least gap among the first `points` iterates.
def subgradient_method(w, step, points):
    best = gap(w)
    for t in range(1, points):
        w = project(w - step(t)*grad(w))
        best = min(best, gap(w))
    return best
