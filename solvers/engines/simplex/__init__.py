"""Bases of a linear program: the crossover from an optimum to a vertex, the simplex method, and ranging."""
