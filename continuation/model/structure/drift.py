"""Populations that grow or shrink for ever, so that only their proportions can rest.

With births b*N and standard incidence, the rates are homogeneous of degree one: twice the people, twice the flows.
"""

from collections.abc import Mapping

import numpy as np

from continuation.model.language.system import System
from continuation.model.structure.facts import Structure
from continuation.model.structure.patterns import linear_among, uninfected


def drifting_populations(structure: Structure, values: Mapping[str, float]) -> list[list[int]]:
    """The states of each population of a homogeneous model; or none, if it is better traced in numbers.

    That is so if each population keeps its size, and if the population is closed, so that an epidemic burns out.
    """
    system = structure.system
    populations = structure.kept(
        "populations", lambda: [members for members in structure.scalable_sets if not _is_linear(system, members)]
    )
    if not populations:
        return []
    conserved = {state for total in structure.totals(system.all_present, values) for state in total}
    healthy = system.derived(uninfected)
    at_rest = structure.totals(healthy, values) if system.infected and not structure.filled(healthy) else []

    def drifts(members: list[int]) -> bool:
        if conserved.issuperset(members) or not healthy[members].any():
            return False
        pools = sum(not total.keys().isdisjoint(members) for total in at_rest)  # that are constant without infection
        if system.infected and not pools:
            return True
        return pools <= 1 and not (structure.trends(system.all_present)[members] < 0).any()

    return [members for members in populations if healthy[members].any()] if any(map(drifts, populations)) else []


def _is_linear(system: System, members: list[int]) -> bool:
    """Such states scale too, as a vaccinated cohort that only dies does. But they just rest at zero."""
    present = np.isin(np.arange(system.size), members)
    return system.derived(linear_among, present.tobytes())
