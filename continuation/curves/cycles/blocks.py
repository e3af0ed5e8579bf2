"""The linear system of a periodic orbit, solved block by block in time proportional to the mesh.

Each interval has a block of equations whose columns are: unknowns that no other block has, the n at its left end,
the n at its right end, the period and the parameter. Condensation, as in AUTO, leaves n equations between its ends.
These are joined, from the first interval on, by Householder reflections, because elimination round an unstable orbit
can lose every digit (Wright 1993). Two full rows, the phase condition and the step's direction, border the system.
"""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats, Integers
from continuation.numerics.jit import bundle, kernel
from continuation.numerics.jit.lanes import LANES, load, spread, store
from continuation.numerics.linear import lu
from continuation.numerics.linear.vectors import first_in_lanes, subtract_multiple

_ONE, _THREE = np.uintp(1), np.uintp(3)  # indices are unsigned here, which spares inner loops a test for each entry


@bundle
class BlockSystem(NamedTuple):
    """The unknowns are n for each node, then the period and the parameter. An interval has `degree` nodes."""

    blocks: Floats  # by interval, equation and column
    pivots: Integers
    joints: Floats  # block j joins interval j to all before it; block 0 is not used
    reflectors: Floats  # the leading entry of each of their reflections
    borders: Floats  # the two full rows, and after `factor_borders` their multipliers
    last: lu.Matrix  # for node 0, the period and the parameter
    carried: Floats  # the right-hand side of one joint
    answer: Floats


def make_block_system(intervals: int, degree: int, n: int) -> BlockSystem:
    unknowns = intervals * degree * n + 2
    return BlockSystem(
        blocks=np.empty((intervals, degree * n, degree * n + n + 2)),
        pivots=np.empty((intervals, degree * n - n), dtype=np.int64),
        joints=np.empty((intervals, 2 * n, 3 * n + 2)),
        reflectors=np.empty((intervals, n)),
        borders=np.empty((2, unknowns)),
        last=lu.make_matrix(n + 2),
        carried=np.empty(2 * n),
        answer=np.empty(unknowns),
    )


@kernel
def condense(block: Floats, pivots: Integers) -> float:
    """Eliminate a block's own unknowns. Returns the sign that this gives the determinant."""
    rows, columns = np.uintp(block.shape[0]), np.uintp(block.shape[1])
    sign = 1.0
    for diagonal in range(len(pivots)):
        k = np.uintp(diagonal)
        best, after = k, k + _ONE
        for i in range(after, rows):
            if abs(block[i, k]) > abs(block[best, k]):
                best = np.uintp(i)
        pivots[k] = best
        if best != k:
            sign = -sign
            for j in range(k, columns):
                block[k, j], block[best, j] = block[best, j], block[k, j]
        block[k, k] = inverse = 1 / block[k, k]
        sign = math.copysign(1.0, inverse) * sign
        done = after
        while done + _THREE < rows:
            _clear_four(block, diagonal, done)
            done += _THREE + _ONE
        for rest in range(done, rows):
            block[rest, k] = multiple = block[rest, k] * inverse
            subtract_multiple(block[rest], multiple, block[k], diagonal + 1, block.shape[1])
    return sign


@kernel
def _clear_four(block: Floats, k: int, a: np.uintp) -> None:
    """Eliminate column k from the four rows from a on, in one pass over the pivot's row."""
    b, c, d = a + _ONE, a + _ONE + _ONE, a + _THREE
    inverse = block[k, k]
    multiples = block[a, k] * inverse, block[b, k] * inverse, block[c, k] * inverse, block[d, k] * inverse
    block[a, k], block[b, k], block[c, k], block[d, k] = multiples
    start, stop = k + 1, block.shape[1]
    column = first_in_lanes(start, stop)
    for j in range(np.uintp(start), np.uintp(column)):
        entry = block[k, j]
        block[a, j] -= multiples[0] * entry
        block[b, j] -= multiples[1] * entry
        block[c, j] -= multiples[2] * entry
        block[d, j] -= multiples[3] * entry
    while column < stop:
        entries = load(block[k], column)
        store(block[a], column, load(block[a], column) - spread(multiples[0]) * entries)
        store(block[b], column, load(block[b], column) - spread(multiples[1]) * entries)
        store(block[c], column, load(block[c], column) - spread(multiples[2]) * entries)
        store(block[d], column, load(block[d], column) - spread(multiples[3]) * entries)
        column += LANES


@kernel
def join(system: BlockSystem) -> float:
    """Join the condensed blocks. Returns the sign that this gives the determinant."""
    n, own = system.reflectors.shape[1], system.pivots.shape[1]
    sign = 1.0
    for interval in range(1, len(system.blocks)):
        joint, block = system.joints[interval], system.blocks[interval]
        before, first = (system.joints[interval - 1], n) if interval > 1 else (system.blocks[0], own)
        for i in range(n):
            for j in range(n):
                joint[i, j], joint[i, n + j] = before[first + i, first + n + j], before[first + i, first + j]
                joint[n + i, j], joint[n + i, 2 * n + j] = block[own + i, own + j], block[own + i, own + n + j]
                joint[i, 2 * n + j] = joint[n + i, n + j] = 0.0
            for j in range(2):
                joint[i, 3 * n + j] = before[first + i, first + 2 * n + j]
                joint[n + i, 3 * n + j] = block[own + i, own + 2 * n + j]
        for k in range(n):
            sign *= _reflect(joint, system.reflectors[interval], k)
    return sign


@kernel
def _reflect(joint: Floats, reflectors: Floats, k: int) -> float:
    """Householder's reflection for a column. Its vector, of length root two, stays below the inverted pivot."""
    square = 0.0
    for i in range(k, len(joint)):
        square += joint[i, k] ** 2
    length = math.copysign(math.sqrt(square), joint[k, k])
    scale = 1 / math.sqrt(square + length * joint[k, k])
    joint[k, k] += length
    for i in range(k, len(joint)):
        joint[i, k] *= scale
    first, rows = np.uintp(k), np.uintp(len(joint))
    column = first_in_lanes(k + 1, joint.shape[1])
    for j in range(np.uintp(k + 1), np.uintp(column)):
        along = 0.0
        for i in range(first, rows):
            along += joint[i, first] * joint[i, j]
        for i in range(first, rows):
            joint[i, j] -= along * joint[i, first]
    while column < joint.shape[1]:
        sums = spread(0.0)
        for i in range(first, rows):
            sums = sums + spread(joint[i, first]) * load(joint[i], column)
        for i in range(first, rows):
            store(joint[i], column, load(joint[i], column) - sums * spread(joint[i, first]))
        column += LANES
    reflectors[k], joint[k, k] = joint[k, k], -1 / length
    return math.copysign(1.0, length)


@kernel
def factor_borders(system: BlockSystem) -> float:
    """Eliminate from the two full rows, and factor what is left. Returns the signed pivot that `lu.factor` does."""
    n, count, span = system.reflectors.shape[1], len(system.blocks), system.blocks.shape[1]
    columns, final = system.last.columns, system.joints[count - 1]
    for which in range(2):
        row = system.borders[which]
        for interval in range(count):
            left, right = interval * span, (interval + 1) % count * span
            _clear_border(system.blocks[interval], span - n, row, (left + n, left, right))
        for interval in range(1, count):
            _clear_border(system.joints[interval], n, row, (interval * span, 0, (interval + 1) % count * span))
        for j in range(n + 2):
            columns[j, n + which] = row[j] if j < n else row[len(row) - 2 + j - n]
    for i in range(n):
        for j in range(n):
            columns[j, i] = final[n + i, n + j] + final[n + i, 2 * n + j]
        columns[n, i], columns[n + 1, i] = final[n + i, 3 * n], final[n + i, 3 * n + 1]
    return lu.factor(system.last)


@kernel
def _clear_border(block: Floats, own: int, row: Floats, offsets: tuple[int, int, int]) -> None:
    """Clear a block's own unknowns from a full row. `offsets` are those of its own, its left and its right ones."""
    start, left, right = np.uintp(offsets[0]), np.uintp(offsets[1]), np.uintp(offsets[2])
    count, n = np.uintp(own), np.uintp((block.shape[1] - own - 2) // 2)
    by_period, by_parameter = row[-2], row[-1]
    for k in range(count):
        row[start + k] = multiple = row[start + k] * block[k, k]
        for j in range(k + _ONE, count):
            row[start + j] -= multiple * block[k, j]
        for j in range(n):
            row[left + j] -= multiple * block[k, count + j]
            row[right + j] -= multiple * block[k, count + n + j]
        by_period, by_parameter = by_period - multiple * block[k, -2], by_parameter - multiple * block[k, -1]
    row[-2], row[-1] = by_period, by_parameter


@kernel
def solve(system: BlockSystem, vector: Floats) -> None:
    """Solve into `system.answer`. `vector` has the blocks' right-hand sides, then the two rows', and is destroyed."""
    n, count, span = system.reflectors.shape[1], len(system.blocks), system.blocks.shape[1]
    answer, carried = system.answer, system.carried
    own = span - n
    for interval in range(count):
        block, part = system.blocks[interval], vector[interval * span :]
        for k in range(own):
            other = system.pivots[interval, k]
            part[k], part[other] = part[other], part[k]
            answer[interval * span + n + k] = known = part[k]
            for i in range(np.uintp(k + 1), np.uintp(span)):
                part[i] -= block[i, k] * known
        for k in range(n):
            carried[k], carried[n + k] = carried[n + k], part[own + k]
        if interval:
            _apply_reflections(system.joints[interval], system.reflectors[interval], carried)
            for k in range(n):
                answer[interval * span + k] = carried[k]
    for which in range(2):
        total = vector[len(vector) - 2 + which]
        for k in range(np.uintp(n), np.uintp(len(answer) - 2)):
            total -= system.borders[which, k] * answer[k]
        vector[n + which] = total
    for k in range(n):
        vector[k] = carried[n + k]
    lu.solve(system.last, vector)
    for k in range(n + 2):
        answer[k if k < n else k - n - 2] = vector[k]
    for interval in range(count - 1, 0, -1):
        _back_substitute(system.joints[interval], n, answer, (interval * span, 0, (interval + 1) % count * span))
    for interval in range(count):
        left, right = interval * span, (interval + 1) % count * span
        _back_substitute(system.blocks[interval], own, answer, (left + n, left, right))


@kernel
def _apply_reflections(joint: Floats, reflectors: Floats, vector: Floats) -> None:
    for k in range(len(reflectors)):
        along = reflectors[k] * vector[k]
        for i in range(k + 1, len(vector)):
            along += joint[i, k] * vector[i]
        vector[k] -= along * reflectors[k]
        for i in range(k + 1, len(vector)):
            vector[i] -= along * joint[i, k]


@kernel
def _back_substitute(block: Floats, own: int, answer: Floats, offsets: tuple[int, int, int]) -> None:
    start, left, right = np.uintp(offsets[0]), np.uintp(offsets[1]), np.uintp(offsets[2])
    count, n = np.uintp(own), np.uintp((block.shape[1] - own - 2) // 2)
    for back in range(count):
        k = count - _ONE - back
        total, ends = answer[start + k], block[k, -2] * answer[-2] + block[k, -1] * answer[-1]
        for j in range(n):
            ends += block[k, count + j] * answer[left + j] + block[k, count + n + j] * answer[right + j]
        for step in range(back):  # the latest unknown comes last, so that the rest need not wait for it
            total -= block[k, count - _ONE - step] * answer[start + count - _ONE - step]
        answer[start + k] = (total - ends) * block[k, k]
