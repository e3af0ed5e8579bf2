"""The stable stretches of a periodic model's diagram, and which of them and of its points are worth showing."""

from typing import NamedTuple

import numpy as np

from continuation.results.branches import CycleBranch, segments_by_stability
from continuation.results.diagram import Diagram
from continuation.results.regimes import Interval

MAX_STRETCHES, MAX_POINTS = 20, 30  # with more, only the widest stretches are shown, and the points that end them


class StableStretch(NamedTuple):
    branch: CycleBranch
    rows: list[int]  # from the lowest value of the parameter to the highest

    @property
    def ends(self) -> Interval:
        return self.branch.parameters.item(self.rows[0]), self.branch.parameters.item(self.rows[-1])


def stable_stretches(diagram: Diagram) -> list[StableStretch]:
    """In the order of the parameter."""
    found = []
    for branch in diagram.cycles or ():
        parts = [list(range(len(branch))[part.rows]) for part in segments_by_stability(branch) if part.stable]
        if "closed loop" in branch.ends and branch.stable[0] and len(parts) > 1:  # it begins within a stretch
            parts[0] += parts.pop()
        found += [StableStretch(branch, sorted(rows, key=branch.parameters.item)) for rows in parts]
    return sorted(found, key=lambda stretch: stretch.ends)


def widest(stretches: list[StableStretch]) -> list[StableStretch]:
    """In their own order. Those with the period of the model always count."""
    widths = [np.inf if one.branch.multiple == 1 else one.ends[1] - one.ends[0] for one in stretches]
    kept = np.argsort(np.negative(widths), kind="stable")[: max(MAX_STRETCHES, widths.count(np.inf))]
    return [stretches[k] for k in sorted(kept.tolist())]


def prominent_points(diagram: Diagram) -> list[int]:
    """Their indices. Chaos has endlessly many folds and doublings, and most of them are of no use to a reader."""
    if len(diagram.points) <= MAX_POINTS or not diagram.cycles:
        return list(range(len(diagram.points)))
    on_stretches = {int(k) for one in widest(stable_stretches(diagram)) for k in one.branch.special[one.rows]}
    return [
        k
        for k, point in enumerate(diagram.points)
        if k in on_stretches or point.multiple == 1 or point.details.get("stable")
    ]
