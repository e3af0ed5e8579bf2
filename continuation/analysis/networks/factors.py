"""Sparse LU factors, in an order that is worked out once for each pattern."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from continuation.common.arrays import Integers


class SingularError(ArithmeticError):
    """A matrix has no inverse, or an entry that is not finite."""


def fill_reducing_order(matrix: Any) -> Integers:
    """By minimum degree. A hub would make that slow, and belongs at the end anyway."""
    size = matrix.shape[0]
    pattern = sparse.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape)
    pattern = pattern + pattern.T
    hub = np.diff(pattern.indptr) > max(50, 5 * size**0.5)
    plain = np.flatnonzero(~hub)
    if len(plain):
        dominant = pattern[plain][:, plain] + 4 * size * sparse.eye_array(len(plain))
        plain = plain[splu(dominant.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).perm_c.argsort()]
    return np.concatenate([plain, np.flatnonzero(hub)])


class Factors:
    """Of a matrix that is in a good order already. A pivot leaves the diagonal only if it is very small there."""

    def __init__(self, matrix: Any, threshold: float = 1e-3) -> None:
        if not np.isfinite(matrix.data).all():
            raise SingularError
        try:
            self._lu = splu(matrix.tocsc(), "NATURAL", threshold, relax=1, panel_size=2, options={"Equil": False})
        except RuntimeError as error:
            if "singular" not in str(error):  # SuperLU's other faults are allocations that failed
                raise MemoryError(f"the factors of a sparse matrix of order {matrix.shape[0]:,}") from None
            raise SingularError from None
        self.solve = self._lu.solve

    @property
    def sign(self) -> float:
        """Of the determinant. A permutation is odd if its length less its number of cycles is."""
        lu, size = self._lu, self._lu.shape[0]
        links = sparse.coo_array((np.ones(size), (lu.perm_r, lu.perm_c)), lu.shape)
        swaps = size - connected_components(links, directed=False)[0]
        return -1.0 if (swaps + (lu.U.diagonal() < 0).sum()) % 2 else 1.0


def shifted(matrix: Any, shift: complex) -> Any:
    return matrix - shift * sparse.eye_array(matrix.shape[0], format=matrix.format)
