"""The doubts that a traced branch of cycles leaves."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from continuation.analysis.cycles.cycle_events import CyclePath
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.cycles.cycle_tests import DRIFT
from continuation.curves.faces.problem import Problem
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt, DoubtKind

_USELESS_DRIFT = 0.03  # of the trivial multiplier: too much for the cycle's stability to be known
_UNMOVED = 1e-6  # a relative change in the parameter that counts as none

_DOUBTFUL_ENDS = {
    "stalled": kinds.CYCLES_STALLED,
    "too many steps": kinds.CYCLES_TOO_MANY_STEPS,
    "trough too deep": kinds.DEEP_TROUGH,
    "infinite period": kinds.INFINITE_PERIOD,
    "unknown Hopf point": kinds.UNKNOWN_HOPF,
}


def doubt_at(problem: Problem, kind: DoubtKind, at: Cycle, concerned: Sequence[Cycle] = (), **blanks: object) -> Doubt:
    """A doubt that names one cycle. Its stretch is that of the `concerned` cycles, if those are known."""
    (name,) = problem.setting.ranges
    values = [other.parameter for other in concerned]
    stretch = {name: (min(values), max(values))} if values else kind.stretch_at(problem.setting, {name: at.parameter})
    return kind.over(stretch, place=f"{name} = {at.parameter:.9g} (period {at.period:.6g})", **blanks)


def doubts_of(problem: Problem, path: CyclePath) -> Iterator[Doubt]:
    cycles, doubt = path.cycles, partial(doubt_at, problem)
    # In the last approach to an orbit of infinite period, the parameter no longer moves and nothing can be told.
    limits = [end.point[-1] for end in path.ends if end.is_infinite_period and end.point is not None]
    clear = [cycle for cycle in cycles if all(abs(cycle.parameter - p) > _UNMOVED * (abs(p) or 1.0) for p in limits)]
    labels = {cycle: path.labels[cycle] for cycle in clear if cycle in path.labels}
    unreliable = [cycle for cycle in clear if cycle.record[DRIFT] > _USELESS_DRIFT]
    unreliable += [cycle for cycle, label in labels.items() if label is None]
    if unreliable:
        yield doubt(kinds.MULTIPLIERS_DRIFT, unreliable[0], unreliable)
    if not unreliable and not (last := (clear or cycles)[-1]).signs[last.multiplier_tests].all():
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
