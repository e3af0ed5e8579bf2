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
