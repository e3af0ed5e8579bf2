"""The time course of a model with delays or stays, by the method of steps.

Unless a history is given, a delayed state is constant before time zero, and a state with a stay has been filled at a
constant rate. Delays and fixed stays look into the stored past, with steps no longer than the shortest. Any other stay
is replaced by a `Line`: linear ODEs that carry the history of its input.
"""

import math
from bisect import bisect

import numpy as np
from numpy.polynomial import chebyshev
from scipy.integrate import LSODA, Radau

from continuation.analysis.simulation import past_arrivals
from continuation.analysis.simulation.arc_rates import ArcRates
from continuation.analysis.simulation.breaks import SAME_TIME
from continuation.analysis.simulation.equations import Equations, Piece
from continuation.analysis.simulation.history import Past
from continuation.analysis.simulation.ode_solver import TINY, Integration, Solution, output_times, rebound_doubts, solve
from continuation.analysis.simulation.simulation_request import SimulationRequest, with_initial
from continuation.common.arrays import Floats
from continuation.common.errors import InputError
from continuation.model.evaluation.channels import Memory
from continuation.results.doubts import kinds

_ORDERS = (8, 13, 21, 34)  # of the lines: each course is checked against that of the order before
_AGREEMENT = 1e-4  # of a state's greatest value
_EXACT_RTOL, _EXACT_ATOL = 1e-9, 1e-14  # where the lines have no error; the second is a share of a state's size
_APPROXIMATE_RTOL, _APPROXIMATE_ATOL = 1e-7, 1e-11  # where they have
_ACCURATE_ABOVE = 100  # times the absolute tolerance
_LEAST_WEIGHT = 1e-5  # of a line's content: the least that one of its terms is taken to add, for its tolerance
_NODES = chebyshev.chebpts1(7)  # at which the history is interpolated in each step
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))


def with_filled_stays(request: SimulationRequest) -> SimulationRequest:
    """The request, with the initial values that the arrivals in its history leave in the stays."""
    assert request.history is not None
    memory, names, contents = Memory(request.setting), list(request.setting.system.states), {}
    for k, channel in enumerate(memory.channels):
        if channel.is_stay and channel.state in request.history.arrivals:
            contents[channel.state] = past_arrivals.content(memory.kernel(k), request.history.arrivals[channel.state])
    filled = with_initial(request, {names[state]: content for state, content in contents.items()})
    for state, content in contents.items():
        if filled.setting.initial[state] != content:
            origin = request.setting.system.definition.origin
            raise InputError(
                f"{origin}: set {names[state]}: its initial value follows from the arrivals in the history"
            )
    return filled


def path_with_memory(request: SimulationRequest) -> Integration:
    memory = Memory(request.setting)
    doubts, previous = [], None
    for order in _ORDERS:
        system = _DelayEquations(memory, request, order)
        # A line has fast oscillating modes, which hold back every multistep method of high order.
        solution = solve(system, request, LSODA if system.exact else Radau, system.rtol)
        times, is_extra = output_times(request, solution)
        path = system.path(solution, times)
        if solution.failure or system.exact:
            break
        gap = math.inf
        if previous is not None:
            gap = (np.abs(system.path(solution, previous[:, 0]) - previous) / (np.abs(path).max(axis=0) + TINY)).max()
        if gap < _AGREEMENT:
            break
        previous = path[~is_extra]  # not the rows at a jump, whose time moves a little from one order to the next
    else:
        doubts.append(kinds.ROUGH_STAYS.over({}, gap=gap))
    floors = _ACCURATE_ABOVE * system.share * np.maximum(np.abs(path[:, 1:]).max(axis=0), request.setting.sizes)
    doubts += rebound_doubts(request.setting, path, floors, request.setting.bounds[0] >= 0, solution.jumps)
    return Integration(path, is_extra, solution, doubts)


class _DelayEquations(Equations):
    """The unknowns are the states, and then the lines. The unknown of a state with a fixed stay counts all who
    ever entered and have not died. The state is that less those who entered too long ago, so no error piles up."""

    def __init__(self, memory: Memory, request: SimulationRequest, order: int) -> None:
        self.memory, self.setting = memory, request.setting
        self.kernels = [memory.kernel(k) for k in range(len(memory.channels))]
        self.exact = all(kernel.sharp or kernel.exact for kernel in self.kernels)
        self.rtol, self.share = (_EXACT_RTOL, _EXACT_ATOL) if self.exact else (_APPROXIMATE_RTOL, _APPROXIMATE_ATOL)
        self.lines, first = {}, memory.size
        for k, kernel in enumerate(self.kernels):
            if not kernel.sharp:
                line = kernel.line(order, 0.0, True)
                self.lines[k] = line, slice(first, first + len(line.inlet))
                first += len(line.inlet)
        self.before = []  # the constant input of each channel before time zero
        for channel, kernel in zip(memory.channels, self.kernels, strict=True):
            content, mean_stay = self.setting.initial[channel.state], kernel.holds(np.zeros(1, complex))[0].real
            self.before.append(content / mean_stay if channel.is_stay else content)
        self.given: dict[int, Past] = {}  # or else the input that the history gives
        self.survivors: dict[int, Past] = {}  # of those inputs, in a fixed stay
        for k, channel in enumerate(memory.channels if request.history else ()):
            assert request.history is not None
            if past := (request.history.arrivals if channel.is_stay else request.history.values).get(channel.state):
                self.given[k] = past
                if channel.is_stay and k not in self.lines:
                    self.survivors[k] = past_arrivals.survivors(self.kernels[k], past)
        self.lags = [kernel.horizon for kernel in self.kernels if kernel.sharp and kernel.horizon]
        self.point = np.zeros(memory.size + len(self.kernels))
        self.arc = 0.0, 0.0
        self.ends: list[float] = [0.0]
        self.history: list[Floats] = []  # for each step, polynomials for the channels' inputs and then the states
        sizes = self.setting.sizes[[*range(memory.size), *(channel.state for channel in memory.channels)]]
        super().__init__(ArcRates(memory.setting, self.share * sizes, self.rtol), *self._start_and_atol())

    def _start_and_atol(self) -> tuple[Floats, Floats]:
        start, sizes = [self.setting.initial], [self.setting.sizes]
        for k, (line, _) in self.lines.items():
            if k in self.given:
                start.append(past_arrivals.filled_line(self.kernels[k], line, self.given[k]))
            else:
                start.append(self.before[k] * self.kernels[k].at_rest(line))
            # The higher terms of a line count for little, and oscillate, so their tolerance is wider.
            weights = np.maximum(np.abs(line.content), _LEAST_WEIGHT * line.content.sum())
            sizes.append(self.setting.sizes[self.memory.channels[k].state] / weights)
        return np.hstack(start), self.share * np.hstack(sizes)

    def begin_arc(self, start: float, end: float) -> None:
        """The past may jump one lag before either end, so it is looked up from just inside the arc."""
        margin = min(SAME_TIME * end, (end - start) / 2)
        self.arc = start + margin, end - margin

    def states(self, times: Floats, unknowns: Floats) -> Floats:
        return np.array([self.evaluate(*pair).copy() for pair in zip(times.tolist(), unknowns.T, strict=True)])

    def path(self, solution: Solution, times: Floats) -> Floats:
        """Rows of the time and the model's states."""
        self.arc = 0.0, math.inf
        return np.column_stack([times, self.states(times, solution.unknowns(times))[:, : self.memory.size]])

    def _past(self, k: int, time: float) -> tuple[float, float]:
        """At an earlier time: the input of channel k, and the unknown of its state."""
        kernel = self.kernels[k]
        if time <= 0 or not self.history:
            if k in self.given:
                time = min(time, 0.0)
                return self.given[k](time), self.survivors[k](time) if k in self.survivors else 0.0
            age = time + kernel.horizon
            time_lived = -math.expm1(-kernel.deaths * age) / kernel.deaths if kernel.deaths else age
            return self.before[k], self.before[k] * time_lived
        step = min(bisect(self.ends, time), len(self.history))
        place = 2 * (time - self.ends[step - 1]) / (self.ends[step] - self.ends[step - 1]) - 1
        values = place ** np.arange(len(_NODES)) @ self.history[step - 1]
        return values[k], values[len(self.kernels) + self.memory.channels[k].state]

    def evaluate(self, time: float, unknowns: Floats) -> Floats:
        """The states and the channels' outputs."""
        point, size = self.point, self.memory.size
        point[:size] = unknowns[:size]
        for k, (channel, kernel) in enumerate(zip(self.memory.channels, self.kernels, strict=True)):
            if k in self.lines:
                point[channel.state] = self.lines[k][0].content @ unknowns[self.lines[k][1]]
            elif kernel.horizon:
                entered, held = self._past(k, min(max(time, self.arc[0]), self.arc[1]) - kernel.horizon)
                alive = math.exp(-kernel.deaths * kernel.horizon)
                point[size + k] = alive * entered
                if channel.is_stay:
                    point[channel.state] -= alive * held
        for k, (channel, kernel) in enumerate(zip(self.memory.channels, self.kernels, strict=True)):
            if not kernel.horizon:
                point[size + k] = point[channel.state]
        for _ in range(len(self.lines)):  # a little of what enters a line leaves at once, and may enter the next
            inflows = self.field.rates(time, point)[size:]
            for k, (line, own) in self.lines.items():
                point[size + k] = line.outlet @ unknowns[own] + line.through * inflows[k]
        return point

    def rates(self, time: float, unknowns: Floats) -> Floats:
        size, values = self.memory.size, self.field.rates(time, self.evaluate(time, unknowns))
        for k, (channel, kernel) in enumerate(zip(self.memory.channels, self.kernels, strict=True)):
            if channel.is_stay and k in self.lines:
                values[channel.state] = 0.0
            elif channel.is_stay:
                values[channel.state] = values[size + k] - kernel.deaths * unknowns[channel.state]
        moving = (line.flow @ unknowns[own] + line.inlet * values[size + k] for k, (line, own) in self.lines.items())
        return np.concatenate([values[:size], *moving])

    def jacobian(self, time: float, unknowns: Floats) -> Floats:
        size, count = self.memory.size, len(self.point)
        slopes = self.field.jacobian(time, self.evaluate(time, unknowns))
        # The states and the channels' outputs, z, solve ties @ z = given @ unknowns.
        ties, given = np.eye(count), np.eye(count, len(unknowns))
        # The unknowns change at the rate matrix @ unknowns + inlets @ (the field's rates and the channels' inputs).
        matrix, inlets = np.zeros((len(unknowns), len(unknowns))), np.eye(len(unknowns), count)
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
                inlets[state, state], inlets[state, size + k] = 0.0, 1.0
                matrix[state, state] = -kernel.deaths
        return matrix + inlets @ slopes @ np.linalg.solve(ties, given)

    def record(self, piece: Piece, start: float, end: float) -> None:
        """Add a step to the history."""
        if not self.lags:
            return
        times, size, rows = start + (end - start) * (_NODES + 1) / 2, self.memory.size, []
        for time, unknowns in zip(times.tolist(), piece(times).T, strict=True):
            rows.append(np.concatenate([self.field.rates(time, self.evaluate(time, unknowns))[size:], unknowns[:size]]))
        self.ends.append(end)
        self.history.append(_TO_POWERS @ rows)
