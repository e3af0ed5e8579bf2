"""LAPACK's eigenvalue routine, as SciPy ships it, for compiled code."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import get_cython_function_address, intrinsic

from continuation.arrays import Floats
from continuation.jit import kernel

# The places of dgeev's scalar arguments, which Fortran takes by reference.
_NO_VECTORS, _ORDER, _STRIDE, _ONE, _WORK_SIZE, _INFO = range(6)


class Lapack(NamedTuple):
    address: int  # passed as data, because it differs from run to run while the machine code stays
    scalars: np.ndarray
    work: Floats


def make_lapack(order: int) -> Lapack:
    """Room for matrices up to this order. With order zero, SciPy is not even loaded."""
    address = get_cython_function_address("scipy.linalg.cython_lapack", "dgeev") if order else 0
    return Lapack(address, np.zeros(6, dtype=np.int32), np.zeros(140 * order + 5000 * bool(order)))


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
    _call(lapack.address, (*problem, *answer, work, scalars[_WORK_SIZE:].ctypes.data, scalars[_INFO:].ctypes.data))
    return scalars[_INFO] == 0
