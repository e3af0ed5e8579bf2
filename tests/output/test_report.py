"""The report's sentences must be true, above all where there are several disease-free states."""

import pytest
from helpers import SIR, from_equations, sir

from continuation import Model, r0, trace

# Without infection the predator invades the prey's capacity, and holds it at S = 0.5.
PREDATION = {"S": "S*(1 - S) - p*S*I - S*P", "I": "p*S*I - I - I*P", "P": "2*S*P + 2*I*P - P"}


def words(diagram):
    return " ".join(str(diagram).split())


def test_a_disease_free_state_that_a_predator_invades_has_no_r0():
    model = from_equations(PREDATION, infected=["I"], states={"S": 1, "I": 0, "P": 0})
    analysis = r0(model)
    assert [state.stable for state in analysis.disease_free_states] == [True, False, False]
    assert pytest.approx(0.5 / 1.5) == analysis.R0
    diagram = trace(model, {"p": (0, 4)})
    assert diagram.summary.critical_value == pytest.approx(3)
    assert "but none below 1 is stable" in words(diagram)


def test_extinction_is_not_called_a_disease_free_state():
    diagram = trace(
        from_equations({"S": "S*(1 - S)*(S - 0.2) - p*S*I", "I": "p*S*I - 0.3*I"}, infected=["I"]), {"p": (0, 3)}
    )
    assert "only stable equilibrium for p from 0.5 to 3 (R0 from 1.66667 to 10) is extinction" in words(diagram)
    assert "dies out, but established" not in words(diagram)


def test_a_disease_that_wipes_out_its_host():
    flows = {"-> S": "S + I", "S ->": "(0.5 + S + I)*S", "I ->": "(0.5 + S + I + p)*I", "S -> I": "3*S*I/(S + I)"}
    diagram = trace(Model(flows=flows, states={"S": 1, "I": 0}, parameters={"p": 1}, infected=["I"]), {"p": (0, 3)})
    assert "dwindles to nothing at p = 1." in words(diagram)
    assert "dwindles to nothing at p = 1.5." in words(diagram)


def test_a_constant_r0_gives_no_control_threshold():
    summary = trace("sis", {"nu": (0, 10)}, set={"beta": 2}).summary
    assert (summary.R0_c, summary.R0_m) == (None, None)


def test_an_infinite_r0_is_not_given_a_value():
    diagram = trace(from_equations({"I": "p*I^0.8*(1 - I) - I"}, infected=["I"]), {"p": (0, 3)})
    assert diagram.points == []
    assert "has no R0" in words(diagram)


@pytest.mark.parametrize(
    ("flows", "warning"),
    [
        ({"I ->": "-mu*I"}, 'runs backwards: the flow "I ->"'),
        ({"I -> R": "gamma"}, 'rate per head: the flow "I -> R"'),
        ({"I -> R": "gamma*I + if(I > 0, 1, 0)"}, "jumps as soon as there is any infection"),
    ],
)
def test_common_slips_are_named(flows, warning):
    assert warning in " ".join(trace(sir(SIR | flows), {"beta": (0, 0.005 if "head" in warning else 1)}).warnings)
