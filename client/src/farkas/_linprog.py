"""SciPy's `linprog`, on a Farkas server."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from farkas import _models
from farkas._explanations import Array
from farkas._progress import show
from farkas._types import SolverOptions

_STATUSES = {"optimal": 0, "iteration_limit": 1, "time_limit": 1, "primal_infeasible": 2, "dual_infeasible": 3}
_SCIPYS_METHODS = ("highs", "highs-ds", "highs-ipm", "interior-point", "revised simplex", "simplex")
_RENAMED = {"maxiter": "iteration_limit", "tol": "tolerance"}


def linprog(
    c: Any,
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    bounds: Any = (0, None),
    method: str = "auto",
    callback: None = None,
    options: Mapping[str, Any] | None = None,
    x0: Any = None,
    integrality: Any = None,
) -> Any:
    """As `scipy.optimize.linprog`, with its arguments and its `OptimizeResult`, whose `farkas` is the `Result`.

    `options` takes SciPy's `maxiter`, `time_limit`, `tol` and `disp`, a job's options, `url` and `api_key`. Each of
    SciPy's methods stands for `auto`. As with HiGHS, `x0` is not used and there is no `callback`.
    """
    from scipy.optimize import OptimizeResult, OptimizeWarning  # slow to import

    if np.any(integrality):
        raise ValueError(_models.NO_INTEGERS)
    if callback is not None:
        raise NotImplementedError('farkas.linprog has no callback; options={"disp": True} prints each iteration')
    given = {_RENAMED.get(name, name): value for name, value in (options or {}).items()}
    log, known = show if given.pop("disp", False) else None, {*SolverOptions.__annotations__, "url", "api_key"}
    if unknown := sorted(given.keys() - known):
        warnings.warn(f"These options mean nothing to Farkas: {', '.join(unknown)}", OptimizeWarning, stacklevel=2)
    settings = {"method": "auto" if method.lower() in _SCIPYS_METHODS else method}
    settings |= {name: value for name, value in given.items() if name in known}

    c = _vector(c, "c")
    (A_ub, b_ub), (A_eq, b_eq) = _rows(A_ub, b_ub, "ub", len(c)), _rows(A_eq, b_eq, "eq", len(c))
    (lower, upper), m = _bounds(bounds, len(c)), len(b_ub)
    model = _models.Model(
        sense="min",
        c=c,
        A=sp.vstack([A_ub, A_eq], format="csr"),
        row_lower=np.r_[np.full(m, -np.inf), b_eq],
        row_upper=np.r_[b_ub, b_eq],
        lower=lower,
        upper=upper,
        row_names=[f"b_ub[{k}]" for k in range(m)] + [f"b_eq[{k}]" for k in range(len(b_eq))],
        column_names=[f"x[{k}]" for k in range(len(c))],
    )
    answer = _models.solve(model, settings, log)
    result, x, y, z = answer.result, answer.x, answer.y, answer.z
    parts: dict[str, tuple[Any, Any]] = dict.fromkeys(("ineqlin", "eqlin", "lower", "upper"), (None, None))
    if x is not None and y is not None and z is not None:
        parts = {"ineqlin": (b_ub - A_ub @ x, y[:m]), "eqlin": (b_eq - A_eq @ x, y[m:])}
        parts |= {"lower": (x - lower, np.maximum(z, 0)), "upper": (upper - x, np.minimum(z, 0))}
    return OptimizeResult(
        {name: OptimizeResult(residual=residual, marginals=prices) for name, (residual, prices) in parts.items()},
        x=x,
        fun=result.objective,
        slack=parts["ineqlin"][0],
        con=parts["eqlin"][0],
        success=result.status == "optimal",
        status=_STATUSES.get(result.status, 4),
        message=answer.message,
        nit=result.iterations,
        farkas=result,
    )


def _vector(given: Any, name: str) -> Array:
    vector = np.atleast_1d(np.asarray([] if given is None else given, float).squeeze())
    if vector.ndim != 1 or not np.isfinite(vector).all():
        raise ValueError(f"{name} must be a vector of finite numbers")
    return vector


def _rows(A: Any, b: Any, suffix: str, n: int) -> tuple[sp.csr_array, Array]:
    b, A = _vector(b, f"b_{suffix}"), A if sp.issparse(A) else np.asarray([] if A is None else A, float)
    if not sp.issparse(A) and not A.size and not len(b):
        A = A.reshape(0, n)
    if A.shape != (len(b), n):
        raise ValueError(f"A_{suffix} has the shape {A.shape}, but b_{suffix} and c call for {(len(b), n)}")
    return sp.csr_array(A, dtype=float), b


def _bounds(given: Any, n: int) -> tuple[Array, Array]:
    """One pair for all, a pair for each, or SciPy's `Bounds`. None is no bound."""
    if hasattr(given, "lb"):
        given = np.column_stack(np.broadcast_arrays(given.lb, given.ub))
    pairs = np.array((0, None) if given is None or not np.size(given) else given, float)
    pairs = pairs.reshape(1, 2) if pairs.size == 2 else pairs
    if pairs.shape not in ((1, 2), (n, 2)):
        raise ValueError(f"bounds must be one pair (min, max), or {n} of them, but has the shape {pairs.shape}")
    lower, upper = np.broadcast_to(np.where(np.isnan(pairs), [-np.inf, np.inf], pairs), (n, 2)).T.copy()
    return lower, upper
