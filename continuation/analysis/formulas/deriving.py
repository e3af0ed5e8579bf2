"""From the endemic polynomial to a paper's formulas. It runs in a process of its own, under a time limit."""

import math
from collections.abc import Iterator
from itertools import pairwise, product
from typing import Any

import sympy
from flint import fmpq

from continuation.analysis.algebra.cases import OutOfReachError
from continuation.analysis.algebra.quotients import (
    Poly,
    Quotient,
    coefficients_in,
    degree_in,
    factors_of,
    pseudo_remainder,
)
from continuation.analysis.formulas.endemic_polynomial import (
    AGREEMENT,
    EndemicPolynomial,
    endemic_polynomial,
    is_near,
    is_root,
    r0_polynomial,
    value_of,
)
from continuation.analysis.formulas.symbolic_model import SymbolicModel
from continuation.analysis.formulas.typesetting import Typesetter
from continuation.analysis.formulas.witnesses import FormulasTask, Witness
from continuation.common.errors import listing
from continuation.model.expressions.to_sympy import Expression
from continuation.model.model import configure
from continuation.model.population.proportions import in_proportions
from continuation.results.endemic_formulas import FormulaNames, SignPattern, SymbolicFormula

_READABLE = 150  # terms in all coefficients, multiplied out; a longer polynomial is given with abbreviations
_MOST_TERMS = 20_000  # and one that is longer than this even so is of no use to anybody
_MOST_OPEN_SIGNS = 6  # each doubles the table of Descartes' rule

Fields = dict[str, Any]  # of an `EndemicFormulas`


def derivations(task: FormulasTask) -> Iterator[Fields | str]:
    """Each replaces the last. The form with abbreviations is quicker to find, and comes first. A text is a failure."""
    setting = in_proportions(configure(task.model, task.changes, task.vary))
    try:
        plain, short = SymbolicModel(setting), SymbolicModel(setting)
        short.abbreviate()
    except OutOfReachError as error:
        yield str(error)
        return
    abbreviated = None
    for symbolic in [short, plain] if short.abbreviations else [plain]:
        try:
            found = endemic_polynomial(symbolic, task)
        except OutOfReachError as error:
            yield str(error)
            continue
        is_better = (
            abbreviated is None
            or found.terms <= max(_READABLE, abbreviated.terms)
            or len(found.coefficients) < len(abbreviated.coefficients)
        )
        if found.terms > _MOST_TERMS:
            yield f"the polynomial is of degree {len(found.coefficients) - 1}, and has {found.terms:,} terms"
        elif is_better:
            abbreviated = found
            yield _Derivation(symbolic, found, task).fields()


class _Derivation:
    def __init__(self, symbolic: SymbolicModel, found: EndemicPolynomial, task: FormulasTask) -> None:
        self.symbolic, self.found, self.task = symbolic, found, task
        self.values = symbolic.values(task.threshold or task.endemic[0], {symbolic.unknown: fmpq(0)})
        self.typesetter = Typesetter(symbolic, self.values)
        self.checks = [f"the polynomial and the state at {len(task.endemic)} points of the endemic branch"]
        self.notes: list[str] = []

        # The constant term is `factor` times a product that is 1 - R0 or the like, and positive while R0 < 1.
        self.of_r0, self.factor = r0_polynomial(symbolic, task), None
        self.coefficients = found.coefficients
        if self.of_r0 is not None and self._has_closed_r0(self.of_r0):
            at_one = Quotient.of(sum(self.of_r0), self.of_r0[-1])
            if not found.coefficients[0].gcd(at_one.numerator).is_constant():
                self.factor = Quotient.of(found.coefficients[0]) / at_one
        lead = value_of(self.factor or Quotient.of(found.coefficients[-1]), self.values)
        if lead < 0:
            self.coefficients, self.factor = [-one for one in found.coefficients], self.factor and -self.factor

        is_a_state = found.unknown.terms == 2 and found.unknown.numerator.total_degree() == 1
        self.is_a_state = is_a_state and found.unknown.denominator.is_one() and found.unknown.numerator.coeffs() == [1]
        self.names = FormulaNames(
            unknown=str(self._written(found.unknown)) if self.is_a_state else symbolic.free_name("lambda", "force"),
            coefficient=symbolic.free_prefix("a", "c", "A", "coefficient"),
            R0=symbolic.free_name("R0", "R0_basic"),
            second_eigenvalue=symbolic.free_name("R1", "R_second"),
        )
        symbolic.expressions[symbolic.unknown] = sympy.Symbol(self.names.unknown, positive=True)
        self.R0 = sympy.Symbol(self.names.R0, positive=True)

    @staticmethod
    def _has_closed_r0(coefficients: list[Poly]) -> bool:
        return len(coefficients) == 3 or all(one.is_zero() for one in coefficients[1:-1])

    @property
    def _r0_power(self) -> int | None:
        """The power of R0 that is rational in the parameters, if any is."""
        assert self.of_r0 is not None
        return len(self.of_r0) - 1 if all(one.is_zero() for one in self.of_r0[1:-1]) else None

    def _written(self, function: Poly | Quotient) -> Expression:
        return self.typesetter.expression(function)

    def fields(self) -> Fields:
        symbolic, found = self.symbolic, self.found
        coefficients, unknown = list(map(self._written, self.coefficients)), symbolic.expressions[symbolic.unknown]
        expressions = {
            "force": None if self.is_a_state else self._written(found.unknown),
            "polynomial": sympy.Add(*(one * unknown**power for power, one in enumerate(coefficients))),
            **self._in_terms_of_r0(),
            "backward": self._backward(),
        }
        if len(coefficients) == 3 and expressions["backward"] is not sympy.false:
            expressions |= self._at_the_fold(expressions.get("R0"))
        formula = self.typesetter.formula
        fields: Fields = {key: formula(one) for key, one in expressions.items() if one is not None}
        if fields.get("backward") and fields["backward"].sympy in (sympy.true, sympy.false):
            holds = bool(fields["backward"].sympy)
            word = "always" if holds else "never"
            fields["backward"] = SymbolicFormula(word, f"\\text{{{word}}}", str(holds), fields["backward"].sympy)
        names = symbolic.system.states
        return fields | {
            "names": self.names,
            "abbreviations": {
                str(symbolic.expressions[k]): formula(self._written(one)) for k, one in symbolic.abbreviations.items()
            },
            "coefficients": list(map(formula, coefficients)),
            "state": {name: formula(self._written(one)) for name, one in zip(names, found.states, strict=True)},
            "descartes": self._descartes(),
            "symbols": self.typesetter.identifiers,
            "checks": self.checks,
            "notes": [*self._conditions(), *self.notes],
        }

    def _conditions(self) -> Iterator[str]:
        symbolic, found = self.symbolic, self.found
        if symbolic.fixed:
            yield f"The formulas are for {', '.join(f'{name} = {value:g}' for name, value in symbolic.fixed.items())}."
        signed = [str(symbolic.expressions[k]) for k in sorted(symbolic.signs.symbols - symbolic.signs.positive)]
        sums = [" + ".join(str(symbolic.expressions[k]) for k in sorted(one)) + " < 1" for one in symbolic.shares]
        assumed = "every parameter" + (f" but {', '.join(signed)}" if signed else "") + " is positive"
        yield f"The signs assume that {' and '.join([assumed, *sums])}."
        names = list(symbolic.system.states)
        if unsure := [name for name, one in zip(names, found.states, strict=True) if one and symbolic.sign(one) <= 0]:
            yield f"A positive root is an equilibrium only if it makes {listing(unsure)} positive."
        if absent := [names[state] for state in symbolic.system.infected if not found.states[state]]:
            yield f"These are the equilibria without {listing(absent)}, and R0 is that of the other infected states."
        if found.has_rivals:
            yield "The equations have another factor, which may give further endemic equilibria. `--prove` counts all."

    # R0

    def _in_terms_of_r0(self) -> dict[str, Expression]:
        if self.factor is None or self.of_r0 is None:
            self.notes.append("The constant term was not found to be a multiple of 1 - R0, with R0 in closed form.")
            return {}
        self.checks.append("R0")
        *lower, leading = self.of_r0
        if power := self._r0_power:
            rational = self._written(Quotient.of(-lower[0], leading))
            root = sympy.Pow(rational, sympy.Rational(1, power), evaluate=False) if power > 1 else rational
            return {"R0": root, "constant_term": self._written(self.factor) * (1 - self.R0**power)}
        half = self._written(Quotient.of(-lower[1], 2 * leading))
        root = self._square_root(Quotient.of(lower[1] ** 2 - 4 * lower[0] * leading, 4 * leading**2))
        both = (1 - self.R0) * (1 - sympy.Symbol(self.names.second_eigenvalue, real=True))
        return {"R0": half + root, "second_eigenvalue": half - root, "constant_term": self._written(self.factor) * both}

    def _square_root(self, square: Quotient) -> Expression:
        """With the squares of positive factors taken outside."""
        one, outside = self.symbolic.model.one, []
        for part in (square.numerator, square.denominator):
            halves = [(self.symbolic.sign(factor) * factor) ** (power // 2) for factor, power in part.factor()[1]]
            outside.append(math.prod((half for half in halves if not half.is_zero()), start=one))
        root = Quotient.of(*outside)
        return self._written(root) * sympy.Pow(self._written(square / (root * root)), sympy.S.Half, evaluate=False)

    # Descartes' rule

    def _descartes(self) -> list[SignPattern]:
        """A coefficient whose sign is not known to be fixed takes both."""
        known = [self.symbolic.sign(one) for one in reversed(self.coefficients)]
        zero = [one.is_zero() for one in reversed(self.coefficients)]
        choices = [
            "0" if is_zero else {1: "+", -1: "-", 0: "+-"}[sign] for sign, is_zero in zip(known, zero, strict=True)
        ]
        if sum(len(choice) > 1 for choice in choices) > _MOST_OPEN_SIGNS:
            self.notes.append("Too many coefficients may have either sign for a table of Descartes' rule.")
            return []
        follows_r0 = self.factor is not None and self._r0_power and self.symbolic.sign(self.factor) > 0
        rows = []
        for signs in product(*choices):
            changes = sum(one != other for one, other in pairwise(sign for sign in signs if sign != "0"))
            side = {"+": "< 1", "-": "> 1"}[signs[-1]] if follows_r0 else None
            rows.append(SignPattern("".join(signs), side, tuple(range(changes % 2, changes + 1, 2))))
        return rows

    # The direction, and the fold

    def _backward(self) -> Expression | None:
        """Near R0 = 1 the small root is minus the constant term over the linear one. Is it positive for R0 < 1?"""
        symbolic, task, varied = self.symbolic, self.task, self.symbolic.varied
        if self.factor is None or self.of_r0 is None or task.threshold is None:
            return None
        test, at_one = -self.coefficients[1] * self.factor.numerator * self.factor.denominator, sum(self.of_r0)
        test = self._without_fixed_signs(test)
        if varied is not None and 0 < degree_in(at_one, varied) <= degree_in(test, varied):  # put in R0 = 1
            steps = degree_in(test, varied) - degree_in(at_one, varied) + 1
            reduced = pseudo_remainder(test, at_one, varied) * coefficients_in(at_one, varied)[-1] ** (steps % 2)
            test = self._without_fixed_signs(reduced)
        if test.is_zero():
            return None
        if task.direction in ("forward", "backward"):
            if (test(*self.values) > 0) != (task.direction == "backward"):
                self.notes.append("The condition for a backward bifurcation did not fit the branch, and is left out.")
                return None
            self.checks.append(f"the direction, which is {task.direction} here")
        if test.is_constant():
            return sympy.true if test.leading_coefficient() > 0 else sympy.false
        if len(factors_of(test)) > 1:
            return sympy.StrictGreaterThan(self._written(test), 0, evaluate=False)
        gains = test.context().from_dict({powers: number for powers, number in test.terms() if number > 0})
        return sympy.StrictGreaterThan(self._written(gains), self._written(gains - test), evaluate=False)

    def _without_fixed_signs(self, polynomial: Poly) -> Poly:
        """A polynomial of the same sign, wherever this one is not zero."""
        scale, factors = polynomial.factor()
        kept = [self.symbolic.sign(factor) or factor for factor, power in factors if power % 2]
        return math.prod(kept, start=self.symbolic.model.one * ((scale > 0) - (scale < 0)))

    def _at_the_fold(self, r0: Expression | None) -> dict[str, Expression]:
        """The discriminant of the quadratic is zero there. The traced fold says which of its roots is meant."""
        folds = [fold for fold in self.task.folds if fold.R0 is not None and fold.R0 < 1]
        if r0 is None or self.factor is None or not self._r0_power:
            return {}
        if not folds:
            self.notes.append("R0^c is given only for a traced fold. Set values that make the bifurcation backward.")
            return {}
        fold, (constant, linear, square) = min(folds, key=lambda one: one.R0 or 0), self.coefficients
        relation = Quotient.of(linear**2, 4 * square) / self.factor
        assert fold.R0 is not None
        if not is_near(1 - value_of(relation, self.symbolic.values(fold)), fold.R0**self._r0_power):
            return {}
        self.checks.append(f"R0^c = {fold.R0:.9g} at the fold")
        a1, a2 = (sympy.Symbol(f"{self.names.coefficient}{power}", real=True) for power in (1, 2))
        found = {"fold_relation": sympy.root(1 - a1**2 / (4 * a2 * self._written(self.factor)), self._r0_power)}
        for place in self._roots_in_parameter(linear**2 - 4 * square * constant, fold):
            number = r0.xreplace({self.symbolic.expressions[self.symbolic.varied]: place})
            if self._gives(place, fold.parameter, fold) and self._gives(number, fold.R0, fold):
                return found | {"fold": place, "R0_c": number}
        self.notes.append(f"The fold's {self.symbolic.varied_name} solves no quadratic, so R0^c is given implicitly.")
        return found

    def _roots_in_parameter(self, discriminant: Poly, fold: Witness) -> Iterator[Expression]:
        """Those of the factor that vanishes at the fold, if it is linear or quadratic in the parameter or its square."""
        varied, values = self.symbolic.varied, self.symbolic.values(fold)
        for factor in factors_of(discriminant) if varied is not None else ():
            parts = coefficients_in(factor, varied)
            if len(parts) < 2 or not is_root(parts, values[varied], values):
                continue
            step = math.gcd(*(power for power, part in enumerate(parts) if not part.is_zero()))
            parts = parts[::step]
            if len(parts) == 2:
                yield sympy.root(self._written(Quotient.of(-parts[0], parts[1])), step)
            elif len(parts) == 3:
                root = self._square_root(Quotient.of(parts[1] ** 2 - 4 * parts[0] * parts[2]))
                for signed in (root, -root):
                    yield sympy.root((self._written(-parts[1]) + signed) / self._written(2 * parts[2]), step)

    def _gives(self, expression: Expression, number: float, witness: Witness) -> bool:
        values, symbols = self.symbolic.values(witness), self.symbolic.expressions
        at = {
            symbols[k]: sympy.Rational(int(values[k].p), int(values[k].q)).evalf(50)
            for k in self.symbolic.signs.symbols
        }
        return abs(complex(expression.xreplace(at).evalf(30)) - number) <= float(AGREEMENT) * abs(number)
