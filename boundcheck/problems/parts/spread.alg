def with_noise(g, x):
    return add_uniform(g, noise_sizes) if is_bounded else add_normal(g, noise_sizes)
