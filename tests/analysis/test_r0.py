"""The cases that are easy to get wrong, the assumptions, and the closed forms."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from helpers import SIR, from_equations, sir

import continuation
from continuation import ComputationError, InputError, Model, r0
from continuation.model.model import number

RATES = {"beta": 3, "gamma": 0.5, "mu": 0.1, "sigma": 2, "xi": 4, "p": 0.25, "N0": 100}
HOSTS = {"S": "mu*N0 - beta*S*I/N - mu*S"}


def bare(equations, infected, **more):
    define = {"N": " + ".join(name for name in equations if name != "W")}
    return from_equations(equations, RATES, infected=infected, define=define, **more)


@pytest.mark.parametrize(
    ("equations", "infected", "expected", "terms"),
    [
        pytest.param(HOSTS | {"I": "beta*S*I/N - (gamma + mu)*I"}, "I", 3 / 0.6, {"I": ["beta*S*I/N"]}, id="standard"),
        pytest.param(HOSTS | {"I": "I*(beta*S/N - gamma - mu)"}, "I", 3 / 0.6, {"I": ["I*beta*S/N"]}, id="factored"),
        pytest.param(
            HOSTS | {"E": "(1 - p)*beta*S*I/N - (sigma + mu)*E", "I": "p*beta*S*I/N + sigma*E - gamma*I"},
            "EI",
            3 * (0.25 + 0.75 * 2 / 2.1) / 0.5,
            {"E": ["(1 - p)*beta*S*I/N"], "I": ["p*beta*S*I/N"]},
            id="fast progression",
        ),
        pytest.param(
            HOSTS | {"E": "beta*S*I/N + p*gamma*I - sigma*E - xi*E*I/N", "I": "sigma*E + xi*E*I/N - gamma*I"},
            "EI",
            3 / (0.5 * 0.75),
            {"E": ["beta*S*I/N"]},
            id="treatment failure and reinfection",
        ),
        pytest.param(
            {"S": "mu*N0 - beta*S*W/(1 + W) - mu*S", "I": "beta*S*W/(1 + W) - gamma*I", "W": "xi*I - sigma*W"},
            "IW",
            300 * 4 / (0.5 * 2),
            {"I": ["beta*S*W/(1 + W)"]},
            id="shedding",
        ),
        pytest.param(
            {"E": "beta*I*(1 - E - I) - sigma*E", "I": "sigma*E - gamma*I"},
            "EI",
            3 / 0.5,
            {"E": ["beta*I*(1 - E - I)"]},
            id="no S",
        ),
        pytest.param({"I": "(beta - gamma)*I - beta*I^2"}, "I", 3 / 0.5, {"I": ["beta*I"]}, id="logistic form"),
    ],
)
def test_new_infections_in_bare_equations(equations, infected, expected, terms):
    analysis = r0(bare(equations, list(infected)))
    assert pytest.approx(expected, rel=1e-12) == analysis.R0
    assert analysis.new_infections == terms
    assert analysis.warnings == []


@pytest.mark.parametrize(
    "model",
    [
        sir({"S -> I": "beta*S*I/N", "I -> R": "gamma*I"}, states={"S": 990, "I": 10, "R": 0}),
        sir({"S -> I": "beta*S*I/N", "I ->": "gamma*I"}, states={"S": 990, "I": 10}),
        sir(
            None,
            equations={"S": "-beta*S*I/N", "I": "beta*S*I/N - gamma*I", "R": "gamma*I"},
            states={"S": "N - 1", "I": 1, "R": 0},
        ),
    ],
)
def test_a_closed_epidemic_starts_with_everyone_susceptible(model):
    analysis = r0(model, vary="beta")
    assert (analysis.R0, analysis.disease_free["S"]) == pytest.approx((2.5, 1000))
    assert (analysis.thresholds[0].value, analysis.thresholds[0].direction) == (pytest.approx(0.2), None)
    assert analysis.warnings == []


def test_a_closed_epidemic_keeps_its_immune():
    model = sir({"S -> I": "beta*S*I/N", "I -> R": "gamma*I"}, states={"S": 590, "I": 10, "R": 400})
    assert r0(model).disease_free == pytest.approx({"S": 600, "I": 0, "R": 400})


def test_several_disease_free_states():
    model = from_equations({"S": "S*(1 - S)*(S - 0.2) - p*S*I", "I": "p*S*I - 0.5*I"}, infected=["I"])
    analysis = r0(model)
    found = sorted((state.state["S"], state.stable, state.R0) for state in analysis.disease_free_states)
    assert found == [(0, True, 0), (pytest.approx(0.2), False, None), (pytest.approx(1), True, pytest.approx(2))]
    assert pytest.approx(2) == analysis.R0


def test_an_r0_of_zero(cli):
    result = cli("r0 sis_detached --vary kappa --json --time-limit 0").json
    assert (result["R0"], result["disease_free"], result["thresholds"]) == (0, {"I": 0}, [])


def test_elasticities_allow_for_a_moving_disease_free_state():
    alpha, mu, beta, beta_v, psi = 4, 0.1, 6, 3, 0.18
    mix = mu * beta + psi * beta_v
    assert r0("core_group").elasticities == pytest.approx(
        {
            "alpha": -alpha / (alpha + mu),
            "mu": mu * beta / mix - mu / (alpha + mu) - mu / (mu + psi),
            "beta": mu * beta / mix,
            "beta_v": psi * beta_v / mix,
            "gamma": 0,
            "psi": psi * beta_v / mix - psi / (mu + psi),
        }
    )


@pytest.mark.parametrize("name", ["vector_host", "multigroup_vaccination", "staged_progression", "sirs", "two_strain"])
def test_elasticities_agree_with_differences(name):
    model = continuation.load(name)
    for parameter, elasticity in r0(model).elasticities.items():
        up, down = (r0(model, set={parameter: model.parameters[parameter] * np.exp(h)}).R0 for h in (1e-5, -1e-5))
        assert elasticity == pytest.approx(np.log(up / down) / 2e-5, abs=1e-8)


@pytest.mark.parametrize(
    ("flows", "name", "words"),
    [
        ({"I -> R": "gamma*I", "I -> S": "(1 - 2*N)*mu*I/N^2"}, "A1", 'the flow "I -> S"'),
        ({"R -> S": "mu*I"}, "A2", '"R -> S" = mu*I goes on when R is empty'),
        ({"I -> R": "0", "I ->": "0"}, "A5", "I does not die away"),
        ({"-> S": "mu*S", "S ->": "mu*N"}, "A5", "does not settle"),
    ],
)
def test_a_failed_assumption_is_explained_in_the_models_names(flows, name, words):
    model = sir(SIR | flows)
    failed = {check.name: check.explanation for check in r0(model).assumptions if not check.holds}
    assert words in failed[name]


def test_models_that_have_no_r0():
    with pytest.raises(InputError, match='A4 fails: the flow "-> I" = mu goes on when nobody is infected'):
        r0(sir(SIR | {"-> I": "mu"}))
    with pytest.raises(InputError, match="A3"):
        sir(new_infections={"R": "gamma*I"})
    with pytest.raises(InputError, match="needs the infected states"):
        r0(sir(infected=[]))
    with pytest.raises(ComputationError, match="no disease-free equilibrium"):
        r0(sir(SIR | {"S ->": "0"}))


def value_of(formula, values):
    """Through the model file's own reader, which also shows that the text is in its syntax."""
    return number(
        re.sub(
            r"[^\W\d]\w*(\[.*?\])?(\*(?=\)))?",
            lambda m: f"({values[m[0]]!r})" if m[0] in values else m[0],
            formula.text,
        ),
        "",
    )


@pytest.mark.parametrize(
    ("name", "vary"),
    [
        ("core_group", "psi"),
        ("treatment", "beta1"),
        ("vector_host", "beta_s"),
        ("staged_progression", "beta[1]"),
        ("sirs", "beta"),
    ],
)
def test_closed_forms_hold_at_other_values_too(name, vary):
    model, random = continuation.load(name), np.random.default_rng(1)
    forms = r0(model, vary=vary, time_limit=120).closed_forms
    values = {key: value * random.uniform(0.9, 1) for key, value in model.parameters.items()}
    other = r0(model, vary=vary, set=values)
    point = other.thresholds[0]
    assert {state: value_of(f, values) for state, f in forms.disease_free.items()} == pytest.approx(other.disease_free)
    assert value_of(forms.R0, values) == pytest.approx(other.R0)
    assert value_of(forms.critical_value, values) == pytest.approx(point.value)
    stars = {f"{state}*": value for state, value in point.state.items()}
    assert value_of(forms.a, values | stars | {vary: point.value}) == pytest.approx(point.a)


def test_closed_forms_read_as_the_papers_print_them():
    assert r0("vector_host", time_limit=120).closed_forms.R0.text == "sqrt(beta_m*beta_s/(c*(b + gamma)))"
    assert r0("two_strain", time_limit=120).closed_forms.R0.text == "max(beta1/(b + gamma1), beta2/(b + gamma2))"


def test_a_disease_free_state_with_no_closed_form_is_left_as_a_symbol():
    model = from_equations({"S": "exp(-S) + cos(S)/4 - S - p*S*I", "I": "p*S*I - I"}, infected=["I"])
    forms = r0(model, time_limit=120).closed_forms
    assert forms.R0.text == "(S*)*p"
    assert "the disease-free state" in forms.notes[0]


def test_past_the_time_limit_the_report_says_so_and_gives_the_numbers(cli):
    run = cli("r0 multigroup_vaccination --vary k --time-limit 0.01")
    assert run.status == 0
    assert "The time limit of 0.01 s passed" in run.out
    assert "R0 = 2.917" in run.out


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_latex_compiles(tmp_path):
    flows = {
        "-> S_1_": "Λ",
        "S_1_ ->": "μ_é*S_1_",
        "S_1_ -> I[i]": "lambda2[i]*S_1_*I[i]",
        "I[i] ->": "(__ + 名 + beta_v_2)*I[i]",
    }
    parameters = {"Λ": 1, "μ_é": 1, "lambda2[g]": [2, 1], "__": 0.1, "名": 0.2, "beta_v_2": 0.3}
    model = Model(
        name=r"100% of $_#^\ é β",
        groups={"g": ["age_0", "b"]},
        parameters=parameters,
        states={"S_1_": 1, "I[g]": 0},
        flows=flows,
        infected=["I"],
    )
    for analysis in (r0(model, vary="Λ", time_limit=120), r0("treatment", vary="beta1", time_limit=120)):
        assert analysis.closed_forms.a.latex in analysis.to_latex()
        (tmp_path / "r0.tex").write_text(analysis.to_latex(), encoding="ascii")
        subprocess.run(
            ["pdflatex", "-halt-on-error", "r0.tex"],
            cwd=tmp_path,
            check=True,
            capture_output=True,
            stdin=subprocess.DEVNULL,
        )
