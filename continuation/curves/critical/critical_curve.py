"""Curves of folds, Hopf points and invasions, as two parameters vary.

All three are equilibria at which a block of the Jacobian has an eigenvalue on the imaginary axis. Their
coordinates are the present states, the two parameters and, for a Hopf curve, κ = ω².
"""

import math
from enum import IntEnum
from typing import NamedTuple

from continuation.common.arrays import EPSILON, Flags, Floats, Integers
from continuation.curves.critical.bordering import Bordered, renew_borders, solve_bordered
from continuation.curves.critical.lyapunov import Lyapunov, lyapunov
from continuation.curves.equilibria.coordinates import find_noticeable_changes, parameter_weight, weigh_states
from continuation.curves.equilibria.equilibrium import Equilibria, factor_with_border, observe_kinks, write_rest_rows
from continuation.curves.equilibria.limits import AT_ZERO, FAR_AT_ZERO, FAR_IF_SETTLED, EndCriteria, trend_of_states
from continuation.curves.equilibria.traced import ON_THE_AXIS
from continuation.curves.stability.spectrum import observe_spectrum
from continuation.model.evaluation.field import COLUMN, ROW
from continuation.numerics.jit import bundle, kernel, lasting
from continuation.numerics.jit.callbacks import Callback, ask
from continuation.numerics.linear import solver
from continuation.numerics.linear.entries import add, scale_latest
from continuation.numerics.linear.solver import Solver
from continuation.numerics.loop.contract import ROUNDING, Stop, Track, copy, make_track, rounding_error
from continuation.numerics.loop.corrector import MOST_ROUNDING_ERROR


class Bifurcation(IntEnum):
    FOLD = 0
    INVASION = 1
    HOPF = 2


# The tests. After these come the real parts of the eigenvalues, with the critical ones last in their block; then the
# distance from each line that the user asks about; and then the kinks. The record holds the imaginary parts, and last
# the coefficient: a, or l1.
DEGENERATE = 1  # the coefficient vanishes: a cusp, a degenerate threshold or a Bautin point
DEFECTIVE = 2  # a fold's null vectors are perpendicular: a Bogdanov-Takens point
OTHERS = 3

# What a model with memory is asked: see `continuation.curves.critical.delay_conditions`.
PAIR_CONDITION, HOPF_COEFFICIENT, DOUBLE_ZERO = range(3)

KAPPA_NEAR_ZERO = 1e-3  # κ's weight at zero, as a share of the change that would matter as much as all other terms
TINY = 1e-3  # towards a face these equations lose digits, so a state vanishes from a larger size than on a branch
_STILL = 1e-6  # likewise, a relative speed that counts as none
_NO_FREQUENCY = 1e-9  # κ, as a share of its weight at zero, below which there is no l1
_LEAST_TERMS = 1e-6  # the bordered matrix is scaled, so g has a natural size even where its own terms all vanish
_NEVER_FELT = 1e100  # κ's weight, if g does not depend on it
_COEFFICIENT_NOISE = 1e-13  # of the tests DEGENERATE and DEFECTIVE, which are of order one at most
_NEARLY_MEETING = 1e4  # two eigenvalues within so many times the error of one share that error


@bundle
class Condition(NamedTuple):
    """The equations g = 0 that make an eigenvalue critical, at the latest point; a row for each part of g."""

    values: Floats
    slopes: Floats  # by the coordinates
    sizes: Floats  # of their terms
    kappa_weight: Floats  # one number: κ's weight at zero


@lasting
class CriticalCurve(NamedTuple):
    """See `continuation.numerics.loop.contract.Curve` for the methods."""

    kind: int
    block: int  # of the face, with the critical eigenvalue
    equilibria: Equilibria
    box: Floats  # the parameters' ranges
    line_axes: Integers  # which parameter is fixed on each line that the user asks about...
    line_values: Floats  # ...and at what value
    counted: Flags  # the states whose entries of an invasion's null vector add up to one
    condition: Condition
    bordered: Bordered
    lyapunov: Lyapunov
    with_memory: Callback  # what takes the place of those two for a pair of characteristic roots, if there is one
    shared: Floats  # two rows: the point and its weights, for that callback; its second answer comes back in them
    solver: Solver

    def evaluate(self, point: Floats, keeping: bool) -> bool:
        return self.equilibria.evaluate(point, keeping)

    def weigh(self, point: Floats, weights: Floats) -> None:
        layout, scales = self.equilibria.layout, self.equilibria.scales
        find_noticeable_changes(self.equilibria.field, layout)
        weigh_states(layout, scales.keeps_sign, scales.sizes, point, weights)
        for axis in range(2):
            k = len(layout.active) + axis
            weights[k] = parameter_weight(point[k], layout.noticeable[k], self.box[axis, 0], self.box[axis, 1])
        if self.kind == Bifurcation.HOPF.value:
            weights[-1] = abs(point[-1]) + self.condition.kappa_weight[0]

    def factor(self, point: Floats, weights: Floats, border: Floats, residual: Floats) -> float:
        condition, entries = self.condition, self.solver.entries
        write_rest_rows(self.equilibria, entries, weights, residual)
        if not _evaluate_condition(self, point, weights):
            return math.nan
        for part in range(len(condition.values)):
            row, first = len(self.equilibria.layout.active) + part, entries.used[0]
            for column in range(len(point)):
                add(entries, row, column, condition.slopes[part, column] * weights[column])
            residual[row] = condition.values[part] * scale_latest(entries, first, condition.sizes[part])
        return factor_with_border(self.solver, border)

    def solve(self, vector: Floats) -> None:
        solver.solve(self.solver, vector)

    def observe(self, track: Track, row: int) -> bool:
        tests, noise, record, equilibria = track.tests[row], track.noise[row], track.records[row], self.equilibria
        kappa = track.points[row, -1] if self.kind == Bifurcation.HOPF.value else 0.0
        _observe_lines(self, track, row)
        observe_kinks(equilibria.field, tests, noise)
        parts = tests[OTHERS:], record, noise[OTHERS:]
        if not observe_spectrum(equilibria.field, equilibria.laws, equilibria.spectrum, parts):
            return False
        _set_aside_critical(self, parts, kappa)

        tests[DEGENERATE] = tests[DEFECTIVE] = 0.0
        noise[DEGENERATE] = noise[DEFECTIVE] = _COEFFICIENT_NOISE + rounding_error(track, row)
        record[-1] = math.nan
        if self.kind == Bifurcation.HOPF.value:
            _observe_pair(self, tests, record, kappa)
        else:
            _observe_zero(self, tests, record)
        return not math.isnan(tests[DEFECTIVE])

    def verdict(self, track: Track, row: int) -> int:
        layout, still = self.equilibria.layout, max(_STILL, min(100 * rounding_error(track, row), MOST_ROUNDING_ERROR))
        far, settled = FAR_IF_SETTLED, True
        for axis in range(2):
            k = len(layout.active) + axis
            if abs(track.points[row, k]) <= AT_ZERO * (self.box[axis, 1] - self.box[axis, 0]):
                far = FAR_AT_ZERO
            elif abs(track.tangents[row, k]) > still * track.weights[row, k]:
                settled = False
        trend = trend_of_states(layout, self.equilibria.scales, track, row, EndCriteria(still, TINY, far))
        return trend if settled or trend == Stop.DIVERGING.value else Stop.NO.value


@kernel
def _evaluate_condition(curve: CriticalCurve, point: Floats, weights: Floats) -> bool:
    is_pair = curve.kind == Bifurcation.HOPF.value
    if curve.with_memory.address:
        copy(point, curve.shared[0])
        copy(weights, curve.shared[1])
        if is_pair:
            return ask(curve.with_memory, PAIR_CONDITION) == 0
    kappa = point[-1] if is_pair else 0.0
    if not solve_bordered(curve.bordered, curve.equilibria, weights, kappa):
        return False
    for part in range(len(curve.condition.values)):
        _differentiate_condition(curve, part, kappa)
    return True


@kernel
def _differentiate_condition(curve: CriticalCurve, part: int, kappa: float) -> None:
    """Fill in one part of g, of dg = -w B(v, .), and of the size of its terms."""
    bordered, condition, coordinate = curve.bordered, curve.condition, curve.equilibria.layout.coordinate
    left, right, places = bordered.left, bordered.right, bordered.second_derivative.entries
    is_pair, slopes = len(bordered.value) == 2, condition.slopes[part]
    # This part of a product w v is w1 v[part] + twist w2 v[other], since j² = -κ.
    other, twist = 0, 0.0
    if is_pair:
        other, twist = 1 - part, 1.0 if part else -kappa

    for column in range(len(slopes)):
        slopes[column] = 0.0
    for k in range(len(places)):
        i, column = places[k, ROW], coordinate[places[k, COLUMN]]
        if column >= 0 and (left[0, i] != 0 or left[-1, i] != 0):
            slopes[column] -= left[0, i] * bordered.hessian[part, k] + twist * left[-1, i] * bordered.hessian[other, k]
    size = by_kappa = 0.0
    for k in range(len(bordered.states)):
        i, rate = bordered.states[k], bordered.row_sizes[k] / bordered.units[k]
        size += rate * (abs(left[0, i] * right[part, i]) + abs(twist * left[-1, i] * right[other, i]))
        by_kappa -= left[part, i] * right[-1, i]
    condition.values[part], condition.sizes[part] = bordered.value[part], size
    if is_pair:
        slopes[-1] = by_kappa
        weight = KAPPA_NEAR_ZERO * max(size, _LEAST_TERMS) / abs(by_kappa) if by_kappa else _NEVER_FELT
        condition.kappa_weight[0] = min(weight, condition.kappa_weight[0]) if part else weight


@kernel
def _observe_lines(curve: CriticalCurve, track: Track, row: int) -> None:
    first = OTHERS + curve.equilibria.spectrum.starts[-1]
    for line in range(len(curve.line_values)):
        k = len(curve.equilibria.layout.active) + curve.line_axes[line]
        track.tests[row, first + line] = track.points[row, k] - curve.line_values[line]
        track.noise[row, first + line] = ROUNDING * abs(track.points[row, k])
        track.noise[row, first + line] += rounding_error(track, row) * track.weights[row, k]


@kernel
def _observe_pair(curve: CriticalCurve, tests: Floats, record: Floats, kappa: float) -> None:
    """l1, and its test."""
    has_frequency = kappa > _NO_FREQUENCY * curve.condition.kappa_weight[0]
    if not curve.with_memory.address:
        renew_borders(curve.bordered)
        if has_frequency:
            record[-1], tests[DEGENERATE] = lyapunov(curve.lyapunov, curve.equilibria, curve.bordered, math.sqrt(kappa))
    elif has_frequency:
        record[-1] = ask(curve.with_memory, HOPF_COEFFICIENT)
        tests[DEGENERATE] = 0.0 if math.isnan(record[-1]) else curve.shared[1, 0]


@kernel
def _observe_zero(curve: CriticalCurve, tests: Floats, record: Floats) -> None:
    """The tests of a fold or an invasion, from w B(v, v) and w v; and an invasion's coefficient a."""
    bordered, coordinate = curve.bordered, curve.equilibria.layout.coordinate
    left, right, places = bordered.left[0], bordered.right[0], bordered.second_derivative.entries
    is_fold = curve.kind == Bifurcation.FOLD.value
    left_length, right_length = renew_borders(bordered)

    quadratic = pairing = largest_pairing = cases = 0.0
    for k in range(len(places)):
        i, j = places[k, ROW], places[k, COLUMN]
        # An invasion's left vector is zero on the present states but for rounding, and their rates may be steep.
        if j < len(right) and left[i] != 0 and (is_fold or coordinate[i] < 0):
            quadratic += left[i] * bordered.hessian[0, k] * right[j]
    for k in range(len(bordered.states)):
        i, squares = bordered.states[k], bordered.borders[0, k] ** 2 + bordered.borders[1, k] ** 2
        pairing += left[i] * right[i]
        largest_pairing += squares * bordered.units[k] / bordered.row_sizes[k]
        cases += right[i] * curve.counted[i]

    tests[DEGENERATE] = quadratic / (left_length * right_length**2)
    cosine = pairing / (left_length * right_length * largest_pairing)
    if is_fold:
        tests[DEFECTIVE] = ask(curve.with_memory, DOUBLE_ZERO) if curve.with_memory.address else cosine
    else:  # both vanish where the face itself folds, and that is no degenerate threshold
        tests[DEGENERATE] /= cosine + math.copysign(EPSILON, cosine)
        record[-1] = quadratic / (2 * pairing * cases)


@kernel
def _set_aside_critical(curve: CriticalCurve, parts: tuple[Floats, Floats, Floats], kappa: float) -> None:
    """Move the eigenvalues that are critical by construction to the end of their block, where they test nothing."""
    real, imaginary, noise = parts
    start, end = curve.equilibria.spectrum.starts[curve.block], curve.equilibria.spectrum.starts[curve.block + 1]
    root = complex(0.0, math.sqrt(kappa)) if kappa > 0 else complex(math.sqrt(-kappa), 0.0)
    for part in range(len(curve.condition.values)):
        target, nearest, least_gap = -root if part else root, start, math.inf
        for k in range(start, end):
            gap = abs(real[k] - target.real) + abs(imaginary[k] - target.imag)
            if gap < least_gap:
                nearest, least_gap = k, gap
        error = complex(real[nearest], imaginary[nearest]) - target
        end -= 1
        for k in range(nearest, end):
            real[k], imaginary[k], noise[k] = real[k + 1], imaginary[k + 1], noise[k + 1]
        real[end], imaginary[end] = ON_THE_AXIS, target.imag
        # Two eigenvalues that nearly meet are each inaccurate, but their sum is not.
        for k in range(start, end):
            if abs(real[k] - target.real) + abs(imaginary[k] - target.imag) < _NEARLY_MEETING * least_gap:
                real[k], imaginary[k] = real[k] + error.real, imaginary[k] + error.imag
                break


def critical_track(curve: CriticalCurve, rows: int) -> Track:
    eigenvalues = curve.equilibria.spectrum.starts[-1]
    tests = OTHERS + eigenvalues + len(curve.line_values) + len(curve.equilibria.field.kinks)
    return make_track(rows, curve.shared.shape[1], tests, eigenvalues + 1)
