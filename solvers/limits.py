"""The largest problems that are accepted."""

from dataclasses import dataclass

from solvers.errors import TooLargeError

FACTORED_ORDER = 1000
"""From this order on, a block of an answer may be a factor or sparse. A smaller one is always dense."""
ASK_FOR_FACTORS = "; set the option `factored`, to get the answer as factors"


@dataclass(frozen=True)
class Limits:
    """Caps on declared sizes, so that a few bytes of input cannot ask for gigabytes."""

    dimension: int = 10_000_000
    """Variables, constraints, and the rows or columns of a sparse matrix."""
    order: int = 10_000
    """The order of a matrix that is held dense, such as a semidefinite block."""
    factored: bool = False
    """Whether the answer is to have factors. A large block of an `sdp` or an `lmi` then counts only as a dimension."""

    def check_dimension(self, size: int, where: str) -> None:
        if size > self.dimension:
            raise TooLargeError(where, f"a dimension of {size:,} is past the limit of {self.dimension:,}")

    def check_order(self, order: int, where: str, advice: str = "") -> None:
        if order > self.order:
            raise TooLargeError(where, f"a dense matrix of order {order:,} is past the limit of {self.order:,}{advice}")

    def check_blocks(self, blocks: tuple[int, ...], where: str, may_be_factored: bool = False) -> None:
        """Together, dense blocks may hold as many entries as one of the largest order."""
        self.check_dimension(sum(map(abs, blocks)), where)
        if may_be_factored and self.factored:
            blocks = tuple(order for order in blocks if order < FACTORED_ORDER)
        advice, most = ASK_FOR_FACTORS * (may_be_factored and not self.factored), self.order**2
        self.check_order(max(blocks, default=0), where, advice)
        if (entries := sum(order * order for order in blocks if order > 0)) > most:
            raise TooLargeError(where, f"the blocks hold {entries:,} entries, past the limit of {most:,}{advice}")


DEFAULT_LIMITS = Limits()
