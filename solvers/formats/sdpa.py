"""Sparse SDPA files: min cᵀx with Σ xᵢFᵢ − F0 ⪰ 0."""

import re

import numpy as np

from solvers.arrays import Array, Indices, starts_of
from solvers.errors import InputError
from solvers.formats.reading import NO_INTEGERS, Reading, ReadProblem, first_repeat, last_line, line_at
from solvers.formats.words import Words
from solvers.limits import Limits
from solvers.problems.build import make_problem
from solvers.problems.stack import MatrixStack

_INTEGER_SECTION = re.compile(rb"\*INTEGER\*?[ \t]*[\r\n]+\*\d")  # SCIP-SDP's extension, which hides in comments


def read_sdpa(text: bytes, reading: Reading) -> ReadProblem:
    limits = reading.limits
    words = Words.split(text, punctuation=b",(){}=", remarks=b'*"')
    header = _Header(words)
    m = header.count("the number of variables", limits)
    block_count = header.count("the number of blocks", limits)
    sizes, size_words = header.take(block_count, "block sizes")
    words.refuse((sizes == 0) | (sizes != np.round(sizes)), size_words, "{} is not a block size")
    blocks = tuple(map(int, sizes.tolist()))
    limits.check_blocks(blocks, words.line(size_words[0]), may_be_factored=True)
    c, _ = header.take(m, "costs")

    F0, F = _matrices(words, header.line, m, np.array(blocks))
    warnings = []
    if integers := _INTEGER_SECTION.search(text):
        if not reading.relax:
            raise InputError(line_at(text, integers.start()), NO_INTEGERS)
        warnings.append("The integer variables were relaxed to continuous ones.")
    if not len(F.which) or F.which[-1] < m - 1:
        warnings.append(f"The last matrix, number {m}, has no entries. Was the file cut short?")
    problem = make_problem({"kind": "lmi", "blocks": blocks, "c": c, "F0": F0, "F": F}, limits)
    return ReadProblem(problem, tuple(warnings))


class _Header:
    """Reads the lists at the top. Each starts on a new line, may run over several, and may be followed by words."""

    def __init__(self, words: Words) -> None:
        self.words = words
        self.line = 0

    def count(self, what: str, limits: Limits) -> int:
        values, (word,) = self.take(1, what)
        if values[0] < 1 or not values[0].is_integer():
            raise self.words.error(word, f"{what} must be a whole number from 1 up, not {{}}")
        limits.check_dimension(int(values[0]), self.words.line(word))
        return int(values[0])

    def take(self, count: int, what: str) -> tuple[Array, Indices]:
        words, first = self.words, self.words.firsts[self.line]
        expected = what if what.startswith("the") else f"the {count:,} {what}"
        if first + count > len(words.starts):
            raise InputError(last_line(words.text), f"the file ends before {expected}")
        taken = np.arange(first, first + count)
        values = words.values(taken)
        words.refuse(~np.isfinite(values), taken, f"expected {expected}, but found {{}}")
        after = first + count
        self.line = int(np.searchsorted(words.firsts, after))
        if after < words.firsts[self.line] and np.isfinite(words.values(np.array([after])))[0]:
            raise words.error(after, f"{{}} is one number too many after {expected}, read from {words.line(first)}")
        return values, taken


def _matrices(words: Words, line: int, m: int, blocks: Indices) -> tuple[MatrixStack, MatrixStack]:
    firsts, counts = words.firsts[line:-1], words.counts[line:]
    wrong, longer = counts < 5, counts > 5
    wrong[longer] = ~np.isnan(words.values(firsts[longer] + 5))
    words.refuse(wrong, firsts, "an entry is five numbers: matrix, block, row, column and value")

    def index(field: int, what: str, lowest: int, highest: Indices | int) -> Indices:
        found = words.numbers(firsts + field)
        wrong = (found < lowest) | (found > highest) | (found != np.floor(found))
        if wrong.any():
            k = wrong.argmax()
            top = np.broadcast_to(highest, len(found))[k]
            raise words.error(firsts[k] + field, f"there is no {what} {{}}; they run from {lowest} to {top}")
        return found.astype(np.int64)

    which = index(0, "matrix", 0, m)
    block = index(1, "block", 1, len(blocks)) - 1
    sizes = np.abs(blocks)
    i, j = index(2, "row", 1, sizes[block]), index(3, "column", 1, sizes[block])
    values = words.numbers(firsts + 4)
    kept = values != 0
    words.refuse(kept & (i != j) & (blocks[block] < 0), firsts, "this entry is off the diagonal of a diagonal block")

    block_starts = starts_of(sizes)
    order, shift = int(block_starts[-1]), block_starts[block] - 1
    rows, cols = np.minimum(i, j) + shift, np.maximum(i, j) + shift
    # One key for each entry; it fits in 64 bits since a row's entries lie within one block's width.
    keys = ((which * order + rows) * max(int(blocks.max()), 1) + (cols - rows))[kept]
    if repeat := first_repeat(keys):
        later, earlier = firsts[kept][list(repeat)]
        raise words.error(later, f"repeats the entry on {words.line(earlier)}; give each once, in one triangle only")
    by_key = np.flatnonzero(kept)[np.argsort(keys, kind="stable")]
    which, rows, cols, values = which[by_key], rows[by_key], cols[by_key], values[by_key]
    cut = np.searchsorted(which, 1)
    return (
        MatrixStack(1, order, which[:cut], rows[:cut], cols[:cut], -values[:cut]),
        MatrixStack(m, order, which[cut:] - 1, rows[cut:], cols[cut:], values[cut:]),
    )
