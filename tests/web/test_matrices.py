"""A correlation matrix, from pasting it to saving its repair."""

import io

import numpy as np
import openpyxl
import pytest
from playwright.sync_api import expect

from tests.web.support import PLAN, answered, button, choose_file, download, download_rows, link, shown_job

PASTED = "\t=a\t007\tc & d\r\n=a\t1\t0,9\t0,7\r\n007\t0,9\t1\t-0,4\r\nc & d\t0,7\t-0,4\t1\r\n"
STRESSED = [[1, 0.9, 0.7], [0.9, 1, -0.4], [0.7, -0.4, 1]]
PHONE, DESKTOP = {"width": 390, "height": 800}, {"width": 1280, "height": 800}
IS_CUT = "frames => frames.some(frame => frame.scrollWidth > frame.clientWidth)"


def matrix(page):
    return np.array([row[-3:] for row in download_rows(page)[-3:]], float)


def solve_again(page):
    before = page.url
    button(page, "Solve again").click()
    expect(page).not_to_have_url(before)


def test_a_pasted_matrix_is_repaired_and_saved_as_a_workbook(visit, server):
    page = visit(server, permissions=["clipboard-read", "clipboard-write"])
    page.evaluate("text => navigator.clipboard.writeText(text)", PASTED)
    page.keyboard.press("Control+V")
    expect(page.locator("#file-name")).to_have_text("pasted.csv")
    button(page, "Solve").click()
    answered(page, "nearest valid")
    expect(page.locator("#job")).to_contain_text("Cholesky factorisation of it may fail")
    expect(page.locator("#answer")).to_contain_text(f"before−{-np.linalg.eigvalsh(STRESSED)[0]:.4g}")
    head, *rows = openpyxl.load_workbook(io.BytesIO(download(page, "Download xlsx"))).active
    assert [(cell.value, cell.data_type) for cell in head[1:]] == [("=a", "s"), ("007", "s"), ("c & d", "s")]
    assert [[cell.value for cell in row[1:]] for row in rows] == matrix(page).tolist()


def test_entries_are_held_by_clicking_them_and_let_go_again(visit, server):
    page = visit(server, link(server, {"kind": "correlation", "C": STRESSED, "labels": list("abc")}))
    for pair in ("a, b", "c, a", "b, c"):
        page.get_by_role("button", name=f"Hold {pair}").click()
    expect(page.get_by_role("button", pressed=True)).to_have_count(6)
    solve_again(page)
    answered(page, "Infeasible")
    page.get_by_role("button", name="Hold c, b").click()
    page.locator("#answer").get_by_label("Least eigenvalue").fill("0.01")
    solve_again(page)
    answered(page, "nearest valid")
    assert matrix(page)[0] == pytest.approx(STRESSED[0], abs=1e-6)
    assert np.linalg.eigvalsh(matrix(page))[0] == pytest.approx(0.01, abs=1e-6)


def test_an_entry_of_a_large_matrix_is_held_by_clicking_its_pixel(visit, server):
    C = np.eye(20)
    C[:3, :3] = STRESSED
    page = visit(server, link(server, {"kind": "correlation", "C": C.tolist()}))
    pixel = page.locator("canvas").bounding_box()["width"] / 20
    page.locator("canvas").click(position={"x": 1.5 * pixel, "y": 0.5 * pixel})
    solve_again(page)
    answered(page, "nearest valid")
    assert float(download_rows(page)[0][1]) == pytest.approx(0.9, abs=1e-6)


@pytest.mark.parametrize(("order", "viewport", "is_complete"), [(30, DESKTOP, True), (90, PHONE, False)])
def test_a_large_map_has_as_many_labels_as_fit_each_beside_its_row(visit, server, order, viewport, is_complete):
    problem = {"kind": "correlation", "C": np.eye(order).tolist(), "labels": [f"<b>{k}" for k in range(order)]}
    page = visit(server, link(server, problem), viewport=viewport)
    expect(page.locator(".labelled .left span").first).to_have_text("<b>0")
    whole = page.locator("canvas").bounding_box()
    for side, start, size in (("left", "y", "height"), ("above", "x", "width")):
        script = "all => all.map(each => [each.textContent, each.getBoundingClientRect().toJSON()])"
        labels = page.locator(f".labelled .{side} span").evaluate_all(script)
        middles = np.array([box[start] + box[size] / 2 - whole[start] for _, box in labels])
        assert middles == pytest.approx([(int(text[3:]) + 0.5) * whole[size] / order for text, _ in labels], abs=2)
        assert np.diff(middles).min() >= labels[0][1][size] - 0.1
        assert (len(labels) == order) == is_complete


def test_of_several_matrices_a_click_takes_another(visit, server):
    book = openpyxl.Workbook()
    for sheet, entry in ((book.active, 0.1), (book.create_sheet("Bob's <stress>"), 0.2)):
        for row in np.where(np.eye(3), 1, entry).tolist():
            sheet.append(row)
    book.save(content := io.BytesIO())
    page = visit(server)
    choose_file(page, "book.xlsx", content.getvalue())
    button(page, "Solve").click()
    answered(page, "nearest valid")
    first = page.url
    button(page, "Take 'Bob''s <stress>'!A1:C3").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("book.xlsx, 'Bob''s <stress>'!A1:C3")
    answered(page, "nearest valid")
    assert matrix(page)[0] == pytest.approx([1, 0.2, 0.2])

    choose_file(page, "other.csv", b"1,0.5,0.3\n0.5,1,0.2\n0.3,0.2,1\n7,8,9\n")
    page.goto(first)
    expect(page.locator("#job")).to_contain_text("For another, fill in “Cells” with 'Bob''s <stress>'!A1:C3.")
    expect(page.locator(".choices")).to_have_count(0)  # the form no longer has that job's file
    button(page, "Solve").click()
    button(page, "Take A1:C3").click()  # in the refusal
    answered(page, "nearest valid")
    expect(page.locator("#refusal")).to_be_hidden()


def test_a_gap_and_a_second_matrix(visit, server):
    page = visit(server, link(server, PLAN))
    answered(page, "Optimal")
    choose_file(page, "gap.csv", b"1,0.9,\n0.9,1,1.5\n,1.5,1\n")
    button(page, "Solve").click()
    expect(page.locator("#refusal")).to_contain_text("tick “Complete missing pairs”")
    expect(page.locator("#verdict")).to_have_count(0)
    page.get_by_label("Complete missing pairs").check()
    marks = {"name": "held.csv", "mimeType": "text/csv", "buffer": b"0,1,0\n1,0,0\n0,0,0\n"}
    page.get_by_label("Entries to hold").set_input_files(marks)
    page.get_by_label("Least eigenvalue").fill("0.01")
    button(page, "Solve").click()
    answered(page, "Check the input")
    assert server.http.get(f"/v1/jobs/{shown_job(server, page)['id']}/problem").json()["fixed"]["rows"] == [0, 1]
    expect(page.get_by_role("button", pressed=True)).to_have_count(2)


def test_a_covariance_matrix_gets_no_green_verdict_until_it_is_repaired_as_one(visit, server):
    page = visit(server, link(server, {"kind": "correlation", "C": (0.04 * np.array(STRESSED)).tolist()}))
    answered(page, "Check the input")
    expect(page.locator("#job .good:not(#answer *)")).to_have_count(0)
    page.locator("#answer").get_by_label("It is a covariance matrix").check()
    solve_again(page)
    answered(page, "kept its variances")
    assert matrix(page).diagonal().tolist() == [0.04] * 3


@pytest.mark.parametrize("viewport", [PHONE, DESKTOP])
def test_no_number_is_cut_and_the_answer_comes_before_the_plot(visit, server, viewport):
    half = np.triu(np.random.default_rng(0).uniform(-1, 1, (10, 10)), 1)
    wide = {
        "kind": "correlation",
        "C": (half + half.T + np.eye(10)).tolist(),
        "labels": [f"Asset class {k}" for k in range(10)],
    }
    named = PLAN | {"c": [30.123456, 20.654321], "row_names": ["the hours of the cutting room", "sewing"]}
    for problem in (wide, named, named | {"row_lower": [None, 79], "upper": 1}):
        page = visit(server, link(server, problem), viewport=viewport)
        expect(page.locator("#answer .scroll[data-fit]").first).to_be_visible()
        page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
        assert not page.locator(".scroll, html").evaluate_all(IS_CUT)
        assert page.locator("#answer").bounding_box()["y"] < page.locator(".plot").bounding_box()["y"]
        assert (page.locator("[data-fit=bare]").count() > 0) == (problem is wide and viewport is PHONE)
