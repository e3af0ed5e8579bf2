"""The figure that suits a diagram."""

from matplotlib.axes import Axes

from continuation.output.plot.diagram_figure import draw_branches
from continuation.output.plot.plane_figure import draw_plane
from continuation.results.diagram import Diagram


def draw(diagram: Diagram, x: str | None, y: str | None, axes: Axes | None, logs: tuple[bool, bool]) -> Axes:
    if len(diagram.vary) == 1:
        return draw_branches(diagram, x, y, axes, logs)
    return draw_plane(diagram._foreground, x, y, axes, logs)
