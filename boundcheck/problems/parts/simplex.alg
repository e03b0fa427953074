# The projection lowers every entry by one level, and cuts it off at 0. Newton's method finds that level exactly:
# each step but the last leaves fewer entries above it.
def project(x):
    y = x - corner
    y -= max(y)
    level = -simplex_size
    for k in range(dimension):
        level += (total(max(y - level, 0)) - simplex_size)/max(total(below(level, y)), 1)
    return corner + at_most(max(y - level, 0), simplex_size)
