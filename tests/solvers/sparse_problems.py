"""Semidefinite programs whose one large block is sparse. Each function returns the problem's fields."""

import numpy as np
import scipy.sparse as sp

from solvers.cones.triangles import triangle_entries


def entry(n, i, j, value=1.0):
    return {"shape": [n, n], "rows": [i], "cols": [j], "values": [value], "symmetric": True}


def band(rng, n, width):
    upper = sp.diags_array([rng.normal(size=n - k) for k in range(width + 1)], offsets=range(width + 1))
    return sp.csr_array(upper + upper.T)


def graph(rng, n, degree=5):
    upper = sp.triu(sp.random_array((n, n), density=degree / n, rng=rng), 1)
    return sp.csr_array(upper + upper.T)


def max_cut(W):
    n = W.shape[0]
    C, pins = (sp.diags_array(W.sum(axis=1)) - W) / 4, [entry(n, i, i) for i in range(n)]
    return {"kind": "sdp", "sense": "max", "C": C, "A": pins, "b": np.ones(n)}


def bisection(W):
    """With sides that differ by a tenth of the nodes."""
    fields, n = max_cut(W), W.shape[0]
    return fields | {"sense": "min", "A": [*fields["A"], np.ones((n, n))], "b": np.r_[fields["b"], (n / 10) ** 2]}


def synchronisation(rng, nodes, d=3):
    """Rotations from noisy measurements of their differences: each diagonal d×d block is I."""
    n, truth = nodes * d, np.vstack(np.linalg.qr(rng.normal(size=(nodes, d, d)))[0])
    measured = sp.kron(graph(rng, nodes, 8) > 0, np.ones((d, d))).toarray() * (
        truth @ truth.T + 0.2 * rng.normal(size=(n, n))
    )
    places = [(first + i, first + j) for first in range(0, n, d) for j in range(d) for i in range(j + 1)]
    A, b = [entry(n, i, j) for i, j in places], [float(i == j) for i, j in places]
    return {"kind": "sdp", "sense": "max", "C": sp.csr_array(measured + measured.T), "A": A, "b": b}


def banded_inequality(rng, n, width=3):
    """The least weighted diagonal, and changes of its neighbours, that make a band ⪰ 0."""
    F = [*(entry(n, i, i) for i in range(n)), *(entry(n, i, i + 1) for i in range(0, n - 1, 2))]
    c = np.r_[rng.uniform(1, 2, n), rng.uniform(-0.5, 0.5, len(F) - n)]
    return {"kind": "lmi", "c": c, "F0": band(rng, n, width), "F": F}


def _packed(matrix, n):
    if isinstance(matrix, dict):
        upper = sp.coo_array((matrix["values"], (matrix["rows"], matrix["cols"])), shape=(n, n)).toarray()
    else:
        upper = matrix.toarray()
    i, j, factors = triangle_entries(n)
    return sp.csr_array(upper[i, j][None] / factors)


def as_conic(fields):
    """An `lmi` with its slack sparse, or an `sdp` that is minimised with a variable for every entry of X."""
    n = fields["F0" if fields["kind"] == "lmi" else "C"].shape[0]
    if fields["kind"] == "lmi":
        A, b = -sp.vstack([_packed(F, n) for F in fields["F"]]).T, _packed(fields["F0"], n).toarray()[0]
        return {"kind": "conic", "c": fields["c"], "A": A, "b": b, "cones": {"semidefinite": [n]}}
    c = _packed(fields["C"], n).toarray()[0]
    A = sp.vstack([*(_packed(matrix, n) for matrix in fields["A"]), -sp.eye_array(len(c))])
    cones = {"zero": len(fields["b"]), "semidefinite": [n]}
    return {"kind": "conic", "c": c, "A": A, "b": np.r_[fields["b"], 0 * c], "cones": cones}


def as_standard(fields):
    """The `sdp` that is an `lmi`'s dual, and has minus its optimum."""
    return {"kind": "sdp", "C": fields["F0"], "A": fields["F"], "b": fields["c"]}
