"""format-1.json is a copy of a store that the first version wrote. It must go on opening: never write it again."""

import dataclasses
import json
from base64 import b64decode
from pathlib import Path

import numpy as np
import pytest

from app.conversions import encode
from app.problem_forms import problem_form
from solvers import make_problem
from tests.calls import ended, trace
from workers import binary, records

KEPT = json.loads(Path(__file__).with_name("format-1.json").read_text("utf-8"))


def as_json(problem):
    return json.loads(encode(problem_form(problem), as_binary=False))


def restore(client):
    with client.pipeline() as transaction:
        for command, key, *values in KEPT["store"]:
            transaction.execute_command(command, key, *(map(b64decode, values) if command == "RPUSH" else values))
        transaction.execute()


def test_a_kept_store_opens_and_its_queued_jobs_run(cluster, http):
    restore(cluster.store.client)
    for kept in KEPT["jobs"]:
        job = ended(http, kept["job"]["id"])
        assert kept["problem"].items() <= http.get(f"/v1/jobs/{job['id']}/problem").json().items()
        if kept["job"]["state"] == "queued":
            assert job["status"] == "optimal"
        else:
            assert kept["job"].items() <= job.items()
            assert trace(http, job["id"]) == kept["trace"]
    assert {kept["job"]["kind"] for kept in KEPT["jobs"]} == records.LAYOUTS.keys()


@pytest.mark.parametrize("fields", [kept["problem"] for kept in KEPT["jobs"]], ids=lambda fields: fields["kind"])
def test_every_field_of_a_problem_is_stored(fields):
    problem = make_problem(fields)
    assert records.LAYOUTS[problem.kind][1].keys() == {field.name for field in dataclasses.fields(problem)}
    opened = records.open_problem(records.store_problem(problem))
    assert as_json(opened) == as_json(problem)
    arrays = [value for value in vars(opened).values() if isinstance(value, np.ndarray)]
    assert all(array.flags.writeable and array.flags.aligned for array in arrays)


def test_exponential_and_power_cones_are_stored():
    cones = {"exponential": 1, "power": [0.25]}
    problem = make_problem({"kind": "conic", "c": [1], "A": [[1]] * 6, "b": [1] * 6, "cones": cones})
    opened = records.open_problem(records.store_problem(problem))
    assert opened.cones == problem.cones
    assert cones.items() <= as_json(opened)["cones"].items()


def test_a_later_format_is_not_misread():
    with pytest.raises(records.UnknownFormatError, match="format 2"):
        records.open_problem(binary.pack({"format": 2}))
