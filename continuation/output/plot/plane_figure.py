"""The map of regimes in two parameters, with its curves and points."""

from collections.abc import Iterator
from itertools import cycle, pairwise
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from continuation.common.arrays import Floats
from continuation.common.errors import InputError
from continuation.output.plot import style
from continuation.output.plot.frame import dress, mark, prepared
from continuation.output.reports.plane_report import numerals
from continuation.results.diagram import Branch, Diagram
from continuation.results.smoothing import PIECES, refined
from continuation.results.summary import stable_arcs

ROOM_FOR_A_NUMERAL = 0.022  # the distance from its region's edges, as a fraction of the axes


def draw_plane(diagram: Diagram, x: str | None, y: str | None, axes: Axes | None, logs: tuple[bool, bool]) -> Axes:
    if not diagram.regions:
        raise InputError(" ".join(["there is no map to draw.", *diagram.warnings[:1]]))
    columns, names = _columns(diagram, x, y)
    outline = np.vstack([ring for region in diagram.regions for polygon in region.polygons for ring in polygon])
    limits = [_limits(outline[:, column], name, log) for column, name, log in zip(columns, names, logs, strict=True)]
    axes = prepared(axes, logs)
    axes.set(xlim=limits[0], ylim=limits[1])

    def shown(rows: Floats) -> Floats:
        """From both parameters and R0 to the axes. What a log axis cannot show is put just outside it."""
        places = rows[:, columns]
        return np.where(np.array(logs) & (places <= 0), [low / 2 for low, _ in limits], places)

    legend: dict[str, Any] = {}
    spare, numeral = cycle(style.FURTHER_REGIMES), numerals(diagram)
    for region in sorted(diagram.regions, key=lambda region: list(numeral).index(region.regime)):
        colour = style.REGIMES.get(region.regime) or next(spare)
        for polygon in region.polygons:
            rings = [places[np.isfinite(places).all(axis=1)] for places in map(shown, polygon)]
            _shade(axes, [ring for ring in rings if len(ring) > 3], colour, numeral[region.regime])
        legend[f"{numeral[region.regime]}: {region.regime}"] = style.swatch(colour)
    for branch in diagram.branches:
        known = np.isfinite(branch.R0).all()
        curve = shown(
            refined(np.column_stack([branch.parameters, branch.R0 if known else 0 * branch.stable, branch.states]))
        )
        for name, look, rows in _runs(branch) if known or 2 not in columns else ():
            axes.plot(*curve[rows.start * PIECES : rows.stop * PIECES + 1].T, **look)
            legend[name] = Line2D([], [], **look)
    marks = np.array([[*point.parameters.values(), point.R0] for point in diagram.points], dtype=float)
    mark(axes, diagram, shown(marks.reshape(-1, 3)), legend)
    dress(axes, diagram, names, legend, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)
    axes.spines[["top", "right"]].set_visible(True)
    return axes


def _columns(diagram: Diagram, x: str | None, y: str | None) -> tuple[list[int], tuple[str, str]]:
    """Which of the two parameters and R0 each axis shows."""
    names = [*diagram.vary, "R0"]
    given = [None if text is None else text.replace(" ", "") for text in (x, y)]
    for axis, name in zip("xy", given, strict=True):
        if name is not None and name not in names:
            raise InputError(f"{axis} {name}: the axes of a plane are {names[0]}, {names[1]} or R0")
    replaced = (diagram.R0_stands_for or names)[0]
    for k in (0, 1):
        if given[k] is None:
            taken = replaced if given[1 - k] == "R0" and "R0" not in diagram.vary else given[1 - k]
            given[k] = names[k] if names[k] != taken else names[1 - k]
    columns = [names.index(str(name)) for name in given]
    if columns[0] == columns[1]:
        raise InputError(f"x and y are both {given[0]}")
    if 2 in columns and (hidden := names[1 - min(columns)]) not in diagram.R0_stands_for:
        raise InputError(
            f"R0 cannot take the place of {hidden}: in this plane it does not only rise, or only fall, with it"
        )
    return columns, (names[columns[0]], names[columns[1]])


def _limits(values: Floats, name: str, log: bool) -> tuple[float, float]:
    values = values[np.isfinite(values)]
    if log and not (values > 0).any():
        raise InputError(f"{name} has no positive value for a logarithmic axis")
    low, high = float(values.min()), float(values.max())
    return (1e-4 * high if log and low <= 0 else low), high


def _shade(axes: Axes, rings: list[Floats], colour: str, numeral: str) -> None:
    if not rings:
        return
    # Holes must wind the other way round.
    wound = [
        ring if shapely.is_ccw(shapely.linearrings(ring)) == (k == 0) else ring[::-1] for k, ring in enumerate(rings)
    ]
    path = Path.make_compound_path(*(Path(ring, closed=True) for ring in wound))
    axes.add_patch(PathPatch(path, facecolor=colour, linewidth=0, zorder=0))
    to_axes = axes.transScale + axes.transLimits
    outline, *holes = (to_axes.transform(ring) for ring in rings)
    shape = shapely.make_valid(shapely.polygons(outline, [shapely.linearrings(hole) for hole in holes] or None))
    shape = shape & shapely.box(0, 0, 1, 1)
    for depth in ROOM_FOR_A_NUMERAL * 1.3 ** np.arange(11, -1, -1):  # the deepest place that it has
        core = shape.buffer(-depth)
        if not core.is_empty:
            x, y = to_axes.inverted().transform(shapely.get_coordinates(core.representative_point()))[0]
            axes.text(
                x, y, numeral, ha="center", va="center", fontsize=style.FONT_SIZE + 1, color="0.25", family="serif"
            )
            return


def _runs(branch: Branch) -> Iterator[tuple[str, dict[str, Any], slice]]:
    """Stretches of one look, as ranges of arcs. A curve is pale where it changes no stable equilibrium."""
    colour, *names = style.CURVES[branch.kind]
    if not branch.details:  # a fold, or a threshold at which no endemic branch starts
        names = [name.partition(",")[0] for name in names]
    coefficient = np.nan_to_num(branch.details.get("a", branch.details.get("l1", np.zeros(len(branch)))))
    looks = np.where(stable_arcs(branch), np.sign(coefficient[:-1]) + np.sign(coefficient[1:]) > 0, 2)
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(looks)) + 1).tolist(), len(looks)] if len(looks) else []):
        if looks[start] == 2:
            name = {"threshold": "invasion"}.get(branch.kind, branch.kind)
            yield (
                f"{name} of an unstable state",
                {"color": colour, "linewidth": 0.8, "linestyle": ":"},
                slice(start, stop),
            )
        else:
            dashes = (0, (3.5, 1.8)) if looks[start] else "-"
            yield names[looks[start]], {"color": colour, "linewidth": 1.4, "linestyle": dashes}, slice(start, stop)
