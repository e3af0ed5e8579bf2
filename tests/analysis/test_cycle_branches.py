"""Where branches of cycles meet and end: crossings, invasions, doublings, and orbits of infinite period or size."""

import math

import numpy as np
import pytest
from cycle_helpers import POSITIVE, codes, flow, of_type, rotating, said, traced, values_of
from helpers import MODELS, from_equations

import continuation
from continuation.results.doubts.lists import recognised


@pytest.mark.parametrize("speed", ["1", "1 + 0.8*(x^2 - y^2)"])
def test_both_mirror_branches_leave_a_pitchfork_and_the_symmetric_one_goes_on(speed):
    """On the unit circle, z = 0 loses its stability at p = 0.3 to z = ±sqrt(p - 0.3). Half a turn changes w's sign."""
    further = {"u": "-u + x", "w": "(w - u)*(p - 0.3 - (w - u)^2) - u + x"}  # z is w - u
    diagram = traced(rotating("1 - s", speed, further=further), -1, 1, at=[0.55])
    assert (values_of(diagram, "BPC"), diagram.warnings) == (pytest.approx([0.3], abs=1e-7), [])
    found = sorted((cycle.state["w"] - cycle.state["u"], cycle.stable) for cycle in of_type(diagram, "AT"))
    assert [z for z, _ in found] == pytest.approx([-0.5, 0, 0.5], abs=1e-5)
    assert [stable for _, stable in found] == [True, False, True]
    assert (len(diagram.cycles), of_type(diagram, "LPC")) == (2, [])


def test_mirror_branches_that_join_two_pitchforks_are_one_loop():
    further = {"u": "-u + x", "w": "(w - u)*(0.25 - p^2 - (w - u)^2) - u + x"}
    diagram = traced(rotating("1 - s", further=further), -1, 1.1)
    assert values_of(diagram, "BPC") == pytest.approx([-0.5, 0.5], abs=1e-7)
    assert sorted(branch.ends for branch in diagram.cycles) == [("closed loop",) * 2, ("end of range",) * 2]
    assert diagram.warnings == []


def test_a_transcritical_crossing_of_cycles():
    """The circles s = 1 and s = p exchange their stability."""
    diagram = traced(rotating("(s - 1)*(p - s)"), 0.3, 2, at=[0.5, 1.5])
    assert (values_of(diagram, "BPC"), diagram.warnings) == (pytest.approx([1], abs=1e-6), [])
    found = sorted(
        (cycle.parameters["p"], round(cycle.max["x"] ** 2, 5), cycle.stable) for cycle in of_type(diagram, "AT")
    )
    assert found == [(0.5, 0.5, False), (0.5, 1, True), (1.5, 1, False), (1.5, 1.5, True)]


def test_the_mirror_images_of_two_dengue_strains_each_have_their_torus(few_courses):
    """Aguiar et al. (2009) give 0.4114 and 0.5507. Shooting confirms that the two are different orbits."""
    diagram = traced(MODELS / "dengue_two_strains.toml", 0.38, 0.56, "phi", doublings=0)
    assert values_of(diagram, "BPC") == pytest.approx([0.41144800754], rel=1e-7)
    assert values_of(diagram, "NS") == pytest.approx([0.55066614] * 2, rel=1e-7)

    def rates(_, logs):
        S, I1, I2, R1, R2, S1, S2, I12, I21 = state = np.exp(logs)
        one, two = 1.04 * (I1 + 0.55066614 * I21), 1.04 * (I2 + 0.55066614 * I12)
        first = [100 / 65 - (one + two) * S, one * S - 52 * I1, two * S - 52 * I2, 52 * I1 - 2 * R1, 52 * I2 - 2 * R2]
        second = [2 * R1 - two * S1, 2 * R2 - one * S2, two * S1 - 52 * I12, one * S2 - 52 * I21]
        return np.array(first + second) / state - 1 / 65

    leads = []
    for torus in of_type(diagram, "NS"):
        start = np.log(list(torus.state.values())[:-1])
        path = flow(rates, start, torus.period).y
        assert path[:, -1] == pytest.approx(start, abs=1e-4)
        leads.append(path[1].max() - path[2].max())
    assert leads[0] == pytest.approx(-leads[1], abs=1e-3)
    assert abs(leads[0]) > 0.1


def test_an_invasion_of_a_cycle_is_a_threshold_and_its_branch_is_followed(tmp_path):
    """The mean of x^2 is p/2, so z grows from p = 0.5 on; and then its own mean is p/2 - 0.25."""
    model = rotating("p - s", further={"z": "z*(x^2 - 0.25 - z)"}, bounds={"z": POSITIVE})
    diagram = traced(model, -1, 1, at=[0.5001])
    (threshold,), (_, invaded) = of_type(diagram, "BPC"), diagram.cycles
    assert (threshold.parameters["p"], threshold.invaders, threshold.invades) == (pytest.approx(0.5), "z", "above")
    assert (invaded.ends, diagram.points[invaded.special[0]]) == (("branch point", "end of range"), threshold)
    assert np.trapezoid(invaded.orbit(-1, "z"), invaded.orbit(-1, "time")) / math.tau == pytest.approx(0.25, rel=1e-3)
    (few,) = (cycle for cycle in of_type(diagram, "AT") if cycle.stable)
    assert few.min["z"] < 5e-5 < few.max["z"]
    assert "The threshold for z to invade a cycle is p = 0.5: invasion succeeds just above it." in said(diagram)
    assert diagram.warnings == []
    diagram.save(tmp_path / "invasion.h5")
    assert str(continuation.read(tmp_path / "invasion.h5")) == str(diagram)


def test_each_of_two_invaders_has_its_own_threshold():
    further = {"u": "u*(x^2 - 0.25 - u)", "v": "v*(0.4 - y^2 - v)"}
    diagram = traced(rotating("p - s", further=further, bounds={"u": POSITIVE, "v": POSITIVE}), 0.1, 1)
    found = {(round(point.parameters["p"], 6), point.invaders, point.invades) for point in of_type(diagram, "BPC")}
    assert found == {(0.5, "u", "above"), (0.8, "v", "below")}
    assert (len(of_type(diagram, "BPC")), len(diagram.cycles), diagram.warnings) == (4, 4, [])


def test_each_doubling_stands_once_and_has_its_mirror_image():
    """Reversing time maps alpha to -alpha. The values are AUTO's."""
    diagram = traced(MODELS / "adaptive_control.toml", -1.2, 1.5, "alpha", doublings=1)
    doublings = [0.0447196616308, 0.579629840896, 0.630302006]
    assert values_of(diagram, "PD") == pytest.approx([*(-value for value in doublings[::-1]), *doublings], rel=1e-7)
    assert values_of(diagram, "LPC") == pytest.approx([-0.0449491238579, 0.0449491238579], rel=1e-7)


def test_a_doubled_branch_that_is_nearly_flat_is_traced_once():
    """Round a half twist, the circle's neighbours at a distance of sqrt(1e-7 - p^2) close after two turns."""
    along, across = "((1 + x)*u + y*v)/2", "(y*u + (1 - x)*v)/2"
    growth = "(1 + 1e-7 - p^2 - u^2 - v^2)"
    further = {"u": f"-u - v/2 + {growth}*{along}", "v": f"-v + u/2 + {growth}*{across}"}
    diagram = traced(rotating("1 - s", further=further), -1e-3, 2e-3)
    assert values_of(diagram, "PD") == pytest.approx([-(1e-7**0.5), 1e-7**0.5], rel=1e-3)
    assert [branch.doublings for branch in diagram.cycles] == [0, 1]
    assert diagram.cycles[1]["sqrt(u^2 + v^2)"].max() == pytest.approx(1e-7**0.5, rel=0.05)
    assert all(diagram.points[k].type == "PD" for k in diagram.cycles[1].special[[0, -1]])


def test_a_cascade_says_where_it_accumulates():
    """In Rössler's system chaos begins at about 4.20 (Crutchfield et al. 1980)."""
    diagram = traced(from_equations({"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - p)"}), 2.5, 4.3)
    (last,) = (point for point in of_type(diagram, "PD") if "accumulates_at" in point.details)
    assert last.accumulates_at == pytest.approx(4.20, abs=0.01)
    assert "Period doublings accumulate near p = 4.2" in said(diagram)
    assert "chaos is likely just above that" in said(diagram)


def test_a_heteroclinic_cycle():
    """The energy settles at p, and both saddles have the energy 1/4."""
    diagram = traced(from_equations({"x": "y", "y": "x^3 - x - y*(y^2/2 + x^2/2 - x^4/4 - p)"}), -0.1, 0.4)
    (end,) = of_type(diagram, "HET")
    assert (end.parameters["p"], abs(end.state["x"]), end.saddles) == pytest.approx((0.25, 1, 2), rel=1e-6)
    assert (diagram.cycles[0].ends[1], of_type(diagram, "HOM")) == ("heteroclinic cycle", [])


def test_a_branch_whose_whole_life_is_three_millionths():
    """Beside a Bogdanov-Takens point. The values are AUTO's."""
    diagram = traced(MODELS / "scarce_beds.toml", 0.001, 0.06, "b")
    assert values_of(diagram, "HOM") == pytest.approx([0.023033167231, 0.0334125953389], rel=1e-7)
    assert diagram.warnings == []


def test_a_branch_that_winds_into_a_saddle_focus():
    """Glendinning and Sparrow (1984) show that the folds' distances from the end shrink by exp(-pi rho/omega)."""
    diagram = traced(MODELS / "oscillator.toml", -0.9, -0.55, "nu", doublings=0)
    end = of_type(diagram, "HOM")[-1]
    focus = next(value for value in end.eigenvalues if value.imag > 0)
    (branch,) = (branch for branch in diagram.cycles if diagram.points.index(end) in branch.special)
    points = [diagram.points[k] for k in branch.special[: len(branch) // 2] if k >= 0]
    later, earlier = [point.parameters["nu"] - end.parameters["nu"] for point in points if point.type == "LPC"][:2]
    assert later / earlier == pytest.approx(-math.exp(-math.pi * abs(focus.real) / focus.imag), rel=0.05)


def test_cycles_that_run_into_the_threshold():
    """As R0 falls to one, the infection takes ever longer to come back. Beyond, there are no cycles."""
    flows = {"-> S": "0.1", "S -> I": "p*S*I", "I -> R": "I + 5*0.003*I/(0.003 + I)", "S ->": "0.1*S", "I ->": "0.5*I"}
    parts = {"parameters": {"p": 1}, "states": {"S": 1, "I": 0, "R": 0}, "flows": flows | {"R ->": "0.1*R"}}
    diagram = traced(continuation.Model(**parts, infected=["I"]), 5, 8)
    assert (values_of(diagram, "HOM"), diagram.warnings) == (pytest.approx([6.5], rel=1e-9), [])
    assert diagram.summary.stable_cycles == [pytest.approx((6.5, 8))]


def test_cycles_that_grow_without_bound():
    diagram = traced(MODELS / "brusselator_feed.toml", 0, 6, "A")
    assert (diagram.cycles[0].ends, codes(diagram)) == (("Hopf point", "infinity"), set())
    assert "These cycles grow without bound as A approaches 0." in said(diagram)


def test_a_crossing_of_cycles_that_format_version_1_stored_as_text_keeps_its_code():
    text = (
        "Another branch of cycles meets this one at p = 0.5, by a symmetry or an invasion. It is drawn only if it "
        "also has a Hopf point in the range, or attracts where nothing else does."
    )
    assert recognised(text, {"p": (0, 1)}).code == "cycles-cross"
