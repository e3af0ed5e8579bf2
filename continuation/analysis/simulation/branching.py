"""The branching process that an outbreak follows while it is small (Allen and van den Driessche 2013).

At the disease-free state each case acts alone. A flow out of its own state moves or removes it, and any other flow
into an infected state, in so far as the case adds to it, is a new case.
"""

from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

from continuation.analysis.threshold.next_generation import reproduction_numbers
from continuation.common.arrays import Floats
from continuation.common.threads import LIBRARY_SETTINGS
from continuation.model.expressions.calculus import jacobian
from continuation.model.expressions.graph import ALMOST_ZERO
from continuation.model.setting import Setting
from continuation.results.course import Theory

_NO_FLOW = 1e-80  # a flow in proportion to the cases is smaller than this where they are ALMOST_ZERO
_NO_SLOPE = 1e-40  # a smaller rate for each case comes from a product of cases, and vanishes with them
_CRITICAL = 1e-13  # of the fastest rate: a smaller rate of growth is taken for zero
_DECAY_TIMES = 40  # after so many, the chance that a case's line lives on is below rounding error
_RTOL, _CHANCE_ATOL, _TIME_ATOL = 1e-11, 1e-14, 1e-13  # for the backward equation; the last is of the shortest time
_MOST_NEWTON_STEPS = 200
_ROUNDING = 1e-16  # of a probability


class BranchingProcess(NamedTuple):
    """A multitype branching process: the rates for one case in each infected state, by rows."""

    births: Floats  # of new cases in each state
    moves: Floats  # to each state, with all the ways of leaving taken off the diagonal

    def drift(self, alive: Floats) -> Floats:
        """The backward Kolmogorov equation, for the chance that a case's line is still alive after a given time."""
        return self.moves @ alive + (1 - alive) * (self.births @ alive)

    def drift_jacobian(self, alive: Floats) -> Floats:
        return self.moves + (1 - alive)[:, None] * self.births - np.diag(self.births @ alive)


def process_at(setting: Setting, state: Floats) -> BranchingProcess | None:
    """None if the cases do not act alone: if infection is imported, or one case removes another."""
    system, count = setting.system, len(setting.system.infected)
    kind = {state: k for k, state in enumerate(system.infected)}
    nodes = list(system.states.values())
    flows = [flow for flow in system.flows if flow.source in kind or flow.target in kind]
    near = state.copy()
    near[system.infected] = ALMOST_ZERO
    inputs = system.inputs(setting.values, near)
    births, moves = np.zeros((count, count)), np.zeros((count, count))
    if np.abs(system.graph.evaluate([flow.rate for flow in flows], inputs)).max(initial=0.0) > _NO_FLOW:
        return None
    slopes = jacobian(system.graph, [flow.rate for flow in flows], [nodes[state] for state in system.infected])
    for flow, row in zip(flows, slopes, strict=True):
        for cause, rate in zip(row, system.graph.evaluate(list(row.values()), inputs), strict=True):
            if abs(rate) < _NO_SLOPE:
                continue
            removes_a_case = flow.source in kind
            if not rate > 0 or (removes_a_case and flow.source != system.infected[cause]):
                return None
            if flow.target in kind:
                matrix = moves if removes_a_case else births
                matrix[cause, kind[flow.target]] += rate
            if removes_a_case:
                moves[cause, cause] -= rate
    return BranchingProcess(births, moves)


def theory_of(setting: Setting, state: Floats, cases: Floats, until: float) -> Theory | None:
    """The chance and time of extinction, for so many cases of each infected state in a disease-free state."""
    process = process_at(setting, state)
    if process is None or not np.linalg.eigvals(process.moves).real.max() < 0:
        return None
    fastest = np.abs(process.moves).max()
    growth = np.linalg.eigvals(process.births + process.moves).real.max()
    alive = _survival(process) if growth > _CRITICAL * fastest else np.zeros(len(cases))

    def survives(alive: Floats) -> float:
        return float(-np.expm1(cases @ np.log1p(-np.clip(alive, 0.0, 1 - _ROUNDING))))

    def rates(_: float, unknowns: Floats) -> Floats:
        return np.append(process.drift(unknowns[:-1]), survives(unknowns[:-1]))

    def after(time: float) -> Floats:
        """The chance that each kind of line is alive, and then the mean time for which the outbreak has lasted."""
        atol = np.append(np.full(len(cases), _CHANCE_ATOL / cases.sum()), _TIME_ATOL / fastest)
        start = np.append(np.ones(len(cases)), 0)
        with LIBRARY_SETTINGS:
            return solve_ivp(rates, (0, time), start, "LSODA", rtol=_RTOL, atol=atol).y[:, -1]

    dies_out = growth < -_CRITICAL * fastest
    expected = float(after((_DECAY_TIMES + np.log(cases.sum())) / -growth)[-1]) if dies_out else None
    r0 = float(reproduction_numbers(setting, np.append(state, 0.0)[None])[0])
    names = list(setting.system.states)
    by_state = {names[state]: float(1 - own) for state, own in zip(setting.system.infected, alive, strict=True)}
    ever = float(np.prod((1 - alive) ** cases))
    return Theory(r0 if np.isfinite(r0) else None, ever, min(1 - survives(after(until)[:-1]), ever), expected, by_state)


def _survival(process: BranchingProcess) -> Floats:
    """The chance that each kind of line never ends: the largest zero of the drift. Newton's method starts at 1."""
    alive = np.ones(len(process.births))
    for _ in range(_MOST_NEWTON_STEPS):
        change = np.linalg.lstsq(process.drift_jacobian(alive), process.drift(alive))[0]
        alive = np.clip(alive - change, 0.0, 1.0)
        if np.abs(change).max() < _ROUNDING:
            break
    return alive
