# The nearest point lies on the side whose line x is farthest beyond.
def project(x):
    nearest, farthest = x, 0
    for k in range(side_count):
        corner, side = row(corners, k), row(sides, k)
        beyond = max(dot(x - corner, row(normals_out, k)), 0)^2/dot(side, side)
        along = min(max(dot(x - corner, side)/dot(side, side), 0), 1)
        nearest = select(below(farthest, beyond), corner + side*along, nearest)
        farthest = max(farthest, beyond)
    return at_most(at_least(nearest, low), high)
