import datetime
import io
import random
import re
import zipfile

import openpyxl
import pandas as pd
import pytest

from solvers import InputError, Limits, TooLargeError
from solvers.formats import workbook as reader
from tests.solvers.formats.samples import CSV, fields, read, refusal
from tests.solvers.formats.test_any_format import damaged

ROWS = [[None, "a", "b", "c"], ["a", 1, 0.5, -0.25], ["b", 0.5, 1, 0.125], ["c", -0.25, 0.125, 1]]


def workbook(rows=ROWS, cells=None, **other_sheets):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for place, value in (cells or {}).items():
        book.active[place] = value
    for title, content in other_sheets.items():
        sheet = book.create_sheet(title)
        for row in content:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        workbook(),
        workbook([["Risk report"], [], *([None, None, *row] for row in ROWS), [], ["Source: our\ndesk"]]),
        workbook(cells={"C2": "0,5", "B3": "50%", "D2": "–0.25*"}),
        workbook(cells={"C2": None, "D2": None, "D3": None}),
        workbook([["Only words here"]], data=ROWS),
    ],
    ids=["plain", "with a title and a margin", "numbers as text", "a triangle", "behind a cover"],
)
def test_a_workbook_gives_what_its_csv_does(content):
    assert fields(content) == fields(content, "xlsx") == fields(CSV)


@pytest.mark.parametrize("labels", [[7203, 6758], ["=A1", 'say "two"'], [datetime.date(2024, 1, k) for k in (1, 2)]])
def test_what_pandas_writes(labels):
    frame, names = pd.DataFrame([[1, 0.1], [0.1, 1]], labels, labels), tuple(map(str, labels))
    frame.rename(index={"=A1": "A1"}, columns={"=A1": "A1"}).to_excel(file := io.BytesIO())
    problem = read(file.getvalue()).problem
    assert (problem.C.tolist(), problem.labels) == (frame.to_numpy().tolist(), tuple(x.lstrip("=") for x in names))


def test_of_several_sheets_one_is_read_and_named():
    content = workbook(stressed=[[1, 0.9], [0.9, 1]])
    assert read(content).warnings == ("The 3×3 matrix in Sheet!B2:D4 was read. For another, say range=stressed!A1:B2.",)
    problem, warnings = read(content, sheet="stressed")
    assert (problem.C[0, 1], warnings) == (0.9, ())
    assert "did you mean 'stressed'" in refusal(content, sheet="stresed")


def test_marks_may_come_in_a_workbook():
    assert read(CSV, fixed=workbook([[None, "b", "c"], ["a", True, False]])).problem.fixed[0].tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"C4": "#DIV/0!"}, "cell C4: column C ('b') holds '#DIV/0!'"),
        ({"C4": "=B3*2"}, "cell C4: column C ('b') holds a formula that was never calculated"),
        ({"C4": True}, "cell C4: column C ('b') holds 'True'"),
        ({"C4": 0.2}, "cell D3: column D ('c') holds 0.125, but its mirror (cell C4) holds 0.2"),
        ({"A3": "x"}, "row 3: row 2 is labelled 'x'"),
    ],
)
def test_faults_are_named_with_their_cell(cells, message):
    assert refusal(workbook(cells=cells)).startswith(message)


def rewritten(content, changes):
    """With each text replaced, in whichever part holds it."""
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file := io.BytesIO(), "w", 8) as new:
        for name in old.namelist():
            text = old.read(name).decode()
            for pattern, replacement in changes.items():
                text = re.sub(pattern, replacement, text)
            new.writestr(name, text)
    return file.getvalue()


def test_a_stored_zero_counts_only_if_something_calculated_it():
    content, zeros = workbook(cells={"C2": "=1-1", "B3": "=C2"}), {r"<v ?/>|<v></v>": "<v>0</v>"}
    assert refusal(rewritten(content, zeros)).startswith("cell C2: column C ('b') holds a formula that was never")
    assert read(rewritten(content, zeros | {' fullCalcOnLoad="1"': ""})).problem.C[0, 1] == 0
    with_a_sum = rewritten(
        workbook(cells={"C2": "=1-1", "B3": "=C2", "H9": "=7"}), {r"(>7</f>)<v ?/?>(</v>)?": r"\1<v>7</v>"}
    )
    assert read(rewritten(with_a_sum, zeros)).problem.C[0, 1] == 0


def test_a_matrix_of_nothing_but_uncalculated_formulas_is_named():
    formulas = [ROWS[0], *([row[0], *["=CORREL(A:A,B:B)"] * 3] for row in ROWS[1:])]
    assert refusal(workbook([["Version", 1]], risk=formulas)).startswith(
        "sheet 'risk', cell B2: column B holds a formula"
    )
    assert "never calculated were passed over" in read(workbook(formulas, base=ROWS)).warnings[0]


def test_a_range_may_name_a_sheet_or_be_a_name():
    content = workbook(**{"Jo's case": [[1, 0.9], [0.9, 1]]})
    assert "range='Jo''s case'!A1:B2." in read(content).warnings[0]
    name = "<definedNames><definedName name=\"Corr\">'Jo''s case'!$A$1:$B$2</definedName></definedNames>"
    for cells in ("'Jo''s case'!A1:B2", "jo's case!a1:b2", "corr"):
        problem, warnings = read(rewritten(content, {"<definedNames ?/>": name}), range=cells)
        assert (problem.C[0, 1], warnings) == (0.9, ())
    assert refusal(content, range="Other!A1:B2").startswith("range: the workbook has no sheet 'Other'")
    assert refusal(content, range="Sheet!B2:D4", sheet="Jo's case").startswith("range: lies in the sheet")


def test_a_history_too_long_to_be_a_matrix_is_passed_over():
    problem, (warning,) = read(workbook([[0.01, k] for k in range(200)], risk=ROWS), limits=Limits(order=5))
    assert problem.labels == ("a", "b", "c") and "'Sheet' went unsearched" in warning


@pytest.fixture
def cells_spelt(monkeypatch):
    spelt, spelling = [], reader._spelling
    monkeypatch.setattr(reader, "_spelling", lambda value: spelt.append(value) or spelling(value))
    return spelt


def test_thousands_of_sheets_that_share_one_part_are_read_once(cells_spelt):
    sheets = "".join(f'<sheet name="s{k}" sheetId="{k + 2}" r:id="rId1"/>' for k in range(2000))
    namespace = 'xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships"'
    content = rewritten(workbook([["words"]]), {"</sheets>": sheets.replace(" r:", f" {namespace} r:") + "</sheets>"})
    assert "no numbers" in refusal(content) and cells_spelt == ["words"]


def test_an_empty_cell_far_to_the_right_costs_nothing(cells_spelt):
    rows = "".join(f'<row r="{k}"><c r="XFD{k}"/></row>' for k in range(5, 3000))
    assert fields(rewritten(workbook(), {"</sheetData>": rows + "</sheetData>"})) == fields(CSV)
    assert len(cells_spelt) == 15
    space = '<row r="5"><c r="XFD5" t="inlineStr"><is><t> </t></is></c></row>'
    assert fields(rewritten(workbook(), {"</sheetData>": space + "</sheetData>"})) == fields(CSV)


def test_limits():
    with pytest.raises(TooLargeError, match=r"^cell XFD9: there are too many columns"):
        read(workbook(cells={"XFD9": 1}))
    with pytest.raises(TooLargeError, match=r"^row 2: a dense matrix of order 3"):
        read(workbook(), limits=Limits(order=2))


def test_a_damaged_workbook_is_read_or_refused(rounds=300):
    rng, refused = random.Random(0), 0
    with zipfile.ZipFile(io.BytesIO(workbook())) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for _ in range(rounds):
        target = rng.choice([*parts, *["xl/worksheets/sheet1.xml"] * 10])
        with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
            for name, content in parts.items():
                archive.writestr(name, damaged(content, rng) if name == target else content)
        try:
            read(damaged(file.getvalue(), rng) if rng.random() < 0.2 else file.getvalue(), "xlsx")
        except InputError as error:
            assert len(str(error)) < 500
            refused += 1
    assert 0 < refused < rounds
