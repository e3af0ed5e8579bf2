"""The tables of a model file, as the reader of another format fills them."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from continuation.common.errors import InputError, listing
from continuation.common.threads import cached_property
from continuation.model.formats.formulas import FormulaText, numeral
from continuation.model.formats.freezing import note_on_events, note_on_time
from continuation.model.language.definition import TABLES, Definition, checked
from continuation.model.model import Model, from_definition, number

MAX_STEPS = 300_000  # operations, once functions are written out
MAX_PART_LENGTH = 400  # characters of a part of a formula, beyond which it gets a name

_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")  # not the e of 1e-9
_DYNAMICS = ("states", "flows", "equations", "events")  # tables that must be complete; others may lose unused entries


class NumberNeededError(InputError):
    """A formula must be a number, as the limit of a sum must. It could be one if its `names` were inlined."""

    def __init__(self, message: str, names: Collection[str]) -> None:
        super().__init__(message)
        self.names = names


class DiscreteEvent(NamedTuple):
    """An event of SBML, or a `global` of XPPAUT."""

    name: str
    targets: Collection[str] | None  # the names that it sets, or None if it is sure to change the dynamics
    entry: dict[str, Any] | InputError | None  # for the table [events], or why there is none; None if it is frozen


def read_with_inlining(read: Callable[[frozenset[str]], Model], constants: Collection[str]) -> Model:
    """The model from `read(names)`, which must inline those names: replace them by their values or formulas.

    It starts with none, and is called again with each of the `constants` that the rates need as a plain number.
    """
    names: frozenset[str] = frozenset()
    while True:
        try:
            return read(names)
        except NumberNeededError as error:
            wanted = set(error.names) - names
            if not wanted or not wanted.issubset(constants):
                raise InputError(str(error)) from None
            names |= wanted


def names_in(text: str) -> list[str]:
    """The names in a formula, with those of its functions."""
    return _NAME.findall(text)


def _formulas(entry: Any) -> str:
    """The formulas in an entry of any table, as one text. Those of an event include the names that it sets."""
    if not isinstance(entry, dict):
        return str(entry)
    stages = entry["set"] if isinstance(entry["set"], list) else [entry["set"]]
    timing = [entry.get(key, "") for key in ("when", "delay", "priority")]
    return " ".join(map(str, [*timing, *(part for stage in stages for pair in stage.items() for part in pair)]))


class Draft:
    """A reader fills `tables` and `notes`, and then calls `model`. `origin` names the source in messages."""

    def __init__(self, origin: str, names: Iterable[str], freeze: bool) -> None:
        """`names` are all those of the model, which new ones must avoid."""
        self.origin, self.freeze = origin, freeze
        self.tables: dict[str, dict[str, Any]] = {table: {} for table in TABLES}
        self.places: dict[tuple[str, str], str] = {}  # where each entry came from
        self.notes: list[str] = []
        self._taken = set(names)
        self._steps = 0
        self._parts: dict[str, str] = {}  # the name that `shortened` gave to each long text
        self._failures: dict[str, InputError] = {}  # of named formulas and parameters, which the rates may not need
        self._failed_parameters: set[str] = set()  # the parameters among them
        self._idle_events: list[str] = []  # those that set nothing that the rates use
        self._long_time_name = self.new_name("time")

    @cached_property
    def time_name(self) -> str:
        """What time is called in formulas. Ask for it only once the model's own names are reserved."""
        return self._long_time_name if self.freeze or "t" in self._taken else self.new_name("t")

    def new_name(self, name: str) -> str:
        """Reserve a name, with underscores added until it is unused."""
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def shortened(self, formula: FormulaText) -> FormulaText:
        """The formula, or a name for it if it is long. Text that is used twice then cannot grow exponentially."""
        self._steps += 1
        if self._steps > MAX_STEPS:
            raise InputError(f"the model needs more than {MAX_STEPS:,} operations once its functions are written out")
        if len(formula.text) <= MAX_PART_LENGTH:
            return formula
        if formula.text not in self._parts:
            name = self._parts[formula.text] = self.new_name(f"part_{len(self._parts) + 1}")
            self.tables["define"][name] = formula.text
        return FormulaText(self._parts[formula.text])

    def time(self) -> FormulaText:
        """The time, which is a parameter if the model is frozen."""
        if self.freeze and self.time_name not in self.tables["parameters"]:
            self.tables["parameters"][self.time_name] = 0.0
            self.notes.append(note_on_time(self.time_name))
        return FormulaText(self.time_name)

    def uses(self, name: str) -> bool:
        return any(name in names_in(_formulas(value)) for entries in self.tables.values() for value in entries.values())

    def needed(self, texts: Iterable[Any]) -> set[str]:
        """The names that some formulas use, directly or through other named formulas."""
        found: set[str] = set()
        waiting = list(texts)
        while waiting:
            new = set(names_in(_formulas(waiting.pop()))) - found
            found |= new
            waiting += [self.tables[table].get(name, "") for name in new for table in ("define", "parameters")]
        return found

    def constant(self, formula: FormulaText, refusal: str) -> float:
        """The value of a formula that has to be a number. `refusal` is the message if it is none."""
        model_names = self._taken.difference(self._parts.values())
        if names := self.needed([formula.text]) & model_names:
            raise NumberNeededError(refusal, names)
        try:
            return number(formula.value, "")
        except InputError:
            raise InputError(refusal) from None

    def computed(
        self, name: str, function: Callable[..., float], arguments: Sequence[FormulaText], refusal: str
    ) -> FormulaText:
        """The value of a function that model files do not have. Its arguments must be constant."""
        values = [self.constant(argument, refusal) for argument in arguments]
        try:
            return numeral(function(*values))
        except (ArithmeticError, ValueError):
            raise InputError(f"{name}({', '.join(f'{value:g}' for value in values)}) has no value") from None

    def note_inlined(self, names: Iterable[str]) -> None:
        if names := sorted(names):
            self.notes.append(
                f"These are needed as plain numbers, so are written in and cannot be set: {listing(names)}."
            )

    def event(
        self, place: str, name: str, targets: Collection[str] | None, make: Callable[[], dict[str, Any]]
    ) -> DiscreteEvent:
        """Translate an event, for `add_events`."""
        self.places["events", name] = place
        try:
            with self.at(place):
                return DiscreteEvent(name, targets, None if self.freeze else make())
        except InputError as error:
            return DiscreteEvent(name, targets, error)

    def add_events(self, events: Sequence[DiscreteEvent]) -> None:
        """Call this when the other tables are filled. A fault counts only in an event on which the states depend."""
        entries = {event.name: event.entry for event in events if isinstance(event.entry, dict)}
        faults = {event.name: event.entry for event in events if isinstance(event.entry, InputError)}
        acting = self._acting(events, entries)
        idle = [event.name for event in events if event.name not in acting]
        if self.freeze and acting:
            self.notes.insert(0, note_on_events(acting))
        for name in acting:
            if name in faults:
                raise faults[name]
        self.tables["events"] = {name: entry for name, entry in entries.items() if entry["set"]}
        self._idle_events = idle
        if faults or self.tables["events"].keys().isdisjoint(idle):
            self._drop_idle_events()

    def _acting(self, events: Sequence[DiscreteEvent], entries: dict[str, dict[str, Any]]) -> list[str]:
        """The events that set a state, something that a rate needs, or something that another of these needs."""
        formulas = [text for table in _DYNAMICS for text in self.tables[table].values()]
        acting: list[str] = []
        while True:
            needed = self.needed([*formulas, *(entries.get(name, "") for name in acting)]) | set(self.tables["states"])
            found = [event.name for event in events if event.targets is None or needed.intersection(event.targets)]
            if found == acting:
                return acting
            acting = found

    def _drop_idle_events(self) -> None:
        if idle := self._idle_events:
            self.tables["events"] = {name: one for name, one in self.tables["events"].items() if name not in idle}
            self.notes.append(f"Left out, since they set nothing that the rates use: the events {listing(idle, 4)}.")
        self._idle_events = []

    def add(self, table: str, key: str, place: str, make: Callable[[], FormulaText]) -> None:
        """Add an entry. A fault in a named formula or a parameter counts only if the rates turn out to need it."""
        self.places[table, key] = place
        try:
            with self.at(place):
                self.tables[table][key] = make().value
        except InputError as error:
            if table in _DYNAMICS or self._steps > MAX_STEPS:
                raise
            self._failures[key] = error
            if table == "parameters":
                self._failed_parameters.add(key)

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        """Put the origin and this place, such as "line 3", in front of an error's message."""
        try:
            yield
        except RecursionError:
            raise InputError(f"{self.origin}, {place}: the formula is circular, or nested too deeply") from None
        except InputError as error:
            error.args = (f"{self.origin}, {place}: {error}",)
            raise error from None

    def model(self, **texts: str) -> Model:
        """The finished model, with a `name` or other texts. Faulty entries that no rate needs are left out."""
        try:
            return self._model(texts)
        except InputError:
            if not self._idle_events:
                raise
        self._drop_idle_events()
        return self._model(texts)

    def _model(self, texts: dict[str, str]) -> Model:
        while True:
            self._drop_failures()
            self._promote_constants()
            if not self.tables["states"]:
                raise InputError(f"{self.origin}: there is no differential equation")
            texts["notes"] = "\n".join([*self.notes, *self._notes_of_failures()])
            data = {key: value for key, value in (texts | self.tables).items() if value}
            definition = checked(Definition(data, self.origin, places=self.places), Path())
            try:
                return from_definition(definition)
            except InputError as error:
                entries = [(table, key) for table in ("define", "parameters") for key in self.tables[table]]
                faulty = [key for table, key in entries if str(error).startswith(f"{definition.place(table, key)}:")]
                if not faulty:
                    raise
                self._failures[faulty[0]] = error

    def _users_of(self, names: Iterable[str]) -> Iterator[tuple[str, str, str]]:
        """The table and key of each entry that uses some names, directly or not, and the name that it leads to."""
        users: dict[str, list[tuple[str, str]]] = {}
        for table, entries in self.tables.items():
            for key, value in entries.items():
                for name in names_in(_formulas(value)):
                    users.setdefault(name, []).append((table, key))
        waiting = [(name, name) for name in names]
        for name, root in waiting:
            for table, key in users.pop(name, ()):
                yield table, key, root
                if table not in _DYNAMICS:
                    waiting.append((key, root))

    def _promote_constants(self) -> None:
        """A formula of parameters alone is a parameter, so that it can be set and varied."""
        moving = [*self.tables["states"], *([] if self.freeze else [self.time_name])]
        varying = {key for table, key, _ in self._users_of(moving) if table == "define"} | {*self._parts.values()}
        for name in [name for name in self.tables["define"] if name not in varying]:
            self.tables["parameters"][name] = self.tables["define"].pop(name)
            self.places["parameters", name] = self.places["define", name]

    def _drop_failures(self) -> None:
        """Remove the faulty entries and those that use them. Raises the fault if the dynamics use one."""
        for table, key, root in list(self._users_of(self._failures)):
            if table in _DYNAMICS:
                raise self._failures[root]
            self._failures.setdefault(key, self._failures[root])
        for key in self._failures:
            self.tables["define"].pop(key, None)
            self.tables["parameters"].pop(key, None)

    def _notes_of_failures(self) -> Iterator[str]:
        parameters = sorted(self._failed_parameters)
        if outputs := [name for name in self._failures if name not in {*self._parts.values(), *parameters}]:
            yield f"Left out, since they are only outputs and cannot be computed here: {listing(outputs)}."
        if parameters:
            yield f"Left out, since no rate uses them and they have no value here: {listing(parameters)}."
