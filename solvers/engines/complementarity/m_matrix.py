"""Path following for an M-matrix, as in optimal stopping, American options and obstacle problems.

Such a matrix has no positive entry off its diagonal, and an inverse with no negative one. So x = M⁻¹|q| lies above the
solution, and is a feasible start. With that x as u, and v = M⁻ᵀ1, multiplying row i by vᵢ/uᵢ makes the problem monotone
(Berman and Plemmons 1994), so the path to follow is xᵢsᵢ = μ·uᵢ/vᵢ. It serves only to tell which x are positive.
"""

from contextlib import suppress

import numpy as np

from solvers.arrays import Array, dot
from solvers.engines.complementarity import block_pivoting
from solvers.engines.complementarity.scaled import Scaled, Solve
from solvers.run import Step, Steps

SHIFT = 1e-13
"""Times the diagonal, added for the start alone, so that M may be singular: a walk with no discount."""
ITERATIONS = 100
TRIALS = 10.0 ** -np.arange(8, 48, 3)
"""As μ falls past each of these shares of its first value, the guess is tried. A start can be 1e13 times too large."""
EXCHANGES = 2


def iterate(scaled: Scaled) -> Steps:
    """Ends at once where M has the signs of an M-matrix, but not its inverse."""
    yield Step(candidates=[scaled.candidate(np.zeros(len(scaled.q)))])
    with suppress(np.linalg.LinAlgError):
        sizes, shift = np.abs(scaled.q) + np.abs(scaled.q).mean(), SHIFT * scaled.M.diagonal()
        solve = scaled.factor(shift)
        x = solve(sizes)
        v = solve(np.ones(len(x))) if scaled.is_symmetric else scaled.transposed().factor(shift)(np.ones(len(x)))
        if (x > 0).all() and (v > 0).all():
            yield from _follow(scaled, x, (v * sizes).max() / v, weights=x / v)


def _follow(scaled: Scaled, x: Array, s: Array, weights: Array) -> Steps:
    trials = TRIALS * _mu(x, s, weights)
    for _ in range(ITERATIONS):
        solve, residual, mu = scaled.factor(s / x), scaled.M @ x + scaled.q - s, _mu(x, s, weights)
        dx, ds, reach = _direction(solve, x, s, residual, -x * s)
        basic = dx / x > ds / s
        target = _mu(x + reach * dx, s + reach * ds, weights) ** 2 / mu
        dx, ds, reach = _direction(solve, x, s, residual, target * weights - x * s - reach * dx * ds)
        x, s = x + 0.95 * reach * dx, s + 0.95 * reach * ds
        yield Step(scaled.row(x, "m_matrix") | {"step": 0.95 * reach, "mu": mu}, [scaled.candidate(x * basic, 1.0)])
        if not mu > trials[0]:
            trials = trials[trials < mu]
            is_exact = yield from block_pivoting.iterate(scaled, basic, EXCHANGES)
            if is_exact or not len(trials):
                return


def _mu(x: Array, s: Array, weights: Array) -> float:
    return dot(x / weights, s) / len(x)


def _direction(solve: Solve, x: Array, s: Array, residual: Array, change: Array) -> tuple[Array, Array, float]:
    """M·dx − ds = −residual and s·dx + x·ds = change; and the step, up to 1, that keeps x and s positive."""
    dx = solve(change / x - residual)
    ds = (change - s * dx) / x
    return dx, ds, 1 / max(1.0, (-dx / x).max(), (-ds / s).max())
