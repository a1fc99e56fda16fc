"""Quadratic constraints in LP and MPS."""

import cvxpy as cp
import numpy as np
import pytest

from solvers import solve
from tests.solvers.formats.samples import read, refusal


def as_lp(c, Q, a, b, sign):
    """The most of cᵀx, with xᵀQx + aᵀx ≤ b times the sign, in a box and with one range."""
    linear = lambda factors: " ".join(f"{factor:+} x{k}" for k, factor in enumerate(factors))  # noqa: E731
    products = " ".join(f"{sign * entry:+} x{i} * x{j}" for (i, j), entry in np.ndenumerate(Q) if entry)
    risk = f"risk: {linear(sign * a)} + [ {products} ] {'<=' if sign > 0 else '>='} {sign * b}"
    bounds = "".join(f" -5 <= x{k} <= 5\n" for k in range(len(c)))
    return f"max\n {linear(c)} + 3\nst\n spread: -1 <= x0 - x1 <= 1\n {risk}\nbounds\n{bounds}end\n"


def as_mps(c, Q, a, b, sign, section="QCMATRIX"):
    columns = "".join(f" x{k} gain {c[k]} risk {sign * a[k]}\n" for k in range(len(c)))
    factor = sign * (2 if section == "QSECTION" else 1)
    products = "".join(f" x{i} x{j} {factor * entry}\n" for (i, j), entry in np.ndenumerate(Q) if entry)
    bounds = "".join(f" LO b x{k} -5\n UP b x{k} 5\n" for k in range(len(c)))
    return (
        f"OBJSENSE MAX\nROWS\n N gain\n L spread\n {'L' if sign > 0 else 'G'} risk\nCOLUMNS\n{columns}"
        f" x0 spread 1\n x1 spread -1\nRHS\n r gain -3 spread 1\n r risk {sign * b}\nRANGES\n r spread 2\n"
        f"BOUNDS\n{bounds}{section} risk\n{products}ENDATA\n"
    )


@pytest.mark.parametrize("seed", range(16))
def test_each_format_gives_the_optimum_that_clarabel_finds(seed):
    rng, n = np.random.default_rng(seed), 6
    F = rng.normal(size=([9, 3][seed % 2], n)) * (rng.random((1, n)) < 0.9) * (rng.random(([9, 3][seed % 2], n)) < 0.6)
    c, a, unit = rng.normal(size=n), rng.normal(size=n) * (seed % 4 > 1), 10.0 ** rng.choice([-6, 0, 6])
    x = cp.Variable(n)
    limits = [cp.sum_squares(F @ x) + a @ x <= 2, cp.abs(x) <= 5, cp.abs(x[0] - x[1]) <= 1]
    best = cp.Problem(cp.Maximize(c @ x + 3), limits).solve("CLARABEL")
    model = c, unit * F.T @ F, unit * a, unit * 2, rng.choice([-1, 1])
    for text in (as_lp(*model), as_mps(*model), as_mps(*model, "QSECTION")):
        result = solve(read(text).problem)
        assert (result.status, result.sense, result.objective) == ("optimal", "max", pytest.approx(best, rel=1e-6))
        assert result.solution["column_names"] == [f"x{k}" for k in range(n)]
        assert result.solution["row_names"][:3] == ["spread (lower)", "spread (upper)", "x0 (lower)"]
        assert result.solution["row_names"][14:16] == ["risk", "risk (1)"]


@pytest.mark.parametrize(("cone", "least"), [("- t ^ 2", 5), ("- 4 t ^ 2", 2.5), ("- 2 t * u", 6.25)])
def test_a_cone_may_be_written_as_a_quadratic(cone, least):
    text = f"min\n t\nst\n k: [ x ^ 2 + y ^ 2 {cone} ] <= 0\nbounds\n x = 3\n y = 4\n u = 2\nend\n"
    assert solve(read(text).problem).objective == pytest.approx(least)
    assert "'k' is not convex" in refusal(text.replace("u = 2", "t free"))


@pytest.mark.parametrize(
    "row",
    [
        "[ x * y ] <= 1",
        "[ x ^ 2 + 3 x * y + y ^ 2 ] <= 1",
        "[ x ^ 2 - y ^ 2 ] <= 1",
        "[ x ^ 2 + x * y ] <= 0",
        "[ x ^ 2 ] = 1",
    ],
)
def test_what_is_not_convex_is_refused_by_line_and_name(row):
    message = refusal(f"min\n x + y\nst\n a: x >= 1\n k: {row}\nend\n")
    assert message.startswith("line 5: the quadratic constraint 'k'") and "not convex" in message


def test_a_limit_that_cannot_be_met_is_infeasible():
    assert solve(read("min\n x\nst\n k: [ x ^ 2 ] <= -1\nend\n").problem).status == "primal_infeasible"
    assert solve(read("min\n x\nst\n k: [ x ^ 2 ] <= 4\n x >= 3\nend\n").problem).status == "primal_infeasible"
