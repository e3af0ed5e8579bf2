"""The linear algebra at one equilibrium of a large model, for its normal form."""

from typing import Any, NamedTuple

import numpy as np

from continuation.analysis.networks.factors import Factors, shifted
from continuation.analysis.networks.network import Face
from continuation.common.arrays import Floats, Integers
from continuation.numerics.linear.vectors import oblique


class SparseLocal:
    """A `continuation.curves.points.linearised.Linearised` whose `states` are always the free ones of the face."""

    def __init__(self, face: Face, point: Floats) -> None:
        self.face, self.point = face, point
        self._matrix = face.equations(face.restrict(point)).by_states.tocsc()
        self._rate = float(np.abs(self._matrix.data).max(initial=0.0)) or 1.0

    def form(self, *directions: np.ndarray) -> Any:
        return self.face.network.forms.at(self.point)(*directions)

    def solve(self, states: Integers, vector: np.ndarray, shift: complex = 0.0) -> Any:
        return self.face.lifted(Factors(shifted(self._matrix, shift)).solve(vector[states]))

    def eigenvectors(self, states: Integers, eigenvalue: complex = 0.0) -> tuple[Any, Any]:
        factors = Factors(shifted(self._matrix, eigenvalue + 1e-11 * self._rate))
        right = own = oblique(len(states)) * (1 + 0 * eigenvalue)
        for _ in range(3):
            right, own = (one / np.linalg.norm(one) for one in (factors.solve(right), factors.solve(own, "T")))
        right, left = self.face.lifted(right), np.zeros(len(self.point) - 1, own.dtype)
        right, left[states] = right / right[np.abs(right).argmax()], own
        right /= np.linalg.norm(right)
        return right, left / (left @ right)


class Threshold(NamedTuple):
    """See `continuation.analysis.threshold.direction`."""

    point: Floats
    right: Floats
    left: Floats
    shares: Floats  # of a, by state
    b: float
    has_branch: bool  # unlike that of an epidemic that burns out

    @property
    def a(self) -> float:
        return float(self.shares.sum())

    @property
    def direction(self) -> str | None:
        """None if a is too small, or too large, to say, or if no endemic branch leaves."""
        if not self.has_branch or not 1e-10 * np.abs(self.shares).sum() < abs(self.a) < 1e40:
            return None
        return "backward" if self.a > 0 else "forward"


def threshold_at(whole: Face, point: Floats, tangent: Floats) -> Threshold:
    """`tangent` is that of the disease-free branch: all states, then the parameter."""
    local, infected = SparseLocal(whole, point), whole.network.infected
    right, left = local.eigenvectors(whole.free)
    right, left = right / right[infected].sum(), left * right[infected].sum() * infected
    shares = np.where(infected, left * local.form(right, right) / 2, 0.0)
    b = float(left[infected] @ local.form(right, tangent / tangent[-1])[infected])
    return Threshold(point, right, left, shares, b, has_branch=not whole.network.burns_out)
