"""Placing labels where they cover no curve, no marker and no other label."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Annotation

from continuation.common.arrays import Floats
from continuation.output.plot.style import FONT_SIZE, PLAIN

# Offsets to try, in points, nearest first. From the third ring on, a line leads to the marker.
_ANGLES = np.radians([45, 135, 0, 180, 90, 270, 315, 225, 22, 68, 112, 158, 202, 248, 292, 338])
_RINGS = (5.0, 9.0, 17.0, 26.0, 38.0, 52.0, 70.0)
_LEADER_FROM = 12.0


class Labels(Artist):
    """Finds the places each time the axes are drawn, so they survive new limits, scales and sizes."""

    zorder = -1  # before the labels themselves are drawn

    def __init__(self, axes: Axes, points: list[tuple[str, float, float]]) -> None:
        super().__init__()
        self.set_in_layout(False)
        leader = {"arrowstyle": "-", "linewidth": 0.5, "color": "0.3", "shrinkA": 0, "shrinkB": 3}
        self.notes: list[Annotation] = []
        for text, x, y in points:
            style = {"ha": "center", "va": "center", "fontsize": FONT_SIZE - 1, "zorder": 5, **PLAIN}
            note = axes.annotate(text, (x, y), (10, 8), textcoords="offset points", arrowprops=leader, **style)
            note.set_in_layout(False)
            note.set_bbox({"facecolor": "none", "edgecolor": "none", "pad": 1})
            self.notes.append(note)
        axes.add_artist(self)

    def draw(self, renderer: RendererBase) -> None:
        axes = self.axes
        assert isinstance(axes, Axes)
        unit = float(np.asarray(renderer.points_to_pixels(1.0)))
        frame = axes.bbox.get_points() / unit
        anchors = axes.transData.transform(np.reshape([note.xy for note in self.notes], (-1, 2))) / unit
        lines = [
            line.get_transform().transform(line.get_xydata()) / unit
            for line in axes.lines
            if line.get_linestyle() != "None"
        ]
        ink = np.vstack([np.zeros((0, 2)), *(_sampled(line, frame) for line in lines)])
        legend = axes.get_legend()
        boxes = [legend.get_window_extent(renderer).get_points() / unit] if legend else []
        boxes += [np.array([anchor - 3.5, anchor + 3.5]) for anchor in anchors]
        boxes += [text.get_window_extent(renderer).get_points() / unit for text in axes.texts if text not in self.notes]
        for note, anchor in zip(self.notes, anchors, strict=True):
            width, height, _ = renderer.get_text_width_height_descent(note.get_text(), note.get_fontproperties(), False)
            half = np.array([width, height]) / unit / 2 + 1.5
            offset, gap = _best_offset(anchor, half, np.array(boxes), ink, frame)
            note.xyann = tuple(offset)
            note.arrow_patch.set_visible(gap > _LEADER_FROM)  # type: ignore[union-attr]
            boxes.append(np.array([anchor + offset - half, anchor + offset + half]))
            if gap > _LEADER_FROM:
                ink = np.vstack([ink, np.linspace(anchor, anchor + offset, 30)])


def _sampled(line: Floats, frame: Floats) -> Floats:
    """Points about two apart along a line."""
    line = np.clip(line[np.isfinite(line).all(axis=1)], frame[0] - 50, frame[1] + 50)
    if len(line) < 2:
        return line
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))
    stops = np.arange(0, along[-1], 2.0)
    return np.column_stack([np.interp(stops, along, line[:, 0]), np.interp(stops, along, line[:, 1])])


def _best_offset(anchor: Floats, half: Floats, boxes: Floats, ink: Floats, frame: Floats) -> tuple[Floats, float]:
    """From the marker to the label's centre, and the gap between them."""
    directions = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
    to_edge = directions * (half / np.maximum(np.abs(directions), 1e-9)).min(axis=1, keepdims=True)
    offsets = np.vstack([ring * directions + to_edge for ring in _RINGS])
    gaps = np.repeat(_RINGS, len(directions))
    low, high = (anchor + offsets - half)[:, None], (anchor + offsets + half)[:, None]
    ink = ink[(np.abs(ink - anchor) < _RINGS[-1] + 2 * half).all(axis=1)]
    cost = gaps + 40.0 * ((ink > low) & (ink < high)).all(axis=2).sum(axis=1)
    cost += 2000 * ((boxes[:, 1] > low) & (boxes[:, 0] < high)).all(axis=2).sum(axis=1)
    ways = anchor + offsets[:, None, None] * np.linspace(0.3, 0.9, 8)[:, None, None]  # where a line would run
    cost += 60 * ((ways > boxes[:, 0]) & (ways < boxes[:, 1])).all(axis=3).any(axis=1)[
        :, np.ptp(boxes, axis=1)[:, 0] > 7.1
    ].sum(axis=1)
    cost += 1000 * ((low < frame[0]) | (high > frame[1])).any(axis=(1, 2))
    # A label with no line must be nearer to its own marker than to any other.
    centres = boxes.mean(axis=1)[(np.ptp(boxes, axis=1) < 7.1).all(axis=1)]
    nearest = np.linalg.norm(np.clip(centres, low, high) - centres, axis=2).min(axis=1, initial=np.inf)
    own = np.linalg.norm(np.clip(anchor, low, high) - anchor, axis=2)[:, 0]
    cost += 15 * ((nearest < own - 0.01) & (gaps < _LEADER_FROM))
    best = int(np.nan_to_num(cost, nan=np.inf).argmin())
    return offsets[best], float(gaps[best])
