"""Random models whose special points are known exactly, to test the engine against.

In each family the endemic equilibria are a rational curve in the prevalence I. So the folds are roots of
the parameter's derivative along it, and the Hopf points are roots of a Hurwitz determinant. Those are
polynomials in I. They are built here in exact rational arithmetic, and their real roots isolated exactly.
Nothing here uses the engine.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations
from typing import Any

import numpy as np
import sympy
from sympy import QQ

FIELD, X = sympy.field("I", QQ)  # rational functions of the prevalence

Values = dict[str, Any]
Special = tuple[str, float, float]  # its type, the parameter and the prevalence


@dataclass(frozen=True)
class Family:
    model: dict[str, Any]  # the arguments of continuation.Model, without the parameters
    varied: str
    tuned: str  # the parameter that is moved towards a cusp or a Bogdanov-Takens point
    draw: Callable[[np.random.Generator], Values]
    curve: Callable[[Values], tuple[Any, list[Any], list[list[Any]]]]  # the parameter, the states, the Jacobian


def _log(random: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _short(value: float, bits: int) -> float:
    """A nearby number of few binary digits, which keeps the exact arithmetic quick."""
    fraction, exponent = np.frexp(value)
    return float(np.ldexp(np.round(fraction * 2**bits), exponent - bits))


def _extended_curve(v: Values) -> tuple[Any, list[Any], list[list[Any]]]:
    """With E2 = 1 - S - E1 - I. The total's own eigenvalue, -mu, plays no part."""
    alpha, mu, b1, b2, b3 = (v[name] for name in ("alpha", "mu", "beta1", "beta2", "beta3"))
    # E2' = 0, I' = 0 and the total are linear in S, E1 and E2.
    slope, offset = v["psi2"] / (b2 * X + mu), alpha * v["gamma2"] * X / (b2 * X + mu)
    s = (alpha + mu - b1 * (1 - X) - (b2 - b1) * offset) / (b3 - b1 + (b2 - b1) * slope)
    e2 = slope * s + offset
    e1 = 1 - X - s - e2
    psi1 = ((b1 * X + mu) * e1 - alpha * v["gamma1"] * X) / s
    jacobian = [
        [-b3 * X - psi1 - v["psi2"] - mu, 0, alpha * (1 - v["gamma1"] - v["gamma2"]) - b3 * s],
        [psi1, -b1 * X - mu, alpha * v["gamma1"] - b1 * e1],
        [(b3 - b2) * X, (b1 - b2) * X, -b2 * X],
    ]
    return psi1, [s, e1, e2], jacobian


def _vaccination_curve(v: Values) -> tuple[Any, list[Any], list[list[Any]]]:
    """With V = 1 - S - I."""
    beta, sigma, mu, gamma, theta = (v[name] for name in ("beta", "sigma", "mu", "gamma", "theta"))
    s = ((gamma + mu) / beta - sigma * (1 - X)) / (1 - sigma)
    vaccinated = 1 - X - s
    phi = (sigma * beta * X + mu + theta) * vaccinated / s
    jacobian = [[-beta * X - phi - mu - theta, gamma - theta - beta * s], [(1 - sigma) * beta * X, -sigma * beta * X]]
    return phi, [s, vaccinated], jacobian


def _treatment_curve(v: Values) -> tuple[Any, list[Any], list[list[Any]]]:
    removal = v["gamma"] + v["mu"] + v["alpha"] / (v["omega"] + X)
    s = (v["Lambda"] - removal * X) / v["mu"]
    contact = X / (1 + v["xi"] * X)
    beta = removal * X / (s * contact)
    by_i = beta * s * contact.diff(X)
    return beta, [s], [[-beta * contact - v["mu"], -by_i], [beta * contact, by_i - (removal * X).diff(X)]]


def _incidence_curve(v: Values) -> tuple[Any, list[Any], list[list[Any]]]:
    """With S = 1 - I - R."""
    mu, gamma, delta = v["mu"], v["gamma"], v["delta"]
    recovered = gamma * X / (mu + delta)
    s, contact = 1 - X - recovered, (v["c"] * X + v["nu"] * X**3) / (1 + v["m"] * X**2)
    beta = (gamma + mu) * X / (s * contact)
    jacobian = [[beta * (s * contact.diff(X) - contact) - gamma - mu, -beta * contact], [gamma, -mu - delta]]
    return beta, [s, recovered], jacobian


def _flows(states: Values, **flows: str) -> dict[str, Any]:
    """`S_I="..."` is the flow from S to I."""
    named = {key.replace("_", " -> ").strip(): rate for key, rate in flows.items()}
    return {"states": states, "infected": ["I"], "flows": named}


FAMILIES = {
    "extended core group": Family(
        _flows(
            {"S": 1, "E1": 0, "E2": 0, "I": 0},
            _S="mu", S_I="beta3*S*I", E1_I="beta1*E1*I", E2_I="beta2*E2*I", S_E1="psi1*S", S_E2="psi2*S",
            I_S="alpha*(1 - gamma1 - gamma2)*I", I_E1="alpha*gamma1*I", I_E2="alpha*gamma2*I",
            S_="mu*S", E1_="mu*E1", E2_="mu*E2", I_="mu*I",
        ),
        "psi1",
        "psi2",
        lambda r: {
            "alpha": r.uniform(3.8, 4.7), "mu": _log(r, 0.003, 0.1), "beta1": r.uniform(2, 3),
            "beta2": r.uniform(5.1, 5.7), "beta3": r.uniform(5.8, 6.3), "gamma1": r.uniform(0.04, 0.13),
            "gamma2": r.uniform(0.02, 0.06), "psi2": _log(r, 0.01, 0.6),
        },
        _extended_curve,
    ),
    "leaky vaccination": Family(
        _flows(
            {"S": 1, "V": 0, "I": 0},
            _S="mu", S_I="beta*S*I", V_I="sigma*beta*V*I", S_V="phi*S", V_S="theta*V", I_S="gamma*I",
            S_="mu*S", V_="mu*V", I_="mu*I",
        ),
        "phi",
        "sigma",
        lambda r: {
            "beta": _log(r, 1.3, 8), "gamma": 1.0, "sigma": _log(r, 0.01, 0.6), "mu": _log(r, 1e-4, 0.1),
            "theta": _log(r, 1e-4, 0.3),
        },
        _vaccination_curve,
    ),
    "saturated treatment": Family(
        _flows(
            {"S": 100, "I": 0},
            _S="Lambda", S_I="beta*S*I/(1 + xi*I)", S_="mu*S", I_="(gamma + mu)*I + alpha*I/(omega + I)",
        ),
        "beta",
        "alpha",
        lambda r: {
            "Lambda": _log(r, 8, 40), "mu": _log(r, 0.02, 0.2), "gamma": _log(r, 0.05, 1), "xi": _log(r, 1e-4, 0.3),
            "alpha": _log(r, 0.5, 12), "omega": _log(r, 0.01, 10),
        },
        _treatment_curve,
    ),
    "nonlinear incidence": Family(
        _flows(
            {"S": 1, "I": 0, "R": 0},
            _S="mu", S_I="beta*S*(c*I + nu*I^3)/(1 + m*I^2)", I_R="gamma*I", R_S="delta*R",
            S_="mu*S", I_="mu*I", R_="mu*R",
        ),
        "beta",
        "nu",
        lambda r: {
            "mu": _log(r, 1e-3, 0.1), "gamma": 1.0, "delta": _log(r, 0.01, 2), "c": r.choice([1.0, 1.0, 1.0, 0.0]),
            "nu": _log(r, 3, 1e4), "m": _log(r, 0.1, 300),
        },
        _incidence_curve,
    ),
}  # fmt: skip


def _determinant(matrix: list[list[Any]]) -> Any:
    if len(matrix) == 1:
        return FIELD(matrix[0][0])
    minors = ([row[:k] + row[k + 1 :] for row in matrix[1:]] for k in range(len(matrix)))
    return sum((-1) ** k * matrix[0][k] * _determinant(minor) for k, minor in enumerate(minors))


def _roots(function: Any) -> list[Any]:
    """The positive zeros at which a rational function changes sign, to 1e-20."""
    polynomial = sympy.Poly(function.numer.to_dense(), sympy.Symbol("I"), domain=QQ)
    intervals = polynomial.intervals(inf=0, eps=Fraction(1, 10**20)) if polynomial.degree() > 0 else []
    return [QQ.from_sympy((low + high) / 2) for (low, high), count in intervals if count % 2 and high > 0]


def _at(function: Any, prevalence: Any) -> Any:
    return function.numer(prevalence) / function.denom(prevalence)


def special_points(family: Family, values: Values) -> list[Special]:
    """Every threshold, fold and Hopf point with non-negative states and a positive parameter."""
    parameter, states, jacobian = family.curve({name: QQ(*float(v).as_integer_ratio()) for name, v in values.items()})
    order = len(jacobian)
    sums = [
        sum(_determinant([[jacobian[i][j] for j in rows] for i in rows]) for rows in combinations(range(order), size))
        for size in range(1, order + 1)
    ]
    hurwitz = sums[0] if order == 2 else sums[0] * sums[1] - sums[2]
    candidates = [("LP", root) for root in _roots(parameter.diff(X))]
    candidates += [("H", root) for root in _roots(hurwitz) if _at(sums[1], root) > 0]  # not a neutral saddle
    candidates += [("BP", QQ(0))] if parameter.denom(0) else []
    return sorted(
        (kind, float(_at(parameter, root)), float(root))
        for kind, root in candidates
        if all(_at(state, root) >= 0 for state in states) and _at(parameter, root) > 0
    )


@dataclass(frozen=True)
class Case:
    family: str
    values: Values
    range: tuple[float, float]
    near: str  # "cusp", "Bogdanov-Takens", "degenerate threshold", "merging Hopf points" or ""
    points: list[Special]  # those in the range


def draw_case(seed: int) -> Case:
    """Two cases in three are moved to between 1e-2 and 1e-6 of a change in the number of points, if there is one."""
    random = np.random.default_rng(seed)
    name = list(FAMILIES)[seed % len(FAMILIES)]
    family, near = FAMILIES[name], ""
    values = {name: _short(value, 12) for name, value in family.draw(random).items()}
    if random.random() < 2 / 3:
        values, near = _near_a_change(family, values, random)
    points = special_points(family, values)
    places = [place for _, place, _ in points] or [1.0]
    low, high = min(places), max(places)
    style = random.integers(4)
    if style == 0:
        ends = 0.0, high * random.uniform(1.1, 4)
    elif style == 1:
        ends = low / _log(random, 1.1, 1e3), high * _log(random, 1.1, 1e3)
    else:  # a window that may leave out the threshold, or lie between two folds
        centre, width = random.choice(places), _log(random, 1e-3, 1)
        ends = centre * (1 - 0.9 * width * random.uniform(0.1, 1)), centre * (1 + width * random.uniform(0.1, 1))
    return Case(
        name,
        values,
        (float(ends[0]), float(ends[1])),
        near,
        [point for point in points if ends[0] < point[1] < ends[1]],
    )


def _near_a_change(family: Family, values: Values, random: np.random.Generator) -> tuple[Values, str]:
    def counts(value: float) -> tuple[int, int]:
        kinds = [kind for kind, _, _ in special_points(family, values | {family.tuned: value})]
        return kinds.count("LP"), kinds.count("H")

    one = values[family.tuned]
    at_one = counts(one)
    for _ in range(4):
        other = _short(family.draw(random)[family.tuned], 12)
        if (at_other := counts(other)) != at_one:
            break
    else:
        return values, ""
    closeness = _log(random, 1e-6, 1e-2)
    while abs(other / one - 1) > closeness:
        middle = _short(np.sqrt(one * other), 26)
        if (here := counts(middle)) == at_one:
            one = middle
        else:
            other, at_other = middle, here
    change = abs(at_one[0] - at_other[0]), abs(at_one[1] - at_other[1])
    names = {(2, 0): "cusp", (0, 1): "Bogdanov-Takens", (1, 0): "degenerate threshold", (0, 2): "merging Hopf points"}
    # Mostly take the side that has the extra points.
    richer = (sum(at_one) > sum(at_other)) == (random.random() < 0.8)
    return values | {family.tuned: one if richer else other}, names.get(change, "")
