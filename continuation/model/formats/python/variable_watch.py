"""The names that a function gives to its states and parameters, which show whether they are in the right order."""

import sys
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from types import CodeType, FrameType
from typing import Any

import numpy as np

from continuation.common.errors import InputError
from continuation.model.formats.draft import names_in
from continuation.model.formats.python.calling_convention import PositionalRead
from continuation.model.formats.python.private_copy import PrivateCopy, globals_read
from continuation.model.formats.python.symbols import SymbolicNumber


class VariableWatch:
    """Follows the user's code as a debugger does, in this thread only, and keeps each variable's first value."""

    def __init__(self, copy: PrivateCopy) -> None:
        self.copy = copy
        self.variables: list[tuple[str, Any]] = []
        self.arguments: list[tuple[str, Any]] = []  # of the helpers and the classes that it calls
        self.ran: set[CodeType] = set()
        self.uncopied: set[CodeType] = set()  # user's code that ran with its own global variables

    @contextmanager
    def watching(self) -> Iterator[None]:
        earlier = sys.gettrace()
        sys.settrace(self._entered)
        try:
            yield
        finally:
            sys.settrace(earlier)

    def _entered(self, frame: FrameType, *_: Any) -> Any:
        if frame.f_back is not None and self.copy.is_running(frame.f_back) and not _is_ours(frame):
            self.arguments += frame.f_locals.items()
        if not self.copy.is_running(frame):
            if id(frame.f_globals) in self.copy.namespaces:
                self.uncopied.add(frame.f_code)
            return None
        self.ran.add(frame.f_code)
        known = set(frame.f_locals)  # a helper's arguments may stand for any state

        def stepped(frame: FrameType, *_: Any) -> Any:
            new = [(name, value) for name, value in frame.f_locals.items() if name not in known]
            known.update(name for name, _ in new)
            self.variables += new
            return stepped

        return stepped

    def _variables_holding(self, owners: Mapping[str, str]) -> Iterator[tuple[str, list[str], list[str]]]:
        """Each variable that is made from some of these entries, with its formulas and the entries in them."""
        for variable, value in self.variables:
            if isinstance(value, np.ndarray):
                value = list(value.flat)
            items = value if isinstance(value, list) else [value]
            texts = [item.formula.text for item in items if isinstance(item, SymbolicNumber)]
            if entries := [name for text in texts for name in names_in(text) if name in owners]:
                yield variable, texts, entries

    def unpacked(self, owners: Mapping[str, str]) -> list[str]:
        """The function's own names for these entries, in their order."""
        names: dict[str, str] = {}
        for variable, _, entries in self._variables_holding(owners):
            if len(set(entries)) == 1 or _named_after(variable, set(owners.values())):
                names.setdefault(entries[0], variable)
        return [names[entry] for entry in owners if entry in names]

    def misnamed(self, owners: Mapping[str, str], strictly: bool) -> list[str]:
        """The states or parameters that a variable is named after, while it holds another.

        `owners` gives the name of each entry, and the name under which it was given: S_1 belongs to S. Only
        `strictly` does a single formula count, as `beta = p[0]/N` does; among states, `S = 1 - I` is no mistake.
        """
        right: set[str] = set()
        certain: set[str] = set()
        suspect: dict[str, set[str]] = {}  # with what they hold
        keys = set(owners.values())
        for variable, texts, entries in self._variables_holding(owners):
            held = {owners[entry] for entry in entries}
            is_plain = texts == entries  # it holds the entries themselves, and no formula of them
            key = _named_after(variable, keys)
            if key is None and is_plain:
                key = _abbreviated(variable, keys)
            if key is None:
                continue
            if held == {key}:
                right.add(key)
            elif is_plain or len(held) == 1:
                suspect.setdefault(key, held)
                if variable == key and (is_plain or strictly):
                    certain.add(key)
        wrong = suspect.keys() - right
        return [key for key, held in suspect.items() if key in wrong and (key in certain or held <= wrong)]

    def positions(self, reads: Sequence[PositionalRead], keys: Collection[str]) -> tuple[dict[int, str], bool]:
        """The parameter that each position is named after, and whether all that was read by position got a name."""
        named: dict[int, str] = {}
        for variable, value in [*self.variables, *self.arguments]:
            if key := _named_after(variable, keys):
                named.setdefault(id(value), key)
        found = {position: named[id(value)] for position, value in reads if id(value) in named}
        agree = all(id(value) in named and named[id(value)] == found[position] for position, value in reads)
        return found, agree and len(set(found.values())) == len(found)

    def check_uncopied(self) -> None:
        """Refuse a parameter that some of the code would go on reading at its old value."""
        for code in self.uncopied:
            if names := self.copy.slots.keys() & {*globals_read(code), *code.co_freevars}:
                cause = f"'{names.pop()}' cannot be set inside {code.co_name}, which reads it"
                raise InputError(f"{cause}; make it an argument")


def _is_ours(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).startswith("continuation.")


def _abbreviated(variable: str, keys: Collection[str]) -> str | None:
    """The one of `keys` that is short for a variable, or that the variable is short for: g and gamma."""
    short = variable.casefold()
    alike = [key for key in keys if key.casefold().startswith(short) or short.startswith(key.casefold())]
    return alike[0] if len(alike) == 1 else None


def _named_after(variable: str, keys: Collection[str]) -> str | None:
    """The one of `keys` that a variable is named after, whatever its letter case or a last _, as in lambda_."""
    if variable in keys:
        return variable
    alike = [key for key in keys if key.casefold().strip("_") == variable.casefold().strip("_")]
    return alike[0] if len(alike) == 1 else None
