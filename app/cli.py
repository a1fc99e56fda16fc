"""The `farkas-server` command."""

import argparse
import sys
from contextlib import suppress
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from app.settings import Settings

COMMANDS = {
    "serve": "run the store, a worker and the API together",
    "api": "run the API alone, on the store at FARKAS_REDIS_URL",
    "worker": "run a worker alone, on the store at FARKAS_REDIS_URL",
    "compile": "compile the numerical kernels now, so that no job waits for that",
}
LEAST_MEMORY = {"serve": 800_000_000, "worker": 450_000_000, "api": 350_000_000}
"""Bytes: a little more than each command's processes hold while they are idle."""


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="farkas-server",
        description="A service for convex optimisation in which every answer carries its proof.",
        epilog="Settings are environment variables, such as FARKAS_PORT; docs/operating.md lists them.",
    )
    commands = parser.add_subparsers(dest="command", required=True)
    for name, summary in COMMANDS.items():
        options = commands.add_parser(name, help=summary, description=summary, argument_default=argparse.SUPPRESS)
        if name in ("serve", "api"):
            options.add_argument("--host", help="the address to listen on (FARKAS_HOST, or 127.0.0.1)")
            options.add_argument("--port", type=int, help="the port to listen on (FARKAS_PORT, or 8000)")
    flags = vars(parser.parse_args())
    command = flags.pop("command")
    try:
        _compile() if command == "compile" else _run(command, flags)
    except KeyboardInterrupt:
        sys.exit(130)


# The imports below take seconds, which --help should not wait for.


def _compile() -> None:
    from solvers.linalg.kernel_cache import writable_folder
    from solvers.warm_up import warm_up_all
    from workers.kernels import compile_kernels, load_kernels

    if writable_folder():
        compile_kernels(warm_up_all)
    elif not load_kernels(warm_up_all):
        sys.exit("farkas-server: no folder can hold the compiled kernels; set NUMBA_CACHE_DIR to one")


def _run(command: str, flags: dict[str, Any]) -> None:
    settings = _settings(flags)
    if command != "serve" and settings.redis_url is None:
        sys.exit(f"farkas-server: `{command}` needs FARKAS_REDIS_URL; to run everything together, use `serve`")
    _require_memory(command)

    from app.api import StartError, listen, run_api
    from app.serve import serve
    from workers.logs import configure_logs
    from workers.store.files import check_place
    from workers.store.requirements import check_store
    from workers.store.scripts import StoreStartError, StoreUnavailableError
    from workers.supervisor import run_worker

    try:
        if settings.files:
            check_place(settings.files)
        if command == "worker":
            run_worker(settings)
        elif command == "api":
            configure_logs(settings.log_level)
            with suppress(StoreUnavailableError):  # the API starts without it, and answers 503 meanwhile
                check_store(settings.store_url)
            run_api(settings, listen(settings))
        else:
            serve(settings)
    except (StartError, StoreStartError) as error:
        sys.exit(f"farkas-server: {error}")


def _require_memory(command: str) -> None:
    from workers.faults import readable_size
    from workers.machine import machine_memory

    if (memory := machine_memory()) < LEAST_MEMORY[command]:
        need = f"`{command}` needs at least {readable_size(LEAST_MEMORY[command])} of memory"
        sys.exit(f"farkas-server: {need}, and has {readable_size(memory)}; raise the container's or the unit's limit")


def _settings(flags: dict[str, Any]) -> "Settings":
    from pydantic import ValidationError

    from app.settings import Settings

    try:
        return Settings(**flags)
    except ValidationError as error:
        sys.exit("\n".join(_complaint(each["loc"], each["msg"], flags) for each in error.errors()))


def _complaint(place: tuple[int | str, ...], message: str, flags: dict[str, Any]) -> str:
    names = [f"--{name}" if name in flags else f"FARKAS_{str(name).upper()}" for name in place[:1]]
    return ": ".join(["farkas-server", *names, message.removeprefix("Value error, ")])
