"""The saddles that a cycle of very long period passes."""

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.cycles.basis import DEGREE
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.equilibria.coordinates import embed, restrict
from continuation.curves.equilibria.equilibrium import make_equilibria
from continuation.curves.equilibria.roots import solve_from
from continuation.curves.faces.problem import Problem
from continuation.curves.points.linearisation import Linearisation

_CREEPING = 0.1  # a speed, in ranges for each period
_LINGERING = 0.25  # the share of its period for which a cycle creeps near an equilibrium
_SLOW = 3.0  # a saddle is looked for at each least speed that is below this
_STILL = 1e-9  # of a state's size: a smaller range counts as none
# Distances, as shares of each state's range: from a saddle to its cycle; from a saddle to zero; between two saddles.
ON_CYCLE, _ON_BOUNDARY, _SAME_SADDLE = 0.02, 1e-4, 1e-6
# A further saddle is on the final orbit if the cycles come this much nearer to it, or are this near already.
_NEARER, _TOUCHED = 0.8, 1e-4


def lingering_state(cycle: Cycle) -> Floats | None:
    """The state at which a cycle is slowest, if it spends much of its period hardly moving at all."""
    speeds = _speeds(cycle)
    lingers = np.diff(cycle.orbit.mesh)[speeds < _CREEPING].sum() > _LINGERING
    return cycle.states[DEGREE * speeds.argmin()] if lingers else None


def saddles_approached(problem: Problem, earlier: Cycle, last: Cycle, parameter: float) -> list[Floats]:
    """Those that the cycles run into, each as all states and the parameter. The first is where they are slowest."""
    ranges, speeds = np.ptp(last.states, axis=0) + _STILL * problem.sizes, _speeds(last)
    slow = np.flatnonzero((speeds <= np.roll(speeds, 1)) & (speeds <= np.roll(speeds, -1)) & (speeds < _SLOW))

    def gap(states: Floats, saddle: Floats) -> float:
        return float((np.abs(states - saddle[:-1]) / ranges).max(axis=-1).min())

    saddles: list[Floats] = []
    for state in last.states[DEGREE * slow[speeds[slow].argsort()]]:
        if any(gap(state, known) < _TOUCHED for known in saddles):
            continue
        saddle = _saddle_near(problem, state, ranges, parameter)
        if saddle is None:
            if not saddles:
                break
        elif not saddles:
            saddles.append(saddle)
        elif all(gap(saddle[:-1], known) > _SAME_SADDLE for known in saddles):
            nearer = max(_TOUCHED, _NEARER * gap(earlier.states, saddle))
            if gap(last.states, saddle) < nearer:
                saddles.append(saddle)
    return [] if len(saddles) == 1 and _is_left_for_good(problem, saddles[0], last) else saddles


def _is_left_for_good(problem: Problem, saddle: Floats, cycle: Cycle) -> bool:
    """Whether states of a cycle that are absent at a saddle grow there, so that no orbit with them leads back to it."""
    face = problem.face(saddle[:-1] != 0)
    jacobian = Linearisation(problem, face, saddle).jacobian
    blocks = [
        block for block in face.blocks[1:] if cycle.orbit.face.present[block].all() and problem.keeps_sign[block].all()
    ]
    return any(np.linalg.eigvals(jacobian[np.ix_(block, block)]).real.max() > 0 for block in blocks)


def _speeds(cycle: Cycle) -> Floats:
    """In each interval of the mesh."""
    states = cycle.states[::DEGREE]
    ranges = np.ptp(states, axis=0)
    varying = ranges > _STILL * np.abs(states).max(axis=0)
    moves = np.abs(np.roll(states, -1, axis=0) - states)
    return (moves[:, varying] / ranges[varying]).max(axis=1) / np.diff(cycle.orbit.mesh)


def _saddle_near(problem: Problem, state: Floats, ranges: Floats, parameter: float) -> Floats | None:
    """The saddle next to a state, if any. One on the boundary, such as the disease-free state, is tried first."""
    on_boundary = np.where(problem.keeps_sign & (np.abs(state) < _ON_BOUNDARY * ranges), 0.0, state)
    for guess in (on_boundary, state):
        face = problem.face(guess != 0)
        curve = make_equilibria(problem, face)
        points, found = solve_from(
            problem, curve, restrict(curve.layout, np.append(state, parameter))[None], len(face.active), False
        )
        point = embed(curve.layout, points[0])
        if found[0] and (np.abs(point[:-1] - state) < ON_CYCLE * ranges).all():
            real = Linearisation(problem, face, point).eigenvalues().real
            if real[0] > 0 and (real[-1] < 0 or problem.memory is not None):  # memory gives endless stable roots
                return point
    return None
