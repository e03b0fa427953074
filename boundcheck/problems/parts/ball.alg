def project(x):
    distance = length(x - center)
    nearest = select(below(radius, distance), center + (x - center)*(radius/distance), x)
    return at_most(at_least(nearest, center - radius), center + radius)
