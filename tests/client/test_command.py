import bz2
import csv
import io
import json
import lzma
import os
import pty
import re
import signal
import subprocess
import sys
from contextlib import suppress

import numpy as np
import openpyxl
import pytest
from openpyxl.utils.escape import unescape

from tests.client.support import LP, PROBLEMS, closed_port, relay, words
from tests.servers import PATIENCE, ROOT, environment, eventually

PLAN = PROBLEMS / "production.mps"


def start(url, *arguments, **streams):
    env = environment(FARKAS_URL=url, FARKAS_API_KEY="secret") | {"PYTHONPATH": str(ROOT / "client" / "src")}
    return subprocess.Popen(
        [sys.executable, "-m", "farkas", *map(str, arguments)],
        env=env,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits it ignored
        **streams,
    )


def test_the_summary_names_variables_and_shadow_prices(run):
    code, output, errors = run("solve", PLAN)
    assert (code, errors) == (0, "")
    for line in (["status", "optimal"], ["chairs", "40"], ["joinery", "15"]):
        assert line in words(output)


def test_the_summary_of_a_proof_names_the_constraints_in_it(run):
    code, output, _ = run("solve", PROBLEMS / "overbooked.mps")
    assert code == 3
    assert {"north", "south", "harbour", "market"} <= {line[0].rstrip(":") for line in words(output) if line}


@pytest.mark.parametrize("name", ["pentagon.dat-s", "stressed.csv", "portfolio.json", "eigenvalue.json"])
def test_every_format(run, name, tmp_path):
    code, output, _ = run("solve", PROBLEMS / name, "--output", tmp_path / "result.csv")
    assert (code, words(output)[0]) == (0, ["status", "optimal"])
    assert len((tmp_path / "result.csv").read_text().splitlines()) > 5


def test_exit_codes(run, saved):
    assert run("solve", saved({"kind": "lp", "c": [-1]}))[0] == 4
    assert run("solve", PLAN, "--iteration-limit", 1)[0] == 5
    assert run("solve", PLAN, "--tolerence", 1)[0] == 2


def test_json_and_output_hold_the_same_result_and_show_finds_it_again(run, tmp_path):
    code, output, _ = run("solve", PLAN, "--json", "-o", tmp_path / "result")
    result = json.loads(output)
    assert (code, result) == (0, json.loads((tmp_path / "result").read_text()))
    assert result["solution"]["x"] == pytest.approx([40, 20, 10])
    assert run("show", result["job_id"], "--json")[:2] == (0, output)
    assert words(run("jobs", "--limit", 1)[1])[1][::6] == [result["job_id"], "production.mps"]
    assert json.loads(run("jobs", "--json", "--state", "finished")[1])[0]["id"] == result["job_id"]
    assert "already finished" in run("cancel", result["job_id"])[1]


def test_a_saved_matrix_can_be_sent_again(run, tmp_path):
    run("solve", PROBLEMS / "stressed.csv", "--min-eigenvalue", 0.01, "-o", tmp_path / "repaired.csv")
    again = json.loads(run("solve", tmp_path / "repaired.csv", "--json")[1])
    assert again["solution"]["labels"][0] == "Equities"
    assert again["objective"] == pytest.approx(0, abs=1e-12)
    assert np.linalg.eigvalsh(again["solution"]["X"])[0] == pytest.approx(0.01, abs=1e-6)


def test_names_stay_text_on_the_terminal_and_in_a_spreadsheet(run, saved, tmp_path):
    problem = saved(LP | {"column_names": ["=1+1", "\x1b[2Jö"]})
    _, output, _ = run("solve", problem, "--name", "\x1b]0;title\a", "-o", tmp_path / "result.csv")
    assert "\x1b" not in output + run("jobs")[1]
    rows = list(csv.reader((tmp_path / "result.csv").read_text("utf-8-sig").splitlines()))
    assert (rows[1][:3], float(rows[1][3])) == (["x", "0", "'=1+1"], pytest.approx(3))


def test_a_formula_is_defused_wherever_a_spreadsheet_may_start_a_cell(run, saved, tmp_path):
    names = {
        "a;=1+1": "a;'=1+1",
        "＝1": "'＝1",
        "b\t@c": "b\t'@c",
        "d\n -e": "d\n' -e",
        'f;"+g': "f;'\"+g",
        "h=i": "h=i",
    }
    run("solve", saved({"kind": "lp", "c": [1] * len(names), "column_names": list(names)}), "-o", tmp_path / "x.csv")
    with open(tmp_path / "x.csv", encoding="utf-8-sig", newline="") as file:
        assert [row[2] for row in csv.reader(file) if row[0] == "x"] == list(names.values())


def test_it_says_which_cells_it_took_and_takes_others(run, tmp_path):
    (path := tmp_path / "two.csv").write_text("Base\n1,0.1\n0.1,1\n\nStressed\n1,0.7\n0.7,1\n")
    _, output, errors = run("solve", path)
    assert "0.1000" in output and "A2:B3 was read. For another, say --range A6:B7." in errors
    assert "0.7000" in run("solve", path, "--range", "A6:B7")[1]


def test_each_error_is_one_line(run, saved, tmp_path):
    (tmp_path / "cut.mps").write_bytes(PLAN.read_bytes()[:300])
    concave = saved({"kind": "qp", "c": [0, 0], "P": [[1, 2], [2, 1]]})
    with closed_port() as url:
        for arguments, cause in [
            (["solve", PLAN, "--url", url], "no server answers"),
            (["--url", url, "jobs"], "no server answers"),
            (["solve", tmp_path / "absent.mps"], "absent.mps: No such file"),
            (["solve", tmp_path / "cut.mps"], "ENDATA"),
            (["solve", concave], "convex"),
            (["solve", concave, "--relax"], "relax"),
            (["solve", concave, "-o", concave], "overwrite"),
            (["solve", PLAN, "-o", tmp_path / "absent" / "result.json"], "cannot write"),
            (["solve", PLAN, "--method", "ellipsoid"], "ellipsoid"),
            (["show", "0123abc"], "no such job"),
        ]:
            code, output, errors = run(*arguments)
            assert (code, output, errors.count("\n")) == (1, "", 1)
            assert cause in errors


def test_detach_show_and_cancel(run, slow_server, gate, monkeypatch):
    monkeypatch.setenv("FARKAS_URL", slow_server.url)
    monkeypatch.setenv("FARKAS_API_KEY", "secret")
    job_id = run("solve", PLAN, "--detach", "--method", "gated", "--parameter", f"gate={gate}")[1].strip()
    code, output, _ = run("show", job_id)
    assert (code, words(output)[0][1]) in [(5, "queued"), (5, "running")]
    assert run("cancel", job_id)[:2] == (0, f"cancelled job {job_id}\n")
    code, output, _ = run("show", job_id, "--wait")
    assert (code, words(output)[0]) == (5, ["state", "cancelled"])


def test_standard_input(server):
    process = start(server.url, "solve", "-", "--json", stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    output, _ = process.communicate(PLAN.read_bytes(), PATIENCE)
    assert json.loads(output)["objective"] == pytest.approx(4500)


def test_a_terminal_shows_progress_and_ctrl_c_cancels_the_job(slow_server, slow_client, gate):
    screen, terminal = pty.openpty()
    process = start(slow_server.url, "solve", PLAN, "--method", "gated", "--parameter", f"gate={gate}", stderr=terminal)
    os.close(terminal)
    shown = b""
    while b"\n    3 " not in shown:
        shown += os.read(screen, 4096)
    process.send_signal(signal.SIGINT)
    with suppress(OSError):
        while piece := os.read(screen, 4096):
            shown += piece
    os.close(screen)
    assert process.wait(PATIENCE) == 130
    assert b"cancelled job" in shown and b"Traceback" not in shown
    eventually(lambda: slow_client.jobs(limit=1)[0].state == "cancelled")


def test_ctrl_c_before_the_jobs_id_is_known_still_cancels_it(slow_server, slow_client, gate):
    def interrupt_at_the_202(piece):
        if piece.startswith(b"HTTP/1.1 202"):
            process.send_signal(signal.SIGINT)
            process.stderr.readline()

    with relay(slow_server, interrupt_at_the_202) as url:
        process = start(url, "solve", PLAN, "--method", "gated", "--parameter", f"gate={gate}", stderr=subprocess.PIPE)
        assert process.wait(PATIENCE) == 130
    process.stderr.close()
    eventually(lambda: slow_client.jobs(limit=1)[0].state == "cancelled")


def test_a_workbook_is_saved_with_its_labels_as_text(run, saved, tmp_path):
    labels = ["=1+1", "007", "a & <b>\x01_x0041_"]
    problem = saved({"kind": "correlation", "C": [[1, 0.9, 0.7], [0.9, 1, -0.4], [0.7, -0.4, 1]], "labels": labels})
    X = json.loads(run("solve", problem, "--json", "-o", tmp_path / "repaired.XLSX")[1])["solution"]["X"]
    head, *rows = openpyxl.load_workbook(io.BytesIO((tmp_path / "repaired.XLSX").read_bytes())).active
    assert [(unescape(cell.value), cell.data_type) for cell in head[1:]] == [(label, "s") for label in labels]
    assert [[cell.value for cell in row[1:]] for row in rows] == X
    assert json.loads(run("solve", tmp_path / "repaired.XLSX", "--json")[1])["objective"] == pytest.approx(0, abs=1e-12)
    run("solve", PLAN, "-o", tmp_path / "plan.xlsx")
    assert list(openpyxl.load_workbook(tmp_path / "plan.xlsx").active.values)[1][2:] == ("chairs", pytest.approx(40))


def test_a_repair_tells_what_changed_and_how_to_set_a_floor(run, tmp_path):
    (tmp_path / "held.csv").write_text(",Credit\nEquities,1\n")
    code, output, errors = run("solve", PROBLEMS / "stressed.csv", "--fixed", tmp_path / "held.csv")
    assert (code, words(output)[7][:3]) == (0, ["Equities", "1.0000", "0.9000"])
    assert "largest changes" in output and "Equities, Credit" not in output
    assert re.search(r"smallest eigenvalue: -0\.\d+ before, 0 after", output)
    assert "Cholesky" in errors and "--min-eigenvalue 1e-6" in errors


def test_a_covariance_matrix_with_a_gap(run, tmp_path):
    (tmp_path / "risk.csv").write_text("4,5.4,\n5.4,9,2.4\n,2.4,1\n")
    assert "say --missing free" in run("solve", tmp_path / "risk.csv")[2]
    assert "say --covariance to" in run("solve", tmp_path / "risk.csv", "--missing", "free")[2]
    run("solve", tmp_path / "risk.csv", "--missing", "free", "--covariance", "-o", tmp_path / "whole.tsv")
    whole = np.loadtxt(tmp_path / "whole.tsv")
    assert (whole.diagonal().tolist(), whole[1]) == ([4, 9, 1], pytest.approx([5.4, 9, 2.4], abs=1e-5))


def test_messages_name_the_commands_own_flags(run, saved, tmp_path):
    (tmp_path / "whole.lp").write_text("min\n x\nst\n x >= 1\ngeneral\n x\nend\n")
    (tmp_path / "typo.lp").write_text("min\n x time_limit\nend\n")
    for arguments, cause in [
        ([tmp_path / "whole.lp"], "say --relax to"),
        ([tmp_path / "typo.lp"], "'time_limit' follows 'x'"),
        ([PLAN, "--time-limit", -1], "farkas: --time-limit:"),
        ([PLAN, "--min-eigenvalue", 0.1], "farkas: --min-eigenvalue:"),
        ([PLAN, "--acceptable-tolerance", 1e-12], "--acceptable-tolerance must be at least --tolerance"),
        ([PLAN, "--parameter", "theta=1"], "--parameter theta"),
        ([PLAN, "-o", tmp_path / "result.xls"], "--output cannot write .xls"),
        ([PLAN, "--hold-row", "timbre"], "--hold-row: the problem has no row 'timbre'; did you mean 'timber'?"),
        ([saved(LP), "--relax"], "farkas: --relax is"),
    ]:
        assert cause in run("solve", *arguments)[2]


@pytest.mark.parametrize(("name", "pack"), [("plan.json.xz", lzma.compress), ("plan", bz2.compress)])
def test_compressed_json(run, tmp_path, name, pack):
    (tmp_path / name).write_bytes(pack(json.dumps(LP).encode()))
    assert ["objective", "3"] in words(run("solve", tmp_path / name, "--tolerance", 1e-11)[1])


def test_version_and_methods(run):
    assert re.fullmatch(r"farkas \S.*\n", run("--version")[1])
    assert words(run("methods")[1])[1][:2] == ["auto", "lp"]
    (method,) = json.loads(run("methods", "full_newton", "--json")[1])
    assert set(method["parameters"]) <= {line[0] for line in words(run("methods", "full_newton")[1]) if line}
    assert "choose from auto" in run("methods", "newton")[2]
