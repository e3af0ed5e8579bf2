"""The period of a model's rates and pulses, read from their formulas.

Each part of a rate is taken as a slope times the time, plus something periodic. A sine, a cosine, a tangent or a floor
of a part with a slope has a period. The model is periodic if no slope is left in its rates.
"""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction

import numpy as np

from continuation.common.errors import InputError, listing
from continuation.model.expressions.calculus import gross
from continuation.model.expressions.graph import ONE, ZERO, Node, Op
from continuation.model.forcing.steps import state_inputs, switch_times, time_coefficients, timed_rates
from continuation.model.language.system import System
from continuation.model.setting import Setting

MOST_REPEATS = 2000  # of the shortest period within the common one; a daily table over four years has 1461

_TURNS = {Op.SIN: math.tau, Op.COS: math.tau, Op.TAN: math.pi, Op.FLOOR: 1.0}  # of the argument, in one period
_ROUNDING = 1e-12  # relative: a smaller slope is none, and periods that differ by less agree
_AS_TYPED = 1e-4  # a period that is given may be so far from that of the rates, as it is if 2*pi is typed as 6.283
_ELSEWHERE = (0.2360679774997897, 0.7320508075688772)  # further shares of a range at which the period must hold
_IN_PLACE_OF_ZERO = 0.3819660112501051  # an amplitude of zero would hide a part of the forcing
_SAMPLES = 2048  # times in a period at which its two halves are compared
_ALIKE = 1e-9  # of a coefficient's range, for those halves to be the same

ADVICE = "`simulate` can run the model as it is; or give --freeze, which makes the time a parameter."


def period_of(setting: Setting) -> Node:
    """The formula of the least period, or of the one that is given. Raises InputError if there is none."""
    system, values = setting.system, setting.values
    periods = periods_in(setting)
    if not periods and system.period is None:
        raise InputError(f"{system.definition.origin}: the rates have the time in them, but no period. {ADVICE}")
    period = _common_period(system, periods, values) if system.period is None else system.period
    for own in _across_the_ranges(setting):
        _check(system, period, periods, own, varied=list(setting.ranges))
    if system.period is None:
        while _repeats_twice(system, period, values):
            period = system.graph.mul(system.graph.constant(0.5), period)
    return period


def periods_in(setting: Setting) -> list[Node]:
    """The formulas of the periods of the parts of the rates, and last that of any pulses."""
    system = setting.system
    return _Periods(system, setting.values).found + ([] if system.pulse_interval is None else [system.pulse_interval])


def _across_the_ranges(setting: Setting) -> Iterator[Mapping[str, float]]:
    yield setting.values
    for name, (low, high) in setting.ranges.items():
        for share in (0.0, *_ELSEWHERE, 1.0):
            yield setting.values | {name: low + share * (high - low)}


class _Periods:
    """`found` are the formulas of the periods of the sines, cosines and floors in the rates. Some may be negative."""

    def __init__(self, system: System, values: Mapping[str, float]) -> None:
        self.system, self.graph, self.values = system, system.graph, values
        self.found: list[Node] = []
        roots = timed_rates(system)
        self._of_time = self.graph.dependents(roots, [system.time])
        self._varying = self.graph.dependents(roots, [system.time, system.pulsing, *state_inputs(system)])
        self._slopes: dict[Node, Node] = {system.time: ONE}
        self._settled: dict[Node, Node] = {}  # conditions such as t >= 0, with the value that they keep for ever
        for node in self.graph.needed(roots):
            _, a, b = self.graph.nodes[node]
            if node in self._of_time and node != system.time:
                if a in self._varying or b in self._varying:
                    self._slopes[node] = self._slope_of(node)
                else:
                    self._varying.discard(node)
        for root in roots:
            if self._slopes.get(root, ZERO) != ZERO:
                raise self._not_periodic(root)

    def _slope_of(self, node: Node) -> Node:
        graph = self.graph
        op, a, b = graph.nodes[node]
        of_a, of_b = self._slopes.get(a, ZERO), self._slopes.get(b, ZERO)
        if of_a == ZERO and of_b == ZERO:
            return ZERO
        if op in (Op.ADD, Op.SUB):
            return self._unless_cancelled((graph.add if op is Op.ADD else graph.sub)(of_a, of_b))
        if op is Op.NEG:
            return graph.neg(of_a)
        if op in (Op.MUL, Op.GATE, Op.DIV) and b not in self._varying:
            return (graph.div if op is Op.DIV else graph.mul)(of_a, graph.substitute(b, self._settled))
        if op in (Op.MUL, Op.GATE) and a not in self._varying:
            return graph.mul(graph.substitute(a, self._settled), of_b)
        if op in _TURNS:
            if self._value(of_a):
                self.found.append(graph.div(graph.constant(_TURNS[op]), of_a))
            return of_a if op is Op.FLOOR else ZERO
        if op is Op.SIDE and self._never_switches(a):
            self._settled[node] = ONE if self._value(of_a) > 0 else ZERO
            self._varying.discard(node)
            return ZERO
        raise self._not_periodic(node)

    def _unless_cancelled(self, slope: Node) -> Node:
        """In mod(t, T), which is t - T*floor(t/T), the slopes cancel only to rounding."""
        value, size = self.system.evaluate([slope, *gross(self.graph, [slope])], self.values)
        return ZERO if size and abs(value) <= _ROUNDING * size else slope

    def _never_switches(self, gap: Node) -> bool:
        """Whether a gap is a straight line in time that leads away from zero, from the start."""
        parts = self._varying.intersection(self.graph.needed([gap])) - {self.system.time}
        is_straight = all(self.graph.nodes[part][0] <= Op.NEG and self._slopes.get(part, ZERO) for part in parts)
        return is_straight and self._value(gap) * self._value(self._slopes[gap]) >= 0

    def _value(self, node: Node) -> float:
        return self.system.evaluate([node], self.values).item()

    def _not_periodic(self, node: Node) -> InputError:
        system = self.system
        entries = [("new_infections", "", rate) for rate in system.new_infections.values()]
        table, key = next(
            (
                (table, key)
                for table, key, rate in system.entries_with_rates + entries
                if node in self.graph.needed([rate])
            ),
            ("flows", ""),
        )
        cause = "this changes with time and does not repeat, so the model has no equilibria, periodic solutions or R0."
        if system.period is not None:
            cause += " If it is meant to start again in each period, write mod(t, period) in place of t."
        return system.definition.fault(table, key, f"{cause} {ADVICE}")


def _common_period(system: System, periods: list[Node], values: Mapping[str, float]) -> Node:
    """The least whole multiple of the longest that is one of all the others too. `_check` says if there is none."""
    lengths = system.evaluate(periods, values)
    longest = int(np.abs(lengths).argmax())
    with np.errstate(all="ignore"):
        ratios = np.nan_to_num(np.abs(lengths[longest] / lengths), posinf=0.0).tolist()
    multiple = math.lcm(*(Fraction(ratio).limit_denominator(MOST_REPEATS).denominator for ratio in ratios))
    factor = math.copysign(
        min(multiple, MOST_REPEATS), 1 if periods[longest] == system.pulse_interval else lengths[longest]
    )
    return system.graph.mul(system.graph.constant(factor), periods[longest])


def _check(system: System, period: Node, periods: list[Node], values: Mapping[str, float], varied: list[str]) -> None:
    """Raise InputError unless the period is positive at these values, and a whole multiple of all the others."""
    definition = system.definition
    place = "".join(f" at {name} = {values[name]:g}" for name in varied)
    length, *lengths = system.evaluate([period, *periods], values).tolist()
    if system.pulse_interval is not None and not 0 < lengths[-1] < math.inf:
        raise definition.fault(
            "pulses", "every", f"the time between pulses must be positive, but is {lengths[-1]:g}{place}"
        )
    if not 0 < length < math.inf:
        raise InputError(f"{definition.origin}: the period must be positive and finite, but is {length:g}{place}")
    tolerance = _ROUNDING if system.period is None else _AS_TYPED
    counts = [length / abs(own) if own else math.inf for own in lengths]
    if all(count <= MOST_REPEATS and abs(count - round(count)) <= tolerance * count for count in counts):
        return
    shown = listing(dict.fromkeys(f"{abs(own):.9g}" for own in lengths))
    if system.period is not None:
        raise definition.fault(
            "period", "", f"the rates and pulses repeat after {shown}{place}, and not after {length:g}"
        )
    cause = f"the rates and pulses have the periods {shown}{place}, which have no common multiple"
    if varied and system.graph.depends(periods, [system.parameters[name] for name in varied]):
        cause += " that holds all over the range; write them all in terms of the parameter that is varied"
    else:
        cause += f" within {MOST_REPEATS} of the shortest. If they are meant to agree, give the `period` at the top"
    raise InputError(f"{definition.origin}: {cause}. {ADVICE}")


def _repeats_twice(system: System, period: Node, values: Mapping[str, float]) -> bool:
    """Whether the two halves of a period are alike, as they are for abs(sin(pi*t)) and cos(pi*t)^2."""
    length = system.evaluate([period], values).item()
    if system.graph.depends(system.jumps, [system.time]):  # two pulses may differ where no sample of the time shows it
        return False
    if (
        system.pulse_interval is not None
        and round(length / system.evaluate([system.pulse_interval], values).item()) % 2
    ):
        return False
    values = {name: value or _IN_PLACE_OF_ZERO for name, value in values.items()}
    coefficients = time_coefficients(system, timed_rates(system))
    ends = np.unique(np.append(switch_times(system, coefficients, values, 0.0, length) % (length / 2), [0, length / 2]))
    middles = ((ends[:-1] + ends[1:]) / 2)[np.diff(ends) > _ALIKE * length]
    times = np.append(middles, (np.arange(_SAMPLES) + _IN_PLACE_OF_ZERO) * length / (2 * _SAMPLES))
    inputs = system.inputs(values) | {system.time: np.array([times, times + length / 2])}
    halves = system.graph.evaluate(coefficients, inputs)
    varies = any(np.ptp(both) > 0 for both in halves)
    return varies and all(np.abs(both[0] - both[1]).max() <= _ALIKE * np.ptp(both) for both in halves)
