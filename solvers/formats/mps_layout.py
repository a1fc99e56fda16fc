"""Find the sections of an MPS file and the fields of its lines, in the free and the fixed layout."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Mask
from solvers.errors import InputError
from solvers.formats.numerals import CR, LF, SPACE
from solvers.formats.reading import last_line
from solvers.formats.words import Words

_READ = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA")
QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX")
_REFUSED = {
    "CSECTION": "cones are not read from MPS; send them as a conic problem",
    "SOS": "special ordered sets are not convex, and not supported",
    "SETS": "special ordered sets are not convex, and not supported",
    "INDICATORS": "indicator constraints are not convex, and not supported",
}
_TITLES = (*_READ, *QUADRATIC, *_REFUSED)
_PREAMBLE = 4  # so many titles, from the first, have free text after them and come before ROWS

_FIELD_STARTS = np.array([1, 4, 14, 24, 39, 49])
_FIELD_ENDS = np.array([3, 12, 22, 36, 47, 61])


class Section(NamedTuple):
    """`body` is the range of all the words after the title; `firsts` and `counts` describe the lines below it."""

    title: int
    body: range
    firsts: Indices
    counts: Indices


NO_SECTION = Section(0, range(0), np.zeros(0, np.int64), np.zeros(0, np.int64))


def find_sections(words: Words) -> tuple[dict[str, Section], list[tuple[str, Section]]]:
    """Those that come once, by name, and the quadratic ones, of which each row may have one."""
    quadratic = []
    firsts, counts = words.firsts, words.counts
    lines, titles = _title_lines(words)
    sections: dict[str, Section] = {}
    if len(counts) and (not len(lines) or lines[0] > 0):
        raise words.error(0, "an MPS file starts with NAME or ROWS, not {}")
    for k, line in enumerate(lines):
        name, title = _TITLES[titles[k]], int(firsts[line])
        if name in _REFUSED:
            raise words.error(title, _REFUSED[name])
        if name in sections:
            raise words.error(title, f"a second {name} section; the first is on {words.line(sections[name].title)}")
        end = lines[k + 1] if k + 1 < len(lines) else len(counts)
        section = Section(title, range(title + 1, firsts[end]), firsts[line + 1 : end], counts[line + 1 : end])
        if name in QUADRATIC:
            quadratic.append((name, section))
        else:
            sections[name] = section
        if name == "ENDATA":
            # CPLEX once wrote the quadratic part as a second file, after the first one's end.
            if (later := np.isin(titles[k:], [_TITLES.index(name) for name in QUADRATIC])).any():
                raise words.error(firsts[lines[k + later.argmax()]], "{} comes after ENDATA; move it above")
            break
        if name not in _TITLES[:_PREAMBLE]:
            words.refuse(section.counts == 1, section.firsts, "{} is neither a section nor a whole line")
    if "ENDATA" not in sections:
        raise InputError(last_line(words.text), "the file ends with no ENDATA; was it cut short?")
    for name in ("ROWS", "COLUMNS"):
        if name not in sections:
            raise words.error(sections["ENDATA"].title, f"the file has no {name} section")
    return sections, quadratic


def _title_lines(words: Words) -> tuple[Indices, Indices]:
    """Indentation cannot be relied on, and RHS is a common name, so a title is known by standing (nearly) alone."""
    firsts, counts = words.firsts[:-1], words.counts
    short = counts <= 2
    short[:10] = True
    lines = np.flatnonzero(short)
    titles = words.keywords(firsts[lines], _TITLES)
    lines, titles = lines[titles >= 0], titles[titles >= 0]
    starts = words.starts[firsts[lines]]
    at_margin = (starts == 0) | np.isin(words.codes[starts - 1], (LF, CR))
    in_preamble = (titles < _PREAMBLE) & (np.cumsum(titles == _TITLES.index("ROWS")) == 0)
    kept = (counts[lines] == 1) | (at_margin & (counts[lines] == 2)) | in_preamble
    return lines[kept], titles[kept]


def without_remarks(words: Words) -> Words:
    """From a line's third word on, `$` opens a comment, unless the file has names that start with it."""
    if b"$" not in words.text:
        return words
    dollars = words.codes[words.starts] == ord("$")
    line_first = np.repeat(words.firsts[:-1], words.counts)
    if (np.flatnonzero(dollars) - line_first[dollars] < 2).any():
        return words
    seen = np.cumsum(dollars)
    return words.keeping(seen == seen[line_first])


def leave_name_blank(words: Words, firsts: Indices) -> Mask:
    """Whether each of these lines starts in the third field of the fixed layout."""
    indent = words.starts[firsts, None] - np.arange(1, _FIELD_STARTS[2] + 1)
    return ((words.codes[np.maximum(indent, 0)] == SPACE) & (indent >= 0)).all(axis=1)


def in_fixed_fields(words: Words) -> Words | None:
    """The words, joined where they share a field of the fixed layout. None if that joins none, or does not fit."""
    codes, counts = words.codes, words.counts
    line_starts = np.r_[0, np.flatnonzero((codes == LF) | (codes == CR)) + 1]
    margins = line_starts[np.searchsorted(line_starts, words.starts[words.firsts[:-1]], "right") - 1]
    indented = np.repeat(codes[margins] == SPACE, counts)
    margin = np.repeat(margins.astype(np.int32), counts)
    field = np.searchsorted(_FIELD_STARTS, words.starts - margin, "right") - 1
    joins = indented[1:] & (field[1:] == field[:-1]) & (margin[1:] == margin[:-1])
    if not joins.any() or (words.ends[1:] - margin[1:] > _FIELD_ENDS[field[1:]])[joins].any():
        return None
    return words.keeping(np.r_[True, ~joins], words.ends[np.r_[~joins, True]])
