"""Checks on a finished exploration in one parameter. Each doubt becomes a warning with a place and advice."""

from collections.abc import Iterator

import numpy as np

from continuation.analysis.audit import audit_convergence, audit_crowding, spanned
from continuation.analysis.diagram.findings import Findings, PathPoint
from continuation.analysis.threshold.disease_free import has_own_r0
from continuation.curves.equilibria.path import EquilibriumPath
from continuation.curves.equilibria.starts import spread
from continuation.curves.faces.problem import Problem
from continuation.model.setting import Setting
from continuation.numerics.loop.contract import Stop, rounding_error
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt, Stretch
from continuation.results.set_apart import is_negative

ACCURACY = 1e-9  # relative, in the parameter: a point that may be further off gets a warning
USUAL_ROUNDING = 0.1  # of the bound that `rounding_error` gives
NEUTRAL_SHARE = 0.02  # of the range: an eigenvalue that is lost in rounding for longer is not just crossing
CLEAR_HEADING = 0.1  # the parameter's share of a tangent, from which a branch is taken to go on that way

_AT_AN_END = {
    Stop.STALLED: kinds.STALLED,
    Stop.UNDEFINED: kinds.RATES_UNDEFINED,
    Stop.FULL: kinds.TOO_MANY_STEPS,
    Stop.TERMINAL: kinds.JUMP,
}


def audit_path(findings: Findings, path: EquilibriumPath) -> Iterator[Doubt]:
    """How a branch ends, and whether its points explain every change in its stability."""
    problem, setting, points = findings.problem, findings.problem.setting, path.points
    for stop, row in path.ends:
        if stop in _AT_AN_END and not is_negative(setting, points[row]):
            kind = _AT_AN_END[stop]
            yield kind.at(setting, points[row], None if kind.is_local else _beyond(setting, path, row))
    for event in findings.events[path]:
        if event.kind == "unexplained" and not is_negative(setting, points[event.row]):
            around = points[max(event.row - 1, 0) : event.row + 2]
            yield kinds.UNEXPLAINED.at(setting, points[event.row], spanned(setting, around))
    if not path.joined_cleanly:
        yield kinds.UNEXPLAINED.at(setting, points[len(path) // 2], spanned(setting, points))
    if path.face.totals.extra and setting.system.infected and not path.face.is_disease_free:
        yield kinds.CONTINUUM.at(setting, points[len(path) // 2])  # the outbreak decides which one is reached
    yield from _neutral_eigenvalues(problem, path)
    yield from audit_crowding(problem, path)


def _beyond(setting: Setting, path: EquilibriumPath, end: int) -> Stretch:
    """Where the rest of a branch would lie, past its first or its last row."""
    ((name, (low, high)),) = setting.ranges.items()
    outwards = 1 if end else -1
    heading, value = outwards * path.track.tangents[end, -1] / path.track.weights[end, -1], path.points[end, -1]
    return {name: (value if heading > CLEAR_HEADING else low, value if heading < -CLEAR_HEADING else high)}


def _neutral_eigenvalues(problem: Problem, path: EquilibriumPath) -> Iterator[Doubt]:
    if path.face.is_disease_free and problem.closed is not None:
        return  # these states are known to form a continuum, and a note says which one is used
    setting, points, spans = problem.setting, path.points, path.spans_lost_in_rounding().tolist()
    longest = NEUTRAL_SHARE * (problem.high - problem.low)
    undecided = [is_neutral or span > longest for is_neutral, span in zip(path.neutral, spans, strict=True)]
    # A total that is held at zero, as the dead are where nobody dies, has a zero eigenvalue among the absent states.
    empty_totals = len(problem.whole.totals.held) + path.face.totals.extra - len(path.face.totals.held)
    if sum(undecided) > max(empty_totals, 0):
        lost = path.lost_in_rounding
        rows = np.flatnonzero(lost[:, undecided.index(True)])
        if not is_negative(setting, points[rows]).all():
            yield kinds.NEUTRAL.at(setting, points[rows[len(rows) // 2]], spanned(setting, points[lost @ undecided]))


def audit_findings(findings: Findings, is_complete: bool) -> Iterator[Doubt]:
    """Whether the branches fit together. It is not `is_complete` if some were left out for their number."""
    problem, setting = findings.problem, findings.problem.setting
    yield from _of_branch_points(findings)
    for special in findings.special:
        if not is_negative(setting, special.point):
            yield from _of_point(findings, special)
    for point in findings.singular:
        if not findings.branch_points.contains(point) and not is_negative(setting, point):
            yield kinds.CONTINUUM.at(setting, point)
            break
    for path in findings.noisy:
        if not is_negative(setting, path.points).all():
            yield kinds.NOISY.at(setting, path.points[len(path) // 2], spanned(setting, path.points))
    if is_complete and not findings.paths:
        yield kinds.NOTHING.over(setting.ranges)
    if is_complete and problem.is_large:
        yield from _of_the_count(findings)
    yield from audit_convergence(problem)


def _of_branch_points(findings: Findings) -> Iterator[Doubt]:
    problem, setting = findings.problem, findings.problem.setting
    for branch_point in findings.branch_points.known:
        if not is_negative(setting, branch_point.point):
            if branch_point.unreached:
                yield kinds.UNREACHED.at(setting, branch_point.point)
            if branch_point.multiplicity > 1:
                yield kinds.MULTIPLE.at(setting, branch_point.point)
    for path, row in findings.branch_points.loose_ends:
        point = path.points[row]
        if is_negative(setting, point) or not problem.low < point[-1] < problem.high:
            continue
        if problem.face_of(point) is not path.face and problem.filling.is_defined(point):
            yield kinds.LOOSE_END.at(setting, point)


def _of_point(findings: Findings, special: PathPoint) -> Iterator[Doubt]:
    problem, setting, (path, row) = findings.problem, findings.problem.setting, special.places[0]
    error = findings.errors.get((path, row), 0.0)
    if special.type in ("LP", "H"):
        weight = path.track.weights[row, -1]
        error += USUAL_ROUNDING * rounding_error(path.track, row) * weight / (abs(special.point[-1]) + weight)
    if error > ACCURACY:
        yield kinds.ILL_CONDITIONED.at(setting, special.point, type=special.type, digits=max(0, int(-np.log10(error))))
    if special.type != "BP":
        return
    (branch_point,) = (one for one in findings.branch_points.known if one.places is special.places)
    by_infection = any(not problem.uninfected[one.leader] for one in branch_point.invasions)
    if by_infection and "b" not in special.details:
        loses_stability = path.stable[max(row - 1, 0) : row + 2].any()
        if loses_stability and has_own_r0(problem, path)[row]:
            yield kinds.NO_THRESHOLD.at(setting, special.point)
    if branch_point.hides_a_fold:
        yield kinds.HIDDEN_FOLD.at(setting, special.point, direction=special.details["direction"])


def _of_the_count(findings: Findings) -> Iterator[Doubt]:
    """A check on a search from few starts, where there is one infection and one disease-free state.

    By the theory of degree, the number of endemic states is odd where infection invades, and even where it does not.
    A whole branch keeps to that all along, so one value of the parameter will do.
    """
    problem = findings.problem
    if problem.disease_free is None or problem.closed is not None or len(problem.disease_free.blocks) != 2:
        return
    if any(stop not in (Stop.EDGE, Stop.VANISHING, Stop.CLOSED) for path in findings.paths for stop in path.stops):
        return
    (name,), (value,) = problem.setting.ranges, spread(problem.low, problem.high, 1)
    endemic, invaded = 0, []
    for path in findings.paths:
        rows = np.flatnonzero(np.diff(path.points[:, -1] > value))
        if path.face.is_disease_free:
            growth = path.track.signs[:, path.spectrum][:, ~path.face.without_infection]
            invaded += [bool((growth[row : row + 2] > 0).any()) for row in rows]
        else:
            endemic += len(rows)
    if len(invaded) == 1 and endemic % 2 != invaded[0]:
        yield kinds.UNPAIRED.over(problem.setting.ranges, place=f"{name} = {value:.6g}")
