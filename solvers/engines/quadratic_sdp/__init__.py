"""Semidefinite programs with a quadratic objective, by primal-dual path following."""
