"""The traced equilibria that the formulas must reproduce."""

from typing import NamedTuple

import numpy as np

from continuation.model.model import Model
from continuation.results.branches import Branch
from continuation.results.diagram import Diagram
from continuation.results.point import Point

_MOST_ROWS = 12
_CLEAR = 1e-4  # a state below this share of its size has lost too many digits to check a formula with


class Witness(NamedTuple):
    parameter: float
    state: list[float]
    R0: float | None


class FormulasTask(NamedTuple):
    model: Model
    changes: dict[str, float]
    vary: dict[str, tuple[float, float]]
    endemic: list[Witness]  # along one branch: that which leaves the threshold, if there is one
    others: list[Witness]  # one of each other endemic branch
    folds: list[Witness]  # of that branch
    threshold: Witness | None
    direction: str | None


def formulas_task(diagram: Diagram) -> FormulasTask | None:
    """None if the diagram has no endemic branch."""
    shown = diagram._foreground

    def points_on(branch: Branch) -> list[Point]:
        return [shown.points[k] for k in branch.special.tolist() if k >= 0]

    def threshold_of(branch: Branch) -> Point | None:
        return next((point for point in points_on(branch) if "b" in point.details), None)

    endemic = [branch for branch in shown.branches if branch.kind == "endemic" and len(branch) > 2]
    if not endemic:
        return None
    branch = max(endemic, key=lambda one: (threshold_of(one) is not None, np.count_nonzero(one.states.any(axis=0))))
    threshold = threshold_of(branch)
    return FormulasTask(
        model=diagram.model,
        changes=diagram.set,
        vary=diagram.vary,
        endemic=_along(branch, _MOST_ROWS),
        others=[one for other in endemic if other is not branch for one in _along(other, 1)],
        folds=[_of_point(point) for point in points_on(branch) if point.type == "LP"],
        threshold=_of_point(threshold) if threshold else None,
        direction=threshold.details.get("direction") if threshold else None,
    )


def _along(branch: Branch, count: int) -> list[Witness]:
    """At most so many rows, spread evenly over those at which no state is about to vanish."""
    sizes = np.abs(branch.states[:, branch.states.any(axis=0)])
    clearance = (sizes / sizes.max(axis=0)).min(axis=1)
    clearance[[0, -1]] = 0.0  # a rate may be zero at an end of the range
    rows = np.flatnonzero(clearance >= _CLEAR * clearance.max())
    chosen = rows[((np.arange(count) + 0.5) * len(rows) / count).astype(int)]
    return [_of_row(branch, row) for row in dict.fromkeys(chosen.tolist())]


def _of_row(branch: Branch, row: int) -> Witness:
    number = branch.R0.item(row)
    return Witness(branch.parameters.item(row, 0), branch.states[row].tolist(), number if number > 0 else None)


def _of_point(point: Point) -> Witness:
    (value,) = point.parameters.values()
    return Witness(value, list(point.state.values()), point.R0)
