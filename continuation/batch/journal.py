"""Finished jobs, appended to one file as they arrive. A record that a crash has torn is dropped.

HDF5 cannot serve here, since it does not survive a kill during a write.
"""

import json
import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from continuation.errors import ComputationError
from continuation.store.layout import Columns

_HEAD = struct.Struct("<QQQI")  # the first job, the number of jobs, the length of the body, and a checksum of all


def _checksum(jobs: range, body: bytes) -> int:
    return zlib.crc32(body, zlib.crc32(_HEAD.pack(jobs.start, len(jobs), len(body), 0)))


def encode(jobs: range, columns: Columns) -> bytes:
    index = json.dumps({name: (column.dtype.str, column.shape) for name, column in columns.items()}).encode()
    body = b"".join([index, b"\n", *(column.tobytes() for column in columns.values())])
    return _HEAD.pack(jobs.start, len(jobs), len(body), _checksum(jobs, body)) + body


def jobs_in(record: bytes) -> range:
    first, count, _, _ = _HEAD.unpack_from(record)
    return range(first, first + count)


def _decode(body: bytes) -> Columns:
    columns, start = {}, body.index(b"\n") + 1
    for name, (dtype, shape) in json.loads(body[:start]).items():
        columns[name] = np.frombuffer(body, dtype, math.prod(shape), start).reshape(shape)
        start += columns[name].nbytes
    return columns


class Journal:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._records: list[tuple[int, int, int]] = []  # the first job, the end of the jobs, and the place in the file
        with path.open("a+b") as file:
            self._end, size = 0, file.seek(0, 2)
            file.seek(0)
            while len(head := file.read(_HEAD.size)) == _HEAD.size:
                _, _, length, checksum = _HEAD.unpack(head)
                if length > size - file.tell() or _checksum(jobs_in(head), file.read(length)) != checksum:
                    break
                self._note(jobs_in(head), _HEAD.size + length)
            file.truncate(self._end)

    def _note(self, jobs: range, length: int) -> None:
        self._records.append((jobs.start, jobs.stop, self._end))
        self._end += length

    def append(self, record: bytes) -> None:
        with self.path.open("ab") as file:
            file.write(record)
        self._note(jobs_in(record), len(record))

    def missing(self, count: int) -> list[range]:
        """The stretches of jobs that have no record yet."""
        records = sorted(self._records)
        gaps = zip([0, *(stop for _, stop, _ in records)], [*(start for start, _, _ in records), count], strict=True)
        return [range(start, stop) for start, stop in gaps if start < stop]

    def parts(self) -> Iterator[tuple[range, Columns]]:
        """In the order of the jobs."""
        with self.path.open("rb") as file:
            for start, stop, place in sorted(self._records):
                file.seek(place)
                _, _, length, checksum = _HEAD.unpack(file.read(_HEAD.size))
                if _checksum(range(start, stop), body := file.read(length)) != checksum:
                    raise ComputationError(f"{self.path}: it was damaged during the run; run the same command again")
                yield range(start, stop), _decode(body)
