"""Compiled loops over the LP format: its tokens, and the grammar of its expressions, constraints and bounds.

A loop that meets a token that it cannot use returns −1 minus that token's number, and the reader words the fault.
"""

import numpy as np
from numba import njit

from solvers.arrays import Array, Indices
from solvers.formats.numerals import CR, LF, LOWER_CASE, LOWER_E, NINE, POINT, SPACE, ZERO, Bytes

NAME, NUMBER, LABEL, PLUS, MINUS, AT_MOST, AT_LEAST, EQUAL, OPEN, CLOSE, TIMES, POWER, SLASH, COLON, TITLE = range(15)
FREE, _GAP, _COMMENT = range(15, 18)

CLASSES = np.full(256, NAME, np.uint8)
CLASSES[: SPACE + 1] = _GAP
CLASSES[list(b"+-<>=[]*^:\\")] = PLUS, MINUS, AT_MOST, AT_LEAST, EQUAL, OPEN, CLOSE, TIMES, POWER, COLON, _COMMENT
_ROUND_OPEN, _ROUND_CLOSE, _SLASH = b"()/"


@njit(cache=True, nogil=True, inline="always")
def _is_digit(text: Bytes, at: int) -> bool:
    return at < len(text) and ZERO <= text[at] <= NINE


@njit(cache=True, nogil=True, inline="always")
def _number_end(text: Bytes, classes: Bytes, at: int) -> int:
    while _is_digit(text, at) or (at < len(text) and text[at] == POINT):
        at += 1
    if at + 1 < len(text) and (text[at] | LOWER_CASE) == LOWER_E:
        digits = at + 1 + (PLUS <= classes[text[at + 1]] <= MINUS)
        while _is_digit(text, digits):
            at = digits = digits + 1
    return at


@njit(cache=True, nogil=True, inline="always")
def _name_end(text: Bytes, classes: Bytes, at: int) -> int:
    """Within its own brackets a name may hold signs and the like, as x[1,-2] does."""
    depth = 0
    while at < len(text):
        kind = classes[text[at]]
        if kind == OPEN or text[at] == _ROUND_OPEN:
            depth += 1
        elif depth and (kind == CLOSE or text[at] == _ROUND_CLOSE):
            depth -= 1
        elif kind >= _GAP or (kind != NAME and not depth):
            break
        at += 1
    return at


@njit(cache=True, nogil=True, inline="always")
def _label_end(text: Bytes, classes: Bytes, at: int) -> int:
    """Where a word ends in a colon, or else 0. Such a word is a label, even if it looks like a number or a sum."""
    while at < len(text) and classes[text[at]] < _GAP and not AT_MOST <= classes[text[at]] <= EQUAL:
        if classes[text[at]] == COLON and (at + 1 == len(text) or classes[text[at + 1]] == _GAP):
            return at
        at += 1
    return 0


@njit(cache=True, nogil=True)
def split(text: Bytes, classes: Bytes) -> tuple[Indices, Indices, Indices, Bytes]:
    """Each token's start, end and kind, and each line's first token. A run of signs is one token, and so is <=."""
    size = len(text)  # memory that is never written costs nothing
    starts, ends, kinds = np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size + 1, np.uint8)
    firsts = np.empty(size // 2 + 2, np.int64)
    at = count = lines = 0
    new_line, before = True, TITLE
    while at < size:
        start, kind = at, classes[text[at]] + 0
        if kind == _GAP:
            new_line = new_line or text[at] == LF or text[at] == CR
            at += 1
            continue
        if kind == _COMMENT:
            while at < size and text[at] != LF and text[at] != CR:
                at += 1
            continue
        label_end = _label_end(text, classes, at) if new_line and kind == NAME else 0
        if label_end:
            at = label_end
        elif kind != NAME:
            at += 1
        elif _is_digit(text, at) or (text[at] == POINT and _is_digit(text, at + 1)):
            kind, at = NUMBER, _number_end(text, classes, at)
        elif text[at] == _SLASH and before == CLOSE:
            kind, at = SLASH, at + 1
        else:
            at = _name_end(text, classes, at)

        if kind == COLON and before == NAME:
            kinds[count - 1] = before = LABEL
        elif PLUS <= kind <= MINUS and PLUS <= before <= MINUS:
            kinds[count - 1] = before = PLUS if kind == before else MINUS
        elif min(kind, before) >= AT_MOST and max(kind, before) == EQUAL and ends[count - 1] == start:
            kinds[count - 1] = before = min(kind, before)
            ends[count - 1] = at
        else:
            if new_line:
                firsts[lines] = count
                lines += 1
            starts[count], ends[count], kinds[count] = start, at, kind
            count += 1
            new_line, before = False, kind
    firsts[lines], kinds[count] = count, TITLE
    return starts[:count], ends[:count], firsts[: lines + 1], kinds[: count + 1]


@njit(cache=True, nogil=True, inline="always")
def _is_comparison(kind: int) -> bool:
    return AT_MOST <= kind <= EQUAL


@njit(cache=True, nogil=True, inline="always")
def _signed_number(kinds: Bytes, values: Array, at: int) -> tuple[int, float]:
    """The token after it, and its value, which is NaN if there is no number at `at`."""
    number = at + (PLUS <= kinds[at] <= MINUS)
    if kinds[number] != NUMBER:
        return number, np.nan
    return number + 1, -values[number] if kinds[at] == MINUS else values[number]


@njit(cache=True, nogil=True, error_model="numpy")
def expression(
    kinds: Bytes, values: Array, at: int, names: Indices, factors: Array, count: int, partners: Indices
) -> tuple[int, int, float]:
    """Add a sum's terms after the first `count`. Returns the token after it, the new count, and its constant.

    A product has its second name in `partners`, and is allowed, in square brackets, only if that array has room.
    """
    constant, group, group_sign, is_first = 0.0, -1, 1.0, True
    while True:
        if kinds[at] == CLOSE and group >= 0:
            divided = kinds[at + 1] == SLASH
            if divided and (kinds[at + 2] != NUMBER or not 0 < values[at + 2] < np.inf):
                return -1 - (at + 2), count, constant
            for k in range(group, count):
                factors[k] *= group_sign / values[at + 2] if divided else group_sign
            at, group, is_first = at + 1 + 2 * divided, -1, False
            continue
        is_signed = PLUS <= kinds[at] <= MINUS
        if not (is_signed or (is_first and (kinds[at] <= NUMBER or kinds[at] == OPEN))):
            return at if group < 0 else -1 - at, count, constant
        factor, is_first = -1.0 if kinds[at] == MINUS else 1.0, False
        at += is_signed
        if kinds[at] == OPEN and group < 0 and len(partners):
            at, group, group_sign, is_first = at + 1, count, factor, True
            continue
        has_number = kinds[at] == NUMBER and np.isfinite(values[at])
        if has_number:
            factor *= values[at]
            at += 2 if kinds[at + 1] == TIMES and kinds[at + 2] == NAME else 1
        if kinds[at] != NAME:
            if not has_number or group >= 0:
                return -1 - at, count, constant
            constant += factor
            continue
        names[count], factors[count] = at, factor
        at += 1
        if group >= 0:
            is_square = kinds[at] == POWER and kinds[at + 1] == NUMBER and values[at + 1] == 2
            if not (is_square or (kinds[at] == TIMES and kinds[at + 1] == NAME)):
                return -1 - at, count, constant
            partners[count] = at - 1 if is_square else at + 1
            at += 2
        count += 1


@njit(cache=True, nogil=True, inline="always")
def _narrow(sides: Array, row: int, comparison: int, value: float, is_left: bool) -> None:
    """Set the lower side, the upper one or both, from `expression comparison value` or its mirror image."""
    if comparison == EQUAL or (comparison == AT_LEAST) != is_left:
        sides[row, 0] = value
    if comparison == EQUAL or (comparison == AT_MOST) != is_left:
        sides[row, 1] = value


@njit(cache=True, nogil=True)
def constraints(
    kinds: Bytes,
    values: Array,
    opens_line: Bytes,
    at: int,
    terms: tuple[Indices, Array, Indices],
    rows: Indices,
    sides: Array,
) -> tuple[int, int]:
    """Fill in the terms, and for each row its first token, its end among the terms, its sides and its constant.

    Returns the token after the last row, and the number of rows.
    """
    names, factors, partners = terms
    row = count = 0
    while kinds[at] != TITLE:
        rows[row, 0], sides[row, 0], sides[row, 1] = at, -np.inf, np.inf
        at += kinds[at] == LABEL
        after, left = _signed_number(kinds, values, at)
        first = kinds[after] + 0
        # `0 <= 3` is a row with no terms, and `0 <= 3 x` one whose side comes first.
        beyond = _signed_number(kinds, values, after + 1) if _is_comparison(first) else (after, 0.0)
        has_left = not np.isnan(left) and (
            np.isnan(beyond[1]) or (kinds[beyond[0]] == NAME and not opens_line[beyond[0]])
        )
        has_left = has_left and _is_comparison(first)
        if has_left:
            _narrow(sides, row, first, left, True)
            at = after + 1
        at, count, sides[row, 2] = expression(kinds, values, at, names, factors, count, partners)
        if at < 0:
            return at, row
        if _is_comparison(kinds[at]):
            after, right = _signed_number(kinds, values, at + 1)
            if has_left and (kinds[at] != first or first == EQUAL):
                return -1 - at, row
            if np.isnan(right):
                return -1 - after, row
            _narrow(sides, row, kinds[at], right, False)
            at = after
        elif not has_left:
            return -1 - at, row
        if not (opens_line[at] or kinds[at] == LABEL):
            return -1 - at, row
        rows[row, 1] = count
        row += 1
    return at, row


@njit(cache=True, nogil=True)
def bounds(kinds: Bytes, values: Array, at: int, names: Indices, sides: Array) -> tuple[int, int]:
    """Fill in each bound's name, and its sides, with NaN for one that it does not set."""
    count = 0
    while kinds[at] != TITLE:
        sides[count, 0] = sides[count, 1] = np.nan
        first = TITLE
        if kinds[at] != NAME:
            at, left = _signed_number(kinds, values, at)
            if np.isnan(left) or not _is_comparison(kinds[at]):
                return -1 - at, count
            first = kinds[at] + 0
            _narrow(sides, count, first, left, True)
            at += 1
        if kinds[at] != NAME:
            return -1 - at, count
        names[count] = at
        at += 1
        if _is_comparison(kinds[at]) and (first == TITLE or kinds[at] == first != EQUAL):
            after, right = _signed_number(kinds, values, at + 1)
            if np.isnan(right):
                return -1 - after, count
            _narrow(sides, count, kinds[at], right, False)
            at = after
        elif first == TITLE and kinds[at] == FREE:
            sides[count, 0] = -np.inf  # COIN-OR writes `x <= 5` and then `x free`, and means both
            at += 1
        elif first == TITLE:
            return -1 - at, count
        count += 1
    return at, count
