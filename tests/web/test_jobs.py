"""Keys, live jobs and the list, on a server whose `gated` method runs until it is told to finish."""

import re

from playwright.sync_api import expect

from tests.web.support import PLAN, answered, button, download_rows, link


def enter(page, key="first"):
    page.get_by_label("API key").fill(key)
    page.keyboard.press("Enter")
    return page


def gated(server, gate, name=None):
    return link(server, PLAN, name, method="gated", parameters={"gate": str(gate)})


def test_a_link_asks_for_the_key_and_shows_only_that_key_s_jobs(visit, keyed):
    page = visit(keyed, link(keyed, PLAN, "mine"))
    for key, words in [("wrong", "does not know that key"), ("ключ", "only Latin letters")]:
        expect(enter(page, key).locator("#key-error")).to_contain_text(words)
    answered(enter(page), "Optimal")
    page.reload()
    answered(page, "Optimal")
    assert page.evaluate("localStorage.length") == 0

    button(page, "Forget key").click()
    page.get_by_label("Remember it").check()
    expect(enter(page, "second").locator("main")).to_contain_text("there is no such job")
    expect(page.locator("#jobs-note")).to_have_text("No jobs yet.")
    assert page.evaluate("localStorage.length") == 1


def test_a_running_job_is_followed_through_a_broken_stream_to_its_end(visit, keyed, tmp_path):
    page = visit(keyed, gated(keyed, tmp_path / "gate"))
    cut_short = 'id: 1\nevent: iteration\ndata: {"iteration": 1, "seconds": 0, "gap": 5}\n\nid: 2\nevent: itera'
    page.route("**/events?after=0", lambda route: route.fulfill(body=cut_short))
    expect(enter(page).locator("#verdict")).to_contain_text("Solving")
    expect(page.locator(".legend")).to_contain_text(re.compile(r"iteration \d\d"))
    (tmp_path / "gate").touch()
    answered(page, "Optimal")
    expect(page.locator(".plot .gap path")).to_have_attribute("d", re.compile("L"))
    expect(page.locator("#job-list a[aria-current=true]")).to_contain_text("optimal")
    iterations = [int(row[0]) for row in download_rows(page, "Trace CSV")[1:]]
    assert iterations == list(range(1, len(iterations) + 1))


def test_a_job_can_be_cancelled_and_deleted(visit, keyed, tmp_path):
    page = enter(visit(keyed, gated(keyed, tmp_path / "never", "endless")))
    button(page, "Cancel").click()
    expect(page.locator("#verdict")).to_contain_text("Cancelled")
    page.get_by_label("Which jobs to list").select_option("cancelled")
    expect(page.locator("#job-list a")).to_have_text([re.compile("endless")])
    page.once("dialog", lambda dialog: dialog.accept())
    button(page, "Delete").click()
    expect(page.locator("#jobs-note")).to_have_text("No job is cancelled.")
    assert keyed.http.get("/v1/jobs?state=cancelled").json()["jobs"] == []


def test_a_failed_job_says_why(visit, keyed):
    fragment = link(keyed, PLAN, method="broken")
    detail = keyed.http.get(f"/v1/jobs/{fragment[5:]}?wait=60").json()["error"]["detail"]
    expect(enter(visit(keyed, fragment)).locator("#verdict")).to_contain_text(detail)


def test_two_jobs_share_a_plot_and_a_link(visit, keyed):
    loose = link(keyed, PLAN, "loose", tolerance=1e-2)
    page = enter(visit(keyed, link(keyed, PLAN, "tight")))
    page.get_by_label("Compare with").select_option(loose[5:])
    expect(page.locator(".plot .second .curve")).to_have_count(3)
    page.reload()
    expect(page.locator(".legend.second")).to_contain_text(re.compile("loose.*iteration"))
    page.get_by_label("Horizontal axis").select_option("seconds")
    expect(page.locator(".plot")).to_contain_text("seconds")
    page.get_by_label("Compare with").select_option("")
    expect(page.locator(".plot .curve")).to_have_count(3)


def test_the_plot_marks_a_change_of_arithmetic(visit, keyed):
    problem = {"kind": "sdp", "C": [[2, 1], [1, 3]], "A": [[[1, 0], [0, 1]]], "b": [1]}
    page = enter(visit(keyed, link(keyed, problem, tolerance=1e-30)))
    answered(page, "could get no further")
    expect(page.locator(".plot")).to_contain_text("double-double")


def test_older_jobs_are_listed_on_request(visit, keyed):
    for number in range(31):
        link(keyed, PLAN, f"number {number}")
    page = enter(visit(keyed))
    expect(page.locator("#job-list a")).to_have_count(30)
    button(page, "Show older jobs").click()
    page.locator("#job-list a").nth(30).click()
    expect(page.get_by_role("heading", level=1)).to_have_text("number 0")
