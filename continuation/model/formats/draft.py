"""A model on its way from another format to the tables of a model file."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from continuation.common.errors import InputError, listing
from continuation.model.formats.formulas import Formula, numeral
from continuation.model.language.definition import TABLES, Definition, checked
from continuation.model.model import Model, from_definition, number

MAX_STEPS = 300_000  # operations, once functions are written out
LONGEST = 400  # characters of a part of a formula, beyond which it gets a name

_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")  # not the e of 1e-9
FREEZE = "To analyse the model {}, add --freeze (in Python or a run file, set freeze to true)"


_DYNAMICS = ("states", "flows", "equations")


class NumberNeededError(InputError):
    """A formula is wanted as a number, as the limit of a sum is. It could be one if its `names` were written in."""

    def __init__(self, message: str, names: Collection[str]) -> None:
        super().__init__(message)
        self.names = names


class Event(NamedTuple):
    place: str
    name: str
    targets: Collection[str] | None  # the names that it sets, or None if it is sure to change the dynamics


def with_numbers(read: Callable[[frozenset[str]], Model], constants: Collection[str]) -> Model:
    """`read(names)` with those of the `constants` written in that the rates need as numbers."""
    names: frozenset[str] = frozenset()
    while True:
        try:
            return read(names)
        except NumberNeededError as error:
            if not (wanted := set(error.names) - names) or not wanted.issubset(constants):
                raise InputError(str(error)) from None
            names |= wanted


def names_in(text: str) -> list[str]:
    """The names in a formula, with those of its functions."""
    return _NAME.findall(text)


class Draft:
    def __init__(self, origin: str, names: Iterable[str], freeze: bool) -> None:
        """`names` are all those of the model, which new ones must avoid."""
        self.origin, self.freeze = origin, freeze
        self.tables: dict[str, dict[str, Any]] = {table: {} for table in TABLES}
        self.places: dict[tuple[str, str], str] = {}  # where each entry came from
        self.notes: list[str] = []
        self._taken, self._steps = set(names), 0
        self._parts: dict[str, str] = {}
        self._failures: dict[str, InputError] = {}  # of named formulas and parameters, which the rates may not need
        self._valueless: set[str] = set()  # the parameters among them
        self.clock = self.fresh("time")

    def fresh(self, name: str) -> str:
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def short(self, formula: Formula) -> Formula:
        """The formula, or a name for it if it is long. Text that is used twice then never grows out of hand."""
        self._steps += 1
        if self._steps > MAX_STEPS:
            raise InputError(f"the model needs more than {MAX_STEPS:,} operations once its functions are written out")
        if len(formula.text) <= LONGEST:
            return formula
        if formula.text not in self._parts:
            name = self._parts[formula.text] = self.fresh(f"part_{len(self._parts) + 1}")
            self.tables["define"][name] = formula.text
        return Formula(self._parts[formula.text])

    def time(self) -> Formula:
        if not self.freeze:
            raise InputError(
                "the rates depend on time, so there are no equilibria. " + FREEZE.format("with time as a parameter")
            )
        if self.clock not in self.tables["parameters"]:
            self.tables["parameters"][self.clock] = 0.0
            self.notes.append(f"Time is frozen: it is the parameter '{self.clock}'.")
        return Formula(self.clock)

    def uses(self, name: str) -> bool:
        texts = (str(value) for entries in self.tables.values() for value in entries.values())
        return any(name in _NAME.findall(text) for text in texts)

    def needed(self, texts: Iterable[Any]) -> set[str]:
        """The names that some formulas use, directly or through other named formulas."""
        found: set[str] = set()
        waiting = list(texts)
        while waiting:
            new = set(names_in(str(waiting.pop()))) - found
            found |= new
            waiting += [self.tables[table].get(name, "") for name in new for table in ("define", "parameters")]
        return found

    def constant(self, formula: Formula, refusal: str) -> float:
        """The value of a formula that has to be a number."""
        if names := self.needed([formula.text]) & (self._taken - {*self._parts.values()}):
            raise NumberNeededError(refusal, names)
        try:
            return number(formula.value, "")
        except InputError:
            raise InputError(refusal) from None

    def computed(
        self, name: str, function: Callable[..., float], arguments: Sequence[Formula], refusal: str
    ) -> Formula:
        """The value of a function that model files do not have. Its arguments must be constant."""
        values = [self.constant(argument, refusal) for argument in arguments]
        try:
            return numeral(function(*values))
        except (ArithmeticError, ValueError):
            raise InputError(f"{name}({', '.join(f'{value:g}' for value in values)}) has no value") from None

    def written_in(self, names: Iterable[str]) -> None:
        if names := sorted(names):
            self.notes.append(
                f"These are needed as plain numbers, so are written in and cannot be set: {listing(names)}."
            )

    def in_dynamics(self) -> set[str]:
        """The states, and the names that their rates and initial values use."""
        texts = [text for table in _DYNAMICS for text in self.tables[table].values()]
        return self.needed(texts) | self.tables["states"].keys()

    @contextmanager
    def events(self, events: Sequence[Event]) -> Iterator[None]:
        """Fill the tables inside this. Events are then refused, unless they are frozen or set only outputs."""
        try:
            yield
        except InputError as error:
            if not isinstance(error, NumberNeededError):  # that one is mended by a second reading
                self._leave_out(events)
            raise
        needed = self.in_dynamics() if events else set()
        acting = [event for event in events if event.targets is None or needed.intersection(event.targets)]
        self._leave_out(acting)
        if idle := [event.name for event in events if event not in acting]:
            self.notes.append(f"Left out, since they set nothing that the rates use: the events {listing(idle, 4)}.")

    def _leave_out(self, events: Sequence[Event]) -> None:
        names = listing([event.name for event in events], 4)
        if events and not self.freeze:
            cause = f"the model has events ({names}), which are not supported"
            advice = FREEZE.format("as it is before any event")
            raise InputError(f"{self.origin}, {events[0].place}: {cause}. {advice}") from None
        if events:
            self.notes.insert(0, f"The model is frozen as it starts: its events ({names}) are left out.")

    def put(self, table: str, key: str, place: str, make: Callable[[], Formula]) -> None:
        """Add an entry. A fault in a named formula or a parameter counts only if the rates turn out to need it."""
        self.places[table, key] = place
        try:
            with self.at(place):
                self.tables[table][key] = make().value
        except InputError as error:
            if table in _DYNAMICS or self._steps > MAX_STEPS:
                raise
            self._failures[key] = error
            self._valueless.update([key] if table == "parameters" else [])

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        try:
            yield
        except RecursionError:
            raise InputError(f"{self.origin}, {place}: the formula is circular, or nested too deeply") from None
        except InputError as error:
            error.args = (f"{self.origin}, {place}: {error}",)
            raise error from None

    def model(self, **texts: str) -> Model:
        """The finished model, with a `name` or other texts. An output that it could not have is left out."""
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
                for name in _NAME.findall(str(value)):
                    users.setdefault(name, []).append((table, key))
        waiting = [(name, name) for name in names]
        for name, root in waiting:
            for table, key in users.pop(name, ()):
                yield table, key, root
                waiting += [] if table in _DYNAMICS else [(key, root)]

    def _promote_constants(self) -> None:
        """A formula of parameters alone is a parameter, so that it can be set and varied."""
        moving = {key for _, key, _ in self._users_of(self.tables["states"])} | {*self._parts.values()}
        for name in [name for name in self.tables["define"] if name not in moving]:
            self.tables["parameters"][name] = self.tables["define"].pop(name)
            self.places["parameters", name] = self.places["define", name]

    def _drop_failures(self) -> None:
        """Leave out the formulas that cannot be had, unless the model needs one."""
        for table, key, root in list(self._users_of(self._failures)):
            if table in _DYNAMICS:
                raise self._failures[root]
            self._failures.setdefault(key, self._failures[root])
        for key in self._failures:
            self.tables["define"].pop(key, None)
            self.tables["parameters"].pop(key, None)

    def _notes_of_failures(self) -> Iterator[str]:
        if outputs := [name for name in self._failures if name not in {*self._parts.values(), *self._valueless}]:
            yield f"Left out, since they are only outputs and cannot be computed here: {listing(outputs)}."
        if self._valueless:
            yield f"Left out, since no rate uses them and they have no value here: {listing(sorted(self._valueless))}."
