"""The settings that workers and the store use. Each is an environment variable, FARKAS_ and its name in capitals."""

import re
from pathlib import Path
from typing import Literal

from pydantic import ByteSize, Field, PositiveFloat, PositiveInt, SecretStr, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from workers.machine import machine_cores, machine_memory
from workers.store.address import check_url

AMPLE_JOB_MEMORY = 500_000_000
"""Bytes. A solving process holds more than half of this before it is given any job."""


def _memory_for_jobs() -> int:
    return machine_memory() * 3 // 4


def _default_workers() -> int:
    cores = machine_cores()
    return max(1, min(cores, max(2, cores // 4), _memory_for_jobs() // AMPLE_JOB_MEMORY))


class WorkerSettings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="FARKAS_", env_ignore_empty=True, frozen=True, allow_inf_nan=False, hide_input_in_errors=True
    )

    redis_url: SecretStr | None = None
    files: str | None = None
    workers: PositiveInt = Field(default_factory=_default_workers)
    threads: PositiveInt | None = None
    job_memory: ByteSize | None = None
    max_solve_seconds: PositiveFloat = 24 * 3600
    small_job_seconds: PositiveFloat = 2
    hard_stop_seconds: PositiveFloat = 20
    drain_seconds: float = Field(default=5, ge=0)
    lease_seconds: float = Field(default=10, ge=1)
    retention_seconds: PositiveFloat = Field(default=7 * 24 * 3600, le=1e10)
    max_trace_rows: int = Field(default=10_000, ge=2)
    ready_file: Path | None = None
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("redis_url")
    @classmethod
    def _check_url(cls, url: SecretStr | None) -> SecretStr | None:
        if url:
            check_url(url.get_secret_value())
        return url

    @field_validator("files")
    @classmethod
    def _check_files(cls, place: str | None) -> str | None:
        if place is None or re.fullmatch(r"s3://[\w.-]+(/[^?#]*)?", place):
            return place
        if "://" in place:
            raise ValueError("must be a folder's path, or s3://BUCKET/PREFIX with the credentials in AWS_ variables")
        return str(Path(place).expanduser().absolute())

    @property
    def store_url(self) -> str:
        assert self.redis_url is not None, "the command line sets it, or refuses to start"
        return self.redis_url.get_secret_value()

    @property
    def memory_allowance(self) -> int:
        """The most resident memory, in bytes, that one solving process may have."""
        return self.job_memory or _memory_for_jobs() // self.workers
