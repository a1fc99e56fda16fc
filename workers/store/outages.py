"""Tell the log of the store's outages."""

import logging
import math
import time
from collections.abc import Callable
from typing import Any, TypeVar

from workers.store.scripts import StoreUnavailableError

QUIET_SECONDS = 60

RETRY_SECONDS = 0.5

T = TypeVar("T")
log = logging.getLogger(__name__)


class Outage:
    """Says each trouble once, however often it is met, and says when it is over."""

    def __init__(self) -> None:
        self._trouble = ""

    def note(self, error: StoreUnavailableError) -> None:
        """The log may know more than a caller: the address, say, or why a certificate was refused."""
        if str(error) != self._trouble:
            log.warning(str(error), extra={"cause": str(error.__cause__ or "")})
        self._trouble = str(error)

    def end(self) -> None:
        if self._trouble:
            log.info("the store is back")
        self._trouble = ""


class Refusals:
    """Says why calls are being refused, once a minute for each reason. A store may be too full for some jobs only."""

    def __init__(self) -> None:
        self._said: dict[str, float] = {}

    def note(self, error: StoreUnavailableError) -> None:
        if time.monotonic() > self._said.get(str(error), -math.inf) + QUIET_SECONDS:
            self._said[str(error)] = time.monotonic()
            log.warning(f"a call was refused: {error}", extra={"cause": str(error.__cause__ or "")})


def persist(call: Callable[..., T], *args: Any) -> T:
    """Wait for the store for as long as it takes: work already done is not thrown away."""
    outage = Outage()
    while True:
        try:
            return call(*args)
        except StoreUnavailableError as error:
            outage.note(error)
            time.sleep(RETRY_SECONDS)
