"""The collocation equations of a periodic orbit of a model with memory, and their derivatives.

A state with a rate of its own is collocated at the Gauss points (Engelborghs, Luzyanina, in 't Hout and Roose 2001).
A channel's output, and the content of a stay, equal at each node an integral over the channel's past input. For a
delay that is one past value. The linearised equations have each channel's input as a further variable.
"""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats, Integers
from continuation.common.errors import InputError
from continuation.curves.cycles.basis import DEGREE, GAUSS, by_interval
from continuation.curves.cycles.delays.ages import ages_of
from continuation.curves.cycles.delays.convolution import CONTENT, OUTPUT, Convolution, convolve
from continuation.curves.cycles.transform import StateTransform, rates_along
from continuation.model.evaluation.channels import Memory

_NUDGE = 1e-7  # relative, for the integrals' derivatives by the period and the parameter


class Roles(NamedTuple):
    """What each coordinate of a model with memory is."""

    channels: list[int]  # those whose state is among the coordinates, or is a pivot
    sums_in: Integers  # for each of them, by CONTENT or OUTPUT: the coordinate that is this sum, or -1
    moving: Integers  # the other coordinates, which have a differential equation


def roles_of(memory: Memory, transform: StateTransform) -> Roles:
    place = {state: k for k, state in enumerate(transform.free.tolist())}
    channels = [k for k in range(len(memory.channels)) if memory.size + k in place]
    sums_in = np.full((len(channels), 2), -1)
    for row, k in enumerate(channels):
        sums_in[row, OUTPUT] = place[memory.size + k]
        if memory.channels[k].is_stay:
            sums_in[row, CONTENT] = place[memory.channels[k].state]
    return Roles(channels, sums_in, np.setdiff1d(np.arange(len(place)), sums_in))


class Derivatives(NamedTuple):
    """A list of entries. Equation j of row k belongs to variable j at node k + 1; see `Convolution` for the nodes."""

    rows: Integers
    equations: Integers
    nodes: Integers
    variables: Integers
    values: Floats


class DelayEquations:
    """At one orbit. Raises ArithmeticError where they have no value. `sides` are those of each interval."""

    def __init__(self, memory: Memory, transform: StateTransform, mesh: Floats, point: Floats, sides: Floats) -> None:
        self.memory, self.transform, self.mesh, self.roles = memory, transform, mesh, roles_of(memory, transform)
        self.period, self.parameter, n = math.exp(point[-2]), float(point[-1]), len(transform.free)
        self.nodes = nodes = point[:-2].reshape(-1, n)
        self.width = n + len(self.roles.channels)  # variables at a node
        self.lengths = np.diff(mesh).repeat(DEGREE) * self.period
        self._by_interval = by_interval(nodes)
        where = self.parameter, sides.repeat(DEGREE, axis=0)
        self.rates, self.slopes = rates_along(transform, (GAUSS.values @ self._by_interval).reshape(-1, n), *where)
        self.node_rates, node_slopes = rates_along(transform, nodes, *where)

        # An output's "rate" is its channel's input, over the output itself if that is a logarithm.
        outputs = self.roles.sums_in[:, OUTPUT]
        self.inputs, self._input_slopes = self.node_rates[:, outputs], node_slopes[:, outputs]
        for channel in np.flatnonzero(transform.logarithmic[outputs]):
            self._input_slopes[:, channel] /= self.inputs[:, channel, None]
            self._input_slopes[:, channel, outputs[channel]] += 1
            self.inputs[:, channel] = nodes[:, outputs[channel]] + np.log(self.inputs[:, channel])
        self._integrals, self.folding_error = self._convolved(self.period, self.parameter)
        self._sums = self._as_coordinates(self._integrals)
        if not (np.isfinite(self.rates).all() and np.isfinite(self._sums).all()):
            raise ArithmeticError

    def scales(self) -> Floats:
        """For each differential equation, the inverse size of its terms; for any other, one."""
        scales = np.ones(self.nodes.shape)
        sizes = np.abs(self.slopes[:, self.roles.moving, :-1]).sum(axis=2)
        scales[:, self.roles.moving] = 1 / (2 * DEGREE + self.lengths[:, None] * sizes)
        return scales

    def residual(self) -> Floats:
        """By row and coordinate, not scaled."""
        residual, moving = np.roll(self.nodes, -1, axis=0) - self._sums, self.roles.moving
        slopes = (GAUSS.slopes @ self._by_interval).reshape(self.nodes.shape)
        residual[:, moving] = (slopes - self.lengths[:, None] * self.rates)[:, moving]
        return residual

    def by_period_and_parameter(self, low: float, high: float) -> Floats:
        """The derivatives by the period's logarithm and by the parameter, which has this range: by row and equation."""
        (count, n), moving = self.nodes.shape, self.roles.moving
        columns = np.zeros((2, count, self.width))
        longer = self._as_coordinates(self._convolved(self.period * math.exp(_NUDGE), self.parameter)[0])
        columns[0, :, :n] = (self._sums - longer) / _NUDGE
        if self.memory.has_varied_kernel:
            nudge = math.copysign(_NUDGE * (abs(self.parameter) or high - low), (low + high) / 2 - self.parameter)
            changed = self._as_coordinates(self._convolved(self.period, self.parameter + nudge)[0])
            columns[1, :, :n] = (self._sums - changed) / nudge
        columns[0][:, moving] = -self.lengths[:, None] * self.rates[:, moving]
        columns[1][:, moving] = -self.lengths[:, None] * self.slopes[:, moving, -1]
        columns[1, :, n:] = -np.roll(self._input_slopes[:, :, -1], -1, axis=0)
        return columns

    def derivatives(self) -> Derivatives:
        """By the variables at the nodes, not scaled."""
        (count, n), moving = self.nodes.shape, self.roles.moving
        rows, node, parts = np.arange(count), np.arange(DEGREE + 1), []

        def add(equations: Integers | int, nodes: Integers, variables: Integers | int, values: Floats) -> None:
            """The first index of the values is the row, and the others are broadcast to their shape."""
            used = values.nonzero()
            indices = (np.broadcast_to(index, values.shape)[used] for index in (equations, nodes, variables))
            parts.append((used[0], *indices, values[used]))

        # By row, equation, node of the interval and variable.
        values, slopes = (table[rows % DEGREE][:, None, :, None] for table in (GAUSS.values, GAUSS.slopes))
        jacobians = (self.lengths[:, None, None] * self.slopes[:, moving, :-1])[:, :, None]
        own_nodes = (rows - rows % DEGREE)[:, None, None, None] + node[:, None]
        add(moving[:, None, None], own_nodes, np.arange(n), slopes * np.eye(n)[moving, None] - values * jacobians)

        others = np.setdiff1d(np.arange(self.width), moving)
        add(others, rows[:, None] + 1, others, np.ones((count, len(others))))
        input_slopes = np.roll(self._input_slopes[:, :, :-1], -1, axis=0)
        add(np.arange(n, self.width)[:, None], rows[:, None, None] + 1, np.arange(n), -input_slopes)
        for channel, integrals in enumerate(self._integrals):
            for kind, k in enumerate(self.roles.sums_in[channel].tolist()):
                if k >= 0:
                    factor = self._in_units(channel, k)
                    if self.transform.logarithmic[k]:
                        factor = 1 / integrals.sums[kind][:, None, None]
                    add(k, integrals.first_nodes[:, :, None] + node, n + channel, -factor * integrals.slopes[kind])
        return Derivatives(*map(np.concatenate, zip(*parts, strict=True)))

    def _convolved(self, period: float, parameter: float) -> tuple[list[Convolution], float]:
        """Each channel's integrals, and the error that folding their tails leaves in the multipliers."""
        found, error = [], 0.0
        for channel, k in enumerate(self.roles.channels):
            try:
                kernel = self.memory.kernel(k, (parameter,))
            except InputError as fault:  # a trial value of the parameter makes a delay negative, say
                raise ArithmeticError from fault
            ages, folding_error = ages_of(kernel, self.memory.channels[k].is_stay, period)
            logarithmic = bool(self.transform.logarithmic[self.roles.sums_in[channel, OUTPUT]])
            found.append(convolve(ages, self.mesh, self.inputs[:, channel], logarithmic, period))
            error += folding_error
        return found, error

    def _as_coordinates(self, integrals: list[Convolution]) -> Floats:
        """By row and coordinate; zero for the moving ones."""
        sums = np.zeros(self.nodes.shape)
        for channel, one in enumerate(integrals):
            for kind, k in enumerate(self.roles.sums_in[channel].tolist()):
                if k >= 0:
                    scaled = one.sums[kind] * self._in_units(channel, k)
                    sums[:, k] = np.log(scaled) if self.transform.logarithmic[k] else scaled
        return sums

    def _in_units(self, channel: int, coordinate: int) -> Floats:
        """The factor from the units of a channel's input, which are those of its output, to a coordinate's."""
        return self.transform.units[self.roles.sums_in[channel, OUTPUT]] / self.transform.units[coordinate]
