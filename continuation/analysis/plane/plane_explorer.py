"""Finding every curve of the plane once: from seeds, and from the points of codimension two on each curve."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from continuation.common.arrays import Complexes, Floats
from continuation.curves.critical.critical_curve import DEFECTIVE, DEGENERATE, Bifurcation
from continuation.curves.critical.locus import Locus, Seed, frame_for, prepare, trace_locus
from continuation.curves.faces.problem import Problem
from continuation.curves.points.codimension_two import COEFFICIENTS, degenerate_threshold
from continuation.curves.points.invasion import Invasion, has_branch, invasion, nudged, senses
from continuation.curves.points.local import Linearisation
from continuation.numerics.loop.contract import Stop

MAX_CURVES = 200


@dataclass(eq=False)
class Node:
    """A point of codimension two, and the rows that stand for it."""

    type: str
    point: Floats
    places: list[tuple[Locus, int]]
    details: dict[str, float | str | bool] = field(default_factory=dict)

    @property
    def eigenvalues(self) -> Complexes:
        locus, row = self.places[0]
        return locus.eigenvalues[row]


class PlaneExplorer:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.loci: list[Locus] = []
        self.nodes: list[Node] = []
        self.failures: list[Floats] = []  # special points from which no curve could be started
        self.overflowed = False
        self.branchless: list[Locus] = []  # thresholds of a closed population, at which no endemic branch starts

    def explore(self, seeds: Iterable[Seed]) -> bool:
        """Trace the curves through these seeds, and all that they lead to. Says whether any was new."""
        known, waiting = len(self.loci), deque([seed] for seed in seeds)
        while waiting:
            tries = waiting.popleft()  # ever closer starts for one curve
            prepared = next(filter(None, (prepare(self.problem, seed) for seed in tries)), None)
            if prepared is None:
                self.failures.append(tries[0].point)
                continue
            face, curve, start = prepared
            frame = frame_for(self.problem, face, start.points[0])
            slack = 1e-9 * start.weights[0]
            if ((frame.home < frame.low - slack) | (frame.home > frame.high + slack)).any():
                continue
            if any(locus.visits(curve, face, frame.home) for locus in self.loci):
                continue
            if len(self.loci) >= MAX_CURVES:
                self.overflowed = True
                break
            borders, locus = curve.bordered.borders.copy(), trace_locus(face, curve, start, frame)
            if locus and Stop.STALLED in locus.stops:
                curve.bordered.borders[:] = borders
                locus = trace_locus(face, curve, start, frame._replace(step_scale=0.2))
            if not locus:
                self.failures.append(tries[0].point)
                continue
            self.loci.append(locus)
            if _is_branchless(self.problem, locus):
                self.branchless.append(locus)
                continue
            for kind, row, frequencies in _events(self.problem, locus):
                waiting += self._meet(locus, kind, row, frequencies)
        self._tie_ends()
        return len(self.loci) > known

    def coordinates(self, locus: Locus) -> Floats:
        """A curve's points, with each that it shares made the very same."""
        points = locus.points.copy()
        for node in self.nodes:
            points[[row for other, row in node.places if other is locus]] = node.point
        return points

    def on_the_edge(self, point: Floats) -> bool:
        box = self.problem.box
        return bool((np.abs(point[-2:, None] - box).min(axis=1) < 1e-7 * np.ptp(box, axis=1)).any())

    def _meet(self, locus: Locus, kind: str, row: int, frequencies: list[float]) -> list[list[Seed]]:
        """Record a point, and return the seeds of the other curves through it."""
        point = locus.points[row]
        for node in self.nodes:
            if node.type == kind and self._gap(node.point, locus, row) < 1e-6:
                node.places.append((locus, row))
                return []
        local = Linearisation(self.problem, locus.face, point, locus.sides)
        node = Node(kind, point, [(locus, row)])
        self.nodes.append(node)
        if kind == "DT":
            return self._degenerate(node, invasion(local, locus.curve.block))
        states = np.concatenate(locus.face.blocks) if kind in ("ZH", "HH") else locus.curve.bordered.states
        node.details = dict(COEFFICIENTS[kind](local, states, frequencies))
        if locus.curve.block and kind == "BT":  # its zero eigenvalue is an invasion, not a fold
            return []
        fold = [[Seed(Bifurcation.FOLD, point)]] * (kind in ("BT", "ZH"))
        return fold + [[Seed(Bifurcation.HOPF, point, frequency)] for frequency in frequencies + [0.0] * (kind == "BT")]

    def _degenerate(self, node: Node, found: Invasion) -> list[list[Seed]]:
        curve, names = node.places[0][0].curve, list(self.problem.setting.system.states)
        cases = found.right[curve.counted].sum()
        node.details = dict(
            degenerate_threshold(found.local, curve.bordered.states, found.right / cases, found.left * cases)
        )
        node.details = {key: value for key, value in node.details.items() if abs(float(value)) < 1e40}  # I^1.5 has none
        node.details["invaders"] = ", ".join(names[state] for state in found.local.face.blocks[found.block])
        return [
            [
                Seed(Bifurcation.FOLD, nudged(self.problem, found, sense * size), held=found.leader)
                for size in (1e-3, 1e-4, 1e-5, 1e-2)
            ]
            for sense in senses(self.problem, found)
        ]

    def _gap(self, point: Floats, locus: Locus, row: int) -> float:
        scales = np.append(self.problem.sizes, np.ptp(self.problem.box, axis=1) / 25) + np.abs(point)
        return float(np.abs((locus.points[row] - point) / scales).max())

    def _tie_ends(self) -> None:
        """A fold curve whose invaders vanish ends at a degenerate threshold."""
        degenerate = [node for node in self.nodes if node.type == "DT"]
        for locus in self.loci:
            for stop, row in zip(locus.stops, (0, len(locus) - 1), strict=True):
                for node in degenerate if stop is Stop.VANISHING else []:
                    if self._gap(node.point, locus, row) < 1e-4 and (locus, row) not in node.places:
                        node.places.append((locus, row))


def _is_branchless(problem: Problem, locus: Locus) -> bool:
    if problem.closed is None or locus.kind is not Bifurcation.INVASION:
        return False
    local = Linearisation(problem, locus.face, locus.points[len(locus) // 2], locus.sides)
    return not has_branch(problem, invasion(local, locus.curve.block))


def _events(problem: Problem, locus: Locus) -> Iterator[tuple[str, int, list[float]]]:
    """The type, the row and the frequencies of each point of codimension two."""
    track, kind, others = locus.track, locus.kind, locus.others
    blocks = np.repeat(np.arange(len(locus.face.blocks)), [len(block) for block in locus.face.blocks])
    # Absent states can oscillate only if they may be negative, and their zero eigenvalues are invasions.
    may_turn = (blocks == 0) | problem.signed[locus.curve.rest.layout.order]
    for row in np.flatnonzero(track.crossed.any(axis=1)).tolist():
        frequency = [float(locus.frequencies[row])] * (kind is Bifurcation.HOPF)
        # A coefficient can also change sign by a jump or through a pole, and is then not small.
        sizes = np.abs(track.records[:, -1] if kind is Bifurcation.HOPF else track.tests[:, DEGENERATE])
        small = sizes[row] <= 1e-3 * np.nanmax(np.append(sizes[max(row - 1, 0) : row + 2], 0.0))
        if track.crossed[row, DEGENERATE] and (
            small or abs(track.tests[row, DEGENERATE]) <= track.noise[row, DEGENERATE]
        ):
            yield {Bifurcation.FOLD: "CP", Bifurcation.INVASION: "DT", Bifurcation.HOPF: "GH"}[kind], row, frequency
        if track.crossed[row, DEFECTIVE]:
            yield "BT", row, []
        if kind is Bifurcation.INVASION:
            continue
        for k in np.flatnonzero(track.crossed[row, others] & may_turn):
            other = float(track.records[row, k])
            if other > 1e3 * track.noise[row, others][k] and not track.crossed[row, DEFECTIVE]:
                yield "HH" if frequency else "ZH", row, [*frequency, other]
            elif other == 0 and frequency and blocks[k] in (0, locus.curve.block):
                yield "ZH", row, frequency
    for stop, row in zip(locus.stops, (0, len(locus) - 1), strict=True):
        if (
            kind is Bifurcation.HOPF
            and stop is Stop.EDGE
            and track.points[row, -1] <= 1e-12 * track.points[:, -1].max()
        ):
            yield "BT", row, []
