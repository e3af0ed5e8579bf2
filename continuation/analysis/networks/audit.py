"""The doubts that the survey of a large model leaves."""

from collections.abc import Iterator

import numpy as np

from continuation.analysis.diagram.audit import AT_AN_END
from continuation.analysis.networks.curve import MARGINS, RATE, SURE
from continuation.analysis.networks.survey import Survey
from continuation.model.population.proportions import why_not_in_proportions
from continuation.numerics.loop.contract import Stop
from continuation.results.branches import Branch
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt
from continuation.results.point import Point


def doubts_of(survey: Survey, points: list[Point], branches: list[Branch]) -> Iterator[Doubt]:
    setting, whole = survey.network.setting, survey.network.setting.ranges
    (name,) = whole
    if not branches:
        yield kinds.NOTHING.over(whole)
    if survey.overflowed:
        yield kinds.TOO_MANY.over(whole, count=len(branches))
    if cause := why_not_in_proportions(setting):
        yield kinds.NOT_IN_PROPORTIONS.over(whole, cause=cause)
    yield from (kinds.NO_START.at(setting, point) for point in survey.failures)
    yield from (kinds.UNPAIRED.over(whole, place=f"{name} = {point[-1]:.6g}") for point in survey.unpaired[:1])
    for one in points:
        if one.type == "BP" and "direction" not in one.details and not survey.network.burns_out:
            yield kinds.NOT_FOLLOWED.at(setting, np.array([*one.state.values(), one.parameters[name]]))
    for path, branch in zip(survey.paths, branches, strict=True):
        track, embed = path.track, path.curve.face.embed
        for row, stop in zip((0, -1), path.stops, strict=True):
            if stop in (Stop.STALLED, Stop.FULL):
                yield AT_AN_END[stop].at(setting, embed(track.points[row]))
            elif stop is Stop.VANISHING and row not in path.thresholds:
                yield kinds.LOOSE_END.at(setting, embed(track.points[row]))
            elif stop is Stop.VANISHING and (threshold := path.thresholds[row]).direction:
                leaves = track.tangents[row, -1] * (1 + 2 * row) * threshold.b
                if (leaves > 0) != (threshold.direction == "forward"):
                    yield kinds.HIDDEN_FOLD.at(setting, threshold.point, direction=threshold.direction)
        crowded = (track.signs[:, MARGINS][:, : path.curve.watched] > 0).all(axis=1)
        for kind, rows in ((kinds.CROWDED, crowded), (kinds.UNSURE, track.records[:, SURE] == 0)):
            if rows.any():
                near = track.points[np.convolve(rows, [1, 1, 1])[1:-1] > 0, -1]  # with the row on either side
                yield kind.at(setting, embed(track.points[rows.argmax()]), {name: (near.min(), near.max())})
        if path.curve.invasion is not None:
            if np.isnan(track.records[:, RATE]).any() or np.isnan(branch.R0).all():
                yield kinds.NO_INVASION.over(whole)
            elif path.curve.invasion.strains(embed(track.points[len(track.points) // 2])) > 1:
                yield kinds.SEVERAL_STRAINS.over(whole)
    if survey.invasion is not None and not any(path.curve.invasion for path in survey.paths):
        yield kinds.NO_INVASION.over(whole)
