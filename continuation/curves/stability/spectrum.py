"""The eigenvalues on a face, block by block, as tests of a curve.

A small block's are all computed here, in compiled code. Any other's come from a `RightmostFinder`, by a callback.
"""

import math
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Flags, Floats, Integers
from continuation.curves.faces.face import Face, Method
from continuation.curves.faces.problem import Problem
from continuation.curves.stability.rightmost import RightmostFinder
from continuation.model.evaluation.field import TURNOVER, Field, output
from continuation.model.evaluation.laws import ReducedBlock, SparseLaws, make_reduced_block, reduce_jacobian
from continuation.numerics.jit import kernel, lasting
from continuation.numerics.jit.callbacks import NO_CALLBACK, Callback, ask
from continuation.numerics.linear.eigenvalues import DenseBlock, all_eigenvalues, make_dense_block

_FAR_LEFT = -1e100  # stands for a bound of minus infinity, with which a test could not be compared
_NO_TABLE = np.zeros((3, 0))


@lasting
class Spectrum(NamedTuple):
    states: Integers  # those of one block after another
    state_starts: Integers  # where each block begins among them, and where the last ends
    starts: Integers  # the same among the eigenvalues
    in_full: Flags  # whether all of a block's eigenvalues are computed
    reduced: ReducedBlock
    dense: DenseBlock
    finder: Callback  # its question is the block
    table: Floats  # where it leaves the real parts, the imaginary parts, and the errors of the first


def make_spectrum(problem: Problem, face: Face) -> Spectrum:
    in_full = [method is Method.FULL_SPECTRUM for method in face.methods]
    lengths = [len(block) for block in face.blocks]
    widest = max((length for length, full in zip(lengths, in_full, strict=True) if full), default=0)
    reduced, finder, table = make_reduced_block(problem.field, face.sparse_laws), NO_CALLBACK, _NO_TABLE
    if problem.memory is not None or not face.has_full_spectrum:
        table = np.zeros((3, max(face.widths)))
        finder = _callback(problem, _finder(problem, face, reduced), table)
    return Spectrum(
        states=np.concatenate(face.blocks),
        state_starts=np.array([*accumulate(lengths, initial=0)]),
        starts=face.spectrum_starts,
        in_full=np.array(in_full),
        reduced=reduced,
        dense=make_dense_block(widest),
        finder=finder,
        table=table,
    )


def _finder(problem: Problem, face: Face, reduced: ReducedBlock) -> RightmostFinder:
    """Both load SciPy, which a small model of ordinary equations never needs."""
    if problem.memory is not None:
        from continuation.curves.stability.delay_roots import delay_roots

        return delay_roots(problem, face)
    from continuation.curves.stability.large_blocks import LargeBlocks

    return LargeBlocks(problem, face, reduced.entries)


def _callback(problem: Problem, finder: RightmostFinder, table: Floats) -> Callback:
    def respond(block: int) -> float:
        point = problem.field.registers[: problem.size + len(problem.box)].copy()
        found = finder.rightmost(block, point)
        if not found.converged:
            problem.unresolved.append(point)
        count = len(found.values)
        table[:, :count] = found.values.real, found.values.imag, found.errors
        table[:, count:] = [max(found.bound, _FAR_LEFT)], [math.nan], [found.errors[-1] if count else 0.0]
        return 0.0

    return problem.callbacks.add(respond)


@kernel
def observe_spectrum(field: Field, laws: SparseLaws, spectrum: Spectrum, parts: tuple[Floats, Floats, Floats]) -> bool:
    """Fill in the real parts, the imaginary parts and the rounding errors, at the field's point.

    Says whether that worked for every block. Where it did not, the real parts are NaN.
    """
    real, imaginary, noise = parts
    worked = True
    for block in range(len(spectrum.in_full)):
        states = spectrum.states[spectrum.state_starts[block] : spectrum.state_starts[block + 1]]
        first, stop = spectrum.starts[block], spectrum.starts[block + 1]
        reduce_jacobian(field, laws, states, spectrum.reduced)
        if spectrum.in_full[block]:
            _fill_dense(field, states, spectrum)
            found = all_eigenvalues(spectrum.dense, len(states), real[first:], imaginary[first:], noise[first:])
        else:
            found = ask(spectrum.finder, block) == 0
            for k in range(stop - first):
                real[first + k] = spectrum.table[0, k]
                imaginary[first + k] = spectrum.table[1, k]
                noise[first + k] = spectrum.table[2, k]
        if not found:
            worked = False
            for k in range(first, stop):
                real[k] = math.nan
    return worked


@kernel
def _fill_dense(field: Field, states: Integers, spectrum: Spectrum) -> None:
    entries, dense = spectrum.reduced.entries, spectrum.dense
    for i in range(len(states)):
        dense.turnover[i] = output(field, states[i], TURNOVER)
        for j in range(len(states)):
            dense.matrix[i, j] = 0.0
    for k in range(entries.used[0]):
        dense.matrix[entries.rows[k], entries.columns[k]] += entries.values[k]
