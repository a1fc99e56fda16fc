"""Bad input gets an error that names its cause."""

import gzip
import json

import pytest

from app.schemas import examples
from tests.calls import LP, refused, submit


def request(**fields):
    return json.dumps({"problem": LP} | fields)


VAST = {"shape": [10**9, 10**9], "rows": [0], "cols": [0], "values": [1]}
BAD_BODIES = {
    "body: is empty": "",
    "body: must be an object": "[1]",
    "line 2, column 3": '{"problem":\n  ,}',
    "/v1/jobs/upload": examples.FILE,
    'send {"problem"': json.dumps(LP),
    "problem: must be an object": request(problem=[]),
    "did you mean 'options'": request(option={}),
    "options.tolerence: unknown field; did you mean 'tolerance'": request(options={"tolerence": 1}),
    "options.time_limit": request(options={"time_limit": -1}),
    "options.time_limit: must not be true or false": request(options={"time_limit": True}),
    "options.hold.rows: must not be true or false": request(options={"hold": {"rows": [False]}}),
    "options.method": request(options={"method": "ellipsoid"}),
    "options.parameters.theta": request(options={"parameters": {"theta": 1}}),
    "problem.uper: unknown field": request(problem=LP | {"uper": 1}),
    "problem.c[1]: must be finite": request(problem=LP | {"c": [1, float("nan")]}),
    "problem.c[0]: must be finite": '{"problem": {"kind": "lp", "c": [1e999]}}',
    "problem.C.shape: a dimension of 1,000,000,000": request(problem={"kind": "sdp", "C": VAST}),
    "c: this field is given twice": '{"problem": {"kind": "lp", "c": [1], "c": [2]}}',
    "nested past the limit": "[" * 100_000,
    "not JSON in UTF-8": '{"problem": {"c": [NaN], "kind": "\\ud800"}}',
    "name": request(name="n" * 501),
    "cut short as gzip": gzip.compress(request().encode())[:-10],
    "is it cut short": b"FARKAS\x00\x01" + b"\xf8" * 8,
}


@pytest.mark.parametrize("cause", BAD_BODIES)
def test_a_bad_body(server, cause):
    assert cause in refused(server.http.post("/v1/jobs", content=BAD_BODIES[cause]), 422)


def test_several_faults_are_listed(server):
    reply = server.http.post("/v1/jobs", content=request(options={"tolerance": 0, "time_limit": 0}))
    assert [error["where"] for error in reply.json()["errors"]] == ["options.tolerance", "options.time_limit"]


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("time_limt=1", "did you mean 'time_limit'"),
        ("wait=61", "query.wait"),
        ("wait=nan", "query.wait"),
        ("tolerance=2", "query.tolerance"),
        ("tolerance=1e-3&tolerance=1e-9", "given twice"),
        ("format=ods", "query.format"),
        ("format=sdpa", "line 1"),
        ("parameters=3", "JSON object"),
        ("parameters.theta=0.1", "parameters.theta"),
        ("min_eigenvalue=0.1", "query.min_eigenvalue: applies only to a CSV"),
    ],
)
def test_a_bad_query(server, query, cause):
    assert cause in refused(server.http.post(f"/v1/jobs/upload?{query}", content=examples.FILE), 422)


def test_a_fault_in_a_large_file_names_its_line(server):
    file = "* a comment\n" * 1_000_000 + examples.FILE.replace("coats sewing 1", "coats sowing 1")
    assert "line 1000009" in refused(server.http.post("/v1/jobs/upload?format=mps", content=file), 422)


def test_an_unknown_encoding_is_named(server):
    assert "gzip" in refused(server.http.post("/v1/jobs", content="x", headers={"Content-Encoding": "br"}), 415)


def test_a_deleted_job_is_gone_from_every_route(server):
    url = f"/v1/jobs/{submit(server.http)}"
    assert server.http.delete(url).status_code == 204
    for part in ("", "/result", "/problem", "/trace", "/events"):
        assert "no such job" in refused(server.http.get(url + part), 404)
    refused(server.http.post(f"{url}/cancel"), 404)
    refused(server.http.delete(url), 404)


def test_a_wrong_route_or_verb(server):
    assert "/docs" in refused(server.http.get("/v1/job"), 404)
    reply = server.http.put("/v1/jobs")
    refused(reply, 405)
    assert set(reply.headers["allow"].split(", ")) == {"GET", "POST"}


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "no-cors"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
        {"Host": "127.0.0.1.rebound.example"},
        {"Host": "[broken"},
    ],
)
def test_with_no_keys_a_foreign_page_is_refused(server, headers):
    refused(server.http.post("/v1/jobs", content=request(), headers=headers), 403)
    refused(server.http.get("/v1/jobs", headers=headers), 403)


@pytest.mark.parametrize("host", ["localhost:9", "127.0.0.1:9", "[::1]:9"])
def test_our_own_page_is_let_in(server, host):
    headers = {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}
    assert server.http.get("/v1/jobs", headers=headers).status_code == 200
