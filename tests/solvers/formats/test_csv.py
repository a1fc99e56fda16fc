import contextlib
import csv
import io
import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvers import InputError
from tests.solvers.formats.samples import CSV, edited, read, refusal

C = [[1, 0.5, -0.25], [0.5, 1, 0.125], [-0.25, 0.125, 1]]
BARE = "1,0.5,-0.25\n0.5,1,0.125\n-0.25,0.125,1\n"


def matrix_and_labels(text):
    problem = read(text).problem
    return problem.C.tolist(), problem.labels


@pytest.mark.parametrize(
    "text",
    [
        BARE,
        BARE.replace(",", ", "),
        BARE.replace(",", ",\t"),
        BARE.replace(",", "   "),
        BARE.replace(",", "|"),
        BARE.replace("\n", ",\n"),
        BARE.replace(",", ";").replace(".", ","),
        BARE.replace(",", "\t").replace(".", ","),
        BARE.replace(",", " ").replace(".", ","),
        BARE.replace("-0.25", "(0.25)"),
        *(BARE.replace("-", dash) for dash in ("–", "—", "‐", "－", "- ")),
        BARE.replace("-", "–").encode("cp1252"),
        BARE.replace("-0.25", "0.25-"),
        BARE.replace("-0.25", "25%–"),
        BARE.replace("0.5", "0.5**").replace("-0.25", "–.25 *"),
        BARE.replace("0.5", "0.5†").replace("-0.25", "(0.25)***"),
        BARE.replace("0.5", "'0.5").replace("-0.25", '="-0.25"'),
        "—\n.5**,—\n-.25*,.125,—\n",
        ",,\n0.5,,\n-0.25,0.125,\n",
        ",0.5,-0.25\n,,0.125\n,,\n",
        BARE + ",,\n,,\n",
        "Risk report\nAs of,2024\n\n" + BARE,
        "Risk report\nAs of,2024\n\n1\n0.5,1\n-0.25,0.125,1\n",
        ",,,\n1,,,\n0.5,1,,\n-0.25,0.125,1,\n",
        "Correlations\n" + BARE,
        "Correlations, third quarter\n,,\n" + BARE + "\nSource: our desk\n",
        "100%,50%,-25%\n50%,100%,12.5%\n-25%,12.5%,100%\n",
        "100\xa0%;50\u202f%;-25 %\n50 %;100 %;12,5 %\n-25 %;12,5 %;100 %\n",
        '"1","0,5","-0,25"\n"0,5","1","0,125"\n"-0,25","0,125","1"\n',
        "1\n0.5,1\n-0.25,0.125,1\n",
        "1,,\n0.5,1,\n-0.25,0.125,1\n",
        "1,0.5,-0.25\n,1,0.125\n,,1\n",
        "1,0.5,-0.25\n1,0.125\n1\n",
        "1,NA,NA\n0.5,1,NA\n-0.25,0.125,1\n",
        "1,0.5,-0.25\nNaN,1,0.125\nNaN,NaN,1\n",
        "1,0,0\n0.5,1,0\n-0.25,0.125,1\n",
        "1,0.5,-0.25\n0,1,0.125\n0,0,1\n",
    ],
)
def test_without_labels(text):
    assert matrix_and_labels(text) == (C, None)


@pytest.mark.parametrize(
    "text",
    [
        CSV,
        "asset" + CSV,
        CSV[1:],
        CSV[1:].replace(",", " "),
        CSV[CSV.index("\n") :],
        "a,b,c\n" + BARE,
        "# a,b,c\n" + BARE,
        "# a b c\n" + BARE.replace(",", " "),
        "a b c\n" + BARE.replace(",", " "),
        "sep=;\n" + CSV.replace(",", ";").replace(".", ","),
        CSV.replace(",", " , "),
        CSV.replace(",a,b,c", ",A,B,C"),
        CSV.replace(",a,b,c", ",V1,V2,V3"),
        CSV.replace("\na", "\n1").replace("\nb", "\n2").replace("\nc", "\n3"),
        "Risk report,,,\nAs of,2024,,\n,,,\n" + CSV + ",,,\nSource: our desk,,,\n",
        "Risk report\n," + CSV.replace("\n", "\n,"),
        ",a,b,c\na,1\nb,0.5,1\nc,-0.25,0.125,1\n",
        ",a,b,c\na,1,0.5,-0.25\nb,,1,0.125\nc,,,1\n",
        ",a,b,c\na,,,\nb,0.5,,\nc,-0.25,0.125,\n",
        ",a,b,c\na,-,0.5,-0.25\nb,,-,0.125\nc,,,-\n",
        "a,b,c\n1,0.5,-0.25\n,1,0.125\n,,1\n",
    ],
)
def test_with_labels(text):
    assert matrix_and_labels(text) == (C, ("a", "b", "c"))


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("options", [{}, {"sep": ";", "decimal": ","}, {"sep": "\t"}, {"quoting": csv.QUOTE_ALL}])
@pytest.mark.parametrize(
    "labels",
    [
        [0, 1, 2],
        [7203, 6758, 9984],
        [0.25, 1.5, 10.5],
        ["3M", "7203", "6758"],
        ["EU", "Asia", "NA"],
        ["0.5Y", "1Y", "2Y"],
        ["日経", "Золото", "نفط"],
        ['5" pipe', "Smith, Jones; and Co", "two\nlines"],
        ["Asset 1", "Asset 2", "Asset 3"],
    ],
)
def test_what_pandas_writes(labels, options, index):
    found, names = matrix_and_labels(pd.DataFrame(C, labels, labels).to_csv(index=index, **options))
    assert found == C
    assert [name.replace(",", ".") for name in names] == [str(label).replace(",", ".") for label in labels]


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.integers(1, 6), st.integers(0, 99), st.sampled_from([None, 0, 2]), st.booleans(), st.booleans(), st.booleans()
)
def test_any_frame_comes_back_exactly(n, seed, digits, named, header, index):
    half = np.triu(np.random.default_rng(seed).uniform(-1, 1, (n, n)), 1)
    matrix = np.eye(n) + (half + half.T if digits is None else (half + half.T).round(digits))
    labels = [f"s{k}" for k in range(n)] if named else None
    text = pd.DataFrame(matrix, labels, labels).to_csv(header=header, index=index)
    assert np.array_equal(read(text).problem.C, matrix)


@pytest.mark.parametrize("n", [1, 2, 3])
@pytest.mark.parametrize("names", [None, "abc", "012", "123"])
@pytest.mark.parametrize("side", ["both", "lower", "upper"])
def test_no_layout_of_a_tiny_matrix_is_mistaken_for_another(n, names, side):
    """Here labels and entries look most alike."""
    for entries, blank in itertools.product(itertools.product([0, 1, -1, 0.5], repeat=n * (n - 1) // 2), ["", "NA"]):
        matrix = np.eye(n, dtype=object)
        matrix[np.triu_indices(n, 1)] = matrix.T[np.triu_indices(n, 1)] = entries
        shown = np.where({"both": True, "lower": np.tri(n), "upper": np.tri(n).T}[side], matrix, blank).tolist()
        if names:
            shown = [["", *names[:n]], *([name, *row] for name, row in zip(names, shown, strict=False))]
        text = "".join(",".join(map(str, row)) + "\n" for row in shown)
        assert matrix_and_labels(text) == (matrix.tolist(), names and tuple(names[:n])), text


def test_what_numpy_writes_at_a_size_where_the_delimiter_is_sampled():
    matrix = np.corrcoef(np.random.default_rng(0).normal(size=(150, 20)))
    file = io.BytesIO()
    np.savetxt(file, matrix)
    assert np.array_equal(read(file.getvalue()).problem.C, matrix / 2 + matrix.T / 2)


def test_a_percentage_is_rounded_once():
    assert read("100%,1.1%\n1.1%,100%").problem.C[0, 1] == 0.011 != 1.1 / 100


def test_windows_1252():
    problem, (warning,) = read(CSV.replace("b", "Öl €").encode("cp1252"))
    assert problem.labels == ("a", "Öl €", "c")
    assert "Windows-1252" in warning


@pytest.mark.parametrize(
    ("text", "words"),
    [("4,1\n1,9", "covariance"), ("0.04,0\n0,0.01", "covariance"), ("100,50\n50,100", "%"), ("1,0\n.5,1", "zeros")],
)
def test_warnings(text, words):
    (warning,) = read(text).warnings
    assert words in warning


def test_a_clean_file_has_no_warning():
    assert read(CSV).warnings == read("1,0\n0,0.999").warnings == ()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (edited(CSV, "0.125", ""), "line 3: column 4 ('c') has no value"),
        (edited(CSV, "b,0.5", "b,NA"), "line 3: column 2 ('a') has no value, only 'NA'"),
        (edited(CSV, "b,0.5", "b,#DIV/0!"), "line 3: column 2 ('a') holds '#DIV/0!'"),
        (",a,b,c\na,1,.5,\nb,.5,1,\nc,,,\n", "line 2: column 4 ('c') has no value"),
        (BARE[1:], "line 1: column 1 has no value"),
        (edited(BARE, "\n0.5", "\nhalf"), "line 2: column 1 holds 'half'"),
        ("1,0.5,-0.25\n,1,0.125,0.7\n,,1\n", "line 2: has more than 3 values"),
        (edited(BARE, "0.125", "0.126"), "line 2: column 3 holds 0.126, but its mirror (line 3, column 2) holds 0.125"),
        (edited(CSV, ",a,b,c", ",a,c,b"), "line 3: row 2 is labelled 'b', but column 2 is 'c'"),
        (",7,3\n3,1,.5\n7,.5,1\n", "line 2: row 1 is labelled '3'"),
        (",a,b,c,d\na,1\nb,0.5,1\nc,-0.25,0.125,1\n", "line 1: has 4 labels for 3 columns"),
        ("a,b,c\n1\n0.5,1\n", "line 1: has 3 labels for 2 columns"),
        (BARE + "0.1,0.2,0.3\n", "line 4: the matrix that starts on line 1 has 4 rows and 3 columns"),
        (BARE[: BARE.index("-0.25,0.125")], "line 2: the matrix that starts on line 1 has 2 rows and 3 columns"),
        (edited(CSV, "\nb", '\n"b'), "line 3: a quote is opened and never closed"),
        (",,\n,,\n", "line 1: every cell is empty"),
        (edited(BARE, "0.125", "--0.125"), "line 2: column 3 holds '--0.125'"),
        (edited(BARE, "0.125", "-0.125-"), "line 2: column 3 holds '-0.125-'"),
        ("1,0.9a,0.6b\n0.9a,1,0.3\n0.6b,0.3,1\n", "line 1: column 2 holds '0.9a'"),
        ("1,<0.01,0.6 (0.1)\n<0.01,1,0.3\n0.6 (0.1),0.3,1\n", "line 1: column 2 holds '<0.01'"),
        (edited(CSV, ",a,b,c\na", ",#REF!,b,c\n#REF!"), "line 1: column 2 holds '#REF!'"),
    ],
)
def test_faults_are_named_with_their_place(text, message):
    assert refusal(text).startswith(message)


FOUR = np.array([[1, 0.5, 0.4, 0.3], [0.5, 1, 0.2, 0.1], [0.4, 0.2, 1, 0.6], [0.3, 0.1, 0.6, 1]])
LAYOUTS = {
    "whole": lambda i, row: row,
    "lower": lambda i, row: row[: i + 1],
    "lower, padded": lambda i, row: row[: i + 1] + [""] * (3 - i),
    "upper": lambda i, row: [""] * i + row[i:],
    "upper, flush left": lambda i, row: row[i:],
}


def written(rows, labels=""):
    """With labels on the "top", on the "left", on both sides or on neither."""
    if "left" in labels:
        rows = [[name, *row] for name, row in zip("abcd", rows, strict=True)]
    if "top" in labels:
        rows = [[""] * ("left" in labels) + list("abcd"), *rows]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def without_asset(k, filler, diagonal=None):
    cells = FOUR.astype(object)
    cells[k, :] = cells[:, k] = filler
    cells[k, k] = filler if diagonal is None else diagonal
    return cells.tolist()


@pytest.mark.parametrize("labels", ["", "top", "left", "top left"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_asset_with_no_values_never_vanishes_unsaid(layout, labels):
    fillers = ["", "nan", "NA", "#DIV/0!", "#N/A", "#ДЕЛ/0!", "Err:502", "inf", "-", "?", "error"]
    for filler, k, diagonal in itertools.product(fillers, range(4), [None, 1]):
        rows = [LAYOUTS[layout](i, row) for i, row in enumerate(without_asset(k, filler, diagonal))]
        text = written(rows, labels)
        if text.startswith("\n") or "\n\n" in text or text.endswith("\nd,\n"):
            continue  # an empty line, or a word alone, leaves no trace of a row
        if filler == "" and diagonal is None and labels != "top left" and layout in ("lower", "upper, flush left"):
            with contextlib.suppress(InputError):  # here it cannot be told from a spacer
                assert "matrix in" in read(text).warnings[0], text
        else:
            assert refusal(text).startswith("line "), text


@pytest.mark.parametrize("labels", ["", "top", "left", "top left"])
@pytest.mark.parametrize("filler", ["", "NA", "nan"])
@pytest.mark.parametrize("k", range(4))
def test_an_asset_with_no_values_is_kept_where_gaps_are_free(k, filler, labels):
    problem, (warning,) = read(written(without_asset(k, filler), labels), missing="free")
    assert np.array_equal(problem.C, np.array(without_asset(k, 0, 1)))
    assert np.array_equal(problem.H == 0, np.array(without_asset(k, 0, 1)) == 0)
    assert warning.startswith("3 pairs are missing")


@pytest.mark.parametrize("labels", ["", "top", "left", "top left"])
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("fault", ["oops", "#NUM!", "NA", "", "0.7,0.7"])
def test_a_fault_in_a_triangle_is_placed_on_its_own_line(fault, layout, labels):
    whole = [LAYOUTS[layout](i, row) for i, row in enumerate(FOUR.tolist())]
    assert np.array_equal(read(written(whole, labels)).problem.C, FOUR)
    for i, row in enumerate(whole):
        for j in (j for j, cell in enumerate(row) if cell not in ("", 1)):
            text = written([*whole[:i], [*row[:j], fault, *row[j + 1 :]], *whole[i + 1 :]], labels)
            assert refusal(text).startswith(f"line {i + 1 + ('top' in labels)}:"), text


def test_a_margin_that_could_be_an_asset_is_mentioned():
    problem, (warning,) = read(BARE.replace("\n", ",\n") + ",,,\n,,,\n")
    assert problem.C.tolist() == C
    assert warning == "The 3×3 matrix in A1:C3 was read."


def test_labels_that_look_like_correlations_can_be_declared():
    text = CSV.replace("a", "0.25").replace("b", "0.5").replace("c", "0.75")
    assert refusal(text).startswith("line 1")
    problem = read(text, labels=True).problem
    assert (problem.C.tolist(), problem.labels) == (C, ("0.25", "0.5", "0.75"))


def test_a_gap_on_one_side_takes_its_mirror_and_a_short_row_is_still_a_fault():
    assert read(edited(CSV, "b,0.5", "b,NA"), missing="free").problem.C.tolist() == C
    assert refusal("1\n0.5,1\n0.125,1\n", missing="free").startswith("line 3")
    assert "#DIV/0!" in refusal(CSV.replace("0.5", "#DIV/0!"), missing="free")


def test_an_entry_out_of_range_is_named():
    (warning,) = read(CSV.replace("0.5", "5")).warnings
    assert "outside [−1, 1]: 5 for 'a' and 'b'." in warning


def test_a_covariance_matrix():
    problem, warnings = read(",a,b\na,4,3\nb,3,9\n", covariance=True)
    assert (problem.C.tolist(), problem.covariance.tolist(), warnings) == ([[1, 0.5], [0.5, 1]], [[4, 3], [3, 9]], ())
    assert refusal(",a,b\na,4,3\nb,3,0\n", covariance=True).startswith("line 3: column 3 ('b') is a variance")


@pytest.mark.parametrize(
    "marks",
    [
        "0,0,1\n0,0,0\n1,0,0\n",
        ",,1\n,,\n,,\n",
        "0\n0,0\n1,0,0\n",
        "FALSE;FALSE;TRUE\nFALSE;FALSE;FALSE\nTRUE;FALSE;FALSE\n",
        ",a,b,c\na,,,1\nb,,,\nc,1,,\n",
        "Held\nasset,c,b,a\nc,False,False,True\nb,False,False,False\na,True,False,False\n",
        "a,b,c\n0,0,1\n0,0,0\n0,0,0\n",
        "a,0,0,1\nb,0,0,0\nc,0,0,0\n",
        '"a" "b" "c"\n"a" 0 0 1\n"b" 0 0 0\n"c" 0 0 0\n',
        ",0,1,2\n0,0,0,1\n1,0,0,0\n2,1,0,0\n",
        ",c\na,1\n",
    ],
)
def test_a_second_matrix_marks_the_fixed_entries(marks):
    assert np.argwhere(read(CSV, fixed=marks.encode()).problem.fixed).tolist() == [[0, 2], [2, 0]]


@pytest.mark.parametrize(
    ("marks", "message"),
    [
        ("0,1\n1,0\n", "fixed, line 1: must be 3×3"),
        ("0,0,0,1\n" * 4, "fixed, line 1: must be 3×3"),
        (",,0.9\n,,\n,,\n", "fixed, line 1: column 3 holds '0.9'"),
        (",c\nd,1\n", "fixed, line 2: the label 'd' is not among"),
    ],
)
def test_marks_that_do_not_fit(marks, message):
    assert refusal(CSV, fixed=marks.encode()).startswith(message)
