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
from continuation.model.expressions.program import ALMOST_ZERO
from continuation.model.setting import Setting
from continuation.results.course import Theory


class Process(NamedTuple):
    """Rates for one case of each kind (rows)."""

    births: Floats  # of each kind
    moves: Floats  # to each kind, with all the ways of leaving taken off the diagonal

    def drift(self, alive: Floats) -> Floats:
        """How the chance changes that a case's line is still alive, as the horizon recedes."""
        return self.moves @ alive + (1 - alive) * (self.births @ alive)

    def slopes(self, alive: Floats) -> Floats:
        return self.moves + (1 - alive)[:, None] * self.births - np.diag(self.births @ alive)


def process_at(setting: Setting, state: Floats) -> Process | None:
    """None if the cases do not act alone: if infection is imported, or one case removes another."""
    system, count = setting.system, len(setting.system.infected)
    kind, nodes = {state: k for k, state in enumerate(system.infected)}, list(system.states.values())
    flows = [flow for flow in system.flows if flow.source in kind or flow.target in kind]
    near = state.copy()
    near[system.infected] = ALMOST_ZERO
    inputs, births, moves = system.inputs(setting.values, near), np.zeros((count, count)), np.zeros((count, count))
    if np.abs(system.graph.evaluate([flow.rate for flow in flows], inputs)).max(initial=0.0) > 1e-80:
        return None
    slopes = jacobian(system.graph, [flow.rate for flow in flows], [nodes[state] for state in system.infected])
    for flow, row in zip(flows, slopes, strict=True):
        for cause, rate in zip(row, system.graph.evaluate(list(row.values()), inputs), strict=True):
            if abs(rate) < 1e-40:
                continue
            if not rate > 0 or kind.get(flow.source, cause) != cause:  # type: ignore[arg-type]
                return None
            if flow.target in kind:
                (moves if flow.source in kind else births)[cause, kind[flow.target]] += rate
            moves[cause, cause] -= rate * (flow.source in kind)
    return Process(births, moves)


def theory_of(setting: Setting, state: Floats, cases: Floats, until: float) -> Theory | None:
    """For so many cases of each infected state, in a disease-free state."""
    process = process_at(setting, state)
    if process is None or not np.linalg.eigvals(process.moves).real.max() < 0:
        return None
    fastest = np.abs(process.moves).max()
    growth = np.linalg.eigvals(process.births + process.moves).real.max()
    alive = _survival(process) if growth > 1e-13 * fastest else np.zeros(len(cases))

    def survives(alive: Floats) -> float:
        return float(-np.expm1(cases @ np.log1p(-np.clip(alive, 0.0, 1 - 1e-16))))

    def rates(_: float, unknowns: Floats) -> Floats:
        return np.append(process.drift(unknowns[:-1]), survives(unknowns[:-1]))

    def after(time: float) -> Floats:
        floors = np.append(np.full(len(cases), 1e-14 / cases.sum()), 1e-13 / fastest)
        start = np.append(np.ones(len(cases)), 0)
        with LIBRARY_SETTINGS:
            return solve_ivp(rates, (0, time), start, "LSODA", rtol=1e-11, atol=floors).y[:, -1]

    expected = float(after((40 + np.log(cases.sum())) / -growth)[-1]) if growth < -1e-13 * fastest else None
    r0, names = float(reproduction_numbers(setting, np.append(state, 0.0)[None])[0]), list(setting.system.states)
    by_state = {names[state]: float(1 - own) for state, own in zip(setting.system.infected, alive, strict=True)}
    ever = float(np.prod((1 - alive) ** cases))
    return Theory(r0 if np.isfinite(r0) else None, ever, min(1 - survives(after(until)[:-1]), ever), expected, by_state)


def _survival(process: Process) -> Floats:
    """The largest zero of the drift. From one, Newton's method falls steadily to it."""
    alive = np.ones(len(process.births))
    for _ in range(200):
        change = np.linalg.lstsq(process.slopes(alive), process.drift(alive))[0]
        alive = np.clip(alive - change, 0.0, 1.0)
        if np.abs(change).max() < 1e-16:
            break
    return alive
