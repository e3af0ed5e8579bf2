"""A traced curve of critical cycles, before it becomes a result."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely

from continuation.common.arrays import Flags, Floats, Integers
from continuation.common.threads import cached_property
from continuation.curves.critical_cycles.condition import Condition
from continuation.curves.critical_cycles.homoclinic import Connection
from continuation.curves.critical_cycles.invasion import InvasionOfCycles
from continuation.curves.critical_cycles.levels import Levels
from continuation.curves.cycles import switching
from continuation.curves.cycles.collocation import CycleStart
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.cycles.cycle_tests import PAST_MINUS_ONE, PAST_ONE
from continuation.curves.cycles.ends import CycleEnd
from continuation.curves.cycles.mesh import remeshed
from continuation.curves.cycles.outline import may_be_one
from continuation.results.smoothing import PIECES, refined

# A cycle is on a curve if the way from one neighbour to the next is longer through it by at most this factor, and a
# little: both in the plane, as a share of the box, and between the outlines.
_DETOUR, _PLACE_SLACK, _ORBIT_SLACK = 1.2, 1e-4, 4e-3
_ALIKE_AT_AN_END = 0.3  # of each state's size, between the means of the last cycle and one beyond it


class Crossing(NamedTuple):
    """A rough cycle on a line of the plane."""

    orbit: CycleStart
    place: Floats  # both parameters


@dataclass(eq=False)
class CycleLocus:
    """The tests of its cycles are as `CriticalCollocation` has them, with so many `lines`."""

    levels: Levels
    condition: Condition
    cycles: list[Cycle]
    ends: list[CycleEnd]
    lines: int
    ties: list[Floats | None] = field(default_factory=lambda: [None, None])  # the point that each end only approaches

    @cached_property
    def places(self) -> Floats:
        """Both parameters, at each cycle."""
        return np.array([self.levels.parameters(cycle.orbit) for cycle in self.cycles])

    @property
    def first_own_test(self) -> int:
        return self.cycles[0].multiplier_tests.stop + self.lines

    @cached_property
    def unstable(self) -> Integers:
        """How many multipliers are outside the unit circle, at each cycle; for a connection, at those beside it."""
        if isinstance(self.condition, Connection):
            return np.array([self.condition.unstable(cycle.orbit) for cycle in self.cycles])
        counts = np.array([cycle.unstable for cycle in self.cycles])
        if isinstance(self.condition, InvasionOfCycles):
            others = switching.watched_absent(self.levels.problem, self.cycles[0].orbit)
            if len(others := np.setdiff1d(others, self.condition.invaders)):
                counts += [self._invading(cycle, others) for cycle in self.cycles]
        return counts

    def _invading(self, cycle: Cycle, absent: Integers) -> int:
        exponents = switching.absent_exponents(self.levels.problem_at(cycle.orbit.level), cycle, absent)
        return int((exponents > switching.AT_THRESHOLD).sum())

    @cached_property
    def criticality(self) -> Floats:
        """At each cycle: 1 where it is subcritical, -1 where it is supercritical, and otherwise 0."""
        tests = [self.first_own_test, PAST_ONE, PAST_MINUS_ONE]
        signs = np.array(
            [self.condition.criticality(*cycle.signs[tests].tolist()) for cycle in self.cycles], dtype=float
        )
        return np.where([bool({*tests[:1]} & {*cycle.crossed}) for cycle in self.cycles], 0.0, signs)

    @property
    def changes_attractors(self) -> Flags:
        """For the arc between each cycle and the next."""
        return (self.unstable[:-1] == 0) | (self.unstable[1:] == 0)

    def boundaries(self) -> Iterator[Floats]:
        """Smooth lines along the arcs that change an attractor. Each goes a little further, so that lines surely meet.

        A connection always counts, since a fold of cycles may be too near it to be told apart.
        """
        shapes = [[np.log(cycle.period), *np.ptp(cycle.states, axis=0)] for cycle in self.cycles]
        line = refined(np.hstack([self.places, shapes]))[:, :2]
        kept = np.convolve(self.changes_attractors | isinstance(self.condition, Connection), [1, 1, 1])[1:-1] > 0
        for arcs in np.split(np.arange(len(kept)), np.flatnonzero(np.diff(kept)) + 1):
            if len(arcs) and kept[arcs[0]]:
                before = self.ties[:1] if arcs[0] == 0 else []
                after = self.ties[1:] if arcs[-1] == len(kept) - 1 else []
                parts = [*before, line[arcs[0] * PIECES : (arcs[-1] + 1) * PIECES + 1], *after]
                yield np.vstack([part for part in parts if part is not None])

    def is_drawn_through(self, place: Floats) -> bool:
        """Whether it bounds a region there, as far as a map can tell."""
        widths = np.ptp(self.levels.box, axis=1)
        lines = [shapely.linestrings(line / widths) for line in self.boundaries()]
        return bool(shapely.dwithin(lines, shapely.points(place / widths), _PLACE_SLACK).any())

    def crossings(self, axis: int, level: float) -> Iterator[Crossing]:
        """With the line on which the other parameter than `axis` has a level, where they change an attractor."""
        for k, share in shares_at(self.places[:, 1 - axis], level):
            if self.changes_attractors[k]:
                place = self.places[k] + share * (self.places[k + 1] - self.places[k])
                yield Crossing(orbit_between(self.cycles[k], self.cycles[k + 1], share), place)

    def passes(self, condition: Condition, cycle: Cycle, place: Floats) -> bool:
        """Whether a critical cycle lies between two neighbours, or between an end and the point that it approaches."""
        if not (self.condition.is_like(condition) and may_be_one(cycle.orbit, self.cycles[0].orbit)):
            return False
        shares = (self.places - place) / np.ptp(self.levels.box, axis=1)
        gaps, chords = np.linalg.norm(shares, axis=1), np.linalg.norm(np.diff(shares, axis=0), axis=1)
        for k in np.flatnonzero(gaps[:-1] + gaps[1:] < _DETOUR * chords + _PLACE_SLACK).tolist():
            before, after = self.cycles[k : k + 2]
            detour = self.condition.distance(cycle, before) + self.condition.distance(cycle, after)
            if detour < _DETOUR * self.condition.distance(before, after) + _ORBIT_SLACK:
                return True
        return any(self._is_beyond_an_end(side, cycle, place) for side in (0, 1))

    def _is_beyond_an_end(self, side: int, cycle: Cycle, place: Floats) -> bool:
        if (tie := self.ties[side]) is None:
            return False
        last, widths = self.places[-side], np.ptp(self.levels.box, axis=1)
        lengths = [np.linalg.norm((a - b) / widths) for a, b in ((last, place), (place, tie), (last, tie))]
        means, own = cycle.outline.means, self.cycles[-side].outline.means
        is_alike = (np.abs(means - own) < _ALIKE_AT_AN_END * (np.abs(own) + self.levels.problem.sizes)).all()
        return bool(is_alike and lengths[0] + lengths[1] < _DETOUR * lengths[2] + _PLACE_SLACK)


def shares_at(values: Floats, level: float) -> list[tuple[int, float]]:
    """Each row after which some values pass a level, with how far towards the next row that is."""
    offsets = values - level
    rows = np.flatnonzero((offsets[:-1] * offsets[1:] <= 0) & (offsets[:-1] != offsets[1:]))
    return [(k, float(offsets[k] / (offsets[k] - offsets[k + 1]))) for k in rows.tolist()]


def orbit_between(before: Cycle, after: Cycle, share: float) -> CycleStart:
    """Roughly. If the two cannot be compared node by node, it is the nearer one."""
    near, far, share = (before.orbit, after.orbit, share) if share < 0.5 else (after.orbit, before.orbit, 1 - share)
    if near.arcs.sides.size or near.calendar is not far.calendar or (near.transform.units != far.transform.units).any():
        return near
    other = far.point if far.mesh is near.mesh else remeshed(far.point, far.mesh, near.mesh)
    return near._replace(point=near.point + share * (other - near.point))
