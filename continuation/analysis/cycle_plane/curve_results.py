"""From traced curves of critical cycles to the result types."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from continuation.analysis.cycle_plane.curve_events import line_crossings
from continuation.analysis.cycle_plane.curve_explorer import CurveExplorer, CyclePoint
from continuation.analysis.cycle_plane.cycle_locus import CycleLocus
from continuation.analysis.cycle_plane.seasonal_plane import directions_along, threshold_at
from continuation.analysis.cycles.cycle_rows import CycleRow, at_rest, branch_columns, gone_twice, point_of, row_of
from continuation.analysis.plane.r0_surface import R0OfPlane
from continuation.common.arrays import Floats
from continuation.curves.critical_cycles.homoclinic import Connection, state_of
from continuation.curves.critical_cycles.invasion import InvasionOfCycles
from continuation.curves.critical_cycles.saddle_ends import SADDLE_FOLDS
from continuation.curves.critical_cycles.torus import Torus
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.cycles.ends import CLOSED, CycleEnd
from continuation.results.branches import CYCLE_CURVES, CycleBranch
from continuation.results.diagram import Diagram
from continuation.results.point import Point
from continuation.results.set_apart import set_apart_detail

_SAME_PLACE, _SAME_CYCLE = 1e-7, 1e-3  # two crossings of a line are one: in shares of the box; and between outlines
_SAME_PLACE_WITH_MEMORY = 1e-5  # such a model's points change more from one mesh to the next
_CRITICALITY = {1: "subcritical", -1: "supercritical"}


class _Table(NamedTuple):
    """A curve's rows. An end that the cycles only approach has a row of its own."""

    rows: list[CycleRow]
    places: Floats  # both parameters
    added: tuple[int, int]  # how many such rows it has, at its start and at its end


class CurveAssembler:
    """Adds the curves of cycles, and their points, to a plane."""

    def __init__(self, explorer: CurveExplorer, r0: R0OfPlane) -> None:
        self.explorer, self.setting, self._r0 = explorer, explorer.setting, r0
        self._row = cache(self._new_row)
        self._threshold = cache(threshold_at)
        self._of_special = {one: self._point(*one.places[0], one.type, {}) for one in explorer.special}

    def added_to(self, plane: Diagram) -> Diagram:
        order = list(CYCLE_CURVES)
        loci = sorted(
            self.explorer.curves, key=lambda one: (order.index(self._curve_name(one)), one.cycles[0].orbit.multiple)
        )
        marks = {place: self._of_special[one] for one in self.explorer.special for place in one.places}
        chosen = list(self._on_lines(loci))
        tables = [self._rows(locus, marks) for locus in loci]
        old = {id(point): point for point in plane.points}
        every = (
            old
            | {id(point): point for point in chosen}
            | {id(row.point): row.point for table in tables for row in table.rows if row.point}
        )
        points = sorted(every.values(), key=lambda point: (point.type == "AT", list(point.parameters.values())))
        indices, counts = {id(point): k for k, point in enumerate(points)}, Counter[str]()
        for k, point in enumerate(points):
            if id(point) not in old and point.R0 is None:
                r0 = self._r0.exact(np.array([list(point.parameters.values())])).item()
                point = replace(point, R0=None if math.isnan(r0) else r0)
            counts[point.type] += 1
            points[k] = replace(point, label=label_for(point.type, counts[point.type]))
        moved = np.array([*(indices[key] for key in old), -1])  # -1, for no point, stays as it is
        branches = [replace(branch, special=moved[branch.special]) for branch in plane.branches]
        curves = [self._branch(locus, table, indices) for locus, table in zip(loci, tables, strict=True)]
        return replace(plane, branches=branches, points=points, cycles=curves)

    def _curve_name(self, locus: CycleLocus) -> str:
        """An invasion of a periodic model's disease-free solution is a `BP`, as it is without seasons."""
        orbit = locus.cycles[0].orbit
        is_threshold = isinstance(locus.condition, InvasionOfCycles) and orbit.multiple and orbit.face.is_disease_free
        return "BP" if is_threshold else locus.condition.name

    def _new_row(self, locus: CycleLocus, k: int) -> CycleRow:
        cycle, unstable = locus.cycles[k], int(locus.unstable[k])
        row = row_of(cycle)._replace(unstable=unstable, stable=not (unstable or cycle.critical))
        if isinstance(locus.condition, Connection):
            return row._replace(period=math.inf, multipliers=row.multipliers[:0])
        return row._replace(period=locus.levels.period(cycle.orbit))

    def _point(
        self, locus: CycleLocus, k: int, kind: str, details: dict[str, Any], place: Floats | None = None
    ) -> Point:
        cycle, row, condition = locus.cycles[k], self._row(locus, k), locus.condition
        parameters = dict(zip(self.setting.ranges, (locus.places[k] if place is None else place).tolist(), strict=True))
        if isinstance(condition, Connection):
            saddles = condition.saddles(cycle.orbit)
            details = details | ({"saddles": len(saddles)} if len(saddles) > 1 else {})
            return self._at_a_saddle(
                kind, parameters, state_of(cycle.orbit, saddles[0]), saddles[0].eigenvalues, row, details
            )
        if isinstance(condition, Torus):
            details = details | {"angle": _angle_of(cycle)}
        return point_of(self.setting, cycle, row, kind, parameters, details)

    def _at_a_saddle(
        self,
        kind: str,
        parameters: dict[str, float],
        state: Floats,
        values: Any,
        row: CycleRow,
        details: dict[str, Any],
    ) -> Point:
        own, low, high = (
            dict(zip(self.setting.system.states, (x + 0.0).tolist(), strict=True)) for x in (state, *row.extremes)
        )
        details = details | {"min": low, "max": high} | set_apart_detail(self.setting, row.states)
        spectrum = tuple(sorted(values.tolist(), key=lambda value: (-value.real, -value.imag)))
        return Point(kind, "", parameters, own, None, spectrum, details)

    def _on_lines(self, loci: list[CycleLocus]) -> Iterator[Point]:
        """The AT points. A crossing may be met twice: at a seed, where a loop closes, or where two pieces overlap."""
        share = _SAME_PLACE if self.explorer.problem.memory is None else _SAME_PLACE_WITH_MEMORY
        slack, met = share * np.ptp(self.explorer.levels[0].box, axis=1), list[tuple[str, Cycle, Floats]]()
        for locus in loci:
            name = self._curve_name(locus)
            for line, k in line_crossings(locus, self.explorer.scope.lines):
                cycle, place = locus.cycles[k], locus.places[k].copy()
                place[line.axis] = line.value
                alike = [other for own, other, at in met if own == name and (np.abs(at - place) < slack).all()]
                if not any(locus.condition.distance(cycle, other) < _SAME_CYCLE for other in alike):
                    met.append((name, cycle, place))
                    yield self._crossing(locus, k, place)

    def _crossing(self, locus: CycleLocus, k: int, place: Floats) -> Point:
        name, names = self._curve_name(locus), list(self.setting.system.states)
        details: dict[str, Any] = {"curve": name, "stable": self._row(locus, k).stable}
        if word := _CRITICALITY.get(int(locus.criticality[k])):
            details["criticality"] = word
        if isinstance(locus.condition, InvasionOfCycles):
            details["invaders"] = ", ".join(names[state] for state in locus.condition.invaders)
        threshold = self._threshold(locus, k) if name == "BP" else None
        if threshold and threshold.direction:
            details["direction"] = threshold.direction
        point = self._point(locus, k, "AT", details, place)
        return replace(point, R0=1.0) if threshold else point

    def _rows(self, locus: CycleLocus, marks: dict[tuple[CycleLocus, int], Point]) -> _Table:
        rows = [self._row(locus, k)._replace(point=marks.get((locus, k))) for k in range(len(locus.cycles))]
        first, last = (self._end_rows(locus, side, rows[-side]) for side in (0, 1))
        places = [*locus.ties[: len(first)], *locus.places, *locus.ties[1 : 1 + len(last)]]
        rows = [*first, *rows, *last]
        places = [
            list(row.point.parameters.values()) if row.point else at for row, at in zip(rows, places, strict=True)
        ]
        return _Table(rows, np.array(places), (len(first), len(last)))

    def _end_rows(self, locus: CycleLocus, side: int, nearest: CycleRow) -> list[CycleRow]:
        end, point = locus.ends[side], self.explorer.ends_at.get((locus, side))
        if isinstance(point, CyclePoint):
            row = gone_twice(self._row(*point.places[0]))
            return [row._replace(point=self._of_special[point], stable=nearest.stable, unstable=nearest.unstable)]
        if point is not None:
            return [at_rest(np.append(list(point.state.values()), 0.0), nearest)._replace(point=point)]
        if end.name != SADDLE_FOLDS or end.point is None or not isinstance(locus.condition, Connection):
            return []
        values = locus.condition.saddles(locus.cycles[-side].orbit)[0].eigenvalues.copy()
        values[np.abs(values).argmin()] = 0.0
        parameters = dict(zip(self.setting.ranges, end.point[-2:].tolist(), strict=True))
        return [
            nearest._replace(point=self._at_a_saddle(SADDLE_FOLDS, parameters, end.point[:-2], values, nearest, {}))
        ]

    def _branch(self, locus: CycleLocus, table: _Table, indices: dict[int, int]) -> CycleBranch:
        (rows, places, added), name, details = table, self._curve_name(locus), dict[str, Floats]()
        kind = CYCLE_CURVES[name]
        if name in ("PD", "NS"):
            details["criticality"] = locus.criticality
        if name == "NS":
            details["angle"] = np.array([_angle_of(cycle) for cycle in locus.cycles])
        if name == "BP" and (directions := directions_along(locus, self._threshold)) is not None:
            kind, details["criticality"] = "threshold", directions
        first, last = (_end_name(end, row) for end, row in zip(locus.ends, (rows[0], rows[-1]), strict=True))
        return CycleBranch(
            kind=kind,
            ends=(first, last),
            doublings=0,
            parameters=places,
            R0=self._r0.at(places),
            _setting=self.setting,
            multiple=locus.cycles[0].orbit.multiple,
            details={key: np.pad(column, added, mode="edge") for key, column in details.items()},
            **branch_columns(rows, indices),
        )


def label_for(kind: str, number: int) -> str:
    """A resonance's type ends in a digit already."""
    return f"{kind}.{number}" if kind[-1].isdigit() else f"{kind}{number}"


def _end_name(end: CycleEnd, row: CycleRow) -> str:
    return row.point.type if row.point and end.name not in (CLOSED, "end of range") else end.name


def _angle_of(cycle: Cycle) -> float:
    """Of the critical pair of a torus bifurcation."""
    return float(abs(np.angle(cycle.multipliers[np.abs(np.abs(cycle.multipliers) - 1).argmin()])))
