"""Eigenvalues of a real matrix: balancing, reduction to Hessenberg form, and double-shift QR.

The methods are those of Golub and Van Loan (2013), chapter 7. They are written out because, up to an
order of some hundreds, LAPACK takes twice as long or more. Larger matrices go to LAPACK.
"""

import math

import numpy as np

from continuation.common.arrays import EPSILON, Floats
from continuation.numerics.jit import kernel
from continuation.numerics.jit.stacks import NEIGHBOURS, load, store
from continuation.numerics.linear.lapack import EIGENVALUES_FROM, Lapack, dgeev
from continuation.numerics.linear.shifts import shifts_of_four, shifts_of_three
from continuation.numerics.linear.vectors import dot, first_in_lanes, subtract_multiple

_MAX_BALANCING_PASSES = 100
_IMBALANCE = 8  # a row and its column are rescaled if one is this many times the other
_EXCEPTIONAL_EVERY, _RELAX_AFTER, _MAX_SWEEPS = 10, 30, 300  # counts of the sweeps since an eigenvalue was found
_RELAXED_NORMS = 10  # the relaxed test of deflation accepts this many rounding errors of the norm
_BULGE = 3  # columns; they have just been written singly, and the processor is slow to read those in lanes
_CANCELLATION = 1e-3  # of two real roots, one below this share of the other has lost digits to it


@kernel
def eigenvalues(a: Floats, n: int, real: Floats, imaginary: Floats, lapack: Lapack) -> float:
    """The eigenvalues of the leading n by n block, which is destroyed, by decreasing real part.

    Returns the norm that their rounding errors scale with, or NaN on failure.
    """
    norm = _balance(a, n)
    if not math.isfinite(norm):
        return math.nan
    if n >= EIGENVALUES_FROM:
        found = dgeev(lapack, a, n, real, imaginary)
    else:
        _to_hessenberg(a, n, real)
        found = _qr_iteration(a, n, real, imaginary, norm)
    if n:
        sort_spectrum(n, real, imaginary, a[0])  # nothing is attached, and the spent matrix stands in
    return norm if found else math.nan


@kernel
def sort_spectrum(n: int, real: Floats, imaginary: Floats, attached: Floats) -> None:
    """By decreasing real part. Each eigenvalue takes its entry of `attached` along."""
    for k in range(1, n):
        while k and (real[k], imaginary[k]) > (real[k - 1], imaginary[k - 1]):
            real[k], real[k - 1] = real[k - 1], real[k]
            imaginary[k], imaginary[k - 1] = imaginary[k - 1], imaginary[k]
            attached[k], attached[k - 1] = attached[k - 1], attached[k]
            k -= 1


@kernel
def _balance(a: Floats, n: int) -> float:
    """Rescale the states by powers of two until rows and columns are of a size. Returns the largest row sum."""
    norm = 0.0
    for _ in range(_MAX_BALANCING_PASSES):
        settled, norm = True, 0.0
        for i in range(n):
            row = column = 0.0
            for j in range(n):
                if j != i:
                    row += abs(a[i, j])
                    column += abs(a[j, i])
            if not math.isfinite(row + column + a[i, i]):
                return math.nan
            norm = max(norm, row + abs(a[i, i]))
            if row > _IMBALANCE * column or column > _IMBALANCE * row:
                settled = False
                _rescale(a, n, i, row, column)
        if settled:
            break
    return norm


@kernel
def _rescale(a: Floats, n: int, i: int, row: float, column: float) -> None:
    scale = 0.0  # a state that only drives, or is only driven, has its diagonal entry as an eigenvalue: decouple it
    if row and column:
        scale = math.ldexp(1.0, (math.frexp(row)[1] - math.frexp(column)[1]) // 2)
    inverse = 1 / scale if scale else 0.0
    for j in range(n):
        if j != i:
            a[i, j] *= inverse
            a[j, i] *= scale


@kernel
def _to_hessenberg(a: Floats, n: int, multiples: Floats) -> None:
    """By elimination with pivoting. `multiples` is room for n numbers."""
    for k in range(1, n - 1):
        best = k
        for i in range(k + 1, n):
            if abs(a[i, k - 1]) > abs(a[best, k - 1]):
                best = i
        if best != k:
            for j in range(n):
                a[k, j], a[best, j] = a[best, j], a[k, j]
            for i in range(n):
                a[i, k], a[i, best] = a[i, best], a[i, k]
        stop = k + 1  # from here on, all multiples are zero
        for i in range(k + 1, n):
            multiples[i] = 0.0
            if a[i, k - 1] != 0:
                multiples[i], a[i, k - 1], stop = a[i, k - 1] / a[k, k - 1], 0.0, i + 1
                subtract_multiple(a[i], multiples[i], a[k], k, n)
        if stop > k + 1:
            for j in range(n):
                a[j, k] += dot(a[j], multiples, k + 1, stop)


@kernel
def _qr_iteration(a: Floats, n: int, real: Floats, imaginary: Floats, norm: float) -> bool:
    last, sweeps = n - 1, 0
    while last >= 0:
        first = last
        while first:
            # A cluster of equal eigenvalues may never pass the test against its neighbours alone.
            beside = abs(a[first - 1, first - 1]) + abs(a[first, first])
            if abs(a[first, first - 1]) <= EPSILON * (beside if sweeps < _RELAX_AFTER else _RELAXED_NORMS * norm):
                a[first, first - 1] = 0.0
                break
            first -= 1
        if first == last:
            real[last], imaginary[last] = a[last, last], 0.0
        elif first == last - 1:
            _pair(a, first, real, imaginary)
        elif sweeps < _MAX_SWEEPS:
            sweeps += 1
            _francis_sweep(a, first, last, _shifts(a, first, last, sweeps))
            continue
        else:
            return False
        last, sweeps = first - 1, 0
    return True


@kernel
def _pair(a: Floats, k: int, real: Floats, imaginary: Floats) -> None:
    """The eigenvalues of the 2 by 2 block at k."""
    corner, coupling = a[k + 1, k + 1], a[k, k + 1] * a[k + 1, k]
    half_gap = (a[k, k] - corner) / 2
    discriminant = half_gap * half_gap + coupling
    root = math.sqrt(abs(discriminant))
    if discriminant < 0:
        real[k] = real[k + 1] = corner + half_gap
        imaginary[k], imaginary[k + 1] = root, -root
    else:
        far = half_gap + math.copysign(root, half_gap)
        first, second = corner + far, corner - (coupling / far if far else 0.0)
        large, small = (first, second) if abs(first) > abs(second) else (second, first)
        if abs(small) < _CANCELLATION * abs(large):  # the determinant still has those digits
            small = (a[k, k] * corner - coupling) / large
        real[k], real[k + 1] = large, small
        imaginary[k] = imaginary[k + 1] = 0.0


@kernel
def _shifts(a: Floats, first: int, last: int, sweep: int) -> tuple[float, float, float]:
    """As the eigenvalues of a 2 by 2 matrix: its diagonal, and the product of its other entries."""
    if sweep == 1:  # after that the last two rows are the better guide
        mean, square = shifts_of_three(a, first) if last - first == 2 else shifts_of_four(a, last - 3)
        if math.isfinite(mean + square):
            return mean, mean, square
    if sweep % _EXCEPTIONAL_EVERY == 0:  # EISPACK's exceptional shifts, for an iteration that makes no progress
        size = abs(a[last, last - 1]) + abs(a[last - 1, last - 2])
        return a[last, last] + 0.75 * size, a[last, last] + 0.75 * size, -0.4375 * size * size
    return a[last - 1, last - 1], a[last, last], a[last, last - 1] * a[last - 1, last]


@kernel
def _francis_sweep(a: Floats, first: int, last: int, shifts: tuple[float, float, float]) -> None:
    """One Francis step: start a bulge from two shifts, and chase it down the diagonal."""
    upper, lower, coupling = shifts
    to_upper, to_lower = upper - a[first, first], lower - a[first, first]
    x = (to_upper * to_lower - coupling) / a[first + 1, first] + a[first, first + 1]
    y = a[first + 1, first + 1] - a[first, first] - to_upper - to_lower
    z = a[first + 2, first + 1]
    for k in range(first, last):
        has_third = k + 2 <= last
        if k > first:
            x, y = a[k, k - 1], a[k + 1, k - 1]
            z = a[k + 2, k - 1] if has_third else 0.0
        length = math.copysign(math.sqrt(x * x + y * y + z * z), x)
        if length == 0:
            continue
        if k > first:
            a[k, k - 1], a[k + 1, k - 1] = -length, 0.0
            if has_third:
                a[k + 2, k - 1] = 0.0
        # The reflection is the identity less weight * v v', with v = (1, y, z).
        x += length
        weight, y, z = x / length, y / x, z / x
        third = k + 2 if has_third else k  # z is zero in the last place, so any row will do
        _reflect_rows(a, (k, k + 1, third), last + 1, (weight, y, z))
        _reflect_columns(a, (k, k + 1, third), (first, min(k + 3, last) + 1), (weight, y, z))


@kernel
def _reflect_rows(a: Floats, rows: tuple[int, int, int], stop: int, reflection: tuple[float, float, float]) -> None:
    """From the diagonal up to the column `stop`."""
    (weight, y, z), upper, middle, lower = reflection, a[rows[0]], a[rows[1]], a[rows[2]]
    column = first_in_lanes(rows[0] + _BULGE, stop)
    for j in range(np.uintp(rows[0]), np.uintp(column)):
        one, two, three = upper[j], middle[j], lower[j]
        part = weight * (one + y * two + z * three)
        lower[j], middle[j], upper[j] = three - part * z, two - part * y, one - part
    while column < stop:
        ones, twos, threes = load(upper, column), load(middle, column), load(lower, column)
        parts = weight * (ones + y * twos + z * threes)
        store(lower, column, threes - parts * z)
        store(middle, column, twos - parts * y)
        store(upper, column, ones - parts)
        column += NEIGHBOURS


@kernel
def _reflect_columns(
    a: Floats, columns: tuple[int, int, int], rows: tuple[int, int], reflection: tuple[float, float, float]
) -> None:
    """From the first of `rows` up to the second."""
    (weight, y, z), left, middle, right = reflection, np.uintp(columns[0]), np.uintp(columns[1]), np.uintp(columns[2])
    for i in range(np.uintp(rows[0]), np.uintp(rows[1])):
        one, two, three = a[i, left], a[i, middle], a[i, right]
        part = weight * (one + y * two + z * three)
        a[i, right], a[i, middle], a[i, left] = three - part * z, two - part * y, one - part
