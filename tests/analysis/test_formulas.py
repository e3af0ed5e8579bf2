"""The endemic formulas, against those that the papers print, and against the models' own equations."""

import json
from functools import cache

import pytest
import sympy
from sympy import Rational

import continuation
from continuation import InputError, Model
from continuation.cli.main import main

alpha, beta, beta_v, gamma, mu, nu, psi, sigma, I = sympy.symbols("alpha beta beta_v gamma mu nu psi sigma I")
force, R0 = sympy.symbols("lambda R0")


@cache
def formulas(model, vary=None, **changes):
    return continuation.formulas(model, vary=vary, set=changes, time_limit=300)


def values(found, **changes):
    numbers = found.model.parameters | found.set
    return {sympy.Symbol(name): Rational(str(value)) for name, value in (numbers | changes).items()}


def margin(inequality):
    return inequality.sympy.lhs - inequality.sympy.rhs


def test_the_sis_model_of_van_den_driessche_and_watmough():
    found = formulas("sis")
    assert sympy.expand(found.polynomial.sympy - (1 - beta * (1 + nu * I) * (1 - I))) == 0  # R0 f(I) = 1
    assert (found.R0.sympy, found.constant_term.sympy) == (beta, 1 - R0)
    assert found.backward.text == "nu > 1"
    assert sympy.cancel(found.R0_c.sympy - 4 * nu / (1 + nu) ** 2) == 0
    table = [("+++", "< 1", (0,)), ("++-", "> 1", (1,)), ("+-+", "< 1", (0, 2)), ("+--", "> 1", (1,))]
    assert found.descartes == table


def test_their_cusp_is_a_triple_root():
    polynomial = formulas("sis", p=5, nu=17).polynomial.sympy.subs({nu: Rational(125, 27), beta: Rational(25, 16)})
    assert sympy.roots(polynomial, I)[Rational(3, 5)] == 3


def test_their_detached_branch_has_no_threshold():
    found = formulas("sis_detached", "kappa")
    assert sympy.solve(sympy.discriminant(found.polynomial.sympy, I) / sympy.Symbol("kappa")) == [4]
    assert found.R0 is found.backward is None and "not found to be a multiple of 1 - R0" in str(found)


def test_the_core_group_of_greenhalgh_and_griffiths():
    found = formulas("core_group", "psi")
    below = beta_v * I + alpha + mu - beta_v
    branch = (beta - beta_v) * (alpha * (1 - gamma) * I + mu) / below - (beta * I + mu)  # their (3.1.1)
    assert found.force.sympy == beta * I
    assert sympy.cancel(found.polynomial.sympy.subs({force: beta * I, psi: branch})) == 0
    assert sympy.cancel(found.state["I"].sympy.subs({force: beta * I, psi: branch}) - I) == 0
    assert sympy.cancel(found.constant_term.sympy.subs(R0, found.R0.sympy) - found.coefficients[0].sympy) == 0
    # It is backward where the slope (3.1.2) is positive at I = 0. The threshold is at a positive psi if `below` is.
    assert sympy.factor(margin(found.backward) / branch.diff(I).subs(I, 0)) == sympy.factor(below.subs(I, 0) ** 3)

    fold = found.fold.sympy.subs(values(found))
    turns = [branch.subs(values(found)).subs(I, root) for root in sympy.solve(branch.diff(I).subs(values(found)))]
    assert float(fold) == pytest.approx(float(min(turns)), rel=1e-12)
    expected = ((beta * mu + beta_v * psi) / ((alpha + mu) * (mu + psi))).subs(psi, fold).subs(values(found))
    assert float(found.R0_c.sympy.subs(values(found))) == pytest.approx(float(expected), rel=1e-12)


def test_their_extended_model_is_a_cubic():
    """Its direction at R0 = 1, and Fig. 5.5's endemic state."""
    found = formulas("extended_core_group", "psi1")
    (root,) = [one for one in sympy.Poly(found.polynomial.sympy.subs(values(found)), force).real_roots() if one > 0]
    state = [float(one.sympy.subs(values(found)).subs(force, root.n(30))) for one in found.state.values()]
    assert len(found.coefficients) == 4
    assert state == pytest.approx([0.091709, 0.339074, 0.565829, 0.003387], abs=1e-6)


def test_the_two_groups_of_dushoff_huang_and_castillo_chavez():
    """With their (12), R0 = 1 at mu = 8/(sigma + 1), and the two sides of their (11) meet at sigma = 26/9."""
    found = formulas("two_group_fatal", "mu")
    at_threshold = values(found) | {sigma: sigma, mu: 8 / (sigma + 1)}
    assert sympy.simplify(found.R0.sympy.xreplace(at_threshold)) == 1
    assert sympy.solve(margin(found.backward).xreplace(at_threshold)) == [Rational(26, 9)]
    assert margin(found.backward).xreplace(at_threshold).subs(sigma, 15) > 0


def test_their_criterion_for_separable_transmission():
    found = formulas("n_group_separable", "mu")
    names = "Lambda", "c", "v", "sigma", "beta"
    groups = [[sympy.Symbol(f"{name}[{group}]") for name in names] for group in ("core", "victim")]
    mixing = sum(recruits * c for recruits, c, *_ in groups)
    terms = [(recruits * c / mixing, c, v, extra, b) for recruits, c, v, extra, b in groups]
    r0 = sum(c * b * w * v / (mu * (extra + 1)) for w, c, v, extra, b in terms)  # their (15)
    criterion = sum(w * c * v * (extra - c * b * v / mu) / (extra + 1) for w, c, v, extra, b in terms)  # their (16)
    assert sympy.cancel(found.R0.sympy.subs(expansions(found)) - r0) == 0
    ratio = sympy.factor((margin(found.backward).subs(expansions(found)) / criterion).subs(mu, sympy.cancel(r0 * mu)))
    assert all(min(sympy.expand(part).as_coefficients_dict().values()) > 0 for part in sympy.fraction(ratio))


def expansions(found):
    return {sympy.Symbol(name): formula.sympy for name, formula in found.abbreviations.items()}


def test_the_preferred_mixing_of_huang_cooke_and_castillo_chavez():
    """The example of their section 7 is at R0 = 1 whatever eps is, and backward for eps < 1/98."""
    found, eps = formulas("preferred_mixing", "theta[1]"), sympy.Symbol("eps", positive=True)
    example = values(found) | {sympy.Symbol("eps"): eps}
    example |= {sympy.Symbol(name): one.sympy.xreplace(example) for name, one in found.abbreviations.items()}
    assert sympy.simplify(sympy.factor(found.R0.sympy.xreplace(example), deep=True)) == 1
    assert sympy.solve(margin(found.backward).xreplace(example)) == [Rational(1, 98)]
    assert margin(found.backward).xreplace(example).subs(eps, 0) > 0


def test_the_treatment_model_is_backward_only_with_reinfection():
    beta1, beta2, beta3, d, q, r1, r2 = sympy.symbols("beta1 beta2 beta3 d q r1 r2")
    found = formulas("treatment", "beta1")
    below = (d + nu + r1) * (d + r2) - nu * (1 - q) * r2
    assert sympy.cancel(found.R0.sympy - beta1 * nu / below) == 0
    at_most = sympy.factor(margin(found.backward).subs({beta3: 0, beta2: below / nu}))  # beta2 = beta1 at R0 = 1
    assert sympy.cancel(at_most + below * d * (d + nu + r2)) == 0
    assert margin(found.backward).subs(values(found, beta3=100)) > 0


@pytest.mark.parametrize("name", ["seir", "sirs", "staged_progression", "vector_host"])
def test_a_linear_polynomial_is_never_backward(name):
    found = formulas(name)
    assert len(found.coefficients) == 2 and found.backward.text == "never"
    assert found.descartes == [("++", "< 1", (0,)), ("+-", "> 1", (1,))]


def test_the_state_is_at_rest_for_all_parameters():
    """A vector-borne disease with standard incidence and deaths, typed as equations, with names that clash."""
    rates = {
        "S": "a0 - lambda*S*V/(S + I) - mu*S",
        "I": "lambda*S*V/(S + I) - (mu + k1)*I",
        "V": "lambda*(M - V)*I/(S + I) - nu*V",
    }
    parameters = {"a0": 10, "lambda": 0.1, "mu": 0.02, "k1": 0.5, "M": 900, "nu": 0.1}
    model = Model(parameters=parameters, states={"S": 500, "I": 0, "V": 0}, infected=["I", "V"], equations=rates)
    found = continuation.formulas(model, vary="M", time_limit=300)
    assert found.names[:2] == ("force", "c") and found.constant_term.sympy.has(1 - R0**2) and found.R0_c
    names = {name: sympy.Symbol(name) for name in ("S", "I", "mu", "nu")} | {"bite": force}
    state = {sympy.Symbol(name): formula.sympy for name, formula in found.state.items()}
    for rate in rates.values():
        residual = sympy.numer(sympy.cancel(sympy.sympify(rate.replace("lambda", "bite"), names).xreplace(state)))
        assert sympy.prem(residual, sympy.expand(found.polynomial.sympy), sympy.Symbol("force")) == 0


def test_the_three_forms_agree(capsys):
    found, names = formulas("core_group", "psi"), {}
    exec(found.to_sympy(), names)
    assert sympy.expand(names["formulas"]["polynomial"] - found.polynomial.sympy) == 0
    assert sympy.simplify(names["formulas"]["R0_c"] - found.R0_c.sympy) == 0
    assert found.backward.latex in found.to_latex() and found.backward.text in str(found)
    assert main(["formulas", "sis", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["R0"] == {"text": "beta", "latex": r"\beta ", "sympy": "beta"}


def test_where_there_are_none_the_reason_is_given(capsys):
    flows = {"S -> I": "beta*S*I*exp(-I)", "I -> S": "I"}
    found = continuation.formulas(Model(parameters={"beta": 2}, states={"S": 1, "I": 0}, infected=["I"], flows=flows))
    assert found.polynomial is None and "not rational" in str(found)
    assert main(["formulas", "sis", "--vary", "beta=0:0.1"]) == 1
    assert "no endemic equilibrium was found" in capsys.readouterr().out
    assert "time limit of 0.001 s" in str(continuation.formulas("sis", time_limit=0.001))
    with pytest.raises(InputError, match="name the bifurcation parameter"):
        continuation.formulas("sis_detached")
