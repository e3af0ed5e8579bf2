"""Curves of folds, Hopf points and invasions, as two parameters vary.

All three are equilibria at which a block of the Jacobian has an eigenvalue on the imaginary axis. Their
coordinates are the present states, the two parameters and, for a Hopf curve, κ = ω².
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import EPSILON, Flags, Floats
from continuation.curves.critical.bordering import Bordered, make_bordered, renew_borders, solve_bordered
from continuation.curves.critical.lyapunov import Lyapunov, lyapunov, make_lyapunov
from continuation.curves.equilibria.equilibrium import (
    Equilibria,
    make_equilibria,
    observe_kinks,
    observe_spectrum,
    parameter_weight,
    rest_rows,
    scale_row,
    weigh_states,
)
from continuation.curves.faces.problem import Face, Problem
from continuation.model.evaluation.higher_derivatives import Derivative, aim_along, differentiate, make_bend
from continuation.numerics.jit import bundle, kernel
from continuation.numerics.linear import lu
from continuation.numerics.loop.contract import Stop, Track, make_track, rounding_error


class Bifurcation(IntEnum):
    FOLD = 0
    INVASION = 1
    HOPF = 2


# The tests. After these come the real parts of the other eigenvalues, with the critical ones as -inf last in
# their block, and then the kinks. The record holds the imaginary parts, and last the coefficient: a, or l1.
DEGENERATE = 1  # the coefficient vanishes: a cusp, a degenerate threshold or a Bautin point
DEFECTIVE = 2  # a fold's null vectors are perpendicular: a Bogdanov-Takens point
OTHERS = 3

CRITICAL = -1e300  # stands for the real part of an eigenvalue that is on the axis by construction


@bundle
class Critical(NamedTuple):
    """See `continuation.numerics.loop.contract.Curve` for the methods."""

    kind: int
    block: int  # of the face, with the critical eigenvalue
    rest: Equilibria
    box: Floats  # the parameters' ranges
    counted: Flags  # the states whose entries of an invasion's null vector add up to one
    bordered: Bordered
    bend: Derivative
    bends: Floats  # B(v, .) for each part of v
    lyapunov: Lyapunov
    kappa_floor: Floats  # one number: κ's weight near zero, as the last factorisation found it
    matrix: lu.Matrix

    def evaluate(self, point: Floats, keeping: bool) -> bool:
        return self.rest.evaluate(point, keeping)

    def weigh(self, point: Floats, weights: Floats) -> None:
        field, active = self.rest.field, self.rest.layout.active
        weigh_states(field, active, self.rest.scales, point, weights)
        for k in range(2):
            column = len(field.outputs) + k
            weights[len(active) + k] = parameter_weight(field, active, column, self.box[k, 0], self.box[k, 1])
        if self.kind == Bifurcation.HOPF.value:
            weights[-1] = abs(point[-1]) + self.kappa_floor[0]

    def factor(self, point: Floats, weights: Floats, border: Floats, residual: Floats) -> float:
        rest, bordered, columns = self.rest, self.bordered, self.matrix.columns
        kappa = point[-1] if self.kind == Bifurcation.HOPF.value else 0.0
        rest_rows(rest.field, rest.layout, rest.laws, weights, columns, residual)
        if not solve_bordered(bordered, rest, weights, kappa):
            return math.nan
        for part in range(len(bordered.value)):
            aim_along(self.bend, rest.field, 0, bordered.right[part])
            differentiate(self.bend, rest.field, self.bends[part])
        for part in range(len(bordered.value)):
            row = len(rest.layout.active) + part
            size = _critical_row(self, part, kappa, columns[:, row])
            residual[row] = bordered.value[part] * scale_row(columns, row, weights, size)
        return lu.factor_bordered(self.matrix, border)

    def solve(self, vector: Floats) -> None:
        lu.solve(self.matrix, vector)

    def observe(self, track: Track, row: int) -> bool:
        tests, noise, record = track.tests[row], track.noise[row], track.records[row]
        count, hopf = len(self.rest.layout.order), self.kind == Bifurcation.HOPF.value
        kappa = track.points[row, -1] if hopf else 0.0
        observe_kinks(self.rest.field, tests[OTHERS + count :], noise[OTHERS + count :])
        if not observe_spectrum(self.rest, tests[OTHERS:], record, noise[OTHERS:]):
            return False
        _set_aside(self, tests[OTHERS:], record, noise[OTHERS:], kappa)
        tests[DEGENERATE] = tests[DEFECTIVE] = 0.0
        noise[DEGENERATE] = noise[DEFECTIVE] = 1e-13 + rounding_error(track, row)
        record[-1] = math.nan
        left, right = renew_borders(self.bordered)
        if not hopf:
            _observe_zero(self, tests, record, left, right)
        elif kappa > 1e-9 * self.kappa_floor[0]:
            record[-1], tests[DEGENERATE] = lyapunov(
                self.lyapunov, self.rest, self.bordered, self.bends, math.sqrt(kappa)
            )
        return True

    def verdict(self, track: Track, row: int) -> int:
        """Towards a face these equations lose digits, so they stop sooner than those of an equilibrium do."""
        point, tangent, weights, scales = track.points[row], track.tangents[row], track.weights[row], self.rest.scales
        states, still = len(scales.sizes), max(1e-6, min(100 * rounding_error(track, row), 1e-3))
        at_zero = others_move = vanishing = False
        for k in range(2):
            if abs(point[states + k]) <= 1e-11 * (self.box[k, 1] - self.box[k, 0]):
                at_zero = True
            elif abs(tangent[states + k]) > still * weights[states + k]:
                others_move = True
        for k in range(states):
            speed = tangent[k] / math.copysign(weights[k], point[k])
            if speed > 0.05 and abs(point[k]) > (3.0 if at_zero else 1e9) * scales.sizes[k]:
                return Stop.DIVERGING.value
            if scales.keeps_sign[k] and speed < -0.05 and abs(point[k]) < 1e-3 * scales.sizes[k]:
                vanishing = True
            elif abs(speed) > still:
                others_move = True
        return Stop.VANISHING.value if vanishing and not others_move else Stop.NO.value


@kernel
def _critical_row(curve: Critical, part: int, kappa: float, slopes: Floats) -> float:
    """Fill in the derivatives of one part of g by the coordinates. Returns the size of its terms."""
    bordered, active, states = curve.bordered, curve.rest.layout.active, len(curve.rest.field.outputs)
    left, right, paired = bordered.left, bordered.right, len(bordered.value) == 2
    other, twist = (1 - part, 1.0 if part else -kappa) if paired else (0, 0.0)  # w v = w1 v_part + twist w2 v_other
    for j in range(len(active) + 2):
        column, total = active[j] if j < len(active) else states + j - len(active), 0.0
        for i in bordered.states:
            total += left[0, i] * curve.bends[part, i, column] + twist * left[-1, i] * curve.bends[other, i, column]
        slopes[j] = -total
    size = by_kappa = 0.0
    for k in range(len(bordered.states)):
        i, rate = bordered.states[k], bordered.row_sizes[k] / bordered.units[k]
        size += rate * (abs(left[0, i] * right[part, i]) + abs(twist * left[-1, i] * right[other, i]))
        by_kappa -= left[part, i] * right[-1, i]
    if paired:
        slopes[-1] = by_kappa
        # The bordered matrix is scaled, so g has a natural size even where its own terms all vanish.
        felt = 1e-3 * max(size, 1e-6) / abs(by_kappa) if by_kappa else 1e100
        curve.kappa_floor[0] = min(felt, curve.kappa_floor[0]) if part else felt
    return size


@kernel
def _observe_zero(curve: Critical, tests: Floats, record: Floats, left_length: float, right_length: float) -> None:
    bordered = curve.bordered
    left, right = bordered.left[0], bordered.right[0]
    quadratic = pairing = gross_pairing = cases = 0.0
    for k in range(len(bordered.states)):
        i = bordered.states[k]
        pairing += left[i] * right[i]
        gross_pairing += (
            (bordered.borders[0, k] ** 2 + bordered.borders[1, k] ** 2) * bordered.units[k] / bordered.row_sizes[k]
        )
        cases += right[i] * curve.counted[i]
        # An invasion's left vector is zero on the present states but for rounding, and their rates may be steep.
        if curve.kind == Bifurcation.FOLD.value or bordered.coordinate[k] < 0:
            for j in range(len(right)):
                quadratic += left[i] * curve.bends[0, i, j] * right[j]
    tests[DEGENERATE] = quadratic / (left_length * right_length**2)
    closeness = pairing / (left_length * right_length * gross_pairing)
    if curve.kind == Bifurcation.FOLD.value:
        tests[DEFECTIVE] = closeness
    else:  # both vanish where the face itself folds, and that is no degenerate threshold
        tests[DEGENERATE] /= closeness + math.copysign(EPSILON, closeness)
        record[-1] = quadratic / (2 * pairing * cases)


@kernel
def _set_aside(curve: Critical, real: Floats, imaginary: Floats, noise: Floats, kappa: float) -> None:
    """Move the eigenvalues that are critical by construction to the end of their block."""
    ends = curve.rest.layout.ends
    start, end = ends[curve.block - 1] if curve.block else 0, ends[curve.block]
    root = complex(0.0, math.sqrt(kappa)) if kappa > 0 else complex(math.sqrt(-kappa), 0.0)
    for part in range(len(curve.bordered.value)):
        target, nearest = -root if part else root, start
        for k in range(start, end):
            if abs(complex(real[k], imaginary[k]) - target) < abs(complex(real[nearest], imaginary[nearest]) - target):
                nearest = k
        error, end = complex(real[nearest], imaginary[nearest]) - target, end - 1
        for k in range(nearest, end):
            real[k], imaginary[k], noise[k] = real[k + 1], imaginary[k + 1], noise[k + 1]
        real[end], imaginary[end] = CRITICAL, target.imag
        # Two eigenvalues that nearly meet are each inaccurate, but their sum is not.
        for k in range(start, end):
            if abs(complex(real[k], imaginary[k]) - target) < 1e4 * abs(error):
                real[k], imaginary[k] = real[k] + error.real, imaginary[k] + error.imag
                break


def make_critical(problem: Problem, face: Face, kind: Bifurcation, block: int) -> Critical:
    setting, rest, states = problem.setting, make_equilibria(problem, face), face.blocks[block]
    counted = ~face.present
    if block:  # the null vectors reach all that this block leads to, or comes from
        linked = counted & ~face.sinks & (face.drives[:, states[0]] | face.drives[states[0]])
        counted = counted if problem.uninfected[states[0]] else counted & ~problem.uninfected
        states = np.concatenate([face.blocks[0], np.flatnonzero(linked)])
    parts = 2 if kind is Bifurcation.HOPF else 1
    return Critical(
        kind=kind.value,
        block=block,
        rest=rest,
        box=problem.box,
        counted=counted,
        bordered=make_bordered(rest, states, problem.sizes, parts),
        bend=make_bend(setting),
        bends=np.zeros((parts, *rest.field.jacobian.shape)),
        lyapunov=make_lyapunov(setting, len(states)),
        kappa_floor=np.ones(1),
        matrix=lu.make_matrix(len(face.active) + 1 + parts),
    )


def critical_track(curve: Critical, rows: int) -> Track:
    count = len(curve.rest.layout.order)
    return make_track(rows, len(curve.matrix.pivots), OTHERS + count + len(curve.rest.field.kinks), count + 1)
