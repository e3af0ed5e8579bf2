"""Meshes for forced orbits: with a point on each end of an arc of the calendar, and one interval for each pulse."""

import math

import numpy as np

from continuation.common.arrays import Floats, Integers
from continuation.curves.cycles.basis import DEGREE, node_times, sampled
from continuation.curves.cycles.collocation import CycleStart, along_parameter, between
from continuation.curves.cycles.mesh import MAX_INTERVALS, adapted_by_halves, adapted_through, remeshed
from continuation.curves.cycles.transform import StateTransform
from continuation.curves.faces.face import Face
from continuation.model.forcing.calendar import Calendar
from continuation.model.forcing.forcing import Forcing

_AS_FINE = 0.9  # pieces of a cell that give one interval, with the margin of a new mesh
_ROUNDING = 1e-13  # of a place


def forced_start(
    face: Face, transform: StateTransform, calendar: Calendar, mesh: Floats, nodes: Floats, parameter: float
) -> CycleStart:
    """From a mesh that counts in periods and has every arc's end, and the coordinates at its nodes."""
    multiple = round(mesh[-1])
    point = np.append(nodes, [math.log(multiple), parameter])
    fixed = mesh.searchsorted(np.arange(1, multiple * calendar.arcs) / calendar.arcs - _ROUNDING)
    tangent = along_parameter(point)
    return CycleStart(face, transform, mesh / multiple, point, tangent, arcs=between(fixed), calendar=calendar)


def cut_up(mesh: Floats, pieces: Integers) -> Floats:
    """With each interval in so many equal ones."""
    ends = np.append(0, np.cumsum(pieces))
    return np.interp(np.arange(ends[-1] + 1), ends, mesh)


def first_periods(orbit: CycleStart, periods: int) -> CycleStart:
    """The first periods of an orbit, as a start at the same value of the parameter."""
    assert orbit.calendar is not None
    count = orbit.arcs.fixed[periods * orbit.calendar.arcs - 1]
    mesh, nodes = orbit.mesh[: count + 1] * (periods / orbit.mesh[count]), orbit.nodes[: count * DEGREE]
    return forced_start(orbit.face, orbit.transform, orbit.calendar, mesh, nodes, orbit.point[-1])


def arc_ends(orbit: CycleStart) -> Floats:
    """Those of its calendar, from 0 to 1."""
    return np.linspace(0, 1, len(orbit.arcs.fixed) + 2)


def forced_mesh(orbit: CycleStart, refinement: Floats, crossings: Floats | None = None) -> tuple[Floats, Integers]:
    """A new mesh through the arcs' ends and any `crossings` of kinks; and the places in it of all those, in order."""
    calendar, multiple = orbit.calendar, orbit.multiple
    assert calendar is not None
    cells = calendar.cells_of(multiple) / multiple
    cells_passed = np.diff(np.interp(orbit.mesh, cells, np.arange(len(cells))))
    refinement = np.fmax(refinement, _AS_FINE * cells_passed)
    refinement[calendar.is_pulse[calendar.arcs_of(orbit.mesh * multiple)]] = 0.0
    if (needed := refinement.sum()) > 2 * MAX_INTERVALS:  # such a mesh will be refused, so it need not be made
        refinement *= 2 * MAX_INTERVALS / needed
    if crossings is None and multiple % 2 == 0:
        mesh, places = adapted_by_halves(orbit.mesh, refinement, arc_ends(orbit), orbit.doubled)
    else:
        fixed = arc_ends(orbit) if crossings is None else np.union1d(arc_ends(orbit), crossings)
        mesh, places = adapted_through(orbit.mesh, refinement, fixed)
    kept = np.append(~calendar.is_pulse[calendar.arcs_of(mesh * multiple)], True)
    kept[places] = True
    return mesh[kept], np.cumsum(kept)[places] - 1


def refitted(orbit: CycleStart, refinement: Floats) -> CycleStart:
    """An orbit on a new mesh. `refinement` is into how many pieces each interval should be cut."""
    mesh, places = forced_mesh(orbit, refinement)
    point, tangent = (remeshed(vector, orbit.mesh, mesh) for vector in (orbit.point, orbit.tangent))
    return orbit._replace(mesh=mesh, point=point, tangent=tangent, arcs=between(places[1:-1]))


def on_calendar(orbit: CycleStart, calendar: Calendar, parameter: float) -> CycleStart:
    """An orbit as a start at another value of the parameter, on a calendar with other arcs and a mesh as fine."""
    old, multiple, value = orbit.calendar, orbit.multiple, orbit.point[-1]
    assert old is not None
    cells = calendar.cells_of(multiple)
    flat = np.zeros((len(cells) - 1) * DEGREE)
    blank = forced_start(orbit.face, orbit.transform, calendar, cells, flat, parameter)._replace(doubled=orbit.doubled)
    covered = np.interp(calendar.places_on(old, cells, value), orbit.mesh * multiple, np.arange(len(orbit.mesh)))
    mesh, places = forced_mesh(blank, np.diff(covered))
    nodes = sampled(orbit.mesh, orbit.point, calendar.places_on(old, node_times(mesh) * multiple, value) / multiple)
    point = np.append(nodes, [orbit.point[-2], parameter])
    return blank._replace(mesh=mesh, point=point, tangent=along_parameter(point), arcs=between(places[1:-1]))


def on_next_calendar(forcing: Forcing, last: CycleStart) -> CycleStart | None:
    """The start just beyond the end of its calendar that an orbit has reached; None at an end of the range."""
    assert last.calendar is not None
    sense = 1 if last.point[-1] > (last.calendar.low + last.calendar.high) / 2 else -1
    page = forcing.calendars.index(last.calendar) + sense
    if not 0 <= page < len(forcing.calendars):
        return None
    calendar = forcing.calendars[page]
    start = on_calendar(last, calendar, calendar.low if sense > 0 else calendar.high)
    return start._replace(tangent=sense * start.tangent, level=last.level)
