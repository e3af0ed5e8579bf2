"""The interval of one unknown outside which a plane curve has no equilibrium.

Most of a curve is outside the biological region, and so are most roots of the polynomials that are solved on it.
With this window, those roots are never sought.
"""

from collections.abc import Iterator
from itertools import pairwise

from flint import fmpq

from continuation.analysis.algebra.quotients import Poly, Variable, coefficients_in, degree_in
from continuation.analysis.algebra.real_roots import Rational, RealRoot
from continuation.analysis.algebra.signs import Window
from continuation.analysis.proof.components import Component

_EVERYWHERE: Window = (None, None)
_NOWHERE: Window = (fmpq(0), fmpq(0))


def window_of(curve: Component, v: Variable, u: Variable) -> Window:
    """Between two critical values of v, no arc of the curve enters or leaves the region. So one sample tells."""
    assert curve.relation is not None
    generator = curve.model.one.context().gen(v)
    samples = _samples_between(_critical_values(curve, v, u), *curve.part.signs.limits(v))
    occupied = [k for k, value in enumerate(samples) if curve.points_where(generator - value)]
    padded = [None, *samples, None]
    low, high = (padded[occupied[0]], padded[occupied[-1] + 2]) if occupied else _NOWHERE

    # An equilibrium on no such arc is a singular point of the curve, or touches the region from outside.
    for polynomial in (curve.relation.derivative(u), *curve.edges):
        for point in curve.points_where(polynomial):
            if (low is not None and point.sign(generator - low) <= 0) or (
                high is not None and point.sign(generator - high) >= 0
            ):
                return _EVERYWHERE
    return low, high


def _critical_values(curve: Component, v: Variable, u: Variable) -> list[RealRoot]:
    """In order, and in intervals that touch neither each other nor the limits of v."""
    roots = [root for one in curve.vanishing_factors(_projections(curve, u)) for root in curve.part.signs.roots(one, v)]
    bits, (low, high) = 4, curve.part.signs.limits(v)
    while True:
        for root in roots:
            root.narrow(bits)
        roots.sort(key=lambda root: root.low)
        are_inside = all(root.low != low and root.high != high for root in roots)
        if are_inside and all(left.high < right.low for left, right in pairwise(roots)):
            return roots
        bits *= 2


def _projections(curve: Component, u: Variable) -> Iterator[Poly]:
    """Polynomials in v, which vanish where u turns, is zero or is infinite, and where a condition changes."""
    relation, parameter, signs = curve.relation, curve.parameter, curve.part.signs
    assert relation is not None
    in_u = coefficients_in(relation, u)
    yield from (in_u[0], in_u[-1])
    range_ends = [parameter.numerator - end * parameter.denominator for end in signs.ranges[curve.part.parameter]]
    for polynomial in (relation.derivative(u), *curve.nonzero, *curve.edges, *range_ends):
        yield relation.resultant(polynomial, u) if degree_in(polynomial, u) > 0 else polynomial


def _samples_between(roots: list[RealRoot], low: Rational | None, high: Rational | None) -> list[Rational]:
    """A value in each of the intervals into which the roots divide (low, high). None stands for infinity."""
    starts, stops = [low, *(root.high for root in roots)], [*(root.low for root in roots), high]
    samples = []
    for start, stop in zip(starts, stops, strict=True):
        if start is None:
            samples.append(fmpq(0) if stop is None else stop - abs(stop) - 1)
        else:
            samples.append(start + abs(start) + 1 if stop is None else (start + stop) / 2)
    return samples
