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
PAIRS = 5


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


def start(folder: Path, path: str, body: bytes) -> float:
    """The seconds until a server in that folder has answered. The first time, its packages are copied there."""
    if not folder.exists():
        for package in ("app", "workers", "solvers"):
            shutil.copytree(ROOT / package, folder / package, ignore=shutil.ignore_patterns("__pycache__"))
    began = time.monotonic()
    with chdir(folder):  # the server runs the packages in its working folder
        server = Process("serve", folder, NUMBA_CACHE_DIR="", XDG_CACHE_HOME=str(folder), PYTHONDONTWRITEBYTECODE="")
    try:
        return answered(server, path, body, began)
    finally:
        server.kill()


def main() -> None:
    """First and later starts take turns, so that other work on the machine slows both alike."""
    call = "/v1/jobs/upload?wait=10&include=result", FILE.read_bytes()
    with tempfile.TemporaryDirectory() as folder:
        used = Path(folder, "used")
        compiled = start(used, "/v1/jobs", json.dumps(LARGE).encode())
        pairs = [(start(Path(folder, str(k)), *call), start(used, *call)) for k in range(PAIRS)]
    first, later = map(statistics.median, zip(*pairs, strict=True))
    print(f"the first answer, on a first start  {first:.1f} s: {first / later:.1f} times that on a later one")
    print(f"the first answer, on a later start  {later:.1f} s")
    print("each pair                          ", *(f"{a:.1f}/{b:.1f}" for a, b in pairs))
    print(f"a large job, on a first start       {compiled:.0f} s")


if __name__ == "__main__":
    main()
