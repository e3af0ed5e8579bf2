"""Finding a model, by path or by its name in the catalogue that ships with the package."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from continuation.errors import InputError, suggestion
from continuation.model.definition import read_definition
from continuation.model.model import Model, from_definition, with_infected

_PACKAGE = Path(__file__).parent.parent


def catalogue() -> dict[str, Path]:
    # The folder is inside an installed package, and beside a checked-out one.
    folder = _PACKAGE / "models" if (_PACKAGE / "models").is_dir() else _PACKAGE.parent / "models"
    return {path.stem: path for path in sorted(folder.glob("*.toml"), key=lambda path: path.stem)}


def load(model: str | os.PathLike[str]) -> Model:
    """Read a model file, or take a model from the catalogue by name. A file of that name comes first."""
    if not isinstance(model, str | os.PathLike):
        raise InputError(f"expected a model, a model file's path or a catalogue name, not {model!r}")
    path, name = Path(model), os.fspath(model)
    if not os.path.isfile(path) and name in catalogue():
        definition = read_definition(catalogue()[name])
        return from_definition(replace(definition, origin=name))
    if not os.path.exists(path):
        nearby = [str(other) for other in path.parent.glob("*.toml")] if os.path.isdir(path.parent) else []
        advice = suggestion(name, [*nearby, *catalogue()])
        if "did you mean" not in advice:
            advice = "; `continuation models` lists the catalogue"
        raise InputError(f"{name}: no such file or catalogue model{advice}")
    return from_definition(read_definition(path))


def as_model(model: Model | str | os.PathLike[str], infected: Sequence[str] | None = None) -> Model:
    model = model if isinstance(model, Model) else load(model)
    return model if infected is None else with_infected(model, infected)
