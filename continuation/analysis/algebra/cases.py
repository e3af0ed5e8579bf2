"""Solving polynomial equations by elimination, in cases that miss no solution and share none.

A variable that enters an equation linearly is solved for, and put into the others. Where none does, Euclid's
algorithm lowers its degree. Nothing is ever divided by without a second case in which that divisor is zero, and no
factor is dropped unless it cannot vanish (Wang 2001). What is left of each case is one equation at most.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import factorial
from typing import NamedTuple

from continuation.analysis.algebra.quotients import (
    Poly,
    Quotient,
    Variable,
    cleared,
    coefficients_in,
    composed,
    degree_in,
    divides,
    factors_of,
    pseudo_remainder,
    variables_of,
)
from continuation.analysis.algebra.signs import KnownSigns

# Above these, factoring takes longer than all that it saves:
_HIGHEST_FACTORED = 24  # the degree in a single variable
_LONGEST_FACTORED = 1000  # the terms in several, while other equations are left


class OutOfReachError(Exception):
    """The algebra cannot go on. The text completes the sentence "It is undecided, because"."""


class Equation(NamedTuple):
    """The statement that a polynomial is zero."""

    polynomial: Poly
    state: Variable | None = None  # the one whose rate of change it comes from
    is_prime: bool = False  # whether it may vanish, and is irreducible or else very large


@dataclass(frozen=True)
class Case:
    unknowns: frozenset[Variable]
    equations: tuple[Equation, ...]
    nonzero: tuple[Poly, ...] = ()  # what is assumed not to vanish
    solved: tuple[tuple[Variable, Quotient], ...] = ()  # each in terms of those after it, and of the unknowns
    spare: tuple[Variable, ...] = ()  # unused variables, for changes of coordinates
    target: Variable | None = None  # the variable that Euclid's algorithm is eliminating

    @property
    def relation(self) -> Poly | None:
        """The equation that is left between the unknowns of a finished case."""
        return self.equations[0].polynomial if self.equations else None

    def values(self) -> dict[Variable, Quotient] | None:
        """The solved variables in terms of the unknowns. None if one has no value, so that the case is empty."""
        found: dict[Variable, Quotient] = {}
        try:
            for variable, value in reversed(self.solved):
                found[variable] = composed(value, found)
        except ZeroDivisionError:
            return None
        return found

    def requiring(self, polynomial: Poly) -> "Case":
        return replace(self, equations=(*self.equations, Equation(polynomial)))

    def assuming_nonzero(self, *polynomials: Poly) -> "Case":
        return replace(self, nonzero=(*self.nonzero, *polynomials))

    def replacing(self, k: int, *equations: Equation) -> "Case":
        return replace(self, equations=(*self.equations[:k], *equations, *self.equations[k + 1 :]))


class CaseSolver(NamedTuple):
    signs: KnownSigns
    kept: Variable | None = None  # an unknown that is never solved for

    def cases(self, start: Case) -> Iterator[Case]:
        """Finished cases, which together have every solution that agrees with the signs, each once.

        They may have further solutions, at which a solved variable has the wrong sign or no value.
        """
        waiting = [start]
        while waiting:
            case = waiting.pop()
            following = self._factored(case)
            if following is None:
                following = self._eliminated(case)
            if following is None:
                yield case
            else:
                waiting += reversed(following)

    # Each step returns the cases that take the place of one, or None if it has nothing to do.

    def _factored(self, case: Case) -> list[Case] | None:
        """Make one more equation prime, with a case for each of its factors."""
        primes = [equation.polynomial for equation in case.equations if equation.is_prime]
        rest = [k for k, equation in enumerate(case.equations) if not equation.is_prime]
        if not rest:
            is_absurd = any(q.is_zero() or any(divides(prime, q) for prime in primes) for q in case.nonzero)
            return [] if is_absurd else None
        k = min(rest, key=lambda k: len(case.equations[k].polynomial))
        equation = case.equations[k]
        polynomial = equation.polynomial
        if polynomial.is_zero() or any(divides(prime, polynomial) for prime in primes):
            return [case.replacing(k)]
        for j, other in enumerate(case.equations):
            if other.is_prime and len(self._unknowns_in(other.polynomial, polynomial)) == 1:
                return [case.replacing(k, Equation(other.polynomial.gcd(polynomial))).replacing(j)]
        factors = self._vanishing_factors(polynomial, case)
        return [
            case.replacing(k, Equation(factor, equation.state, is_prime=True)).assuming_nonzero(*factors[:j])
            for j, factor in enumerate(factors)
        ]

    def _unknowns_in(self, *polynomials: Poly) -> set[Variable]:
        return set().union(*map(variables_of, polynomials)) - self.signs.symbols

    def _vanishing_factors(self, polynomial: Poly, case: Case) -> list[Poly]:
        if self.signs.is_never_zero(polynomial):
            return []
        is_univariate = len(variables_of(polynomial)) == 1
        if is_univariate and polynomial.total_degree() > _HIGHEST_FACTORED:
            factors = [factor for factor, _ in polynomial.factor_squarefree()[1]]
        elif len(polynomial) > _LONGEST_FACTORED and len(case.equations) > 1 and not self.signs.symbols:
            factors = [polynomial]
        else:
            factors = factors_of(polynomial)
        return [factor for factor in factors if not self._is_nonzero(factor, case)]

    def _is_nonzero(self, polynomial: Poly, case: Case) -> bool:
        return any(divides(polynomial, q) for q in case.nonzero) or self.signs.is_never_zero(polynomial)

    def _eliminated(self, case: Case) -> list[Case] | None:
        """Solve for a variable that enters linearly, or else lower the degree of one."""
        degrees = [equation.polynomial.degrees() for equation in case.equations]
        free = sorted(case.unknowns - {self.kept})
        linear = [(k, variable) for k, own in enumerate(degrees) for variable in free if own[variable] == 1]
        if linear:
            own = [(k, variable) for k, variable in linear if case.equations[k].state == variable]
            return self._solved(case, *min(own or linear, key=lambda pivot: self._cost(case, *pivot)))
        if len(case.equations) < 2:
            if self.kept is not None and any(own[variable] for own in degrees for variable in free):
                raise OutOfReachError("the states are not rational functions of one unknown")
            return None
        # An equation that alone holds some variable can wait, until the others are reduced to one.
        active = list(range(len(degrees)))
        while True:
            holders = {variable: [k for k in active if degrees[k][variable] > 0] for variable in free}
            private = [variable for variable in free if len(holders[variable]) == 1]
            if not private:
                return self._reduced(case, {variable: own for variable, own in holders.items() if own})
            variable = case.target if case.target in private else private[0]
            active.remove(holders[variable][0])
            if len(active) == 1:
                return [self._untangled(case, holders[variable][0], variable, other=active[0])]

    def _reduced(self, case: Case, holders: dict[Variable, list[int]]) -> list[Case]:
        """Go on with the target, or choose one. `holders` has two or more equations for each variable."""
        if case.target in holders:
            return self._lowered(case, holders[case.target], case.target)
        polynomials = [equation.polynomial for equation in case.equations]
        target = min(holders, key=lambda variable: min(degree_in(polynomials[k], variable) for k in holders[variable]))
        # The resultant follows from the two equations. Known early, it ends most side cases at once.
        one, other = sorted((polynomials[k] for k in holders[target]), key=len)[:2]
        return [replace(case, target=target).requiring(one.resultant(other, target))]

    def _cost(self, case: Case, k: int, variable: Variable) -> tuple[bool, int]:
        """Pivots that cannot vanish come first, since they need no second case; then those that add fewest terms."""
        polynomial = case.equations[k].polynomial
        elsewhere = sum(max(degree_in(other.polynomial, variable), 0) for other in case.equations) - 1
        return not self.signs.of(polynomial.derivative(variable)), len(polynomial) * elsewhere

    def _split_on_leading(self, case: Case, k: int, variable: Variable) -> tuple[Case, list[Case]]:
        """The case in which an equation's leading coefficient is not zero, and any in which it is."""
        polynomial = case.equations[k].polynomial
        *lower, leading = coefficients_in(polynomial, variable)
        if self._is_nonzero(leading, case):
            return case, []
        rest = polynomial - leading * polynomial.context().gen(variable) ** len(lower)
        return case.assuming_nonzero(leading), [case.replacing(k, Equation(leading), Equation(rest))]

    def _solved(self, case: Case, k: int, variable: Variable) -> list[Case]:
        case, others = self._split_on_leading(case, k, variable)
        constant, leading = coefficients_in(case.equations[k].polynomial, variable)
        case = case.replacing(k)
        if variable in self.signs.positive:
            if constant.is_zero() or self.signs.of(constant) * self.signs.of(leading) > 0:
                return others
            if not self.signs.of(constant):
                case = case.assuming_nonzero(constant)
        return [_substituted(case, variable, Quotient(-constant, leading)), *others]

    def _lowered(self, case: Case, holders: list[int], variable: Variable) -> list[Case]:
        """One step of Euclid's algorithm."""
        k = min(holders, key=lambda k: (degree_in(case.equations[k].polynomial, variable), k))
        case, others = self._split_on_leading(case, k, variable)
        divisor = case.equations[k].polynomial
        for j in holders:
            if j != k:
                case = case.replacing(j, Equation(pseudo_remainder(case.equations[j].polynomial, divisor, variable)))
        return [case, *others]

    def _untangled(self, case: Case, k: int, variable: Variable, other: int) -> Case:
        """For a variable that an equation holds, but not linearly, and that another equation lacks.

        It may be a multiple root of the first. If not, several solutions share their other coordinates, and a shear
        of the coordinates tells them apart.
        """
        polynomial, relation = case.equations[k].polynomial, case.equations[other].polynomial
        *lower, leading = coefficients_in(polynomial, variable)
        linear, degree = polynomial, len(lower)
        for _ in range(degree - 1):
            linear = linear.derivative(variable)
        remainder = linear**degree - polynomial * factorial(degree) ** degree * leading ** (degree - 1)
        if self._is_nonzero(leading, case) and divides(relation, remainder):
            return case.replacing(k, Equation(linear))
        sheared = sorted(self._unknowns_in(relation))
        if not case.spare or self.kept in sheared:
            raise OutOfReachError("the equations could not be reduced to one")
        new, *spare = case.spare
        generator, slope = polynomial.context().gen, len(spare) + 2  # another slope at each attempt
        case = replace(case, unknowns=case.unknowns | {new}, spare=tuple(spare), target=None)
        old = sheared[len(spare) % len(sheared)]
        return _substituted(case, old, Quotient.of(generator(new) - slope * generator(variable)))


def _substituted(case: Case, variable: Variable, value: Quotient) -> Case:
    return replace(
        case,
        unknowns=case.unknowns - {variable},
        equations=tuple(
            Equation(cleared(equation.polynomial, variable, value), equation.state)
            if degree_in(equation.polynomial, variable) > 0
            else equation
            for equation in case.equations
        ),
        nonzero=tuple(cleared(polynomial, variable, value) for polynomial in case.nonzero),
        solved=(*case.solved, (variable, value)),
    )
