"""A solving process: a Celery worker that takes one job at a time.

Celery's part is to wake an idle process. Its message says only "take this lane's next job", so one that is lost
or delivered twice does no harm; leases, retries and cancelling are the store's. The solo pool prefetches nothing,
and runs the task with no hop to another process.
"""

import gc
import itertools
import logging
import os
import signal
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

import psutil
from celery import Celery, Task
from celery.worker import WorkController
from celery.worker.consumer import Consumer
from kombu import Connection, Message, Queue
from kombu.transport import redis as redis_transport
from threadpoolctl import threadpool_limits

from solvers.warm_up import warm_up
from workers.board import Board
from workers.faults import readable_size
from workers.kernels import load_kernels
from workers.logs import configure_logs
from workers.processes import STOP_SIGNALS
from workers.running import Runner
from workers.settings import WorkerSettings
from workers.store.address import connection_arguments
from workers.store.attempts import Attempts
from workers.store.scripts import broker_queue
from workers.versions import readable_queues

RECONNECT_SECONDS = 0.5
LOOK_SECONDS = 0.2
MOST_IDLE_SHARE = 0.9
OVERDUE_SECONDS = 2
"""A live store answers a wait for a message within a second. One that is this much later may have frozen."""
PATIENT_TRIES = 10
"""The supervisor tells of an outage at once. A solving process speaks up only if it stays cut off."""

log = logging.getLogger(__name__)


class _Channel(redis_transport.Channel):
    """Connects as the rest of the server does. Celery would read the URL in its own way, and drop some options."""

    def _connparams(self, asynchronous: bool = False) -> dict[str, Any]:
        ours = connection_arguments(self.connection.client.transport_options["store_url"])
        self.connection_class = ours["connection_class"]
        watched_class = super()._connparams(asynchronous)["connection_class"]
        return ours | {"connection_class": watched_class}

    def _on_connection_disconnect(self, connection: Any) -> None:
        super()._on_connection_disconnect(connection)
        if client := self.connection and self.connection.client:
            client.transport_options["on_disconnect"]()


class _Transport(redis_transport.Transport):
    Channel = _Channel


class _EagerConsumer(Consumer):
    """After a long outage, Celery's own would wait up to half a minute more before it tried the store again."""

    def ensure_connected(self, conn: Connection) -> Connection:
        tries = itertools.count(1)

        def on_failure(error: Exception, _: float) -> None:
            if next(tries) == PATIENT_TRIES:
                log.warning(f"a solving process cannot connect to the store ({error}); waiting for it")

        return conn.ensure_connection(on_failure, interval_start=RECONNECT_SECONDS, interval_step=0)

    def on_connection_error_after_connected(self, exc: Exception) -> None:
        super().on_connection_error_after_connected(exc)
        time.sleep(RECONNECT_SECONDS)  # a replica takes each new connection, and refuses it at once


def _run_at_once(task: Task, *_: Any) -> Callable[..., None]:
    """A task strategy. Celery's own keeps records of each request that nobody here reads, and delays every job."""

    def on_message(message: Message, *_: Any) -> None:
        message.ack()
        try:
            (queue,), _keywords, _chain = message.decode()
            task.run(queue)
        except Exception:
            log.exception("a solving process could not take its next job")

    return on_message


def consume(settings: WorkerSettings, board: Board, index: int, lanes: Sequence[str]) -> None:
    """Runs until the supervisor kills it."""
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    configure_logs(settings.log_level)
    slot = board.slots[index]
    store = Attempts(settings)
    runner = Runner(settings, store, board, slot)
    celery = _celery(settings.store_url, lanes, on_disconnect=store.reconnect)  # both led to the same frozen primary
    celery.task(
        runner.run_next, name="farkas.run_next", Strategy=f"{__name__}:_run_at_once", typing=False, shared=False
    )
    slot.lacks_kernels = not load_kernels(warm_up)
    while slot.lacks_kernels and slot.takes_large_jobs and not board.has_compiled.value:
        time.sleep(LOOK_SECONDS)
    runner.load_late_kernels()
    _require_room(settings.memory_allowance)
    threadpool_limits(1)  # as most solves want it, so that they need not set it and put it back

    def on_ready(_: Any) -> None:
        gc.freeze()  # the collector need never look through the libraries' objects again
        slot.is_ready = True

    quiet = {"without_mingle": True, "without_gossip": True, "without_heartbeat": True}
    name = f"farkas-{os.getpid()}@%h"
    WorkController(app=celery, hostname=name, pool="solo", concurrency=1, ready_callback=on_ready, **quiet).start()


def _require_room(allowance: int) -> None:
    """Otherwise even tiny jobs would fail as too large, whenever the supervisor happened to look."""
    idle = psutil.Process().memory_info().rss
    if idle > MOST_IDLE_SHARE * allowance:
        log.error(
            f"a job's memory is limited to {readable_size(allowance)}, but a solving process takes "
            f"{readable_size(idle)} while it is idle; raise FARKAS_JOB_MEMORY, or lower FARKAS_WORKERS"
        )
        sys.exit(os.EX_CONFIG)


def _celery(store_url: str, lanes: Sequence[str], on_disconnect: Callable[[], None]) -> Celery:
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]  # another application's settings would override ours
    celery = Celery("farkas")
    celery.conf.update(
        broker_url="redis://localhost",  # never used: `_Channel` has the address
        broker_transport=f"{__name__}:_Transport",
        worker_consumer=_EagerConsumer,
        accept_content=["json"],
        task_ignore_result=True,
        task_queues=[Queue(broker_queue(queue), no_declare=True) for lane in lanes for queue in readable_queues(lane)],
        worker_enable_remote_control=False,
        worker_disable_rate_limits=True,
        worker_prefetch_multiplier=0,  # no limit to keep count against: a busy solo worker reads nothing
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_enable_prefetch_count_reduction=False,
        broker_connection_retry_on_startup=True,
        broker_channel_error_retry=True,  # a primary that is demoted answers with an error, and does not hang up
        broker_transport_options={
            "store_url": store_url,
            "on_disconnect": on_disconnect,
            "ack_emulation": False,
            "priority_steps": [0],
            "health_check_interval": OVERDUE_SECONDS,
        },
    )
    return celery
