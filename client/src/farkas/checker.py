"""Check a proof from Farkas in exact arithmetic, with nothing but Python:  python checker.py proof.json

The file has a `problem` (an lp, an sdp or an lmi), a `status` and a `proof`. Each problem is taken as a minimum.
A feasible point shows that the minimum is at most its objective, and a feasible point of the dual that it is at least
that one's. A ray is such a point for zero right sides or zero costs, which can be multiplied at will.
"""

import json
import math
import re
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from operator import mul
from typing import Any

FIELDS = {
    "lp": "kind sense c offset A row_lower row_upper lower upper row_names column_names",
    "sdp": "kind sense blocks C A b",
    "lmi": "kind blocks c F0 F",
}
ZERO = Fraction(0)
Entries = dict[tuple[int, int], Fraction]


class NotProvenError(ValueError):
    """The file does not prove what it says."""


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise NotProvenError(otherwise)


def number(given: Any) -> Fraction:
    """A number stands for its shortest decimal, so 0.1 is a tenth. A text is a fraction."""
    if isinstance(given, str) and re.fullmatch(r"-?[0-9]+(/0*[1-9][0-9]*)?", given):
        return Fraction(given)
    require(type(given) in (int, float) and abs(given) <= sys.float_info.max, f"{given!r:.40} is not a number")
    return Fraction(repr(float(given))) if given else ZERO


def listed(given: Any, size: int, name: str) -> list[Any]:
    require(isinstance(given, list) and len(given) == size, f"{name} must be a list of {size}")
    return given


def vector(given: Any, size: int, name: str) -> list[Fraction]:
    return [number(each) for each in listed(given, size, name)]


def height(matrix: Any) -> int:
    return matrix["shape"][0] if isinstance(matrix, dict) else len(matrix)


def entries(matrix: Any, m: int, n: int, name: str) -> Entries:
    """Of a list of rows, or of a sparse matrix, whose repeated entries add up."""
    if not isinstance(matrix, dict):
        rows = (vector(row, n, f"each row of {name}") for row in listed(matrix, m, name))
        return {(i, j): value for i, row in enumerate(rows) for j, value in enumerate(row) if value}
    require(matrix.keys() <= {"shape", "rows", "cols", "values", "symmetric"}, f"{name} has an unknown field")
    require(matrix["shape"] == [m, n] and (m == n or not matrix.get("symmetric")), f"{name} must be {m} by {n}")
    found: Entries = defaultdict(Fraction)
    for i, j, value in zip(matrix["rows"], matrix["cols"], matrix["values"], strict=True):
        require(
            type(i) is type(j) is int and 0 <= i < m and 0 <= j < n, f"{name} has an index outside it, or no integer"
        )
        for place in {(i, j), (j, i)} if matrix.get("symmetric") else {(i, j)}:
            found[place] += number(value)
    return {place: value for place, value in found.items() if value}


def dot(u: Iterable[Fraction], v: Iterable[Fraction]) -> Fraction:
    return sum((a * b for a, b in zip(u, v, strict=True) if a and b), ZERO)


def times(A: Entries, x: list[Fraction], size: int) -> list[Fraction]:
    unit = max((each.denominator for each in x), default=1)  # taking out a shared denominator only saves time
    x, total = [each * unit for each in x], [ZERO] * size
    for (i, j), value in A.items():
        total[i] += value * x[j]
    return [each / unit for each in total]


def linear(problem: Any, sign: int, is_primal: bool, point: Any, is_ray: bool) -> Fraction:
    """min cᵀx + offset, with bounds on Ax and on x. Any prices y give cᵀx = yᵀ(Ax) + (c − Aᵀy)ᵀx."""

    def bounds(name: str, size: int, default: int | None = None) -> list[Fraction | None]:
        given = problem.get(name, default)
        given = listed(given, size, name) if isinstance(given, list) else [given] * size
        return [None if each is None or abs(number(each)) >= 10**20 else number(each) for each in given]

    require(problem.get("lower", 0) is not None, "a bare null for lower could mean 0 or no bound")
    m, n = height(problem.get("A", [])), len(problem["c"])
    A, c = entries(problem.get("A", []), m, n, "A"), [sign * each for each in vector(problem["c"], n, "c")]
    lower, upper = bounds("row_lower", m) + bounds("lower", n, 0), bounds("row_upper", m) + bounds("upper", n)
    names = [f"row {i}" for i in range(m)] + [f"variable {j}" for j in range(n)]
    total = ZERO if is_ray else sign * number(problem.get("offset", 0))
    if is_primal:
        x = vector(point["x"], n, "x")
        for name, level, least, most in zip(names, times(A, x, m) + x, lower, upper, strict=True):
            require(least is None or level >= (0 if is_ray else least), f"{name} is below its lower bound")
            require(most is None or level <= (0 if is_ray else most), f"{name} is above its upper bound")
        return total + dot(c, x)
    y = [each if is_ray else sign * each for each in vector(point["y"], m, "y")]
    spent = times({(j, i): value for (i, j), value in A.items()}, y, n)
    prices = y + [(0 if is_ray else cost) - each for cost, each in zip(c, spent, strict=True)]
    for name, price, least, most in zip(names, prices, lower, upper, strict=True):
        bound = least if price > 0 else most if price < 0 else ZERO
        require(bound is not None, f"the price of {name} presses on a bound that it does not have")
        total += price * (bound or 0)
    return total


def semidefinite(problem: Any, sign: int, is_primal: bool, point: Any, is_ray: bool) -> Fraction:
    """min C•X, with Aᵢ•X = bᵢ and X ⪰ 0. If S = C − Σ yᵢAᵢ ⪰ 0, then C•X = bᵀy + S•X ≥ bᵀy."""
    n, given = height(problem["C"]), problem.get("A", [])
    sizes, b = problem.get("blocks") or [n], vector(problem.get("b", []), len(given), "the right side")
    require(all(type(size) is int for size in sizes) and sum(map(abs, sizes)) == n, f"blocks must add up to {n}")
    first: list[int] = []  # for each row, where its block starts; a diagonal block is so many of order 1
    for size in sizes:
        first += [len(first)] * size if size > 0 else range(len(first), len(first) - size)
    C, *A = matrices = [entries(each, n, n, f"matrix {k}") for k, each in enumerate([problem["C"], *given])]
    for k, matrix in enumerate(matrices):
        is_sound = all(first[i] == first[j] and matrix.get((j, i)) == value for (i, j), value in matrix.items())
        require(is_sound, f"matrix {k} must be symmetric, and 0 outside the blocks")
    M: Entries = defaultdict(Fraction)
    if is_primal:
        start = 0
        for size, block in zip(sizes, listed(point["X"], len(sizes), "the point's matrix"), strict=True):
            if size > 0:
                M |= {(start + i, start + j): value for (i, j), value in entries(block, size, size, "a block").items()}
            else:
                M |= {(i, i): value for i, value in enumerate(vector(block, -size, "a diagonal block"), start)}
            start += abs(size)
        objective, *products = (dot(each.values(), (M[place] for place in each)) for each in matrices)
        for k, (product, side) in enumerate(zip(products, b, strict=True)):
            require(product == (0 if is_ray else side), f"equation {k} does not hold")
    else:
        y = [each if is_ray else sign * each for each in vector(point["y"], len(b), "the point")]
        for weight, matrix in zip([Fraction(0 if is_ray else sign), *(-each for each in y)], [C, *A], strict=True):
            for place, value in matrix.items():
                M[place] += weight * value
    starts = sorted(set(first))
    for own in map(range, starts, [*starts[1:], n]):
        block = [[M.get((i, j), ZERO) for j in own] for i in own]
        require(is_semidefinite(block), f"the block that starts at row {own[0]} is not semidefinite")
    return sign * objective if is_primal else dot(b, y)


def inequality(problem: Any, sign: int, is_primal: bool, point: Any, is_ray: bool) -> Fraction:
    """min cᵀx with F0 + Σ xᵢFᵢ ⪰ 0 is minus the dual of the above, with y = −x."""
    dual = {"C": problem["F0"], "A": problem["F"], "b": problem["c"], "blocks": problem.get("blocks")}
    if not is_primal:
        return -semidefinite(dual, 1, True, {"X": point["Z"]}, is_ray)
    y = [str(-each) for each in vector(point["x"], len(problem["c"]), "x")]
    return -semidefinite(dual, 1, False, {"y": y}, is_ray)


def is_semidefinite(M: list[list[Fraction]]) -> bool:
    if list(map(list, zip(*M, strict=True))) != M:
        return False
    kept = [k for k, row in enumerate(M) if any(row)]
    M = [[M[i][j] for j in kept] for i in kept]
    if all(M[k][k] > 0 for k in range(len(M))) and is_clearly_definite(M):
        return True
    while M:  # Gaussian elimination, which is slow, but decides every case
        (pivot, *top), *others = M
        if pivot < 0 or (pivot == 0 and any(top)):
            return False
        M = [[a - head * b / (pivot or 1) for a, b in zip(row, top, strict=True)] for head, *row in others]
    return True


def is_clearly_definite(M: list[list[Fraction]]) -> bool:
    """Whether M, scaled, is LLᵀ for some whole numbers L, plus a rest whose diagonal outweighs its rows."""
    bits = [(row[k].denominator.bit_length() - row[k].numerator.bit_length()) // 2 + 80 for k, row in enumerate(M)]
    L: list[list[int]] = []
    spare: list[int] = []  # by how much the rest's diagonal outweighs each row so far
    for i, row in enumerate(M):
        *left, corner = (scaled(row[j], bits[i] + bits[j]) for j in range(i + 1))
        own: list[int] = []
        L.append(own)
        spare.append(0)
        for j, entry in enumerate(left):
            quotient, rest = divmod(entry - sum(map(mul, own, L[j])), L[j][j])
            own.append(quotient)
            spare[i], spare[j] = spare[i] - (rest + 1), spare[j] - (rest + 1)  # the 1 is for the rounding down
        corner -= sum(map(mul, own, own))
        if corner <= 2**100:
            return False
        own.append(math.isqrt(corner - 2**100))
        spare[i] += corner - own[i] ** 2
    return all(each >= 0 for each in spare)


def scaled(value: Fraction, bits: int) -> int:
    """value·2^bits, rounded down."""
    return (value.numerator << max(bits, 0)) // (value.denominator << max(-bits, 0))


def conclusions(document: Any) -> Iterator[str]:
    problem, proof, status = document["problem"], document.get("proof") or {}, document["status"]
    require(problem["kind"] in FIELDS, "only an lp, an sdp or an lmi can have a proof")
    unknown = problem.keys() - FIELDS[problem["kind"]].split()
    require(not unknown, f"the problem has unknown fields: {sorted(unknown)!r:.80}")
    require(problem.get("sense", "min") in ("min", "max"), "sense must be min or max")
    value_of = {"lp": linear, "sdp": semidefinite, "lmi": inequality}[problem["kind"]]
    sign, opening = (-1, "the maximum is ") if problem.get("sense") == "max" else (1, "the minimum is ")
    if status == "primal_infeasible" and proof:
        require(value_of(problem, sign, False, proof["dual"], True) > 0, "the certificate shows no contradiction")
        yield "no point meets the constraints"
    elif status == "dual_infeasible" and proof:
        require(value_of(problem, sign, True, proof["primal"], True) < 0, "the direction gains nothing")
        yield "if any point meets the constraints, the objective improves without end"
    else:
        for bound, way, words in (("lower", -1, "at least"), ("upper", 1, "at most")):
            if proof.get(bound) is not None:
                is_primal = way == sign
                value = sign * value_of(problem, sign, is_primal, proof["primal" if is_primal else "dual"], False)
                require(way * (number(proof[bound]) - value) >= 0, f"{bound} is more than its point proves")
                yield f"{opening}{words} {proof[bound]}"
                opening = ""


def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    require(len(dict(pairs)) == len(pairs), "a field is given twice")
    return dict(pairs)


def check(content: bytes | str) -> str:
    """What the file proves, as a sentence. Raises `NotProvenError`."""
    digits = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        found = list(conclusions(json.loads(content, object_pairs_hook=unique)))
    except NotProvenError:
        raise
    except KeyError as error:
        raise NotProvenError(f"the field {error} is missing; `farkas solve --prove --output` writes it") from None
    except (ValueError, TypeError, AttributeError, IndexError, OverflowError, RecursionError) as error:
        raise NotProvenError(f"this is not a proof in JSON: {error}") from None
    finally:
        sys.set_int_max_str_digits(digits)
    require(found, "the file has no proof; the result's warnings say why")
    return f"Proven: {', and '.join(found)}."


if __name__ == "__main__":
    try:
        require(len(sys.argv) == 2, "give one file")
        with open(sys.argv[1], "rb") as file:
            print(check(file.read()))
    except (NotProvenError, OSError) as fault:
        sys.exit(f"Not proven: {fault}.")
