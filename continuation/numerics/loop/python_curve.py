"""A curve written in Python, which the compiled loop follows by calling back."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol

import numpy as np

from continuation.common.arrays import Floats
from continuation.numerics.jit import bundle, checkpoint
from continuation.numerics.jit.callbacks import Callback, Callbacks, ask, raise_any_failure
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
class CalledCurve(NamedTuple):
    """Each method copies its arguments to shared arrays, and asks the Python curve."""

    callback: Callback
    vectors: Floats  # three rows, for arguments and results
    observed: Floats  # three rows: the tests, their noise and the record

    def evaluate(self, point: Floats, keeping: bool) -> bool:
        checkpoint()
        copy(point, self.vectors[0])
        return ask(self.callback, _EVALUATE) > 0

    def weigh(self, point: Floats, weights: Floats) -> None:
        copy(point, self.vectors[0])
        ask(self.callback, _WEIGH)
        copy(self.vectors[0], weights)

    def factor(self, point: Floats, weights: Floats, border: Floats, residual: Floats) -> float:
        copy(weights, self.vectors[0])
        copy(border, self.vectors[1])
        pivot = ask(self.callback, _FACTOR)
        copy(self.vectors[0], residual)
        return pivot

    def solve(self, vector: Floats) -> None:
        copy(vector, self.vectors[0])
        ask(self.callback, _SOLVE)
        copy(self.vectors[0], vector)

    def observe(self, track: Track, row: int) -> bool:
        copy(track.points[row], self.vectors[0])
        copy(track.tangents[row], self.vectors[1])
        copy(track.weights[row], self.vectors[2])
        worked = ask(self.callback, _OBSERVE) > 0
        copy(self.observed[0, 1 : track.tests.shape[1]], track.tests[row, 1:])
        copy(self.observed[1, 1 : track.tests.shape[1]], track.noise[row, 1:])
        copy(self.observed[2, : track.records.shape[1]], track.records[row])
        return worked

    def verdict(self, track: Track, row: int) -> int:
        copy(track.points[row], self.vectors[0])
        copy(track.tangents[row], self.vectors[1])
        verdict = ask(self.callback, _VERDICT)
        return int(verdict) if verdict > 0 else 0


@contextmanager
def remote(curve: PlainCurve, unknowns: int, widest: int) -> Iterator[CalledCurve]:
    """The curve, as the loop takes it. `widest` is at least the number of tests and the length of a record."""
    callbacks = Callbacks()
    try:
        yield called(curve, unknowns, widest, callbacks)
    finally:
        raise_any_failure()


def called(curve: Any, unknowns: int, widest: int, callbacks: Callbacks) -> CalledCurve:
    """The same, for as long as the callbacks last. The curve needs only those methods that will be called."""
    vectors, observed = np.zeros((3, unknowns)), np.zeros((3, widest))

    def respond(question: int) -> float:
        first, second, third = vectors.copy()
        vectors[0] = math.nan  # in case the method fails
        if question == _EVALUATE:
            return curve.evaluate(first)
        if question == _VERDICT:
            return curve.verdict(first, second)
        if question == _FACTOR:
            pivot, residual = curve.factor(first, second)
            vectors[0] = np.append(residual, 0.0)
            return pivot
        if question == _OBSERVE:
            tests, noise, record = curve.observe(first, second, third)
            observed[:2, 1 : len(tests) + 1] = tests, noise
            observed[2, : len(record)] = record
        else:
            vectors[0] = curve.weigh(first) if question == _WEIGH else curve.solve(first)
        return 1.0

    return CalledCurve(callbacks.add(respond), vectors, observed)
