"""Tell the log of the store's outages."""

import logging

from workers.store.scripts import StoreUnavailableError

log = logging.getLogger(__name__)


class Outage:
    """Says each trouble once, however often it is met, and says when it is over."""

    def __init__(self) -> None:
        self._trouble = ""

    def note(self, error: StoreUnavailableError) -> None:
        """The log may know more than a caller: the address, say, or why a certificate was refused."""
        if str(error) != self._trouble:
            log.warning(f"{error}; waiting for it", extra={"cause": str(error.__cause__ or "")})
        self._trouble = str(error)

    def end(self) -> None:
        if self._trouble:
            log.info("the store is back")
        self._trouble = ""
