"""What-ifs and studies from Python, CVXPY and the command."""

import asyncio
import csv
import io
import math

import cvxpy as cp
import farkas
import numpy as np
import pytest
from farkas._cli.scenario_table import read_scenarios
from farkas.cvxpy import Farkas

from tests.calls import LP
from tests.client.test_manual import blocks
from tests.servers import ROOT

PLAN = ROOT / "examples" / "problems" / "production.mps"


def test_the_page_on_studies_runs(server, monkeypatch):
    monkeypatch.setenv("FARKAS_URL", server.url)
    monkeypatch.chdir(ROOT)
    exec("\n".join(blocks("studies.md", "python")), found := {})
    found["client"].close()
    assert found["frame"]["objective"].is_monotonic_increasing and "x[chairs]" in found["frame"]


def test_a_study_is_an_iterator_with_a_bar(client, capsys):
    study = client.submit(LP, scenarios=({"c": {np.int64(0): k}, "upper": k - 1} for k in range(3)), keep=[])
    found = [
        (each.index, each.result and each.result.objective, bool(each.error)) for each in study.scenarios(progress=True)
    ]
    assert found == [(0, None, True), (1, 0, False), (2, 22, False)] and "3 of 3" in capsys.readouterr().err


def test_a_what_if_has_its_bases_options(server):
    async def run():
        async with farkas.AsyncClient(server.url) as client:
            job = await (await client.submit(LP, vertex=True)).what_if({"offset": 1}, scenarios=[{"offset": 2}])
            return await job.wait(), [each.result async for each in job.scenarios()]

    own, (scenario,) = asyncio.run(run())
    assert (own.objective, scenario.objective) == (1601, 1602) and own.basis and scenario.basis


def test_cvxpy_sends_only_what_moved(client, server):
    x, target, solver = cp.Variable(30), cp.Parameter(), Farkas(server.url)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [cp.sum(x) >= target, x <= 1])

    def method(value, **options):
        target.value = value
        assert problem.solve(solver=solver, **options) == pytest.approx(value**2 / 30)
        return problem.solver_stats.extra_stats.method

    assert [method(1), method(2), method(3, warm_start=False)] == ["interior_point", "active_set", "interior_point"]
    client.job(problem.solver_stats.extra_stats.job_id).delete()
    assert method(4) == "interior_point"
    values = [problem.value for _ in solver.study(problem, [{target: value} for value in (3, 60, 6)])]
    assert values == pytest.approx([0.3, math.inf, 1.2]) and x.value == pytest.approx(np.full(30, 0.2))


def test_the_command_writes_a_table(run, tmp_path):
    (table := tmp_path / "table.csv").write_text("name,row_upper[timber],c[chairs]\n=same,,\nnone,-1,5\n")
    code, out, _ = run("solve", PLAN, "--scenarios", table)
    same, none = csv.DictReader(io.StringIO(out))
    assert (code, same["name"], same["objective"], same["x[chairs]"]) == (0, "'=same", "4500.0", "40.0")
    assert (none["status"], none["x[chairs]"]) == ("primal_infeasible", "")
    table.write_text("row_upper[timbre]\n5\n")
    code, _, err = run("solve", PLAN, "--scenarios", table)
    assert code == 1 and "did you mean 'timber'" in err


@pytest.mark.parametrize(
    "content",
    [
        "name,c[x[1]],A[é][y]\nlow,1234.5,\n".encode(),
        'Plan\r\n\r\nName;c[x[1]];A[é][y];\r\nlow; "1.234,5";;\r\n;;;\r\n'.encode("cp1252"),
        "\tc[x[1]]\tA[é][y]\nlow\t1,234.5\n".encode("utf-16"),
    ],
)
def test_a_table_as_people_save_it(tmp_path, content):
    (table := tmp_path / "table.csv").write_bytes(content)
    warnings = []
    assert read_scenarios(table, warnings.append) == [{"name": "low", "c": {"x[1]": 1234.5}}]
    assert bool(warnings) == content.startswith(b"Plan")


@pytest.mark.parametrize(("last", "count"), [("Total,3,7", 2), ("SUM:,3,", 2), ("Total,3,8", 3), ("both,3,7", 3)])
def test_a_last_row_is_no_scenario_if_its_name_and_numbers_are_those_of_a_total(tmp_path, last, count):
    (table := tmp_path / "table.csv").write_text(f"name,c[x],A[r][x]\nlow,1,\nhigh,2,7\n{last}\n")
    warnings = []
    assert (len(read_scenarios(table, warnings.append)), len(warnings)) == (count, 3 - count)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name;c[x]\na;1.234", "line 2, under c[x]: '1.234' may have a decimal mark"),
        ("c[x]\n5%", "line 2, under c[x]: '5%' is not a number"),
        ("c[x]\n1,5", "line 2 has a value in column 2"),
        ("c[x],timber\n1,2", "the heading 'timber' is neither"),
        ("c[x],c[x]\n1,2", "is there twice"),
        ("a,b\n1,2", "no row of headings"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(tmp_path, text, words):
    (table := tmp_path / "table.csv").write_text(text)
    with pytest.raises(ValueError) as refusal:
        read_scenarios(table, print)
    assert words in str(refusal.value)
