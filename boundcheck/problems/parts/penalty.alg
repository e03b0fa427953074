def plus_penalty(above, x):
    if has_l1:
        above += l1*total(abs(x) - abs(best))
    if has_ridge_penalty:
        above += ridge_penalty*dot(x - best, x + best)*0.5
    return above

# The prox of the penalty on the whole space.
def shrunk(x, step):
    if has_l1:
        x = max(x - step*l1, 0) + min(x + step*l1, 0)
    if has_ridge_penalty:
        x /= 1 + step*ridge_penalty
    return x
