"""The manual's TypeScript program, compiled against the types that openapi-typescript generates, and run."""

import os
import re
import shutil
import subprocess

import pytest

from tests.servers import PATIENCE, ROOT

PACKAGES = ["openapi-typescript@7", "openapi-fetch@0.17", "typescript@5"]
COMPILE = "tsc --strict --target es2022 --module nodenext --skipLibCheck solve.mts typed.mts"
TYPED = """
import type { components } from "./farkas.js";

export function multiplier(job: components["schemas"]["Job"]) {
  if (job.kind === "sdls") return job.result?.solution?.V?.[0][0];
  // @ts-expect-error: an LP's solution has no matrix
  if (job.kind === "lp") return job.result?.solution?.X;
}
"""


def test_a_generated_client_compiles_and_solves(server, tmp_path):
    if shutil.which("npm") is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("there is no npm on the PATH")

    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    (program,) = re.findall(r"```ts\n(.*?)```", (ROOT / "docs" / "client.md").read_text("utf-8"), re.DOTALL)
    (tmp_path / "solve.mts").write_text(program.replace("http://127.0.0.1:8000", server.url))
    (tmp_path / "typed.mts").write_text(TYPED)
    (tmp_path / "package.json").write_text('{"type": "module"}')
    (tmp_path / "openapi.json").write_bytes(server.http.get("/openapi.json").content)
    run("npm", "install", "--prefer-offline", "--no-audit", "--no-fund", "--ignore-scripts", *PACKAGES)
    run("npx", "openapi-typescript", "openapi.json", "-o", "farkas.d.ts")
    run("npx", *COMPILE.split())
    status, objective, first = run("node", "solve.mjs").split()
    assert (status, float(objective), float(first)) == ("optimal", pytest.approx(3), pytest.approx(3))
