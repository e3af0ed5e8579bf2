"""The characteristic polynomial on a component, and the points at which an eigenvalue is on the imaginary axis."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from continuation.analysis.algebra.cases import OutOfReachError
from continuation.analysis.algebra.exact_points import ExactPoint
from continuation.analysis.algebra.quotients import (
    Poly,
    Quotient,
    SparseMatrix,
    clear_column,
    coefficients_in,
    composed,
    degree_in,
    determinant,
)
from continuation.analysis.proof.components import Component
from continuation.analysis.proof.hurwitz import has_imaginary_pair, hurwitz_determinant, roots_on_the_right

FOLD, BRANCH_POINT, HOPF, CORNER = "LP", "BP", "H", "CORNER"
# What else a point may be. Nothing is proved of these.
DEGENERATE_FOLD = "a degenerate fold, such as a cusp"
DEGENERATE_HOPF = "a degenerate Hopf point, such as a Bogdanov-Takens point, or two at once"

CriticalEquilibria = Iterator[tuple[str, ExactPoint]]


class _Factor(NamedTuple):
    coefficients: list[Poly]  # in the component's unknowns, from the constant term up; the last is never zero
    multiplicity: int


class EigenvalueTests:
    """The helping variables stay in the matrix, each with its definition as a row. That keeps it sparse."""

    def __init__(self, component: Component) -> None:
        self.component, model = component, component.model
        size, eigenvalue = len(model.states), model.one.context().gen(model.eigenvalue)
        self.columns = [*range(size), *model.definitions]
        steep = OutOfReachError("a rate is infinitely steep at some equilibria, which have no eigenvalues")
        try:
            matrix = model.jacobian(component.values, self.columns)
        except ZeroDivisionError:
            raise steep from None
        free = [state for state in range(size) if state not in model.totals]  # a total's zero eigenvalue is left out
        for state in free:
            matrix[state][state] = matrix[state].get(state, Quotient.of(model.one * 0)) - Quotient.of(eigenvalue)
        polynomial = determinant(matrix, model.one).numerator
        if degree_in(polynomial, model.eigenvalue) < len(free):
            raise steep
        factors = [_Factor(coefficients_in(one, model.eigenvalue), power) for one, power in polynomial.factor()[1]]
        self.factors = [factor for factor in factors if len(factor.coefficients) > 1]

    def unstable(self, point: ExactPoint) -> int:
        """The number of eigenvalues with a positive real part, at a point that has none on the axis."""
        total = 0
        for coefficients, multiplicity in self.factors:
            count = roots_on_the_right(point, coefficients)
            if count is None:
                raise OutOfReachError("Routh's table breaks down at an equilibrium")
            total += count * multiplicity
        return total

    def _points_where(self, test: Poly, everywhere: str, nonzero: list[Poly]) -> list[ExactPoint]:
        """Away from the corners, where the Jacobian has two values."""
        component = self.component
        if component.dimension and component.is_zero(test):
            raise OutOfReachError(f"{everywhere} all along a branch")
        return component.points_where(test, [*nonzero, *(switch.numerator for switch in component.switches)])

    def corners(self) -> CriticalEquilibria:
        component = self.component
        for switch in component.switches:
            if component.dimension and component.is_zero(switch.numerator):
                raise OutOfReachError("a branch runs along a switch of `min`, `max` or `if`")
            yield from ((CORNER, point) for point in component.points_where(switch.numerator))

    def with_zero_eigenvalue(self) -> CriticalEquilibria:
        tests = [factor.coefficients[0] for factor in self.factors]
        for k, test in enumerate(tests):
            for point in self._points_where(test, "an eigenvalue is zero", nonzero=tests[:k]):
                yield self._kind_of_singular(point), point

    def _kind_of_singular(self, point: ExactPoint) -> str:
        """A branch point is where the equilibria are not one smooth curve. At a fold they are, and it turns.

        A curve that passes on without turning shows a branch point. One that turns, at a simple zero of the
        determinant, shows a fold. Anything else is settled by the rank.
        """
        component = self.component
        if component.dimension:
            if not point.is_zero(component.slope(component.parameter)):
                return BRANCH_POINT
            tests = math.prod(factor.coefficients[0] ** factor.multiplicity for factor in self.factors)
            if not point.is_zero(component.slope(tests)):
                return FOLD
        model, columns = component.model, [*self.columns, component.part.parameter]
        matrix = model.jacobian(component.values, columns)
        return BRANCH_POINT if _rank(matrix, point) < len(self.columns) else DEGENERATE_FOLD

    def with_imaginary_eigenvalues(self) -> CriticalEquilibria:
        """At a Hopf point one pair crosses the axis, at a speed that is not zero."""
        component = self.component
        for coefficients, _ in self.factors:
            if len(coefficients) > 2:
                test = hurwitz_determinant(coefficients)
                for point in self._points_where(test, "two eigenvalues add up to zero", nonzero=[]):
                    is_imaginary = has_imaginary_pair(point, coefficients)
                    if is_imaginary and component.dimension and not point.is_zero(component.slope(test)):
                        yield HOPF, point
                    elif is_imaginary is not False:
                        yield DEGENERATE_HOPF, point


def _rank(matrix: SparseMatrix, point: ExactPoint) -> int:
    """At a point, by Gaussian elimination."""
    rows, rank = [{column: composed(entry, point.values) for column, entry in row.items()} for row in matrix], 0
    while rows:
        pivot_row = {column: entry for column, entry in rows.pop().items() if not point.is_zero(entry.numerator)}
        if pivot_row:
            rank += 1
            column, pivot = pivot_row.popitem()
            clear_column(rows, column, pivot, pivot_row)
    return rank
