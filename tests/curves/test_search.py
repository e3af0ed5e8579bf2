"""No equilibrium is missed and none is false, whatever the units, the rates' sizes and the initial values."""

import math
import random
import re

import numpy as np
import pytest
from helpers import expect, from_equations
from scipy.integrate import solve_ivp
from scipy.special import lambertw

import continuation
from continuation.curves.equilibria import roots
from continuation.numerics.jit.uncompiled import plain

SEEDS = range(8)


class Draw:
    """A model in other units of its states and of time, with its parameters and its initial values moved."""

    def __init__(self, seed, equations, parameters, states, **more):
        self.rng = rng = random.Random(seed)
        self.values = {name: value * rng.uniform(0.97, 1.03) for name, value in parameters.items()}
        self.units, self.speed = {name: 10 ** rng.uniform(-6, 6) for name in states}, 10 ** rng.uniform(-3, 3)
        self.start = {name: value * 10 ** rng.uniform(-2, 2) for name, value in states.items()}
        self.equations = equations
        self.model = continuation.Model(
            parameters=self.values,
            states={name: value * self.units[name] for name, value in self.start.items()},
            equations={
                name: f"{self.speed * self.units[name]!r}*({re.sub(r'[A-Za-z][A-Za-z0-9]*', self._unscaled, rate)})"
                for name, rate in equations.items()
            },
            **more,
        )

    def _unscaled(self, word):
        return f"({word[0]}/{self.units[word[0]]!r})" if word[0] in self.units else word[0]

    def state(self, point):
        return [point.state[name] / unit for name, unit in self.units.items()]

    def rates(self, _, state):
        scope = self.values | dict(zip(self.units, state, strict=True))
        return [eval(rate, scope) for rate in self.equations.values()]


@pytest.mark.parametrize("seed", SEEDS)
def test_stable_states_far_from_the_initial_values(seed):
    """Effector and tumour cells. With E = a*(1 - b*T)/n, the equilibria with a tumour are the roots of a cubic."""
    equations = {"E": "s + p*E*T/(g + T) - m*E*T - d*E", "T": "a*T*(1 - b*T) - n*E*T"}
    values = {"s": 13000, "p": 0.1245, "g": 2.019e7, "m": 3.422e-10, "d": 0.0412, "a": 0.18, "b": 2e-9, "n": 1.101e-7}
    draw = Draw(seed, equations, values, {"E": 1, "T": 1})
    s, p, g, m, d, a, b, n = draw.values.values()
    T = np.polynomial.Polynomial([0, 1])
    cubic = s * (g + T) + a * (1 - b * T) / n * (p * T - (m * T + d) * (g + T))
    diagram = continuation.trace(draw.model, {"s": (5000, 20000)}, at={"s": s})
    found = sorted((draw.state(point)[1], point.stable) for point in diagram.points if point.type == "AT")
    assert [tumour for tumour, _ in found] == pytest.approx([0, *sorted(cubic.roots().real)], rel=1e-8)
    assert [stable for _, stable in found] == [False, True, False, True]
    assert not diagram.warnings


@pytest.mark.parametrize("seed", SEEDS)
def test_sums_that_cancel_are_no_roots(seed):
    """S and I + J obey the SI model, whose only special point is at beta = mu^2/L."""
    equations = {
        "S": "L - beta*S*(I + J) - mu*S",
        "I": "beta*S*(I + J) - beta*I*(I + J) - mu*I + g*J",
        "J": "beta*I*(I + J) - (mu + g)*J",
    }
    draw = Draw(seed, equations, {"L": 1, "mu": 0.1, "beta": 0.01, "g": 1}, {"S": 10, "I": 1, "J": 0})
    expect(continuation.trace(draw.model, {"beta": (0, 0.05)}), ("BP", draw.values["mu"] ** 2 / draw.values["L"]))


@pytest.mark.parametrize("seed", SEEDS)
def test_where_the_initial_values_settle_is_in_the_diagram(seed):
    """Prey and predator, each pushed into a sluggish class by crowding."""
    crowd = "c*(X + X2 + Y + Y2)"
    equations = {
        "X": f"r*X - g*X*Y - g2*X*Y2 - {crowd}*X + u*X2",
        "X2": f"r2*X2 - g*X2*Y - g2*X2*Y2 + {crowd}*X - u*X2",
        "Y": f"a*(X + X2)*Y - d*Y - {crowd}*Y + v*Y2",
        "Y2": f"{crowd}*Y + a2*(X + X2)*Y2 - d*Y2 - v*Y2",
    }
    values = {"a": 1e-3, "g": 1e-3, "c": 1e-3, "a2": 1e-4, "g2": 1e-4, "r": 1, "r2": 0.1, "d": 0.1, "u": 1, "v": 1}
    draw = Draw(seed, equations, values, {"X": 1, "X2": 0, "Y": 0.1, "Y2": 0})
    end = solve_ivp(draw.rates, (0, 1e5), list(draw.start.values()), "LSODA", rtol=1e-10, atol=1e-30).y[:, -1]
    name, ends = draw.rng.choice([("r", (0.5, 2)), ("v", (0.1, 2))])
    diagram = continuation.trace(draw.model, {name: ends}, at={name: draw.values[name]})
    stable = [draw.state(point) for point in diagram.points if point.type == "AT" and point.stable]
    assert pytest.approx(end, rel=1e-6) in stable
    assert not diagram.warnings


@pytest.mark.parametrize("seed", SEEDS)
def test_rates_many_orders_apart(seed):
    """A Brusselator in which Z follows X almost at once. Its Hopf point is at B = 1 + A^2, with the frequency A."""
    equations = {"X": "A + X*Z*Y - (B + 1)*X", "Y": "B*X - X*Z*Y", "Z": "K*(X - Z)"}
    draw = Draw(seed, equations, {"A": 1, "B": 1, "K": 10.0 ** (12 + seed % 6)}, {"X": 1, "Y": 1, "Z": 1})
    diagram = continuation.trace(draw.model, {"B": (1, 4)})
    expect(diagram, ("H", 1 + draw.values["A"] ** 2))
    assert diagram.points[0].frequency == pytest.approx(draw.values["A"] * draw.speed, rel=1e-8)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_threshold_beside_an_r0_that_underflows(seed):
    """Ross and Macdonald's model, in which a share exp(-g*n) of the mosquitoes survive the incubation."""
    equations = {"x": "m*a*b*z*(1 - x) - r*x", "z": "a*c*x*(exp(-g*n) - z) - g*z"}
    values = {"a": 0.3, "b": 0.5, "c": 0.5, "m": 2, "g": 0.1, "n": 10, "r": 0.01}
    draw = Draw(seed, equations, values, {"x": 0.001, "z": 0.001}, infected=["x", "z"])
    a, b, c, m, g, _, r = draw.values.values()
    (threshold,) = continuation.r0(draw.model, vary="n", time_limit=0).thresholds
    assert threshold.value == pytest.approx(math.log(m * a * a * b * c / (r * g)) / g, rel=1e-9)


def test_endless_equilibria_run_out_of_the_budget():
    diagram = continuation.trace(from_equations({"x": "sin(x) + p/10"}), {"p": (0, 1)}, set={"x": 1e4})
    assert "too-many-branches" in [doubt.code for doubt in diagram.doubts]
    assert not diagram.finished


def test_the_search_runs_uncompiled_although_idle_lanes_leave_the_domain(monkeypatch):
    """Starts that run off make the gains underflow. The equilibria are x exp(x) = p, which is Lambert's function."""
    monkeypatch.setattr(roots, "_solve_all", plain(roots._solve_all.py_func))
    model = from_equations({"x": "p*exp(-2*x) - x*exp(-x)"}, states={"x": 1})
    (branch,) = continuation.trace(model, {"p": (0.1, 3)}).branches
    assert branch["x"] == pytest.approx(lambertw(branch["p"]).real, rel=1e-12)
