"""`farkas-server` with methods that misbehave on request. Run it as `python -m tests.faulty serve`."""

import ctypes
import os
import signal
import time
from pathlib import Path

import numpy as np
from kombu.transport.redis import Channel
from threadpoolctl import ThreadpoolController

from app.cli import main
from solvers.finishing import extras
from solvers.methods import METHODS
from solvers.methods.method import Method, Parameters
from solvers.run import Step
from workers.machine import GrantedCores


class Gate(Parameters):
    gate: str = ""
    pause: float = 0.05
    factor: int = 0
    extra: str = ""


def gated(problem, parameters, run):
    """Iterates until the file `gate` exists, and then solves. Each row says which process wrote it."""
    blas = ThreadpoolController().select(user_api="blas").lib_controllers
    while not Path(parameters.gate).exists():
        threads = max(library.get_num_threads() for library in blas)
        time.sleep(parameters.pause)
        yield Step({"pid": os.getpid(), "threads": threads})
    yield from METHODS["auto"].iterate(problem, METHODS["auto"].parameters(), run)


def factoring(problem, parameters, run):
    """Announces a factor of this many bytes, and then solves."""
    run.reserve(parameters.factor)
    yield from METHODS["auto"].iterate(problem, METHODS["auto"].parameters(), run)


def stuck(problem, parameters, run):
    """One call that does not return, and keeps the GIL meanwhile."""
    time.sleep(0.1)
    yield Step({"pid": os.getpid()})
    ctypes.PyDLL(None).sleep(3600)


def deadly(problem, parameters, run):
    yield Step({})
    os.kill(os.getpid(), signal.SIGKILL)


def broken(problem, parameters, run):
    yield Step({})
    raise ZeroDivisionError("a secret of the server's")


def hungry(problem, parameters, run):
    """Grows to 1.5 GB, and stays there."""
    kept = []
    while True:
        if len(kept) < 30:
            kept.append(np.ones(50_000_000, np.uint8))
        time.sleep(0.02)
        yield Step({})


def swelling(problem, parameters, run):
    """Grows to 1 GB within one step, once the file `gate` exists."""
    time.sleep(0.1)
    yield Step({"pid": os.getpid()})
    while not Path(parameters.gate).exists():
        time.sleep(0.02)
    kept = np.ones(1_000_000_000, np.uint8)
    time.sleep(3600)
    yield Step({"size": kept.size})


def plain(problem, parameters, run):
    """Solves, for a job whose extra work is to misbehave as the method `extra` does."""
    yield from METHODS["auto"].iterate(problem, METHODS["auto"].parameters(), run)


def by_offset(problem, parameters, run):
    """Behaves as the method `extra` does for a problem that has an offset."""
    return METHODS[parameters.extra if problem.offset else "plain"].iterate(problem, parameters, run)


def vertex(problem, known, run, find=extras._VERTEX.find):
    if name := run.options.parameters.get("extra"):
        return METHODS[name].iterate(problem, Gate(**run.options.parameters), run)
    return find(problem, known, run)


Channel.health_check_interval = 10**6  # so that Celery's own slow way out of a frozen store cannot pass for ours
GrantedCores.count = lambda _: 1  # a host that steals all it can, which FARKAS_THREADS must overrule
extras._VERTEX = extras._VERTEX._replace(find=vertex)
for iterate in (gated, factoring, stuck, deadly, broken, hungry, swelling, plain, by_offset):
    name = iterate.__name__
    METHODS[name] = Method(name, "For tests.", ("lp", "conic"), iterate, Gate, iteration_limit=lambda *_: 10**9)

if __name__ == "__main__":
    main()
