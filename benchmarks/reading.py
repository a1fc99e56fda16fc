"""The LP reader's time over the MPS reader's, for the same model as HiGHS writes it in each format.

python -m benchmarks.reading
"""

import tempfile
import time
from pathlib import Path

import highspy
import numpy as np
import scipy.sparse as sp

from solvers.formats import read_problem, warm_up

SHAPES = [(200, 300, 5), (20_000, 50_000, 8), (200_000, 200_000, 2), (500, 5_000, 200)]
"""Rows, columns, and entries in each column."""
REPEATS = 7


def written(rows: int, columns: int, entries: int) -> dict[str, bytes]:
    rng = np.random.default_rng(0)
    A = sp.random_array((rows, columns), density=entries / rows, format="csc", rng=rng)
    model = highspy.HighsLp()
    model.num_row_, model.num_col_, model.col_cost_ = rows, columns, rng.normal(size=columns).round(3)
    model.col_lower_, model.col_upper_ = np.zeros(columns), rng.choice([10, np.inf], columns)
    model.row_lower_, model.row_upper_ = np.full(rows, -np.inf), rng.uniform(1, 9, rows).round(2)
    model.a_matrix_.start_, model.a_matrix_.index_ = A.indptr.tolist(), A.indices.tolist()
    model.a_matrix_.value_ = (A.data + 1).round(4)
    highs = highspy.Highs()
    highs.silent()
    highs.passModel(model)
    with tempfile.TemporaryDirectory() as folder:
        paths = {name: Path(folder, f"model.{name}") for name in ("mps", "lp")}
        for path in paths.values():
            highs.writeModel(str(path))
        return {name: path.read_bytes() for name, path in paths.items()}


def cpu_seconds(content: bytes) -> float:
    began = time.process_time()
    read_problem(content)
    return time.process_time() - began


def main() -> None:
    warm_up()
    print(f"{'rows':>9}{'columns':>9}{'entries':>11}{'MPS, s':>9}{'LP, s':>9}{'ratio':>7}")
    for rows, columns, entries in SHAPES:
        files = written(rows, columns, entries)
        mps, lp = np.min([[cpu_seconds(content) for content in files.values()] for _ in range(REPEATS)], axis=0)
        print(f"{rows:9,}{columns:9,}{columns * entries:11,}{mps:9.4f}{lp:9.4f}{lp / mps:7.2f}")


if __name__ == "__main__":
    main()
