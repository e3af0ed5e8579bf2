"""Time courses where no equilibrium is stable. They find one that was missed, or show what happens instead."""

from itertools import groupby

from continuation.analysis.diagram.branch_explorer import BranchExplorer
from continuation.curves.equilibria.settling import settle
from continuation.curves.equilibria.time_course import Ending
from continuation.results.diagram import DIES_OUT, RUNS_AWAY, STAYS_BOUNDED, UNDECIDED, Evidence
from continuation.results.set_apart import has_negative_state

MOST_STRETCHES = 6
_PLACES = (0.13, 0.52, 0.91)  # in a stretch that reaches the end of the range or of a branch
_MIDDLE = (0.52,)  # in one between two special points, where the same is likely to happen throughout
_SLIVER = 1e-6  # of the range; a narrower stretch is a gap between the ends of branches
_FATES = {
    Ending.AT_REST: STAYS_BOUNDED,  # the method damps a slowly growing oscillation, and so may rest inside a cycle
    Ending.KEEPS_MOVING: STAYS_BOUNDED,
    Ending.RUNS_AWAY: RUNS_AWAY,
    Ending.DIES_OUT: DIES_OUT,
    Ending.UNDECIDED: UNDECIDED,
}


def probe_unstable_stretches(explorer: BranchExplorer, moving: list[float]) -> Evidence:
    """At the `moving` values a course is known to stay bounded. Any new equilibria that others lead to are explored."""
    problem, events = explorer.problem, explorer.findings.events
    if not problem.whole.defined:
        return Evidence()
    special = {path.points.item(event.row, -1) for path in events for event in events[path]}
    values, courses = [], []
    for low, high in _unstable_stretches(explorer)[:MOST_STRETCHES]:
        known = [(value, STAYS_BOUNDED) for value in moving if low < value < high]
        shares = _MIDDLE if {low, high} <= special else _PLACES
        if len(known) < len(shares):
            values += [low + share * (high - low) for share in shares]
        courses += known
    if values:
        endings, equilibria = settle(problem, problem.whole, values, disturbed=True)
        courses += [(value, _FATES[ending]) for value, ending in zip(values, endings, strict=True)]
        if set(endings) != {Ending.KEEPS_MOVING}:
            explorer.explore_from([equilibria])
    if problem.memory is not None:  # the rates hold only at rest, so their courses are not the model's
        return Evidence()
    return Evidence(courses=tuple(sorted(courses)))


def _unstable_stretches(explorer: BranchExplorer) -> list[tuple[float, float]]:
    """They are cut where a branch ends, since the fate of a time course is likely to change there."""
    problem, covered = explorer.problem, []
    for path in explorer.curves:
        stable, values = path.stable, path.points[:, -1].tolist()
        if problem.setting.negatives_apart:
            stable &= ~has_negative_state(problem.setting, path.points)
        covered += [(value, value) for value in (values[0], values[-1])]
        start = 0
        for is_stable, rows in groupby(stable.tolist()):
            stop = start + len(list(rows))
            if is_stable:
                up_to_bifurcations = values[max(start - 1, 0) : stop + 1]
                covered.append((min(up_to_bifurcations), max(up_to_bifurcations)))
            start = stop
    gaps, reached = [], problem.low
    for low, high in [*sorted(covered), (problem.high, problem.high)]:
        if low - reached > _SLIVER * (problem.high - problem.low):
            gaps.append((reached, low))
        reached = max(reached, high)
    return gaps
