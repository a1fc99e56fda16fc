"""Time the README's first answer, on a first start and on later ones: `python -m benchmarks.first_start`."""

import json
import shutil
import statistics
import tempfile
import time
from contextlib import chdir
from pathlib import Path

from benchmarks.deployment import START_SECONDS, Caller, Process

ROOT = Path(__file__).parents[1]
FILE = ROOT / "examples" / "problems" / "production.mps"
LARGE = {"problem": {"kind": "lp", "c": [1] * 100_000}}
LATER_STARTS = 3


def answered(server: Process, path: str, body: bytes, began: float) -> float:
    """The seconds since `began`. The call is repeated until the server listens."""
    caller = Caller(server.port)
    while (reply := caller.raw("POST", path, body))[0] != 202 and time.monotonic() < began + START_SECONDS:
        time.sleep(0.05)
    job = json.loads(reply[1])
    while not job["ended_at"] and time.monotonic() < began + START_SECONDS:
        job = caller.json("GET", f"/v1/jobs/{job['id']}?wait=60")
    if job["status"] != "optimal":
        raise RuntimeError(f"no answer came:\n{server.log.read_text()}")
    return time.monotonic() - began


def start(folder: Path) -> tuple[float, float]:
    """The seconds until the README's answer, and until that of a large job."""
    began = time.monotonic()
    server = Process("serve", folder, NUMBA_CACHE_DIR="", XDG_CACHE_HOME=str(folder))
    try:
        small = answered(server, "/v1/jobs/upload?wait=10&include=result", FILE.read_bytes(), began)
        return small, answered(server, "/v1/jobs", json.dumps(LARGE).encode(), began)
    finally:
        server.kill()


def main() -> None:
    with tempfile.TemporaryDirectory() as name, chdir(name):  # the server runs the packages in its working folder
        for package in ("app", "workers", "solvers"):
            shutil.copytree(ROOT / package, package, ignore=shutil.ignore_patterns("__pycache__"))
        (first, compiled), *others = (start(Path(name)) for _ in range(1 + LATER_STARTS))
    later = statistics.median(small for small, _ in others)
    print(f"the first answer, on a first start  {first:.1f} s: {first / later:.1f} times that on a later one")
    print(f"the first answer, on a later start  {later:.1f} s")
    print(f"a large job, on a first start       {compiled:.0f} s")


if __name__ == "__main__":
    main()
