"""Kernels that are not compiled yet, or were compiled from other sources."""

import fcntl
import json
import subprocess
import sys

import grimp
import pytest
from numba.core.caching import NullCache
from numba.core.extending import _Intrinsic

from solvers.linalg.interpreter import INTRINSICS
from solvers.linalg.kernel_cache import KernelCache, sources_of
from tests.calls import LP_OPTIMUM, ended, look, submit
from tests.kernels import every_kernel, modules
from tests.servers import ROOT, environment, eventually, installed_copy

EXAMPLES = ROOT / "examples" / "problems"


def run(script, cwd):
    settings = environment(NUMBA_CACHE_DIR="")
    done = subprocess.run([sys.executable, "-c", script], cwd=cwd, env=settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    return json.loads(done.stdout)


def test_small_jobs_run_before_the_kernels_are_compiled_and_large_ones_say_why_they_wait(kernels, launch, tmp_path):
    """Only a few kernels are missing, and they stay so while the test holds the compilers up."""
    cache = installed_copy(tmp_path)
    missing = ["solvers.linalg.minimum_degree._order-*", "solvers.formats.words._split-*"]
    assert len([path.unlink() for pattern in missing for path in cache.glob(pattern)]) >= 2
    with (cache / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        server = launch(cwd=tmp_path, NUMBA_CACHE_DIR="", FARKAS_SMALL_JOB_SECONDS=60)
        eventually(lambda: server.logged("compiling the file readers"))
        reader = server.member("reader")
        reader.suspend()
        http = server.wait_until().http
        reply = http.post("/v1/jobs/upload", content=(EXAMPLES / "production.mps").read_bytes())
        assert ended(http, reply.json()["id"])["objective"] == pytest.approx(4500)
        waiting = [submit(http, iteration_limit=10**6), submit(http, time_limit=1e-9)]
        for job_id in waiting:
            eventually(lambda job_id=job_id: "compiling" in "".join(look(http, job_id)["warnings"]))
        assert not all(any(cache.glob(pattern)) for pattern in missing)
        reader.resume()
    large, hurried = (ended(http, job_id) for job_id in waiting)
    assert (large["objective"], large["warnings"], hurried["attempts"]) == (pytest.approx(LP_OPTIMUM), [], 1)
    assert server.logged("kernels are compiled") and ended(http, submit(http))["status"] == "optimal"
    eventually(lambda: all(any(cache.glob(pattern)) for pattern in missing))


def test_a_kernel_is_compiled_again_when_a_file_that_it_imports_changes(kernels, tmp_path):
    installed_copy(tmp_path)
    header, folder = "from solvers.linalg.compiled import kernel\n", tmp_path / "solvers" / "linalg"
    (folder / "caller.py").write_text(f"{header}from .callee import inner\n@kernel\ndef outer(): return inner()")
    script = """if True:
        from solvers.linalg.caller import outer
        print([outer(), len(outer.stats.cache_hits)])
    """
    found = []
    for value, changed in (1, "callee"), (1, "unrelated"), (2, "callee"):
        (folder / f"{changed}.py").write_text(f"{header}@kernel\ndef inner(): return {value} # {'#' * len(found)}")
        found.append(run(script, tmp_path))
    assert found == [[1, 0], [1, 1], [2, 0]]


def test_every_cached_kernel_is_keyed_on_all_that_its_file_imports():
    assert {type(kernel._cache) for kernel in every_kernel()} <= {KernelCache, NullCache}
    graph = grimp.build_graph("solvers", cache_dir=None)
    for module in {kernel.__module__ for kernel in every_kernel()}:
        assert graph.find_upstream_modules(module) <= sources_of(module)


def test_every_intrinsic_has_plain_python_to_stand_for_it():
    found = {value._name for module in modules() for value in vars(module).values() if isinstance(value, _Intrinsic)}
    assert found == INTRINSICS.keys()


BOTH_WAYS = """
import json
from pathlib import Path
from solvers import Options, make_problem, solve
from solvers.formats import read_problem
from solvers.linalg.interpreter import interpreted
from solvers.warm_up import warm_up_all
from tests.kernels import every_kernel
from tests.solvers import generators
from workers.records import store_problem

files = [path.read_bytes() for path in sorted(Path("examples/problems").iterdir()) if path.suffix != ".json"]
files.append(b"min\\n 255.0000000000000000001 x - 1e-320 y\\nst\\n 300 x + .1e+2 y >= -7\\nbounds\\n y <= 2\\nend\\n")
files.append("a;b\\n1;\\u221250%\\n(0,5);1\\n".encode())

def answers():
    read = [read_problem(data).problem for data in files]
    made = [make_problem(make(1)[0]) for make in (generators.linear, generators.semidefinite, generators.conic)]
    results = [solve(problem, Options(ranges=True, explain=True)) for problem in read + made]
    stored = [store_problem(problem).hex() for problem in read]
    return stored, [result.status for result in results], [result.objective or 0 for result in results]

with interpreted():
    warm_up_all()
    plain = answers()
assert not any(kernel.signatures for kernel in every_kernel())
print(json.dumps([plain, answers()]))
"""


def test_plain_python_reads_and_solves_as_the_compiled_kernels_do(kernels):
    plain, compiled = run(BOTH_WAYS, ROOT)
    assert plain[:2] == compiled[:2]
    assert plain[2] == pytest.approx(compiled[2], rel=1e-6)
