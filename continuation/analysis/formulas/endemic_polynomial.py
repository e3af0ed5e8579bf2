"""Eliminating the states, until one polynomial in the force of infection is left; and R0, from F and V."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from flint import fmpq

from continuation.analysis.algebra.cases import Case, CaseSolver, OutOfReachError
from continuation.analysis.algebra.quotients import (
    Poly,
    Quotient,
    Variable,
    coefficients_in,
    composed,
    degree_in,
    determinant,
    factors_of,
    variables_of,
)
from continuation.analysis.algebra.real_roots import Rational, as_rational
from continuation.analysis.formulas.symbolic_model import SymbolicModel, Values
from continuation.analysis.formulas.witnesses import FormulasTask, Witness

AGREEMENT = fmpq(1, 10**6)  # relative, between a formula and the traced branch


class EndemicPolynomial(NamedTuple):
    unknown: Quotient  # in terms of the states
    coefficients: list[Poly]  # from the constant term up
    states: list[Quotient]  # in terms of the unknown

    @property
    def degree(self) -> int:
        return len(self.coefficients) - 1

    @property
    def terms(self) -> int:
        return sum(map(len, self.coefficients))


def value_of(function: Quotient, values: Values) -> Rational:
    return function.numerator(*values) / function.denominator(*values)


def is_near(value: Rational, traced: float | Rational) -> bool:
    expected = as_rational(traced) if isinstance(traced, float) else traced
    return bool(abs(value - expected) <= AGREEMENT * abs(expected))


def is_root(coefficients: list[Poly], place: Rational, values: Values) -> bool:
    """Whether the polynomial is small there, against its terms."""
    terms = [coefficient(*values) * place**power for power, coefficient in enumerate(coefficients)]
    gross = sum(map(abs, terms))
    return bool(gross and abs(sum(terms)) <= AGREEMENT * gross)


def endemic_polynomial(symbolic: SymbolicModel, task: FormulasTask) -> EndemicPolynomial:
    """That of the traced branch, in the first unknown of which the states are rational functions."""
    absent = {state for state in range(symbolic.system.size) if not any(one.state[state] for one in task.endemic)}
    generator, unknown = symbolic.model.one.context().gen, symbolic.unknown
    for meaning in _possible_unknowns(symbolic, absent):
        with suppress(OutOfReachError):
            for case in _cases_on_face(symbolic, absent, generator(unknown) - meaning):
                values = case.values() if case.relation is not None and case.unknowns == {unknown} else None
                if values is not None:
                    states = [composed(generator(state), values) for state in range(symbolic.system.size)]
                    found = EndemicPolynomial(
                        symbolic.written_out(meaning), coefficients_in(case.relation, unknown), states
                    )
                    if all(fits(symbolic, found, witness) for witness in task.endemic):
                        return found
    raise OutOfReachError("the equations do not reduce to one polynomial that fits the traced branch")


def _possible_unknowns(symbolic: SymbolicModel, absent: set[Variable]) -> Iterator[Poly]:
    """The rate per head at which the first susceptible state is infected; and then the first infected state."""
    model, infected = symbolic.model, symbolic.system.infected
    for state in sorted(set(range(symbolic.system.size)) - absent - set(infected)):
        force = sum(model.rates[case].derivative(state) for case in infected)
        written_out = symbolic.written_out(force).numerator.subs(dict.fromkeys(absent, 0))
        if degree_in(force, state) == 0 and variables_of(written_out) & set(infected):
            yield force
            break
    yield model.one.context().gen(min(set(infected) - absent))


def _cases_on_face(symbolic: SymbolicModel, absent: set[Variable], definition: Poly | None) -> Iterator[Case]:
    """With a `definition`, the unknown that it defines is kept."""
    model = symbolic.model
    zeros = dict.fromkeys(absent, 0)
    for variable, equation in model.definitions.items():  # a force of absent states is absent
        if equation.subs(zeros) == model.one.context().gen(variable):
            zeros[variable] = 0
    face = model.face(frozenset(zeros))
    if definition is None:
        return CaseSolver(symbolic.signs).cases(face)
    face = replace(face, unknowns=face.unknowns | {symbolic.unknown}).requiring(definition.subs(zeros))
    return CaseSolver(symbolic.signs, kept=symbolic.unknown).cases(face)


def fits(symbolic: SymbolicModel, found: EndemicPolynomial, witness: Witness) -> bool:
    try:
        place = value_of(found.unknown, symbolic.values(witness))
        values = symbolic.values(witness, place)
        states = [value_of(state, values) for state in found.states]
    except ZeroDivisionError:
        return False
    return is_root(found.coefficients, place, values) and all(map(is_near, states, witness.state))


def r0_polynomial(symbolic: SymbolicModel, task: FormulasTask) -> list[Poly] | None:
    """The coefficients of the irreducible polynomial of which R0 is a root: a factor of det(z*V - F).

    None if the disease-free state is no rational function of the parameters.
    """
    model, infected, order = symbolic.model, symbolic.system.infected, len(symbolic.system.infected)
    witnesses = [task.threshold] if task.threshold else []
    if all(task.endemic[0].state[state] for state in infected):  # otherwise R0 may be another strain's
        witnesses += task.endemic
    traced = [(as_rational(one.R0), symbolic.values(one)) for one in witnesses if one.R0]
    z = Quotient.of(model.one.context().gen(model.eigenvalue))
    try:
        for case in _disease_free(symbolic) if traced else ():
            if case.unknowns or (at_rest := case.values()) is None:
                continue
            slopes = [composed(slope, at_rest) for slope in symbolic.slopes]
            entries = [z * loss - gain for gain, loss in zip(slopes, slopes[order**2 :], strict=False)]
            rows = [{j: entries[i * order + j] for j in range(order) if entries[i * order + j]} for i in range(order)]
            for factor in factors_of(determinant(rows, model.one).numerator):
                coefficients = coefficients_in(factor, model.eigenvalue)
                if len(coefficients) > 1 and all(is_root(coefficients, *pair) for pair in traced):
                    return coefficients
    except (OutOfReachError, ZeroDivisionError):
        pass
    return None


def _disease_free(symbolic: SymbolicModel) -> Iterator[Case]:
    infected, size = set(symbolic.system.infected), symbolic.system.size
    for absent in symbolic.model.absences(symbolic.signs):
        if infected <= absent:
            yield from _cases_on_face(symbolic, set(absent).intersection(range(size)), None)
