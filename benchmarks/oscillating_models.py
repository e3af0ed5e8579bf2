"""Families of models that oscillate, with parameters drawn at random.

Each is written twice: as a model for the engine, and as plain rates for an integrator that shares nothing with it.
The rates take the states and a vector of parameters, whose first is the varied one.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import njit

Floats = np.ndarray


class Drawn(NamedTuple):
    definition: dict[str, Any]  # its first parameter is the varied one
    span: tuple[float, float]  # of that
    rates: Callable[[Floats, Floats], Floats]
    total: (
        float | None
    )  # that the states of a start add up to; None if they are free, and of the size of the initial ones


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def with_turnover(flows: dict[str, str], states: list[str]) -> dict[str, str]:
    return flows | {"-> S": "mu"} | {f"{state} ->": f"mu*{state}" for state in states}


def _proportions(parameters: dict[str, float], states: list[str], infected: list[str], flows: dict[str, str]) -> Any:
    initial = dict.fromkeys(states, 0) | {"S": 1}
    return {"parameters": parameters, "states": initial, "infected": infected, "flows": with_turnover(flows, states)}


def _populations(parameters: dict[str, float], initial: dict[str, float], equations: dict[str, str]) -> Any:
    return {"parameters": parameters, "states": initial, "equations": equations, "nonnegative": True}


@njit
def _stages(x: Floats, p: Floats) -> Floats:
    beta, gamma, omega, mu = p
    change = -mu * x
    change[0] += mu - beta * x[0] * x[1] + omega * x[-1]
    change[1] += beta * x[0] * x[1] - gamma * x[1]
    change[2] += gamma * x[1]
    change[2:] -= omega * x[2:]
    change[3:] += omega * x[2:-1]
    return change


def stages(random: np.random.Generator) -> Drawn:
    """SIRS whose immunity wanes in stages (Hethcote, Stech and van den Driessche 1981)."""
    count, gamma = int(random.integers(4, 9)), log_uniform(random, 10, 100)
    waning = count * gamma / log_uniform(random, 15, 150)
    parameters = {"beta": 2 * gamma, "gamma": gamma, "omega": waning, "mu": log_uniform(random, 0.005, 0.05)}
    names = [f"R{k}" for k in range(count)]
    flows = {"S -> I": "beta*S*I", "I -> R0": "gamma*I"}
    flows |= {f"{a} -> {b}": f"omega*{a}" for a, b in zip(names, [*names[1:], "S"], strict=True)}
    flows = {key.replace("R0", "R"): rate.replace("R0", "R") for key, rate in flows.items()}
    states = ["S", "I", "R", *names[1:]]
    return Drawn(_proportions(parameters, states, ["I"], flows), (0.0, gamma * random.uniform(2, 6)), _stages, 1.0)


@njit
def _boosting(x: Floats, p: Floats) -> Floats:
    (nu, beta, gamma, kappa, mu), (s, i, r, w) = p, x
    boosted = nu * beta * i * w
    gains = (mu - beta * s * i + kappa * w, beta * s * i - gamma * i, gamma * i - kappa * r + boosted)
    return np.array([gains[0], gains[1], gains[2], kappa * (r - w) - boosted]) - mu * x


_BOOSTING = {
    "S -> I": "beta*S*I",
    "I -> R": "gamma*I",
    "R -> W": "kappa*R",
    "W -> S": "kappa*W",
    "W -> R": "nu*beta*W*I",
}


def _boosting_parameters(random: np.random.Generator) -> dict[str, float]:
    gamma = log_uniform(random, 12, 30)
    rates = {"beta": gamma * random.uniform(8, 18), "gamma": gamma, "kappa": log_uniform(random, 0.1, 0.4)}
    return rates | {"mu": log_uniform(random, 0.008, 0.025)}


def boosting(random: np.random.Generator) -> Drawn:
    """Immunity that wanes and is boosted by exposure (Dafilis, Frascoli, Wood and McCaw 2012)."""
    definition = _proportions({"nu": 3.0} | _boosting_parameters(random), list("SIRW"), ["I"], _BOOSTING)
    return Drawn(definition, (0.0, random.uniform(8, 25)), _boosting, 1.0)


@njit
def _escape(x: Floats, p: Floats) -> Floats:
    (beta2, sigma, nu, beta, gamma, kappa, mu), (s, _, _, w, j) = p, x
    change = np.append(_boosting(x[:4], np.array([nu, beta, gamma, kappa, mu])), 0.0)
    return change + j * np.array([-beta2 * s, 0, gamma, -sigma * beta2 * w, beta2 * (s + sigma * w) - gamma - mu])


def escape_strain(random: np.random.Generator) -> Drawn:
    """The same with a second strain, which also infects those whose immunity wanes."""
    own = _boosting_parameters(random)
    parameters = {"beta2": own["beta"], "sigma": random.uniform(0.1, 0.5), "nu": random.uniform(2, 6)} | own
    flows = _BOOSTING | {"S -> J": "beta2*S*J", "W -> J": "sigma*beta2*W*J", "J -> R": "gamma*J"}
    span = (0.3 * own["beta"], own["beta"])
    return Drawn(_proportions(parameters, list("SIRWJ"), ["I", "J"], flows), span, _escape, 1.0)


@njit
def _dengue(x: Floats, p: Floats) -> Floats:
    (phi, beta, ratio, gamma, alpha, mu), (s, i1, i2, r1, r2, s1, s2, j1, j2, _) = p, x
    one, two = beta * (i1 + phi * j1), ratio * beta * (i2 + phi * j2)
    first = (mu - (one + two) * s, one * s - gamma * i1, two * s - gamma * i2)
    immune = (gamma * i1 - alpha * r1, gamma * i2 - alpha * r2, alpha * r1 - two * s1, alpha * r2 - one * s2)
    return np.array(first + immune + (one * s2 - gamma * j1, two * s1 - gamma * j2, gamma * (j1 + j2))) - mu * x


def dengue(random: np.random.Generator) -> Drawn:
    """Two strains with a time of cross-immunity (Aguiar, Kooi and Stollenwerk 2008). Half the draws have equal ones."""
    gamma, ratio = log_uniform(random, 15, 52), 1.0 if random.random() < 0.5 else random.uniform(0.85, 1)
    parameters = {"phi": 1.0, "beta": gamma * random.uniform(1.7, 3), "ratio": ratio, "gamma": gamma}
    parameters |= {"alpha": log_uniform(random, 0.7, 3), "mu": log_uniform(random, 0.014, 0.04)}
    one, two = "beta*(I1 + phi*J1)", "ratio*beta*(I2 + phi*J2)"
    flows = {"S -> I1": f"{one}*S", "S -> I2": f"{two}*S", "S2 -> J1": f"{one}*S2", "S1 -> J2": f"{two}*S1"}
    for k in "12":
        flows |= {f"I{k} -> R{k}": f"gamma*I{k}", f"R{k} -> S{k}": f"alpha*R{k}", f"J{k} -> R": f"gamma*J{k}"}
    states = ["S", "I1", "I2", "R1", "R2", "S1", "S2", "J1", "J2", "R"]
    definition = _proportions(parameters, states, ["I1", "I2", "J1", "J2"], flows)
    return Drawn(definition, (0.0, random.uniform(0.4, 0.8)), _dengue, 1.0)


@njit
def _capacity(x: Floats, p: Floats) -> Floats:
    (beta, gamma, deaths, r, cap, mu), (s, i, _) = p, x
    cured = gamma * i + r * min(i, cap)
    return np.array([mu - beta * s * i, beta * s * i - cured - deaths * i, cured]) - mu * x


def _treatment(random: np.random.Generator, treated: str, rates: Any) -> Drawn:
    parameters = {"beta": 10.0, "gamma": random.uniform(0.4, 1.5), "deaths": random.uniform(0, 1.2)}
    parameters |= {
        "r": random.uniform(2, 8),
        "cap": log_uniform(random, 0.002, 0.02),
        "mu": log_uniform(random, 0.05, 0.3),
    }
    definition = _proportions(parameters, list("SIR"), ["I"], {"S -> I": "beta*S*I", "I -> R": f"gamma*I + {treated}"})
    definition["flows"]["I ->"] = "(mu + deaths)*I"
    return Drawn(definition, (0.0, random.uniform(15, 40)), rates, 1.0)


def capacity(random: np.random.Generator) -> Drawn:
    """Treatment up to a capacity, which is a kink (Wang 2006)."""
    return _treatment(random, "r*min(I, cap)", _capacity)


@njit
def _saturation(x: Floats, p: Floats) -> Floats:
    (beta, gamma, deaths, r, cap, mu), (s, i, _) = p, x
    cured = gamma * i + r * cap * i / (cap + i)
    return np.array([mu - beta * s * i, beta * s * i - cured - deaths * i, cured]) - mu * x


def saturation(random: np.random.Generator) -> Drawn:
    """Treatment that saturates smoothly (Zhang and Liu 2008)."""
    return _treatment(random, "r*cap*I/(cap + I)", _saturation)


@njit
def _predation(x: Floats, p: Floats) -> Floats:
    (capacity, a, handling, defence, deaths, crowding), (prey, predators) = p, x
    eaten = a * prey * predators / (1 + handling * prey + defence * prey**2)
    return np.array([prey * (1 - prey / capacity) - eaten, eaten - (deaths + crowding * predators) * predators])


def predation(random: np.random.Generator) -> Drawn:
    """Predator and prey, with group defence or with competition among the predators (Bazykin 1998)."""
    a, handling = log_uniform(random, 0.5, 3), log_uniform(random, 0.5, 2)
    parameters = {"K": 3.0, "a": a, "h": handling, "g": log_uniform(random, 0.01, 0.3) * int(random.integers(2))}
    parameters |= {
        "d": a / handling * random.uniform(0.1, 0.6),
        "c": log_uniform(random, 0.005, 0.1) * int(random.integers(2)),
    }
    eaten = "a*x*y/(1 + h*x + g*x^2)"
    equations = {"x": f"x*(1 - x/K) - {eaten}", "y": f"{eaten} - (d + c*y)*y"}
    return Drawn(_populations(parameters, {"x": 1, "y": 1}, equations), (0.2, random.uniform(6, 20)), _predation, None)


@njit
def _infected_predators(x: Floats, p: Floats) -> Floats:
    (beta, a, half, deaths, virulence), (prey, s, i) = p, x
    eaten = a * prey / (half + prey) * (s + i)
    return np.array([prey * (1 - prey) - eaten, eaten - (deaths + beta * i) * s, (beta * s - deaths - virulence) * i])


def infected_predators(random: np.random.Generator) -> Drawn:
    """A disease of the predator invades their cycle with the prey (Bate and Hilker 2013)."""
    a = random.uniform(0.8, 2)
    parameters = {"beta": 5.0, "a": a, "h": random.uniform(0.1, 0.4), "d": a * random.uniform(0.15, 0.5)}
    parameters["v"] = random.uniform(0.1, 1)
    eaten = "a*x/(h + x)*(S + I)"
    equations = {"x": f"x*(1 - x) - {eaten}", "S": f"{eaten} - (d + beta*I)*S", "I": "(beta*S - d - v)*I"}
    definition = _populations(parameters, {"x": 0.5, "S": 0.2, "I": 0.05}, equations) | {"infected": ["I"]}
    return Drawn(definition, (0.0, random.uniform(10, 30)), _infected_predators, None)


FAMILIES = [stages, boosting, escape_strain, dengue, capacity, saturation, predation, infected_predators]
