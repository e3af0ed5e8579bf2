"""The first release's manual showed how to follow a curve of one's own. Its names keep working."""

from typing import NamedTuple

import numpy as np
import pytest

from continuation.core import lu
from continuation.core.curve import Frame, Stop, make_scratch, make_track
from continuation.core.follow import follow
from continuation.jit import bundle
from continuation.networks.remote import remote


@bundle
class Circle(NamedTuple):
    matrix: lu.Matrix

    def evaluate(self, point, keeping):
        return True

    def weigh(self, point, weights):
        weights[0] = weights[1] = 1.0

    def factor(self, point, weights, border, residual):
        residual[0] = point[0] ** 2 + point[1] ** 2 - 1
        for k in range(2):
            self.matrix.columns[k, 0], self.matrix.columns[k, 1] = 2 * point[k] * weights[k], border[k]
        return lu.factor(self.matrix)

    def solve(self, vector):
        lu.solve(self.matrix, vector)

    def observe(self, track, row):
        track.tests[row, 1], track.noise[row, 1] = track.tangents[row, 1], 1e-14
        return True

    def verdict(self, track, row):
        return Stop.NO.value


class PlainCircle:
    def evaluate(self, point):
        self.point = point
        return True

    def weigh(self, point):
        return np.ones(2)

    def factor(self, weights, border):
        self.matrix = np.array([2 * self.point * weights, border])
        return np.linalg.det(self.matrix), np.array([self.point @ self.point - 1])

    def solve(self, vector):
        return np.linalg.solve(self.matrix, vector)

    def observe(self, point, tangent, weights):
        return tangent[1:], np.array([1e-14]), np.zeros(0)

    def verdict(self, point, tangent):
        return Stop.NO.value


def turns_of(circle):
    track, start = make_track(rows=500, unknowns=2, tests=2, record=0), np.array([0.6, 0.8])
    track.points[0], track.tangents[0] = start, (1, -1)
    frame = Frame(low=np.full(2, -9.0), high=np.full(2, 9.0), home=start, first_terminal=2, boldness=1.0)
    count, reason = follow.py_func(circle, frame, track, make_scratch(2))
    assert reason == Stop.CLOSED
    return track.points[:count][track.crossed[:count, 1]].ravel()


def test_a_curve_for_the_compiler():
    assert turns_of(Circle(lu.make_matrix(2))) == pytest.approx([0, -1, 0, 1], abs=1e-12)


def test_a_curve_in_plain_python():
    with remote(PlainCircle(), 2, 2) as circle:
        assert turns_of(circle) == pytest.approx([0, -1, 0, 1], abs=1e-12)
