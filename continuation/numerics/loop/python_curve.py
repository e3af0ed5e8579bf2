"""A curve written in Python, which the compiled core follows by calling back."""

import ctypes
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple, Protocol

import numpy as np

from continuation.common.arrays import Floats
from continuation.numerics.jit import bundle, call, checkpoint
from continuation.numerics.loop.contract import Track, copy

_EVALUATE, _WEIGH, _FACTOR, _SOLVE, _OBSERVE, _VERDICT = range(1, 7)


class PlainCurve(Protocol):
    """As `contract.Curve`, but it returns what that fills in. An ArithmeticError is a failed step."""

    def evaluate(self, point: Floats) -> bool: ...
    def weigh(self, point: Floats) -> Floats: ...
    def factor(self, weights: Floats, border: Floats) -> tuple[float, Floats]: ...
    def solve(self, vector: Floats) -> Floats: ...
    def observe(self, point: Floats, tangent: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]: ...
    def verdict(self, point: Floats, tangent: Floats) -> int: ...


@bundle
class Remote(NamedTuple):
    address: int
    vectors: Floats  # three rows, for arguments and results
    seen: Floats  # the tests, their noise and the record
    answer: Floats  # one number

    def evaluate(self, point: Floats, keeping: bool) -> bool:
        checkpoint()
        copy(point, self.vectors[0])
        call(self.address, (_EVALUATE,))
        return self.answer[0] > 0

    def weigh(self, point: Floats, weights: Floats) -> None:
        copy(point, self.vectors[0])
        call(self.address, (_WEIGH,))
        copy(self.vectors[0], weights)

    def factor(self, point: Floats, weights: Floats, border: Floats, residual: Floats) -> float:
        copy(weights, self.vectors[0])
        copy(border, self.vectors[1])
        call(self.address, (_FACTOR,))
        copy(self.vectors[0], residual)
        return self.answer[0]

    def solve(self, vector: Floats) -> None:
        copy(vector, self.vectors[0])
        call(self.address, (_SOLVE,))
        copy(self.vectors[0], vector)

    def observe(self, track: Track, row: int) -> bool:
        copy(track.points[row], self.vectors[0])
        copy(track.tangents[row], self.vectors[1])
        copy(track.weights[row], self.vectors[2])
        call(self.address, (_OBSERVE,))
        copy(self.seen[0, 1 : track.tests.shape[1]], track.tests[row, 1:])
        copy(self.seen[1, 1 : track.tests.shape[1]], track.noise[row, 1:])
        copy(self.seen[2, : track.records.shape[1]], track.records[row])
        return self.answer[0] > 0

    def verdict(self, track: Track, row: int) -> int:
        copy(track.points[row], self.vectors[0])
        copy(track.tangents[row], self.vectors[1])
        call(self.address, (_VERDICT,))
        return int(self.answer[0]) if self.answer[0] > 0 else 0


@contextmanager
def remote(curve: PlainCurve, unknowns: int, widest: int) -> Iterator[Remote]:
    """`widest` is at least the number of tests and the length of a record."""
    vectors, seen, answer, failures = np.zeros((3, unknowns)), np.zeros((3, widest)), np.zeros(1), list[BaseException]()

    def respond(question: int) -> float:
        first, second, third = vectors.copy()
        if question == _EVALUATE:
            return curve.evaluate(first)
        if question == _VERDICT:
            return curve.verdict(first, second)
        if question == _FACTOR:
            pivot, vectors[0, :-1] = curve.factor(first, second)
            return pivot
        if question == _OBSERVE:
            tests, noise, record = curve.observe(first, second, third)
            seen[0, 1 : len(tests) + 1], seen[1, 1 : len(tests) + 1], seen[2, : len(record)] = tests, noise, record
        else:
            vectors[0] = curve.weigh(first) if question == _WEIGH else curve.solve(first)
        return 1.0

    def guarded(question: int) -> None:
        try:
            if not failures:
                answer[0] = respond(question)
                return
        except (ArithmeticError, np.linalg.LinAlgError):
            pass
        except BaseException as error:  # it cannot pass through compiled code
            failures.append(error)
        answer[0] = vectors[0] = math.nan

    callback = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(guarded)
    yield Remote(ctypes.cast(callback, ctypes.c_void_p).value or 0, vectors, seen, answer)
    if failures:
        raise failures[0]
