"""Cycles that cross a kink or a jump in a rate, against closed forms and plain integration."""

import math

import numpy as np
import pytest
from cycle_helpers import codes, flow, of_type, rotating, traced, values_of
from helpers import MODELS, from_equations


def test_treatment_with_a_capacity():
    diagram = traced(MODELS / "treatment_capacity.toml", 0.024, 0.04, "lam", [0.025])
    assert (values_of(diagram, "LPC"), diagram.warnings) == (pytest.approx([0.035702906], rel=1e-7), [])
    (cycle,) = of_type(diagram, "AT")

    def rates(_, u):  # the last is the integral of the divergence in S and I, which is a multiplier's logarithm
        S, I, _ = u
        cured = 0.8 * I + 5 * min(I, 5)
        return [100 - (0.025 * I + 0.2) * S, (0.025 * S - 1.2) * I - cured, 0.025 * (S - I) - 2.2 - 5 * (I < 5)]

    *end, divergence = flow(rates, [cycle.state["S"], cycle.state["I"], 0], cycle.period).y[:, -1]
    assert end == pytest.approx([cycle.state["S"], cycle.state["I"]], rel=1e-5)
    assert cycle.period == pytest.approx(9.974033951, rel=1e-8)
    expected = sorted([math.exp(divergence), math.exp(-0.2 * cycle.period)], reverse=True)
    assert cycle.multipliers == pytest.approx([1, *expected], abs=1e-6)
    (branch,) = diagram.cycles
    row = int(np.flatnonzero(branch.special == diagram.points.index(cycle))[0])
    assert np.isclose(branch.orbit(row, "I")[::4], 5, rtol=1e-10).sum() == 2  # a mesh point on each crossing


@pytest.mark.parametrize("start", [-0.5, 0.9])
def test_a_jump_in_the_speed_from_where_the_cycles_graze_it(start):
    """The circle of radius sqrt(p) is gone round twice as fast where x > 0.5. The radius relaxes at the rate 2 p."""
    diagram = traced(rotating("p - s", "if(x > 0.5, 2, 1)"), start, 1, at=[1])
    (cycle,) = of_type(diagram, "AT")
    period = math.tau - math.acos(0.5)
    assert (cycle.period, diagram.warnings) == (pytest.approx(period, rel=1e-9), [])
    assert cycle.multipliers == pytest.approx([1, math.exp(-2 * period)], abs=1e-8)
    (branch,) = diagram.cycles
    grazed = np.minimum(0.5 / np.sqrt(np.maximum(branch.parameters[:, 0], 1e-9)), 1)
    clear = np.abs(branch.parameters[:, 0] - 0.25) > 1e-4
    assert branch.period[clear] == pytest.approx(math.tau - np.arccos(grazed[clear]), rel=1e-7)


def test_two_kinks_whose_crossings_change_their_order():
    """The speed is 1, plus 1 where x > 0.6 and 2 where y > 0.6. The two arcs overlap once p > 0.72."""
    diagram = traced(rotating("p - s", "1 + if(x > 0.6, 1, 0) + if(y > 0.6, 2, 0)"), 0.5, 1)
    (branch,) = diagram.cycles
    arcs = 2 * np.arccos(0.6 / np.sqrt(branch.parameters[:, 0]))
    both = np.maximum(arcs - math.pi / 2, 0)
    assert branch.period == pytest.approx(
        math.tau - 2 * arcs + both + (arcs - both) * (1 / 2 + 1 / 3) + both / 4, rel=1e-5
    )
    assert (branch.ends, diagram.warnings) == (("end of range", "end of range"), [])


def test_one_kink_that_is_written_twice():
    diagram = traced(rotating("p - s", "1 + min(x, 0.5) + max(x - 0.5, 0) - x"), -0.2, 1)
    assert (diagram.cycles[0].period, diagram.warnings) == (pytest.approx(math.tau, rel=1e-8), [])


def test_cycles_that_are_born_at_a_corner():
    """The system is linear on each side of x = 0, so its cycles have one period, and grow in proportion to p."""
    model = from_equations({"x": "if(x > 0, 0.2, -1)*x - y", "y": "x - p"})
    diagram = traced(model, -1, 1, at=[0.3, 0.9])
    (branch,), (small, large) = diagram.cycles, of_type(diagram, "AT")
    assert ("corner" in branch.ends, diagram.warnings) == (True, [])
    assert (large.period, large.max["x"]) == pytest.approx((small.period, 3 * small.max["x"]), rel=1e-6)
    start = list(large.state.values())
    path = flow(lambda _, u: [(0.2 if u[0] > 0 else -1) * u[0] - u[1], u[0] - 0.9], start, large.period)
    assert path.y[:, -1] == pytest.approx(start, abs=1e-5)


def test_doublings_of_cycles_that_cross_a_kink():
    """Linz and Sprott's (1999) jerk equation, which doubles its way to chaos as p falls to 0.64."""
    model = from_equations({"x": "y", "y": "z", "z": "-p*z - y + abs(x) - 1"})
    diagram = traced(model, 0.66, 0.8, at=[0.67], doublings=1)
    assert [branch.doublings for branch in diagram.cycles] == [0, 1]
    (cycle,) = (point for point in of_type(diagram, "AT") if point.stable)
    start = list(cycle.state.values())
    path = flow(lambda _, u: [u[1], u[2], -0.67 * u[2] - u[1] + abs(u[0]) - 1], start, cycle.period, dense_output=True)
    assert path.y[:, -1] == pytest.approx(start, abs=1e-4)
    assert np.abs(path.sol(cycle.period / 2) - start).max() > 0.05


def test_a_cycle_that_slides_along_a_jump_is_a_doubt():
    """Dry friction against a belt: the mass sticks to it for part of each turn."""
    model = from_equations({"x": "y", "y": "-x + p*(y - 1) + if(y < 1, 1, -1)"})
    assert codes(traced(model, 0.1, 0.2)) & {"cycle-not-followed", "cycles-stalled", "no-attractor"}
