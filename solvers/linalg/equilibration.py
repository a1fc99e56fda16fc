"""Row and column factors that bring a sparse matrix's entries near 1."""

import numpy as np

from solvers.arrays import Array, Indices
from solvers.linalg.compiled import kernel

GEOMETRIC_PASSES = 12
RUIZ_PASSES = 3
MISFIT = 4.0
"""Where balanced entries still stray by this many powers of 2, tiny ones have skewed the means: use Ruiz alone."""


def equilibrate(rows: Indices, cols: Indices, values: Array, shape: tuple[int, int]) -> tuple[Array, Array]:
    """Geometric means first, which undo any scaling of the rows and columns; then Ruiz's passes, which cap entries.

    The values are nonzero. A row or column with no entries gets the factor 1.
    """
    logs = np.log2(np.abs(values))
    row_logs, column_logs = _balance(rows.astype(np.uint32), cols.astype(np.uint32), logs, *shape)
    return np.exp2(row_logs), np.exp2(column_logs)


@kernel
def _centre(lines: Indices, others: Indices, totals: Array, counts: Array, own: Array, crossing: Array) -> None:
    """Choose each line's factor so that its entries' geometric mean is 1. `totals` sums each line's logarithms."""
    for i in range(len(own)):
        own[i] = totals[i]
    for k in range(len(lines)):
        own[lines[k]] += crossing[others[k]]
    for i in range(len(own)):
        own[i] /= -max(counts[i], 1.0)


@kernel
def _balance(rows: Indices, cols: Indices, logs: Array, m: int, n: int) -> tuple[Array, Array]:
    row_logs, column_logs, peaks = np.zeros(m), np.zeros(n), np.empty(m + n)
    totals, counts = np.zeros(m + n), np.zeros(m + n)
    for k in range(len(logs)):
        for line in (np.int64(rows[k]), m + cols[k]):
            totals[line] += logs[k]
            counts[line] += 1
    for _ in range(GEOMETRIC_PASSES):
        _centre(rows, cols, totals[:m], counts[:m], row_logs, column_logs)
        _centre(cols, rows, totals[m:], counts[m:], column_logs, row_logs)
    misfit = 0.0
    for k in range(len(logs)):
        misfit += (logs[k] + row_logs[rows[k]] + column_logs[cols[k]]) ** 2
    is_fit = misfit <= MISFIT**2 * len(logs)
    if not is_fit:
        row_logs[:], column_logs[:] = 0.0, 0.0
    for _ in range(RUIZ_PASSES if is_fit else GEOMETRIC_PASSES):
        peaks[:] = -np.inf
        for k in range(len(logs)):
            size = logs[k] + row_logs[rows[k]] + column_logs[cols[k]]
            peaks[rows[k]], peaks[m + cols[k]] = max(peaks[rows[k]], size), max(peaks[m + cols[k]], size)
        for i in range(m):
            row_logs[i] -= peaks[i] / 2 if peaks[i] > -np.inf else 0.0
        for j in range(n):
            column_logs[j] -= peaks[m + j] / 2 if peaks[m + j] > -np.inf else 0.0
    return row_logs, column_logs
