"""Models from SBML, against their rates written out by hand."""

import math
import re

import numpy as np
import pytest
from format_helpers import SIS, event, loader, mathml, rates, reaction, rule, sbml, species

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
            + rule("assignment", "w", "factorial(time)"),
            Reactions=reaction("r", {"A": 2, "E": 1}, {"B": 3}, "f(k*E, A + B)", local)
            + reaction("s", {"B": 1}, {}, "k"),
        ),
    )
    assert model.states == {"A": 3, "B": 10, "z": 13}
    for a, h in ((2.0, 2.0), (0.125, 0.5)):
        speed = 7 * 4 - (a + 1) ** 2
        assert rates(model, [a, 1.0, 8.0]) == pytest.approx([-2 * speed / 2, 3 * speed - 3, 3 - 1 / math.cos(h)])
    assert "only outputs and cannot be computed here: w" in model.definition["notes"]


def test_an_initial_assignment_follows_a_constant_species_and_says_that_it_cannot_follow_a_state(load):
    model = load(
        "m.xml",
        sbml(
            {"N": 0},
            Species=species("A", 3) + species("E", 4, boundary="true"),
            InitialAssignments=f'<initialAssignment symbol="N">{mathml("A + E")}</initialAssignment>',
            Reactions=reaction("r", {"E": 1}, {"A": 1}, "V*N"),
        ),
    )
    assert rates(model, [1.0], E=10) == [13]
    assert "computes from the initial values of A keeps its value" in model.definition["notes"]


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
        (sbml({"x": 1}, Rules=rule("rate", "x", "factorial(x)")), "the function factorial"),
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


LEVEL_2 = (
    '<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4">\n<model id="m">\n'
    '<listOfCompartments><compartment id="V" size="1"/></listOfCompartments>\n'
    '<listOfSpecies><species id="x" compartment="V" initialConcentration="1"/></listOfSpecies>\n'
    '<listOfParameters><parameter id="k" value="0.5"/></listOfParameters>\n'
    f"<listOfRules>{rule('rate', 'x', 'k - x')}</listOfRules></model></sbml>"
)
LEVEL_3 = sbml({"k": 0.5}, Species=species("x", 1), Reactions=reaction("r", {}, {"x": 1}, "V*(k - x)"))
LEVEL_1 = (
    '<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"><model name="m">'
    '<listOfCompartments><compartment name="V" volume="2"/></listOfCompartments>'
    '<listOfSpecies><species name="x" compartment="V" initialAmount="2"/></listOfSpecies>'
    '<listOfParameters><parameter name="k" value="0.5"/></listOfParameters><listOfReactions><reaction name="r">'
    '<listOfProducts><speciesReference species="x"/></listOfProducts><kineticLaw formula="V*(k - x)"/></reaction>'
    "</listOfReactions></model></sbml>"
)
NO_FORMULA = f'<functionDefinition id="slope">{mathml("lambda(a, NaN)")}</functionDefinition>'


def package(text, name, required, content=""):
    declaration = f'xmlns:p="http://www.sbml.org/sbml/level3/version1/{name}/version1" p:required="{required}"'
    return text.replace("<sbml ", f"<sbml {declaration} ").replace("</model>", f"{content}</model>")


def with_output(formula, law="k - x", **lists):
    rules = rule("rate", "x", law) + rule("assignment", "out", formula)
    return sbml({"k": 0.5, "x": 1, "out": 0, "none": "NaN", "endless": "INF"}, Rules=rules, **lists)


def setting(target, trigger="x > 3"):
    return event("e", trigger, {target: "1"})


HARMLESS = {
    "layout in level 2": package(LEVEL_2, "layout", "false"),
    "broken layout": package(LEVEL_3, "layout", "false", "<p:listOfLayouts><p:layout p:no='1'/></p:listOfLayouts>"),
    "broken groups": package(LEVEL_3, "groups", "false", "<p:listOfGroups><p:group/></p:listOfGroups>"),
    "comp declared only": package(LEVEL_3, "comp", "true"),
    "fbc beside rates": package(LEVEL_3, "fbc", "false").replace("<species ", '<species p:charge="1" '),
    "an unknown package": package(LEVEL_3, "colours", "false", "<p:listOfColours/>"),
    "a tool's own data": LEVEL_2.replace('<model id="m">', '<model id="m" xmlns:t="urn:tool" t:zoom="2"><t:view/>'),
    "notes and annotations": LEVEL_2.replace('"m">', '"m"><annotation><a:b/><c/></annotation><notes>Text</notes>'),
    "identifiers of metadata": LEVEL_2.replace('id="k"', 'id="k" metaid="1 2" sboTerm="9" units="1/day"'),
    "units": LEVEL_2.replace('"m">', '"m"><listOfUnitDefinitions><unitDefinition id="a b"/></listOfUnitDefinitions>'),
    "an empty list": LEVEL_2.replace("</model>", "<listOfReactions/></model>"),
    "lists out of order": LEVEL_2.replace(
        "</model>", f"<listOfFunctionDefinitions>{NO_FORMULA}</listOfFunctionDefinitions></model>"
    ),
    "missing flags": re.sub(r' (constant|reversible|fast)="\w+"', "", LEVEL_3),
    "fast in version 2": LEVEL_3.replace("version1", "version2").replace('version="1">', 'version="2">'),
    "a parameter with no value": LEVEL_2.replace("</listOfParameters>", '<parameter id="q"/></listOfParameters>'),
    "the functions of version 2": package(with_output("x", "max(k, 0) - x"), "l3v2extendedmath", "true"),
    "level 1": LEVEL_1,
    "a function with no formula": with_output("slope(x)", FunctionDefinitions=NO_FORMULA),
    **{f"the output {text}": with_output(text) for text in ("NaN", "none*x", "x/0", "delay(x, x)", "out", "other")},
    "an event on an output": with_output("x", Events=setting("none")),
    "otherwise NaN": with_output("x", "piecewise(k - x, x > 0, k, x <= 0, NaN)"),
    "constant steps": with_output("2.5", "k - x*factorial(ceil(out))/6"),
}


@pytest.mark.parametrize("name", HARMLESS)
def test_sbml_whose_faults_leave_the_equations_alone(load, name):
    model = load("m.xml", HARMLESS[name])
    assert (model.states, model.parameters["k"], rates(model, [3.0], k=7)) == ({"x": 1}, 0.5, [pytest.approx(4)])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (with_output("slope(x)", "out", FunctionDefinitions=NO_FORMULA), "the function slope .* no formula"),
        (with_output("none", "out - x"), "'none' has no value"),
        (with_output("x", "endless - x"), "'endless' is infinite"),
        (with_output("x/0", "out"), "division by zero"),
        (with_output("1", "factorial(k) - x", Events=setting("k")), "the function factorial"),
        (with_output("1", "out - x", Events=setting("out")), "sets 'out' though a rule gives it"),
        (with_output("1", Events=setting("kk")), "unknown name 'kk'"),
        (with_output("1", Events=setting("k", "none > 3")), "'none' has no value"),
        (package(LEVEL_3, "comp", "true", "<p:listOfSubmodels/>"), "package 'comp'"),
        (package(LEVEL_3, "qual", "false", "<p:listOfTransitions/>"), "package 'qual'"),
        (package(sbml({"x": 1}), "fbc", "false"), "package 'fbc'"),
        (
            LEVEL_2.replace('"m">', '"m"><notes>\n\n</notes>').replace("initialConc", "initalConc"),
            "line 6: .*initalConc",
        ),
        (LEVEL_2.replace("listOfRules", "listOfRule"), "not valid SBML.*'listOfRule'"),
        (LEVEL_3.replace(' boundaryCondition="false"', ""), "boundaryCondition"),
        (LEVEL_3.replace(' stoichiometry="1"', ""), "the stoichiometry of 'x' has no value"),
    ],
    ids=lambda value: value[:30] if "<" not in value else "",
)
def test_sbml_whose_faults_bear_on_the_equations(load, text, cause):
    with pytest.raises(InputError, match=f"m.xml.*{cause}"):
        load("m.xml", text)


@pytest.mark.parametrize("text", [LEVEL_2, LEVEL_3], ids=["rule", "reaction"])
def test_a_species_that_starts_below_zero_has_either_sign(load, text):
    model = load("m.xml", text.replace('Concentration="1"', 'Concentration="-60"'))
    diagram = continuation.trace(model, {"k": (-100, 1)})
    (branch,) = diagram.branches
    assert branch["x"] == pytest.approx(branch["k"])
    assert ((branch["k"].min(), branch["k"].max()), diagram.warnings) == (pytest.approx((-100, 1)), [])


def test_a_species_with_no_initial_value_starts_at_zero(load):
    model = load("m.xml", LEVEL_3.replace(' initialConcentration="1"', ""))
    assert (model.states, "no initial value for x" in model.definition["notes"]) == ({"x": 0}, True)
