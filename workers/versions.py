"""The formats of stored jobs. A job waits in its format's own queue, where no worker that is too old for it looks.

A job has the first format if the first release would read it rightly, and otherwise the newest. So a new field, option
or method needs no entry here, but `FORMAT` must rise in the first release that has it.
"""

from typing import Any

FIRST_FORMAT, FORMAT = 1, 2

_LINEAR = "c A row_lower row_upper lower upper P sense offset row_names column_names"
_FIRST_FIELDS = {
    "lp": _LINEAR,
    "qp": _LINEAR,
    "sdp": "blocks C A b P sense",
    "qsdp": "blocks C A b P sense",
    "lmi": "blocks c F0 F",
    "lcp": "M q",
    "sdls": "C A b G h lower upper H W",
    "correlation": "C min_eigenvalue fixed H W labels",
    "conic": "c A b cones P offset",
}
_FIRST_CONES = 4
_FIRST_OPTIONS = ("tolerance", "acceptable_tolerance", "time_limit", "iteration_limit")
_FIRST_METHOD = {"method": "auto", "parameters": {}}
"""What the other methods take has changed between releases."""


class UnknownFormatError(Exception):
    """A record that a later version of the server wrote."""


def format_of_problem(kind: str, fields: dict[str, Any]) -> int:
    """`fields` are as they are stored."""
    is_known = fields.keys() <= set(_FIRST_FIELDS.get(kind, "").split())
    return FIRST_FORMAT if is_known and not any(fields.get("cones", ())[_FIRST_CONES:]) else FORMAT


def format_of_options(options: dict[str, Any]) -> int:
    others = {name: value for name, value in options.items() if name not in _FIRST_OPTIONS}
    return FIRST_FORMAT if others.items() <= _FIRST_METHOD.items() else FORMAT


def queue_name(lane: str, version: int) -> str:
    return lane if version == FIRST_FORMAT else f"{lane}:{version}"


def readable_queues(lane: str) -> list[str]:
    return [queue_name(lane, version) for version in range(FIRST_FORMAT, FORMAT + 1)]


def lane_of(queue: str) -> str:
    return queue.partition(":")[0]
