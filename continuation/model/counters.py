"""Counters: states such as cumulative cases, on which no rate depends, and which keep a model from rest."""

import numpy as np

from continuation.model.system import System


def counters(system: System) -> tuple[str, ...]:
    """Use it through `system.derived`. A state that a conserved total fixes, as R in a closed SIR model, is none."""
    graph, nodes = system.graph, list(system.states.values())
    kept = set(range(system.size))
    essential = {*system.infected, *(channel.state for channel in system.channels)}
    while True:
        needed = set(graph.needed([*(system.rates[k] for k in sorted(kept)), *system.new_infections.values()]))
        idle = {k for k in kept - essential if nodes[k] not in needed}
        if not idle or idle == kept:
            break
        kept -= idle
    idle = set(range(system.size)) - kept
    if not idle or _all_follow(system, sorted(idle), sorted(kept)):
        return ()
    return tuple(name for k, name in enumerate(system.states) if k in idle)


def _all_follow(system: System, idle: list[int], kept: list[int]) -> bool:
    """Whether the idle states' rates are sums of multiples of the others', so that all vanish together."""
    if len(kept) > 500:
        return False
    random = np.random.default_rng(0)
    values = {name: (value or 1.0) * random.uniform(0.9, 1) for name, value in system.defaults.items()}
    size = np.abs(system.evaluate(system.initial, values)).max() or 1.0
    states = size * random.uniform(0.01, 1, (system.size, 2 * len(kept) + 20))
    computed = system.graph.evaluate(system.rates, system.inputs(values, states))
    rates = np.array([np.broadcast_to(rate, states.shape[1]) for rate in computed])
    rates = rates[:, np.isfinite(rates).all(axis=0)]
    if rates.shape[1] <= len(kept):
        return False
    rates /= np.maximum(np.abs(rates).max(axis=1, keepdims=True), 1e-300)
    weights = np.linalg.lstsq(rates[kept].T, rates[idle].T, rcond=1e-12)[0]
    return bool(np.abs(rates[kept].T @ weights - rates[idle].T).max() < 1e-10)


def set_aside(system: System, names: tuple[str, ...]) -> None:
    """Take states out of a system that is being built. A flow into one becomes a flow out of the model."""
    kept = [k for k, name in enumerate(system.states) if name not in names]
    moved: dict[int | None, int] = {old: new for new, old in enumerate(kept)}
    system.aside = {name: system.states.pop(name) for name in names}
    system.initial, system.rates = ([column[k] for k in kept] for column in (system.initial, system.rates))
    system.flows = [
        flow._replace(source=moved.get(flow.source), target=moved.get(flow.target))
        for flow in system.flows
        if flow.source in moved or flow.target in moved
    ]
    system.infected = [moved[k] for k in system.infected]
    system.channels = [channel._replace(state=moved[channel.state]) for channel in system.channels]
    system.equation_keys = {moved[k]: key for k, key in system.equation_keys.items() if k in moved}
    system.new_infections = {moved[k]: node for k, node in system.new_infections.items()}
    system.bounds = {moved[k]: ends for k, ends in system.bounds.items() if k in moved}
