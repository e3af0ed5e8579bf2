"""R0 with seasons and pulses, against closed forms and the monodromy matrix."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq
from season_helpers import SEASON, integrated, seasonal_sir

import continuation


def seir(**changes):
    parameters = {"b": 0.21, "d": 0.8, "s": 0.125, "g": 0.2, "mu": 0.002} | changes
    flows = {"-> S": "mu", "S -> E": "b*(1 + d*cos(2*pi*t/365))*S*I", "E -> I": "s*E"}
    flows |= {"S ->": "mu*S", "E ->": "mu*E", "I ->": "(g + mu)*I"}
    return continuation.Model(parameters=parameters, states={"S": 1, "E": 0, "I": 0}, infected=["E", "I"], flows=flows)


def by_monodromy(b=0.21, d=0.8, s=0.125, g=0.2, mu=0.002):
    def growth(r0):
        def rates(t, x, _):
            matrix = [[-s - mu, b * (1 + d * math.cos(math.tau * t / 365)) / r0], [s, -g - mu]]
            return (matrix @ x.reshape(2, 2)).ravel()

        start = np.eye(2) + 0.5
        end = integrated(rates, start.ravel(), [0, 365])[-1].reshape(2, 2)
        return math.log(np.abs(np.linalg.eigvals(end @ np.linalg.inv(start))).max())

    return brentq(growth, 0.8, 1.2, rtol=1e-12)


def test_with_a_latent_period_the_average_overstates_r0():
    analysis, expected = continuation.r0(seir(), vary="b"), by_monodromy()
    averaged = 0.21 * 0.125 / (0.127 * 0.202)
    assert (analysis.R0, analysis.seasons.averaged_R0) == pytest.approx((expected, averaged), rel=1e-9)
    (threshold,) = analysis.thresholds
    assert (threshold.value, threshold.direction) == (pytest.approx(0.21 / expected, rel=1e-9), "forward")
    by_amplitude = math.log(by_monodromy(d=0.8 * 1.001) / by_monodromy(d=0.8 / 1.001)) / (2 * math.log(1.001))
    assert (analysis.elasticities["b"], analysis.elasticities["d"]) == pytest.approx((1, by_amplitude), abs=2e-6)
    assert analysis.to_dict()["seasons"]["period"] == pytest.approx(365)
    assert "overstates it by 9.67%, and lies on the wrong side of 1" in " ".join(str(analysis).split())


@pytest.mark.parametrize(
    ("contact", "mean", "period"),
    [
        (SEASON, 1, 1),
        ("if(mod(t, 7) < 5, 1, 1.2)", 1 + 0.2 * 2 / 7, 7),
        ("abs(sin(pi*t))", 2 / math.pi, 1),
        ("max(0, cos(t))", 1 / math.pi, math.tau),
        ("(1 + cos(2*pi*t/3)/4 + sin(pi*t)/4)", 1, 6),
        ("(1 + mod(t, 0.5))", 1.25, 0.5),
        ("exp(cos(4*pi*t))", float(np.i0(1)), 0.5),
        ("(floor(mod(4*t, 4)) + 1)", 2.5, 1),
    ],
)
def test_with_one_infected_state_r0_is_that_of_the_mean_contact_rate(contact, mean, period):
    analysis = continuation.r0(seasonal_sir(f"b*{contact}"))
    assert (analysis.R0, analysis.seasons.averaged_R0) == pytest.approx([30 * mean / 20.2] * 2, rel=1e-9)
    assert (analysis.seasons.period, analysis.warnings) == (pytest.approx(period), [])


def mean_susceptible(p, T, mu=0.02):
    """Shulgin, Stone and Agur (1998)."""
    return 1 - p * math.expm1(mu * T) / (mu * T * (p + math.expm1(mu * T)))


@pytest.mark.parametrize("varied", ["p", "T"])
def test_pulse_vaccination(varied):
    def r0(p=0.2, T=1.0):
        return 1800 / 100.02 * mean_susceptible(p, T)

    analysis = continuation.r0("pulse_vaccination", vary=varied)
    assert (analysis.R0, analysis.disease_free["S"]) == pytest.approx((r0(), mean_susceptible(0.2, 1)), rel=1e-9)
    assert analysis.seasons.averaged_R0 == pytest.approx(1800 / 100.02 * 0.02 / 0.22)
    assert analysis.seasons.disease_free_min["S"] == pytest.approx(0.8 * analysis.seasons.disease_free_max["S"])
    assert analysis.thresholds[0].value == pytest.approx(brentq(lambda x: r0(**{varied: x}) - 1, 0.1, 1), rel=1e-9)
    own = {"p": 0.2, "T": 1.0}[varied]
    expected = math.log(r0(**{varied: own * 1.0001}) / r0(**{varied: own / 1.0001})) / (2 * math.log(1.0001))
    assert analysis.elasticities[varied] == pytest.approx(expected, abs=1e-6)


def test_pulses_that_cure_the_infected():
    analysis = continuation.r0(seasonal_sir(pulses={"every": 0.5, "I ->": "0.6*I"}))
    assert pytest.approx(30 / (20.2 - 2 * math.log(0.4)), rel=1e-9) == analysis.R0


@pytest.mark.parametrize(
    ("every", "condition", "pulses"),
    [
        ("1/12", "mod(t, 1) == 10/12", 1),
        ("1/12", "mod(t, 1) >= 7/12 and mod(t, 1) < 8/12", 1),
        ("1/12", "mod(t, 1) >= 9/12 and mod(t, 1) <= 11/12", 3),
        ("1/365", "mod(365*t, 365) > 270 and mod(365*t, 365) < 273", 2),
        ("1/4", "cos(2*pi*t) > 0", 1),
        ("1", "mod(t, 1) == 0.5", 0),
    ],
)
def test_pulses_on_chosen_dates(every, condition, pulses):
    """Each halves the infected. Nobody is infected and nobody recovers in the simulations, so they count the pulses."""
    model = seasonal_sir(pulses={"every": every, "I ->": f"if({condition}, I/2, 0)"})
    analysis = continuation.r0(model)
    assert pytest.approx(30 / (20.2 + pulses * math.log(2)), rel=1e-9) == analysis.R0
    assert analysis.seasons.averaged_R0 == pytest.approx(30 / (20.2 + pulses / 2), rel=1e-9)
    assert any("No pulse moves anybody" in note for note in analysis.notes) == (not pulses)
    still = {"set": {"b": 0, "g": 0, "mu": 0, "I": 1}, "until": 2.999}
    assert continuation.simulate(model, **still)["I"][-1] == pytest.approx(0.125**pulses)


def test_a_pulse_beside_equations_is_no_new_infection():
    model = continuation.Model(
        parameters={"b": 2},
        states={"S": 1, "I": 0},
        infected=["I"],
        equations={"S": "1 - S - b*S*I", "I": "b*S*I - I"},
        pulses={"every": 1, "I ->": "I/2"},
    )
    assert pytest.approx(2 / (1 + math.log(2)), rel=1e-9) == continuation.r0(model).R0


@pytest.mark.parametrize("rains", ["max(0, sin(2*pi*t/365))", "if(mod(t, 365) < 182.5, 0.6, 0)"])
def test_mosquitoes_that_all_but_die_out_in_the_dry_season(rains):
    flows = {"-> M": f"1000*{rains}", "M -> Z": "a*M*I/1e4", "M ->": "0.12*M", "Z ->": "0.12*Z"}
    model = continuation.Model(
        parameters={"a": 0.3},
        states={"S": 999, "I": 1, "M": 5000, "Z": 0},
        infected=["I", "Z"],
        flows=flows | {"S -> I": "a*Z*S/1e4", "I -> S": "0.02*I"},
    )

    def growth(r0):
        def rates(t, x, middle):
            emerging = 1000 * (middle % 365 < 182.5) * (math.sin(math.tau * t / 365) if "sin" in rains else 0.6)
            return [emerging - 0.12 * x[0], 0.03 * x[2] / r0 - 0.02 * x[1], 3e-5 * x[0] * x[1] / r0 - 0.12 * x[2]]

        rows = integrated(rates, [1, 1, 1], np.arange(7) * 182.5)
        return math.log(rows[-1, 1] / rows[-3, 1])

    expected = brentq(growth, 0.7, 1.1, rtol=1e-11)
    assert pytest.approx(expected, rel=1e-8) == continuation.r0(model).R0
    diagram = continuation.trace(model, {"a": (0.25, 0.5)})
    assert (diagram.summary.critical_value, diagram.warnings) == (pytest.approx(0.3 / expected, rel=1e-8), [])
    assert (diagram.summary.direction, diagram.cycles[1].ends) == ("forward", ("branch point", "end of range"))


def test_r0_along_a_range_has_a_corner_where_another_strain_leads():
    flows = {"S -> J": "c*(1 + sin(2*pi*t)/2)*S*J", "J ->": "10*J"}
    parameters = {"c": 12, "g": 18, "mu": 2}
    model = seasonal_sir(parameters=parameters, flows=flows, states={"S": 1, "I": 0, "J": 0}, infected=["I", "J"])
    diagram = continuation.trace(model, {"c": (5, 22)})
    for branch in diagram.cycles:
        assert pytest.approx(np.maximum(1.5, branch.parameters[:, 0] / 10), rel=3e-5) == branch.R0
    assert "R0 runs from 1.5 to 2.2" in str(diagram)
    assert "annual epidemics without J" in str(diagram)


def birth_pulses(b):
    """Just before each pulse the hosts follow a map like Ricker's, which doubles."""
    flows = {"S -> I": "S*I/1250", "S ->": "S/2", "I ->": "4.5*I"}
    pulses = {"every": 1, "-> S": "b*S*exp(-S/1000)"}
    return continuation.Model(
        parameters={"b": b}, states={"S": 500, "I": 1}, infected=["I"], flows=flows, pulses=pulses
    )


def test_a_host_that_cycles_even_without_infection():
    hosts = [500.0]
    for _ in range(500):
        hosts.append(hosts[-1] * (1 + 200 * math.exp(-hosts[-1] / 1000)) * math.exp(-0.5))
    mean = np.mean(hosts[-2:]) * 2 * math.expm1(0.5)
    assert hosts[-1] == pytest.approx(hosts[-3], rel=1e-12) and hosts[-1] != pytest.approx(hosts[-2], rel=0.01)
    assert pytest.approx(mean / 1250 / 4.5, rel=1e-8) == continuation.r0(birth_pulses(200)).R0


def test_extinction_is_followed_however_large_the_pulses():
    diagram = continuation.trace(birth_pulses(2), {"b": (0, 20)})
    (extinct,) = (branch for branch in diagram.cycles if branch.kind == "extinct")
    assert (extinct.ends, diagram.warnings) == (("end of range", "end of range"), [])
    assert diagram.points[0].parameters["b"] == pytest.approx(math.expm1(0.5), rel=1e-7)


def test_a_pulse_that_takes_more_than_there_is():
    model = seasonal_sir(parameters={"p": 1.2}, pulses={"every": 1, "S ->": "p*S"})
    with pytest.raises(continuation.ComputationError, match="a pulse takes more from S than there is"):
        continuation.r0(model)
    doubt = continuation.trace(model, {"p": (0.5, 1.5)}).doubts[0]
    assert (doubt.code, doubt.stretch["p"]) == ("pulse-overdraws", pytest.approx((1, 1.5)))


def test_seasonal_births_move_the_disease_free_solution():
    """S = 1 + a*(mu^2 cos + 2 pi mu sin)/(mu^2 + 4 pi^2), whose cosine meets that of the contact rate."""
    model = seasonal_sir(parameters={"a": 0.8, "mu": 3}, flows={"-> S": "mu*(1 + a*cos(2*pi*t))"})
    analysis = continuation.r0(model)
    assert pytest.approx(30 / 23 * (1 + 0.2 * 0.8 / 2 * 9 / (9 + math.tau**2)), rel=1e-9) == analysis.R0
    assert analysis.seasons.disease_free_max["S"] == pytest.approx(1 + 0.8 * 3 / math.hypot(3, math.tau), rel=1e-6)


def test_in_a_growing_population_pulses_change_the_proportions():
    """Births dilute the infected, and removing susceptibles concentrates them."""
    flows = {"-> S": "births*(1 + sin(2*pi*t)/2)*N", "S -> I": f"b*{SEASON}*S*I/N", "I -> R": "20*I"}
    model = continuation.Model(
        parameters={"b": 40, "d": 0.2, "births": 0.5},
        states={"S": 990, "I": 10, "R": 0},
        infected=["I"],
        define={"N": "S + I + R"},
        flows=flows,
        pulses={"every": 1, "S ->": "0.2*S"},
    )
    analysis, losses = continuation.r0(model), 20.5 + math.log(0.8)
    assert (analysis.R0, analysis.elasticities["births"]) == pytest.approx((40 / losses, -0.5 / losses), abs=1e-6)


def test_each_strain_has_its_own_number():
    flows = {"S -> J": "c*(1 + sin(2*pi*t))*S*J", "J ->": "10*J"}
    model = seasonal_sir(parameters={"c": 12}, flows=flows, states={"S": 1, "I": 0, "J": 0}, infected=["I", "J"])
    assert [strain.R0 for strain in continuation.r0(model).strains] == pytest.approx([30 / 20.2, 1.2], rel=1e-9)


def test_an_amplitude_above_one_leaves_no_r0():
    analysis = continuation.r0(seasonal_sir(), set={"d": 1.3})
    assert analysis.R0 is None
    assert "at some time in the period" in analysis.warnings[0]
    diagram = continuation.trace(seasonal_sir(), {"d": (0.7, 1.2)}, set={"b": 21})
    (doubt,) = diagram.doubts
    assert (doubt.code, doubt.stretch["d"]) == ("negative-in-season", pytest.approx((1, 1.2)))


def test_imported_cases_leave_no_r0():
    with pytest.raises(continuation.InputError, match="no disease-free state"):
        continuation.r0(seasonal_sir(pulses={"every": 1, "-> I": "1e-6"}))
