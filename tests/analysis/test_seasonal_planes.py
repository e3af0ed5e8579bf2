"""The plane of a model with seasons or pulses."""

import math
from functools import cache

import numpy as np
import pytest
from helpers import MODELS
from plane_helpers import areas, crossings, curves_of, in_the_plane, place_of, points_of

import continuation


@cache
def measles():
    return continuation.trace("seasonal_measles", {"delta": (0, 0.6), "beta0": (1000, 6500)}, doublings=1)


def test_the_measles_plane_has_the_points_of_kuznetsov_and_piccardi():
    """The values are from two separate shooting methods."""
    expected = [
        ("GPD", 0.0381549971, 2015.51789, 1),
        ("GPD", 0.132758921, 3018.99918, 1),
        ("CPC", 0.535277537, 5928.4686, 2),
    ]
    assert [(point.type, *place_of(point), point.period) for point in measles().points] == [
        (kind, *(pytest.approx(value, rel=1e-6) for value in values)) for kind, *values in expected
    ]
    (fold,) = curves_of(measles())["fold of cycles"]
    assert (fold.multiple, fold.ends) == (2, ("GPD", "GPD"))


def test_the_measles_plane_names_its_regimes_and_its_limit():
    assert set(areas(measles())) == {
        "annual epidemics",
        "biennial epidemics",
        "annual or biennial epidemics, depending on the start",
        "two kinds of biennial epidemics, depending on the start",
        "no stable cycle of up to 2 years",
    }
    assert "longer-cycles" in [doubt.code for doubt in measles().doubts]
    assert measles().R0_stands_for == ["delta", "beta0"]


def test_a_subharmonic_tongue():
    """In a frame that turns half as fast as the forcing, z' = (1 + ia - |z|²) z + b conj(z). It locks where |a| < b."""
    parts = {"g": "1 - u^2 - v^2", "turning": "0.5 + a"}
    equations = {"u": "g*u - turning*v + b*(cos(t)*u + sin(t)*v)", "v": "g*v + turning*u + b*(sin(t)*u - cos(t)*v)"}
    plane = in_the_plane(
        equations, (-0.1, 0.1), (0.02, 0.08), define=parts, at={"b": 0.05}, doublings=1, states={"u": 1, "v": 0}
    )
    assert crossings(plane, "LPC") == pytest.approx(np.array([[-0.05, 0.05], [0.05, 0.05]]), abs=1e-8)
    assert areas(plane) == pytest.approx(
        {"period-2T solutions": 0.5, "no stable cycle of up to 2 periods": 0.5}, abs=1e-4
    )
    assert plane.warnings == []


@pytest.mark.parametrize("order", [1, -1])
def test_the_threshold_curve_of_pulses_whose_interval_varies(order):
    """R0 is in Shulgin, Stone and Agur (1998)."""

    def r0(p, period):
        growth = np.expm1(0.5 * period)
        return 3 * (1 - p * growth / (0.5 * period * (p + growth)))

    flows = {"-> S": "0.5", "S -> I": "4.5*S*I", "S ->": "0.5*S", "I ->": "1.5*I"}
    model = continuation.Model(
        parameters={"p": 0.5, "T": 1},
        states={"S": 1, "I": 0},
        infected=["I"],
        flows=flows,
        pulses={"every": "T", "S ->": "p*S"},
    )
    plane = continuation.trace(model, dict([("p", (0.2, 0.9)), ("T", (0.3, 1.5))][::order]), at={"T": 0.8})
    (curve,), (point,) = plane.cycles, plane.points
    assert (curve.kind, plane.warnings) == ("threshold", [])
    assert r0(curve["p"][:, 0], curve["T"][:, 0]) == pytest.approx(1, abs=1e-8)
    assert curve.period == pytest.approx(curve["T"][:, 0])
    assert (point.curve, point.direction, point.R0, point.period) == ("BP", "forward", 1, pytest.approx(0.8))
    assert set(areas(plane)) == {"disease-free only", "period-T epidemics"}
    for region in plane.regions:
        first, second, numbers = region.polygons[0][0].T
        assert numbers == pytest.approx(r0(*[first, second][::order]), abs=5e-4)


def season_of_some_length(high="beta", length="L"):
    rate = f"if(mod(t, 1) < {length}, {high}, 1)*S*I"
    parameters = {"beta": 5, "L": 0.5, "M": 0.1}
    return continuation.Model(
        parameters=parameters, states={"S": 1, "I": 0}, infected=["I"], flows={"S -> I": rate, "I -> S": "2*I"}
    )


@pytest.mark.parametrize("order", [1, -1])
def test_one_parameter_may_move_a_switch(order):
    """The mean rate of infection is 1 + (beta - 1) L."""
    plane = continuation.trace(
        season_of_some_length(), dict([("beta", (2, 6)), ("L", (0.1, 0.7))][::order]), at={"beta": 3}
    )
    ((curve,), (point,)) = plane.cycles, plane.points
    assert (curve["beta"][:, 0] - 1) * curve["L"][:, 0] == pytest.approx(1, abs=1e-8)
    assert (point.parameters["L"], plane.warnings) == (pytest.approx(0.5, abs=1e-8), [])


def test_two_that_move_a_switch_are_refused():
    with pytest.raises(continuation.InputError, match="vary L and M: both move the times"):
        continuation.trace(season_of_some_length(length="L + M"), {"L": (0.1, 0.5), "M": (0, 0.3)})


def test_an_orbit_diagram_is_refused():
    with pytest.raises(continuation.InputError, match="along one parameter"):
        continuation.trace("seasonal_measles", {"delta": (0, 0.1), "beta0": (1000, 2000)}, orbit_diagram=True)


def test_a_seasonal_threshold_turns_backward():
    """In time scaled by the contact rate, a is proportional to nu - 1. The fold curve starts there."""
    plane = continuation.trace(MODELS / "forced_sis.toml", {"beta0": (1, 10), "nu": (0, 8)}, at={"nu": [0.5, 3]})
    thresholds = {
        point.parameters["nu"]: (point.parameters["beta0"], point.direction)
        for point in plane.points
        if point.curve == "BP"
    }
    assert thresholds == {0.5: (pytest.approx(6), "forward"), 3: (pytest.approx(6), "backward")}
    (fold,) = curves_of(plane)["fold of cycles"]
    assert fold.parameters[[0, -1][fold.ends.index("branch point")]] == pytest.approx([6, 1], abs=2e-3)
    assert "disease-free state or annual epidemics, depending on the start" in areas(plane)


def test_a_doubling_of_pulses_changes_criticality_where_the_map_says():
    """From one pulse to the next, x - 2 goes to f(x - 2), with f(u) = -a u + u²/4 + b u³. So c is -(1/16 + b)."""
    pulse = "-(x - 2) + 2*(-a*(x - 2) + (x - 2)^2/4 + b*(x - 2)^3)"
    model = continuation.Model(
        parameters={"a": 1, "b": 0},
        states={"x": 2},
        equations={"x": f"{math.log(2)}*(2 - x)"},
        pulses={"every": "1", "-> x": pulse},
        bounds={"x": [1.5, 2.5]},
    )
    plane = continuation.trace(model, {"a": (0.9, 1.05), "b": (-0.2, 0.1)}, doublings=0)
    (point,) = points_of(plane, "GPD")
    assert place_of(point) == pytest.approx([1, -1 / 16], abs=1e-6)
