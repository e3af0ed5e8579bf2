"""Models that are hard to get whole. Every expected value is a closed form."""

from math import e, log, sqrt

import numpy as np
import pytest
from helpers import SIR, expect, from_equations, places, sir
from scipy.optimize import brentq

import continuation
from continuation import Model, trace


def ends(diagram):
    return sorted(end for branch in diagram.branches for end in branch.ends)


@pytest.mark.parametrize(
    ("equations", "span", "points", "branches"),
    [
        pytest.param({"x": "p - x^2"}, (-1, 1), [("LP", 0)], 1, id="fold"),
        pytest.param({"x": "p*(x - 1 - p) - (x - 1 - p)^3"}, (-1, 1), [("BP", 0)], 2, id="slanted pitchfork"),
        pytest.param({"x": "(x - 2)*(p + 1.7 - x)", "y": "x - y"}, (-1, 1), [("BP", 0.3)], 2, id="crossing"),
        pytest.param({"x": "p/(1 + y^2) - x", "y": "p/(1 + x^2) - y"}, (0, 5), [("BP", 2)], 2, id="broken symmetry"),
        pytest.param({"x": "1 - x^2 - p^2"}, (-2, 2), [("LP", -1), ("LP", 1)], 1, id="circle"),
        pytest.param(
            {"x": "1e-6 - (x - 3)^2 - (p - 0.37)^2"}, (-2, 2), [("LP", 0.369), ("LP", 0.371)], 1, id="tiny isola"
        ),
        pytest.param(
            {"x": "(x - 2)^2 - p^2*(1 - p^2)"}, (-2, 2), [("LP", -1), ("BP", 0), ("LP", 1)], 1, id="figure of eight"
        ),
        pytest.param(
            {"x": "10*(y - x)", "y": "p*x - y - x*z", "z": "x*y - 8/3*z"},
            (0, 30),
            [("BP", 1), ("H", 470 / 19), ("H", 470 / 19)],
            2,
            id="Lorenz",
        ),
        pytest.param(
            {"x": "x*(1 - x/p) - x*y/(1 + x)", "y": "x*y/(1 + x) - 0.4*y"},
            (0.1, 5),
            [("BP", 2 / 3), ("H", 7 / 3)],
            4,
            id="predator and prey",
        ),
        pytest.param({"x": "1 - (p + 1)*x + x^2*y", "y": "p*x - x^2*y"}, (3, 9), [], 1, id="unstable throughout"),
        pytest.param({"x": "p - log(x)"}, (-30, 30), [], 1, id="26 orders of magnitude"),
        pytest.param({"x": "sqrt(p) - x"}, (0, 1), [], 1, id="undefined beyond the range"),
        pytest.param(
            {"x": "(1e-7 - (p - 0.3)^2)*(x - 1) - y", "y": "x - 1"},
            (0, 1),
            [("H", 0.3 - sqrt(1e-7)), ("H", 0.3 + sqrt(1e-7))],
            1,
            id="close Hopf points",
        ),
    ],
)
def test_from_all_zero_initial_values(equations, span, points, branches):
    diagram = trace(from_equations(equations), {"p": span})
    expect(diagram, *points)
    assert len(diagram.branches) == branches


def test_two_branches_that_nearly_cross_are_kept_apart():
    diagram = trace(from_equations({"x": "p*(x - 1) - (x - 1)^3 + 1e-9"}), {"p": (-1, 1)})
    assert places(diagram) == [("LP", pytest.approx(3 * (0.5e-9) ** (2 / 3), rel=1e-7))]
    assert sorted(np.ptp(np.sign(branch["x - 1"])) for branch in diagram.branches)[0] == 0


def test_folds_a_billionth_apart():
    gap = 2 * (1e-6 / 3) ** 1.5
    expect(
        trace(from_equations({"x": "p - 1 + 1e-6*(x - 2) - (x - 2)^3"}), {"p": (0, 3)}),
        ("LP", 1 - gap),
        ("LP", 1 + gap),
    )


def test_a_hopf_point_beside_a_fold():
    diagram = trace(from_equations({"x": "y", "y": "p - 1 + x^2 + (x + 1e-3)*y"}), {"p": (0, 2)})
    expect(diagram, ("H", 1 - 1e-6), ("LP", 1))


def test_a_closed_loop_is_recognised():
    assert ends(trace(from_equations({"x": "1 - x^2 - p^2"}), {"p": (-2, 2)})) == ["closed loop"] * 2


def test_a_narrow_window_of_the_parameter_is_not_stepped_over():
    model = from_equations({"I": "(0.5 + exp(-((p - 2.1)/0.01)^2))*I*(1 - I) - I"}, infected=["I"])
    half = 0.01 * sqrt(log(2))
    expect(trace(model, {"p": (0, 4)}), ("BP", 2.1 - half), ("BP", 2.1 + half))


@pytest.mark.parametrize("span", [(1, 2), (0.6, 1)])
def test_a_threshold_at_the_end_of_the_range(span):
    expect(trace("sis", {"beta": span}), ("BP", 1))


def test_a_fold_at_the_end_of_the_range():
    diagram = trace("sis_detached", {"kappa": (4, 10)}, at={"kappa": [4, 10]})
    expect(diagram, ("LP", 4))
    prevalences = [point.state["I"] for point in diagram.points if point.type == "AT"]
    assert prevalences == pytest.approx([0, 0.5, 0, 0.5 - sqrt(0.15), 0.5 + sqrt(0.15)])


def test_branches_that_run_off_to_infinity():
    diagram = trace(from_equations({"x": "p*exp(x) - x"}), {"p": (0, 1)})
    expect(diagram, ("LP", 1 / e))
    assert "infinity" in ends(diagram)
    assert ends(trace(from_equations({"x": "1 - p*x"}), {"p": (-1, 1)})).count("infinity") == 2


@pytest.mark.parametrize(
    ("incidence", "direction"),
    [
        ("(1 + I)", "forward"),
        ("(1 + I + 2*I^2)", "backward"),
        ("(1 + I + I^2 + 3*I^3)", "backward"),
        ("(1 + I^0.2)", "backward"),
    ],
)
def test_a_degenerate_threshold_is_decided_by_the_next_order(incidence, direction):
    diagram = trace(from_equations({"I": f"p*I*{incidence}*(1 - I) - I"}, infected=["I"]), {"p": (0.1, 2)})
    assert diagram.summary.direction == direction
    assert [kind for kind, _ in places(diagram)] == ["LP"] * (direction == "backward") + ["BP"]
    assert diagram.warnings == []


def test_a_vertical_branch():
    diagram = trace(from_equations({"I": "p*I - I"}, infected=["I"], bounds={"I": [0, 1]}), {"p": (0, 2)})
    expect(diagram, ("BP", 1), warnings=1)
    assert diagram.points[0].direction == "vertical"
    assert np.ptp(diagram.branches[1]["I"]) == 1


def test_identical_groups_have_one_threshold_and_three_endemic_branches():
    flows = {"S[i] -> I[i]": "p*S[i]*I[i]", "I[i] -> S[i]": "I[i]"}
    model = Model(groups={"g": 2}, parameters={"p": 1}, states={"S[g]": 1, "I[g]": 0}, flows=flows, infected=["I"])
    diagram = trace(model, {"p": (0, 3)})
    expect(diagram, ("BP", 1))
    assert [branch.kind for branch in diagram.branches].count("endemic") == 3


@pytest.mark.parametrize("beta", [2.2, *np.linspace(1.3, 3.9, 14).tolist()])
def test_identical_strains_are_warned_of(beta):
    diagram = trace("two_strain", {"b": (0.01, 3)}, set={"beta1": beta, "beta2": beta, "gamma1": 1, "nu": 0})
    assert places(diagram) == [("BP", pytest.approx(beta - 1))]
    assert len(diagram.branches) == 3
    assert any("continuum" in warning for warning in diagram.warnings)


def test_threefold_symmetry_is_traced_and_warned_of():
    equations = {a: f"p/(1 + {b}^3 + {c}^3) - {a}" for a, b, c in ("xyz", "yzx", "zxy")}
    diagram = trace(from_equations(equations, bounds=dict.fromkeys("xyz", (0, np.inf))), {"p": (0, 5)})
    assert [kind for kind, _ in places(diagram)] == ["LP"] * 3 + ["BP"]
    assert places(diagram)[-1][1] == pytest.approx(3, rel=1e-9)
    assert "vanish together" in diagram.warnings[0]


def test_a_closed_epidemic_has_no_endemic_state():
    model = sir({"S -> I": "beta*S*I/N", "I -> R": "gamma*I"}, states={"S": 990, "I": 10, "R": 0})
    diagram = trace(model, {"beta": (0, 1)})
    expect(diagram, ("BP", 0.2))
    assert diagram.points[0].state == {"S": 1000, "I": 0, "R": 0}
    assert "There is no endemic state" in str(diagram)


def test_treatment_with_a_capacity_limit():
    """Wang (2006). The branch turns where treatment saturates, at I = 2."""
    flows = {"-> S": "10", "S ->": "0.1*S", "S -> I": "p*S*I", "I ->": "0.2*I + min(2*I, 4)"}
    diagram = trace(
        Model(flows=flows, states={"S": 100, "I": 0}, parameters={"p": 1}, infected=["I"]), {"p": (0.001, 0.05)}
    )
    i = brentq(lambda i: 0.2 * (0.2 + 4 / i) - 4 / i**2 * (6 - 0.2 * i), 2, 29, xtol=1e-14)
    expect(diagram, ("LP", (0.2 + 4 / i) / (60 - 2 * i)), ("H", 0.015), ("BP", 0.022), ("CORNER", 2.2 / 56))
    assert diagram.points[-1].details == {"turn": True, "stability_change": True}


def test_a_change_of_stability_at_a_corner_is_no_hopf_point():
    diagram = trace(from_equations({"x": "abs(x - 1) - y", "y": "3*(x - p)"}), {"p": (0, 2)})
    expect(diagram, ("CORNER", 1))
    assert diagram.points[0].details == {"turn": False, "stability_change": True}


def test_a_loop_of_corners():
    diagram = trace(from_equations({"x": "1 - abs(x) - abs(p)"}), {"p": (-2, 2)})
    expect(diagram, ("CORNER", -1), ("CORNER", 0), ("CORNER", 0), ("CORNER", 1))
    assert ends(diagram) == ["closed loop"] * 2


def test_a_jump_ends_a_branch_with_a_warning():
    diagram = trace(from_equations({"x": "p - x - if(x > 1, 1, 0)"}), {"p": (0, 3)})
    expect(diagram, ("CORNER", 1), ("CORNER", 2), warnings=2)
    assert "jumps at p = " in diagram.warnings[0]


def test_states_and_rates_of_very_different_sizes():
    flows = {"-> T": "1e11", "T ->": "0.01*T", "T -> I": "p*T*V", "I ->": "I", "-> V": "1e-14*I", "V ->": "1e8*V"}
    model = Model(flows=flows, states={"T": 0, "I": 0, "V": 0}, parameters={"p": 1}, infected=["I", "V"])
    diagram = trace(model, {"p": (1e6, 1e14)}, at={"p": 2e9})
    expect(diagram, ("BP", 1e9))
    assert diagram.points[1].state == pytest.approx({"T": 5e12, "I": 5e10, "V": 5e-12}, rel=1e-9)


def test_a_hopf_point_among_eigenvalues_that_span_ten_orders():
    model = from_equations({"x": "1 - (p + 1)*x + x^2*y", "y": "p*x - x^2*y", "z": "1e10*(x + y - z)"})
    expect(trace(model, {"p": (0, 4)}), ("H", 2))


def test_a_backward_bifurcation_at_a_prevalence_of_one_in_a_hundred_billion():
    diagram = trace(sir(SIR | {"I -> R": "gamma*I + 1e-9*I/(1e-8 + I)"}), {"beta": (0, 1)})
    assert [kind for kind, _ in places(diagram)] == ["LP", "BP"]
    assert diagram.summary.direction == "backward"
    assert diagram.summary.critical_value == pytest.approx(0.31, rel=1e-9)


def test_fast_flows_that_cancel_cost_digits_and_say_so():
    flows = {"S -> I": "p*S*(I + J)", "I -> J": "1e9*I", "J -> I": "1e9*J", "I -> S": "0.1*I", "J -> S": "0.1*J"}
    model = Model(flows=flows, states={"S": 1, "I": 0, "J": 0}, parameters={"p": 1}, infected=["I", "J"])
    diagram = trace(model, {"p": (0.01, 1)})
    assert places(diagram) == [("BP", pytest.approx(0.1, rel=1e-5))]
    assert "ill-conditioned" in diagram.warnings[0]


@pytest.mark.parametrize(
    ("model", "span", "words", "finished"),
    [
        (from_equations({"x": "1 + p^2 + x^2"}), (-1, 1), "No equilibrium was found", False),
        (from_equations({"x": "p - sqrt(x)"}), (-1, 1), "a rate has no value", True),
        (from_equations({"x": "p - sin(x)"}), (-0.5, 0.5), "Only the first", False),
        (from_equations({"x": "x*(p - y)", "y": "y*(x - 1)"}), (0.5, 2), "stability is undecided", True),
        (
            from_equations({"I": "p*I*(1 + I^0.01)*(1 - I) - I"}, infected=["I"]),
            (0.1, 2),
            "could not be followed",
            False,
        ),
        (from_equations({"I": "p*I*(1 - I) - I + 0.01"}, infected=["I"]), (0.1, 2), "when nobody is infected", True),
    ],
)
def test_what_cannot_be_done_is_a_warning(model, span, words, finished):
    diagram = trace(model, {"p": span})
    assert any(words in warning for warning in diagram.warnings), diagram.warnings
    assert diagram.finished == finished


def test_many_densely_coupled_groups():
    """All groups are alike, so the diagram is that of one. This size goes through LAPACK."""
    flows = {
        "S[i] -> I[i]": "p*S[i]*(1 + 5*total)*total",
        "I[i] -> S[i]": "I[i]",
        "-> S[i]": "1",
        "S[i] ->": "S[i]",
        "I[i] ->": "I[i]",
    }
    model = Model(
        groups={"g": 35},
        parameters={"p": 1},
        states={"S[g]": 1, "I[g]": 0},
        define={"total": "sum(I)/g"},
        flows=flows,
        infected=["I"],
    )
    expect(trace(model, {"p": (0.5, 4)}), ("LP", 10 / 9), ("BP", 2))


def test_every_run_gives_the_same_diagram():
    first, second = (trace(continuation.load("two_strain"), {"beta1": (0.5, 5)}) for _ in range(2))
    assert first == second


def test_a_state_that_is_zero_by_cancellation():
    """Bauch's (2005) vaccination game. Where all are vaccinated, S is zero, though no face says so."""
    equations = {"S": "0.01*(1 - x) - S*I - 0.01*S", "I": "S*I - 0.1*I", "x": "x*(1 - x)*(p*I - 1)"}
    diagram = trace(from_equations(equations, infected=["I"]), {"p": (0, 5)}, at={"p": 2})
    states = [list(point.state.values()) for point in diagram.points]
    assert np.array(states) == pytest.approx(np.array([[0, 0, 1], [0.1, 0.09, 0], [1, 0, 0]]))
    assert diagram.warnings == []


def test_a_branch_point_on_a_bound():
    diagram = trace(from_equations({"x": "(1 - x)*(x - p)"}, bounds={"x": [0, 1]}), {"p": (0.5, 2)})
    expect(diagram, ("BP", 1))


def test_a_pitchfork_of_several_states_that_change_sign():
    """Lorenz's. For a few values in a hundred, rounding error puts the side branch's turn beside the crossing."""
    model = from_equations({"x": "s*(y - x)", "y": "p*x - y - x*z", "z": "x*y - 8/3*z"}, {"s": 10})
    for sigma in np.linspace(2, 30, 150):
        expect(trace(model, {"p": (0.2, 3)}, set={"s": sigma}), ("BP", 1))
