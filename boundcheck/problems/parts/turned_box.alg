def project(x):
    nearest = center + reflected(min(max(reflected(x - center), -halves), halves))
    return at_most(at_least(nearest, low), high)

def reflected(x):
    return x - mirror*dot(scaled_mirror, x)
