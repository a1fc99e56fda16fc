"""The Conic Benchmark Format (Friberg 2016), versions 1 to 3: min or max cᵀx + c₀, with x and Ax + b in cones.

Its matrix variables become further scalar ones, an upper triangle each, and its matrix constraints further rows.
"""

import re
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Indices, starts_of, sums
from solvers.errors import InputError
from solvers.formats.cbf_cones import CONES, DUAL_POW, EXP, POW, ROTATED, SEMIDEFINITE, Cones, restated, triangle_place
from solvers.formats.reading import NO_INTEGERS, Reading, ReadProblem, first_repeat, last_line
from solvers.formats.words import Words
from solvers.problems.build import make_problem

_LISTS = {
    "INT": "a variable",
    "PSDVAR": "an order",
    "PSDCON": "an order",
    "OBJACOORD": "a variable, a value",
    "OBJFCOORD": "a matrix variable, a row, a column, a value",
    "ACOORD": "a constraint, a variable, a value",
    "BCOORD": "a constraint, a value",
    "FCOORD": "a constraint, a matrix variable, a row, a column, a value",
    "HCOORD": "a matrix constraint, a variable, a row, a column, a value",
    "DCOORD": "a matrix constraint, a row, a column, a value",
}
"""The keywords that are followed by a count, and then by so many lines of these fields."""
_SINGLES, _DOMAINS, _POWERS = ("VER", "OBJSENSE", "OBJBCOORD"), ("VAR", "CON"), ("POWCONES", "POW*CONES")
_KEYWORDS = (*_LISTS, *_SINGLES, *_DOMAINS, *_POWERS, "CHANGE")
_POWER_CONE = re.compile(rb"@(\d{1,9}):POW(\*?)", re.IGNORECASE)


class _Block(NamedTuple):
    """A keyword's word, the first word on the line after it, and the first word of each further line."""

    title: int
    header: int
    firsts: Indices


class _Entries(NamedTuple):
    rows: Indices
    cols: Indices
    values: Array


def read_cbf(text: bytes, reading: Reading) -> ReadProblem:
    return _Reader(Words.split(text, remarks=b"#"), reading).read()


class _Reader:
    def __init__(self, words: Words, reading: Reading) -> None:
        self.words, self.reading, self.limits = words, reading, reading.limits
        self.counts = words.counts
        self.warnings: list[str] = []
        self.blocks: dict[str, _Block] = {}

    def read(self) -> ReadProblem:
        self._find_blocks()
        variables, constraints = self._cones("VAR"), self._cones("CON")
        matrix_variables, matrix_constraints = self._matrix_cones("PSDVAR"), self._matrix_cones("PSDCON")
        self.scalars, self.rows = int(variables.sizes.sum()), int(constraints.sizes.sum())
        self.matrix_variables, self.matrix_constraints = matrix_variables, matrix_constraints
        n, m = self.scalars + int(matrix_variables.sizes.sum()), self.rows + int(matrix_constraints.sizes.sum())
        start = self.words.line(0)
        if not n:
            raise InputError(start, "there are no variables; a problem needs VAR or PSDVAR")
        self.limits.check_dimension(max(n, m), start)
        self._check_integers()

        # With g = (Gx + h, x), every cone holds some rows of g.
        mapping, cones = restated([constraints, matrix_constraints, variables, matrix_variables])
        self.limits.check_dimension(mapping.shape[0], start)
        self.limits.check_blocks(tuple(cones["semidefinite"].tolist()), start)
        G = sp.vstack([self._coefficients(m, n), sp.eye_array(n)], format="csr")
        fields = {"kind": "conic", "A": -(mapping @ G), "b": mapping @ self._constants(m + n), "cones": cones}
        fields |= {"c": self._costs(n), "sense": self._sense(), "offset": self._single("OBJBCOORD")}
        try:
            return ReadProblem(make_problem(fields, self.limits), tuple(self.warnings))
        except InputError as error:
            raise InputError(start, f"a number is too large to be restated ({error})") from None

    def _find_blocks(self) -> None:
        words, line = self.words, 0
        while line < len(self.counts):
            title = int(words.firsts[line])
            found = words.keywords(np.array([title]), _KEYWORDS)[0]
            if found < 0 or self.counts[line] > 1 or (not line and _KEYWORDS[found] != "VER"):
                expected = "a keyword on a line of its own; is the count above too small?" if line else "VER"
                raise words.error(title, f"found {{}}, but expected {expected}")
            name = _KEYWORDS[found]
            if name == "CHANGE":
                self.warnings.append(
                    f"Only the first problem is solved; the changes from {words.line(title)} on are not."
                )
                break
            if name in self.blocks:
                raise words.error(title, f"a second {name}; the first is on {words.line(self.blocks[name].title)}")
            self.blocks[name] = self._block(name, line)
            line += 2 + len(self.blocks[name].firsts)
        if "OBJSENSE" not in self.blocks:
            raise InputError(last_line(words.text), "the file has no OBJSENSE")
        if self._single("VER") not in (1, 2, 3, 4):
            raise words.error(self.blocks["VER"].header, "there is no version {} of CBF")
        if not {"ACOORD", "FCOORD", "HCOORD"} & set(self.blocks) and {"CON", "PSDCON"} & set(self.blocks):
            self.warnings.append("The constraints have no coefficients. Was the file cut short?")

    def _block(self, name: str, line: int) -> _Block:
        words = self.words
        (header,) = self._lines(
            name, line + 1, 1, "a count, a second count" if name in _DOMAINS + _POWERS else "one word"
        )
        if name in _SINGLES:
            count, form = 0, ""
        elif name in _LISTS:
            count, form = self._count(header), _LISTS[name]
        elif name in _DOMAINS:
            count, form = self._count(header + 1), "a cone, its size"
        else:
            count, form = self._count(header) + self._count(header + 1), "a number"
        return _Block(int(words.firsts[line]), header, self._lines(name, line + 2, count, form))

    def _lines(self, name: str, line: int, count: int, form: str) -> Indices:
        """The first words of so many lines, each of which has a word for every field of `form`."""
        firsts, fields = self.words.firsts[:-1][line : line + count], form.count(",") + 1
        wrong = self.counts[line : line + count] != fields
        self.words.refuse(wrong, firsts, f"{name} needs a line with {form} here, but this one starts with {{}}")
        if len(firsts) < count:
            raise InputError(last_line(self.words.text), f"the file ends within {name}; was it cut short?")
        return firsts

    def _count(self, word: int) -> int:
        return int(self._whole(np.array([word]), 0, 2**53, "count")[0])

    def _whole(self, words: Indices, lowest: int, end: Indices | int, what: str) -> Indices:
        """Whole numbers from `lowest` up, and below `end`."""
        found = self.words.numbers(words)
        self.words.refuse((found < lowest) | (found != np.floor(found)), words, f"{{}} is no {what}")
        self.words.refuse(found >= end, words, f"there is no {what} {{}}; they are numbered from 0")
        return found.astype(np.int64)

    def _firsts(self, name: str) -> Indices:
        return self.blocks[name].firsts if name in self.blocks else np.zeros(0, np.int64)

    def _single(self, name: str) -> float:
        return float(self.words.numbers(np.array([self.blocks[name].header]))[0]) if name in self.blocks else 0.0

    def _sense(self) -> str:
        word = np.array([self.blocks["OBJSENSE"].header])
        sense = self.words.keywords(word, ("MIN", "MAX"))
        self.words.refuse(sense < 0, word, "the sense must be MIN or MAX, not {}")
        return "max" if sense[0] else "min"

    def _sizes(self, words: Indices) -> Indices:
        if len(words):
            largest = self.words.numbers(words).argmax()
            self.limits.check_dimension(int(self.words.numbers(words)[largest]), self.words.line(words[largest]))
        return self._whole(words, 1, 2**53, "size")

    def _cones(self, name: str) -> Cones:
        words, firsts = self.words, self._firsts(name)
        kinds, sizes = words.keywords(firsts, CONES[:POW]).astype(np.int64), self._sizes(firsts + 1)
        if name in self.blocks and sizes.sum() != self._count(self.blocks[name].header):
            raise words.error(
                self.blocks[name].header, f"{name} declares {{}} entries, but its cones have {sizes.sum()}"
            )
        others, parameters = np.flatnonzero((kinds < 0) | (kinds == SEMIDEFINITE)), np.zeros(len(firsts))
        if len(others):
            kinds[others], parameters[others] = self._power_cones(firsts[others])
        words.refuse((kinds >= EXP) & (sizes != 3), firsts, "the cone {} is supported only with 3 entries")
        words.refuse((kinds == ROTATED) & (sizes < 2), firsts, "the cone {} needs at least 2 entries")
        return Cones(kinds, sizes, parameters)

    def _power_cones(self, names: Indices) -> tuple[Indices, Array]:
        """The kind and the α of cones that are named like @0:POW, after their entry in POWCONES."""
        words, tables = self.words, [self._powers(name) for name in _POWERS]
        spellings, places = np.unique(words.first_places(names), return_inverse=True)
        kinds, powers = np.zeros(len(spellings), np.int64), np.zeros(len(spellings))
        for k, word in enumerate(names[spellings].tolist()):
            found = _POWER_CONE.fullmatch(words.text, words.starts[word], words.ends[word])
            if not found:
                known = ", ".join(name for name in CONES[:POW] if name != CONES[SEMIDEFINITE])
                raise words.error(word, f"the cone {{}} is not supported; choose from {known}, @k:POW, @k:POW*")
            entry, is_dual = int(found[1]), bool(found[2])
            if entry >= len(tables[is_dual]):
                raise words.error(word, f"the cone {{}} has no entry in {_POWERS[is_dual]}")
            kinds[k], powers[k] = DUAL_POW if is_dual else POW, tables[is_dual][entry]
            if not 0 < powers[k] < 1:
                raise words.error(word, "the cone {} is supported only with two positive parameters")
        return kinds[places], powers[places]

    def _powers(self, name: str) -> list[float]:
        """The α of each entry; 0 for one that has none."""
        firsts = self._firsts(name)
        values, powers, at = self.words.numbers(firsts).tolist(), [], 0
        while at < len(values):
            if not (values[at].is_integer() and 1 <= values[at] < len(values) - at):
                raise self.words.error(firsts[at], f"{{}} is not the number of parameters that follow in {name}")
            weights = values[at + 1 : at + 1 + int(values[at])]
            powers.append(weights[0] / sum(weights) if len(weights) == 2 and min(weights) > 0 else 0.0)
            at += 1 + len(weights)
        return powers

    def _matrix_cones(self, name: str) -> Cones:
        orders = self._sizes(self._firsts(name))
        if len(orders):
            self.limits.check_blocks(tuple(orders.tolist()), self.words.line(self.blocks[name].title))
        return Cones(np.full(len(orders), SEMIDEFINITE), orders * (orders + 1) // 2, orders.astype(float))

    def _check_integers(self) -> None:
        integers = self._whole(firsts := self._firsts("INT"), 0, self.scalars, "variable")
        if len(integers) and not self.reading.relax:
            raise InputError(self.words.line(firsts[0]), NO_INTEGERS)
        if len(integers):
            self.warnings.append(f"The integer variables, {len(integers):,} in all, were relaxed to continuous ones.")

    def _in_matrices(self, cones: Cones, what: str, which: Indices, row: Indices) -> tuple[Indices, Array]:
        """From the words for a matrix and a row, with the column next: each place, and 2 if it has a mirror, else 1."""
        matrix = self._whole(which, 0, len(cones.sizes), what)
        orders = cones.parameters[matrix].astype(np.int64)
        i, j = self._whole(row, 0, orders, "row"), self._whole(row + 1, 0, orders, "column")
        return starts_of(cones.sizes)[matrix] + triangle_place(i, j), 1.0 + (i != j)

    def _entries(self, name: str) -> _Entries:
        """A list's entries in G, with the costs as row 0 and the constants as column 0."""
        firsts = self._firsts(name)
        values = self.words.numbers(firsts + _LISTS[name].count(","))
        rows: Indices = np.zeros(len(firsts), np.int64)
        cols = rows
        second = firsts if name.startswith("OBJ") else firsts + 1
        if name in ("ACOORD", "BCOORD", "FCOORD"):
            rows = self._whole(firsts, 0, self.rows, "constraint")
        if name in ("HCOORD", "DCOORD"):
            places, _ = self._in_matrices(
                self.matrix_constraints, "matrix constraint", firsts, second + (name == "HCOORD")
            )
            rows = self.rows + places
        if name in ("OBJACOORD", "ACOORD", "HCOORD"):
            cols = self._whole(second, 0, self.scalars, "variable")
        if name in ("OBJFCOORD", "FCOORD"):
            places, copies = self._in_matrices(self.matrix_variables, "matrix variable", second, second + 1)
            cols, values = self.scalars + places, values * copies
        if repeat := first_repeat(rows * (cols.max(initial=0) + 1) + cols):
            later, earlier = firsts[list(repeat)]
            raise self.words.error(later, f"repeats the entry on {self.words.line(earlier)}; give each once")
        return _Entries(rows, cols, values)

    def _gathered(self, *names: str) -> _Entries:
        return _Entries(*map(np.concatenate, zip(*map(self._entries, names), strict=True)))

    def _costs(self, n: int) -> Array:
        _, cols, values = self._gathered("OBJACOORD", "OBJFCOORD")
        return sums(cols, values, n)

    def _constants(self, length: int) -> Array:
        rows, _, values = self._gathered("BCOORD", "DCOORD")
        return sums(rows, values, length)

    def _coefficients(self, m: int, n: int) -> sp.coo_array:
        rows, cols, values = self._gathered("ACOORD", "FCOORD", "HCOORD")
        return sp.coo_array((values, (rows, cols)), shape=(m, n))
