"""The large blocks of an answer that was asked for with `factored`."""

from typing import Any

import numpy as np


class Block(dict[str, Any]):
    """`{"factor": V}` for VVᵀ, or the `shape`, `rows`, `cols` and `values` of one triangle of a sparse matrix."""

    def toarray(self) -> Any:
        """The dense matrix. `numpy.asarray` gives it too."""
        if "factor" in self:
            return self["factor"] @ self["factor"].T
        matrix = np.zeros(self["shape"])
        matrix[self["rows"], self["cols"]] = matrix[self["cols"], self["rows"]] = self["values"]
        return matrix

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.asarray(self.toarray(), dtype)


def with_blocks(answer: dict[str, Any]) -> dict[str, Any]:
    matrices = {name: answer[name] for name in "XZS" if isinstance(answer.get(name), list)}
    return answer | {name: [Block(b) if isinstance(b, dict) else b for b in own] for name, own in matrices.items()}
