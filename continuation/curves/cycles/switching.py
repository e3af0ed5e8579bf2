"""The first orbits of the branches that meet a known one: at a period doubling, a crossing or an invasion."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from continuation.common.arrays import Flags, Floats, Integers
from continuation.curves.cycles.collocation import Arcs, CycleStart, along_parameter
from continuation.curves.cycles.courses.forced_courses import run_through
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.cycles.cycle_tests import SPECTRUM
from continuation.curves.cycles.ends import NEGLIGIBLE
from continuation.curves.cycles.measures import CycleOptions
from continuation.curves.cycles.mesh import twice_round
from continuation.curves.cycles.outline import one_turn
from continuation.curves.cycles.segments import SegmentFollower, displaced
from continuation.curves.cycles.transform import StateTransform, coordinates_of, states_of
from continuation.curves.cycles.transform_choice import make_transform, padded, with_absent
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import Problem
from continuation.numerics.linear.vectors import oblique

# Sizes of the first step off the known branch, tried in turn.
_DOUBLING_AMPLITUDES = (1e-3, 1e-4, 1e-5, 1e-6, 1e-2)  # shares of the parent's range
_CROSSING_STEPS = (0.05, 0.01, 0.2, 0.002)  # in weights
_FIRST_INVADERS = (1e-4, 1e-6, 1e-2)  # at their peak, as shares of their typical size

MESH_ERROR = 1e-6  # of a state's size: so far may one that is emptied or runs dry fall below zero
_OFF_THE_POINT = 1e-5  # of the range: the change in the parameter that leaves a point where branches meet
AT_THRESHOLD = 1e-5  # the logarithm of a multiplier that counts as one
_RESOLVED = 1e-12  # of its peak: an invader's eigenfunction is rounding error below this
_VANISHED = 1e-6  # of its typical size: a state that stays below this, at the end of a branch, is absent beyond it


def no_bounds(problem: Problem, absent: Integers | None = None) -> CycleOptions:
    """Options for a single cycle that is not followed."""
    absent = np.zeros(0, dtype=np.int64) if absent is None else absent
    return CycleOptions(problem.low, problem.high, np.zeros(0), bounds=np.zeros((3, 0)), absent=absent, doubled=False)


def within_bounds(problem: Problem, start: CycleStart, chosen: Floats) -> CycleOptions:
    """Options for cycles that are followed until they leave the range or the states' bounds."""
    transform, absent = start.transform, np.flatnonzero(~start.face.present)
    bounds, pivots = np.vstack([problem.setting.bounds, problem.sizes]), transform.laws.pivots
    keeps_sign = np.isin(np.arange(problem.size), [*absent, *transform.free[transform.logarithmic]])
    bounds[0, keeps_sign & (bounds[0] == 0)], bounds[1, keeps_sign & (bounds[1] == 0)] = -np.inf, np.inf
    # A state that a total stands in for is known only to the rounding error of that total.
    bounds[:2, pivots] += np.array([[-NEGLIGIBLE], [NEGLIGIBLE]]) * problem.sizes[pivots]
    if problem.forcing:  # a pulse may empty a state, which is then zero only to the error of the mesh
        bounds[:2] += np.array([[-MESH_ERROR], [MESH_ERROR]]) * problem.sizes
    if not np.isfinite(bounds[:2]).any():
        bounds = np.zeros((3, 0))
    return CycleOptions(problem.low, problem.high, chosen, bounds, watched_absent(problem, start), start.doubled)


def doubled_starts(
    problem: Problem, parent: Cycle, amplitudes: Sequence[float] = _DOUBLING_AMPLITUDES
) -> Iterator[CycleStart]:
    """Twice round a cycle at a period doubling, plus the eigenfunction that changes sign after each turn."""
    orbit, size = parent.orbit, parent.orbit.nodes.size
    point = np.concatenate([orbit.point[:-2], orbit.point[:-2], [orbit.point[-2] + math.log(2), parent.parameter]])
    (switches, kinks, sides, fixed), count = orbit.arcs, len(orbit.mesh) - 1
    arcs = Arcs(np.append(switches, switches + count), np.tile(kinks, 2), np.vstack([sides, sides[1:]]))
    if orbit.calendar is not None:
        arcs = arcs._replace(sides=np.tile(sides, (2, 1)), fixed=np.concatenate([fixed, [count], fixed + count]))
    mesh, tangent = twice_round(orbit.mesh), along_parameter(point)
    base = orbit._replace(mesh=mesh, point=point, tangent=tangent, doubled=False, arcs=arcs)
    forcing = oblique(size) + np.cos(np.linspace(0, math.pi, size))
    direction = SegmentFollower(problem, base, no_bounds(problem)).null_direction(base, np.append(forcing, -forcing))
    if direction is None:
        return
    nodes = direction[len(arcs.switches) : -2].reshape(2, size)
    nodes -= nodes.mean(axis=0)
    direction[-2:] = 0.0
    direction *= (1.0 if orbit.multiple else min(1.0, np.ptp(orbit.nodes, axis=0).max())) / np.abs(nodes).max()
    has_like_halves = orbit.calendar is not None or not sides.size  # a mesh that follows kinks has no fixed points
    for amplitude in amplitudes:
        yield displaced(base, amplitude * direction)._replace(doubled=has_like_halves)


def halved_starts(problem: Problem, doubled: Cycle) -> Iterator[CycleStart]:
    """The parent cycle, a little way off a period doubling, from the cycle that goes round twice there."""
    yield beside(problem, one_turn(doubled.orbit, 2))


def crossing_starts(problem: Problem, crossing: Cycle) -> Iterator[CycleStart]:
    """On the other branch through a point where two cross, by Keller's (1977) method."""
    orbit = crossing.orbit._replace(doubled=False)
    if (direction := SegmentFollower(problem, orbit, no_bounds(problem)).null_direction(orbit)) is not None:
        yield from (displaced(orbit, step * direction) for step in _CROSSING_STEPS)


def invading_blocks(problem: Problem, cycle: Cycle) -> list[Integers]:
    """The blocks of absent states that have a multiplier of one."""
    watched = watched_absent(problem, cycle.orbit)
    blocks = [block for block in cycle.orbit.face.blocks[1:] if block[0] in watched]
    if len(blocks) == 1:
        return blocks
    return [block for block in blocks if (np.abs(absent_exponents(problem, cycle, block)) < AT_THRESHOLD).any()]


def absent_exponents(problem: Problem, cycle: Cycle, absent: Integers) -> Floats:
    """The logarithms of the multipliers of some absent states; none if they cannot be found."""
    orbit = cycle.orbit._replace(doubled=False)
    steps = SegmentFollower(problem, orbit, no_bounds(problem, absent)).follow(orbit, 0, 0.0)
    return steps.track.records[0, SPECTRUM:].reshape(2, -1)[0, -len(absent) :] if steps.length else np.zeros(0)


def watched_absent(problem: Problem, orbit: CycleStart) -> Integers:
    """The absent states whose multipliers count.

    A forced orbit may be a closed population without infection. Those of its states that nobody would ever leave, or
    that a total stands in for, have a multiplier of one for that reason alone.
    """
    absent, face = ~orbit.face.present, orbit.face
    if problem.forcing:
        absent &= ~face.sinks
        absent[face.laws.pivots] = False
    return np.flatnonzero(absent)


def invaded_starts(
    problem: Problem, resident: Cycle, block: Integers, sign: float, shares: Sequence[float] = _FIRST_INVADERS
) -> Iterator[CycleStart]:
    """A cycle at the threshold of an invasion, plus a few invaders of this sign, in the shape of their eigenfunction.

    There is none if some states that they lead to would be of a sign that they cannot have, or could only rise.
    """
    orbit, parameter = resident.orbit._replace(doubled=False), resident.parameter
    face = problem.face(orbit.face.present | np.isin(np.arange(problem.size), block))
    if problem.forcing and not face.inhabitable:  # as in a closed population, where an outbreak burns out
        return
    wide = with_absent(problem, orbit.transform, np.flatnonzero(face.present & ~orbit.face.present), parameter)
    point, tangent = (padded(vector, orbit.transform, wide) for vector in (orbit.point, orbit.tangent))
    base = orbit._replace(transform=wide, point=point, tangent=tangent)
    forcing = np.tile(np.isin(wide.free, block), len(orbit.nodes)).astype(float)
    if (direction := SegmentFollower(problem, base, no_bounds(problem)).null_direction(base, forcing)) is None:
        return
    own = len(orbit.transform.free)
    shape = direction[len(orbit.arcs.switches) : -2].reshape(base.nodes.shape)[:, own:]
    in_block = shape[:, np.isin(wide.free[own:], block)]
    shape *= sign * np.sign(in_block.flat[np.abs(in_block).argmax()]) / np.abs(shape).max()
    peaks = shape[np.abs(shape).argmax(axis=0), np.arange(shape.shape[1])]
    added = wide.free[own:]
    if (peaks[added < problem.size] * problem.signs[added[added < problem.size]] < 0).any():
        return
    for share in shares:
        states = states_of(wide, np.hstack([orbit.nodes, share * shape]), parameter)
        typical = np.append(states.mean(axis=0), parameter)
        typical[added] = share * peaks * wide.units[own:]
        transform = make_transform(problem, face, typical, _sizes(problem, resident))
        is_added = np.isin(transform.free, added)
        kept_apart = transform.free[is_added & transform.logarithmic]
        states[:, kept_apart] = typical[kept_apart] * np.maximum(states[:, kept_apart] / typical[kept_apart], _RESOLVED)
        start = _like(orbit, face, transform, np.append(coordinates_of(transform, states), orbit.point[-2:]))
        yield _growing(start, is_added)
        # The resident's mesh may be far too coarse for the invaders' logarithms, as after a switch.
        if problem.forcing and (smoothed := run_through(start, 1)):
            yield _growing(smoothed, is_added)


def _growing(start: CycleStart, is_added: Flags) -> CycleStart:
    """With the tangent along which some coordinates grow in proportion."""
    growth = np.where(is_added, np.where(start.transform.logarithmic, 1.0, start.nodes), 0.0)
    return start._replace(tangent=np.append(growth, [0, 0]))


def resident_starts(problem: Problem, last: Cycle) -> Iterator[CycleStart]:
    """The cycle without the states that are vanishing at the end of a branch, a little way off that end."""
    orbit = last.orbit
    face = problem.face(np.abs(last.states).max(axis=0) > _VANISHED * problem.sizes * problem.keeps_sign)
    if face is not orbit.face:
        states = states_of(orbit.transform, orbit.nodes, last.parameter)
        yield beside(problem, _on_face(problem, face, last, states))


def _on_face(problem: Problem, face: Face, cycle: Cycle, states: Floats) -> CycleStart:
    typical = np.append(states.mean(axis=0), cycle.parameter)
    transform = make_transform(problem, face, typical, _sizes(problem, cycle))
    point = np.append(coordinates_of(transform, states), cycle.orbit.point[-2:])
    return _like(cycle.orbit, face, transform, point)


def _like(orbit: CycleStart, face: Face, transform: StateTransform, point: Floats) -> CycleStart:
    """A start in other coordinates on an orbit's mesh, whose kinks are still to be found."""
    arcs, calendar = orbit.arcs.without_kinks(), orbit.calendar
    return CycleStart(face, transform, orbit.mesh, point, along_parameter(point), arcs=arcs, calendar=calendar)


def _sizes(problem: Problem, cycle: Cycle) -> Floats:
    """The units that a cycle has for its states without a logarithm, and typical sizes for all others."""
    sizes, transform = problem.sizes.copy(), cycle.transform
    linear = ~transform.logarithmic & (transform.free < problem.size)
    sizes[transform.free[linear]] = transform.units[linear]
    return sizes


def beside(problem: Problem, start: CycleStart) -> CycleStart:
    """The start with its parameter moved a little, towards the middle of the range."""
    width, value = problem.high - problem.low, start.point[-1]
    change = math.copysign(_OFF_THE_POINT * min(abs(value) or width, width), problem.low + width / 2 - value)
    return start._replace(point=np.append(start.point[:-1], value + change))
