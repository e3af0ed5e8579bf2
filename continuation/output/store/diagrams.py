"""Diagrams in the file's tables."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from continuation.model.model import Model, configure, without
from continuation.model.population.proportions import in_proportions
from continuation.model.setting import Setting
from continuation.output.store.hdf5_layout import (
    Columns,
    Reader,
    ResultReader,
    complex_pairs,
    doubt_columns,
    has_column,
    model_columns,
    offsets,
    text_columns,
    texts,
    typed,
)
from continuation.output.store.orbit_diagrams import orbit_diagram_columns, orbit_diagram_from
from continuation.results.branches import Branch, CycleBranch, Region
from continuation.results.diagram import Diagram, Evidence
from continuation.results.point import Point
from continuation.results.proof import proof_from
from continuation.results.summary import Summary


class _BranchTables(NamedTuple):
    """Where branches of one kind are stored."""

    branches: str  # the table with a row for each branch
    rows: str  # the table with a row for each point or cycle along them
    arrays: dict[str, tuple[str, Any, Any]]  # by field: its column, its type in the file, and its type when read


_SHARED_ARRAYS = {
    "parameters": ("parameters", float, float),
    "R0": ("R0", float, float),
    "unstable": ("unstable", np.int32, np.int64),
    "stable": ("stable", np.int8, bool),
    "special": ("point", np.int32, np.int64),
}
_CYCLE_ARRAYS = {name: (name, float, float) for name in ("period", "minimum", "maximum")}
_EQUILIBRIA = _BranchTables("branches", "rows", _SHARED_ARRAYS | {"states": ("state", float, float)})
_CYCLES = _BranchTables("cycle_branches", "cycles", _SHARED_ARRAYS | _CYCLE_ARRAYS)


def diagram_columns(diagrams: Sequence[Diagram]) -> Columns:
    """The tables for diagrams of one model, which vary and set the same names."""
    first = diagrams[0]
    setting = first._setting
    columns = model_columns("diagrams", diagrams)
    columns |= text_columns("diagrams", diagrams, ("warnings", "notes", "R0_stands_for"))
    columns |= doubt_columns("diagrams", diagrams) | _evidence_columns(diagrams)
    columns["diagrams/range"] = np.array([list(diagram.vary.values()) for diagram in diagrams])
    for name in ("branches", "points", "regions"):
        columns[f"diagrams/{name}_start"] = offsets(getattr(diagram, name) for diagram in diagrams)
    columns |= _branch_columns([branch for diagram in diagrams for branch in diagram.branches], setting)
    columns |= _point_columns([point for diagram in diagrams for point in diagram.points], setting)
    columns |= _region_columns([region for diagram in diagrams for region in diagram.regions])
    if first.cycles is not None:
        columns["diagrams/cycle_branches_start"] = offsets(diagram.cycles or () for diagram in diagrams)
        columns |= _cycle_columns([branch for diagram in diagrams for branch in diagram.cycles or ()], setting)
    if setting.system.depends_on_time:
        columns |= orbit_diagram_columns(diagrams)
    if first.proof is not None:
        columns["diagrams/proof"] = texts(json.dumps(one.proof and one.proof.to_dict()) for one in diagrams)
    if first._kept_summary is not None:
        columns["diagrams/summary"] = texts(json.dumps(diagram.summary._asdict()) for diagram in diagrams)
    return columns


def _evidence_columns(diagrams: Sequence[Diagram]) -> Columns:
    facts = [{key: value for key, value in one._evidence._asdict().items() if value} for one in diagrams]
    are_proportions = [diagram._setting.system.proportions is not None for diagram in diagrams]
    return {
        "diagrams/evidence/facts": texts(map(json.dumps, facts)),
        "diagrams/evidence/in_proportions": typed(are_proportions, bool),
    }


def _shared_columns(tables: _BranchTables, branches: Sequence[Any], setting: Setting) -> Columns:
    """What branches of equilibria and of cycles both have."""
    shapes = dict.fromkeys(("states", "minimum", "maximum"), (0, setting.system.size))
    shapes["parameters"] = (0, len(setting.ranges))
    columns = {
        f"{tables.branches}/kind": texts(branch.kind for branch in branches),
        f"{tables.branches}/ends": texts(end for branch in branches for end in branch.ends).reshape(-1, 2),
        f"{tables.branches}/{tables.rows}_start": offsets(branches),
        f"{tables.branches}/detail_names": texts(",".join(branch.details) for branch in branches),
    }
    for name in dict.fromkeys(name for branch in branches for name in branch.details):
        parts = [branch.details.get(name, np.full(len(branch), np.nan)) for branch in branches]
        columns[f"{tables.rows}/details/{name}"] = np.concatenate(parts)
    for name, (column, dtype, _) in tables.arrays.items():
        empty = np.zeros(shapes.get(name, 0), dtype)  # gives the column its shape if there is no branch
        parts = [getattr(branch, name) for branch in branches]
        columns[f"{tables.rows}/{column}"] = np.concatenate([empty, *parts], dtype=dtype)
    return columns


def _branch_columns(branches: list[Branch], setting: Setting) -> Columns:
    return _shared_columns(_EQUILIBRIA, branches, setting) | {
        "branches/eigenvalues_start": offsets(range(branch.eigenvalues.size) for branch in branches),
        "branches/eigenvalues": complex_pairs(branch.eigenvalues for branch in branches),
    }


def _cycle_columns(branches: list[CycleBranch], setting: Setting) -> Columns:
    nodes = [table for branch in branches for table in branch.nodes]
    return _shared_columns(_CYCLES, branches, setting) | {
        "cycle_branches/doublings": typed([branch.doublings for branch in branches], int),
        "cycle_branches/multiple": typed([branch.multiple for branch in branches], int),
        "cycle_branches/multipliers_start": offsets(range(branch.multipliers.size) for branch in branches),
        "cycle_branches/multipliers": complex_pairs(branch.multipliers for branch in branches),
        "cycles/nodes_start": offsets(nodes),
        "cycles/nodes": np.concatenate([np.zeros((0, setting.system.size + 1)), *nodes]),
    }


def _point_columns(points: list[Point], setting: Setting) -> Columns:
    size = setting.system.size
    spectra = [point.details.get("multipliers", point.eigenvalues) for point in points]
    columns = {
        "points/type": texts(point.type for point in points),
        "points/label": texts(point.label for point in points),
        "points/parameters": np.reshape(
            [list(point.parameters.values()) for point in points], (-1, len(setting.ranges))
        ),
        "points/state": np.reshape([list(point.state.values()) for point in points], (-1, size)),
        "points/R0": typed([point.R0 for point in points], float),
        "points/eigenvalues_start": offsets(spectra),
        "points/eigenvalues": complex_pairs([[value for spectrum in spectra for value in spectrum]]),
        "points/detail_names": texts(",".join(point.details) for point in points),
    }
    examples = {name: value for point in points for name, value in point.details.items()}
    for name, example in examples.items():
        values = [point.details.get(name) for point in points]
        if isinstance(example, dict):  # a value for each state
            columns[f"points/details/{name}"] = np.array([list(v.values()) if v else [np.nan] * size for v in values])
        elif name != "multipliers":  # they are stored in place of eigenvalues
            columns[f"points/details/{name}"] = typed(values, type(example))
    return columns


def _region_columns(regions: list[Region]) -> Columns:
    polygons = [polygon for region in regions for polygon in region.polygons]
    rings = [ring for polygon in polygons for ring in polygon]
    return {
        "regions/regime": texts(region.regime for region in regions),
        "regions/area": typed([region.area for region in regions], float),
        "regions/example": np.reshape([region.example or (np.nan, np.nan) for region in regions], (-1, 2)),
        "regions/polygons_start": offsets(region.polygons for region in regions),
        "polygons/rings_start": offsets(polygons),
        "rings/vertices_start": offsets(rings),
        "rings/vertices": np.concatenate([np.zeros((0, 3)), *rings]),
    }


def diagram_from(read: Reader, model: Model, index: int) -> Diagram:
    stored = ResultReader(read, "diagrams", index)
    vary = dict(zip(stored.names("varied"), map(tuple, stored.value("range").tolist()), strict=True))
    setting = _stored_setting(stored, model, vary)
    cycles = summary = proof = None
    if has_column(read, "cycles/period"):
        cycles = [_cycle_branch(stored, setting, k) for k in stored.members("diagrams/cycle_branches", index)]
    if has_column(read, "diagrams/summary"):
        data = json.loads(stored.value("summary"))
        intervals = {key: list(map(tuple, value)) for key, value in data.items() if isinstance(value, list)}
        summary = Summary(**data | intervals)
    if has_column(read, "diagrams/proof"):
        proof = proof_from(json.loads(stored.value("proof")))
    return Diagram(
        model=model,
        vary=vary,
        set=stored.changes(),
        branches=[_branch(stored, setting, k) for k in stored.members("diagrams/branches", index)],
        points=[_point(stored, setting, k) for k in stored.members("diagrams/points", index)],
        warnings=stored.text_list("warnings"),
        notes=stored.text_list("notes"),
        finished=bool(stored.value("finished")),
        regions=[_region(stored, k) for k in stored.members("diagrams/regions", index)],
        R0_stands_for=stored.text_list("R0_stands_for"),
        cycles=cycles,
        _setting=setting,
        _kept_summary=summary,
        doubts=stored.doubts(vary),
        _evidence=_evidence(stored),
        proof=proof,
        orbit_diagram=orbit_diagram_from(stored, setting, index),
    )


def _stored_setting(stored: ResultReader, model: Model, vary: dict[str, tuple[float, float]]) -> Setting:
    """The file says which states were set aside as counters, since releases differ in that."""
    setting = configure(model, stored.changes(), vary, in_time=True)
    kept = set(stored.names("states"))
    aside = tuple(name for name in setting.system.states if name not in kept)
    setting = replace(setting, system=setting.system.derived(without, aside))
    if has_column(stored.read, "diagrams/evidence/in_proportions") and stored.value("evidence/in_proportions") == 1:
        return in_proportions(setting)
    return setting


def _evidence(stored: ResultReader) -> Evidence:
    text = stored.value("evidence/facts") if has_column(stored.read, "diagrams/evidence/facts") else ""
    facts: dict[str, Any] = json.loads(text or "{}")
    facts["courses"] = tuple(map(tuple, facts.get("courses", ())))
    return Evidence(**{key: facts[key] for key in Evidence._fields if key in facts})


def _shared_fields(stored: ResultReader, tables: _BranchTables, k: int) -> dict[str, Any]:
    rows = stored.part(f"{tables.branches}/{tables.rows}", k)
    fields = {
        "kind": stored.entry(f"{tables.branches}/kind", k),
        "ends": tuple(stored.entry(f"{tables.branches}/ends", k)),
    }
    for name, (column, _, dtype) in tables.arrays.items():
        fields[name] = stored.read(f"{tables.rows}/{column}", rows).astype(dtype)
    has_details = has_column(stored.read, f"{tables.branches}/detail_names")
    names = stored.entry(f"{tables.branches}/detail_names", k).split(",") if has_details else []
    return fields | {"details": {name: stored.read(f"{tables.rows}/details/{name}", rows) for name in names if name}}


def _branch(stored: ResultReader, setting: Setting, k: int) -> Branch:
    rows = stored.part("branches/rows", k)
    return Branch(
        eigenvalues=stored.complexes("branches/eigenvalues", k).reshape(rows.stop - rows.start, -1),
        _setting=setting,
        **_shared_fields(stored, _EQUILIBRIA, k),
    )


def _cycle_branch(stored: ResultReader, setting: Setting, k: int) -> CycleBranch:
    rows = stored.part("cycle_branches/cycles", k)
    cuts = stored.read("cycles/nodes_start", slice(rows.start, rows.stop + 1))
    has_multiple = has_column(stored.read, "cycle_branches/multiple")
    return CycleBranch(
        multiple=int(stored.entry("cycle_branches/multiple", k)) if has_multiple else 0,
        doublings=int(stored.entry("cycle_branches/doublings", k)),
        multipliers=stored.complexes("cycle_branches/multipliers", k).reshape(rows.stop - rows.start, -1),
        nodes=np.split(stored.read("cycles/nodes", slice(cuts[0], cuts[-1])), cuts[1:-1] - cuts[0]),
        _setting=setting,
        **_shared_fields(stored, _CYCLES, k),
    )


def _region(stored: ResultReader, k: int) -> Region:
    polygons = []
    for polygon in stored.members("regions/polygons", k):
        rings = stored.members("polygons/rings", polygon)
        polygons.append([stored.read("rings/vertices", stored.part("rings/vertices", ring)) for ring in rings])
    example = stored.entry("regions/example", k) if has_column(stored.read, "regions/example") else np.full(2, np.nan)
    place = tuple(example.tolist()) if np.isfinite(example).all() else None
    return Region(stored.entry("regions/regime", k), float(stored.entry("regions/area", k)), polygons, place)


def _point(stored: ResultReader, setting: Setting, k: int) -> Point:
    spectrum = tuple(stored.complexes("points/eigenvalues", k).tolist())
    states = setting.system.states

    def entry(column: str) -> Any:
        values = stored.read(f"points/{column}", slice(k, k + 1))
        return (values.astype(bool) if values.dtype == np.int8 else values).tolist()[0]

    def detail(name: str) -> Any:
        value = spectrum if name == "multipliers" else entry(f"details/{name}")
        return dict(zip(states, value, strict=True)) if isinstance(value, list) else value

    details = {name: detail(name) for name in entry("detail_names").split(",") if name}
    return Point(
        type=entry("type"),
        label=entry("label"),
        parameters=dict(zip(setting.ranges, entry("parameters"), strict=True)),
        state=dict(zip(states, entry("state"), strict=True)),
        R0=None if np.isnan(entry("R0")) else entry("R0"),
        eigenvalues=() if "multipliers" in details else spectrum,
        details=details,
    )
