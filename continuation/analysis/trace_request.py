"""The arguments of a trace, checked. Nothing is compiled here, so bad input is refused at once."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from continuation.common.errors import InputError
from continuation.model.formats.catalogue import as_model
from continuation.model.model import Model, configure, number
from continuation.model.population.proportions import in_proportions
from continuation.model.setting import Setting
from continuation.model.size import refuse_large

DOUBLINGS = 3


class TraceRequest(NamedTuple):
    model: Model
    setting: Setting
    at: list[float]
    doublings: int | None = None  # how many period doublings to follow; None for no cycles at all


def make_trace_request(
    model: Model | str | os.PathLike[str],
    vary: Mapping[str, Any],
    changes: Mapping[str, Any] | None,
    at: Mapping[str, Any] | None,
    infected: Sequence[str] | None,
    doublings: int | None = None,
) -> TraceRequest:
    model = as_model(model, infected)
    setting = configure(model, changes, vary)
    if len(setting.ranges) not in (1, 2):
        raise InputError(f"vary takes one or two parameters with their ranges, but {len(setting.ranges)} were given")
    system = setting.system
    lags = [node for channel in system.channels for node in channel.nodes]
    if len(setting.ranges) == 2 or doublings is not None:
        system.refuse_memory(what := "following cycles" if doublings is not None else "a diagram in two parameters")
        refuse_large(system, what)
    for name in setting.ranges:
        if system.parameters[name] not in system.graph.needed(system.rates + system.initial + lags):
            raise InputError(f"{system.definition.origin}: vary {name}: no rate depends on '{name}'")
    if doublings is not None and len(setting.ranges) == 2:
        raise InputError("cycles: they are followed along one parameter, so they cannot be asked for with two")
    setting.check()
    return TraceRequest(model, in_proportions(setting), values_at(setting, at), doublings)


def depth_of(cycles: Any, doublings: Any) -> int | None:
    if not isinstance(cycles, bool | np.bool_):
        raise InputError(f"cycles: expected true or false, not {cycles!r}")
    if doublings is None:
        return DOUBLINGS if cycles else None
    if not cycles:
        raise InputError("doublings: it says how far to follow cycles, so ask for cycles too")
    if isinstance(doublings, bool) or not isinstance(doublings, int | np.integer) or not 0 <= doublings <= 6:
        raise InputError(f"doublings: expected a whole number from 0 to 6, not {doublings!r}")
    return int(doublings)


def values_at(setting: Setting, at: Mapping[str, Any] | None) -> list[float]:
    if isinstance(at, Mapping) and at and len(setting.ranges) == 2:
        raise InputError("at: it lists equilibria along one parameter, so it cannot be used with two")
    system, (name, (low, high)) = setting.system, next(iter(setting.ranges.items()))
    if not isinstance(at, Mapping | None):
        raise InputError(f"at must be a dictionary such as {{'{name}': {high:g}}}, not {at!r}")
    values = []
    for text, given in (at or {}).items():
        if system.entries(str(text), "parameter", system.parameters) != [name]:
            raise InputError(f"at {text}: only the varied parameter, '{name}', can be given here; use set for others")
        several = np.iterable(given) and not isinstance(given, str)
        values += [number(value, f"at {text}") for value in (given if several else [given])]
    if outside := [value for value in values if not low <= value <= high]:
        raise InputError(f"at {name}: {outside[0]:g} is outside the range {low:g}:{high:g}")
    return sorted(set(values))
