"""Numbers that come from a sample, with their 95% confidence intervals."""

import math
from typing import NamedTuple

from continuation.common.arrays import Floats

Z95 = 1.959963984540054  # the 97.5% quantile of the standard normal distribution


class Estimate(NamedTuple):
    value: float
    low: float
    high: float
    size: int  # of the sample


def proportion(hits: int, size: int) -> Estimate:
    """hits / size, with Wilson's (1927) score interval, which keeps a width when there are no hits or no misses."""
    centre = (hits + Z95**2 / 2) / (size + Z95**2)
    half = Z95 * math.sqrt(hits * (size - hits) / size + Z95**2 / 4) / (size + Z95**2)
    return Estimate(hits / size, centre - half if hits else 0.0, centre + half if hits < size else 1.0, size)


def mean(values: Floats) -> Estimate | None:
    """The mean of values that are not negative, with Student's interval; None for fewer than two values."""
    from scipy.special import stdtrit

    if len(values) < 2:
        return None
    centre = float(values.mean())
    half = float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1)) / math.sqrt(len(values))
    return Estimate(centre, max(centre - half, 0.0), centre + half, len(values))
