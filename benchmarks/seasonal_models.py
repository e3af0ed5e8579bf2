"""Families of models with seasons or pulses, with parameters drawn at random.

Each is written twice: as a model for the engine, and as plain rates for an integrator that shares nothing with it.
Those take the states, the parameters, the time, the number of the arc between switches, and a factor on all new
infections.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from oscillating_models import Floats, log_uniform, with_turnover

TURN = 2 * np.pi


@njit
def _no_pulse(x: Floats, p: Floats) -> Floats:
    return x


class Seasonal(NamedTuple):
    definition: dict[str, Any]  # its initial values are near the disease-free solution
    varied: str
    span: tuple[float, float]
    rates: Callable[[Floats, Floats, float, int, float], Floats]
    ends: Callable[[Floats], list[float]] = lambda p: [0.0, 1.0]  # the times of the switches; the last is the period
    pulse: Callable[[Floats, Floats], Floats] = _no_pulse  # the states after one
    run_dry: tuple[str, ...] = ()  # states whose error counts against their peak, and not against their own value


def _choose(random: np.random.Generator, spans: dict[str, tuple[float, float]]) -> tuple[str, tuple[float, float]]:
    return list(spans.items())[random.integers(len(spans))]


def _model(parameters: dict[str, float], states: dict[str, float], infected: list[str], flows: dict[str, str]) -> Any:
    return {"parameters": parameters, "states": states, "infected": infected, "flows": flows}


@njit
def _sinusoid(x: Floats, p: Floats, t: float, arc: int, factor: float) -> Floats:
    (s, e, i, r), (beta, delta, sigma, gamma, mu, omega, year, size) = x, p
    new = factor * beta * (1 + delta * np.cos(TURN * t / year)) * s * i / size
    return (
        np.array([mu * size - new + omega * r, new - sigma * e, sigma * e - gamma * i, gamma * i - omega * r]) - mu * x
    )


def sinusoid(random: np.random.Generator) -> Seasonal:
    """SEIRS, in years or days, and in proportions or head counts."""
    year, size = float(random.choice([1, 365])), float(random.choice([1, 5e7]))
    sigma, gamma = log_uniform(random, 20, 200) / year, log_uniform(random, 12, 100) / year
    mu, omega = log_uniform(random, 0.015, 0.1) / year, log_uniform(random, 0.003, 1) / year
    r0, delta = log_uniform(random, 1.5, 18), random.uniform(0.02, 0.35)
    parameters = {"beta": r0 * gamma, "delta": delta, "sigma": sigma, "gamma": gamma, "mu": mu, "omega": omega}
    flows = {"S -> E": "beta*(1 + delta*cos(2*pi*t/year))*S*I/N", "E -> I": "sigma*E", "I -> R": "gamma*I"}
    flows = with_turnover(flows | {"R -> S": "omega*R"}, list("SEIR")) | {"-> S": "mu*N"}
    model = _model(parameters | {"year": year, "N": size}, {"S": size, "E": 0, "I": 0, "R": 0}, ["E", "I"], flows)
    varied = _choose(random, {"beta": (0.5 * gamma, r0 * gamma), "delta": (0, 1.2 * delta)})
    return Seasonal(model, *varied, _sinusoid, lambda p: [0.0, p[6]])


@njit
def _square_wave(x: Floats, p: Floats, t: float, arc: int, factor: float) -> Floats:
    (s, i, r), (beta, low, _, _, gamma, mu, omega) = x, p
    new = factor * beta * (1.0 if arc == 1 else low) * s * i
    return np.array([mu - new + omega * r, new - gamma * i, gamma * i - omega * r]) - mu * x


def square_wave(random: np.random.Generator) -> Seasonal:
    """SIRS with a high season, whose length may be what is varied."""
    gamma, r0 = log_uniform(random, 8, 60), log_uniform(random, 1.3, 10)
    parameters = {"beta": r0 * gamma, "low": random.uniform(0.3, 0.9), "start": random.uniform(0.02, 0.2)}
    parameters |= {"length": random.uniform(0.2, 0.7), "gamma": gamma}
    parameters |= {"mu": log_uniform(random, 0.02, 0.2), "omega": log_uniform(random, 0.02, 2)}
    flows = {"S -> I": "beta*if(mod(t - start, 1) < length, 1, low)*S*I", "I -> R": "gamma*I", "R -> S": "omega*R"}
    model = _model(parameters, {"S": 1, "I": 0, "R": 0}, ["I"], with_turnover(flows, list("SIR")))
    varied = _choose(random, {"beta": (0.7 * gamma, r0 * gamma), "length": (0.05, 0.78), "low": (0.3, 1)})
    return Seasonal(model, *varied, _square_wave, lambda p: [0.0, p[2], p[2] + p[3], 1.0])


@njit
def _pulsed(x: Floats, p: Floats, t: float, arc: int, factor: float) -> Floats:
    (s, v, i), (beta, _, period, delta, gamma, mu, omega, leak) = x, p
    force = beta * (1 + delta * np.sin(TURN * t / period)) * i
    changes = [mu - force * s + omega * v, -omega * v - leak * force * v, factor * force * (s + leak * v) - gamma * i]
    return np.array(changes) - mu * x


@njit
def _vaccinate(x: Floats, p: Floats) -> Floats:
    return np.array([(1 - p[1]) * x[0], x[1] + p[1] * x[0], x[2]])


def pulses(random: np.random.Generator) -> Seasonal:
    """Pulses of a vaccine that wanes and leaks, with seasons in half of the draws."""
    gamma, r0 = log_uniform(random, 10, 80), log_uniform(random, 2, 12)
    parameters = {"beta": r0 * gamma, "p": random.uniform(0.05, 0.5), "T": random.uniform(0.5, 3)}
    parameters |= {"delta": random.uniform(0, 0.2) * random.integers(2), "gamma": gamma}
    parameters |= {"mu": log_uniform(random, 0.02, 0.1), "omega": log_uniform(random, 0.005, 0.2)}
    force = "beta*(1 + delta*sin(2*pi*t/T))*I"
    flows = {"S -> I": f"{force}*S", "V -> I": f"leak*{force}*V", "V -> S": "omega*V"}
    flows = with_turnover(flows, list("SV")) | {"I ->": "(gamma + mu)*I"}
    model = _model(parameters | {"leak": random.uniform(0, 0.1)}, {"S": 0.5, "V": 0.5, "I": 0}, ["I"], flows)
    varied = _choose(random, {"p": (0, 0.8), "T": (0.2, 3), "beta": (gamma, 1.5 * r0 * gamma)})
    model["pulses"] = {"every": "T", "S -> V": "p*S"}
    return Seasonal(model, *varied, _pulsed, lambda p: [0.0, p[2]], _vaccinate)


@njit
def _vectors(x: Floats, p: Floats, t: float, arc: int, factor: float) -> Floats:
    (s, i, m, e, z), (bites, rain, emergence, death, ripening, gamma, omega) = x, p
    hosts, vectors = factor * bites * s * z / 1e4, factor * bites * m * i / 1e4
    born = emergence * np.exp(rain * np.cos(TURN * t / 365))
    of_vectors = [born - vectors - death * m, vectors - (ripening + death) * e, ripening * e - death * z]
    return np.array([omega * (1e4 - s - i) - hosts, hosts - gamma * i] + of_vectors)  # noqa: RUF005


def vectors(random: np.random.Generator) -> Seasonal:
    """Mosquitoes that emerge with the rains, in days, written as equations."""
    death, gamma = log_uniform(random, 0.05, 0.15), log_uniform(random, 0.01, 0.15)
    ratio, rain = log_uniform(random, 1, 6), random.uniform(0.2, 2)
    bites = np.sqrt(2 * death * gamma / ratio)
    parameters = {"bites": 1.5 * bites, "rain": rain, "emergence": 1e4 * ratio * death, "death": death}
    parameters |= {"ripening": 0.1, "gamma": gamma, "omega": log_uniform(random, 3e-4, 1e-2)}
    equations = {
        "S": "omega*(1e4 - S - I) - bites*S*Z/1e4",
        "I": "bites*S*Z/1e4 - gamma*I",
        "M": "emergence*exp(rain*cos(2*pi*t/365)) - bites*M*I/1e4 - death*M",
        "E": "bites*M*I/1e4 - (ripening + death)*E",
        "Z": "ripening*E - death*Z",
    }
    states = {"S": 1e4, "I": 0, "M": 1e4 * ratio, "E": 0, "Z": 0}
    model = {"parameters": parameters, "states": states, "infected": ["I", "E", "Z"], "equations": equations}
    varied = _choose(random, {"bites": (0.4 * bites, 2.5 * bites), "rain": (0, 1.2 * rain)})
    return Seasonal(model, *varied, _vectors, lambda p: [0.0, 365.0])


@njit
def _treated(x: Floats, p: Floats, t: float, arc: int, factor: float) -> Floats:
    (s, i), (beta, delta, gamma, cure, beds, mu, omega, is_sharp) = x, p
    new = factor * beta * (1 + delta * np.sin(TURN * t)) * s * i
    cured = cure * (min(i, beds) if is_sharp else i / (1 + i / beds))
    return np.array([mu + omega * (1 - s - i) - new, new - gamma * i - cured]) - mu * x


def _with_treatment(random: np.random.Generator, cured: str, is_sharp: bool) -> Seasonal:
    gamma, omega = log_uniform(random, 4, 30), log_uniform(random, 0.3, 4)
    cure = gamma * log_uniform(random, 0.2, 2)
    parameters = {"beta": 1.3 * (gamma + cure), "delta": random.uniform(0.05, 0.5), "gamma": gamma, "cure": cure}
    parameters |= {"beds": omega / (omega + gamma) * log_uniform(random, 0.01, 0.3), "mu": 0.02, "omega": omega}
    flows = {"-> S": "mu + omega*(1 - S - I)", "S ->": "mu*S", "S -> I": "beta*(1 + delta*sin(2*pi*t))*S*I"}
    flows["I ->"] = f"(gamma + mu)*I + {cured}"
    model = _model(parameters | {"is_sharp": float(is_sharp)}, {"S": 1, "I": 0}, ["I"], flows)
    return Seasonal(model, "beta", (0.8 * gamma, 2 * (gamma + cure)), _treated)


def saturating(random: np.random.Generator) -> Seasonal:
    """Treatment that saturates, which makes the bifurcation backward."""
    return _with_treatment(random, "cure*I/(1 + I/beds)", is_sharp=False)


def capacity(random: np.random.Generator) -> Seasonal:
    """Treatment up to a capacity, which is a kink."""
    return _with_treatment(random, "cure*min(I, beds)", is_sharp=True)


@njit
def _strains(x: Floats, p: Floats, t: float, arc: int, factor: float) -> Floats:
    (s, a, b), (beta, other, delta, shift, gamma, slow, mu) = x, p
    first = factor * beta * (1 + delta * np.cos(TURN * t)) * s * a
    second = factor * other * (1 + delta * np.cos(TURN * (t - shift))) * s * b
    return np.array([mu - first - second, first - gamma * a, second - slow * b]) - mu * x


def strains(random: np.random.Generator) -> Seasonal:
    """Two strains with seasons of their own, which can coexist for that reason alone."""
    gamma, r0 = log_uniform(random, 8, 30), log_uniform(random, 1.5, 4)
    slow = gamma * random.uniform(0.3, 1)
    parameters = {"beta": 1.1 * r0 * gamma, "other": r0 * slow, "delta": random.uniform(0.1, 0.6)}
    parameters |= {"shift": random.uniform(0, 0.5), "gamma": gamma, "slow": slow, "mu": log_uniform(random, 0.2, 2)}
    flows = {"S -> A": "beta*(1 + delta*cos(2*pi*t))*S*A", "S -> B": "other*(1 + delta*cos(2*pi*(t - shift)))*S*B"}
    flows = with_turnover(flows, ["S"]) | {"A ->": "(gamma + mu)*A", "B ->": "(slow + mu)*B"}
    model = _model(parameters, {"S": 1, "A": 0, "B": 0}, ["A", "B"], flows)
    return Seasonal(model, "beta", (0.8 * gamma, 1.5 * r0 * gamma), _strains)


@njit
def _schools(x: Floats, p: Floats, t: float, arc: int, factor: float) -> Floats:
    (young, old, ill_young, ill_old), (beta, school, births, gamma, ageing, mu) = x, p
    first = factor * young * beta * (ill_young * (1 + school * (arc != 1)) + ill_old / 2)
    second = factor * old * beta * (ill_young / 2 + ill_old)
    born = mu * (1 + births * np.cos(TURN * t / 52))
    of_ill = [first - (gamma + ageing) * ill_young, second + ageing * ill_young - gamma * ill_old]
    return np.array([born - first - ageing * young, ageing * young - second] + of_ill) - mu * x  # noqa: RUF005


def schools(random: np.random.Generator) -> Seasonal:
    """Two ages, in weeks, with a summer holiday and seasonal births."""
    gamma, mu = log_uniform(random, 0.3, 1), log_uniform(random, 0.02, 0.08) / 52
    r0, school = log_uniform(random, 3, 14), random.uniform(0.1, 0.8)
    parameters = {"beta": r0 * gamma, "school": school, "births": random.uniform(0, 0.6), "gamma": gamma}
    flows = {
        "-> S1": "mu*(1 + births*cos(2*pi*t/52))",
        "S1 -> I1": "S1*beta*(I1*(1 + if(mod(t, 52) < 26, school, if(mod(t, 52) >= 36, school, 0))) + I2/2)",
        "S2 -> I2": "S2*beta*(I1/2 + I2)",
        "S1 -> S2": "ageing*S1",
        "I1 -> I2": "ageing*I1",
    }
    flows |= {"S1 ->": "mu*S1", "S2 ->": "mu*S2", "I1 ->": "(gamma + mu)*I1", "I2 ->": "(gamma + mu)*I2"}
    states = {"S1": 0.3, "S2": 0.7, "I1": 0, "I2": 0}
    model = _model(parameters | {"ageing": 0.1 / 52, "mu": mu}, states, ["I1", "I2"], flows)
    varied = _choose(random, {"beta": (gamma, r0 * gamma), "school": (0, 1.2 * school)})
    return Seasonal(model, *varied, _schools, lambda p: [0.0, 26.0, 36.0, 52.0])


@njit
def _dry_season(x: Floats, p: Floats, t: float, arc: int, factor: float) -> Floats:
    (s, i, m, z), (bites, wet, emergence, death, gamma, omega, _, is_sharp) = x, p
    hosts, vectors = factor * bites * s * z / 1e3, factor * bites * m * i / 1e3
    born = 0.0 if arc else emergence * (1.0 if is_sharp else np.sin(np.pi * t / wet))
    return np.array([omega * (1e3 - s - i) - hosts, hosts - gamma * i, born - vectors - death * m, vectors - death * z])


@njit
def _treat(x: Floats, p: Floats) -> Floats:
    return np.array([x[0] + p[6] * x[1], (1 - p[6]) * x[1], x[2], x[3]])


def dry_season(random: np.random.Generator) -> Seasonal:
    """No mosquitoes emerge for months. Everybody is offered treatment on the first day of each year."""
    death, gamma, is_sharp = log_uniform(random, 0.05, 0.2), log_uniform(random, 0.005, 0.02), int(random.integers(2))
    bites = np.sqrt(death * gamma / 2)
    parameters = {"bites": 2 * bites, "wet": random.uniform(120, 300), "emergence": 5e3 * death, "death": death}
    parameters |= {"gamma": gamma, "omega": log_uniform(random, 2e-3, 2e-2), "cover": random.uniform(0, 0.7)}
    rains = "1" if is_sharp else "sin(pi*mod(t, 365)/wet)"
    flows = {"-> S": "omega*(1e3 - S - I)", "S -> I": "bites*S*Z/1e3", "I ->": "gamma*I", "M -> Z": "bites*M*I/1e3"}
    flows |= {"-> M": f"if(mod(t, 365) < wet, emergence*{rains}, 0)", "M ->": "death*M", "Z ->": "death*Z"}
    model = _model(parameters | {"is_sharp": is_sharp}, {"S": 1e3, "I": 0, "M": 1e3, "Z": 0}, ["I", "Z"], flows)
    model["pulses"] = {"every": 5, "I -> S": "if(mod(t, 365) == 0, cover*I, 0)"}
    varied = _choose(random, {"bites": (0.5 * bites, 3 * bites), "wet": (100, 330), "cover": (0, 0.95)})
    return Seasonal(model, *varied, _dry_season, lambda p: [0.0, p[1], 365.0], _treat, run_dry=("M", "Z"))


FAMILIES = (sinusoid, square_wave, pulses, vectors, saturating, capacity, strains, schools, dry_season)
