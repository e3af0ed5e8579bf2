"""The averaged model: each rate is replaced by its mean over a period, and each pulse by a steady flow.

A rate is multiplied out into terms, each a coefficient in time times a part without it. The coefficients' means become
parameters. Where time and states cannot be parted so, as in exp(-a(t)*I), the coefficient inside is averaged.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.polynomial import legendre

from continuation.model.expressions.graph import ONE, ZERO, Node, Op
from continuation.model.forcing.clock import IN_A_PULSE, SPAN, START
from continuation.model.forcing.forcing import Forcing
from continuation.model.forcing.steps import pulses_as_flows, state_inputs, time_coefficients
from continuation.model.language.printing import written
from continuation.model.language.system import Flow, System
from continuation.model.population.proportions import in_proportions
from continuation.model.setting import Setting

_PLACES, _WEIGHTS = legendre.leggauss(10)  # in each cell of the calendar
_MOST_TERMS = 64  # of one product; in a longer one, the factors are averaged apart
_LONGEST_NAME = 60  # characters
_ROUNDING = 1e-13  # of a coefficient's size: a smaller mean is zero

Terms = dict[Node, Node]  # the part without time that goes with each coefficient; the coefficient ONE is no time at all


def averaged(setting: Setting, forcing: Forcing, parameter: float = 0.0) -> Setting:
    """At one value of the varied parameter, if there is one. Nothing is varied in the setting that is returned."""
    averaging: _Averaging = setting.system.derived(_Averaging)
    calendar, graph = forcing.calendar_at(parameter), setting.system.graph
    moments = calendar.moments(calendar.cells, parameter)
    inputs = forcing.inputs(moments, (_PLACES + 1) / 2, parameter)
    lengths = np.where(moments[:, IN_A_PULSE - START], 1.0, moments[:, SPAN - START])
    weights = np.outer(lengths, _WEIGHTS / 2) / forcing.period(parameter)
    values = forcing.values_at(parameter)
    tables = graph.evaluate(forcing.clock.for_each_period(list(averaging.means)), inputs)
    for mean, table in zip(averaging.means.values(), tables, strict=True):
        terms = np.where(weights > 0, weights * table, 0.0)
        values[graph.inputs[mean]] = float(terms.sum()) if abs(terms.sum()) > _ROUNDING * np.abs(terms).sum() else 0.0
    counted = Setting(averaging.system, values, {}, setting.changes)
    return in_proportions(counted, keep_size=True) if setting.system.proportions else counted


class _Averaging:
    """Use it through `system.derived`."""

    def __init__(self, system: System) -> None:
        self._own, self._graph = system, system.graph
        self.means: dict[Node, Node] = {}  # the parameter that stands for each coefficient
        flows = system.flows + pulses_as_flows(system)
        new_infections = self._averaged([*system.new_infections.values()])
        rates, flow_rates = self._averaged(system.counted_rates), self._averaged([flow.rate for flow in flows])
        means = {self._graph.inputs[mean]: mean for mean in self.means.values()}
        self.system = replace(
            system,
            parameters=system.parameters | means,
            defaults=system.defaults | dict.fromkeys(means, 0.0),
            rates=rates,
            flows=[
                Flow(flow.source, flow.target, rate, flow.key) for flow, rate in zip(flows, flow_rates, strict=True)
            ],
            new_infections=dict(zip(system.new_infections, new_infections, strict=True)),
            proportions=None,
            pulses=[],
            jumps=[],
            _derived={},
        )

    def _averaged(self, roots: Sequence[Node]) -> list[Node]:
        system, graph = self._own, self._graph
        of_time = graph.dependents(roots, [system.time, system.pulsing])
        of_states = graph.dependents(roots, state_inputs(system))
        terms: dict[Node, Terms] = {}
        for node in graph.needed(roots):
            op, a, b = graph.nodes[node]
            if node not in of_time:
                terms[node] = {ONE: node}
            elif node not in of_states:
                terms[node] = {node: ONE}
            else:
                terms[node] = self._combined(op, terms[a], terms[b]) or {ONE: self._averaged_inside(node)}
        return [
            graph.total([graph.mul(self._mean(coefficient), rest) for coefficient, rest in terms[root].items()])
            for root in roots
        ]

    def _combined(self, op: Op, first: Terms, second: Terms) -> Terms | None:
        graph = self._graph
        if op is Op.NEG:
            return {coefficient: graph.neg(rest) for coefficient, rest in first.items()}
        if op in (Op.ADD, Op.SUB):
            join = graph.add if op is Op.ADD else graph.sub
            return {key: join(first.get(key, ZERO), second.get(key, ZERO)) for key in first | second}
        is_product = op in (Op.MUL, Op.GATE) and len(first) * len(second) <= _MOST_TERMS
        if not (is_product or (op is Op.DIV and len(second) == 1)):
            return None
        times, found = {Op.MUL: graph.mul, Op.GATE: graph.gate, Op.DIV: graph.div}[op], Terms()
        for left, left_rest in first.items():
            for right, right_rest in second.items():
                coefficient = times(left, right)
                found[coefficient] = graph.add(found.get(coefficient, ZERO), times(left_rest, right_rest))
        return found

    def _averaged_inside(self, node: Node) -> Node:
        return self._graph.substitute(
            node, {one: self._mean(one) for one in [*time_coefficients(self._own, [node]), self._own.pulsing]}
        )

    def _mean(self, coefficient: Node) -> Node:
        if coefficient in self._graph.constants:
            return coefficient
        if coefficient not in self.means:  # a message may quote the name, and the spaces keep like texts apart
            name = f"mean({written(self._own, coefficient, _LONGEST_NAME)})"
            while name in map(self._graph.inputs.get, self.means.values()):
                name += " "
            self.means[coefficient] = self._graph.input(name)
        return self.means[coefficient]
