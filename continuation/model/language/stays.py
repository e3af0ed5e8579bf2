"""Stays of any distribution, as far as equilibria see them.

With the survival function P and deaths at the rate b, a member stays for D = ∫ P(a) exp(-b a) da on average, and
completes the stay with the chance L = 1 - b D. So at rest the stay is a flow at the rate L/D per head. That
gives the right equilibria, R0 and direction. It does not give the right stability: `continuation.numerics.delays` does.
"""

import math
from collections.abc import Callable, Mapping
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np

from continuation.common.errors import InputError, listing, suggestion
from continuation.model.expressions.calculus import along
from continuation.model.expressions.graph import NEGLIGIBLE, ONE, ZERO, Graph, Node, Op
from continuation.model.language.functions import FUNCTIONS

AGE = "the age of a stay"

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
    for key in spec.keys() - {"distribution", *sizes, *shapes}:
        raise InputError(f"unknown key '{key}'{suggestion(key, [*sizes, *shapes])}")
    given = [key for key in sizes if key in spec]
    if len(given) != 1 or not set(shapes) <= set(spec):
        raise InputError(f"a {name} stay needs {listing([' or '.join(sizes), *shapes])}")
    size, shape = node(spec[given[0]]), [node(spec[key]) for key in shapes]
    if not name:
        return Distribution("survival", _kinks(graph, size), size)
    if given == ["mean"] and shape:
        size = graph.div(size, _mean(graph, Distribution(name, (ONE, *shape))))
    return Distribution(name, (size, *shape))


def _sides(graph: Graph, root: Node) -> list[Node]:
    """The conditions on the age that an expression holds."""
    return [node for node in sorted(graph.dependents([root], [graph.input(AGE)])) if graph.nodes[node][0] is Op.SIDE]


def _kinks(graph: Graph, survival: Node) -> tuple[Node, ...]:
    """Where a condition holds others, every way that those can go is tried. An age too many does no harm."""
    age, ages = graph.input(AGE), []
    for condition in (graph.nodes[side][1] for side in _sides(graph, survival)):
        inner = _sides(graph, condition)[:6]
        for outcomes in product((ZERO, ONE), repeat=len(inner)):
            gap = graph.substitute(condition, dict(zip(inner, outcomes, strict=True)))
            (slope,) = along(graph, [gap], {age: ONE})
            if slope in graph.dependents([slope], [age]) or _sides(graph, gap):
                raise InputError("a condition, min, max or abs in a survival function must be linear in t, as t < 3 is")
            if slope != ZERO:
                root = graph.neg(graph.div(graph.substitute(gap, {age: ZERO}), slope))
                ages.append(FUNCTIONS["max"].build(graph, root, ZERO))
    if len(ages := list(dict.fromkeys(ages))) > 12:
        raise InputError("a survival function may have twelve kinks at most")
    for end in range(len(ages) - 1, 0, -1):  # sorted for any values of the parameters
        for k in range(end):
            ages[k : k + 2] = (FUNCTIONS[name].build(graph, *ages[k : k + 2]) for name in ("min", "max"))
    return tuple(ages)


def _durations(graph: Graph, stay: Distribution) -> list[tuple[float, Node]]:
    """Weights and durations that stand for a distribution, by the trapezium rule. It converges geometrically."""
    scale, *shape = stay.numbers
    if stay.kind == "fixed":
        return [(1.0, scale)]
    if stay.kind == "lognormal":
        places = np.arange(-8.4, 11.5, 0.15)
        weights, stretch = np.exp(-(places**2) / 2), shape[0]
    else:  # the logarithm of a Weibull variate, with its long left tail drawn in
        even = np.arange(-9.5, 4.6, 0.1)
        places = even - np.exp(-even - 6)
        weights, stretch = np.exp(places - np.exp(places)) * (1 + np.exp(-even - 6)), graph.div(ONE, shape[0])
    factors = [graph.apply(Op.EXP, graph.mul(graph.constant(place), stretch)) for place in places]
    return [(weight, graph.mul(scale, factor)) for weight, factor in zip(weights / weights.sum(), factors, strict=True)]


def _mean(graph: Graph, stay: Distribution) -> Node:
    scale, *shape = stay.numbers
    if stay.kind == "gamma":
        return graph.mul(scale, shape[0])
    if stay.kind == "lognormal":
        return graph.mul(scale, graph.apply(Op.EXP, graph.div(graph.mul(shape[0], shape[0]), graph.constant(2))))
    return graph.total([graph.mul(graph.constant(weight), time) for weight, time in _durations(graph, stay)])


def leaving_rate(graph: Graph, stay: Distribution, deaths: Node, typical: float) -> Node:
    """L/D. `typical` is a rough age by which half have left, and is used only for a survival function."""
    if stay.kind == "survival":
        return graph.sub(graph.div(ONE, _integral(graph, stay, deaths, typical)), deaths)
    if deaths == ZERO:
        return graph.div(ONE, _mean(graph, stay))
    deaths = graph.add(deaths, graph.div(graph.constant(NEGLIGIBLE), stay.numbers[0]))  # b = 0 would give 0/0
    if stay.kind == "gamma":
        hazards = [(1.0, graph.mul(stay.numbers[1], graph.apply(Op.LOG1P, graph.mul(deaths, stay.numbers[0]))))]
    else:
        hazards = [(weight, graph.mul(deaths, time)) for weight, time in _durations(graph, stay)]
    lives, less_dead = (
        graph.total(
            [graph.mul(graph.constant(weight), graph.apply(op, graph.neg(hazard))) for weight, hazard in hazards]
        )
        for op in (Op.EXP, Op.EXPM1)
    )
    return graph.div(graph.mul(deaths, lives), graph.neg(less_dead))


def _integral(graph: Graph, stay: Distribution, deaths: Node, typical: float) -> Node:
    """D, by the double-exponential rules of Takahasi and Mori (1974), from kink to kink and then to infinity."""
    age, terms, step = graph.input(AGE), [], 1 / 24
    sides = _sides(graph, stay.survival)
    for start, end in pairwise([ZERO, *stay.numbers, None]):
        assert start is not None
        if end is None:
            even, length = np.arange(-15.4, 17.6, step), graph.constant(typical)
            shares = np.exp(even - np.exp(-even - 12) + np.exp(even - 14))
            weights = step * shares * (1 + np.exp(-even - 12) + np.exp(even - 14))
        else:
            even, length = np.arange(-3.125, 3.13, step), graph.sub(end, start)
            shares = 1 / (1 + np.exp(-math.pi * np.sinh(even)))
            weights = step * math.pi * np.cosh(even) * shares / (1 + np.exp(math.pi * np.sinh(even)))
        middle = graph.add(start, graph.mul(length, graph.constant(0.5)))
        held = {side: graph.above(graph.substitute(graph.nodes[side][1], {age: middle}), ZERO) for side in sides}
        alive = graph.mul(graph.substitute(stay.survival, held), graph.apply(Op.EXP, graph.neg(graph.mul(deaths, age))))
        values = [
            graph.substitute(alive, {age: graph.add(start, graph.mul(length, graph.constant(s)))}) for s in shares
        ]
        terms.append(
            graph.mul(
                length, graph.total([graph.mul(graph.constant(w), v) for w, v in zip(weights, values, strict=True)])
            )
        )
    return graph.total(terms)
