from functools import cache

import numpy as np

import continuation


def in_the_plane(equations, a, b, at=None, doublings=None, **more):
    """The plane, with cycles, of a model with the parameters a and b, whose initial values are zero unless given."""
    more = {"states": dict.fromkeys(equations, 0)} | more
    model = continuation.Model(equations=equations, parameters={"a": 0.1, "b": 0.1}, **more)
    return continuation.trace(model, {"a": a, "b": b}, cycles=True, at=at, doublings=doublings)


@cache
def bautin():
    growth = {"growth": "a + b*(x^2 + y^2) - (x^2 + y^2)^2"}
    equations = {"x": "growth*x - y", "y": "growth*y + x"}
    return in_the_plane(equations, (-0.5, 0.5), (-1, 1), define=growth, at={"a": -0.04, "b": 0.6})


def points_of(diagram, kind):
    return [point for point in diagram.points if point.type == kind]


def place_of(point):
    return list(point.parameters.values())


def crossings(plane, curve):
    """The places of the AT points on one kind of curve."""
    return np.array([place_of(point) for point in points_of(plane, "AT") if point.curve == curve])


def curves_of(plane):
    """Those of cycles, by kind."""
    return {kind: [one for one in plane.cycles if one.kind == kind] for kind in {one.kind for one in plane.cycles}}


def areas(plane):
    return {region.regime: region.area for region in plane.regions}
