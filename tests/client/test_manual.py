import re

import pytest

from solvers.formats import read_problem
from tests.servers import ROOT


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)


def test_the_clients_page_runs(server, monkeypatch):
    monkeypatch.setenv("FARKAS_URL", server.url)
    monkeypatch.chdir(ROOT)
    exec("\n".join(blocks("client.md", "python")), found := {})
    found["client"].close()
    assert found["result"].status == "optimal" and found["report"]["largest_changes"]


def test_the_page_on_modelling_tools_and_the_readme_run(server, monkeypatch, capsys):
    monkeypatch.setenv("FARKAS_URL", server.url)
    exec("\n".join(blocks("../README.md", "python") + blocks("tools.md", "python")), found := {})
    assert capsys.readouterr().out.startswith("[3. 0.]\noptimal")
    assert found["x"].value == pytest.approx([1, 1, 1], abs=1e-5)


def test_the_page_on_files_runs(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec("\n".join(blocks("files.md", "python")), {})
    assert float(capsys.readouterr().out) == pytest.approx(4500)
    assert read_problem(blocks("files.md", "text")[0].encode()).problem.blocks == (2, -1)
    assert read_problem(blocks("files.md", "lp")[0].encode()).problem.P.toarray()[0].tolist() == [-2, -1]


def test_the_page_on_answers_runs(server, monkeypatch, capsys):
    monkeypatch.setenv("FARKAS_URL", server.url)
    monkeypatch.chdir(ROOT)
    exec("\n".join(blocks("answers.md", "python")), found := {})
    found["client"].close()
    assert {"north: n_harb + n_mark ≤ 50", "south upper 50.0"} <= set(capsys.readouterr().out.splitlines())
