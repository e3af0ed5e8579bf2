"""The special points of an exploration, with what each type carries."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from continuation.analysis.diagram.explorer import BranchExplorer
from continuation.analysis.diagram.hidden_fold import recover_fold
from continuation.analysis.diagram.junctions import Junction, Place
from continuation.analysis.threshold.direction import threshold_at
from continuation.analysis.threshold.disease_free import restful_arcs
from continuation.common.arrays import Floats
from continuation.curves.equilibria.events import Event
from continuation.curves.equilibria.path import EquilibriumPath
from continuation.curves.points.fold import fold_coefficient
from continuation.curves.points.hopf import lyapunov_coefficient
from continuation.curves.points.invasion import senses
from continuation.curves.points.local import Linearisation
from continuation.numerics.loop.contract import Stop
from continuation.results.set_apart import ALREADY_UNSTABLE

Details = dict[str, Any]


@dataclass(eq=False)
class SpecialPoint:
    """A special point before it has its label and its R0."""

    type: str
    point: Floats  # all states, then the parameter
    places: list[Place]  # the rows that stand for it; for an AT point, the row before it
    details: Details = field(default_factory=dict)


def special_points(explorer: BranchExplorer) -> list[SpecialPoint]:
    found = [SpecialPoint("BP", j.point, j.places, _branch_point(explorer, j)) for j in explorer.junctions.known]
    for path, events in explorer.events.items():
        found += filter(None, (_on_one_path(explorer, path, event) for event in events))
    return sorted(_marked(explorer, found), key=lambda one: (one.point[-1], *one.point))


def _marked(explorer: BranchExplorer, points: list[SpecialPoint]) -> list[SpecialPoint]:
    """Set apart what happens to a disease-free state that is unstable on both sides, if nothing real comes of it."""
    problem = explorer.problem
    for found in points:
        path, row = found.places[0]
        if not (path.face.is_disease_free and path.unstable[row]):
            continue
        is_idle = False
        if found.type == "H":
            # A cycle of the uninfected may keep the disease out although their equilibrium does not.
            is_idle = not restful_arcs(problem, path)[max(row - 1, 0) : row + 1].any()
        if is_idle or "feasible" in found.details:
            found.details["set_apart"] = ALREADY_UNSTABLE
    return points


def _on_one_path(explorer: BranchExplorer, path: EquilibriumPath, event: Event) -> SpecialPoint | None:
    problem, row = explorer.problem, event.row
    if event.kind == "fold":
        coefficient = fold_coefficient(
            Linearisation(problem, path.face, path.points[row], path.sides[row]), path.face.blocks[0]
        )
        return SpecialPoint("LP", path.points[row], [(path, row)], {"coefficient": coefficient})
    if event.kind == "hopf":
        states = np.concatenate(path.face.blocks) if event.block else path.face.blocks[0]
        frequency = float(path.track.records[row, event.tests[0] - path.spectrum.start])
        local = Linearisation(problem, path.face, path.points[row], path.sides[row])
        l1, criticality = lyapunov_coefficient(local, states, frequency)
        details: Details = {"frequency": frequency, "l1": l1, "criticality": criticality}
        if not problem.signed[path.face.blocks[event.block]].all() and event.block:
            details["feasible"] = False  # the absent states would swing below zero
        return SpecialPoint("H", path.points[row], [(path, row)], details)
    return _corner(path, row) if event.kind == "corner" else None


def _corner(path: EquilibriumPath, row: int) -> SpecialPoint | None:
    """A corner has a row for each side. One at which the rates jump ends its branch, and has just one."""
    track = path.track
    twins = [r for r in (row - 1, row + 1) if 0 <= r < len(path) and (track.points[r] == track.points[row]).all()]
    if not twins:
        return SpecialPoint("CORNER", path.points[row], [(path, row)], {"jump": True})
    first, second = sorted((row, twins[0]))
    turn = track.tangents[first, -1] * track.tangents[second, -1] < 0
    before, after = (path.unstable[r] for r in (max(first - 1, 0), min(second + 1, len(path) - 1)))
    same_slope = np.abs((track.tangents[first] - track.tangents[second]) / track.weights[row]).max() < 1e-9
    if same_slope and before == after:
        return None  # the kink is in a term that is switched off here, or is smooth
    details = {"turn": bool(turn), "stability_change": bool((before == 0) != (after == 0))}
    return SpecialPoint("CORNER", path.points[row], [(path, first), (path, second)], details)


def _branch_point(explorer: BranchExplorer, junction: Junction) -> Details:
    problem, (path, row) = explorer.problem, junction.places[0]
    names = list(problem.setting.system.states)
    if junction.on_the_continuum:
        return {"meets": "another disease-free state"}
    feasible = [one for one in junction.invasions if senses(problem, one)]
    if not feasible:
        return {} if junction.multiplicity else {"feasible": False}
    invaders = sorted(state for one in feasible for state in one.local.face.blocks[one.block])
    details: Details = {"invaders": ", ".join(names[state] for state in invaders)}
    if (found := threshold_at(problem, path, row, feasible)) is None:
        return details
    junction.hides_a_fold = not recover_fold(explorer, junction, found)
    known = {"direction": found.direction, "a": found.a, "b": found.b}
    return {key: value for key, value in known.items() if value is not None} | details


def solutions_at(explorer: BranchExplorer, special: list[SpecialPoint], value: float) -> list[SpecialPoint]:
    """Every equilibrium at one value of the parameter."""
    found = []
    tolerance = 1e-12 * abs(value) + 1e-15 * (explorer.problem.high - explorer.problem.low)
    exact = [one for one in special if abs(one.point[-1] - value) <= tolerance]
    taken = {place for one in exact for place in one.places}
    for path in explorer.paths:
        offsets = path.points[:, -1] - value
        offsets[[row for other, row in taken if other is path]] = 0.0
        stable, rows = path.stable, np.flatnonzero(np.sign(offsets[:-1]) * np.sign(offsets[1:]) < 0)
        for row, point in zip(rows.tolist(), path.at(rows, np.full(len(rows), value)), strict=True):
            found.append(SpecialPoint("AT", point, [(path, row)], {"stable": bool(stable[row : row + 2].any())}))
        level = np.flatnonzero(offsets[: len(path) - (path.stops[1] is Stop.CLOSED)] == 0)
        if len(level) and (np.diff(level) > 1).all():  # a vertical stretch has no one solution to give
            for row in (row for row in level.tolist() if (path, row) not in taken):
                found.append(SpecialPoint("AT", path.points[row], [(path, row)], {"stable": bool(stable[row])}))
    for one in exact:
        stable_corner = one.type == "CORNER" and all(path.stable[row] for path, row in one.places)
        found.append(SpecialPoint("AT", np.append(one.point[:-1], value), one.places[:1], {"stable": stable_corner}))
    return sorted(found, key=lambda one: tuple(one.point))
