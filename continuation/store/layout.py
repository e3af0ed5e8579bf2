"""The file's tables, and the conversion of diagrams to and from their columns.

Each table is a group of equally long columns. A column `x_start`, one entry longer, says where each row's
share of the table or column `x` begins. So a file has the same few objects for one diagram or a million.
"""

import json
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from continuation.diagram.results import Branch, CycleBranch, Diagram, Point, Region
from continuation.diagram.summary import Summary
from continuation.model.definition import Definition
from continuation.model.model import Model, configure, from_definition

FORMAT = "epi-continuation"
VERSION = 1

Columns = dict[str, np.ndarray]
Reader = Callable[[str, slice], Any]  # some rows of a column; it raises KeyError if there is no such column

ABSENT = {"f": np.nan, "i": -1, "S": b""}  # by the kind of a column's type
AS_LONG_AS = {"points/details": "points/type", "rows/details": "rows/R0"}  # columns that only some diagrams have


def to_columns(diagrams: Sequence[Diagram]) -> Columns:
    """The diagrams must share their model and the names in `vary` and `set`."""
    first = diagrams[0]
    system, width = first._setting.system, len(first.vary)
    branches = [branch for diagram in diagrams for branch in diagram.branches]
    points = [point for diagram in diagrams for point in diagram.points]

    def rows(name: str, dtype: type, *shape: int) -> np.ndarray:
        return np.concatenate([np.zeros((0, *shape), dtype), *(getattr(branch, name) for branch in branches)])

    columns = {
        "model/definition": texts([json.dumps(first.model.definition, ensure_ascii=False)]),
        "model/name": texts([first.model.name]),
        "model/states": texts(system.states),
        "model/parameters": texts(system.parameters),
        "model/varied": texts(first.vary),
        "model/set": texts(first.set),
        "diagrams/parameters": np.array([list(diagram._setting.values.values()) for diagram in diagrams]),
        "diagrams/range": np.array([list(diagram.vary.values()) for diagram in diagrams]),
        "diagrams/set": np.array([list(diagram.set.values()) for diagram in diagrams]),
        "diagrams/finished": np.array([diagram.finished for diagram in diagrams], dtype=np.int8),
        "branches/kind": texts(branch.kind for branch in branches),
        "branches/ends": texts(end for branch in branches for end in branch.ends).reshape(-1, 2),
        "branches/rows_start": starts(branches),
        "rows/parameters": rows("parameters", float, width),
        "rows/state": rows("states", float, system.size),
        "rows/R0": rows("R0", float),
        "rows/unstable": rows("unstable", int).astype(np.int32),
        "rows/stable": rows("stable", bool).astype(np.int8),
        "rows/point": rows("special", int).astype(np.int32),
        "branches/eigenvalues_start": starts(branch.eigenvalues.ravel() for branch in branches),
        "branches/eigenvalues": _pairs(branch.eigenvalues for branch in branches),
        "points/type": texts(point.type for point in points),
        "points/label": texts(point.label for point in points),
        "points/parameters": np.reshape([list(point.parameters.values()) for point in points], (-1, width)),
        "points/state": np.reshape([list(point.state.values()) for point in points], (-1, system.size)),
        "points/R0": np.array([point.R0 for point in points], dtype=float),
        "points/eigenvalues_start": starts(map(_spectrum, points)),
        "points/eigenvalues": _pairs(map(_spectrum, points)),
        "points/detail_names": texts(",".join(point.details) for point in points),
    }
    regions = [region for diagram in diagrams for region in diagram.regions]
    polygons = [polygon for region in regions for polygon in region.polygons]
    rings = [ring for polygon in polygons for ring in polygon]
    columns |= {
        "regions/regime": texts(region.regime for region in regions),
        "regions/area": np.array([region.area for region in regions], dtype=float),
        "regions/polygons_start": starts(region.polygons for region in regions),
        "polygons/rings_start": starts(polygons),
        "rings/vertices_start": starts(rings),
        "rings/vertices": np.concatenate([np.zeros((0, 3)), *rings]),
        "branches/detail_names": texts(",".join(branch.details) for branch in branches),
    }
    for name in {name: None for branch in branches for name in branch.details}:
        parts = [branch.details.get(name, np.full(len(branch), np.nan)) for branch in branches]
        columns[f"rows/details/{name}"] = np.concatenate(parts)
    for name in ("branches", "points", "regions", "warnings", "notes", "R0_stands_for"):
        columns[f"diagrams/{name}_start"] = starts(getattr(diagram, name) for diagram in diagrams)
    for name in ("warnings", "notes", "R0_stands_for"):
        columns[f"diagrams/{name}"] = texts(text for diagram in diagrams for text in getattr(diagram, name))
    for name, example in {name: value for point in points for name, value in point.details.items()}.items():
        values = [point.details.get(name) for point in points]
        if isinstance(example, dict):
            absent = [np.nan] * system.size
            columns[f"points/details/{name}"] = np.array([list(v.values()) if v else absent for v in values])
        elif name != "multipliers":
            columns[f"points/details/{name}"] = typed(values, type(example))
    if first.cycles is not None:
        columns |= _cycle_columns(diagrams, system.size)
    if first._kept_summary is not None:
        columns["diagrams/summary"] = texts(json.dumps(diagram.summary._asdict()) for diagram in diagrams)
    return columns


def _spectrum(point: Point) -> tuple[complex, ...]:
    return point.details.get("multipliers", point.eigenvalues)


_BY_CYCLE = {"parameters": float, "period": float, "minimum": float, "maximum": float, "R0": float}
_BY_CYCLE |= {"unstable": np.int32, "stable": np.int8, "special": np.int32}


def _cycle_columns(diagrams: Sequence[Diagram], size: int) -> Columns:
    branches = [branch for diagram in diagrams for branch in diagram.cycles or ()]
    nodes = [table for branch in branches for table in branch.nodes]
    columns = {
        "diagrams/cycle_branches_start": starts(diagram.cycles or () for diagram in diagrams),
        "cycle_branches/kind": texts(branch.kind for branch in branches),
        "cycle_branches/ends": texts(end for branch in branches for end in branch.ends).reshape(-1, 2),
        "cycle_branches/doublings": typed([branch.doublings for branch in branches], int),
        "cycle_branches/cycles_start": starts(branches),
        "cycle_branches/multipliers_start": starts(branch.multipliers.ravel() for branch in branches),
        "cycle_branches/multipliers": _pairs(branch.multipliers for branch in branches),
        "cycles/nodes_start": starts(nodes),
        "cycles/nodes": np.concatenate([np.zeros((0, size + 1)), *nodes]),
    }
    for name, dtype in _BY_CYCLE.items():
        empty = np.zeros({"parameters": (0, 1), "minimum": (0, size), "maximum": (0, size)}.get(name, 0))
        columns[f"cycles/{name}"] = np.concatenate([empty, *(getattr(branch, name) for branch in branches)]).astype(
            dtype
        )
    return columns


def has(read: Reader, column: str) -> bool:
    try:
        read(column, slice(0))
    except KeyError:
        return False
    return True


def stored_model(read: Reader) -> Model:
    definition, name = (read(f"model/{column}", slice(1))[0] for column in ("definition", "name"))
    return from_definition(Definition(json.loads(definition), f"{name}.toml"))


def from_columns(read: Reader, model: Model, index: int) -> Diagram:

    def names(column: str) -> list[str]:
        return read(f"model/{column}", slice(None)).tolist()

    def own(column: str) -> Any:
        return read(f"diagrams/{column}", slice(index, index + 1))[0]

    def share(column: str, row: int) -> slice:
        return slice(*read(f"{column}_start", slice(row, row + 2)).tolist())

    def eigenvalues(table: str, row: int) -> np.ndarray:
        return read(f"{table}/eigenvalues", share(f"{table}/eigenvalues", row)).view(complex).ravel()

    def lines(name: str) -> list[str]:
        return read(f"diagrams/{name}", share(f"diagrams/{name}", index)).tolist()

    vary = {name: (low, high) for name, (low, high) in zip(names("varied"), own("range").tolist(), strict=True)}
    changes = dict(zip(names("set"), own("set").tolist(), strict=True))
    setting, states = configure(model, changes, vary), names("states")

    def branch(k: int) -> Branch:
        rows, first = share("branches/rows", k), slice(k, k + 1)
        start, end = read("branches/ends", first)[0]
        return Branch(
            kind=read("branches/kind", first)[0],
            ends=(start, end),
            parameters=read("rows/parameters", rows),
            states=read("rows/state", rows),
            R0=read("rows/R0", rows),
            eigenvalues=eigenvalues("branches", k).reshape(rows.stop - rows.start, -1),
            unstable=read("rows/unstable", rows).astype(np.int64),
            stable=read("rows/stable", rows).astype(bool),
            special=read("rows/point", rows).astype(np.int64),
            _setting=setting,
            details={
                name: read(f"rows/details/{name}", rows)
                for name in read("branches/detail_names", first)[0].split(",")
                if name
            },
        )

    def members(column: str, row: int) -> range:
        own = share(column, row)
        return range(own.start, own.stop)

    def region(k: int) -> Region:
        polygons = [
            [read("rings/vertices", share("rings/vertices", ring)) for ring in members("polygons/rings", polygon)]
            for polygon in members("regions/polygons", k)
        ]
        return Region(
            read("regions/regime", slice(k, k + 1))[0], float(read("regions/area", slice(k, k + 1))[0]), polygons
        )

    def cycle_branch(k: int) -> CycleBranch:
        rows, first = share("cycle_branches/cycles", k), slice(k, k + 1)
        arrays = {name: read(f"cycles/{name}", rows) for name in _BY_CYCLE}
        arrays |= {
            name: arrays[name].astype(kind) for name, kind in (("unstable", int), ("stable", bool), ("special", int))
        }
        cuts = read("cycles/nodes_start", slice(rows.start, rows.stop + 1))
        multipliers = read("cycle_branches/multipliers", share("cycle_branches/multipliers", k))
        return CycleBranch(
            kind=read("cycle_branches/kind", first)[0],
            ends=tuple(read("cycle_branches/ends", first)[0]),
            doublings=int(read("cycle_branches/doublings", first)[0]),
            multipliers=multipliers.view(complex).reshape(rows.stop - rows.start, -1),
            nodes=np.split(read("cycles/nodes", slice(cuts[0], cuts[-1])), cuts[1:-1] - cuts[0]),
            _setting=setting,
            **arrays,
        )

    def point(k: int) -> Point:
        spectrum = tuple(eigenvalues("points", k).tolist())

        def detail(name: str) -> Any:
            value = spectrum if name == "multipliers" else entry(f"details/{name}")
            return dict(zip(states, value, strict=True)) if isinstance(value, list) else value

        def entry(column: str) -> Any:
            values = read(f"points/{column}", slice(k, k + 1))
            return (values.astype(bool) if values.dtype == np.int8 else values).tolist()[0]

        details = {name: detail(name) for name in entry("detail_names").split(",") if name}
        return Point(
            type=entry("type"),
            label=entry("label"),
            parameters=dict(zip(vary, entry("parameters"), strict=True)),
            state=dict(zip(states, entry("state"), strict=True)),
            R0=None if np.isnan(entry("R0")) else entry("R0"),
            eigenvalues=() if "multipliers" in details else spectrum,
            details=details,
        )

    return Diagram(
        model=model,
        vary=vary,
        set=changes,
        branches=[branch(k) for k in members("diagrams/branches", index)],
        points=[point(k) for k in members("diagrams/points", index)],
        warnings=lines("warnings"),
        notes=lines("notes"),
        finished=bool(own("finished")),
        regions=[region(k) for k in members("diagrams/regions", index)],
        R0_stands_for=lines("R0_stands_for"),
        _setting=setting,
        cycles=[cycle_branch(k) for k in members("diagrams/cycle_branches", index)]
        if has(read, "cycles/period")
        else None,
        _kept_summary=_summary(own("summary")) if has(read, "diagrams/summary") else None,
    )


def _summary(text: str) -> Summary:
    data = json.loads(text)
    return Summary(**data | {key: list(map(tuple, value)) for key, value in data.items() if isinstance(value, list)})


def texts(words: Iterable[str]) -> np.ndarray:
    """Fixed-width UTF-8, which can have a checksum as variable-width text cannot."""
    return np.array([word.encode("utf-8", "replace") for word in words], dtype="S")


def typed(values: Sequence[Any], kind: type) -> np.ndarray:
    """A column of one Python type, in which None stands for an absent value."""
    if kind is str:
        return texts(value or "" for value in values)
    dtype = np.dtype({bool: np.int8, int: np.int32}.get(kind, float))
    return np.array([ABSENT[dtype.kind] if value is None else value for value in values], dtype)


def starts(parts: Iterable[Any]) -> np.ndarray:
    return np.cumsum([0, *map(len, parts)], dtype=np.int64)


def _pairs(groups: Iterable[Any]) -> np.ndarray:
    """Complex numbers as two plain columns, which R and MATLAB read alike."""
    return np.concatenate([np.zeros(0, complex), *map(np.ravel, groups)]).view(float).reshape(-1, 2)
