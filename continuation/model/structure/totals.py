"""Conserved totals: the weights w for which the sum of w[k] times the rate of state k is identically zero.

Each monomial in the states and the varied parameters gives one linear equation for w, whose coefficients are
polynomials in the other parameters. Most are settled once, whatever those parameters' values. The few that remain,
such as births b*N against deaths d*S, are solved for each set of values.
"""

from collections.abc import Container, Mapping
from fractions import Fraction
from functools import lru_cache
from math import inf, prod

from continuation.model.expressions.graph import Node
from continuation.model.structure.elimination import Elimination, Row, connected_sets
from continuation.model.structure.polynomials import Monomial, Polynomial, Rational, add_to, quotient

# Shares that were computed to add up to one, as in a normalised matrix, do so only to about 15 digits.
# So different numbers count as cancelling if they leave less than one part in this many of their sizes.
_ROUNDINGS_IN_ONE = 10**13
# Fractions grow long in elimination. More weights than this that depend on each other are tried as a plain sum only.
MAX_COUPLED = 64
_KEPT_BASES = 4  # for the latest sets of parameter values

Equation = dict[Monomial, Row]  # the sum of each row times its monomial in the fixed parameters is zero


class Totals:
    """The totals that some rates, given by state, conserve. The `moving` atoms hold a state or a varied parameter."""

    def __init__(self, rates: Mapping[int, Polynomial], moving: Container[Node]) -> None:
        by_monomial: dict[Monomial, Equation] = {}
        for state, rate in rates.items():
            for monomial, coefficient in rate.items():
                variable, fixed = split_monomial(monomial, moving)
                by_monomial.setdefault(variable, {}).setdefault(fixed, {})[state] = coefficient
        elimination = Elimination()
        # A long equation, such as that of all births, waits: solved early, it would fill in all the others.
        self._unsettled = _impose(elimination, list(by_monomial.values()), longest=MAX_COUPLED)
        for coupled in _coupled([equation for equation in self._unsettled if len(equation) > 1]):
            if len(coupled) > MAX_COUPLED:
                for unknown in coupled[1:]:
                    elimination.require({coupled[0]: 1, unknown: -1})
        self._unsettled = _impose(elimination, self._unsettled, longest=len(rates))
        self._candidates = elimination.solutions(rates)
        self.atoms = sorted({atom for equation in self._unsettled for fixed in equation for atom, _ in fixed})
        self.at = lru_cache(_KEPT_BASES)(self._at)

    def _at(self, values: tuple[float, ...]) -> list[Row]:
        """A basis of the totals, given the values of `atoms`. Each has a member that is in no other."""
        if not self._unsettled:
            return list(self._candidates.values())
        exact = dict(zip(self.atoms, map(as_typed, values), strict=True))
        elimination = Elimination()
        for equation in self._unsettled:
            net: Row = {}
            gross: Row = {}
            for fixed, row in equation.items():
                multiple = prod((exact[atom] ** power for atom, power in fixed), start=Fraction(1))
                reduced = elimination.reduced(row)
                add_to(net, reduced, multiple)
                add_to(gross, {unknown: abs(entry) for unknown, entry in reduced.items()}, abs(multiple))
            elimination.require({k: entry for k, entry in net.items() if not cancels(entry, gross[k])})
        totals = []
        for mixture in elimination.solutions(self._candidates).values():
            total: Row = {}
            for candidate, share in mixture.items():
                add_to(total, self._candidates[candidate], _rounded_if_whole(share))
            totals.append(total)
        return totals


def split_monomial(monomial: Monomial, chosen: Container[Node]) -> tuple[Monomial, Monomial]:
    """Its factors that are among the chosen atoms, and the others."""
    inside = tuple([pair for pair in monomial if pair[0] in chosen])
    return inside, tuple([pair for pair in monomial if pair[0] not in chosen])


def as_typed(value: float) -> Fraction:
    """The shortest decimal that gives this number. One that is not finite is refused later, and counts as one."""
    return Fraction(repr(float(value))) if 0 < abs(value) < inf else Fraction(1)


def cancels(net: Rational | float, gross: Rational | float) -> bool:
    """Whether a sum is zero but for rounding. `gross` is the sum of its terms' absolute values."""
    return -gross <= net * _ROUNDINGS_IN_ONE <= gross


def _rounded_if_whole(weight: Rational) -> Rational:
    whole = round(weight)
    return whole if cancels(weight - whole, abs(whole)) else quotient(weight, 1)


def _impose(elimination: Elimination, equations: list[Equation], longest: int) -> list[Equation]:
    """Impose each equation that has one monomial left, which is never zero. Returns the others, shortest first."""
    while True:
        remaining = []
        for equation in sorted(equations, key=lambda equation: sum(map(len, equation.values()))):
            rows = {fixed: rest for fixed, row in equation.items() if (rest := elimination.reduced(row))}
            if len(rows) == 1 and len(*rows.values()) <= longest:
                elimination.require(*rows.values())
            elif rows:
                remaining.append(rows)
        if len(remaining) == len(equations):
            return remaining
        equations = remaining


def _coupled(equations: list[Equation]) -> list[list[int]]:
    """The sets of unknowns that the equations tie together."""
    links = [sorted({unknown for row in equation.values() for unknown in row}) for equation in equations]
    return connected_sets(links, sorted({unknown for link in links for unknown in link}))
