def project(x):
    return min(max(x, low), high)
