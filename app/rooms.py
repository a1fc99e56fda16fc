"""Limits on the bytes that one API process holds at once, for bodies that come in and replies that go out."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from app.errors import RETRY_AFTER, refusal
from app.spool import ALWAYS_IN_MEMORY
from workers.faults import readable_size


class Room:
    """An owner may hold half of what the others leave, so there is always room for one more.

    A transfer that no share could ever hold is let through if it is its owner's only one, and half the room is free.
    """

    def __init__(self, limit: int, what: str) -> None:
        self._limit, self._what = limit, what
        self._held: Counter[str] = Counter()

    @contextmanager
    def place(self, owner: str) -> Iterator[Callable[[int], None]]:
        """Yields a function to call with a transfer's size as that changes. A small one is never refused."""
        held = 0

        def resize(size: int) -> None:
            nonlocal held
            if size > max(held, ALWAYS_IN_MEMORY):
                self._check(owner, self._held[owner] - held, size)
            size = size if size > ALWAYS_IN_MEMORY else 0
            self._held[owner] += size - held
            held = size

        try:
            yield resize
        finally:
            self._held[owner] -= held

    def _check(self, owner: str, own_others: int, size: int) -> None:
        left = self._limit - self._held.total() + self._held[owner]
        is_lone_giant = size > self._limit // 2 and not own_others and left >= self._limit // 2
        if own_others + size > left // 2 and not is_lone_giant:
            detail = f"your unfinished {self._what} would pass the {readable_size(max(left, 0) // 2)} that there is"
            raise refusal(429, f"{detail} room for now; make fewer at once, or try again shortly", RETRY_AFTER)
