"""After the warm-up, no solve waits for a kernel."""

import subprocess
import sys

SCRIPT = """
import numpy as np
from numba.core.dispatcher import Dispatcher
from solvers import Options, make_problem, solve
from solvers.warm_up import warm_up_all
from tests.kernels import uncompiled
from tests.solvers import generators
from tests.solvers.interior.test_engine import WITH_OPTIMUM, WITHOUT_OPTIMUM
from tests.solvers.test_faces import chain

def refuse(kernel, *arguments):
    raise AssertionError(f"{kernel.py_func.__qualname__} was not ready")

warm_up_all()
assert not (missed := uncompiled()), f"the warm-up calls none of {missed}"
Dispatcher._compile_for_args = refuse
problems = [make(1)[0] for make in WITH_OPTIMUM.values()] + [make(1) for make, _ in WITHOUT_OPTIMUM]
for fields in [*problems, generators.complementarity(1)[0]]:
    for value in fields.values():
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
    print(solve(make_problem(fields)).status)
for seed in range(30):
    print(solve(make_problem(generators.untidy(seed)[0])).status)
for make in (generators.linear, generators.semidefinite, generators.conic):
    print(solve(make_problem(make(1)[0]), Options(tolerance=1e-30)).status)
for fields in (generators.conic(1, rank=2)[0], generators.inequality(1)[0], generators.unbounded_semidefinite(1)):
    print(solve(make_problem(fields), Options(method="splitting")).status)
for fields in (generators.linear(1)[0], generators.infeasible_linear(1), generators.inequality(1)[0], chain(5, 0)):
    print(solve(make_problem(fields), Options(prove=True)).status)
"""


def test_every_kernel_is_ready_for_every_kind_of_argument(pytestconfig):
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, cwd=pytestconfig.rootpath)
    assert done.returncode == 0, done.stderr[-2000:]
    assert set(done.stdout.split()) == {"optimal", "primal_infeasible", "dual_infeasible", "approximate"}
