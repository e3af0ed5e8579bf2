"""Checks on a finished plane. The warnings' texts stand with the others, in `diagram.audit`."""

from collections.abc import Iterator

import numpy as np

from continuation.core.curve import Stop
from continuation.diagram import audit
from continuation.diagram.audit import Doubt
from continuation.plane.regions import STRIPS, Map
from continuation.plane.slices import Slice
from continuation.plane.survey import MAX_CURVES, Survey


def doubts(survey: Survey, slices: list[Slice], regime_map: Map) -> Iterator[Doubt]:
    atlas = survey.atlas
    for locus in survey.loci:
        for stop, row in zip(locus.stops, (0, -1), strict=True):
            if stop is Stop.FULL or (stop is Stop.STALLED and not survey.on_the_edge(locus.points[row])):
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
