"""Compiled loops that turn text into correctly rounded numbers.

They share a file because numba's cache does not notice a change in a function that another file calls.
"""

from typing import Any, TypeAlias

import numpy as np
from numba import njit, types
from numpy.typing import NDArray

from solvers.arrays import Array, Indices

Bytes: TypeAlias = NDArray[np.uint8]

TAB, LF, CR, SPACE, QUOTE, PERCENT, OPEN, CLOSE, PLUS, COMMA, MINUS, POINT, ZERO, NINE = b'\t\n\r "%()+,-.09'
LOWER_D, LOWER_E = b"de"
STAR, APOSTROPHE, EQUALS = b"*'="
LOWER_CASE = 0x20

# What stands for a CSV cell that holds no number; an empty one is NaN.
TEXT, NOT_AVAILABLE = np.inf, -np.inf

# The columns of the table that describes a CSV file's rows.
START, END, FIRST_CELL, WIDTH, INDENT, NUMBERS, TEXTS, CELLS = range(8)

_POWERS_OF_TEN = np.array([float(10**k) for k in range(23)])
_DECISIVE_DIGITS = 780  # no double, nor a midpoint of two, has more significant digits
_INFINITY = np.frombuffer(b" inf infinity ", np.uint8)
_PLACEHOLDERS = np.frombuffer(b" na nan n/a n.a. #n/a <na> null none . ", np.uint8)
_strtod: Any = types.ExternalFunction("strtod", types.float64(types.uintp, types.uintp))


@njit(cache=True, nogil=True)
def _is_one_of(text: Bytes, start: int, end: int, choices: Bytes) -> bool:
    """In either case. `choices` has a space on each side of each word."""
    for at in range(len(choices) - (end - start) - 1):
        if choices[at] == SPACE and choices[at + 1 + end - start] == SPACE:
            k = start
            while k < end and text[k] > SPACE and (text[k] | LOWER_CASE) == choices[at + 1 + k - start]:
                k += 1
            if k == end:
                return True
    return False


@njit(cache=True, nogil=True)
def _round_slowly(text: Bytes, start: int, end: int, exponent: int, scratch: Bytes) -> float:
    """The digits in text[start:end] times 10^exponent, by the C library. With no decimal mark, no locale matters."""
    size, dropped = 0, False
    for at in range(start, end):
        if not ZERO <= text[at] <= NINE or (size == 0 and text[at] == ZERO):
            continue
        if size < _DECISIVE_DIGITS:
            scratch[size] = text[at]
            size += 1
        else:
            dropped = dropped or text[at] != ZERO
            exponent += 1
    if size == 0:
        return 0.0
    if dropped:
        scratch[size - 1] = ZERO + 1
    scratch[size], scratch[size + 1] = LOWER_E, MINUS if exponent < 0 else PLUS
    remaining = min(abs(exponent), 9999)
    for k in range(5, 1, -1):
        scratch[size + k] = ZERO + remaining % 10
        remaining //= 10
    scratch[size + 6] = 0
    return _strtod(scratch.ctypes.data, np.uintp(0))


@njit(cache=True, nogil=True, inline="always")
def _number(text: Bytes, at: int, end: int, mark: int, exponent: int, scratch: Bytes) -> float:
    """text[at:end] times 10^exponent, or NaN. `mark` may stand for the decimal point."""
    sign = 1.0
    if at < end and (text[at] == MINUS or text[at] == PLUS):
        sign = -1.0 if text[at] == MINUS else 1.0
        at += 1
    elif at + 2 < end and text[at] == 0xE2 and text[at + 1] == 0x88 and text[at + 2] == 0x92:  # U+2212
        sign = -1.0
        at += 3
    start, point, mantissa = at, -1, 0
    while at < end:
        if ZERO <= text[at] <= NINE:
            mantissa = min(10 * mantissa + (text[at] - ZERO), 2**53)
        elif point < 0 and (text[at] == POINT or (text[at] == mark and at + 1 < end)):
            point = at
        else:
            break
        at += 1
    stop = at
    valid = stop - start > (point >= 0)
    if point >= 0:
        exponent -= stop - point - 1
    if at < end:
        valid = valid and LOWER_D <= (text[at] | LOWER_CASE) <= LOWER_E
        negative = at + 1 < end and text[at + 1] == MINUS
        at += 2 if negative or (at + 1 < end and text[at + 1] == PLUS) else 1
        valid, power = valid and at < end, 0
        while valid and at < end:
            valid = ZERO <= text[at] <= NINE
            power = min(10 * power + (text[at] - ZERO), 2**40)
            at += 1
        exponent += -power if negative else power
    if not valid:
        value = np.nan
    elif mantissa < 2**53 and abs(exponent) <= 22:  # both factors are exact, so there is one rounding (Clinger 1990)
        value = mantissa * _POWERS_OF_TEN[exponent] if exponent >= 0 else mantissa / _POWERS_OF_TEN[-exponent]
    else:
        value = _round_slowly(text, start, stop, exponent, scratch)
    return sign * value


@njit(cache=True, nogil=True, error_model="numpy")
def parse_words(text: Bytes, starts: Indices, ends: Indices, words: Indices) -> Array:
    """Each word's value, which may be infinite; NaN where it is not a number."""
    scratch = np.empty(_DECISIVE_DIGITS + 8, np.uint8)
    values = np.empty(len(words))
    for k, word in enumerate(words):
        start, end = starts[word] + 0, ends[word] + 0  # widened to 64 bits
        values[k] = _number(text, start, end, POINT, 0, scratch)
        if np.isnan(values[k]) and _is_one_of(text, start + (text[start] in (PLUS, MINUS)), end, _INFINITY):
            values[k] = -np.inf if text[start] == MINUS else np.inf
    return values


@njit(cache=True, nogil=True)
def _dash_size(text: Bytes, at: int, end: int) -> int:
    """The bytes that a minus sign, or a dash that is typed for one, takes at `at`; 0 if there is none."""
    if text[at] == MINUS or text[at] == 0x96 or text[at] == 0x97:  # the last two are Windows-1252's
        return 1
    if at + 2 >= end:
        return 0
    code = (text[at] << 16) | (text[at + 1] << 8) | text[at + 2]
    return 3 if 0xE28090 <= code <= 0xE28095 or code in (0xE28892, 0xEFB9A3, 0xEFBC8D) else 0


@njit(cache=True, nogil=True)
def _padding_size(text: Bytes, start: int, end: int) -> int:
    """The bytes at a cell's end that say nothing of its value: a space, a quote, or a mark of significance."""
    last = text[end - 1]
    if end - start > 2 and text[end - 3] == 0xE2 and text[end - 2] == 0x80:
        return 3 if last in (0x89, 0xA0, 0xA1, 0xAF) else 0  # thin spaces and daggers
    if last == 0xA0:  # no-break spaces, in both encodings
        return 2 if end - start > 1 and text[end - 2] == 0xC2 else 1
    return 1 if last <= SPACE or last == QUOTE or (last == STAR and end - start > 1) else 0


@njit(cache=True, nogil=True)
def _dressed_cell(text: Bytes, start: int, end: int, scratch: Bytes) -> float:
    """A cell that is no bare number. It may have padding, quotes, stars, a percent sign, or any form of minus."""
    exponent, sign = 0, 1.0
    while start < end:
        first, last = text[start], text[end - 1]
        padding, dash = _padding_size(text, start, end), _dash_size(text, start, end)
        if first <= SPACE or first in (QUOTE, 0xA0) or (first in (APOSTROPHE, EQUALS) and end - start > 1):
            start += 1
        elif end - start > 1 and first == 0xC2 and text[start + 1] == 0xA0:
            start += 2
        elif padding:
            end -= padding
        elif last == PERCENT and exponent == 0 and end - start > 1:
            exponent, end = -2, end - 1
        elif dash == end - start:
            return NOT_AVAILABLE
        elif sign < 0:
            break
        elif first == OPEN and last == CLOSE and end - start > 2:
            sign, start, end = -1.0, start + 1, end - 1
        elif dash:
            sign, start = -1.0, start + dash
        elif end - start > 3 and _dash_size(text, end - 3, end) == 3:
            sign, end = -1.0, end - 3
        elif last == MINUS:
            sign, end = -1.0, end - 1
        else:
            break
    if start == end:
        return np.nan
    value = _number(text, start, end, COMMA, exponent, scratch)
    if np.isfinite(value) and (sign > 0 or ZERO <= text[start] <= NINE or text[start] in (POINT, COMMA)):
        return sign * value
    return NOT_AVAILABLE if _is_one_of(text, start, end, _PLACEHOLDERS) else TEXT


@njit(cache=True, nogil=True, inline="always")
def _cell_at(text: Bytes, at: int, delimiter: int) -> tuple[int, int]:
    """Where the cell from `at` starts, past any spaces, and where it ends."""
    size = len(text)
    while at < size and text[at] == SPACE:
        at += 1
    start = at
    while at < size and text[at] == QUOTE:  # a doubled quote closes and opens again
        at += 1
        while at < size and text[at] != QUOTE:
            at += 1
        at = min(at + 1, size)
    while at < size and text[at] != delimiter and text[at] != LF and text[at] != CR:
        at += 1
    return start, at


@njit(cache=True, nogil=True)
def cell_spans(text: Bytes, at: int, delimiter: int, count: int) -> Indices:
    """The start and the end of a row's first cells."""
    spans = np.empty((count, 2), np.int64)
    for k in range(count):
        spans[k, 0], spans[k, 1] = _cell_at(text, min(at, len(text)), delimiter)
        at = spans[k, 1] + 1
    return spans


@njit(cache=True, nogil=True, error_model="numpy")
def parse_cells(text: Bytes, delimiter: int, most: int, cells: Array) -> Indices:
    """Fill `cells` row after row, leaving out empty rows and each row's empty end, and describe the rows.

    It stops at the first row that passes `most` cells or `most` rows. `cells` has room for every cell of the text.
    """
    scratch = np.empty(_DECISIVE_DIGITS + 8, np.uint8)
    rows = np.empty((min(most, len(text)) + 1, 8), np.int64)
    at = count = used = 0
    while at < len(text) and count <= most:
        row_start, column, width, indent, numbers, texts = at, 0, 0, 0, 0, 0
        while width <= most:
            start, at = _cell_at(text, at, delimiter)
            value = _number(text, start, at, COMMA, 0, scratch)
            if start < at and not np.isfinite(value):
                value = _dressed_cell(text, start, at, scratch)
            if column <= most:
                cells[used + column] = value
            if not np.isnan(value):
                indent = column if width == 0 else indent
                width = min(column, most) + 1
                numbers += np.isfinite(value)
                texts += value == TEXT
            column += 1
            at += 1
            if at > len(text) or text[at - 1] != delimiter:
                break
        if width:
            for k, fact in enumerate((row_start, at - 1, used, width, indent, numbers, texts, column)):
                rows[count, k] = fact
            count += 1
            used += width
        if width > most:
            break
    return rows[:count]
