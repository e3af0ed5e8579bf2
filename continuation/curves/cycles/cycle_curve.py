"""The curve of periodic orbits on one mesh, by collocation at Gauss points (de Boor and Swartz 1973).

Its coordinates are the chart's at each node, the logarithm of the period, and the parameter.
"""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import EPSILON, Floats
from continuation.curves.cycles import blocks
from continuation.curves.cycles.basis import DEGREE, ERROR_CONSTANT, GAUSS, NODES, Basis, combine, highest_difference
from continuation.curves.cycles.chart import Chart, linearise, move_to, set_parameter, velocity
from continuation.curves.cycles.products import sensitivity, spectrum
from continuation.curves.cycles.variation import (
    GENTLE,
    Variation,
    assemble,
    cross_in_pieces,
    deflate,
    fastest_rate,
    make_variation,
    resolve_decay,
    transfer,
)
from continuation.curves.equilibria.equilibrium import parameter_weight
from continuation.numerics.jit import bundle, compiled, kernel
from continuation.numerics.loop.contract import Stop, Track, copy, make_track

# The tests: the core's own; the logarithm of the size of each multiplier but the trivial one, first those of the
# coordinates and then those of the absent states; the parameter less each chosen value; and the room to the bounds.
MULTIPLIERS = 1
# The record: these, and then the logarithm of each multiplier's size, and then each one's argument.
TRIVIAL, DRIFT, ORIENTATION, COARSENESS, AMPLITUDE, SLOWEST, SPECTRUM = range(7)

TOLERANCE = 2e-7  # within an interval, relative to the amplitude; the period and the parameter are far more accurate
_DRIFT_TOLERANCE = 1e-8  # of the trivial multiplier, in one interval
_MOST_GROWTH = 5.0  # e-folds in one interval
_REUSE = 0.02  # factors serve again for a point this near, in weights

BOLDNESS = 2.0  # an orbit bends wherever a front moves, so more is allowed; the weights are halved to match

_FRESH, _SIGN, _ORIENTATION, _AMPLITUDE, _PIVOT = range(5)  # the entries of `Cycle.status`


@bundle
class Setup(NamedTuple):
    """What stays the same along a branch."""

    low: float  # the parameter's range
    high: float
    chosen: Floats  # values of the parameter at which to stop and look
    bounds: Floats  # three rows over all states, or over none: the lowest, the highest and a typical size
    absent: np.ndarray
    doubled: bool  # it was born at a period doubling, and its mesh has two equal halves


@bundle
class Cycle(NamedTuple):
    """See `continuation.numerics.loop.contract.Curve` for the methods."""

    chart: Chart
    setup: Setup
    mesh: Floats
    gauss: Basis
    nodes: Basis
    anchor: Floats  # the orbit whose phase is kept
    phase: Floats  # the row of that condition
    rates: Floats  # at each collocation point
    slopes: Floats
    scales: Floats  # of the equations
    system: blocks.Periodic
    factored: Floats  # the point that the blocks belong to
    weights: Floats  # those of the latest factorisation
    border: Floats  # and its last row
    status: Floats
    swings: Floats  # the change in each coordinate that counts as large
    flows: Floats  # the velocity at each mesh point
    wanted: Floats  # into how many pieces each interval should be cut
    misses: Floats  # by how much each interval fails to carry the velocity from its start to its end
    room: Floats
    inside: Variation
    outside: Variation

    def evaluate(self, point: Floats, keeping: bool) -> bool:
        n, fresh = len(self.swings), keeping
        for k in range(0 if keeping else len(point)):
            fresh = fresh or not abs(point[k] - self.factored[k]) < _REUSE * self.weights[k]
        self.status[_FRESH] = fresh
        set_parameter(self.chart, point[-1])
        for row in range(len(self.rates)):
            combine(point, n, row // DEGREE, self.gauss.values[row % DEGREE], self.room[0])
            if not velocity(self.chart, self.room[0], self.rates[row], fresh):
                return False
            if fresh:
                linearise(self.chart, self.rates[row], self.slopes[row])
        return True

    def weigh(self, point: Floats, weights: Floats) -> None:
        chart, n = self.chart, len(self.swings)
        peaks = self.room[1]
        _measure(self, point, peaks)
        for node in range((len(point) - 2) // n):
            for k in range(n):
                depth = peaks[k] - point[node * n + k] if chart.logarithmic[k] else 0.0
                weights[node * n + k] = (self.swings[k] * (1 + 0.3 * depth)) / BOLDNESS
        weights[-2] = 0.5 / BOLDNESS
        size = len(chart.field.outputs)
        weights[-1] = parameter_weight(chart.field, chart.free, size, self.setup.low, self.setup.high) / BOLDNESS

    def factor(self, point: Floats, weights: Floats, border: Floats, residual: Floats) -> float:
        system, n, period = self.system, len(self.swings), math.exp(point[-2])
        if self.status[_FRESH]:
            _factor_blocks(self, period)
            copy(point, self.factored)
        for row in range(len(self.rates)):
            interval = row // DEGREE
            length = period * (self.mesh[interval + 1] - self.mesh[interval])
            combine(point, n, interval, self.gauss.slopes[row % DEGREE], self.room[0])
            for k in range(n):
                residual[row * n + k] = (self.room[0, k] - length * self.rates[row, k]) * self.scales[row * n + k]
        shift, changed = 0.0, self.status[_FRESH] != 0
        for k in range(len(point)):
            shift += self.phase[k] * (point[k] - self.anchor[k])
            changed = changed or self.border[k] != border[k] or self.weights[k] != weights[k]
        residual[-2] = shift
        if changed:
            for k in range(len(point)):
                system.borders[0, k], system.borders[1, k] = self.phase[k], border[k] / weights[k]
                self.weights[k], self.border[k] = weights[k], border[k]
            self.status[_PIVOT] = blocks.close(system)
        pivot = self.status[_PIVOT]
        self.status[_ORIENTATION] = math.copysign(1.0, pivot) * self.status[_SIGN]
        return min(abs(pivot), 1.0) if math.isfinite(pivot) else math.nan  # a branch point shows in the multipliers

    def solve(self, vector: Floats) -> None:
        blocks.solve(self.system, vector)
        for k in range(len(vector)):
            vector[k] = self.system.answer[k] / self.weights[k]

    def observe(self, track: Track, row: int) -> bool:
        point, tests, noise, record = track.points[row], track.tests[row], track.noise[row], track.records[row]
        own, count, chosen = len(self.swings) - 1, len(self.swings) - 1 + len(self.setup.absent), self.setup.chosen
        _estimate_error(self, point)
        _follow_disturbances(self, point, record)
        record[ORIENTATION], record[AMPLITUDE], record[COARSENESS] = (
            self.status[_ORIENTATION],
            self.status[_AMPLITUDE],
            0.0,
        )
        for pieces in self.wanted:
            record[COARSENESS] = max(record[COARSENESS], pieces)
        logs, angles = record[SPECTRUM:], record[SPECTRUM + count :]
        if not spectrum(self.inside.product, logs, angles):
            return False
        if own > 1:
            record[DRIFT] = max(record[DRIFT], sensitivity(self.inside.product, self.misses, logs, self.room))
        if count > own and not spectrum(self.outside.product, logs[own:], angles[own:]):
            return False
        for k in range(count):  # the tests are bounded, so that huge multipliers do not hold the steps back
            tests[MULTIPLIERS + k] = min(max(logs[k], -20.0), 20.0)
            noise[MULTIPLIERS + k] = 3 * record[DRIFT] + 1e-10
        for k in range(len(chosen)):
            tests[MULTIPLIERS + count + k], noise[MULTIPLIERS + count + k] = point[-1] - chosen[k], 0.0
        tests[-1], noise[-1] = _room_to_bounds(self, point), 0.0
        return True

    def verdict(self, track: Track, row: int) -> int:
        return Stop.NO.value  # the ends are judged between meshes


@kernel
def _measure(cycle: Cycle, point: Floats, peaks: Floats) -> None:
    """Fill in the swings, the amplitude and each coordinate's peak.

    The swings shrink with the amplitude, or for a doubled cycle with the difference between its halves. So no step
    can carry a branch through the point at which it was born, and back along itself.
    """
    n, size, amplitude = len(cycle.swings), len(point) - 2, 0.0
    for k in range(n):
        low, peaks[k], split = math.inf, -math.inf, 0.0
        for at in range(k, size, n):
            low, peaks[k] = min(low, point[at]), max(peaks[k], point[at])
        for at in range(k, size // 2 if cycle.setup.doubled else 0, n):
            split = max(split, abs(point[at] - point[at + size // 2]))
        cycle.swings[k] = 1.0 if cycle.chart.logarithmic[k] else max(1.0, (peaks[k] - low) / 2)
        amplitude = max(amplitude, (split if cycle.setup.doubled else (peaks[k] - low) / 2) / cycle.swings[k])
    cycle.status[_AMPLITUDE] = amplitude
    for k in range(n):
        cycle.swings[k] *= min(amplitude, 1.0)


@kernel
def _factor_blocks(cycle: Cycle, period: float) -> None:
    system, n, sign = cycle.system, len(cycle.swings), 1.0
    for interval in range(len(system.blocks)):
        block, first = system.blocks[interval], interval * DEGREE
        length, scales = period * (cycle.mesh[interval + 1] - cycle.mesh[interval]), cycle.scales[first * n :]
        assemble(cycle.gauss, cycle.slopes[first:], length, block, scales)
        for place in range(DEGREE):
            for k in range(n):
                block[place * n + k, -2] = -scales[place * n + k] * length * cycle.rates[first + place, k]
        sign *= blocks.condense(block, system.pivots[interval])
    cycle.status[_SIGN] = sign * blocks.join(system)


@kernel
def _estimate_error(cycle: Cycle, point: Floats) -> None:
    """The next derivative comes from the jumps of the polynomials' highest one, from interval to interval."""
    mesh, n, count = cycle.mesh, len(cycle.swings), len(cycle.wanted)
    amplitude = min(cycle.status[_AMPLITUDE], 1.0)
    for interval in range(count):
        cycle.wanted[interval] = 0.0
    for k in range(n):
        # A doubled cycle needs no finer mesh for being near its birth, and none is asked to beat rounding error.
        size = cycle.swings[k] / amplitude if cycle.setup.doubled else max(cycle.swings[k], 1e-6)
        length = mesh[count] - mesh[count - 1]
        highest = highest_difference(point, n, count - 1, k) * (DEGREE / length) ** DEGREE
        for interval in range(count):
            before, length = length, mesh[interval + 1] - mesh[interval]
            previous, highest = highest, highest_difference(point, n, interval, k) * (DEGREE / length) ** DEGREE
            excess = ERROR_CONSTANT * 2 * abs(highest - previous) / (before + length) / (size * TOLERANCE)
            cycle.wanted[interval - 1] = max(cycle.wanted[interval - 1], excess * before ** (DEGREE + 1))
            cycle.wanted[interval] = max(cycle.wanted[interval], excess * length ** (DEGREE + 1))
    for interval in range(count):
        cycle.wanted[interval] **= 1 / (DEGREE + 1)


@kernel
def _follow_disturbances(cycle: Cycle, point: Floats, record: Floats) -> None:
    """Fill in both products. Record the trivial multiplier, and a bound on how far that check is from being met.

    Where it drifts, or disturbances grow fast, the mesh is asked to be finer.
    """
    inside, outside, count, n = cycle.inside, cycle.outside, len(cycle.wanted), len(cycle.swings)
    period, trivial, drift, slowest = math.exp(point[-2]), 1.0, 0.0, math.inf
    for interval in range(count):
        _find_flow(cycle, point, interval)
    for interval in range(count):
        length, growth = period * (cycle.mesh[interval + 1] - cycle.mesh[interval]), 0.0
        if len(outside.absent):
            growth = cross_in_pieces(outside, cycle.chart, point, interval, length)
            for i in range(len(outside.absent)):
                copy(outside.squares[0, i], outside.product.factors[interval, i])
        if length * fastest_rate(cycle.slopes[interval * DEGREE + DEGREE // 2, :, :n]) > GENTLE:
            growth = max(growth, cross_in_pieces(inside, cycle.chart, point, interval, length))
        else:
            transfer(inside, cycle.system.blocks[interval], inside.squares[0])
            for k in range(n):
                inside.folds[interval, k] = 0.0
        factor, stray = deflate(inside, interval, cycle.flows[interval], cycle.flows[(interval + 1) % count])
        miss, speed = max(stray, abs(factor - 1)), 0.0
        trivial, drift = trivial * factor, drift + miss
        for k in range(n):
            speed = max(speed, abs(cycle.flows[interval, k]) * length)
        cycle.misses[interval], slowest = miss, min(slowest, speed * period / length)
        # Where the orbit barely moves, rounding error sets the drift and no mesh would help.
        pieces = min(math.sqrt(math.sqrt(math.sqrt(miss / (_DRIFT_TOLERANCE + 1e3 * EPSILON / speed)))), 1.5)
        cycle.wanted[interval] = max(cycle.wanted[interval], pieces, growth / _MOST_GROWTH)
    resolve_decay(inside, cycle.wanted)
    resolve_decay(outside, cycle.wanted)
    record[TRIVIAL], record[DRIFT], record[SLOWEST] = trivial, drift if math.isfinite(drift) else 1e3, slowest


@kernel
def _find_flow(cycle: Cycle, point: Floats, interval: int) -> None:
    """The rates at a mesh point are the best guide to its velocity, unless fast ones magnify its error."""
    n, mesh, flow, period = len(cycle.swings), cycle.mesh, cycle.flows[interval], math.exp(point[-2])
    before = interval - 1 if interval else len(mesh) - 2
    arriving, leaving = cycle.room[0], cycle.room[1]
    velocity(cycle.chart, point[interval * DEGREE * n :], flow, False)
    combine(point, n, before, cycle.nodes.slopes[DEGREE], arriving)
    combine(point, n, interval, cycle.nodes.slopes[0], leaving)
    short, long = period * (mesh[before + 1] - mesh[before]), period * (mesh[interval + 1] - mesh[interval])
    if max(short, long) * fastest_rate(cycle.slopes[interval * DEGREE, :, :n]) > 20 * GENTLE:
        for k in range(n):
            flow[k] = (arriving[k] / short + leaving[k] / long) / 2


@kernel
def _room_to_bounds(cycle: Cycle, point: Floats) -> float:
    chart, bounds, n, room = cycle.chart, cycle.setup.bounds, len(cycle.swings), 1.0
    for node in range((len(point) - 2) // n if bounds.shape[1] else 0):
        move_to(chart, point[node * n :])
        for state in range(bounds.shape[1]):
            value = chart.field.registers[state]
            room = min(
                room, (value - bounds[0, state]) / bounds[2, state], (bounds[1, state] - value) / bounds[2, state]
            )
    return room


def make_cycle(chart: Chart, setup: Setup, mesh: Floats) -> Cycle:
    """Give it its anchor before use."""
    count, n = len(mesh) - 1, len(chart.free)
    unknowns = count * DEGREE * n + 2
    return Cycle(
        chart=chart,
        setup=setup,
        mesh=mesh.copy(),
        gauss=GAUSS,
        nodes=NODES,
        anchor=np.empty(unknowns),
        phase=np.zeros(unknowns),
        rates=np.empty((count * DEGREE, n)),
        slopes=np.empty((count * DEGREE, n, n + 1)),
        scales=np.empty(unknowns),
        system=blocks.make_periodic(count, DEGREE, n),
        factored=np.full(unknowns, np.nan),
        weights=np.ones(unknowns),
        border=np.zeros(unknowns),
        status=np.zeros(5),
        swings=np.empty(n),
        flows=np.empty((count, n)),
        wanted=np.ones(count),
        misses=np.empty(count),
        room=np.empty((2, n)),
        inside=make_variation(count, n, None),
        outside=make_variation(count, n, setup.absent),
    )


def anchor_at(cycle: Cycle, point: Floats) -> None:
    """Keep the phase of this orbit: a change must be perpendicular to its velocity, on average."""
    n = len(cycle.swings)
    around = np.concatenate([point[-2 - n : -2], point[:-2], point[:n]])
    chords = around[2 * n :] - around[: -2 * n]
    cycle.anchor[:], cycle.phase[:-2], cycle.factored[-1] = point, chords / math.sqrt(chords @ chords), np.nan


def cycle_track(cycle: Cycle, rows: int) -> Track:
    count = len(cycle.swings) - 1 + len(cycle.setup.absent)
    return make_track(rows, len(cycle.anchor), MULTIPLIERS + count + len(cycle.setup.chosen) + 1, SPECTRUM + 2 * count)


@compiled
def respond(cycle: Cycle, point: Floats, vector: Floats, border: Floats, residual: Floats) -> None:
    """Solve with the Jacobian at a point, with this last row and weights of one."""
    cycle.evaluate(point, True)
    cycle.factor(point, cycle.weights, border, residual)
    cycle.solve(vector)
