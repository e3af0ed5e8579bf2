"""The fold's normal form: on the centre manifold, u' = coefficient * u^2 (Kuznetsov 2004, section 5.4)."""

from continuation.common.arrays import Integers
from continuation.curves.points.linearised import Linearised


def fold_coefficient(local: Linearised, states: Integers) -> float:
    """For a null vector of length one whose largest entry is positive."""
    right, left = local.eigenvectors(states)
    return float(left @ local.form(right, right)) / 2
