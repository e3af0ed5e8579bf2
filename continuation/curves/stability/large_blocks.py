"""The rightmost eigenvalues of the large blocks of a sparse Jacobian."""

from typing import Any

import numpy as np
from scipy import sparse

from continuation.common.arrays import EPSILON, Floats
from continuation.curves.faces.face import Face, Method
from continuation.curves.faces.problem import Problem
from continuation.curves.stability.rightmost import Rightmost
from continuation.numerics.linear.arnoldi import STABLE_WATCHED, least_damped
from continuation.numerics.linear.entries import Entries
from continuation.numerics.linear.perron import perron
from continuation.numerics.linear.sparse_lu import Patterns, SingularError

_PERRON_ROUNDING = 100 * EPSILON  # as a share of the fastest turnover
_LEAST_UNIT = 1e-10  # of a state, as a share of its typical size


class LargeBlocks:
    """A `RightmostFinder`. The block that is asked for must be in `entries`."""

    def __init__(self, problem: Problem, face: Face, entries: Entries) -> None:
        self._problem, self._face, self._entries = problem, face, entries
        self._blocks: dict[int, _LargeBlock] = {}

    def rightmost(self, block: int, point: Floats) -> Rightmost:
        problem, face = self._problem, self._face
        if block not in self._blocks:
            self._blocks[block] = _LargeBlock(len(face.blocks[block]), face.methods[block], face.widths[block])
        units = problem.pooled(np.abs(point[: problem.size]))
        units += problem.sizes * np.where(problem.keeps_sign & face.present, _LEAST_UNIT, 1.0)
        return self._blocks[block].rightmost(self._entries, units[face.blocks[block]])


class _LargeBlock:
    """It keeps what was learnt at one point, since the next is near."""

    def __init__(self, size: int, method: Method, width: int) -> None:
        self._method, self._width, self._patterns = method, width, Patterns(size)
        self._poles: list[complex] = []
        self._vector: Floats = np.ones(size)
        self._latest: tuple[bytes, Rightmost] | None = None

    def rightmost(self, entries: Entries, units: Floats) -> Rightmost:
        """The states are measured in `units`, which leaves the eigenvalues as they are and balances the matrix."""
        rows, columns, values = (column[: entries.used[0]] for column in entries[:3])
        if self._latest is None or self._latest[0] != values.tobytes():
            matrix = self._patterns.of(entries).matrix(values * units[columns] / units[rows])
            found = self._dominant(matrix) if self._method is Method.DOMINANT else self._least_damped(matrix)
            self._latest = values.tobytes(), found
        return self._latest[1]

    def _least_damped(self, matrix: Any) -> Rightmost:
        """A pair more than there is room for is sought, so that the last place never changes its sign by a jump."""
        width = self._width
        values, errors, converged, self._poles = least_damped(matrix, width + 2, self._poles)
        bound = values[-1].real
        if np.count_nonzero(values.real < 0) < STABLE_WATCHED:
            bound = -abs(matrix).sum(axis=1).max() or -1.0  # if room is left, there are no others but repeats of these
        return Rightmost(values[:width], errors[:width], bound, converged)

    def _dominant(self, matrix: Any) -> Rightmost:
        """With a large enough number added to its diagonal, the matrix has no negative entry."""
        turnover = float(np.abs(matrix.diagonal()).max()) or 1.0
        identity = sparse.eye_array(matrix.shape[0], format="csc")
        try:
            radius, self._vector = perron(matrix + 2 * turnover * identity, identity, self._vector)
        except SingularError:  # some state loses members while it is empty
            return self._least_damped(matrix)
        growth = radius - 2 * turnover
        return Rightmost(np.array([growth + 0j]), np.array([_PERRON_ROUNDING * turnover]), growth, converged=True)
