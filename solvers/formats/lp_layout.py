"""Find the sections of an LP file."""

import re
from typing import NamedTuple, Self

import numpy as np

from solvers.arrays import Array, Indices, Mask
from solvers.errors import InputError
from solvers.formats import lp_tokens
from solvers.formats.lp_tokens import FREE, LABEL, MINUS, NAME, NUMBER, PLUS, TIMES, TITLE
from solvers.formats.numerals import CR, LF, Bytes
from solvers.formats.reading import last_line
from solvers.formats.words import Words

_SPELLINGS = {
    "min": "min minimize minimise minimum",
    "max": "max maximize maximise maximum",
    "constraints": "st s.t. st. s.t subject such",
    "bounds": "bounds bound",
    "integers": "general generals gen integer integers",
    "binaries": "binary binaries bin",
    "semi-continuous": "semi semis",
    "sos": "sos",
    "end": "end",
}
_SECTION_OF = {word: section for section, words in _SPELLINGS.items() for word in words.split()}
_KEYWORDS = tuple(_SECTION_OF)
_CONTINUED = {"subject": ("to",), "such": ("that",), "semi": ("-", "continuous")}
_LISTS = ("integers", "binaries", "semi-continuous")
_MOST_TITLES = 1000
_TYPOGRAPHY = {"\xa0": " ", "−": "-", "≤": "<=", "≥": ">="}
_OPENING_DASH = re.compile(r"(?<=[\s:<>=\[])–".encode())  # within a word, it is part of a name


class Tokens(NamedTuple):
    """`kinds`, `values` and `opens_line` have an entry for each of the words, and one for the file's end."""

    words: Words
    kinds: Bytes
    values: Array
    opens_line: Bytes

    @classmethod
    def of(cls, text: bytes) -> Self:
        text = text if text.isascii() else _retyped(text)
        starts, ends, firsts, kinds = lp_tokens.split(np.frombuffer(text, np.uint8), lp_tokens.CLASSES)
        words, opens_line = Words(text, starts, ends, firsts), np.zeros(len(kinds), np.uint8)
        opens_line[firsts] = True
        letters = words.codes[starts] | 0x20
        special = np.flatnonzero(((letters == ord("i")) | (letters == ord("f"))) & (kinds[:-1] == NAME))
        spelling = words.keywords(special, ("free", "inf", "infinity"))
        kinds[special[spelling > 0]] = NUMBER
        free = special[spelling == 0]
        kinds[free[(kinds[free - 1] == NAME) & (opens_line[free] == 0) & (opens_line[free + 1] == 1)]] = FREE
        numbers, values = np.flatnonzero(kinds == NUMBER), np.empty(len(kinds))
        values[numbers] = words.numbers(numbers, infinite=True)
        return cls(words, kinds, values, opens_line)


def _retyped(text: bytes) -> bytes:
    """What a word processor made of spaces and signs would otherwise become part of a name."""
    for printed, typed in _TYPOGRAPHY.items():
        text = text.replace(printed.encode(), typed.encode())
    return _OPENING_DASH.sub(b"-", text)


class Section(NamedTuple):
    name: str
    title: int
    body: range


def find_sections(tokens: Tokens) -> list[Section]:
    """From the objective to the last one before `End`. Their titles' kind becomes TITLE."""
    words, kinds = tokens.words, tokens.kinds
    titles = _titles(tokens)
    if not titles or titles[0][:2] not in (("min", 0), ("max", 0)):
        if not len(words.starts):
            raise InputError("line 1", "the file holds nothing but comments")
        raise words.error(0, "an LP file in CPLEX's format starts with Minimize or Maximize, not {}")
    names = [name for name, _, _ in titles]
    if "end" not in names:
        raise InputError(last_line(words.text), "the file ends with no End; was it cut short?")
    if (after := titles[names.index("end")][2]) < len(words.starts):
        raise words.error(after, "{} comes after End")
    for _, title, _ in titles:
        kinds[title] = TITLE
    stops = [title for _, title, _ in titles[1:]]
    return [Section(name, title, range(start, stop)) for (name, title, start), stop in zip(titles, stops, strict=False)]


def _titles(tokens: Tokens) -> list[tuple[str, int, int]]:
    """Each title's section, its token, and the token after it. A variable may be named like one, as `gen` often is."""
    words, kinds, opens_line = tokens.words, tokens.kinds, tokens.opens_line
    firsts = words.firsts[:-1][kinds[words.firsts[:-1]] == NAME]
    spellings = words.keywords(firsts, _KEYWORDS)
    candidates, spellings = firsts[spellings >= 0], spellings[spellings >= 0]
    stands_apart = (opens_line[candidates + 1] == 1) | np.isin(kinds[candidates + 1], (NAME, NUMBER, LABEL))
    may_start_sum = (candidates == 0) | (np.array(list(_SECTION_OF.values()))[spellings] == "constraints")
    is_term = np.isin(kinds[candidates - 1], (PLUS, MINUS, TIMES))
    kept = (stands_apart | may_start_sum | (spellings == _KEYWORDS.index("semi"))) & ~is_term
    candidates, spellings, stands_apart = candidates[kept], spellings[kept], stands_apart[kept]
    is_variable = _are_variables(tokens, candidates)
    is_indented = (words.starts[candidates] > 0) & ~np.isin(words.codes[words.starts[candidates] - 1], (LF, CR))
    kept = ~(is_variable & is_indented) | (candidates == 0)

    titles: list[tuple[str, int, int]] = []
    for k in np.flatnonzero(kept).tolist():
        word, token = _KEYWORDS[spellings[k]], int(candidates[k])
        name, after = _SECTION_OF[word], _past_title(words, word, token)
        current = titles[-1][0] if titles else None
        is_whole = stands_apart[k] or after > token + 1 or current in (None, "min", "max")
        if (name in ("min", "max") and current) or not is_whole or (word in ("subject", "such") and after == token + 1):
            continue
        if is_variable[k] and current in _LISTS and after < len(words.starts):
            raise words.error(token, "{} could be a variable or a section's title; indent it, or rename the variable")
        if len(titles) == _MOST_TITLES:
            raise words.error(token, "there are too many sections")
        titles.append((name, token, after))
    return titles


def _past_title(words: Words, word: str, token: int) -> int:
    rest = _CONTINUED.get(word, ())
    following = np.arange(token + 1, min(token + 1 + len(rest), len(words.starts)))
    is_continued = rest and words.keywords(following, rest).tolist() == list(range(len(rest)))
    return token + 1 + (len(rest) if is_continued else 0)


def _are_variables(tokens: Tokens, candidates: Indices) -> Mask:
    """Whether each one's spelling is also used, within a line, as a name."""
    words = tokens.words
    initials = np.zeros(256, bool)
    initials[words.codes[words.starts[candidates]]] = True
    alike = np.flatnonzero(initials[words.codes[words.starts]] & (tokens.kinds[:-1] == NAME))
    used = words.find(alike[tokens.opens_line[alike] == 0], candidates)
    return np.isin(words.first_places(candidates), used[used >= 0])
