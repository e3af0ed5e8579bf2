"""Finding the branches of a large model: the disease-free one, those from its thresholds, and those that attract."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from continuation.analysis.networks.curve import GROWTH, MARGINS, ROOM, SURE, WATCHED, Equilibria
from continuation.analysis.networks.invasion import Invasion
from continuation.analysis.networks.local import Threshold, threshold_at
from continuation.analysis.networks.network import Face, Network
from continuation.analysis.networks.resting import healthy_start, settled, sick_start
from continuation.common.arrays import Floats
from continuation.numerics.loop.arc import cross_sections
from continuation.numerics.loop.contract import Frame, Stop, Track, make_scratch
from continuation.numerics.loop.follow import follow
from continuation.numerics.loop.python_curve import remote
from continuation.numerics.loop.tracks import examine, joined

MOST_ROWS = 400  # of a branch, each way
MOST_ROWS_IN_ALL = 1000  # after which no further branch is started
_DEPARTURE = 1e-4  # the share by which the first endemic state differs from the disease-free one
_LEAST_APPROACH = 0.1  # in weights. Which stable eigenvalues are watched changes from row to row.
_PLACES = (0.03, 0.27, 0.52, 0.74, 0.97)  # in the range, at which to look for further branches


@dataclass(eq=False)
class Path:
    curve: Equilibria
    track: Track
    stops: tuple[Stop, Stop]
    thresholds: dict[int, Threshold] = field(default_factory=dict)  # by row; at an end of an endemic path, beyond it

    def sections(self, values: Floats) -> list[tuple[int, int, Floats]]:
        """For each place where the parameter has one of these values: which, the row before it, and the point."""
        sides = np.sign(self.track.points[:, -1] - values[:, None])
        within = (sides[:, :-1] != sides[:, 1:]) & (sides[:, 1:] != 0)
        within[:, -1:] |= sides[:, -1:] == 0
        which, rows = (np.ascontiguousarray(index) for index in within.nonzero())
        found = np.zeros((len(rows), self.curve.unknowns))
        with remote(self.curve, self.curve.unknowns, SURE + 1) as curve:
            cross_sections(curve, self.track, rows, values[which], found, make_scratch(self.curve.unknowns))
        return list(zip(which.tolist(), rows.tolist(), found, strict=True))


class Survey:
    def __init__(self, network: Network) -> None:
        self.network, self.paths = network, list[Path]()
        self.invasion = Invasion(network) if network.disease_free is not None else None
        self.thresholds: list[Threshold] = []
        self.failures: list[Floats] = []  # points from which no branch could be started
        self.overflowed = False
        self.unpaired: list[Floats] = []  # points near which an endemic state is missing
        self._fewest_cases = 1e-8 * network.scale * (self.invasion is not None)

    def disease_free_branches(self, values: Floats) -> None:
        face = self.network.disease_free
        for value in values.tolist() if face is not None else ():
            assert face is not None
            self._visit(face, settled(face, healthy_start(face, value)))
        for path in self.paths:
            track = path.track
            for row in np.flatnonzero(track.crossed[:, GROWTH] & (track.signs[:, MARGINS] < 0).all(axis=1)).tolist():
                point, tangent = (
                    track.points[row],
                    path.curve.face.embed_tangent(track.points[row], track.tangents[row]),
                )
                path.thresholds[row] = threshold_at(self.network.whole, path.curve.face.embed(point), tangent)
                self.thresholds.append(path.thresholds[row])

    def all_branches(self) -> None:
        network, whole = self.network, self.network.whole
        values = network.low + (network.high - network.low) * np.array(_PLACES)
        self.disease_free_branches(values)
        if network.burns_out:
            return
        departures = [self._departure(threshold) for threshold in self.thresholds]
        cases = [point[:-1][network.infected].sum() for point in departures]
        self._fewest_cases = 3 * min(cases, default=self._fewest_cases)
        for threshold, start in zip(self.thresholds, departures, strict=True):
            if not any(threshold is end for path in self.paths[1:] for end in self._ends(path)):
                self._invade(threshold, start)
        for value in values.tolist():
            healthy = healthy_start(network.disease_free or whole, value)
            sick = [sick_start(whole, healthy, share) for share in (0.5, 0.02)]
            for start in sick if network.infected.any() else [healthy]:
                self._visit_endemic(settled(whole, start))
        whole_so_far = not any({Stop.FULL, Stop.STALLED} & set(path.stops) for path in self.paths)
        for value in values.tolist() if whole_so_far else ():
            self._pair_up(value)

    def _pair_up(self, value: float) -> None:
        missing = starts = self._between(value)
        for start in starts:
            self._visit_endemic(settled(self.network.whole, start, haste=1e12))
            if not (missing := self._between(value)):
                break
        self.unpaired += missing[:1]

    def _visit_endemic(self, point: Floats | None) -> None:
        whole = self.network.whole
        if point is not None and whole.embed(point)[:-1][self.network.infected].sum() >= self._fewest_cases:
            self._visit(whole, point)

    def _between(self, value: float) -> list[Floats]:
        """Where to look for an endemic state that must exist, if one must.

        By the theory of degree, their number is odd where infection invades and even where it does not.
        """
        healthy, endemic = list[Floats](), list[Floats]()
        for path in self.paths:
            found = [path.curve.face.embed(point) for _, _, point in path.sections(np.array([value]))]
            (endemic if path.curve.invasion is None else healthy).extend(found)
        near = any(
            abs(one.point[-1] - value) < 2e-3 * (self.network.high - self.network.low) for one in self.thresholds
        )
        if self.invasion is None or len(healthy) != 1 or near:
            return []
        if len(endemic) % 2 == (self.invasion.growth(healthy[0])[0] > 0):
            return []
        known = sorted([*healthy, *endemic], key=lambda point: point[:-1][self.network.infected].sum())
        pairs = list(pairwise(known)) or [(known[0], sick_start(self.network.whole, known[0], 0.5))]
        return [a + share * (b - a) for share in (0.5, 0.2, 0.05, 0.01, 0.8, 0.001) for a, b in pairs]

    def _ends(self, path: Path) -> list[Threshold]:
        return list(path.thresholds.values()) if path.curve.invasion is None else []

    def _departure(self, threshold: Threshold) -> Floats:
        states = threshold.point[:-1]
        hosts = states > 1e-9 * self.network.scale
        sizes = np.where(hosts, states, self.network.scale)
        strain = np.abs(threshold.right / sizes)
        amplitude = _DEPARTURE / (strain[hosts].max(initial=0.0) or strain.max())
        return threshold.point + amplitude * np.append(threshold.right, 0.0)

    def _invade(self, threshold: Threshold, start: Floats) -> None:
        whole = self.network.whole
        point, tangent = whole.restrict(start), whole.restrict(np.append(threshold.right, 0.0))
        curve, track, stop = self._follow(whole, point, tangent)
        if len(track.points):
            self._add(Path(curve, track, (Stop.VANISHING, stop), {0: threshold}))
        else:
            self.failures.append(threshold.point)

    def _visit(self, face: Face, point: Floats | None) -> None:
        if point is None:
            return
        weights = face.weights(point)
        for path in (path for path in self.paths if path.curve.face is face):
            if any(np.abs((known - point) / weights).max() < 1e-4 for _, _, known in path.sections(point[-1:])):
                return
        if sum(len(path.track.points) for path in self.paths) > MOST_ROWS_IN_ALL:
            self.overflowed = True
            return
        curve = self._curve(face, WATCHED)
        with remote(curve, curve.unknowns, SURE + 1) as called:
            first, residual = examine(called, curve.blank, point)
        tangent = first.tangents[0] * np.sign(first.tangents[0, -1] or 1)
        if not (residual < 1e-6 and self._both_ways(face, point, tangent)):
            self.failures.append(face.embed(point))

    def _both_ways(self, face: Face, point: Floats, tangent: Floats) -> bool:
        curve, ahead, last = self._follow(face, point, tangent)
        if last is Stop.CLOSED:
            self._add(Path(curve, ahead, (last, last)))
            return True
        other, behind, first = self._follow(face, point, -tangent)
        if started := bool(len(ahead.points) and len(behind.points)):
            self._add(Path(min(curve, other, key=lambda one: one.watched), joined(behind, ahead), (first, last)))
        return started

    def _add(self, path: Path) -> None:
        self.paths.append(path)
        width = self.network.high - self.network.low
        for row, stop in zip((0, -1), path.stops, strict=True):
            gaps = [abs(threshold.point[-1] - path.track.points[row, -1]) for threshold in self.thresholds]
            if stop is Stop.VANISHING and min(gaps, default=np.inf) < 1e-2 * width:
                path.thresholds.setdefault(row, self.thresholds[int(np.argmin(gaps))])

    def _curve(self, face: Face, watched: int) -> Equilibria:
        if face is self.network.whole:
            return Equilibria(face, None, self._fewest_cases, watched)
        return Equilibria(face, self.invasion, -np.inf, watched)

    def _follow(self, face: Face, point: Floats, tangent: Floats) -> tuple[Equilibria, Track, Stop]:
        """Where eigenvalues cross in crowds, the steps stall. Then only the rightmost is watched."""
        low, high = np.full(len(point), -np.inf), np.full(len(point), np.inf)
        low[-1], high[-1] = self.network.low, self.network.high
        for watched in (WATCHED, 1):
            curve = self._curve(face, watched)
            track = curve.blank(MOST_ROWS)
            track.points[0], track.tangents[0] = point, tangent
            with remote(curve, curve.unknowns, SURE + 1) as called:
                frame = Frame(low, high, point, ROOM, 1.0, 0.1, True, _LEAST_APPROACH)
                count, reason = follow(called, frame, track, make_scratch(len(point)))
            if reason != Stop.STALLED:
                break
        return curve, Track._make(table[:count].copy() for table in track), Stop(reason)
