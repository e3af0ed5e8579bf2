"""The [events] table: what is set, and when. The meaning of each key is that of SBML's events."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from continuation.common.errors import InputError, suggestion
from continuation.model.expressions.graph import Node
from continuation.model.language.definition import Definition
from continuation.model.language.functions import truth
from continuation.model.language.groups import base_name, entry_name
from continuation.model.language.scope import Indices, assignments
from continuation.model.language.syntax import parse, pointing_into
from continuation.model.language.system import Event, System, was_set

KEYS = ("when", "set", "delay", "priority", "at_start", "persistent", "values_from")

_EXAMPLE = 'when = "I > 0.05" and set = { beta = 0.1 }'


def names_set(definition: Definition) -> set[str]:
    """The names that the events set, without their indices. Faults in the table are left to `EventReader`."""
    names = set()
    for entry in definition.table("events").values():
        with suppress(InputError):
            tables = _stages(entry.get("set")) if isinstance(entry, Mapping) else []
            names |= {base_name(key).strip() for table in tables for key in table}
    return names


def until_set(system: System, name: str, formula: Node) -> Node:
    """The node of a parameter that follows its formula until an event gives it a value."""
    value, is_set = (system.event_inputs.setdefault(key, system.graph.input(key)) for key in (name, was_set(name)))
    return system.graph.select(is_set, value, formula)


def _stages(given: Any) -> list[Mapping[str, Any]]:
    tables = given if isinstance(given, list) else [given]
    if not tables or not all(isinstance(table, Mapping) and table for table in tables):
        raise InputError('expected new values by name, such as { beta = "beta/2" }')
    return tables


class EventReader:
    """Reads one entry of [events] at a time. `translate` gives the node of a number or a formula."""

    def __init__(self, system: System, translate: Callable[[Any, Indices], Node]) -> None:
        self.system, self.translate = system, translate
        self.formulas = {base_name(key).strip() for key in system.definition.table("define")}

    def event(self, name: str, entry: Any) -> Event:
        if not isinstance(entry, Mapping) or name == "set":
            raise InputError(f"an event is a table with a name of its own, such as [events.lockdown], with {_EXAMPLE}")
        if unknown := [key for key in entry if key not in KEYS]:
            raise InputError(f"unknown key '{unknown[0]}'{suggestion(unknown[0], KEYS)}")
        if missing := [key for key in ("when", "set") if key not in entry]:
            raise InputError(f"`{missing[0]}` is missing; an event needs both, as in {_EXAMPLE}")
        if not isinstance(entry["when"], str):
            raise InputError(f'when: expected a condition in quotes, such as "t >= 30", not {entry["when"]!r}')
        if entry.get("values_from", "execution") not in ("trigger", "execution"):
            raise InputError(f'values_from: expected "trigger" or "execution", not {entry["values_from"]!r}')
        condition, delay, priority = (self._formula(entry, key) for key in ("when", "delay", "priority"))
        assert condition is not None
        if delay is not None and self.system.graph.constants.get(delay, 0.0) < 0:
            raise InputError("delay: it cannot be negative")
        with _in_key("set"):
            stages = [self._new_values(table) for table in _stages(entry["set"])]
        return Event(
            name=name,
            trigger=truth(self.system.graph, condition),
            stages=stages,
            delay=delay,
            priority=priority,
            at_start=_flag(entry, "at_start"),
            persistent=_flag(entry, "persistent"),
            values_from_trigger=entry.get("values_from") == "trigger",
        )

    def _formula(self, entry: Mapping[str, Any], key: str) -> Node | None:
        if key not in entry:
            return None
        with _in_key(key, entry[key]):
            return self.translate(entry[key], {})

    def _new_values(self, table: Mapping[str, Any]) -> dict[str, Node]:
        found: dict[str, Node] = {}
        for key, value in table.items():
            for name, indices in list(self._targets(key)):
                if name in found:
                    raise InputError(f"'{name}' is set twice")
                with _in_key(key, value):
                    found[name] = self.translate(value, indices)
        return found

    def _targets(self, key: str) -> Iterator[tuple[str, Indices]]:
        """The entries that a key such as `beta`, `S[old]` or `S[i]` stands for, each with its running indices."""
        scope = self.system.scope
        with pointing_into(key):
            tree = parse(key)
            if tree.kind != "name" or tree.text not in scope.symbols:
                raise InputError(f"'{key}' is no state or parameter{suggestion(key, scope.symbols)}")
            if tree.text in self.formulas:
                raise InputError(f"'{tree.text}' is in [define]; move it to [parameters] to let an event set it")
            shape, nodes = scope.symbols[tree.text]
            for indices in assignments(scope.running(tree)):
                for position in [scope.position(tree, shape, indices)] if tree.children else nodes:
                    yield entry_name(tree.text, shape, position), indices


def _flag(entry: Mapping[str, Any], key: str) -> bool:
    if not isinstance(value := entry.get(key, True), bool):
        raise InputError(f"{key}: expected true or false, not {value!r}")
    return value


@contextmanager
def _in_key(key: str, formula: Any = "") -> Iterator[None]:
    """Put the name of a key in front of any fault that is found inside."""
    try:
        with pointing_into(str(formula)):
            yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def refuse_unsupported(system: System) -> None:
    """Refuse an event that sets what has to stay constant, or that moves people into or out of a stay."""
    graph, names = system.graph, list(system.states)
    constants = [("pulses", "every", [system.pulse_interval]), ("period", "", [system.period])]
    constants += [("bounds", "", [end for ends in system.bounds.values() for end in ends if isinstance(end, int)])]
    constants += [(*channel.place, list(channel.nodes)) for channel in system.channels]
    constants += system.looked_back
    needs = [(table, key, set(graph.needed(filter(None, nodes)))) for table, key, nodes in constants]
    stays = {names[channel.state] for channel in system.channels if channel.is_stay}
    for event in system.events:
        for name in event.targets:
            if name in stays:
                cause = f"'{name}' has a stay that is not exponential, and an event cannot set such a state"
                raise system.definition.fault("events", event.name, cause)
            for table, key, needed in needs:
                if name not in system.states and graph.input(name) in needed:
                    cause = (
                        f"the event '{event.name}' sets '{name}', which has to be constant here: no event may change "
                        "a parameter in a delay, a stay and its competing flows, a bound, or a period"
                    )
                    raise system.definition.fault(table, key, cause)
