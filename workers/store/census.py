"""The whole service at one moment: its queues, its workers and its counters."""

from dataclasses import dataclass
from typing import NamedTuple, Self

from workers.store.job import Job
from workers.versions import FIRST_FORMAT, lane_of

COMPILING = (
    "the server has just been installed or upgraded, and is compiling its solvers; "
    "small jobs run meanwhile, and this one starts when that is done, in a few minutes at most"
)
TOO_NEW = "no worker that is ready is new enough to read this job; it starts when one has been upgraded"


class Abilities(NamedTuple):
    """What a ready worker can do."""

    memory_allowance: int
    format: int = FIRST_FORMAT
    is_compiling: bool = False

    @classmethod
    def of_entry(cls, entry: bytes) -> Self:
        """A worker of an earlier release gives its name and its memory alone."""
        _name, *others, memory = entry.split()
        return cls(int(memory), int(others[0]), others[1] == b"1") if others else cls(int(memory))

    def __str__(self) -> str:
        return f"{self.format} {self.is_compiling:d} {self.memory_allowance:d}"


@dataclass(frozen=True)
class Census:
    queued: dict[str, int]
    running: int
    workers: list[Abilities]
    callbacks: int
    """Owed, and not yet delivered."""
    stored_bytes: int
    """In the store and in files."""
    buckets: list[float]
    counters: dict[str, int]


def reasons_to_wait(job: Job, workers: list[Abilities]) -> list[str]:
    """Why none of the ready workers takes a queued job."""
    if job.state != "queued" or not workers:
        return []
    able = [worker for worker in workers if worker.format >= job.fields["format"]]
    if not able:
        return [TOO_NEW]
    is_held_up = lane_of(job.fields["lane"]) == "large" and all(worker.is_compiling for worker in able)
    return [COMPILING] if is_held_up else []
