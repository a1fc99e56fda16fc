"""The stand-alone checker, and the commands that write and judge its file."""

import json
import shutil
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from farkas import checker
from hypothesis import given

from tests.client.support import PROBLEMS, closed_port
from tests.solvers.generators import quick, seeds

LP = {"kind": "lp", "c": [1], "A": [[3]], "row_lower": [1]}
PROOF = {"lower": 0.3, "upper": 0.4, "primal": {"x": ["1/3"]}, "dual": {"y": ["1/3"]}}
SDP = {"kind": "sdp", "C": [[1, 0], [0, 1]]}
BOUND = {"lower": 0, "dual": {"y": []}}


@pytest.mark.parametrize(
    ("name", "words"),
    [("production.mps", "at most 4500.0"), ("overbooked.mps", "no point"), ("pentagon.dat-s", "at least 2.23606")],
)
def test_the_command_writes_a_file_that_is_checked_with_no_server(run, tmp_path, monkeypatch, name, words):
    _, output, errors = run("solve", PROBLEMS / name, "--prove", "--output", tmp_path / "proof.json")
    assert "proven" in output and not errors
    monkeypatch.setenv("FARKAS_URL", f"http://127.0.0.1:{closed_port()}")
    code, output, _ = run("check", tmp_path / "proof.json")
    assert code == 0 and words in output


def test_a_file_with_no_proof_and_a_table_are_refused(run, tmp_path):
    run("solve", PROBLEMS / "production.mps", "--output", tmp_path / "result.json")
    code, output, errors = run("check", tmp_path / "result.json")
    assert (code, output) == (1, "") and "--prove" in errors
    assert ".json" in run("solve", PROBLEMS / "production.mps", "--prove", "--output", tmp_path / "proof.csv")[2]


def test_an_answer_on_a_face_is_summarised_and_saved_as_a_table(run, saved, tmp_path):
    problem = SDP | {"A": [[[1, 0], [0, 0]], [[0, 1], [1, 0]]], "b": [0, 1]}
    code, output, errors = run("solve", saved(problem), "--output", tmp_path / "result.csv")
    assert code == 3 and "faces" in output and "no interior" in errors
    assert [line[:3] for line in (tmp_path / "result.csv").read_text().splitlines()[1:]] == ["y,0", "y,1"]


def test_it_runs_alone_on_the_standard_library(tmp_path):
    shutil.copy(checker.__file__, tmp_path)
    for upper, code in ((0.4, 0), (0.3333333333333333, 1)):
        document = {"problem": LP, "status": "optimal", "proof": PROOF | {"upper": upper}}
        (tmp_path / "proof.json").write_text(json.dumps(document), "utf-16")
        done = subprocess.run([sys.executable, "-IS", "checker.py", "proof.json"], cwd=tmp_path, capture_output=True)
        assert done.returncode == code and (done.stdout + done.stderr).startswith([b"Proven", b"Not proven"][code])


@pytest.mark.parametrize(
    ("problem", "status", "proof", "words"),
    [
        (LP | {"P": [[-9]]}, "optimal", PROOF, "unknown fields"),
        (LP | {"sense": "maximise"}, "optimal", PROOF, "sense"),
        (LP | {"lower": None}, "optimal", PROOF, "null"),
        (LP | {"c": [float("nan")]}, "optimal", PROOF, "not a number"),
        (LP | {"A": {"shape": [1, 1], "rows": [-1], "cols": [0], "values": [3]}}, "optimal", PROOF, "outside"),
        (LP, "optimal", PROOF | {"primal": {"x": ["1/3", 0]}}, "list of 1"),
        (LP, "optimal", PROOF | {"primal": {"x": ["1/0"]}}, "not a number"),
        (LP, "optimal", {"lower": None, "upper": None}, "no proof"),
        (LP, "primal_infeasible", {"dual": {"y": [0]}}, "no contradiction"),
        (LP, "primal_infeasible", PROOF, "presses on"),
        (LP, "dual_infeasible", PROOF, "gains nothing"),
        (SDP | {"C": [[1, 9], [0, 1]]}, "optimal", BOUND, "symmetric"),
        (SDP | {"C": [[1, 9], [9, 1]], "blocks": [1, 1]}, "optimal", BOUND, "outside the blocks"),
        (SDP | {"C": [[1, 0], [0, -1]], "blocks": [1]}, "optimal", BOUND, "add up"),
        (SDP | {"C": [[0, 1e-99], [1e-99, 1]]}, "optimal", BOUND, "not semidefinite"),
        ([], "optimal", PROOF, "not a proof"),
    ],
)
def test_what_proves_nothing_is_refused_with_the_cause(problem, status, proof, words):
    with pytest.raises(checker.NotProvenError, match=words):
        checker.check(json.dumps({"problem": problem, "status": status, "proof": proof}))


def test_a_field_that_is_given_twice_is_refused():
    text = json.dumps({"problem": LP, "status": "optimal", "proof": PROOF})
    with pytest.raises(checker.NotProvenError, match="twice"):
        checker.check(text.replace('"c"', '"c": [5], "c"'))


@quick(20)
@given(seeds)
def test_a_singular_matrix_is_told_from_its_nearest_neighbours(seed):
    rng = np.random.default_rng(seed)
    V = rng.integers(-9, 10, (6, 4)).astype(object) * [[Fraction(10) ** int(k)] for k in rng.integers(-30, 30, 6)]
    for digits in (10, 17, 25, 80):
        step = np.diag((V @ V.T).diagonal() * Fraction(1, 10**digits))
        verdicts = [checker.is_semidefinite((V @ V.T + way * step).tolist()) for way in (1, 0, -1)]
        assert verdicts == [True, True, False]
