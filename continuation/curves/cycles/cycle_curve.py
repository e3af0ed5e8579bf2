"""The curve of periodic orbits on one mesh, by collocation at Gauss points (de Boor and Swartz 1973).

Its unknowns are the coordinates at each node, the logarithm of the period, and the parameter.
"""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import EPSILON, Floats
from continuation.curves.cycles import blocks, variation
from continuation.curves.cycles.basis import (
    DEGREE,
    ERROR_CONSTANT,
    Basis,
    combine,
    combine_stacked,
    highest_difference,
    stack_nodes,
)
from continuation.curves.cycles.products import UNKNOWN_ERROR, clipped, copy_matrix, sensitivity, spectrum
from continuation.curves.cycles.transform import (
    StateTransform,
    linearise,
    move_to,
    set_parameter,
    velocity,
)
from continuation.curves.equilibria.coordinates import NEVER_NOTICED, NOTICEABLE, parameter_weight
from continuation.model.evaluation.field import GROSS, output
from continuation.numerics.jit import bundle, kernel, lasting
from continuation.numerics.jit.lanes import in_any_lane, is_not_finite
from continuation.numerics.jit.stacks import STACKED, Stack
from continuation.numerics.loop.contract import Stop, Track, copy

# The tests: the loop's own; the logarithm of the modulus of each multiplier but the trivial one, first those of the
# coordinates and then those of the absent states; the parameter less each chosen value; and the room to the bounds.
MULTIPLIERS = 1
# The record: the trivial multiplier; an estimate of the multipliers' error; the determinant's sign; the most pieces
# that any interval needs; the amplitude; the least speed; and then each multiplier's log modulus, and each argument.
TRIVIAL, DRIFT, ORIENTATION, COARSENESS, AMPLITUDE, SLOWEST, SPECTRUM = range(7)
_FRESH, _SIGN, _ORIENTATION, _AMPLITUDE, _PIVOT = range(5)  # the entries of `CycleCurve.status`

TOLERANCE = 2e-7  # within an interval, relative to the amplitude; the period and the parameter are far more accurate
_MIN_SIZE = 1e-6  # a smaller amplitude counts as this in the tolerance, which would otherwise near rounding error
_DRIFT_TOLERANCE = 1e-8  # of the trivial multiplier, in one interval
_RATE_ROUNDING = 1e3 * EPSILON  # over the distance that an interval covers, it is the drift that no mesh can remove
_MAX_DRIFT_PIECES = 1.5  # the most that drift may ask of an interval at a time
_MAX_GROWTH = 5.0  # e-folds in one interval
_VERY_STIFF = 20 * variation.STIFF  # from here on the rates magnify a mesh point's error too much to give its velocity
_MAX_TEST = 20.0  # so that huge and tiny multipliers do not hold the steps back
_NOISE_PER_DRIFT, _MIN_NOISE = 3, 1e-10  # of a multiplier's test

STEP_SCALE = 2.0  # an orbit bends wherever a front moves, so more is allowed; the weights are halved to match
_PERIOD_WEIGHT = 0.5  # the change in the period's logarithm that counts as large
_DEPTH_WEIGHT = 0.3  # a logarithm's weight grows by this share for each e-fold below its peak
_REUSE = 0.02  # factors serve again for a point this near, in weights


@bundle
class CycleOptions(NamedTuple):
    """What stays the same along a branch."""

    low: float  # the parameter's range
    high: float
    chosen: Floats  # values of the parameter at which to stop and look
    bounds: Floats  # three rows over all states, or over none: the lowest, the highest and a typical size
    absent: np.ndarray  # the states that are zero all round the cycle
    doubled: bool  # it was born at a period doubling, and its mesh has two equal halves


@lasting
class CycleCurve(NamedTuple):
    """See `continuation.numerics.loop.contract.Curve` for the methods.

    The first index of its stacks is a group of intervals, as in `blocks`. They belong to the point evaluated last.
    """

    transform: StateTransform
    stacked: StateTransform  # the same, for a group
    options: CycleOptions
    mesh: Floats
    gauss: Basis
    at_nodes: Basis
    anchor: Floats  # the orbit whose phase is kept
    phase: Floats  # the row of that condition
    nodes: Stack
    lengths: Stack  # in time
    rates: Stack  # at each collocation point
    slopes: Stack  # their derivatives
    scales: Stack  # of the equations
    position: Stack  # scratch
    system: blocks.BlockSystem
    factored: Floats  # the point that the blocks belong to
    weights: Floats  # those of the latest factorisation
    border: Floats  # and its last row
    status: Floats
    sizes: Floats  # the change in each coordinate that counts as large
    velocities: Floats  # at each mesh point
    refinement: Floats  # into how many pieces each interval should be cut
    drifts: Floats  # by how much each interval fails to carry the velocity from its start to its end
    scratch: Floats
    present: variation.Variation  # of the coordinates
    absent: variation.Variation

    def evaluate(self, point: Floats, keeping: bool) -> bool:
        self.status[_FRESH] = fresh = keeping or not _near_factored(self, point)
        set_parameter(self.transform, point[-1])
        copy(self.transform.field.registers, self.stacked.field.registers)
        period, position = math.exp(point[-2]), self.position
        for group in range(len(self.nodes)):
            stack_nodes(point, group, self.nodes[group])
            for lane in range(STACKED):
                interval = min(group * STACKED + lane, len(self.mesh) - 2)
                self.lengths.numbers[group, lane] = period * (self.mesh[interval + 1] - self.mesh[interval])
            for place in range(DEGREE):
                combine_stacked(self.nodes[group], self.gauss.values[place], position)
                if in_any_lane(is_not_finite(velocity(self.stacked, position, self.rates[group, place], fresh))):
                    return False
                if fresh:
                    linearise(self.stacked, self.rates[group, place], self.slopes[group, place])
        return True

    def weigh(self, point: Floats, weights: Floats) -> None:
        transform, n = self.transform, len(self.sizes)
        peaks = self.scratch[1]
        _measure(self, point, peaks)
        for node in range((len(point) - 2) // n):
            for k in range(n):
                depth = peaks[k] - point[node * n + k] if transform.logarithmic[k] else 0.0
                weights[node * n + k] = (self.sizes[k] * (1 + _DEPTH_WEIGHT * depth)) / STEP_SCALE
        weights[-2] = _PERIOD_WEIGHT / STEP_SCALE
        field, noticeable = self.stacked.field, NEVER_NOTICED  # its last lane is at the last collocation point
        for state in transform.free:
            steepness = abs(field.jacobian[state, len(field.jacobian)][STACKED - 1])
            if steepness:
                noticeable = min(noticeable, NOTICEABLE * output(field, state, GROSS)[STACKED - 1] / steepness)
        weights[-1] = parameter_weight(point[-1], noticeable, self.options.low, self.options.high) / STEP_SCALE

    def factor(self, point: Floats, weights: Floats, border: Floats, residual: Floats) -> float:
        system = self.system
        if self.status[_FRESH]:
            _factor_blocks(self)
            copy(point, self.factored)
        _write_residual(self, residual)
        shift = 0.0
        changed = self.status[_FRESH] != 0
        for k in range(len(point)):
            shift += self.phase[k] * (point[k] - self.anchor[k])
            changed = changed or self.border[k] != border[k] or self.weights[k] != weights[k]
        residual[-2] = shift
        if changed:
            for k in range(len(point)):
                system.borders[0, k], system.borders[1, k] = self.phase[k], border[k] / weights[k]
                self.weights[k], self.border[k] = weights[k], border[k]
            self.status[_PIVOT] = blocks.factor_borders(system)
        pivot = self.status[_PIVOT]
        self.status[_ORIENTATION] = math.copysign(1.0, pivot) * self.status[_SIGN]
        return min(abs(pivot), 1.0) if math.isfinite(pivot) else math.nan  # a branch point shows in the multipliers

    def solve(self, vector: Floats) -> None:
        blocks.solve(self.system, vector)
        for k in range(len(vector)):
            vector[k] = self.system.answer[k] / self.weights[k]

    def observe(self, track: Track, row: int) -> bool:
        point, tests, noise, record = track.points[row], track.tests[row], track.noise[row], track.records[row]
        own = len(self.sizes) - 1  # the coordinates' multipliers, without the trivial one
        count = own + len(self.options.absent)
        _estimate_error(self, point)
        _fill_products(self, point, record)
        record[ORIENTATION], record[AMPLITUDE] = self.status[_ORIENTATION], self.status[_AMPLITUDE]
        record[COARSENESS] = 0.0
        for pieces in self.refinement:
            record[COARSENESS] = max(record[COARSENESS], pieces)
        logs, angles = record[SPECTRUM:], record[SPECTRUM + count :]
        if not spectrum(self.present.product, logs, angles):
            return False
        if own > 1:
            record[DRIFT] = max(record[DRIFT], sensitivity(self.present.product, self.drifts, logs, self.scratch))
        if count > own and not spectrum(self.absent.product, logs[own:], angles[own:]):
            return False
        for k in range(count):
            tests[MULTIPLIERS + k] = clipped(logs[k], _MAX_TEST)
            noise[MULTIPLIERS + k] = _NOISE_PER_DRIFT * record[DRIFT] + _MIN_NOISE
        for k, value in enumerate(self.options.chosen):
            tests[MULTIPLIERS + count + k], noise[MULTIPLIERS + count + k] = point[-1] - value, 0.0
        tests[-1], noise[-1] = _room_to_bounds(self, point), 0.0
        return True

    def verdict(self, track: Track, row: int) -> int:
        return Stop.NO.value  # the ends are looked for between meshes


@kernel
def _near_factored(curve: CycleCurve, point: Floats) -> bool:
    near = True
    for k in range(len(point)):
        near = near and abs(point[k] - curve.factored[k]) < _REUSE * curve.weights[k]
    return near


@kernel
def _measure(curve: CycleCurve, point: Floats, peaks: Floats) -> None:
    """Fill in the sizes, the amplitude and each coordinate's peak.

    The sizes shrink with the amplitude, or for a doubled cycle with the difference between its halves. So no step
    can carry a branch through the point at which it was born, and back along itself.
    """
    n, size = len(curve.sizes), len(point) - 2
    amplitude = 0.0
    for k in range(n):
        low, peaks[k] = math.inf, -math.inf
        for at in range(k, size, n):
            low, peaks[k] = min(low, point[at]), max(peaks[k], point[at])
        extent = (peaks[k] - low) / 2
        curve.sizes[k] = 1.0 if curve.transform.logarithmic[k] else max(1.0, extent)
        if curve.options.doubled:
            extent = 0.0
            for at in range(k, size // 2, n):
                extent = max(extent, abs(point[at] - point[at + size // 2]))
        amplitude = max(amplitude, extent / curve.sizes[k])
    curve.status[_AMPLITUDE] = amplitude
    for k in range(n):
        curve.sizes[k] *= min(amplitude, 1.0)


@kernel
def _factor_blocks(curve: CycleCurve) -> None:
    system, n, sign = curve.system, len(curve.sizes), 1.0
    for group in range(len(system.blocks)):
        block, scales, length = system.blocks[group], curve.scales[group], curve.lengths[group]
        variation.assemble(curve.gauss, curve.slopes[group], length, block, scales)
        for place in range(DEGREE):
            for k in range(n):
                block[place * n + k, block.shape[1] - 2] = (
                    -scales[place * n + k] * length * curve.rates[group, place, k]
                )
        sign *= blocks.condense(system, group)
    curve.status[_SIGN] = sign * blocks.join(system)


@kernel
def _write_residual(curve: CycleCurve, residual: Floats) -> None:
    """Of the collocation equations: the polynomials' slopes, less the model's rates."""
    n, slope, part = len(curve.sizes), curve.position, curve.system.of_block
    for group in range(len(curve.nodes)):
        for place in range(DEGREE):
            combine_stacked(curve.nodes[group], curve.gauss.slopes[place], slope)
            for k in range(n):
                excess = slope[k] - curve.lengths[group] * curve.rates[group, place, k]
                part[place * n + k] = excess * curve.scales[group, place * n + k]
        for lane in range(blocks.lanes_in_use(curve.system, group)):
            copy(part.numbers[: DEGREE * n, lane], residual[(group * STACKED + lane) * DEGREE * n :])


@kernel
def _estimate_error(curve: CycleCurve, point: Floats) -> None:
    """Fill in the refinement. The error's derivative comes from the jumps of the polynomials' highest one."""
    mesh, n, count = curve.mesh, len(curve.sizes), len(curve.refinement)
    amplitude = min(curve.status[_AMPLITUDE], 1.0)
    for interval in range(count):
        curve.refinement[interval] = 0.0
    for k in range(n):
        # A doubled cycle needs no finer mesh for being near its birth.
        size = curve.sizes[k] / amplitude if curve.options.doubled else max(curve.sizes[k], _MIN_SIZE)
        length = mesh[count] - mesh[count - 1]
        highest = highest_difference(point, n, count - 1, k) * (DEGREE / length) ** DEGREE
        for interval in range(count):
            before, length = length, mesh[interval + 1] - mesh[interval]
            previous, highest = highest, highest_difference(point, n, interval, k) * (DEGREE / length) ** DEGREE
            excess = ERROR_CONSTANT * 2 * abs(highest - previous) / (before + length) / (size * TOLERANCE)
            curve.refinement[interval - 1] = max(curve.refinement[interval - 1], excess * before ** (DEGREE + 1))
            curve.refinement[interval] = max(curve.refinement[interval], excess * length ** (DEGREE + 1))
    for interval in range(count):
        curve.refinement[interval] **= 1 / (DEGREE + 1)


@kernel
def _fill_products(curve: CycleCurve, point: Floats, record: Floats) -> None:
    """Fill in the transfer matrices of both products, and record the trivial multiplier, its drift and the least speed.

    Where that multiplier drifts, or perturbations grow fast, the mesh is asked to be finer.
    """
    present, absent = curve.present, curve.absent
    record[TRIVIAL], record[DRIFT], record[SLOWEST] = 1.0, 0.0, math.inf
    for group in range(len(curve.nodes)):
        _find_velocities(curve, point, group)
    for group in range(len(curve.nodes)):
        nodes, length = curve.nodes[group], curve.lengths[group]
        is_stiff = length * variation.fastest_rate(curve.slopes[group, DEGREE // 2]) > variation.STIFF
        if len(absent.absent):
            variation.cross_in_pieces(absent, curve.stacked, nodes, length)
        if in_any_lane(is_stiff):
            variation.cross_in_pieces(present, curve.stacked, nodes, length)
        variation.transfer(present, curve.system.blocks[group], present.direct)
        for lane in range(blocks.lanes_in_use(curve.system, group)):
            interval = group * STACKED + lane
            growth = variation.take_transfer(present, interval, length[lane], is_stiff[lane])
            if len(absent.absent):
                growth = max(growth, variation.take_transfer(absent, interval, length[lane], True))
                copy_matrix(absent.square, absent.product.factors[interval])
            pieces = _follow_the_flow(curve, interval, length[lane], record)
            curve.refinement[interval] = max(curve.refinement[interval], pieces, growth / _MAX_GROWTH)
    record[SLOWEST] *= math.exp(point[-2])
    variation.resolve_decay(present, curve.refinement)
    variation.resolve_decay(absent, curve.refinement)
    if not math.isfinite(record[DRIFT]):
        record[DRIFT] = UNKNOWN_ERROR


@kernel
def _follow_the_flow(curve: CycleCurve, interval: int, length: float, record: Floats) -> float:
    """Record how an interval's transfer carries the velocity along. Returns how many pieces its drift asks for."""
    start, end = curve.velocities[interval], curve.velocities[(interval + 1) % len(curve.velocities)]
    factor, sideways = variation.deflate(curve.present, interval, start, end)
    curve.drifts[interval] = drift = max(sideways, abs(factor - 1))
    speed = 0.0
    for rate in start:
        speed = max(speed, abs(rate))
    record[TRIVIAL] *= factor
    record[DRIFT] += drift
    record[SLOWEST] = min(record[SLOWEST], speed)
    excess = drift / (_DRIFT_TOLERANCE + _RATE_ROUNDING / (speed * length))
    return min(math.sqrt(math.sqrt(math.sqrt(excess))), _MAX_DRIFT_PIECES)  # drift is of order eight


@kernel
def _find_velocities(curve: CycleCurve, point: Floats, group: int) -> None:
    """At the starts of intervals: from the model's rates, or where those are very stiff, from the polynomials."""
    n, rates, fastest = len(curve.sizes), curve.position, variation.fastest_rate(curve.slopes[group, 0])
    velocity(curve.stacked, curve.nodes[group, 0], rates, False)
    for lane in range(blocks.lanes_in_use(curve.system, group)):
        interval = group * STACKED + lane
        before = interval - 1 if interval else len(curve.velocities) - 1
        earlier, later = curve.lengths[before // STACKED][before % STACKED], curve.lengths[group][lane]
        copy(rates.numbers[:, lane], curve.velocities[interval])
        if max(earlier, later) * fastest[lane] > _VERY_STIFF:
            arriving, leaving = curve.scratch[0], curve.scratch[1]
            combine(point, n, before, curve.at_nodes.slopes[DEGREE], arriving)
            combine(point, n, interval, curve.at_nodes.slopes[0], leaving)
            for k in range(n):
                curve.velocities[interval, k] = (arriving[k] / earlier + leaving[k] / later) / 2


@kernel
def _room_to_bounds(curve: CycleCurve, point: Floats) -> float:
    """The least distance of any node from a bound, in typical sizes, and at most one."""
    bounds, least = curve.options.bounds, 1.0
    if not bounds.shape[1]:
        return least
    for start in range(0, len(point) - 2, len(curve.sizes)):
        move_to(curve.transform, point[start:])
        for state in range(bounds.shape[1]):
            value, size = curve.transform.field.registers[state], bounds[2, state]
            least = min(least, (value - bounds[0, state]) / size, (bounds[1, state] - value) / size)
    return least
