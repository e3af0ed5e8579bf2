"""What is known of the variables' signs, and what follows from that for a polynomial."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from flint import fmpq

from continuation.analysis.algebra.quotients import Poly, Quotient, Variable, cleared, univariate, variables_of
from continuation.analysis.algebra.real_roots import Rational, RealRoot, real_roots

Window = tuple[Rational | None, Rational | None]  # an open interval; None is infinite


@dataclass(frozen=True)
class KnownSigns:
    positive: frozenset[Variable]
    ranges: Mapping[Variable, tuple[Rational, Rational]] = field(default_factory=dict)  # open intervals
    symbols: frozenset[Variable] = frozenset()  # parameters in general position: no polynomial in them alone is zero
    windows: Mapping[Variable, Window] = field(default_factory=dict)  # outside which roots are of no interest

    def of(self, polynomial: Poly) -> int:
        """1 or -1 if all terms have that sign. Otherwise 0, which says nothing."""
        used = variables_of(polynomial)
        if not used <= self.positive | self.ranges.keys():
            return 0
        for variable in used & self.ranges.keys():
            # As t runs over the positive numbers, (low + high*t)/(1 + t) runs over the range.
            (low, high), t = self.ranges[variable], polynomial.context().gen(variable)
            polynomial = cleared(polynomial, variable, Quotient(low + high * t, 1 + t))
        signs = {1 if coefficient > 0 else -1 for coefficient in polynomial.coeffs()}
        return signs.pop() if len(signs) == 1 else 0

    def is_never_zero(self, polynomial: Poly) -> bool:
        """False says nothing."""
        used = variables_of(polynomial)
        if used <= self.symbols:
            return not polynomial.is_zero()
        return bool(self.of(polynomial)) or (len(used) == 1 and not self.roots(polynomial, *used))

    def roots(self, polynomial: Poly, variable: Variable) -> list[RealRoot]:
        """Those that the one variable of a polynomial may take."""
        return real_roots(univariate(polynomial, variable), *self.limits(variable))

    def limits(self, variable: Variable) -> Window:
        low, high = self.ranges.get(variable, (fmpq(0) if variable in self.positive else None, None))
        from_, to = self.windows.get(variable, (None, None))
        return low if from_ is None else from_, high if to is None else to
