"""From the survey of a large model to a diagram."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from continuation.analysis.diagram.assemble import ENDS, labelled
from continuation.analysis.networks.audit import doubts_of
from continuation.analysis.networks.curve import FOLD, GROWTH, IMAGINARY, MARGINS, RATE, REAL, WATCHED
from continuation.analysis.networks.local import SparseLocal, Threshold
from continuation.analysis.networks.network import Network
from continuation.analysis.networks.spectrum import least_damped
from continuation.analysis.networks.survey import Path, Survey
from continuation.analysis.threshold.notes import notes_on_infection
from continuation.analysis.trace_request import TraceRequest
from continuation.common.arrays import Complexes, Floats
from continuation.curves.points.fold import fold_coefficient
from continuation.curves.points.hopf import criticality, lyapunov_of_an_ode
from continuation.numerics.loop.contract import SINGULAR, Stop
from continuation.results.branches import Branch
from continuation.results.diagram import Diagram, Evidence

NOTE = (
    f"This is a large model. Only the {WATCHED} least damped eigenvalues are watched, and only R0 = 1 among the "
    "disease-free state's branch points. A branch that meets no other is found only if a time course leads to it."
)


@dataclass(eq=False)
class _Found:
    type: str
    point: Floats
    eigenvalues: Complexes
    details: dict[str, Any]
    place: tuple[Path, int] | None = None  # its row, if it is one


@np.errstate(all="ignore")
def sweep_sparse(request: TraceRequest) -> Diagram:
    setting, network = request.setting, Network(request.setting)
    survey = Survey(network)
    survey.all_branches()
    found = sorted((one for path in survey.paths for one in _special(path)), key=lambda one: one.point[-1])
    found += sorted((one for path in survey.paths for one in _at(path, request.at)), key=lambda one: one.point[-1])
    facts = [(one.type, one.point, one.eigenvalues, one.details) for one in found]
    points = labelled(setting, facts, _r0(survey, np.array([one.point[-1] for one in found])))
    branches = [_branch(survey, path, found) for path in survey.paths]
    diagram = Diagram(
        model=request.model,
        vary=setting.ranges,
        set=setting.changes,
        branches=branches,
        points=points,
        warnings=[],
        notes=[*setting.system.notes, NOTE, *network.notes, *notes_on_infection(setting.system)],
        finished=True,
        _setting=setting,
        _evidence=Evidence(
            closed=network.closed is not None,
            burns_out=network.burns_out,
            negatives_apart=setting.negatives_apart,
        ),
    )
    return diagram._with_doubts(doubts_of(survey, points, branches))


def _eigenvalues(path: Path) -> Complexes:
    """By decreasing real part. NaN stands for one that was not pinned down."""
    track = path.track
    values = track.records[:, REAL] + 1j * track.records[:, IMAGINARY]
    values[track.noise[:, MARGINS] > 1e-6] = np.nan
    return -np.sort(-np.column_stack([values, track.records[:, RATE]]), axis=1)


def _special(path: Path) -> Iterator[_Found]:
    track, face, eigenvalues = path.track, path.curve.face, _eigenvalues(path)
    for row in np.flatnonzero(track.crossed[:, : MARGINS.stop].any(axis=1)).tolist():
        point, crossed = face.embed(track.points[row]), track.crossed[row]
        critical = crossed[MARGINS] & (np.abs(track.tests[row, MARGINS]) < 1e-6)
        frequency = np.abs(track.records[row, IMAGINARY][critical]).max(initial=0.0)
        details: dict[str, Any] = {}
        if crossed[GROWTH]:
            kind, details = "BP", _of_a_threshold(path.thresholds[row]) if row in path.thresholds else {}
        elif crossed[FOLD] and not crossed[SINGULAR]:
            kind, details = "LP", {"coefficient": fold_coefficient(SparseLocal(face, point), face.free)}
        elif frequency > 1e-7 * np.nanmax(np.abs(eigenvalues[row]), initial=0.0):
            l1, size = lyapunov_of_an_ode(SparseLocal(face, point), face.free, frequency)
            kind, details = "H", {"frequency": float(frequency), "l1": l1, "criticality": criticality(l1, size)}
        elif crossed[SINGULAR] or critical.any():
            kind = "BP"
        else:
            continue  # another eigenvalue has come among those that are watched
        yield _Found(kind, point, eigenvalues[row], details, (path, row))


def _of_a_threshold(threshold: Threshold) -> dict[str, Any]:
    known = {"direction": threshold.direction, "a": threshold.a} if threshold.direction else {}
    return known | {"b": threshold.b}


def _at(path: Path, values: list[float]) -> Iterator[_Found]:
    curve = path.curve
    for _, _, point in path.sections(np.array(values, dtype=float)):
        whole = curve.face.embed(point)
        found: Complexes = np.zeros(0, complex)
        margins: Floats = np.zeros(0)
        if curve.unknowns > 1:
            spectrum = least_damped(curve.face.balanced(point), WATCHED, [])
            found, margins = spectrum.values[spectrum.errors < 1e-6], spectrum.margins
        growth = [curve.invasion.growth(whole)[0]] if curve.invasion else []
        yield _Found(
            "AT", whole, -np.sort(-np.append(found, growth)), {"stable": bool((np.append(margins, growth) < 0).all())}
        )


def _r0(survey: Survey, values: Floats) -> Floats:
    """At the first disease-free state that is stable without infection."""
    numbers = np.full(len(values), np.nan)
    for path in (path for path in survey.paths if path.curve.invasion):
        for which, row, point in path.sections(values):
            if np.isnan(numbers[which]) and (path.track.signs[row : row + 2, MARGINS] < 0).all(axis=1).any():
                assert path.curve.invasion is not None
                numbers[which] = path.curve.invasion.r0(path.curve.face.embed(point))
    return numbers


def _branch(survey: Survey, path: Path, found: list[_Found]) -> Branch:
    track, network, endemic = path.track, survey.network, path.curve.invasion is None
    points, eigenvalues = np.array([path.curve.face.embed(point) for point in track.points]), _eigenvalues(path)
    watched, special = slice(GROWTH, MARGINS.stop), np.full(len(points), -1)
    for k, one in enumerate(found):
        if one.place and one.place[0] is path:
            special[one.place[1]] = k
    unstable = ((track.signs[:, watched] > 0) & ~track.crossed[:, watched]).sum(axis=1)
    columns: list[Any] = [points, eigenvalues, unstable, (unstable == 0) & (special < 0), special]
    for row, threshold in path.thresholds.items() if endemic else ():
        k = next(k for k, one in enumerate(found) if (one.point == threshold.point).all())
        beyond: tuple[Any, ...] = threshold.point, found[k].eigenvalues, 0, False, k
        columns = [
            np.insert(column, len(column) * -row, own, axis=0) for column, own in zip(columns, beyond, strict=True)
        ]
    points, eigenvalues, unstable, stable, special = columns
    names = ENDS | {Stop.EDGE: "end of range", Stop.VANISHING: "branch point", Stop.TERMINAL: "state bound"}
    kind = "equilibrium" if not network.infected.any() else "endemic" if endemic else "disease-free"
    ends, r0 = (names[path.stops[0]], names[path.stops[1]]), _r0(survey, points[:, -1].copy())
    eigenvalues = eigenvalues[:, np.isfinite(eigenvalues).any(axis=0)]
    return Branch(
        kind, ends, points[:, -1:], points[:, :-1], r0, eigenvalues, unstable, stable, special, network.setting
    )
