"""Cycles of models with memory, and their histories: against closed forms, chains of stages and the method of steps."""

import math

import numpy as np
import pytest
from cycle_helpers import POSITIVE, of_type, traced, values_of
from helpers import from_equations
from scipy import special
from scipy.integrate import quad
from scipy.interpolate import CubicSpline

import continuation

pytestmark = pytest.mark.usefixtures("few_courses")

HUTCHINSON = {"x": "x*(1 - delay(x, p))"}


def sirs(stay, recovery="I"):
    flows = {"S -> I": "2*S*I", "I -> R": recovery}
    states = {"S": 0.99, "I": 0.01, "R": 0}
    return continuation.Model(parameters={"p": 10}, states=states, flows=flows, stays={"R -> S": stay}, infected=["I"])


def lagging_circle(growth, **more):
    """z' = i z + z*growth, in which q is |z|^2 one unit of time earlier. Its circles have the period 2 pi."""
    equations = {"x": f"x*({growth}) - y", "y": f"y*({growth}) + x"} | more.pop("further", {})
    return from_equations(equations, define={"q": "delay(x^2 + y^2, 1)"}, **more)


def test_hutchinsons_equation():
    """The values are from the method of steps, and from Fourier collocation."""
    diagram = traced(from_equations(HUTCHINSON, bounds={"x": POSITIVE}), 1, 3, at=[2, 3])
    found = [(cycle.period, cycle.min["x"], cycle.max["x"]) for cycle in of_type(diagram, "AT")]
    assert [period for period, *_ in found] == pytest.approx([8.80548730269, 21.2002615145], rel=1e-8)
    assert found[1][1:] == pytest.approx((1.72993339e-06, 7.58176865), rel=1e-6)
    assert (diagram.cycles[0].stable[1:].all(), diagram.warnings) == (True, [])


def test_multipliers_a_fold_and_a_torus_in_closed_form():
    """Beside the circle |z|^2 = s, r' = g delay(r, 1) with g = 2 s (1 - 2 s). So Lambert's W gives all."""
    diagram = traced(lagging_circle("p + q - q^2"), -0.5, 0.1, at=[-0.16])
    at_the_torus = (1 + math.sqrt(1 + 2 * math.pi)) / 4  # where g = -pi/2
    assert values_of(diagram, "LPC") == pytest.approx([-0.25], rel=1e-7)
    assert values_of(diagram, "NS") == pytest.approx([at_the_torus**2 - at_the_torus], rel=1e-5)
    for cycle, s in zip(of_type(diagram, "AT"), (0.2, 0.8), strict=True):
        largest = np.exp(math.tau * special.lambertw(2 * s * (1 - 2 * s)))
        assert (cycle.max["x"] ** 2, cycle.period) == pytest.approx((s, math.tau), rel=1e-6)
        assert cycle.multipliers[0] == pytest.approx(1, abs=1e-5)
        assert (cycle.multipliers[1].real, abs(cycle.multipliers[1])) == pytest.approx(
            (largest.real, abs(largest)), rel=1e-4
        )


def test_the_first_doubling_of_the_mackey_glass_equation():
    """Farmer (1982) gives the delay 13.3, in units of ten."""
    model = from_equations({"x": "2*delay(x, p)/(1 + delay(x, p)^10) - x"}, bounds={"x": POSITIVE})
    diagram = traced(model, 1.2, 1.45, at=[1.45])
    assert (values_of(diagram, "PD"), diagram.warnings) == (pytest.approx([1.33], abs=0.01), [])
    (cycle,) = (point for point in of_type(diagram, "AT") if point.stable)
    course = continuation.simulate(model, 150, set={"p": 1.45, "x": 0.5}, every=0.002)
    late = course["x"][course.time > 130]
    assert (cycle.min["x"], cycle.max["x"]) == pytest.approx((late.min(), late.max()), rel=1e-5)


def test_an_invader_with_a_delay():
    """On the unit circle z grows at the rate of the root of l = p exp(-l) - 0.5, which is zero at p = 0.5."""
    further = {"z": "p*delay(z*(x^2 + y^2), 1) - 0.5*z - z^2"}
    diagram = traced(lagging_circle("0.3*(1 - q)", further=further, bounds={"z": POSITIVE}), 0.45, 0.55, at=[0.54])
    (threshold,) = of_type(diagram, "BPC")
    assert (threshold.parameters["p"], threshold.invaders) == (pytest.approx(0.5, rel=1e-6), "z")
    assert [cycle.max["z"] for cycle in of_type(diagram, "AT") if cycle.stable] == pytest.approx([0.04], rel=1e-5)


def test_a_gamma_stay_has_the_cycles_of_its_chain_of_stages():
    flows = {"S -> I": "2*S*I", "I -> R[1]": "I", "R[j] -> R[j+1]": "12/p*R[j]", "R[last] -> S": "12/p*R[last]"}
    states = {"S": 0.99, "I": 0.01, "R[k]": 0}
    chain = continuation.Model(groups={"k": 12}, parameters={"p": 10}, states=states, flows=flows, infected=["I"])
    models = chain, sirs({"distribution": "gamma", "mean": "p", "shape": 12})
    (staged,), (cycle,) = (of_type(traced(model, 19.9, 20, at=[20]), "AT") for model in models)
    assert (cycle.period, cycle.min["I"]) == pytest.approx((staged.period, staged.min["I"]), rel=1e-6)
    assert cycle.multipliers[:2] == pytest.approx(staged.multipliers[:2], abs=1e-5)


@pytest.mark.parametrize(
    ("stay", "recovery"),
    [
        ({"distribution": "fixed", "duration": "p"}, "I + 0.3*min(I, 0.05)"),
        ({"distribution": "weibull", "mean": "p", "shape": 7.5}, "I"),
    ],
)
def test_a_cycle_as_the_history_of_a_time_course_goes_on_unchanged(stay, recovery):
    diagram = traced(sirs(stay, recovery), 14.95, 15, at=[15])
    (cycle,), (branch,) = of_type(diagram, "AT"), diagram.cycles
    assert (cycle.multipliers[0], diagram.warnings) == (pytest.approx(1, abs=3e-5), [])
    row = int(np.flatnonzero(branch.special == diagram.points.index(cycle))[0])
    times, flows, infected = (branch._finer_orbit(row, formula) for formula in ("time", recovery, "I"))
    start = {name: branch.orbit(row, name)[0] for name in "SI"}
    history = {"-> R": CubicSpline(times, flows, bc_type="periodic")}
    course = continuation.simulate(sirs(stay, recovery), cycle.period, set=start | {"p": 15}, history=history)
    assert course.states.sum(axis=1) == pytest.approx(1, rel=1e-4)
    assert course["I"] == pytest.approx(np.interp(course.time, times, infected), rel=2e-3)


@pytest.mark.parametrize("history", [math.cos, {"x": math.cos}, {"x": "cos(t)"}, lambda time: {"x": math.cos(time)}])
def test_a_history_that_solves_the_equation_is_carried_on(history):
    course = continuation.simulate(from_equations({"x": "-delay(x, p*pi/2)"}), 20, set={"p": 1}, history=history)
    assert course["x"] == pytest.approx(np.cos(course.time), abs=1e-7)


@pytest.mark.parametrize(
    ("stay", "survival"),
    [
        ({"distribution": "fixed", "duration": 3}, lambda age: float(age < 3)),
        ({"distribution": "gamma", "scale": 1, "shape": 3}, lambda age: special.gammaincc(3, age)),
        ({"distribution": "weibull", "scale": 3, "shape": 2}, lambda age: math.exp(-((age / 3) ** 2))),
    ],
)
def test_those_who_arrived_before_time_zero_leave_by_their_age(stay, survival):
    parts = {"parameters": {"d": 0.1}, "states": {"R": 0, "S": 1}, "flows": {"R ->": "d*R"}}
    course = continuation.simulate(continuation.Model(**parts, stays={"R -> S": stay}), 2, history={"-> R": "exp(t/2)"})
    for time, held in ((0, course["R"][0]), (2, course["R"][-1])):
        exact = quad(lambda age, t=time: math.exp((t - age) / 2 - age / 10) * survival(age), time, 60, points=[3])[0]
        assert held == pytest.approx(exact, rel=1e-4)


def test_a_history_on_the_command_line_and_its_faults(cli):
    result = cli("simulate sis_fixed_period --until 1 --json --history I=0.2+t/100").json
    assert result["initial"]["I"] == 0.2
    assert cli("simulate sis_fixed_period --until 1 --json --history I=0.2 --set I=0.3").json["initial"]["I"] == 0.3
    for words, cause in (
        ("sis --history I=1", "has no delay or stay"),
        ("sis_fixed_period --history J=1", "history J: the model has no state 'J'"),
        ("sis_fixed_period --history I=I*t", "may use t and the parameters, but no state"),
        ("sis_fixed_period --history I=sqrt(t)", "history I: at t = -"),
        ("sirs_fixed_immunity --history R=1", "give the rate at which it was entered, as '-> R'"),
        ("sirs_fixed_immunity --history=->I=1", "'I' has no stay"),
        ("sirs_fixed_immunity --history=->R=0.01 --set R=0.5", "follows from the arrivals"),
    ):
        failed = cli(f"simulate {words} --until 1")
        assert (failed.status, cause in failed.err) == (2, True), failed.err
