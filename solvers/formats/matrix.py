"""A correlation or covariance matrix as pandas, R or a spreadsheet saves it."""

import numpy as np

from solvers.arrays import Array, Mask
from solvers.formats.block import is_one
from solvers.formats.choice import frame_in_text, frame_in_workbook
from solvers.formats.frame import Frame, labels_of
from solvers.formats.marks import read_marks
from solvers.formats.numerals import TEXT
from solvers.formats.reading import Reading, ReadProblem
from solvers.formats.table import no_number
from solvers.problems.build import make_problem
from solvers.problems.correlation import cautions
from solvers.problems.matrices import asymmetric_entry
from solvers.problems.values import quoted

_FILL_IN = "fill in every cell or exactly one triangle, or say missing=free to have the gaps completed"


def read_csv(text: bytes, reading: Reading) -> ReadProblem:
    warnings: list[str] = []
    return _read(frame_in_text(text, reading, warnings), reading, warnings)


def read_xlsx(data: bytes, reading: Reading) -> ReadProblem:
    warnings: list[str] = []
    return _read(frame_in_workbook(data, reading, warnings), reading, warnings)


def _read(frame: Frame, reading: Reading, warnings: list[str]) -> ReadProblem:
    labels = labels_of(frame)
    C = _matrix(frame, reading, warnings)
    fixed = None if reading.fixed is None else read_marks(reading.fixed, len(C), labels, reading.limits)
    _check_entries(frame, C, fixed, reading)
    fields = {"kind": "correlation", "C": C, "labels": labels, "fixed": fixed}
    fields |= {name: getattr(reading, name) for name in ("min_eigenvalue", "missing", "covariance")}
    problem = make_problem(fields, reading.limits)
    return ReadProblem(problem, (*warnings, *cautions(problem)))


def _matrix(frame: Frame, reading: Reading, warnings: list[str]) -> Array:
    """With NaN for a pair that is missing."""
    block, table, n = frame.block, frame.block.table, frame.block.order
    widths = block.columns.searchsorted(table.widths[block.rows])
    if 2 * widths.sum() < n * (n - 1) and not reading.missing:  # too few for a triangle: say so before n² is allocated
        i = int((widths < n).argmax())
        raise frame.error(i, widths[i], f"has no value; {_FILL_IN}")
    C = _without_notes(frame, block.entries(), warnings)
    if advice := _on_statistics(frame, C):
        if np.isnan(C[-1, -1]) and np.isfinite(C[-1]).any():
            raise frame.error(n - 1, n - 1, f"has no value, where a correlation matrix has a 1. {advice}")
        warnings += [advice] * bool(np.isfinite(C[-1, -1]) and not reading.covariance)
    if (is_text := C == TEXT).any():
        i, j = divmod(int(is_text.argmax()), n)
        raise frame.error(i, j, no_number(table.spelling(*block.cell(i, j))))
    if (missing := ~np.isfinite(C)).any():
        return _completed(frame, C, missing, reading)
    # One row and one column rule out most matrices at no cost.
    for half in (C, C.T):
        if not half[0, 1:].any() and not half[:-1, -1].any() and not np.triu(half, 1).any() and np.tril(half, -1).any():
            warnings.append("One triangle is all zeros, and was taken to mirror the other.")
            return half + np.tril(half, -1).T
    return C


def _without_notes(frame: Frame, C: Array, warnings: list[str]) -> Array:
    """The empty half of a triangle is a favourite place for a legend."""
    if not (is_text := C == TEXT).any():
        return C
    below = np.tri(len(C), k=-1, dtype=bool)
    for half in (below, below.T):
        if not np.isfinite(C[half]).any() and np.isnan(C[half]).sum() > is_text[half].sum() == is_text.sum():
            place = frame.block.table.place(*frame.block.cell(*divmod(int(is_text.argmax()), len(C))))
            warnings.append(f"Words in the empty triangle were passed over, the first in {place}.")
            return np.where(is_text, np.nan, C)
    return C


def _on_statistics(frame: Frame, C: Array) -> str | None:
    """Averages or volatilities on two sides are symmetric too. They look like an asset with a slip, so they stay."""
    ones = is_one(C.diagonal())
    if len(C) < 3 or ones[-1] or not ones[:-1].all():
        return None
    return f"If the last row and column are no asset's, say range={frame.block.part(slice(-1)).area}."


def _completed(frame: Frame, C: Array, missing: Mask, reading: Reading) -> Array:
    """The whole matrix from one triangle, with or without its diagonal."""
    n = len(C)
    lacks_diagonal = n > 1 and missing.diagonal().all() and not reading.covariance
    # With missing=free, a diagonal entry may be left out only with its whole row, since a short row is a slip.
    excused = lacks_diagonal | (missing.all(axis=0) & missing.all(axis=1) & bool(reading.missing))
    if reading.missing:
        wrong = np.diag(missing.diagonal() & ~excused)
    else:
        below = np.tri(n, k=-1, dtype=bool)
        unused = max((below.T, below), key=lambda side: missing[side].sum())
        wrong = missing.copy()
        if 2 * missing[unused & ~missing.T].sum() > unused.sum() or missing[unused].all():
            wrong = missing & ~unused
            _refuse_strays(frame, unused & ~missing)
        np.fill_diagonal(wrong, missing.diagonal() & ~excused)
    if wrong.any():
        i, j = divmod(int(wrong.argmax()), n)
        spelling = frame.block.table.spelling(*frame.block.cell(i, j))
        advice = "a diagonal entry may be missing only with its whole row" if reading.missing else _FILL_IN
        raise frame.error(i, j, f"has no value{f', only {quoted(spelling)}' * bool(spelling)}; {advice}")
    C = np.where(missing, np.where(missing.T, np.nan, C.T), C)
    if lacks_diagonal:
        np.fill_diagonal(C, 1.0)
    return C


def _refuse_strays(frame: Frame, strays: Mask) -> None:
    if strays.any():
        i, j = divmod(int(strays.argmax()), len(strays))
        raise frame.error(i, j, "has a value, but lies outside the triangle that the other rows give")


def _check_entries(frame: Frame, C: Array, fixed: Mask | None, reading: Reading) -> None:
    """What `make_problem` would refuse too, but could not place in the file."""
    gaps = np.isnan(C)
    if not np.array_equal(C, C.T) and (wrong := asymmetric_entry(np.where(gaps, 0.0, C / 2))):
        i, j = wrong
        mirror = f"its mirror ({frame.block.table.place(*frame.block.cell(j, i))}) holds {C[j, i]}"
        raise frame.error(i, j, f"holds {C[i, j]}, but {mirror}; the matrix must be symmetric")
    if reading.covariance and not (C.diagonal() > 0).all():
        k = int((C.diagonal() > 0).argmin())
        raise frame.error(k, k, "is a variance, and must be a positive number")
    if fixed is not None and (held := np.triu(gaps & fixed, 1)).any():
        raise frame.error(*divmod(int(held.argmax()), len(C)), "has no value, so it cannot be held fixed")
