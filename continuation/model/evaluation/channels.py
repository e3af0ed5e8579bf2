"""A model's delays and stays with numbers: their kernels, and the rates as they depend on what those give out."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import product

import numpy as np

from continuation.common.arrays import Floats
from continuation.common.errors import InputError
from continuation.model.builder import with_memory
from continuation.model.evaluation.delay_kernels import make_kernel
from continuation.model.evaluation.field import make_field
from continuation.model.setting import Setting
from continuation.numerics.delays.kernels import DelayKernel

_CHECKS_PER_RANGE = 7  # values of each varied parameter at which the kernels are checked before the work
_KEPT_KERNELS = 4  # for each channel; a point and its neighbours ask for the same ones
_SAME_MEAN = 1e-9  # relative, between the two rules for a mean stay


class Memory:
    """The channels at given parameter values, with the varied ones anywhere in their ranges.

    Its `setting` and `field` have an unknown for each channel's output, after the model's `size` states.
    """

    def __init__(self, setting: Setting) -> None:
        self.at_rest, self.size = setting.system, setting.system.size
        system = setting.system.derived(with_memory)
        self.setting, self.channels = replace(setting, system=system), system.channels
        self.field = make_field(self.setting)
        varied = [system.parameters[name] for name in setting.ranges]
        self._varies = [bool(set(c.nodes) & system.graph.dependents(c.nodes, varied)) for c in self.channels]
        self._kernel = lru_cache(_KEPT_KERNELS * len(self.channels))(self._new_kernel)
        levels = [np.linspace(low, high, _CHECKS_PER_RANGE).tolist() for low, high in setting.ranges.values()]
        for parameters in product(*levels):
            for channel in range(len(self.channels)):
                self._check(channel, parameters)

    @property
    def has_varied_kernel(self) -> bool:
        return any(self._varies)

    def kernel(self, channel: int, parameters: Sequence[float] | Floats = ()) -> DelayKernel:
        """At values of the varied parameters."""
        return self._kernel(channel, tuple(parameters) if self._varies[channel] else ())

    def extended(self, point: Floats) -> Floats:
        """An equilibrium (all states, then the parameters), with the channels' outputs before the parameters."""
        states, parameters = point[: self.size], point[self.size :]
        outputs = [states[channel.state] for channel in self.channels]
        for k, channel in enumerate(self.channels):
            if channel.is_stay and outputs[k]:
                kernel = self.kernel(k, parameters)
                outputs[k] *= 1 / _mean_stay(kernel) - kernel.deaths
        return np.concatenate([states, outputs, parameters])

    def _values(self, parameters: Sequence[float]) -> dict[str, float]:
        return self.setting.values | dict(zip(self.setting.ranges, parameters, strict=False))

    def _new_kernel(self, channel: int, parameters: tuple[float, ...]) -> DelayKernel:
        return make_kernel(self.setting.system, self.channels[channel], self._values(parameters))

    def _check(self, k: int, parameters: tuple[float, ...]) -> None:
        """The mean stay is computed twice over, by rules that have nothing in common."""
        system, channel = self.at_rest, self.channels[k]
        if channel.is_stay and self._varies[k] and 0 in parameters:
            return  # a stay of no length, at the very end of a range
        try:
            kernel = self.kernel(k, parameters)
            if channel.is_stay:
                at_rest = next(c for c in system.channels if c.is_stay and c.state == channel.state)
                rate = system.evaluate([at_rest.leaving], self._values(parameters))[0] + kernel.deaths
                if not abs(rate * _mean_stay(kernel) - 1) < _SAME_MEAN:
                    raise InputError("the distribution is too sharply peaked, or its tail too long, to be integrated")
        except InputError as error:
            values = ", ".join(
                f"{name} = {value:g}" for name, value in zip(self.setting.ranges, parameters, strict=True)
            )
            where = f" (at {values})" if self._varies[k] else ""
            raise system.definition.fault(*channel.place, f"{error}{where}") from None


def _mean_stay(kernel: DelayKernel) -> float:
    return kernel.holds(np.zeros(1, complex))[0].real
