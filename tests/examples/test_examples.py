"""Each example runs as its reader would run it, and its answer is checked by other means."""

import runpy
from pathlib import Path

import farkas
import numpy as np
import pytest

from tests.servers import free_port

EXAMPLES = Path(__file__).parents[2] / "examples"
FILES = {  # the last two objectives are Clarabel's
    "production.mps": ("optimal", 4500),
    "overbooked.mps": ("primal_infeasible", None),
    "pentagon.dat-s": ("optimal", 5**0.5),
    "eigenvalue.json": ("optimal", 2 - 2**0.5),
    "portfolio.json": ("optimal", 0.009891121),
    "stressed.csv": ("optimal", 0.04773856),
}


@pytest.fixture
def run(server, monkeypatch):
    monkeypatch.setenv("FARKAS_URL", server.url)
    return lambda name: runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")


def test_every_example_has_a_test():
    assert {f"test_{path.stem}" for path in EXAMPLES.glob("*.py")} <= globals().keys()
    assert {path.name for path in (EXAMPLES / "problems").iterdir()} == FILES.keys()


@pytest.mark.parametrize("name", FILES)
def test_problem_files(server, name):
    with farkas.Client(server.url) as client:
        result = client.solve(EXAMPLES / "problems" / name)
    status, objective = FILES[name]
    assert (result.status, result.objective) == (status, objective and pytest.approx(objective, rel=1e-5))
    assert ["singular" in warning for warning in result.warnings] == [True] * name.endswith(".csv")


def test_production_plan(run, capsys):
    run("production_plan")
    assert capsys.readouterr().out.splitlines() == [
        "optimal: a profit of 4500.00",
        "make 40.0 chairs",
        "make 20.0 tables",
        "make 10.0 shelves",
        "one more unit of timber is worth 3.00",
        "one more unit of joinery is worth 15.00",
        "one more unit of varnish is worth 0.00",
    ]


def test_markowitz_portfolio(run):
    example = run("markowitz_portfolio")
    *reached, beyond = example["results"]
    assert [result.status for result in example["results"]] == ["optimal"] * 3 + ["primal_infeasible"]
    assert [example["returns"] @ result.solution["x"] for result in reached] == pytest.approx([0.04, 0.06, 0.08], 1e-4)
    # Half equities and half property: ¼·0.04 + ¼·0.0196 + ½·0.6·0.2·0.14.
    assert reached[0].objective < reached[1].objective < reached[2].objective <= 0.0233 + 1e-8
    assert beyond.certificate["y"][1] > 0


def test_repair_correlation(run):
    example = run("repair_correlation")
    stressed, repaired = example["stressed"], example["repaired"]
    assert list(repaired.index) == list(repaired.columns) == list(stressed.columns)
    assert repaired.loc["Equities", "Credit"] == pytest.approx(0.9, abs=1e-6)
    assert np.linalg.eigvalsh(stressed)[0] < 0
    assert np.linalg.eigvalsh(repaired)[0] == pytest.approx(0.001, abs=1e-6)


def test_max_cut(run):
    example = run("max_cut")
    bound = example["result"].objective
    assert example["result"].status == "optimal"
    assert 0.878 * bound <= example["best"] <= bound <= example["edges"].sum()


def test_lyapunov_lmi(run):
    example = run("lyapunov_lmi")
    P = example["P"]
    assert np.linalg.eigvalsh(P)[0] > 0.999
    assert all(np.linalg.eigvalsh(A.T @ P + P @ A)[-1] < -0.999 for A in example["oscillators"](2))
    # Two stable 2×2 modes share no quadratic Lyapunov function if their product has a negative eigenvalue.
    eigenvalues = np.linalg.eigvals(np.matmul(*example["oscillators"](9)))
    assert np.isreal(eigenvalues).all() and eigenvalues.min() < 0
    assert example["wild"].status == "primal_infeasible"


def test_risk_parity(run):
    example = run("risk_parity")
    assert example["problem"].status == "optimal"
    assert example["risk_shares"] == pytest.approx([0.25] * 4, abs=1e-4)


def test_contact_lcp(run):
    example = run("contact_lcp")
    # A continuous cable hangs as a parabola, and lands √(2·height / weight) = 0.3 from each end.
    landing = np.minimum(example["position"], 1 - example["position"]).clip(max=0.3)
    assert example["result"].status == "optimal"
    assert example["gap"] == pytest.approx((0.3 - landing) ** 2 / 2, abs=1e-5)
    assert example["push"].sum() == pytest.approx(0.4, abs=1e-3)


def test_callback_receiver(run, start_server, monkeypatch, capsys):
    port = free_port()
    monkeypatch.setenv("FARKAS_URL", start_server(FARKAS_CALLBACK_ORIGINS=f"http://127.0.0.1:{port}").url)
    monkeypatch.setenv("RECEIVER_PORT", str(port))
    run("callback_receiver")
    assert capsys.readouterr().out.splitlines() == ["finished: optimal", "x = [40. 20.]"]


def test_efficient_frontier(run):
    example = run("efficient_frontier")
    portfolios = example["portfolios"]
    assert portfolios.sum(axis=1) == pytest.approx(np.ones(100)) and portfolios.min() >= 0
    for weights, scenario in zip(portfolios, example["appetites"], strict=True):
        slopes = example["covariance"] @ weights + scenario["c"]
        assert slopes[weights > 0] == pytest.approx(slopes.min(), abs=1e-7)


def test_backtest(run):
    example = run("backtest")
    example["problem"].solve(solver="CLARABEL")
    assert len(example["held"]) == 60 and example["held"][-1] == pytest.approx(example["weights"].value, abs=1e-4)


def test_lovasz_number(run, capsys):
    proof, cosine = run("lovasz_number")["result"].proof, np.cos(np.pi / 7)
    assert proof["upper"] - 1e-6 < proof["lower"] < 7 * cosine / (1 + cosine) < proof["upper"]
    assert capsys.readouterr().out.startswith("Proven: the maximum is at least 3.31766")
