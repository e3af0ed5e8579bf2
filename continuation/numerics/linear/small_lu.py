"""The LU factors of the smallest real matrices, and solving with them, as straight-line code for each order.

Such a matrix fits in the processor's registers, where loops would spend most of their time waiting for memory. The
arithmetic is that of `continuation.numerics.linear.lu`, which does the work wherever these functions decline it.
The loops below run while the code is compiled: each pass writes instructions.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from continuation.numerics.jit import compiled_as

# The largest orders. Beyond the first the entries overflow the registers, and beyond the second little is gained.
_LARGEST_ELIMINATED, _LARGEST_SUBSTITUTED = 7, 10

_NUMBER, _ROW = ir.DoubleType(), ir.IntType(32)


def eliminate(columns: np.ndarray, pivots: np.ndarray) -> bool:
    """As `lu.eliminate`. Says whether it has done so, which it never has when uncompiled."""
    return False


def substitute(columns: np.ndarray, pivots: np.ndarray, vector: np.ndarray) -> bool:
    """As `lu.substitute`, likewise."""
    return False


def substitute_transposed(columns: np.ndarray, pivots: np.ndarray, vector: np.ndarray) -> bool:
    """As `lu.substitute_transposed`, likewise."""
    return False


def _write_elimination(code: Any, n: int, matrix: Any, pivots: Any) -> None:
    size_of = code.module.declare_intrinsic("llvm.fabs", [_NUMBER])
    rows = [[code.load(_at(code, matrix, j * n + i)) for j in range(n)] for i in range(n)]
    for k in range(n):
        best, largest = _ROW(k), code.call(size_of, [rows[k][k]])
        for i in range(k + 1, n):
            size = code.call(size_of, [rows[i][k]])
            is_larger = code.fcmp_ordered(">", size, largest)
            best, largest = code.select(is_larger, _ROW(i), best), code.select(is_larger, size, largest)
        code.store(best, _at(code, pivots, k))
        _exchange(code, rows, k, best)
        pivot = code.select(code.fcmp_ordered("==", largest, _NUMBER(0)), _NUMBER(1), rows[k][k])
        for i in range(k + 1, n):
            multiple = rows[i][k] = code.fdiv(rows[i][k], pivot)
            for j in range(k + 1, n):
                rows[i][j] = code.fsub(rows[i][j], code.fmul(multiple, rows[k][j]))
    for j in range(n):
        for i in range(n):
            code.store(rows[i][j], _at(code, matrix, j * n + i))


def _write_substitution(code: Any, n: int, matrix: Any, pivots: Any, vector: Any) -> None:
    def entry(i: int, j: int) -> Any:
        return code.load(_at(code, matrix, j * n + i))

    _write_exchanges(code, range(n - 1), pivots, vector)
    values = [code.load(_at(code, vector, k)) for k in range(n)]
    for k in range(n):
        for i in range(k + 1, n):
            values[i] = code.fsub(values[i], code.fmul(values[k], entry(i, k)))
    for k in reversed(range(n)):
        values[k] = code.fmul(values[k], code.fdiv(_NUMBER(1), entry(k, k)))
        for i in range(k):
            values[i] = code.fsub(values[i], code.fmul(values[k], entry(i, k)))
    for k in range(n):
        code.store(values[k], _at(code, vector, k))


def _write_transposed_substitution(code: Any, n: int, matrix: Any, pivots: Any, vector: Any) -> None:
    def entry(i: int, j: int) -> Any:
        return code.load(_at(code, matrix, j * n + i))

    values = [code.load(_at(code, vector, k)) for k in range(n)]
    for k in range(n):
        for i in range(k):
            values[k] = code.fsub(values[k], code.fmul(entry(i, k), values[i]))
        values[k] = code.fmul(values[k], code.fdiv(_NUMBER(1), entry(k, k)))
    for k in reversed(range(n)):
        for i in reversed(range(k + 1, n)):
            values[k] = code.fsub(values[k], code.fmul(entry(i, k), values[i]))
        code.store(values[k], _at(code, vector, k))
    _write_exchanges(code, range(n - 2, -1, -1), pivots, vector)


def _write_exchanges(code: Any, rows: range, pivots: Any, vector: Any) -> None:
    for k in rows:
        here, there = _at(code, vector, k), _at(code, vector, code.load(_at(code, pivots, k)))
        first, second = code.load(here), code.load(there)
        code.store(second, here)
        code.store(first, there)


def _exchange(code: Any, rows: list[list[Any]], k: int, other: Any) -> None:
    """Exchange row k with one whose number is known only when the code runs. Each choice is a branch of its own."""
    joined, cases = code.append_basic_block(), [(code.block, rows.copy())]
    switch = code.switch(other, joined)
    for i in range(k + 1, len(rows)):
        block, exchanged = code.append_basic_block(), rows.copy()
        exchanged[k], exchanged[i] = rows[i], rows[k]
        switch.add_case(_ROW(i), block)
        code.position_at_end(block)
        code.branch(joined)
        cases.append((block, exchanged))
    code.position_at_end(joined)
    for i in range(k, len(rows)):
        rows[i] = [code.phi(_NUMBER) for _ in rows]
        for j, value in enumerate(rows[i]):
            for block, exchanged in cases:
                value.add_incoming(exchanged[i][j], block)


def _at(code: Any, data: Any, index: Any) -> Any:
    return cgutils.gep_inbounds(code, data, index)


def _for_each_order(write: Callable[..., None], largest: int, *arrays: Any) -> Any:
    """The signature and the code of a function of arrays, of which the first is the matrix."""

    def generate(context: Any, code: Any, signature: Any, arguments: Any) -> Any:
        if not all(array.layout == "C" for array in arrays) or arrays[0].dtype != types.float64:
            return cgutils.false_bit
        given = [context.make_array(array)(context, code, one) for array, one in zip(arrays, arguments, strict=True)]
        order, done = code.extract_value(given[0].shape, 1), cgutils.alloca_once_value(code, cgutils.false_bit)
        fills_its_array = code.icmp_signed("==", order, given[1].nitems)
        for n in range(2, largest + 1):
            with code.if_then(code.and_(fills_its_array, code.icmp_signed("==", order, order.type(n)))):
                write(code, n, *(array.data for array in given))
                code.store(cgutils.true_bit, done)
        return code.load(done)

    return types.boolean(*arrays), generate


@intrinsic
def _eliminate(_: Any, columns: Any, pivots: Any) -> Any:
    return _for_each_order(_write_elimination, _LARGEST_ELIMINATED, columns, pivots)


@intrinsic
def _substitute(_: Any, columns: Any, pivots: Any, vector: Any) -> Any:
    return _for_each_order(_write_substitution, _LARGEST_SUBSTITUTED, columns, pivots, vector)


@intrinsic
def _substitute_transposed(_: Any, columns: Any, pivots: Any, vector: Any) -> Any:
    return _for_each_order(_write_transposed_substitution, _LARGEST_SUBSTITUTED, columns, pivots, vector)


compiled_as(substitute_transposed, _substitute_transposed)
compiled_as(eliminate, _eliminate)
compiled_as(substitute, _substitute)
