"""The model that `continuation convert` writes. This is the only place where a user's file is run."""

import runpy
import sys
from collections.abc import Mapping, Sequence
from contextlib import redirect_stdout
from typing import Any

from continuation.errors import InputError, suggestion
from continuation.formats.catalogue import as_model, load
from continuation.formats.function import from_function
from continuation.model.model import Model, configure


def converted(
    source: str, states: Mapping[str, str], changes: Mapping[str, str], infected: Sequence[str] | None, freeze: bool
) -> Model:
    if ".py:" in source:
        file, _, name = source.rpartition(":")
        if not states:
            raise InputError(f"{source}: name the states in order, as in --state S=0.99 --state I=0.01")
        try:
            with redirect_stdout(sys.stderr):
                names = runpy.run_path(file)
        except Exception as error:  # whatever the user's code raises
            raise InputError(f"{file}: running it raises {type(error).__name__}: {error}") from None
        if not callable(names.get(name)):
            functions = [key for key, value in names.items() if callable(value)]
            raise InputError(f"{file}: there is no function '{name}'{suggestion(name, functions)}")
        return from_function(names[name], states, changes, infected=infected, freeze=freeze)
    if states:
        raise InputError("--state is for a Python function; to change an initial value, use --set")
    model = as_model(load(source, freeze=freeze), infected)
    tables: dict[str, Any] = {"name": model.name} | model.definition
    for name, value in configure(model, changes).changes.items():
        table = next((table for table in ("parameters", "states", "groups") if name in tables.get(table, {})), None)
        if table is None:
            raise InputError(f"set {name}: this has an index; change it in the file that is written")
        tables[table][name] = int(value) if table == "groups" else value
    return Model(**tables)
