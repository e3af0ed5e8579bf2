"""The values of the parameter at which the number of a curve's equilibria may change.

That number is constant while the curve does not turn, does not leave the biological region, and does not go to
infinity. So the cuts are the values at which it may do any of these. To list too many is harmless.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from continuation.analysis.algebra.exact_points import ENCLOSURE_BITS, Enclosure, ExactPoint, is_between, real_points
from continuation.analysis.algebra.quotients import (
    Poly,
    Quotient,
    coefficients_in,
    common_factor,
    degree_in,
    multivariate,
    univariate,
)
from continuation.analysis.algebra.real_roots import Univariate, real_roots
from continuation.analysis.proof.components import Component
from continuation.analysis.proof.window import window_of


class Cut(NamedTuple):
    enclosure: Enclosure
    polynomial: Callable[[], Univariate] | None  # of which it is a root; None if something is known to happen there


def cut_at(component: Component, point: ExactPoint) -> Cut:
    polynomial = partial(point.polynomial_for, component.parameter, component.model.eigenvalue)
    return Cut(point.enclosure(component.parameter), polynomial)


def cuts_at_roots(component: Component, polynomial: Univariate) -> Iterator[Cut]:
    for root in real_roots(polynomial, *component.part.signs.ranges[component.part.parameter]):
        root.narrow(ENCLOSURE_BITS)
        yield Cut((root.low, root.high), lambda: polynomial)


class CurveCuts:
    """The curve's unknowns are v, and perhaps u. Their relation holds u, so that v changes along the curve."""

    def __init__(self, curve: Component) -> None:
        self.curve, relation = curve, curve.relation
        self.generator = curve.model.one.context().gen
        self.u, self.v = None, curve.unknowns[-1]
        if relation is not None:  # the solver eliminates the unknown of lower degree, too
            self.u, self.v = sorted(curve.unknowns, key=lambda k: degree_in(relation, k) or math.inf)

        # The image is the curve as a polynomial in v and the parameter, for which another variable stands.
        self.p = curve.model.eigenvalue
        image = curve.parameter.numerator - self.generator(self.p) * curve.parameter.denominator
        if relation is not None:
            image = relation.resultant(image, self.u)
        self.image = image / common_factor(coefficients_in(image, self.p))
        self.touches_region = False  # whether `all_cuts` has met a point that is in the range, and not plainly outside

    def values_of_vertical_curve(self) -> Iterator[Cut]:
        """If the parameter is constant along the curve, it is a root of each coefficient of the image."""
        return cuts_at_roots(self.curve, univariate(coefficients_in(self.image, self.v)[-1], self.p))

    def all_cuts(self) -> list[Cut]:
        if self.u is not None:
            self.curve.look_only_in(self.v, window_of(self.curve, self.v, self.u))
        return [*self._at_the_ends(), *self._within()]

    def _at_the_ends(self) -> Iterator[Cut]:
        """Where an unknown goes to infinity, or a positive one to zero."""
        signs, relation = self.curve.solver.signs, self.curve.relation
        in_v, (low, high) = coefficients_in(self.image, self.v), signs.limits(self.v)
        if low is None or high is None:
            yield from cuts_at_roots(self.curve, univariate(in_v[-1], self.p))
        if self.v in signs.positive and low == 0:
            yield from cuts_at_roots(self.curve, univariate(in_v[0], self.p))
        if self.u is not None:
            in_u = coefficients_in(relation, self.u)
            at_the_ends = [in_u[-1], in_u[0]] if self.u in signs.positive else [in_u[-1]]
            for factor in self.curve.vanishing_factors(at_the_ends):
                if signs.roots(factor, self.v):
                    yield from self._limits_where(factor)

    def _limits_where(self, of_v: Poly) -> Iterator[Cut]:
        """All values to which the parameter may tend, as v tends to a root of this polynomial."""
        return cuts_at_roots(self.curve, univariate(of_v.resultant(self.image, self.v), self.p))

    def _within(self) -> Iterator[Cut]:
        """Where the curve turns, or one of its conditions is about to fail."""
        curve, parameter = self.curve, self.curve.parameter
        for polynomial in (curve.slope(parameter), *curve.nonzero, *curve.edges):
            for point in real_points(curve.solver, curve.closure.requiring(polynomial)):
                if curve.is_outside(point):
                    continue
                if not point.is_zero(parameter.denominator):
                    if is_between(point, parameter, *curve.part.signs.ranges[curve.part.parameter]):
                        self.touches_region = True
                        yield cut_at(curve, point)
                elif point.is_zero(parameter.numerator):  # it is 0/0; otherwise it is infinite
                    of_v = point.polynomial_for(Quotient.of(self.generator(self.v)), self.p)
                    yield from self._limits_where(multivariate(of_v, self.generator(self.v)))
