"""From walks to the result types."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from continuation.common.arrays import Complexes, Floats
from continuation.curves.cycles.basis import DEGREE, node_times, sampled
from continuation.curves.cycles.chart import states_of
from continuation.curves.cycles.cycle_curve import TRIVIAL
from continuation.curves.cycles.ends import End
from continuation.curves.cycles.walk import Row
from continuation.curves.faces.problem import Face, Problem
from continuation.results.diagram import CycleBranch, Point
from continuation.results.set_apart import is_negative, marking

MOST_ROWS = 250  # that are kept of a branch, beside its special ones


class Orbit(NamedTuple):
    """A row of a branch of cycles."""

    parameter: float
    period: float
    times: Floats  # as shares of the period, from 0 to 1
    states: Floats
    extremes: Floats  # two rows: each state's least and greatest value
    multipliers: Complexes
    unstable: int
    stable: bool
    point: Point | None = None


@dataclass(eq=False)
class Family:
    """A branch of cycles, before it becomes a result."""

    face: Face
    rows: list[Row]
    ends: tuple[End, End]
    doublings: int
    parent: Row | None = None  # the period doubling that it was born at
    last_parent: Row | None = None  # and the one at which it ends

    def is_negative(self, problem: Problem) -> bool:
        """Whether it is set apart, so that no doubt about it matters."""
        return all(is_negative(problem.setting, row.states).all() for row in self.rows)


def orbit_of(row: Row) -> Orbit:
    multipliers = np.append(row.record[TRIVIAL], row.multipliers[np.argsort(-np.abs(row.multipliers), kind="stable")])
    states, stable = np.concatenate([row.states, row.states[:1]]), not row.unstable and not row.critical
    times = np.append(node_times(row.mesh), 1.0)
    return Orbit(row.parameter, row.period, times, states, _extremes(row, times), multipliers, row.unstable, stable)


def _extremes(row: Row, times: Floats) -> Floats:
    """From the polynomials around each state's lowest and highest node."""
    nodes = np.concatenate([row.states.argmin(axis=0), row.states.argmax(axis=0)])
    before = np.where(nodes > 0, times[nodes - 1], times[-2] - 1)
    fine = (before[:, None] + (times[nodes + 1] - before)[:, None] * _SHARES) % 1
    values = states_of(row.chart, sampled(row.mesh, row.point, fine.ravel()), row.parameter)
    size = row.states.shape[1]
    values = values.reshape(2 * size, len(_SHARES), size)[np.arange(2 * size), :, np.tile(np.arange(size), 2)]
    return np.array([values[:size].min(axis=1), values[size:].max(axis=1)])


_SHARES = np.linspace(0, 1, 8 * DEGREE * DEGREE + 1)


def cycle_point(problem: Problem, kind: str, orbit: Orbit) -> Point:
    """Its state is that at the peak of infection, or else of the first state. It has no label or R0 yet."""
    system, (name,) = problem.setting.system, problem.setting.ranges
    peak = orbit.states[orbit.states[:, system.infected or [0]].sum(axis=1).argmax()]
    low, high, state = (dict(zip(system.states, (row + 0.0).tolist(), strict=True)) for row in (*orbit.extremes, peak))
    details: dict[str, Any] = {"stable": orbit.stable} if kind == "AT" else {}
    details |= {"period": orbit.period, "min": low, "max": high, "multipliers": tuple(orbit.multipliers.tolist())}
    return Point(kind, "", {name: orbit.parameter}, state, None, (), details | marking(problem.setting, orbit.states))


def thinned(rows: list[Row]) -> list[int]:
    """Rows spread evenly along a branch, with all that are special, next to one, or where the parameter turns."""
    if len(rows) <= MOST_ROWS:
        return list(range(len(rows)))
    table = np.array([[row.parameter, row.point[-2], *row.states.min(axis=0), *row.states.max(axis=0)] for row in rows])
    steps = np.diff(table, axis=0) / np.maximum(np.ptp(table, axis=0), 1e-6 * np.abs(table).max(axis=0) + 1e-300)
    way = np.append(0, np.cumsum(np.abs(steps).max(axis=1)))
    kept = set(way.searchsorted(np.linspace(0, way[-1], MOST_ROWS)).clip(0, len(rows) - 1).tolist()) | {len(rows) - 1}
    clear = np.abs(steps[:, 0]) > 1e-7
    kept |= set(((steps[1:, 0] * steps[:-1, 0] < 0) & (clear[1:] | clear[:-1])).nonzero()[0] + 1)
    kept |= {near for k, row in enumerate(rows) if row.crossed for near in (k - 1, k, k + 1) if 0 <= near < len(rows)}
    return sorted(map(int, kept))


def limit_of(end: End, nearest: Orbit, point: Point | None) -> Orbit:
    """The row that stands for an end itself."""
    assert end.point is not None
    ending = nearest._replace(parameter=float(end.point[-1]), stable=False, point=point)
    if end.hopf is None:
        return ending._replace(period=math.inf)
    state, period = end.point[:-1], math.tau / end.hopf.frequency
    multipliers = nearest.multipliers.copy()
    multipliers[1:] = np.exp(np.log(multipliers[1:] + 1e-300) * period / nearest.period)
    multipliers[0] = multipliers[1 + np.abs(multipliers[1:] - 1).argmin()] = 1.0
    flat = np.array([state, state])
    return ending._replace(
        period=period, multipliers=multipliers, times=np.array([0.0, 1.0]), states=flat, extremes=flat
    )


def gone_twice(orbit: Orbit) -> Orbit:
    times = np.concatenate([orbit.times[:-1], orbit.times + 1]) / 2
    states, squares = (
        np.concatenate([orbit.states[:-1], orbit.states]),
        np.minimum(np.abs(orbit.multipliers), 1e150) ** 2,
    )
    return orbit._replace(
        period=2 * orbit.period,
        times=times,
        states=states,
        multipliers=squares * np.exp(2j * np.angle(orbit.multipliers)),
    )


def branch_of(problem: Problem, family: Family, orbits: list[Orbit], r0: Floats, places: dict[int, int]) -> CycleBranch:
    """`places` gives each point's index in the diagram, by its `id`."""
    infected = "disease-free" if family.face.is_disease_free else "endemic"
    return CycleBranch(
        kind=infected if problem.setting.system.infected else "cycle",
        ends=(family.ends[0].name, family.ends[1].name),
        doublings=family.doublings,
        parameters=np.array([[orbit.parameter] for orbit in orbits]),
        period=np.array([orbit.period for orbit in orbits]),
        minimum=np.array([orbit.extremes[0] for orbit in orbits]) + 0.0,
        maximum=np.array([orbit.extremes[1] for orbit in orbits]) + 0.0,
        R0=r0,
        multipliers=np.array([orbit.multipliers for orbit in orbits]),
        unstable=np.array([orbit.unstable for orbit in orbits], dtype=np.int64),
        stable=np.array([orbit.stable for orbit in orbits]),
        special=np.array([places.get(id(orbit.point), -1) for orbit in orbits], dtype=np.int64),
        nodes=[np.column_stack([orbit.times, orbit.states]) for orbit in orbits],
        _setting=problem.setting,
    )


def named(point: Point, label: str, r0: float) -> Point:
    return replace(point, label=label, R0=None if math.isnan(r0) else r0)
