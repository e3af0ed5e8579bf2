"""Each warning has a code and a stretch, and no sentence of a report goes beyond its evidence."""

import json
import math
import re
from dataclasses import replace

import pytest
from helpers import MODELS, expect, from_equations, sir

import continuation
from continuation import Doubt, InputError, Model, read, trace


def words(diagram):
    return " ".join(str(diagram).split())


def doubted(diagram, code, low, high):
    (name,) = diagram.vary
    return words(diagram._with_doubts([Doubt(code, "A doubt.", {name: (low, high)})]))


ROOT_OF_P = from_equations({"x": "(p - 1)^1.5 - x + 1"})


def test_doubts_in_python_in_json_and_in_the_file(cli, tmp_path):
    diagram = trace(ROOT_OF_P, {"p": (0, 3)})
    (doubt,) = diagram.doubts
    assert diagram.warnings == [doubt.text]
    assert doubt.stretch["p"][1] == pytest.approx(1, abs=1e-6)
    ROOT_OF_P.save(tmp_path / "m.toml")
    printed = json.loads(cli("trace m.toml --vary p=0:3 --json -o d.h5").out)
    assert printed["doubts"] == [{"code": doubt.code, "text": doubt.text, "stretch": {"p": list(doubt.stretch["p"])}}]
    assert read(tmp_path / "d.h5").doubts == [doubt]


def test_the_stretch_lies_beyond_the_end_of_each_branch():
    diagram = trace(from_equations({"x": "if(p < 1, 1, 2) - x"}), {"p": (0, 3)})
    stretches = sorted(doubt.stretch["p"] for doubt in diagram.doubts)
    assert stretches == [pytest.approx((0, 1)), pytest.approx((1, 3))]


def test_simulations_and_r0_have_doubts_too(tmp_path):
    course = continuation.simulate(from_equations({"x": "p*x^2"}, states={"x": 1}), 2)
    course.save(tmp_path / "c.h5")
    assert [doubt.code for doubt in read(tmp_path / "c.h5").doubts] == ["simulation-stopped"]
    flows = {"S -> I": "beta*S*sqrt(I)", "I -> S": "gamma*I"}
    analysis = continuation.r0(sir(flows, states={"S": 1, "I": 0}), time_limit=0)
    assert "infinite-r0" in [doubt["code"] for doubt in analysis.to_dict()["doubts"]]


@pytest.fixture(scope="module")
def backward():
    """Its fold is at 5/9, and its threshold at 1."""
    return trace("sis", {"beta": (0, 2)}, set={"nu": 5})


@pytest.mark.parametrize(
    ("code", "stretch", "firm", "weak"),
    [
        ("branch-stalled", (0.1, 0.2), "exist down to R0^c", "were found down to R0"),
        ("stability-unsure", (0.7, 0.8), "Bistable for beta", "Possibly bistable for beta"),
        ("stability-unsure", (0.9, 1.1), "is backward", "seems to be backward"),
        ("branch-stalled", (1.5, 2), "is unique above", None),
    ],
)
def test_a_doubt_weakens_or_removes_a_sentence(backward, code, stretch, firm, weak):
    assert firm in words(backward)
    report = doubted(backward, code, *stretch)
    assert firm not in report
    assert weak is None or weak in report


def test_a_doubt_leaves_other_stretches_alone(backward):
    assert doubted(backward, "stability-unsure", 1.5, 1.6) == f"{words(backward)} Warning: A doubt."


def test_a_warning_of_format_version_1_gets_its_code_and_the_whole_range(tmp_path):
    diagram = trace(ROOT_OF_P, {"p": (0, 3)})
    replace(diagram, doubts=[], warnings=[*diagram.warnings, "Who knows?"]).save(tmp_path / "d.h5")
    stored = read(tmp_path / "d.h5").doubts
    assert [(d.code, d.stretch) for d in stored] == [
        (code, {"p": (0, 3)}) for code in (diagram.doubts[0].code, "unknown")
    ]


def test_nothing_is_said_of_r0_where_the_hosts_have_died_out():
    """They persist while 80 exp(-T) > 1."""
    diagram = trace(MODELS / "maturation_sis.toml", {"T": (0, 5)})
    assert f"No equilibrium was found for T from {math.log(80):.6g} to 5." in words(diagram)
    assert f"R0 does not move from {12 / 11.5:.6g}" in words(diagram)
    assert "R0 from" not in words(diagram)
    assert "oscillations" not in words(diagram)


def test_oscillations_are_expected_only_where_the_states_stay_bounded():
    def hopf(sign):
        return from_equations({"x": f"p*x - y {sign} x*(x^2 + y^2)", "y": f"x + p*y {sign} y*(x^2 + y^2)"})

    assert "for p from 0 to 1: expect sustained oscillations" in words(trace(hopf("-"), {"p": (-1, 1)}))
    for model, vary in ((hopf("+"), {"p": (-1, 1)}), (MODELS / "runaway_circuit.toml", {"R": (-50, 50)})):
        report = words(trace(model, vary))
        assert "runs away" in report
        assert "oscillations" not in report


def test_an_r0_that_jumps_on_the_edge():
    diagram = trace(MODELS / "scarce_beds.toml", {"b": (0, 0.1)})
    assert f"R0 jumps from {11.5 / 11.55:.6g} to {11.5 / 11.1:.6g} at b = 0" in words(diagram)
    assert "R0 from" not in words(diagram)
    assert not re.search(r"\de-\d", words(diagram))
    assert diagram.summary.R0_m is None


def test_a_rate_that_is_zero_over_zero_without_infection():
    """With no beds, b/(I + b) has the limit zero."""
    diagram = trace(MODELS / "scarce_beds.toml", {"beta": (5, 20)}, set={"b": 0})
    expect(diagram, ("BP", 11.1))
    assert "dwindles" not in words(diagram)
    analysis = continuation.r0(MODELS / "scarce_beds.toml", set={"b": 0}, time_limit=0)
    assert pytest.approx(11.5 / 11.1) == analysis.R0


def test_negative_equilibria_are_set_apart_and_kept(tmp_path):
    diagram = trace(MODELS / "food_chain.toml", {"e": (0.05, 1)})
    table, _, rest = str(diagram).partition("Set apart")
    negative = [point for point in diagram.points if min(point.state.values()) < -1e-6]
    assert negative == [point for point in diagram.points if "set_apart" in point.details] != []
    assert all(point.label in rest and point.label not in table for point in negative)
    assert "Bistable" not in table
    assert diagram.summary.bistable == []
    lines = list(filter(None, table.splitlines()))
    assert len(lines) == len(set(lines))
    diagram.save(tmp_path / "d.h5")
    assert (read(tmp_path / "d.h5"), str(read(tmp_path / "d.h5"))) == (diagram, str(diagram))


@pytest.mark.parametrize(
    ("rate", "start", "apart"), [("x*(p - x^2)", 1, True), ("x*(p - x^2)", -1, False), ("p*x - x^3 - 0.01", 1, False)]
)
def test_negative_equilibria_count_if_the_initial_values_can_lead_to_them(rate, start, apart):
    diagram = trace(from_equations({"x": rate}, states={"x": start}), {"p": (-1, 1)})
    assert ("Set apart" in str(diagram), "Bistable" in str(diagram)) == (apart, not apart)


def test_hopf_points_of_a_disease_free_state_that_is_unstable_anyway_are_set_apart():
    diagram = trace(MODELS / "latent_delay.toml", {"tau": (0, 100)})
    (threshold,) = (point for point in diagram.points if "set_apart" not in point.details)
    assert threshold.parameters["tau"] == pytest.approx(-math.log(0.22) / 0.02)
    assert "H" in [point["type"] for point in diagram.to_dict()["points"]]
    assert "Hopf" not in str(diagram)


PITCHFORK = {"parameters": {"p": 1}, "states": {"x": 0}, "equations": {"x": "x*(p - x^2)"}}


def test_nonnegative_in_every_place(cli, tmp_path):
    Model(**PITCHFORK).save(tmp_path / "m.toml")
    assert min(branch["x"].min() for branch in trace(Model(**PITCHFORK), {"p": (-1, 1)}).branches) == pytest.approx(-1)
    assert cli("trace m.toml --vary p=-1:1 --nonnegative -o d.h5").status == 0
    assert cli("convert m.toml --nonnegative -o n.toml").status == 0
    study = {"model": Model(**PITCHFORK), "nonnegative": True, "vary": {"p": (-1, 1)}}
    for diagram in (
        trace(Model(**PITCHFORK), {"p": (-1, 1)}, nonnegative=True),
        trace(Model(**PITCHFORK, nonnegative=True), {"p": (-1, 1)}),
        trace(tmp_path / "n.toml", {"p": (-1, 1)}),
        read(tmp_path / "d.h5"),
        continuation.run(study, tmp_path / "out", workers=1, progress=False)[0],
    ):
        expect(diagram, ("BP", 0))
        assert min(branch["x"].min() for branch in diagram.branches) == 0


def test_nonnegative_refuses_what_contradicts_it():
    with pytest.raises(InputError, match="initial value -1 is negative"):
        trace(Model(**PITCHFORK), {"p": (-1, 1)}, set={"x": -1}, nonnegative=True)
    with pytest.raises(InputError, match="true or false"):
        Model(**PITCHFORK, nonnegative="yes")
