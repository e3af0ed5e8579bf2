"""The real roots of a polynomial in one variable, each in an interval of its own with rational ends.

They are isolated by Descartes' rule of signs (Collins and Akritas 1976), and narrowed by the quadratic refinement of
Abbott (2014). Every step is exact. FLINT's own search finds all complex roots too, which takes far longer.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

from flint import arb, fmpq, fmpq_poly

Rational = Any  # flint.fmpq
Ball = Any  # flint.arb
Univariate = Any  # flint.fmpq_poly


def as_rational(number: float | Fraction) -> Rational:
    """Exactly: a double is taken as the binary fraction that it is."""
    return fmpq(*number.as_integer_ratio())


def sign_changes(signs: Iterable[object]) -> int:
    """How many differ from the one before. The caller leaves out the zeros."""
    return sum(one != other for one, other in pairwise(signs))


@dataclass
class RealRoot:
    """The one root of a squarefree polynomial in an open interval. If the two ends are equal, they are the root."""

    polynomial: Univariate
    low: Rational
    high: Rational

    def ball(self, bits: int) -> Ball:
        """It holds the root, and is narrower than 2^-bits of it."""
        self.narrow(bits)
        return arb(self.low).union(arb(self.high))

    def narrow(self, bits: int) -> None:
        polynomial, parts = self.polynomial, 4
        while (self.high - self.low) * 2**bits > min(abs(self.low), abs(self.high)):
            at_low, at_high = polynomial(self.low), polynomial(self.high)
            step = (self.high - self.low) / parts
            guess = self.low + step * min((parts * at_low / (at_low - at_high)).floor(), parts - 1)  # by the secant
            for place in (guess, guess + step):
                self._cut_at(place, rising=at_low < 0)
            if self.high - self.low <= step:
                parts = min(parts**2, 2**bits)
            else:
                self._cut_at((self.low + self.high) / 2, rising=at_low < 0)
                parts = max(1 << parts.bit_length() // 2, 4)

    def _cut_at(self, place: Rational, rising: bool) -> None:
        if self.low < place < self.high:
            value = self.polynomial(place)
            if value == 0:
                self.low = self.high = place
            elif (value < 0) == rising:
                self.low = place
            else:
                self.high = place

    def is_root_of(self, other: Univariate) -> bool:
        if self.low == self.high:
            return bool(other(self.low) == 0)
        common = self.polynomial.gcd(other)
        return bool(common(self.low) * common(self.high) < 0)


def real_roots(polynomial: Univariate, low: Rational | None = None, high: Rational | None = None) -> list[RealRoot]:
    """The distinct ones in an open interval, in order. None stands for an end at infinity."""
    polynomial = fmpq_poly((polynomial // polynomial.gcd(polynomial.derivative())).numer())
    if polynomial.degree() < 1:
        return []
    bound = _bound_on_roots(polynomial)
    low, high = -bound if low is None else max(low, -bound), bound if high is None else min(high, bound)
    return list(_isolated(polynomial, fmpq(low), fmpq(high))) if low < high else []


def _isolated(polynomial: Univariate, low: Rational, high: Rational) -> Iterator[RealRoot]:
    waiting = [(low, high)]
    while waiting:
        low, high = waiting.pop()
        if low == high:
            yield RealRoot(polynomial, low, high)
            continue
        changes = _sign_changes_between(polynomial, low, high)
        if changes == 1 and (low > 0 or high < 0) and polynomial(low) != 0 and polynomial(high) != 0:
            yield RealRoot(polynomial, low, high)
        elif changes:
            middle = _middle(polynomial, low, high)
            waiting.append((middle, high))
            if polynomial(middle) == 0:
                waiting.append((middle, middle))
            waiting.append((low, middle))


def _sign_changes_between(polynomial: Univariate, low: Rational, high: Rational) -> int:
    """Descartes' bound on the number of roots in an open interval. It is exact when it is zero or one."""
    on_unit_interval = polynomial(fmpq_poly([low, high - low])).numer()
    on_half_line = fmpq_poly(on_unit_interval.coeffs()[::-1])(fmpq_poly([1, 1])).numer()
    return sign_changes(coefficient > 0 for coefficient in on_half_line.coeffs() if coefficient != 0)


def _middle(polynomial: Univariate, low: Rational, high: Rational) -> Rational:
    """Where to split an interval. One that spans many powers of two is split on a logarithmic scale."""
    if low < 0 < high:
        return fmpq(0)
    if high <= 0:
        return -_middle(polynomial, -high, -low)
    if low == 0:
        return min(1 / _bound_on_roots(fmpq_poly(polynomial.coeffs()[::-1])), high / 2)
    powers = int((high / low).floor()).bit_length()
    return low * 2 ** (powers // 2) if powers > 2 else (low + high) / 2


def _bound_on_roots(polynomial: Univariate) -> Rational:
    """A power of two above the size of every root (Fujiwara 1916)."""
    *lower, leading = (abs(coefficient).bit_length() for coefficient in polynomial.numer().coeffs())
    powers = [(bits - leading + 1) // (len(lower) - k) for k, bits in enumerate(lower) if bits]
    return fmpq(2) ** (max(powers, default=0) + 2)
