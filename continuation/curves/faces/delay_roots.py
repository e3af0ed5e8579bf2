"""The stability of equilibria of a model with memory, in the form that the compiled curve asks for."""

import ctypes
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from continuation.common.arrays import Complexes, Flags, Floats, Integers
from continuation.common.errors import InputError
from continuation.model.builder import with_memory
from continuation.model.evaluation.delay_kernels import make_kernel
from continuation.model.evaluation.field import compute, make_field
from continuation.model.evaluation.forms import Forms
from continuation.model.evaluation.laws import Laws, echelon
from continuation.model.setting import Setting
from continuation.numerics.delays.characteristic import Characteristic
from continuation.numerics.delays.kernels import DelayKernel


class Memory:
    """A model's channels at given parameter values, with the varied one anywhere in its range."""

    def __init__(self, setting: Setting) -> None:
        self.at_rest, system = setting.system, setting.system.derived(with_memory)
        self.setting, self.channels, self.size = replace(setting, system=system), system.channels, setting.system.size
        self.field = make_field(self.setting)
        varied = [system.parameters[name] for name in setting.ranges]
        self._moves = [bool(set(c.nodes) & system.graph.dependents(c.nodes, varied)) for c in self.channels]
        self._kernel = lru_cache(4 * len(self.channels))(self._new_kernel)
        self.failure: BaseException | None = None  # what went wrong while compiled code was calling
        self.unconverged: list[Floats] = []
        for value in np.linspace(*next(iter(setting.ranges.values())), 7) if setting.ranges else [0.0]:
            self._check(value)

    def _values(self, parameter: float) -> dict[str, float]:
        return self.setting.values | dict.fromkeys(self.setting.ranges, parameter)

    def _new_kernel(self, channel: int, parameter: float | None) -> DelayKernel:
        values = self.setting.values if parameter is None else self._values(parameter)
        return make_kernel(self.setting.system, self.channels[channel], values)

    def kernel(self, channel: int, parameter: float) -> DelayKernel:
        return self._kernel(channel, parameter if self._moves[channel] else None)

    def _check(self, parameter: float) -> None:
        """The mean stay is computed twice over, by rules that have nothing in common."""
        system = self.at_rest
        for k, channel in enumerate(self.channels):
            where = "".join(f" (at {name} = {parameter:g})" for name in self.setting.ranges if self._moves[k])
            try:
                if parameter == 0 and self._moves[k] and channel.is_stay:
                    continue  # a stay of no length, at the very end of a range
                kernel = self.kernel(k, parameter)
                if channel.is_stay:
                    twin = next(c for c in system.channels if c.is_stay and c.state == channel.state)
                    rate = system.evaluate([twin.leaving], self._values(parameter))[0] + kernel.deaths
                    if not abs(rate * kernel.holds(np.zeros(1, complex))[0] - 1) < 1e-9:
                        raise InputError(
                            "the distribution is too sharply peaked, or its tail too long, to be integrated"
                        )
            except InputError as error:
                raise system.definition.fault(*channel.place, f"{error}{where}") from None

    def extended(self, point: Floats) -> Floats:
        """An equilibrium (all states, then the parameter), with the channels' outputs before the parameter."""
        outputs = [point[channel.state] for channel in self.channels]
        for k, channel in enumerate(self.channels):
            if channel.is_stay and outputs[k]:
                kernel = self.kernel(k, point[-1])
                outputs[k] *= 1 / kernel.holds(np.zeros(1, complex))[0].real - kernel.deaths
        return np.concatenate([point[:-1], outputs, point[-1:]])


class Spectra:
    """The roots on one face, block by block."""

    def __init__(
        self, memory: Memory, present: Flags, blocks: Sequence[Integers], laws: Laws, widths: Sequence[int]
    ) -> None:
        self.memory, self.widths = memory, widths
        self.blocks = [np.flatnonzero(present), *blocks[1:]]
        stays = [channel.state for channel in memory.channels if channel.is_stay]
        self.laws, self.pivots = echelon(laws.weights, 1.0 * present * ~np.isin(np.arange(memory.size), stays))
        self._levels = [0] * len(blocks)
        self.table = np.zeros((3, sum(widths)))  # real parts, imaginary parts, and the rounding error of the first
        self._callbacks: list[Any] = []

    def check_totals(self, sample: Floats) -> None:
        """A total that is conserved at rest must be so always, or its value would depend on the whole history."""
        memory = self.memory
        point = memory.extended(sample)
        point[memory.size : -1] *= 1.3 + 0.2 * np.cos(np.arange(len(memory.channels)))
        compute(memory.field, point)
        columns = self._unknowns(self.blocks[0])
        slopes = memory.field.jacobian[: memory.size, columns]
        if (self.pivots < 0).any() or (np.abs(self.laws @ slopes) > 1e-9 * (np.abs(self.laws) @ np.abs(slopes))).any():
            cause = (
                "at rest a total of the states is conserved, but its value depends on their history, which is not "
                "supported. If a state loses after a delay all that it gained, give it a fixed stay in [stays]"
            )
            raise memory.at_rest.definition.fault(*memory.channels[0].place, cause)

    def _unknowns(self, states: Integers) -> Integers:
        channels = [k for k, channel in enumerate(self.memory.channels) if channel.state in states]
        return np.concatenate([states, self.memory.size + np.array(channels, dtype=np.int64)])

    def _equation(self, states: Integers, parameter: float, with_laws: bool) -> Characteristic:
        """The memory's field must be at the point."""
        memory, unknowns, place = self.memory, self._unknowns(states), {int(s): k for k, s in enumerate(states)}
        channels = (unknowns[len(states) :] - memory.size).tolist()
        held = [place[memory.channels[k].state] if memory.channels[k].is_stay else -1 for k in channels]
        pivots = np.array([place[pivot] for pivot in self.pivots.tolist() if with_laws], dtype=np.int64)
        slopes, kernels = (
            memory.field.jacobian[np.ix_(unknowns, unknowns)],
            [memory.kernel(k, parameter) for k in channels],
        )
        return Characteristic(slopes, kernels, np.array(held, dtype=np.int64), self.laws[: len(pivots), states], pivots)

    def survey(self, point: Floats) -> Complexes:
        """Fill in the table. A place for which there is no root has a bound on the real part, and no imaginary one."""
        compute(self.memory.field, self.memory.extended(point))
        first = 0
        for k, (states, width) in enumerate(zip(self.blocks, self.widths, strict=True)):
            equation, part = self._equation(states, point[-1], k == 0), self.table[:, first : first + width]
            first += width
            if not width:
                continue
            roots = equation.roots(self._levels[k], width)
            if not roots.converged:
                self.memory.unconverged.append(point.copy())
            self._levels[k], count = max(roots.level - 1, 0), len(roots.values)
            part[0], part[1], part[2] = max(roots.bound, -1e100), np.nan, 1e-12 * equation.rate
            part[0, :count], part[1, :count] = roots.values.real, roots.values.imag
        return self.table[0] + 1j * self.table[1]

    def address(self, registers: Floats) -> int:
        """Of a routine that surveys the point with which these registers begin."""

        def call(_: int) -> None:
            self.table[0] = np.nan
            try:
                if self.memory.failure is None:
                    self.survey(registers[: self.memory.size + 1].copy())
            except (np.linalg.LinAlgError, InputError):  # a trial point may lie where nothing has a value
                self.table[0] = np.nan
            except BaseException as error:  # it cannot pass through compiled code
                self.memory.failure, self.table[0] = error, np.nan

        if not self._callbacks:
            self._callbacks.append(ctypes.CFUNCTYPE(None, ctypes.c_void_p)(call))
        return ctypes.cast(self._callbacks[0], ctypes.c_void_p).value or 0

    def lyapunov(self, point: Floats, states: Integers, frequency: float) -> tuple[float, float]:
        """l1 for an eigenvector whose states have length one, and the size of its terms."""
        memory, states = self.memory, np.union1d(self.blocks[0], states)
        compute(memory.field, extended := memory.extended(point))
        equation, unknowns, forms = (
            self._equation(states, point[-1], True),
            self._unknowns(states),
            Forms(memory.setting).at(extended),
        )
        z = 1j * frequency * np.array([1.0, 0.0, 2.0])
        (matrices, slopes), gains = equation.with_derivative(z), equation.gains(z)

        def form(*vectors: Complexes) -> Complexes:
            whole = np.zeros((len(vectors), len(extended) - 1), complex)
            whole[:, unknowns] = vectors
            return forms(*whole)[unknowns]

        inverse = np.linalg.inv(matrices[0] + 1e-13 * frequency * slopes[0])
        row, column = np.unravel_index(np.abs(inverse).argmax(), inverse.shape)
        q = inverse[:, column] / np.linalg.norm(inverse[: len(states), column])
        p = inverse[row] / (inverse[row] @ slopes[0] @ q)
        mean, overtone = (
            np.linalg.solve(matrices[k], gains[k] @ form(q, other)) for k, other in ((1, q.conj()), (2, q))
        )
        terms = (
            np.array([form(q, q, q.conj()), 2 * form(q, mean), form(q.conj(), overtone)])
            * (p @ gains[0])
            / (2 * frequency)
        )
        return float(terms.sum().real), float(np.abs(terms).sum())
