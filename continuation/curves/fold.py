"""The fold's normal form: on the centre manifold, u' = coefficient * u^2 (Kuznetsov 2004, section 5.4)."""

from continuation.curves.local import Local


def fold_coefficient(local: Local) -> float:
    """For a null vector of length one whose largest entry is positive."""
    right, left = local.eigenvectors(local.face.blocks[0])
    return float(left @ local.form(right, right)) / 2
