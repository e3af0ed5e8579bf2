"""The figure that suits a diagram."""

from matplotlib.axes import Axes

from continuation.diagram.results import Diagram
from continuation.plot.diagram import draw_branches
from continuation.plot.plane import draw_plane


def draw(diagram: Diagram, x: str | None, y: str | None, axes: Axes | None, logs: tuple[bool, bool]) -> Axes:
    if len(diagram.vary) == 1:
        return draw_branches(diagram, x, y, axes, logs)
    return draw_plane(diagram._foreground, x, y, axes, logs)
