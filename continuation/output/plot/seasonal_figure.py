"""The diagram of a periodic model: lines coloured by stability and marked by period, over any simulated attractors."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from continuation.common.arrays import Floats
from continuation.common.errors import InputError
from continuation.output.plot import style
from continuation.output.plot.diagram_figure import (
    default_y,
    draw_branches,
    mask_undrawable,
    refuse_undrawable,
    set_limits,
)
from continuation.output.plot.frame import annotate, coordinates, finite_rows, mark_points, prepare_axes
from continuation.output.plot.measures import split_measure
from continuation.results.attractors import prominent_points
from continuation.results.branches import CycleBranch, segments_by_stability
from continuation.results.diagram import Diagram
from continuation.results.orbit_diagram import OrbitDiagram
from continuation.results.periods import has_years, period_name
from continuation.results.smoothing import refined

MAX_LABELLED = 10  # special points; with more, only those of the annual solutions are labelled
_MARKS_ACROSS = 24  # of a period's mark, on a stable line that runs through the whole range
_NEAR_THE_THRESHOLD = 2e-3  # of the range: on a logarithmic axis, the tail of a branch that vanishes may leave the axes


def draw_seasons(whole: Diagram, x: str | None, y: str | None, axes: Axes | None, logs: tuple[bool, bool]) -> Axes:
    """If x changes round each solution, as a state or the time does, whole orbits are drawn, as for limit cycles."""
    diagram, system = whole._foreground if whole._foreground.cycles else whole, whole._setting.system
    ((parameter, ends),), branches = diagram.vary.items(), diagram.cycles or []
    x, (measure, y) = parameter if x is None else x, split_measure(system, y)
    y, y_name = default_y(diagram) if y is None else (y, y)
    refuse_undrawable(diagram, x)
    places = [coordinates((x,), branch.__getitem__) for branch in branches]
    if not all(np.array_equal(own[:, 0], own[:, 1], equal_nan=True) for own in places):
        if measure is not None:
            raise InputError(f"x {x}: it changes within a period, so the {measure} cannot be drawn against it")
        return draw_branches(whole, x, y, axes, logs)
    measure = measure or ("samples" if diagram.orbit_diagram else "peak")
    try:
        tables = [
            np.column_stack([own[:, 0], _measured(one, measure, y)]) for own, one in zip(places, branches, strict=True)
        ]
        dots = _simulated(diagram, (x, y), measure)
    except InputError as error:
        raise InputError(f"y {y}: {error}") from None
    curves = [[table[:, [0, column]] for column in range(1, table.shape[1])] for table in tables]
    marks = _marks(diagram, tables)
    mask_undrawable([dots, *(curve for own in curves for curve in own)], marks, (x, y), logs)

    axes, legend = prepare_axes(axes, logs), dict[str, Any]()
    for name, line in (one for branch, own in zip(branches, curves, strict=True) for one in _lines(branch, own, logs)):
        if name == "unstable, longer" and measure == "samples" and len(dots):  # they are so many as to hide the dots
            continue
        axes.plot(*line.T, **style.SEASONAL_LINES[name])
        legend[name] = Line2D([], [], **style.SEASONAL_LINES[name])
    legend = {name: legend[name] for name in style.SEASONAL_LINES if name in legend}
    legend |= _mark_periods(axes, diagram, curves)
    if len(dots):
        axes.plot(*dots.T, **style.SIMULATED)
        legend["simulated"] = Line2D([], [], **style.SIMULATED_IN_LEGEND)
    in_view = [curve[_in_view(one, logs)] for one, own in zip(branches, curves, strict=True) for curve in own]
    set_limits(axes, in_view if logs[1] else [*in_view, dots], ends if x == parameter else None, logs)
    is_crowded = sum(point.type != "AT" for point in diagram.points) > MAX_LABELLED
    mark_points(axes, diagram, marks, legend, is_labelled=lambda point: not is_crowded or point.multiple == 1)
    each = "year" if has_years(diagram) else "period"
    y_name = f"{y_name} at the start of each {each}" if measure == "samples" else f"{measure} of {y_name}"
    annotate(axes, diagram, (x, y_name), legend, loc="upper left", bbox_to_anchor=(1.0, 1.0))
    return axes


def _measured(branch: CycleBranch, measure: str, formula: str) -> Floats:
    if measure in ("trough", "peak"):
        return branch[formula][:, int(measure == "peak")]
    return branch.mean(formula) if measure == "mean" else branch.samples(formula)


def _simulated(diagram: Diagram, formulas: tuple[str, str], measure: str) -> Floats:
    """x and y of each dot."""
    orbits, (x, y) = diagram.orbit_diagram, formulas
    if not orbits:
        return np.zeros((0, 2))
    if measure == "samples":
        return np.column_stack([orbits[x].ravel(), orbits[y].ravel()])
    table = {"trough": orbits.minimum, "peak": orbits.maximum, "mean": orbits.mean}[measure]
    return np.column_stack([orbits[x][:, 0], table[:, _column_of(orbits, y, measure)]])


def _column_of(orbits: OrbitDiagram, formula: str, measure: str) -> int:
    system, terms = orbits._setting.system, sorted(formula.replace(" ", "").split("+"))
    if len(terms) == 1 and terms[0] in system.states:
        return list(system.states).index(terms[0])
    if terms != sorted(system.infected_names):
        raise InputError(
            f"the orbit diagram has the {measure} only of each state and of all infected; draw its samples"
        )
    return system.size


def _marks(diagram: Diagram, tables: list[Floats]) -> Floats:
    """Each prominent point is marked once, on the highest line of the first branch that has it."""
    marks = np.full((len(diagram.points), 2), np.nan)
    for branch, table in reversed(list(zip(diagram.cycles or (), tables, strict=True))):
        for row in np.flatnonzero(branch.special >= 0).tolist():
            marks[branch.special[row]] = table[row, 0], table[row, 1:].max()
    return np.where(np.isin(np.arange(len(marks)), prominent_points(diagram))[:, None], marks, np.nan)


def _lines(branch: CycleBranch, curves: list[Floats], logs: tuple[bool, bool]) -> list[tuple[str, Floats]]:
    """With their keys in `style.SEASONAL_LINES`. They are smoothed in the axes' own scales."""
    lines, is_log = [], np.array(logs)
    for rows, stable in segments_by_stability(branch):
        name = "stable" if stable else "unstable" if branch.multiple == 1 else "unstable, longer"
        for part in (finite_rows(curve[rows]) for curve in curves):
            if len(part) > 1 and (stable or branch.kind != "extinct"):
                smooth = refined(np.log(part, out=part.copy(), where=is_log))
                lines.append((name, np.exp(smooth, out=smooth, where=is_log)))
    return lines


def _mark_periods(axes: Axes, diagram: Diagram, curves: list[list[Floats]]) -> dict[str, Any]:
    """Marks along the stable lines, at the rows nearest to evenly spaced values. Returns the legend's entries."""
    (low, high), in_years = next(iter(diagram.vary.values())), has_years(diagram)
    places: dict[int, list[Floats]] = {}
    for branch, own in zip(diagram.cycles or (), curves, strict=True):
        for rows, stable in segments_by_stability(branch):
            values = branch.parameters[rows, 0]
            if stable and branch.kind in ("endemic", "cycle") and len(values) > 2:
                count = round(_MARKS_ACROSS * np.ptp(values) / (high - low))
                wanted = values.min() + (np.arange(count) + 0.5) / max(count, 1) * np.ptp(values)
                nearest = 1 + np.abs(values[1:-1, None] - wanted).argmin(axis=0)
                key = min(branch.multiple, len(style.PERIOD_MARKS))
                places.setdefault(key, []).extend(curve[rows][nearest] for curve in own)
    legend = {}
    for key in sorted(places):
        if len(points := finite_rows(np.vstack(places[key]))):
            axes.plot(*points.T, **style.PERIOD_MARKS[key - 1])
            name = "longer" if key == len(style.PERIOD_MARKS) else period_name(key, in_years)
            legend[name] = Line2D([], [], **style.PERIOD_MARKS[key - 1])
    return legend


def _in_view(branch: CycleBranch, logs: tuple[bool, bool]) -> np.ndarray:
    """The rows that the axes must take in."""
    ((low, high),), values = branch._setting.ranges.values(), branch.parameters[:, 0]
    kept = np.ones(len(branch), dtype=bool)
    for end, value in zip(branch.ends, values[[0, -1]], strict=True):
        if end == "infinity" or (any(logs) and end == "branch point"):
            kept &= np.abs(values - value) > _NEAR_THE_THRESHOLD * (high - low)
    return kept
