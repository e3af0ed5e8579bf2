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

_CHUNK_BYTES = 1 << 17
_SHARED = ("model/", "run/")  # these tables are taken from the first part that has them


def write(path: str | os.PathLike[str], parts: Callable[[], Iterable[Columns]]) -> None:
    """Join the parts' tables. They are gone through twice: for the columns' sizes, and for their contents."""
    examples: Columns = {}
    lengths = Counter[str]()
    for part in parts():
        for name, column in part.items():
            if not (name.startswith(_SHARED) and name in examples):
                lengths[name] += len(column) - (name.endswith("_start") and name in examples)
                if name not in examples or column.itemsize > examples[name].itemsize:
                    examples[name] = column[:0].copy()
    with (
        memory_for(lambda: f"writing {path}"),
        replacing(path) as draft,
        _Forgiving(draft, "r+") as stream,
        h5py.File(stream, "w", libver=("v108", "v108"), rdcc_nbytes=0) as file,
    ):
        file.attrs.update(format=FORMAT, format_version=VERSION, version=__version__, libraries=_libraries())
        columns = {name: _Column(file, name, example, lengths[_guide(name)]) for name, example in examples.items()}
        for part in parts():
            for name, target in columns.items():
                if _guide(name) in part:
                    target.add(part.get(name), len(part[_guide(name)]))
            stream.check()


def _guide(name: str) -> str:
    """The column whose length this one has."""
    return AS_LONG_AS.get(name.rpartition("/")[0], name)


@cache
def _libraries() -> str:
    used = (f"{name} {version(name)}" for name in ("numpy", "numba", "h5py"))
    return ", ".join([f"python {platform.python_version()}", *used])


class _Column:
    """Collects rows, and writes them in whole chunks."""

    def __init__(self, file: Any, name: str, example: np.ndarray, length: int) -> None:
        shape, text = (length, *example.shape[1:]), example.dtype.kind == "S"
        dtype = h5py.string_dtype("utf-8", example.itemsize) if text else example.dtype
        rows = max(1, min(length, _CHUNK_BYTES // (example.itemsize * max(1, math.prod(shape[1:])))))
        options = {"chunks": (rows, *shape[1:]), "fletcher32": True, "compression": "gzip" if text else None}
        self.dataset = file.create_dataset(name, shape, dtype, **(options if math.prod(shape) else {}))
        self.buffer = np.empty((rows, *shape[1:]), dtype)
        self.length, self.written, self.waiting = length if math.prod(shape) else 0, 0, 0
        self.offset = 0 if name.endswith("_start") else None

    def add(self, rows: np.ndarray | None, count: int) -> None:
        if rows is None:
            rows = np.full((count, *self.buffer.shape[1:]), ABSENT[self.buffer.dtype.kind], self.buffer.dtype)
        if self.offset is not None:
            rows, self.offset = rows[bool(self.written + self.waiting) :] + self.offset, self.offset + int(rows[-1])
        while len(rows) and self.written < self.length:
            taken = min(len(rows), len(self.buffer) - self.waiting)
            self.buffer[self.waiting : self.waiting + taken], rows = rows[:taken], rows[taken:]
            self.waiting += taken
            if self.waiting == len(self.buffer) or self.written + self.waiting == self.length:
                self.dataset[self.written : self.written + self.waiting] = self.buffer[: self.waiting]
                self.written, self.waiting = self.written + self.waiting, 0


class _Forgiving(io.FileIO):
    """A file that keeps a failed write to itself until asked: HDF5 does not recover from a full disk."""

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
