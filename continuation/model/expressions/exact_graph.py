"""A graph whose constants are exact fractions: 0.1 is one tenth, and 1/(79*365) is not rounded."""

import math
import operator
from fractions import Fraction
from typing import Self

from continuation.model.expressions.graph import ZERO, Graph, Node, Op

_RATIONAL = {
    Op.ADD: operator.add,
    Op.SUB: operator.sub,
    Op.MUL: operator.mul,
    Op.DIV: operator.truediv,
    Op.NEG: lambda a, _: -a,
}
_BUILT_IN = (math.pi, math.log(2), math.log(10))  # the irrational constants of the language itself
_HIGHEST_POWER = 1000  # of a constant, that is worked out exactly
_SURE_DIGITS = 15  # a decimal with no more than these is told from all others by its double
_LARGEST_DENOMINATOR = 10**6  # of a fraction that is recognised by its double


class Exact(float):
    """A double that remembers the fraction for which it stands, and whether that is a rounded irrational number."""

    fraction: Fraction
    is_rounded: bool

    @classmethod
    def of(cls, fraction: Fraction, is_rounded: bool = False) -> Self:
        number = cls(fraction)
        number.fraction, number.is_rounded = fraction, is_rounded
        return number


def decimal(value: float) -> Fraction:
    """The shortest decimal that gives this double. Up to 15 digits, that is the one that was typed."""
    return Fraction(repr(float(value)))


def typed_or_worked_out(value: float) -> Exact:
    """For a value of which only the double is left, though it may have been a fraction, as in `--set mu=1/70`."""
    simple = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
    is_decimal = float(f"{value:.{_SURE_DIGITS}g}") == value or float(simple) != value
    return Exact.of(decimal(value) if is_decimal else simple)


class ExactGraph(Graph):
    """Every entry of `constants` is an `Exact`. An irrational one, such as exp(-1), is the decimal of its double."""

    def constant(self, value: float) -> Node:
        if not math.isfinite(value):
            return super().constant(value)
        number = value if isinstance(value, Exact) else Exact.of(decimal(value), is_rounded=value in _BUILT_IN)
        node = self._node(number.fraction, (Op.CONSTANT, ZERO, ZERO))
        if node not in self.constants or number.is_rounded:
            self.constants[node] = number
        return node

    def apply(self, op: Op, a: Node, b: Node = ZERO) -> Node:
        first, second = self.constants.get(a), self.constants.get(b)
        if not (isinstance(first, Exact) and isinstance(second, Exact)):
            return super().apply(op, a, b)
        double = self.folded(op, a, b)
        if not math.isfinite(double):
            return self.constant(double)
        fraction = _exact_result(op, first.fraction, second.fraction, decimal(double))
        if fraction is None:
            return self.constant(Exact.of(decimal(double), is_rounded=True))
        return self.constant(Exact.of(fraction))

    @property
    def has_rounded(self) -> bool:
        return any(isinstance(number, Exact) and number.is_rounded for number in self.constants.values())


def _exact_result(op: Op, a: Fraction, b: Fraction, guess: Fraction) -> Fraction | None:
    """None unless it is known to be rational."""
    if op in _RATIONAL:
        return _RATIONAL[op](a, b)
    if op is Op.POW or op is Op.SQRT:
        power, root = (b.numerator, b.denominator) if op is Op.POW else (1, 2)
        if max(abs(power), root) > _HIGHEST_POWER:
            return None
        return a**power if root == 1 else guess if guess**root == a**power else None
    is_plain = a == (1 if op in (Op.LOG, Op.ACOS) else 0) and guess in (0, 1)  # as exp(0) and log(1)
    return guess if is_plain else None
