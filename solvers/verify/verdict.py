"""The outcome of a check."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Verdict:
    """Relative errors by name, and a solution's objective."""

    errors: dict[str, float]
    objective: float | None = None
    eased: str | None = None
    """For a certificate that fails only since it proves no more than rounding: the constraint that it blames most."""
    objective_size: float = 1.0
    """What an error in the objective is relative to."""
    unforgiven: float = 0.0
    """The worst plain error with no rounding left out, which is what a caller who sums in doubles may find."""

    @property
    def worst(self) -> float:
        return max(self.errors.values())
