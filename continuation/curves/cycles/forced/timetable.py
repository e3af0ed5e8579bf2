"""What the collocation equations of a forced orbit need to know of time: each interval's moment, and the pulses.

A pulse is one interval, on which the coordinates move in a straight line by the jump that its left end gives.
"""

from typing import Any, NamedTuple

import numpy as np

from continuation.common.arrays import Flags, Floats, Integers
from continuation.curves.cycles.basis import DEGREE
from continuation.curves.cycles.collocation import CycleStart
from continuation.curves.cycles.transform import StateTransform, linearise, velocity
from continuation.numerics.jit import kernel, lasting
from continuation.numerics.jit.stacks import STACKED, Stack, make_stack, stacks_for


@lasting
class Timetable(NamedTuple):
    """See `Calendar`. That of a limit cycle is empty. The first index of its stacks is a group of intervals."""

    multiple: int  # the orbit's period, in periods of the forcing; zero for a limit cycle
    breaks: Floats
    series: Floats
    ends: Floats  # two rows: the phases of the arcs' ends, and their derivatives by the parameter
    arcs: Integers  # that each interval lies in, counted from the orbit's start
    is_pulse: Flags  # by group and lane
    motion: Stack  # the derivatives by the parameter of each interval's start, and of the logarithm of its length
    rates: Stack  # scratch
    jump_slopes: Stack  # the derivatives of the jumps in the coordinates


def make_timetable(start: CycleStart) -> Timetable:
    count, n, calendar = len(start.mesh) - 1, len(start.transform.free), start.calendar
    groups = 0 if calendar is None else stacks_for(count)
    breaks: Floats = np.zeros(0)
    series, arcs = np.zeros((0, 0, 0)), np.zeros(0, dtype=np.int64)
    is_pulse = np.zeros((groups, STACKED), dtype=bool)
    if calendar is not None:
        breaks, series = calendar.breaks, np.ascontiguousarray(calendar.series)
        arcs = start.arcs.fixed.searchsorted(np.arange(count), side="right")
        is_pulse.ravel()[:count] = calendar.is_pulse[arcs % calendar.arcs]
    stacks = make_stack(groups, 2), make_stack(n), make_stack(groups, n, n + 1)
    return Timetable(start.multiple, breaks, series, np.zeros((2, series.shape[1])), arcs, is_pulse, *stacks)


@kernel
def lay_out(table: Timetable, mesh: Floats, parameter: float, moments: Stack, first: int, lengths: Stack) -> None:
    """Fill in each interval's length in periods, and the phases in its moment, which begins in column `first`."""
    _place_the_ends(table, parameter)
    count, ends = table.ends.shape[1] - 1, table.ends
    for group in range(len(lengths)):
        for lane in range(STACKED):
            interval = min(group * STACKED + lane, len(mesh) - 2)
            arc = table.arcs[interval] % count
            before = mesh[interval] * table.multiple * count - table.arcs[interval]  # as shares of the arc
            share = (mesh[interval + 1] - mesh[interval]) * table.multiple * count
            span, growth = ends[0, arc + 1] - ends[0, arc], ends[1, arc + 1] - ends[1, arc]
            moments.numbers[group, first, lane] = ends[0, arc] + before * span
            moments.numbers[group, first + 1, lane] = share * span
            lengths.numbers[group, lane] = 1.0 if table.is_pulse[group, lane] else share * span
            table.motion.numbers[group, 0, lane] = ends[1, arc] + before * growth
            table.motion.numbers[group, 1, lane] = growth / span if span else 0.0


@kernel
def _place_the_ends(table: Timetable, parameter: float) -> None:
    """Sum their Chebyshev series, and the derivatives of those."""
    piece = 0
    while piece + 2 < len(table.breaks) and parameter > table.breaks[piece + 1]:
        piece += 1
    half = (table.breaks[piece + 1] - table.breaks[piece]) / 2
    x = (parameter - table.breaks[piece]) / half - 1
    for end in range(table.ends.shape[1]):
        value, earlier, slope, earlier_slope = 1.0, x, 0.0, 1.0  # the polynomials of degree 0 and -1
        table.ends[0, end] = table.ends[1, end] = 0.0
        for coefficient in table.series[piece, end]:
            table.ends[0, end] += coefficient * value
            table.ends[1, end] += coefficient * slope / half
            slope, earlier_slope = 2 * value + 2 * x * slope - earlier_slope, slope
            value, earlier = 2 * x * value - earlier, value


@kernel
def add_motion(table: Timetable, transform: StateTransform, group: int, rates: Stack, slopes: Stack) -> None:
    """After `linearise`: add to the derivatives by the parameter what comes of its moving the switches."""
    field, n = transform.field, len(transform.free)
    stretching = table.motion[group, 1]
    shift = table.motion[group, 0] + stretching * (
        field.registers[transform.clock] - field.registers[transform.clock + 1]
    )
    for i in range(n):
        by_phase = field.jacobian[transform.free[i], transform.clock] / transform.gradient[i]
        slopes[i, n] += stretching * rates[i] + shift * by_phase


@kernel
def has_pulses(table: Timetable, group: int) -> bool:
    found = False
    if table.multiple:
        for is_pulse in table.is_pulse[group]:
            found = found or is_pulse
    return found


@kernel
def evaluate_pulses(table: Timetable, transform: StateTransform, group: int, left: Stack, rates: Stack) -> bool:
    """Replace the rates at the collocation points of a group's pulses with their jumps. Says if those are finite."""
    n, total, slopes = len(transform.free), 0.0, table.jump_slopes[group]
    velocity(transform, left, table.rates, True)
    linearise(transform, table.rates, slopes)
    for lane in range(STACKED):
        if table.is_pulse[group, lane]:
            for i in range(n):
                jump = table.rates.numbers[i, lane]
                if transform.logarithmic[i]:  # so far it is the relative jump of the state
                    for j in range(n + 1):
                        slopes.numbers[i, j, lane] /= 1 + jump
                    jump = np.log1p(jump)
                for place in range(DEGREE):
                    rates.numbers[place, i, lane] = jump
                total += jump
    return bool(np.isfinite(total))


@kernel
def clear_pulses(table: Timetable, group: int, slopes: Stack) -> None:
    """A jump does not depend on the position at the collocation points."""
    for lane in range(STACKED):
        if table.is_pulse[group, lane]:
            for place in range(DEGREE):
                for i in range(slopes.shape[1]):
                    for j in range(slopes.shape[2]):
                        slopes.numbers[place, i, j, lane] = 0.0


@kernel
def add_jump_slopes(table: Timetable, group: int, scales: Stack, block: Stack) -> None:
    """After `variation.assemble`: the pulses' derivatives by their left ends, and by the parameter."""
    slopes = table.jump_slopes[group]
    n = len(slopes)
    for lane in range(STACKED):
        if table.is_pulse[group, lane]:
            for row in range(DEGREE * n):
                for j in range(n + 1):
                    column = (DEGREE - 1) * n + j if j < n else block.shape[1] - 1
                    block.numbers[row, column, lane] -= scales.numbers[row, lane] * slopes.numbers[row % n, j, lane]


@kernel
def pulse_the_absent(
    table: Timetable, transform: StateTransform, group: int, left: Stack, absent: Integers, transfers: Stack
) -> None:
    """Replace the transfers of the absent states' perturbations across a group's pulses."""
    velocity(transform, left, table.rates, True)
    jacobian: Any = transform.field.jacobian  # a stack
    for lane in range(STACKED):
        if table.is_pulse[group, lane]:
            for i in range(len(absent)):
                for j in range(len(absent)):
                    transfers.numbers[i, j, lane] = jacobian.numbers[absent[i], absent[j], lane]
                transfers.numbers[i, i, lane] += 1.0
