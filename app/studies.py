"""The conversions' work on `changes` and `scenarios`."""

from typing import Any

import orjson

from app.errors import refusal
from solvers import InputError, Options, Problem
from solvers.problems.changes import ChangeReader
from solvers.problems.changing import changed
from workers import binary, studies
from workers.faults import readable_size
from workers.versions import FORMAT

LONGEST_NAME = 500
LARGEST_ANSWER = 64_000_000
"""Bytes. A scenario's result is one value in the store, which answers nobody else while it takes that in."""


def with_changes(problem: Problem, reader: ChangeReader, given: Any) -> Problem:
    changes = reader.read(given)
    try:
        return changed(problem, changes)
    except InputError as error:
        raise type(error)("changes", f"the changed problem is not valid: {error}") from None


def read_scenarios(reader: ChangeReader, given: Any, most: int) -> tuple[list[bytes], list[bytes]]:
    """Their names and their changes, as they are stored."""
    if not isinstance(given, list) or not given:
        raise InputError("scenarios", "must list at least one set of changes")
    if len(given) > most:
        advice = "send several studies, or have FARKAS_MAX_SCENARIOS raised"
        raise InputError("scenarios", f"there are {len(given):,}, past the limit of {most:,}; {advice}")
    names, changes = [], []
    for k, scenario in enumerate(given):
        name = scenario.pop("name", None) if isinstance(scenario, dict) else None
        if name is not None and not (isinstance(name, str) and len(name) <= LONGEST_NAME):
            raise InputError(f"scenarios[{k}].name", f"must be text of at most {LONGEST_NAME} characters")
        names.append(orjson.dumps(name))
        changes.append(binary.pack(reader.read(scenario, f"scenarios[{k}]")))
    return names, changes


def room_for_answers(problem: Problem, options: Options, count: int, most: int) -> int:
    each = studies.answer_bytes(problem, options)
    advice = 'list fewer fields in the option `keep`, such as ["x"] or []'
    if each > LARGEST_ANSWER:
        size = f"{readable_size(each)}, past the limit of {readable_size(LARGEST_ANSWER)}"
        raise refusal(422, f"a scenario's result would take {size}; {advice}, or send each as a job with `base`")
    if count * each > most:
        size = f"{readable_size(count * each)}, past the limit of {readable_size(most)}"
        raise refusal(422, f"the results would take up to {size}; {advice}, or have FARKAS_MAX_STUDY_BYTES raised")
    return count * each


def page_record(names: list[bytes], answers: list[bytes]) -> bytes:
    """A page of scenarios on its way to a conversion: a record that tells its opened size, and then the answers."""
    size = sum(int(answer[: answer.index(b" ")]) for answer in answers if answer)
    listed = {"names": list(map(orjson.Fragment, names)), "lengths": list(map(len, answers))}
    return b"".join([binary.pack({"format": FORMAT, "unfolded_size": size + sum(map(len, names))} | listed), *answers])


def opened_page(data: bytes, start: int, brief: bool) -> dict[str, Any]:
    record, page = binary.unpack(data), []
    at = len(data) - sum(record["lengths"])
    for index, (name, length) in enumerate(zip(record["names"], record["lengths"], strict=True), start):
        page.append({"index": index, "name": name} | studies.opened(data[at : at + length]))
        at += length
        for field in ("solution", "certificate", "proof") if brief and page[-1]["result"] else ():
            page[-1]["result"].pop(field, None)
    return {"scenarios": page}
