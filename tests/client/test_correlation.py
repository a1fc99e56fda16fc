import farkas
import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.filterwarnings("ignore:The result is singular")

# Higham, "Computing the nearest correlation matrix: a problem from finance", 2002.
C = np.array([[1, 1, 0], [1, 1, 1], [0, 1, 1]])
NEAREST = np.array([[1, 0.7607, 0.1573], [0.7607, 1, 0.7607], [0.1573, 0.7607, 1]])


def test_an_array_gives_an_array(server, monkeypatch):
    monkeypatch.setenv("FARKAS_URL", server.url)
    assert farkas.nearest_correlation(C) == pytest.approx(NEAREST, abs=1e-4)


@pytest.mark.parametrize(
    "labels",
    [
        pd.Index(["日経", "b", "c"], name="asset"),
        pd.Index([30, 10, 20]),
        pd.Index(["same", "same", "other"]),
        pd.date_range("2024-01-01", periods=3),
        pd.MultiIndex.from_tuples([("eu", 1), ("eu", 2), ("us", 1)]),
    ],
)
def test_a_frame_keeps_its_labels(client, labels):
    found = client.nearest_correlation(pd.DataFrame(C, labels, labels))
    pd.testing.assert_frame_equal(found, pd.DataFrame(NEAREST, labels, labels), atol=1e-4)


def test_frames_are_matched_by_label_and_a_default_index_by_position(client):
    frame = pd.DataFrame(C, list("abc"), list("abc"))
    fixed = pd.DataFrame(False, list("cab"), list("bca"))
    fixed.loc["a", "c"] = fixed.loc["c", "a"] = True
    found = client.nearest_correlation(frame.loc[list("bca")], fixed=fixed)
    assert list(found.index) == list("bca")
    assert [found.loc["a", "c"], found.loc["a", "b"]] == pytest.approx([0, 0.5**0.5], abs=1e-5)
    assert client.nearest_correlation(frame.reset_index(drop=True)).to_numpy() == pytest.approx(NEAREST, abs=1e-4)


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (pd.DataFrame(C, list("abd"), list("abc")), "label 'd' where the matrix's columns have 'c'"),
        (pd.DataFrame(C[:2], list("ab"), list("abc")), "must be 3×3"),
        (pd.DataFrame(C, list("abc"), list("abc")).replace(0, np.nan), "no value in row 'a', column 'c'"),
    ],
)
def test_a_frame_that_is_no_matrix(client, frame, cause):
    with pytest.raises(ValueError, match=cause):
        client.nearest_correlation(frame)


def test_no_matrix_is_returned_unless_it_is_the_nearest(client):
    with pytest.raises(farkas.NotOptimalError, match="no correlation matrix") as caught:
        client.nearest_correlation(C, fixed=np.ones((3, 3), bool))
    assert np.vdot(caught.value.result.certificate["Y"], C) < 0


def test_a_bare_result_warns_and_a_report_tells_what_changed(client):
    frame = pd.DataFrame(C, list("abc"), list("abc"))
    with pytest.warns(UserWarning, match="Cholesky.*min_eigenvalue") as caught:
        client.nearest_correlation(frame)
    assert caught[0].filename == __file__
    _, report = client.nearest_correlation(frame, min_eigenvalue=0.01, return_report=True)
    assert {report["largest_changes"][0][side] for side in ("row", "column")} in ({"a", "b"}, {"b", "c"})
    assert report["smallest_eigenvalue_before"] == pytest.approx(1 - 2**0.5)
    assert (report["smallest_eigenvalue_after"], report["warnings"]) == (0.01, [])


def test_a_covariance_matrix_with_a_missing_pair(client):
    frame = pd.DataFrame([[4, 5.4, np.nan], [5.4, 9, 2.4], [np.nan, 2.4, 1]], list("abc"), list("abc"))
    _, report = client.nearest_correlation(frame, missing="free", return_report=True)
    assert "covariance=True" in report["warnings"][0]
    found, _ = client.nearest_correlation(frame, missing="free", covariance=True, return_report=True)
    pd.testing.assert_frame_equal(found.where(frame.notna()), frame, atol=1e-5)
    assert np.linalg.eigvalsh(found)[0] > -1e-10
