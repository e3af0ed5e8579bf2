"""Polynomials with rational coefficients in many variables, and their quotients. A variable is known by its index."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any, Self

import flint
from flint.utils.flint_exceptions import DomainError

Poly = Any  # flint.fmpq_mpoly
Variable = int


def variables_of(polynomial: Poly) -> set[Variable]:
    return {variable for variable, degree in enumerate(polynomial.degrees()) if degree > 0}


def degree_in(polynomial: Poly, variable: Variable) -> int:
    """It is -1 for the zero polynomial."""
    return int(polynomial.degrees()[variable])


def coefficients_in(polynomial: Poly, variable: Variable) -> list[Poly]:
    """Those of the powers of one variable, from the constant term up."""
    found, generator = [], polynomial.context().gen(variable)
    while not polynomial.is_zero():
        found.append(polynomial.subs({variable: 0}))
        polynomial = (polynomial - found[-1]) / generator
    return found


def divides(divisor: Poly, polynomial: Poly) -> bool:
    try:
        polynomial / divisor
    except DomainError:
        return False
    return True


def common_factor(polynomials: Iterable[Poly]) -> Poly:
    """The greatest, with a leading coefficient of one."""
    first, *others = polynomials
    return reduce(lambda a, b: a.gcd(b), others, first.gcd(first))


def factors_of(polynomial: Poly) -> list[Poly]:
    """The distinct irreducible ones, simplest first."""
    return sorted((factor for factor, _ in polynomial.factor()[1]), key=lambda one: (one.total_degree(), len(one)))


def univariate(polynomial: Poly, variable: Variable) -> Any:
    """A polynomial that has no other variable, as a flint.fmpq_poly."""
    dense = [0] * (degree_in(polynomial, variable) + 1)
    for powers, coefficient in polynomial.terms():
        dense[powers[variable]] = coefficient
    return flint.fmpq_poly(dense)


def multivariate(polynomial: Any, generator: Poly) -> Poly:
    """A flint.fmpq_poly as a polynomial in this variable."""
    result = generator * 0
    for coefficient in reversed(polynomial.coeffs()):
        result = result * generator + coefficient
    return result


def pseudo_remainder(polynomial: Poly, divisor: Poly, variable: Variable) -> Poly:
    """The remainder in one variable, times a power of the divisor's leading coefficient, which clears all fractions."""
    *lower, leading = coefficients_in(divisor, variable)
    rest = coefficients_in(polynomial, variable)
    while len(rest) > len(lower):
        top = rest.pop()
        rest = [coefficient * leading for coefficient in rest]
        for k, coefficient in enumerate(lower, len(rest) - len(lower)):
            rest[k] -= top * coefficient
    generator = polynomial.context().gen(variable)
    return sum((coefficient * generator**k for k, coefficient in enumerate(rest)), generator * 0)


@dataclass(frozen=True)
class Quotient:
    """A rational function in lowest terms. Make one with `of`."""

    numerator: Poly
    denominator: Poly

    @classmethod
    def of(cls, numerator: Poly, denominator: Poly | None = None) -> Self:
        if denominator is None:
            return cls(numerator, numerator.context().constant(1))
        if denominator.is_zero():
            raise ZeroDivisionError
        common = numerator.gcd(denominator) * denominator.leading_coefficient()
        return cls(numerator / common, denominator / common)

    def __bool__(self) -> bool:
        return not self.numerator.is_zero()

    def __neg__(self) -> "Quotient":
        return Quotient(-self.numerator, self.denominator)

    def __add__(self, other: "Quotient") -> "Quotient":
        common = self.denominator.gcd(other.denominator)
        own, others = self.denominator / common, other.denominator / common
        partly = Quotient.of(self.numerator * others + other.numerator * own, common)
        return Quotient(partly.numerator, partly.denominator * own * others) if partly else partly

    def __sub__(self, other: "Quotient") -> "Quotient":
        return self + -other

    def __mul__(self, other: "Quotient") -> "Quotient":
        one, two = Quotient.of(self.numerator, other.denominator), Quotient.of(other.numerator, self.denominator)
        return Quotient(one.numerator * two.numerator, one.denominator * two.denominator)

    def __truediv__(self, other: "Quotient") -> "Quotient":
        if not other:
            raise ZeroDivisionError
        return self * Quotient(other.denominator, other.numerator)

    @property
    def terms(self) -> int:
        return len(self.numerator) + len(self.denominator)


def cleared(polynomial: Poly, variable: Variable, value: Quotient) -> Poly:
    """The polynomial with a value for one variable, times the power of its denominator that clears all fractions."""
    if degree_in(polynomial, variable) < 1:
        return polynomial
    *lower, result = coefficients_in(polynomial, variable)
    power = value.denominator
    for coefficient in reversed(lower):
        result = result * value.numerator + coefficient * power
        power = power * value.denominator
    return result


def composed(function: Poly | Quotient, values: Mapping[Variable, Quotient]) -> Quotient:
    """The function with values for some variables. The values hold none of those variables."""
    if isinstance(function, Quotient):
        return composed(function.numerator, values) / composed(function.denominator, values)
    result = Quotient.of(function)
    for variable in sorted(variables_of(function).intersection(values)):
        value, degree = values[variable], max(degree_in(result.numerator, variable), 0)
        result = Quotient.of(cleared(result.numerator, variable, value), result.denominator * value.denominator**degree)
    return result


SparseMatrix = list[dict[int, Quotient]]  # the entries of each row that are not zero, by column


def determinant(matrix: SparseMatrix, one: Poly) -> Quotient:
    """Up to its sign, by Gaussian elimination. Each pivot is the one that brings the fewest new terms (Markowitz)."""
    rows, result = [dict(row) for row in matrix], Quotient.of(one)
    while rows:
        if not all(rows):
            return Quotient.of(one * 0)
        k, column = _cheapest_pivot(rows)
        pivot_row = rows.pop(k)
        pivot = pivot_row.pop(column)
        result *= pivot
        clear_column(rows, column, pivot, pivot_row)
    return result


def clear_column(rows: SparseMatrix, column: int, pivot: Quotient, pivot_row: dict[int, Quotient]) -> None:
    """One step of Gaussian elimination, in place. `pivot_row` has the entries beside the pivot."""
    for row in rows:
        if column in row:
            multiple = row.pop(column) / pivot
            for other, entry in pivot_row.items():
                row[other] = row[other] - multiple * entry if other in row else -(multiple * entry)
                if not row[other]:
                    del row[other]


def _cheapest_pivot(rows: SparseMatrix) -> tuple[int, int]:
    in_column: dict[int, int] = {}
    for row in rows:
        for column, entry in row.items():
            in_column[column] = in_column.get(column, 0) + entry.terms
    costs = []
    for k, row in enumerate(rows):
        in_row = sum(entry.terms for entry in row.values())
        for column, entry in row.items():
            costs.append(((in_row - entry.terms) * (in_column[column] - entry.terms) * entry.terms, k, column))
    return min(costs)[1:]
