"""SBML's time and events, against courses worked out by hand from the specification of Level 3."""

import math

import pytest
from format_helpers import event, loader, mathml, rates, reaction, rule, sbml, species

import continuation


@pytest.fixture
def final(tmp_path):
    """The values of some names at time 5. The model is converted first, so that must keep its meaning."""

    def values(names, parameters=(), **lists):
        loader(tmp_path)("m.xml", version_2(sbml(parameters, **lists))).save(tmp_path / "m.toml")
        course = continuation.simulate(tmp_path / "m.toml", 5, every=5)
        assert course.warnings == []
        return [course[name][-1] for name in names.split()]

    return values


def version_2(text):
    return text.replace("version1", "version2").replace('version="1">', 'version="2">').replace(' fast="false"', "")


CLOCK = rule("rate", "x", "1")
WINDOW = "x > 1 && x < 2"


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([event("e", "x >= 0", {"y": "7"})], 1),
        ([event("e", "x >= 0", {"y": "7"}, initial="false")], 7),
        ([event("e", "time > 1", {"y": "x"}, delay="2*x")], 1),
        ([event("e", "time > 1", {"y": "x"}, delay="2*x", from_trigger="false")], 3),
        ([event("e", WINDOW, {"y": "7"}, delay="2")], 7),
        ([event("e", WINDOW, {"y": "7"}, delay="2", persistent="false")], 1),
        ([event("e", "x > 1", {"x": "0", "y": "y + x"}, delay="0.5", from_trigger="false")], 5.5),
        ([event("e", "sin(2*pi*time) > 0.5", {"y": "2*y"}, delay="2.5", from_trigger="false")], 8),  # several wait
        *(
            (
                [
                    event("add", "x > 1", {"y": "y + 1"}, priority=first, from_trigger=old),
                    event("triple", "x > 1", {"y": "3*y"}, priority="1.5", from_trigger=old),
                ],
                expected,
            )
            for first, old, expected in [("2", "false", 6), ("x", "false", 4), ("2", "true", 3), ("1", "true", 2)]
        ),
        (  # the first cancels the second
            [
                event("a", "x > 1 && y < 2", {"y": "5"}, priority="2"),
                event("b", "x > 1 && y < 2", {"y": "9"}, priority="1", persistent="false"),
            ],
            5,
        ),
        (  # what the first sets off goes before one of lower priority that was waiting
            [
                event("a", "x > 1", {"y": "2"}, priority="3"),
                event("b", "x > 1", {"y": "y + 1"}, priority="1", from_trigger="false"),
                event("c", "y == 2", {"y": "10*y"}, priority="2"),
            ],
            21,
        ),
        ([event("set", "x > 1", {"y": "2"}).replace(mathml("x > 1"), ""), event("set", "x > 2", {"y": "3*y"})], 3),
    ],
)
def test_the_options_of_events(final, events, expected):
    assert final("y", {"x": 0, "y": 1}, Rules=CLOCK, Events="".join(events)) == [pytest.approx(expected)]


def test_a_model_that_changes_only_by_events(final):
    assert final("a b", {"a": 1, "b": 2}, Events=event("swap", "time >= 2", {"a": "b", "b": "a"})) == [2, 1]


def test_an_initial_assignment_does_not_follow_an_event_but_a_rule_does(final):
    lists = {
        "InitialAssignments": f'<initialAssignment symbol="a">{mathml("2*k")}</initialAssignment>',
        "Rules": rule("assignment", "b", "2*k") + rule("rate", "x", "a") + rule("rate", "y", "b"),
    }
    found = final("x y", {"k": 1, "a": 0, "b": 0, "x": 0, "y": 0}, Events=event("e", "time > 1", {"k": "3"}), **lists)
    assert found == pytest.approx([10, 26])


@pytest.mark.parametrize(
    ("events", "expected"),  # A has the amount 6 + t, and B has d[B]/dt = 1, from 1; V starts at 2
    [
        (event("e", "time > 1", {"V": "4"}), [11 / 4, 1 + 4]),
        (event("e", "time > 1", {"V": "4", "A": "A - 3", "B": "5"}), [(1 + 4) / 4, 2.5 + 4]),
        (event("e", "time > 1", {"A": "A"}, delay="2") + event("f", "time > 2", {"V": "4"}), [(14 + 2) / 4, 1.5 + 3]),
    ],
)
def test_amounts_are_kept_when_an_event_resizes_their_compartment(final, events, expected):
    lists = {"Species": species("A", 3) + species("B", 1), "Reactions": reaction("r", {}, {"A": 1}, "1")}
    assert final("A B", Rules=rule("rate", "B", "1"), Events=events, **lists) == pytest.approx(expected)


def test_a_reaction_in_a_trigger(final):
    lists = {"Species": species("A", 0), "Reactions": reaction("r", {}, {"A": 1}, "V*k*time")}
    assert final("A", {"k": 1}, Events=event("e", "r > 4", {"k": "0"}), **lists) == pytest.approx([2])


@pytest.mark.parametrize(
    ("formula", "function"),
    [
        ("rem(time, 7)", lambda t, k: math.fmod(t, 7)),
        ("rem(10 - time, k)", lambda t, k: math.fmod(10 - t, k)),
        ("quotient(time, k)", lambda t, k: math.trunc(t / k)),
        ("quotient(10 - time, k)", lambda t, k: math.trunc((10 - t) / k)),
        ("floor(time/k) + ceil(time)", lambda t, k: math.floor(t / k) + math.ceil(t)),
        ("piecewise(k, time < 5, t)", lambda t, k: k if t < 5 else 100),
    ],
)
def test_functions_of_time(tmp_path, formula, function):
    model = loader(tmp_path)("m.xml", version_2(sbml({"x": 0, "k": 3, "t": 100}, Rules=rule("rate", "x", formula))))
    for time, k in [(0.0, 3), (4.5, 3), (17.2, 3), (4.5, -3), (17.2, -3)]:
        assert rates(model, [0.0], time=time, k=k) == [pytest.approx(function(time, k))]


def test_events_that_set_only_outputs_hinder_nothing(tmp_path):
    load, lists = loader(tmp_path), {"Species": species("A", 20), "Reactions": reaction("r", {"A": 1}, {}, "V*(A - k)")}
    model = load("m.xml", sbml({"k": 10, "seen": 0}, Events=event("e", "A < 15", {"seen": "exp(time)"}), **lists))
    assert continuation.simulate(model, 5)["seen"][-1] == pytest.approx(2)
    diagram = continuation.trace(model, {"k": (1, 2)}, prove=True)
    assert (diagram.proof.status, "only a time course follows them: e" in diagram.notes[0]) == ("proved", True)
    assert continuation.simulate(model, 1, stochastic=True, runs=1).outbreaks.events > 0
    for value in ("factorial(A)", "1/0"):
        model = load("m.xml", sbml({"k": 10, "seen": 0}, Events=event("e", "A < 15", {"seen": value}), **lists))
        assert model.definition["notes"] == "Left out, since they set nothing that the rates use: the events e."
