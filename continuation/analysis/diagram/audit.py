"""Checks on a finished exploration. Each doubt becomes a warning with a place and advice."""

from collections.abc import Iterator

import numpy as np

from continuation.analysis.diagram.explorer import BranchExplorer
from continuation.analysis.diagram.points import SpecialPoint
from continuation.analysis.threshold.assumptions import (
    drained_while_empty,
    imported_infection,
    jump_at_zero,
    reversed_flow,
)
from continuation.analysis.threshold.disease_free import own_r0
from continuation.common.arrays import Floats
from continuation.common.errors import listing
from continuation.curves.equilibria.path import EquilibriumPath
from continuation.curves.faces.candidates import MAX_FACES, lasting_faces
from continuation.curves.faces.problem import Problem
from continuation.model.population.proportions import growing_apart, why_not_in_proportions
from continuation.model.setting import Setting
from continuation.numerics.loop.contract import Stop, rounding_error
from continuation.results.branches import Branch
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt, Stretch
from continuation.results.set_apart import is_negative

ACCURACY = 1e-9  # relative, in the parameter: a point that may be further off gets a warning
NEUTRAL_SHARE = 0.02  # of the range: an eigenvalue that is lost in rounding for longer is not just crossing
CLEAR_HEADING = 0.1  # the parameter's share of a tangent, from which a branch is taken to go on that way

AT_AN_END = {
    Stop.STALLED: kinds.STALLED,
    Stop.UNDEFINED: kinds.RATES_UNDEFINED,
    Stop.FULL: kinds.TOO_MANY_STEPS,
    Stop.TERMINAL: kinds.JUMP,
}


def audit(explorer: BranchExplorer, special: list[SpecialPoint]) -> list[Doubt]:
    setting = explorer.problem.setting
    doubts = [doubt for path in explorer.paths for doubt in _of_path(explorer, path)]
    doubts += _of_junctions(explorer)
    doubts += (doubt for found in special for doubt in _of_point(explorer, found))
    singular = [point for point in explorer.singular if not explorer.junctions.holds(point)]
    if singular := [point for point in singular if not is_negative(setting, point)]:
        doubts.append(kinds.CONTINUUM.at(setting, singular[0]))
    for path in explorer.noisy:
        if not is_negative(setting, path.points).all():
            doubts.append(kinds.NOISY.at(setting, path.points[len(path) // 2], _spanned(setting, path.points)))
    if explorer.overflowed:
        doubts.append(kinds.TOO_MANY.over(setting.ranges, count=len(explorer.paths)))
    elif not explorer.paths:
        doubts.append(kinds.NOTHING.over(setting.ranges))
    return doubts


def of_the_model(problem: Problem, all_faces: bool, branches: list[Branch]) -> Iterator[Doubt]:
    setting, whole = problem.setting, problem.setting.ranges
    if not all_faces:
        yield kinds.UNSEARCHED.over(whole, count=MAX_FACES)
    if problem.memory and problem.memory.unconverged:
        places = np.array(problem.memory.unconverged)
        yield kinds.UNRESOLVED.at(setting, places[0], _spanned(setting, places))
    if cause := why_not_in_proportions(setting):
        yield kinds.NOT_IN_PROPORTIONS.over(whole, cause=cause)
    if names := growing_apart(setting):
        yield kinds.GROW_APART.over(whole, names=listing(names))
    if not all(face.defined for face in lasting_faces(problem)):
        yield kinds.GROUP_DIES_OUT.over(whole)
    if not branches:
        if setting.system.flows and (cause := drained_while_empty(setting, problem.sizes)):
            yield kinds.PER_HEAD.over(whole, cause=cause)
        return
    if setting.system.infected and all(np.isnan(branch.R0).all() for branch in branches):
        cause = imported_infection(setting, problem.sizes) or "`continuation r0` gives the reason"
        if {branch.kind for branch in branches} == {"extinct"}:
            cause = "the population dies out even without infection"
        yield kinds.NO_R0.over(whole, cause=cause)
    if (
        problem.disease_free is not None
        and len(problem.field.kinks)
        and (cause := jump_at_zero(setting, problem.sizes))
    ):
        yield kinds.JUMP_AT_ZERO.over(whole, cause=cause)
    points = np.concatenate([np.concatenate([branch.states, branch.parameters], axis=1) for branch in branches])
    if cause := reversed_flow(setting, points):
        yield kinds.REVERSED.over(whole, cause=cause)


def _spanned(setting: Setting, points: Floats) -> Stretch:
    return dict.fromkeys(setting.ranges, (points[:, -1].min(), points[:, -1].max()))


def _beyond(setting: Setting, path: EquilibriumPath, end: int) -> Stretch:
    """Where the rest of a branch would lie, past its first (0) or its last (-1) row."""
    ((name, (low, high)),) = setting.ranges.items()
    heading = path.track.tangents[end, -1] / path.track.weights[end, -1] * (1 if end else -1)
    value = path.points[end, -1]
    return {name: (value if heading > CLEAR_HEADING else low, value if heading < -CLEAR_HEADING else high)}


def _of_path(explorer: BranchExplorer, path: EquilibriumPath) -> Iterator[Doubt]:
    problem, setting, points = explorer.problem, explorer.problem.setting, path.points
    for stop, row in zip(path.stops, (0, -1), strict=True):
        if stop in AT_AN_END and not is_negative(setting, points[row]):
            kind = AT_AN_END[stop]
            yield kind.at(setting, points[row], None if kind.is_local else _beyond(setting, path, row))
    for row in (event.row for event in explorer.events[path] if event.kind == "unexplained"):
        if not is_negative(setting, points[row]):
            yield kinds.UNEXPLAINED.at(setting, points[row], _spanned(setting, points[max(row - 1, 0) : row + 2]))
    if not path.joined_cleanly:
        yield kinds.UNEXPLAINED.at(setting, points[len(path) // 2], _spanned(setting, points))
    if path.face.totals.extra and setting.system.infected and not path.face.is_disease_free:
        yield kinds.CONTINUUM.at(setting, points[len(path) // 2])  # the outbreak decides which one is reached
    # A closed epidemic's disease-free states are known to form a continuum, and a note says which one is used.
    closed = path.face.is_disease_free and problem.closed is not None
    lost = np.abs(path.track.tests[:, path.spectrum]) <= path.track.noise[:, path.spectrum]
    spans = np.abs(points[1:, -1] - points[:-1, -1]) @ (lost[1:] & lost[:-1])
    undecided = path.neutral | (spans > NEUTRAL_SHARE * (problem.high - problem.low))
    # A total that is held at zero, as the dead are where nobody dies, has a zero eigenvalue among the absent states.
    empty_totals = len(problem.whole.totals.held) + path.face.totals.extra - len(path.face.totals.held)
    if np.count_nonzero(undecided) > max(empty_totals, 0) and not closed:
        rows = np.flatnonzero(lost[:, undecided.argmax()])
        if not is_negative(setting, points[rows]).all():
            yield kinds.NEUTRAL.at(setting, points[rows[len(rows) // 2]], _spanned(setting, points[lost @ undecided]))


def _of_junctions(explorer: BranchExplorer) -> Iterator[Doubt]:
    problem = explorer.problem
    for junction in explorer.junctions.known:
        if is_negative(problem.setting, junction.point):
            continue
        if junction.unreached:
            yield kinds.UNREACHED.at(problem.setting, junction.point)
        if junction.multiplicity > 1:
            yield kinds.MULTIPLE.at(problem.setting, junction.point)
    for path, row in explorer.junctions.loose_ends:
        point = path.points[row]
        face = explorer.face_of(point)
        if is_negative(problem.setting, point):
            continue
        if face is not path.face and problem.filling.is_defined(point) and problem.low < point[-1] < problem.high:
            yield kinds.LOOSE_END.at(problem.setting, point)


def _of_point(explorer: BranchExplorer, found: SpecialPoint) -> Iterator[Doubt]:
    problem, (path, row) = explorer.problem, found.places[0]
    if is_negative(problem.setting, found.point):
        return
    error = explorer.errors.get((path, row), 0.0)
    if found.type in ("LP", "H"):
        weight = path.track.weights[row, -1]
        error += 0.1 * rounding_error(path.track, row) * weight / (abs(found.point[-1]) + weight)
    if error > ACCURACY:
        yield kinds.ILL_CONDITIONED.at(
            problem.setting, found.point, type=found.type, digits=max(0, int(-np.log10(error)))
        )
    if found.type != "BP":
        return
    (junction,) = (junction for junction in explorer.junctions.known if junction.places is found.places)
    by_infection = any(not problem.uninfected[one.leader] for one in junction.invasions)
    around = slice(max(row - 1, 0), row + 2)
    if "b" not in found.details and by_infection and path.stable[around].any() and own_r0(problem, path)[row]:
        yield kinds.NO_THRESHOLD.at(problem.setting, found.point)
    if junction.hides_a_fold:
        yield kinds.HIDDEN_FOLD.at(problem.setting, found.point, direction=found.details["direction"])
