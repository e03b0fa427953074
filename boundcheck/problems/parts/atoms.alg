def with_noise(g, x):
    return g + pick_row(atoms, atom_chances)
