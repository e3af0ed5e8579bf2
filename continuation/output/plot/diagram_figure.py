"""The bifurcation diagram of one parameter."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from continuation.common.arrays import Floats
from continuation.common.errors import InputError, listing
from continuation.output.plot import style
from continuation.output.plot.cycle_lines import sketch_cycles
from continuation.output.plot.frame import dress, mark, prepared
from continuation.results.diagram import Branch, Diagram, evaluate
from continuation.results.foreground import negative_rows
from continuation.results.smoothing import PIECES, refined
from continuation.results.summary import Interval, r0_range, r0_varies, regimes, runs, where


def default_y(diagram: Diagram) -> tuple[str, str]:
    """The infected total, or else the first state: its formula, and its name on the axis."""
    system = diagram._setting.system
    names = [list(system.states)[state] for state in system.infected or [0]]
    formula = " + ".join(names)
    return formula, formula if len(formula) <= 24 else "all infected"


def draw_branches(whole: Diagram, x: str | None, y: str | None, axes: Axes | None, logs: tuple[bool, bool]) -> Axes:
    """What is set apart has no labels, and no say in the limits of the axes, unless there is nothing else."""
    diagram = whole._foreground if whole._foreground.branches else whole
    (parameter,) = diagram.vary
    if diagram._kept_summary is not None:
        raise InputError('only the special points of this diagram were kept; run it with keep = "all" to draw it')
    x = parameter if x is None else x
    y, y_name = default_y(diagram) if y is None else (y, y)
    computed_r0 = x == "R0" and "R0" not in diagram._setting.system.scope.symbols
    if computed_r0 and diagram.branches and not r0_varies(diagram):
        raise InputError(f"x R0: this diagram has no R0 that changes with {parameter}; plot against {parameter}")
    curves = [_curve(diagram, branch, (x, y)) for branch in diagram.branches]
    marks = _marks(diagram, (x, y))
    sketch = sketch_cycles(diagram, (x, y), marks)
    _blank_out([*curves, *(line for _, line in sketch.lines)], marks, (x, y), logs)
    axes = prepared(axes, logs)
    legend: dict[str, Any] = {}
    for band in sketch.bands:
        axes.fill_between(*band.T, **style.SWEPT_BY_CYCLES)
    negative = [] if diagram is whole else _negative_lines(whole, (x, y))
    for name, line in [*_lines(diagram, curves), *sketch.lines, *negative]:
        if np.isnan(line).any(axis=1).all():
            continue
        axes.plot(*line.T, **style.LINES[name])
        legend[name] = Line2D([], [], **style.LINES[name])
    legend = {name: legend[name] for name in style.LINES if name in legend}
    _limit(axes, diagram, curves, sketch.body, x == parameter, logs)
    shaded = [
        ("bistable", diagram.summary.bistable, style.BISTABLE),
        ("an outbreak starts, and burns out", where(regimes(diagram), lambda r: r.burns_out), style.BURNS_OUT),
    ]
    for name, intervals, look in shaded:
        for low, high in _on_the_axis(diagram, intervals, x == parameter, computed_r0):
            axes.axvspan(low, high, **look)
            legend[name] = style.swatch(look["facecolor"])

    mark(axes, diagram, marks, legend, _names(diagram, curves))
    dress(axes, diagram, (x, y_name), legend)
    return axes


def _values(diagram: Diagram, formulas: tuple[str, str], rows: Floats) -> Floats:
    """x and y at rows that hold the parameter, R0 and the states."""
    columns, further = [], {"R0": rows[:, 1]} | ({} if diagram.cycles is None else {"period": np.nan, "time": np.nan})
    for axis, formula in zip("xy", formulas, strict=True):
        try:
            columns.append(evaluate(diagram._setting, formula, rows[:, :1], rows[:, 2:], further))
        except InputError as error:
            raise InputError(f"{axis} {formula}: {error}") from None
    return np.column_stack(columns)


def _curve(diagram: Diagram, branch: Branch, formulas: tuple[str, str]) -> Floats:
    corners = np.array([k >= 0 and diagram.points[k].type == "CORNER" for k in branch.special])
    known = np.isfinite(branch.R0)
    rows = refined(np.column_stack([branch.parameters, np.where(known, branch.R0, 0.0), branch.states]), corners)
    rows[np.interp(np.arange(len(rows)) / PIECES, np.arange(len(branch)), known) < 1, 1] = np.nan
    return _values(diagram, formulas, rows)


def _marks(diagram: Diagram, formulas: tuple[str, str]) -> Floats:
    rows = [[*point.parameters.values(), point.R0, *point.state.values()] for point in diagram.points]
    return _values(diagram, formulas, np.array(rows, dtype=float).reshape(-1, diagram._setting.system.size + 2))


def _blank_out(curves: list[Floats], marks: Floats, formulas: tuple[str, str], logs: tuple[bool, bool]) -> None:
    """Turn what cannot be drawn into NaN, and refuse an axis that is left with nothing."""
    for column, (axis, formula, log) in enumerate(zip("xy", formulas, logs, strict=True)):
        for values in (part[:, column] for part in (*curves, marks)):
            values[~np.isfinite(values) | (log & (values <= 0))] = np.nan
        if curves and all(np.isnan(curve[:, column]).all() for curve in curves):
            raise InputError(f"{axis} {formula}: it has no {'positive' if log else 'finite'} value on any branch")


def _names(diagram: Diagram, curves: list[Floats]) -> list[tuple[str, float, float]]:
    """Where endemic branches differ in the states that they hold, as strains do, a name at the middle of each."""
    names = np.array(list(diagram._setting.system.states))
    endemic = [
        (b.states.any(axis=0), curve) for b, curve in zip(diagram.branches, curves, strict=True) if b.kind == "endemic"
    ]
    telling = np.ptp([present.astype(int) for present, _ in endemic] or [[0]], axis=0) > 0
    found = []
    for present, curve in endemic if telling.any() and len(endemic) <= 8 else []:
        curve = curve[np.isfinite(curve).all(axis=1)]
        if len(curve):
            has, lacks = names[telling & present], names[telling & ~present]
            text = f"with {listing(has, 3)}" if len(has) else f"no {listing(lacks, 3)}"
            x, y = curve[np.abs(curve[:, 0] - (0.3 * curve[:, 0].min() + 0.7 * curve[:, 0].max())).argmin()]
            found.append((text, x, y))
    return found


def _lines(diagram: Diagram, curves: list[Floats]) -> list[tuple[str, Floats]]:
    """The lines to draw, by style. Level dashed ones that overlap are joined, or together they would look solid."""
    lines, level = [], []
    for branch, curve in zip(diagram.branches, curves, strict=True):
        for stable, rows in runs(branch):
            line = curve[rows.start * PIECES : (rows.stop - 1) * PIECES + 1]
            if branch.kind == "extinct":  # it lies along the disease-free branch, and must not hide that
                lines += [("extinction, stable", line)] * stable
            elif not stable and (line[:, 1] == line[0, 1]).all() and np.isfinite(line).all():
                level.append((line[0, 1], line[:, 0].min(), line[:, 0].max()))
            else:
                lines.append(("stable" if stable else "unstable", line))
    joined: list[Floats] = []
    for y, left, right in sorted(level):
        if joined and joined[-1][1, 1] == y and left <= joined[-1][1, 0]:
            joined[-1][1, 0] = max(joined[-1][1, 0], right)
        else:
            joined.append(np.array([[left, y], [right, y]]))
    return lines + [("unstable", line) for line in joined]


def _negative_lines(diagram: Diagram, formulas: tuple[str, str]) -> list[tuple[str, Floats]]:
    lines = []
    for branch in diagram.branches:
        if (negative := negative_rows(diagram, branch)).any():
            line = _curve(diagram, branch, formulas)
            line[np.interp(np.arange(len(line)) / PIECES, np.arange(len(branch)), negative) == 0] = np.nan
            lines.append(("negative states", line))
    return lines


def _on_the_axis(diagram: Diagram, intervals: list[Interval], by_parameter: bool, by_r0: bool) -> list[Interval]:
    if by_r0:
        return [span for span in (r0_range(diagram, interval) for interval in intervals) if span]
    return intervals if by_parameter else []


def _limit(
    axes: Axes,
    diagram: Diagram,
    curves: list[Floats],
    further: list[Floats],
    by_parameter: bool,
    logs: tuple[bool, bool],
) -> None:
    """Keep the tails that run to infinity, or to zero on a log axis, from squeezing out everything else."""
    ((low, high),) = diagram.vary.values()
    body = [np.full((1, 2), np.nan), *(np.where(np.array(logs) & (part <= 0), np.nan, part) for part in further)]
    for branch, curve in zip(diagram.branches, curves, strict=True):
        parameter, keep = branch.parameters[:, 0], np.ones(len(branch), dtype=bool)
        for end, order in zip(branch.ends, (slice(None), slice(None, None, -1)), strict=True):
            if end == "infinity" or (any(logs) and (end != "end of range" or parameter[order][0] == 0)):
                nearness = (0.02 if end == "infinity" else 0.001) * min(high - low, abs(parameter[order][0]) or np.inf)
                keep[order] &= np.cumsum(np.abs(parameter[order] - parameter[order][0]) > nearness) > 0
        body.append(curve[::PIECES][keep | (branch.special >= 0) if keep.any() else ~keep])
    points = np.vstack(body)
    points = points[np.isfinite(points).all(axis=1)]
    axes.margins(0.0 if by_parameter else 0.02, 0.05)
    for column, (values, limits) in enumerate(zip(points.T, ("xlim", "ylim"), strict=True)):
        values = values[np.isfinite(values)]
        if column == 0 and by_parameter and not (logs[0] and low <= 0):
            axes.set_xlim(low, high)
        elif len(values) and np.ptp(values) > 1e-9 * np.abs(values).max():
            ends = np.array([values.min(), values.max()])
            ends = np.log(ends) if logs[column] else ends
            ends += np.array([-1, 1]) * np.ptp(ends) * (0.05 if column else 0.0)
            axes.set(**{limits: np.exp(ends) if logs[column] else ends})
        elif column and len(values) and not values.any():  # nobody is infected on any branch
            axes.set_ylim(-0.05, 1.0)
