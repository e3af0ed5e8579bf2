"""The time courses that audit a diagram's attractors."""

import re

import numpy as np
import pytest
from cycle_helpers import codes, flow, of_type, rotating, traced, values_of
from helpers import from_equations

import continuation
from continuation.analysis.cycles import cycle_diagram
from continuation.common import machine
from continuation.curves.cycles.courses.eight_courses import EightCourses
from continuation.curves.cycles.transform_choice import make_transform
from continuation.curves.faces.problem import Problem
from continuation.model.model import configure

LORENZ = {"x": "10*(y - x)", "y": "x*(p - z) - y", "z": "x*y - 8/3*z"}
CANARD = {
    "infected": ["I"],
    "parameters": {"beta": 10.0, "gamma": 0.6615, "deaths": 0.5134, "r": 5.548, "cap": 0.01006, "mu": 0.05501},
    "states": {"S": 1, "I": 0, "R": 0},
    "flows": {
        "S -> I": "beta*S*I",
        "I -> R": "gamma*I + r*cap*I/(cap + I)",
        "-> S": "mu",
        "S ->": "mu*S",
        "I ->": "(mu + deaths)*I",
        "R ->": "mu*R",
    },
}


def exponent_in(diagram):
    (doubt,) = (doubt for doubt in diagram.doubts if doubt.code == "irregular")
    return float(re.search(r"exponent is (-?[\d.e-]+\d)", doubt.text)[1]), doubt


def test_an_isola_round_a_stable_equilibrium():
    """The cycles are (s - 2)^2 + p^2 = 1, and the origin attracts throughout."""
    diagram = traced(rotating("0.1*(1 - (s - 2)^2 - p^2)"), -3, 3.3)
    assert [branch.ends for branch in diagram.cycles] == [("closed loop", "closed loop")]
    assert (values_of(diagram, "LPC"), diagram.warnings) == (pytest.approx([-1, 1], rel=1e-8), [])
    assert diagram.summary.bistable == [pytest.approx((-1, 1))]


def test_a_second_stable_cycle_outside_the_first():
    diagram = traced(rotating("0.05*(p - s)*(s - 2)*(s - 4)"), -1, 1, at=[0.5])
    assert sorted(cycle.max["x"] ** 2 for cycle in of_type(diagram, "AT") if cycle.stable) == pytest.approx([0.5, 4])


def test_chaos_has_lorenzs_exponent():
    """It is 0.906 at 28 (Viswanath 1998), and changes little nearby."""
    exponent, doubt = exponent_in(traced(from_equations(LORENZ), 27.9, 28.1))
    assert (exponent, "chaos" in doubt.text) == (pytest.approx(0.906, abs=0.04), True)
    assert doubt.stretch == {"p": (27.9, 28.1)}


def test_a_torus_is_irregular_but_no_chaos():
    further = {"u": "u*(p - u^2 - v^2) - sqrt(2)*v", "v": "v*(p - u^2 - v^2) + sqrt(2)*u"}
    diagram = traced(rotating("1 - s", further=further), -1, 1)
    exponent, doubt = exponent_in(diagram)
    assert (abs(exponent) < 1e-3, "torus" in doubt.text, "chaos" in doubt.text) == (True, True, False)
    assert -0.2 < doubt.stretch["p"][0] <= 0
    assert values_of(diagram, "NS")[0] == pytest.approx(0, abs=1e-7)


def test_a_slow_spiral_is_no_doubt():
    assert traced(rotating("-1e-4*(p + s)"), 1, 2).warnings == []


def test_an_equilibrium_that_only_a_time_course_finds_gets_its_branch(monkeypatch):
    trace_branches = cycle_diagram.trace_branches

    def from_one_start_alone(request):
        return trace_branches(
            request._replace(only_from_starts=True, starts=request.starts or [np.array([[1, 1 / 1.5, 1.5]])])
        )

    monkeypatch.setattr(cycle_diagram, "trace_branches", from_one_start_alone)
    diagram = traced(from_equations({"x": "(x - 1)*(1.1 - x)*(x - 3)", "y": "1 - p*y"}), 1, 2)
    assert any(np.allclose(branch["x"], 3) for branch in diagram.branches)


def test_the_courses_agree_with_plain_integration():
    problem = Problem(configure(from_equations(LORENZ), vary={"p": (1, 30)}))
    transform = make_transform(problem, problem.whole, np.array([1.0, 1, 1, 28]), np.ones(3))
    starts = np.random.default_rng(0).uniform(1, 9, (8, 3))
    paths, _ = next(EightCourses(problem, transform, 28.0, starts).stretches())
    for start, (*end, time) in zip(starts, paths[:, -1], strict=True):
        exact = flow(
            lambda _, u: [10 * (u[1] - u[0]), u[0] * (28 - u[2]) - u[1], u[0] * u[1] - 8 / 3 * u[2]], start, time
        )
        assert (end, time > 0.3) == (pytest.approx(exact.y[:, -1], abs=5e-3), True)


def test_a_canard_that_passes_the_disease_free_state_is_no_homoclinic_orbit():
    """With R0 above one, no orbit with infection can return to that state. So small cycles lead on to large ones."""
    model = continuation.Model(**CANARD)
    diagram = traced(model, 6, 8, "beta", [8])
    assert ([branch.ends for branch in diagram.cycles], codes(diagram)) == ([("Hopf point", "end of range")], set())
    (cycle,) = of_type(diagram, "AT")
    course = continuation.simulate(model, cycle.period, set=cycle.state | {"beta": 8})
    assert course.states[-1] == pytest.approx(course.states[0], rel=1e-3)


def test_progress_is_shown_on_request(capsys, monkeypatch):
    monkeypatch.setattr(machine, "_QUICK_SECONDS", 1e-9)
    monkeypatch.setattr(machine, "_UNKNOWN_LENGTH_SECONDS", 0.0)
    traced(rotating("p - s"), -1, 1)
    assert capsys.readouterr().err == ""
    traced(rotating("p - s"), -1, 1, progress=True)
    shown = capsys.readouterr().err
    assert re.search(r"\d+ cycles in 00:\d\d, branch 1 at p = ", shown)
    assert "time courses at p = " in shown
