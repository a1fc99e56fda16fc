"""A limit on the bodies that one API process holds at once, from their first byte until they have been read."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from app.errors import RETRY_AFTER, refusal
from app.spool import ALWAYS_IN_MEMORY
from workers.faults import readable_size


class Uploads:
    """An owner may hold half of what the others leave, so there is always room for one more."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._held: Counter[str] = Counter()

    @contextmanager
    def room(self, owner: str) -> Iterator[Callable[[int], None]]:
        """Yields a function to call with a body's size as it grows. A small body is never refused."""
        held = 0

        def grow_to(size: int) -> None:
            nonlocal held
            if size <= ALWAYS_IN_MEMORY:
                return
            share = (self._limit - self._held.total() + self._held[owner]) // 2
            if self._held[owner] - held + size > share:
                detail = f"your unfinished uploads would pass the {readable_size(share)} that there is room for now"
                raise refusal(429, f"{detail}; send fewer at once, or try again shortly", RETRY_AFTER)
            self._held[owner] += size - held
            held = size

        try:
            yield grow_to
        finally:
            self._held[owner] -= held
