"""LAPACK's routines for large matrices, as SciPy ships them, for compiled code."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import get_cython_function_address, intrinsic

from continuation.arrays import Floats
from continuation.jit import bundle, kernel

LU_FROM = 24  # the orders from which LAPACK is faster than this package's own loops
EIGENVALUES_FROM = 60

# The places of the scalar arguments, which Fortran takes by reference.
_NO_VECTORS, _ORDER, _STRIDE, _ONE, _WORK_SIZE, _INFO = range(6)


@bundle
class Lapack(NamedTuple):
    dgeev: int  # addresses are passed as data: they differ from run to run, while the machine code stays
    dgetrf: int
    scalars: np.ndarray
    work: Floats


_UNUSED = Lapack(0, 0, np.zeros(6, dtype=np.int32), np.zeros(0))


def make_lapack(order: int) -> Lapack:
    """Room for matrices up to this order. For small ones SciPy is not even loaded."""
    if order < LU_FROM:
        return _UNUSED
    scalars = np.zeros(6, dtype=np.int32)
    addresses = (get_cython_function_address("scipy.linalg.cython_lapack", name) for name in ("dgeev", "dgetrf"))
    return Lapack(next(addresses), next(addresses), scalars, np.zeros(140 * order + 5000))


@intrinsic
def _call(context: Any, address: Any, pointers: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = ir.IntType(8).as_pointer()
        routine = ir.FunctionType(ir.VoidType(), [pointer] * len(pointers)).as_pointer()
        given = [builder.inttoptr(builder.extract_value(arguments[1], k), pointer) for k in range(len(pointers))]
        builder.call(builder.inttoptr(arguments[0], routine), given)
        return context.get_dummy_value()

    return types.none(address, pointers), generate


@kernel
def dgeev(lapack: Lapack, matrix: Floats, order: int, real: Floats, imaginary: Floats) -> bool:
    """The eigenvalues of the matrix's leading block, which is destroyed."""
    scalars = lapack.scalars
    scalars[_NO_VECTORS], scalars[_ORDER], scalars[_STRIDE] = ord("N"), order, matrix.shape[1]
    scalars[_ONE], scalars[_WORK_SIZE] = 1, len(lapack.work)
    no, one, work = scalars[_NO_VECTORS:].ctypes.data, scalars[_ONE:].ctypes.data, lapack.work.ctypes.data
    problem = (no, no, scalars[_ORDER:].ctypes.data, matrix.ctypes.data, scalars[_STRIDE:].ctypes.data)
    answer = (real.ctypes.data, imaginary.ctypes.data, work, one, work, one)
    _call(lapack.dgeev, (*problem, *answer, work, scalars[_WORK_SIZE:].ctypes.data, scalars[_INFO:].ctypes.data))
    return scalars[_INFO] == 0


@kernel
def dgetrf(lapack: Lapack, columns: Floats, pivots: np.ndarray) -> None:
    """LU factors in place, with pivots counted from zero."""
    lapack.scalars[_ORDER] = len(pivots)
    order, info = lapack.scalars[_ORDER:].ctypes.data, lapack.scalars[_INFO:].ctypes.data
    _call(lapack.dgetrf, (order, order, columns.ctypes.data, order, pivots.ctypes.data, info))
    for k in range(len(pivots)):
        pivots[k] -= 1
