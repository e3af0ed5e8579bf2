"""Polynomials as SymPy expressions that read well, and those as text, LaTeX and Python."""

import keyword
import re
from collections import Counter

import sympy
from flint import fmpq

from continuation.analysis.algebra.quotients import Poly, Quotient, Variable, coefficients_in, variables_of
from continuation.analysis.formulas.symbolic_model import SymbolicModel, Values
from continuation.common.threads import made_once
from continuation.model.expressions.to_sympy import Expression, written
from continuation.results.endemic_formulas import SymbolicFormula

_MOST_TRIED = 24  # terms of a sum for which every variable is tried, to gather the terms by


class Typesetter(sympy.StrPrinter):
    """As a printer, it writes Python. `values` decide which way round a difference is written."""

    def __init__(self, symbolic: SymbolicModel, values: Values) -> None:
        super().__init__()
        self.symbolic, self.values = symbolic, values
        self.identifiers: dict[str, str] = {}
        self._sums: dict[str, Expression] = {}  # the states share their denominators, and coefficients many factors

    def expression(self, function: Poly | Quotient) -> Expression:
        """Factored. Within each factor, the terms are gathered, and their parts factored again."""
        whole = function if isinstance(function, Quotient) else Quotient.of(function)
        scale, parts = fmpq(1), []
        for polynomial, side in ((whole.numerator, 1), (whole.denominator, -1)):
            number, factors = polynomial.factor()
            scale *= number**side
            for factor, power in factors:
                sign = self.symbolic.signs.of(factor) or (-1 if factor(*self.values) < 0 else 1)
                scale *= sign**power
                own = made_once(self._sums, str(sign * factor), self._sum, sign * factor)
                parts.append(own ** (side * int(power)))
        return sympy.Mul(sympy.Rational(int(scale.p), int(scale.q)), *parts)

    def _sum(self, polynomial: Poly) -> Expression:
        symbols = self.symbolic.expressions
        held = Counter(k for powers in polynomial.monoms() for k, power in enumerate(powers) if power)
        shared = [variable for variable, terms in held.most_common() if terms > 1]
        if not shared:
            return sympy.Add(
                *(
                    sympy.Mul(int(coefficient.p), *(symbols[k] ** int(powers[k]) for k in held))
                    for powers, coefficient in polynomial.terms()
                )
            )
        first = [variable for variable in (self.symbolic.unknown, self.symbolic.varied) if variable in shared]
        tried = first[:1] or shared[: len(shared) if len(polynomial) <= _MOST_TRIED else 1]
        variable = min(tried, key=lambda one: _length_if_gathered(polynomial, one))
        parts, generator = coefficients_in(polynomial, variable), polynomial.context().gen(variable)
        return sympy.Add(*(self.expression(part * generator**power) for power, part in enumerate(parts)))

    def formula(self, given: Poly | Quotient | Expression) -> SymbolicFormula:
        expression = given if isinstance(given, sympy.Basic) else self.expression(given)
        if expression in (sympy.true, sympy.false):
            word = "always" if expression else "never"
            return SymbolicFormula(word, f"\\text{{{word}}}", f"sympy.{str(expression).lower()}", expression)
        text, latex = written(expression)
        return SymbolicFormula(text, latex, self.doprint(expression), expression)

    def _print_Symbol(self, symbol: Expression) -> str:
        if symbol.name not in self.identifiers:
            identifier = re.sub(r"\W+", "_", symbol.name).rstrip("_") or "_"
            while keyword.iskeyword(identifier) or identifier in ("sympy", "formulas", *self.identifiers.values()):
                identifier += "_"
            self.identifiers[symbol.name] = identifier
        return self.identifiers[symbol.name]

    def _print_Pow(self, power: Expression, rational: bool = True) -> str:
        return super()._print_Pow(power, rational=True)

    def _print_Rational(self, number: Expression) -> str:
        return f"sympy.Rational({number.p}, {number.q})"

    def _print_Function(self, call: Expression) -> str:
        return f"sympy.{super()._print_Function(call)}"


def _length_if_gathered(polynomial: Poly, variable: Variable) -> int:
    factors = [factor for part in coefficients_in(polynomial, variable) for factor, _ in part.factor()[1]]
    return sum(len(factor) * len(variables_of(factor)) for factor in factors)
