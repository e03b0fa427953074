def with_noise(g, x):
    factor = item(noise_factors, pick(noise_chances))
    return g + factor*(g if is_multiplicative else x - best)
