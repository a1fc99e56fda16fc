"""Conflicts, repairs and sensitivity reports, in Python, on the command line and through CVXPY."""

import csv
import re

import cvxpy as cp
import farkas
import numpy as np
import pytest
from farkas.cvxpy import Farkas

from tests.client.support import LP, PROBLEMS, words
from tests.servers import ROOT

OVERBOOKED, PLAN = PROBLEMS / "overbooked.mps", PROBLEMS / "production.mps"
CLASH = [[1, 0.9, 0.9, 0], [0.9, 1, -0.9, 0], [0.9, -0.9, 1, 0], [0, 0, 0, 1]]


def test_a_vertex_comes_typed_and_can_be_verified(client):
    result = client.solve(LP, ranges=True)
    assert result.basis == farkas.Basis(rows=["lower"], columns=["basic", "lower"])
    assert result.ranges.costs.tolist() == [[0, 2], [1, np.inf]]
    assert (result.sensitivity.activities, result.sensitivity.slacks) == ([3], [0])
    assert (result.conflict, result.repair) == (None, None)
    assert client.verify(LP, result).valid


def test_a_conflict_comes_typed_and_can_be_verified(client):
    problem = LP | {"A": [[1, 4]], "row_lower": [7], "upper": 1}
    result = client.solve(problem, explain=True)
    assert list(map(str, result.conflict)) == ["row[0]: x[0] + 4 x[1] ≥ 7", "x[0] ≤ 1", "x[1] ≤ 1"]
    assert result.repair == [farkas.Change(of="column", index=1, side="upper", bound=1, to=1.5)]
    assert (result.basis, result.ranges) == (None, None)
    assert client.verify(problem, result).valid


@pytest.mark.parametrize(
    ("of", "side", "bound", "to", "advice"),
    [
        ("row", "upper", 100, 112, "raise a from 100 to 112"),
        ("row", "upper", 0, 1 / 3, "raise a from 0 to 0.3333334"),
        ("row", "lower", 1, 2 / 3, "lower a from 1 to 0.6666666"),
        ("row", "upper", 1e9, 1e9 + 5, "raise a from 1000000000 to 1000000005"),
        ("column", "lower", 0, -0.1, "reduce the lower bound of a from 0 to -0.1"),
    ],
)
def test_a_change_is_rounded_so_that_it_is_enough(of, side, bound, to, advice):
    assert str(farkas.Change(of=of, index=0, name="a", side=side, bound=bound, to=to)) == advice


def test_in_json_an_endless_range_is_null_and_unset_options_are_absent(server):
    def job(**options):
        return server.http.post("/v1/jobs?wait=60&include=result", json={"problem": LP, "options": options}).json()

    assert job(ranges=True)["result"]["solution"]["ranges"] == {"costs": [[0, 2], [1, None]], "rows": [[0, None]]}
    assert job()["result"]["solution"].keys() == {"x", "y", "z"}
    assert not {"vertex", "ranges", "explain"} & job()["options"].keys()


def test_the_command_says_what_the_readme_says(run):
    code, output, errors = run("solve", OVERBOOKED)
    assert (code, errors) == (3, "")
    assert "bridge" not in output
    shown = re.search(r"```text\n(These .*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)[1]
    assert output.endswith(shown)


def test_the_command_shows_and_saves_a_sensitivity_report(run, tmp_path):
    code, output, errors = run("solve", PLAN, "--ranges", "--output", tmp_path / "report.csv")
    assert (code, errors) == (0, "")
    assert ["varnish", "75", "basic", "25", "0", "100", "75", "inf"] in words(output)
    assert output[output.index("variable") :] in (ROOT / "docs" / "answers.md").read_text("utf-8")
    rows = {row["Name"]: row for row in csv.DictReader((tmp_path / "report.csv").read_text().splitlines())}
    assert [rows["chairs"][title] for title in ("Table", "Value", "Range from")] == ["Variables", "40.0", "30.0"]
    assert [rows["varnish"][title] for title in ("Slack", "Range from", "Range to")] == ["25.0", "75.0", ""]
    assert ["varnish", "75", "basic", "25", "0", "100"] in words(run("solve", PLAN, "--vertex")[1])


def test_the_command_holds_constraints(run):
    assert run("solve", OVERBOOKED, "--hold-row", "north")[1].endswith("raise south from 40 to 50\n")


def test_the_report_says_the_sense_marks_ties_and_gives_large_numbers_in_full(run, saved):
    tied = {"kind": "lp", "sense": "max", "c": [1, 1, -5], "A": [[1, 1, 1]], "row_upper": [4_000_001]}
    lines = words(run("solve", saved(tied), "--ranges")[1])
    assert ["sense", "maximised"] in lines and ["objective", "4000001"] in lines
    variables = [line for line in lines if line[:1] in (["x[0]"], ["x[1]"], ["x[2]"])]
    assert [line[-1] for line in variables] == ["not", "not", "yes"]
    assert sorted(line[1] for line in variables) == ["0", "0", "4000001"]


def test_the_command_says_that_only_an_lp_has_a_vertex(run):
    code, _, errors = run("solve", PROBLEMS / "portfolio.json", "--vertex")
    assert (code, "--vertex and --ranges are for linear programs" in errors) == (0, True)


def test_the_command_names_the_fixed_entries_that_clash(run, saved):
    problem = {"kind": "correlation", "C": CLASH, "fixed": [[1] * 4] * 4, "labels": ["oil", "gas", "coal", "tin"]}
    output = run("solve", saved(problem))[1]
    assert output.endswith("cannot all hold:\n  oil, gas = 0.9\n  oil, coal = 0.9\n  gas, coal = -0.9\n")


def test_nearest_correlation_names_them_too(client):
    with pytest.raises(farkas.NotOptimalError, match=r": 0, 1 = 0.9; 0, 2 = 0.9; 1, 2 = -0.9$"):
        client.nearest_correlation(np.array(CLASH), fixed=np.ones((4, 4)))


@pytest.mark.parametrize(
    "limit", [lambda x: cp.sum(x[:2]) <= 1, lambda x: cp.norm(x[:2]) <= 1, lambda x: cp.log_sum_exp(x[:2]) <= 1]
)
def test_cvxpys_dual_values_point_to_the_clash(server, limit):
    x = cp.Variable(5)
    clash = [limit(x), x[0] >= 0.9, x[1] >= 0.9]
    others = [cp.norm(x) <= 50, x <= 20, cp.sum(x) >= -30, x[3] == x[4], cp.exp(x[2]) <= 9]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), others + clash)
    problem.solve(solver=Farkas(url=server.url))
    assert problem.status == cp.INFEASIBLE
    assert all(each.dual_value > 0 for each in clash)
    assert not any(np.any(each.dual_value) for each in others)
