"""Finding a stable cycle by integrating in time, for a branch whose Hopf point is not in the range."""

import math
from collections.abc import Callable

import numpy as np

from continuation.common.arrays import Floats
from continuation.common.threads import scipy_silenced
from continuation.curves.cycles.basis import node_times, sampled
from continuation.curves.cycles.chart import Chart, coordinates_of, make_chart, motion
from continuation.curves.cycles.ends import DEEPEST
from continuation.curves.cycles.starts import Start
from continuation.curves.cycles.walk import Row
from continuation.curves.faces.problem import Face, Problem
from continuation.curves.points.local import Linearisation
from continuation.numerics.linear.vectors import oblique

_MOST_STEPS = 20_000
_RETURN = 2e-3  # how nearly a turn must end where it began, as a share of its size


def attracting_cycles(problem: Problem, point: Floats) -> list[Start]:
    """Those that an unstable equilibrium (all states, then the parameter) leads to, on either side."""
    face = problem.face(point[:-1] != 0 if not problem.any_signed else (point[:-1] != 0) | problem.signed)
    if len(face.blocks[0]) < 2:
        return []
    local = Linearisation(problem, face, point)
    chart = make_chart(problem, face, point, local.sizes)
    rates, vectors = np.linalg.eig(motion(chart, coordinates_of(chart, point[:-1]), point[-1])[1])
    if not (rates.real > 0).any():
        return []
    push = vectors[:, rates.real.argmax()].real + 0.01 * oblique(len(rates))  # off any line of symmetry
    starts = []
    for sense in (1,) if rates[rates.real.argmax()].imag else (1, -1):
        path = _settled(chart, coordinates_of(chart, point[:-1]) + sense * 0.01 * push, point[-1])
        if path is not None:
            period = path[0][-1, -1] - path[1]
            starts.append(_holding_the_parameter(face, chart, *_closed(*path), (period, point[-1])))
    return starts


def halved_start(face: Face, row: Row) -> Start:
    """A little way off a period doubling, from the cycle that goes round twice there."""
    mesh = np.append(2 * row.mesh[row.mesh < 0.49], 1.0)
    nodes = sampled(row.mesh, row.point, node_times(mesh) / 2)
    return _holding_the_parameter(face, row.chart, mesh, nodes, (row.period / 2, row.parameter * (1 + 1e-5)))


def _holding_the_parameter(
    face: Face, chart: Chart, mesh: Floats, nodes: Floats, scalars: tuple[float, float]
) -> Start:
    point = np.append(nodes, [math.log(scalars[0]), scalars[1]])
    return Start(face, chart, mesh, point, np.append(np.zeros(len(point) - 1), 1.0))


def _settled(chart: Chart, place: Floats, parameter: float) -> tuple[Floats, float] | None:
    """The last steps (coordinates, time) of a path that has come to repeat itself, and when its last turn began."""
    from scipy.integrate import LSODA

    def part(which: int) -> Callable[[float, Floats], Floats]:
        return lambda _, where: motion(chart, where, parameter)[which]

    first_step = 1e-3 / np.abs(motion(chart, place, parameter)[1]).max()
    table, limits = np.empty((_MOST_STEPS, len(place) + 1)), np.where(chart.logarithmic, -DEEPEST, 1e9)
    with scipy_silenced():
        solver = LSODA(part(0), 0.0, place, 1e300, first_step=first_step, rtol=1e-7, atol=1e-7, jac=part(1))
        for step in range(_MOST_STEPS):
            if solver.step() or solver.status != "running" or not (np.abs(solver.y) < limits).all():
                return None
            table[step, :-1], table[step, -1] = solver.y, solver.t
            if step % 400 == 399 or solver.t > 1e12 * first_step:
                recent = table[step // 2 : step + 1]
                if np.ptp(recent[:, :-1], axis=0).max() < 1e-4 or solver.t > 1e12 * first_step:
                    return None
                if (began := _last_turn(recent)) is not None:
                    return recent, began
    return None


def _last_turn(table: Floats) -> float | None:
    """The latest time at which a path passed its end point."""
    places, times = table[:, :-1], table[:, -1]
    swing = np.ptp(places, axis=0)
    offsets = (places - places[-1]) / (swing + 1e-3 * swing.max())
    ahead = offsets @ (offsets[-1] - offsets[-2])
    for row in ((ahead[:-2] < 0) & (ahead[1:-1] >= 0)).nonzero()[0][::-1][:16].tolist():
        share = ahead[row] / (ahead[row] - ahead[row + 1])
        size, chord = np.abs(offsets[row:]).max(), offsets[row + 1] - offsets[row]
        if np.abs(offsets[row] + share * chord).max() < _RETURN * size and size > 0.5:
            return times[row] + share * (times[row + 1] - times[row])
    return None


def _closed(table: Floats, began: float) -> tuple[Floats, Floats]:
    """A mesh that follows the integrator's steps, and the nodes of the last turn with its gap spread evenly."""
    from scipy.interpolate import CubicSpline

    times, orbit = table[:, -1], CubicSpline(table[:, -1], table[:, :-1])
    marks = np.append(began, times[times > began])
    marks = np.interp(np.linspace(0, len(marks) - 1, max(40, len(marks) // 3)), range(len(marks)), marks)
    mesh = (marks - began) / (marks[-1] - began)
    shares = node_times(mesh)
    return mesh, orbit(began + (times[-1] - began) * shares) - np.outer(shares, orbit(times[-1]) - orbit(began))
