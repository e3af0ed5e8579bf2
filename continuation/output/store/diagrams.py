"""Diagrams in the file's tables."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from continuation.model.model import Model, configure, without
from continuation.model.population.proportions import in_proportions
from continuation.model.setting import Setting
from continuation.output.store.hdf5_layout import (
    Columns,
    Reader,
    Rows,
    doubt_columns,
    has,
    model_columns,
    pairs,
    starts,
    text_columns,
    texts,
    typed,
)
from continuation.results.diagram import Branch, CycleBranch, Diagram, Evidence, Point, Region
from continuation.results.summary import Summary

# Each array of a branch: its column, the type that it has there, and the type that it is read as.
_BY_ROW = {
    "parameters": ("parameters", float, float),
    "states": ("state", float, float),
    "R0": ("R0", float, float),
    "unstable": ("unstable", np.int32, np.int64),
    "stable": ("stable", np.int8, bool),
    "special": ("point", np.int32, np.int64),
}
_BY_CYCLE = {name: column for name, column in _BY_ROW.items() if name != "states"}
_BY_CYCLE |= {name: (name, float, float) for name in ("period", "minimum", "maximum")}


def diagram_columns(diagrams: Sequence[Diagram]) -> Columns:
    first = diagrams[0]
    size, width = first._setting.system.size, len(first.vary)
    widths = {"parameters": (width,), "states": (size,), "minimum": (size,), "maximum": (size,)}
    columns = model_columns("diagrams", diagrams) | text_columns(
        "diagrams", diagrams, ("warnings", "notes", "R0_stands_for")
    )
    columns |= doubt_columns("diagrams", diagrams) | _evidence_columns(diagrams)
    columns["diagrams/range"] = np.array([list(diagram.vary.values()) for diagram in diagrams])
    for name in ("branches", "points", "regions"):
        columns[f"diagrams/{name}_start"] = starts(getattr(diagram, name) for diagram in diagrams)
    columns |= _branch_columns([branch for diagram in diagrams for branch in diagram.branches], widths)
    columns |= _point_columns([point for diagram in diagrams for point in diagram.points], size, width)
    columns |= _region_columns([region for diagram in diagrams for region in diagram.regions])
    if first.cycles is not None:
        columns["diagrams/cycle_branches_start"] = starts(diagram.cycles or () for diagram in diagrams)
        columns |= _cycle_columns([branch for diagram in diagrams for branch in diagram.cycles or ()], widths)
    if first._kept_summary is not None:
        columns["diagrams/summary"] = texts(json.dumps(diagram.summary._asdict()) for diagram in diagrams)
    return columns


def _evidence_columns(diagrams: Sequence[Diagram]) -> Columns:
    facts = [diagram._evidence._asdict() for diagram in diagrams]
    in_proportions = [diagram._setting.system.proportions is not None for diagram in diagrams]
    return {
        "diagrams/evidence/facts": texts(
            json.dumps({key: value for key, value in one.items() if value}) for one in facts
        ),
        "diagrams/evidence/in_proportions": typed(in_proportions, bool),
    }


def _arrays(
    tables: tuple[str, str], branches: Sequence[Any], arrays: dict[str, Any], widths: dict[str, Any]
) -> Columns:
    """What branches of both kinds have. The tables are that of the branches, and that of their rows."""
    columns = {
        f"{tables[0]}/kind": texts(branch.kind for branch in branches),
        f"{tables[0]}/ends": texts(end for branch in branches for end in branch.ends).reshape(-1, 2),
        f"{tables[0]}/{tables[1]}_start": starts(branches),
    }
    for name, (column, stored, _) in arrays.items():
        parts = [np.zeros((0, *widths.get(name, ())), stored), *(getattr(branch, name) for branch in branches)]
        columns[f"{tables[1]}/{column}"] = np.concatenate(parts, dtype=stored)
    return columns


def _branch_columns(branches: list[Branch], widths: dict[str, Any]) -> Columns:
    columns = _arrays(("branches", "rows"), branches, _BY_ROW, widths) | {
        "branches/eigenvalues_start": starts(range(branch.eigenvalues.size) for branch in branches),
        "branches/eigenvalues": pairs(branch.eigenvalues for branch in branches),
        "branches/detail_names": texts(",".join(branch.details) for branch in branches),
    }
    for name in {name: None for branch in branches for name in branch.details}:
        parts = [branch.details.get(name, np.full(len(branch), np.nan)) for branch in branches]
        columns[f"rows/details/{name}"] = np.concatenate(parts)
    return columns


def _cycle_columns(branches: list[CycleBranch], widths: dict[str, Any]) -> Columns:
    nodes = [table for branch in branches for table in branch.nodes]
    return _arrays(("cycle_branches", "cycles"), branches, _BY_CYCLE, widths) | {
        "cycle_branches/doublings": typed([branch.doublings for branch in branches], int),
        "cycle_branches/multipliers_start": starts(range(branch.multipliers.size) for branch in branches),
        "cycle_branches/multipliers": pairs(branch.multipliers for branch in branches),
        "cycles/nodes_start": starts(nodes),
        "cycles/nodes": np.concatenate([np.zeros((0, widths["states"][0] + 1)), *nodes]),
    }


def _point_columns(points: list[Point], size: int, width: int) -> Columns:
    spectra = [point.details.get("multipliers", point.eigenvalues) for point in points]
    columns = {
        "points/type": texts(point.type for point in points),
        "points/label": texts(point.label for point in points),
        "points/parameters": np.reshape([list(point.parameters.values()) for point in points], (-1, width)),
        "points/state": np.reshape([list(point.state.values()) for point in points], (-1, size)),
        "points/R0": typed([point.R0 for point in points], float),
        "points/eigenvalues_start": starts(spectra),
        "points/eigenvalues": pairs([[value for spectrum in spectra for value in spectrum]]),
        "points/detail_names": texts(",".join(point.details) for point in points),
    }
    for name, example in {name: value for point in points for name, value in point.details.items()}.items():
        values = [point.details.get(name) for point in points]
        if isinstance(example, dict):
            columns[f"points/details/{name}"] = np.array([list(v.values()) if v else [np.nan] * size for v in values])
        elif name != "multipliers":
            columns[f"points/details/{name}"] = typed(values, type(example))
    return columns


def _region_columns(regions: list[Region]) -> Columns:
    polygons = [polygon for region in regions for polygon in region.polygons]
    rings = [ring for polygon in polygons for ring in polygon]
    return {
        "regions/regime": texts(region.regime for region in regions),
        "regions/area": typed([region.area for region in regions], float),
        "regions/polygons_start": starts(region.polygons for region in regions),
        "polygons/rings_start": starts(polygons),
        "rings/vertices_start": starts(rings),
        "rings/vertices": np.concatenate([np.zeros((0, 3)), *rings]),
    }


def diagram_from(read: Reader, model: Model, index: int) -> Diagram:
    rows = Rows(read, "diagrams", index)
    vary = {
        name: (low, high) for name, (low, high) in zip(rows.names("varied"), rows.own("range").tolist(), strict=True)
    }
    changes = rows.changes()
    setting, cycles, summary = _stored_setting(rows, model, vary), None, None
    if has(read, "cycles/period"):
        cycles = [_cycle_branch(rows, setting, k) for k in rows.members("diagrams/cycle_branches", index)]
    if has(read, "diagrams/summary"):
        data = json.loads(rows.own("summary"))
        summary = Summary(
            **data | {key: list(map(tuple, value)) for key, value in data.items() if isinstance(value, list)}
        )
    return Diagram(
        model=model,
        vary=vary,
        set=changes,
        branches=[_branch(rows, setting, k) for k in rows.members("diagrams/branches", index)],
        points=[_point(rows, setting, k) for k in rows.members("diagrams/points", index)],
        warnings=rows.lines("warnings"),
        notes=rows.lines("notes"),
        finished=bool(rows.own("finished")),
        regions=[_region(rows, k) for k in rows.members("diagrams/regions", index)],
        R0_stands_for=rows.lines("R0_stands_for"),
        cycles=cycles,
        _setting=setting,
        _kept_summary=summary,
        doubts=rows.doubts(vary),
        _evidence=_evidence(rows),
    )


def _stored_setting(rows: Rows, model: Model, vary: dict[str, tuple[float, float]]) -> Setting:
    """The file says which states were set aside as counters, since releases differ in that."""
    setting, stored = configure(model, rows.changes(), vary, in_time=True), set(rows.names("states"))
    aside = tuple(name for name in setting.system.states if name not in stored)
    setting = replace(setting, system=setting.system.derived(without, aside))
    if has(rows.read, "diagrams/evidence/in_proportions") and rows.own("evidence/in_proportions") == 1:
        return in_proportions(setting)
    return setting


def _evidence(rows: Rows) -> Evidence:
    text = rows.own("evidence/facts") if has(rows.read, "diagrams/evidence/facts") else ""
    facts: dict[str, Any] = json.loads(text or "{}")
    facts["courses"] = tuple(map(tuple, facts.get("courses", ())))
    return Evidence(**{key: facts[key] for key in Evidence._fields if key in facts})


def _shared_fields(rows: Rows, tables: tuple[str, str], arrays: dict[str, Any], k: int) -> dict[str, Any]:
    share = rows.share("/".join(tables), k)
    found = {name: rows.read(f"{tables[1]}/{column}", share).astype(kind) for name, (column, _, kind) in arrays.items()}
    return found | {"kind": rows.entry(f"{tables[0]}/kind", k), "ends": tuple(rows.entry(f"{tables[0]}/ends", k))}


def _branch(rows: Rows, setting: Setting, k: int) -> Branch:
    share, names = rows.share("branches/rows", k), filter(None, rows.entry("branches/detail_names", k).split(","))
    return Branch(
        eigenvalues=rows.complexes("branches/eigenvalues", k).reshape(share.stop - share.start, -1),
        details={name: rows.read(f"rows/details/{name}", share) for name in names},
        _setting=setting,
        **_shared_fields(rows, ("branches", "rows"), _BY_ROW, k),
    )


def _cycle_branch(rows: Rows, setting: Setting, k: int) -> CycleBranch:
    share = rows.share("cycle_branches/cycles", k)
    cuts = rows.read("cycles/nodes_start", slice(share.start, share.stop + 1))
    return CycleBranch(
        doublings=int(rows.entry("cycle_branches/doublings", k)),
        multipliers=rows.complexes("cycle_branches/multipliers", k).reshape(share.stop - share.start, -1),
        nodes=np.split(rows.read("cycles/nodes", slice(cuts[0], cuts[-1])), cuts[1:-1] - cuts[0]),
        _setting=setting,
        **_shared_fields(rows, ("cycle_branches", "cycles"), _BY_CYCLE, k),
    )


def _region(rows: Rows, k: int) -> Region:
    polygons = [
        [
            rows.read("rings/vertices", rows.share("rings/vertices", ring))
            for ring in rows.members("polygons/rings", polygon)
        ]
        for polygon in rows.members("regions/polygons", k)
    ]
    return Region(rows.entry("regions/regime", k), float(rows.entry("regions/area", k)), polygons)


def _point(rows: Rows, setting: Setting, k: int) -> Point:
    spectrum, states = tuple(rows.complexes("points/eigenvalues", k).tolist()), setting.system.states

    def entry(column: str) -> Any:
        values = rows.read(f"points/{column}", slice(k, k + 1))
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
