import re
from math import inf

import highspy
import numpy as np
import pulp
import pytest
import scipy.sparse as sp

from tests.solvers.formats.samples import MPS, edited, fields, read, refusal

FREE = re.sub(" +", " ", MPS)


def with_bounds(*lines):
    return FREE[: FREE.index("BOUNDS")] + "\n ".join(["BOUNDS", *lines]) + "\nENDATA\n"


def test_the_sample():
    assert fields(MPS) == {
        "c": [1.5, -2, 0],
        "A": [[2, 0, 0], [1, 0, -1], [0, 3, 1]],
        "row_lower": [6, 1, 6],
        "row_upper": [10, inf, 6],
        "lower": [0, 0, -inf],
        "upper": [8, inf, inf],
        "P": None,
        "sense": "min",
        "offset": 7,
        "row_names": ("cap", "need", "mix"),
        "column_names": ("x", "y", "z"),
    }


@pytest.mark.parametrize(
    "text",
    [
        FREE,
        FREE.lower(),
        FREE.replace(" ", "\t"),
        FREE.replace("\n ", "\n"),
        FREE.replace("\n ", "\n").replace("rhs", "RHS"),
        FREE.replace("\n", "\n  "),
        FREE.replace("NAME sample\n", ""),
        FREE.replace("NAME sample", "NAME a name of many words"),
        re.sub("rhs|rng|bnd", "   ", MPS),
        edited(FREE, "FR bnd z", "FR bnd z 0"),
        edited(FREE, "FR bnd z", "FR z 0"),
        edited(FREE, "ROWS", "* ROWS\nROWS\n  * indented"),
        edited(FREE, "x need 1.0", "x need 1.0 $ a remark"),
        edited(FREE, " x need 1.0\n", "").replace("RHS", " x need 1.0\nRHS"),
        edited(FREE, " L cap", " N spare\n L cap").replace("x need 1.0", "x need 1.0 spare 9"),
        edited(FREE, "ROWS", "OBJNAME cost\nROWS\n N spare"),
        edited(FREE, "ENDATA", "QUADOBJ\nENDATA\nanything at all"),
        "* größe\n".encode("cp1252") + MPS.encode(),
    ],
    ids=range(18),
)
def test_other_spellings_give_the_same_problem(text):
    assert fields(text) == fields(MPS)


def test_fixed_fields_may_hold_spaces():
    text = MPS.replace("need", "n  d").replace(" x  ", " x 1").replace("rhs  ", "rhs 1")
    names = {"row_names": ("cap", "n  d", "mix"), "column_names": ("x 1", "y", "z")}
    assert fields(text) == fields(MPS) | names
    assert refusal(edited(text, "8.0", "8.x")).startswith("line 18: '8.x'")


@pytest.mark.parametrize("name", ["*x", "$x", "RHS", "NAME", "1", "größe", "x[1,2]", "x" * 300])
def test_any_word_may_be_a_name(name):
    assert fields(FREE.replace(" x ", f" {name} ")) == fields(MPS) | {"column_names": (name, "y", "z")}


def test_names_in_windows_1252_come_with_a_warning():
    problem, (warning,) = read(FREE.replace("cap", "größe").encode("cp1252"))
    assert problem.row_names[0] == "größe"
    assert "Windows-1252" in warning


@pytest.mark.parametrize("lines", ["OBJSENSE MAX", "OBJSENSE\n MAXIMIZE", "objsense\nmax"])
def test_the_sense(lines):
    assert fields(edited(FREE, "ROWS", f"{lines}\nROWS")) == fields(MPS) | {"sense": "max"}


@pytest.mark.parametrize(
    ("row", "width", "interval"),
    [
        ("cap", -4, (6, 10)),
        ("need", 4, (1, 5)),
        ("need", -4, (1, 5)),
        ("mix", 4, (6, 10)),
        ("mix", -4, (2, 6)),
        ("mix", -1e30, (-inf, 6)),
    ],
)
def test_ranges(row, width, interval):
    problem = read(edited(FREE, "rng cap 4.0", f"rng {row} {width} cost 1")).problem
    k = problem.row_names.index(row)
    assert (problem.row_lower[k], problem.row_upper[k]) == interval


@pytest.mark.parametrize(
    ("lines", "interval", "warning"),
    [
        (["LO b x -3"], (-3, inf), None),
        (["FX b x -3"], (-3, -3), None),
        (["MI b x"], (-inf, inf), None),
        (["MI b x", "UP b x -3"], (-inf, -3), None),
        (["UP b x -3", "LO b x -5"], (-5, -3), None),
        (["UP b x 3", "PL b x"], (0, inf), None),
        (["LO b x -1e30", "UP b x Infinity"], (-inf, inf), None),
        (["UP b x 0"], (0, 0), None),
        (["UP b x -3"], (-inf, -3), "'x' (line 18) has a negative upper bound"),
        (["UP b x 3", "UP other x 2"], (0, 3), "Only the first set in BOUNDS"),
        (["BV b x"], (0, 1), "relaxed"),
        (["LI b x 2", "UI b x 5"], (2, 5), "relaxed"),
    ],
)
def test_bounds(lines, interval, warning):
    problem, warnings = read(with_bounds(*lines), relax=True)
    assert (problem.lower[0], problem.upper[0]) == interval
    assert [warning in found for found in warnings] == ([True] if warning else [])


def test_only_the_first_right_side_counts():
    text = edited(FREE, "RANGES", " other cap 99\nRANGES")
    assert fields(text) == fields(MPS)
    assert "'other' on line 15" in read(text).warnings[0]


def test_marked_integers_need_relax_and_are_binary_without_bounds():
    text = edited(FREE, "COLUMNS", "COLUMNS\n m 'MARKER' 'INTORG'").replace(" z need", " m 'MARKER' 'INTEND'\n z need")
    assert refusal(text).startswith("line 9: column 'x' is marked as integer")
    assert fields(text, relax=True) == fields(MPS) | {"upper": [8, 1, inf]}


@pytest.mark.parametrize(
    "section",
    [
        "QUADOBJ\n x x 2\n x y 1\n y y 4",
        "QUADOBJ\n x x 2\n y x 1 y 4",
        "QMATRIX\n x x 2\n x y 1\n y x 1\n y y 4",
        "QSECTION cost\n x x 2\n x y 1\n y y 4",
        "QSECTION cost\n x x 2\n x y 1\n y x 1\n y y 4",
    ],
)
def test_quadratic_objectives(section):
    assert fields(edited(FREE, "ENDATA", f"{section}\nENDATA"))["P"] == [[2, 1, 0], [1, 4, 0], [0, 0, 0]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ENDATA\n", "", "line 19: the file ends with no ENDATA"),
        ("NAME", "NAMES", "line 1: an MPS file starts with NAME or ROWS"),
        ("RANGES", "RANGE", "line 15: 'RANGE' is neither a section"),
        ("RANGES", "RHS", "line 15: a second RHS section"),
        ("ROWS", "OBJSENSE UP\nROWS", "line 2: the sense must be MIN or MAX"),
        ("G need", "X need", "line 5: 'X' is not a type of row"),
        ("G need", "G cap", "line 5: a second row is named 'cap'; the first is on line 4"),
        ("x need 1.0", "x Need 1.0", "line 9: row 'Need' is not in the ROWS section"),
        ("x need 1.0", "x need 1,0", "line 9: '1,0' stands where a number should be"),
        ("x need 1.0", "x need inf", "line 9: 'inf' is infinite"),
        ("x need 1.0", "x need 1.0 mix", "line 9: a line of COLUMNS must hold"),
        ("x need 1.0", "x cap 1.0", "line 9: this column has a second value for row 'cap'; the first is on line 8"),
        ("mix 6.0", "cap 6.0", "line 14: row 'cap' has a second value"),
        ("mix 6.0", "mix 1e30", "line 14: no finite value"),
        ("UP bnd x 8.0", "UP bnd x", "line 18: a bound of type 'UP' needs a number"),
        ("UP bnd x 8.0", "XX bnd x 8.0", "line 18: 'XX' is not a type of bound"),
        ("UP bnd x 8.0", "SC bnd x 8.0", "line 18: semi-continuous"),
        ("UP bnd x 8.0", "BV bnd x", "line 18: column 'x' has an integer bound"),
        ("FR bnd z", "LO bnd x 9", "line 19: no value of 'x' lies between its bounds, 9.0 and 8.0"),
        ("ENDATA", "SOS\n S1 s\nENDATA", "line 20: special ordered sets"),
        ("ENDATA", "QCMATRIX cap\n x x 1\nENDATA", "line 20: the quadratic constraint 'cap' has two sides"),
        ("ENDATA", "QSECTION cap\n x x 1\nENDATA", "line 20: the quadratic constraint 'cap' has two sides"),
        ("ENDATA", "QUADOBJ\n x y 1\n y x 2\nENDATA", "line 21: QUADOBJ lists both triangles"),
        ("ENDATA", "QUADOBJ\n x y 1\n y x 1\n x z 1\nENDATA", "line 23: QUADOBJ lists both triangles"),
        ("ENDATA", "QUADOBJ\n x y 1\n x y 1\nENDATA", "line 22: this entry is given a second time"),
        ("ENDATA", "QMATRIX\n x y 1\nENDATA", "line 21: QMATRIX lists both triangles"),
        ("ENDATA", "ENDATA\nNAME q\nQMATRIX\n x x 1\nENDATA", "line 22: 'QMATRIX' comes after ENDATA"),
    ],
)
def test_faults_are_named_with_their_line(old, new, message):
    assert refusal(edited(FREE, old, new), "mps").startswith(message)


def test_a_column_that_is_in_no_row_may_be_left_out_of_columns():
    text = edited(FREE, "ENDATA", " LO bnd spare 1\n UP bnd spare 5\nQUADOBJ\n x drift 1\n drift drift 2\nENDATA")
    problem, warnings = read(text)
    assert problem.column_names == ("x", "y", "z", "spare", "drift")
    assert (problem.lower[3:].tolist(), problem.upper[3:].tolist(), problem.A.shape) == ([1, 0], [5, inf], (3, 5))
    assert problem.P.toarray()[4].tolist() == [1, 0, 0, 0, 2]
    assert [warning.partition(" but")[0] for warning in warnings] == [
        "Column 'spare' (line 20) is in BOUNDS",
        "Column 'drift' (line 24) is in QUADOBJ",
    ]


def test_both_triangles_in_quadobj_count_once():
    problem, (warning,) = read(edited(FREE, "ENDATA", "QUADOBJ\n x x 2\n x y 1\n y x 1.0000001\nENDATA"))
    assert problem.P.toarray()[:2, :2] == pytest.approx(np.array([[2, 1], [1, 0]]))
    assert "triangle" in warning


@pytest.mark.parametrize(("stated", "sense"), [("", "max"), ("OBJSENSE MAX\n", "min")])
def test_the_callers_sense_overrides_the_files(stated, sense):
    assert fields(edited(FREE, "ROWS", f"{stated}ROWS"), sense=sense) == fields(MPS) | {"sense": sense}


@pytest.mark.parametrize("seed", range(10))
def test_what_highs_writes(seed, tmp_path):
    rng, m, n = np.random.default_rng(seed), 6, 9
    A = sp.csc_array(rng.integers(-9, 9, (m, n)) * (rng.random((m, n)) < 0.4) / 4)
    P = np.diag(rng.integers(4, 9, n)) + np.eye(n, k=1) + np.eye(n, k=-1)
    expected = {
        "c": (rng.integers(-2, 3, n) / 8).tolist(),
        "lower": rng.choice([-inf, -3, -1], n).tolist(),
        "upper": rng.choice([inf, -1, 0, 2], n).tolist(),
        "row_lower": [-inf, 1, -2, 0, -inf, -5],
        "row_upper": [3, 1, 4, inf, 0, -1],
        "offset": 2.5,
    }
    model = highspy.HighsModel()
    lp = model.lp_
    lp.num_row_, lp.num_col_ = m, n
    lp.col_cost_, lp.col_lower_, lp.col_upper_, lp.row_lower_, lp.row_upper_, lp.offset_ = expected.values()
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = A.indptr, A.indices, A.data
    if seed % 2:
        half, hessian = sp.csc_array(np.tril(P)), model.hessian_
        hessian.dim_, hessian.start_, hessian.index_, hessian.value_ = n, half.indptr, half.indices, half.data
    else:
        lp.sense_ = highspy.ObjSense.kMaximize
    highs = highspy.Highs()
    highs.silent()
    highs.passModel(model)
    highs.writeModel(str(tmp_path / "model.mps"))

    expected |= {"A": A.toarray().tolist(), "P": P.tolist() if seed % 2 else None, "sense": ("max", "min")[seed % 2]}
    found = fields((tmp_path / "model.mps").read_bytes())
    assert {name: found[name] for name in expected} == expected


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("with_objsense", [False, True])
def test_what_pulp_writes(with_objsense, tmp_path):
    model = pulp.LpProblem("plan", pulp.LpMaximize)
    a, b = pulp.LpVariable("a_long_name", None, 4), pulp.LpVariable("b", 0, cat="Integer")
    model += 3 * a + 2 * b
    model += a + 2 * b <= 9, "capacity of the plant"
    model.writeMPS(tmp_path / "model.mps", with_objsense=with_objsense)

    found = fields((tmp_path / "model.mps").read_bytes(), relax=True)
    assert (found["sense"], found["c"], found["A"], found["row_upper"]) == ("max", [3, 2], [[1, 2]], [9])
    assert (found["lower"], found["upper"], found["column_names"]) == ([-inf, 0], [4, inf], ("a_long_name", "b"))


def test_a_fixed_line_with_a_blank_name_goes_on_with_the_one_before():
    text = MPS.replace("    x         need", "              need").replace("    rhs       mix", "              mix")
    assert fields(text) == fields(MPS)
    other_set = "    more      cap               99.0\n              need              99.0\nRANGES"
    assert fields(edited(text, "RANGES", other_set)) == fields(MPS)
    assert refusal(edited(MPS, "    x         cost", "              cost")).startswith("line 8: a line of COLUMNS")
    assert refusal(edited(MPS, "    x         need", " need")).startswith("line 9: a line of COLUMNS")


@pytest.mark.parametrize("name", ["my long name", "long name"])
def test_a_space_in_a_free_name_is_named(name):
    assert "may hold a space only" in refusal(f"ROWS\n N c\nCOLUMNS\n {name} c 1\nENDATA\n")
    assert "may hold a space only" in refusal(f"ROWS\n N {name}\nCOLUMNS\n x c 1\nENDATA\n")


@pytest.mark.parametrize("text", ["* Problem:    t\n* Class:      LP\n" + MPS, MPS.replace("cost", "OBJROW")])
def test_a_writer_that_drops_the_sense_gets_a_warning(text):
    assert "was minimised. To maximise it, say sense=max" in read(text).warnings[0]
    assert read(text, sense="min").warnings == read(edited(text, "ROWS", "OBJSENSE MIN\nROWS")).warnings == ()
