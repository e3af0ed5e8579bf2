"""Writing a results file from parts, of which only one is in memory at a time."""

import io
import math
import os
import platform
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cache
from importlib.metadata import version
from typing import Any

import h5py
import numpy as np

from continuation._version import __version__
from continuation.common.errors import memory_for
from continuation.common.files import replacing
from continuation.output.store.hdf5_layout import ABSENT, AS_LONG_AS, FORMAT, VERSION, Columns

_CHUNK_BYTES = 1 << 17  # of a column, written and checksummed as one
_SHARED = ("model/", "run/")  # these tables are taken from the first part that has them


def write(path: str | os.PathLike[str], parts: Callable[[], Iterable[Columns]]) -> None:
    """Join the parts' tables in a file, which takes the path's place only once it is whole."""
    with memory_for(lambda: f"writing {path}"), replacing(path) as draft, _DeferredErrorFile(draft, "r+") as stream:
        _write_to(stream, parts, stream.check)


def in_memory(parts: Callable[[], Iterable[Columns]]) -> bytes:
    """The contents that such a file would have."""
    with memory_for(lambda: "the results"), io.BytesIO() as stream:
        _write_to(stream, parts, lambda: None)
        return stream.getvalue()


def _write_to(stream: Any, parts: Callable[[], Iterable[Columns]], check: Callable[[], None]) -> None:
    """The parts are gone through twice: for the columns' sizes, and for their contents. `check` follows each."""
    examples: Columns = {}  # empty columns, each of the widest type that any part has
    lengths = Counter[str]()
    for part in parts():
        for name, column in part.items():
            seen = name in examples
            if seen and name.startswith(_SHARED):
                continue
            # The first offset of a later part is the last one of the part before.
            lengths[name] += len(column) - 1 if seen and name.endswith("_start") else len(column)
            if not seen or column.itemsize > examples[name].itemsize:
                examples[name] = column[:0].copy()
    with h5py.File(stream, "w", libver=("v108", "v108"), rdcc_nbytes=0) as file:
        file.attrs.update(format=FORMAT, format_version=VERSION, version=__version__, libraries=_libraries())
        writers = [_ColumnWriter(file, name, examples[name], lengths[_length_column(name)]) for name in examples]
        for part in parts():
            for name, writer in zip(examples, writers, strict=True):
                if _length_column(name) in part:
                    writer.add(part.get(name), len(part[_length_column(name)]))
            check()


def _length_column(name: str) -> str:
    """The column whose length this one has."""
    return AS_LONG_AS.get(name.rpartition("/")[0], name)


@cache
def _libraries() -> str:
    used = (f"{name} {version(name)}" for name in ("numpy", "numba", "h5py"))
    return ", ".join([f"python {platform.python_version()}", *used])


class _ColumnWriter:
    """Collects rows, and writes them in whole chunks."""

    def __init__(self, file: Any, name: str, example: np.ndarray, length: int) -> None:
        row_shape = example.shape[1:]
        row_size = math.prod(row_shape)
        is_text = example.dtype.kind == "S"
        dtype = h5py.string_dtype("utf-8", example.itemsize) if is_text else example.dtype
        chunk_rows = max(1, min(length, _CHUNK_BYTES // (example.itemsize * max(1, row_size))))
        self.buffer = np.empty((chunk_rows, *row_shape), dtype)
        self.length = length if row_size else 0  # the rows to write; HDF5 cannot chunk a dataset with no entries
        options = {"chunks": self.buffer.shape, "fletcher32": True, "compression": "gzip" if is_text else None}
        self.dataset = file.create_dataset(name, (length, *row_shape), dtype, **(options if self.length else {}))
        self.written = self.buffered = 0
        self.offset = 0 if name.endswith("_start") else None  # what the earlier parts add to this one's offsets

    def add(self, rows: np.ndarray | None, count: int) -> None:
        """Append a part's rows; or, if the part lacks this column, `count` absent values."""
        if rows is None:
            rows = np.full((count, *self.buffer.shape[1:]), ABSENT[self.buffer.dtype.kind], self.buffer.dtype)
        if self.offset is not None:
            shifted = rows + self.offset
            self.offset = int(shifted[-1])
            rows = shifted[1:] if self.written or self.buffered else shifted
        while len(rows) and self.written < self.length:
            taken = min(len(rows), len(self.buffer) - self.buffered)
            self.buffer[self.buffered : self.buffered + taken] = rows[:taken]
            self.buffered += taken
            rows = rows[taken:]
            if self.buffered == len(self.buffer) or self.written + self.buffered == self.length:
                self.dataset[self.written : self.written + self.buffered] = self.buffer[: self.buffered]
                self.written += self.buffered
                self.buffered = 0


class _DeferredErrorFile(io.FileIO):
    """A file whose failed writes raise only in `check` and on closing, as HDF5 does not recover from a full disk."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        try:
            while len(rest):
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = error
            return 0

    def check(self) -> None:
        if self.failure is not None:
            raise self.failure

    def __exit__(self, *details: Any) -> None:
        super().__exit__(*details)
        self.check()
