"""What the endemic polynomial says about R0 = 1: its constant term, the direction of the bifurcation, and R0^c."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import sympy

from continuation.analysis.algebra.quotients import (
    Poly,
    Quotient,
    Variable,
    coefficients_in,
    degree_in,
    factors_of,
    pseudo_remainder,
)
from continuation.analysis.formulas.endemic_polynomial import (
    AGREEMENT,
    EndemicPolynomial,
    is_near,
    is_root,
    r0_polynomial,
    value_of,
)
from continuation.analysis.formulas.symbolic_model import SymbolicModel
from continuation.analysis.formulas.typesetting import Typesetter
from continuation.analysis.formulas.witnesses import FormulasTask, Witness
from continuation.model.expressions.to_sympy import Expression
from continuation.results.endemic_formulas import FormulaNames, SymbolicFormula

_LONGEST_CONDITION = 1000  # terms; if putting in R0 = 1 makes more, the varied parameter stays in the condition

Formulas = dict[str, SymbolicFormula]


class R0Relation(NamedTuple):
    """The constant term is `factor` times 1 - R0^power, or else times (1 - R0)(1 - R1) with a smaller R1."""

    of_r0: list[Poly]  # the coefficients of the polynomial of which R0 is the largest root
    power: int | None
    factor: Quotient


def r0_relation(symbolic: SymbolicModel, found: EndemicPolynomial, task: FormulasTask) -> R0Relation | None:
    of_r0 = r0_polynomial(symbolic, task)
    if of_r0 is None:
        return None
    power = len(of_r0) - 1 if all(one.is_zero() for one in of_r0[1:-1]) else None
    at_one, constant = Quotient.of(sum(of_r0), of_r0[-1]), found.coefficients[0]
    if (power is None and len(of_r0) > 3) or constant.gcd(at_one.numerator).is_constant():
        return None
    return R0Relation(of_r0, power, Quotient.of(constant) / at_one)


class NearThreshold:
    """The relation's factor is positive at the traced threshold."""

    def __init__(
        self,
        typesetter: Typesetter,
        found: EndemicPolynomial,
        relation: R0Relation,
        task: FormulasTask,
        names: FormulaNames,
    ) -> None:
        self.typesetter, self.symbolic, self.written = typesetter, typesetter.symbolic, typesetter.expression
        self.coefficients, self.relation, self.task, self.names = found.coefficients, relation, task, names
        self.checks: list[str] = []
        self.notes: list[str] = []
        of_r0, power, _ = relation
        self.roots = (
            [sympy.root(self.written(Quotient.of(-of_r0[0], of_r0[-1])), power)] if power else self._both(of_r0)
        )

    def in_terms_of_r0(self) -> Formulas:
        r0, r1 = sympy.Symbol(self.names.R0), sympy.Symbol(self.names.second_eigenvalue)
        vanishing = 1 - r0**self.relation.power if self.relation.power else (1 - r0) * (1 - r1)
        found = dict(zip(("R0", "second_eigenvalue"), self.roots, strict=False))
        found["constant_term"] = self.written(self.relation.factor) * vanishing
        return {key: self.typesetter.formula(one) for key, one in found.items()}

    def direction_and_fold(self) -> Formulas:
        backward = self._backward()
        found = {} if backward is None else {"backward": backward}
        if len(self.coefficients) == 3 and self.relation.power and backward is not sympy.false:
            found |= self._at_the_fold(self.relation.power)
        return {key: self.typesetter.formula(one) for key, one in found.items()}

    def _both(self, quadratic: list[Poly]) -> list[Expression]:
        """The two roots, the larger first. The squares of positive factors are taken out of the square root."""
        constant, linear, square = quadratic
        under, outside = Quotient.of(linear**2 - 4 * constant * square, 4 * square**2), []
        for part in (under.numerator, under.denominator):
            halves = [(self.symbolic.sign(factor) * factor) ** (power // 2) for factor, power in part.factor()[1]]
            outside.append(math.prod((half for half in halves if not half.is_zero()), start=part**0))
        root = Quotient.of(*outside)
        spread = self.written(root) * sympy.sqrt(self.written(under / (root * root)))
        middle = self.written(Quotient.of(-linear, 2 * square))
        return [middle + spread, middle - spread]

    # The direction

    def _backward(self) -> Expression | None:
        """Near R0 = 1 the small root is minus the constant term over the linear one. Is it positive for R0 < 1?"""
        direction, varied, (of_r0, _, factor) = self.task.direction, self.symbolic.varied, self.relation
        if self.task.threshold is None:
            self.notes.append("The direction is derived only where R0 = 1 is in the range. Vary another parameter.")
            return None
        test, at_one = (
            self._without_fixed_signs(-self.coefficients[1], factor.numerator, factor.denominator),
            sum(of_r0),
        )
        if varied is not None and 0 < degree_in(at_one, varied) <= degree_in(test, varied):  # put in R0 = 1
            steps = degree_in(test, varied) - degree_in(at_one, varied) + 1
            reduced, leading = pseudo_remainder(test, at_one, varied), coefficients_in(at_one, varied)[-1]
            if len(reduced) <= _LONGEST_CONDITION:
                test = self._without_fixed_signs(reduced * leading ** (steps % 2))
        if direction in ("forward", "backward"):
            if (test(*self.typesetter.values) > 0) != (direction == "backward"):
                self.notes.append("The condition for a backward bifurcation did not fit the branch, and is left out.")
                return None
            self.checks.append(f"the direction, which is {direction} here")
        if test.is_constant():
            return sympy.true if test(*self.typesetter.values) > 0 else sympy.false
        if len(factors_of(test)) > 1:
            return sympy.StrictGreaterThan(self.written(test), 0, evaluate=False)
        gains = test.context().from_dict({powers: number for powers, number in test.terms() if number > 0})
        return sympy.StrictGreaterThan(self.written(gains), self.written(gains - test), evaluate=False)

    def _without_fixed_signs(self, *polynomials: Poly) -> Poly:
        """A polynomial with the sign of their product, wherever that is not zero."""
        product: Poly = math.prod(polynomials)
        scale, factors = product.factor()
        kept = [self.symbolic.sign(factor) or factor for factor, power in factors if power % 2]
        return math.prod(kept, start=self.symbolic.model.one * ((scale > 0) - (scale < 0)))

    # The fold

    def _at_the_fold(self, power: int) -> dict[str, Expression]:
        """The discriminant of the quadratic is zero there. The traced fold says which of its roots is meant."""
        symbolic, factor, (constant, linear, square) = self.symbolic, self.relation.factor, self.coefficients
        folds = [(fold.R0, fold) for fold in self.task.folds if fold.R0 is not None and fold.R0 < 1]
        if not folds:
            self.notes.append("R0^c is derived only for a traced fold. Set values that make the bifurcation backward.")
            return {}
        number, fold = min(folds)
        if not is_near(1 - value_of(Quotient.of(linear**2, 4 * square) / factor, symbolic.values(fold)), number**power):
            self.notes.append("The formula for R0^c did not fit the traced fold, and is left out.")
            return {}
        self.checks.append(f"R0^c = {number:.9g} at the fold")
        a1, a2 = (sympy.Symbol(f"{self.names.coefficient}{k}") for k in (1, 2))
        found = {"fold_relation": sympy.root(1 - a1**2 / (4 * a2 * self.written(factor)), power)}
        if symbolic.varied is not None:
            for place in self._roots_in(symbolic.varied, linear**2 - 4 * square * constant, fold):
                critical = self.roots[0].xreplace({symbolic.expressions[symbolic.varied]: place})
                if self._gives(place, fold.parameter, fold) and self._gives(critical, number, fold):
                    return found | {"fold": place, "R0_c": critical}
        self.notes.append(f"The discriminant is no quadratic in {symbolic.varied_name}, so R0^c is only implicit.")
        return found

    def _roots_in(self, varied: Variable, discriminant: Poly, fold: Witness) -> Iterator[Expression]:
        """Those of the factor that vanishes at the fold, if it is linear or quadratic in a power of the parameter."""
        values = self.symbolic.values(fold)
        for factor in factors_of(discriminant):
            parts = coefficients_in(factor, varied)
            if len(parts) > 1 and is_root(parts, values[varied], values):
                step = math.gcd(*(power for power, part in enumerate(parts) if not part.is_zero()))
                parts = parts[::step]
                if len(parts) == 2:
                    yield sympy.root(self.written(Quotient.of(-parts[0], parts[1])), step)
                elif len(parts) == 3:
                    yield from (sympy.root(root, step) for root in self._both(parts))

    def _gives(self, expression: Expression, number: float, witness: Witness) -> bool:
        values, symbols = self.symbolic.values(witness), self.symbolic.expressions
        at = {symbols[k]: sympy.Float(int(values[k].p), 50) / int(values[k].q) for k in self.symbolic.signs.symbols}
        return abs(complex(expression.xreplace(at).evalf(30)) - number) <= float(AGREEMENT) * abs(number)
