def with_noise(g, x):
    size = length(g)
    signed_size = select(uniform() < (1 + size/noise_size)*0.5, noise_size, -noise_size)
    if is_line:
        direction = 1 - 2*below(g, 0)
    else:
        direction = at_most(at_least(select(size, g/size, unit(0)), -1), 1)
    return select(below(noise_size, size), g, direction*signed_size)
