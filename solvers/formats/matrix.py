"""A correlation or covariance matrix as pandas, R or a spreadsheet saves it."""

import numpy as np

from solvers.arrays import Array, Mask
from solvers.errors import InputError
from solvers.formats import labels as labelling
from solvers.formats.frame import Frame, labelled_on_both_sides, locate
from solvers.formats.marks import read_marks
from solvers.formats.numerals import FIRST_CELL, TEXT
from solvers.formats.reading import Reading, ReadProblem
from solvers.formats.table import Table
from solvers.formats.workbook import sheet_table
from solvers.problems.build import make_problem
from solvers.problems.correlation import cautions
from solvers.problems.matrices import asymmetric_entry
from solvers.problems.values import quoted

_FILL_IN = "fill in every cell or exactly one triangle, or say missing=free to have the gaps completed"


def read_csv(text: bytes, reading: Reading) -> ReadProblem:
    return _read(Table.parse(text, reading.limits), reading, [])


def read_xlsx(data: bytes, reading: Reading) -> ReadProblem:
    warnings: list[str] = []
    return _read(sheet_table(data, reading.sheet, reading.limits, warnings), reading, warnings)


def _read(table: Table, reading: Reading, warnings: list[str]) -> ReadProblem:
    frame = labelled_on_both_sides(table) if reading.labels else locate(table, warnings)
    reading.limits.check_order(frame.order, frame.table.line(frame.top))
    labels = _labels(frame, reading, warnings)
    C = _matrix(frame, reading, warnings)
    fixed = None if reading.fixed is None else read_marks(reading.fixed, frame.order, labels, reading.limits)
    _check_entries(frame, C, fixed, reading)
    fields = {"kind": "correlation", "C": C, "labels": labels, "fixed": fixed}
    fields |= {name: getattr(reading, name) for name in ("min_eigenvalue", "missing", "covariance")}
    problem = make_problem(fields, reading.limits)
    return ReadProblem(problem, (*warnings, *cautions(problem)))


def _labels(frame: Frame, reading: Reading, warnings: list[str]) -> list[str] | None:
    table, top, n, header, left = frame
    across = [] if header is None else table.spellings(header, n + 2)
    if across and not left:  # there is no corner, but NumPy starts its header with a hash
        across = across[1:] if across[0] in (b"", b"#") and len(across) > n else across
        across[0] = across[0].removeprefix(b"# ")
    if header is not None and len(across) > n + left:
        raise InputError(table.line(header), f"has {table.widths[header] - left} labels for {n} columns")
    down = [b"".join(table.spellings(top + i, 1)) for i in range(n * left)]
    found = labelling.spelt([*across, *down], warnings)
    heading, rows = found[: len(across)], found[len(across) :]
    columns = heading[-n:]
    if not reading.labels:
        _refuse_false_labels(frame, heading, rows)
    if not columns or not rows:
        return columns or rows or None
    if labels := labelling.agreed(columns, rows):
        return labels
    k = next((k for k in range(len(columns)) if rows[k] != columns[k]), 0)
    raise InputError(
        table.line(top + k),
        f"row {k + 1} is labelled {quoted(rows[k])}, but column {k + 1} is {quoted(columns[k])}; "
        "rows and columns must have the same labels in the same order",
    )


def _refuse_false_labels(frame: Frame, heading: list[str], rows: list[str]) -> None:
    """A first row or column that was meant for numbers must not pass for labels, or an asset would vanish."""
    table, top, n, header, _ = frame
    corner = heading[0] if len(heading) > n else ""
    sides = [[(top + i, 0, label) for i, label in enumerate(rows)]]
    if header is not None:
        sides.insert(0, [(header, j, label) for j, label in enumerate(heading) if j >= len(heading) - n])
    is_framed = len(heading) > n and not labelling.is_number_like(corner)
    for side in sides:
        names = [label for _, _, label in side]
        texts = [cell for cell in side if not np.isfinite(table.values(cell[0])[cell[1] : cell[1] + 1]).any()]
        if header is not None and labelling.is_number_like(corner) and not labelling.is_default_index(names):
            suspects = texts if len(texts) < n or not all(name[:1].isalpha() for name in names) else []
        else:
            suspects = [cell for cell in side if labelling.is_spreadsheet_error(cell[2])]
        is_monotonous = len(set(names)) == 1 and (n > 1 or corner == names[0] or labelling.is_number_like(corner))
        is_unreadable = all(labelling.is_valueless(x) or (labelling.is_number_like(x) and not is_framed) for x in names)
        for row, column, label in texts if is_monotonous or is_unreadable else suspects:
            reason = f"holds {quoted(label)}, which is not a finite number" if label else "has no value"
            raise table.error(row, column, f"{reason}; if the first row and column hold labels, say labels=true")


def _matrix(frame: Frame, reading: Reading, warnings: list[str]) -> Array:
    """With NaN for a pair that is missing."""
    table, top, n, _, left = frame
    widths = np.maximum(table.widths[top : top + n] - left, 0)
    if 2 * widths.sum() < n * (n - 1) and not reading.missing:  # too few for a triangle: say so before n² is allocated
        i = int((widths < n).argmax())
        raise frame.error(i, widths[i], f"has no value; {_FILL_IN}")
    if (widths == n).all():
        first, skipped = table.rows[top, FIRST_CELL], table.indent + left
        C = table.cells[first : first + n * (skipped + n)].reshape(n, -1)[:, skipped:]
    else:
        C = table.dense(top, n, left)
    if (is_text := C == TEXT).any():
        i, j = divmod(int(is_text.argmax()), n)
        raise frame.error(i, j, f"holds {quoted(table.spelling(top + i, left + j))}, which is not a finite number")
    if _is_flush_left(frame, C, widths):
        for i in range(n):
            C[i] = np.roll(C[i], i)

    if (missing := ~np.isfinite(C)).any():
        return _completed(frame, C, missing, reading)
    # One row and one column rule out most matrices at no cost.
    for half in (C, C.T):
        if not half[0, 1:].any() and not half[:-1, -1].any() and not np.triu(half, 1).any() and np.tril(half, -1).any():
            warnings.append("One triangle is all zeros, and was taken to mirror the other.")
            return half + np.tril(half, -1).T
    return C


def _is_flush_left(frame: Frame, C: Array, widths: Array) -> bool:
    """Whether this is an upper triangle with each row written from its diagonal on."""
    n = len(C)
    wrong = widths != np.arange(n, 0, -1)
    if not wrong.any():
        return True
    if n > 2 and wrong.sum() == 1 and (C[:, 0] == 1).all() and widths[-1] < n - 1:
        i = int(wrong.argmax())
        raise InputError(frame.table.line(frame.top + i), f"has {widths[i]} values, but the triangle needs {n - i}")
    return False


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
        spelling = frame.table.spelling(frame.top + i, frame.left + j)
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
        mirror = f"its mirror ({frame.place(j, i)}) holds {C[j, i]}"
        raise frame.error(i, j, f"holds {C[i, j]}, but {mirror}; the matrix must be symmetric")
    if reading.covariance and not (C.diagonal() > 0).all():
        k = int((C.diagonal() > 0).argmin())
        raise frame.error(k, k, "is a variance, and must be a positive number")
    if fixed is not None and (held := np.triu(gaps & fixed, 1)).any():
        raise frame.error(*divmod(int(held.argmax()), len(C)), "has no value, so it cannot be held fixed")
