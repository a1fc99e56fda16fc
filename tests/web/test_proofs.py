"""Proofs and faces on the page."""

from farkas.checker import check
from playwright.sync_api import expect

from tests.web.support import PROBLEMS, answered, button, choose_file, download, link


def test_the_proven_bounds_are_shown_and_their_file_passes_the_checker(visit, server):
    page = visit(server)
    choose_file(page, "production.mps", (PROBLEMS / "production.mps").read_bytes())
    page.get_by_text("Options", exact=True).click()
    page.get_by_label("prove the answer exactly").check()
    button(page, "Solve").click()
    answered(page, "Optimal")
    assert page.locator("#proof dd").all_inner_texts() == ["4500", "4500"]
    assert "at least 4500.0" in check(download(page, "Download proof"))


def test_an_answer_on_a_face_says_so(visit, server):
    problem = {"kind": "sdp", "C": [[0, 0], [0, 0]], "A": [[[1, 0], [0, 0]], [[0, 1], [1, 0]]], "b": [0, 1]}
    page = visit(server, link(server, problem))
    answered(page, "Infeasible")
    expect(page.locator("#answer")).to_contain_text("X must be 0 in 1 of its rows and columns, by 1 step.")
