"""MPS and QPS files, free and fixed."""

import re
from typing import Any

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Indices, Mask, largest
from solvers.errors import InputError, TooLargeError
from solvers.formats.mps_layout import NO_SECTION, QUADRATIC, Section, find_sections, in_fixed_fields, without_remarks
from solvers.formats.reading import NEGATIVE_UPPER, NO_INTEGERS, Reading, ReadProblem, first_repeat, unlimited
from solvers.formats.words import Words
from solvers.problems.build import make_problem
from solvers.problems.matrices import is_lopsided

_ROW_TYPES = ("N", "L", "G", "E")
N, L, G, E = range(4)
_BOUND_TYPES = ("UP", "LO", "FX", "UI", "LI", "SC", "FR", "MI", "PL", "BV")
UP, LO, FX, UI, LI, SC, FR, MI, PL, BV = range(10)  # those before FR have a value
_SENSES = ("MIN", "MINIMIZE", "MINIMISE", "MAX", "MAXIMIZE", "MAXIMISE")
_PULP_MAXIMISES = re.compile(rb"\s*\*SENSE:Maximize", re.IGNORECASE)


def read_mps(text: bytes, reading: Reading) -> ReadProblem:
    words = without_remarks(Words.split(text))
    sections = find_sections(words)
    try:
        return _Reader(words, sections, reading).read()
    except TooLargeError:
        raise
    except InputError as free_error:
        # A name with a space puts a word too many on its line, so only then do the fixed columns matter.
        fixed = in_fixed_fields(words)
        if fixed is None:
            raise
        try:
            return _Reader(fixed, find_sections(fixed), reading).read()
        except InputError as fixed_error:
            raise max(free_error, fixed_error, key=_line_number) from None


def _line_number(error: InputError) -> int:
    return int(error.where.removeprefix("line ")) if error.where.startswith("line ") else 0


class _Reader:
    """`rows` and `columns` hold the word that first names each. Rows are numbered with the N rows among them."""

    columns: Indices
    integer: Mask

    def __init__(self, words: Words, sections: dict[str, Section], reading: Reading) -> None:
        self.words, self.sections = words, sections
        self.relax, self.limits, self.sense = reading.relax, reading.limits, reading.sense
        self.warnings: list[str] = []

    def read(self) -> ReadProblem:
        sense = self._sense()
        self._read_rows()
        c, A = self._read_columns()
        row_lower, row_upper, offset = self._row_bounds()
        bounds, P = self._bound_lines(), self._quadratic()
        n = self._count_columns()
        lower, upper = self._column_bounds(*bounds)
        A.resize(A.shape[0], n)
        kept = self.row_types != N
        fields: dict[str, Any] = {
            "kind": "lp",
            "sense": self.sense or sense,
            "c": np.r_[c, np.zeros(n - len(c))],
            "offset": offset,
            "A": A,
            "lower": lower,
            "upper": upper,
            "row_lower": row_lower[kept],
            "row_upper": row_upper[kept],
            "row_names": self.words.names(self.rows[kept], self.warnings),
            "column_names": self.words.names(self.columns, self.warnings),
        }
        if P is not None:
            fields |= {"kind": "qp", "P": P}
        return ReadProblem(make_problem(fields, self.limits), tuple(self.warnings))

    def _lines(self, name: str, fewest: int, most: int, form: str) -> tuple[Indices, Indices]:
        _, _, firsts, counts = self.sections.get(name, NO_SECTION)
        self.words.refuse((counts < fewest) | (counts > most), firsts, f"a line of {name} must hold {form}")
        return firsts, counts

    def _look_up(self, names: Indices, among: Indices, what: str) -> Indices:
        found = self.words.find(names, among)
        self.words.refuse(found < 0, names, f"{what} {{}} is not in the {what.upper()}S section")
        return found

    def _find_or_add_columns(self, names: Indices, section: str) -> Indices:
        """Writers leave a column out of COLUMNS if it is in no row. So would a typo, hence the warning."""
        found = self.words.find(names, self.columns)
        if (found >= 0).all():
            return found
        unknown = names[found < 0]
        added = unknown[self.words.first_places(unknown) == np.arange(len(unknown))]
        self._warn_of(added, f"is in {section} but not in COLUMNS, and was taken for a variable that is in no row")
        self.columns, self.integer = np.r_[self.columns, added], np.r_[self.integer, np.zeros(len(added), bool)]
        return self.words.find(names, self.columns)

    def _count_columns(self) -> int:
        title = self.sections["COLUMNS"].title
        if not len(self.columns):
            raise self.words.error(title, "there are no columns; a problem needs at least one variable")
        self.limits.check_dimension(len(self.columns), self.words.line(title))
        return len(self.columns)

    def _refuse_repeat(self, keys: Indices, names: Indices, reason: str) -> None:
        if repeat := first_repeat(keys):
            raise self.words.error(names[repeat[0]], f"{reason}; the first is on {self.words.line(names[repeat[1]])}")

    def _setting(self, name: str) -> Indices:
        """The one word that follows a title, on its line or the next; none if there is no such section."""
        section = self.sections.get(name, NO_SECTION)
        if name in self.sections and len(section.body) != 1:
            raise self.words.error(section.title, f"{name} must be followed by one word")
        return np.array(section.body, np.int64)

    def _sense(self) -> str:
        word = self._setting("OBJSENS" if "OBJSENS" in self.sections else "OBJSENSE")
        if len(word):
            sense = self.words.keywords(word, _SENSES)
            self.words.refuse(sense < 0, word, "the sense must be MIN or MAX, not {}")
            return _SENSES[sense[0]][:3].lower()
        return "max" if _PULP_MAXIMISES.match(self.words.text) else "min"

    def _read_rows(self) -> None:
        words = self.words
        firsts, _ = self._lines("ROWS", 2, 2, "a type and a name")
        self.limits.check_dimension(len(firsts) - 1, words.line(self.sections["ROWS"].title))  # less the objective
        self.row_types = words.keywords(firsts, _ROW_TYPES)
        words.refuse(self.row_types < 0, firsts, "{} is not a type of row; choose from N, L, G, E")
        self.rows = firsts + 1
        self._refuse_repeat(words.first_places(self.rows), self.rows, "a second row is named {}")
        chosen = self._setting("OBJNAME")
        objective = self._look_up(chosen, self.rows, "row") if len(chosen) else np.flatnonzero(self.row_types == N)[:1]
        words.refuse(self.row_types[objective] != N, chosen, "the objective, {}, must be a row of type N")
        self.objective = objective[0] if len(objective) else -1

    def _pairs(self, starts: Indices, counts: Indices) -> tuple[Indices, Indices]:
        """The first word of each (row, value) pair, and its line, for lines with `counts` words from `starts`."""
        line = np.repeat(np.arange(len(starts)), counts // 2)
        names = starts[line]
        names[1:] += 2 * (line[1:] == line[:-1])
        return names, line

    def _read_columns(self) -> tuple[Array, sp.coo_array]:
        words, title = self.words, self.sections["COLUMNS"].title
        form = "a column, and one or two pairs of a row and a value"
        firsts, counts, integer = self._without_markers(*self._lines("COLUMNS", 3, 5, form))
        words.refuse(counts == 4, firsts, f"a line of COLUMNS must hold {form}")
        first_line = words.first_places(firsts)
        is_new = first_line == np.arange(len(firsts))
        self.columns, self.integer = firsts[is_new], integer[is_new]
        n = len(self.columns)
        self.limits.check_dimension(n, words.line(title))

        names, line = self._pairs(firsts + 1, counts - 1)
        rows, cols = self._look_up(names, self.rows, "row"), (np.cumsum(is_new) - 1)[first_line][line]
        values = words.numbers(names + 1)
        self._refuse_repeat(cols * len(self.rows) + rows, names, "this column has a second value for row {}")
        c, is_cost = np.zeros(n), rows == self.objective
        c[cols[is_cost]] = values[is_cost]
        is_constraint = self.row_types != N
        kept = is_constraint[rows]
        places = (np.cumsum(is_constraint) - 1)[rows[kept]], cols[kept]
        return c, sp.coo_array((values[kept], places), shape=(int(is_constraint.sum()), n))

    def _without_markers(self, firsts: Indices, counts: Indices) -> tuple[Indices, Indices, Mask]:
        """The other lines, and whether each lies between INTORG and INTEND."""
        words = self.words
        is_marker = words.keywords(firsts + 1, ("'MARKER'", '"MARKER"')) >= 0
        if not is_marker.any():
            return firsts, counts, is_marker
        kinds = firsts[is_marker] + 2
        opens = words.keywords(kinds, ("'INTEND'", "'INTORG'", '"INTEND"', '"INTORG"'))
        words.refuse(opens < 0, kinds, "the marker {} is not supported")
        integer = np.r_[False, opens % 2 == 1][np.cumsum(is_marker)] & ~is_marker
        words.refuse(integer & (not self.relax), firsts, f"column {{}} is marked as integer, but {NO_INTEGERS}")
        return firsts[~is_marker], counts[~is_marker], integer[~is_marker]

    def _in_first_set(self, section: str, set_names: Indices, named: Mask) -> Mask:
        """A file may hold several sets of right sides, ranges or bounds, of which the first counts."""
        kept, given = np.ones(len(named), bool), set_names[named]
        kept[named] = self.words.find(given, given[:1]) == 0
        if not kept.all():
            other = set_names[kept.argmin()]
            self.warnings.append(
                f"Only the first set in {section}, {self.words.shown(given[0])}, is used; "
                f"{self.words.shown(other)} on {self.words.line(other)} is another."
            )
        return kept

    def _row_values(self, section: str) -> tuple[Indices, Array, Indices]:
        """The rows that RHS or RANGES lists, their values, and the words that name them."""
        firsts, counts = self._lines(section, 2, 5, "a set's name, and one or two pairs of a row and a value")
        named = counts % 2 == 1
        kept = self._in_first_set(section, firsts, named)
        names, _ = self._pairs((firsts + named)[kept], counts[kept])
        values = self.words.numbers(names + 1, infinite=True)
        rows = self._look_up(names, self.rows, "row")
        self._refuse_repeat(rows, names, f"row {{}} has a second value in {section}")
        return rows, values, names

    def _row_bounds(self) -> tuple[Array, Array, float]:
        types, right = self.row_types, np.zeros(len(self.rows))
        rows, values, names = self._row_values("RHS")
        self.words.refuse((rows == self.objective) & np.isinf(values), names, "the objective's constant is infinite")
        offset = 0.0 - values[rows == self.objective].sum()
        right[rows] = unlimited(values)
        lower, upper = np.where(types == L, -np.inf, right), np.where(types == G, np.inf, right)

        ranged, widths, _ = self._row_values("RANGES")
        downward = (types[ranged] == L) | ((types[ranged] == E) & (widths < 0))
        far = unlimited(right[ranged] + np.where(downward, -1, 1) * np.abs(unlimited(widths)))
        lower[ranged[downward]], upper[ranged[~downward]] = far[downward], far[~downward]
        impossible = ~((lower < np.inf) & (upper > -np.inf)) & (types != N)
        self.words.refuse(impossible[rows], names, "no finite value can meet the infinite right side of row {}")
        return lower, upper, offset

    def _bound_lines(self) -> tuple[Indices, Indices, Array, Indices]:
        """Each bound's type, column and value, and the word that names its column."""
        words = self.words
        firsts, counts = self._lines("BOUNDS", 2, 4, "a type, a set's name, a column and a value")
        types = words.keywords(firsts, _BOUND_TYPES)
        words.refuse(types < 0, firsts, f"{{}} is not a type of bound; choose from {', '.join(_BOUND_TYPES)}")
        words.refuse(types == SC, firsts, "semi-continuous variables are not convex, and not supported")
        valued = types < FR
        words.refuse(valued & (counts == 2), firsts, "a bound of type {} needs a column and a value")
        # The set's name may be blank, and a type that needs no value may have one all the same.
        named = counts == 4
        three = counts == 3
        last = firsts[three] + 2
        named[three] = np.isnan(words.values(last)) | (~valued[three] & (words.find(last, self.columns) >= 0))
        words.refuse(valued & three & named, firsts, "a bound of type {} needs a number as its value")
        kept = self._in_first_set("BOUNDS", firsts + 1, named)
        types, valued, names = types[kept], valued[kept], (firsts + 1 + named)[kept]
        columns, values = self._find_or_add_columns(names, "BOUNDS"), np.zeros(len(names))
        values[valued] = unlimited(words.numbers(names[valued] + 1, infinite=True))
        return types, columns, values, names

    def _column_bounds(self, types: Indices, columns: Indices, values: Array, names: Indices) -> tuple[Array, Array]:
        words, n = self.words, len(self.columns)

        def of_type(*chosen: int) -> Mask:
            table = np.zeros(len(_BOUND_TYPES), bool)
            table[list(chosen)] = True
            return table[types]

        def last_line(sets: Mask) -> Indices:
            found = np.full(n, -1)
            np.maximum.at(found, columns[sets], np.flatnonzero(sets))
            return found

        # A later line overrides an earlier one, and line −1 is the default.
        lower_line, upper_line = last_line(~of_type(UP, UI, PL)), last_line(~of_type(LO, LI, MI))
        lower = np.append(np.where(of_type(FR, MI), -np.inf, values), 0.0)[lower_line]
        upper = np.append(np.where(of_type(FR, PL), np.inf, values + (types == BV)), np.inf)[upper_line]
        if (freed := (upper < 0) & (lower_line < 0)).any():
            lower[freed] = -np.inf
            self._warn_of(names[upper_line[freed]], NEGATIVE_UPPER)
        line = np.maximum(lower_line, upper_line)
        words.check_bounds(lower, upper, np.append(names, 0)[line])

        whole = of_type(BV, LI, UI)
        words.refuse(whole & (not self.relax), names, f"column {{}} has an integer bound, but {NO_INTEGERS}")
        if (binary := self.integer & (line < 0)).any():
            upper[binary] = 1.0
            self._warn_of(self.columns[binary], "is integer and has no bounds, so by convention it lies in [0, 1]")
        self.integer[columns[whole]] = True
        if self.integer.any():
            self._warn_of(self.columns[self.integer], "was relaxed from integer to continuous")
        return lower, upper

    def _warn_of(self, columns: Indices, what: str) -> None:
        self.warnings.append(self.words.about(columns, what))

    def _quadratic(self) -> sp.coo_array | None:
        """QUADOBJ lists one triangle of P, and QMATRIX both. Writers differ, so the entries decide."""
        words = self.words
        given = [name for name in self.sections if name in QUADRATIC]
        if not given:
            return None
        name, section = given[0], self.sections[given[0]]
        if len(given) > 1:
            raise words.error(self.sections[given[1]].title, f"the quadratic objective was given in {name} already")
        row = np.array(section.body[: len(section.body) - section.counts.sum()], np.int64)
        if name == "QSECTION" and (self._look_up(row, self.rows, "row") != self.objective).any():
            raise words.error(row[0], "quadratic constraints are not read from MPS; send them as a conic problem")
        form = "a column, and one or two pairs of a column and a value"
        firsts, counts = self._lines(name, 3, 5, form)
        words.refuse(counts == 4, firsts, f"a line of {name} must hold {form}")
        names, line = self._pairs(firsts + 1, counts - 1)
        i, j = self._find_or_add_columns(firsts, name)[line], self._find_or_add_columns(names, name)
        values = words.numbers(names + 1)
        if not values.any():
            return None
        n, off = len(self.columns), i != j
        self._refuse_repeat(i * n + j, names, "this entry is given a second time")
        has_mirrors = first_repeat(np.minimum(i, j) * n + np.maximum(i, j)) is not None
        if name != "QMATRIX" and not has_mirrors:
            return sp.coo_array((np.r_[values, values[off]], (np.r_[i, j[off]], np.r_[j, i[off]])), shape=(n, n))
        P = sp.csr_array((values, (i, j)), shape=(n, n))
        diagonal = P.diagonal()
        lopsided = is_lopsided(values - P[j, i], values, diagonal[i], diagonal[j], largest(values))
        words.refuse(lopsided, names, f"{name} lists both triangles, but this entry's mirror is missing or differs")
        if name == "QUADOBJ":
            self.warnings.append(
                "QUADOBJ should list one triangle, but lists both. They agree, and were read as P whole."
            )
        return (P / 2 + P.T / 2).tocoo()
