"""From a survey of the plane to the result types."""

import numpy as np

from continuation.analysis.diagram.assemble import ENDS, cleared, labelled
from continuation.analysis.plane.plane_explorer import PlaneExplorer
from continuation.analysis.plane.r0_surface import Reproduction
from continuation.analysis.plane.regions import Map
from continuation.curves.critical.critical_curve import DEGENERATE, Bifurcation
from continuation.curves.critical.locus import Locus
from continuation.numerics.loop.contract import Stop
from continuation.results.branches import Branch, Region
from continuation.results.point import Point

_ENDS = ENDS | {Stop.TERMINAL: "corner"}


def assemble(survey: PlaneExplorer, reproduction: Reproduction) -> tuple[list[Branch], list[Point]]:
    for node in survey.nodes:
        node.point = cleared(survey.problem, node.point)
    survey.nodes.sort(key=lambda node: tuple(node.point[-2:]))
    facts = [(node.type, node.point, node.eigenvalues, node.details) for node in survey.nodes]
    numbers = reproduction.at(np.reshape([node.point[-2:] for node in survey.nodes], (-1, 2)))
    branches = [_branch(survey, locus, reproduction) for locus in sorted(survey.loci, key=_rank)]
    return branches, labelled(survey.problem.setting, facts, numbers)


def regions(regime_map: Map, reproduction: Reproduction) -> list[Region]:
    found = []
    for name, polygons in regime_map.rings.items():
        with_r0 = [[np.column_stack([ring, reproduction.at(ring)]) for ring in polygon] for polygon in polygons]
        found.append(Region(name, regime_map.areas[name], with_r0))
    return sorted(found, key=lambda region: -region.area)


def _rank(locus: Locus) -> tuple[float, ...]:
    """Thresholds first, then folds, then Hopf curves."""
    return locus.kind is not Bifurcation.INVASION, locus.kind, len(locus.face.active), *locus.points.mean(axis=0)


def _branch(survey: PlaneExplorer, locus: Locus, reproduction: Reproduction) -> Branch:
    problem, track, points = survey.problem, locus.track, survey.coordinates(locus)
    special = np.full(len(locus), -1, dtype=np.int64)
    for k, node in enumerate(survey.nodes):
        special[[row for other, row in node.places if other is locus]] = k
    r0, crossed = reproduction.at(points[:, -2:]), track.crossed[:, locus.others]
    unstable = ((track.signs[:, locus.others] > 0) & ~crossed).sum(axis=1).astype(np.int64)
    infection = locus.face.is_disease_free and not problem.uninfected[locus.face.blocks[locus.curve.block]].any()
    kinds = {
        Bifurcation.FOLD: "fold",
        Bifurcation.HOPF: "Hopf",
        Bifurcation.INVASION: "threshold" if infection and (np.abs(r0 - 1) < 1e-6).any() else "invasion",
    }
    coefficient = np.where(track.crossed[:, DEGENERATE], 0.0, track.records[:, -1])
    details = {
        Bifurcation.FOLD: {},
        Bifurcation.HOPF: {"frequency": locus.frequencies, "l1": coefficient},
        Bifurcation.INVASION: {} if locus in survey.branchless else {"a": coefficient},
    }

    def end(stop: Stop, row: int) -> str:
        if stop in _ENDS or special[row] >= 0:
            return _ENDS.get(stop) or survey.nodes[special[row]].type
        return "end of range" if survey.on_the_edge(points[row]) else "state bound"

    return Branch(
        kind=kinds[locus.kind],
        ends=(end(locus.stops[0], 0), end(locus.stops[1], -1)),
        parameters=points[:, -2:],
        states=points[:, :-2] + 0.0,
        R0=r0,
        eigenvalues=locus.eigenvalues,
        unstable=unstable,
        stable=(unstable == 0) & ~crossed.any(axis=1),
        special=special,
        _setting=problem.setting,
        details=details[locus.kind],
    )
