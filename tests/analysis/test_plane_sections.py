"""Where the curves of a plane cross a chosen line, and where they end on each other."""

import math

import numpy as np
import pytest
from helpers import MODELS, from_equations

from continuation import InputError, Model, load, read, restart, run, trace

SIS_BOX = {"beta": (0.2, 2), "nu": (0, 10)}


def crossings(plane):
    return [(point.curve, *point.parameters.values()) for point in plane.points if point.type == "AT"]


def approx(*rows):
    return [(curve, *(pytest.approx(value, rel=1e-10, abs=1e-13) for value in values)) for curve, *values in rows]


def test_lines_in_both_parameters_and_on_the_edge():
    """The fold is at beta = 4 nu/(1 + nu)^2 for nu > 1, and the threshold is beta = 1, which turns backward there."""
    plane = trace("sis", SIS_BOX, at={"nu": [0.5, 5, 10], "beta": 0.75})
    folds = [("LP", 40 / 121, 10), ("LP", 5 / 9, 5), ("LP", 0.75, 3)]
    found = sorted(crossings(plane), key=lambda row: (round(row[1], 9), row[2]))
    assert found == approx(*folds, ("BP", 1, 0.5), ("BP", 1, 5), ("BP", 1, 10))
    thresholds = {point.parameters["nu"]: point for point in plane.points if point.details.get("curve") == "BP"}
    assert [(thresholds[nu].direction, thresholds[nu].a) for nu in (0.5, 5)] == [
        ("forward", pytest.approx(-0.5)),
        ("backward", pytest.approx(4)),
    ]


def test_a_curve_that_runs_along_the_line_has_no_crossing():
    assert "BP" not in [curve for curve, *_ in crossings(trace("sis", SIS_BOX, at={"beta": 1}))]


@pytest.mark.parametrize("depth", [1e-2, 1e-7])
def test_both_crossings_of_a_line_that_nearly_touches_a_curve(depth):
    model = from_equations({"x": "1 - (p - 2)^2 - (q - 2)^2 - (x - 1)^2"}, {"q": 2})
    plane = trace(model, {"p": (0.5, 3.5), "q": (0.5, 3.5)}, at={"q": 3 - depth})
    half = math.sqrt(1 - (1 - depth) ** 2)
    assert crossings(plane) == approx(("LP", 2 - half, 3 - depth), ("LP", 2 + half, 3 - depth))


def test_crossings_are_the_points_of_the_diagram_along_the_line(ecg, tmp_path):
    plane = trace("extended_core_group", {"psi1": (0, 0.2), "psi2": (0, 0.3)}, at={"psi2": 0.17})
    special = [point for point in ecg.points if point.type != "AT"]
    assert crossings(plane) == approx(*((point.type, point.parameters["psi1"], 0.17) for point in special))
    for ours, theirs in zip(plane.points[-5:], special, strict=True):
        shared = ours.details.keys() & theirs.details.keys()
        assert {key: ours.details[key] for key in shared} == pytest.approx({key: theirs.details[key] for key in shared})
        assert (ours.R0, ours.state) == (pytest.approx(theirs.R0), pytest.approx(theirs.state))
    plane.save(tmp_path / "plane.h5")
    assert read(tmp_path / "plane.h5") == plane
    assert crossings(plane)[0][0] == "LP"
    assert "fold" in [
        curve.kind for curve in restart(plane, "AT1", {"psi1": (0.03, 0.05), "mu": (0.005, 0.02)}).branches
    ]


def test_the_command_and_a_run_file(cli, tmp_path):
    points = cli("trace sis --vary beta=0.2:2 --vary nu=0:10 --at nu=5 --json").json["points"]
    assert [(p["curve"], *p["parameters"].values()) for p in points[1:]] == approx(("LP", 5 / 9, 5), ("BP", 1, 5))
    text = 'model = "sis"\n[vary]\nbeta = [0.2, 2]\nnu = [0, 10]\n[at]\nnu = 5\n'
    (tmp_path / "plane.toml").write_text(text, encoding="utf-8")
    assert crossings(run(tmp_path / "plane.toml", workers=1, progress=False)[0]) == approx(
        ("LP", 5 / 9, 5), ("BP", 1, 5)
    )


@pytest.mark.parametrize(
    ("at", "message"),
    [
        ({"p": 2}, "only the varied parameters, 'beta' and 'nu', can be"),
        ({"nu": 11}, "at nu: 11 is outside the range 0:10"),
    ],
)
def test_other_lines_are_refused(at, message):
    with pytest.raises(InputError, match=message):
        trace("sis", SIS_BOX, at=at)


@pytest.mark.parametrize("changes", [{}, {"Pi": 2, "S": 100, "tau": 0.7, "sg": 0.08}])
def test_a_hopf_curve_ends_where_both_diseases_have_the_number_one(changes):
    v = load(MODELS / "hiv_tb.toml").parameters | changes
    tuberculosis = (v["tau"] + v["mu"] + v["dT"]) / (v["f"] + (1 - v["f"]) * v["k"] / (v["k"] + v["mu"]))
    hiv = (v["sg"] + v["mu"]) / (1 + v["eA"] * v["sg"] / (v["mu"] + v["dA"]))
    plane = trace(MODELS / "hiv_tb.toml", {"bT": (0, 15), "bH": (0, 0.5)}, set=changes)
    (hopf,) = (curve for curve in plane.branches if curve.kind == "Hopf")
    end = 0 if hopf["bT"][0] > hopf["bT"][-1] else -1
    assert (plane.warnings, hopf.ends[end]) == ([], "branch point")
    assert hopf.parameters[end] == pytest.approx([tuberculosis, hiv], rel=1e-9)
    assert hopf["L + T + H + A + HL + HT"][end] == 0


@pytest.mark.parametrize("longest", [2, 100, 365])
def test_a_line_at_which_a_stay_has_no_length(longest):
    """The threshold is forward and at beta = 0.2 + mu, however long immunity lasts."""
    flows = {"-> S": "mu*N", "S -> I": "beta*S*I/N", "I -> R": "0.2*I"} | {f"{x} ->": f"mu*{x}" for x in "SIR"}
    model = Model(
        parameters={"beta": 0.5, "omega": 100, "mu": 4e-5, "N": 1e6},
        states={"S": 999990, "I": 10, "R": 0},
        flows=flows,
        stays={"R -> S": {"distribution": "fixed", "duration": "omega"}},
        infected=["I"],
    )
    plane = trace(model, {"omega": (0, longest), "beta": (0, 0.21)}, at={"omega": 0})
    assert crossings(plane) == approx(("BP", 0, 0.20004))
    assert plane.points[0].details.get("direction", "forward") == "forward"
    assert np.nanmax(plane.branches[0].details["a"]) < 0


@pytest.mark.parametrize(("births", "recovery"), [(0.1, 0.5), (1e3, 0.07), (2e-3, 31)])
def test_competitive_exclusion_is_neither_forward_nor_backward(births, recovery):
    """Where the two strains' numbers are equal, there is a whole line of equilibria between them."""
    equations = {"S": f"{births} - (p*I + q*J + 0.1)*S", "I": f"(p*S - {recovery})*I", "J": "(q*S - 0.4)*J"}
    states = {"S": births / 0.1, "I": 0, "J": 0}
    model = Model(parameters={"p": 1, "q": 1}, states=states, equations=equations, infected=["I", "J"])
    plane = trace(model, {"p": (0, 0.3 * recovery / births), "q": (0, 0.2 / births)})
    invasions = [curve for curve in plane.branches if curve.kind == "invasion"]
    assert len(invasions) == 2
    for curve in invasions:
        assert curve["p"] / recovery == pytest.approx(curve["q"] / 0.4)
        assert not np.nan_to_num(curve.details["a"]).any()
    assert "backward" not in str(plane)
