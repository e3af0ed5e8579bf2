"""A model as it is at the start: with time as a parameter, and with no pulses and no events."""

from dataclasses import replace

from continuation.common.errors import listing
from continuation.model.model import Model, from_definition

_IN_TIME = ("pulses", "period", "events")


def note_on_time(name: str) -> str:
    return f"Time is frozen: it is the parameter '{name}'."


def note_on_events(names: list[str]) -> str:
    return f"The model is frozen as it starts: its events ({listing(names, 4)}) are left out."


def frozen(model: Model) -> Model:
    """For a model in our own language. The readers of other formats freeze a model while they read it."""
    system, definition = model._system, model._definition
    data = {key: value for key, value in definition.data.items() if key not in _IN_TIME}
    notes = [note_on_events([event.name for event in system.events])] if system.events else []
    if system.pulses:
        notes.append("The model is frozen as it starts: its pulses are left out.")
    if spellings := system.scope.names_for_time:
        name = "time"
        while name in system.scope.symbols or name in system.scope.groups:
            name += "_"
        data["parameters"] = data.get("parameters", {}) | dict.fromkeys(spellings, name) | {name: 0.0}
        notes.append(note_on_time(name))
    if not notes:
        return model
    moving = {*system.equation_keys, *(end for flow in system.flows for end in (flow.source, flow.target))}
    if resting := [name for state, name in enumerate(system.states) if state not in moving]:
        data["equations"] = data.get("equations", {}) | dict.fromkeys(resting, 0)
    data["notes"] = "\n".join([*notes, *data.get("notes", "").splitlines()])
    return from_definition(replace(definition, data=data))
