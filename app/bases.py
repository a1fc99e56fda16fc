"""The stored problems that what-ifs start from. They come in runs, so the last few small ones are kept."""

from collections.abc import AsyncIterator

from workers.store.jobs import Jobs

KEPT = 8


class Bases:
    def __init__(self, jobs: Jobs) -> None:
        self._jobs = jobs
        self._kept: dict[str, bytes] = {}

    async def chunks(self, job_id: str, owner: str) -> AsyncIterator[bytes]:
        """The store is always asked whether the job is still there, and is this owner's."""
        record = self._kept.get(job_id)
        found = await self._jobs.find(job_id, owner, None if record else "problem")
        if record:
            yield record
            return
        async for chunk in self._jobs.chunks(found, "problem"):
            if found.chunks == 1 and not found.job.is_filed("problem"):
                self._kept = dict([*self._kept.items(), (job_id, chunk)][-KEPT:])
            yield chunk
