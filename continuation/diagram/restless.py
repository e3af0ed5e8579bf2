"""Time courses where no equilibrium is stable. They find one that was missed, or show what happens instead."""

from itertools import pairwise

import numpy as np

from continuation.curves.settling import settle
from continuation.curves.time_course import Ending
from continuation.diagram.explorer import Explorer
from continuation.diagram.results import DIES_OUT, RUNS_AWAY, STAYS_BOUNDED, UNDECIDED, Evidence
from continuation.diagram.set_apart import has_negative_state, sets_negatives_apart

MOST_STRETCHES = 6
_PLACES = (0.13, 0.52, 0.91)  # in a stretch
_SLIVER = 1e-6  # of the range
_FATES = {
    Ending.AT_REST: STAYS_BOUNDED,  # the method damps a slowly growing oscillation, and so may rest inside a cycle
    Ending.KEEPS_MOVING: STAYS_BOUNDED,
    Ending.RUNS_AWAY: RUNS_AWAY,
    Ending.DIES_OUT: DIES_OUT,
    Ending.UNDECIDED: UNDECIDED,
}


def probe_restless(explorer: Explorer) -> Evidence:
    """Any new equilibria that the courses lead to are explored."""
    atlas = explorer.atlas
    courses, found = [], []
    for low, high in _restless_stretches(explorer)[:MOST_STRETCHES] if atlas.whole.defined else ():
        for value in (low + share * (high - low) for share in _PLACES):
            ending, equilibria = settle(atlas, atlas.whole, value, disturbed=True)
            courses.append((value, _FATES[ending]))
            if ending is Ending.AT_REST:
                found.append(equilibria)
    if found:
        explorer.explore([np.concatenate(found)])
    if atlas.memory:  # the rates hold only at rest, so their courses are not the model's
        return Evidence()
    return Evidence(courses=tuple(courses))


def _restless_stretches(explorer: Explorer) -> list[tuple[float, float]]:
    """They are cut where a branch ends, since the fate of a time course is likely to change there."""
    atlas, spans = explorer.atlas, []
    for path in explorer.paths:
        stable = path.stable
        if sets_negatives_apart(atlas.setting):
            stable &= ~has_negative_state(atlas.setting, path.points)
        arcs = stable[:-1] | stable[1:]
        for start, stop in pairwise([0, *((arcs[1:] != arcs[:-1]).nonzero()[0] + 1).tolist(), len(arcs)]):
            if start < stop and arcs[start]:
                values = path.points[start : stop + 1, -1].tolist()
                spans.append((min(values), max(values)))
        spans += [(value, value) for value in path.points[[0, -1], -1].tolist()]
    gaps, reached = [], atlas.low
    for low, high in [*sorted(spans), (atlas.high, atlas.high)]:
        if low - reached > _SLIVER * (atlas.high - atlas.low):
            gaps.append((reached, low))
        reached = max(reached, high)
    return gaps
