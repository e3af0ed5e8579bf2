"""What is asked of the equations of periodic orbits on one mesh, whatever the kind of model; and where they start."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from continuation.common.arrays import Floats, Integers
from continuation.curves.cycles.measures import OrbitMeasures
from continuation.curves.cycles.transform import StateTransform
from continuation.curves.faces.face import Face
from continuation.model.forcing.calendar import Calendar

_NONE = np.zeros(0, dtype=np.int64)


class Arcs(NamedTuple):
    """How the kinks cut an orbit into smooth arcs. On a limit cycle, the arc with time zero in it counts twice."""

    switches: Integers  # the mesh points that lie on a kink, or on its echo in a model with memory
    kinks: Integers  # which kink that is, for each; or ECHO
    sides: Floats  # a row for each arc: the side of each kink, as in `Field`
    fixed: Integers = _NONE  # of a forced orbit: the mesh points between its calendar's arcs, which end arcs too

    @property
    def ends(self) -> Integers:
        """The mesh points at which one arc ends and the next begins."""
        return np.union1d(self.switches, self.fixed) if len(self.fixed) else self.switches

    def without_kinks(self) -> "Arcs":
        return between(self.fixed)

    def stretched(self, mesh: Floats, times: Floats) -> Floats:
        """The mesh with its switches moved to new times, and the points between them in proportion."""
        if not len(self.switches):
            return mesh
        moved, ends = mesh.copy(), [0, *self.ends, len(mesh) - 1]
        moved[self.switches] = times
        return np.interp(mesh, mesh[ends], moved[ends])


def between(fixed: Integers) -> Arcs:
    """The arcs between some fixed mesh points, on which the states decide each kink's side."""
    return Arcs(_NONE, _NONE, np.zeros((len(fixed) + 1, 0)), fixed)


ECHO = -1
SMOOTH = between(_NONE)


class CycleStart(NamedTuple):
    """An orbit that is on a branch or near one, and the way to go.

    A point has the coordinates at each node, the logarithm of the period, and the parameter. The period of a forced
    orbit counts in periods of the forcing, and its mesh is in the places of its calendar.
    """

    face: Face
    transform: StateTransform
    mesh: Floats
    point: Floats
    tangent: Floats
    doubled: bool = False  # it was born at a period doubling, and its mesh has two equal halves
    arcs: Arcs = SMOOTH
    calendar: Calendar | None = None  # of a forced orbit
    level: float = math.nan  # on a curve in a plane: the value of the other parameter...
    level_slope: float = 0.0  # ...and its entry of the tangent

    def turned_round(self) -> "CycleStart":
        return self._replace(tangent=-self.tangent, level_slope=-self.level_slope)

    @property
    def multiple(self) -> int:
        """After how many periods of the forcing it repeats; zero for a limit cycle."""
        return 0 if self.calendar is None else round(math.exp(self.point[-2]))

    @property
    def period(self) -> float:
        """In the model's units of time."""
        if self.calendar is None:
            return math.exp(self.point[-2])
        return self.multiple * self.calendar.period(self.point[-1])

    def real_times(self, times: Floats) -> Floats:
        """The shares of the period that have passed at some times of the mesh."""
        if self.calendar is None:
            return times
        return self.calendar.phases(times * self.multiple, self.point[-1]) / self.multiple

    @property
    def nodes(self) -> Floats:
        return self.point[:-2].reshape(-1, len(self.transform.free))

    @property
    def sides(self) -> Floats:
        """Those of each interval."""
        return self.arcs.sides.repeat(np.diff([0, *self.arcs.ends, len(self.mesh) - 1]), axis=0)

    @property
    def sides_and_moments(self) -> Floats:
        """A row for each interval, as `set_sides` takes it."""
        if self.calendar is None:
            return self.sides
        sides = self.sides if self.arcs.sides.size else np.zeros((len(self.mesh) - 1, len(self.transform.field.kinks)))
        return np.hstack([sides, self.calendar.moments(self.mesh * self.multiple, self.point[-1])])


class Collocation(Protocol):
    """A `numerics.loop.python_curve.PlainCurve`, but for its verdict. Its tests and its record are `cycle_tests`'.

    The last of its equations is the phase condition. The mesh is that in the measures, and may be moved in place.
    """

    multiplier_count: int

    @property
    def measures(self) -> OrbitMeasures: ...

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
