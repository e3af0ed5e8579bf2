"""The doubts that the survey of a large model leaves."""

from collections.abc import Iterator

import numpy as np

from continuation.core.curve import Stop
from continuation.diagram import audit
from continuation.diagram.audit import Doubt
from continuation.diagram.results import Branch, Point
from continuation.networks.curve import MARGINS, RATE, SURE
from continuation.networks.survey import Survey


def doubts_of(survey: Survey, points: list[Point], branches: list[Branch]) -> Iterator[Doubt]:
    network, (name,) = survey.network, survey.network.setting.ranges
    yield from [audit.NOTHING] * (not branches)
    yield from [audit.TOO_MANY.filled(count=len(branches))] * survey.overflowed
    yield from (audit.NO_START.at(network, point) for point in survey.failures)
    yield from (audit.UNPAIRED.filled(place=f"{name} = {point[-1]:.6g}") for point in survey.unpaired[:1])
    for one in points:
        if one.type == "BP" and "direction" not in one.details:
            yield audit.NOT_FOLLOWED.at(network, np.array([*one.state.values(), one.parameters[name]]))
    for path, branch in zip(survey.paths, branches, strict=True):
        track, embed = path.track, path.curve.face.embed
        for row, stop in zip((0, -1), path.stops, strict=True):
            if stop in (Stop.STALLED, Stop.FULL):
                yield audit.AT_AN_END[stop].at(network, embed(track.points[row]))
            elif stop is Stop.VANISHING and row not in path.thresholds:
                yield audit.LOOSE_END.at(network, embed(track.points[row]))
            elif stop is Stop.VANISHING and (threshold := path.thresholds[row]).direction:
                leaves = track.tangents[row, -1] * (1 + 2 * row) * threshold.b
                if (leaves > 0) != (threshold.direction == "forward"):
                    yield audit.HIDDEN_FOLD.at(network, threshold.point, direction=threshold.direction)
        crowded = (track.signs[:, MARGINS][:, : path.curve.watched] > 0).all(axis=1)
        for doubt, rows in ((audit.CROWDED, crowded), (audit.UNSURE, track.records[:, SURE] == 0)):
            yield from (doubt.at(network, embed(point)) for point in track.points[rows][:1])
        if path.curve.invasion is not None:
            if np.isnan(track.records[:, RATE]).any() or np.isnan(branch.R0).all():
                yield audit.NO_INVASION
            elif path.curve.invasion.strains(embed(track.points[len(track.points) // 2])) > 1:
                yield audit.SEVERAL_STRAINS
    if survey.invasion is not None and not any(path.curve.invasion for path in survey.paths):
        yield audit.NO_INVASION
