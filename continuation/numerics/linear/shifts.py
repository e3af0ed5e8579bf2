"""Shifts for the QR iteration: two eigenvalues of the last three or four rows of a Hessenberg matrix, in closed form.

Cardano's and Ferrari's formulas can lose many digits, so they give no eigenvalue that is kept. But as shifts they
save most of the sweeps that a small matrix needs.
"""

import math

from continuation.common.arrays import Floats
from continuation.numerics.jit import kernel

Pair = tuple[float, float]  # two shifts: their mean, and the square of half their difference


@kernel
def shifts_of_three(a: Floats, k: int) -> Pair:
    """Of the block whose first row is k."""
    mean = (a[k, k] + a[k + 1, k + 1] + a[k + 2, k + 2]) / 3
    first, second, third = a[k, k] - mean, a[k + 1, k + 1] - mean, a[k + 2, k + 2] - mean
    upper, lower = a[k, k + 1] * a[k + 1, k], a[k + 1, k + 2] * a[k + 2, k + 1]
    linear = first * second - third * third - upper - lower
    constant = upper * third + lower * first - first * second * third - a[k, k + 2] * a[k + 1, k] * a[k + 2, k + 1]
    root = _largest_root(linear, constant)
    return mean - root / 2, -0.75 * root * root - linear


@kernel
def shifts_of_four(a: Floats, k: int) -> Pair:
    """Of the block whose first row is k. Of its two pairs, it is the one that is more like its last two rows'."""
    mean = (a[k, k] + a[k + 1, k + 1] + a[k + 2, k + 2] + a[k + 3, k + 3]) / 4
    d0, d1, d2, d3 = a[k, k] - mean, a[k + 1, k + 1] - mean, a[k + 2, k + 2] - mean, a[k + 3, k + 3] - mean
    s0, s1, s2 = a[k + 1, k], a[k + 2, k + 1], a[k + 3, k + 2]
    upper, middle, lower = d0 * d1 - a[k, k + 1] * s0, a[k + 1, k + 2] * s1, d2 * d3 - a[k + 2, k + 3] * s2
    upper_loop, lower_loop, trace = a[k, k + 2] * s0 * s1, a[k + 1, k + 3] * s1 * s2, d2 + d3
    # The characteristic polynomial about the mean is x^4 + p x^2 + q x + r = (x^2 - u x + v) (x^2 + u x + w).
    p = upper + lower - trace * trace - middle
    q = trace * (lower - upper) + middle * (d0 + d3) - upper_loop - lower_loop
    r = upper * lower - middle * d0 * d3 + upper_loop * d3 + lower_loop * d0 - a[k, k + 3] * s0 * s1 * s2
    square = _largest_root(-p * p / 3 - 4 * r, (8 / 3 * r - 2 / 27 * p * p) * p - q * q) - 2 / 3 * p
    if not square > 0:
        return math.nan, math.nan
    u = math.copysign(math.sqrt(square), trace)
    return mean + u / 2, square / 4 - (p + square + q / u) / 2


@kernel
def _largest_root(p: float, q: float) -> float:
    """The largest real one of x^3 + p x + q."""
    discriminant = q * q / 4 + p * p * p / 27
    if discriminant > 0:
        term = -math.copysign((abs(q) / 2 + math.sqrt(discriminant)) ** (1 / 3), q)
        return term - p / (3 * term)
    radius = math.sqrt(max(-p / 3, 0.0))
    cube = radius * radius * radius
    return 2 * radius * math.cos(math.acos(min(max(-q / (2 * cube), -1.0), 1.0)) / 3) if cube > 0 else 0.0
