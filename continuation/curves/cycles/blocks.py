"""The linear system of a periodic orbit, solved block by block in time proportional to the mesh.

Each interval has a block of equations whose columns are: unknowns that no other block has, the n at its left end,
the n at its right end, the period and the parameter. Condensation, as in AUTO, leaves n equations between its ends.
These are joined, from the first interval on, by Householder reflections, because elimination round an unstable orbit
can lose every digit (Wright 1993). Two full rows, the phase condition and the step's direction, border the system.

The blocks are condensed in stacks: interval i has lane i % STACKED of group i // STACKED.
"""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats
from continuation.numerics.jit import kernel, lasting
from continuation.numerics.jit.stacks import NEIGHBOURS, STACKED, Stack, load, make_stack, stacks_for, store
from continuation.numerics.linear import lu
from continuation.numerics.linear.stacked_lu import clear_row, eliminate, substitute_back, substitute_forward
from continuation.numerics.linear.vectors import dot, first_in_lanes

Offsets = tuple[int, int, int]  # among all unknowns, of a block's own, of its left end's and of its right end's


@lasting
class BlockSystem(NamedTuple):
    """The unknowns are n for each node, then the period and the parameter. An interval has `degree` nodes."""

    blocks: Stack  # by group, equation and column
    pivots: Stack
    joints: Floats  # joint j joins interval j to all before it; joint 0 has only the first interval's equations
    reflectors: Floats  # the leading entry of each of their reflections
    borders: Floats  # the two full rows, and after `factor_borders` their multipliers
    last: lu.Matrix  # for node 0, the period and the parameter
    of_block: Stack  # room for a number for each column of a block...
    of_joint: Floats  # ...and of a joint
    answer: Floats


def make_block_system(intervals: int, degree: int, n: int) -> BlockSystem:
    unknowns, groups = intervals * degree * n + 2, stacks_for(intervals)
    return BlockSystem(
        blocks=make_stack(groups, degree * n, degree * n + n + 2),
        pivots=make_stack(groups, degree * n - n),
        joints=np.empty((intervals, 2 * n, 3 * n + 2)),
        reflectors=np.empty((intervals, n)),
        borders=np.empty((2, unknowns)),
        last=lu.make_matrix(n + 2),
        of_block=make_stack(degree * n + n + 2),
        of_joint=np.empty(3 * n + 2),
        answer=np.empty(unknowns),
    )


@kernel
def lanes_in_use(system: BlockSystem, group: int) -> int:
    return min(STACKED, len(system.joints) - group * STACKED)


@kernel
def condense(system: BlockSystem, group: int) -> float:
    """Eliminate the own unknowns of a group's blocks. Returns the sign that this gives the determinant."""
    n, own, block = system.reflectors.shape[1], system.pivots.shape[1], system.blocks[group]
    smallest, sign = eliminate(block, system.pivots[group], own), 1.0
    for lane in range(lanes_in_use(system, group)):
        sign *= math.copysign(1.0, smallest[lane])
        lower = system.joints[group * STACKED + lane, n:]
        for i in range(n):
            for j in range(n):
                lower[i, j], lower[i, n + j] = block.numbers[own + i, own + j, lane], 0.0
            for j in range(n + 2):
                lower[i, 2 * n + j] = block.numbers[own + i, own + n + j, lane]
    return sign


@kernel
def join(system: BlockSystem) -> float:
    """Join the condensed blocks. Returns the sign that this gives the determinant.

    A joint's columns are the mesh point that it eliminates, node 0, the next mesh point, the period and the parameter.
    """
    n, sign = system.reflectors.shape[1], 1.0
    for interval in range(1, len(system.joints)):
        joint, before = system.joints[interval], system.joints[interval - 1, n:]
        node_zero = n if interval > 1 else 0
        for i in range(n):
            for j in range(n):
                joint[i, j], joint[i, n + j], joint[i, 2 * n + j] = before[i, 2 * n + j], before[i, node_zero + j], 0.0
            joint[i, 3 * n], joint[i, 3 * n + 1] = before[i, 3 * n], before[i, 3 * n + 1]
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
        sums = 0.0
        for i in range(first, rows):
            sums = sums + joint[i, first] * load(joint[i], column)
        for i in range(first, rows):
            store(joint[i], column, load(joint[i], column) - sums * joint[i, first])
        column += NEIGHBOURS
    reflectors[k], joint[k, k] = joint[k, k], -1 / length
    return math.copysign(1.0, length)


@kernel
def factor_borders(system: BlockSystem) -> float:
    """Eliminate from the two full rows, and factor what is left. Returns the signed pivot that `lu.factor` does."""
    n, count, own = system.reflectors.shape[1], len(system.joints), system.pivots.shape[1]
    columns, final = system.last.columns, system.joints[count - 1]
    for which in range(2):
        row = system.borders[which]
        for group in range(len(system.blocks)):
            _stack_up(system, group, row, False)
            clear_row(system.blocks[group], own, system.of_block)
            _unstack(system, group, row, True)
        for interval in range(1, count):
            _read(row, _of_joint(system, interval), n, system.of_joint, False)
            clear_row(system.joints[interval], n, system.of_joint)
            _write(system.of_joint, _of_joint(system, interval), n, row, True)
        for j in range(n + 2):
            columns[j, n + which] = row[j] if j < n else row[len(row) - 2 + j - n]
    for i in range(n):
        for j in range(n):
            columns[j, i] = final[n + i, n + j] + final[n + i, 2 * n + j]
        columns[n, i], columns[n + 1, i] = final[n + i, 3 * n], final[n + i, 3 * n + 1]
    return lu.factor(system.last)


@kernel
def solve(system: BlockSystem, vector: Floats) -> None:
    """Solve into `system.answer`. `vector` has the blocks' right-hand sides, then the two rows', and is destroyed."""
    n, count, own = system.reflectors.shape[1], len(system.joints), system.pivots.shape[1]
    answer, carried = system.answer, system.of_joint[: 2 * n]
    _eliminate_from(system, vector, carried)
    for which in range(2):
        vector[n + which] = vector[len(vector) - 2 + which] - dot(system.borders[which], answer, n, len(answer) - 2)
    for k in range(n):
        vector[k] = carried[n + k]
    lu.solve(system.last, vector)
    for k in range(n + 2):
        answer[k if k < n else k - n - 2] = vector[k]
    for interval in range(count - 1, 0, -1):
        _read(answer, _of_joint(system, interval), n, system.of_joint, True)
        substitute_back(system.joints[interval], n, system.of_joint)
        _write(system.of_joint, _of_joint(system, interval), n, answer, False)
    for group in range(len(system.blocks)):
        _stack_up(system, group, answer, True)
        substitute_back(system.blocks[group], own, system.of_block)
        _unstack(system, group, answer, False)


@kernel
def _eliminate_from(system: BlockSystem, vector: Floats, carried: Floats) -> None:
    """Put in the answer the right-hand side of each unknown that is eliminated, and in `carried` that of the rest."""
    n, span, part = system.reflectors.shape[1], system.blocks.shape[1], system.of_block.numbers
    for group in range(len(system.blocks)):
        for lane in range(lanes_in_use(system, group)):
            for k in range(np.uintp(span)):
                part[k, lane] = vector[np.uintp((group * STACKED + lane) * span) + k]
        substitute_forward(system.blocks[group], system.pivots[group], system.of_block)
        _unstack(system, group, system.answer, False)
        for lane in range(lanes_in_use(system, group)):
            interval = group * STACKED + lane
            for k in range(n):
                carried[k], carried[n + k] = carried[n + k], part[span - n + k, lane]
            if interval:
                _apply_reflections(system.joints[interval], system.reflectors[interval], carried)
                for k in range(n):
                    system.answer[interval * span + k] = carried[k]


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
def _of_joint(system: BlockSystem, interval: int) -> Offsets:
    span = system.blocks.shape[1]
    return interval * span, 0, (interval + 1) * span if interval + 1 < len(system.joints) else 0


@kernel
def _of_block(system: BlockSystem, interval: int) -> Offsets:
    left, _, right = _of_joint(system, interval)
    return left + system.reflectors.shape[1], left, right


@kernel
def _stack_up(system: BlockSystem, group: int, whole: Floats, with_ends: bool) -> None:
    """`_read` for each block of a group."""
    for lane in range(STACKED):
        offsets = _of_block(system, min(group * STACKED + lane, len(system.joints) - 1))
        _read(whole, offsets, system.pivots.shape[1], system.of_block.numbers[:, lane], with_ends)


@kernel
def _unstack(system: BlockSystem, group: int, whole: Floats, with_ends: bool) -> None:
    """`_write` for each block of a group."""
    for lane in range(lanes_in_use(system, group)):
        offsets = _of_block(system, group * STACKED + lane)
        _write(system.of_block.numbers[:, lane], offsets, system.pivots.shape[1], whole, with_ends)


@kernel
def _read(whole: Floats, offsets: Offsets, own: int, part: Floats, with_ends: bool) -> None:
    """Take a number for each column of a block from a vector over all unknowns; or only for its own, and then zeros."""
    start, left, right = np.uintp(offsets[0]), np.uintp(offsets[1]), np.uintp(offsets[2])
    count, n = np.uintp(own), np.uintp((len(part) - own - 2) // 2)  # unsigned, so that no index needs a test
    for k in range(count):
        part[k] = whole[start + k]
    for k in range(n):
        part[count + k], part[count + n + k] = (whole[left + k], whole[right + k]) if with_ends else (0.0, 0.0)
    part[-2], part[-1] = (whole[-2], whole[-1]) if with_ends else (0.0, 0.0)


@kernel
def _write(part: Floats, offsets: Offsets, own: int, whole: Floats, with_ends: bool) -> None:
    """Put back the numbers of a block's own unknowns. With the ends, add the others to what is there."""
    start, left, right = np.uintp(offsets[0]), np.uintp(offsets[1]), np.uintp(offsets[2])
    count, n = np.uintp(own), np.uintp((len(part) - own - 2) // 2)
    for k in range(count):
        whole[start + k] = part[k]
    if with_ends:
        for k in range(n):
            whole[left + k] += part[count + k]
            whole[right + k] += part[count + n + k]
        whole[-2] += part[-2]
        whole[-1] += part[-1]
