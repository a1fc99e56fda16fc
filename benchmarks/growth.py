"""How the library's time and memory grow from one size to ten times that, beside what its algorithms predict.

    python -m benchmarks.growth

Each solve has a fresh process. Memory is the peak above what the process held when the problem had been built.
A prediction is the leading term's, so lower terms keep the measured growth under it until the sizes are large.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from benchmarks.capped import Caps, StoppedError, Stopwatch, run_capped
from benchmarks.families import Fields
from benchmarks.growing import (
    banded_inequality,
    chain_of_blocks,
    dispatch,
    max_cut,
    noisy_correlation,
    production_plan,
    sparse_max_cut,
    transport,
)
from benchmarks.report import markdown_table
from solvers import Limits, Observer, Options, make_problem, solve
from solvers.warm_up import warm_up

REPEATS = 3
"""The smaller size is quick enough to be noisy, so its best of this many runs is taken."""


@dataclass(frozen=True)
class Family:
    generate: Callable[[Generator, int], Fields]
    unit: str
    size: int
    time_power: float
    """An iteration's time goes as this power of the size."""
    memory_power: int


FAMILIES = {
    "lp": Family(production_plan, "nonzeros", 100_000, 1, 1),  # a banded factor
    "transport": Family(transport, "nonzeros", 100_000, 1.5, 1),  # a dense factor, of an order near their root
    "dispatch": Family(dispatch, "nonzeros", 112_000, 1, 1),  # a banded factor with a border
    "max-cut": Family(max_cut, "nodes", 150, 3, 2),  # dense factors of the order
    "sparse-cut": Family(sparse_max_cut, "nodes", 2000, 1, 1),  # a thin factor
    "band": Family(banded_inequality, "rows", 2000, 1, 1),  # a chain of cliques
    "blocks": Family(chain_of_blocks, "blocks", 500, 1, 1),  # a banded Schur complement
    "correlation": Family(noisy_correlation, "rows", 250, 3, 2),  # an eigendecomposition
}


class Measure(NamedTuple):
    seconds: float
    megabytes: float
    iterations: int
    status: str
    factor: int
    """Its bytes."""


class FactorSize(Observer):
    size = 0

    def reserve(self, size: int) -> None:
        self.size = max(self.size, size)


def measure(stopwatch: Stopwatch, generate: Callable[[Generator, int], Fields], size: int) -> Measure:
    warm_up()
    solve(make_problem(generate(np.random.default_rng(0), 10)))
    problem = make_problem(generate(np.random.default_rng(0), size), Limits(factored=True))
    factor = FactorSize()
    with stopwatch:
        result = solve(problem, Options(factored=True), factor)
    added = stopwatch.memory - stopwatch.memory_before if stopwatch.memory and stopwatch.memory_before else np.nan
    return Measure(stopwatch.seconds, added / 1e6, result.iterations, result.status, factor.size)


def growth(family: Family, size: int, caps: Caps, repeats: int = REPEATS) -> list[str]:
    """The cells of a row of the table."""
    sizes = f"{size:,} → {10 * size:,} {family.unit}"
    try:
        small = min(run_capped(caps, measure, family.generate, size) for _ in range(repeats))
        large = run_capped(caps, measure, family.generate, 10 * size)
    except StoppedError as error:
        return [sizes, str(error), *[""] * 6]
    per_iteration = large.seconds / small.seconds * max(small.iterations, 1) / max(large.iterations, 1)
    memory = f"×{large.megabytes / small.megabytes:.1f}" if small.megabytes > 0 else "?"
    return [
        sizes,
        " → ".join(dict.fromkeys([small.status, large.status])),
        f"{small.iterations} → {large.iterations}",
        f"{small.seconds:.3g} → {large.seconds:.3g}",
        f"×{per_iteration:.1f} (×{10**family.time_power:.0f})",
        f"×{large.factor / small.factor:.1f}" if small.factor else "",
        f"{small.megabytes:.1f} → {large.megabytes:.1f}",
        f"{memory} (×{10**family.memory_power})",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=FAMILIES, default=list(FAMILIES), help="the families to run")
    parser.add_argument("--scale", type=float, default=1, help="multiplies every size")
    parser.add_argument("--seconds", type=float, default=300, help="the cap on each solve (default: %(default)s)")
    parser.add_argument("--gigabytes", type=float, default=6, help="the cap on resident memory (default: %(default)s)")
    given = parser.parse_args()
    caps = Caps(given.seconds, int(given.gigabytes * 1e9))
    header = "problem|size|status|iterations|seconds|time per iteration (predicted)|factor|MB|memory (predicted)"
    print(markdown_table(header.split("|"), []), flush=True)
    for name in given.only:
        cells = growth(FAMILIES[name], max(2, round(given.scale * FAMILIES[name].size)), caps)
        print("|", " | ".join([name, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
