"""What the stepper asks of a Newton system. One works in doubles, and one in double-double."""

from typing import Any, Protocol

from solvers.engines.interior.point import Point, Residuals, Vector
from solvers.restating.form import StandardForm


class Linearisation(Protocol):
    """Complementarity at a point, as Δx + ΘΔs = R."""

    def target(self, mu: float, dx: Vector, ds: Vector) -> Vector:
        """With R = target − x, a step aims at the centre for μ, allowing for the predicted (dx, ds)."""

    def steps(self, dx: Vector, ds: Vector, rough: bool = False) -> tuple[float, float]:
        """How far x and s can each go."""

    def recentring(self, dx: Vector, ds: Vector, primal: float, dual: float, mu: float) -> Vector:
        """The R that would bring stray products back towards μ after steps of these lengths."""


class System(Protocol):
    """AΔx + QΔy = primal,  AᵀΔy + Δs − PΔx = dual,  Δx + ΘΔs = target."""

    @property
    def form(self) -> StandardForm: ...

    @property
    def correctors(self) -> int:
        """How many further correctors are worth trying with one factorisation."""

    @property
    def arithmetic(self) -> str: ...

    @property
    def is_large(self) -> bool:
        """Whether two solves are worth a thread each."""

    def scale(self, x: Vector, s: Vector) -> Linearisation:
        """Raises `LinAlgError` where the point is not inside the cones."""

    def factor(self, scaling: Any, point: Point, residuals: Residuals, mu: float) -> None:
        """With what `scale` returned."""

    def escalate(self, is_stuck: bool, is_acceptable: bool) -> bool:
        """Where solves have failed since the last factorisation, choose safer factors; true if there are any.

        Dear ones may be put off, unless the step is too short to be of use and the point is not yet acceptable.
        """

    def solve(self, primal: Vector = None, dual: Vector = None, target: Vector = None) -> Point:
        """What is left out is 0."""
