"""Finished jobs, appended to one file as they arrive. A record that a crash has torn is dropped.

HDF5 cannot serve here, since it does not survive a kill during a write. A job that failed through no fault of
the model has a record to itself, which serves for the present results and is passed over on resuming.
"""

import io
import json
import math
import os
import struct
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from continuation.batch.tasks.task import CRASHED, INTERNAL_ERROR
from continuation.common.errors import ComputationError
from continuation.output.store.hdf5_layout import Columns

_HEAD = struct.Struct("<QQQI")  # the first job, the number of jobs, the length of the body, and a checksum of all


def _checksum(jobs: range, body: bytes) -> int:
    return zlib.crc32(body, zlib.crc32(_HEAD.pack(jobs.start, len(jobs), len(body), 0)))


def encode(jobs: range, columns: Columns) -> bytes:
    """A record: the head, a line of JSON with the columns' types and shapes, and their bytes."""
    index = json.dumps({name: (column.dtype.str, column.shape) for name, column in columns.items()}).encode()
    body = b"".join([index, b"\n", *(column.tobytes() for column in columns.values())])
    return _HEAD.pack(jobs.start, len(jobs), len(body), _checksum(jobs, body)) + body


def jobs_in(records: bytes) -> range:
    """Of one record, or of several in a row."""
    stretches = [_jobs_of(record) for record in _split(records)]
    return range(stretches[0].start, stretches[-1].stop)


def is_final(status: str) -> bool:
    """Whether a job's status is the model's own doing. Any other job is tried again when the run is resumed."""
    return not status.startswith((CRASHED, INTERNAL_ERROR))


def _jobs_of(record: bytes) -> range:
    first, count, _, _ = _HEAD.unpack_from(record)
    return range(first, first + count)


def _split(records: bytes) -> Iterator[bytes]:
    start = 0
    while start < len(records):
        end = start + _HEAD.size + _HEAD.unpack_from(records, start)[2]
        yield records[start:end]
        start = end


def _holds_final_jobs(body: bytes) -> bool:
    return all(is_final(status.decode()) for status in _decode(body).get("summary/status", ()))


def _decode(body: bytes) -> Columns:
    columns, start = {}, body.index(b"\n") + 1
    for name, (dtype, shape) in json.loads(body[:start]).items():
        columns[name] = np.frombuffer(body, dtype, math.prod(shape), start).reshape(shape)
        start += columns[name].nbytes
    return columns


def _read_record(file: BinaryIO, end: int) -> tuple[range, bytes] | None:
    """The jobs and the body of the next record; None if it is damaged, or does not lie before `end`."""
    head = file.read(_HEAD.size)
    if len(head) < _HEAD.size:
        return None
    _, _, length, checksum = _HEAD.unpack(head)
    if length > end - file.tell():
        return None
    jobs, body = _jobs_of(head), file.read(length)
    return (jobs, body) if _checksum(jobs, body) == checksum else None


class Journal:
    """With no path, it is kept in memory."""

    def __init__(self, path: Path | None) -> None:
        self.path, self._memory = path, io.BytesIO()
        self._records: list[tuple[int, int, int]] = []  # the first job, the end of the jobs, and the place in the file
        self.provisional = 0  # the jobs just appended whose status is not final
        with self._opened("a+b") as file:
            size = file.seek(0, os.SEEK_END)
            self._end = file.seek(0)
            while record := _read_record(file, size):
                jobs, body = record
                if _holds_final_jobs(body):
                    self._records.append((jobs.start, jobs.stop, self._end))
                self._end = file.tell()
            file.truncate(self._end)

    def _opened(self, mode: str) -> AbstractContextManager[Any]:
        return self.path.open(mode) if self.path else nullcontext(self._memory)

    def append(self, records: bytes) -> None:
        with self._opened("ab") as file:
            file.seek(self._end)
            file.write(records)
        for record in _split(records):
            jobs = _jobs_of(record)
            self._records.append((jobs.start, jobs.stop, self._end))
            self._end += len(record)
            if len(jobs) == 1 and not _holds_final_jobs(record[_HEAD.size :]):
                self.provisional += 1

    def missing(self, count: int) -> list[range]:
        """The stretches of jobs that have no record yet."""
        records = sorted(self._records)
        gaps = zip([0, *(stop for _, stop, _ in records)], [*(start for start, _, _ in records), count], strict=True)
        return [range(start, stop) for start, stop in gaps if start < stop]

    def parts(self) -> Iterator[tuple[range, Columns]]:
        """The jobs and the columns of each record, in the order of the jobs."""
        with self._opened("rb") as file:
            for start, stop, place in sorted(self._records):
                file.seek(place)
                record = _read_record(file, self._end)
                if record is None or record[0] != range(start, stop):
                    raise ComputationError(f"{self.path}: it was damaged during the run; run the same command again")
                yield record[0], _decode(record[1])
