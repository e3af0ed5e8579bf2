"""The curve of equilibria on one face, as one parameter varies.

Its coordinates are the present states, then the parameter. Each conserved total replaces one equation.
"""

import math
from typing import NamedTuple

import numpy as np

from continuation.arrays import EPSILON, Flags, Floats, Integers
from continuation.core import lu
from continuation.core.curve import Stop, Track, blur, make_track
from continuation.core.eigen import eigenvalues
from continuation.curves.faces import Atlas, Face
from continuation.jit import bundle, kernel
from continuation.model.conserved import Laws
from continuation.model.field import GROSS, INITIAL, RATE, TURNOVER, Field, evaluate, output

# The tests: the core's own, the fold's, the real part of each eigenvalue, and then the gap of each kink.
# The record holds the imaginary parts.
FOLD = 1
EIGENVALUES = 2

RANGE_IN_WEIGHTS = 25  # so that even a straight branch has some thirty points
SETTLED = 1e-9  # a coordinate whose relative speed is below this has reached its limit


@bundle
class Layout(NamedTuple):
    active: Integers  # the state at each coordinate
    law: Integers  # the law that replaces each coordinate's equation, or -1
    order: Integers  # the states of the Jacobian's diagonal blocks, one block after another
    ends: Integers  # where each block ends


@bundle
class Scales(NamedTuple):
    keeps_sign: Flags
    sizes: Floats  # each present state's typical magnitude
    low: float  # the parameter's range
    high: float


@bundle
class Equilibria(NamedTuple):
    """See `continuation.core.curve.Curve` for the methods."""

    field: Field
    layout: Layout
    laws: Laws
    scales: Scales
    matrix: lu.Matrix
    block: Floats  # room for a block of the Jacobian

    def evaluate(self, point: Floats, keeping: bool) -> bool:
        stages = self.field.stages
        place(self.field, self.layout.active, point)
        return evaluate(self.field, stages.margins if keeping else stages.jacobian)

    def weigh(self, point: Floats, weights: Floats) -> None:
        field, active, scales = self.field, self.layout.active, self.scales
        for k in range(len(active)):
            weights[k] = abs(point[k])
            if not scales.keeps_sign[k]:
                weights[k] += floor(field, active, active[k], 1e-6 * scales.sizes[k], scales.sizes[k])
        width = scales.high - scales.low
        ends, column, near_zero = scales.low * scales.high, len(field.outputs), 0.0
        if ends < 0:
            near_zero = floor(field, active, column, 1e-4 * width, width)
        elif ends == 0:  # a range that only starts at zero is taken on a log scale
            near_zero = floor(field, active, column, 1e-9 * width, 1e-6 * width)
        weights[-1] = min(abs(point[-1]) + near_zero, width / RANGE_IN_WEIGHTS)

    def factor(self, point: Floats, weights: Floats, border: Floats, residual: Floats) -> float:
        field, active, columns = self.field, self.layout.active, self.matrix.columns
        last = len(active)
        for i in range(last):
            if self.layout.law[i] >= 0:
                value, size = law_row(field, self.laws, active, self.layout.law[i], columns[:, i])
            else:
                value, size = output(field, active[i], RATE), output(field, active[i], GROSS)
                for j in range(last):
                    columns[j, i] = field.jacobian[active[i], active[j]]
                columns[last, i] = field.jacobian[active[i], -1]
            for j in range(last + 1):
                columns[j, i] *= weights[j]
                size = max(size, abs(columns[j, i]))
            scale = 1 / size if size else 0.0
            for j in range(last + 1):
                columns[j, i] *= scale
            residual[i] = value * scale
        for j in range(last + 1):
            columns[j, last] = border[j]
        return lu.factor(self.matrix)

    def solve(self, vector: Floats) -> None:
        lu.solve(self.matrix, vector)

    def observe(self, track: Track, row: int) -> bool:
        tests, noise, field = track.tests[row], track.noise[row], self.field
        weight = track.weights[row, -1]
        tests[FOLD] = track.tangents[row, -1] / weight
        noise[FOLD] = 16 * EPSILON * (1 + abs(track.points[row, -1]) / weight) + blur(track, row)
        start = 0
        for end in self.layout.ends:
            states = self.layout.order[start:end]
            turnover = _reduced_block(field, self.laws, states, self.block)
            real, imaginary = tests[EIGENVALUES + start :], track.records[row, start:]
            norm = eigenvalues(self.block, len(states), real, imaginary, self.matrix.lapack)
            if math.isnan(norm):
                return False
            for k in range(start, end):
                noise[EIGENVALUES + k] = 100 * EPSILON * max(norm, turnover)
            start = end
        for kink in range(len(field.kinks)):
            side = field.registers[field.jacobian.shape[1] + kink]
            tests[EIGENVALUES + start + kink] = side * field.registers[field.kinks[kink, 0]]
            noise[EIGENVALUES + start + kink] = 100 * EPSILON * field.registers[field.kinks[kink, 1]]
        return True

    def verdict(self, track: Track, row: int) -> int:
        point, tangent, weights = track.points[row], track.tangents[row], track.weights[row]
        scales, still = self.scales, max(SETTLED, min(3 * blur(track, row), 1e-3))
        at_zero = abs(point[-1]) <= 1e-12 * (scales.high - scales.low)
        settled = at_zero or abs(tangent[-1]) <= SETTLED * abs(point[-1]) + still * weights[-1]
        far = 3.0 if at_zero else 1e9 if settled else 1e40
        vanishing, others_move = False, False
        for k in range(len(point) - 1):
            speed = tangent[k] / math.copysign(weights[k], point[k])
            if speed > 0.05 and abs(point[k]) > far * scales.sizes[k]:
                return Stop.DIVERGING.value
            if scales.keeps_sign[k] and speed < -0.05 and abs(point[k]) < 1e-5 * scales.sizes[k]:
                vanishing = True
            elif abs(speed) > still:
                others_move = True
        return Stop.VANISHING.value if settled and vanishing and not others_move else Stop.NO.value


@kernel
def place(field: Field, active: Integers, point: Floats) -> None:
    states = len(field.outputs)
    for state in range(states):
        field.registers[state] = 0.0
    for k in range(len(active)):
        field.registers[active[k]] = point[k]
    field.registers[states] = point[-1]


@kernel
def floor(field: Field, active: Integers, column: int, least: float, most: float) -> float:
    """The weight, near zero, of a coordinate that may pass through zero.

    It is a tenth of the change that would matter as much as all the terms of some equation together.
    """
    for state in active:
        slope = abs(field.jacobian[state, column])
        if slope * most > 0.1 * output(field, state, GROSS):
            most = 0.1 * output(field, state, GROSS) / slope
    return max(least, most)


@kernel
def law_row(field: Field, laws: Laws, active: Integers, law: int, slopes: Floats) -> tuple[float, float]:
    """Fill in a law's derivatives by the coordinates. Returns its residual and the size of its terms."""
    total = slope = size = 0.0
    for state in range(len(field.outputs)):
        total += laws.sources[law, state] * output(field, state, INITIAL)
        slope += laws.sources[law, state] * output(field, state, INITIAL + 1)
    slopes[len(active)] = -slope
    value = -total
    for k in range(len(active)):
        slopes[k] = laws.weights[law, active[k]]
        value += slopes[k] * field.registers[active[k]]
        size += abs(slopes[k] * field.registers[active[k]])
    return value, size + abs(total)


@kernel
def _reduced_block(field: Field, laws: Laws, states: Integers, block: Floats) -> float:
    """A block of the Jacobian, with the laws' pivots eliminated. Returns its fastest turnover."""
    turnover = 0.0
    for i in range(len(states)):
        turnover = max(turnover, output(field, states[i], TURNOVER))
        for j in range(len(states)):
            block[i, j] = field.jacobian[states[i], states[j]]
        for law in range(len(laws.pivots)):
            through_pivot = field.jacobian[states[i], laws.pivots[law]]
            for j in range(len(states)):
                block[i, j] -= through_pivot * laws.weights[law, states[j]]
    return turnover


def make_equilibria(atlas: Atlas, face: Face) -> Equilibria:
    active, blocks = face.active, face.blocks
    law = np.full(atlas.size, -1)
    law[face.laws.pivots] = np.arange(len(face.laws.pivots))
    layout = Layout(active, law[active], np.concatenate(blocks), np.cumsum([len(block) for block in blocks]))
    scales = Scales(atlas.keeps_sign[active], atlas.sizes[active], atlas.low, atlas.high)
    widest = max(len(block) for block in blocks)
    matrix = lu.make_matrix(len(active) + 1, widest)
    return Equilibria(atlas.field, layout, face.laws, scales, matrix, np.zeros((widest, widest)))


def track_for(curve: Equilibria, rows: int) -> Track:
    count = len(curve.layout.order)
    return make_track(rows, len(curve.layout.active) + 1, EIGENVALUES + count + len(curve.field.kinks), count)


def embed(curve: Equilibria, coordinates: Floats) -> Floats:
    """Points or tangents with the absent states put back: all states, then the parameter."""
    full = np.zeros((*coordinates.shape[:-1], len(curve.field.outputs) + 1))
    full[..., curve.layout.active] = coordinates[..., :-1]
    full[..., -1] = coordinates[..., -1]
    return full


def restrict(curve: Equilibria, full: Floats) -> Floats:
    return np.ascontiguousarray(full[..., [*curve.layout.active, -1]])
