"""The curve of periodic orbits on one mesh, by collocation at Gauss points (de Boor and Swartz 1973).

Its unknowns are the coordinates at each node, the logarithm of the period, and the parameter. A forced orbit has no
phase to choose, and its period is fixed instead. It has no trivial multiplier either.
"""

import math
from typing import NamedTuple

from continuation.common.arrays import EPSILON, Floats
from continuation.curves.cycles import blocks, variation
from continuation.curves.cycles.basis import DEGREE, Basis, combine, combine_stacked, stack_nodes
from continuation.curves.cycles.cycle_tests import DRIFT, SLOWEST, SPECTRUM, TRIVIAL, CycleOptions, write_tests
from continuation.curves.cycles.forced import timetable
from continuation.curves.cycles.measures import (
    OrbitMeasures,
    drop_rounding_error,
    estimate_error,
    weigh_orbit,
    weigh_parameter,
)
from continuation.curves.cycles.products import UNKNOWN_ERROR, copy_matrix, sensitivity, spectrum
from continuation.curves.cycles.transform import StateTransform, linearise, set_parameter, set_sides, set_time, velocity
from continuation.curves.equilibria.coordinates import NEVER_NOTICED, NOTICEABLE
from continuation.model.evaluation.field import GROSS, output
from continuation.numerics.jit import kernel, lasting
from continuation.numerics.jit.lanes import in_any_lane, is_not_finite
from continuation.numerics.jit.stacks import STACKED, Stack
from continuation.numerics.loop.contract import Stop, Track, copy

_FRESH, _SIGN, _PIVOT, _REACH = range(4)  # the entries of `CycleCurve.status`

_DRIFT_TOLERANCE = 1e-8  # of the trivial multiplier, in one interval
_RATE_ROUNDING = 1e3 * EPSILON  # over the distance that an interval covers, it is the drift that no mesh can remove
_MAX_DRIFT_PIECES = 1.5  # the most that drift may ask of an interval at a time
_MAX_GROWTH = 5.0  # e-folds in one interval
# With no trivial multiplier to watch, a forced orbit's perturbations may grow or turn by only so much in an interval.
# The error of each interval's transfer is then about the second of these.
_MAX_FORCED_GROWTH, _FORCED_DRIFT = 0.6, 1e-9
_FINER_FOR_ABSENT = 4  # for a forced orbit may be all but constant, with a coarse mesh, while invaders rise and fall
_VERY_STIFF = 20 * variation.STIFF  # from here on the rates magnify a mesh point's error too much to give its velocity
# A product of transfers magnifies their drift by far less than the first, unless a multiplier's logarithm is over the
# second.
_MOST_MAGNIFIED, _SADDLE_LIKE = 1e6, 3.0
# Factors serve again for a point this near, in weights. Those of a row that is kept serve only for the second distance:
# near a crossing they would be no good for the next row, however short the step.
REUSE, _REUSE_OF_A_ROW = 0.02, 1e-7


@lasting
class CycleCurve(NamedTuple):
    """See `continuation.numerics.loop.contract.Curve` for the methods.

    The first index of its stacks is a group of intervals, as in `blocks`. They belong to the point evaluated last.
    """

    transform: StateTransform
    stacked: StateTransform  # the same, for a group
    options: CycleOptions
    measures: OrbitMeasures
    mesh: Floats
    sides: Stack  # that each interval holds at each kink, and its moment: see `set_sides`
    timetable: timetable.Timetable
    saltations: Floats  # for each switch, the jump in the velocity, and the kink's normal over the speed across it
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
    velocities: Floats  # at each mesh point
    drifts: Floats  # by how much each interval fails to carry the velocity from its start to its end
    scratch: Floats
    present: variation.Variation  # of the coordinates
    absent: variation.Variation

    def evaluate(self, point: Floats, keeping: bool) -> bool:
        self.status[_FRESH] = fresh = keeping or not _near_factored(self, point)
        if fresh:
            self.status[_REACH] = _REUSE_OF_A_ROW if keeping else REUSE
        set_parameter(self.transform, point[-1])
        copy(self.transform.field.registers, self.stacked.field.registers)
        table, position = self.timetable, self.position
        _fill_lengths(self, point)
        for group in range(len(self.nodes)):
            stack_nodes(point, group, self.nodes[group])
            set_sides(self.stacked, self.sides[group])
            for place in range(DEGREE):
                combine_stacked(self.nodes[group], self.gauss.values[place], position)
                set_time(self.stacked, self.gauss.places[place])
                rates, slopes = self.rates[group, place], self.slopes[group, place]
                if in_any_lane(is_not_finite(velocity(self.stacked, position, rates, fresh))):
                    return False
                if fresh:
                    linearise(self.stacked, rates, slopes)
                    if table.series.shape[2] > 1:
                        timetable.add_motion(table, self.stacked, group, rates, slopes)
            if timetable.has_pulses(table, group):
                timetable.clear_pulses(table, group, self.slopes[group])
                if not timetable.evaluate_pulses(table, self.stacked, group, self.nodes[group, 0], self.rates[group]):
                    return False
        return True

    def weigh(self, point: Floats, weights: Floats) -> None:
        weigh_orbit(self.measures, point, weights)
        field, noticeable = self.stacked.field, NEVER_NOTICED  # its last lane is at the last collocation point
        for state in self.transform.free:
            steepness = abs(field.jacobian[state, len(field.jacobian)][STACKED - 1])
            if steepness:
                noticeable = min(noticeable, NOTICEABLE * output(field, state, GROSS)[STACKED - 1] / steepness)
        weights[-1] = weigh_parameter(self.options, point[-1], noticeable)

    def factor(self, point: Floats, weights: Floats, border: Floats, residual: Floats) -> float:
        system = self.system
        if self.status[_FRESH]:
            _factor_blocks(self)
            copy(point, self.factored)
        _write_residual(self, residual)
        drop_rounding_error(self.measures, point, residual)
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
        return math.copysign(min(abs(pivot), 1.0), pivot * self.status[_SIGN]) if math.isfinite(pivot) else math.nan

    def solve(self, vector: Floats) -> None:
        blocks.solve(self.system, vector)
        for k in range(len(vector)):
            vector[k] = self.system.answer[k] / self.weights[k]

    def observe(self, track: Track, row: int) -> bool:
        point, record, measures = track.points[row], track.records[row], self.measures
        estimate_error(measures, point)
        if not find_multipliers(self, point, record, True):
            return False
        own, logs = self.present.product.factors.shape[1], record[SPECTRUM:]
        if own > 1 and not measures.is_forced and _may_be_misplaced(logs[:own], record[DRIFT]):
            record[DRIFT] = max(record[DRIFT], sensitivity(self.present.product, self.drifts, logs, self.scratch))
        write_tests(self.options, self.transform, measures, track, row)
        return True

    def verdict(self, track: Track, row: int) -> int:
        return Stop.NO.value  # the ends are looked for between meshes


@kernel
def find_multipliers(curve: CycleCurve, point: Floats, record: Floats, refining: bool) -> bool:
    """Put those of the point factored last in its record. Only when `refining` do they have a say in the next mesh."""
    own = curve.present.product.factors.shape[1]  # the coordinates' multipliers, without the trivial one
    count = own + len(curve.options.absent)
    _fill_products(curve, point, record, refining)
    if refining:
        _finish_refinement(curve)
    logs, angles = record[SPECTRUM:], record[SPECTRUM + count :]
    if not spectrum(curve.present.product, logs, angles):
        return False
    return count == own or spectrum(curve.absent.product, logs[own:], angles[own:])


@kernel
def _fill_lengths(curve: CycleCurve, point: Floats) -> None:
    if curve.measures.is_forced:
        kinks = len(curve.transform.field.kinks)
        timetable.lay_out(curve.timetable, curve.mesh, point[-1], curve.sides, kinks, curve.lengths)
        return
    period = math.exp(point[-2])
    for group in range(len(curve.nodes)):
        for lane in range(STACKED):
            interval = min(group * STACKED + lane, len(curve.mesh) - 2)
            curve.lengths.numbers[group, lane] = period * (curve.mesh[interval + 1] - curve.mesh[interval])


@kernel
def _may_be_misplaced(logs: Floats, drift: float) -> bool:
    """Whether the drift, however much the product magnifies it, may take a multiplier across the unit circle."""
    near = False
    for value in logs:
        near = near or abs(value) < _MOST_MAGNIFIED * drift or value > _SADDLE_LIKE
    return near


@kernel
def _near_factored(curve: CycleCurve, point: Floats) -> bool:
    reach, k = curve.status[_REACH], 0
    while k < len(point) and abs(point[k] - curve.factored[k]) < reach * curve.weights[k]:
        k += 1
    return k == len(point)


@kernel
def _factor_blocks(curve: CycleCurve) -> None:
    system, n, sign = curve.system, len(curve.position), 1.0
    for group in range(len(system.blocks)):
        block, scales, length = system.blocks[group], curve.scales[group], curve.lengths[group]
        variation.assemble(curve.gauss, curve.slopes[group], length, block, scales)
        for place in range(DEGREE):
            for k in range(n):
                block[place * n + k, block.shape[1] - 2] = (
                    -scales[place * n + k] * length * curve.rates[group, place, k]
                )
        if timetable.has_pulses(curve.timetable, group):
            timetable.add_jump_slopes(curve.timetable, group, scales, block)
        sign *= blocks.condense(system, group)
    curve.status[_SIGN] = sign * blocks.join(system)


@kernel
def _write_residual(curve: CycleCurve, residual: Floats) -> None:
    """Of the collocation equations: the polynomials' slopes, less the model's rates."""
    n, slope, part = len(curve.position), curve.position, curve.system.of_block
    for group in range(len(curve.nodes)):
        for place in range(DEGREE):
            combine_stacked(curve.nodes[group], curve.gauss.slopes[place], slope)
            for k in range(n):
                excess = slope[k] - curve.lengths[group] * curve.rates[group, place, k]
                part[place * n + k] = excess * curve.scales[group, place * n + k]
        for lane in range(blocks.lanes_in_use(curve.system, group)):
            copy(part.numbers[: DEGREE * n, lane], residual[(group * STACKED + lane) * DEGREE * n :])


@kernel
def _fill_products(curve: CycleCurve, point: Floats, record: Floats, refining: bool) -> None:
    """Fill in the transfer matrices of both products, and record the trivial multiplier, its drift and the least speed.

    When `refining`, the mesh is asked to be finer where that multiplier drifts, or perturbations grow fast.
    """
    present, absent, refinement = curve.present, curve.absent, curve.measures.refinement
    record[TRIVIAL], record[DRIFT], record[SLOWEST] = 1.0, 0.0, math.inf
    fineness = _FINER_FOR_ABSENT if curve.measures.is_forced else 1
    if curve.measures.is_forced:
        record[DRIFT], record[SLOWEST] = _FORCED_DRIFT, 1.0
    else:
        for group in range(len(curve.nodes)):
            _find_velocities(curve, point, group)
    for group in range(len(curve.nodes)):
        nodes, length = curve.nodes[group], curve.lengths[group]
        set_sides(curve.stacked, curve.sides[group])
        is_stiff = length * variation.fastest_rate(curve.slopes[group, DEGREE // 2]) > variation.STIFF
        if len(absent.absent):
            variation.cross_in_pieces(absent, curve.stacked, nodes, length, fineness)
            if timetable.has_pulses(curve.timetable, group):
                timetable.pulse_the_absent(
                    curve.timetable, curve.stacked, group, nodes[0], absent.absent, absent.pieces[0]
                )
        if in_any_lane(is_stiff):
            variation.cross_in_pieces(present, curve.stacked, nodes, length, 1)
        if curve.measures.is_forced:
            copy_matrix(curve.slopes[group, DEGREE // 2], present.middle)
        variation.transfer(present, curve.system.blocks[group], present.direct)
        for lane in range(blocks.lanes_in_use(curve.system, group)):
            interval = group * STACKED + lane
            variation.take_transfer(present, interval, is_stiff[lane])
            if len(absent.absent):
                variation.take_transfer(absent, interval, True)
                copy_matrix(absent.square, absent.product.factors[interval])
            _cross_switch(curve, interval)
            if curve.measures.is_forced:
                copy_matrix(present.square, present.product.factors[interval])
                pieces = 0.0
            else:
                pieces = _follow_the_flow(curve, interval, length[lane], record)
            if refining:
                for_growth = _pieces_for_growth(curve, interval, length[lane], is_stiff[lane])
                refinement[interval] = max(refinement[interval], pieces, for_growth)
    record[SLOWEST] *= math.exp(point[-2])
    if not math.isfinite(record[DRIFT]):
        record[DRIFT] = UNKNOWN_ERROR


@kernel
def _pieces_for_growth(curve: CycleCurve, interval: int, length: float, is_stiff: bool) -> float:
    """Into how many an interval of the latest group should be cut, so that no perturbation grows or turns too much."""
    pieces = 0.0
    if is_stiff or curve.measures.is_forced:
        most = _MAX_FORCED_GROWTH if curve.measures.is_forced else _MAX_GROWTH
        pieces = variation.note_exponents(curve.present, interval, length) / most
    for k in range(0 if is_stiff else len(curve.position)):
        curve.present.exponents[interval, k] = 0.0
    if len(curve.absent.absent):
        pieces = max(pieces, variation.note_exponents(curve.absent, interval, length) / _MAX_GROWTH)
    return pieces


@kernel
def _finish_refinement(curve: CycleCurve) -> None:
    refinement = curve.measures.refinement
    variation.resolve_decay(curve.present, refinement)
    variation.resolve_decay(curve.absent, refinement)
    for interval in range(len(refinement) if curve.measures.is_forced else 0):
        if curve.timetable.is_pulse[interval // STACKED, interval % STACKED]:
            refinement[interval] = 0.0  # however large its jump, a pulse is exact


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
    n, rates, fastest = len(curve.position), curve.position, variation.fastest_rate(curve.slopes[group, 0])
    set_sides(curve.stacked, curve.sides[group])
    velocity(curve.stacked, curve.nodes[group, 0], rates, False)
    for lane in range(blocks.lanes_in_use(curve.system, group)):
        interval = group * STACKED + lane
        before = interval - 1 if interval else len(curve.velocities) - 1
        earlier, later = curve.lengths[before // STACKED][before % STACKED], curve.lengths[group][lane]
        copy(rates.numbers[:, lane], curve.velocities[interval])
        if max(earlier, later) * fastest[lane] > _VERY_STIFF and not _is_switch(curve, before):
            arriving, leaving = curve.scratch[0], curve.scratch[1]
            combine(point, n, before, curve.at_nodes.slopes[DEGREE], arriving)
            combine(point, n, interval, curve.at_nodes.slopes[0], leaving)
            for k in range(n):
                curve.velocities[interval, k] = (arriving[k] / earlier + leaving[k] / later) / 2


@kernel
def _is_switch(curve: CycleCurve, interval: int) -> bool:
    """Whether an interval ends on a kink."""
    found = False
    for place in curve.measures.switches:
        found = found or place == interval + 1
    return found


@kernel
def _cross_switch(curve: CycleCurve, interval: int) -> None:
    """If an interval ends on a kink, multiply its transfer by the saltation matrix there."""
    square = curve.present.square
    for k, place in enumerate(curve.measures.switches):
        if place == interval + 1:
            jump, normal = curve.saltations[k, 0], curve.saltations[k, 1]
            for j in range(len(square)):
                earlier = 0.0  # how much sooner this perturbation reaches the kink
                for i in range(len(square)):
                    earlier += normal[i] * square[i, j]
                for i in range(len(square)):
                    square[i, j] += jump[i] * earlier
