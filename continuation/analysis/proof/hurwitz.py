"""Where a polynomial's roots lie, from its coefficients: the criteria of Routh and Hurwitz."""

from itertools import zip_longest

from flint import arb_poly, ctx

from continuation.analysis.algebra.exact_points import FIRST_BITS, ExactPoint
from continuation.analysis.algebra.quotients import Poly
from continuation.analysis.algebra.real_roots import Ball, sign_changes

_MOST_BITS = 2**14  # an entry of Routh's table that has no sign by then is very likely zero
_FURTHER_FACTOR = [9973, 7919]  # its root is at no round value, which the model might mirror


def hurwitz_determinant(coefficients: list[Poly]) -> Poly:
    """It is zero exactly where two roots add up to zero (Orlando's formula). The constant term comes first.

    Such roots are common to the even and the odd part. So this is the resultant of those, from Bezout's matrix, which
    has half the order of Hurwitz's. It is expanded by minors, since dividing large polynomials is slow.
    """
    zero, is_padded = coefficients[0] * 0, len(coefficients) % 2
    even, odd = coefficients[0::2], coefficients[1::2]
    if is_padded:
        odd.append(zero)
    order = len(even) - 1
    minors = {frozenset[int](): zero + 1}  # of the rows so far, by their columns
    for i in range(order):
        row = [
            sum((even[i + j + 1 - k] * odd[k] - odd[i + j + 1 - k] * even[k] for k in span), zero)
            for j in range(order)
            for span in [range(max(i + j + 1 - order, 0), min(i, j) + 1)]
        ]
        larger: dict[frozenset[int], Poly] = {}
        for columns, minor in minors.items():
            for j in set(range(order)) - columns:
                sign = (-1) ** sum(other > j for other in columns)
                larger[columns | {j}] = larger.get(columns | {j}, zero) + sign * row[j] * minor
        minors = larger
    (determinant,) = minors.values()
    return determinant / coefficients[-1] if is_padded else determinant


def roots_on_the_right(point: ExactPoint, coefficients: list[Poly]) -> int | None:
    """How many have a positive real part. None if Routh's table breaks down, as it does if one is on the axis."""
    signs = _first_column(point, coefficients, rows_left_out=0)
    return None if signs is None else sign_changes(signs)


def has_imaginary_pair(point: ExactPoint, coefficients: list[Poly]) -> bool | None:
    """Where the Hurwitz determinant is zero: whether the two roots are imaginary, and not real.

    They are those of a*z^2 + c, the row of Routh's table above the one that vanishes, and c is the constant term.
    None if both roots are zero, or there are more such pairs.
    """
    signs, constant = _first_column(point, coefficients, rows_left_out=2), point.sign(coefficients[0])
    return None if signs is None or not constant else signs[-1] == constant


def _first_column(point: ExactPoint, coefficients: list[Poly], rows_left_out: int) -> list[int] | None:
    """The signs in the first column of Routh's table.

    An entry can be zero by accident, as when the trace is. A further negative root then helps, and changes no answer.
    """
    bits = FIRST_BITS
    while bits <= _MOST_BITS:
        polynomial = arb_poly([point.ball(coefficient, bits) for coefficient in coefficients])
        with ctx.workprec(bits):
            for trial in (polynomial, polynomial * arb_poly(_FURTHER_FACTOR)):
                column = _routh_column(trial.coeffs()[::-1])[: trial.length() - rows_left_out]
                if all(entry > 0 or entry < 0 for entry in column):
                    return [1 if entry > 0 else -1 for entry in column]
        bits *= 2
    return None


def _routh_column(from_the_top: list[Ball]) -> list[Ball]:
    upper, lower = from_the_top[0::2], from_the_top[1::2]
    column = [upper[0]]
    while lower:
        column.append(lower[0])
        ratio = upper[0] / lower[0]
        upper, lower = lower, [a - ratio * b for a, b in zip_longest(upper[1:], lower[1:], fillvalue=0)]
    return column
