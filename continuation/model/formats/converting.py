"""The model that `continuation convert` writes. This is the only place where a user's file is run."""

import runpy
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from inspect import signature
from pathlib import Path
from types import FunctionType
from typing import Any

from continuation.common.errors import InputError, suggestion
from continuation.model.formats.catalogue import as_model, load
from continuation.model.formats.python.function import from_function
from continuation.model.model import Model, configure


def converted(
    source: str, states: Mapping[str, str], changes: Mapping[str, str], infected: Sequence[str] | None, freeze: bool
) -> Model:
    """The model in `source` (a model's file or name, or FILE.py:FUNCTION), with `changes` as its own values."""
    if ".py:" in source:
        file, _, name = source.rpartition(":")
        if not states:
            raise InputError(f"{source}: name the states in order, as in --state S=0.99 --state I=0.01")
        with _as_a_script(file):
            return from_function(_function_in(file, name), states, changes, infected=infected, freeze=freeze)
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


@contextmanager
def _as_a_script(file: str) -> Iterator[None]:
    """Let a file import its neighbours, and keep it apart from the command's arguments and output."""
    folder = str(Path(file).resolve().parent)
    sys.path.append(folder)
    arguments, sys.argv = sys.argv, [file]
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.argv = arguments
        sys.path.remove(folder)


def _function_in(file: str, name: str) -> Callable[..., Any]:
    """Run a file, and take a function from it. The name may have dots, as in model.rates."""
    try:
        names = runpy.run_path(file)
    except (Exception, SystemExit) as error:  # whatever the user's code raises
        raise InputError(f"{file}: running it raises {type(error).__name__}: {error}") from None
    first, *attributes = name.split(".")
    function = names.get(first)
    for attribute in attributes:
        function = getattr(function, attribute, None)
    if not callable(function):
        functions = [key for key, value in names.items() if callable(value)]
        raise InputError(f"{file}: there is no function '{name}'{suggestion(name, functions)}")
    if isinstance(function, FunctionType) and next(iter(signature(function).parameters), "") == "self":
        raise InputError(f"{file}: '{name}' needs an object; make one in the file, and name it in place of its class")
    return function
