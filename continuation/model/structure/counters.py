"""Counters: states such as cumulative cases, on which no rate depends, and which keep a model from rest."""

from dataclasses import replace

import numpy as np

from continuation.model.language.system import System
from continuation.model.size import is_large
from continuation.model.structure.drift import drifting_populations
from continuation.model.structure.elimination import Elimination
from continuation.model.structure.facts import Structure, structure_of
from continuation.model.structure.intervals import ANYTHING, POSITIVE

_SPREAD = 0.01  # any share will do that makes a parameter count as varied and keeps its sign
_TYPICAL_SHARES = (0.9, 1.0)  # a parameter's typical value is a random share of its own, from this range
_IN_PLACE_OF_ZERO = 0.01  # for a parameter that is zero in the model


def counters(system: System) -> tuple[str, ...]:
    """The names of the counters. Use it through `system.derived`.

    A state that a head count fixes, as R in a closed SIR model, is not a counter.
    """
    graph, nodes = system.graph, list(system.states.values())
    kept = set(range(system.size))
    essential = {*system.infected, *(channel.state for channel in system.channels)}
    while True:
        needed = set(graph.needed([*(system.rates[k] for k in sorted(kept)), *system.new_infections.values()]))
        unused = {k for k in kept - essential if nodes[k] not in needed}
        if not unused or unused == kept:
            break
        kept -= unused
    unused = set(range(system.size)) - kept
    if not unused:
        return ()
    if _totals_among(system, unused).rank < len(unused) or _drifts_without(system, _names(system, unused)):
        return _names(system, unused)
    return _names(system, unused - _in_head_counts(system, unused))


def _names(system: System, states: set[int]) -> tuple[str, ...]:
    return tuple(name for k, name in enumerate(system.states) if k in states)


def _typical_structure(system: System, spread: float = 0.0) -> tuple[Structure, dict[str, float]]:
    """The structure at values near the model's own, none zero and no two alike. All jobs of a run then agree.

    With a `spread`, every parameter is varied by that share.
    """
    shares = np.random.default_rng(0).uniform(*_TYPICAL_SHARES, len(system.defaults)).tolist()
    pairs = zip(system.defaults.items(), shares, strict=True)
    values = {name: (value or _IN_PLACE_OF_ZERO) * share for (name, value), share in pairs}
    ranges = {name: (value - spread * abs(value), value) for name, value in values.items()}
    sign = POSITIVE if system.flows or system.infected or system.bounds else ANYTHING
    return structure_of(system, ranges, [sign] * system.size), values


def _in_head_counts(system: System, unused: set[int]) -> set[int]:
    """The unused states that are bounded by a total whose weights depend on no parameter.

    Other totals may be lost at some value: cases are tied to deaths only while the death rate is not zero.
    """
    bounded: set[int] = set()
    for state, others in _totals_among(system, unused, spread=_SPREAD).solved.items():
        if all(weight < 0 for weight in others.values()):
            bounded |= {state, *others}
    return bounded


def _totals_among(system: System, unused: set[int], spread: float = 0.0) -> Elimination:
    """What the totals say of the unused states, once the others are known."""
    structure, values = _typical_structure(system, spread)
    elimination = Elimination()
    for total in structure.totals(system.all_present, values):
        elimination.require({state: weight for state, weight in total.items() if state in unused})
    return elimination


def _drifts_without(system: System, names: tuple[str, ...]) -> bool:
    """Whether the rest are the living, whose proportions can rest while the dead accumulate."""
    living = replace(system, states=dict(system.states), _derived={})
    set_aside(living, names)
    if living.has_memory or is_large(living):
        return False
    return bool(drifting_populations(*_typical_structure(living)))


def set_aside(system: System, names: tuple[str, ...]) -> None:
    """Take states out of a system that is being built. A flow into one becomes a flow out of the model."""
    kept = [k for k, name in enumerate(system.states) if name not in names]
    moved: dict[int | None, int] = {old: new for new, old in enumerate(kept)}
    system.aside = {name: system.states.pop(name) for name in names}
    system.initial = [system.initial[k] for k in kept]
    system.rates = [system.rates[k] for k in kept]
    system.flows, system.pulses = (
        [
            flow._replace(source=moved.get(flow.source), target=moved.get(flow.target))
            for flow in flows
            if flow.source in moved or flow.target in moved
        ]
        for flows in (system.flows, system.pulses)
    )
    system.jumps = [system.jumps[k] for k in kept] if system.pulses else []
    system.infected = [moved[k] for k in system.infected]
    system.channels = [channel._replace(state=moved[channel.state]) for channel in system.channels]
    system.equation_keys = {moved[k]: key for k, key in system.equation_keys.items() if k in moved}
    system.new_infections = {moved[k]: node for k, node in system.new_infections.items()}
    system.bounds = {moved[k]: ends for k, ends in system.bounds.items() if k in moved}
