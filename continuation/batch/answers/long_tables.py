"""The special points, the branches or the cycles of all jobs, as columns that come straight from the stored ones."""

import numpy as np

from continuation.batch.answers.stored_run import StoredRun
from continuation.common.arrays import Integers
from continuation.common.errors import InputError
from continuation.output.store.data_frames import distinct
from continuation.output.store.hdf5_layout import Columns, Reader, has_column, with_nan

TABLES = ("points", "branches", "cycles")
_ALL = slice(None)


def long_table(run: StoredRun, table: str) -> Columns:
    """Each row begins with its job, and with what that job set. A name that the model has taken gets an underscore."""
    with run._opened() as rows:
        if not has_column(rows, "diagrams/finished"):
            raise InputError(f"the jobs are simulations, which have no {table}")
        if table == "cycles" and not has_column(rows, "cycles/period"):
            raise InputError("the jobs did not follow cycles; ask for them with `cycles`")
        jobs, heads, places, tails = _points(rows) if table == "points" else _along_branches(rows, table)
    given = {name: run._input(name)[jobs] for name in (*run._labels, *run.swept)}
    # A job may set an initial value, which is not the state at a point.
    given = {f"{name}(0)" if name in places else name: column for name, column in given.items()}

    def renamed(columns: Columns) -> Columns:
        return dict(zip(distinct(columns, places | given), columns.values(), strict=True))

    return renamed({"job": jobs}) | given | renamed(heads) | places | renamed(tails)


def _owners(rows: Reader, column: str) -> Integers:
    """For each row of a ragged table, the row that it belongs to. `column` has the starts."""
    starts = rows(column, _ALL)
    return np.arange(len(starts) - 1).repeat(np.diff(starts))


def _by_name(rows: Reader, names: str, column: str, template: str = "{}") -> Columns:
    return dict(zip(map(template.format, rows(f"model/{names}", _ALL)), rows(column, _ALL).T, strict=True))


def _points(rows: Reader) -> tuple[Integers, Columns, Columns, Columns]:
    """Each point's job; what it is; where it lies; and its R0, with those details that are single values."""
    heads = {name: rows(f"points/{name}", _ALL) for name in ("label", "type")}
    places = _by_name(rows, "varied", "points/parameters") | _by_name(rows, "states", "points/state")
    tails = {"R0": rows("points/R0", _ALL)}
    listed = dict.fromkeys(rows("points/detail_names", _ALL).tolist())
    for name in dict.fromkeys(name for names in listed for name in names.split(",") if name):
        if has_column(rows, f"points/details/{name}") and (column := rows(f"points/details/{name}", _ALL)).ndim == 1:
            tails[name] = with_nan(column)
    return _owners(rows, "diagrams/points_start"), heads, places, tails


def _along_branches(rows: Reader, table: str) -> tuple[Integers, Columns, Columns, Columns]:
    """The same for each point along a branch, or each cycle. A job's branches are numbered from one."""
    branches, own = ("branches", "rows") if table == "branches" else ("cycle_branches", "cycles")
    branch = _owners(rows, f"{branches}/{own}_start")
    jobs = _owners(rows, f"diagrams/{branches}_start")[branch]
    number = branch - rows(f"diagrams/{branches}_start", _ALL)[jobs] + 1
    heads = {"branch": number, "kind": rows(f"{branches}/kind", _ALL)[branch]}
    places = _by_name(rows, "varied", f"{own}/parameters")
    tails = {"R0": rows(f"{own}/R0", _ALL), "stable": rows(f"{own}/stable", _ALL).astype(bool)}
    tails["unstable"] = rows(f"{own}/unstable", _ALL)
    if table == "branches":
        places |= _by_name(rows, "states", "rows/state")
    else:
        places |= _by_name(rows, "states", "cycles/minimum", "min({})")
        places |= _by_name(rows, "states", "cycles/maximum", "max({})")
        tails["period"] = rows("cycles/period", _ALL)
        if has_column(rows, "attractors/samples"):  # as the file of a periodic model has
            tails["multiple"] = rows("cycle_branches/multiple", _ALL)[branch]
    return jobs, heads, places, tails
