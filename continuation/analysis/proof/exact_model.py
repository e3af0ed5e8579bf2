"""The model that a proof is about: exact numbers, one unknown parameter, and polynomial equations.

A model with `min`, `max` or `if` has one smooth part for each side of its switches.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple, cast

from flint import arb, ctx, fmpq

from continuation.analysis.algebra.cases import OutOfReachError
from continuation.analysis.algebra.exact_points import FIRST_BITS, Enclosure, ends_of
from continuation.analysis.algebra.expanding import Expander
from continuation.analysis.algebra.polynomial_model import (
    PolynomialModel,
    Weights,
    conserved,
    held,
    polynomial_model,
    rational_rates,
)
from continuation.analysis.algebra.quotients import Poly, Quotient, Variable, composed
from continuation.analysis.algebra.real_roots import Rational, as_rational
from continuation.analysis.algebra.signs import KnownSigns
from continuation.analysis.proof.census import CensusTask
from continuation.model.builder import build
from continuation.model.expressions.calculus import along
from continuation.model.expressions.exact_graph import Exact, ExactGraph, typed_or_worked_out
from continuation.model.expressions.graph import ONE, ZERO, Graph, Node, Op
from continuation.model.population.proportions import diluted


class Inequality(NamedTuple):
    """The statement that a polynomial is positive, or else that it is not negative."""

    polynomial: Poly
    is_strict: bool
    is_switch: bool  # whether the rates change their form where it is zero


class SmoothPart(NamedTuple):
    model: PolynomialModel
    signs: KnownSigns  # with the range of the parameter's variable
    region: list[Inequality]  # the bounds, and the sides of the switches
    infected: frozenset[Variable]
    healthy_totals: dict[Variable, Poly]  # those that are held without infection: more, in a closed population

    def on_face(self, absent: frozenset[Variable]) -> "SmoothPart":
        return self._replace(model=replace(self.model, totals=self.healthy_totals)) if self.infected <= absent else self

    @property
    def parameter(self) -> Variable:
        return len(self.model.states)


class Scale(NamedTuple):
    """The variable that stands for the varied parameter p. It is exp(rate*p), or p itself if the rate is zero."""

    rate: Rational

    def variable_at(self, value: Rational) -> Enclosure:
        with ctx.workprec(FIRST_BITS):
            return ends_of(arb(self.rate * value).exp()) if self.rate else (value, value)

    def parameter_at(self, variable: Rational) -> Enclosure:
        with ctx.workprec(FIRST_BITS):
            return ends_of(arb(variable).log() / self.rate) if self.rate else (variable, variable)


class _Nodes(NamedTuple):
    """All that a proof needs of a system, by what it is."""

    rates: list[Node]
    initial: list[Node]
    growth: list[Node]  # per head, of each population that is in proportions
    margins: list[Node]  # by which the states are within their bounds
    on: list[Node]  # the argument of each switch that is on: it is positive
    off: list[Node]  # and of each that is off

    @property
    def flat(self) -> list[Node]:
        return [node for nodes in self for node in nodes]

    def substituted(self, graph: Graph, replacements: Mapping[Node, Node]) -> "_Nodes":
        return _Nodes(*([graph.substitute(node, replacements) for node in nodes] for nodes in self))


class ExactModel:
    def __init__(self, task: CensusTask) -> None:
        overrides = {name: typed_or_worked_out(value) for name, value in task.overrides.items()}
        system = build(task.definition, overrides, aside=task.aside, kind_of_graph=ExactGraph)
        self.graph = graph = cast(ExactGraph, system.graph)
        if task.populations:
            changes = [graph.total([system.rates[state] for state in one.counted]) for one in task.populations]
            system = diluted(system, task.populations, changes, keep_size=False)
        self.task, self.states, self.infected = task, list(system.states.values()), system.infected
        self.parameter = system.parameters[task.parameter]
        fixed = {node: graph.constant(system.defaults[name]) for name, node in system.parameters.items()}
        del fixed[self.parameter]

        self.nonnegative = set(range(system.size)) if task.never_negative else set()
        margins = []
        for state, (low, high) in system.bounds.items():
            if isinstance(low, int):
                if graph.constants.get(graph.substitute(low, fixed), -math.inf) >= 0:
                    self.nonnegative.add(state)
                margins.append(graph.sub(self.states[state], low))
            if isinstance(high, int):
                margins.append(graph.sub(high, self.states[state]))
        growth = list(system.proportions.growth.values()) if system.proportions else []
        self._nodes = _Nodes(system.rates, system.initial, growth, margins, [], []).substituted(graph, fixed)

        self.scale = self._absorb_exponentials(task.parameter)
        low, high = (as_rational(typed_or_worked_out(end).fraction) for end in task.range)
        self.range = self.scale.variable_at(low)[1], self.scale.variable_at(high)[0]

    def _number(self, node: Node) -> Fraction:
        number = self.graph.constants[node]
        if not isinstance(number, Exact):
            raise OutOfReachError("a rate has a constant that is not finite")
        return number.fraction

    def _absorb_exponentials(self, name: str) -> Scale:
        """If the parameter enters by way of exp(a*p + b), make a power of those the unknown in its place."""
        graph, roots = self.graph, self._nodes.flat
        varied = graph.dependents(roots, [self.parameter]) - graph.dependents(roots, self.states)
        exponentials = [node for node in sorted(varied) if graph.nodes[node][0] in (Op.EXP, Op.EXPM1)]
        if not exponentials:
            return Scale(fmpq(0))
        slopes = along(graph, [graph.nodes[node][1] for node in exponentials], {self.parameter: ONE})
        refusal = OutOfReachError(f"a rate is not rational in {name}, nor in an exponential of {name}")
        if not all(slope in graph.constants and slope != ZERO for slope in slopes):
            raise refusal
        rates = [self._number(slope) for slope in slopes]
        unit = Fraction(math.gcd(*(one.numerator for one in rates)), math.lcm(*(one.denominator for one in rates)))
        unknown, replacements = graph.input(f"exponential of {name}"), {}
        for node, rate in zip(exponentials, rates, strict=True):
            op, argument, _ = graph.nodes[node]
            if any(graph.nodes[part][0] is Op.SIDE for part in graph.needed([argument])):
                raise refusal
            at_zero = graph.apply(Op.EXP, graph.substitute(argument, {self.parameter: ZERO}))
            power = graph.mul(at_zero, graph.power(unknown, graph.constant(Exact.of(rate / unit))))
            replacements[node] = power if op is Op.EXP else graph.sub(power, ONE)
        self._nodes = self._nodes.substituted(graph, replacements)
        if self.parameter in graph.needed(self._nodes.flat):
            raise refusal
        self.parameter = unknown
        return Scale(as_rational(unit))

    def _sides(self) -> Iterator[_Nodes]:
        """The model with each switch on or off, in all combinations."""
        graph, waiting = self.graph, [self._nodes]
        while waiting:
            nodes = waiting.pop()
            switch = next((node for node in graph.needed(nodes.flat) if graph.nodes[node][0] is Op.SIDE), None)
            if switch is None:
                yield nodes
            else:
                argument = graph.nodes[switch][1]
                waiting.append(nodes._replace(on=[*nodes.on, argument]).substituted(graph, {switch: ONE}))
                waiting.append(nodes._replace(off=[*nodes.off, argument]).substituted(graph, {switch: ZERO}))

    def smooth_parts(self) -> list[SmoothPart]:
        """A total is held only if all parts conserve it. One that a single part conserves makes a continuum there."""
        sides = [
            (one, Expander(self.graph, one.flat, self.states, [self.parameter], self._number)) for one in self._sides()
        ]
        rates = [rational_rates(expander, nodes.rates, nodes.growth) for nodes, expander in sides]
        totals = conserved(*rates)
        healthy = [] if self.task.origins is None else conserved(*map(self._without_infection, rates))
        if (len(totals), len(healthy)) != (self.task.totals, self.task.healthy_totals):
            raise OutOfReachError("the diagram holds other totals than are conserved exactly, as rounding can cause")
        return [self._smooth_part(nodes, expander, totals, healthy) for nodes, expander in sides]

    def _without_infection(self, rates: dict[Variable, Quotient]) -> dict[Variable, Quotient]:
        no_cases = dict.fromkeys(self.infected, Quotient.of(rates[0].numerator * 0))
        try:
            return {state: composed(rate, no_cases) for state, rate in rates.items() if state not in no_cases}
        except ZeroDivisionError:
            raise OutOfReachError("a rate is 0/0 without infection") from None

    def _smooth_part(
        self, nodes: _Nodes, expander: Expander, totals: list[Weights], healthy: list[Weights]
    ) -> SmoothPart:
        margins, on, off = (list(map(expander.polynomial, kind)) for kind in (nodes.margins, nodes.on, nodes.off))
        signs = KnownSigns(frozenset(self.nonnegative), {len(self.states): self.range})
        model = polynomial_model(expander, nodes.rates, nodes.initial, totals, signs)
        region = [Inequality(model.lifted(one), is_strict=False, is_switch=False) for one in margins]
        region += [Inequality(model.lifted(one), is_strict=True, is_switch=True) for one in on]
        region += [Inequality(model.lifted(-one), is_strict=False, is_switch=True) for one in off]
        initial = [model.lifted(expander.polynomial(node)) for node in nodes.initial]
        for case, origin in (self.task.origins or {}).items():  # first cases count as the susceptibles that they were
            initial[origin] = initial[origin] + initial[case]
        healthy_totals = held(healthy, model.states, initial) if healthy else model.totals
        signs = replace(signs, positive=model.nonnegative)
        return SmoothPart(model, signs, region, frozenset(self.infected), healthy_totals)
