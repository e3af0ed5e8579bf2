"""Where branches of cycles meet, so that each point stands once and no branch is traced twice."""

import math

import numpy as np

from continuation.analysis.cycles.cycle_events import CyclePath
from continuation.curves.cycles.collocation import CycleStart
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.cycles.ends import HALVED, NEAR_END, STATES_VANISH
from continuation.curves.cycles.outline import SAME_CYCLE, distance, may_be_one, outline_of
from continuation.curves.faces.problem import Problem

# Distances between outlines.
_SAME_CROSSING = 1e-3  # a crossing is interpolated, and so is less exact than the other points
_ARRIVED = 0.02  # from a branch's last cycle to the point that it ends at
_ON_THE_BRANCH, _BULGE = 1e-3, 1.5  # from a cycle to its neighbours on a branch: this, plus a multiple of their own
_COMPARED = 5  # cycles, spread along a branch, by which it is compared with another
_SAME_VALUE = 1e-6  # of the range
_VANISHING = 1e-5  # of a state's typical size: invaders that are so few count as none
_OF_A_UNIT = 0.3  # against this share, the swing of a last doubled cycle is small


class Junctions:
    """The special points of all branches so far."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._paths: list[CyclePath] = []
        self._points: dict[Cycle, tuple[CyclePath, str]] = {}  # each where it was found first, with its label
        self._repeats: dict[Cycle, tuple[CyclePath, Cycle]] = {}  # each where it was found again, with the first

    def add(self, path: CyclePath) -> None:
        """Enter a labelled branch's points, and join every end that lies at a known point to that."""
        self._paths.append(path)
        for cycle, label in path.labels.items():
            if label is not None:
                tolerance = _SAME_CROSSING if label == "BPC" else SAME_CYCLE
                if first := self._nearest(cycle, label, _SAME_VALUE, tolerance):
                    self._repeats[cycle] = path, first
                else:
                    self._points[cycle] = path, label
        for other in self._paths:
            for side, last in enumerate((other.cycles[0], other.cycles[-1])):
                if other.joins[side] is None and other.ends[side].name == HALVED:
                    other.joins[side] = self._doubling_at(last)
                elif other.joins[side] is None and other.ends[side].name == STATES_VANISH:
                    other.joins[side] = self._nearest(last, "BPC", NEAR_END, _ARRIVED)

    def first_found(self, cycle: Cycle) -> Cycle:
        """The cycle that stands for a special one."""
        return self._repeats[cycle][1] if cycle in self._repeats else cycle

    def branches_at(self, cycle: Cycle, besides: CyclePath) -> list[CyclePath]:
        """Those that end at a special cycle or pass through it, but for the one on which it was found."""
        passing = [path for path, first in self._repeats.values() if first is cycle and path is not besides]
        if self._points[cycle][1] != "BPC":
            passing = []
        return passing + [path for path in self._paths if cycle in path.joins]

    def parent_of(self, last: Cycle) -> CyclePath | None:
        """The branch with the period doubling at which some doubled cycles end, if it is known."""
        doubling = self._doubling_at(last)
        return None if doubling is None else self._points[doubling][0]

    def _doubling_at(self, last: Cycle) -> Cycle | None:
        return self._nearest(last, "PD", NEAR_END, _ARRIVED, turns=2)

    def _nearest(self, cycle: Cycle, label: str, share: float, tolerance: float, turns: int = 1) -> Cycle | None:
        """The known point of a type that is nearest to a cycle, if it is within a share of the range and a distance."""
        width, scale = self.problem.high - self.problem.low, _VANISHING * self.problem.sizes
        if turns > 1:  # a state that is constant on the parent may still swing on the last doubled cycle
            scale = scale + _OF_A_UNIT * cycle.outline.units

        def gap(point: Cycle) -> float:
            offset = abs(point.parameter - cycle.parameter) / width
            return offset + distance(cycle.outline, point.outline, turns, scale) if offset < share else math.inf

        nearest = min((point for point, (_, own) in self._points.items() if own == label), key=gap, default=None)
        return nearest if nearest is not None and gap(nearest) < tolerance else None


def runs_along(known: CyclePath, path: CyclePath, width: float) -> bool:
    """Whether a branch is all part of a known one. A start right beside a fold cannot show that.

    Towards an infinite period the parameter stands still, and the two may have been given up at different cycles.
    """
    limits = [known.cycles[-side].parameter for side in (0, 1) if known.ends[side].is_infinite_period]
    cycles = [one for one in path.cycles if all(abs(one.parameter - limit) > _SAME_VALUE * width for limit in limits)]
    if not cycles or len(known.cycles) <= len(cycles) / 2:
        return False
    rows = np.linspace(0, len(cycles) - 1, _COMPARED + 2).astype(int)[1:-1].tolist()
    return all(lies_on(known, cycles[row].orbit) for row in rows)


def lies_on(path: CyclePath, orbit: CycleStart, slack: float = _ON_THE_BRANCH, only_stable: bool = False) -> bool:
    """Whether an orbit is between two neighbours on a branch, or is one of its ends."""
    if not may_be_one(path.cycles[0].orbit, orbit):
        return False
    cycles, own = path.cycles, outline_of(orbit)
    offsets = np.array([cycle.parameter for cycle in cycles]) - orbit.point[-1]
    pairs = [cycles[k : k + 2] for k in np.flatnonzero(offsets[:-1] * offsets[1:] <= 0).tolist()]
    for a, b in [*pairs, cycles[:1] * 2, cycles[-1:] * 2]:
        if not only_stable or a.is_stable_within_face or b.is_stable_within_face:
            reach = slack + _BULGE * distance(a.outline, b.outline)
            if max(distance(own, a.outline), distance(own, b.outline)) < reach:
                return True
    return False
