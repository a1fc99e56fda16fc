"""Read a study's scenarios in order, as they end, and lay them out as a table."""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from farkas._calls import Call, Flow
from farkas._jobs import JobHandle
from farkas._types import Document, Result, Scenario

_PAGE = 1000
_PAUSE = 0.2  # seconds
_BAR = 30


class ScenarioReader:
    """`progress` shows a bar on standard error; with None, if that is a terminal or a notebook."""

    def __init__(self, job: JobHandle, progress: bool | None) -> None:
        if "scenarios" not in job._document:
            raise ValueError(f"job {job.id} has no scenarios")
        self._job, self._next = job, 0
        self._shows = (sys.stderr.isatty() or "ipykernel" in sys.modules) if progress is None else progress

    def more(self) -> Flow[list[Scenario] | None]:
        """Those that follow, which may be none yet. None after the last."""
        job = self._job
        if not job.has_ended and job._document["scenarios"]["ended"] <= self._next:
            yield from self._wait()
        counts = job._document["scenarios"]
        self._show(counts)
        if job.has_ended and (self._next == counts["count"] or not counts["ended"]):
            if self._shows:
                print(file=sys.stderr)
            job._raise_if_stopped()
            return None
        query = {"start": self._next, "limit": _PAGE if job.has_ended else min(counts["ended"] - self._next, _PAGE)}
        if not query["limit"]:
            return []
        page = (yield from job._server.ask(Call("GET", f"{job._path}/scenarios", query), "scenarios"))["scenarios"]
        found = []
        for each in page:
            if each["result"] or each["error"]:
                found.append(self._scenario(each))
            elif not job.has_ended:
                yield from self._wait()
                break
            self._next += 1
        return found

    def _wait(self) -> Flow[None]:
        self._job._document = yield from self._job._server.ask(Call("GET", self._job._path, {"wait": _PAUSE}))

    def _scenario(self, found: Document) -> Scenario:
        result = found["result"] and replace(self._job._result(found["result"]), warnings=found["result"]["warnings"])
        return Scenario(found["index"], found["name"], result, found["error"] and found["error"]["detail"])

    def _show(self, counts: Document) -> None:
        if self._shows:
            bar = ("#" * (_BAR * counts["ended"] // counts["count"])).ljust(_BAR)
            print(f"\r[{bar}] {counts['ended']:,} of {counts['count']:,}", end="", file=sys.stderr, flush=True)


def table_rows(scenarios: Iterable[Scenario], own: Result | None) -> Iterator[Document]:
    """With a cell for each variable, such as `x[chairs]`. The study's `own` result has their names."""
    names = own and (own.solution or own.certificate).get("column_names")
    for each in scenarios:
        result = each.result
        row: dict[str, Any] = {"index": each.index, "name": each.name, "status": result.status if result else "failed"}
        row |= {"objective": result and result.objective, "error": each.error}
        x = result.solution.get("x", np.zeros(0)).tolist() if result else []
        yield row | {f"x[{names[k] if names else k}]": value for k, value in enumerate(x)}


def frame_of(scenarios: Iterable[Scenario], own: Result | None) -> Any:
    import pandas as pd  # only this needs it

    return pd.DataFrame(table_rows(scenarios, own)).set_index("index")
