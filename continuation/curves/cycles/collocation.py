"""What is asked of the equations of periodic orbits on one mesh, whatever the kind of model; and where they start."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from continuation.common.arrays import Floats, Integers
from continuation.curves.cycles.measures import OrbitMeasures
from continuation.curves.cycles.transform import StateTransform
from continuation.curves.faces.face import Face


class Arcs(NamedTuple):
    """How the kinks cut an orbit into smooth arcs. Time zero lies inside an arc, which so counts twice."""

    switches: Integers  # the mesh points that lie on a kink, or on its echo in a model with memory
    kinks: Integers  # which kink that is, for each; or ECHO
    sides: Floats  # a row for each arc: the side of each kink, as in `Field`


ECHO = -1
SMOOTH = Arcs(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64), np.zeros((1, 0)))


class CycleStart(NamedTuple):
    """An orbit that is on a branch or near one, and the way to go.

    A point has the coordinates at each node, the logarithm of the period, and the parameter.
    """

    face: Face
    transform: StateTransform
    mesh: Floats
    point: Floats
    tangent: Floats
    doubled: bool = False  # it was born at a period doubling, and its mesh has two equal halves
    arcs: Arcs = SMOOTH

    @property
    def nodes(self) -> Floats:
        return self.point[:-2].reshape(-1, len(self.transform.free))

    @property
    def sides(self) -> Floats:
        """Those of each interval."""
        return self.arcs.sides.repeat(np.diff([0, *self.arcs.switches, len(self.mesh) - 1]), axis=0)


class Collocation(Protocol):
    """A `numerics.loop.python_curve.PlainCurve`, but for its verdict. Its tests and its record are `cycle_tests`'.

    The last of its equations is the phase condition. The mesh is that in the measures, and may be moved in place.
    """

    measures: OrbitMeasures
    multiplier_count: int

    def evaluate(self, point: Floats, keeping: bool = True) -> bool:
        """Unless it is `keeping`, the factors of a point nearby may serve again."""

    def weigh(self, point: Floats) -> Floats: ...
    def factor(self, weights: Floats, border: Floats) -> tuple[float, Floats]: ...
    def solve(self, vector: Floats) -> Floats: ...
    def observe(self, point: Floats, tangent: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]: ...


def phase_row(point: Floats, n: int) -> Floats:
    """The integral phase condition: a change from this orbit must be perpendicular to its velocity, on average."""
    around = np.concatenate([point[-2 - n : -2], point[:-2], point[:n]])
    chords = around[2 * n :] - around[: -2 * n]
    return chords / math.sqrt(chords @ chords)


def along_parameter(point: Floats) -> Floats:
    """The tangent of a start that is to be corrected with the parameter held fixed."""
    return np.append(np.zeros(len(point) - 1), 1.0)
