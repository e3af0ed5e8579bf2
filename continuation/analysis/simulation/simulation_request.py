"""The arguments of a simulation, checked. Nothing is compiled here, so bad input is refused at once."""

import math
import os
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

from continuation.analysis.simulation.history import History, make_history
from continuation.common.errors import InputError
from continuation.model.forcing.steps import MAX_SWITCHES
from continuation.model.formats.catalogue import as_model
from continuation.model.language.system import FREEZE_ADVICE
from continuation.model.model import Model, configure, number
from continuation.model.setting import Setting
from continuation.model.size import refuse_large

MOST_TIMES = 2_000_000  # rows of a time course
MOST_RUNS = 10_000_000
DEFAULT_RUNS = 1000
MOST_INDIVIDUALS = 1e15  # counts are floats, which hold whole numbers exactly only up to 9e15
MOST_CASES = 10**12  # introduced into one state
LARGEST_SEED = 2**62

_STOCHASTIC_ONLY = ("population", "introduce", "runs", "seed")
OPTIONS = ("until", "every", "history", "stochastic", *_STOCHASTIC_ONLY)


class StochasticOptions(NamedTuple):
    population: float | None
    cases: dict[int, int]  # to bring into the disease-free state, by state; empty to start from the initial values
    runs: int
    seed: int


class SimulationRequest(NamedTuple):
    model: Model
    setting: Setting
    until: float
    every: float | None
    stochastic: StochasticOptions | None
    history: History | None = None


def make_simulation_request(
    model: Model | str | os.PathLike[str],
    changes: Mapping[str, Any] | None,
    infected: Sequence[str] | None,
    options: Mapping[str, Any],
) -> SimulationRequest:
    """An option that is None is not given."""
    model = as_model(model, infected)
    options = {key: value for key, value in options.items() if value is not None}
    setting = configure(model, changes, in_time=True)
    setting.check()
    until, every = _positive(options.get("until"), "until"), None
    if "every" in options:
        every = _positive(options["every"], "every")
        if until / every > MOST_TIMES:
            raise InputError(f"every: that makes more than {MOST_TIMES:,} times")
    if setting.system.pulses:
        pulse_interval(setting, until)
    stochastic = options.get("stochastic", False)
    if not isinstance(stochastic, bool):
        raise InputError(f"stochastic: expected true or false, not {stochastic!r}")
    history = make_history(setting, options["history"]) if "history" in options else None
    if stochastic:
        return SimulationRequest(model, setting, until, every, _stochastic_options(setting, options))
    if needless := [key for key in _STOCHASTIC_ONLY if key in options]:
        raise InputError(f"{needless[0]}: it belongs to a stochastic simulation, so ask for one")
    request = SimulationRequest(model, setting, until, every, None, history)
    if history is None:
        return request
    names = list(setting.system.states)
    return with_initial(request, {names[state]: past(0.0) for state, past in history.values.items()})


def pulse_interval(setting: Setting, until: float) -> float:
    """The time between the pulses of a model that has some."""
    system = setting.system
    assert system.pulse_interval is not None
    interval = float(system.evaluate([system.pulse_interval], setting.values)[0])
    with system.definition.at("pulses", "every"):
        if not 0 < interval < math.inf:
            raise InputError(f"the time between pulses is {interval:g}; it must be more than zero")
        if until / interval > MAX_SWITCHES:
            raise InputError(f"that makes more than {MAX_SWITCHES:,} pulses until {until:g}")
    return interval


def with_initial(request: SimulationRequest, values: Mapping[str, float]) -> SimulationRequest:
    """The request with some initial values, unless the user has set those."""
    system, changes = request.setting.system, request.setting.changes
    known = {*system.states, *system.parameters, *system.named}
    taken = {
        name
        for text in changes
        if text not in system.scope.groups
        for name in system.entries(text, "name", dict.fromkeys(known))
    }
    setting = configure(
        request.model, changes | {name: values[name] for name in values if name not in taken}, in_time=True
    )
    setting.check()
    return request._replace(setting=setting)


def _stochastic_options(setting: Setting, options: Mapping[str, Any]) -> StochasticOptions:
    system, origin = setting.system, setting.system.definition.origin
    system.refuse_memory("a stochastic simulation")
    refuse_large(system, "a stochastic simulation")
    if system.acting_events:
        cause = "a stochastic simulation cannot follow [events]; it can follow [pulses], and conditions in the rates"
        advice = FREEZE_ADVICE
        raise system.definition.fault("events", system.acting_events[0].name, f"{cause}. {advice}")
    if system.equation_keys:
        key = next(iter(system.equation_keys.values()))
        cause = "a stochastic simulation needs [flows]: an equation does not say which of its terms are one event"
        raise system.definition.fault("equations", key, cause)
    population = _positive(options["population"], "population") if "population" in options else None
    if population is not None and not 1 <= population <= MOST_INDIVIDUALS:
        raise InputError("population: it must be from 1 to 1e15")
    cases: dict[int, int] = {}
    given = options.get("introduce", {})
    if not isinstance(given, Mapping):
        raise InputError(f"introduce: expected cases by state, such as {{'I': 1}}, not {given!r}")
    for text, count in given.items():
        for name in system.entries(str(text), "state", system.states):
            state = list(system.states).index(name)
            if state not in system.infected:
                raise InputError(f"{origin}: introduce {text}: '{name}' is not an infected state")
            cases[state] = _whole(count, f"introduce {text}", 1, MOST_CASES)
    if system.infected and not cases and not setting.initial[system.infected].any():
        cases = {system.infected[0]: 1}
    runs = _whole(options.get("runs", DEFAULT_RUNS), "runs", 0, MOST_RUNS)
    seed = _whole(options.get("seed", 0), "seed", 0, LARGEST_SEED)
    if not runs and not system.infected:
        raise InputError("runs: with no infected states there is no theory to give, so there must be some")
    if not runs and system.depends_on_time:
        raise InputError("runs: there is no theory to give for a model that depends on time, so there must be some")
    return StochasticOptions(population, cases, runs, seed)


def _positive(value: Any, name: str) -> float:
    if not (found := number(value, name)) > 0:
        raise InputError(f"{name}: it must be more than zero")
    return found


def _whole(value: Any, name: str, least: int, most: int) -> int:
    found = int(value) if isinstance(value, Integral) and not isinstance(value, bool) else number(value, name)
    if not (least <= found <= most and found == int(found)):
        raise InputError(f"{name}: expected a whole number from {least:,} to {most:,}, not {value!r}")
    return int(found)
