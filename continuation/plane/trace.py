"""A whole diagram in two parameters."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from continuation.arrays import Floats
from continuation.core.curve import Stop
from continuation.curves.critical import DEGENERATE, Kind
from continuation.curves.faces import Atlas
from continuation.curves.locus import Locus, Seed
from continuation.curves.search import slices as levels
from continuation.diagram import audit
from continuation.diagram.assemble import labelled
from continuation.diagram.audit import Doubt
from continuation.diagram.request import Request
from continuation.diagram.results import Branch, Diagram, Point, Region
from continuation.diagram.smoothing import refined
from continuation.epidemic.disease_free import make_atlas
from continuation.epidemic.notes import notes_on_infection, notes_on_totals, refuse_empty_population
from continuation.plane.regions import STRIPS, Map, draw_map
from continuation.plane.reproduction import Reproduction
from continuation.plane.slices import ACROSS, Slice, cut
from continuation.plane.survey import MAX_CURVES, Survey

_ENDS = {
    Stop.CLOSED: "closed loop",
    Stop.TERMINAL: "corner",
    Stop.STALLED: "stalled",
    Stop.FULL: "too many steps",
    Stop.DIVERGING: "infinity",
}


@np.errstate(all="ignore")
def chart(request: Request, starts: Sequence[Seed] = ()) -> Diagram:
    setting = request.setting
    atlas = make_atlas(setting)
    refuse_empty_population(atlas)
    across = [levels(low, high, ACROSS).tolist() for low, high in atlas.box[::-1]]
    slices = [cut(request, axis, level) for axis in (0, 1) for level in across[axis]]
    _learn_sizes(atlas, slices)
    survey = Survey(atlas)
    survey.explore([*(seed for one in slices for seed in one.seeds), *starts])

    @cache
    def further(level: float) -> Slice:
        slices.append(cut(request, 0, level))
        return slices[-1]

    while True:  # a slice made for the map may come upon a new curve; their number is limited
        known = len(slices)
        regime_map = draw_map(
            atlas.box, [refined(_coordinates(survey, locus))[:, -2:] for locus in survey.loci], slices, further
        )
        if not survey.explore(seed for one in slices[known:] for seed in one.seeds):
            break

    reproduction = Reproduction(atlas, slices)
    survey.nodes.sort(key=lambda node: tuple(node.point[-2:]))
    loci = sorted(
        survey.loci,
        key=lambda locus: (
            locus.kind is not Kind.INVASION,
            locus.kind,
            len(locus.face.active),
            *locus.points.mean(axis=0),
        ),
    )
    doubts = audit.condensed(list(_doubts(survey, slices, regime_map)))
    return Diagram(
        model=request.model,
        vary=setting.ranges,
        set=setting.changes,
        branches=[_branch(survey, locus, reproduction) for locus in loci],
        points=_points(survey, reproduction),
        warnings=[doubt.text for doubt in doubts],
        notes=notes_on_totals(atlas) + notes_on_infection(setting.system),
        finished=not any(doubt.fatal for doubt in doubts),
        _setting=setting,
        regions=[
            Region(
                name,
                regime_map.areas[name],
                [[np.column_stack([ring, reproduction.at(ring)]) for ring in polygon] for polygon in polygons],
            )
            for name, polygons in sorted(regime_map.rings.items(), key=lambda item: -regime_map.areas[item[0]])
        ],
        R0_stands_for=reproduction.one_to_one,
    )


def _learn_sizes(atlas: Atlas, slices: list[Slice]) -> None:
    states = np.abs(np.vstack([atlas.sizes * 0, *(branch.states for one in slices for branch in one.diagram.branches)]))
    states[~atlas.keeps_sign & (states < 1e-12 * atlas.sizes)] = 0.0  # rounding error
    pairs = zip(states.T, atlas.sizes, strict=True)
    atlas.sizes = np.array(
        [np.quantile(column[column > 0], 0.85) if column.any() else guess for column, guess in pairs]
    )


def _coordinates(survey: Survey, locus: Locus) -> Floats:
    """A curve's points, with each that it shares made the very same."""
    points = locus.points.copy()
    for node in survey.nodes:
        points[[row for other, row in node.places if other is locus]] = node.point
    return points


def _points(survey: Survey, reproduction: Reproduction) -> list[Point]:
    facts = [
        (node.type, node.point, node.places[0][0].eigenvalues[node.places[0][1]], node.details) for node in survey.nodes
    ]
    return labelled(
        survey.atlas.setting, facts, reproduction.at(np.reshape([node.point[-2:] for node in survey.nodes], (-1, 2)))
    )


def _on_the_edge(atlas: Atlas, point: Floats) -> bool:
    return bool((np.abs(point[-2:, None] - atlas.box).min(axis=1) < 1e-7 * np.ptp(atlas.box, axis=1)).any())


def _branch(survey: Survey, locus: Locus, reproduction: Reproduction) -> Branch:
    atlas, track, points = survey.atlas, locus.track, _coordinates(survey, locus)
    special = np.full(len(locus), -1, dtype=np.int64)
    for k, node in enumerate(survey.nodes):
        special[[row for other, row in node.places if other is locus]] = k
    r0, crossed = reproduction.at(points[:, -2:]), track.crossed[:, locus.others]
    unstable = ((track.signs[:, locus.others] > 0) & ~crossed).sum(axis=1).astype(np.int64)
    infection = atlas.is_disease_free(locus.face) and not atlas.uninfected[locus.face.blocks[locus.curve.block]].any()
    kinds = {
        Kind.FOLD: "fold",
        Kind.HOPF: "Hopf",
        Kind.INVASION: "threshold" if infection and (np.abs(r0 - 1) < 1e-6).any() else "invasion",
    }
    coefficient = np.where(track.crossed[:, DEGENERATE], 0.0, track.records[:, -1])
    details = {
        Kind.FOLD: {},
        Kind.HOPF: {"frequency": locus.frequencies, "l1": coefficient},
        Kind.INVASION: {"a": coefficient},
    }

    def end(stop: Stop, row: int) -> str:
        if stop in _ENDS or special[row] >= 0:
            return _ENDS.get(stop) or survey.nodes[special[row]].type
        return "end of range" if _on_the_edge(atlas, points[row]) else "state bound"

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
        _setting=atlas.setting,
        details=details[locus.kind],
    )


def _doubts(survey: Survey, slices: list[Slice], regime_map: Map) -> Iterator[Doubt]:
    atlas = survey.atlas
    for locus in survey.loci:
        for stop, row in zip(locus.stops, (0, -1), strict=True):
            if stop is Stop.FULL or (stop is Stop.STALLED and not _on_the_edge(atlas, locus.points[row])):
                yield audit.CURVE_ABANDONED.at(atlas, locus.points[row])
    yield from (audit.NO_CURVE.at(atlas, point) for point in survey.failures)
    yield from [audit.TOO_MANY.filled(count=MAX_CURVES)] * survey.overflowed
    if regime_map.conflict is not None:
        yield audit.UNMAPPED.at(atlas, regime_map.conflict, count=STRIPS)
    # That a line has no equilibrium, or no R0, is part of the map unless it is so of every line.
    lacks = audit.NOTHING, audit.NO_R0, audit.PER_HEAD
    everywhere = all(any(doubt.is_one_of(*lacks) for doubt in one.doubts) for one in slices)
    for one in slices:
        other, width = list(atlas.setting.ranges)[1 - one.axis], np.ptp(atlas.box[1 - one.axis])
        for doubt in one.doubts if abs(one.level) > 1e-8 * width else []:  # a rate of zero is degenerate
            if everywhere or not doubt.is_one_of(*lacks):
                line = f" (On the line {other} = {one.level:.6g}.)" * ("{place}" in doubt.kind)
                yield doubt._replace(text=doubt.text + line)
        for point in one.diagram.points:
            if point.type == "BP" and not point.details:
                yield audit.NO_CURVE.at(
                    atlas, np.append(list(point.state.values()), one.place(*point.parameters.values()))
                )
