"""A text split into lines of words, on which readers work a whole section at a time."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numba import njit

from solvers.arrays import Array, Indices, Mask
from solvers.errors import InputError
from solvers.formats.numerals import CR, LF, LOWER_CASE, SPACE, Bytes, parse_words
from solvers.formats.reading import decoded, decoded_names, line_at
from solvers.problems.values import quoted

_LETTER, _STAR, _REMARK, _GAP, _LINE_END = range(5)
_HASH_FACTOR = np.uint64(secrets.randbits(64) | 1)  # secret, so that no file can be made of colliding names


@dataclass(frozen=True, eq=False)
class Words:
    """Word k is `text[starts[k]:ends[k]]`. Line i has the words from `firsts[i]` to `firsts[i + 1]`.

    Blank lines and comments are left out. The methods take arrays of word numbers.
    """

    text: bytes
    starts: Indices
    ends: Indices
    firsts: Indices

    @classmethod
    def split(cls, text: bytes, *, punctuation: bytes = b"", remarks: bytes = b"") -> Self:
        """`punctuation` parts words as spaces do. A line that opens with one of `remarks` is a comment.

        So is one that opens with a star, unless the star is indented and begins a name.
        """
        classes = np.full(256, _LETTER, np.uint8)
        classes[: SPACE + 1] = classes[list(punctuation)] = _GAP
        classes[ord("*")] = _STAR
        classes[list(remarks)] = _REMARK
        classes[[LF, CR]] = _LINE_END
        return cls(text, *_split(np.frombuffer(text, np.uint8), classes))

    @property
    def codes(self) -> Bytes:
        return np.frombuffer(self.text, np.uint8)

    @property
    def counts(self) -> Indices:
        """The number of words on each line."""
        return self.firsts[1:] - self.firsts[:-1]

    def keeping(self, kept: Mask, ends: Indices | None = None) -> Self:
        """Some of the words, among them each line's first, perhaps with new ends."""
        firsts = np.r_[0, np.cumsum(kept)][self.firsts]
        return replace(self, starts=self.starts[kept], ends=self.ends[kept] if ends is None else ends, firsts=firsts)

    def line(self, word: int) -> str:
        return line_at(self.text, int(self.starts[word]))

    def shown(self, word: int) -> str:
        """A word, for a message."""
        return quoted(decoded(self.text[self.starts[word] : self.ends[word]][:200]))

    def error(self, word: int, reason: str) -> InputError:
        """`{}` in the reason stands for the word."""
        return InputError(self.line(word), reason.replace("{}", self.shown(word), 1))

    def refuse(self, wrong: Mask, words: Indices, reason: str) -> None:
        if wrong.any():
            raise self.error(words[wrong.argmax()], reason)

    def about(self, columns: Indices, what: str) -> str:
        """A warning that names the first of some columns, and counts the others."""
        others = f" The same goes for {len(columns) - 1:,} more." if len(columns) > 1 else ""
        return f"Column {self.shown(columns[0])} ({self.line(columns[0])}) {what}.{others}"

    def check_bounds(self, lower: Array, upper: Array, columns: Indices) -> None:
        if (wrong := (lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
            k = wrong.argmax()
            raise self.error(columns[k], f"no value of {{}} lies between its bounds, {lower[k]} and {upper[k]}")

    def values(self, words: Indices) -> Array:
        """NaN for a word that is not a number."""
        return parse_words(self.codes, self.starts, self.ends, words)

    def numbers(self, words: Indices, *, infinite: bool = False) -> Array:
        values = self.values(words)
        if not np.isfinite(values).all():
            self.refuse(np.isnan(values), words, "{} stands where a number should be")
            self.refuse(np.isinf(values) & (not infinite), words, "{} is infinite, and a finite number is needed here")
        return values

    def keywords(self, words: Indices, choices: Sequence[str]) -> Indices:
        """Each word's place in `choices`, in either case, or −1."""
        spelt = np.array(choices, "S")
        table = spelt.view(np.uint8).reshape(len(choices), -1)
        return _keywords(self.codes, self.starts, self.ends, words, table, np.array([len(word) for word in choices]))

    def find(self, words: Indices, among: Indices) -> Indices:
        """For each word, the first place in `among` that has the same spelling, or −1."""
        if not len(words):
            return words
        both = np.concatenate([among, words])
        return _find(self.codes, self.starts, self.ends, both, len(among), _HASH_FACTOR)[len(among) :]

    def first_places(self, words: Indices) -> Indices:
        """For each word, the first place among them that has the same spelling."""
        return _find(self.codes, self.starts, self.ends, words, len(words), _HASH_FACTOR)

    def names(self, words: Indices, warnings: list[str]) -> list[str]:
        return decoded_names(_joined(self.codes, self.starts, self.ends, words).tobytes(), warnings)[:-1]


@njit(cache=True, nogil=True)
def _opens_comment(text: Bytes, classes: Bytes, at: int) -> bool:
    return at in (0, len(text) - 1) or classes[text[at - 1]] == _LINE_END or classes[text[at + 1]] != _LETTER


@njit(cache=True, nogil=True)
def _split(text: Bytes, classes: Bytes) -> tuple[Indices, Indices, Indices]:
    size = len(text)
    most = size // 2 + 2  # memory that is never written costs nothing
    starts, ends, firsts = np.empty(most, np.int32), np.empty(most, np.int32), np.empty(most, np.int64)
    at = words = lines = 0
    new_line = True
    while at < size:
        kind = classes[text[at]]
        if kind >= _GAP:
            new_line = new_line or kind == _LINE_END
            at += 1
        elif new_line and (kind == _REMARK or (kind == _STAR and _opens_comment(text, classes, at))):
            while at < size and classes[text[at]] != _LINE_END:
                at += 1
        else:
            if new_line:
                firsts[lines] = words
                lines += 1
                new_line = False
            starts[words] = at
            while at < size and classes[text[at]] < _GAP:
                at += 1
            ends[words] = at
            words += 1
    firsts[lines] = words
    return starts[:words], ends[:words], firsts[: lines + 1]


@njit(cache=True, nogil=True)
def _keywords(text: Bytes, starts: Indices, ends: Indices, words: Indices, table: Bytes, sizes: Indices) -> Indices:
    found = np.full(len(words), -1, np.int8)
    for k, word in enumerate(words):
        start, size = starts[word], ends[word] - starts[word]
        for choice in range(len(sizes)):
            if size == sizes[choice]:
                at = 0
                while at < size and (text[start + at] | LOWER_CASE) == (table[choice, at] | LOWER_CASE):
                    at += 1
                if at == size:
                    found[k] = choice
    return found


@njit(cache=True, nogil=True)
def _find(text: Bytes, starts: Indices, ends: Indices, words: Indices, known: int, factor: np.uint64) -> Indices:
    """Look each word up in a hash table, and enter the first `known` of them if they are new."""
    hashes = np.empty(len(words), np.uint32)
    for k, word in enumerate(words):
        code = factor
        for at in range(starts[word], ends[word]):
            code = (code ^ (code >> np.uint64(29)) ^ np.uint64(text[at])) * factor
        hashes[k] = ((code ^ (code >> np.uint64(29))) * factor) >> np.uint64(33)
    slots = 2
    while slots < 2 * known:
        slots *= 2
    # A slot holds a word's hash and its span too, so that a probe seldom waits for other memory.
    table = np.full((slots, 4), -1, np.int32)
    found = np.empty(len(words), np.int64)
    for k, word in enumerate(words):
        start, size, slot = starts[word], ends[word] - starts[word], hashes[k] & (slots - 1)
        while table[slot, 0] >= 0:
            if table[slot, 1] == hashes[k] and table[slot, 3] == size:
                at = 0
                while at < size and text[start + at] == text[table[slot, 2] + at]:
                    at += 1
                if at == size:
                    break
            slot = (slot + 1) & (slots - 1)
        if k < known and table[slot, 0] < 0:
            table[slot, 0], table[slot, 1], table[slot, 2], table[slot, 3] = k, hashes[k], start, size
        found[k] = table[slot, 0]
    return found


@njit(cache=True, nogil=True)
def _joined(text: Bytes, starts: Indices, ends: Indices, words: Indices) -> Bytes:
    size = 0
    for word in words:
        size += ends[word] - starts[word] + 1
    joined = np.empty(size, np.uint8)
    size = 0
    for word in words:
        for at in range(starts[word], ends[word]):
            joined[size] = text[at]
            size += 1
        joined[size] = LF
        size += 1
    return joined
