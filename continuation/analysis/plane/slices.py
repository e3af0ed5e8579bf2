"""One-parameter diagrams across the plane. Their points start the curves, and they show what is stable where."""

from dataclasses import dataclass

import numpy as np

from continuation.analysis.diagram.branch_diagram import trace_branches
from continuation.analysis.trace_request import TraceRequest
from continuation.common.arrays import Floats
from continuation.curves.critical.critical_curve import Bifurcation
from continuation.curves.critical.locus import LocusSeed
from continuation.curves.faces.problem import Problem
from continuation.model.setting import on_line
from continuation.results.diagram import Diagram
from continuation.results.doubts.doubt import Doubt
from continuation.results.point import Point


@dataclass(frozen=True)
class Slice:
    axis: int  # the parameter that varies along it
    level: float  # the other's value
    diagram: Diagram
    doubts: list[Doubt]

    def parameters_at(self, along: Floats | float) -> Floats:
        """Both parameters, at values of the one that varies."""
        pair = np.broadcast_arrays(along, self.level)
        return np.stack(pair[::-1] if self.axis else pair, axis=-1)

    def seeds(self, problem: Problem) -> list[LocusSeed]:
        points = self.diagram.points
        return [
            seed
            for point in points
            for seed in seeds_at(problem, point, self.parameters_at(*point.parameters.values()))
        ]


def trace_slice(request: TraceRequest, axis: int, level: float) -> Slice:
    traced = trace_branches(request_on_line(request, axis, level)).released()
    return Slice(axis, level, traced.diagram, traced.doubts)


def request_on_line(plane: TraceRequest, axis: int, level: float) -> TraceRequest:
    line = on_line(plane.setting, axis, level)
    return TraceRequest(plane.model, line, at={name: [] for name in line.ranges}, doublings=plane.doublings)


def seeds_at(problem: Problem, point: Point, parameters: Floats) -> list[LocusSeed]:
    """A seed for each curve through a special point of a slice, or through any that a user restarts from.

    `parameters` are the plane's two, at that point.
    """
    details, place, seeds = point.details, np.append(list(point.state.values()), parameters), []
    if point.type in ("LP", "CP", "BT", "ZH") or details.get("curve") == "LP":
        seeds.append(LocusSeed(Bifurcation.FOLD, place))
    for name in ("frequency", "frequency2"):
        if name in details and details.get("feasible", True):  # a Hopf point is not, if its cycles would be negative
            seeds.append(LocusSeed(Bifurcation.HOPF, place, float(details[name])))
    if "invaders" in details:
        # States that lead to each other invade together, so one seed serves them all.
        names, leaders = set(details["invaders"].split(", ")), problem.face_of(place).links.leaders
        invaders = {leaders[k]: k for k, name in enumerate(problem.setting.system.states) if name in names}
        seeds += [LocusSeed(Bifurcation.INVASION, place, invader=state) for state in invaders.values()]
    return seeds
