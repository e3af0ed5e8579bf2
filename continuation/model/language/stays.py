"""Stays of any distribution, as far as equilibria see them.

With the survival function P and deaths at the rate b, a member stays for D = ∫ P(a) exp(-b a) da on average, and
completes the stay with the chance L = 1 - b D. So at rest the stay is a flow at the rate L/D per head. That
gives the right equilibria, R0 and direction. It does not give the right stability: `continuation.numerics.delays` does.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from continuation.common.errors import InputError, listing, suggestion
from continuation.model.expressions.calculus import along
from continuation.model.expressions.graph import NEGLIGIBLE, ONE, ZERO, Graph, Node, Op
from continuation.model.language.functions import FUNCTIONS

AGE = "the age of a stay"

_MAX_KINKS = 12  # of a survival function; each adds an integral
_MAX_NESTED_CONDITIONS = 6  # inside one condition; each doubles the cases to try
_STEP = 1 / 24  # of the double-exponential rules

# Each distribution's keys: one of those that set its size, and then the one that sets its shape.
_KEYS = {
    "exponential": (("mean",), ()),
    "fixed": (("mean", "duration"), ()),
    "gamma": (("mean", "scale"), ("shape",)),
    "weibull": (("mean", "scale"), ("shape",)),
    "lognormal": (("mean", "median"), ("sigma",)),
}


class Distribution(NamedTuple):
    kind: str  # one of those above, "survival" or "delay"
    numbers: tuple[Node, ...]  # its scale and then its shape; for "survival", the ages at which that has a kink
    survival: Node = ZERO  # of the input AGE


def distribution_of(graph: Graph, spec: Any, node: Callable[[Any], Node]) -> Distribution:
    """From an entry of [stays]. `node` translates a number or a formula."""
    if not isinstance(spec, Mapping) or not {"distribution", "survival"} & set(spec):
        raise InputError('expected { distribution = "gamma", mean = "D", shape = 3 } or { survival = "exp(-t^2)" }')
    name = str(spec.get("distribution", "")).lower().replace("-", "").replace("erlang", "gamma")
    if "distribution" in spec and name not in _KEYS:
        raise InputError(f"unknown distribution '{spec['distribution']}'{suggestion(name, _KEYS)}")
    sizes, shapes = _KEYS.get(name, (("survival",), ()))
    for key in spec:
        if key not in ("distribution", *sizes, *shapes):
            raise InputError(f"unknown key '{key}'{suggestion(key, [*sizes, *shapes])}")
    given = [key for key in sizes if key in spec]
    if len(given) != 1 or not set(shapes) <= set(spec):
        raise InputError(f"a {name} stay needs {listing([' or '.join(sizes), *shapes])}")
    size = node(spec[given[0]])
    shape = [node(spec[key]) for key in shapes]
    if not name:
        return Distribution("survival", _kinks(graph, size), size)
    if given == ["mean"] and shape:
        size = graph.div(size, _mean(graph, Distribution(name, (ONE, *shape))))
    return Distribution(name, (size, *shape))


def _age_conditions(graph: Graph, root: Node) -> list[Node]:
    """The conditions on the age that an expression holds."""
    return [node for node in sorted(graph.dependents([root], [graph.input(AGE)])) if graph.nodes[node][0] is Op.SIDE]


def _kinks(graph: Graph, survival: Node) -> tuple[Node, ...]:
    """The ages at which a survival function may have a kink, in rising order.

    Where a condition holds others, every way that those can go is tried. An age too many does no harm.
    """
    age = graph.input(AGE)
    ages = []
    for condition in (graph.nodes[side][1] for side in _age_conditions(graph, survival)):
        inner = _age_conditions(graph, condition)[:_MAX_NESTED_CONDITIONS]
        for outcomes in product((ZERO, ONE), repeat=len(inner)):
            gap = graph.substitute(condition, dict(zip(inner, outcomes, strict=True)))
            (slope,) = along(graph, [gap], {age: ONE})
            if graph.depends([slope], [age]) or _age_conditions(graph, gap):
                raise InputError("a condition, min, max or abs in a survival function must be linear in t, as t < 3 is")
            if slope != ZERO:
                root = graph.neg(graph.div(graph.substitute(gap, {age: ZERO}), slope))
                ages.append(FUNCTIONS["max"].build(graph, root, ZERO))
    ages = list(dict.fromkeys(ages))
    if len(ages) > _MAX_KINKS:
        raise InputError("a survival function may have twelve kinks at most")
    for end in range(len(ages) - 1, 0, -1):  # a bubble sort by min and max, so that it holds for any parameters
        for k in range(end):
            ages[k : k + 2] = (FUNCTIONS[name].build(graph, *ages[k : k + 2]) for name in ("min", "max"))
    return tuple(ages)


def _durations(graph: Graph, stay: Distribution) -> tuple[list[float], list[Node]]:
    """Weights and durations that stand for a distribution, by the trapezium rule in the logarithm of the duration."""
    scale, *shape = stay.numbers
    if stay.kind == "fixed":
        return [1.0], [scale]
    if stay.kind == "lognormal":
        logs = np.arange(-8.4, 11.5, 0.15)  # in standard deviations
        weights = np.exp(-(logs**2) / 2)
        spread = shape[0]
    else:  # Weibull, with a change of variable that shortens the long left tail
        grid = np.arange(-9.5, 4.6, 0.1)
        logs = grid - np.exp(-grid - 6)
        weights = np.exp(logs - np.exp(logs)) * (1 + np.exp(-grid - 6))
        spread = graph.div(ONE, shape[0])
    factors = [graph.apply(Op.EXP, graph.mul(graph.constant(log), spread)) for log in logs]
    return (weights / weights.sum()).tolist(), [graph.mul(scale, factor) for factor in factors]


def _weighted_sum(graph: Graph, weights: Iterable[float], values: Iterable[Node]) -> Node:
    return graph.total([graph.mul(graph.constant(w), value) for w, value in zip(weights, values, strict=True)])


def _mean(graph: Graph, stay: Distribution) -> Node:
    scale, *shape = stay.numbers
    if stay.kind == "gamma":
        return graph.mul(scale, shape[0])
    if stay.kind == "lognormal":
        return graph.mul(scale, graph.apply(Op.EXP, graph.div(graph.mul(shape[0], shape[0]), graph.constant(2))))
    return _weighted_sum(graph, *_durations(graph, stay))


def leaving_rate(graph: Graph, stay: Distribution, deaths: Node, typical: float) -> Node:
    """The rate per head L/D at which a stay is completed. `typical` is a survival function's rough median."""
    if stay.kind == "survival":
        return graph.sub(graph.div(ONE, _integral(graph, stay, deaths, typical)), deaths)
    if deaths == ZERO:
        return graph.div(ONE, _mean(graph, stay))
    deaths = graph.add(deaths, graph.div(graph.constant(NEGLIGIBLE), stay.numbers[0]))  # b = 0 would give 0/0
    if stay.kind == "gamma":
        scale, shape = stay.numbers
        weights, hazards = [1.0], [graph.mul(shape, graph.apply(Op.LOG1P, graph.mul(deaths, scale)))]
    else:
        weights, durations = _durations(graph, stay)
        hazards = [graph.mul(deaths, duration) for duration in durations]

    def mean_of(op: Op) -> Node:
        pairs = zip(weights, hazards, strict=True)
        return graph.total([graph.mul(graph.constant(w), graph.apply(op, graph.neg(hazard))) for w, hazard in pairs])

    completing, minus_dying = mean_of(Op.EXP), mean_of(Op.EXPM1)  # L, and L - 1 without cancellation
    return graph.div(graph.mul(deaths, completing), graph.neg(minus_dying))


def _integral(graph: Graph, stay: Distribution, deaths: Node, typical: float) -> Node:
    """D, by the double-exponential rules of Takahasi and Mori (1974), from kink to kink and then to infinity."""
    age = graph.input(AGE)
    sides = _age_conditions(graph, stay.survival)
    terms = []
    for start, end in zip([ZERO, *stay.numbers], [*stay.numbers, None], strict=True):
        if end is None:
            length = graph.constant(typical)
            grid = np.arange(-15.4, 17.6, _STEP)
            shares = np.exp(grid - np.exp(-grid - 12) + np.exp(grid - 14))
            weights = _STEP * shares * (1 + np.exp(-grid - 12) + np.exp(grid - 14))
        else:  # the tanh-sinh rule
            length = graph.sub(end, start)
            grid = np.arange(-3.125, 3.13, _STEP)
            shares = 1 / (1 + np.exp(-math.pi * np.sinh(grid)))
            weights = _STEP * math.pi * np.cosh(grid) * shares / (1 + np.exp(math.pi * np.sinh(grid)))
        middle = graph.add(start, graph.mul(length, graph.constant(0.5)))
        held = {side: graph.above(graph.substitute(graph.nodes[side][1], {age: middle}), ZERO) for side in sides}
        alive = graph.mul(graph.substitute(stay.survival, held), graph.apply(Op.EXP, graph.neg(graph.mul(deaths, age))))
        ages = (graph.add(start, graph.mul(length, graph.constant(share))) for share in shares)
        values = [graph.substitute(alive, {age: at}) for at in ages]
        terms.append(graph.mul(length, _weighted_sum(graph, weights, values)))
    return graph.total(terms)
