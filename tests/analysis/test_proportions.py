"""Populations that grow or shrink for ever, against closed forms and against time courses of the numbers."""

import numpy as np
import pytest
from helpers import expect
from scipy.integrate import solve_ivp

from continuation import Model, r0, read, simulate, trace

VALUES = {"b": 0.04, "d": 0.02, "beta": 0.5, "gamma": 0.1, "alpha": 0.06}
SIS = {
    "-> S": "b*(S + I)",
    "S -> I": "beta*S*I/(S + I)",
    "I -> S": "gamma*I",
    "S ->": "d*S",
    "I ->": "(d + alpha)*I",
}


def sis(flows=SIS, states=None, **more):
    return Model(parameters=VALUES, states=states or {"S": 1e6, "I": 10}, flows=flows, infected=["I"], **more)


@pytest.mark.parametrize("births", [0.04, 0.02, 0.01])
def test_prevalence_and_growth_along_each_branch(births):
    """The prevalence obeys i' = i (beta - gamma - alpha - b - (beta - alpha) i), and N'/N = b - d - alpha i."""
    diagram = trace(sis(), {"beta": (0, 1)}, set={"b": births})
    expect(diagram, ("BP", 0.16 + births))
    healthy, endemic = diagram.branches
    prevalence = (endemic["beta"] - 0.16 - births) / (endemic["beta"] - 0.06)
    assert endemic["I"] == pytest.approx(prevalence, abs=1e-12)
    assert endemic["S + I"] == pytest.approx(1)
    assert endemic["growth_rate"] == pytest.approx(births - 0.02 - 0.06 * prevalence, abs=1e-12)
    assert healthy.details["growth_rate"] == pytest.approx(births - 0.02, abs=1e-15)
    assert "the states are proportions" in " ".join(diagram.notes)


def test_the_numbers_tend_to_the_traced_proportions_and_growth():
    equations = {
        "S": "b*(S + I + R) - beta*S*I/(S + I + R) + 0.05*R - d*S",
        "I": "beta*S*I/(S + I + R) - (gamma + d + alpha)*I",
        "R": "gamma*I - (0.05 + d)*R",
        "D": "alpha*I",
    }

    def rates(_, state):
        return [eval(rate, VALUES | dict(zip(equations, state, strict=True))) for rate in equations.values()]

    living = solve_ivp(rates, (0, 901), [1e6, 10, 0, 0], "DOP853", [900, 901], rtol=1e-11).y[:3]
    model = Model(parameters=VALUES, states={"S": 1e6, "I": 10, "R": 0, "D": 0}, equations=equations, infected=["I"])
    (point,) = (p for p in trace(model, {"beta": (0, 1)}, at={"beta": 0.5}).points if p.details.get("stable"))
    assert list(point.state.values()) == pytest.approx(living[:, 1] / living[:, 1].sum(), rel=1e-7)
    assert point.growth_rate == pytest.approx(np.log(living[:, 1].sum() / living[:, 0].sum()), rel=1e-6)


def test_groups_with_their_own_births_are_each_a_population():
    flows = {"-> S[i]": "b*i*(S[i] + I[i])", "I[i] -> S[i]": "gamma*I[i]"}
    flows["S[i] -> I[i]"] = "beta*S[i]*sum(I[j]/(S[j] + I[j]) for j in g)"
    diagram = trace(sis(flows, {"S[g]": 100, "I[g]": 1}, groups={"g": 4}), {"beta": (0, 1)})
    expect(diagram, ("BP", 1 / sum(1 / (0.1 + 0.04 * k) for k in (1, 2, 3, 4))))
    assert diagram.points[0].growth_rate_3 == pytest.approx(0.12)
    assert "the populations' growth per head runs from 0.04 to 0.16." in str(diagram)


def test_r0_counts_dilution_by_births():
    assert pytest.approx(0.5 / 0.2, rel=1e-12) == r0(sis(), time_limit=0).R0


def test_a_simulation_stays_in_numbers():
    course = simulate(sis(states={"S": 1e6, "I": 0}), 50)
    assert course["S"][-1] == pytest.approx(1e6 * np.e, rel=1e-8)


@pytest.mark.parametrize("change", [{"-> S": "40"}, {"S -> I": "beta*S*I/2000", "-> S": "40"}])
def test_a_model_that_is_not_homogeneous_stays_in_numbers(change):
    diagram = trace(sis(SIS | change), {"beta": (0, 1)})
    expect(diagram, ("BP", 0.18))
    assert diagram.points[0].state["S"] == pytest.approx(2000)


def test_a_cohort_that_only_dies_is_no_population_of_its_own():
    diagram = trace(sis(SIS | {"-> S": "40", "V ->": "d*V"}, {"S": 1000, "I": 1, "V": 500}), {"beta": (0, 1)})
    expect(diagram, ("BP", 0.18))
    assert diagram.points[0].state == pytest.approx({"S": 2000, "I": 0, "V": 0})


def test_a_model_with_a_delay_is_warned_of():
    diagram = trace(sis(SIS | {"-> S": "b*(delay(S, 2) + delay(I, 2))"}), {"beta": (0, 1)})
    assert "not-in-proportions" in [doubt.code for doubt in diagram.doubts]


def test_hosts_that_outgrow_their_vectors_are_warned_of():
    flows = SIS | {"S -> I": "beta*S*W/(S + I)", "U -> W": "0.3*U*I/(S + I)", "W -> U": "0.1*W"}
    model = Model(parameters=VALUES, states={"S": 990, "I": 10, "U": 5000, "W": 0}, flows=flows, infected=["I", "W"])
    for result in (r0(model, time_limit=0), trace(model, {"beta": (0, 1)})):
        assert "populations-grow-apart" in [doubt.code for doubt in result.doubts]


def test_growth_is_stored_and_drawn(tmp_path):
    diagram = trace(sis(), {"beta": (0, 1)})
    diagram.save(tmp_path / "d.h5")
    again = read(tmp_path / "d.h5")
    assert (again, str(again)) == (diagram, str(diagram))
    lowest = min(np.nanmin(line.get_ydata()) for line in again.plot(y="growth_rate").lines if len(line.get_ydata()))
    assert lowest == pytest.approx(0.02 - 0.06 * 0.8 / 0.94)


@pytest.mark.parametrize("emigration", np.linspace(0.1, 0.3, 12).tolist())
def test_the_disease_free_state_is_found_however_its_rates_round(emigration):
    """With everybody susceptible, no rate depends on S but by rounding error. Only the total holds it."""
    flows = {"-> S": "0.5*N", "S -> I": "40*S*I/N", "I -> R": "20*I", "S ->": "(0.2 + e)*S"}
    model = Model(
        parameters={"e": emigration},
        states={"S": 990, "I": 10, "R": 0},
        infected=["I"],
        define={"N": "S + I + R"},
        flows=flows | {"I ->": "0.2*I", "R ->": "0.2*R"},
    )
    assert pytest.approx(40 / (20.5 - emigration), rel=1e-12) == r0(model, time_limit=0).R0
