import csv
import gzip
import subprocess
import sys

import pytest

from benchmarks import report
from benchmarks.capped import Caps, StoppedError, run_capped
from benchmarks.growing import max_cut
from benchmarks.growth import FAMILIES, growth, measure
from tests.servers import ROOT, environment


def test_a_folder_becomes_tables_and_a_profile(kernels, tmp_path):
    pytest.importorskip("matplotlib")
    problems, folder, output = ROOT / "examples" / "problems", tmp_path / "in", tmp_path / "out"
    folder.mkdir()
    (folder / "plan.mps.gz").write_bytes(gzip.compress((problems / "production.mps").read_bytes()))
    (folder / "risk.json").write_bytes((problems / "portfolio.json").read_bytes())
    (folder / "broken.mps").write_text("ROWS\n Q what\n")
    (folder / "other.csv").write_text("1")
    options = ["--only", "mps|json", "--peers", "csdp,highs", "--output", output]
    command = [sys.executable, "-m", "benchmarks.compare", folder, *options]
    said = subprocess.run(command, env=environment(PATH=""), capture_output=True, text=True, timeout=900)
    assert said.returncode == 0, said.stderr
    assert "CSDP is skipped: csdp is not on the PATH" in said.stdout
    assert "broken.mps is skipped: line 2" in said.stdout

    rows = list(csv.DictReader((output / "results.csv").read_text().splitlines()))
    solved = [(row["file"], row["solver"]) for row in rows if row["verdict"] == "solved"]
    assert solved == [("plan.mps.gz", "Farkas"), ("plan.mps.gz", "HiGHS"), ("risk.json", "Farkas")]
    assert all(float(row["seconds"]) > 0 and (row["peak_megabytes"] or sys.platform != "linux") for row in rows)
    assert "| lp | HiGHS | 1 | 1 | 0 | 0 |" in (output / "results.md").read_text()
    assert (output / "profile.png").read_bytes().startswith(b"\x89PNG")


def test_the_summary_charges_a_failure_the_cap():
    def row(file, solver, verdict, seconds):
        return report.Row(file, "lp", solver, "optimal", verdict, 0, 1, seconds, 1)

    rows = [row("a", "Farkas", "solved", 0.9), row("a", "Peer", "solved", 3.9)]
    rows += [row("b", "Farkas", "solved", 0.9), row("b", "Peer", "fails check", 0.1)]
    # 0.9 / 3.9, and 0.9 / (√(4 · 25) − 0.1)
    assert "| lp | Peer | 2 | 1 | 1 | 0 | 0.23 (1) | 0.09 (2) |" in report.summary(rows, cap=24.9)
    assert report.time_ratios(rows) == {"Farkas": [1, 1], "Peer": [3.9 / 0.9]}


@pytest.mark.parametrize(("caps", "cause"), [(Caps(0.01, 10**10), "time cap"), (Caps(600, 10**6), "memory cap")])
def test_a_cap_stops_a_solve(kernels, caps, cause):
    with pytest.raises(StoppedError, match=cause):
        run_capped(caps, measure, max_cut, 1000)


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_each_family_of_the_growth_table_is_solved_at_both_sizes(kernels, family):
    assert growth(family, family.size // 50, Caps(600, 10**10), repeats=1)[1] == "optimal"
