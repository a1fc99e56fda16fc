"""What went wrong, in the form of RFC 9457. It serves for a refused request and for a failed job."""

import logging
from collections.abc import Sequence
from http import HTTPStatus
from typing import Any

from solvers import InputError
from workers.store.files import MissingFileError
from workers.versions import UnknownFormatError

MOST_LISTED = 20

log = logging.getLogger(__name__)


class AbandonedError(BaseException):
    """The job was cancelled, deleted or given to another attempt. No `except Exception` in a method may catch it."""


class PastAllowanceError(MemoryError):
    """A solver may catch it, and try a way that takes less."""


def fault(status: int, detail: str) -> dict[str, Any]:
    return {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "detail": detail}


def input_fault(errors: Sequence[InputError]) -> dict[str, Any]:
    more = f" (and {len(errors) - 1} more, under `errors`)" if len(errors) > 1 else ""
    listed = [{"where": _text(error.where), "reason": _text(error.reason)} for error in errors[:MOST_LISTED]]
    return fault(422, _text(f"{errors[0]}{more}")) | {"errors": listed}


def memory_fault(need: str, allowance: int) -> dict[str, Any]:
    return fault(
        422,
        f"the problem is too large: {need}, and a job's memory is limited to {readable_size(allowance)}; "
        "send a smaller one, or have FARKAS_JOB_MEMORY raised",
    )


def fault_of(error: Exception, allowance: int, about: dict[str, Any]) -> dict[str, Any]:
    """Why a solve has no result. An error of our own goes to the log, with `about`."""
    match error:
        case InputError():
            return input_fault([error])
        case PastAllowanceError():
            return memory_fault(str(error), allowance)
        case MemoryError():
            return memory_fault(f"it ran out of memory ({str(error) or 'an allocation failed'})", allowance)
        case UnknownFormatError():
            return fault(500, f"{error}; upgrade the workers and send it again")
        case MissingFileError():
            return fault(500, str(error))
    log.error("the solver raised an exception", exc_info=error, extra=about)
    return fault(500, f"the solver failed with {type(error).__name__}; the server's log has more, under this job's ID")


def readable_size(size: float) -> str:
    for unit, scale in (("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if size >= scale:
            return f"{size / scale:,.1f} {unit}"
    return f"{size:.0f} bytes"


def _text(message: str) -> str:
    return message.encode(errors="replace").decode()
