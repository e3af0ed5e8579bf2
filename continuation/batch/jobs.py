"""The jobs of a run: every combination of a row of its table, a draw of its sample, and a point of its grid."""

import hashlib
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from continuation.arrays import Floats
from continuation.batch.document import RunFile, expect, names, only, whole
from continuation.errors import InputError
from continuation.model.model import number
from continuation.model.tables import Row, cell_number, read_rows

MAX_JOBS = 10_000_000

Check = Callable[[str], None]  # raises InputError unless a job can set this name


class Factor(NamedTuple):
    """Values that change together: a row for each level."""

    names: list[str]
    values: Floats
    labels: dict[str, list[str]]  # columns that are only carried into the summary


class Jobs:
    """The last factor changes fastest. A job's values are worked out when they are asked for."""

    def __init__(self, factors: list[Factor]) -> None:
        self.factors = factors
        self.names = [name for factor in factors for name in factor.names]
        self.label_names = [name for factor in factors for name in factor.labels]
        self.count = math.prod(len(factor.values) for factor in factors)

    def _levels(self, jobs: range) -> list[tuple[Factor, Any]]:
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


def read_jobs(file: RunFile, folder: Path, check: Check) -> Jobs:
    factors = []
    if "table" in file.data:
        with file.at("table"):
            factors.append(_table(file.data["table"], folder, check))
    if "sample" in file.data:
        from continuation.batch.sampling import sample

        factors.append(Factor(*sample(file, check, MAX_JOBS), {}))
    with file.at("sweep"):
        grid = expect(file.table("sweep"), Mapping)
    for name, levels in grid.items():
        with file.at("sweep", name):
            check(name)
            factors.append(Factor([name], _levels(levels)[:, None], {}))
    jobs = Jobs(factors)
    if jobs.count > MAX_JOBS:
        raise InputError(f"{file.origin}: that makes {jobs.count:,} jobs, and the limit is {MAX_JOBS:,}")
    return jobs


def _levels(given: Any) -> Floats:
    if not isinstance(given, Mapping):
        given = given.tolist() if isinstance(given, np.ndarray) else given
        if not isinstance(given, list | tuple | range) or not given:
            raise InputError("expected a list of values, or { from = 0, to = 1, count = 11 }")
        return np.array([number(value, f"entry {k}") for k, value in enumerate(given, 1)])
    spec = only(given, ("from", "to", "count", "log"), ("from", "to", "count"))
    first, last, count = (
        number(spec["from"], "from"),
        number(spec["to"], "to"),
        whole(spec["count"], "count", 1, MAX_JOBS),
    )
    logarithmic = expect(spec.get("log", False), bool)
    if logarithmic and not first * last > 0:
        raise InputError("a logarithmic sweep cannot reach or cross zero")
    values = (np.geomspace if logarithmic else np.linspace)(first, last, count)
    return np.array([float(f"{value:.15g}") for value in values.tolist()])  # 0.3, not 0.30000000000000004


def _table(given: Any, folder: Path, check: Check) -> Factor:
    spec = only(given, ("csv", "labels"), ("csv",))
    path, declared = folder / expect(spec["csv"], str), names(spec.get("labels", []))
    rows, decimal_comma = read_rows(path)
    header, rows = _header(path, rows, decimal_comma)
    if absent := [name for name in declared if name not in header]:
        raise InputError(f"{path}: there is no column '{absent[0]}' to take labels from")
    columns, labels = {}, {}
    for k, name in enumerate(header):
        cells = [cells[k] if k < len(cells) else "" for _, cells in rows]
        numbers = [cell_number(cell, decimal_comma) for cell in cells]
        try:
            if name and name not in declared:
                check(name)
                columns[name] = numbers
                continue
        except InputError as error:
            if sum(value is not None for value in numbers) > len(numbers) / 2:
                advice = f'To carry this column along as text, add labels = ["{name}"]'
                raise InputError(f"{path}, column {k + 1}: {str(error).rstrip('?')}. {advice}") from None
        labels[name or "row"] = cells
    for name, numbers in columns.items():
        if None in numbers:
            (line, cells), k = rows[numbers.index(None)], header.index(name)
            raise InputError(
                f"{path}, line {line}, column {name}: {[*cells, *[''] * len(header)][k]!r} is not a finite number"
            )
    if not columns:
        raise InputError(f"{path}: no column is named after a parameter; the header is {', '.join(header)}")
    return Factor(list(columns), np.array(list(columns.values()), dtype=float).T.copy(), labels)


def _header(path: Path, rows: list[Row], decimal_comma: bool) -> tuple[list[str], list[Row]]:
    """The names of the columns, and the rows below them. Titles above them are passed over."""

    def has_numbers(cells: list[str]) -> bool:
        return any(cell_number(cell, decimal_comma) is not None for cell in cells)

    first = next((k for k, (_, cells) in enumerate(rows) if has_numbers(cells)), 0)
    if not first:
        raise InputError(f"{path}: expected a header with the parameters' names, and below it a row for each job")
    # The widest line before the numbers is the header; any after it are jobs that lack their numbers.
    start = max(range(first), key=lambda k: (len(rows[k][1]), k if len(rows[k][1]) == 1 else -k))
    header, rows = rows[start][1], rows[start + 1 :]
    if repeated := [name for name in header if header.count(name) > 1]:
        raise InputError(f"{path}: the column '{repeated[0]}' stands twice")
    for line, cells in rows:
        if len(cells) > len(header):
            raise InputError(f"{path}, line {line}: {len(cells)} cells, but the header has {len(header)}")
    line, (first_cell, *_) = rows[-1]
    if len(rows) > 2 and first_cell.casefold().rstrip("s:") in ("total", "sum", "mean", "average"):
        raise InputError(f"{path}, line {line}: '{first_cell}' looks like a summary and not a job; delete or rename it")
    return header, rows
