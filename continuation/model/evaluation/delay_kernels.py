"""The kernel of each of a model's delays and stays, at given parameter values."""

import math
from collections.abc import Mapping

import numpy as np
from scipy import special

from continuation.common.arrays import Floats
from continuation.common.errors import InputError
from continuation.model.language.stays import AGE
from continuation.model.language.system import Channel, System
from continuation.numerics.delays.kernels import LONGEST_CHAIN, DelayKernel, DistributedStay, GammaStages


def make_kernel(system: System, channel: Channel, values: Mapping[str, float]) -> DelayKernel:
    """Raises InputError for numbers that make no sense. The caller adds where in the model they stand."""
    kind, nodes, formula = channel.distribution
    deaths, *numbers = system.evaluate([channel.deaths, *nodes], values).tolist()
    if not (deaths >= 0 and all(0 <= number < math.inf for number in numbers)):
        raise InputError("a delay, the numbers of a distribution and the rates that compete with it cannot be negative")
    if kind in ("delay", "fixed"):
        return DelayKernel(numbers[0], deaths)
    if kind == "survival":
        graph, inputs = system.graph, system.inputs(values)

        def survival(ages: Floats) -> Floats:
            return graph.evaluate([formula], inputs | {graph.input(AGE): ages})[0] + np.zeros_like(ages)

        return DistributedStay(survival, deaths, scale=1.0, kinks=numbers)
    scale, shape = numbers
    if not scale * shape > 0:
        raise InputError("the numbers of a distribution must be more than zero")
    if kind == "gamma" and shape == round(shape) <= LONGEST_CHAIN:
        return GammaStages(scale, round(shape), deaths)
    survivals = {
        "gamma": lambda ages: special.gammaincc(shape, ages / scale),
        "weibull": lambda ages: np.exp(-((ages / scale) ** shape)),
        "lognormal": lambda ages: special.ndtr(-np.log(ages / scale) / shape),
    }
    return DistributedStay(survivals[kind], deaths, scale, kinks=[])
