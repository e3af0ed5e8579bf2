"""The time course of a model with memory.

Before time zero, a delayed state is constant, and a state with a stay has been filled at a constant rate. Delays and
fixed stays look into the stored history, with steps no longer than the shortest. Any other stay is a line of ODEs.
"""

import math
from bisect import bisect
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy.integrate import LSODA, Radau

from continuation.analysis.simulation.integrating import InitialValueProblem, output_times, rebounds, solved
from continuation.analysis.simulation.simulation_request import SimulationRequest
from continuation.common.arrays import Floats
from continuation.curves.faces.delay_roots import Memory
from continuation.model.evaluation.field import RATE, compute, make_field
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt

_ORDERS = (8, 13, 21, 34)  # of the lines: each course is checked against that of the order before
_AGREEMENT = 1e-4  # of a state's greatest value
_PLACES = chebyshev.chebpts1(7)
_TO_POWERS = np.linalg.inv(np.vander(_PLACES, increasing=True))


def path_with_memory(trial: SimulationRequest) -> tuple[Floats, str | None, list[Doubt]]:
    memory, doubts, previous = Memory(trial.setting), [], None
    for order in _ORDERS:
        system = _Remembering(memory, trial, order)
        # A line has fast modes that ring, which hold back every multistep method of high order.
        solution = solved(system.problem(), trial.until, *((1e-9, LSODA) if system.exact else (1e-7, Radau)))
        times = output_times(trial, solution) if previous is None or solution.failure else previous[:, 0]
        unknowns = solution.unknowns(times).T
        path = np.array(
            [[time, *system.settle(time, row)[: memory.size]] for time, row in zip(times, unknowns, strict=True)]
        )
        if solution.failure or system.exact:
            break
        gap = math.inf if previous is None else (np.abs(path - previous) / (np.abs(path).max(axis=0) + 1e-300)).max()
        if gap < _AGREEMENT:
            break
        previous = path
    else:
        doubts.append(kinds.ROUGH_STAYS.over({}, gap=gap))
    floors = 100 * system.floor * np.maximum(np.abs(path[:, 1:]).max(axis=0), trial.setting.sizes)
    doubts += rebounds(trial.setting, times, path[:, 1:], floors, trial.setting.bounds[0] >= 0)
    return path, solution.failure, doubts


class _Remembering:
    """The unknowns are the states, and then the lines. For a fixed stay the state's place holds all who ever
    entered and have not died, of whom it is the recent ones. So no error can pile up in it."""

    def __init__(self, memory: Memory, trial: SimulationRequest, order: int) -> None:
        self.memory, self.setting, self.field = memory, trial.setting, make_field(memory.setting, hot=True)
        self.kernels = [memory.kernel(k, 0.0) for k in range(len(memory.channels))]
        self.exact = all(kernel.sharp or kernel.exact for kernel in self.kernels)
        self.floor = 1e-14 if self.exact else 1e-11  # the absolute tolerance, as a share of a state's size
        self.lines, first = {}, memory.size
        for k, kernel in enumerate(self.kernels):
            if not kernel.sharp:
                line = kernel.line(order, 0.0, True)
                self.lines[k] = line, slice(first, first := first + len(line.inlet))
        # The constant input of each channel before time zero.
        contents = [self.setting.initial[channel.state] for channel in memory.channels]
        means = [kernel.holds(np.zeros(1, complex))[0].real for kernel in self.kernels]
        self.before = [
            x / mean if c.is_stay else x for x, mean, c in zip(contents, means, memory.channels, strict=True)
        ]
        self.point, self.outputs = np.zeros(memory.size + len(self.kernels) + 1), self.field.outputs[:, RATE].copy()
        self.ends: list[float] = [0.0]
        self.history: list[Floats] = []  # for each step, polynomials for the channels' inputs and then the states

    def problem(self) -> InitialValueProblem:
        lines = [self.before[k] * self.kernels[k].at_rest(line) for k, (line, _) in self.lines.items()]
        # The higher terms of a line count for little, and ring.
        sizes = [
            self.setting.sizes[self.memory.channels[k].state]
            / np.maximum(np.abs(line.content), 1e-5 * line.content.sum())
            for k, (line, _) in self.lines.items()
        ]
        shortest = min((kernel.horizon for kernel in self.kernels if kernel.sharp and kernel.horizon), default=math.inf)
        start, floors = (
            np.concatenate([self.setting.initial, *lines]),
            self.floor * np.concatenate([self.setting.sizes, *sizes]),
        )
        return InitialValueProblem(
            self.rates,
            self.jacobian,
            start,
            floors,
            shortest,
            self.record if shortest < math.inf else lambda piece: None,
        )

    def _past(self, k: int, time: float) -> tuple[float, float]:
        """A channel's input, and what the place of its state held."""
        kernel = self.kernels[k]
        if time <= 0 or not self.history:
            age = time + kernel.horizon
            return self.before[k], self.before[k] * (
                -math.expm1(-kernel.deaths * age) / kernel.deaths if kernel.deaths else age
            )
        step = min(bisect(self.ends, time), len(self.history))
        place = 2 * (time - self.ends[step - 1]) / (self.ends[step] - self.ends[step - 1]) - 1
        values = place ** np.arange(len(_PLACES)) @ self.history[step - 1]
        return values[k], values[len(self.kernels) + self.memory.channels[k].state]

    def settle(self, time: float, unknowns: Floats) -> Floats:
        """Put the field at the states and the channels' outputs, and return those."""
        point, size = self.point, self.memory.size
        point[:size] = unknowns[:size]
        for k, (channel, kernel) in enumerate(zip(self.memory.channels, self.kernels, strict=True)):
            if k in self.lines:
                point[channel.state] = self.lines[k][0].content @ unknowns[self.lines[k][1]]
            elif kernel.horizon:
                entered, held = self._past(k, time - kernel.horizon)
                alive = math.exp(-kernel.deaths * kernel.horizon)
                point[size + k] = alive * entered
                point[channel.state] -= alive * held * channel.is_stay
        for k, (channel, kernel) in enumerate(zip(self.memory.channels, self.kernels, strict=True)):
            if not kernel.horizon:
                point[size + k] = point[channel.state]
        for _ in range(len(self.lines)):  # a little of what enters a line leaves at once, and may enter the next
            compute(self.field, point)
            for k, (line, own) in self.lines.items():
                point[size + k] = (
                    line.outlet @ unknowns[own] + line.through * self.field.registers[self.outputs[size + k]]
                )
        compute(self.field, point)
        return point

    def rates(self, time: float, unknowns: Floats) -> Floats:
        self.settle(time, unknowns)
        size, values = self.memory.size, self.field.registers.take(self.outputs)
        for k, (channel, kernel) in enumerate(zip(self.memory.channels, self.kernels, strict=True)):
            if channel.is_stay:
                values[channel.state] = (
                    0.0 if k in self.lines else values[size + k] - kernel.deaths * unknowns[channel.state]
                )
        moving = (line.flow @ unknowns[own] + line.inlet * values[size + k] for k, (line, own) in self.lines.items())
        return np.concatenate([values[:size], *moving])

    def jacobian(self, time: float, unknowns: Floats) -> Floats:
        self.settle(time, unknowns)
        size, count = self.memory.size, len(self.point) - 1
        slopes, ties = np.nan_to_num(self.field.jacobian[:, :count], posinf=0.0, neginf=0.0), np.eye(count)
        # How the states and the outputs follow from the unknowns, and how the rates and the inputs act on those.
        given, inlets, matrix = (
            np.eye(count, len(unknowns)),
            np.eye(len(unknowns), count),
            np.zeros((len(unknowns),) * 2),
        )
        given[size:], inlets[size:] = 0.0, 0.0
        for k, (channel, kernel) in enumerate(zip(self.memory.channels, self.kernels, strict=True)):
            state = channel.state
            if k in self.lines:
                line, own = self.lines[k]
                given[state, state] = inlets[state, state] = 0.0
                given[state, own], given[size + k, own] = line.content, line.outlet
                matrix[own, own], inlets[own, size + k] = line.flow, line.inlet
                ties[size + k] -= line.through * slopes[size + k]
            elif channel.is_stay:
                inlets[state, state], inlets[state, size + k], matrix[state, state] = 0.0, 1.0, -kernel.deaths
        return matrix + inlets @ slopes @ np.linalg.solve(ties, given)

    def record(self, piece: Any) -> None:
        times, size, rows = piece.t_old + (piece.t - piece.t_old) * (_PLACES + 1) / 2, self.memory.size, []
        for time, unknowns in zip(times.tolist(), piece(times).T, strict=True):
            self.settle(time, unknowns)
            rows.append(np.concatenate([self.field.registers.take(self.outputs[size:]), unknowns[:size]]))
        self.ends.append(piece.t)
        self.history.append(_TO_POWERS @ rows)
