"""The doubts about a plane that come from its slices and its map, and not from its curves."""

from collections.abc import Iterator

import numpy as np

from continuation.analysis.plane.regions import STRIPS, RegimeMap
from continuation.analysis.plane.slices import Slice
from continuation.curves.faces.problem import Problem
from continuation.model.setting import Setting
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt
from continuation.results.doubts.lists import kind_of

_AT_ZERO = 1e-8  # as a share of its range; a slice along a rate of zero is degenerate, and its doubts mean nothing
_LACKS = kinds.NOTHING, kinds.NO_R0, kinds.PER_HEAD  # part of the map, unless every slice has one of them


def audit_map(problem: Problem, slices: list[Slice], regime_map: RegimeMap) -> Iterator[Doubt]:
    setting = problem.setting
    if regime_map.conflict is not None:
        yield kinds.UNMAPPED.at(setting, regime_map.conflict, count=STRIPS)
    lacks_everywhere = all(any(kind_of(doubt) in _LACKS for doubt in one.doubts) for one in slices)
    for one in slices:
        if not is_at_zero(setting, one):
            for doubt in one.doubts:
                if lacks_everywhere or kind_of(doubt) not in _LACKS:
                    yield in_the_plane(setting, one, doubt)
        for point in one.diagram.points:
            is_crossing = point.type == "BP" and not point.details.keys() & {"invaders", "feasible", "set_apart"}
            if is_crossing:  # inside a face, as by a symmetry; no kind of curve follows those
                place = np.append(list(point.state.values()), one.parameters_at(*point.parameters.values()))
                yield kinds.NO_CURVE.at(setting, place)


def is_at_zero(setting: Setting, one: Slice) -> bool:
    low, high = list(setting.ranges.values())[1 - one.axis]
    return abs(one.level) <= _AT_ZERO * (high - low)


def in_the_plane(setting: Setting, one: Slice, doubt: Doubt) -> Doubt:
    """A slice's doubt, as one about the plane."""
    text, ranges = doubt.text, setting.ranges
    if "{place}" in kind_of(doubt).template:
        text += f" (On the line {list(ranges)[1 - one.axis]} = {one.level:.6g}.)"
    return Doubt(doubt.code, text, {**ranges, **doubt.stretch})
