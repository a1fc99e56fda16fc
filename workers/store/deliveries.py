"""The callbacks that are owed. One is recorded by the script that ends its job, and stays until it is settled."""

import base64
import secrets
from collections.abc import Mapping
from typing import Literal, NamedTuple, TypeAlias

import orjson

from workers.store.connections import Pool
from workers.store.job import Job
from workers.store.scripts import DELIVER

Verdict: TypeAlias = Literal["delivered", "again", "failed"]


class Delivery(NamedTuple):
    """One try at a callback."""

    job: Job
    """As it ended. It may have expired since."""
    line: str
    """Its owner and its receiver's origin. Deliveries wait only for those of their own line."""
    number: int


def _new_secret() -> str:
    return "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()


class Deliveries:
    """Every call may raise `StoreUnavailableError`."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool

    async def secrets(self, owner: str) -> list[str]:
        """The owner's signing secret, made when it is first asked for, and then those replaced in the last day."""
        return [each.decode() for each in await self._pool.run(DELIVER, "secrets", owner, _new_secret())]

    async def rotate(self, owner: str) -> str | None:
        """The new secret. None if the owner has replaced too many in the last day."""
        fresh = _new_secret()
        return fresh if await self._pool.run(DELIVER, "rotate", owner, fresh) else None

    async def take(self, places: int, taken: Mapping[str, int], lease_seconds: float) -> list[Delivery]:
        """Those that are due, up to `places` for each line less those `taken`. Unsettled, they come due again."""
        found = await self._pool.run(DELIVER, "take", places, orjson.dumps(taken), lease_seconds)
        return [Delivery(Job.from_reply(job), line.decode(), number) for job, line, number in found]

    async def settle(self, delivery: Delivery, verdict: Verdict, error: str, pause: float) -> Verdict | None:
        """`again` becomes `failed` a day after the job's end. None if the delivery is no longer this try's."""
        settled = await self._pool.run(DELIVER, "settle", delivery.job.id, delivery.number, verdict, error, pause)
        return settled and settled.decode()
