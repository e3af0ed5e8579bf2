"""The elasticities (p/R0) dR0/dp of a periodic model, by central differences."""

import math
from dataclasses import replace

import numpy as np

from continuation.analysis.seasons.disease_free import disease_free_solutions
from continuation.analysis.seasons.first_orbits import forcing_of
from continuation.analysis.seasons.periodic_r0 import matrices_along, periodic_r0
from continuation.common.errors import InputError
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.faces.problem import Problem
from continuation.model.expressions.graph import ZERO
from continuation.model.forcing.period import periods_in

_NUDGE = 2e-4  # relative. Its square is the error of the difference, and R0's own error over it is about as large.
_DECIMALS = 7  # that those errors leave
_SAME_SOLUTION = 0.05  # the relative change in a disease-free state beyond which it has not moved, but jumped


def seasonal_elasticities(problem: Problem, healthy: Cycle, r0: float, pieces: int) -> dict[str, float | None]:
    """`pieces` are those of `periodic_r0`.

    A parameter gets None if changing it alone would break a conserved total, or leave the model with no period.
    """
    setting, system, forcing = problem.setting, problem.setting.system, forcing_of(problem)
    absent = {
        node: ZERO for node, here in zip(system.states.values(), healthy.orbit.face.present, strict=True) if not here
    }
    roots = [*system.graph.substitute_all(system.rates, absent), *system.initial, forcing.clock.period]
    moving = set(system.graph.needed(roots + forcing.clock.steps + periods_in(setting)))

    def nudged(name: str, factor: float) -> float:
        value = setting.values[name] * factor
        if system.parameters[name] not in moving:
            return matrices_along(forcing, healthy.orbit, pieces, {system.parameters[name]: value}).root(r0)
        try:
            other = Problem(replace(setting, values=setting.values | {name: value}), dense=True)
        except InputError:
            return math.nan
        for cycle in disease_free_solutions(other):
            if cycle.orbit.multiple == healthy.orbit.multiple and np.allclose(
                cycle.outline.means, healthy.outline.means, rtol=_SAME_SOLUTION, atol=0
            ):
                return periodic_r0(forcing_of(other), cycle.orbit)[0]
        return math.nan

    def elasticity(name: str) -> float | None:
        if not setting.values[name]:
            return 0.0
        found = float(np.log(nudged(name, math.exp(_NUDGE)) / nudged(name, math.exp(-_NUDGE)))) / (2 * _NUDGE)
        return round(found, _DECIMALS) + 0.0 if math.isfinite(found) else None

    return {name: elasticity(name) for name in system.parameters}
