import numpy as np
import pytest

from solvers import solve
from tests.solvers.formats.samples import CBF, edited, read, refusal


def optimum(text):
    problem = read(text).problem
    result = solve(problem)
    assert result.status == "optimal"
    return result.objective


def lines(text):
    return text.replace("; ", "\n")


def test_a_second_order_cone():
    assert optimum(CBF) == pytest.approx(2**0.5)


def test_a_maximum_keeps_its_sign():
    text = edited(CBF, "MIN", "MAX").replace("0 1.0", "0 -1.0") + "OBJBCOORD\n5\n"
    assert optimum(text) == pytest.approx(5 - 2**0.5)


def test_a_matrix_variable_and_a_matrix_constraint():
    """Both give the smallest eigenvalue of [[2, 1], [1, 4]]."""
    primal = "PSDVAR; 1; 2; CON; 1 1; L= 1; OBJFCOORD; 3; 0 0 0 2; 0 1 0 1; 0 1 1 4; FCOORD; 2; 0 0 0 0 1; 0 0 1 1 1"
    assert optimum(lines(f"VER; 1; OBJSENSE; MIN; {primal}; BCOORD; 1; 0 -1")) == pytest.approx(3 - 2**0.5)
    dual = "VAR; 1 1; F 1; PSDCON; 1; 2; OBJACOORD; 1; 0 1; HCOORD; 2; 0 0 0 0 -1; 0 0 1 1 -1"
    constants = "DCOORD; 3; 0 0 0 2; 0 1 0 1; 0 1 1 4"
    assert optimum(lines(f"VER; 1; OBJSENSE; MAX; {dual}; {constants}")) == pytest.approx(3 - 2**0.5)


DEFINITIONS = {
    "L+": lambda a, b, c: min(a, b, c) >= 0,
    "L-": lambda a, b, c: max(a, b, c) <= 0,
    "Q": lambda a, b, c: a >= np.hypot(b, c),
    "QR": lambda a, b, c: min(a, b) >= 0 and 2 * a * b >= c**2,
    "EXP": lambda a, b, c: b > 0 and a >= b * np.exp(c / b),
    "EXP*": lambda a, b, c: c < 0 and a >= -c * np.exp(b / c - 1),
    "@1:POW": lambda a, b, c: min(a, b) >= 0 and a**0.25 * b**0.75 >= abs(c),
    "@0:POW*": lambda a, b, c: min(a, b) >= 0 and (a / 0.8) ** 0.8 * (b / 0.2) ** 0.2 >= abs(c),
}


def is_within(cones, u, v, w):
    if cones.exponential:
        return v > 0 and v * np.exp(u / v) <= w
    if cones.power:
        return min(u, v) >= 0 and u ** cones.power[0] * v ** (1 - cones.power[0]) >= abs(w)
    return u >= np.hypot(v, w) if cones.second_order else min(u, v, w) >= 0


@pytest.mark.parametrize("cone", DEFINITIONS)
@pytest.mark.parametrize(
    "form", ["VAR; 4 2; F 1; {} 3", "VAR; 4 1; F 4; CON; 3 1; {} 3; ACOORD; 3; 0 1 1; 1 2 1; 2 3 1"]
)
def test_each_cone_holds_the_points_of_its_definition(cone, form):
    powers = "POWCONES; 2 5; 3; 1; 1; 1; 2; 1; 3; POW*CONES; 1 2; 2; 8; 2"
    problem = read(lines(f"VER; 3; {powers}; OBJSENSE; MIN; {form.format(cone)}")).problem
    points = np.random.default_rng(0).normal(size=(300, 4))
    with np.errstate(over="ignore"):
        expected = [DEFINITIONS[cone](*x[1:]) for x in points]
        assert [is_within(problem.cones, *(problem.b - problem.A @ x)) for x in points] == expected
    assert 10 < sum(expected) < 290


def test_integers_and_later_problems():
    assert refusal(CBF + "INT\n1\n2\n").startswith("line 30: integer variables")
    assert "relaxed" in read(CBF + "INT\n1\n2\n", relax=True).warnings[0]
    assert "Only the first" in read(CBF + "CHANGE\nBCOORD\n1\n0 1\n").warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("VER\n3", "VER\n9", "line 3: there is no version '9'"),
        ("MIN", "LEAST", "line 6: the sense must be MIN or MAX"),
        ("Q 3", "Q 2", "line 9: VAR declares '3' entries, but its cones have 2"),
        ("Q 3", "ONENORM 3", "line 10: the cone 'ONENORM' is not supported"),
        ("Q 3", "@0:POW 3", "line 10: the cone '@0:POW' has no entry in POWCONES"),
        ("L+ 1", "EXP 1", "line 14: the cone 'EXP' is supported only with 3"),
        ("3 1\nQ 3", "99999999999 1\nQ 99999999999", "line 10: a dimension of 99,999,999,999"),
        ("0 2 1.0", "0 3 1.0", "line 23: there is no variable '3'"),
        ("0 2 1.0", "0 1 1.0", "line 23: repeats the entry on line 22"),
        ("ACOORD\n2", "ACOORD\n1", "line 23: found '0', but expected a keyword"),
        ("ACOORD\n2", "ACOORD\n3", "line 25: ACOORD needs a line with a constraint, a variable, a value"),
        ("0 -2.0\n", "", "line 26: the file ends within BCOORD"),
    ],
)
def test_faults_are_named_with_their_line(old, new, message):
    assert refusal(edited(CBF, old, new)).startswith(message)
