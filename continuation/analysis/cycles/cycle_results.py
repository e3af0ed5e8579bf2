"""From traced branches of cycles to the result types."""

import math
from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from continuation.analysis.cycles.cycle_events import CyclePath
from continuation.analysis.diagram.findings import Findings
from continuation.analysis.threshold.disease_free import r0_where_known, reference_states
from continuation.common.arrays import Complexes, Floats
from continuation.curves.cycles.basis import DEGREE, node_times, sampled
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.cycles.cycle_curve import TRIVIAL
from continuation.curves.cycles.cycle_starts import HopfCycles
from continuation.curves.cycles.ends import CLOSED, CycleEnd
from continuation.curves.cycles.mesh import twice_round
from continuation.curves.cycles.transform import states_of
from continuation.curves.points.linearisation import Linearisation
from continuation.results.branches import CycleBranch
from continuation.results.diagram import Diagram
from continuation.results.point import Point
from continuation.results.set_apart import set_apart_detail

MAX_ROWS = 250  # that are kept of a branch, beside its special ones
_MIN_RANGE = 1e-6  # of a column's size: the least range against which its steps are measured
_MIN_TURN = 1e-7  # of the parameter's range along a branch: a smaller turn is not kept
_MAX_SQUARED = 1e150  # the square of a multiplier of this size is still finite
_SHARES = np.linspace(0, 1, 8 * DEGREE * DEGREE + 1)  # the samples between the neighbours of an extreme node
_END_TYPES = {"homoclinic orbit": "HOM", "saddle-node on the cycle": "SNIC"}


class CycleRow(NamedTuple):
    """A row of a `CycleBranch`."""

    parameter: float
    period: float
    times: Floats  # as shares of the period, from 0 to 1
    states: Floats
    extremes: Floats  # two rows: each state's least and greatest value
    multipliers: Complexes
    unstable: int
    stable: bool
    point: Point | None = None


class CycleAssembler:
    """Adds branches of cycles, and their points, to a diagram of equilibria."""

    def __init__(
        self, diagram: Diagram, equilibria: Findings, hopfs: dict[HopfCycles, Point], chosen: list[float]
    ) -> None:
        self.diagram, self.hopfs, self.chosen = diagram, hopfs, chosen
        self.problem, self.equilibria = equilibria.problem, equilibria.paths
        (self.name,) = diagram.vary

    def with_cycles(self, paths: list[CyclePath]) -> Diagram:
        diagram = self.diagram
        special: dict[Cycle | None, CycleRow] = {}
        tables = [self._rows(path, special) for path in paths]
        for path, rows in zip(paths, tables, strict=True):
            rows[:0] = self._end_rows(path.ends[0], rows[0], special.get(path.born_at))
            rows += self._end_rows(path.ends[1], rows[-1], special.get(path.ends_at))
        old = {id(point): point for point in diagram.points}
        every = old | {id(row.point): row.point for rows in tables for row in rows if row.point}
        points = sorted(every.values(), key=lambda point: (point.type == "AT", point.parameters[self.name]))
        indices = {id(point): k for k, point in enumerate(points)}
        counts = Counter[str]()
        for k, r0 in enumerate(self._r0([point.parameters[self.name] for point in points]).tolist()):
            point = points[k]
            if id(point) not in old and not math.isnan(r0):
                point = replace(point, R0=r0)
            counts[point.type] += 1
            points[k] = replace(point, label=f"{point.type}{counts[point.type]}")
        moved = np.array([*(indices[key] for key in old), -1])  # -1, for no point, stays as it is
        branches = [replace(branch, special=moved[branch.special]) for branch in diagram.branches]
        cycles = [self._branch(path, rows, indices) for path, rows in zip(paths, tables, strict=True)]
        return replace(diagram, branches=branches, points=points, cycles=cycles)

    def _r0(self, values: list[float]) -> Floats:
        if not any(np.isfinite(branch.R0).any() for branch in self.diagram.branches):
            return np.full(len(values), np.nan)
        return r0_where_known(self.problem, reference_states(self.problem, self.equilibria, np.array(values)))

    def _rows(self, path: CyclePath, special: dict[Cycle | None, CycleRow]) -> list[CycleRow]:
        """A branch's rows. Those of its bifurcations are also entered in `special`."""
        rows = []
        for cycle in _thinned(path.cycles):
            row, label = _row_of(cycle), path.labels.get(cycle)
            tests = enumerate(self.chosen, cycle.multiplier_tests.stop)
            met = [value for test, value in tests if test in cycle.crossed or value == cycle.parameter]
            repeats_first = cycle is path.cycles[-1] and path.ends[1].name == CLOSED
            if label:
                special[cycle] = self._with_point(row, label)
                rows.append(special[cycle])
            if met and not repeats_first:
                rows.append(self._with_point(row._replace(parameter=met[0]), "AT"))
            elif not label:
                rows.append(row)
        return rows

    def _with_point(self, row: CycleRow, kind: str) -> CycleRow:
        """The point's state is that at the peak of infection, or else of the first state. It has no label or R0 yet."""
        setting, system = self.problem.setting, self.problem.setting.system
        peak = row.states[row.states[:, system.infected or [0]].sum(axis=1).argmax()]
        low, high, state = (dict(zip(system.states, (x + 0.0).tolist(), strict=True)) for x in (*row.extremes, peak))
        details: dict[str, Any] = {"stable": row.stable} if kind == "AT" else {}
        details |= {"period": row.period, "min": low, "max": high, "multipliers": tuple(row.multipliers.tolist())}
        details |= set_apart_detail(setting, row.states)
        return row._replace(point=Point(kind, "", {self.name: row.parameter}, state, None, (), details))

    def _end_rows(self, end: CycleEnd, nearest: CycleRow, doubling: CycleRow | None) -> list[CycleRow]:
        """The row for an end that the cycles only approach, if there is one."""
        if doubling is not None:
            return [_gone_twice(doubling)]
        if end.point is None:
            return []
        problem, (*values, parameter) = self.problem, end.point.tolist()
        limit = nearest._replace(parameter=parameter, stable=False)
        if end.hopf is not None:
            return [_shrunk_to(end.hopf, limit)._replace(point=self.hopfs[end.hopf])]
        spectrum = tuple(Linearisation(problem, problem.face(end.point[:-1] != 0), end.point).eigenvalues().tolist())
        state = dict(zip(problem.setting.system.states, values, strict=True))
        details = set_apart_detail(problem.setting, nearest.states)
        saddle = Point(_END_TYPES[end.name], "", {self.name: parameter}, state, None, spectrum, details)
        return [limit._replace(period=math.inf, point=saddle)]

    def _branch(self, path: CyclePath, rows: list[CycleRow], indices: dict[int, int]) -> CycleBranch:
        """`indices` gives each point's index in the diagram, by its `id`."""
        kind = "disease-free" if path.face.is_disease_free else "endemic"
        return CycleBranch(
            kind=kind if self.problem.setting.system.infected else "cycle",
            ends=(path.ends[0].name, path.ends[1].name),
            doublings=len(path.ancestors),
            parameters=np.array([[row.parameter] for row in rows]),
            period=np.array([row.period for row in rows]),
            minimum=np.array([row.extremes[0] for row in rows]) + 0.0,
            maximum=np.array([row.extremes[1] for row in rows]) + 0.0,
            R0=self._r0([row.parameter for row in rows]),
            multipliers=np.array([row.multipliers for row in rows]),
            unstable=np.array([row.unstable for row in rows], dtype=np.int64),
            stable=np.array([row.stable for row in rows]),
            special=np.array([indices.get(id(row.point), -1) for row in rows], dtype=np.int64),
            nodes=[np.column_stack([row.times, row.states]) for row in rows],
            _setting=self.problem.setting,
        )


def _row_of(cycle: Cycle) -> CycleRow:
    times, others = np.append(node_times(cycle.mesh), 1.0), cycle.multipliers
    return CycleRow(
        parameter=cycle.parameter,
        period=cycle.period,
        times=times,
        states=np.concatenate([cycle.states, cycle.states[:1]]),
        extremes=_exact_extremes(cycle, times),
        multipliers=np.append(cycle.record[TRIVIAL], others[np.argsort(-np.abs(others), kind="stable")]),
        unstable=cycle.unstable,
        stable=not cycle.unstable and not cycle.critical,
    )


def _exact_extremes(cycle: Cycle, times: Floats) -> Floats:
    """Each state's least and greatest value, from the polynomials around its lowest and highest node."""
    nodes = np.concatenate([cycle.states.argmin(axis=0), cycle.states.argmax(axis=0)])
    before = np.where(nodes > 0, times[nodes - 1], times[-2] - 1)
    fine = (before[:, None] + (times[nodes + 1] - before)[:, None] * _SHARES) % 1
    values = states_of(cycle.transform, sampled(cycle.mesh, cycle.point, fine.ravel()), cycle.parameter)
    size = cycle.states.shape[1]
    values = values.reshape(2 * size, len(_SHARES), size)[np.arange(2 * size), :, np.tile(np.arange(size), 2)]
    return np.array([values[:size].min(axis=1), values[size:].max(axis=1)])


def _thinned(cycles: list[Cycle]) -> list[Cycle]:
    """Cycles spread evenly along a branch, with all that are special, next to one, or where the parameter turns."""
    if len(cycles) <= MAX_ROWS:
        return cycles
    table = np.array([[cycle.parameter, cycle.point[-2], *cycle.extremes.flat] for cycle in cycles])
    steps = np.diff(table, axis=0) / np.maximum(np.ptp(table, axis=0), _MIN_RANGE * np.abs(table).max(axis=0) + 1e-300)
    arclength = np.append(0, np.cumsum(np.abs(steps).max(axis=1)))
    kept = {*arclength.searchsorted(np.linspace(0, arclength[-1], MAX_ROWS)).tolist(), len(cycles) - 1}
    clear = np.abs(steps[:, 0]) > _MIN_TURN
    kept.update(np.flatnonzero((steps[1:, 0] * steps[:-1, 0] < 0) & (clear[1:] | clear[:-1])) + 1)
    kept.update(near for k, cycle in enumerate(cycles) if cycle.crossed for near in (k - 1, k, k + 1))
    return [cycle for k, cycle in enumerate(cycles) if k in kept]


def _shrunk_to(hopf: HopfCycles, nearest: CycleRow) -> CycleRow:
    """The cycle of no amplitude at a Hopf point, with the Floquet exponents of the nearest one."""
    period = math.tau / hopf.frequency
    multipliers = nearest.multipliers.copy()
    multipliers[1:] = np.exp(np.log(multipliers[1:] + 1e-300) * period / nearest.period)
    multipliers[0] = multipliers[1 + np.abs(multipliers[1:] - 1).argmin()] = 1.0
    times, flat = np.array([0.0, 1.0]), np.tile(hopf.point[:-1], (2, 1))
    return nearest._replace(period=period, multipliers=multipliers, times=times, states=flat, extremes=flat)


def _gone_twice(row: CycleRow) -> CycleRow:
    states = np.concatenate([row.states[:-1], row.states])
    squares = np.minimum(np.abs(row.multipliers), _MAX_SQUARED) ** 2 * np.exp(2j * np.angle(row.multipliers))
    return row._replace(period=2 * row.period, times=twice_round(row.times), states=states, multipliers=squares)
