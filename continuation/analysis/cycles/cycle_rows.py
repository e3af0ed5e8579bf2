"""One cycle as results hold it: a row of a branch, or a special point."""

from typing import Any, NamedTuple

import numpy as np

from continuation.common.arrays import Complexes, Floats
from continuation.curves.cycles.basis import node_times
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.cycles.cycle_tests import TRIVIAL
from continuation.curves.cycles.extremes import extremes_of, state_at_peak, time_of_peak
from continuation.curves.cycles.mesh import twice_round
from continuation.model.setting import Setting
from continuation.results.periods import has_a_peak
from continuation.results.point import Point
from continuation.results.set_apart import set_apart_detail

_MAX_SQUARED = 1e150  # the square of a multiplier of this size is still finite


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


def row_of(cycle: Cycle) -> CycleRow:
    orbit, others = cycle.orbit, cycle.multipliers
    trivial = [] if orbit.multiple else [cycle.record[TRIVIAL]]
    if orbit.transform.free[0] >= orbit.transform.size:  # the clock's idle state stands in where nothing else moves
        others = others[1:]
    return CycleRow(
        parameter=cycle.parameter,
        period=cycle.period,
        times=orbit.real_times(np.append(node_times(orbit.mesh), 1.0)),
        states=np.concatenate([cycle.states, cycle.states[:1]]),
        extremes=extremes_of(cycle),
        multipliers=np.append(trivial, others[np.argsort(-np.abs(others), kind="stable")]),
        unstable=cycle.unstable,
        stable=is_stable(cycle),
    )


def is_stable(cycle: Cycle) -> bool:
    return not (cycle.unstable or cycle.critical or cycle.is_crossing)


def at_rest(point: Floats, nearest: CycleRow) -> CycleRow:
    """The nearest cycle's row, with an equilibrium in place of its orbit."""
    flat = np.tile(point[:-1], (2, 1))
    return nearest._replace(times=np.array([0.0, 1.0]), states=flat, extremes=flat)


def gone_twice(row: CycleRow) -> CycleRow:
    states = np.concatenate([row.states[:-1], row.states])
    squares = np.minimum(np.abs(row.multipliers), _MAX_SQUARED) ** 2 * np.exp(2j * np.angle(row.multipliers))
    return row._replace(period=2 * row.period, times=twice_round(row.times), states=states, multipliers=squares)


def point_of(
    setting: Setting, cycle: Cycle, row: CycleRow, kind: str, parameters: dict[str, float], details: dict[str, Any]
) -> Point:
    """Its state is that at the peak. It has no label or R0 yet."""
    peak = state_at_peak(cycle, members := _peaking(setting, cycle))
    low, high, state = (
        dict(zip(setting.system.states, (x + 0.0).tolist(), strict=True)) for x in (*row.extremes, peak)
    )
    details = details | {"period": row.period, "min": low, "max": high, "multipliers": tuple(row.multipliers.tolist())}
    details |= set_apart_detail(setting, row.states)
    if multiple := cycle.orbit.multiple:
        means = dict(zip(setting.system.states, (cycle.outline.means + 0.0).tolist(), strict=True))
        details |= {"multiple": multiple, "mean": means}
        if has_a_peak(cycle.states[:, members].sum(axis=1)):
            details["peak_time"] = time_of_peak(cycle, members) % (1 / multiple) * row.period
    return Point(kind, "", parameters, state, None, (), details)


def _peaking(setting: Setting, cycle: Cycle) -> list[int]:
    """The states whose total has the peak: the infected, or else the first."""
    face = cycle.orbit.face
    return [state for state in setting.system.infected if face.present[state]] or list(face.active[:1])


def branch_columns(rows: list[CycleRow], indices: dict[int, int]) -> dict[str, Any]:
    """The fields of a `CycleBranch` that its rows give. `indices` has each point's index, by its `id`."""
    return {
        "period": np.array([row.period for row in rows]),
        "minimum": np.array([row.extremes[0] for row in rows]) + 0.0,
        "maximum": np.array([row.extremes[1] for row in rows]) + 0.0,
        "multipliers": np.array([row.multipliers for row in rows]),
        "unstable": np.array([row.unstable for row in rows], dtype=np.int64),
        "stable": np.array([row.stable for row in rows]),
        "special": np.array([indices.get(id(row.point), -1) for row in rows], dtype=np.int64),
        "nodes": [np.column_stack([row.times, row.states]) for row in rows],
    }
