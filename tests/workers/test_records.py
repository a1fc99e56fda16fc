"""Each format-N.json is a copy of a store in that format. It must go on opening: once released, never write it."""

import dataclasses
import json
from base64 import b64decode
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from app.conversions import Caps, encode, problem_reply
from app.problem_forms import problem_form
from app.readers import convert
from app.unpacking import InflatedTooFarError
from solvers import Options, make_problem
from solvers.formats import read_problem
from solvers.methods import METHODS
from solvers.problems.kinds import ConeSizes
from tests.calls import ended, trace
from tests.solvers.generators import quick
from workers import binary, records, runs
from workers.versions import FORMAT, UnknownFormatError

STORES = {n: json.loads(Path(__file__).with_name(f"format-{n}.json").read_text("utf-8")) for n in range(1, FORMAT + 1)}
KEPT = STORES[1]


def as_json(problem):
    return json.loads(encode(problem_form(problem), as_binary=False))


def restore(client, commands):
    with client.pipeline() as transaction:
        for command, key, *values in commands:
            transaction.execute_command(command, key, *(map(b64decode, values) if command == "RPUSH" else values))
        transaction.execute()


def words_of(schema):
    """The fields and the choices of a JSON schema, at any depth."""
    if isinstance(schema, dict):
        yield from [*schema.get("properties", ()), *schema.get("enum", ())]
        schema = list(schema.values())
    for part in schema if isinstance(schema, list) else ():
        yield from words_of(part)


def vocabulary():
    """Every name that a job may hold, and that a worker must know to run it."""
    fields = {kind: list(layout) for kind, (_, layout) in records.LAYOUTS.items()}
    methods = {
        f"method {name}": [*each.kinds, *words_of(each.parameters.model_json_schema())]
        for name, each in METHODS.items()
    }
    options = list(words_of(Options.model_json_schema()))
    return fields | methods | {"options": options, "cones": list(vars(ConeSizes()))}


def test_what_a_job_may_hold_has_not_grown_since_the_format_was_raised():
    known = STORES[FORMAT]["vocabulary"]
    new = [
        f"{group}: {name}"
        for group, names in vocabulary().items()
        for name in names
        if name not in known.get(group, ())
    ]
    assert not new, "raise FORMAT and add a store in it; if no release has this format yet, add these to its vocabulary"


@pytest.mark.parametrize("version", STORES)
def test_a_kept_store_opens_and_its_queued_jobs_run(cluster, http, version):
    for name, content in STORES[version].get("files", {}).items():
        (cluster.files / name).write_bytes(b64decode(content))
    restore(cluster.store.client, STORES[version]["store"])
    for kept in STORES[version]["jobs"]:
        job = ended(http, kept["job"]["id"])
        assert kept["problem"].items() <= http.get(f"/v1/jobs/{job['id']}/problem").json().items()
        if kept["job"]["state"] == "queued":
            assert job["status"] == "optimal"
        else:
            assert kept["job"].items() <= job.items()
            assert trace(http, job["id"]) == kept["trace"]


def test_every_kind_is_in_a_kept_store():
    assert {kept["job"]["kind"] for store in STORES.values() for kept in store["jobs"]} == records.LAYOUTS.keys()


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
    with pytest.raises(UnknownFormatError, match=f"format {FORMAT + 1}"):
        records.open_problem(binary.pack({"format": FORMAT + 1}))


@pytest.mark.parametrize("variables", ["VAR\n200000 1\nL+ 200000", "VAR\n200000 1\nQR 200000", "PSDVAR\n1\n600"])
def test_what_is_stored_grows_with_what_was_said(variables):
    problem = read_problem(f"VER\n1\nOBJSENSE\nMIN\n{variables}\n".encode()).problem
    plain = records.store_problem(problem)
    stored = records.sealed(plain).data
    assert len(stored) < 50_000 and records.store_problem(records.open_problem(stored)) == plain
    with pytest.raises(InflatedTooFarError):  # few bytes, but no work for the event loop
        convert(problem_reply, stored, Caps(64_000, 32, 2000, 200, 2000), {"as_binary": False})


@quick()
@given(arrays(st.sampled_from(binary.DTYPES), st.integers(1, 9)), st.integers(0, 3))
def test_folding_changes_no_bit(values, slope):
    array = values.repeat(1000)
    if array.dtype.kind == "i":
        array += slope * np.arange(array.size, dtype=array.dtype)
    document = {"blocks": [array.reshape(-1, 10)]}
    assert "$runs" in runs.folded(document)["blocks"][0]
    assert binary.pack(runs.unfolded(binary.unpack(binary.pack(runs.folded(document))))) == binary.pack(document)
