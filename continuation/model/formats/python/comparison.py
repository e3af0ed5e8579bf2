"""The comparison of a model with the function that it was read from, at random states and parameter values."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from continuation.common.arrays import Floats
from continuation.common.errors import InputError
from continuation.model.model import Model

SAMPLES = 24  # points at which the two are compared
TOLERANCE = 1e-8  # of each rate; far above rounding, and below any difference that a person would write
FLOOR = 1e-11  # of the largest rate, for the rounding of sums that are added up in another order
# Where terms cancel, a rate is known no better than it changes when each input changes by this share.
PERTURBATION = 1e-10
PERTURBATIONS = 3  # random ones, whose effects are added to the tolerance
DECADES = 4  # below the largest initial value, over which states are drawn: the infected are often few
LATEST_TIME = 400.0  # that is drawn: over a year, in days

Rates = Callable[[float, Mapping[str, float]], Floats]  # at a time, with the states and the parameters by name


def compare(model: Model, rates: Rates, time_name: str) -> None:
    """Raise an InputError unless the model has these rates. If it is frozen, `time_name` is a parameter."""
    system = model._system
    random = np.random.default_rng(0)
    failure = "its rates are not finite"
    compared = False

    def model_rates(values: Mapping[str, float]) -> Floats:
        inputs = system.inputs(values, [values[name] for name in system.states]) | {system.time: values[time_name]}
        return np.array(system.graph.evaluate(system.rates, inputs), dtype=float)

    for time, values in _samples(model, random):
        values[time_name] = time
        try:
            with np.errstate(all="ignore"):
                expected = rates(time, values)
        except Exception as error:  # whatever the user's code raises where it is not defined
            failure = f"it raises {type(error).__name__}: {error}"
            continue
        defined = np.isfinite(expected)
        compared |= bool(defined.any())
        with np.errstate(all="ignore"):
            modelled = model_rates(values)
            allowed = TOLERANCE * np.abs(expected) + FLOOR * np.abs(expected[defined]).max(initial=0)
            if not (np.abs(modelled - expected) <= allowed)[defined].all():
                for _ in range(PERTURBATIONS):
                    perturbed = {name: value * (1 + PERTURBATION * random.normal()) for name, value in values.items()}
                    allowed += np.nan_to_num(np.abs(model_rates(perturbed) - modelled), posinf=0.0)
            differing = np.flatnonzero(defined & ~(np.abs(modelled - expected) <= allowed))
        if len(differing):
            state = differing[0]
            raise InputError(_difference(list(system.states)[state], expected[state], modelled[state]))
    if not compared:
        raise InputError(f"the model cannot be checked against it: at each of {SAMPLES} states {failure}")


def _samples(model: Model, random: np.random.Generator) -> Iterator[tuple[float, dict[str, float]]]:
    """Times, with states and parameters by name. The first are as given, and every third has the given parameters."""
    start, parameters = model.states, model.parameters
    size = max(map(abs, start.values())) or 1.0
    yield 0.0, parameters | start
    for sample in range(1, SAMPLES):
        values = dict(parameters)
        if sample % 3:
            for name, value in parameters.items():
                values[name] = value * random.uniform(0.5, 1.5) if value else random.uniform()
        for name, value in start.items():
            near = (value or size) * random.uniform(0.1, 1)
            values[name] = near if sample % 2 else size * 10 ** random.uniform(-DECADES, 0)
        yield LATEST_TIME * random.uniform() ** 3, values


def _difference(state: str, expected: float, modelled: float) -> str:
    found = f"it gives other rates for numbers than for symbols: {expected:.10g} for {state}, where the model has"
    if not np.isfinite(modelled):
        return f"{found} no value. Guard the formula with `if`, not with a test or a handler for its failure"
    return (
        f"{found} {modelled:.10g}. It must not draw random numbers, remember earlier calls, round to single precision, "
        "look at the types of its arguments, or catch the error of a step that needs a number, such as int(t)"
    )
