"""MPS and QPS files, free and fixed."""

import re
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Indices, Mask, largest
from solvers.errors import InputError, TooLargeError
from solvers.formats.mps_layout import (
    NO_SECTION,
    Section,
    find_sections,
    in_fixed_fields,
    leave_name_blank,
    without_remarks,
)
from solvers.formats.quadratic import Products, with_products
from solvers.formats.reading import NEGATIVE_UPPER, NO_INTEGERS, Reading, ReadProblem, first_repeat, unlimited
from solvers.formats.words import Words
from solvers.problems.build import make_problem
from solvers.problems.kinds import LinearProblem, Problem
from solvers.problems.matrices import is_lopsided

_ROW_TYPES = ("N", "L", "G", "E")
N, L, G, E = range(4)
_BOUND_TYPES = ("UP", "LO", "FX", "UI", "LI", "SC", "FR", "MI", "PL", "BV")
UP, LO, FX, UI, LI, SC, FR, MI, PL, BV = range(10)  # those before FR have a value
_SENSES = ("MIN", "MINIMIZE", "MINIMISE", "MAX", "MAXIMIZE", "MAXIMISE")
_PULP_MAXIMISES = re.compile(rb"\s*\*SENSE:Maximize", re.IGNORECASE)
_DROPS_THE_SENSE = {
    "GLPK": re.compile(rb"\s*\* Problem:.*\s+\* Class:"),
    "COIN-OR, as under python-mip,": re.compile(rb"\s*NAME.*\s+ROWS\s+N\s+OBJROW\s"),
}
_SPACES = "a name may hold a space only where the file keeps to the fixed columns"

_Entries: TypeAlias = tuple[Indices, Indices, Array]
"""Of a symmetric matrix. Repeated ones add up."""


def read_mps(text: bytes, reading: Reading) -> ReadProblem:
    words = without_remarks(Words.split(text))
    reader = _Reader(words, reading)
    try:
        return reader.read()
    except TooLargeError:
        raise
    except InputError as free_error:
        # A name with a space puts a word too many on its line, so only then do the fixed columns matter.
        fixed = in_fixed_fields(words)
        if fixed is None:
            raise
        try:
            return _Reader(fixed, reading).read()
        except InputError as fixed_error:
            raise max(free_error, fixed_error, key=_line_number) from None


def _inherited(values: Any, is_named: Mask) -> Any:
    """A line that leaves its name blank goes on with the one before."""
    return values if is_named.all() else values[np.maximum.accumulate(np.where(is_named, np.arange(len(values)), 0))]


def _line_number(error: InputError) -> int:
    return int(error.where.removeprefix("line ")) if error.where.startswith("line ") else 0


class _Reader:
    """`rows` and `columns` hold the word that first names each. Rows are numbered with the N rows among them."""

    columns: Indices
    integer: Mask

    def __init__(self, words: Words, reading: Reading) -> None:
        self.words, (self.sections, self.quadratic) = words, find_sections(words)
        self.relax, self.limits, self.sense = reading.relax, reading.limits, reading.sense
        self.warnings: list[str] = []

    def read(self) -> ReadProblem:
        sense = self._sense()
        self._read_rows()
        c, A = self._read_columns()
        row_lower, row_upper, offset = self._row_bounds()
        bounds, (P, curved) = self._bound_lines(), self._quadratic()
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
            fields |= {"kind": "qp", "P": sp.coo_array((P[2], P[:2]), shape=(n, n))}
        return ReadProblem(self._with_products(make_problem(fields, self.limits), curved), tuple(self.warnings))

    def _lines(self, name: str, fewest: int, most: int, form: str) -> tuple[Indices, Indices]:
        _, _, firsts, counts = self.sections.get(name, NO_SECTION)
        self.words.refuse(counts < fewest, firsts, f"a line of {name} must hold {form}")
        self.words.refuse(counts > most, firsts, f"a line of {name} must hold {form}; {_SPACES}")
        return firsts, counts

    def _look_up(self, names: Indices, among: Indices, what: str) -> Indices:
        found = self.words.find(names, among)
        if len(unknown := names[found < 0]):
            is_split = np.isnan(self.words.values(unknown[:1] + 1))[0] and unknown[0] + 1 not in self.words.firsts
            raise self.words.error(
                unknown[0], f"{what} {{}} is not in the {what.upper()}S section" + f"; {_SPACES}" * int(is_split)
            )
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
        for writer, heading in _DROPS_THE_SENSE.items():
            if not self.sense and heading.match(self.words.text, 0, 10_000):
                self.warnings.append(
                    f"{writer} writes no sense into MPS, so the objective was minimised. To maximise it, say sense=max."
                )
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
        firsts, counts, integer = self._without_markers(*self._lines("COLUMNS", 2, 5, form))
        is_named = counts % 2 == 1
        unnamed = firsts[~is_named]
        wrong = ~leave_name_blank(words, unnamed) | (unnamed == firsts[:1].sum())
        words.refuse(wrong, unnamed, f"a line of COLUMNS must hold {form}; {_SPACES}")
        first_line = words.first_places(_inherited(firsts, is_named))
        is_new = first_line == np.arange(len(firsts))
        self.columns, self.integer = firsts[is_new], integer[is_new]
        n = len(self.columns)
        self.limits.check_dimension(n, words.line(title))

        names, line = self._pairs(firsts + is_named, counts - is_named)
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
        marks = firsts + counts % 2  # the marker's own name may be blank
        is_marker = words.keywords(marks, ("'MARKER'", '"MARKER"')) >= 0
        if not is_marker.any():
            return firsts, counts, is_marker
        kinds = marks[is_marker] + 1
        opens = words.keywords(kinds, ("'INTEND'", "'INTORG'", '"INTEND"', '"INTORG"'))
        words.refuse(opens < 0, kinds, "the marker {} is not supported")
        integer = np.r_[False, opens % 2 == 1][np.cumsum(is_marker)] & ~is_marker
        words.refuse(integer & (not self.relax), firsts, f"column {{}} is marked as integer, but {NO_INTEGERS}")
        return firsts[~is_marker], counts[~is_marker], integer[~is_marker]

    def _in_first_set(self, section: str, set_names: Indices, named: Mask) -> Mask:
        """A file may hold several sets of right sides, ranges or bounds, of which the first counts."""
        kept, given = np.ones(len(named), bool), set_names[named]
        kept[named] = self.words.find(given, given[:1]) == 0
        kept = _inherited(kept, named)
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

    def _quadratic(self) -> tuple[_Entries | None, list[tuple[int, Section, _Entries]]]:
        """The objective's P, and each constraint's row, section and Q. A row has xᵀQx, and the objective ½xᵀPx."""
        words, named = self.words, [section for name, section in self.quadratic if name in ("QSECTION", "QCMATRIX")]
        titles = np.array([section.title for section in named if len(section.body) > section.counts.sum()], np.int64)
        row_of = dict(zip(titles.tolist(), self._look_up(titles + 1, self.rows, "row").tolist(), strict=True))
        # One look-up for all sections, since each takes as long as there are columns.
        lines = [self._entry_words(name, section) for name, section in self.quadratic]
        names = np.concatenate([np.zeros(0, np.int64), *(each for pair in lines for each in pair)])
        columns = self._find_or_add_columns(names, self.quadratic[0][0] if lines else "")
        found = iter(np.split(columns, np.cumsum([len(each) for pair in lines for each in pair])))
        P, curved = None, []
        seen: dict[int | None, int] = {}
        for (name, section), (_, seconds) in zip(self.quadratic, lines, strict=True):
            if name == "QCMATRIX" and section.title not in row_of:
                raise words.error(section.title, "{} must be followed by the name of its row")
            row = row_of.get(section.title, self.objective)
            if (first := seen.setdefault(row, section.title)) != section.title:
                raise words.error(
                    section.title, f"this row's quadratic terms were given on {words.line(first)} already"
                )
            i, j, values = self._symmetric(name, next(found), next(found), seconds)
            if row == self.objective:
                P = i, j, values * (1 + (name == "QCMATRIX"))
            elif self.row_types[row] != N:
                curved.append((row, section, (i, j, values / (1 + (name == "QSECTION")))))
        return P if P and P[2].any() else None, curved

    def _entry_words(self, name: str, section: Section) -> tuple[Indices, Indices]:
        """The two words that name each entry's columns."""
        form = "a column, and one or two pairs of a column and a value"
        self.words.refuse(
            (section.counts != 3) & (section.counts != 5), section.firsts, f"a line of {name} must hold {form}"
        )
        seconds, line = self._pairs(section.firsts + 1, section.counts - 1)
        return section.firsts[line], seconds

    def _symmetric(self, name: str, i: Indices, j: Indices, names: Indices) -> _Entries:
        """QUADOBJ lists one triangle, and QMATRIX and QCMATRIX both. Writers differ, so the entries decide."""
        words, n, off = self.words, len(self.columns), i != j
        values, keys = words.numbers(names + 1), i * n + j
        self._refuse_repeat(keys, names, "this entry is given a second time")
        has_mirrors = first_repeat(np.minimum(i, j) * n + np.maximum(i, j)) is not None
        if not len(keys) or (not name.endswith("MATRIX") and not has_mirrors):
            return np.r_[i, j[off]], np.r_[j, i[off]], np.r_[values, values[off]]
        by_key = np.argsort(keys)

        def entries(wanted: Indices) -> Array:
            places = by_key.take(keys.searchsorted(wanted, sorter=by_key), mode="clip")
            return np.where(keys[places] == wanted, values[places], 0.0)

        mirrors = entries(j * n + i)
        lopsided = is_lopsided(values - mirrors, values, entries(i * n + i), entries(j * n + j), largest(values))
        words.refuse(lopsided, names, f"{name} lists both triangles, but this entry's mirror is missing or differs")
        if name == "QUADOBJ":
            self.warnings.append(
                "QUADOBJ should list one triangle, but lists both. They agree, and were read as P whole."
            )
        return np.r_[i, j], np.r_[j, i], np.r_[values, values] / 2

    def _with_products(self, problem: Problem, curved: list[tuple[int, Section, _Entries]]) -> Problem:
        if not curved:
            return problem
        assert isinstance(problem, LinearProblem)
        rows, sections, entries = zip(*curved, strict=True)
        which = np.repeat(np.arange(len(rows)), [len(values) for _, _, values in entries])
        places = (np.cumsum(self.row_types != N) - 1)[np.array(rows)[which]]
        products = Products(places, *map(np.concatenate, zip(*entries, strict=True)))
        return with_products(problem, products, lambda k: self.words.line(sections[which[k]].title), self.limits)
