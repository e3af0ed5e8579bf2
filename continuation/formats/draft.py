"""A model on its way from another format to the tables of a model file."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from continuation.errors import InputError, listing
from continuation.formats.formulas import Formula
from continuation.model.definition import TABLES, Definition, checked

MAX_STEPS = 300_000  # operations, once functions are written out
LONGEST = 400  # characters of a part of a formula, beyond which it gets a name

_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")  # not the e of 1e-9
FREEZE = "To analyse the model {}, add --freeze (in Python or a run file, set freeze to true)"


class UnsupportedError(InputError):
    """A feature that cannot be taken over. It is no fault in a formula that the rates do not use."""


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
        self._failures: dict[str, InputError] = {}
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
            raise UnsupportedError(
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

    def events(self, place: str, names: list[str]) -> None:
        if names and not self.freeze:
            cause = f"the model has events ({listing(names, 4)}), which are not supported"
            raise InputError(f"{self.origin}, {place}: {cause}. {FREEZE.format('as it is before any event')}")
        if names:
            self.notes.append(f"The model is frozen as it starts: its events ({listing(names, 4)}) are left out.")

    def put(self, table: str, key: str, place: str, make: Callable[[], Formula]) -> None:
        self.places[table, key] = place
        try:
            with self.at(place):
                self.tables[table][key] = make().value
        except UnsupportedError as error:
            if table != "define":
                raise
            self._failures[key] = error

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        try:
            yield
        except RecursionError:
            raise InputError(f"{self.origin}, {place}: the formula is circular, or nested too deeply") from None
        except InputError as error:
            raise type(error)(f"{self.origin}, {place}: {error}") from None

    def definition(self, **texts: str) -> Definition:
        self._drop_failures()
        self._promote_constants()
        if not self.tables["states"]:
            raise InputError(f"{self.origin}: there is no differential equation")
        texts["notes"] = "\n".join(self.notes)
        data = {key: value for key, value in (texts | self.tables).items() if value}
        return checked(Definition(data, self.origin, places=self.places), Path())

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
                waiting += [(key, root)] * (table == "define")

    def _promote_constants(self) -> None:
        """A formula of parameters alone is a parameter, so that it can be set and varied."""
        moving = {key for _, key, _ in self._users_of(self.tables["states"])} | {*self._parts.values()}
        for name in [name for name in self.tables["define"] if name not in moving]:
            self.tables["parameters"][name] = self.tables["define"].pop(name)
            self.places["parameters", name] = self.places["define", name]

    def _drop_failures(self) -> None:
        """Leave out the formulas that cannot be had, unless the model needs one."""
        failed = dict.fromkeys(self._failures)
        for table, key, root in list(self._users_of(self._failures)):
            if table != "define":
                raise self._failures[root]
            failed[key] = None
            self.tables["define"].pop(key, None)
        if shown := [name for name in failed if name not in self._parts.values()]:
            self.notes.append(f"Left out, since they are only outputs and cannot be computed here: {listing(shown)}.")
