"""Slips in a periodic model's flows and pulses, which its equations would otherwise take at their word."""

from collections.abc import Iterator

import numpy as np

from continuation.analysis.seasons.first_orbits import forcing_of
from continuation.analysis.threshold import assumptions
from continuation.common.arrays import Floats
from continuation.common.errors import listing
from continuation.curves.faces.problem import Problem
from continuation.model.forcing.clock import IN_A_PULSE, START
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt

_CHECKS = 10  # intervals of the range, at whose ends the flows are checked
_SCALES = np.array(
    [1e-6, 1.0, 1e6]
)  # of all states: a pulse that takes too much at each of these takes a share over one
_ROUNDING = 1e-9  # of a state


def negative_in_season(problem: Problem, state: Floats, value: float | None = None) -> str | None:
    """Which flow can be negative at some time, at a value of the parameter; None if there is none."""
    causes = (assumptions.negative_flow(setting, state) for setting in forcing_of(problem).sample_settings(value))
    return next(filter(None, causes), None)


def overdrawn(problem: Problem, value: float = 0.0) -> str | None:
    """Which state a pulse takes more from than there is, however much that is; None if there is none."""
    forcing, system = forcing_of(problem), problem.setting.system
    calendar = forcing.calendar_at(value)
    moments = calendar.moments(calendar.cells, value)
    states = np.outer(problem.sizes, _SCALES)
    inputs = forcing.inputs(moments[moments[:, IN_A_PULSE - START] > 0], np.zeros(1), value)
    inputs |= dict(zip(system.states.values(), states, strict=True))
    for state, jump in enumerate(system.graph.evaluate(forcing.clock.timed(system.jumps), inputs)):
        if problem.signs[state] > 0 and np.atleast_2d(jump < -(1 + _ROUNDING) * states[state]).all(axis=1).any():
            return f"a pulse takes more from {list(system.states)[state]} than there is"
    return None


def idle_pulses(problem: Problem) -> list[str]:
    """A note, if a condition on the time rules out every pulse."""
    if not problem.setting.system.pulses or any(one.is_pulse.any() for one in forcing_of(problem).calendars):
        return []
    return ["No pulse moves anybody: their conditions hold at none of the times 0, `every`, twice that, and so on."]


def audit_flows(problem: Problem, mean: Problem) -> Iterator[Doubt]:
    """`mean` is the averaged model. If a flow can be negative even there, the seasons are not to blame."""
    (name,), values = problem.setting.ranges, np.linspace(problem.low, problem.high, _CHECKS + 1).tolist()
    checks = {kinds.PULSE_OVERDRAWS: lambda value: overdrawn(problem, value)}
    if not assumptions.negative_flow(mean.setting, problem.sizes):
        checks[kinds.NEGATIVE_IN_SEASON] = lambda value: negative_in_season(problem, problem.sizes, value)
    for kind, check in checks.items():
        if causes := {k: cause for k, value in enumerate(values) if (cause := check(value))}:
            stretch = {name: (values[max(min(causes) - 1, 0)], values[min(max(causes) + 1, _CHECKS)])}
            place = f"{name} = {listing([f'{values[k]:.4g}' for k in causes], 3)}"
            yield kind.over(stretch, cause=causes[min(causes)], place=place)
