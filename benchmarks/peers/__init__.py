"""The open solvers that we are compared with. Each gives its answer in the API's form."""

import shutil
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from benchmarks.capped import Stopwatch
from benchmarks.cases import Case, Outcome
from benchmarks.peers import conic_form
from benchmarks.peers.cone_solvers import solve_clarabel, solve_scs
from benchmarks.peers.highs import solve_highs
from benchmarks.peers.piqp_solver import solve_piqp
from benchmarks.peers.sdpa_programs import solve_csdp, solve_sdpa
from solvers import Problem


@dataclass(frozen=True)
class Peer:
    name: str
    solve: Callable[[Stopwatch, Case], Outcome]
    takes: Callable[[Problem], bool]
    obstacle: Callable[[], str | None]
    """Why it cannot be run here."""


def _package_obstacle(package: str) -> str | None:
    return None if find_spec(package) else f"the Python package {package} is not installed"


def _program_obstacle(program: str) -> str | None:
    path = shutil.which(program)
    if path is None:
        return f"{program} is not on the PATH"
    linked = subprocess.run(["ldd", path], capture_output=True, text=True).stdout if shutil.which("ldd") else ""
    libraries = [str(Path(word).resolve()) for word in linked.split() if word.startswith("/") and "blas" in word]
    if libraries and not any("openblas" in library for library in libraries):
        return f"{program} does not use OpenBLAS, and would be slow for no fault of its own"
    return None


def _is_semidefinite(problem: Problem) -> bool:
    return problem.kind in ("sdp", "lmi")


def _is_linear(problem: Problem) -> bool:
    return problem.kind == "lp"


PEERS = {
    peer.name.lower(): peer
    for peer in (
        Peer("CSDP", solve_csdp, _is_semidefinite, partial(_program_obstacle, "csdp")),
        Peer("SDPA", solve_sdpa, _is_semidefinite, partial(_program_obstacle, "sdpa")),
        Peer("HiGHS", partial(solve_highs, "ipx"), _is_linear, partial(_package_obstacle, "highspy")),
        Peer("HiPO", partial(solve_highs, "hipo"), _is_linear, partial(_package_obstacle, "highspy_extras")),
        Peer("PIQP", solve_piqp, lambda problem: problem.kind == "qp", partial(_package_obstacle, "piqp")),
        Peer("Clarabel", solve_clarabel, conic_form.has_conic_form, partial(_package_obstacle, "clarabel")),
        Peer("SCS", solve_scs, conic_form.has_conic_form, partial(_package_obstacle, "scs")),
    )
}
