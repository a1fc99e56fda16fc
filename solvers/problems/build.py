"""Build each kind of problem from its fields, refusing whatever does not fit."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from solvers.arrays import Array, Mask
from solvers.errors import InputError
from solvers.limits import DEFAULT_LIMITS, Limits
from solvers.problems import matrices, values
from solvers.problems.completion import with_likely_values
from solvers.problems.correlation import correlations_of
from solvers.problems.kinds import (
    ComplementarityProblem,
    ConeSizes,
    ConicProblem,
    CorrelationProblem,
    LeastSquaresProblem,
    LinearProblem,
    MatrixInequality,
    Problem,
    SemidefiniteProblem,
    Sense,
)
from solvers.problems.stack import BlockLayout, MatrixStack

Fields: TypeAlias = Mapping[str, Any]


def make_problem(fields: Fields, limits: Limits = DEFAULT_LIMITS) -> Problem:
    """The problem that `fields` describes, in the form that docs/problems.md gives.

    NumPy arrays and SciPy sparse matrices may stand for lists. Raises `InputError`, naming the field.
    """
    kind = fields.get("kind")
    if not isinstance(kind, str) or kind not in FORMS:
        raise InputError("kind", f"{values.quoted(kind)} is not a kind of problem; choose from {', '.join(FORMS)}")
    form = FORMS[kind]
    values.check_fields(fields, ("kind", *form.required), form.optional)
    with np.errstate(over="ignore", invalid="ignore"):
        return form.build(fields, limits)


def _given(fields: Fields, name: str, default: Any) -> Any:
    return default if fields.get(name) is None else fields[name]


def _sense(fields: Fields) -> Sense:
    sense = _given(fields, "sense", "min")
    if not isinstance(sense, str) or sense not in ("min", "max"):
        raise InputError("sense", f"must be 'min' or 'max', not {values.quoted(sense)}")
    return "min" if sense == "min" else "max"


def _variables(fields: Fields, name: str, limits: Limits) -> Array:
    found = values.vector(fields[name], name)
    if len(found) == 0:
        raise InputError(name, "is empty; a problem needs at least one variable")
    limits.check_dimension(len(found), name)
    return found


def _check_ordered(lower: Array, upper: Array, where: str, names: tuple[str, ...] | None) -> None:
    """Crossed bounds have no certificate, since each bounded quantity has only one multiplier."""
    if (lower > upper).any():
        k = (lower > upper).argmax()
        named = f" of {values.quoted(names[k])}" if names else ""
        raise InputError(f"{where}[{k}]", f"the lower bound{named}, {lower[k]}, is above the upper one, {upper[k]}")


def _linear(fields: Fields, limits: Limits) -> LinearProblem:
    c = _variables(fields, "c", limits)
    n = len(c)
    A = matrices.sparse_matrix(_given(fields, "A", []), "A", n, "entry of c", limits)
    m = A.shape[0]
    if fields.get("lower", 0.0) is None:
        raise InputError("lower", "null is ambiguous; leave it out for x ≥ 0, or give -1e20 for free variables")
    problem = LinearProblem(
        c=c,
        A=A,
        row_lower=values.bound(fields.get("row_lower"), "row_lower", m, "row of A", -np.inf),
        row_upper=values.bound(fields.get("row_upper"), "row_upper", m, "row of A", np.inf),
        lower=values.bound(fields.get("lower", 0.0), "lower", n, "entry of c", -np.inf),
        upper=values.bound(fields.get("upper"), "upper", n, "entry of c", np.inf),
        P=matrices.sparse_symmetric(fields["P"], "P", n, limits) if "P" in fields else None,
        sense=_sense(fields),
        offset=values.number(_given(fields, "offset", 0.0), "offset"),
        row_names=values.names(fields.get("row_names"), "row_names", m, "row of A"),
        column_names=values.names(fields.get("column_names"), "column_names", n, "entry of c"),
    )
    _check_ordered(problem.lower, problem.upper, "lower", problem.column_names)
    _check_ordered(problem.row_lower, problem.row_upper, "row_lower", problem.row_names)
    return problem


def _blocks(fields: Fields, limits: Limits, single: str, stacks: dict[str, MatrixStack]) -> tuple[int, ...]:
    """The blocks, checked against every matrix. `single` names the field that is one matrix and not a list."""
    order = stacks[single].order
    blocks = tuple(values.whole_numbers(_given(fields, "blocks", [order]), "blocks").tolist())
    if 0 in blocks or sum(map(abs, blocks)) != order:
        raise InputError("blocks", f"must be nonzero orders whose sizes add up to {order}, the order of {single}")
    limits.check_blocks(blocks, single if fields.get("blocks") is None else "blocks", may_be_factored="P" not in stacks)
    layout = BlockLayout(blocks)
    for name, stack in stacks.items():
        block = layout.block_of_row[stack.rows]
        outside = (block != layout.block_of_row[stack.cols]) | ((layout.orders[block] < 0) & (stack.rows != stack.cols))
        if outside.any():
            k = outside.argmax()
            where = name if name == single else f"{name}[{stack.which[k]}]"
            raise InputError(where, f"entry ({stack.rows[k]}, {stack.cols[k]}) is not zero, but is outside the blocks")
    return blocks


def _constraints(fields: Fields, left: str, right: str, order: int, limits: Limits) -> tuple[MatrixStack, Array]:
    stack = matrices.symmetric_matrices(fields.get(left), left, order, limits)
    return stack, values.vector(_given(fields, right, []), right, stack.count, f"matrix of {left}")


def _semidefinite(fields: Fields, limits: Limits) -> SemidefiniteProblem:
    C = matrices.symmetric_matrix(fields["C"], "C", None, limits)
    A, b = _constraints(fields, "A", "b", C.order, limits)
    stacks = {"C": C, "A": A}
    if "P" in fields:
        stacks["P"] = matrices.symmetric_matrices(fields["P"], "P", C.order, limits)
        if _sense(fields) == "max":
            raise InputError("sense", "a qsdp only minimises; its maximum is not a convex problem")
    return SemidefiniteProblem(_blocks(fields, limits, "C", stacks), C, A, b, stacks.get("P"), _sense(fields))


def _inequality(fields: Fields, limits: Limits) -> MatrixInequality:
    F0 = matrices.symmetric_matrix(fields["F0"], "F0", None, limits)
    F, c = _constraints(fields, "F", "c", F0.order, limits)
    return MatrixInequality(_blocks(fields, limits, "F0", {"F0": F0, "F": F}), c, F0, F)


def _complementarity(fields: Fields, limits: Limits) -> ComplementarityProblem:
    q = _variables(fields, "q", limits)
    M = matrices.sparse_matrix(fields["M"], "M", len(q), "entry of q", limits)
    values.check_length(len(q), M.shape[0], "q", "row of M")
    return ComplementarityProblem(M, q)


def _optional_dense(fields: Fields, name: str, order: int, limits: Limits) -> Array | None:
    return None if fields.get(name) is None else matrices.dense_symmetric(fields[name], name, order, limits)


def _weights(fields: Fields, order: int, limits: Limits) -> tuple[Array | None, Array | None]:
    if fields.get("H") is not None and fields.get("W") is not None:
        raise InputError("W", "give entry weights H or a matrix weight W, not both")
    return _optional_dense(fields, "H", order, limits), _optional_dense(fields, "W", order, limits)


def _refuse_gaps(wrong: Mask, reason: str) -> None:
    if wrong.any():
        i, j = divmod(int(wrong.argmax()), len(wrong))
        raise InputError(f"C[{i}][{j}]", reason)


def _check_unweighted(gaps: Mask | None, H: Array | None, advice: str = "") -> None:
    if gaps is not None:
        _refuse_gaps(gaps if H is None else gaps & (H != 0), f"must be finite, or may be null where H is 0{advice}")


def _least_squares(fields: Fields, limits: Limits) -> LeastSquaresProblem:
    C, gaps = matrices.dense_with_gaps(fields["C"], "C", limits)
    n = len(C)
    H, W = _weights(fields, n, limits)
    _check_unweighted(gaps, H)

    def matrix_bound(name: str) -> Array | float | None:
        value = fields.get(name)
        return values.number(value, name) if values.is_number(value) else _optional_dense(fields, name, n, limits)

    lower = matrix_bound("lower") if "lower" in fields else 0.0
    if lower is None:
        raise InputError("lower", "null is ambiguous; leave it out for X ⪰ 0, or give a number or a matrix")
    A, b = _constraints(fields, "A", "b", n, limits)
    G, h = _constraints(fields, "G", "h", n, limits)
    return LeastSquaresProblem(C, A, b, G, h, lower, matrix_bound("upper"), H, W)


def _correlation(fields: Fields, limits: Limits) -> CorrelationProblem:
    C, gaps = matrices.dense_with_gaps(fields["C"], "C", limits)
    n = len(C)
    marks = _optional_dense({"fixed": values.flags_as_numbers(fields.get("fixed"))}, "fixed", n, limits)
    fixed = None if marks is None else marks != 0
    floor = values.number(_given(fields, "min_eigenvalue", 0.0), "min_eigenvalue")
    if floor < 0:
        raise InputError("min_eigenvalue", f"must not be negative, but is {floor}")
    H, W = _weights(fields, n, limits)
    labels = values.names(fields.get("labels"), "labels", n, "row of C")
    is_covariance = values.flag(fields.get("covariance"), "covariance")
    if not _frees_gaps(fields):
        _check_unweighted(gaps, H, "; say missing=free to have missing pairs completed")
    missing = None
    if gaps is not None:
        if is_covariance:
            _refuse_gaps(np.diag(gaps.diagonal()), "a variance cannot be missing")
        np.fill_diagonal(C, np.where(gaps.diagonal(), 1.0, C.diagonal()))
        missing = _missing_pairs(gaps, fixed, W)
    covariance, C = (C, correlations_of(C, labels)) if is_covariance else (None, C)
    if missing is not None:
        C, H = with_likely_values(C, missing), np.where(missing, 0.0, 1.0 if H is None else H)
    return CorrelationProblem(C, floor, fixed, H, W, labels, missing, covariance)


def _frees_gaps(fields: Fields) -> bool:
    missing = fields.get("missing")
    if missing is not None and not (isinstance(missing, str) and missing == "free"):
        raise InputError("missing", f"must be 'free' or left out, not {values.quoted(missing)}")
    return missing is not None


def _missing_pairs(gaps: Mask, fixed: Mask | None, W: Array | None) -> Mask | None:
    missing = gaps & gaps.T
    np.fill_diagonal(missing, False)
    if fixed is not None:
        _refuse_gaps(missing & fixed, "is missing, so it cannot be held fixed")
    if W is not None:
        _refuse_gaps(missing, "is missing, which a matrix weight W does not allow; use entry weights H")
    return missing if missing.any() else None


def _exponents(given: Any) -> tuple[float, ...]:
    found = values.vector(given, "cones.power")
    outside = (found <= 0) | (found >= 1)
    if outside.any():
        k = outside.argmax()
        raise InputError(f"cones.power[{k}]", f"must be above 0 and below 1, not {found[k]:g}")
    return tuple(found.tolist())


def _cone_sizes(fields: Any, limits: Limits) -> ConeSizes:
    parts = ("zero", "nonnegative", "second_order", "semidefinite", "exponential", "power")
    values.check_fields(fields, (), parts, "cones.")

    def count(name: str, of: str = "rows") -> int:
        found = values.number(_given(fields, name, 0), f"cones.{name}")
        if found < 0 or not found.is_integer():
            raise InputError(f"cones.{name}", f"must be a number of {of}, not {found:g}")
        return int(found)

    def sizes(name: str) -> tuple[int, ...]:
        found = values.whole_numbers(_given(fields, name, []), f"cones.{name}")
        if (found < 1).any():
            raise InputError(f"cones.{name}[{found.argmin()}]", "must be at least 1")
        return tuple(found.tolist())

    cones = ConeSizes(
        zero=count("zero"),
        nonnegative=count("nonnegative"),
        second_order=sizes("second_order"),
        semidefinite=sizes("semidefinite"),
        exponential=count("exponential", of="cones"),
        power=_exponents(_given(fields, "power", [])),
    )
    limits.check_blocks(cones.semidefinite, "cones.semidefinite")
    return cones


def _conic(fields: Fields, limits: Limits) -> ConicProblem:
    c = _variables(fields, "c", limits)
    cones = _cone_sizes(fields["cones"], limits)
    A = matrices.sparse_matrix(fields["A"], "A", len(c), "entry of c", limits)
    b = values.vector(fields["b"], "b", A.shape[0], "row of A")
    if cones.rows != len(b):
        raise InputError("cones", f"the cones take {cones.rows} rows, but A has {len(b)}")
    P = None if fields.get("P") is None else matrices.sparse_symmetric(fields["P"], "P", len(c), limits)
    offset = values.number(_given(fields, "offset", 0.0), "offset")
    row_names = values.names(fields.get("row_names"), "row_names", len(b), "row of A")
    column_names = values.names(fields.get("column_names"), "column_names", len(c), "entry of c")
    if negated := _sense(fields) == "max":
        c, P, offset = 0.0 - c, None if P is None else -P, 0.0 - offset
    return ConicProblem(c, A, b, cones, P, offset, negated, row_names, column_names)


class Form(NamedTuple):
    build: Callable[[Fields, Limits], Problem]
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()


_LINEAR_FIELDS = ("A", "row_lower", "row_upper", "lower", "upper", "sense", "offset", "row_names", "column_names")
FORMS = {
    "lp": Form(_linear, ("c",), _LINEAR_FIELDS),
    "qp": Form(_linear, ("c", "P"), _LINEAR_FIELDS),
    "sdp": Form(_semidefinite, ("C",), ("A", "b", "blocks", "sense")),
    "qsdp": Form(_semidefinite, ("C", "P"), ("A", "b", "blocks", "sense")),
    "lmi": Form(_inequality, ("c", "F0", "F"), ("blocks",)),
    "lcp": Form(_complementarity, ("M", "q")),
    "sdls": Form(_least_squares, ("C",), ("A", "b", "G", "h", "lower", "upper", "H", "W")),
    "correlation": Form(_correlation, ("C",), ("min_eigenvalue", "fixed", "H", "W", "labels", "missing", "covariance")),
    "conic": Form(_conic, ("c", "A", "b", "cones"), ("P", "offset", "sense", "row_names", "column_names")),
}
