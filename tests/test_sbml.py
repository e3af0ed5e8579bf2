"""Models from SBML, against their rates written out by hand."""

import math

import numpy as np
import pytest
from format_helpers import SIS, loader, mathml, rates, reaction, rule, sbml, species

import continuation
from continuation import InputError


@pytest.fixture
def load(tmp_path):
    return loader(tmp_path)


def test_an_sbml_epidemic_from_its_file_to_its_threshold(cli, tmp_path):
    (tmp_path / "sis.xml").write_text(sbml({"beta": 1, "gamma": 0.5}, **SIS))
    result = cli("trace sis.xml --infected I --vary beta=0:2 --at beta=2 --json -o d.h5").json
    assert result["summary"]["critical_value"] == pytest.approx(0.5)
    assert pytest.approx({"S": 0.25, "I": 0.75}) in [point["state"] for point in result["points"]]
    assert ("only accumulates: C" in result["notes"][0], result["warnings"]) == (True, [])
    assert cli("show d.h5 --json").json == result
    assert "C only accumulates" in cli("plot d.h5 -y C").err
    assert "Wrote sis.toml" in cli("convert sis.xml --infected I --set gamma=1/4").err
    assert continuation.load("sis.toml").definition["flows"]["S -> I"] == "beta*S*I"
    assert cli("r0 sis.toml --time-limit 0 --json").json["R0"] == pytest.approx(4)
    assert "this file exists" in cli("convert sis.xml").err


def test_sbmls_sizes_rules_functions_and_local_parameters(load):
    local = '<listOfLocalParameters><localParameter id="k" value="7"/></listOfLocalParameters>'
    model = load(
        "m.xml",
        sbml(
            {"k": 3, "h": 0, "z": 0, "w": 0},
            FunctionDefinitions=f'<functionDefinition id="f">{mathml("lambda(k, b, k - b^2)")}</functionDefinition>',
            Species=species("A", 6, "Amount") + species("B", 5, only="true") + species("E", 4, boundary="true"),
            InitialAssignments=f'<initialAssignment symbol="z">{mathml("h + B")}</initialAssignment>',
            Rules=rule("assignment", "h", "piecewise(A, A > 1, root(3, A))")
            + rule("rate", "z", "log(2, z) - sec(h)")
            + rule("assignment", "w", "floor(time)"),
            Reactions=reaction("r", {"A": 2, "E": 1}, {"B": 3}, "f(k*E, A + B)", local)
            + reaction("s", {"B": 1}, {}, "k"),
        ),
    )
    assert model.states == {"A": 3, "B": 10, "z": 13}
    for a, h in ((2.0, 2.0), (0.125, 0.5)):
        speed = 7 * 4 - (a + 1) ** 2
        assert rates(model, [a, 1.0, 8.0]) == pytest.approx([-2 * speed / 2, 3 * speed - 3, 3 - 1 / math.cos(h)])
    assert "only outputs and cannot be computed here: w" in model.definition["notes"]


def test_a_growing_compartment_dilutes(load):
    text = sbml(Species=species("A", 3), Rules=rule("rate", "V", "V"), Reactions=reaction("r", {"A": 1}, {}, "V*A"))
    course = continuation.simulate(load("m.sbml", text), 1)
    assert course["A"] == pytest.approx(3 * np.exp(-2 * course.time), rel=1e-7)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (sbml({"x": 1}, Rules=f"<algebraicRule>{mathml('x - 1')}</algebraicRule>"), "an algebraic rule"),
        (sbml({"beta": 1, "gamma": 1}, **SIS).replace('fast="false"', 'fast="true"'), "a fast reaction"),
        (sbml({"beta": 1}, **SIS), "unknown name 'gamma'"),
        (sbml({"x": 1}, Rules=rule("rate", "x", "floor(x)")), "the function floor"),
        (sbml({"x": 1, "a": 1}, Rules=rule("rate", "x", "a") + rule("assignment", "a", "a + x")), "circular"),
        (sbml({"x": 1}), "no differential equation"),
        (sbml({"x": 1})[:-9], "not valid XML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', "DOCTYPE"),
        ("<a>" * 5000, "nested more than"),
        ("<html/>", "SBML"),
    ],
    ids=lambda value: value[:20],
)
def test_sbml_that_is_refused(load, text, cause):
    with pytest.raises(InputError, match=f"m.xml.*{cause}"):
        load("m.xml", text)
