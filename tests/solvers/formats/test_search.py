"""A matrix is found by what it is, whatever stands around it."""

import numpy as np
import pytest

from tests.solvers.formats.samples import CSV, read, refusal
from tests.solvers.formats.test_xlsx import ROWS, workbook


def as_csv(cells):
    height, width = (1 + max(place[k] for place in cells) for k in (0, 1))
    return "".join(",".join(str(cells.get((i, j), "")) for j in range(width)) + "\n" for i in range(height))


def as_rows(array):
    return [[f"day {k}", *row] for k, row in enumerate(array.tolist())]


def busy(seed):
    """The cells of a matrix among much else, with its entries and its labels."""
    rng = np.random.default_rng(seed)
    n, maybe = int(rng.integers(3, 12)), lambda: rng.random() < 0.4
    half = np.triu(rng.uniform(-0.9, 0.9, (n, n)).round(rng.choice([1, 2, 6])), 1)
    C, names = np.eye(n) + half + half.T, [f"asset {k}" for k in range(n)]
    if is_covariance := rng.random() < 0.25:
        C = (C * np.outer(*[rng.uniform(0.1, 0.4, n)] * 2)).round(8)
    spaced = np.arange(n) + (np.arange(n) >= rng.integers(1, n)) * maybe()
    rows, columns, between = 6 + spaced, 9 + spaced, int(rng.choice([0, 0, 1, 2]))
    shown = rng.choice([np.ones((n, n)), np.ones((n, n)), np.tri(n), np.tri(n).T])
    cells = {(rows[i], columns[j]): C[i, j] for i, j in np.argwhere(shown)}
    side, right, below = 8 - between, columns[-1] + 1 + maybe(), rows[-1] + 1 + maybe()

    def column(j, heading, values):
        cells.update({(5, j): heading} | {(i, j): value for i, value in zip(rows, values, strict=True)})

    cells |= {(5, j): name for j, name in zip(columns, names, strict=True)}
    column(side, "Asset" * maybe(), names)
    for k in range(between):
        column(8 - k, f"Statistic {k}", rng.uniform(0, 0.3, n).round(3))
    if maybe():
        column(side - 1, "", range(1, n + 1))
        cells |= {(4, j): k + 1 for k, j in enumerate(columns)}
    if maybe():
        column(1, "Holding", names[::-1])
        column(2, "Weight", rng.uniform(0, 1, n).round(2))
    if maybe():
        column(right, "Volatility", rng.uniform(0, 0.3, n).round(3))
    elif maybe():
        cells[rows[1], right] = "<- stressed"
    if maybe():
        cells |= {(below, side): "Mean"} | {(below, j): round(rng.uniform(0, 0.1), 3) for j in columns}
    if maybe():
        cells |= {(below + 2, side): "Observations", (below + 2, side + 1): 250}
    if maybe():
        cells |= {(0, 0): "Risk pack", (1, 0): "Version", (1, 1): 1, (2, 0): "Window", (2, 1): 250, (2, 2): 10}
    if maybe():
        history = rng.normal(0, 0.01, (30, n)).round(3)
        cells |= {(below + 5 + i, 3 + j): value for (i, j), value in np.ndenumerate(history)}
    return cells, C, names, is_covariance


@pytest.mark.parametrize("seed", range(8))
def test_whatever_stands_around_it(seed):
    for cells, C, names, is_covariance in map(busy, range(40 * seed, 40 * seed + 40)):
        problem, (warning, *_) = read(text := as_csv(cells), covariance=is_covariance)
        assert np.array_equal(problem.covariance if is_covariance else problem.C, C), text
        assert problem.labels == tuple(names), text
        assert f"The {len(C)}×{len(C)} matrix in J7:" in warning and "another" not in warning, text


@pytest.mark.parametrize("seed", range(4))
def test_a_slip_is_refused_and_never_cut_away(seed):
    rng = np.random.default_rng(seed)
    for cells, _, names, is_covariance in map(busy, range(40 * seed, 40 * seed + 40)):
        rows = [i for i, j in cells if j > 2 and i > 5 and cells[i, j] in names]
        columns = [j for i, j in cells if i == 5 and cells[i, j] in names]
        places = [(i, j) for i in rows for j in columns if (i, j) in cells]
        i, j = places[rng.choice([0, -1, rng.integers(len(places))])]
        cells[i, j] = rng.choice(["#DIV/0!", "oops", "NA"])
        assert refusal(text := as_csv(cells), covariance=is_covariance).startswith(f"line {i + 1}:"), text


@pytest.mark.parametrize("seed", range(10))
def test_observations_are_no_matrix(seed):
    rng = np.random.default_rng(seed)
    for data in (rng.normal(0, 0.01, (60, 6)).round(2), rng.integers(0, 2, (60, 6)), rng.integers(1, 6, (60, 6))):
        text = "".join(",".join(map(str, row)) + "\n" for row in as_rows(data))
        assert refusal(text).endswith(
            "60 rows and 6 columns; if these are observations, compute their correlations first"
        )
        assert read(text + "\n" + CSV).problem.labels == ("a", "b", "c")


@pytest.mark.parametrize(
    "text", ["Version,1\nWindow,250\nFloor,0.01\n", "1,2,3\n4,5,6\n", CSV[: CSV.rindex("c,")] + "c,"]
)
def test_only_observations_are_told_to_be_correlated(text):
    assert "observations" not in refusal(text)


def test_a_cover_sheet_is_not_a_matrix():
    assert "no square, symmetric block" in refusal(workbook([["Risk pack"], [], ["Version", 1]]))
    assert read(workbook([["Version", 1], ["Window", 250, 10]], risk=ROWS)).problem.labels == ("a", "b", "c")


def test_of_several_the_first_is_taken_and_a_range_picks_another():
    text = CSV + "\nBase\n" + CSV.replace("0.5", "0.3")
    problem, warnings = read(text)
    assert (problem.C[0, 1], warnings) == (0.5, ("The 3×3 matrix in B2:D4 was read. For another, say range=B8:D10.",))
    for cells in ("B8:D10", "A7:D10", "$D$10:$B$8", "A5:Z99"):
        problem, warnings = read(text, range=cells)
        assert (problem.C[0, 1], problem.labels, warnings) == (0.3, ("a", "b", "c"), ())
    assert read(text, range="C3:D4").problem.labels == ("b", "c")
    assert refusal(text, range="F1:G2") == "range: there is no square, symmetric block of numbers in F1:G2"
    assert refusal(text, range="B2-D4").startswith("range: 'B2-D4' names no cells")


def test_a_fault_in_the_first_does_not_hand_over_to_the_second():
    assert refusal(CSV.replace("0.5", "0.4", 1) + "\n" + CSV).startswith(
        "line 2: column 3 ('b') holds 0.4, but its mirror"
    )


def test_the_kind_that_is_asked_for_comes_first():
    text = ",a,b\na,4,3\nb,3,9\n\n" + CSV
    assert len(read(text).problem.C) == 3 and len(read(text, covariance=True).problem.C) == 2


def test_a_legend_may_stand_in_the_empty_triangle_but_not_among_numbers():
    text = ",a,b,c,d\na,1,,,as of March\nb,0.1,1,,\nc,0.2,0.3,1,\nd,0.4,0.5,0.6,1\n"
    problem, warnings = read(text)
    assert problem.C[0].tolist() == [1, 0.1, 0.2, 0.4] and "Words in the empty triangle" in warnings[-1]
    assert "'as of March'" in refusal(text.replace("a,1,,", "a,1,0.1,"))
    assert "not a finite number" in refusal(text.replace("0.5", "n.s."))


def test_statistics_on_two_sides_get_the_range_that_leaves_them_out():
    text = ",a,b,c,mean\na,1,0.1,0.2,0.4\nb,0.1,1,0.3,0.5\nc,0.2,0.3,1,0.6\nmean,0.4,0.5,0.6,{}\n"
    assert "say range=B2:D4" in refusal(text.format(""))
    assert "say range=B2:D4" in read(text.format(0.5)).warnings[0]
    assert read(text.format(""), range="B2:D4").problem.labels == ("a", "b", "c")
    assert not read(text.format(1)).warnings


def test_a_file_cut_short_is_refused():
    names = [f"s{k}" for k in range(12)]
    lines = [
        ",".join(["", *names]),
        *(",".join([name, *("1" if name == each else "0.2" for each in names)]) for name in names),
    ]
    assert "has 7 rows and 12 columns" in refusal("\n".join(lines[:8]))
    assert "without column M ('s11')" in read("\n".join(lines[:-1])).warnings[0]
