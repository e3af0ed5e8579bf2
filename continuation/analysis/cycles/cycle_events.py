"""What the vanishing tests along a branch of cycles mean, and the doubts that the branch leaves."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from continuation.analysis.cycles.cycle_results import Family
from continuation.curves.cycles.cycle_curve import AMPLITUDE, DRIFT, MULTIPLIERS, SPECTRUM
from continuation.curves.cycles.walk import Row
from continuation.curves.faces.problem import Problem
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt, DoubtKind

TRUSTED_DRIFT = 1e-4  # of the trivial multiplier, up to which a point is labelled
USELESS_DRIFT = 0.03

AT_AN_END = {
    "stalled": kinds.CYCLES_STALLED,
    "too many steps": kinds.CYCLES_TOO_MANY_STEPS,
    "trough too deep": kinds.DEEP_TROUGH,
    "infinite period": kinds.INFINITE_PERIOD,
    "unknown Hopf point": kinds.UNKNOWN_HOPF,
}


def kind_of(rows: list[Row], k: int) -> str | None:
    """The label of a row at which multipliers cross the unit circle; None if they cannot be trusted to."""
    row = rows[k]
    tests = [test - MULTIPLIERS for test in row.critical]
    if not tests or not row.located or row.record[DRIFT] > TRUSTED_DRIFT:
        return None
    angle = max(abs(row.record[SPECTRUM + row.count + test]) for test in tests)
    if 1e-5 < angle < math.pi - 1e-5:
        return "NS"
    if angle > 1:
        return "PD"
    # Where a multiplier passes through one, either the branch turns or another crosses it.
    before, after = rows[max(k - 1, 0)], rows[min(k + 1, len(rows) - 1)]
    of_absent = min(tests) >= len(row.chart.free) - 1
    crossing = before.orientation != after.orientation
    if crossing and not of_absent and not row.doubled and row.record[AMPLITUDE] < 1e-3:
        return None  # the equilibrium itself has a zero eigenvalue, so its small cycles' multipliers say nothing
    return "BPC" if of_absent or crossing or len(tests) > 1 else "LPC"


def doubt_at(problem: Problem, kind: DoubtKind, row: Row, concerned: Sequence[Row] = (), **blanks: object) -> Doubt:
    """Its stretch is that of the `concerned` cycles, if those are known."""
    (name,) = problem.setting.ranges
    values = [other.parameter for other in concerned]
    stretch = {name: (min(values), max(values))} if values else kind.stretch_at(problem.setting, {name: row.parameter})
    return kind.over(stretch, place=f"{name} = {row.parameter:.9g} (period {row.period:.6g})", **blanks)


def doubts_of(problem: Problem, family: Family) -> Iterator[Doubt]:
    rows, at = family.rows, partial(doubt_at, problem)

    # In the last approach to an orbit of infinite period, the parameter no longer moves and nothing can be told.
    limits = [end.point[-1] for end in family.ends if end.point is not None and end.hopf is None]
    clear = [k for k, row in enumerate(rows) if all(abs(row.parameter - p) > 1e-6 * (abs(p) or 1.0) for p in limits)]
    labels = {k: kind_of(rows, k) for k in clear if rows[k].critical}
    unreliable = [k for k in clear if rows[k].record[DRIFT] > USELESS_DRIFT] + [k for k in labels if labels[k] is None]
    if unreliable:
        yield at(kinds.MULTIPLIERS_DRIFT, rows[unreliable[0]], [rows[k] for k in unreliable])
    yield from (at(kinds.CYCLES_CROSS, rows[k]) for k in labels if labels[k] == "BPC")
    if not rows[-1].signs[MULTIPLIERS : MULTIPLIERS + rows[-1].count].all() and not unreliable:
        yield at(kinds.NEUTRAL_CYCLES, rows[len(rows) // 2], rows)
    elif not unreliable:
        values = np.array([row.parameter for row in rows])
        steps = np.diff(values)
        large = np.abs(steps) > 1e-6 * min(np.abs(values).max(), problem.high - problem.low)
        for k in ((steps[1:] * steps[:-1] < 0) & large[1:] & large[:-1]).nonzero()[0].tolist():
            if k + 1 in clear and not any(near in labels for near in (k, k + 1, k + 2)):
                yield at(kinds.UNLABELLED_TURN, rows[k + 1], rows[k : k + 3])
    for end, row in zip(family.ends, (rows[0], rows[-1]), strict=True):
        if end.name in AT_AN_END:
            yield at(AT_AN_END[end.name], row)
