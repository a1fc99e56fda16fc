"""The final check for `sdp`, `qsdp` and `lmi`: the six DIMACS errors, with the quadratic term.

Those measure against the data's largest entry. So each is raised to the worst error on a constraint's own scale.
"""

import numpy as np
from numpy.linalg import norm

from solvers.arrays import EPSILON, Array, Indices, largest, peaks, sums
from solvers.cones.nesterov_todd import congruence
from solvers.problems.kinds import MatrixInequality, SemidefiniteProblem
from solvers.problems.stack import BlockLayout, MatrixStack
from solvers.result import Answer, Claim
from solvers.verify.relaxation import beyond_rounding
from solvers.verify.scales import linear_stack, own_scales, scaled_negativity
from solvers.verify.verdict import Verdict, negativity, ray_verdict, relative_difference


def check_semidefinite(problem: SemidefiniteProblem, claim: Claim, answer: Answer) -> Verdict:
    layout = problem.layout
    if claim == "primal_infeasible":
        y = answer["y"]
        return beyond_rounding(_contradiction(problem, layout, y), problem, y, float(problem.b @ y))
    if claim == "dual_infeasible":
        return _endless_direction(problem, layout, layout.join(answer["X"]))
    return _optimum(problem, layout, layout.join(answer["X"]), answer["y"], layout.join(answer["S"]))


def check_inequality(problem: MatrixInequality, claim: Claim, answer: Answer) -> Verdict:
    dual = problem.dual()
    layout = dual.layout
    if claim == "dual_infeasible":
        return _contradiction(dual, layout, -answer["x"])
    Z = layout.join(answer["Z"])
    if claim == "primal_infeasible":
        proven = -float(layout.vector(problem.F0) @ Z)
        return beyond_rounding(_endless_direction(dual, layout, Z), problem, Z[_diagonal(layout)], proven)
    errors = _optimum(dual, layout, Z, -answer["x"], layout.join(answer["S"])).errors
    return Verdict(
        {"Z" if name == "X" else name: error for name, error in errors.items()}, float(problem.c @ answer["x"])
    )


def _inner_products(stack: MatrixStack, layout: BlockLayout, X: Array) -> tuple[Array, Array]:
    """Every Aᵢ•X, and the sizes of its terms."""
    terms = stack.weights * X[layout.positions(stack.rows, stack.cols)]
    return sums(stack.which, terms, stack.count), sums(stack.which, np.abs(terms), stack.count)


def _combination(stack: MatrixStack, layout: BlockLayout, y: Array) -> tuple[Array, float]:
    """Σ yᵢAᵢ, and a bound on its rounding error."""
    return layout.combination(stack, y), EPSILON * float(norm(stack.weights * y[stack.which]))


def _negativity(layout: BlockLayout, X: Array) -> float:
    """With the error of computing an eigenvalue, so that any other check agrees."""
    return max(negativity(block) for block in layout.split(X)) + EPSILON * float(norm(X))


def quadratic_gradient(problem: SemidefiniteProblem, X: Array) -> Array:
    """Σ PₖXPₖ, for a `qsdp`."""
    assert problem.P is not None
    layout = problem.layout
    total = np.zeros(layout.size)
    for unit in np.eye(problem.P.count):
        P = layout.split(layout.combination(problem.P, unit))
        total += layout.join([congruence(*pair) for pair in zip(P, layout.split(X), strict=True)])
    return total


def _diagonal(layout: BlockLayout) -> Indices:
    return layout.positions(np.arange(layout.order), np.arange(layout.order))


def _slack_lines(problem: SemidefiniteProblem, layout: BlockLayout, X: Array, y: Array) -> Array:
    """The own scale of each diagonal entry of S, which is a constraint on y."""
    A, diagonal = problem.A, _diagonal(layout)
    on = A.rows == A.cols
    constraints = linear_stack(A.rows[on], A.which[on], A.values[on], (A.order, A.count))
    lines = own_scales(constraints, layout.vector(problem.C)[diagonal], y).constraints
    if (P := problem.P) is not None:
        roots = np.sqrt(np.abs(X[diagonal]))
        sizes = abs(layout.flatten(P)).sum(axis=0) * layout.outer(roots)
        lines += (sums(layout.entries()[0], sizes, P.order) / np.where(roots > 0, roots, 1.0)) ** 2
    return lines


def _cone_error(layout: BlockLayout, X: Array, size: float, lines: Array) -> float:
    blocks = zip(layout.split(X), np.split(lines, layout.first_rows[1:-1]), strict=True)
    outside = [(amount, block, own) for block, own in blocks if (amount := negativity(block))]
    overall = max((amount for amount, _, _ in outside), default=0.0) + EPSILON * float(norm(X))
    return max([overall / size, *(scaled_negativity(block, own) for _, block, own in outside)])


def _optimum(problem: SemidefiniteProblem, layout: BlockLayout, X: Array, y: Array, S: Array) -> Verdict:
    b = problem.b
    AX, AX_terms = _inner_products(problem.A, layout, X)
    CX, CX_terms = _inner_products(problem.C, layout, X)
    slack, slack_rounding = _combination(problem.A, layout, -y)
    slack += layout.vector(problem.C)
    slack -= problem.sign * S
    curvature = 0.0
    if problem.P is not None:
        QX = quadratic_gradient(problem, X)
        slack += QX
        curvature, slack_rounding = float(QX @ X) / 2, slack_rounding + EPSILON * float(norm(QX))
    objective, dual_objective = float(CX[0]) + curvature, float(b @ y) - curvature
    size = 1 + abs(objective) + abs(dual_objective)
    rows, lines = own_scales(problem.A, b, X[_diagonal(layout)])
    slack_lines = _slack_lines(problem, layout, X, y)
    b_size, C_size = 1 + largest(b), 1 + largest(problem.C.values)
    errors = {
        "equalities": max(float(norm(AX - b) + EPSILON * norm(AX_terms)) / b_size, largest((AX - b) / rows)),
        "X": _cone_error(layout, X, b_size, lines),
        "slack": max((float(norm(slack)) + slack_rounding) / C_size, largest(slack / layout.outer(slack_lines**0.5))),
        "S": _cone_error(layout, S, C_size, slack_lines),
        "gap": relative_difference(objective, dual_objective)
        + EPSILON * float(CX_terms[0] + np.abs(b * y).sum()) / size,
        "complementarity": (abs(float(X @ S)) + EPSILON * float(np.abs(X * S).sum())) / size,
    }
    return Verdict(errors, objective)


def _balancing(A: MatrixStack) -> Array:
    """The diagonal D for which every row and column has an entry of ordinary size in some DAᵢD."""
    shares = A.values / A.norms()[A.which]
    sizes = np.maximum(peaks(A.rows, shares, A.order), peaks(A.cols, shares, A.order))
    return np.where(sizes > 0, sizes, 1.0) ** -0.5


def _is_plainly_semidefinite(layout: BlockLayout, X: Array) -> bool:
    """Diagonal, with no negative entry: that takes no eigenvalue to see."""
    return np.count_nonzero(X) == np.count_nonzero(X[_diagonal(layout)] > 0)


def _has_sure_signs(groups: Indices, factors: Array) -> bool:
    """Whether each group's sum of products with `factors` has the right sign, however it is computed.

    So it has with one term, or with two whose factors are powers of 2.
    """
    used = factors != 0
    group = np.unique(groups[used], return_inverse=True)[1]
    counts, is_exact = np.bincount(group)[group], np.abs(np.frexp(factors[used])[0]) == 0.5
    return bool((counts <= 1 + is_exact).all())


def _contradiction(problem: SemidefiniteProblem, layout: BlockLayout, y: Array) -> Verdict:
    """y rules out every X whose trace is below bᵀy / violation, and the constraint Aᵢ•X = bᵢ suggests |bᵢ|/‖Aᵢ‖."""
    A = problem.A
    S, rounding = _combination(A, layout, -y)
    d = _balancing(A)
    norms = A.congruent(d).norms()
    is_used = (norms > 0) & (y != 0)
    expected_size = largest(problem.b[is_used] / norms[is_used])
    violation = _negativity(layout, S) + rounding
    scaled = (_negativity(layout, S * layout.outer(d)) + EPSILON * float(norm(norms * y))) * expected_size
    if _is_plainly_semidefinite(layout, S) and _has_sure_signs(A.rows * A.order + A.cols, y[A.which]):
        violation = scaled = 0.0
    gains = problem.b * y
    return ray_verdict(violation, scaled, float(gains.sum()), EPSILON * np.abs(gains).sum())


def _endless_direction(problem: SemidefiniteProblem, layout: BlockLayout, X: Array) -> Verdict:
    AX, AX_terms = _inner_products(problem.A, layout, X)
    CX, CX_terms = _inner_products(problem.C, layout, X)
    residuals = np.abs(AX) + EPSILON * AX_terms
    d = _balancing(problem.A)
    norms = problem.A.congruent(d).norms()
    violation = max(float(norm(residuals)), _negativity(layout, X))
    scaled = max(float(norm(residuals[norms > 0] / norms[norms > 0])), _negativity(layout, X / layout.outer(d)))
    scaled *= largest(problem.C.congruent(d * (X[_diagonal(layout)] != 0)).values)
    factors = X[layout.positions(problem.A.rows, problem.A.cols)]
    if not AX.any() and _is_plainly_semidefinite(layout, X) and _has_sure_signs(problem.A.which, factors):
        violation = scaled = 0.0
    if problem.P is not None and (QX := quadratic_gradient(problem, X)).any():
        # The curvature along X, against the costs in the units in which P has a unit diagonal.
        diagonal = peaks(problem.P.rows, problem.P.values * (problem.P.rows == problem.P.cols), problem.P.order)
        costs = problem.C.congruent(np.where(diagonal > 0, diagonal, diagonal.max()) ** -0.5)
        violation = max(violation, float(norm(QX)))
        scaled = max(scaled, abs(float(QX @ X)) ** 0.5 * largest(costs.values))
    return ray_verdict(violation, scaled, -problem.sign * float(CX[0]), EPSILON * float(CX_terms[0]))
