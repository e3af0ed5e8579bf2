"""Reference diagrams. Their values come from closed forms, exact elimination, or AUTO-07p polished to 40 digits."""

import json

import mpmath
import numpy as np
import pytest
from helpers import DATA, MODELS

import continuation

CASES = json.loads((DATA / "reference.json").read_text())


def agrees(want, got, tolerance):
    if isinstance(want, dict):
        return all(key in got and agrees(value, got[key], tolerance) for key, value in want.items())
    if isinstance(want, str | bool):
        return want == got
    return abs(got - want) <= tolerance * (abs(want) or 1)


def matches(want, got, case):
    return agrees(want, got, 1e-6) and agrees(want["parameters"], got["parameters"], case.get("tolerance", 1e-9))


@pytest.mark.parametrize("name", CASES)
def test_reference_diagram(cli, name):
    case = CASES[name]
    path = MODELS / f"{case['model']}.toml"
    result = cli("trace", path if path.exists() else case["model"], case["arguments"], "--json").json
    left = result["points"]
    for want in case["points"]:
        alike = [got for got in left if matches(want, got, case)]
        assert len(alike) == 1, want
        left.remove(alike[0])
    left = [got for got in left if not any(matches(want, got, case) for want in case.get("optional", []))]
    assert not [got for got in left if got["type"] in case.get("only", [])]
    assert result["warnings"] == []


def test_strong_reinfection_is_backward():
    """Section 5.2.1 of van den Driessche and Watmough (2002): a changes sign at beta3 = 2.047 for these values."""
    d, nu, r1, r2, q, beta2 = map(mpmath.mpf, ("0.016", "0.005", "0.02", "1", "0.9", "4"))
    beta1 = ((d + nu + r1) * (d + r2) - nu * (1 - q) * r2) / nu
    w2 = nu / (d + r2)
    w4 = (r1 + q * r2 * w2) / d
    border = float(beta1 * (1 + w2 + (1 - beta2 / beta1) * w4) / ((d + nu + r1) / nu - 1))
    for beta3, direction in ((border * 0.999, "forward"), (border * 1.001, "backward"), (12, "backward")):
        diagram = continuation.trace("treatment", {"beta1": (0.5, 15)}, set={"beta3": beta3})
        assert diagram.summary.direction == direction


def test_values_of_greenhalgh_and_griffiths(ecg):
    hopf = next(point for point in ecg.points if point.label == "H2")
    assert hopf.l1 == pytest.approx(-18.21758, rel=1e-6)
    assert ecg.points[-1].eigenvalues[0].real == pytest.approx(0.00348, abs=5e-6)


def test_core_group_is_stable_exactly_where_its_slope_is_negative():
    """Equation 3.1.1 and theorem 3.1.1 of Greenhalgh and Griffiths."""
    branch = continuation.trace("core_group", {"psi": (0, 0.6)}).branches[1]
    alpha, mu, beta, beta_v, gamma, i = 4, 0.1, 6, 3, 0.02, branch["I"]
    pool = beta_v * i + alpha + mu - beta_v
    psi = (beta - beta_v) * (alpha * (1 - gamma) * i + mu) / pool - beta * i - mu
    slope = (beta - beta_v) * (alpha * (1 - gamma) * (alpha + mu - beta_v) - mu * beta_v) / pool**2 - beta
    assert branch["psi"] == pytest.approx(psi, abs=1e-12)
    regular = branch.special < 0
    assert np.array_equal(branch.stable[regular], slope[regular] < 0)
    assert branch["R0"] == pytest.approx((mu * beta + psi * beta_v) / ((alpha + mu) * (mu + psi)), rel=1e-10)


@pytest.mark.parametrize(
    ("changes", "direction", "lowest", "unique", "bistable"),
    [
        ({"nu": 0}, "forward", 1, 1, []),
        ({}, "backward", 5 / 9, 1, [(5 / 9, 1)]),
        ({"p": 5, "nu": 17}, "forward", 0.6231026946, 1.2575731817, [(0.6231026946, 1.2575731817)]),
    ],
)
def test_control_thresholds_of_van_den_driessche_and_watmough(changes, direction, lowest, unique, bistable):
    summary = continuation.trace("sis", {"beta": (0.2, 2)}, set=changes).summary
    assert (summary.direction, summary.R0_c, summary.R0_m) == (direction, pytest.approx(lowest), pytest.approx(unique))
    assert summary.bistable == [pytest.approx(interval) for interval in bistable]
    assert summary.no_stable_equilibrium == []


def test_a_threshold_that_the_range_does_not_show_is_not_claimed():
    diagram = continuation.trace("sis", {"beta": (0.7, 0.9)})
    assert diagram.summary.R0_c is None
    assert diagram.summary.R0_m is None
    assert "Widen the range" in " ".join(str(diagram).split())
