"""A growing or shrinking population, rewritten in proportions (Busenberg and van den Driessche 1990).

If N' = g*N, the proportion x/N obeys the rate of x, less g times itself. The proportions then add up to a
conserved total like any other.
"""

import math
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from continuation.model.expressions.graph import ONE, ZERO, Node
from continuation.model.language.system import Population, Proportions, System
from continuation.model.population.origins import origins
from continuation.model.setting import Setting
from continuation.model.size import is_large
from continuation.model.structure.drift import drifting_populations
from continuation.model.structure.elimination import connected_sets
from continuation.model.structure.facts import Structure
from continuation.model.structure.patterns import uninfected
from continuation.model.structure.polynomials import Polynomial, add_to, as_node, atoms_of


def drifting(setting: Setting) -> list[list[int]]:
    """The populations that have no equilibrium in numbers. Only states that are counts, with no ceiling, qualify."""
    structure = setting.structure
    populations = drifting_populations(structure, setting.values)
    if not populations:
        return []
    low, high = setting.bounds[:, [state for members in populations for state in members]]
    are_counts = (low == 0).all() or ((low <= 0).all() and setting.stays_nonnegative)
    return populations if are_counts and (high == math.inf).all() else []


def why_not_in_proportions(setting: Setting) -> str | None:
    """The kind of model, if it is one whose population drifts and that has to stay in numbers."""
    if setting.system.has_memory:
        kind = "a model with delays or stays"
    elif setting.system.derived(is_large):
        kind = "a large model"
    else:
        return None
    return kind if drifting(setting) else None


def growing_apart(setting: Setting) -> list[str]:
    """The susceptible states of groups that are scaled as one population, though each grows at its own rate.

    Hosts and vectors are such groups: without infection, the rates of one do not depend on the other.
    """
    system, structure = setting.system, setting.structure
    if system.proportions is None:
        return []
    healthy = system.derived(uninfected)
    members = np.flatnonzero(healthy).tolist()
    links = []
    for state, rate in zip(members, structure.terms(healthy, [system.counted_rates[k] for k in members]), strict=True):
        used = [structure.position[node] for node in system.graph.needed(atoms_of(rate)) if node in structure.position]
        links += [(state, other) for other in used if other != state and healthy[other]]
    susceptible = set(origins(setting).values())
    names = list(system.states)
    pools = [min(susceptible.intersection(tied), default=-1) for tied in connected_sets(links, members)]
    shared = [sorted(set(pools).intersection(one.counted)) for one in system.proportions.populations]
    return [names[state] for apart in shared if len(apart) > 1 for state in apart]


def in_proportions(setting: Setting, keep_size: bool = False) -> Setting:
    """The setting to find equilibria in. Each drifting population adds up to one, or else to its initial size."""
    populations = drifting(setting)
    if not populations or why_not_in_proportions(setting):
        return setting
    people = set(range(setting.system.size)).difference(setting.system.infected).union(origins(setting))
    found = []
    for members in populations:
        counted = [state for state in members if state in people]
        found.append(Population(tuple(members), tuple(counted), starts_empty=not setting.initial[counted].any()))
    make = partial(_rewritten, setting.structure, found, keep_size)
    return replace(setting, system=setting.structure.kept(("proportions", tuple(found), keep_size), make))


def _rewritten(structure: Structure, populations: list[Population], keep_size: bool) -> System:
    """Each population's rates are added up term by term, so that its inner flows cancel without rounding."""
    system, changes = structure.system, []
    for population in populations:
        terms = structure.terms(system.all_present, [system.rates[state] for state in population.counted])
        change: Polynomial = reduce(add_to, terms, {})
        changes.append(as_node(system.graph, change))
    return diluted(system, populations, changes, keep_size)


def diluted(system: System, populations: list[Population], changes: list[Node], keep_size: bool) -> System:
    """The system in proportions, given the rate of change of each population's size."""
    graph, states = system.graph, list(system.states.values())
    rates, initial = list(system.rates), list(system.initial)
    dilution, growth = {}, {}
    for number, (members, counted, starts_empty) in enumerate(populations, 1):
        per_head = graph.div(changes[number - 1], graph.total([states[state] for state in counted]))
        growth["growth_rate" if len(populations) == 1 else f"growth_rate_{number}"] = per_head
        size = graph.total([system.initial[state] for state in counted])
        for state in members:
            dilution[state] = graph.mul(per_head, states[state])
            rates[state] = graph.sub(rates[state], dilution[state])
            if starts_empty:
                initial[state] = ONE if state == min(set(counted).difference(system.infected)) else ZERO
            elif not keep_size:
                initial[state] = graph.div(initial[state], size)
    proportions = Proportions(system.rates, dilution, populations, growth)
    return replace(system, rates=rates, initial=initial, proportions=proportions, _derived={})
