"""The spectral radius of F V^-1 for large sparse matrices, where F is non-negative and V is an M-matrix.

The method is inverse iteration, with a shift that closes in from above. A shift s is above the radius exactly if
(sV - F)^-1 keeps a positive vector positive. So each step checks its own shift, and the radius stays in a bracket even
where thousands of eigenvalues lie next to it.
"""

from typing import Any

from continuation.common.arrays import EPSILON, Floats
from continuation.numerics.linear.sparse_lu import SingularError, SparseFactors

_MOST_SHIFTS = 200
_STEPS_PER_SHIFT = 4  # of inverse iteration, which cost far less than new factors
_NARROWEST_BRACKET = 2e-14  # relative
_NEAR_SHIFT = 1e-6  # relative; from a shift this near, an estimate that stands still has converged
_CLEARANCE = 1e-9  # relative; a shift stays this far above the estimate, so that the matrix is not singular
_ERROR_MARGIN = 10  # the next shift is above the estimate by so many times its last change
_LEAST_CUT = (0.01, 0.9)  # the part of the bracket in which the next shift lies, so that it always narrows
_TINY = 1e-200  # keeps positive an entry that has underflowed
_SPREAD = 1e-3  # of its mean, added to the vector that is returned, since the next matrix may favour other patches


def perron(gains: Any, losses: Any, vector: Floats) -> tuple[float, Floats]:
    """The radius, and a start for nearby matrices, from F, V and any positive vector.

    The matrices must be in a fill-reducing order. Raises SingularError if they do not have those signs.
    """
    stays = SparseFactors(losses, threshold=0.0).solve(vector)
    if not ((stays > 0).all() and (gains.data >= 0).all()):
        raise SingularError
    offspring = gains @ stays
    low, high = float((offspring / vector).min()), float((offspring / vector).max())  # Collatz and Wielandt's bounds
    estimate = float(offspring.sum() / vector.sum())
    shift = min(high * (1 + _CLEARANCE), estimate * (1 + _SPREAD))  # a start from nearby gives a good estimate
    for _ in range(_MOST_SHIFTS):
        if high - low <= _NARROWEST_BRACKET * high:
            return high, vector + _SPREAD * vector.mean()
        factors = _factors_if_above(shift * losses - gains, vector)
        if factors is None:
            low, shift = shift, (shift + high) / 2
            continue
        for _ in range(_STEPS_PER_SHIFT):
            image = (vector + gains @ factors.solve(vector)) / shift
            before, estimate = estimate, shift - vector.sum() / image.sum()
            vector = image / image.sum()
        high, change = min(shift, high), abs(estimate - before)
        if change <= 2 * EPSILON * high and high - estimate < _NEAR_SHIFT * high:
            return estimate, vector + _SPREAD * vector.mean()
        lowest, highest = (low + share * (high - low) for share in _LEAST_CUT)
        shift = min(max(estimate + _ERROR_MARGIN * change + _CLEARANCE * (high - low), lowest), highest)
    raise SingularError


def _factors_if_above(matrix: Any, vector: Floats) -> SparseFactors | None:
    """The factors of sV - F, if s is above the radius."""
    try:
        factors = SparseFactors(matrix, threshold=0.0)
    except SingularError:
        return None
    return factors if (factors.solve(vector + _TINY) > 0).all() else None
