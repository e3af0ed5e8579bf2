"""A small linear solve that gives a null vector where NumPy's would raise an error."""

from typing import Any

import numpy as np

from continuation.common.arrays import EPSILON
from continuation.numerics.linear.vectors import oblique

_NUDGES = EPSILON * 8.0 ** np.arange(18)  # relative changes of the diagonal, from a rounding error up to a half
_LEAST_DIAGONAL = 1e-8  # an entry of zero is nudged as if it were this


def solve(matrix: np.ndarray, vector: np.ndarray) -> Any:
    """With the rows scaled alike. A singular matrix gives a long null vector."""
    sizes = np.abs(matrix).max(axis=1, initial=0.0)
    sizes[sizes == 0] = 1.0
    matrix, vector = matrix / sizes[:, None], vector / sizes
    for nudge in _NUDGES:
        try:
            return np.linalg.solve(matrix, vector)
        except np.linalg.LinAlgError:
            matrix = matrix + np.diag(nudge * (np.abs(matrix.diagonal()) + _LEAST_DIAGONAL) * oblique(len(matrix)))
    return np.full_like(vector, np.nan)
