"""What an exploration in one parameter has found. The special points, the audit and the results are made from it."""

from dataclasses import dataclass, field

from continuation.analysis.assembly import SpecialPoint
from continuation.analysis.diagram.branch_points import BranchPoints, Place
from continuation.common.arrays import Floats
from continuation.curves.equilibria.events import Event
from continuation.curves.equilibria.path import EquilibriumPath
from continuation.curves.faces.problem import Problem

PathPoint = SpecialPoint[EquilibriumPath]


@dataclass
class Findings:
    problem: Problem
    paths: list[EquilibriumPath]
    branch_points: BranchPoints
    events: dict[EquilibriumPath, list[Event]] = field(default_factory=dict)
    errors: dict[Place, float] = field(default_factory=dict)  # relative, in the parameter, of polished points
    singular: list[Floats] = field(default_factory=list)  # equilibria that lie on no isolated curve
    noisy: list[EquilibriumPath] = field(default_factory=list)  # left out, as they are lost in rounding error
    special: list[PathPoint] = field(default_factory=list)  # in the order of the parameter, once all is explored
