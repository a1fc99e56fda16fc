"""Calls to the store that are made beside the supervisor's loop, which must keep watch while the store is slow."""

import threading
import time
from collections import deque
from collections.abc import Callable

from workers.store.outages import Outage
from workers.store.scripts import StoreUnavailableError

RETRY_SECONDS = 0.1


class Errands:
    """Each is done in its turn, and is kept until the store has heard it.

    The thread that does them ends with each round, so that the supervisor can fork while it has no thread.
    """

    def __init__(self) -> None:
        self._waiting: deque[Callable[[], object]] = deque()
        self._thread = threading.Thread()
        self._fault: Exception | None = None
        self._outage = Outage()

    def add(self, errand: Callable[[], object]) -> None:
        self._waiting.append(errand)

    def __contains__(self, errand: Callable[[], object]) -> bool:
        return errand in self._waiting.copy()

    @property
    def are_under_way(self) -> bool:
        return self._thread.is_alive()

    def start(self) -> None:
        """Only while none are under way. Raises any unexpected error of the last round's."""
        if fault := self._fault:
            self._fault = None
            raise fault
        if self._waiting:
            self._thread = threading.Thread(target=self._do, name="errands", daemon=True)
            self._thread.start()

    def finish(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while self._waiting and time.monotonic() < deadline:
            if not self.are_under_way:
                self.start()
            self._thread.join(deadline - time.monotonic())
            time.sleep(RETRY_SECONDS if self._waiting else 0)

    def _do(self) -> None:
        try:
            while self._waiting:
                self._waiting[0]()
                self._waiting.popleft()
        except StoreUnavailableError as error:
            self._outage.note(error)
        except Exception as error:
            self._waiting.popleft()
            self._fault = error
        else:
            self._outage.end()
