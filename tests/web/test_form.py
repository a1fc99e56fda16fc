"""Sending a problem, with the pointer or the keyboard, on any screen."""

import gzip
import json

import pytest
from playwright.sync_api import expect

from tests.web.support import PLAN, PROBLEMS, answered, button, choose_file, download_rows, link, shown_job, table

DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.querySelector("main").dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""
REQUEST = json.dumps({"problem": PLAN}, indent=1)


def test_the_page_is_served_under_a_strict_policy(server):
    for path in ("/", "/assets/js/main.js"):
        reply = server.http.get(path).raise_for_status()
        assert "default-src 'none'" in reply.headers["content-security-policy"]
        assert "unsafe" not in reply.headers["content-security-policy"]
    assert server.http.get("/assets/missing.js").headers["content-type"] == "application/problem+json"


def test_a_dropped_file_is_solved_by_the_chosen_method_and_parameters(visit, server):
    page = visit(server)
    page.evaluate(DROP, ["stressed.csv", (PROBLEMS / "stressed.csv").read_text()])
    expect(page.locator("#file-name")).to_have_text("stressed.csv")
    page.locator("#method").select_option("quasi_newton")
    methods = server.http.get("/v1/methods").json()["methods"]
    fitting = [method["name"] for method in methods if "correlation" in method["kinds"]]
    assert page.locator("#method option").all_inner_texts() == fitting
    page.locator("[name=update]").select_option(label="bfgs")
    page.locator("[name=memory]").fill("7")
    page.get_by_text("Options").click()
    page.get_by_label("Tolerance").fill("1e-6")
    page.get_by_label("Least eigenvalue").fill("0.01")
    button(page, "Solve").click()
    answered(page, "nearest")
    job = shown_job(server, page)
    assert (job["name"], job["options"]["method"], job["options"]["tolerance"]) == (
        "stressed.csv",
        "quasi_newton",
        1e-6,
    )
    assert job["options"]["parameters"].items() >= {"update": "bfgs", "memory": 7}.items()
    assert server.http.get(f"/v1/jobs/{job['id']}/problem").json()["min_eigenvalue"] == 0.01


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(REQUEST.encode(), mtime=0),
        REQUEST.encode("utf-8-sig"),
        REQUEST.encode("utf-16"),
        json.dumps(PLAN).encode(),
        json.dumps({"options": None, "problem": PLAN}).encode(),
        gzip.compress((PROBLEMS / "production.mps").read_bytes(), mtime=0),
    ],
    ids=["gzip", "mark", "utf-16", "bare", "null options", "gzipped mps"],
)
def test_the_content_decides_how_a_file_is_sent(visit, server, content):
    page = visit(server)
    choose_file(page, "$& model", content)
    button(page, "Solve").click()
    answered(page, "Optimal")
    assert shown_job(server, page)["name"] == "$& model"


def test_a_request_s_own_options_fill_the_form_and_can_be_changed(visit, server):
    options = {"tolerance": 1e-5, "acceptable_tolerance": 1e-4, "iteration_limit": 1}
    page = visit(server)
    choose_file(page, "plan.json", json.dumps({"name": 'a "{" b', "options": options, "problem": PLAN}).encode())
    page.get_by_text("Options").click()
    expect(page.get_by_label("Iteration limit")).to_have_value("1")
    page.get_by_label("Iteration limit").fill("50")
    button(page, "Solve").click()
    answered(page, "Optimal")
    job = shown_job(server, page)
    assert job["name"] == 'a "{" b'
    assert job["options"].items() >= (options | {"iteration_limit": 50}).items()


def test_a_refusal_is_shown_in_the_server_s_words(visit, server):
    page = visit(server)
    button(page, "Solve").click()
    expect(page.locator("#form-error")).to_contain_text("Choose a file or an example")
    for content, words in [
        (b"ROWS\n N c\nCOLUMNS\n x c one\nENDATA\n", "line 4"),
        (b'{"problem": {"kind": "lp", "c": [1], "c": [2]}}', "given twice"),
        (b'{"options": {\n},\n"problem": {"kind": "lp", "c": [1,]}}', "line 3"),
        (b'{"options": {"tolerence": 1}, "problem": {"kind": "lp", "c": [1]}}', "tolerence"),
        (b"", "empty"),
    ]:
        choose_file(page, words, content)
        button(page, "Solve").click()
        expect(page.locator("main #refusal")).to_contain_text(words)
        expect(page.locator("#welcome")).to_be_hidden()
    page.locator("#example").select_option(index=1)
    expect(page.locator("#refusal")).to_be_hidden()


def test_on_a_phone_a_refusal_and_a_verdict_come_before_the_form(visit, server):
    page = visit(server, viewport={"width": 390, "height": 700})
    for content, shown in ((b"min x st", "#refusal"), (json.dumps(PLAN).encode(), "#verdict")):
        choose_file(page, shown, content)
        button(page, "Solve").click()
        expect(page.locator(shown)).to_be_in_viewport()
        assert page.locator(shown).evaluate("element => element.getBoundingClientRect().top + scrollY") < 300
    page.get_by_role("link", name="New job").click()
    expect(page.locator("#drop")).to_be_in_viewport()


def test_the_sense_is_said_and_a_file_that_has_lost_it_points_to_its_control(visit, server):
    model = b"* Problem: p\n* Class: LP\nNAME p\nROWS\n N c\nCOLUMNS\n x c 1\nBOUNDS\n UP B x 4000001\nENDATA\n"
    page = visit(server)
    choose_file(page, "glpk.mps", model)
    button(page, "Solve").click()
    answered(page, "the minimum is 0")
    expect(page.locator("#job .notice.warn")).to_contain_text("To maximise it, set “Objective”")
    page.get_by_text("Options", exact=True).click()
    page.get_by_label("Objective").select_option("maximise")
    button(page, "Solve").click()
    answered(page, "the maximum is 4000001")
    expect(page.locator("#job .facts")).to_contain_text("Sensemaximised")
    assert table(page, "Variables")[0][:2] == ["x", "4000001"]


def test_a_file_with_a_quadratic_constraint_keeps_its_names(visit, server):
    page = visit(server)
    choose_file(page, "disc.lp", b"max\n oil + gas\nst\n risk: [ oil^2 + gas^2 ] <= 2\nend\n")
    button(page, "Solve").click()
    answered(page, "the maximum is 2")
    assert table(page, "x") == [["oil", "1"], ["gas", "1"]]
    assert "risk" in [name for name, _ in table(page, "z")]
    assert [row[-1] for row in download_rows(page)[:3]] == ["Name", "oil", "gas"]


def test_the_keyboard_is_enough(visit, server):
    page = visit(server)
    expect(page.locator("#method-summary")).to_be_visible()

    def tab_to(target):
        for _ in range(80):  # each bound and cost of the report can be edited
            page.keyboard.press("Tab")
            if target.evaluate("element => element === document.activeElement"):
                return
        pytest.fail(f"Tab does not reach {target}")

    tab_to(page.locator("#file"))
    tab_to(page.locator("#example"))
    page.keyboard.press("ArrowDown")
    tab_to(button(page, "Solve"))
    page.keyboard.press("Enter")
    answered(page, "Optimal")
    expect(page.get_by_role("heading", level=1)).to_be_focused()
    tab_to(page.locator(".plot"))
    page.keyboard.press("Home")
    page.keyboard.press("ArrowRight")
    expect(page.locator(".legend")).to_contain_text("iteration 2 ")


def test_a_narrow_dark_screen_needs_no_scrolling_sideways(visit, server):
    fragment = link(server, PLAN | {"column_names": ["long" * 30, "short"]}, "name" * 100)
    page = visit(server, fragment, viewport={"width": 340, "height": 700}, color_scheme="dark")
    answered(page, "Optimal")
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    assert page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(15, 19, 26)"
