"""Placing labels where they cover no curve, no marker and no other label."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Annotation

from continuation.common.arrays import Floats
from continuation.output.plot.style import FONT_SIZE, NO_MATH

# The directions and gaps to try, the best first. All lengths are in points.
_ANGLES = np.radians([45, 135, 0, 180, 90, 270, 315, 225, 22, 68, 112, 158, 202, 248, 292, 338])
_GAPS = (5.0, 9.0, 17.0, 26.0, 38.0, 52.0, 70.0)
_LEADER_FROM = 12.0  # beyond this gap, a line leads from the label to its marker
_MARKER_RADIUS = 3.5


class Labels(Artist):
    """Finds the places each time the axes are drawn, so they survive new limits, scales and sizes."""

    zorder = -1  # before the labels themselves are drawn

    def __init__(self, axes: Axes, points: list[tuple[str, float, float]]) -> None:
        super().__init__()
        self.set_in_layout(False)
        leader = {"arrowstyle": "-", "linewidth": 0.5, "color": "0.3", "shrinkA": 0, "shrinkB": 3}
        self.annotations: list[Annotation] = []
        for text, x, y in points:
            style = {"ha": "center", "va": "center", "fontsize": FONT_SIZE - 1, "zorder": 5, **NO_MATH}
            label = axes.annotate(text, (x, y), (10, 8), textcoords="offset points", arrowprops=leader, **style)
            label.set_in_layout(False)
            label.set_bbox({"facecolor": "none", "edgecolor": "none", "pad": 1})
            self.annotations.append(label)
        axes.add_artist(self)

    def draw(self, renderer: RendererBase) -> None:
        axes = self.axes
        assert isinstance(axes, Axes)
        unit = float(np.asarray(renderer.points_to_pixels(1.0)))
        frame = axes.bbox.get_points() / unit
        anchors = axes.transData.transform(np.reshape([label.xy for label in self.annotations], (-1, 2))) / unit
        lines = [
            line.get_transform().transform(line.get_xydata()) / unit
            for line in axes.lines
            if line.get_linestyle() != "None"
        ]
        line_points = np.vstack([np.zeros((0, 2)), *(_sampled(line, frame) for line in lines)])
        legend = axes.get_legend()
        others = [text for text in (legend, *axes.texts) if text is not None and text not in self.annotations]
        boxes = [other.get_window_extent(renderer).get_points() / unit for other in others]
        for label, anchor in zip(self.annotations, anchors, strict=True):
            font = label.get_fontproperties()
            width, height, _ = renderer.get_text_width_height_descent(label.get_text(), font, ismath=False)
            half = np.array([width, height]) / unit / 2 + 1.5
            offset, gap = _best_offset(anchor, half, anchors, np.reshape(boxes, (-1, 2, 2)), line_points, frame)
            label.xyann = tuple(offset)
            label.arrow_patch.set_visible(gap > _LEADER_FROM)  # type: ignore[union-attr]
            boxes.append(np.array([anchor + offset - half, anchor + offset + half]))
            if gap > _LEADER_FROM:
                line_points = np.vstack([line_points, np.linspace(anchor, anchor + offset, 30)])


def _sampled(line: Floats, frame: Floats) -> Floats:
    """Points about two apart along a line."""
    line = np.clip(line[np.isfinite(line).all(axis=1)], frame[0] - 50, frame[1] + 50)
    if len(line) < 2:
        return line
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))
    stops = np.arange(0, along[-1], 2.0)
    return np.column_stack([np.interp(stops, along, line[:, 0]), np.interp(stops, along, line[:, 1])])


def _best_offset(
    anchor: Floats, half: Floats, markers: Floats, boxes: Floats, line_points: Floats, frame: Floats
) -> tuple[Floats, float]:
    """The cheapest offset from a marker to its label's centre, and the gap that it leaves.

    `half` is half the label's width and height. `boxes` are the corners of the legend and of other text.
    """
    directions = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
    to_edge = directions * (half / np.maximum(np.abs(directions), 1e-9)).min(axis=1, keepdims=True)
    offsets = np.vstack([gap * directions + to_edge for gap in _GAPS])
    gaps = np.repeat(_GAPS, len(directions))
    low, high = (anchor + offsets - half)[:, None], (anchor + offsets + half)[:, None]
    line_points = line_points[(np.abs(line_points - anchor) < _GAPS[-1] + 2 * half).all(axis=1)]
    obstacles = np.concatenate([boxes, np.stack([markers - _MARKER_RADIUS, markers + _MARKER_RADIUS], axis=1)])
    leaders = anchor + offsets[:, None, None] * np.linspace(0.3, 0.9, 8)[:, None, None]  # points along each
    covered_points = ((line_points > low) & (line_points < high)).all(axis=2).sum(axis=1)
    covered_obstacles = ((obstacles[:, 1] > low) & (obstacles[:, 0] < high)).all(axis=2).sum(axis=1)
    wide = boxes[boxes[:, 1, 0] - boxes[:, 0, 0] > 2 * _MARKER_RADIUS]  # a leader may cross narrower text
    crossed_boxes = ((leaders > wide[:, 0]) & (leaders < wide[:, 1])).all(axis=3).any(axis=1).sum(axis=1)
    outside = ((low < frame[0]) | (high > frame[1])).any(axis=(1, 2))
    # A label with no leader line must be nearer to its own marker than to any other.
    nearest = np.linalg.norm(np.clip(markers, low, high) - markers, axis=2).min(axis=1, initial=np.inf)
    own = np.linalg.norm(np.clip(anchor, low, high) - anchor, axis=2)[:, 0]
    ambiguous = (nearest < own - 0.01) & (gaps < _LEADER_FROM)
    cost = gaps + 15 * ambiguous + 40 * covered_points + 60 * crossed_boxes + 1000 * outside + 2000 * covered_obstacles
    best = int(np.nan_to_num(cost, nan=np.inf).argmin())
    return offsets[best], float(gaps[best])
