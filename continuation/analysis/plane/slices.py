"""One-parameter diagrams across the plane. They give the curves their seeds, and the regions their regimes."""

from dataclasses import dataclass, replace

import numpy as np

from continuation.analysis.diagram.sweep import sweep
from continuation.analysis.trace_request import TraceRequest
from continuation.common.arrays import Floats
from continuation.curves.critical.critical_curve import Bifurcation
from continuation.curves.critical.locus import Seed
from continuation.model.setting import Setting
from continuation.results.diagram import Diagram
from continuation.results.doubts.doubt import Doubt
from continuation.results.point import Point

ACROSS = 6  # slices in each direction, besides the two along the box's edges


@dataclass(frozen=True)
class Slice:
    axis: int  # the parameter that varies along it
    level: float  # the other's value
    diagram: Diagram
    doubts: list[Doubt]

    def place(self, along: Floats | float) -> Floats:
        """Both parameters, at values of the one that varies."""
        pair = np.broadcast_arrays(along, self.level)
        return np.stack(pair[::-1] if self.axis else pair, axis=-1)

    @property
    def seeds(self) -> list[Seed]:
        found, setting = [], self.diagram._setting
        for point in self.diagram.points:
            found += seeds_at(setting, point, self.place(*point.parameters.values()))
        return found


def cut(request: TraceRequest, axis: int, level: float) -> Slice:
    setting = request.setting
    along, other = list(setting.ranges)[:: -1 if axis else 1]
    line = replace(setting, values=setting.values | {other: level}, ranges={along: setting.ranges[along]})
    return Slice(axis, level, *sweep(TraceRequest(request.model, line, [])))


def seeds_at(setting: Setting, point: Point, parameters: Floats) -> list[Seed]:
    """The curves that pass through a special point."""
    details, place = point.details, np.append(list(point.state.values()), parameters)
    seeds = [Seed(Bifurcation.FOLD, place)] if point.type in ("LP", "CP", "BT", "ZH") else []
    if "feasible" not in details:
        frequencies = [float(details[name]) for name in ("frequency", "frequency2") if name in details]
        seeds += [Seed(Bifurcation.HOPF, place, frequency) for frequency in frequencies]
    names = list(setting.system.states)
    invaders = str(details.get("invaders", "")).split(", ")
    return seeds + [Seed(Bifurcation.INVASION, place, invader=names.index(name)) for name in invaders if name]
