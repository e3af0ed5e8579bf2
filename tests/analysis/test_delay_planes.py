"""Planes of models with memory, against their characteristic equations and normal forms worked out by hand."""

import math

import numpy as np
import pytest
from helpers import from_equations

from continuation import Model, load, trace

BOX = {"p": (-0.01, 0.02), "q": (-0.02, 0.01)}
SLOPE_SQUARED = 1 + math.pi**2 / 4  # of z + (pi/2) exp(-z), at its root i pi/2


def curve_of(plane, kind):
    (curve,) = (curve for curve in plane.branches if curve.kind == kind)
    return curve


def near_the_origin(equations):
    """The plane, and its one point."""
    plane = trace(from_equations(equations, {"q": 0}, bounds=dict.fromkeys(equations, (-0.25, 0.25))), BOX)
    (point,) = plane.points
    assert (plane.warnings, list(point.parameters.values())) == ([], pytest.approx([0, 0], abs=1e-10))
    return plane, point


def test_hutchinsons_equation_oscillates_beyond_a_hyperbola():
    model = from_equations({"x": "p*x*(1 - delay(x, tau))"}, {"tau": 1}, states={"x": 0.5}, nonnegative=True)
    plane = trace(model, {"tau": (0, 3), "p": (0.3, 2.2)}, at={"p": 1})
    hopf, (crossing,) = curve_of(plane, "Hopf"), plane.points
    assert hopf["p*tau"] == pytest.approx(math.pi / 2, rel=1e-11)
    assert hopf.details["frequency"] == pytest.approx(hopf["p"], rel=1e-11)
    assert (crossing.parameters["tau"], crossing.criticality) == (
        pytest.approx(math.pi / 2, rel=1e-11),
        "supercritical",
    )
    oscillating = 3 * (2.2 - math.pi / 6) - math.pi / 2 * math.log(2.2 * 6 / math.pi)
    areas = {region.regime: region.area for region in plane.regions}
    assert (plane.warnings, areas["no stable equilibrium"]) == ([], pytest.approx(oscillating / (3 * 1.9), abs=1e-5))


def test_fixed_immunity_has_a_threshold_and_a_hopf_curve():
    """Hethcote, Stech and van den Driessche (1981): z^2 + beta I (z + gamma - gamma exp(-z omega)) = 0."""
    plane = trace("sirs_fixed_immunity", {"beta": (0.5, 4), "omega": (1, 9)})
    hopf = curve_of(plane, "Hopf")
    beta, omega, z = hopf["beta"], hopf["omega"], 1j * hopf.details["frequency"]
    assert hopf["I"] == pytest.approx((1 - 1 / beta) / (1 + omega), rel=1e-10)
    assert np.abs(z**2 + beta * hopf["I"] * (z + 1 - np.exp(-z * omega))).max() < 1e-10
    assert curve_of(plane, "threshold")["beta"] == pytest.approx(1, rel=1e-10)
    assert {region.regime for region in plane.regions} == {
        "disease-free only",
        "one endemic state",
        "no stable equilibrium",
    }
    assert plane.warnings == []


def test_bogdanov_takens():
    """As z - 1 + exp(-z) = z^2/2 - z^3/6 + ..., x'' = 2 N + 2 N'/3. N is the quadratic terms, at x(t-1) = x - x'."""
    k, m = 0.7, -0.4
    plane, point = near_the_origin({"x": f"p + (1 + q)*x - delay(x, 1) + {k}*x^2 + {m}*x*delay(x, 1)"})
    assert (point.type, point.a, point.b) == ("BT", pytest.approx(2 * (k + m)), pytest.approx(4 * (k + m) / 3 - 2 * m))
    hopf = curve_of(plane, "Hopf")
    z = 1j * hopf.details["frequency"]
    assert np.abs(z - hopf[f"1 + q + {2 * k + m}*x"] - hopf[f"{m}*x - 1"] * np.exp(-z)).max() < 1e-11
    assert "BT" in hopf.ends
    assert 0 in curve_of(plane, "fold").special


def test_bautin():
    """The fifth power of x(t - 1) = -i z + i conj(z) has the resonant term -10 i z |z|^4."""
    _, point = near_the_origin({"x": "-(pi/2 + p)*delay(x, 1) + q*delay(x, 1)^3 + 0.3*delay(x, 1)^5"})
    assert (point.type, point.frequency, point.l2) == (
        "GH",
        pytest.approx(math.pi / 2),
        pytest.approx(-3 / SLOPE_SQUARED),
    )


def test_zero_hopf():
    _, point = near_the_origin({"x": "-(pi/2 + p)*delay(x, 1) + 0.1*x*y", "y": "q + 2*y^2 - 0.6*x^2"})
    assert (point.type, [point.b, point.c, point.d]) == ("ZH", pytest.approx([2, -1.2, 0.1 / SLOPE_SQUARED]))


def test_a_gamma_stay_gives_the_plane_of_its_chain_of_stages():
    definition = load("sirs_fixed_immunity").definition
    stay = {"R -> S": {"distribution": "gamma", "mean": "omega", "shape": 6}}
    flows = definition["flows"] | {"R[i] -> R[i+1]": "6/omega*R[i]", "R[last] -> S": "6/omega*R[last]"}
    flows["I -> R[1]"] = flows.pop("I -> R")
    states, box = {"S": 0.99, "I": 0.01, "R[stage]": 0}, {"beta": (1.1, 4), "omega": (5, 40)}
    chain = Model(groups={"stage": 6}, parameters=definition["parameters"], states=states, flows=flows, infected=["I"])
    ours, theirs = (trace(model, box, at={"omega": 38}) for model in (Model(**definition | {"stays": stay}), chain))
    assert [point.type for point in ours.points] == ["GH", "AT", "AT"]
    for one, other in zip(ours.points, theirs.points, strict=True):
        assert (one.parameters, one.frequency) == (pytest.approx(other.parameters), pytest.approx(other.frequency))
        assert one.details.get("criticality") == other.details.get("criticality")
    assert ours.points[0].l2 * theirs.points[0].l2 > 0  # its size depends on which states the eigenvector has
