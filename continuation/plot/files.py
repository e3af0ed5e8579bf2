"""Figures as files, drawn with no window and no global state."""

import logging
import os
import warnings
from pathlib import Path

from continuation.diagram.results import Diagram
from continuation.errors import InputError
from continuation.output import check_writable, replacing

FORMATS = ("png", "pdf", "svg")


def check_figure(path: str | os.PathLike[str]) -> str:
    """The format that a path asks for."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"{path}: a figure's name must end in .png, .pdf or .svg")
    check_writable(path)
    return kind


def save_figure(
    diagram: Diagram, path: str | os.PathLike[str], x: str | None, y: str | None, logs: tuple[bool, bool]
) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    from continuation.plot.figures import draw
    from continuation.plot.style import FIGURE_SIZE

    kind = check_figure(path)
    figure = Figure(figsize=FIGURE_SIZE, layout="constrained")
    draw(diagram, x, y, figure.subplots(), logs)
    # Journals want real fonts in a PDF, and text that stays text in an SVG.
    with (
        replacing(path) as draft,
        rc_context({"pdf.fonttype": 42, "svg.fonttype": "none"}),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        figure.savefig(draft, format=kind, dpi=300)
    if kind != "svg" and any("missing from" in str(warning.message) for warning in caught):
        message = "Warning: no installed font has some characters of this model's names; an SVG file keeps them."
        logging.getLogger("continuation").warning(message)
