"""A model's equilibria as the solutions of polynomial equations, and the faces on which those may lie."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce

from flint import fmpq_mat, fmpq_mpoly_ctx

from continuation.analysis.algebra.cases import Case, Equation
from continuation.analysis.algebra.expanding import Expander
from continuation.analysis.algebra.forces import with_forces
from continuation.analysis.algebra.quotients import Poly, Quotient, SparseMatrix, Variable, composed, variables_of
from continuation.analysis.algebra.signs import KnownSigns
from continuation.model.expressions.graph import Node

_SPARE = 6  # variables for changes of coordinates

Weights = dict[Variable, int]  # of a total, by state


@dataclass(frozen=True)
class PolynomialModel:
    """The first variables belong to the states. The parameters follow, and then the helping variables."""

    states: list[Poly]  # each is its variable, or a power of that
    rates: list[Poly]
    definitions: dict[Variable, Poly]  # of the helping variables: reciprocals, roots and forces of infection
    totals: dict[Variable, Poly]  # each holds a conserved total at its initial value; by a state that is in no other
    divisors: list[Poly]  # in the states and the parameters; where one is zero, a rate has no value
    nonnegative: frozenset[Variable]
    eigenvalue: Variable  # of the characteristic polynomial
    spare: tuple[Variable, ...]

    @property
    def one(self) -> Poly:
        return self.states[0] ** 0

    def lifted(self, polynomial: Poly) -> Poly:
        """One of the expander's polynomials, in the variables that are in use."""
        return polynomial.project_to_context(self.one.context())

    def face(self, absent: frozenset[Variable]) -> Case:
        """The equations of the equilibria at which these variables are zero."""
        zeros, size = dict.fromkeys(absent, 0), len(self.states)
        equations = [Equation(rate.subs(zeros), state) for state, rate in enumerate(self.rates)]
        equations += [Equation(other.subs(zeros)) for other in (*self.totals.values(), *self.definitions.values())]
        return Case(
            unknowns=frozenset({*range(size), *self.definitions} - absent),
            equations=tuple(equations),
            solved=tuple((variable, Quotient.of(self.one * 0)) for variable in sorted(absent)),
            spare=self.spare,
        )

    def absences(self, signs: KnownSigns) -> Iterator[frozenset[Variable]]:
        """Each set of non-negative variables that may be zero while the others are positive.

        `signs` are those of the parameters. A sum of terms of one sign is zero only if each term is, and that rules
        out nearly all sets.
        """
        signs = replace(signs, positive=signs.positive | self.nonnegative)
        equations = [*self.rates, *self.definitions.values(), *self.totals.values()]
        waiting = [(frozenset[Variable](), self.nonnegative, equations)]
        while waiting:
            absent, undecided, equations = waiting.pop()
            terms = [
                {variable for variable in undecided if powers[variable]}
                for equation in equations
                if signs.of(equation)
                for powers in equation.monoms()
            ]
            if not all(terms):
                continue
            if not undecided:
                yield absent
                continue
            forced = {variable for term in terms if len(term) == 1 for variable in term}
            zeros = forced or {min(undecided)}
            if not forced:
                waiting.append((absent, undecided - zeros, equations))
            emptied = [equation.subs(dict.fromkeys(zeros, 0)) for equation in equations]
            waiting.append((absent | zeros, undecided - zeros, emptied))

    def jacobian(self, values: dict[Variable, Quotient], columns: Sequence[Variable]) -> SparseMatrix:
        """The derivatives of the rates, with each total in place of its state's, and then those of the definitions.

        Where a state is a power of its variable, they are by the state itself.
        """
        rows, rates = [], [self.totals.get(state, rate) for state, rate in enumerate(self.rates)]
        for polynomial in (*rates, *self.definitions.values()):
            row = {}
            for variable in variables_of(polynomial).intersection(columns):
                stretch = self.states[variable].derivative(variable) if variable < len(self.states) else None
                row[variable] = composed(Quotient.of(polynomial.derivative(variable), stretch), values)
            rows.append({variable: entry for variable, entry in row.items() if entry})
        return rows


def rational_rates(expander: Expander, rates: list[Node], growth: list[Node]) -> dict[Variable, Quotient]:
    """`growth` is that per head of each population in proportions. Like a force, it is kept as an unknown."""
    for node in growth:
        expander.known[node] = expander.define(expander.polynomial(node))
    return {state: expander.rational(expander.polynomial(rate)) for state, rate in enumerate(rates)}


def polynomial_model(
    expander: Expander, rate_nodes: list[Node], initial_nodes: list[Node], weights: list[Weights], signs: KnownSigns
) -> PolynomialModel:
    """`signs.positive` has the parameters that are positive, and the states that cannot be negative."""
    states, rates, initial = (
        list(map(expander.polynomial, one)) for one in (expander.states, rate_nodes, initial_nodes)
    )
    totals = held(weights, states, initial)
    divisors = [expander.rational(divisor).numerator for divisor in expander.divisors.values()]
    rates = with_forces(expander, rates, expander.with_helpers(signs))
    signs = expander.with_helpers(signs)
    context = fmpq_mpoly_ctx.get(("x", expander.used + 1 + _SPARE), "lex")

    def moved(polynomials: Sequence[Poly]) -> list[Poly]:
        return [polynomial.project_to_context(context) for polynomial in polynomials]

    def each_moved(polynomials: dict[Variable, Poly]) -> dict[Variable, Poly]:
        return {key: polynomial.project_to_context(context) for key, polynomial in polynomials.items()}

    return PolynomialModel(
        states=moved(states),
        rates=moved(rates),
        definitions=each_moved(expander.definitions),
        totals=each_moved(totals),
        divisors=moved(divisors),
        nonnegative=signs.positive.intersection([*range(len(states)), *expander.definitions]),
        eigenvalue=expander.used,
        spare=tuple(range(expander.used + 1, context.nvars())),
    )


def conserved(*alternatives: dict[Variable, Quotient]) -> list[Weights]:
    """A basis of the weights for which the sum of some states' rates is identically zero, in each of their forms.

    The first state of each is in no other.
    """
    entries = []
    for rates in alternatives:
        common = reduce(lambda a, b: a * (b / a.gcd(b)), (rate.denominator for rate in rates.values()))
        terms = [(rate.numerator * (common / rate.denominator)).to_dict() for rate in rates.values()]
        entries += [own.get(monomial, 0) for monomial in set().union(*terms) for own in terms]
    states = list(alternatives[0])
    basis, count = fmpq_mat(len(entries) // len(states), len(states), entries).numer_denom()[0].nullspace()
    rows = basis.transpose().rref()[0].tolist()[:count]
    return [{state: weight for state, weight in zip(states, row, strict=True) if weight} for row in rows]


def held(weights: list[Weights], states: list[Poly], initial: list[Poly]) -> dict[Variable, Poly]:
    """The equations that keep each total at its initial value, by its first state."""
    return {min(one): sum(weight * (states[k] - initial[k]) for k, weight in one.items()) for one in weights}
