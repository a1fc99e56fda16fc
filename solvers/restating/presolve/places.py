"""Where a basis holds a variable or a row. Undoing a reduction keeps as many basic as there are rows."""

from solvers.linalg.compiled import exact_kernel

BASIC, LOWER, UPPER, FREE = 0, 1, -1, 2
"""A bound has the sign of the price that it can bear."""


@exact_kernel
def pressed(place: int, price: float) -> int:
    """The bound that a price presses on. Without a price, only the basis can tell."""
    return LOWER if price > 0 else UPPER if price < 0 else place


@exact_kernel
def times(place: int, factor: float) -> int:
    """The place of a multiple of the quantity."""
    return -place if factor < 0 and place != FREE else place


@exact_kernel
def is_on_set_bound(place: int, set_lower: bool, set_upper: bool) -> bool:
    return (place == LOWER and set_lower) or (place == UPPER and set_upper)
