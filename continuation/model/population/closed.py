"""Closed populations, whose uninfected can rest at many values: which of those is meant, and whether it can last."""

from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats
from continuation.model.expressions.graph import Op
from continuation.model.population.origins import origins, put_back
from continuation.model.setting import Setting
from continuation.model.structure.elimination import Elimination, Row
from continuation.model.structure.intervals import POSITIVE, intervals
from continuation.model.structure.patterns import uninfected
from continuation.model.structure.polynomials import Monomial, Polynomial, add_to, atoms_of, interval_of
from continuation.model.structure.totals import cancels, split_monomial


class ClosedPopulation(NamedTuple):
    totals: list[Row]  # those that are conserved without infection. Their values single out a disease-free state.
    origins: dict[int, int]  # the state that each infected state's first cases are put back in
    draining: frozenset[int]  # infected states that use up people for good, and so are empty at every equilibrium

    def without_cases(self, initial: Floats) -> Floats:
        return put_back(initial, self.origins)


def closed_population(setting: Setting) -> ClosedPopulation | None:
    """None unless more totals are conserved without infection than follow from those that always are."""
    system = setting.system
    if not system.infected:
        return None
    healthy = system.derived(uninfected)
    totals = setting.totals(healthy)
    if not totals or setting.structure.filled(healthy):
        return None
    always = Elimination()
    for total in setting.totals(system.all_present):
        always.require({state: weight for state, weight in total.items() if healthy[state]})
    if len(totals) <= always.rank:
        return None
    found = origins(setting)
    return ClosedPopulation(totals, found, _draining(setting, totals, found))


def _draining(setting: Setting, totals: list[Row], origins: dict[int, int]) -> frozenset[int]:
    """The infected states in proportion to which some head count falls, if that count can never rise.

    The count is of all who can still be infected, and of the infected. In SIR it is S + I, and falls at gamma*I.
    """
    system, structure = setting.system, setting.structure
    if (setting.bounds[0] < 0).any():
        return frozenset()
    at_risk = _at_risk(setting)
    count: Row = {}
    for total in totals:
        if min(total.values()) > 0 and not at_risk.isdisjoint(total):
            add_to(count, total)
    count |= {state: count[origin] for state, origin in origins.items() if origin in count}
    change: Polynomial = {}
    rates = structure.terms(system.all_present, [system.rates[k] for k in count])
    for weight, rate in zip(count.values(), rates, strict=True):
        add_to(change, rate, weight)
    coefficients = _highest_coefficients(setting, change)
    if not all(high <= 0 for high in coefficients.values()):
        return frozenset()
    return frozenset(k for k in system.infected if coefficients.get(((structure.states[k], 1),), 0.0) < 0)


def _at_risk(setting: Setting) -> set[int]:
    """The uninfected states that lose members in some term that holds an infected state."""
    system, structure = setting.system, setting.structure
    of_infected = system.graph.dependents(system.rates, [structure.states[state] for state in system.infected])
    healthy = np.flatnonzero(system.derived(uninfected)).tolist()
    rates = structure.terms(system.all_present, [system.rates[state] for state in healthy])
    return {
        state
        for state, rate in zip(healthy, rates, strict=True)
        for monomial, coefficient in rate.items()
        if coefficient < 0 and (structure.states[state], 1) in monomial and split_monomial(monomial, of_infected)[0]
    }


def _highest_coefficients(setting: Setting, polynomial: Polynomial) -> dict[Monomial, float]:
    """For each positive product of states, a bound on its coefficient over the ranges and both sides of each kink."""
    system, structure, graph = setting.system, setting.structure, setting.system.graph
    atoms = sorted(atoms_of(polynomial))
    given = {system.parameters[name]: ends for name, ends in setting.intervals.items()}
    known = intervals(graph, atoms, given | dict.fromkeys(structure.states, POSITIVE))
    known |= {atom: (0.0, 1.0) for atom in atoms if graph.nodes[atom][0] is Op.SIDE}
    positive = {atom for atom in atoms if atom in structure.of_states and known[atom] == POSITIVE}
    sums: dict[Monomial, Floats] = {}  # the lowest value, the highest, and the size of the terms
    for monomial, coefficient in polynomial.items():
        of_states, factors = split_monomial(monomial, positive)
        low, high = interval_of(factors, coefficient, known)
        sums[of_states] = sums.get(of_states, 0.0) + np.array([low, high, abs(high) if np.isfinite(high) else 0.0])
    highest = {}
    for of_states, (low, high, size) in sums.items():
        if cancels(high, size):  # the intervals are open, so a coefficient that ranges up to zero is negative
            high = 0.0 if cancels(low, size) else low
        highest[of_states] = high
    return highest
