"""The special points of the branches, with what each type carries."""

import numpy as np

from continuation.analysis.assembly import Details, SpecialPoint
from continuation.analysis.diagram.branch_points import BranchPoint
from continuation.analysis.diagram.findings import Findings, PathPoint
from continuation.analysis.diagram.hidden_fold import recover_fold
from continuation.analysis.threshold.direction import threshold_at
from continuation.curves.equilibria.events import Event
from continuation.curves.equilibria.path import EquilibriumPath
from continuation.curves.faces.problem import Problem
from continuation.curves.points.fold import fold_coefficient
from continuation.curves.points.hopf import lyapunov_coefficient
from continuation.curves.points.invasion import senses
from continuation.curves.points.linearisation import Linearisation
from continuation.numerics.loop.contract import ROUNDING, Stop
from continuation.results.set_apart import ALREADY_UNSTABLE

_SAME_SLOPE = 1e-9  # in weights, between the tangents on the two sides of a corner
_SAME_VALUE = 1e-12  # relative; a special point this near a value that is asked about lies at it


def special_points(findings: Findings) -> list[PathPoint]:
    """In the order of the parameter."""
    problem, found = findings.problem, []
    for branch_point in findings.branch_points.known:  # these come first, since one may uncover a fold
        found.append(
            SpecialPoint("BP", branch_point.point, branch_point.places, _of_branch_point(findings, branch_point))
        )
    for path, events in findings.events.items():
        found += filter(None, (_on_one_path(problem, path, event) for event in events))
    for special in found:
        if _is_idle(problem, special):
            special.details["set_apart"] = ALREADY_UNSTABLE
    return sorted(found, key=lambda one: (one.point[-1], *one.point.tolist()))


def _is_idle(problem: Problem, special: PathPoint) -> bool:
    """Whether it happens to a disease-free state that is unstable on both sides, and nothing real comes of it."""
    path, row = special.places[0]
    if not (path.face.is_disease_free and path.unstable[row]):
        return False
    if "feasible" in special.details:
        return True
    # A cycle of the uninfected may keep the disease out although their equilibrium does not.
    return special.type == "H" and not path.stable_without_infection[max(row - 1, 0) : row + 1].any()


def _on_one_path(problem: Problem, path: EquilibriumPath, event: Event) -> PathPoint | None:
    row, blocks = event.row, path.face.blocks
    if event.kind == "corner":
        return _corner(path, row)
    if event.kind not in ("fold", "hopf"):
        return None
    local = Linearisation(problem, path.face, path.points[row], path.sides[row])
    if event.kind == "fold":
        return SpecialPoint("LP", local.point, [(path, row)], {"coefficient": fold_coefficient(local, blocks[0])})
    frequency = path.frequency(row, event.tests[0])
    l1, criticality = lyapunov_coefficient(local, np.concatenate(blocks) if event.block else blocks[0], frequency)
    details: Details = {"frequency": frequency, "l1": l1, "criticality": criticality}
    if event.block and not problem.signed[blocks[event.block]].all():
        details["feasible"] = False  # the absent states would swing below zero
    return SpecialPoint("H", local.point, [(path, row)], details)


def _corner(path: EquilibriumPath, row: int) -> PathPoint | None:
    """A corner has a row for each side. One at which the rates jump ends its branch, and has just one."""
    track, unstable = path.track, path.unstable
    twins = [r for r in (row - 1, row + 1) if 0 <= r < len(path) and (track.points[r] == track.points[row]).all()]
    if not twins:
        return SpecialPoint("CORNER", path.points[row], [(path, row)], {"jump": True})
    first, second = sorted((row, twins[0]))
    before, after = unstable[max(first - 1, 0)], unstable[min(second + 1, len(path) - 1)]
    bend = np.abs((track.tangents[first] - track.tangents[second]) / track.weights[row]).max()
    if bend < _SAME_SLOPE and before == after:
        return None  # the kink is in a term that is switched off here, or is smooth
    turns = track.tangents[first, -1] * track.tangents[second, -1] < 0
    details = {"turn": bool(turns), "stability_change": bool((before == 0) != (after == 0))}
    return SpecialPoint("CORNER", path.points[row], [(path, first), (path, second)], details)


def _of_branch_point(findings: Findings, branch_point: BranchPoint) -> Details:
    problem, (path, row) = findings.problem, branch_point.places[0]
    if branch_point.on_the_continuum:
        return {"meets": "another disease-free state"}
    feasible = [one for one in branch_point.invasions if senses(problem, one)]
    if not feasible:
        return {} if branch_point.multiplicity else {"feasible": False}
    names = list(problem.setting.system.states)
    invaders = sorted(state for one in feasible for state in one.local.face.blocks[one.block])
    details: Details = {"invaders": ", ".join(names[state] for state in invaders)}
    threshold = threshold_at(problem, path, row, feasible)
    if threshold is None:
        return details
    branch_point.hides_a_fold = not recover_fold(findings, branch_point, threshold)
    coefficients = {"direction": threshold.direction, "a": threshold.a, "b": threshold.b}
    return {key: value for key, value in coefficients.items() if value is not None} | details


def solutions_at(findings: Findings, value: float) -> list[PathPoint]:
    """Every equilibrium at one value of the parameter."""
    problem, found = findings.problem, []
    tolerance = _SAME_VALUE * abs(value) + ROUNDING * (problem.high - problem.low)
    exact = [one for one in findings.special if abs(one.point[-1] - value) <= tolerance]
    for path in findings.paths:
        taken = [row for one in exact for other, row in one.places if other is path]
        found += _crossings(path, value, taken)
    for one in exact:
        stable_corner = one.type == "CORNER" and all(path.stable[row] for path, row in one.places)
        found.append(SpecialPoint("AT", np.append(one.point[:-1], value), one.places[:1], {"stable": stable_corner}))
    return sorted(found, key=lambda one: one.point.tolist())


def _crossings(path: EquilibriumPath, value: float, taken: list[int]) -> list[PathPoint]:
    """Where a branch has a value of the parameter: between its rows, or at any but those that are `taken`."""
    offsets, stable, found = path.points[:, -1] - value, path.stable, []
    offsets[taken] = 0.0
    rows = np.flatnonzero(np.sign(offsets[:-1]) * np.sign(offsets[1:]) < 0)
    for row, point in zip(rows.tolist(), path.at(rows, np.full(len(rows), value)), strict=True):
        found.append(SpecialPoint("AT", point, [(path, row)], {"stable": bool(stable[row : row + 2].any())}))
    level = np.flatnonzero((offsets[:-1] if path.stops[1] is Stop.CLOSED else offsets) == 0)
    if (np.diff(level) > 1).all():  # a vertical stretch has no one solution to give
        for row in level.tolist():
            if row not in taken:
                found.append(SpecialPoint("AT", path.points[row], [(path, row)], {"stable": bool(stable[row])}))
    return found
