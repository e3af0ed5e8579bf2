"""A growing or shrinking population, rewritten in proportions (Busenberg and van den Driessche 1990).

If N' = g*N, the proportion x/N obeys the rate of x, less g times itself. The proportions then add up to a
conserved total like any other.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from continuation.model.expressions.graph import ONE, ZERO
from continuation.model.language.system import Proportions, System
from continuation.model.population.origins import origins
from continuation.model.setting import Setting
from continuation.model.size import is_large
from continuation.model.structure.elimination import connected_sets
from continuation.model.structure.facts import Structure
from continuation.model.structure.patterns import uninfected
from continuation.model.structure.polynomials import Polynomial, add_to, as_node
from continuation.model.structure.populations import drifting_populations


def drifting(setting: Setting) -> list[list[int]]:
    """The populations that have no equilibrium in numbers. Only states that are counts, with no ceiling, qualify."""
    structure = setting.structure
    if not structure.scalable_sets:
        return []
    populations = drifting_populations(structure, setting.values)
    low, high = setting.bounds[:, [state for members in populations for state in members]]
    counts = (low == 0).all() or ((low <= 0).all() and setting.stays_nonnegative)
    return populations if counts and (high == math.inf).all() else []


def why_not_in_proportions(setting: Setting) -> str | None:
    """The kind of model, if it is one whose population drifts and that has to stay in numbers."""
    system = setting.system
    kind = (
        "a model with delays or stays" if system.has_memory else "a large model" if system.derived(is_large) else None
    )
    return kind if kind and drifting(setting) else None


def growing_apart(setting: Setting) -> list[str]:
    """The susceptible states of groups that are scaled as one population, though each grows at its own rate.

    Hosts and vectors are such groups: without infection, the rates of one do not depend on the other.
    """
    system, structure = setting.system, setting.structure
    if system.proportions is None:
        return []
    healthy, links = system.derived(uninfected), []
    members, position = np.flatnonzero(healthy).tolist(), {node: k for k, node in enumerate(structure.states)}
    for state, rate in zip(members, structure.terms(healthy, [system.counted_rates[k] for k in members]), strict=True):
        for node in system.graph.needed({atom for monomial in rate for atom, _ in monomial}):
            if position.get(node, state) != state and healthy[position[node]]:
                links.append((state, position[node]))
    susceptible, names = set(origins(setting).values()), list(system.states)
    pools = [min(susceptible.intersection(tied), default=-1) for tied in connected_sets(links, members)]
    shared = [sorted(set(pools).intersection(population)) for population in system.proportions.populations]
    return [names[state] for apart in shared if len(apart) > 1 for state in apart]


def in_proportions(setting: Setting, keep_size: bool = False) -> Setting:
    """The setting to find equilibria in. Each drifting population adds up to one, or else to its initial size."""
    populations = drifting(setting)
    if not populations or why_not_in_proportions(setting):
        return setting
    people = set(range(setting.system.size)).difference(setting.system.infected).union(origins(setting))
    sets = tuple((tuple(members), tuple(state for state in members if state in people)) for members in populations)
    empty = tuple(not setting.initial[list(counted)].any() for _, counted in sets)
    make = partial(_rewritten, setting.structure, sets, empty, keep_size)
    return replace(setting, system=setting.structure.kept(("proportions", *make.args[1:]), make))


def _rewritten(
    structure: Structure, sets: tuple[tuple[tuple[int, ...], ...], ...], empty: tuple[bool, ...], keep_size: bool
) -> System:
    """Each set holds a population's states, and those of them that are counted: a pathogen is not."""
    system, graph, states = structure.system, structure.graph, structure.states
    rates, initial, dilution, growth = list(system.rates), list(system.initial), {}, {}
    for number, ((members, counted), is_empty) in enumerate(zip(sets, empty, strict=True), 1):
        change: Polynomial = {}
        for rate in structure.terms(np.ones(system.size, dtype=bool), [system.rates[state] for state in counted]):
            add_to(change, rate)
        per_head = graph.div(as_node(graph, change), graph.total([states[state] for state in counted]))
        growth["growth_rate" if len(sets) == 1 else f"growth_rate_{number}"] = per_head
        size = graph.total([system.initial[state] for state in counted])
        for state in members:
            dilution[state] = graph.mul(per_head, states[state])
            rates[state] = graph.sub(rates[state], dilution[state])
            if is_empty:
                initial[state] = ONE if state == min(set(counted).difference(system.infected)) else ZERO
            elif not keep_size:
                initial[state] = graph.div(initial[state], size)
    proportions = Proportions(system.rates, dilution, [list(counted) for _, counted in sets], growth)
    return replace(system, rates=rates, initial=initial, proportions=proportions, _derived={})
