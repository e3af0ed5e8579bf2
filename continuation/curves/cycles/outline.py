"""Telling cycles apart, whatever their phases and meshes. A period alone is no identity: mirror images share theirs."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from continuation.common.arrays import Floats
from continuation.curves.cycles.basis import DEGREE, GAUSS, by_interval, node_times, sampled
from continuation.curves.cycles.collocation import CycleStart, along_parameter
from continuation.curves.cycles.forced.meshes import first_periods
from continuation.curves.cycles.mesh import MIN_INTERVALS
from continuation.curves.cycles.transform import states_of

SAME_CYCLE = 2e-5  # in `distance`; the error of a mesh is well below it
_SHARES = legendre.leggauss(DEGREE)[1] / 2  # of an interval, for each Gauss point
_STILL = 1e-4  # of a state's mean and unit: added to its spread, so that one that hardly varies does not count
_NOTHING = 1e-300  # keeps a divisor from zero
_PRIMES = (2, 3, 5, 7)  # the numbers of turns that are looked for
_LEAST_FORCED_RANGE = 0.1  # of the coordinates: a forced orbit may be constant, but its mesh's error does not shrink


class Outline(NamedTuple):
    """Numbers that do not depend on an orbit's phase."""

    period: float  # of a forced orbit, in periods of the forcing
    means: Floats  # of each state, over time
    spreads: Floats  # their standard deviations
    ranges: Floats
    units: Floats  # of the states that are coordinates without a logarithm; zero for the others
    areas: Floats  # that the orbit goes round in the plane of each two states; their signs show which state leads


def outline_of(orbit: CycleStart) -> Outline:
    mesh, transform, parameter = orbit.mesh, orbit.transform, orbit.point[-1]
    lengths, count = np.diff(orbit.real_times(mesh)), len(orbit.nodes)
    nodes = by_interval(orbit.nodes)
    positions, slopes = ((basis @ nodes).reshape(count, -1) for basis in (GAUSS.values, GAUSS.slopes))
    states = states_of(transform, positions, parameter)
    changes = np.zeros(states.shape)
    changes[:, transform.free] = slopes * np.where(transform.logarithmic, states[:, transform.free], transform.units)
    states, changes = states[:, : transform.size], changes[:, : transform.size]
    shares = np.outer(lengths, _SHARES).ravel()
    means = shares @ states
    offsets = states - means
    areas = (offsets.T * np.tile(_SHARES, len(lengths))) @ changes
    areas[transform.laws.pivots] = 0.0  # as their columns are
    spreads = np.sqrt(shares @ offsets**2)
    units = np.zeros(len(transform.field.outputs))
    units[transform.free] = np.where(transform.logarithmic, 0.0, transform.units)
    period, ranges = float(np.exp(orbit.point[-2])), np.ptp(states, axis=0)
    return Outline(period, means, spreads, ranges, units[: transform.size], (areas - areas.T) / 2)


def distance(one: Outline, other: Outline, turns: int = 1, scale: Floats | float = 0.0) -> float:
    """The largest relative difference between an orbit and another that is gone round so many times.

    Differences in a state count against its spread, plus its `scale`.
    """
    floor = _STILL * (np.abs(one.means) + np.where(one.units == 0, other.units, one.units)) + scale + _NOTHING
    spreads, ranges = np.maximum(one.spreads, other.spreads) + floor, np.maximum(one.ranges, other.ranges) + floor
    return max(
        abs(one.period / (turns * other.period) - 1),
        (np.abs(one.means - other.means) / spreads).max(),
        (np.abs(one.spreads - other.spreads) / spreads).max(),
        (np.abs(one.areas / turns - other.areas) / ranges / ranges[:, None]).max(),
    )


def may_be_one(orbit: CycleStart, other: CycleStart) -> bool:
    """Whether their periods and faces allow it. A state without a logarithm may be zero, although it is present."""
    if orbit.multiple != other.multiple or orbit.face is other.face:
        return orbit.multiple == other.multiple
    differing = np.flatnonzero(orbit.face.present != other.face.present)
    return not any(np.isin(one.transform.free[one.transform.logarithmic], differing).any() for one in (orbit, other))


def repeats(orbit: CycleStart, turns: int, tolerance: float) -> bool:
    """Whether an orbit repeats itself so many times in its period, to within a share of its range."""
    if orbit.multiple % turns:
        return False
    least = 0.0 if orbit.calendar is None else _LEAST_FORCED_RANGE
    nodes, later = orbit.nodes, sampled(orbit.mesh, orbit.point, np.array([1 / turns]))
    if np.abs(later - nodes[0]).max() > tolerance * max(nodes.max() - nodes.min(), least):  # as most orbits do
        return False
    later = sampled(orbit.mesh, orbit.point, (node_times(orbit.mesh) + 1 / turns) % 1)
    return bool(np.abs(later - nodes).max() < tolerance * max(np.ptp(nodes, axis=0).max(), least))


def repeated_turns(orbit: CycleStart) -> int:
    """One, if the orbit has its least period; otherwise a number of times that it repeats itself."""
    candidates = _PRIMES if orbit.calendar is None else range(2, orbit.multiple + 1)
    return next((turns for turns in candidates if repeats(orbit, turns, SAME_CYCLE)), 1)


def turns_of(orbit: CycleStart) -> int:
    """The periods of a forced orbit; or how often a limit cycle rises through its mean, in its plainest coordinate."""
    if orbit.multiple:
        return orbit.multiple
    ranges = np.ptp(orbit.nodes, axis=0)
    nodes = orbit.nodes[::DEGREE, ranges > _STILL * ranges.max()]
    is_above = nodes > np.diff(orbit.mesh) @ nodes
    return max(int((is_above & ~np.roll(is_above, 1, axis=0)).sum(axis=0).min()), 1)


def one_turn(orbit: CycleStart, turns: int) -> CycleStart:
    """The first of an orbit's like turns, as a start at the same value of the parameter."""
    if orbit.calendar is not None:
        return first_periods(orbit, orbit.multiple // turns)
    last = np.interp(1 / turns, orbit.mesh, np.arange(len(orbit.mesh)))  # in intervals
    places = np.linspace(0, last, max(round(last), MIN_INTERVALS) + 1)
    mesh = np.append(turns * np.interp(places[:-1], np.arange(len(orbit.mesh)), orbit.mesh), 1.0)
    nodes = sampled(orbit.mesh, orbit.point, node_times(mesh) / turns)
    point = np.append(nodes, [orbit.point[-2] - np.log(turns), orbit.point[-1]])
    return CycleStart(orbit.face, orbit.transform, mesh, point, along_parameter(point))
