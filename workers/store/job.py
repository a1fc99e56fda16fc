"""A job as the store holds it."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple, Self, TypeAlias

import orjson

State: TypeAlias = Literal["queued", "running", "finished", "failed", "cancelled"]
Part: TypeAlias = Literal["problem", "result"]
CallbackState: TypeAlias = Literal["waiting", "pending", "delivered", "failed"]
TRACE_IS_CUT = "rows were dropped from the middle of the trace, since your jobs are at the limit on stored bytes"


@dataclass(frozen=True)
class Job:
    fields: dict[str, Any]

    @classmethod
    def from_reply(cls, stored: bytes) -> Self:
        return cls(orjson.loads(stored))

    @property
    def id(self) -> str:
        return self.fields["id"]

    @property
    def state(self) -> str:
        return self.fields["state"]

    @property
    def has_ended(self) -> bool:
        return "ended" in self.fields

    @property
    def cursor(self) -> str:
        """Its place in a list of jobs."""
        return self.fields["created"]

    def is_filed(self, part: Part) -> bool:
        """Whether that part lies in a file, and not in the store."""
        return f"{part}_file" in self.fields

    def record_size(self, part: Part) -> float:
        """In bytes, where more lies behind that part's record: a study's scenarios."""
        return self.fields["study"]["names_at"] if part == "problem" and "study" in self.fields else math.inf

    def parsed(self, name: str) -> Any:
        """A field that holds JSON; None if it is not set."""
        return orjson.loads(self.fields[name]) if name in self.fields else None

    def document(self) -> dict[str, Any]:
        """The job as callers see it."""
        return {
            "id": self.id,
            "name": self.parsed("name"),
            "kind": self.fields["kind"],
            "state": self.state,
            **{f"{event}_at": self._time(event) for event in ("created", "started", "ended", "expires")},
            "attempts": self.fields["attempts"] - self.fields.get("uncounted_attempts", 0),
            "options": self.parsed("options"),
            "progress": self.parsed("progress"),
            "warnings": self._warnings(),
            "error": self.parsed("error"),
            "status": self.fields.get("status"),
            "objective": self.parsed("objective"),
            "callback": self._callback(),
        } | self._scenarios()

    def _scenarios(self) -> dict[str, Any]:
        if not (study := self.fields.get("study")):
            return {}
        statuses = dict(sorted(dict(study["statuses"]).items()))
        return {"scenarios": {"count": study["size"], "ended": study["ended"], "statuses": statuses}}

    def _warnings(self) -> list[str]:
        of_the_trace = [TRACE_IS_CUT] if "trace_is_cut" in self.fields else []
        return self.parsed("warnings") + (self.parsed("solver_warnings") or []) + of_the_trace

    def _callback(self) -> dict[str, Any] | None:
        if "callback" not in self.fields:
            return None
        return {
            "url": self.fields["callback"],
            "state": self.fields.get("callback_state", "waiting"),
            "attempts": self.fields.get("callback_attempts", 0),
            "next_attempt_at": self._time("callback_due"),
            "error": self.fields.get("callback_error"),
        }

    def _time(self, event: str) -> str | None:
        if event not in self.fields:
            return None
        return datetime.fromtimestamp(float(self.fields[event]), UTC).isoformat(timespec="microseconds")[:-6] + "Z"


class Found(NamedTuple):
    """A job, and the beginning of the part that was asked for, if it has that part."""

    job: Job
    chunks: int = 0
    first_chunk: bytes = b""
