"""Jobs and results in plain words."""

from typing import Any

import numpy as np

from farkas._cli.sensitivity import of_sensitivity
from farkas._cli.tables import names_for, number, table
from farkas._progress import HEADING, progress_line
from farkas._sync import Job
from farkas._types import Document, Result
from farkas._wording import MEANINGS, of_conflict, of_repair, printable

_SHOWN, _CHANGES_SHOWN = 10, 5
_NOISE = 1e-6  # an interior point has no exact zeros; relative to the largest entry, this counts as one


def of_result(job: Job, result: Result) -> str:
    facts = [("status", MEANINGS.get(result.status, result.status))]
    if result.sense and result.status != "primal_infeasible":
        facts.append(("sense", "maximised" if result.sense == "max" else "minimised"))
    if result.objective is not None:
        facts.append(("objective", number(result.objective, 9)))
    if result.proof:
        facts.append(("proven", _proven(result)))
    if steps := (result.solution or result.certificate).get("faces"):
        facts.append(("faces", f"no interior: {sum(len(step['rows']) for step in steps):,} rows and columns must be 0"))
    errors = {name: np.inf if size is None else size for name, size in result.errors.items()}
    if errors:
        worst = max(errors, key=errors.__getitem__)
        facts.append(("errors", f"at most {errors[worst]:.1e} ({worst})"))
    steps = f"{result.iterations} iteration{'s' * (result.iterations != 1)}"
    facts.append(("method", f"{result.method}, {steps}, {result.seconds:.3g} s"))
    return "\n\n".join([table([*facts, ("job", _title(job))]), *filter(None, _details(job.kind, result))])


def of_job(job: Job) -> str:
    facts = table([("state", job.state), ("job", _title(job))])
    return f"{facts}\n\n{HEADING}\n{progress_line(job.progress)}" if job.progress else facts


def of_jobs(jobs: list[Job]) -> str:
    rows = [
        (
            job.id,
            f"{job.created_at.astimezone():%Y-%m-%d %H:%M}",
            job.kind,
            job.status or job.state,
            "" if job.objective is None else f"{job.objective:.7g}",
            job.name or "",
        )
        for job in jobs
    ]
    return table([("ID", "CREATED", "KIND", "STATUS", "OBJECTIVE", "NAME"), *rows]) if rows else "no jobs"


def of_methods(methods: list[Document]) -> str:
    rows = [(method["name"], " ".join(method["kinds"]), " ".join(method["parameters"])) for method in methods]
    return table([("METHOD", "SOLVES", "PARAMETERS"), *rows])


def of_method(method: Document) -> str:
    about = [printable(text) for text in (method["summary"], method["source"]) if text]
    rows = [
        (name, "" if schema.get("default") is None else str(schema["default"]), schema.get("description", ""))
        for name, schema in method["parameters"].items()
    ]
    parameters = table([("PARAMETER", "DEFAULT", "MEANS"), *rows]) if rows else "It has no parameters."
    return "\n".join([*about, f"It solves {', '.join(method['kinds'])}.", "", parameters])


def _proven(result: Result) -> str:
    if result.certificate:
        return "by an exact certificate"
    bounds = (("at least", result.proof["lower"]), ("at most", result.proof["upper"]))
    return ", and ".join(f"{words} {bound!r}" for words, bound in bounds if bound is not None)


def _title(job: Job) -> str:
    return f"{job.id} ({job.kind}{f', {job.name}' if job.name else ''})"


def _details(kind: str, result: Result) -> list[str]:
    answer, is_linear = result.solution or result.certificate, kind in ("lp", "qp")
    if result.sensitivity:
        return of_sensitivity(result)
    if result.conflict:
        return [of_conflict(result), of_repair(result)]
    if kind == "conic" and result.status == "primal_infeasible":
        return [_entries(answer, "z", "row", "weight in the proof", np.abs(answer["z"]).max())]
    if is_linear and result.status == "primal_infeasible":
        scale = np.abs(np.r_[answer["y"], answer["z"]]).max()
        return [
            _entries(answer, "y", "constraint", "weight in the proof", scale),
            _entries(answer, "z", "bound on", "weight in the proof", scale),
            of_repair(result),
        ]
    if kind in ("correlation", "sdls") and "X" in answer:
        return [_matrix(answer.get("covariance", answer["X"]), answer.get("labels")), *_repair(answer)]
    if kind in ("sdp", "qsdp") and "X" in answer:
        first, *others = answer["X"]
        if others or first.ndim == 1:
            return [f"X has blocks of {sum(map(len, answer['X'])):,} rows in all; --output saves it"]
        return [_matrix(first, None)]
    details = [_entries(answer, "x", "variable", "direction" if result.certificate else "value")]
    return [*details, _entries(answer, "y", "constraint", "shadow price")] if is_linear else details


def _repair(answer: Document) -> list[str]:
    if (report := answer.get("report")) is None:
        return []
    labels = answer.get("labels") or [str(k) for k in range(len(answer["X"]))]
    before, after = report["smallest_eigenvalue_before"], report["smallest_eigenvalue_after"]
    of_what = " of the correlations" if "covariance" in answer else ""
    was = "" if before is None else f"{before:z.4g} before, "
    rows = [
        (
            f"{labels[change['row']]}, {labels[change['column']]}",
            *(f"{change[name]: z.4f}" for name in ("given", "result")),
            f"{change['result'] - change['given']:+.3g}",
        )
        for change in report["largest_changes"][:_CHANGES_SHOWN]
    ]
    heading = (f"largest changes{of_what}", " given", " result", "change")
    changes = table([heading, *rows]) if rows else "no given pair has changed"
    return [changes, f"smallest eigenvalue{of_what}: {was}{after:z.4g} after"]


def _entries(answer: Document, field: str, what: str, heading: str, scale: float | None = None) -> str:
    """A short vector whole, and of a long one or a proof (which has a `scale`) the largest entries."""
    values = answer.get(field, np.zeros(0))
    names, sizes = names_for(answer, field), np.abs(values)
    shown = np.arange(len(values))
    if scale is not None or len(values) > _SHOWN:
        shown = np.argsort(-sizes, kind="stable")[:_SHOWN]
    if scale is not None:
        shown, values = shown[sizes[shown] > _NOISE * scale], values / scale
    elif heading == "direction":
        shown = shown[sizes[shown] > 0]
    rows = [(names[k] if names else f"{field}[{k}]", number(values[k])) for k in shown]
    if not rows:
        return ""
    note = f"\n(the {len(rows)} largest of {len(values):,}; --output saves all)" * (len(rows) == _SHOWN < len(values))
    return table([(what, heading), *rows]) + note


def _matrix(X: Any, labels: list[str] | None) -> str:
    if len(X) > _SHOWN:
        return f"X is {len(X):,}×{len(X):,}; --output saves it"
    labels = labels or [str(k) for k in range(len(X))]
    style = " z.4f" if 0.1 <= np.abs(X).max() < 1e4 else " z.3e"  # a covariance matrix may be in any units
    rows = [(label, *(f"{entry:{style}}" for entry in row)) for label, row in zip(labels, X, strict=True)]
    return table([("", *(f" {label}" for label in labels)), *rows])
