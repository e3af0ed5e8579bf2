"""The jobs of a run: every combination of a row of its table, a draw of its sample, and a point of its grid."""

import hashlib
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from continuation.batch.run_file.checks import RunFile, checked_table, expect, whole_number
from continuation.batch.run_file.job_table import read_job_table
from continuation.batch.run_file.settable import SettableNames
from continuation.common.arrays import Floats
from continuation.common.errors import InputError
from continuation.model.model import number

MAX_JOBS = 10_000_000
LARGEST_END = 1e307  # beyond it, the width of a sweep or its rounded values may overflow


class JobFactor(NamedTuple):
    """A factor of the design: values that change together, with a row for each level."""

    names: list[str]
    values: Floats
    labels: dict[str, list[str]]  # columns that are only carried into the summary


class Jobs:
    """The last factor changes fastest. A job's values are worked out when they are asked for."""

    def __init__(self, factors: list[JobFactor]) -> None:
        self.factors = factors
        self.names = [name for factor in factors for name in factor.names]
        self.label_names = [name for factor in factors for name in factor.labels]
        self.count = math.prod(len(factor.values) for factor in factors)

    def _levels(self, jobs: range) -> list[tuple[JobFactor, Any]]:
        """Each factor, with its level in each of these jobs."""
        shape = [len(factor.values) for factor in self.factors]
        return list(zip(self.factors, np.unravel_index(np.array(jobs), shape or [1]), strict=False))

    def values(self, jobs: range) -> Floats:
        return np.hstack([np.zeros((len(jobs), 0)), *(factor.values[rows] for factor, rows in self._levels(jobs))])

    def labels(self, jobs: range) -> list[list[str]]:
        """A list for each label."""
        return [[cells[k] for k in rows] for factor, rows in self._levels(jobs) for cells in factor.labels.values()]

    def digest(self) -> str:
        digest = hashlib.sha256()
        for factor in self.factors:
            digest.update(repr((factor.names, factor.labels)).encode() + factor.values.tobytes())
        return digest.hexdigest()


def read_jobs(file: RunFile, folder: Path, settable: SettableNames) -> Jobs:
    factors = []
    if "table" in file.data:
        with file.at("table"):
            factors.append(JobFactor(*read_job_table(file.data["table"], folder, settable)))
    if "sample" in file.data:
        from continuation.batch.run_file.sampling import sample

        factors.append(JobFactor(*sample(file, settable.claim, MAX_JOBS // Jobs(factors).count), {}))
    with file.at("sweep"):
        grid = expect(file.table("sweep"), Mapping)
    for name, levels in grid.items():
        with file.at("sweep", name):
            settable.claim(name)
            factors.append(JobFactor([name], _sweep_values(levels, Jobs(factors).count)[:, None], {}))
    return Jobs(factors)


def _check_count(count: int) -> None:
    if count > MAX_JOBS:
        raise InputError(f"that makes {count:,} jobs, and the limit is {MAX_JOBS:,}")


def _sweep_values(given: Any, so_far: int) -> Floats:
    """The values of one name in [sweep]. Each is combined with the jobs `so_far`."""
    if not isinstance(given, Mapping):
        given = given.tolist() if isinstance(given, np.ndarray) else given
        if not isinstance(given, list | tuple | range) or not given:
            raise InputError("expected a list of values, or { from = 0, to = 1, count = 11 }")
        _check_count(so_far * len(given))
        return np.array([number(value, f"entry {k}") for k, value in enumerate(given, 1)])
    spec = checked_table(given, ("from", "to", "count", "log"), ("from", "to", "count"))
    first, last = number(spec["from"], "from"), number(spec["to"], "to")
    count = whole_number(spec["count"], "count", 1, MAX_JOBS)
    logarithmic = expect(spec.get("log", False), bool)
    _check_count(so_far * count)
    if max(abs(first), abs(last)) > LARGEST_END:
        raise InputError(f"the ends of a sweep must be less than {LARGEST_END:g} in size")
    if logarithmic and min(first, last) <= 0 <= max(first, last):
        raise InputError("a logarithmic sweep cannot reach or cross zero")
    values = (np.geomspace if logarithmic else np.linspace)(first, last, count)
    return np.array([float(f"{value:.15g}") for value in values.tolist()])  # 0.3, not 0.30000000000000004
