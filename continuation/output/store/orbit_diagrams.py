"""Simulated orbit diagrams in the file's tables."""

from collections.abc import Sequence

import numpy as np

from continuation.model.setting import Setting
from continuation.output.store.hdf5_layout import Columns, ResultReader, has_column, offsets
from continuation.results.diagram import Diagram
from continuation.results.orbit_diagram import OrbitDiagram


def orbit_diagram_columns(diagrams: Sequence[Diagram]) -> Columns:
    """Every diagram of a periodic model has these, so that all the parts of a run's file agree."""
    size, own = diagrams[0]._setting.system.size, [one.orbit_diagram for one in diagrams if one.orbit_diagram]
    widths = {"parameters": (1,), "R0": (), "minimum": (size + 1,), "maximum": (size + 1,), "mean": (size + 1,)}
    columns = {
        f"attractors/{name}": np.concatenate([np.zeros((0, *width)), *(getattr(one, name) for one in own)])
        for name, width in widths.items()
    }
    samples = [rows for one in own for rows in one.samples]
    return columns | {
        "diagrams/attractors_start": offsets(one.orbit_diagram or () for one in diagrams),
        "attractors/samples_start": offsets(samples),
        "attractors/samples": np.concatenate([np.zeros((0, size)), *samples]),
    }


def orbit_diagram_from(stored: ResultReader, setting: Setting, index: int) -> OrbitDiagram | None:
    if not has_column(stored.read, "attractors/samples"):
        return None
    rows = stored.part("diagrams/attractors", index)
    if rows.start == rows.stop:
        return None
    cuts = stored.read("attractors/samples_start", slice(rows.start, rows.stop + 1))
    samples = stored.read("attractors/samples", slice(cuts[0], cuts[-1])).reshape(
        len(cuts) - 1, -1, setting.system.size
    )
    arrays = {
        name: stored.read(f"attractors/{name}", rows) for name in ("parameters", "R0", "minimum", "maximum", "mean")
    }
    return OrbitDiagram(samples=samples, _setting=setting, **arrays)
