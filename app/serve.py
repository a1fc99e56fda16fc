"""Everything on one machine: the embedded store, a worker and the API, each started again if it dies."""

import logging
import socket
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.process import BaseProcess

from pydantic import SecretStr

from app.api import StartError, listen, run_api
from app.settings import Settings
from workers.logs import configure_logs
from workers.processes import StopRequest, describe_exit, start_child
from workers.store.embedded import EmbeddedStore
from workers.store.files import check_place
from workers.store.scripts import StoreStartError
from workers.supervisor import run_worker

TICK_SECONDS = 0.1
TICKS_IN_A_ROUND = 10
EXIT_SECONDS = 15

log = logging.getLogger(__name__)


def serve(settings: Settings) -> None:
    """Runs until Ctrl-C or SIGTERM."""
    configure_logs(settings.log_level)
    listener = listen(settings)
    store = None if settings.redis_url else EmbeddedStore(settings.data_dir, settings.store_memory)
    if store:
        files = settings.files or str(store.folder / "files")
        settings = settings.model_copy(update={"redis_url": SecretStr(store.url), "files": files})
        check_place(files)
    starters: dict[str, Callable[[], BaseProcess]] = {
        "worker": lambda: start_child("worker", _work, settings, listener),
        "api": lambda: start_child("api", run_api, settings, listener),
    }
    children: dict[str, BaseProcess] = {}
    try:
        stop = StopRequest()
        while not stop.made:
            if store:
                _tend(store, is_first_round=not children)
            for name, start in starters.items():
                if name in children and not children[name].is_alive():
                    code = children.pop(name).exitcode
                    if code and code > 0:  # an error of its own, which it would only meet again
                        raise StartError(f"the {name} {describe_exit(code)}, for the reason above")
                    log.warning(f"the {name} {describe_exit(code)}; starting another")
                if name not in children:
                    children[name] = start()
            for _ in range(TICKS_IN_A_ROUND):
                time.sleep(0 if stop.made else TICK_SECONDS)
    finally:
        listener.close()
        _end(list(children.values()), settings.drain_seconds + EXIT_SECONDS, store)
        if store:
            store.stop()
    log.info("stopped")


def _work(settings: Settings, listener: socket.socket) -> None:
    listener.close()
    try:
        run_worker(settings)
    except StoreStartError as error:
        sys.exit(f"farkas-server: {error}")


def _tend(store: EmbeddedStore, is_first_round: bool) -> None:
    if store.is_running:
        store.flush()
        return
    if not is_first_round:
        log.warning("the store has died; starting it again")
    store.start()


def _end(children: list[BaseProcess], seconds: float, store: EmbeddedStore | None) -> None:
    """The store is kept running meanwhile, since the worker has jobs to hand back."""
    deadline = time.monotonic() + seconds
    for child in children:
        child.terminate()
    for child in children:
        while child.is_alive() and time.monotonic() < deadline:
            child.join(TICK_SECONDS * TICKS_IN_A_ROUND)
            if store:
                with suppress(StoreStartError):
                    _tend(store, is_first_round=False)
        child.kill()
        child.join()
