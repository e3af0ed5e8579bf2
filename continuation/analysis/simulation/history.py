"""The past of a model with memory, as the user gives it: functions of time, or formulas in t."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from continuation.common.errors import InputError
from continuation.model.model import number
from continuation.model.setting import Setting

ARRIVALS = "->"  # before a state's name, as in [flows]

Past = Callable[[float], float]
GivenHistory = Mapping[str, Past | str | float] | Callable[[float], Mapping[str, float] | Sequence[float] | float]


class History(NamedTuple):
    """Functions of the times up to zero, by the state's position."""

    values: dict[int, Past]
    arrivals: dict[int, Past]  # the rate at which a state with a stay was entered
    note: str


def make_history(setting: Setting, given: Any) -> History:
    """Raises InputError; and so do its functions, at a time for which they have no finite value."""
    system = setting.system
    origin, names = system.definition.origin, list(system.states)
    if not system.has_memory:
        raise InputError(f"{origin}: history: the model has no delay or stay, so its past does not matter")
    stays = {channel.state for channel in system.channels if channel.is_stay}
    delayed = {channel.state for channel in system.channels if not channel.is_stay}
    values, arrivals, described = dict[int, Past](), dict[int, Past](), []
    for key, past in _by_name(given, names).items():
        place, text = f"{origin}: history {key}", str(key).strip()
        are_arrivals = text.startswith(ARRIVALS)
        try:
            entries = system.entries(text.removeprefix(ARRIVALS).strip(), "state", system.states)
            function = _checked(past if callable(past) else _formula(setting, past), place)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        for name in entries:
            state = names.index(name)
            if are_arrivals and state not in stays:
                raise InputError(f"{place}: '{name}' has no stay, so give its own past values")
            if not are_arrivals and state in stays - delayed:
                raise InputError(
                    f"{place}: '{name}' has a stay, so give the rate at which it was entered, as '-> {name}'"
                )
            (arrivals if are_arrivals else values)[state] = function
        what = f"the arrivals in {text.removeprefix(ARRIVALS).strip()}" if are_arrivals else text
        described.append(f"{what} as {'a function' if callable(past) else past}")
    return History(values, arrivals, f"The history before time zero gives {'; '.join(described)}.")


def _by_name(given: Any, names: list[str]) -> Mapping[str, Any]:
    """One function for all states may return them by name or in order."""
    if isinstance(given, Mapping) and given:
        return given
    if not callable(given):
        example = f'{{"{names[0]}": "1 + sin(t)/2"}}'
        raise InputError(f"history: expected a function of time, or one for each state as in {example}, not {given!r}")
    if isinstance(present := given(0.0), Mapping):
        return {key: lambda time, key=key: given(time)[key] for key in present}
    if np.size(present) != len(names):
        raise InputError(f"history: the function returns {present!r}, but the model's states are {', '.join(names)}")
    return {name: lambda time, k=k: np.ravel(given(time))[k] for k, name in enumerate(names)}


def _formula(setting: Setting, text: Any) -> Past:
    if not isinstance(text, str):
        constant = number(text, "its value")
        return lambda _: constant
    system = setting.system
    node, inputs = system.expression(text, {}), system.inputs(setting.values)
    if system.graph.depends([node], list(system.states.values())):
        raise InputError("the formula may use t and the parameters, but no state")
    return lambda time: system.graph.evaluate([node], inputs | {system.time: time})[0]


def _checked(function: Past, place: str) -> Past:
    def past(time: float) -> float:
        with np.errstate(all="ignore"):
            value = function(time)
        if not (
            isinstance(value, int | float | np.number | np.ndarray)
            and np.size(value) == 1
            and math.isfinite(np.sum(value))
        ):
            raise InputError(f"{place}: at t = {time:g} it is {value}, and not a finite number")
        return float(np.sum(value))

    return past
