"""Reading a results file, or saying clearly why it cannot be read."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from numbers import Integral
from typing import Any

import h5py

from continuation.common.errors import ComputationError, InputError, memory_for
from continuation.common.files import as_path, cause_of
from continuation.model.model import Model
from continuation.output.store.courses import course_from
from continuation.output.store.diagrams import diagram_from
from continuation.output.store.hdf5_layout import FORMAT, VERSION, Reader, has_column, stored_model

_SIGNATURE = b"\x89HDF\r\n\x1a\n"  # how an HDF5 file starts
_LOCKED = ("unable to lock file", "already open for")  # in the messages of HDF5


class AccessError(InputError):
    """The file is locked, forbidden or missing, which says nothing against its contents."""


def read(path: str | os.PathLike[str], job: int | None = None) -> Any:
    """A stored Diagram or Course; of a run, that of one job. It needs neither the model's file nor the compiler."""
    with opened(path) as rows:
        table = "courses" if has_column(rows, "courses/until") else "diagrams"
        count = len(rows(f"{table}/finished", slice(None)))
        return result_from(rows, stored_model(rows), _chosen_job(path, job, count))


def result_from(rows: Reader, model: Model, index: int) -> Any:
    if has_column(rows, "courses/until"):
        return course_from(rows, model, index)
    return diagram_from(rows, model, index)


def is_a_run(rows: Reader) -> bool:
    return has_column(rows, "run/name")


def _chosen_job(path: str | os.PathLike[str], job: int | None, count: int) -> int:
    if job is None and count > 1:
        raise InputError(f"{path}: the file holds {count} jobs; choose one with `job`, or open them all as a Batch")
    if job is not None and (isinstance(job, bool) or not isinstance(job, Integral) or not 0 <= job < count):
        raise InputError(f"{path}: there is no job {job!r}; they are numbered from 0 to {count - 1}")
    return int(job or 0)


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[Reader]:
    """A reader of the file's columns. Whatever goes wrong while it is used is reported as a damaged file."""
    try:
        with as_path(path).open("rb") as raw:
            if raw.read(len(_SIGNATURE)) != _SIGNATURE and not h5py.is_hdf5(path):
                raise InputError(f"{path}: this is not an HDF5 file; `continuation trace ... -o FILE.h5` writes one")
    except OSError as error:
        raise AccessError(f"{path}: cannot be read: {cause_of(error)}") from None
    try:
        with memory_for(lambda: f"the results in {path}"), _open_for_reading(path) as file:
            _check_format(path, file.attrs)
            yield _reader(file)
    except (InputError, ComputationError):
        raise
    except (OSError, LookupError, ValueError, TypeError, AttributeError, RuntimeError) as error:
        raise InputError(f"{path}: the file is truncated or damaged ({error}); compute it again") from None


@contextmanager
def opened_in_memory(contents: bytes) -> Iterator[Reader]:
    """The same, for the contents of a file that this process has made."""
    with memory_for(lambda: "the results"), h5py.File(io.BytesIO(contents), "r") as file:
        yield _reader(file)


def _reader(file: Any) -> Reader:
    dataset = cache(file.__getitem__)

    def rows(name: str, which: slice) -> Any:
        column = dataset(name)
        return (column.asstr() if h5py.check_string_dtype(column.dtype) else column)[which]

    return rows


def _open_for_reading(path: str | os.PathLike[str]) -> Any:
    """Open it with no lock, which many network file systems lack. Results are replaced whole, so none is needed.

    If this process has the file open already, HDF5 insists on the same choice of locks as then.
    """
    for locking in (False, None, True, "best-effort"):
        try:
            return h5py.File(path, "r", locking=locking)
        except OSError as error:
            if any(words in str(error) for words in _LOCKED):
                raise AccessError(_locked_message(path)) from None
            if "locking flag values" not in str(error):
                raise
    raise AccessError(_locked_message(path))


def _locked_message(path: str | os.PathLike[str]) -> str:
    return (
        f"{path}: the file is locked, since it is open elsewhere, as in h5py or HDFView; close it there. "
        "If that program has crashed, `h5clear -s` removes its lock"
    )


def _check_format(path: str | os.PathLike[str], attributes: Any) -> None:
    if str(attributes.get("format")) != FORMAT:
        raise InputError(f"{path}: this HDF5 file was not written by continuation")
    if attributes["format_version"] > VERSION:
        raise InputError(
            f"{path}: the file has format version {attributes['format_version']}, from a newer release "
            f"({attributes.get('version')}); this one reads up to version {VERSION}. Upgrade epi-continuation."
        )
