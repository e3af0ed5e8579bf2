"""Where an orbit crosses the kinks of a model, and a mesh with a point on each crossing.

Each interval holds the formulas of one side, so its equations are smooth. An orbit may stray a little to the wrong
side before it gets a new arc, and loses an arc a little before that vanishes. So no arc is ever too short to compute.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from continuation.common.arrays import Floats, Integers
from continuation.curves.cycles.basis import DEGREE, sampled
from continuation.curves.cycles.collocation import ECHO, Arcs, CycleStart
from continuation.curves.cycles.delays.echoes import echo_margin, echo_times, lags, with_slivers, without_slivers
from continuation.curves.cycles.mesh import adapted, adapted_through, remeshed
from continuation.curves.cycles.transform import StateTransform, states_of
from continuation.curves.cycles.transform_choice import setting_in_time
from continuation.curves.faces.problem import Problem
from continuation.model.evaluation.field import kinks_of

# Depths beyond a kink, as shares of the orbit's amplitude. They are well above the error of a mesh. At a continuous
# kink, an arc of the first depth that is passed over changes the orbit by its power 3/2.
ARC_APPEARS, ARC_COUNTS, ARC_VANISHES = 1e-5, 2.5e-6, 1e-6
_SAMPLES = 12  # in each interval
NUDGE = 1e-6  # of a coordinate, or of the parameter's range, for a gap's gradient
TIME_ACCURACY = 1e-14  # as a share of the period
_OFF_CENTRE = 0.25  # of the longest arc: time zero is moved once a switch is nearer to it than this


class Places(NamedTuple):
    """Where the gaps are wanted."""

    transform: StateTransform
    positions: Floats
    parameter: float
    hands: Floats = np.zeros((0, 0))  # of a periodic model's clock at each, from the phase on


def moving_kinks(problem: Problem, transform: StateTransform) -> Integers:
    """The kinks whose side depends on the present states."""
    setting = setting_in_time(problem)
    system = setting.system
    if not (kinks := system.derived(kinks_of, tuple(setting.ranges))):
        return np.zeros(0, dtype=np.int64)
    states = list(system.states.values())
    present = [states[k] for k in (*transform.free, *transform.laws.pivots)]
    return np.flatnonzero([system.graph.depends([gap], present) for gap, _ in kinks])


class Kinks:
    """A kink is known by its place among the moving ones. The others are left to decide their own side."""

    def __init__(self, problem: Problem, moving: Integers) -> None:
        self.problem, self.setting, self.moving = problem, setting_in_time(problem), moving
        kinks = self.setting.system.derived(kinks_of, tuple(self.setting.ranges))
        self._count, self._gaps = len(kinks), [kinks[k][0] for k in moving]

    def at_switches(self, start: CycleStart, switches: Integers) -> Places:
        return Places(start.transform, start.nodes[DEGREE * switches], start.point[-1])

    def gaps(self, places: Places) -> Floats:
        """The quantities whose signs decide the kinks, in a row for each place."""
        system, (transform, positions, parameter, hands) = self.setting.system, places
        states = states_of(transform, positions, parameter)
        if hands.size:
            states[:, transform.clock :] = hands.repeat(len(positions) // len(hands), axis=0)
        inputs = system.inputs(self.setting.values | dict.fromkeys(self.setting.ranges, parameter), states.T)
        return np.column_stack(system.graph.evaluate(self._gaps, inputs))

    def gradients(self, places: Places) -> Floats:
        """Of the gaps: by place, kink and coordinate."""
        count, n = places.positions.shape
        nudged = places.positions[:, None, None] + NUDGE * np.array([np.eye(n), -np.eye(n)])
        gaps = self.gaps(places._replace(positions=nudged.reshape(-1, n))).reshape(count, 2, n, -1)
        return (gaps[:, 0] - gaps[:, 1]).transpose(0, 2, 1) / (2 * NUDGE)

    def by_parameter(self, places: Places) -> Floats:
        """The gaps' derivatives by the parameter."""
        nudge = self.parameter_nudge(places.parameter)
        above, below = (self.gaps(places._replace(parameter=places.parameter + by)) for by in (nudge, -nudge))
        return (above - below) / (2 * nudge)

    def in_time(self, start: CycleStart, switches: Integers) -> tuple[Floats, Floats, Floats]:
        """How the gaps at some switches change through the time in them alone, which only a periodic model has.

        They are the derivatives by the time, by the switch's place in the mesh, and by the parameter.
        """
        none = np.zeros((len(switches), len(self.moving)))
        return none, none, none

    def distances(self, places: Places, amplitude: float) -> Floats:
        """From the kinks, with their signs, in amplitudes and at most one."""
        distances = self.gaps(places) / (amplitude * np.abs(self.gradients(places)).sum(axis=2))
        return np.clip(np.nan_to_num(distances, nan=-1.0), -1, 1)

    def parameter_nudge(self, parameter: float) -> float:
        width = self.problem.high - self.problem.low
        return NUDGE * min(abs(parameter) or width, width)

    def margin(self, start: CycleStart) -> float:
        """Positive for as long as the arcs suit the orbit."""
        times, distances = self._profile(start)
        arcs, ends = start.arcs, start.mesh[start.arcs.switches]
        arc_of = ends.searchsorted(times, side="right")
        inside = distances * arcs.sides[:, self.moving][arc_of]
        rows, kinks = times.searchsorted(ends[arcs.kinks != ECHO]), arcs.kinks[arcs.kinks != ECHO]
        margin = echo_margin(start, lags(self.problem, start.point))
        for k in range(len(rows)):
            margin = min(margin, _depth(inside, rows[k - 1], rows[k], [kinks[k - 1], kinks[k]]) - ARC_VANISHES)
        inside[rows, kinks] = np.inf
        return float(min(margin, inside.min() + ARC_APPEARS))

    def fitted(self, start: CycleStart, refinement: Floats) -> CycleStart:
        """The start on a new mesh, with a point on each crossing of a kink."""
        times, kinks, sides = self._crossings(start)
        has_memory, old = self.problem.memory is not None, start.mesh
        if has_memory:
            old, refinement = without_slivers(start, refinement)
        if len(echoes := echo_times(times, lags(self.problem, start.point))):
            sides = np.vstack([sides, sides[times.searchsorted(echoes) - 1]])
            order = np.argsort(times := np.append(times, echoes))
            times, kinks, sides = times[order], np.append(kinks, [ECHO] * len(echoes))[order], sides[order]
        all_sides = np.zeros((len(sides), self._count))
        all_sides[:, self.moving] = sides
        if len(times):
            lengths = np.diff(times, append=times[0] + 1)
            origin, longest = 0.0, int(lengths.argmax())
            if min(times[0], 1 - times[-1]) < _OFF_CENTRE * lengths[longest]:
                origin = (times[longest] + lengths[longest] / 2) % 1
            order = np.argsort((times - origin) % 1)
            fixed = origin + np.array([0, *(times[order] - origin) % 1, 1])
            mesh, places = adapted_through(old, refinement, fixed)
            mesh = np.append(mesh[:-1] - origin, 1.0)
            arcs = Arcs(places[1:-1], kinks[order], all_sides[[order[-1], *order]])
        else:
            origin, mesh = 0.0, adapted(old, refinement, doubled=False)
            arcs = Arcs(kinks, kinks, all_sides)
        if has_memory:
            mesh, arcs = with_slivers(mesh, arcs)
        point, tangent = (remeshed(vector, start.mesh, mesh, origin) for vector in (start.point, start.tangent))
        if start.arcs.sides.size and len(times) != len(start.arcs.switches):
            tangent[:-2] = 0.0  # the nodes slide along with the ends of the arcs, which are others now
        return start._replace(mesh=mesh, point=point, tangent=tangent, arcs=arcs)

    def _crossings(self, start: CycleStart) -> tuple[Floats, Integers, Floats]:
        """The time of each, its kink, and the sides after it. If there is none, those all round the orbit."""
        times, distances = self._profile(start)
        sides = np.where(distances > 0, 1.0, -1.0)
        changes = sides != np.roll(sides, 1, axis=0)
        found = []
        for row, kink in zip(*changes.nonzero(), strict=True):
            before = times[row - 1] if row else times[-1] - 1
            found.append((self._time_of_crossing(start, kink, before, times[row]) % 1, int(row), int(kink)))
        found.sort()
        held = sides[found[0][1] - 1].copy() if found else sides[0]
        crossings = []
        for time, row, kink in found:
            held[kink] = sides[row, kink]
            crossings.append((time, row, kink, held.copy()))

        def depth(k: int) -> float:
            (_, first, opening, own), (_, last, closing, _) = crossings[k - 1], crossings[k]
            return _depth(distances * own, first, last, [opening, closing])

        while crossings and depth(k := min(range(len(crossings)), key=depth)) < ARC_COUNTS:
            held = crossings.pop(k)[3]  # the crossing before this one takes on its change, or else cancels with it
            crossings[k - 1] = (*crossings[k - 1][:3], held)
            if len(crossings) == 1 or (held == crossings[k - 2][3]).all():
                del crossings[k - 1]
        if not crossings:
            return np.zeros(0), np.zeros(0, dtype=np.int64), held[None]
        found_times, _, kinks, after = map(np.array, zip(*crossings, strict=True))
        return found_times, kinks, after

    def _time_of_crossing(self, start: CycleStart, kink: int, before: float, after: float) -> float:
        def gap(time: float) -> float:
            position = sampled(start.mesh, start.point, np.array([time % 1]))
            return self.gaps(Places(start.transform, position, start.point[-1]))[0, kink]

        early, late = gap(before), gap(after)
        if not early * late < 0:  # a sample is on the kink, to within rounding
            return before if abs(early) < abs(late) else after
        return brentq(gap, before, after, xtol=TIME_ACCURACY)

    def _profile(self, start: CycleStart) -> tuple[Floats, Floats]:
        """Times round the orbit, and the signed distances from the kinks, in amplitudes and at most one.

        The times include each mesh point, and each turn of a distance that is near zero.
        """
        mesh = start.mesh
        times = (mesh[:-1, None] + np.outer(np.diff(mesh), np.arange(_SAMPLES) / _SAMPLES)).ravel()
        distances = self._distances(start, times)
        before, after = np.diff(times, prepend=times[-1] - 1)[:, None], np.diff(times, append=1.0)[:, None]
        rising = (distances - np.roll(distances, 1, axis=0)) / before
        falling = (distances - np.roll(distances, -1, axis=0)) / after
        turns = (rising * falling > 0) & (np.abs(distances) < np.abs(rising * before) + np.abs(falling * after))
        if not turns.any():
            return times, distances
        vertices = (times[:, None] + (rising * after - falling * before) / (2 * (rising + falling)))[turns] % 1
        times, distances = np.append(times, vertices), np.vstack([distances, self._distances(start, vertices)])
        order = times.argsort(kind="stable")
        return times[order], distances[order]

    def _distances(self, start: CycleStart, times: Floats) -> Floats:
        places = Places(start.transform, sampled(start.mesh, start.point, times), start.point[-1])
        return self.distances(places, amplitude=min(np.ptp(start.nodes, axis=0).max() / 2, 1.0))


def _depth(inside: Floats, first: int, last: int, kinks: list[int]) -> float:
    """How far the arc between two rows, which may run past the last row to the first, gets from both its kinks."""
    rows = np.arange(first, last if last >= first else last + len(inside)) % len(inside)
    return float(inside[rows][:, kinks].min(axis=1).max(initial=0.0))
