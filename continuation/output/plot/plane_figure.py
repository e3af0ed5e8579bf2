"""The map of regimes in two parameters, with its curves and points."""

import textwrap
from collections.abc import Iterator
from itertools import groupby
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
from continuation.output.plot.frame import annotate, finite_rows, mark_points, prepare_axes
from continuation.output.reports.map_report import numerals
from continuation.results.branches import Branch, CycleBranch, Region, stable_arcs
from continuation.results.diagram import Diagram
from continuation.results.regime_names import BY_THE_START, NO_SHORT_CYCLE
from continuation.results.smoothing import PIECES, refined

ROOM_FOR_A_NUMERAL = 0.022  # the distance from its region's edges, as a fraction of the axes
_LOG_FLOOR = 1e-4  # of its upper end: where a logarithmic axis starts if the range reaches zero
_LEGEND_WIDTH = 36  # characters
_BESIDE_THE_MAP = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0, "frameon": False}
_LOOSE_LINES, _TIGHT_LINES, _TIGHT_SPACING = 22, 28, 0.15  # so many fit beside the map; and so many with that spacing
_R0 = 2  # its column, after those of the two parameters


def draw_plane(diagram: Diagram, x: str | None, y: str | None, axes: Axes | None, logs: tuple[bool, bool]) -> Axes:
    if not diagram.regions:
        raise InputError(" ".join(["there is no map to draw.", *diagram.warnings[:1]]))
    columns, names = _columns(diagram, x, y)
    outline = np.vstack([ring for region in diagram.regions for polygon in region.polygons for ring in polygon])
    limits = [_limits(outline[:, column], name, log) for column, name, log in zip(columns, names, logs, strict=True)]
    axes = prepare_axes(axes, logs)
    axes.set(xlim=limits[0], ylim=limits[1])

    def shown(rows: Floats) -> Floats:
        """From both parameters and R0 to the axes. What a log axis cannot show is put just outside it."""
        places = rows[:, columns]
        return np.where(np.array(logs) & (places <= 0), [low / 2 for low, _ in limits], places)

    legend: dict[str, Any] = {}
    for region, numeral, colour in _coloured(diagram):
        for polygon in region.polygons:
            rings = [finite_rows(shown(ring)) for ring in polygon]
            _shade(axes, [ring for ring in rings if len(ring) > 3], colour, numeral)
        name = textwrap.fill(f"{numeral}: {region.regime.removesuffix(BY_THE_START)}", _LEGEND_WIDTH)
        legend["smaller regions: see the report" if colour == style.SMALL_REGIMES else name] = style.swatch(colour)
    for branch in diagram._every_branch:
        has_r0 = np.isfinite(branch.R0).all()
        if _R0 in columns and not has_r0:
            continue
        r0 = branch.R0 if has_r0 else np.zeros(len(branch))
        states = branch.states if isinstance(branch, Branch) else np.hstack([branch.minimum, branch.maximum])
        curve = shown(refined(np.column_stack([branch.parameters, r0, states])))
        for name, look, rows in _styled_arcs(branch):
            axes.plot(*curve[rows.start * PIECES : rows.stop * PIECES + 1].T, **look)
            legend[name] = Line2D([], [], **look)
    marks = np.array([[*point.parameters.values(), point.R0] for point in diagram.points], dtype=float)
    mark_points(axes, diagram, shown(marks.reshape(-1, 3)), legend)
    annotate(axes, diagram, names, legend, **_BESIDE_THE_MAP, **_fit(legend))
    axes.spines[["top", "right"]].set_visible(True)
    return axes


def _fit(legend: dict[str, Any]) -> dict[str, float]:
    """The options that keep a legend no taller than the map: first tighter lines, and then smaller letters."""
    lines = sum(1 + name.count("\n") for name in legend)
    if lines <= _LOOSE_LINES:
        return {}
    return {"labelspacing": _TIGHT_SPACING, "fontsize": style.LEGEND["fontsize"] * min(_TIGHT_LINES / lines, 1.0)}


def _coloured(diagram: Diagram) -> Iterator[tuple[Region, str, str]]:
    """Each region with its numeral and its colour, in the legend's order. The colours may run out."""
    regions, spare = {region.regime: region for region in diagram.regions}, list(style.OTHER_REGIMES)
    for name, numeral in numerals(diagram).items():
        colour = style.NOTHING_STABLE if name.startswith(NO_SHORT_CYCLE) else style.REGIMES.get(name)
        yield regions[name], numeral, colour or (spare.pop(0) if spare else style.SMALL_REGIMES)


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
    hidden = names[1 - min(columns)]
    if _R0 in columns and hidden not in diagram.R0_stands_for:
        raise InputError(
            f"R0 cannot take the place of {hidden}: in this plane it does not only rise, or only fall, with it"
        )
    return columns, (names[columns[0]], names[columns[1]])


def _limits(values: Floats, name: str, log: bool) -> tuple[float, float]:
    values = values[np.isfinite(values)]
    if log and not (values > 0).any():
        raise InputError(f"{name} has no positive value for a logarithmic axis")
    low, high = float(values.min()), float(values.max())
    return (_LOG_FLOOR * high if log and low <= 0 else low), high


def _shade(axes: Axes, rings: list[Floats], colour: str, numeral: str) -> None:
    """Fill a polygon, given as its outline and its holes, and write the numeral far from its edges."""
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
    for depth in ROOM_FOR_A_NUMERAL * 1.3 ** np.arange(11, -1, -1):  # from the largest distance down
        core = shape.buffer(-depth)
        if not core.is_empty:
            x, y = to_axes.inverted().transform(shapely.get_coordinates(core.representative_point()))[0]
            axes.text(
                x, y, numeral, ha="center", va="center", fontsize=style.FONT_SIZE + 1, color="0.25", family="serif"
            )
            return


def _styled_arcs(branch: Branch | CycleBranch) -> Iterator[tuple[str, dict[str, Any], slice]]:
    """Ranges of arcs, each with its name in the legend and its look.

    A curve is dotted where it changes nothing that is stable, and else dashed where its coefficient is positive.
    """
    colour, *names = style.CURVES[branch.kind]
    coefficients = [branch.details[name] for name in ("a", "l1", "criticality") if name in branch.details]
    signs = np.sign(np.nan_to_num(coefficients[0])) if coefficients else np.zeros(len(branch))
    if not coefficients or (isinstance(branch, CycleBranch) and not signs.any()):  # it has no direction or criticality
        names = [name.partition(",")[0] for name in names]
    start = 0
    stable = stable_arcs(branch)
    positive = stable & (signs[:-1] + signs[1:] > 0)
    for (is_stable, is_positive), arcs in groupby(zip(stable.tolist(), positive.tolist(), strict=True)):
        rows = slice(start, start + len(list(arcs)))
        start = rows.stop
        if is_stable:
            dashes = (0, (3.5, 1.8)) if is_positive else "-"
            yield names[is_positive], {"color": colour, "linewidth": 1.4, "linestyle": dashes}, rows
        else:
            kind = "invasion" if branch.kind == "threshold" else branch.kind
            name = f"{kind} of an unstable state" if isinstance(branch, Branch) else f"{kind}, unstable"
            yield name, {"color": colour, "linewidth": 0.8, "linestyle": ":"}, rows
