"""Schemathesis, over the whole schema."""

import subprocess
import sys

import jsonschema_rs
import pytest

from app.schemas import examples, problems
from solvers.problems.build import FORMS
from tests.calls import ended, submit

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


@pytest.fixture(scope="module")
def schema(server):
    return server.http.get("/openapi.json").json()


def validate(schema, name, value):
    jsonschema_rs.validate({"$ref": f"#/components/schemas/{name}", "components": schema["components"]}, value)


@pytest.mark.parametrize("kind", FORMS)
def test_each_kind_is_described_as_it_is_validated(server, schema, kind):
    fields = getattr(problems, f"{kind.capitalize()}Problem").model_fields
    assert {name for name, field in fields.items() if field.is_required()} == {"kind", *FORMS[kind].required}
    assert {name for name, field in fields.items() if not field.is_required()} == set(FORMS[kind].optional)
    request = examples.JOBS[kind]["value"]
    validate(schema, "JobRequest", request)
    job = ended(server.http, submit(server.http, request["problem"]))
    validate(schema, "Job", job)
    validate(schema, "Problem", server.http.get(f"/v1/jobs/{job['id']}/problem").json())


def test_no_generated_request_gets_a_500_or_a_reply_outside_the_schema(server, tmp_path):
    options = f"--checks {CHECKS} --max-examples 10 --seed 1 --suppress-health-check all --no-color"
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json", *options.split()]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    for job in server.http.get("/v1/jobs?limit=1000").json()["jobs"]:
        if not job["ended_at"]:
            server.http.delete(f"/v1/jobs/{job['id']}")
    assert run.returncode == 0, run.stdout + run.stderr
    assert "Tested: 18" in run.stdout
