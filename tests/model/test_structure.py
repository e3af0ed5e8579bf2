"""Conserved totals, counters and sets that stay empty are derived exactly, however the model is written."""

import re

import numpy as np
import pytest
from helpers import MODELS, expect, from_equations

from continuation import Model, from_function, load, r0, trace
from continuation.model.model import configure


def totals(model, vary=None, **changes):
    """A basis of the conserved totals, as rows of weights."""
    setting = configure(model, changes, vary, in_time=True)
    size = setting.system.size
    return np.reshape(
        [[float(row.get(k, 0)) for k in range(size)] for row in setting.totals(np.ones(size, bool))], (-1, size)
    )


def span_alike(found, expected):
    rank = np.linalg.matrix_rank
    return len(found) == len(expected) and (not len(found) or rank(np.vstack([found, expected])) == len(expected))


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        ({"x": "y - p*x*y", "y": "p*x*y - y"}, [[1, 1]]),
        ({"x": "2*(y - p*x^2)", "y": "p*x*x - y"}, [[1, 2]]),
        ({"x": "-(1 - q)*x - q*x", "y": "(1 - q)*x", "z": "x*q"}, [[1, 1, 1], [0, 0.3, -0.7]]),
        ({"x": "q*(x + y) - p*x*y/(x + y) - q*x", "y": "p*y*x/(y + x) - q*y"}, [[1, 1]]),
        ({"x": "1 - x/(x + y) - p*x", "y": "p*x - y/(x + y)"}, [[1, 1]]),
        ({"x": "-min(x, q)*exp(p*y)", "y": "exp(y*p)*min(x, q)"}, [[1, 1]]),
        ({"x": "-0.1*x - 0.2*x + y", "y": "0.3*x - y"}, [[1, 1]]),
        ({"x": "y - p*x*y", "y": "p*x*y - y - 1e-30*y^2"}, []),
        ({"x": "y - x", "y": "x - y - if(y > 1e20, y, 0)"}, []),
        ({"x": "y - x", "y": "x - y - exp(-1000 - x)"}, []),
    ],
)
def test_totals_of_bare_equations(equations, expected):
    assert span_alike(totals(from_equations(equations, {"q": 0.3})), expected)


@pytest.mark.parametrize("seed", range(20))
def test_totals_of_random_reactions_are_the_left_null_space(seed):
    rng = np.random.default_rng(seed)
    changes = rng.integers(-2, 3, (6, 4))  # of six species, by four reactions with unlike rates
    laws = [f"{10 ** rng.uniform(-12, 12)!r}*{law}" for law in ("x0*x1", "x2/(1 + x3)", "exp(-x4)*x5", "x1^2")]
    equations = {
        f"x{k}": " + ".join(f"({n})*({law})" for n, law in zip(row, laws, strict=True)) for k, row in enumerate(changes)
    }
    found = totals(from_equations(equations))
    assert len(found) == np.linalg.matrix_rank(found) == 6 - np.linalg.matrix_rank(changes)
    assert found @ changes == pytest.approx(0, abs=1e-12)


def test_a_total_that_needs_two_rates_to_be_equal():
    model = from_equations({"S": "b*(S + I) - p*S*I - d*S", "I": "p*S*I - d*I"}, {"b": 0.02, "d": 0.02})
    assert span_alike(totals(model), [[1, 1]])
    assert not len(totals(model, b=0.02000001))
    assert not len(totals(model, {"b": (0.01, 0.03)}))


def test_a_total_that_only_seems_conserved_at_huge_head_counts():
    diagram = trace(MODELS / "false_total.toml", {"beta": (0, 3)})
    assert [note.split(" is conserved")[0] for note in diagram.notes if "is conserved" in note] == ["S + I + Q + H + R"]


def test_a_trickle_fills_an_empty_state():
    equations = {"S": "1 - p*S*I - S", "I": "p*S*I - I + 1e-40*S"}
    diagram = trace(from_equations(equations, infected=["I"]), {"p": (0, 0.5)})
    assert [branch.kind for branch in diagram.branches] == ["endemic"]
    assert [doubt.code for doubt in diagram.doubts] == ["no-r0"]


def test_two_parameters_with_one_formula_stay_two():
    parameters = {"week": 7, "contact": "1/week", "recovery": "1/week"}
    flows = {"S -> I": "contact*S*I", "I -> S": "recovery*I"}
    analysis = r0(Model(parameters=parameters, states={"S": 3, "I": 0}, flows=flows, infected=["I"]), time_limit=0)
    assert analysis.new_infections == {"I": ["contact*S*I"]}


def sir_with_a_count(t, y, beta, gamma):
    S, I, R, _ = y
    cases = beta * S * I / (S + I + R)
    return [-cases, cases - gamma * I, gamma * I, cases]


ODE = """par beta=0.5, gamma=0.2
cases=beta*S*I/(S+I+R)
S'=-cases
I'=cases-gamma*I
R'=gamma*I
C'=cases
init S=790, I=10, R=200, C=0
done
"""


def as_sbml():
    def species(name, amount):
        flags = 'hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"'
        return f'<species id="{name}" compartment="V" initialAmount="{amount}" {flags}/>'

    def reaction(name, source, targets, law):
        def refer(names):
            return "".join(f'<speciesReference species="{n}" stoichiometry="1" constant="true"/>' for n in names)

        return (
            f'<reaction id="{name}" reversible="false"><listOfReactants>{refer(source)}</listOfReactants>'
            f"<listOfProducts>{refer(targets)}</listOfProducts><kineticLaw>"
            f'<math xmlns="http://www.w3.org/1998/Math/MathML">{law}</math></kineticLaw></reaction>'
        )

    def apply(operation, *parts):
        return f"<apply><{operation}/>{''.join(p if '<' in p else f'<ci>{p}</ci>' for p in parts)}</apply>"

    cases = apply("divide", apply("times", "beta", "S", "I"), apply("plus", "S", "I", "R"))
    return (
        '<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model id="m">'
        '<listOfCompartments><compartment id="V" size="1" constant="true"/></listOfCompartments>'
        f"<listOfSpecies>{''.join(map(species, 'SIRC', (790, 10, 200, 0)))}</listOfSpecies><listOfParameters>"
        '<parameter id="beta" value="0.5" constant="true"/><parameter id="gamma" value="0.2" constant="true"/>'
        f"</listOfParameters><listOfReactions>{reaction('infection', 'S', 'IC', cases)}"
        f"{reaction('recovery', 'I', 'R', apply('times', 'gamma', 'I'))}</listOfReactions></model></sbml>"
    )


@pytest.mark.parametrize("form", ["python", "ode", "xml"])
def test_every_format_has_the_same_structure(form, tmp_path):
    if form == "python":
        model = from_function(sir_with_a_count, {"S": 790, "I": 10, "R": 200, "C": 0}, {"beta": 0.5, "gamma": 0.2})
    else:
        (tmp_path / f"m.{form}").write_text(ODE if form == "ode" else as_sbml())
        model = load(tmp_path / f"m.{form}")
    assert span_alike(totals(model), [[1, 1, 1, 0], [1, 0, 0, 1]])
    diagram = trace(model, {"beta": (0, 1)}, infected=["I"])
    expect(diagram, ("BP", 0.2 / 0.8))
    assert "burns out" in str(diagram)


def test_counters_are_set_aside_in_a_chain():
    """Reported cases are read only by a second counter."""
    equations = {"S": "1 - p*S*I - S", "I": "p*S*I - 2*I", "cases": "p*S*I", "cost": "cases"}
    diagram = trace(from_equations(equations, infected=["I"]), {"p": (0, 5)})
    expect(diagram, ("BP", 2))
    assert list(diagram.points[0].state) == ["S", "I"]
    assert re.search("Set aside.*cases, cost", " ".join(diagram.notes))


@pytest.mark.parametrize("counted", [{}, {"-> C": "p*S*I"}, {"-> C": "I"}])
def test_a_death_rate_of_zero_leaves_the_endemic_branch(counted):
    """With any other, the epidemic burns out, and the deaths fix the count of cases."""
    flows = {"S -> I": "p*S*I", "I -> R": "I", "R -> S": "R", "I -> D": "delta*I"} | counted
    states = {"S": 0.9, "I": 0.1, "R": 0, "D": 0} | ({"C": 0} if counted else {})
    model = Model(parameters={"p": 2, "delta": 0.01}, states=states, flows=flows, infected=["I"])
    diagram = trace(model, {"p": (0, 4)}, set={"delta": 0})
    expect(diagram, ("BP", 1))
    assert diagram.branches[1]["I"] == pytest.approx((1 - 1 / diagram.branches[1]["p"]) / 2, abs=1e-12)


def test_weighted_totals_of_a_large_model():
    """Each case takes two of S, so S + 2 I = 1000 in each patch. On a ring, R0 = 1.2 p."""
    force = "p*S[i]*(I[i] + 0.2*if(i < patch, I[i+1], I[1]))/1000"
    model = Model(
        groups={"patch": 150},
        parameters={"p": 1},
        states={"S[patch]": 990, "I[patch]": 5},
        define={"f[i in patch]": force},
        equations={"S[i]": "2*(I[i] - f[i])", "I[i]": "f[i] - I[i]"},
        infected=["I"],
    )
    diagram = trace(model, {"p": (0, 2)}, at={"p": 1.5})
    expect(diagram, ("BP", 1 / 1.2))
    assert diagram.points[-1].state["I[7]"] + diagram.points[-2].state["I[7]"] == pytest.approx(500 * (1 - 1 / 1.8))
