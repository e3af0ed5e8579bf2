"""Curves of cycle bifurcations and homoclinic curves in a plane, against closed forms and independent methods."""

import math

import numpy as np
import pytest
from helpers import MODELS
from plane_helpers import areas, bautin, crossings, curves_of, in_the_plane, place_of, points_of
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import continuation

EXACT = 2e-8

# A unit cycle, which the further states w = u + iv push outwards and speed up.
CARRIER = {"x": "x*(1 - rr + ww) - turning*y", "y": "y*(1 - rr + ww) + turning*x"}
SIZES = {"rr": "x^2 + y^2", "ww": "u^2 + v^2", "turning": "1 + 0.3*ww"}
# Along the direction that turns half as fast as the cycle does, w grows at the rate `growth`. Across it, w decays.
HALF_TWIST = {
    "u": "-turning*v/2 - u + (1 + growth)*(u + (x*u + y*v)/sqrt(rr))/2",
    "v": "turning*u/2 - v + (1 + growth)*(v + (y*u - x*v)/sqrt(rr))/2",
}
AROUND = {"x": 1, "y": 0, "u": 0, "v": 0}


def test_a_fold_curve_leaves_a_bautin_point():
    """r' = r (a + b r² - r⁴) has a fold of cycles where a = -b²/4."""
    plane = bautin()
    (curve,) = plane.cycles
    a, b = curve.parameters.T
    assert (curve.kind, set(curve.ends), plane.warnings) == ("fold of cycles", {"GH", "end of range"}, [])
    assert a == pytest.approx(-(b**2) / 4, abs=EXACT)
    assert curve.period == pytest.approx(math.tau)
    assert curve["x"][:, 1] ** 2 == pytest.approx(b / 2, abs=1e-5)
    assert crossings(plane, "LPC") == pytest.approx(np.array([[-0.09, 0.6], [-0.04, 0.4]]), abs=EXACT)
    assert areas(plane) == pytest.approx(
        {
            "oscillation": 1 / 2,
            "one stable equilibrium": 1 / 2 - 1 / 24,
            "equilibrium or oscillation, depending on the start": 1 / 24,
        },
        abs=1e-4,
    )


def test_a_cusp_of_cycles_that_no_equilibrium_leads_to():
    """With s = r² - 2, r' = r (a + b s - s³) has folds at a = -2s³, b = 3s², and a cusp at the origin."""
    growth = {"s": "x^2 + y^2 - 2", "growth": "a + b*s - s^3"}
    plane = in_the_plane({"x": "growth*x - y", "y": "growth*y + x"}, (-0.6, 0.5), (-0.4, 0.75), define=growth)
    ((cusp,), (curve,)) = points_of(plane, "CPC"), plane.cycles
    assert place_of(cusp) == pytest.approx([0, 0], abs=EXACT)
    assert (cusp.period, cusp.max["x"]) == pytest.approx((math.tau, math.sqrt(2)), rel=1e-4)
    assert 27 * curve["a"][:, 0] ** 2 == pytest.approx(4 * curve["b"][:, 0] ** 3, abs=EXACT)
    wedge = 8 / 5 * 0.75**2.5 / 3**1.5
    assert areas(plane)["two oscillations, depending on the start"] == pytest.approx(wedge / (1.1 * 1.15), rel=1e-3)
    assert plane.warnings == []


def test_a_closed_curve_is_traced_once():
    """The cycles fold where a² + b² = 1/4."""
    growth = {"growth": "0.25 - a^2 - b^2 - (x^2 + y^2 - 1)^2"}
    equations = {"x": "growth*x - y", "y": "growth*y + x"}
    plane = in_the_plane(equations, (-0.7, 0.8), (-0.8, 0.7), define=growth, at={"b": 0.3}, states={"x": 1, "y": 0})
    (curve,) = plane.cycles
    assert curve.ends == ("closed loop", "closed loop")
    assert crossings(plane, "LPC") == pytest.approx(np.array([[-0.4, 0.3], [0.4, 0.3]]), abs=EXACT)
    assert areas(plane)["equilibrium or oscillation, depending on the start"] == pytest.approx(math.pi / 9, rel=1e-3)
    assert (points_of(plane, "CPC"), plane.warnings) == ([], [])


def test_a_doubling_changes_criticality_and_a_fold_curve_starts_there():
    """The size z of w obeys z' = z (a + (b - 0.2) z² - z⁴) at rest, since r² - 1 is z² there."""
    growth = {"growth": "a + b*ww - 0.2*(rr - 1) - ww^2"}
    plane = in_the_plane(
        CARRIER | HALF_TWIST, (-0.2, 0.1), (-0.3, 0.9), define=SIZES | growth, states=AROUND, at={"b": [0, 0.6]}
    )
    (point,), (doubling,), (fold,) = (
        points_of(plane, "GPD"),
        *map(curves_of(plane).get, ("period doubling", "fold of cycles")),
    )
    assert place_of(point) == pytest.approx([0, 0.2], abs=1e-6)
    assert doubling["a"] == pytest.approx(0, abs=EXACT)
    assert doubling.details["criticality"].tolist() == np.sign((doubling["b"][:, 0] - 0.2).round(5)).tolist()
    on_lines = {one.parameters["b"]: one.criticality for one in points_of(plane, "AT") if one.curve == "PD"}
    assert on_lines == {0: "supercritical", 0.6: "subcritical"}
    assert set(fold.ends) == {"GPD", "end of range"}
    assert crossings(plane, "LPC") == pytest.approx(np.array([[-0.04, 0.6]]), abs=EXACT)
    assert [one.period for one in points_of(plane, "AT") if one.curve == "LPC"] == pytest.approx([2 * math.tau / 1.06])


def test_a_torus_curve_has_its_resonances_and_its_chenciner_point():
    """w turns by b in a period, and its size obeys z' = z (a + (b - 0.3) z² - z⁴)."""
    growth = {"growth": "a + b*ww - 0.3*(rr - 1) - 5*ww^2"}
    equations = CARRIER | {"u": "growth*u - b*v", "v": "growth*v + b*u"}
    plane = in_the_plane(equations, (-0.2, 0.1), (0.2, 0.4), define=SIZES | growth, states=AROUND, doublings=0)
    (curve,) = plane.cycles
    expected = {"R4": [0, 1 / 4], "CH": [0, 0.3], "R3": [0, 1 / 3]}
    assert {one.type: place_of(one) for one in plane.points} == {
        k: pytest.approx(v, abs=1e-6) for k, v in expected.items()
    }
    assert curve.details["angle"] == pytest.approx(math.tau * curve["b"][:, 0])
    beyond = curve["b"][:, 0] - 0.3
    is_clear = np.abs(beyond) > 1e-4
    assert curve.details["criticality"][is_clear].tolist() == np.sign(beyond[is_clear]).tolist()
    report = " ".join(str(plane).split())
    assert "critical up to CH1, then" in report and "A torus may be stable beside" in report


def test_a_torus_curve_ends_on_a_fold_curve_in_a_resonance():
    """Beside a cycle stands the Bogdanov-Takens normal form, with folds at a = b²/4 and Hopf points at a = 0."""
    equations = {"x": "x*(1 - x^2 - y^2) - y", "y": "y*(1 - x^2 - y^2) + x", "u": "v", "v": "a + b*u + u^2 - u*v"}
    plane = in_the_plane(equations, (-0.002, 0.004), (-0.1, 0.05), states=AROUND, at={"b": -0.05}, doublings=0)
    (point,), curves = points_of(plane, "R1"), curves_of(plane)
    assert (point.label, place_of(point)) == ("R1.1", pytest.approx([0, 0], abs=EXACT))
    assert crossings(plane, "LPC") == pytest.approx(np.array([[0.05**2 / 4, -0.05]]), abs=EXACT)
    assert crossings(plane, "NS") == pytest.approx(np.array([[0, -0.05]]), abs=EXACT)
    index = plane.points.index(point)
    assert [index in one.special for one in curves["fold of cycles"] + curves["torus"]] == [True, True]


def test_a_torus_curve_ends_on_a_doubling_curve_in_a_resonance():
    """In a frame that turns half as fast as the forcing, w has the matrix [[0, 1], [a, b]]."""
    parts = {"c": "-b/2*cos(t) - (1 + a)/2*sin(t)", "s": "-b/2*sin(t) + (1 + a)/2*cos(t)", "g": "b/2 - u^2 - v^2"}
    equations = {"u": "g*u - a/2*v + c*u + s*v", "v": "g*v + a/2*u + s*u - c*v"}
    plane = in_the_plane(equations, (-0.04, 0.02), (-0.1, 0.06), define=parts, at={"a": -0.01}, doublings=0)
    (point,) = points_of(plane, "R2")
    assert (place_of(point), point.period) == (pytest.approx([0, 0], abs=EXACT), pytest.approx(math.tau))
    (crossing,) = points_of(plane, "AT")
    assert crossing.curve == "NS"
    assert (crossing.parameters["b"], crossing.angle) == pytest.approx((0, math.pi - math.tau * 0.1), abs=1e-7)


def test_two_torus_curves_leave_a_double_hopf_point():
    """The sizes obey r' = r (a - r² - 2s²) and s' = s (b - s² - 3r²)."""
    growth = {"first": "a - x^2 - y^2 - 2*(u^2 + v^2)", "second": "b - u^2 - v^2 - 3*(x^2 + y^2)"}
    equations = {"x": "first*x - y", "y": "first*y + x", "u": "second*u - 1.37*v", "v": "second*v + 1.37*u"}
    plane = in_the_plane(equations, (-0.2, 0.3), (-0.2, 0.3), define=growth, at={"b": 0.12}, doublings=0)
    assert crossings(plane, "NS") == pytest.approx(np.array([[0.04, 0.12], [0.24, 0.12]]), abs=EXACT)
    assert [set(curve.ends) for curve in plane.cycles] == [{"HH", "end of range"}] * 2
    wedge = 0.3 * 0.3 * (1 - 1 / 6 - 1 / 4)
    assert areas(plane)["two oscillations, depending on the start"] == pytest.approx(wedge / 0.25, rel=1e-3)


def test_a_torus_curve_leaves_a_zero_hopf_point():
    """u' = a - u² - r² and r' = r (b + u - r²) have a Hopf point where a = b/2 + b²/4."""
    growth = {"growth": "b + u - x^2 - y^2"}
    equations = {"u": "a - u^2 - x^2 - y^2", "x": "growth*x - 9*y", "y": "growth*y + 9*x"}
    plane = in_the_plane(equations, (-0.05, 0.2), (-0.2, 0.2), define=growth, at={"b": 0.1}, doublings=0)
    assert crossings(plane, "NS") == pytest.approx(np.array([[0.0525, 0.1]]), abs=EXACT)
    assert [set(curve.ends) for curve in curves_of(plane)["torus"]] == [{"ZH", "end of range"}]


# Homoclinic curves


def test_a_homoclinic_curve_leaves_a_bogdanov_takens_point():
    """The values are AUTO's, confirmed by shooting."""
    plane = continuation.trace(
        MODELS / "takens.toml", {"b1": (-1, 0.5), "b2": (-1.5, 0.5)}, cycles=True, at={"b2": [-1.2, -0.2]}
    )
    (curve,) = plane.cycles
    assert (curve.kind, set(curve.ends), plane.warnings) == ("homoclinic", {"BT", "end of range"}, [])
    assert crossings(plane, "HOM")[:, 0] == pytest.approx([-0.300748391399, -0.00937364877679], rel=1e-9)
    assert np.isinf(curve.period).all() and curve.stable.all()


def test_a_homoclinic_curve_is_exact_all_along_and_says_where_its_saddle_turns_neutral_or_meets_a_fold():
    """Where b = a²/10, the leaf y² = x²(1 - x) is a homoclinic orbit, whose saddle has the eigenvalues a - 1 and a + 1.

    The model is Sandstede's (1997), with a constant term to break the orbit, and one that vanishes on the leaf.
    """
    equations = {"x": "a*x + y - a*x^2", "y": "x + a*y - 1.5*x^2 - 1.5*a*x*y + b - a^2/10 - y*(y^2 - x^2*(1 - x))"}
    plane = in_the_plane(equations, (-1.05, 0.4), (-0.05, 0.15), at={"a": 0.3})
    (curve,) = (one for one in curves_of(plane)["homoclinic"] if "NCH" in one.ends)
    a, b = curve.parameters.T
    assert b == pytest.approx(a**2 / 10, abs=1e-9)
    assert curve["y^2 - x^2*(1 - x)"] == pytest.approx(0, abs=1e-5)
    assert (curve.stable == (a < 0))[np.abs(a) > 1e-6].all()

    (point,) = (one for one in points_of(plane, "AT") if one.curve == "HOM")
    assert list(point.state.values()) == pytest.approx([0, 0], abs=1e-7)
    assert point.eigenvalues == pytest.approx([1.3, -0.7], abs=1e-6)
    (neutral,), (fold,) = points_of(plane, "NSS"), points_of(plane, "NCH")
    assert place_of(neutral) == pytest.approx([0, 0], abs=1e-7)
    assert place_of(fold) == pytest.approx([-1, 0.1], abs=1e-6)


@pytest.mark.parametrize(
    "box",
    [{"beta": (60, 150), "delta": (0.05, 0.15)}, {"beta": (78, 88), "delta": (0.1, 0.12)}],
    ids=["wide", "narrow"],
)
def test_a_cycle_that_is_met_again_beside_its_homoclinic_end_is_counted_once(box):
    """The model of Liu, Hethcote and Levin (1987). A return map finds one stable cycle wherever there is any."""
    flows = {"-> S": "0.02", "S -> I": "beta*I^2*S", "I -> R": "I", "R -> S": "delta*R"}
    flows |= {f"{state} ->": f"0.02*{state}" for state in "SIR"}
    model = continuation.Model(
        parameters={"beta": 30, "delta": 0.1}, states={"S": 0.9, "I": 0.1, "R": 0}, infected=["I"], flows=flows
    )
    plane = continuation.trace(model, box, cycles=True)
    waves = "disease-free state or oscillation, depending on the start"
    assert (set(areas(plane)), plane.warnings) == ({"disease-free only", "disease-free and endemic", waves}, [])


def test_cycles_that_are_neutral_along_an_edge_are_counted_once():
    """The circle x² + y² = a attracts for b > 0, at a rate that vanishes with b."""
    growth = {"growth": "b*(a - x^2 - y^2)"}
    plane = in_the_plane({"x": "growth*x - y", "y": "growth*y + x"}, (0.5, 2), (0, 1), define=growth)
    assert areas(plane) == {"oscillation": pytest.approx(1)}


def test_a_heteroclinic_curve_agrees_with_shooting():
    """Prey with an Allee effect (Bazykin and Berezovskaya): the orbit from x = 1 must reach x = a."""

    def miss(b, a=0.3):
        def rates(_, state):
            return [state[0] * ((state[0] - a) * (1 - state[0]) - state[1]), state[1] * (state[0] - b)]

        def height(saddle, slope, end):
            start = [saddle * (1 + 1e-9 / (slope * saddle - saddle + b)), 1e-9]
            return solve_ivp(rates, (0, end), start, "DOP853", events=halfway, rtol=1e-12, atol=1e-20).y_events[0][0, 1]

        def halfway(_, state):
            return state[0] - b

        halfway.terminal = True
        return height(1.0, a - 1, 1e3) - height(a, 1 - a, -1e3)

    equations = {"x": "x*((x - a)*(1 - x) - y)", "y": "y*(x - b)"}
    plane = in_the_plane(equations, (0.2, 0.4), (0.5, 0.8), states={"x": 1, "y": 0.1}, nonnegative=True, at={"a": 0.3})
    assert crossings(plane, "HET") == pytest.approx(np.array([[0.3, brentq(miss, 0.55, 0.65, xtol=1e-12)]]), abs=1e-8)
    assert plane.warnings == []


# Other kinds of model


def test_folds_of_cycles_with_a_delay():
    """The delay is the cycles' period, so it leaves them and their folds as they are."""
    growth = {"growth": "a + b*(x^2 + y^2) - (x^2 + y^2)^2"}
    equations = {"x": "growth*x - y + 0.05*(delay(x, 2*pi) - x)", "y": "growth*y + x + 0.05*(delay(y, 2*pi) - y)"}
    plane = in_the_plane(equations, (-0.3, -0.1), (0.8, 1), define=growth, at={"b": 0.9}, states={"x": 1, "y": 0})
    assert crossings(plane, "LPC") == pytest.approx(np.array([[-0.2025, 0.9]]), abs=1e-7)
    assert (len(plane.cycles), plane.warnings) == (1, [])


def test_folds_of_cycles_that_cross_a_kink():
    """The kink changes only the speed along the cycles, which is 1 + max(x, 0)."""
    growth = {"growth": "a + b*(x^2 + y^2) - (x^2 + y^2)^2", "turning": "1 + max(x, 0)"}
    equations = {"x": "growth*x - turning*y", "y": "growth*y + turning*x"}
    plane = in_the_plane(equations, (-0.3, -0.1), (0.8, 1), define=growth, at={"b": 0.9}, states={"x": 1, "y": 0})
    (point,), radius = points_of(plane, "AT"), math.sqrt(0.45)
    assert place_of(point) == pytest.approx([-0.2025, 0.9], abs=1e-7)
    assert point.period == pytest.approx(math.pi + 2 * math.acos(radius) / math.sqrt(1 - radius**2), rel=1e-6)


@pytest.mark.parametrize(("b", "word"), [(0.1, "supercritical"), (0.5, "subcritical")])
@pytest.mark.parametrize(
    ("kind", "further"), [("PD", HALF_TWIST), ("NS", {"u": "growth*u - 0.3*v", "v": "growth*v + 0.3*u"})]
)
def test_points_along_one_parameter_say_their_criticality(kind, further, b, word):
    growth = {"growth": f"a + {b}*ww - 0.3*(rr - 1) - ww^2"}
    model = continuation.Model(parameters={"a": 0}, states=AROUND, define=SIZES | growth, equations=CARRIER | further)
    diagram = continuation.trace(model, {"a": (-0.1, 0.05)}, cycles=True, doublings=0)
    assert [point.criticality for point in points_of(diagram, kind)] == [word]
    assert word in str(diagram)
