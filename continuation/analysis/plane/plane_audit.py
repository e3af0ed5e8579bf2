"""Checks on a finished plane."""

from collections.abc import Iterator

import numpy as np

from continuation.analysis.plane.plane_explorer import MAX_CURVES, PlaneExplorer
from continuation.analysis.plane.regions import STRIPS, Map
from continuation.analysis.plane.slices import Slice
from continuation.numerics.loop.contract import Stop
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt
from continuation.results.doubts.lists import kind_of
from continuation.results.set_apart import is_negative


def doubts(survey: PlaneExplorer, slices: list[Slice], regime_map: Map) -> Iterator[Doubt]:
    problem, setting = survey.problem, survey.problem.setting
    for locus in survey.loci:
        for stop, point in zip(locus.stops, locus.points[[0, -1]], strict=True):
            abandoned = stop is Stop.FULL or (stop is Stop.STALLED and not survey.on_the_edge(point))
            if abandoned and not is_negative(setting, point):
                yield kinds.CURVE_ABANDONED.at(setting, point)
    yield from (kinds.NO_CURVE.at(setting, point) for point in survey.failures if not is_negative(setting, point))
    if survey.overflowed:
        yield kinds.TOO_MANY.over(setting.ranges, count=MAX_CURVES)
    if regime_map.conflict is not None:
        yield kinds.UNMAPPED.at(setting, regime_map.conflict, count=STRIPS)
    # That a line has no equilibrium, or no R0, is part of the map unless it is so of every line.
    lacks = kinds.NOTHING, kinds.NO_R0, kinds.PER_HEAD
    everywhere = all(any(kind_of(doubt) in lacks for doubt in one.doubts) for one in slices)
    for one in slices:
        other, width = list(setting.ranges)[1 - one.axis], np.ptp(problem.box[1 - one.axis])
        for doubt in one.doubts if abs(one.level) > 1e-8 * width else []:  # a rate of zero is degenerate
            if everywhere or kind_of(doubt) not in lacks:
                line = f" (On the line {other} = {one.level:.6g}.)" if "{place}" in kind_of(doubt).template else ""
                yield Doubt(doubt.code, doubt.text + line, {**setting.ranges, **doubt.stretch})
        for point in one.diagram.points:
            if point.type == "BP" and not point.details.keys() & {"invaders", "feasible", "set_apart"}:
                place = np.append(list(point.state.values()), one.place(*point.parameters.values()))
                yield kinds.NO_CURVE.at(setting, place)
