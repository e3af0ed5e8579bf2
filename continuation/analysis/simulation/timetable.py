"""The times that are known before a course gets there: pulses, switches, and where the rates change quickly."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from continuation.analysis.simulation.arc_rates import held_model
from continuation.analysis.simulation.simulation_request import pulse_interval
from continuation.common.arrays import Floats
from continuation.model.expressions.graph import ELEMENTARY, STEPWISE, Node, Op
from continuation.model.forcing.enclosures import EARLIEST, LATEST, Bounds, enclosures
from continuation.model.forcing.steps import steps_in, switch_times
from continuation.model.language.system import System
from continuation.model.setting import Setting

_DIGITS = 14  # to which times are rounded: 0.3, not 0.30000000000000004
_EXACT_POWERS = 22  # a float holds powers of ten exactly only so far, and rounding needs them
_AT_THE_END = 1 + 10.0 ** (1 - _DIGITS)  # a time that is later than the end by no more than this factor is the end

_CHANGE_IN_A_CELL = 0.25  # of its range: the most by which a function of time may change between two landmarks
_CELLS_IN_A_STEP = 4  # so a bump, which rises and falls through eight, cannot lie within one step of the solver
_SHORTEST_CELL = 1e-12  # of the whole time
_MOST_NUMBERS = 50_000_000  # cells times operations, at one level of halving; more are not worth their memory


def rounded(times: Any, until: float) -> Any:
    """As the times of a course's rows are. A pulse or an event that is meant to fall on a row then does."""
    decimals = _DIGITS - math.ceil(math.log10(until))
    near = np.round(times, decimals) if abs(decimals) < _EXACT_POWERS else times
    return np.where((times <= until * _AT_THE_END) & (times >= until / _AT_THE_END), until, near)


def pulse_times(setting: Setting, until: float) -> Floats:
    """From zero up to and including `until`."""
    if not setting.system.pulses:
        return np.zeros(0)
    interval = pulse_interval(setting, until)
    return rounded(np.arange(math.floor(until * _AT_THE_END / interval) + 1) * interval, until)


def _of_time(system: System) -> tuple[list[Node], list[Node], list[Bounds]]:
    """The steps and the curved functions that depend on time and on no state, and the bounds of those functions."""
    graph, roots = system.graph, system.derived(held_model).free
    of_time = graph.dependents(roots, [system.time]) - graph.dependents(roots, system.states.values())
    functions = []
    for node in sorted(of_time):
        op, _, divisor = graph.nodes[node]
        if (op in (Op.POW, *ELEMENTARY) and op not in STEPWISE) or (op is Op.DIV and divisor in of_time):
            functions.append(node)
    return steps_in(system, roots), functions, enclosures(system, functions)


class Timetable:
    """The switches of the steps, and landmarks that keep the solver from striding over a brief change in a rate.

    A solver at rest takes ever longer steps, and sees the rates only at their ends.
    """

    def __init__(self, system: System, until: float) -> None:
        self.system, self.until = system, until
        self._steps, self._functions, self._bounds = system.derived(_of_time)
        needed = system.graph.needed([*self._steps, *self._functions])
        self._parameters = {system.graph.inputs[node] for node in needed if node in system.graph.inputs}
        self._switches = self._landmarks = np.array([0.0, until])  # both include the ends
        self.longest_step = math.inf

    def depends_on(self, parameters: Collection[str]) -> bool:
        return not self._parameters.isdisjoint(parameters)

    def plan(self, start: float, values: Mapping[str, float]) -> None:
        """From this time on, at these values of the parameters."""
        inside = switch_times(self.system, self._steps, values, start, self.until) if start < self.until else ()
        self._switches = self._landmarks = np.concatenate([[start], inside, [self.until]])
        if self._functions and start < self.until:
            self._landmarks = np.union1d(self._switches, self._cell_ends(values))
            self.longest_step = (_CELLS_IN_A_STEP - 1) * float(np.diff(self._landmarks).max())

    def arc_at(self, time: float) -> tuple[float, float]:
        """The last switch up to this time, and the next after it."""
        later = min(int(self._switches.searchsorted(time, side="right")), len(self._switches) - 1)
        return float(self._switches[later - 1]), float(self._switches[later])

    def reach(self, time: float) -> float:
        """How far one step of the solver may go from this time."""
        place = self._landmarks.searchsorted(time, side="right") + _CELLS_IN_A_STEP - 1
        return float(self._landmarks[place]) if place < len(self._landmarks) else math.inf

    def _cell_ends(self, values: Mapping[str, float]) -> Floats:
        """Halve the arcs, until interval arithmetic shows that no function changes much in a cell."""
        system, graph, shortest = self.system, self.system.graph, _SHORTEST_CELL * self.until
        inputs, bounds = system.inputs(values), [end for ends in self._bounds for end in ends]

        def table(nodes: list[Node], given: dict[Node, Floats], count: int) -> Floats:
            return np.array([np.broadcast_to(row, count) for row in graph.evaluate(nodes, inputs | given)])

        starts, ends, found = self._switches[:-1] + shortest, self._switches[1:] - shortest, [np.zeros(0)]
        least, greatest = np.full(len(self._functions), np.inf), np.full(len(self._functions), -np.inf)
        while 0 < len(starts) * len(graph.needed(bounds)) <= _MOST_NUMBERS:
            samples = table(self._functions, {system.time: np.append(starts, ends)}, 2 * len(starts))
            is_finite = np.isfinite(samples)
            least = np.minimum(least, samples.min(axis=1, where=is_finite, initial=np.inf))
            greatest = np.maximum(greatest, samples.max(axis=1, where=is_finite, initial=-np.inf))
            limits = table(bounds, {graph.input(EARLIEST): starts, graph.input(LATEST): ends}, len(starts))
            changes = limits[1::2] - limits[::2] > _CHANGE_IN_A_CELL * (greatest - least)[:, None]
            has_a_value = is_finite[:, : len(starts)] | is_finite[:, len(starts) :]
            too_long = (changes & has_a_value).any(axis=0) & (ends - starts > shortest)
            found.append(middles := (starts[too_long] + ends[too_long]) / 2)
            starts, ends = np.append(starts[too_long], middles), np.append(middles, ends[too_long])
        return np.concatenate(found)
