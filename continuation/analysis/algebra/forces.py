"""Forces of infection, as unknowns of their own.

Most epidemic models are linear in their states once the forces are fixed. A force is found in the expanded rates, as
the rate per head at which a state is left, so it does not matter how the model was typed. Any choice gives the same
equations; a good one makes the elimination short.
"""

from collections.abc import Sequence
from typing import NamedTuple

from continuation.analysis.algebra.expanding import Expander, dependent_on
from continuation.analysis.algebra.quotients import Poly, Variable, common_factor, divides
from continuation.analysis.algebra.signs import KnownSigns

Powers = tuple[int, ...]  # of the moving variables: the states, and those that are defined by them
Terms = dict[Powers, Poly]  # the coefficients are polynomials in the parameters


class _Use(NamedTuple):
    """The part of one rate that is a state, the carrier, times something that moves."""

    rate: int
    carrier: Variable
    per_head: Terms


def with_forces(expander: Expander, rates: Sequence[Poly], signs: KnownSigns) -> list[Poly]:
    """The rates in terms of forces, which are defined in the expander. The rates are the first variables', in order."""
    moving = dependent_on(expander.definitions, set(range(len(rates))))
    context = expander.context
    forces: list[Terms] = []
    uses = sorted(_uses(rates, moving), key=lambda use: len(use.per_head))
    mixtures = [_mixture(use.per_head, forces) for use in uses]

    # A factor that all uses of a force share, such as the transmission rate, becomes part of it.
    shared = [common_factor(one[k] for one in mixtures if k in one) for k in range(len(forces))]
    shared = [factor * (signs.of(factor * _joined(force)) or 1) for factor, force in zip(shared, forces, strict=True)]
    variables = [expander.define(factor * _joined(force)) for factor, force in zip(shared, forces, strict=True)]
    rewritten = list(rates)
    for use, mixture in zip(uses, mixtures, strict=True):
        per_head = sum(multiple / shared[k] * variables[k] for k, multiple in mixture.items())
        rewritten[use.rate] += context.gen(use.carrier) * (per_head - _joined(use.per_head))
    return rewritten


def _uses(rates: Sequence[Poly], moving: set[Variable]) -> list[_Use]:
    """The carrier of a product of states is the first in whose own rate that product is a loss."""
    split = [_split(rate, moving) for rate in rates]
    carriers: dict[Powers, Variable] = {}
    for state, terms in enumerate(split):
        for powers, coefficient in terms.items():
            if powers[state] == 1 < sum(powers) and min(coefficient.coeffs()) < 0:
                carriers.setdefault(powers, state)
    uses: dict[tuple[int, Variable], Terms] = {}
    for rate, terms in enumerate(split):
        for powers, coefficient in terms.items():
            if (carrier := carriers.get(powers)) is not None:
                uses.setdefault((rate, carrier), {})[(*powers[:carrier], 0, *powers[carrier + 1 :])] = coefficient
    return [_Use(*place, per_head) for place, per_head in uses.items()]


def _mixture(per_head: Terms, forces: list[Terms]) -> dict[int, Poly]:
    """The multiples of the forces that add up to this. If none do, it is added to them."""
    within = [k for k, force in enumerate(forces) if force.keys() <= per_head.keys()]
    for chosen in (*([k] for k in within), within):
        multiples = {}
        for k in chosen:
            own = [powers for powers in forces[k] if not any(powers in forces[j] for j in chosen if j != k)]
            if own and divides(forces[k][own[0]], per_head[own[0]]):
                multiples[k] = per_head[own[0]] / forces[k][own[0]]
        if sum(multiple * _joined(forces[k]) for k, multiple in multiples.items()) == _joined(per_head):
            return multiples
    common = common_factor(per_head.values())
    common *= (next(iter(per_head.values())) / common).leading_coefficient()
    forces.append({powers: coefficient / common for powers, coefficient in per_head.items()})
    return {len(forces) - 1: common}


def _split(polynomial: Poly, moving: set[Variable]) -> Terms:
    context, terms = polynomial.context(), Terms()
    for exponents, coefficient in polynomial.terms():
        powers = tuple(int(power) if variable in moving else 0 for variable, power in enumerate(exponents))
        fixed = tuple(0 if variable in moving else power for variable, power in enumerate(exponents))
        terms[powers] = terms.get(powers, 0) + context.term(coefficient, fixed)
    return terms


def _joined(terms: Terms) -> Poly:
    return sum(coefficient * coefficient.context().term(1, powers) for powers, coefficient in terms.items())
