"""Files in their wrappings, and matrices by every route."""

import bz2
import gzip
import io
import json
import lzma
import random
import zipfile

import numpy as np
import pytest

from app.schemas import examples
from app.unpacking import InflatedTooFarError, unpack
from solvers import InputError
from tests.calls import LP_OPTIMUM, ended, refused, submit, trace
from tests.solvers.formats.samples import CBF, CSV
from tests.solvers.formats.test_any_format import damaged
from tests.solvers.formats.test_xlsx import workbook

MPS = examples.FILE.encode()
STRESSED = ",a,b,c\na,1,0.9,0.7\nb,0.9,1,-0.4\nc,0.7,-0.4,1\n"


def zipped(content, *others):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("folder/model", content)
        for name in others:
            archive.writestr(name, b"")
    return file.getvalue()


def in_a_form(content):
    head = b'--x\r\nContent-Disposition: form-data; name="file"; filename="model"\r\n\r\n'
    return head + content + b"\r\n--x--\r\n"


WRAPPINGS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": zipped,
    "a Mac's zip": lambda content: zipped(content, "folder/", "__MACOSX/folder/._model", "folder/.DS_Store"),
    "a zip of gzip": lambda content: zipped(gzip.compress(content)),
    "form": in_a_form,
    "xz in a form": lambda content: in_a_form(lzma.compress(content)),
}


def upload(server, content=None, files=None, **query):
    reply = server.http.post("/v1/jobs/upload", content=content, files=files, params=query)
    assert reply.status_code == 202, reply.text
    return ended(server.http, reply.json()["id"])


@pytest.mark.parametrize("wrapping", WRAPPINGS)
def test_each_wrapping_is_undone(server, wrapping):
    assert upload(server, WRAPPINGS[wrapping](MPS))["objective"] == pytest.approx(LP_OPTIMUM)
    assert upload(server, WRAPPINGS[wrapping](workbook()))["result"]["solution"]["labels"] == ["a", "b", "c"]


@pytest.mark.parametrize("wrapping", [name for name in WRAPPINGS if name != "form"])
def test_no_wrapping_unpacks_past_the_limit(wrapping):
    with pytest.raises(InflatedTooFarError):
        unpack(WRAPPINGS[wrapping](b" " * 100_001), 100_000, is_isolated=True)


def test_a_workbook_counts_at_its_unpacked_size():
    with pytest.raises(InflatedTooFarError):
        unpack(content := workbook(), len(content) + 1, is_isolated=True)


@pytest.mark.parametrize("wrapping", WRAPPINGS)
def test_a_damaged_wrapping_is_undone_or_refused(wrapping, rounds=300):
    rng, refusals = random.Random(0), 0
    for _ in range(rounds):
        try:
            unpack(damaged(WRAPPINGS[wrapping](MPS), rng), 10_000, is_isolated=True)
        except InputError as error:
            assert len(str(error)) < 300
            refusals += 1
    assert refusals


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"content": zipped(MPS, "notes.txt")}, "the zip holds 2 files ('folder/model', 'notes.txt')"),
        ({"content": bz2.compress(MPS)[:-9]}, "cut short as bzip2"),
        ({"content": MPS.replace(b"\n", b"")}, "--data-binary"),
        ({"content": in_a_form(MPS)[:-9]}, "the form is cut short"),
        ({"files": {"file": MPS}, "data": {"relax": "true"}}, "form.relax: is not a file"),
        ({"files": {"file": MPS, "other": MPS}}, "2 files to solve"),
        ({"files": {"file": MPS, "fixed": CSV}}, "fixed: applies only to a CSV"),
    ],
)
def test_a_bad_wrapping_is_named(server, request_, cause):
    assert cause in refused(server.http.post("/v1/jobs/upload", **request_), 422)


def sent_again(server, job):
    """The same problem's job, after a check of the first result against it."""
    problem = server.http.get(f"/v1/jobs/{job['id']}/problem").json()
    assert server.http.post("/v1/verify", json={"problem": problem, "result": job["result"]}).json()["valid"]
    again = ended(server.http, submit(server.http, problem))
    assert again["objective"] == pytest.approx(job["objective"], abs=1e-9)
    return again


def test_a_conic_maximum_keeps_its_sign(server):
    job = upload(server, CBF.replace("MIN", "MAX").replace("0 1.0", "0 -1.0"))
    assert job["objective"] == job["result"]["objective"] == pytest.approx(-(2**0.5))
    assert trace(server.http, job["id"])[-1]["primal_objective"] == pytest.approx(-(2**0.5), abs=1e-4)
    sent_again(server, job)


def test_a_second_matrix_holds_entries(server):
    job = upload(server, files={"file": STRESSED, "fixed": gzip.compress(b",b\na,1\n")})
    assert job["result"]["solution"]["X"][0][1] == pytest.approx(0.9, abs=1e-7)
    assert {change["column"] for change in job["result"]["solution"]["report"]["largest_changes"][:2]} == {2}
    sent_again(server, job)


def test_missing_pairs_are_completed(server):
    job = upload(server, STRESSED.replace("-0.4", "NA"), missing="free")
    X = np.array(job["result"]["solution"]["X"])
    assert X[0] == pytest.approx([1, 0.9, 0.7], abs=1e-6)
    assert np.linalg.eigvalsh(X)[0] > -1e-11
    assert "One pair is missing, for 'b' and 'c'" in job["warnings"][0]
    assert sent_again(server, job)["warnings"] == job["warnings"]


def test_a_covariance_matrix_is_warned_of_or_repaired_as_one(server):
    deviations = np.array([0.02, 3, 500])
    C = np.loadtxt(io.StringIO(STRESSED), delimiter=",", skiprows=1, usecols=(1, 2, 3))
    problem = {"kind": "correlation", "C": (C * np.outer(deviations, deviations)).tolist()}
    assert "covariance=true" in ended(server.http, submit(server.http, problem))["warnings"][0]
    job = ended(server.http, submit(server.http, problem | {"covariance": True}))
    found, expected = np.array(job["result"]["solution"]["covariance"]), upload(server, STRESSED)["result"]["solution"]
    assert np.array_equal(found.diagonal(), np.diag(problem["C"])) and np.array_equal(found, found.T)
    assert found / np.outer(deviations, deviations) == pytest.approx(np.array(expected["X"]), abs=1e-7)
    assert "covariance" not in json.dumps(job["warnings"])
    assert "covariance" in sent_again(server, job)["result"]["solution"]
