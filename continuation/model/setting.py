"""A system with numbers: the parameter values of one computation, and the ranges of those that vary."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from continuation.common.arrays import Flags, Floats
from continuation.common.errors import InputError
from continuation.common.threads import cached_property
from continuation.model.expressions.graph import Node
from continuation.model.language.system import System
from continuation.model.structure.elimination import Row
from continuation.model.structure.facts import Structure, structure_of
from continuation.model.structure.intervals import Interval

_LOG_SIZES = (-200, 200)  # beyond these, the product of two states is out of the range of double precision
_PARAMETERS_SHOWN = 12  # in the message about a rate that is not finite

# Where the rates are sampled, to see whether they are finite anywhere.
_SAMPLES = 48
_FRACTIONS = (np.arange(1, _SAMPLES + 1) * 0.6180339887498949) % 1  # of each range, spread by the golden ratio
_TIMES = np.logspace(-3, 4, _SAMPLES)  # a rate such as sin(t)/t has no value at the start
_SIGNS = np.where(np.arange(_SAMPLES) % 4 == 3, -1.0, 1.0)  # of the states that may be negative


@dataclass(frozen=True)
class Setting:
    system: System
    values: dict[str, float]  # every parameter; one that varies has a value inside its range
    ranges: dict[str, tuple[float, float]]
    changes: dict[str, float]  # what the user set

    @cached_property
    def infected(self) -> list[str]:
        """The names of the infected states. The model's own list differs if a group has been resized."""
        return self.system.infected_names

    @cached_property
    def initial(self) -> Floats:
        return self.system.evaluate(self.system.initial, self.values)

    @cached_property
    def bounds(self) -> Floats:
        """The lowest and highest value of each state, as two rows."""
        system = self.system
        nodes, parameters = system.derived(_in_bounds)
        if not parameters:
            return system.derived(_fixed_bounds)
        if not parameters.isdisjoint(self.ranges):
            raise system.definition.fault("bounds", "", "a bound cannot depend on a parameter that is varied")
        return _bounds(system, nodes, self.values)

    @cached_property
    def sizes(self) -> Floats:
        """A first guess at each state's magnitude: its initial value, or else the largest of those."""
        given = np.abs(self.initial).tolist()
        largest = max(given) or 1.0
        return np.array([size or largest for size in given])

    @cached_property
    def balanced_sizes(self) -> Floats:
        """A second guess, from the rates: the magnitudes at which the terms of each sum are most alike."""
        balance = self.structure.balance
        numbers = map(abs, self.system.graph.evaluate(balance.numbers, self.system.inputs(self.values)))
        logs = np.array([math.log(number) if 0 < number < math.inf else 0.0 for number in numbers])
        logs = balance.by_numbers.dot(logs) + balance.by_guesses.dot(np.log(self.sizes))
        return np.array([math.exp(min(max(log, _LOG_SIZES[0]), _LOG_SIZES[1])) for log in logs.tolist()])

    @cached_property
    def largest_sizes(self) -> Floats:
        return np.maximum(self.sizes, self.balanced_sizes)

    @cached_property
    def intervals(self) -> dict[str, Interval]:
        """The least and the greatest value of each parameter."""
        return {name: (value, value) for name, value in self.values.items()} | self.ranges

    @cached_property
    def structure(self) -> Structure:
        return structure_of(self.system, self.intervals, list(zip(*self.bounds.tolist(), strict=True)))

    @cached_property
    def stays_nonnegative(self) -> bool:
        """Whether the states start non-negative, not all at zero, and the equations keep them so."""
        return bool(self.initial.min() >= 0 and self.initial.max() > 0) and self.structure.keeps_states_nonnegative

    @cached_property
    def negatives_apart(self) -> bool:
        """Whether some equilibria may be negative, although no time course from the initial values ever is."""
        return min(self.bounds[0].tolist()) < 0 and self.stays_nonnegative

    def totals(self, present: Flags) -> list[Row]:
        """The totals that are conserved while only these states are occupied, as weights by state."""
        return self.structure.totals(present, self.values)

    def check(self) -> None:
        """Refuse initial values, bounds and rates that make no sense at these parameter values."""
        system, fault = self.system, self.system.definition.fault
        for name, value, low, high in zip(system.states, self.initial.tolist(), *self.bounds.tolist(), strict=True):
            if not low < high:
                raise fault("bounds", name, f"the bounds [{low:g}, {high:g}] leave no room")
            if not math.isfinite(value):
                raise fault("states", name, "the initial value is not finite")
            if value < 0 and low >= 0:
                raise fault("states", name, f"the initial value {value:g} is negative")
        self._check_rates()

    def _check_rates(self) -> None:
        """A rate may fail at some states, as I/N does at N = 0. One that fails at every sample is wrong."""
        system = self.system
        if all(
            map(math.isfinite, system.graph.evaluate(system.rates, system.inputs(self.values, self.sizes.tolist())))
        ):
            return
        samples = self.sizes[:, None] * _sample_factors(system.size)
        samples = np.where(self.bounds[0, :, None] < 0, samples * _SIGNS, samples)
        values: Mapping[str, object] = self.values | {
            name: low + (high - low) * _FRACTIONS for name, (low, high) in self.ranges.items()
        }
        inputs = system.inputs(values, samples) | {system.time: _TIMES}
        if all(np.isfinite(rate).any() for rate in system.graph.evaluate(system.rates, inputs)):
            return
        for table, key, node in system.entries_with_rates:
            if not np.isfinite(system.graph.evaluate([node], inputs)[0]).any():
                used = set(system.graph.needed([node]))
                shown = [
                    f"{name} = {self.values[name]:g}"
                    for name, parameter in system.parameters.items()
                    if parameter in used and name not in self.ranges
                ]
                where = f" with {', '.join(shown[:_PARAMETERS_SHOWN])}" if shown else ""
                raise system.definition.fault(table, key, f"the rate is not finite{where}")
        raise InputError(f"{system.definition.origin}: the rates overflow")


def on_line(plane: Setting, axis: int, level: float) -> Setting:
    """Of two varied parameters, only that on `axis` goes on varying. The other has the value `level`."""
    names = list(plane.ranges)
    along, other = names[axis], names[1 - axis]
    return replace(plane, values=plane.values | {other: level}, ranges={along: plane.ranges[along]})


def _in_bounds(system: System) -> tuple[list[Node], set[str]]:
    """The nodes of the finite bounds, and the parameters that they depend on."""
    nodes = list({end for ends in system.bounds.values() for end in ends if isinstance(end, int)})
    needed = set(system.graph.needed(nodes))
    return nodes, {name for name, node in system.parameters.items() if node in needed}


def _bounds(system: System, nodes: list[Node], values: Mapping[str, float]) -> Floats:
    value: dict[float, float] = dict(zip(nodes, system.evaluate(nodes, values).tolist(), strict=True))
    ends = [system.bounds.get(state, (-math.inf, math.inf)) for state in range(system.size)]
    return np.array([[value.get(end, end) for end in side] for side in zip(*ends, strict=True)])


def _fixed_bounds(system: System) -> Floats:
    return _bounds(system, system.derived(_in_bounds)[0], system.defaults)


def _sample_factors(states: int) -> Floats:
    """A row of magnitudes from 1e-9 to 1e4 for each state. No two rows are alike."""
    jitter = (np.arange(1, states + 1)[:, None] * np.sqrt(np.arange(_SAMPLES) + 2.5)) % 1
    return 10.0 ** (np.linspace(-7, 4, _SAMPLES) - 2 * jitter)
