"""Finding a stable cycle by integrating in time, for a branch whose Hopf point is not in the range."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from continuation.common.arrays import Floats
from continuation.common.threads import scipy_silenced
from continuation.curves.cycles.basis import node_times
from continuation.curves.cycles.cycle_starts import CycleStart, start_at_parameter
from continuation.curves.cycles.ends import DEEPEST, HUGE
from continuation.curves.cycles.transform import StateTransform, coordinates_of, make_transform, rates_and_jacobian
from continuation.curves.faces.problem import Problem
from continuation.curves.points.linearisation import Linearisation
from continuation.numerics.linear.vectors import oblique

_PUSH = 0.01  # the distance from the equilibrium at which to start, and the share of it that breaks any symmetry
_TOLERANCE = 1e-7  # of the integrator
_FIRST_STEP, _MAX_TIME = 1e-3, 1e12  # in units of the fastest time scale, and in first steps
_MAX_STEPS, _CHECK_EVERY = 20_000, 400
_AT_REST = 1e-4  # a path whose coordinates vary by less than this has reached an equilibrium
_MIN_RANGE = 1e-3  # of the largest: added to each coordinate's range, so that one that hardly varies does not count
_MAX_CROSSINGS = 16  # of the Poincaré section, within one period
_RETURN, _WHOLE_TURN = 2e-3, 0.5  # a turn must close to this share of its size, and span this share of the path
_MIN_MESH_POINTS, _STEPS_PER_INTERVAL = 40, 3  # of the first mesh


def attracting_cycles(problem: Problem, point: Floats) -> Iterator[CycleStart]:
    """Those that an unstable equilibrium (all states, then the parameter) leads to, on either side."""
    face = problem.face((point[:-1] != 0) | problem.signed)
    if len(face.blocks[0]) < 2:
        return
    transform = make_transform(problem, face, point, Linearisation(problem, face, point).sizes)
    centre, parameter = coordinates_of(transform, point[:-1]), point[-1]
    rates, vectors = np.linalg.eig(rates_and_jacobian(transform, centre, parameter)[1])
    fastest = rates.real.argmax()
    if not rates[fastest].real > 0:
        return
    push = vectors[:, fastest].real + _PUSH * oblique(len(rates))
    senses = (1,) if rates[fastest].imag else (1, -1)  # a spiral covers both sides
    for sense in senses:
        if found := _integrate_until_periodic(transform, centre + sense * _PUSH * push, parameter):
            path, began = found
            mesh, nodes = _closed_orbit(path, began)
            orbit = np.append(nodes, [math.log(path[-1, -1] - began), parameter])
            yield start_at_parameter(face, transform, mesh, orbit)


def _integrate_until_periodic(
    transform: StateTransform, position: Floats, parameter: float
) -> tuple[Floats, float] | None:
    """The last steps (coordinates, time) of a path that has come to repeat itself, and when its last turn began."""
    from scipy.integrate import LSODA

    def part(which: int) -> Callable[[float, Floats], Floats]:
        return lambda _, where: rates_and_jacobian(transform, where, parameter)[which]

    rates, jacobian = part(0), part(1)
    first_step = _FIRST_STEP / np.abs(jacobian(0.0, position)).max()
    limits = np.where(transform.logarithmic, -DEEPEST, HUGE)
    path = np.empty((_MAX_STEPS, len(position) + 1))
    with scipy_silenced():
        solver = LSODA(rates, 0.0, position, 1e300, first_step, rtol=_TOLERANCE, atol=_TOLERANCE, jac=jacobian)
        for step in range(_MAX_STEPS):
            failed = solver.step() or solver.status != "running"
            if failed or solver.t > _MAX_TIME * first_step or not (np.abs(solver.y) < limits).all():
                return None
            path[step, :-1], path[step, -1] = solver.y, solver.t
            if (step + 1) % _CHECK_EVERY == 0:
                recent = path[step // 2 : step + 1]
                if np.ptp(recent[:, :-1], axis=0).max() < _AT_REST:
                    return None
                if (began := _last_return(recent)) is not None:
                    return recent, began
    return None


def _last_return(path: Floats) -> float | None:
    """The latest time at which a path passed its end point, by a Poincaré section through that."""
    positions, times = path[:, :-1], path[:, -1]
    ranges = np.ptp(positions, axis=0)
    offsets = (positions - positions[-1]) / (ranges + _MIN_RANGE * ranges.max())
    ahead = offsets @ (offsets[-1] - offsets[-2])
    crossings = np.flatnonzero((ahead[:-2] < 0) & (ahead[1:-1] >= 0))
    for row in crossings[::-1][:_MAX_CROSSINGS].tolist():
        share = ahead[row] / (ahead[row] - ahead[row + 1])
        size = np.abs(offsets[row:]).max()
        gap = np.abs(offsets[row] + share * (offsets[row + 1] - offsets[row])).max()
        if gap < _RETURN * size and size > _WHOLE_TURN:
            return times[row] + share * (times[row + 1] - times[row])
    return None


def _closed_orbit(path: Floats, began: float) -> tuple[Floats, Floats]:
    """A mesh that follows the integrator's steps, and the nodes of the last turn with its gap spread evenly."""
    from scipy.interpolate import CubicSpline

    times, orbit = path[:, -1], CubicSpline(path[:, -1], path[:, :-1])
    marks = np.append(began, times[times > began])
    count = max(_MIN_MESH_POINTS, len(marks) // _STEPS_PER_INTERVAL)
    marks = np.interp(np.linspace(0, len(marks) - 1, count), range(len(marks)), marks)
    mesh = (marks - began) / (marks[-1] - began)
    shares = node_times(mesh)
    return mesh, orbit(began + (times[-1] - began) * shares) - np.outer(shares, orbit(times[-1]) - orbit(began))
