"""What the vanishing tests along a branch of cycles mean, and the doubts that the branch leaves."""

import math
from collections.abc import Iterator

import numpy as np

from continuation.curves.faces import Atlas
from continuation.cycles.assemble import Family
from continuation.cycles.curve import AMPLITUDE, DRIFT, MULTIPLIERS, SPECTRUM
from continuation.cycles.walk import Row
from continuation.diagram import audit
from continuation.diagram.audit import Doubt

TRUSTED_DRIFT = 1e-4  # of the trivial multiplier, up to which a point is labelled
USELESS_DRIFT = 0.03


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


def doubts_of(atlas: Atlas, family: Family) -> Iterator[Doubt]:
    rows, (name,) = family.rows, atlas.setting.ranges

    def at(doubt: Doubt, row: Row, **more: object) -> Doubt:
        return doubt.filled(place=f"{name} = {row.parameter:.9g} (period {row.period:.6g})", **more)

    # In the last approach to an orbit of infinite period, the parameter no longer moves and nothing can be told.
    limits = [end.point[-1] for end in family.ends if end.point is not None and end.hopf is None]
    clear = [k for k, row in enumerate(rows) if all(abs(row.parameter - p) > 1e-6 * (abs(p) or 1.0) for p in limits)]
    kinds = {k: kind_of(rows, k) for k in clear if rows[k].critical}
    unreliable = [k for k in clear if rows[k].record[DRIFT] > USELESS_DRIFT] + [k for k in kinds if kinds[k] is None]
    if unreliable:
        yield at(audit.MULTIPLIERS_DRIFT, rows[unreliable[0]])
    yield from (at(audit.CYCLES_CROSS, rows[k]) for k in kinds if kinds[k] == "BPC")
    if not rows[-1].signs[MULTIPLIERS : MULTIPLIERS + rows[-1].count].all() and not unreliable:
        yield at(audit.NEUTRAL_CYCLES, rows[len(rows) // 2])
    elif not unreliable:
        values = np.array([row.parameter for row in rows])
        steps = np.diff(values)
        large = np.abs(steps) > 1e-6 * min(np.abs(values).max(), atlas.high - atlas.low)
        for k in ((steps[1:] * steps[:-1] < 0) & large[1:] & large[:-1]).nonzero()[0].tolist():
            if k + 1 in clear and not any(near in kinds for near in (k, k + 1, k + 2)):
                yield at(audit.UNLABELLED_TURN, rows[k + 1])
    for end, row in zip(family.ends, (rows[0], rows[-1]), strict=True):
        if end.name in audit.AT_THE_END_OF_CYCLES:
            yield at(audit.AT_THE_END_OF_CYCLES[end.name], row)
