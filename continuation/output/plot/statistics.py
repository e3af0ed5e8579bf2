"""Figures of the numbers that summarise many jobs."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes

from continuation.common.arrays import Floats
from continuation.common.errors import InputError
from continuation.output.plot import style
from continuation.results.estimates import Estimate

MOST_LINES = 8


def entitle(axes: Axes, text: str, size: float = style.FONT_SIZE + 1, side: Literal["left", "right"] = "left") -> None:
    axes.set_title(style.as_text(text), fontsize=size, loc=side, **style.PLAIN)


def histogram(axes: Axes, values: Floats, name: str) -> None:
    logarithmic = axes.get_xscale() == "log"
    values = values[np.isfinite(values) & ((values > 0) | (not logarithmic))]
    if not len(values):
        raise InputError(f"no job has a positive value of {name}")
    low, high = values.min(), values.max()
    margin = 0.05 * (abs(high) or 1.0) * (high - low <= 1e-9 * abs(high))
    count = int(np.clip(np.sqrt(len(values)), 9, 61))
    edges = (np.geomspace if logarithmic else np.linspace)(low - margin, high + margin, count + 1)
    axes.hist(values, edges.tolist(), color=style.PALETTE[0], edgecolor="white", linewidth=0.4)
    style.name_axes(axes, (name, "jobs"))


def tornado(axes: Axes, correlations: Mapping[str, Estimate], outcome: str) -> None:
    if not correlations:
        raise InputError(f"{outcome} does not vary enough from job to job to have correlations")
    values, lows, highs, _ = np.array(list(correlations.values())).T
    colours = [style.PALETTE[int(value < 0)] for value in values]
    errors = np.abs([values - lows, highs - values])
    axes.barh(range(len(values)), values, 0.65, color=colours, xerr=errors, error_kw={"linewidth": 0.9, "capsize": 2})
    axes.set_yticks(range(len(values)), map(style.as_text, correlations), **style.PLAIN)
    axes.axvline(0, color="black", linewidth=0.7)
    axes.set(xlim=(-1, 1), ylim=(len(values) - 0.4, -0.6))
    style.name_axes(axes, (f"partial rank correlation with {outcome}, and its 95% interval", ""))


def relation(axes: Axes, columns: Floats, names: tuple[str, str], others: Mapping[str, Floats], joined: bool) -> None:
    """One column against another. A grid gets a line for each combination of its other parameters.

    The columns are x and y; for an estimate also the ends of its interval, and what theory gives.
    """
    settings, lines = np.unique(np.column_stack([0 * columns[0], *others.values()]), axis=0, return_inverse=True)
    for k, setting in enumerate(settings if joined else settings[:1]):
        own = columns[:, lines.ravel() == k] if joined else columns
        x, y, *beside = own[:, np.argsort(own[0])]
        label = style.as_text(
            ", ".join(f"{name} = {value:.4g}" for name, value in zip(others, setting[1:], strict=True))
        )
        colour = style.PALETTE[k % len(style.PALETTE)] if len(settings) <= MOST_LINES else "0.4"
        look: dict[str, Any] = {
            "color": colour,
            "linestyle": "-" if joined else "none",
            "markersize": 3.5 if len(x) < 200 else 2,
        }
        if beside:
            axes.plot(
                x, beside[2], marker="" if joined else "_", linewidth=1, label="branching process" * (k == 0), **look
            )
            errors, look["linestyle"] = np.abs(beside[:2] - y), "none"
            axes.errorbar(
                x,
                y,
                errors,
                marker="o",
                capsize=2,
                linewidth=0.9,
                label=label or "simulated, with 95% interval",
                **look,
            )
        else:
            axes.plot(x, y, marker="o" * (len(x) <= 30 or not joined), label=label, **look)
    if len(settings) <= MOST_LINES and axes.get_legend_handles_labels()[0]:
        axes.legend(**style.LEGEND)
    style.name_axes(axes, names)
