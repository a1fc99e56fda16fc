"""What the page says of each kind and status, and what it lets one download."""

import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.ring import ring
from tests.web.support import PLAN, PROBLEMS, answered, button, download, download_rows, link, shown_job, table

EYE = [[1, 0], [0, 1]]
CLASH = [[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]


def solve_file(visit, server, name):
    page = visit(server)
    page.locator("#file").set_input_files(PROBLEMS / name)
    button(page, "Solve").click()
    return page


def test_the_examples_cover_every_kind_and_end_with_a_proof(visit, server):
    page, outcomes = visit(server), set()
    expect(page.locator("#gallery button").first).to_be_visible()
    for example in page.locator("#gallery button").all():
        example.click()
        answered(page, "")
        job = shown_job(server, page)
        outcomes.add((job["kind"], job["status"]))
        assert {verdict for *_, verdict in table(page, "Checks")} == {"passes"}
        assert not re.search("undefined|NaN|null|object Object", page.locator("main").inner_text())
        page.get_by_role("link", name="Farkas").click()
    kinds = server.http.get("/v1/methods").json()["methods"][0]["kinds"]
    assert outcomes == {(kind, "optimal") for kind in kinds} | {("lp", "primal_infeasible"), ("lp", "dual_infeasible")}


def test_an_lp_shows_its_variables_and_shadow_prices_by_name(visit, server):
    page = visit(server, link(server, PLAN | {"row_names": ["cut", "sew"], "column_names": ["coats", "shirts"]}))
    answered(page, "the maximum is 1600")
    assert [row[:4] for row in table(page, "Variables")] == [["coats", "40", "0", "∞"], ["shirts", "20", "0", "∞"]]
    assert table(page, "Constraints") == [["cut", "100", "−∞", "100", "13.3333"], ["sew", "80", "−∞", "80", "3.33333"]]

    result = json.loads(download(page, "Download JSON"))
    header, *rows = download_rows(page)
    assert header == ["Table", "Name", "Value", "Lower", "Upper", "Shadow price"]
    assert [float(row[2]) for row in rows[:2]] == result["solution"]["x"]
    assert [float(row[5]) for row in rows[2:]] == result["solution"]["y"]
    assert len(download_rows(page, "Trace CSV")) == 1 + result["iterations"]


@pytest.mark.parametrize("unit", [1, 1e6])
def test_a_proof_ranks_the_constraints_that_clash_in_any_units(visit, server, unit):
    rows = {"A": [[1, -1], [unit, unit], [1, 1]], "row_lower": [None, 3 * unit, None], "row_upper": [None, None, 1]}
    names = ["idle", "demand", "supply"]
    page = visit(server, link(server, {"kind": "lp", "c": [1, 1], "lower": [None, None], "row_names": names, **rows}))
    answered(page, "Infeasible")
    heaviest = {row[0]: (row[2], row[4]) for row in table(page, "What weighs most in the proof")}
    assert heaviest == {"demand": (f"at least {3 * unit:.0f}", "50.0%"), "supply": ("at most 1", "50.0%")}


def test_a_correlation_matrix_shows_what_changed_and_its_download_can_be_sent_again(visit, server):
    page = solve_file(visit, server, "stressed.csv")
    answered(page, "nearest valid correlation matrix")
    X = np.array(json.loads(download(page, "Download JSON"))["solution"]["X"])
    change = X - np.loadtxt(PROBLEMS / "stressed.csv", delimiter=",", skiprows=1, usecols=range(1, 6))
    shown = [[float(cell.replace("−", "-")) for cell in row[1:]] for row in table(page, "Change")]
    assert shown == pytest.approx(change, abs=1e-3)
    assert abs(float(table(page, "Largest changes")[0][4].replace("−", "-"))) == pytest.approx(abs(change).max(), 1e-5)

    again = server.http.post("/v1/jobs/upload?wait=60", content=download(page, "Download CSV")).json()
    problem = server.http.get(f"/v1/jobs/{again['id']}/problem").json()
    assert (problem["C"], problem["labels"][0]) == (X.tolist(), "Equities")


@pytest.mark.parametrize(
    ("problem", "options", "words"),
    [
        ({"kind": "sdp", "C": EYE, "A": [EYE], "b": [-1]}, {}, "No semidefinite X"),
        ({"kind": "sdp", "sense": "max", "C": EYE}, {}, "No finite optimum"),
        ({"kind": "lmi", "c": [1], "F0": [[-1, 0], [0, -1]], "F": [[[1, 0], [0, -1]]]}, {}, "No x makes"),
        ({"kind": "lcp", "M": [[0]], "q": [-1]}, {}, "No x ≥ 0"),
        ({"kind": "sdls", "C": EYE, "A": [EYE], "b": [-1]}, {}, "No matrix within"),
        ({"kind": "correlation", "C": CLASH, "fixed": [[1] * 3] * 3}, {}, "No correlation matrix"),
        ({"kind": "conic", "c": [1], "A": [[1], [-1]], "b": [-1, 0], "cones": {"nonnegative": 2}}, {}, "the cones"),
        ({"kind": "lp", "c": [1]}, {}, "Optimal"),
        (PLAN, {"iteration_limit": 1}, "stopped at the iteration limit"),
        (PLAN, {"time_limit": 1e-9}, "stopped at the time limit"),
        (PLAN, {"tolerance": 1e-30}, "could get no further"),
    ],
)
def test_each_outcome_is_put_in_words(visit, server, problem, options, words):
    page = visit(server, link(server, problem, **options))
    answered(page, words)
    assert len(download_rows(page)) > 1
    assert ("too large" in {verdict for *_, verdict in table(page, "Checks")}) == bool(options)


def test_each_block_can_be_seen(visit, server):
    C, A = np.diag([2.0, 2, 1, 3]).tolist(), [np.eye(4).tolist()]
    page = visit(server, link(server, {"kind": "sdp", "blocks": [2, -2], "C": C, "A": A, "b": [7]}))
    answered(page, "Optimal")
    page.get_by_label("Block").first.fill("1")
    assert table(page, "X")[0] == ["X[0]", "7"]
    places = [",".join(row[1:4]) for row in download_rows(page) if row[0] == "X"]
    assert places == ["0,0,0", "0,0,1", "0,1,1", "1,0,0", "1,1,1"]


def test_a_large_block_is_shown_by_its_factor(visit, server):
    page = visit(server)
    page.locator("#file").set_input_files({"name": "ring.dat-s", "mimeType": "", "buffer": ring(1000).encode()})
    button(page, "Solve").click()
    answered(page, "Optimal")
    assert table(page, "The factor of Z")[1][0] == "1" and table(page, "S")[1] == ["0, 1", "0.25"]
    assert {row[0] for row in download_rows(page)} == {"Field", "x", "S", "Z.factor"}


def test_a_long_result_is_paged_searched_sorted_and_downloaded_whole(visit, server):
    n = 50_000
    page = visit(server, link(server, {"kind": "lp", "c": [-1] * n, "upper": list(range(1, n + 1))}))
    answered(page, "Optimal")
    assert page.locator("#answer *").count() < 500
    button(page, "Next").click()
    assert table(page, "Variables")[0][0] == "x[15]"
    button(page, "Upper").click()
    assert table(page, "Variables")[0][0] == f"x[{n - 1}]"
    page.get_by_label("Find in Variables").fill("[31415]")
    assert [row[3] for row in table(page, "Variables")] == ["31416"]
    assert len(download_rows(page)) == n + 1


def test_a_large_heat_map_keeps_a_lone_change(visit, server):
    C = np.eye(450)
    C[0, 449] = C[449, 0] = 1.5
    page = visit(server, link(server, {"kind": "correlation", "C": C.tolist()}))
    answered(page, "nearest")
    expect(page.locator("#answer")).to_contain_text("The largest change is −0.5, for 0 and 449.")
    colours = "canvas => [399, 200].map(x => [...canvas.getContext('2d').getImageData(x, 0, 1, 1).data])"
    changed, same = page.locator("canvas").evaluate(colours)
    assert changed[0] < 100 < 240 < same[0]


def test_a_very_large_result_is_fetched_only_on_request(visit, server):
    page = visit(server)

    def overstate(route):
        reply = route.fetch()
        route.fulfill(response=reply, headers=reply.headers | {"content-length": "300000000"})

    page.route("**/result", overstate, times=1)
    page.goto(f"{server.url}/{link(server, PLAN)}")
    expect(page.locator("#answer")).to_contain_text("300 MB")
    expect(button(page, "Download JSON")).to_be_visible()
    button(page, "Show it here").click()
    answered(page, "Optimal")


def test_names_stay_text_in_the_page_and_in_the_csv(visit, server):
    markup = "<img src=x onerror=alert(1)>"
    names = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =A1", "a;=A1", 'b,"c"', markup, "油"]
    page = visit(server, link(server, {"kind": "lp", "c": [1] * 9, "lower": -2, "column_names": names}, markup))
    answered(page, "Optimal")
    expect(page.get_by_role("heading", level=1)).to_have_text(markup)
    expect(page.locator("#job-list a").first).to_contain_text(markup)
    assert [row[0] for row in table(page, "Variables")] == names
    assert page.locator("#workspace img").count() == 0
    rows = download_rows(page)[1:]
    assert [row[1] for row in rows] == ["'=1+1", "'+A1", "'-A1", "'@SUM(A1)", "' =A1", "a;'=A1", *names[6:]]
    assert {row[3] for row in rows} == {"-2"}
