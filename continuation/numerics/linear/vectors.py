"""The start vector of inverse iteration."""

from functools import cache

import numpy as np

from continuation.common.arrays import Floats

GOLDEN_ANGLE = 2.4  # in radians; its multiples never fall into a pattern


@cache
def oblique(length: int) -> Floats:
    """A positive vector that is unlikely to be perpendicular to any that matters."""
    return 1.5 + np.cos(np.arange(length) * GOLDEN_ANGLE)
