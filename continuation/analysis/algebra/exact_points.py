"""Real solutions of polynomial equations, known exactly, so that the sign of any polynomial at one can be decided.

Each coordinate is a rational function of one real root. A value that is not zero shows its sign in a narrow enough
ball (Johansson 2017). That a value is zero is decided by a greatest common divisor, and never by its being small.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from flint import arb, ctx, fmpq, fmpq_poly

from continuation.analysis.algebra.cases import Case, CaseSolver, OutOfReachError
from continuation.analysis.algebra.quotients import (
    Poly,
    Quotient,
    Variable,
    composed,
    multivariate,
    univariate,
    variables_of,
)
from continuation.analysis.algebra.real_roots import Ball, Rational, RealRoot, Univariate

FIRST_BITS = 128  # of the balls
BALL_BITS = (FIRST_BITS, 512)  # a value whose ball then still holds zero is tested exactly, which may take long
ENCLOSURE_BITS = 100  # an enclosure is narrower than 2^-100 of its value

Enclosure = tuple[Rational, Rational]


@dataclass
class ExactPoint:
    variable: Variable  # that of the root
    root: RealRoot
    values: Mapping[Variable, Quotient]  # of the other variables, in terms of that one
    _coordinates: dict[int, dict[Variable, Ball]] = field(default_factory=dict)  # by their precision

    def ball(self, function: Poly | Quotient, bits: int) -> Ball:
        """It holds the function's value, and is not finite if it cannot be told from a division by zero."""
        with ctx.workprec(bits):
            if bits not in self._coordinates:
                own = {self.variable: self.root.ball(bits)}
                self._coordinates[bits] = own | {k: _evaluated(value, own) for k, value in self.values.items()}
            return _evaluated(function, self._coordinates[bits])

    def is_zero(self, polynomial: Poly) -> bool:
        if any(not self.ball(polynomial, bits).contains(0) for bits in BALL_BITS):
            return False
        return self.root.is_root_of(univariate(composed(polynomial, self.values).numerator, self.variable))

    def sign(self, function: Poly | Quotient) -> int:
        """The function must have a value here."""
        if self.is_zero(function.numerator if isinstance(function, Quotient) else function):
            return 0
        bits = FIRST_BITS
        while (ball := self.ball(function, bits)).contains(0):
            bits *= 2
        return 1 if ball > 0 else -1

    def enclosure(self, function: Quotient) -> Enclosure:
        """Rational bounds on the function, which must have a value here."""
        if self.is_zero(function.numerator):
            return fmpq(0), fmpq(0)
        bits = FIRST_BITS
        while (ball := self.ball(function, bits)).rel_accuracy_bits() < ENCLOSURE_BITS:
            bits *= 2
        return ends_of(ball)

    def polynomial_for(self, function: Quotient, spare: Variable) -> Univariate:
        """A polynomial of which the function's value here is a root."""
        value = composed(function, self.values)
        generator = value.numerator.context().gen
        own = multivariate(self.root.polynomial, generator(self.variable))
        return univariate(own.resultant(value.numerator - generator(spare) * value.denominator, self.variable), spare)


def ends_of(ball: Ball) -> Enclosure:
    middle, radius = ball.mid().fmpq(), ball.rad().fmpq()
    return middle - radius, middle + radius


def real_points(solver: CaseSolver, start: Case) -> Iterator[ExactPoint]:
    """Every real solution that agrees with the signs, once. There must be finitely many."""
    for case in solver.cases(start):
        values = case.values()
        if values is None:
            continue
        if len(case.unknowns) > len(case.equations):
            raise OutOfReachError("a set of points that should be finite is not")
        if case.unknowns:
            (variable,) = case.unknowns
            roots = solver.signs.roots(case.relation, variable)
        else:  # all coordinates are rational, so any root of any variable will do
            variable, roots = 0, [RealRoot(fmpq_poly([0, 1]), fmpq(0), fmpq(0))]
        for root in roots:
            point, alone = ExactPoint(variable, root, values), ExactPoint(variable, root, {})
            conditions = [*case.nonzero, *(value.denominator for value in values.values())]
            if not any(map(alone.is_zero, conditions)) and _agrees(alone, values, solver):
                yield point


def _agrees(point: ExactPoint, values: Mapping[Variable, Quotient], solver: CaseSolver) -> bool:
    """Whether the solved variables have the signs, and lie in the ranges, that they should."""
    for variable, value in values.items():
        if variable in solver.signs.positive and point.sign(value) <= 0:
            return False
        if variable in solver.signs.ranges and not is_between(point, value, *solver.signs.ranges[variable]):
            return False
    return True


def is_between(point: ExactPoint, function: Quotient, low: Rational, high: Rational) -> bool:
    """Whether the function's value is in an open interval."""
    above, below = (
        Quotient(function.numerator - end * function.denominator, function.denominator) for end in (low, high)
    )
    return point.sign(above) > 0 > point.sign(below)


def _evaluated(function: Poly | Quotient, at: Mapping[Variable, Ball]) -> Ball:
    if isinstance(function, Quotient):
        return _evaluated(function.numerator, at) / _evaluated(function.denominator, at)
    degrees, total = function.degrees(), arb(0)
    powers = {variable: [arb(1)] for variable in variables_of(function)}
    for variable, own in powers.items():
        while len(own) <= degrees[variable]:
            own.append(own[-1] * at[variable])
    for exponents, coefficient in function.terms():
        term = arb(coefficient)
        for variable, own in powers.items():
            term *= own[exponents[variable]]
        total += term
    return total
