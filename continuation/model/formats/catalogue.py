"""Finding a model, by path or by its name in the catalogue that ships with the package."""

import os
from collections.abc import Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from continuation.common.errors import InputError, memory_for, suggestion
from continuation.model.formats.freezing import frozen
from continuation.model.language.definition import read_definition
from continuation.model.model import Model, from_definition, with_keys

_PACKAGE = Path(__file__).parents[2]


def catalogue(kind: str = "models") -> dict[str, Path]:
    """The model files, or the run files, by name."""
    # The folder is inside an installed package, and beside a checked-out one.
    folder = _PACKAGE / kind if (_PACKAGE / kind).is_dir() else _PACKAGE.parent / kind
    return {path.stem: path for path in sorted(folder.glob("*.toml"), key=lambda path: path.stem)}


def locate(name: str, kind: str, folder: Path = Path()) -> tuple[Path, str]:
    """The path of a model or run file, and its name in messages. A file in `folder` comes before the catalogue."""
    path, known = folder / name, catalogue(kind)
    if not os.path.isfile(path) and name in known:
        return known[name], name
    if not os.path.exists(path):
        nearby = path.parent.glob("*.toml") if os.path.isdir(path.parent) else ()
        advice = suggestion(name, [*(str(Path(name).with_name(other.name)) for other in nearby), *known])
        if "did you mean" not in advice:
            advice = f"; `continuation {kind}` lists the catalogue"
        raise InputError(f"{path}: no such file or catalogue {kind.removesuffix('s')}{advice}")
    return path, str(path)


def load(model: str | os.PathLike[str], *, freeze: bool = False) -> Model:
    """Read a model file, an SBML file or an XPPAUT file, or take a model from the catalogue by name.

    With `freeze`, events and pulses are left out, and time becomes a parameter. A file comes before the catalogue.
    """
    if not isinstance(model, str | os.PathLike):
        raise InputError(f"expected a model, a model file's path or a catalogue name, not {model!r}")
    return load_from(Path(), os.fspath(model), freeze)


def load_from(folder: Path, name: str, freeze: bool) -> Model:
    """As `load`, with a relative path taken from `folder`."""
    path, origin = locate(name, "models", folder)
    with memory_for(lambda: f"reading {origin}"):
        return _read(path, origin, freeze)


def _read(path: Path, origin: str, freeze: bool) -> Model:
    if path.suffix.lower() == ".ode":
        from continuation.model.formats.xppaut.ode_file import read_xpp

        return read_xpp(path, origin, freeze)
    if path.suffix.lower() in (".xml", ".sbml"):
        if find_spec("libsbml") is None:
            raise InputError(f'{origin}: reading SBML needs an extra: pip install "epi-continuation[sbml]"')
        from continuation.model.formats.sbml.reactions import read_sbml

        return read_sbml(path, origin, freeze)
    if path.suffix.lower() == ".py":
        raise InputError(f"{origin}: make a model file of it first: continuation convert {origin}:FUNCTION")
    model = from_definition(replace(read_definition(path), origin=origin))
    return frozen(model) if freeze else model


def as_model(
    model: Model | str | os.PathLike[str], infected: Sequence[str] | None = None, nonnegative: bool = False
) -> Model:
    """The model that an analysis was given, loaded if need be, with the keys `infected` and `nonnegative` set."""
    model = model if isinstance(model, Model) else load(model)
    if not isinstance(nonnegative, bool):
        raise InputError(f"nonnegative: expected true or false, not {nonnegative!r}")
    if nonnegative:
        model = with_keys(model, {"nonnegative": True})
    return model if infected is None else with_keys(model, {"infected": infected})
