"""Problems whose answer is known by construction. Each function takes a seed and returns the problem's fields."""

import numpy as np
import scipy.sparse as sp
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag

from solvers import make_problem
from solvers.cones.triangles import pack

seeds = st.integers(0, 2**32 - 1)


def quick(examples=25):
    """Settings for a seeded property test."""
    return settings(max_examples=examples, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))


def sparse_rows(rng, m, n, density=0.4):
    """A matrix with no empty row or column."""
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < density)
    for k in range(max(m, n)):
        A[k % m, k % n] = rng.choice([-1, 1]) * rng.uniform(0.5, 2)
    return A


def _bounds_and_prices(rng, levels):
    """Bounds of every type around the levels, and multipliers that press only on the active ones."""
    size = len(levels)
    role = rng.choice(["lower", "upper", "fixed", "inside"], size, p=[0.3, 0.2, 0.15, 0.35])
    below, above = (np.where(rng.random(size) < 0.5, rng.uniform(0.5, 3, size), np.inf) for _ in range(2))
    lower = levels - np.where((role == "lower") | (role == "fixed"), 0, below)
    upper = levels + np.where((role == "upper") | (role == "fixed"), 0, above)
    signs = np.select([role == "lower", role == "upper", role == "fixed"], [1, -1, rng.choice([-1, 1], size)])
    return lower, upper, signs * rng.uniform(0.5, 2, size)


def linear(seed, m=6, n=10, rank=0, density=0.4):
    """An `lp`, or with `rank` a `qp`, and its optimum."""
    rng = np.random.default_rng(seed)
    A, x, factor = sparse_rows(rng, m, n, density), rng.normal(size=n), rng.normal(size=(n, rank))
    P = factor @ factor.T
    row_lower, row_upper, y = _bounds_and_prices(rng, A @ x)
    lower, upper, z = _bounds_and_prices(rng, x)
    c, offset, sign = A.T @ y + z - P @ x, rng.normal(), rng.choice([1, -1])
    fields = {"kind": "lp", "c": sign * c, "A": A, "offset": sign * offset, "sense": "min" if sign > 0 else "max"}
    fields |= {"row_lower": row_lower, "row_upper": row_upper, "lower": lower, "upper": upper}
    if rank:
        fields |= {"kind": "qp", "P": sign * P}
    return fields, sign * (c @ x + x @ P @ x / 2 + offset)


def untidy(seed, m=12, n=16, rank=0):
    """A very sparse `lp` or `qp` with repeated rows and columns, as presolve meets them, and its optimum."""
    rng = np.random.default_rng(seed)
    A = np.round(sparse_rows(rng, m, n, rng.choice([0.03, 0.1, 0.2])) * 4) / 4
    A = np.vstack([A, rng.choice([1, -2, 0.3], (3, 1)) * A[rng.integers(m, size=3)]])
    twins, ratios = rng.integers(n, size=3), rng.choice([1, -1, 0.7], 3)
    A = np.hstack([A, ratios * A[:, twins]])
    x, factor = np.round(rng.normal(size=n + 3) * 2), rng.normal(size=(n + 3, rank)) * (rng.random((n + 3, 1)) < 0.3)
    P = factor @ factor.T
    row_lower, row_upper, y = _bounds_and_prices(rng, A @ x)
    lower, upper, z = _bounds_and_prices(rng, x)
    is_equation = rng.random(m + 3) < 0.3
    row_lower[is_equation] = row_upper[is_equation] = (A @ x)[is_equation]
    c = A.T @ (y * (rng.random(m + 3) < 0.6)) + z * (rng.random(n + 3) < 0.6) - P @ x
    fields = {
        "kind": "lp",
        "c": c,
        "A": A,
        "row_lower": row_lower,
        "row_upper": row_upper,
        "lower": lower,
        "upper": upper,
    }
    return fields | ({"kind": "qp", "P": P} if rank else {}), c @ x + x @ P @ x / 2


def infeasible_linear(seed, m=6, n=10):
    """Ax = b and x ≥ 0, with a y that has Aᵀy ≤ 0 and bᵀy = 1."""
    rng = np.random.default_rng(seed)
    A, y, b = sparse_rows(rng, m, n), rng.normal(size=m), rng.normal(size=m)
    A -= np.outer(y, A.T @ y + rng.random(n)) / (y @ y)
    b += y * (1 - b @ y) / (y @ y)
    return {"kind": "lp", "c": rng.uniform(0.5, 2, n), "A": A, "row_lower": b, "row_upper": b}


def unbounded_linear(seed, m=4, n=10):
    """Ax = b and x ≥ 0, feasible, with a d > 0 that has Ad = 0 and cᵀd = −1."""
    rng = np.random.default_rng(seed)
    A, d, c = sparse_rows(rng, m, n), rng.uniform(0.5, 2, n), rng.normal(size=n)
    A -= np.outer(A @ d, d) / (d @ d)
    b = A @ rng.uniform(0.5, 2, n)
    return {"kind": "lp", "c": c - d * (c @ d + 1) / (d @ d), "A": A, "row_lower": b, "row_upper": b}


def symmetric(rng, blocks):
    parts = [rng.normal(size=(n, n)) if n > 0 else np.diag(rng.normal(size=-n)) for n in blocks]
    return block_diag(*[(part + part.T) / 2 for part in parts])


def complementary_pair(rng, blocks):
    """X, S ⪰ 0 with XS = 0 and X + S ≻ 0."""
    basis = block_diag(*[np.linalg.qr(rng.normal(size=(n, n)))[0] if n > 0 else np.eye(-n) for n in blocks])
    sizes, in_x = rng.uniform(0.5, 2, len(basis)), np.arange(len(basis)) % 2 == 0
    return (basis * (sizes * in_x)) @ basis.T, (basis * (sizes * ~in_x)) @ basis.T


def semidefinite(seed, blocks=(4, 3, -2), m=5):
    """An `sdp` and its optimum. One constraint fixes the trace, so the dual has an interior."""
    rng = np.random.default_rng(seed)
    X, S = complementary_pair(rng, blocks)
    A = np.array([np.eye(len(X)), *(symmetric(rng, blocks) for _ in range(m - 1))])
    C, sign = S + np.tensordot(rng.normal(size=m), A, 1), rng.choice([1, -1])
    fields = {"kind": "sdp", "blocks": list(blocks), "C": sign * C, "A": A, "b": np.tensordot(A, X, 2)}
    return fields | {"sense": "min" if sign > 0 else "max"}, sign * np.vdot(C, X)


def as_inequality(fields):
    """The `lmi` that is an `sdp`'s dual. Its optimum is minus that of the sdp as a minimisation."""
    sign = -1 if fields.get("sense") == "max" else 1
    return {"kind": "lmi", "blocks": fields["blocks"], "c": fields["b"], "F0": sign * fields["C"], "F": fields["A"]}


def inequality(seed, blocks=(4, 3, -2), m=5):
    """An `lmi` and its optimum."""
    fields, optimum = semidefinite(seed, blocks, m)
    return as_inequality(fields), optimum if fields["sense"] == "max" else -optimum


def infeasible_semidefinite(seed, blocks=(4, -2), m=4):
    """With a y that has A*y ≺ 0 and bᵀy = 1."""
    rng = np.random.default_rng(seed)
    A, y, b = np.array([symmetric(rng, blocks) for _ in range(m)]), rng.uniform(0.5, 2, m), rng.normal(size=m)
    A[0] -= (np.tensordot(y, A, 1) + sum(complementary_pair(rng, blocks))) / y[0]
    b[0] += (1 - b @ y) / y[0]
    return {"kind": "sdp", "blocks": list(blocks), "C": sum(complementary_pair(rng, blocks)), "A": A, "b": b}


def unbounded_semidefinite(seed, blocks=(4, -2), m=3):
    """Feasible, with a D ≻ 0 that has every Aᵢ•D = 0 and C•D = −1."""
    rng = np.random.default_rng(seed)
    D, X = (sum(complementary_pair(rng, blocks)) for _ in range(2))
    C, *A = (M - D * np.vdot(M, D) / np.vdot(D, D) for M in (symmetric(rng, blocks) for _ in range(m + 1)))
    return {"kind": "sdp", "blocks": list(blocks), "C": C - D / np.vdot(D, D), "A": A, "b": np.tensordot(A, X, 2)}


def complementarity(seed, n=8, rank=None):
    """A monotone `lcp`, not symmetric, and a solution x: the only one, unless `rank` is below n."""
    rng = np.random.default_rng(seed)
    factor, skew = rng.normal(size=(n, n if rank is None else rank)), rng.normal(size=(n, n))
    M = factor @ factor.T / n + (skew - skew.T) / 2
    sizes, in_x = rng.uniform(0.5, 2, n), rng.random(n) < 0.5
    return {"kind": "lcp", "M": M, "q": sizes * ~in_x - M @ (sizes * in_x)}, sizes * in_x


def optimal_stopping(seed, n=30):
    """When to stop a discounted walk that drifts to one end: an `lcp` with an M-matrix that is not monotone."""
    rng = np.random.default_rng(seed)
    down = rng.uniform(0.7, 0.9, n)
    stay = np.r_[down[0], np.zeros(n - 2), 1 - down[-1]]
    M = sp.csr_array(sp.eye_array(n) - 0.95 * sp.diags_array([down[1:], stay, 1 - down[:-1]], offsets=[-1, 0, 1]))
    return {"kind": "lcp", "M": M, "q": M @ rng.random(n)}


def infeasible_complementarity(seed, n=8):
    """With a y > 0 that has Mᵀy = 0 and qᵀy = −1."""
    rng = np.random.default_rng(seed)
    y, q = rng.uniform(0.5, 2, n), rng.normal(size=n)
    across = np.eye(n) - np.outer(y, y) / (y @ y)
    return {"kind": "lcp", "M": across @ complementarity(seed, n)[0]["M"] @ across, "q": q - y * (q @ y + 1) / (y @ y)}


def conic(seed, *sizes, **named):
    """A `conic` problem and its optimum."""
    return _conic_with_answer(seed, *sizes, **named)[:2]


def _conic_with_answer(
    seed,
    n=6,
    rank=0,
    zero=1,
    nonnegative=3,
    second_order=(3, 5),
    semidefinite=(3,),
    density=0.6,
    exponential=0,
    power=(),
):
    """With the optimal s and z too."""
    rng = np.random.default_rng(seed)
    s, z = [np.zeros(zero)], [rng.normal(size=zero)]
    if nonnegative:
        for side, matrix in zip((s, z), complementary_pair(rng, [-nonnegative]), strict=True):
            side.append(np.diag(matrix))
    for size in second_order:
        tail = rng.normal(size=size - 1)
        s.append(np.r_[np.linalg.norm(tail), tail])
        z.append(np.r_[np.linalg.norm(tail), -tail] * rng.uniform(0.5, 2))
    for order in semidefinite:
        for side, matrix in zip((s, z), complementary_pair(rng, [order]), strict=True):
            side.append(pack(matrix))
    for _ in range(exponential):
        t = rng.normal()
        s.append(rng.uniform(0.5, 2) * np.array([t, 1, np.exp(t)]))
        z.append(rng.uniform(0.5, 2) * np.array([-1, t - 1, np.exp(-t)]))
    for alpha in power:
        (u, v), sign = rng.uniform(0.5, 2, 2), rng.choice([-1, 1])
        w = sign * u**alpha * v ** (1 - alpha)
        s.append([u, v, w])
        z.append(rng.uniform(0.5, 2) * np.array([alpha / u, (1 - alpha) / v, -1 / w]))
    s, z = np.concatenate(s), np.concatenate(z)
    A, x, factor = sparse_rows(rng, len(s), n, density), rng.normal(size=n), rng.normal(size=(n, rank))
    P = factor @ factor.T
    c = -P @ x - A.T @ z
    cones = {"zero": zero, "nonnegative": nonnegative, "second_order": second_order, "semidefinite": semidefinite}
    cones |= {"exponential": exponential, "power": power} if exponential or power else {}
    fields = {"kind": "conic", "c": c, "A": sp.csr_array(A), "b": A @ x + s, "cones": cones}
    return fields | ({"P": P} if rank else {}), c @ x + x @ P @ x / 2, s, z


def as_conic(fields):
    """An `lp` or a `qp` as a modelling tool sends it: a minimisation whose bounds are rows."""
    problem, sign = make_problem(fields), -1 if fields.get("sense") == "max" else 1
    rows = sp.vstack([problem.A, sp.eye_array(len(problem.c))], format="csr")
    lower, upper = np.r_[problem.row_lower, problem.lower], np.r_[problem.row_upper, problem.upper]
    equal = lower == upper
    capped, floored = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    A, b = sp.vstack([rows[equal], rows[capped], -rows[floored]]), np.r_[upper[equal], upper[capped], -lower[floored]]
    cones = {"zero": int(equal.sum()), "nonnegative": int(capped.sum() + floored.sum())}
    conic = {"kind": "conic", "c": sign * problem.c, "A": A, "b": b, "cones": cones, "offset": sign * problem.offset}
    return conic | ({} if problem.P is None else {"P": sign * problem.P})


def infeasible_conic(seed, **cones):
    """The multipliers z of a problem with these cones become a certificate: Aᵀz = 0 and bᵀz = −1."""
    fields, _, _, z = _conic_with_answer(seed, **cones)
    A, b = fields["A"].toarray(), fields["b"]
    return fields | {"A": A - np.outer(z, z @ A) / (z @ z), "b": b - z * (b @ z + 1) / (z @ z)}


def unbounded_conic(seed, **cones):
    """A further variable that costs −1, and moves the slacks into their cones."""
    fields, _, s, _ = _conic_with_answer(seed, **cones)
    return fields | {"A": np.c_[fields["A"].toarray(), -s], "c": np.r_[fields["c"], -1]}


def with_free_lunch(fields):
    """An `lp`, a `conic` problem or an `sdp` with a further variable that lowers the cost without end."""
    if fields["kind"] == "sdp":
        A = np.array([block_diag(matrix, 0) for matrix in fields["A"]])
        return fields | {"blocks": [*fields["blocks"], -1], "C": block_diag(fields["C"], -1), "A": A}
    return fields | {"A": np.pad(fields["A"], ((0, 0), (0, 1))), "c": np.r_[fields["c"], -1]}
