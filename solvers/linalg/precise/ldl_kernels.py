"""LDLᵀ in double-double, on the panels of the ordinary sparse factorisation. Row 0 holds highs and row 1 lows."""

import numpy as np

from solvers.arrays import Array, Indices
from solvers.linalg.compiled import exact_kernel
from solvers.linalg.precise.arithmetic import add, add_multiple, multiply, negate, reciprocal
from solvers.linalg.supernodes import Supernodes

LOST_PRECISE_PIVOT = 1e-29
"""A pivot below this share of the terms that were summed into it is rounding error, and is raised."""


@exact_kernel
def factor(nodes: Supernodes, L: Array, signs: Array) -> None:
    """Right-looking. Each column is left as L·D, except that its diagonal entry becomes 1/D."""
    first, row_start, rows, panel_start, of_column = nodes
    summed, update, place = np.zeros(len(signs)), np.empty((2, len(signs))), np.empty(len(signs), np.int64)
    for s in range(len(first) - 1):
        own, base, width = rows[row_start[s] : row_start[s + 1]], panel_start[s], first[s + 1] - first[s]
        height, target = len(own), -1
        for j in range(height):
            update[:, j:height] = 0.0
            for k in range(min(j, width)):
                at, corner = base + k * height + j, base + k * height + k
                scale = multiply((L[0, at], L[1, at]), (L[0, corner], L[1, corner]))
                add_multiple(update, j, negate(scale), L, at, height - j)
                summed[own[j]] += abs(scale[0] * L[0, at])
            if of_column[own[j]] != target:
                target = of_column[own[j]]
                theirs = rows[row_start[target] : row_start[target + 1]]
                for i in range(j, height):
                    place[i] = np.searchsorted(theirs, own[i])
            column = panel_start[target] + (own[j] - first[target]) * (row_start[target + 1] - row_start[target])
            for i in range(j, height):
                at = column + place[i]
                L[0, at], L[1, at] = add((L[0, at], L[1, at]), (update[0, i], update[1, i]))
            if j < width:
                at, sign, floor = column + j, signs[own[j]], LOST_PRECISE_PIVOT * summed[own[j]]
                pivot = (
                    (L[0, at], L[1, at])
                    if L[0, at] * sign > floor
                    else (sign * max(abs(L[0, at]), 1e4 * floor, 1e-100), 0.0)
                )
                L[0, at], L[1, at] = reciprocal(pivot)


@exact_kernel
def solve(nodes: Supernodes, L: Array, position: Indices, right: Array) -> Array:
    first, row_start, rows, panel_start, of_column = nodes
    n = len(position)
    x, solution = np.empty((2, n)), np.empty((2, n))
    for i in range(n):
        x[0, position[i]], x[1, position[i]] = right[0, i], right[1, i]
    for sweep in range(2 * n):
        j = sweep if sweep < n else 2 * n - 1 - sweep
        s = of_column[j]
        top, end = row_start[s] + j - first[s], row_start[s + 1]
        corner = panel_start[s] + (j - first[s]) * (end - row_start[s] + 1)
        value, inverse = (x[0, j], x[1, j]), (L[0, corner], L[1, corner])
        if sweep < n:
            value = negate(multiply(value, inverse))
            for k in range(1, end - top):
                i = rows[top + k]
                x[0, i], x[1, i] = add((x[0, i], x[1, i]), multiply(value, (L[0, corner + k], L[1, corner + k])))
        else:
            for k in range(1, end - top):
                i = rows[top + k]
                value = add(value, multiply((-x[0, i], -x[1, i]), (L[0, corner + k], L[1, corner + k])))
            x[0, j], x[1, j] = add(multiply(value, inverse), (0.0, 0.0))
    for i in range(n):
        solution[0, i], solution[1, i] = x[0, position[i]], x[1, position[i]]
    return solution
