"""Simulations with time, pulses and events, against closed forms, SciPy piece by piece, and the master equation."""

import math

import numpy as np
import pytest
from events import course_error, extinction_score
from matplotlib import pyplot
from scipy import integrate, stats

import continuation
from continuation import InputError, Model, simulate


@pytest.mark.parametrize(
    ("rate", "integral"),  # from 0 to 20
    [
        ("t > 13 and t < 13.001", 0.001),
        ("exp(-((t - 13)/0.001)^2)", 0.001 * math.sqrt(math.pi)),
        ("cos(pi*t/2) > 0.9999", 20 * math.acos(0.9999) / math.pi),
        ("mod(t, 0.7) < 0.1", 2.9),
        ("mod(time, 5)", 50),
        ("floor(sqrt(t))", 3 + 2 * 5 + 3 * 7 + 4 * 4),
        ("if(t > 11, sqrt(t - 11), 0)", 18),
        ("abs(t - y) < 0.001", 0.002),
        ("exp(-log(t)^2*9)/t", math.sqrt(math.pi) / 3),
    ],
)
def test_no_change_in_a_rate_is_stepped_over(rate, integral):
    course = simulate(Model(states={"x": 0, "y": 13}, equations={"x": rate, "y": 0}), 20)
    assert (course["x"][-1], course.warnings) == (pytest.approx(integral, rel=1e-7), [])


def test_a_model_keeps_its_own_t():
    assert simulate(Model(states={"t": 1}, equations={"t": "t*time"}), 2)["t"][-1] == pytest.approx(math.exp(2))


@pytest.mark.parametrize("seed", [1, 2, 26])
def test_drawn_courses_against_scipy(seed):
    assert course_error(seed) < 1e-6


def test_rows_hold_the_values_after_a_pulse():
    pulses = {"every": 0.1, "S -> R": "if(t < 0.6, S/2, 0)", "R ->": "R"}
    course = simulate(Model(states={"S": 1, "R": 0}, pulses=pulses), 0.7, every=0.1)
    assert course["S"].tolist() == [2.0**-k for k in (1, 2, 3, 4, 5, 6, 6, 6)]
    assert course["R"].tolist() == [*(2.0**-k for k in range(1, 7)), 0, 0]


def test_a_state_that_a_jump_empties_or_refills_has_not_come_back_by_accident():
    tables = {"states": {"drug": 0, "weekly": 0}, "flows": {"drug ->": "100*drug", "-> weekly": "1"}}
    course = simulate(Model(**tables, pulses={"every": 7, "-> drug": 1, "weekly ->": "weekly"}), 14.01)
    assert (course.states[-1], course.warnings) == (pytest.approx([math.exp(-1), 0.01]), [])
    flows = {"x ->": "100*x*(t < 4)", "-> x": "100*x*(t > 4)"}
    course = simulate(Model(states={"x": 1, "n": 0}, flows=flows, pulses={"every": 3, "-> n": 1}), 8)
    assert "rebound" in [doubt.code for doubt in course.doubts]


def counting(when, **keys):
    return {"count": {"when": when, "set": {"n": "n + 1"}, **keys}}


@pytest.mark.parametrize(
    ("events", "times"),  # x is sin(t)
    [
        (counting("t == 3"), [3]),
        (counting("t >= 10"), [10]),
        (counting("mod(t, 3.3) == 0"), [0, 3.3, 6.6, 9.9]),
        (counting("x < 0.5", at_start=False, delay=1), [1 + 5 * math.pi / 6, 1 + 17 * math.pi / 6]),
        (counting("x > 0.9999"), [math.asin(0.9999), math.asin(0.9999) + math.tau]),
        (counting("t >= 4*n + 1"), [1, 5, 9]),
    ],
)
def test_the_times_of_events(events, times):
    course = simulate(Model(states={"x": 0, "y": 1, "n": 0}, equations={"x": "y", "y": "-x"}, events=events), 10)
    assert ([event.time for event in course.events], course["n"][-1]) == (pytest.approx(times, rel=1e-7), len(times))


def test_events_that_set_parameters():
    events = {
        "first": {"when": "t >= 1", "set": {"a": 3, "start": 3.5}},
        "second": {"when": "t >= 2", "set": [{"b": 5, "a": 7}, {"x[i]": "x[i] + i*a"}]},
    }
    parameters, equations = {"a": 1, "b": "2*a", "start": 100}, {"x[i]": "b + (t > start)"}
    model = Model(groups={"g": 2}, parameters=parameters, states={"x[g]": 0}, equations=equations, events=events)
    course = simulate(model, 4, every=1)
    assert course["b"].tolist() == [2, 6, 5, 5, 5]
    assert course.states[-1] == pytest.approx([18.5 + 7, 18.5 + 14])


def test_events_of_equal_priority_are_drawn_fairly():
    events = {
        name: {
            "when": "t >= next",
            "priority": 1,
            "persistent": False,
            "set": {name: f"{name} + 1", "next": "next + 1"},
        }
        for name in "ab"
    }
    course = simulate(Model(parameters={"next": 1}, states={"a": 0, "b": 0}, events=events), 200)
    assert (course.states[-1].sum(), "drawn at random" in course.notes[0]) == (200, True)
    assert stats.binomtest(int(course["a"][-1]), 200).pvalue > 0.001


@pytest.mark.parametrize(("kept", "cause"), [(0.5, "comes ever faster"), (0.01, "rebounds from its trigger")])
def test_a_bouncing_ball_does_not_fall_through_the_floor(kept, cause):
    events = {"bounce": {"when": "y < 0", "set": {"v": f"-{kept}*v"}}}
    course = simulate(Model(states={"y": 1, "v": 0}, equations={"y": "v", "v": -2}, events=events), 10)
    assert (course.finished, cause in course.warnings[0]) == (False, True)
    assert course.time[-1] == pytest.approx((1 + kept) / (1 - kept), rel=1e-3)


@pytest.mark.parametrize(
    ("entry", "cause"),
    [({"set": {"x": "log(-t)"}}, "would set x to nan"), ({"set": {"x": 0}, "delay": "-t"}, "the event 'e' is -1")],
)
def test_an_event_with_no_value_stops_the_course(entry, cause):
    course = simulate(Model(states={"x": 0}, events={"e": {"when": "t >= 1"} | entry}), 2)
    assert (course.finished, course.time[-1], cause in course.warnings[0]) == (False, 1, True)


def test_a_delay_echoes_pulses_and_events():
    events = {"e": {"when": "delay(x, 1) > 2.5", "set": {"n": "t"}}}
    tables = {"equations": {"y": "delay(x, 1)"}, "pulses": {"every": 0.75, "-> x": 1}, "events": events}
    course = simulate(Model(states={"x": 1, "y": 0, "n": 0}, **tables), 3)
    assert course.states[-1] == pytest.approx([6, 1 + 0.75 * (2 + 3) + 0.5 * 4, 1.75])


@pytest.mark.parametrize(
    ("stay", "held"),
    [
        ({"distribution": "fixed", "duration": 2}, 2),
        ({"distribution": "gamma", "mean": 2, "shape": 2.5}, integrate.quad(stats.gamma(2.5, scale=0.8).sf, 0, 5)[0]),
    ],
)
def test_a_stay_that_fills_from_a_given_day(stay, held):
    course = simulate(Model(states={"I": 0, "R": 0}, flows={"-> I": "t > 5"}, stays={"I -> R": stay}), 10)
    assert (course.states[-1], course.warnings) == (pytest.approx([held, 5 - held]), [])


DOSES = """
[parameters]
k = 1
low = 0.5
[states]
x = 1
[flows]
"x ->" = "k*x"
[events.dose]
when = "x < low"
set = { x = 1, k = "k/2" }
"""


def test_events_are_stored_shown_plotted_and_swept(cli, tmp_path):
    (tmp_path / "m.toml").write_text(DOSES)
    times = pytest.approx(math.log(2) * np.array([1, 3, 7]))
    run = cli("simulate m.toml --until 5 --every 2.5 -o c.h5")
    assert (cli("show c.h5").out, "0.693147, 2.07944, 4.85203" in run.out) == (run.out, True)
    assert [event["time"] for event in cli("show c.h5 --json").json["events"]] == times
    assert [row.split(",")[2] for row in cli("show c.h5 --csv").out.split()] == ["k", "1.0", "0.25", "0.125"]
    course = continuation.read("c.h5")
    assert course == simulate("m.toml", 5, every=2.5)
    path, *marks = course.plot().lines
    pyplot.close("all")
    assert (path.get_ydata().min(), [mark.get_xdata()[0] for mark in marks]) == (pytest.approx(0.5), times)
    (tmp_path / "r.toml").write_text('model = "m.toml"\n[simulate]\nuntil = 5\n[sweep]\nlow = [0.001, 0.5]')
    assert cli("run r.toml --workers 1").status == 0
    assert cli("show r_results --job 0 --json").json["events"] == []
    assert [event.time for event in continuation.read("r_results/results.h5", job=1).events] == times


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("when", "wen", "unknown key 'wen'; did you mean 'when'"),
        ('when = "x < low"', "", "`when` is missing"),
        ('"x < low"', "30", "when: expected a condition in quotes"),
        ("x < low", "x < lo", "when: unknown name 'lo'"),
        ("x = 1, k", "y = 1, k", "set: 'y' is no state or parameter"),
        ("set =", "delay = -1\nset =", "delay: it cannot be negative"),
        ("set =", 'persistent = "no"\nset =', "persistent: expected true or false"),
        ("k*x", "delay(x, k)", "sets 'k', which has to be constant here"),
        ("[events.dose]", "[events]", "a table with a name of its own"),
        ("[events.dose]", "[[events]]", "give each event a name"),
        ("[flows]", '[pulses]\nevery = "-low"\n"x ->" = 1\n[flows]', "between pulses is -0.5"),
        ("[flows]", '[pulses]\nevery = 1e-9\n"x ->" = 1\n[flows]', "more than 1,000,000 pulses"),
    ],
)
def test_faulty_events_and_pulses_are_refused_with_their_place(tmp_path, old, new, cause):
    (tmp_path / "m.toml").write_text(DOSES.replace(old, new))
    with pytest.raises(InputError, match=rf"m\.toml, .*{cause}"):
        simulate(tmp_path / "m.toml", 1)


@pytest.mark.parametrize("command", ["trace m.toml --vary k=1:2", "simulate m.toml --until 1 --stochastic"])
def test_what_cannot_follow_events_offers_to_freeze(cli, tmp_path, command):
    (tmp_path / "m.toml").write_text(DOSES.replace("x = 1\n", "x = 100\n"))
    run = cli(command)
    assert (run.status, "m.toml, line 9, [events] dose" in run.err, "--freeze" in run.err) == (2, True, True)
    assert "its events (dose) are left out" in cli(command, "--freeze").out


def test_drawn_runs_against_the_master_equation():
    assert abs(extinction_score(seed=1, runs=4000)) < 3.5


@pytest.mark.parametrize(
    ("rate", "mean"),
    [
        ("1e7*exp(-((t - 7)/0.001)^2)", 1e4 * math.sqrt(math.pi)),
        ("1e7*(t > 5 and t < 5.001)", 1e4),
        ("2000*mod(t, 1)", 1e4),
        ("2000/sqrt(t)", 4000 * math.sqrt(10)),
    ],
)
def test_arrivals_at_a_changing_rate_are_poisson(rate, mean):
    course = simulate(Model(states={"x": 0}, flows={"-> x": rate}), 10, stochastic=True, runs=1)
    assert (course["x"][-1], course.warnings) == (pytest.approx(mean, abs=4 * math.sqrt(mean)), [])


def test_runs_stop_where_a_rate_has_no_value():
    course = simulate(Model(states={"x": 0}, flows={"-> x": "sqrt(2 - t)"}), 10, stochastic=True, runs=20)
    assert "In 20 runs a rate had no value" in course.warnings[0]


def test_a_pulse_moves_whole_people():
    pulses = {"every": 2, "S -> A": "0.3*S", "S -> B": "0.7*S", "-> C": 10.5}
    model = Model(states={"S": 1e6, "A": 0, "B": 0, "C": 0}, pulses=pulses)
    course = simulate(model, 1, stochastic=True, runs=10)
    S, A, B, C = np.array([path[-1, 1:] for path in course.paths]).T
    assert (set(S), set(A + B), set(C), course.warnings) == ({0}, {1e6}, {10, 11}, [])
    assert stats.kstest(A, stats.norm(3e5, math.sqrt(1e6 * 0.21)).cdf).pvalue > 0.001


def test_a_case_enters_the_disease_free_rest_if_time_leaves_that_alone():
    flows = {"-> S": "50", "S ->": "S", "S -> I": "if(t < 1, 0, if(p > 0, p, 0))*S*I", "I ->": "I"}
    model = Model(parameters={"p": 0.1}, states={"S": 20, "I": 0}, flows=flows, infected=["I"])
    outbreaks = simulate(model, 1, stochastic=True, runs=2000).outbreaks
    assert (outbreaks.start, outbreaks.theory) == ({"S": 50, "I": 1}, None)
    assert outbreaks.extinct.value == pytest.approx(1 - math.exp(-1), abs=0.04)
