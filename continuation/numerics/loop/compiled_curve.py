"""A compiled curve with the methods of one in Python, so that a curve in Python can be built on it."""

from continuation.common.arrays import Floats
from continuation.numerics.jit import compiled
from continuation.numerics.jit.callbacks import raise_any_failure
from continuation.numerics.loop.contract import Curve, Track

_EVALUATE, _EVALUATE_IN_PASSING, _WEIGH, _FACTOR, _SOLVE, _OBSERVE = range(6)


class CompiledCurve:
    """See `python_curve.PlainCurve` for the methods. The first row of a track carries their arguments."""

    def __init__(self, curve: Curve, track: Track) -> None:
        self.curve, self._track = curve, track

    def evaluate(self, point: Floats, keeping: bool = True) -> bool:
        self._track.points[0] = point
        return bool(self._ask(_EVALUATE if keeping else _EVALUATE_IN_PASSING))

    def weigh(self, point: Floats) -> Floats:
        self._ask(_WEIGH)
        return self._track.weights[0].copy()

    def factor(self, weights: Floats, border: Floats) -> tuple[float, Floats]:
        self._track.weights[0], self._track.tangents[0] = weights, border
        residual = weights.copy()
        return self._ask(_FACTOR, residual), residual[:-1]

    def solve(self, vector: Floats) -> Floats:
        solution = vector.copy()
        self._ask(_SOLVE, solution)
        return solution

    def observe(self, point: Floats, tangent: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
        track = self._track
        track.tangents[0], track.weights[0] = tangent, weights
        if not self._ask(_OBSERVE):
            raise ArithmeticError
        return track.tests[0, 1:], track.noise[0, 1:], track.records[0]

    def _ask(self, question: int, vector: Floats | None = None) -> float:
        answer = _answer(self.curve, question, self._track, self._track.points[0] if vector is None else vector)
        raise_any_failure()
        return answer


@compiled
def _answer(curve: Curve, question: int, track: Track, vector: Floats) -> float:
    """One entry point serves all methods, since each has to be compiled apart."""
    if question == _FACTOR:
        return curve.factor(track.points[0], track.weights[0], track.tangents[0], vector)
    if question == _OBSERVE:
        return 1.0 if curve.observe(track, 0) else 0.0
    if question == _WEIGH:
        curve.weigh(track.points[0], track.weights[0])
    elif question == _SOLVE:
        curve.solve(vector)
    elif not curve.evaluate(track.points[0], question == _EVALUATE):
        return 0.0
    return 1.0
