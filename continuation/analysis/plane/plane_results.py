"""From the curves of a plane to its branches, points and regions."""

import numpy as np

from continuation.analysis.assembly import (
    END_NAMES,
    Details,
    SpecialPoint,
    clear_rounding,
    is_on_the_edge,
    known_columns,
    labelled,
    special_rows,
)
from continuation.analysis.plane.plane_events import closing_on_zero, line_crossings
from continuation.analysis.plane.plane_explorer import PlaneExplorer, invaders_of
from continuation.analysis.plane.r0_surface import R0OfPlane, R0Surface
from continuation.analysis.plane.regions import RegimeMap
from continuation.common.arrays import Complexes, Floats
from continuation.curves.critical.critical_curve import DEGENERATE, Bifurcation
from continuation.curves.critical.locus import Locus
from continuation.curves.faces.problem import Problem
from continuation.numerics.loop.contract import Stop, trusted
from continuation.results.branches import Branch, Region
from continuation.results.point import Point

_END_NAMES = END_NAMES | {Stop.TERMINAL: "corner"}
_POINT_TYPES = {Bifurcation.FOLD: "LP", Bifurcation.INVASION: "BP", Bifurcation.HOPF: "H"}
_AT_ONE = 1e-6  # an R0 this near one is one


def curves_and_points(explorer: PlaneExplorer, surface: R0Surface) -> tuple[list[Branch], list[Point]]:
    """Thresholds come first, then folds, then Hopf curves; and the points of codimension two before the AT points."""
    problem, special = explorer.problem, explorer.special
    chosen = [one for locus in explorer.curves for one in _on_lines(explorer, locus, surface)]
    clear_rounding(problem, special + chosen)
    for group in (special, chosen):
        group.sort(key=lambda one: one.point[-2:].tolist())
    everything = special + chosen
    spectra = {locus: locus.eigenvalues() for locus in explorer.curves}
    eigenvalues = [spectra[locus][row] for locus, row in (one.places[0] for one in everything)]
    r0 = surface.at(np.reshape([one.point[-2:] for one in everything], (-1, 2)))

    def rank(locus: Locus) -> tuple[float, ...]:
        return locus.kind is not Bifurcation.INVASION, locus.kind, len(locus.face.active), *locus.points.mean(axis=0)

    branches = [_branch(explorer, locus, surface, spectra[locus]) for locus in sorted(explorer.curves, key=rank)]
    return branches, labelled(problem.setting, everything, eigenvalues, r0)


def regions_of(regime_map: RegimeMap, surface: R0OfPlane, examples: dict[str, Floats] | None = None) -> list[Region]:
    """The largest first. `examples` has a place in some of them."""
    found = []
    for name, polygons in regime_map.rings.items():
        with_r0 = [[np.column_stack([ring, surface.at(ring)]) for ring in polygon] for polygon in polygons]
        example = tuple(examples[name].tolist()) if examples and name in examples else None
        found.append(Region(name, regime_map.areas[name], with_r0, example))
    return sorted(found, key=lambda region: -region.area)


def _columns(explorer: PlaneExplorer, locus: Locus) -> dict[str, Floats]:
    """The details along a curve."""
    track = locus.track
    # Where the coefficient is rounding error from end to end, as under competitive exclusion, it has no sign.
    is_noise = (np.abs(track.tests[:, DEGENERATE]) <= track.noise[:, DEGENERATE]).all()
    is_zero = track.crossed[:, DEGENERATE] | (is_noise & np.isfinite(track.records[:, -1]))
    coefficient = np.where(is_zero, 0.0, track.records[:, -1])
    coefficient[closing_on_zero(explorer.problem, locus).any(axis=1)] = np.nan
    if locus.kind is Bifurcation.HOPF:
        return {"frequency": locus.frequencies, "l1": coefficient}
    return {} if locus.kind is Bifurcation.FOLD or locus in explorer.branchless else {"a": coefficient}


def _is_threshold(problem: Problem, locus: Locus, r0: Floats) -> bool:
    """Whether it is an invasion of the disease-free state, with R0 = 1 at some of these values."""
    if locus.kind is not Bifurcation.INVASION or not locus.face.is_disease_free:
        return False
    by_infection = not problem.uninfected[locus.face.blocks[locus.curve.block]].any()
    return by_infection and bool((np.abs(r0 - 1) < _AT_ONE).any())


def _on_lines(explorer: PlaneExplorer, locus: Locus, surface: R0Surface) -> list[SpecialPoint[Locus]]:
    """The AT points of a curve."""
    if not explorer.lines:
        return []
    problem, columns, found = explorer.problem, _columns(explorer, locus), []
    for line, row in line_crossings(problem, locus, explorer.lines):
        point = locus.points[row].copy()
        point[problem.size + line.axis] = line.value
        details: Details = {"curve": _POINT_TYPES[locus.kind], "stable": bool(locus.stable[row])}
        along = {key: column.item(row) for key, column in columns.items()}
        coefficient = along.get("l1", along.get("a", np.nan))
        has_sign = trusted(locus.track, row, DEGENERATE) and abs(coefficient) > 0
        if locus.kind is Bifurcation.HOPF:
            criticality = "subcritical" if along["l1"] > 0 else "supercritical"
            details |= along | {"criticality": criticality if has_sign else "degenerate"}
        elif locus.kind is Bifurcation.INVASION:
            if has_sign and _is_threshold(problem, locus, surface.at(point[None, -2:])):
                details |= along | {"direction": "backward" if along["a"] > 0 else "forward"}
            details |= invaders_of(problem, locus)
        found.append(SpecialPoint("AT", point, [(locus, row)], details))
    return found


def _branch(explorer: PlaneExplorer, locus: Locus, surface: R0Surface, eigenvalues: Complexes) -> Branch:
    problem = explorer.problem
    points, special = special_rows(locus, explorer.special)
    unstable, stable = locus.stability()
    r0 = surface.at(points[:, -2:])
    kinds = {Bifurcation.FOLD: "fold", Bifurcation.HOPF: "Hopf", Bifurcation.INVASION: "invasion"}

    def end_name(stop: Stop, row: int) -> str:
        if stop in _END_NAMES:
            return _END_NAMES[stop]
        if special[row] >= 0:
            return explorer.special[special[row]].type
        if is_on_the_edge(problem, points[row]):
            return "end of range"
        if (locus, row) in explorer.on_thresholds:
            return "branch point"
        return "stalled" if row in locus.rough_ends else "state bound"

    first, last = (end_name(stop, row) for stop, row in locus.ends)
    return Branch(
        kind="threshold" if _is_threshold(problem, locus, r0) else kinds[locus.kind],
        ends=(first, last),
        parameters=points[:, -2:],
        states=points[:, :-2] + 0.0,
        R0=r0,
        eigenvalues=known_columns(locus, eigenvalues),
        unstable=unstable,
        stable=stable,
        special=special,
        _setting=problem.setting,
        details=_columns(explorer, locus),
    )
