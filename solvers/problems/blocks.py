"""The forms of a block in an answer: dense, the diagonal of a diagonal block, a factor V for VVᵀ, or sparse."""

from typing import Any, TypeAlias

import numpy as np

from solvers.arrays import Array, Indices
from solvers.limits import FACTORED_ORDER
from solvers.problems.stack import BlockLayout, MatrixStack

Block: TypeAlias = Array | dict[str, Any]

LARGE_ORDER = 100
"""For a smaller block, nothing is gained by its sparsity or its low rank."""


def sparse_block(order: int, rows: Indices, cols: Indices, values: Array) -> Block:
    """From one triangle."""
    return {"shape": [order, order], "rows": rows, "cols": cols, "values": values, "symmetric": True}


def diagonal_block(diagonal: Array) -> Block:
    """With no negative entry. Its factor has a column for each that is not 0."""
    if len(diagonal) < FACTORED_ORDER:
        return np.diag(diagonal)
    lines = np.flatnonzero(diagonal)
    V = np.zeros((len(diagonal), len(lines)))
    V[lines, np.arange(len(lines))] = np.sqrt(diagonal[lines])
    return {"factor": V}


def dense_block(block: Block) -> Array:
    if not isinstance(block, dict):
        return block
    if "factor" in block:
        return block["factor"] @ block["factor"].T
    matrix = np.zeros(block["shape"])
    matrix[block["rows"], block["cols"]] = matrix[block["cols"], block["rows"]] = block["values"]
    return matrix


def multiplied_out(answer: dict[str, Any]) -> dict[str, Any]:
    """The answer with every block dense."""
    return answer | {name: list(map(dense_block, answer[name])) for name in "XZS" if isinstance(answer.get(name), list)}


def factor_blocks(factors: list[Array], layout: BlockLayout) -> list[Block]:
    """From a V for each block."""
    return [
        np.einsum("ij,ij->i", V, V) if order < 0 else V @ V.T if order < FACTORED_ORDER else {"factor": V}
        for V, order in zip(factors, layout.blocks, strict=True)
    ]


def sparse_blocks(matrix: MatrixStack, layout: BlockLayout) -> list[Block]:
    """Those of a stack of one."""
    blocks: list[Block] = []
    cuts = np.searchsorted(matrix.rows, layout.first_rows).tolist()
    for order, first, start, end in zip(layout.blocks, layout.first_rows.tolist(), cuts, cuts[1:], strict=False):
        rows, cols, values = matrix.rows[start:end] - first, matrix.cols[start:end] - first, matrix.values[start:end]
        block = sparse_block(order, rows, cols, values)
        if order < 0:
            block = np.bincount(rows, values, -order).astype(float)
        blocks.append(dense_block(block) if order < FACTORED_ORDER else block)
    return blocks
