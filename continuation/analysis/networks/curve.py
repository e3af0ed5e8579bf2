"""The curve of equilibria of a large model, with sparse bordered solves."""

from typing import Any

import numpy as np
from scipy import sparse

from continuation.analysis.networks.factors import Factors, SingularError
from continuation.analysis.networks.invasion import Invasion
from continuation.analysis.networks.network import Face, rescaled
from continuation.analysis.networks.spectrum import least_damped
from continuation.common.arrays import EPSILON, Floats
from continuation.numerics.linear.vectors import oblique
from continuation.numerics.loop.contract import Stop, Track, make_track

WATCHED = 6  # eigenvalues

# The tests: the core's own, the fold's, the growth of infection, the eigenvalues' margins, and the room to the bounds.
FOLD, GROWTH, MARGINS = 1, 2, slice(3, 3 + WATCHED)
ROOM = MARGINS.stop
# The record: the real parts, the imaginary parts, the growth rate of infection, and whether the signs are sure.
REAL, IMAGINARY, RATE, SURE = slice(WATCHED), slice(WATCHED, 2 * WATCHED), 2 * WATCHED, 2 * WATCHED + 1

_QUIET = 1e-6  # the border's row is scaled by this, so that it is not taken as a pivot and fills nothing in


class Equilibria:
    """A `PlainCurve`. On the disease-free face it is given the invasion to watch."""

    def __init__(
        self, face: Face, invasion: Invasion | None, fewest_cases: float = 0.0, watched: int = WATCHED
    ) -> None:
        """It ends where the infected total falls below `fewest_cases`."""
        self.face, self.invasion, self.fewest_cases, self.watched = face, invasion, fewest_cases, watched
        self.unknowns = len(face.free) + 1
        self._factors: Any = None
        self._poles: list[complex] = []

    def blank(self, rows: int) -> Track:
        return make_track(rows, self.unknowns, ROOM + 1, SURE + 1)

    def evaluate(self, point: Floats) -> bool:
        self._equations = self.face.equations(point)
        return bool(np.isfinite(self._equations.rates).all())

    def weigh(self, point: Floats) -> Floats:
        return self.face.weights(point)

    def factor(self, weights: Floats, border: Floats) -> tuple[float, Floats]:
        rates, gross, by_states, by_parameter = self._equations
        sizes = np.maximum(gross, abs(by_states) @ weights[:-1] + np.abs(by_parameter) * weights[-1]) + 1e-300
        column = sparse.csr_array((by_parameter * weights[-1] / sizes)[:, None])
        rows = sparse.hstack([rescaled(by_states, 1 / sizes, weights[:-1]), column], format="csr")
        self._factors, self._matrix = None, sparse.vstack([rows, sparse.csr_array(_QUIET * border[None])], format="csr")
        self._factors = Factors(self._matrix)
        # In place of the smallest pivot: how little the matrix can make of a vector.
        return self._factors.sign / np.abs(self.solve(oblique(self.unknowns) - 1)).max(), rates / sizes

    def solve(self, vector: Floats) -> Floats:
        if self._factors is None:
            raise SingularError
        scaled = np.append(vector[:-1], _QUIET * vector[-1])
        found = self._factors.solve(scaled)
        return found + self._factors.solve(scaled - self._matrix @ found)

    def observe(self, point: Floats, tangent: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
        tests, noise, record = np.full(ROOM + 1, -1.0), np.zeros(ROOM + 1), np.full(SURE + 1, np.nan)
        tests[FOLD], noise[FOLD], record[SURE] = tangent[-1] / weights[-1], 1e3 * EPSILON, True
        whole = self.face.embed(point)
        if self.invasion is not None:
            record[RATE], turnover = self.invasion.growth(whole)
            tests[GROWTH], noise[GROWTH] = np.nan_to_num(record[RATE] / turnover, nan=-1), 100 * EPSILON
        if self.unknowns > 1:
            matrix = rescaled(self._equations.by_states, 1 / weights[:-1], weights[:-1])
            values, margins, errors, record[SURE], self._poles = least_damped(matrix, self.watched, self._poles)
            count = len(values)
            tests[MARGINS][:count], noise[MARGINS][:count] = margins, errors
            record[REAL][:count], record[IMAGINARY][:count] = values.real, values.imag
        low, high = self.face.network.setting.bounds
        room = np.minimum(whole[:-1] - low, high - whole[:-1]) / (np.abs(whole[:-1]) + self.face.network.scale)
        tests[ROOM] = 1.0 if room.min() > -1e-9 else -1.0
        return tests[1:], noise[1:], record

    def verdict(self, point: Floats, tangent: Floats) -> int:
        network = self.face.network
        infected = np.append(network.infected[self.face.free], False)
        if point[infected].sum() < self.fewest_cases and tangent[infected].sum() < 0:
            return Stop.VANISHING.value
        return Stop.DIVERGING.value if np.abs(point[:-1]).max(initial=0.0) > 1e15 * network.scale else Stop.NO.value
