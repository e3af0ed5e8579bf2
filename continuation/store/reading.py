"""Reading a results file, or saying clearly why it cannot be read."""

import os
from functools import cache
from typing import Any

import h5py

from continuation.diagram.results import Diagram
from continuation.errors import InputError
from continuation.output import as_path
from continuation.store.layout import FORMAT, VERSION, from_columns


def read(path: str | os.PathLike[str]) -> Diagram:
    """The diagram that `Diagram.save` wrote. It needs neither the model's file nor the compiler."""
    try:
        with as_path(path).open("rb") as raw:
            if raw.read(8) != b"\x89HDF\r\n\x1a\n" and not h5py.is_hdf5(path):
                raise InputError(f"{path}: this is not an HDF5 file; `continuation trace ... -o FILE.h5` writes one")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    try:
        with h5py.File(path, "r", locking=False) as file:
            _check_format(path, file.attrs)
            dataset = cache(file.__getitem__)

            def rows(name: str, which: slice) -> Any:
                column = dataset(name)
                return (column.asstr() if h5py.check_string_dtype(column.dtype) else column)[which]

            if (count := len(dataset("diagrams/finished"))) != 1:
                raise InputError(f"{path}: the file holds {count} diagrams, and this release reads files of one")
            return from_columns(rows, 0)
    except InputError:
        raise
    except (OSError, LookupError, ValueError, TypeError, AttributeError, RuntimeError) as error:
        raise InputError(f"{path}: the file is truncated or damaged ({error}); trace the diagram again") from None


def _check_format(path: str | os.PathLike[str], attributes: Any) -> None:
    if str(attributes.get("format")) != FORMAT:
        raise InputError(f"{path}: this HDF5 file was not written by continuation")
    if attributes["format_version"] > VERSION:
        raise InputError(
            f"{path}: the file has format version {attributes['format_version']}, from a newer release "
            f"({attributes.get('version')}); this one reads up to version {VERSION}. Upgrade epi-continuation."
        )
