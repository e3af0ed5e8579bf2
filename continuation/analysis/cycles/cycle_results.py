"""From traced branches of cycles to the result types."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from continuation.analysis.cycles.cycle_events import CyclePath, details_of
from continuation.analysis.cycles.cycle_explorer import CycleExplorer
from continuation.analysis.cycles.cycle_rows import (
    CycleRow,
    at_rest,
    branch_columns,
    gone_twice,
    is_stable,
    point_of,
    row_of,
)
from continuation.common.arrays import Floats
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.cycles.ends import CLOSED, HALVED, INFINITE_PERIODS, CycleEnd
from continuation.curves.cycles.hopf_cycles import HopfCycles
from continuation.curves.faces.problem import Problem
from continuation.curves.points.linearisation import Linearisation
from continuation.results.branches import CycleBranch
from continuation.results.diagram import Diagram
from continuation.results.point import Point
from continuation.results.set_apart import set_apart_detail

MAX_ROWS = 250  # that are kept of a branch, beside its special ones
_MIN_RANGE = 1e-6  # of a column's size: the least range against which its steps are measured
_MIN_TURN = 1e-7  # of the parameter's range along a branch: a smaller turn is not kept

R0At = Callable[[Sequence[float]], Floats]  # at some values of the parameter; NaN where there is none


class CycleAssembler:
    """Adds branches of cycles, and their points, to a diagram of equilibria."""

    def __init__(
        self, diagram: Diagram, problem: Problem, chosen: list[float], r0_of_points: R0At, r0_of_rows: R0At
    ) -> None:
        self.diagram, self.problem, self.chosen = diagram, problem, chosen
        self._r0_of_points, self._r0_of_rows = r0_of_points, r0_of_rows
        self.hopfs: dict[HopfCycles, Point] = {}  # the diagram's points at which branches may end
        (self.name,) = diagram.vary
        self._row_of = cache(row_of)  # the diagram is put together again as further branches are found

    def with_cycles(self, explorer: CycleExplorer) -> Diagram:
        diagram, paths = self.diagram, explorer.curves
        details = details_of(self.problem, paths)
        special: dict[Cycle | None, CycleRow] = {}
        for path in paths:
            for cycle, label in path.labels.items():
                if label and (first := explorer.junctions.first_found(cycle)) is cycle:
                    special[cycle] = self._with_point(cycle, label, details.get(cycle, {}))
                elif label:
                    known = special[first]
                    special[cycle] = self._row_of(cycle)._replace(parameter=known.parameter, point=known.point)
        tables = [self._rows(path, special) for path in paths]
        for path, rows in zip(paths, tables, strict=True):
            rows[:0] = self._end_rows(path.ends[0], rows[0], special.get(path.joins[0]))
            rows += self._end_rows(path.ends[1], rows[-1], special.get(path.joins[1]))
        old = {id(point): point for point in diagram.points}
        every = old | {id(row.point): row.point for rows in tables for row in rows if row.point}
        points = sorted(every.values(), key=lambda point: (point.type == "AT", point.parameters[self.name]))
        indices = {id(point): k for k, point in enumerate(points)}
        counts = Counter[str]()
        for k, r0 in enumerate(self._r0_of_points([point.parameters[self.name] for point in points]).tolist()):
            point = points[k]
            if id(point) not in old and not math.isnan(r0):
                point = replace(point, R0=r0)
            counts[point.type] += 1
            points[k] = replace(point, label=f"{point.type}{counts[point.type]}")
        moved = np.array([*(indices[key] for key in old), -1])  # -1, for no point, stays as it is
        branches = [replace(branch, special=moved[branch.special]) for branch in diagram.branches]
        cycles = [self._branch(path, rows, indices) for path, rows in zip(paths, tables, strict=True)]
        return replace(diagram, branches=branches, points=points, cycles=cycles)

    def _rows(self, path: CyclePath, special: dict[Cycle | None, CycleRow]) -> list[CycleRow]:
        """A branch's rows, given those of all bifurcations."""
        rows: list[CycleRow] = []
        for cycle in _thinned(path.cycles):
            tests = enumerate(self.chosen, cycle.multiplier_tests.stop)
            met = [value for test, value in tests if test in cycle.crossed or value == cycle.parameter]
            repeats_first = cycle is path.cycles[-1] and path.ends[1].name == CLOSED
            if cycle in special:
                rows.append(special[cycle])
            # A branch that starts at a chosen value may meet it once more, by rounding, on its second mesh.
            is_met_again = any(row.point and row.point.type == "AT" and row.parameter in met for row in rows[-1:])
            if met and not repeats_first and not is_met_again:
                rows.append(self._with_point(cycle, "AT", {"stable": is_stable(cycle)}, parameter=met[0]))
            elif cycle not in special:
                row = self._row_of(cycle)
                rows.append(row._replace(parameter=rows[0].parameter) if repeats_first else row)
        return rows

    def _with_point(self, cycle: Cycle, kind: str, details: dict[str, Any], parameter: float | None = None) -> CycleRow:
        """The point's state is that at the peak. It has no label or R0 yet."""
        row = self._row_of(cycle) if parameter is None else self._row_of(cycle)._replace(parameter=parameter)
        return row._replace(point=point_of(self.problem.setting, cycle, row, kind, {self.name: row.parameter}, details))

    def _end_rows(self, end: CycleEnd, nearest: CycleRow, joined: CycleRow | None) -> list[CycleRow]:
        """The row for an end that the cycles only approach, if there is one. It may be `joined` to another's point."""
        if joined is not None:
            row = gone_twice(joined) if end.name == HALVED else joined
            fits = len(row.multipliers) == len(nearest.multipliers)  # another face may have more, or fewer
            return [row if fits else row._replace(multipliers=nearest.multipliers)]
        if end.point is None:
            return []
        problem, (*values, parameter) = self.problem, end.point.tolist()
        limit = nearest._replace(parameter=parameter, stable=False, point=None)
        if end.hopf is not None:
            return [_shrunk_to(end.hopf, limit)._replace(point=self.hopfs[end.hopf])]
        if not end.is_infinite_period:
            corners = [point for point in self.diagram.points if point.type == "CORNER"]
            corner = min(corners, key=lambda point: abs(point.parameters[self.name] - parameter))
            return [at_rest(end.point, limit)._replace(point=corner)]
        values_there = Linearisation(problem, problem.face(end.point[:-1] != 0), end.point).eigenvalues()
        spectrum = tuple(values_there[np.isfinite(values_there)].tolist())
        state = dict(zip(problem.setting.system.states, values, strict=True))
        details = {"saddles": end.saddles} if end.saddles > 1 else {}
        details |= set_apart_detail(problem.setting, nearest.states)
        saddle = Point(INFINITE_PERIODS[end.name], "", {self.name: parameter}, state, None, spectrum, details)
        return [limit._replace(period=math.inf, point=saddle)]

    def _branch(self, path: CyclePath, rows: list[CycleRow], indices: dict[int, int]) -> CycleBranch:
        """`indices` gives each point's index in the diagram, by its `id`."""
        kind = "disease-free" if path.face.is_disease_free else "endemic"
        return CycleBranch(
            kind=kind if self.problem.setting.system.infected else "cycle",
            ends=(path.ends[0].name, path.ends[1].name),
            doublings=path.doublings,
            parameters=np.array([[row.parameter] for row in rows]),
            R0=self._r0_of_rows([row.parameter for row in rows]),
            _setting=self.problem.setting,
            multiple=path.cycles[0].orbit.multiple,
            **branch_columns(rows, indices),
        )


def _thinned(cycles: list[Cycle]) -> list[Cycle]:
    """Cycles spread evenly along a branch, with all that are special, next to one, or where the parameter turns."""
    if len(cycles) <= MAX_ROWS:
        return cycles
    table = np.array(
        [[one.parameter, math.log(one.period), *one.states.min(axis=0), *one.states.max(axis=0)] for one in cycles]
    )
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
    return at_rest(hopf.point, nearest)._replace(period=period, multipliers=multipliers)
