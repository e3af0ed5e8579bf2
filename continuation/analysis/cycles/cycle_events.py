"""A traced branch of cycles: what its vanishing tests mean, and the doubts that it leaves."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from continuation.curves.cycles.cycle import Cycle
from continuation.curves.cycles.cycle_curve import AMPLITUDE, DRIFT, MULTIPLIERS, SPECTRUM
from continuation.curves.cycles.ends import CycleEnd
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import Problem
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt, DoubtKind
from continuation.results.set_apart import is_negative

_TRUSTED_DRIFT, _USELESS_DRIFT = 1e-4, 0.03  # of the trivial multiplier: too much for a label, and for stability
_REAL = 1e-5  # a multiplier within this angle of the real axis is real
_TINY_AMPLITUDE = 1e-3  # below this, a cycle's multipliers are those of its equilibrium
_UNMOVED = 1e-6  # a relative change in the parameter that counts as none

_DOUBTFUL_ENDS = {
    "stalled": kinds.CYCLES_STALLED,
    "too many steps": kinds.CYCLES_TOO_MANY_STEPS,
    "trough too deep": kinds.DEEP_TROUGH,
    "infinite period": kinds.INFINITE_PERIOD,
    "unknown Hopf point": kinds.UNKNOWN_HOPF,
}


@dataclass(eq=False)
class CyclePath:
    """A branch of cycles, before it becomes a result."""

    face: Face
    cycles: list[Cycle]
    ends: tuple[CycleEnd, CycleEnd]
    ancestors: tuple["CyclePath", ...] = ()  # the branches whose period doublings led to it
    born_at: Cycle | None = None  # the period doubling at its first end
    ends_at: Cycle | None = None  # and the one at its last
    labels: dict[Cycle, str | None] = field(default_factory=dict)  # of the cycles with a critical multiplier

    def is_negative(self, problem: Problem) -> bool:
        """Whether it is set apart, so that no doubt about it matters."""
        return all(is_negative(problem.setting, cycle.states).all() for cycle in self.cycles)


def label_of(cycles: list[Cycle], k: int) -> str | None:
    """The type of point of cycle k, whose multipliers cross the unit circle; None if they cannot be trusted to."""
    cycle = cycles[k]
    if not cycle.located or cycle.record[DRIFT] > _TRUSTED_DRIFT:
        return None
    critical = [test - MULTIPLIERS for test in cycle.critical]
    angle = np.abs(cycle.record[SPECTRUM:].reshape(2, -1)[1, critical]).max()
    if _REAL < angle < math.pi - _REAL:
        return "NS"
    if angle > math.pi / 2:
        return "PD"
    # Where a multiplier passes through one, either the branch turns or another crosses it.
    before, after = cycles[max(k - 1, 0)], cycles[min(k + 1, len(cycles) - 1)]
    of_absent = min(critical) >= len(cycle.transform.free) - 1
    crossing = before.orientation != after.orientation
    if crossing and not of_absent and not cycle.doubled and cycle.record[AMPLITUDE] < _TINY_AMPLITUDE:
        return None  # the equilibrium itself has a zero eigenvalue
    return "BPC" if of_absent or crossing or len(critical) > 1 else "LPC"


def doubt_at(problem: Problem, kind: DoubtKind, at: Cycle, concerned: Sequence[Cycle] = (), **blanks: object) -> Doubt:
    """A doubt that names one cycle. Its stretch is that of the `concerned` cycles, if those are known."""
    (name,) = problem.setting.ranges
    values = [other.parameter for other in concerned]
    stretch = {name: (min(values), max(values))} if values else kind.stretch_at(problem.setting, {name: at.parameter})
    return kind.over(stretch, place=f"{name} = {at.parameter:.9g} (period {at.period:.6g})", **blanks)


def doubts_of(problem: Problem, path: CyclePath) -> Iterator[Doubt]:
    cycles, doubt = path.cycles, partial(doubt_at, problem)
    # In the last approach to an orbit of infinite period, the parameter no longer moves and nothing can be told.
    limits = [end.point[-1] for end in path.ends if end.point is not None and end.hopf is None]
    clear = [cycle for cycle in cycles if all(abs(cycle.parameter - p) > _UNMOVED * (abs(p) or 1.0) for p in limits)]
    labels = {cycle: path.labels[cycle] for cycle in clear if cycle in path.labels}
    unreliable = [cycle for cycle in clear if cycle.record[DRIFT] > _USELESS_DRIFT]
    unreliable += [cycle for cycle, label in labels.items() if label is None]
    if unreliable:
        yield doubt(kinds.MULTIPLIERS_DRIFT, unreliable[0], unreliable)
    yield from (doubt(kinds.CYCLES_CROSS, cycle) for cycle, label in labels.items() if label == "BPC")
    if not unreliable and not cycles[-1].signs[cycles[-1].multiplier_tests].all():
        yield doubt(kinds.NEUTRAL_CYCLES, cycles[len(cycles) // 2], cycles)
    elif not unreliable:
        values = np.array([cycle.parameter for cycle in cycles])
        steps = np.diff(values)
        large = np.abs(steps) > _UNMOVED * min(np.abs(values).max(), problem.high - problem.low)
        for k in np.flatnonzero((steps[1:] * steps[:-1] < 0) & large[1:] & large[:-1]).tolist():
            turn = cycles[k : k + 3]
            if turn[1] in clear and labels.keys().isdisjoint(turn):
                yield doubt(kinds.UNLABELLED_TURN, turn[1], turn)
    for end, cycle in zip(path.ends, (cycles[0], cycles[-1]), strict=True):
        if end.name in _DOUBTFUL_ENDS:
            yield doubt(_DOUBTFUL_ENDS[end.name], cycle)
