from pathlib import Path

import pytest

import continuation

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"
MODELS = DATA / "models"

SIR = {
    "-> S": "mu*N",
    "S -> I": "beta*S*I/N",
    "I -> R": "gamma*I",
    "S ->": "mu*S",
    "I ->": "mu*I",
    "R ->": "mu*R",
}


def from_equations(equations, parameters=None, **more):
    """A model with a parameter p, whose initial values are all zero unless given."""
    more = {"states": dict.fromkeys(equations, 0)} | more
    return continuation.Model(equations=equations, parameters={"p": 1} | (parameters or {}), **more)


def sir(flows=SIR, **more):
    parameters = {"beta": 0.5, "gamma": 0.2, "mu": 0.01, "N": 1000}
    more = {"states": {"S": 1000, "I": 0, "R": 0}, "infected": ["I"], "parameters": parameters} | more
    return continuation.Model(flows=flows, **more)


def places(diagram):
    """The type and the parameter value of each special point, in order."""
    return [(point.type, *point.parameters.values()) for point in diagram.points if point.type != "AT"]


def expect(diagram, *points, warnings=0):
    assert places(diagram) == [
        (kind, pytest.approx(value, rel=1e-9, abs=0 if value else 1e-12)) for kind, value in points
    ]
    assert len(diagram.warnings) == warnings, diagram.warnings
