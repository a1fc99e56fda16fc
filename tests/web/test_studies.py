from playwright.sync_api import expect

from tests.web.support import PLAN, answered, button, link, table


def test_an_edited_bound_is_solved_again_and_the_differences_are_shown(server, visit):
    page = visit(server, link(server, PLAN | {"row_names": ["__proto__", "labour"]}))
    answered(page, "Optimal")
    page.get_by_role("table", name="Constraints").get_by_role("cell", name="100", exact=True).last.click()
    page.get_by_label("New upper").fill("130")
    page.keyboard.press("Enter")
    button(page, "Solve with the changes").click()
    expect(page.get_by_role("table", name="Differences")).to_be_visible()
    assert table(page, "Differences") == [
        ["Objective", "value", "1600", "2000", "400"],
        ["__proto__", "upper bound", "100", "130", "30"],
        ["x[0]", "value", "40", "60", "20"],
        ["x[1]", "value", "20", "10", "−10"],
    ]


def test_a_study_shows_its_progress_its_table_and_its_plot(server, visit):
    scenarios = [{"name": "<b>more</b>", "offset": 5}, {"row_upper": -1}, {}]
    job = server.http.post("/v1/jobs", json={"problem": PLAN, "scenarios": scenarios}).json()
    page = visit(server, f"#job={job['id']}")
    expect(page.locator(".plot.study circle")).to_have_count(2)
    expect(page.get_by_text("3 of 3 have ended")).to_be_visible()
    assert table(page, "Scenarios")[:2] == [
        ["0", "<b>more</b>", "optimal", "1605"],
        ["1", "", "primal infeasible", "–"],
    ]
