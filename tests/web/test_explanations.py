"""Conflicts, repairs and sensitivity reports on the page."""

import json

from playwright.sync_api import expect

from tests.web.support import PLAN, PROBLEMS, answered, button, choose_file, download_rows, link, shown_job, table

CLASH = [[1, 0.9, 0.9, 0], [0.9, 1, -0.9, 0], [0.9, -0.9, 1, 0], [0, 0, 0, 1]]


def chosen(visit, server, name):
    page = visit(server)
    choose_file(page, name, (PROBLEMS / name).read_bytes())
    return page


def advice(page):
    return [change.removeprefix("Hold") for (change,) in table(page, "The repair")]


def test_a_conflict_is_written_out_and_one_click_solves_the_repaired_problem(visit, server):
    page = chosen(visit, server, "overbooked.mps")
    button(page, "Solve").click()
    answered(page, "Infeasible")
    assert table(page, "The constraints that clash") == [
        ["north", "n_harb + n_mark ≤ 50"],
        ["south", "s_harb + s_mark ≤ 40"],
        ["harbour", "n_harb + s_harb ≥ 45"],
        ["market", "n_mark + s_mark ≥ 55"],
    ]
    assert page.locator("#answer h2").all_inner_texts() == ["The constraints that clash", "The repair", "Checks"]
    assert [row[0] for row in download_rows(page)] == ["Table", *["Conflict"] * 4, "Repair"]
    button(page, "Solve the repaired problem").click()
    answered(page, "Optimal")
    expect(page.get_by_role("table", name="Variables")).to_be_visible()
    assert shown_job(server, page)["name"] == "overbooked.mps (repaired)"


def test_a_repair_is_rounded_so_that_it_is_enough(visit, server):
    rows = {"A": [[3, 0, 0], [0, 3, 0], [0, 0, 0.5]], "row_lower": [4, None, None], "row_upper": [None, 2, -7]}
    problem = {"kind": "lp", "c": [1, 1, 1], "lower": [0, 1, 0], "upper": 1, "row_names": ["a", "b", "<i>c"], **rows}
    page = visit(server, link(server, problem, explain=True))
    answered(page, "Infeasible")
    assert advice(page) == [
        "raise <i>c from −7 to 0",
        "reduce the lower bound of x[1] from 1 to 0.6666666",
        "raise the upper bound of x[0] from 1 to 1.333334",
    ]


def test_a_click_holds_a_constraint_and_asks_again(visit, server):
    problem = {"kind": "lp", "c": [1], "A": [[1], [1]], "row_lower": [5, None], "row_upper": [None, 3]}
    page = visit(server, link(server, problem | {"row_names": ["order", "stock"]}, explain=True))
    button(page, "Hold order").click()
    expect(button(page, "Release order")).to_be_visible()
    assert advice(page) == ["raise stock from 3 to 5"]
    button(page, "Hold stock").click()
    expect(page.locator("#job")).to_contain_text("No repair leaves the held bounds alone")
    button(page, "Release order").click()
    expect(button(page, "Hold order")).to_be_visible()
    assert shown_job(server, page)["options"]["hold"] == {"rows": [1], "columns": []}


def test_an_lp_gets_a_sensitivity_report_that_downloads(visit, server):
    page = chosen(visit, server, "production.mps")
    button(page, "Solve").click()
    answered(page, "the maximum is 4500")
    assert table(page, "Variables")[0][:6] == ["chairs", "40", "basic", "0", "45", "30"]
    assert table(page, "Constraints")[2] == ["varnish", "75", "basic", "25", "0", "100", "75", "∞"]
    header, *rows = download_rows(page)
    assert header[:7] == ["Table", "Name", "Value", "Basis", "Slack", "Shadow price", "Reduced cost"]
    assert rows[5] == ["Constraints", "varnish", "75", "basic", "25", "0", "", "100", "", "75", "", ""]


def test_the_report_marks_a_plan_or_a_price_that_is_not_unique(visit, server):
    tied = {"kind": "lp", "c": [1, 1, 5], "A": [[1, 1, 1]], "row_lower": [2]}
    page = visit(server, link(server, tied, ranges=True))
    answered(page, "Optimal")
    assert [row[-1] for row in table(page, "Variables")] == ["maybe not", "maybe not", "yes"]
    expect(page.get_by_role("table", name="Constraints")).not_to_contain_text("Unique")
    page = visit(server, link(server, PLAN | {"A": [[2, 1], [1, 2], [1, 1]], "row_upper": [100, 80, 60]}, ranges=True))
    answered(page, "Optimal")
    assert [row[-1] for row in download_rows(page)[3:]] == ["maybe not"] * 3


def test_the_form_or_the_file_can_decline_a_vertex(visit, server):
    page = chosen(visit, server, "production.mps")
    page.locator("#more summary").click()
    page.get_by_label("find a vertex").uncheck()
    button(page, "Solve").click()
    answered(page, "Optimal")
    assert shown_job(server, page)["options"].keys() & {"vertex", "ranges", "explain"} == {"explain"}

    page = visit(server)
    choose_file(page, "plan.json", json.dumps({"problem": PLAN, "options": {"vertex": False}}).encode())
    expect(page.get_by_label("find a vertex")).not_to_be_checked()


def test_a_file_that_turns_out_to_be_a_qp_gets_no_warning_of_a_vertex(visit, server):
    page = visit(server)
    choose_file(page, "bowl.lp", b"minimize\n obj: x + [ 2 x^2 ] / 2\nsubject to\n c: x >= 1\nend\n")
    button(page, "Solve").click()
    answered(page, "Optimal")
    expect(page.locator("main .notice.warn")).to_have_count(0)


def test_the_held_entries_that_clash_are_named(visit, server):
    problem = {"kind": "correlation", "C": CLASH, "fixed": [[1] * 4] * 4, "labels": ["oil", "gas", "coal", "tin"]}
    page = visit(server, link(server, problem, explain=True))
    answered(page, "Infeasible")
    clash = [["oil", "gas", "0.9"], ["oil", "coal", "0.9"], ["gas", "coal", "−0.9"]]
    assert table(page, "The held entries that clash") == clash
