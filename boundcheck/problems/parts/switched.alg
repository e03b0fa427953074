def with_noise(g, x):
    outcome = pick(noise_chances)
    return g + select(below(dot(x - best, unit(0)), noise_level), row(atoms_below, outcome), row(atoms_above, outcome))
