"""LAPACK's routines for large matrices, as SciPy ships them, for compiled code."""

from typing import NamedTuple

import numpy as np
from numba.extending import get_cython_function_address

from continuation.common.arrays import Floats
from continuation.numerics.jit import bundle, call, kernel

LU_FROM = 50  # the orders from which LAPACK is faster than this package's own loops
EIGENVALUES_FROM = 250
_WORK_PER_ROW, _LEAST_WORK = 140, 5000  # room enough for dgeev to work in blocks

# The places of the scalar arguments, which Fortran takes by reference.
_NO_VECTORS, _ORDER, _STRIDE, _ONE, _WORK_SIZE, _INFO = range(6)


@bundle
class Lapack(NamedTuple):
    dgeev: int  # addresses are passed as data: they differ from run to run, while the machine code stays
    dgetrf: int
    scalars: np.ndarray
    work: Floats


NO_LAPACK = Lapack(0, 0, np.zeros(6, dtype=np.int32), np.zeros(0))


def make_lapack(order: int) -> Lapack:
    """Room for matrices up to this order. For small ones SciPy is not even loaded."""
    if order < LU_FROM:
        return NO_LAPACK
    scalars = np.zeros(6, dtype=np.int32)
    addresses = (get_cython_function_address("scipy.linalg.cython_lapack", name) for name in ("dgeev", "dgetrf"))
    return Lapack(next(addresses), next(addresses), scalars, np.zeros(_WORK_PER_ROW * order + _LEAST_WORK))


@kernel
def dgeev(lapack: Lapack, matrix: Floats, order: int, real: Floats, imaginary: Floats) -> bool:
    """The eigenvalues of the matrix's leading block, which is destroyed."""
    scalars = lapack.scalars
    scalars[_NO_VECTORS], scalars[_ORDER], scalars[_STRIDE] = ord("N"), order, matrix.shape[1]
    scalars[_ONE], scalars[_WORK_SIZE] = 1, len(lapack.work)
    no, one, work = scalars[_NO_VECTORS:].ctypes.data, scalars[_ONE:].ctypes.data, lapack.work.ctypes.data
    problem = (no, no, scalars[_ORDER:].ctypes.data, matrix.ctypes.data, scalars[_STRIDE:].ctypes.data)
    answer = (real.ctypes.data, imaginary.ctypes.data, work, one, work, one)
    call(lapack.dgeev, (*problem, *answer, work, scalars[_WORK_SIZE:].ctypes.data, scalars[_INFO:].ctypes.data))
    return scalars[_INFO] == 0


@kernel
def dgetrf(lapack: Lapack, columns: Floats, pivots: np.ndarray) -> None:
    """LU factors in place, with pivots counted from zero."""
    lapack.scalars[_ORDER] = len(pivots)
    order, info = lapack.scalars[_ORDER:].ctypes.data, lapack.scalars[_INFO:].ctypes.data
    call(lapack.dgetrf, (order, order, columns.ctypes.data, order, pivots.ctypes.data, info))
    for k in range(len(pivots)):
        pivots[k] -= 1
