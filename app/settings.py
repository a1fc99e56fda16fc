"""The server's settings. docs/operating.md explains each."""

import ipaddress
from pathlib import Path
from typing import Annotated, Any, Self

from platformdirs import user_data_path
from pydantic import ByteSize, Field, PositiveFloat, PositiveInt, SecretStr, field_validator, model_validator
from pydantic_settings import NoDecode

from app.origins import listed_origin
from app.prefix import PREFIX
from solvers import Limits
from workers.machine import machine_memory
from workers.settings import AMPLE_JOB_MEMORY, WorkerSettings

DEFAULT_PORT = 8000


class Settings(WorkerSettings):
    host: str = "127.0.0.1"
    port: int = Field(default=DEFAULT_PORT, ge=1, le=65535)
    path_prefix: str = ""
    data_dir: Path = Field(default_factory=lambda: user_data_path("farkas"))
    store_memory: ByteSize = Field(default_factory=lambda: ByteSize(machine_memory() // 4))

    api_keys: Annotated[tuple[SecretStr, ...], NoDecode] = ()
    allow_anonymous: bool = False
    allowed_hosts: Annotated[tuple[str, ...], NoDecode] = ()
    cors_origins: Annotated[tuple[str, ...], NoDecode] = ()
    callback_origins: Annotated[tuple[str, ...], NoDecode] = ()
    callback_seconds: PositiveFloat = Field(default=10, le=300)

    max_body: ByteSize = ByteSize(500_000_000)
    max_uploading: ByteSize | None = None
    max_downloading: ByteSize = ByteSize(1_000_000_000)
    max_nesting: int = Field(default=32, ge=8, le=200)
    max_dimension: PositiveInt = Limits.dimension
    max_order: PositiveInt = Limits.order
    max_reading_seconds: PositiveFloat = 300
    max_reading_memory: ByteSize = Field(default_factory=lambda: ByteSize(max(machine_memory() // 4, AMPLE_JOB_MEMORY)))
    max_queued_jobs: PositiveInt = 10_000
    max_stored: ByteSize | None = None
    max_scenarios: PositiveInt = 100_000
    max_study_bytes: ByteSize | None = None
    max_rate: PositiveFloat = 2000

    @field_validator("port", mode="before")
    @classmethod
    def _ignore_service_link(cls, value: Any) -> Any:
        """Kubernetes sets FARKAS_PORT=tcp://ADDRESS:PORT in every pod, if there is a Service named farkas."""
        return DEFAULT_PORT if isinstance(value, str) and value.startswith("tcp://") else value

    @field_validator("path_prefix")
    @classmethod
    def _check_prefix(cls, prefix: str) -> str:
        if not PREFIX.fullmatch(prefix := prefix.removesuffix("/")):
            raise ValueError("must be a path of letters, digits and - . _ ~, such as /tools/farkas")
        return prefix

    @field_validator("api_keys", "allowed_hosts", "cors_origins", "callback_origins", mode="before")
    @classmethod
    def _split(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        items = [item for item in map(str.strip, value.split(",")) if item]
        if not items:
            raise ValueError("must list at least one, separated by commas")
        return items

    @field_validator("callback_origins")
    @classmethod
    def _spell_origins(cls, origins: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(map(listed_origin, origins))

    @field_validator("cors_origins")
    @classmethod
    def _spell_origins_or_any(cls, origins: tuple[str, ...]) -> tuple[str, ...]:
        return origins if origins == ("*",) else tuple(map(listed_origin, origins))

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if "*" in self.cors_origins and not (self.api_keys or self.allow_anonymous):
            raise ValueError("with FARKAS_CORS_ORIGINS=* any web page could use this server; set FARKAS_API_KEYS too")
        if self.upload_room < 2 * self.max_body:
            raise ValueError("FARKAS_MAX_UPLOADING must be at least twice FARKAS_MAX_BODY, since a key gets half of it")
        return self

    @property
    def upload_room(self) -> int:
        return self.max_uploading or 4 * self.max_body

    @property
    def study_limits(self) -> tuple[int, int]:
        """On a study's scenarios, and on the bytes of their results."""
        return self.max_scenarios, int(self.max_study_bytes or self.store_memory // 2)

    @property
    def limits(self) -> Limits:
        return Limits(self.max_dimension, self.max_order)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
