"""Find the matrices in a table by what they are: square, symmetric blocks, whatever stands around them.

A block grows along its diagonal, from a cell that could open one, for as long as the next row and the next column carry
it on. Whatever is only a row or only a column, such as labels, volatilities or a remark, is thereby left out.
"""

from itertools import product

import numpy as np

from solvers.arrays import Array, Indices
from solvers.formats.block import SAMPLE, Block, are_adjacent, compared, is_one
from solvers.formats.labels import could_be_labels
from solvers.formats.numerals import NOT_AVAILABLE, TEXT, WIDTH
from solvers.formats.table import Table

MOST_TRIED = 200
"""The corners that are tried in one table, the most promising first."""
FIRST_LOOK = 8
"""A block that has grown so far is given up unless it looks like a matrix."""
WIDEST_SPACER = 2
FARTHEST_LABEL = 12


def matrices_in(table: Table) -> list[Block]:
    """From the top, and then from the left."""
    found: list[Block] = []
    rows, columns = _corners(table)
    for _ in range(MOST_TRIED):
        if not len(rows):
            break
        block, rows, columns = _block_at(table, int(rows[0]), int(columns[0])), rows[1:], columns[1:]
        if block.is_matrix and not _is_chance(block) and not any(map(block.overlaps, found)):
            found.append(block)
            is_free = ~block.covers(rows, columns)
            rows, columns = rows[is_free], columns[is_free]
    return sorted(found, key=lambda block: block.cell(0, 0))


def sole_square(table: Table) -> Block | None:
    """A block that does not look like a matrix, but beside which there is no other number."""
    given = [np.flatnonzero(np.isfinite(_row(table, row))) for row in range(len(table.rows))]
    rows = [row for row, columns in enumerate(given) if len(columns)]
    if not rows:
        return None
    last = Block(table, np.array(rows[-1:]), given[rows[-1]][-1:])
    if not table.is_sheet and len(table.rows) <= 2 and table.widths.max() <= 2 and is_one(last.sample).all():
        return last
    block = _block_at(table, rows[0], int(given[rows[0]][0]), is_trusted=True)
    (top, left), (bottom, right) = (block.rows[0], block.columns[0]), (block.rows[-1], block.columns[-1])
    is_alone = (
        rows[0] >= top - 1
        and rows[-1] <= bottom
        and all(left - 1 <= given[k][0] and given[k][-1] <= right for k in rows)
    )
    return block if is_alone and block.order > 1 else None


def _row(table: Table, row: int, shift: int = 0, width: int | None = None) -> Array:
    return table.at(row, np.arange(shift, shift + (table.rows[row, WIDTH] if width is None else width)))


def _corners(table: Table) -> tuple[Indices, Indices]:
    """Where a run of numbers, or of ones, starts along a diagonal, and the first cells look right."""
    starts, before = [], np.zeros(0)
    for row in range(len(table.rows)):
        cells = _row(table, row) if table.area else table.values(row)
        earlier = np.full(len(cells), np.nan)
        earlier[1 : len(before) + 1] = before[: max(len(cells) - 1, 0)]
        starts.append(np.flatnonzero((np.isfinite(cells) & ~np.isfinite(earlier)) | ((cells == 1) & (earlier != 1))))
        before = cells
    rows, columns = np.repeat(np.arange(len(starts)), list(map(len, starts))), np.concatenate(starts)
    # A diagonal that is left empty starts between two equal numbers.
    is_second = (table.at(rows, columns) == table.at(rows + 1, columns - 1)) & ~np.isfinite(table.at(rows, columns - 1))
    rows, columns = np.r_[rows, rows[is_second]], np.r_[columns, columns[is_second] - 1]

    promise = np.zeros(len(rows))
    for i, j in ((1, 0), (2, 0), (2, 1)):
        lower, upper = table.at(rows + i, columns + j), table.at(rows + j, columns + i)
        agree, differ = compared(lower, upper)
        promise += 1.0 * agree - differ + 0.5 * (np.isfinite(lower) != np.isfinite(upper))
    promise += sum(1.1 * is_one(table.at(rows + k, columns + k)) for k in range(3))
    tried = np.flatnonzero((promise >= 0) | (table.at(rows, columns) == 1))
    tried = tried[np.argsort(-promise[tried], kind="stable")]
    return rows[tried], columns[tried]


def _block_at(table: Table, row: int, column: int, is_trusted: bool = False) -> Block:
    if flush := _flush_left(table, row, column):
        return flush
    block = _grown(Block(table, np.array([row]), np.array([column])), 1, FIRST_LOOK)
    if block.order == FIRST_LOOK and not (is_trusted or _without_labels(block).is_matrix):
        return block
    block = _without_labels(_grown(_grown(block, 1), -1))
    return _grown(_grown(wider, 1), -1) if (wider := _around_empty_diagonal(block)) else block


def _grown(block: Block, way: int, most: float = np.inf) -> Block:
    """Down and to the right, or for the way −1 up and to the left."""
    table, rows, columns = block.table, block.rows.tolist()[::way], block.columns.tolist()[::way]
    while len(rows) < most:
        recent = np.array(rows[-SAMPLE:]), np.array(columns[-SAMPLE:])
        for down, across in product(range(1, WIDEST_SPACER + 2), repeat=2):
            row, column = rows[-1] + way * down, columns[-1] + way * across
            if table.has(row, column) and _carries_on(table, *recent, row, column):
                rows.append(row)
                columns.append(column)
                break
        else:
            break
    return Block(table, np.array(rows[::way]), np.array(columns[::way]))


def _carries_on(table: Table, rows: Indices, columns: Indices, row: int, column: int) -> bool:
    """Whether a row and a column belong to the block whose nearest ones are the last of `rows` and `columns`.

    Where in doubt they do: a fault is then named, and otherwise an asset would vanish.
    """
    way, corner = 1 if row > rows[-1] else -1, table.at(row, column)
    is_next = abs(row - rows[-1]) == abs(column - columns[-1]) == 1
    touches = is_next and are_adjacent(table, row, rows[-1])
    if touches and is_one(corner):
        return True
    if not is_next and (np.isnan(corner) or not _are_spacers(table, rows, columns, row, column)):
        return False
    sides, diagonal = np.array([table.at(row, columns), table.at(rows, column)]), table.at(rows, columns)
    agree, differ = (int(each.sum()) for each in compared(*sides))
    has_numbers = np.isfinite(sides).any()
    if agree > differ and (touches or not np.isnan(corner) or np.isnan(diagonal).all()):
        return True
    if has_numbers and np.isfinite(corner) and (not differ or (touches and not is_one(diagonal).all())):
        return True
    resumes = is_one(table.at([row + way, row], [column + way, column + (way > 0)])).any()
    if has_numbers and touches and resumes and is_one(diagonal).any():
        return True  # the ones go on beyond a slip, or in a row that has shifted
    if (way < 0 and TEXT in sides) or not (touches or (has_numbers and not np.isnan(corner))):
        return False
    is_spelt_out = corner == NOT_AVAILABLE or (corner == TEXT and way > 0)
    if touches and is_spelt_out and (np.isinf(sides) if way < 0 else ~np.isnan(sides)).all(axis=1).any():
        return True  # an asset with no values
    return _are_labelled_alike(table, row, column, rows.min(), columns.min())


def _are_spacers(table: Table, rows: Indices, columns: Indices, row: int, column: int) -> bool:
    """Whether the lines on the way to this row and this column are empty."""
    passed_rows = np.arange(min(row, rows[-1]) + 1, max(row, rows[-1]))
    passed_columns = np.arange(min(column, columns[-1]) + 1, max(column, columns[-1]))
    across = table.at(passed_rows[:, None], np.append(columns, column))
    return bool(np.isnan(across).all() and np.isnan(table.at(np.append(rows, row)[:, None], passed_columns)).all())


def _are_labelled_alike(table: Table, row: int, column: int, top: int, left: int) -> bool:
    """Whether the nearest words to the left of a block in this row are those above it in this column."""
    steps, whole = np.arange(1, FARTHEST_LABEL), table.everywhere
    to_left, above = min(left, column) - steps, min(top, row) - steps
    to_left, above = to_left[whole.at(row, to_left) == TEXT], above[whole.at(above, column) == TEXT]
    if not (len(to_left) and len(above)):
        return False
    return whole.spelling(row, to_left[0]).casefold() == whole.spelling(above[0], column).casefold()


def _without_labels(block: Block) -> Block:
    """Labels that are numbers are symmetric too, but have nothing on the diagonal that fits the rest."""
    while block.order > 1 and not is_one(corner := block.table.at(*block.cell(0, 0))):
        rest = block.part(slice(1, None))
        sides = block.table.at(block.rows[0], rest.columns), block.table.at(rest.rows, block.columns[0])
        if not all(map(could_be_labels, sides)) or (np.isfinite(corner) and not rest.has_unit_diagonal):
            break
        block = rest
    return block


def _around_empty_diagonal(triangle: Block) -> Block | None:
    """A triangle with no diagonal looks like a smaller one that has it. The labels or the dashes tell them apart."""
    table, rows, columns = triangle.table, triangle.rows, triangle.columns
    if not triangle.is_triangle or triangle.lacks_diagonal:
        return None
    lower = np.r_[rows[0] - 1, rows], np.r_[columns, columns[-1] + 1]
    upper = np.r_[rows, rows[-1] + 1], np.r_[columns[0] - 1, columns]
    for rows, columns in (lower, upper):
        if not (table.has(rows[0], columns[0]) and table.has(rows[-1], columns[-1])):
            continue
        wider = Block(table, rows, columns)
        is_dashed = (table.at(rows, columns) == NOT_AVAILABLE).all() and not triangle.has_unit_diagonal
        is_labelled = all(_are_labelled_alike(table, rows[k], columns[k], rows[0], columns[0]) for k in (0, -1))
        if wider.lacks_diagonal and (is_dashed or is_labelled):
            return wider
    return None


def _flush_left(table: Table, row: int, column: int) -> Block | None:
    """An upper triangle whose rows all start in one column, each one shorter than the last. One may have a slip."""
    width = int(table.rows[row, WIDTH])
    while row > 0 and not np.isnan(above := table.at(row - 1, column)):
        if table.rows[row - 1, WIDTH] != width + 1 and not (above == 1 == table.at(row, column)):
            break
        row, width = row - 1, width + 1
    rows = np.arange(row, min(row + width - column + 1, len(table.rows)))
    firsts = table.at(rows, column)
    n = int(np.append(np.isnan(firsts) | ((firsts == TEXT) & (rows >= row + width - column)), True).argmax())
    wrong = int((table.rows[rows[:n], WIDTH] != column + np.arange(n, 0, -1)).sum())
    if n < 2 or wrong > (n > 2 and is_one(firsts[:n]).all()) or table.rows[rows[n - 1], WIDTH] >= column + n:
        return None
    block = Block(table, rows[:n], column + np.arange(n), is_flush_left=True)
    return block if np.isfinite(firsts[:n]).any() else None


def _is_chance(block: Block) -> bool:
    """In a long table of observations, some small square is bound to look symmetric."""
    if block.order >= 6 and not compared(*block.pairs)[1].any():
        return False
    room = 2 * block.order if block.has_unit_diagonal or block.order > 2 else 1
    return any(sum(len(block.beside(axis, way, room + 1)) for way in (-1, 1)) > room for axis in (0, 1))
