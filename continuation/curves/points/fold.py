"""The fold's normal form: on the centre manifold, u' = coefficient * u^2 (Kuznetsov 2004, section 5.4)."""

from continuation.common.arrays import Integers
from continuation.curves.points.linearisation import Linearisation


def fold_coefficient(local: Linearisation, states: Integers) -> float:
    """For a null vector of length one whose largest entry is positive."""
    right, left = local.eigenvectors(states)
    return float(left @ local.form(right, right)) / 2
