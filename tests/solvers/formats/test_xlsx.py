import datetime
import io
import random
import zipfile

import openpyxl
import pandas as pd
import pytest

from solvers import InputError, Limits, TooLargeError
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
    assert "'Sheet' was read" in read(content).warnings[0]
    problem, warnings = read(content, sheet="stressed")
    assert (problem.C[0, 1], warnings) == (0.9, ())
    assert "did you mean 'stressed'" in refusal(content, sheet="stresed")


def test_marks_may_come_in_a_workbook():
    assert read(CSV, fixed=workbook([[None, "b", "c"], ["a", True, False]])).problem.fixed[0].tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"C4": "#DIV/0!"}, "cell C4: column C ('b') holds '#DIV/0!'"),
        ({"C4": "=B3*2"}, "cell C4: column C ('b') has no value"),
        ({"C4": True}, "cell C4: column C ('b') holds 'True'"),
        ({"C4": 0.2}, "cell D3: column D ('c') holds 0.125, but its mirror (cell C4) holds 0.2"),
        ({"A3": "x"}, "row 3: row 2 is labelled 'x'"),
    ],
)
def test_faults_are_named_with_their_cell(cells, message):
    assert refusal(workbook(cells=cells)).startswith(message)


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
