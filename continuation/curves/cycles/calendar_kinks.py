"""Where a forced orbit crosses the kinks of its states. Each arc of the calendar is taken alone.

A side may change at the end of such an arc with no switch, since a pulse or a step can carry a state across a kink.
So a switch that moves up to an end is dropped, and it appears again a little way beyond.
"""

from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from continuation.common.arrays import Floats, Integers
from continuation.curves.cycles.basis import DEGREE, sampled
from continuation.curves.cycles.collocation import Arcs, CycleStart
from continuation.curves.cycles.forced.meshes import arc_ends, forced_mesh
from continuation.curves.cycles.kinks import ARC_APPEARS, ARC_COUNTS, ARC_VANISHES, NUDGE, TIME_ACCURACY, Kinks, Places
from continuation.curves.cycles.mesh import remeshed
from continuation.model.forcing.clock import IN_A_PULSE, SPAN, START

_SHARES = np.linspace(0, 1, 21)  # of each interval, at which the kinks are looked for


class CalendarKinks(Kinks):
    def at_switches(self, start: CycleStart, switches: Integers) -> Places:
        return Places(start.transform, start.nodes[DEGREE * switches], start.point[-1], _hands(start, switches, 0.0))

    def in_time(self, start: CycleStart, switches: Integers) -> tuple[Floats, Floats, Floats]:
        assert start.calendar is not None
        places, moments = self.at_switches(start, switches), _moments(start)[switches]
        later = NUDGE * np.eye(1, moments.shape[1] + 1)
        after, before = (self.gaps(places._replace(hands=places.hands + sense * later)) for sense in (1, -1))
        by_phase, nudge = (after - before) / (2 * NUDGE), self.parameter_nudge(places.parameter)
        above, below = (
            start.calendar.phases(start.mesh[switches] * start.multiple, places.parameter + by)
            for by in (nudge, -nudge)
        )
        speeds = moments[:, SPAN - START] / np.diff(start.mesh)[switches]
        return by_phase, by_phase * speeds[:, None], by_phase * (above - below)[:, None] / (2 * nudge)

    def margin(self, start: CycleStart) -> float:
        arcs, sides = start.arcs, start.sides[:, self.moving]
        inside = self._profile_by_interval(start) * sides[:, None]
        margin, kink_at = 1.0, dict(zip(arcs.switches.tolist(), arcs.kinks.tolist(), strict=True))
        for first, last in pairwise([0, *arcs.ends.tolist(), len(sides)]):
            if own := [kink_at[end] for end in (first, last) if end in kink_at]:
                margin = min(margin, inside[first:last, :, own].min(axis=2).max() - ARC_VANISHES)
        inside[arcs.switches, 0, arcs.kinks] = inside[arcs.switches - 1, -1, arcs.kinks] = np.inf
        return float(min(margin, inside.min() + ARC_APPEARS))

    def fitted(self, start: CycleStart, refinement: Floats) -> CycleStart:
        distances = self._profile_by_interval(start)
        times, kinks, sides = [], [], list[Floats]()
        for first, last in pairwise([0, *start.arcs.fixed.tolist(), len(distances)]):
            held, crossings = self._crossings_on_arc(start, first, distances[first:last].reshape(-1, len(self.moving)))
            sides.append(held)
            for time, kink, is_apart in crossings:
                if is_apart:
                    times.append(time)
                    kinks.append(kink)
                    sides.append(sides[-1].copy())
                sides[-1][kink] *= -1
        mesh, places = forced_mesh(start, refinement, np.array(times))
        is_switch = np.isin(np.union1d(arc_ends(start), times), times)
        all_sides = np.zeros((len(sides), self._count))
        all_sides[:, self.moving] = sides
        arcs = Arcs(places[is_switch], np.array(kinks, dtype=np.int64), all_sides, places[~is_switch][1:-1])
        point, tangent = (remeshed(vector, start.mesh, mesh) for vector in (start.point, start.tangent))
        if start.arcs.sides.size and len(times) != len(start.arcs.switches):
            # The nodes slide along with the switches, which are others now. Those at the calendar's ends do not.
            slides = ~np.isin(np.arange(DEGREE * (len(mesh) - 1)), DEGREE * np.append(0, arcs.fixed))
            tangent[:-2].reshape(len(slides), -1)[slides] = 0.0
        return start._replace(mesh=mesh, point=point, tangent=tangent, arcs=arcs)

    def _crossings_on_arc(
        self, start: CycleStart, first: int, distances: Floats
    ) -> tuple[Floats, list[tuple[float, int, bool]]]:
        """The sides at its beginning; and each crossing's time, its kink, and whether it is apart from the last."""
        found, held = [], np.ones(len(self.moving))
        for kink, own in enumerate(distances.T):
            rows = np.flatnonzero(np.abs(own) > ARC_COUNTS)
            held[kink] = 1.0 if (own[rows[0]] if len(rows) else own.mean()) > 0 else -1.0
            for k in np.flatnonzero(own[rows[1:]] * own[rows[:-1]] < 0).tolist():
                ends = (first + row // len(_SHARES) + _SHARES[row % len(_SHARES)] for row in rows[k : k + 2])
                found.append((self._crossing_between(start, kink, *ends), kink))
        crossings, before = [], None
        for place, kink in sorted(found):
            is_apart = before is None or kink == before[1] or abs(self._distance(start, kink, before[0])) > ARC_COUNTS
            crossings.append((float(np.interp(place, np.arange(len(start.mesh)), start.mesh)), kink, is_apart))
            before = place, kink
        return held, crossings

    def _crossing_between(self, start: CycleStart, kink: int, before: float, after: float) -> float:
        """Places count in intervals of the mesh."""
        after = np.nextafter(after, before)  # the end of an arc belongs to the next one
        return brentq(lambda place: self._distance(start, kink, place), before, after, xtol=TIME_ACCURACY)

    def _distance(self, start: CycleStart, kink: int, place: float) -> float:
        return self._distances_in(start, np.array([int(place)]), np.array([place % 1]))[0, kink]

    def _profile_by_interval(self, start: CycleStart) -> Floats:
        """The distances from the kinks, by interval, share of it, and kink."""
        shares = np.outer(1 - _moments(start)[:, IN_A_PULSE - START], _SHARES)  # a pulse acts on what was before it
        distances = self._distances_in(start, np.arange(len(shares)).repeat(len(_SHARES)), shares.ravel())
        return distances.reshape(*shares.shape, -1)

    def _distances_in(self, start: CycleStart, intervals: Integers, shares: Floats) -> Floats:
        positions = sampled(start.mesh, start.point, start.mesh[intervals] + shares * np.diff(start.mesh)[intervals])
        return self.distances(
            Places(start.transform, positions, start.point[-1], _hands(start, intervals, shares)), 1.0
        )


def _moments(start: CycleStart) -> Floats:
    assert start.calendar is not None
    return start.calendar.moments(start.mesh * start.multiple, start.point[-1])


def _hands(start: CycleStart, intervals: Integers, shares: Floats | float) -> Floats:
    """The phase and the moment, at a share of each of some intervals."""
    moments = _moments(start)[intervals]
    return np.column_stack([moments[:, 0] + shares * moments[:, SPAN - START], moments])
