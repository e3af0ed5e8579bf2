"""The coordinates of a curve on a face, and their weights: the change in each that counts as large.

The coordinates are the present states, and then the varied parameters.
"""

from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Flags, Floats, Integers
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import Problem
from continuation.model.evaluation.field import COLUMN, GROSS, Field, output, slope
from continuation.numerics.jit import bundle, kernel, lasting
from continuation.numerics.jit.lanes import larger, smaller, where

RANGE_IN_WEIGHTS = 25  # so that even a straight branch has some thirty points
NOTICEABLE = 0.1  # a change that moves some rate by this share of all its terms
NEVER_NOTICED = 1e100  # stands for the noticeable change of a coordinate on which no rate depends
LEAST_WEIGHT = 1e-6  # of a state that may change sign, as a share of its typical size

# The least and the greatest weight of a parameter at zero, as shares of its range.
_IF_IT_PASSES_ZERO = (1e-4, 1.0)
_IF_IT_STARTS_AT_ZERO = (1e-9, 1e-6)  # such a range is taken on a logarithmic scale


@lasting
class Layout(NamedTuple):
    active: Integers  # the state at each coordinate
    coordinate: Integers  # that of each state and parameter, or -1 for an absent state
    place: Integers  # the inverse: where each coordinate lies among all states and parameters
    family: Integers  # of the state at each coordinate: see `Problem.families`
    family_sums: Floats  # room for a sum and a count for each family; or no columns, if each state is alone
    falling: Flags  # room for a flag for each family
    noticeable: Floats  # room for a number for each coordinate


@bundle
class Scales(NamedTuple):
    keeps_sign: Flags  # of the state at each coordinate
    sizes: Floats  # its typical magnitude
    low: float  # the first parameter's range
    high: float


def make_layout(problem: Problem, face: Face) -> Layout:
    count, parameters = len(face.active), len(problem.box)
    coordinate = np.arange(count - problem.size, count + parameters)
    coordinate[: problem.size] = -1
    coordinate[face.active] = np.arange(count)
    family, families = np.arange(count), 0
    if problem.is_large:
        numbers, family = np.unique(problem.families[face.active], return_inverse=True)
        families = len(numbers)
    room = np.zeros((2, families)), np.zeros(count, dtype=bool), np.zeros(count + parameters)
    return Layout(face.active, coordinate, np.flatnonzero(coordinate >= 0), family, *room)


@kernel
def place(field: Field, layout: Layout, point: Floats) -> None:
    """Put a point in the field's registers. A parameter that is not among its coordinates stays as it is."""
    for k in range(len(layout.coordinate)):
        if layout.coordinate[k] < 0:
            field.registers[k] = 0.0
        elif layout.coordinate[k] < len(point):
            field.registers[k] = point[layout.coordinate[k]]


@kernel
def measure_states(layout: Layout, point: Floats, magnitudes: Floats) -> None:
    """Fill in each state's size; in a large model, the mean of that and its family's average."""
    for k in range(len(layout.active)):
        magnitudes[k] = abs(point[k])
    sums = layout.family_sums
    if sums.shape[1]:
        for family in range(sums.shape[1]):
            sums[0, family] = sums[1, family] = 0.0
        for k in range(len(layout.active)):
            sums[0, layout.family[k]] += magnitudes[k]
            sums[1, layout.family[k]] += 1
        for k in range(len(layout.active)):
            magnitudes[k] = (magnitudes[k] + sums[0, layout.family[k]] / sums[1, layout.family[k]]) / 2


@kernel
def find_noticeable_changes(field: Field, layout: Layout) -> None:
    """Fill in, for each coordinate, the least change that matters to some equation.

    That is the weight near zero of a coordinate that may pass through zero.
    """
    changes = layout.noticeable
    for k in range(len(changes)):
        changes[k] = NEVER_NOTICED
    for state in layout.active:
        noticeable = NOTICEABLE * output(field, state, GROSS)
        for entry in range(field.row_starts[state], field.row_starts[state + 1]):
            k, steepness = layout.coordinate[field.entries[entry, COLUMN]], abs(slope(field, entry))
            if k >= 0:
                changes[k] = where(steepness * changes[k] > noticeable, noticeable / steepness, changes[k])


@kernel
def all_keep_their_signs(scales: Scales) -> bool:
    """If so, no state's weight needs the noticeable changes."""
    count = 0
    for keeps_sign in scales.keeps_sign:
        count += keeps_sign
    return count == len(scales.keeps_sign)


@kernel
def weigh_states(layout: Layout, keeps_sign: Flags, sizes: Floats, point: Floats, weights: Floats) -> None:
    """A state that keeps its sign is its own weight. For any other, the noticeable changes must have been found."""
    measure_states(layout, point, weights)
    for k in range(len(layout.active)):
        if not keeps_sign[k]:
            weights[k] += larger(LEAST_WEIGHT * sizes[k], smaller(sizes[k], layout.noticeable[k]))


@kernel
def parameter_weight(value: float, noticeable: float, low: float, high: float) -> float:
    width, at_zero = high - low, 0.0
    if low * high <= 0:
        least, most = _IF_IT_PASSES_ZERO if low * high < 0 else _IF_IT_STARTS_AT_ZERO
        at_zero = max(least * width, min(most * width, noticeable))
    return min(abs(value) + at_zero, width / RANGE_IN_WEIGHTS)


def embed(layout: Layout, coordinates: Floats) -> Floats:
    """Points or tangents with the absent states put back: all states, then the parameters."""
    width, own_width = len(layout.coordinate), len(layout.place)
    if own_width == width:
        return coordinates[..., :width].copy()
    full = np.zeros((*coordinates.shape[:-1], width))
    full[..., layout.place] = coordinates[..., :own_width]
    return full


def restrict(layout: Layout, full: Floats) -> Floats:
    """The inverse of `embed`."""
    return full.take(layout.place, axis=-1)
