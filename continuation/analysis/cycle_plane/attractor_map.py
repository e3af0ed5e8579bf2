"""The map of attractors: the curves cut the box into cells, and the slices through each say what is stable there.

Lengths and areas are in fractions of the box.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import shapely

from continuation.analysis.cycle_plane.attractor_names import Vocabulary
from continuation.analysis.cycle_plane.cycle_slice import CycleSlice, Stretch
from continuation.analysis.cycle_plane.rough_boundaries import shared_out
from continuation.analysis.plane.regions import CLEAR, RegimeMap, cells_between, merged_map
from continuation.common.arrays import Floats
from continuation.results.regime_names import NOT_EXAMINED

_DRAWING_ERROR = 2e-5  # of the lines between a curve's points
_THIN = 10 * _DRAWING_ERROR  # a narrower cell is matched to the stretch with the nearest ends
_ROUGH_ENDS = 3e-4  # by so much may an end that is only approached miss the curves that meet there
_HAIRLINE = 1e-5  # half the height of the region of a regime that only a slice shows
_SPACING = 0.01  # of the places along the slices from which a rough boundary is drawn


class Sighting(NamedTuple):
    """A stretch of a slice, where it lies in a cell."""

    slice: CycleSlice
    stretch: Stretch
    value: float  # of the slice's parameter
    depth: float  # the distance from there to the cell's edge

    @property
    def place(self) -> Floats:
        return self.slice.line.parameters_at(self.value)


class Cell(NamedTuple):
    shape: Any
    sightings: list[Sighting]  # the deepest first

    @property
    def conflict(self) -> Sighting | None:
        """One that is clearly inside, and has another regime than the deepest."""
        clear = [one for one in self.sightings if one.depth > CLEAR]
        return next((one for one in clear if one.stretch.name != clear[0].stretch.name), None)


class AttractorMap:
    def __init__(self, box: Floats, lines: list[Floats], words: Vocabulary) -> None:
        self.box, self.words, self._low, self._widths = box, words, box[:, 0], np.ptp(box, axis=1)
        self._lines = [self._scaled(line) for line in lines]
        shapes = cells_between(self._lines, _ROUGH_ENDS)
        self.cells = [Cell(shape, []) for shape in sorted(shapes, key=lambda shape: -shape.area)]
        self._stretches: dict[CycleSlice, list[Stretch]] = {}

    def add(self, one: CycleSlice) -> None:
        """Enter what a slice shows."""
        stretches = self._stretches[one] = one.stretches(self.words)
        line = shapely.linestrings(self._scaled(one.line.parameters_at(self.box[one.axis])))
        for cell in self.cells:
            for chord in shapely.get_parts(shapely.intersection(cell.shape, line)):
                if chord.length and stretches:
                    ends = self._unscaled(shapely.get_coordinates(chord))[:, one.axis]
                    cell.sightings.extend(self._sightings(cell, one, ends.min(), ends.max()))
            cell.sightings.sort(key=lambda sighting: -sighting.depth)

    def inside(self, cell: Cell) -> tuple[int, float]:
        """The axis and the level of a line through the middle of a cell, across the way that it is longest."""
        left, bottom, right, top = cell.shape.bounds
        axis = int(right - left > top - bottom)
        shape = shapely.transform(cell.shape, lambda points: points[:, ::-1]) if axis else cell.shape
        share = shapely.get_coordinates(shape.representative_point())[0, 1]
        return axis, float(self._low[1 - axis] + share * self._widths[1 - axis])

    def holds(self, cell: Cell, place: Floats) -> bool:
        return bool(shapely.contains(cell.shape, shapely.points(self._scaled(place))))

    def drawn(self) -> tuple[RegimeMap, dict[str, Floats]]:
        """With a place at which a slice has each regime."""
        pieces: dict[str, list[Any]] = defaultdict(list)
        for cell in self.cells:
            for name, shape in self._parts(cell):
                pieces[name].append(shape)
        examples: dict[str, Floats] = {}
        for sighting in sorted((one for cell in self.cells for one in cell.sightings), key=lambda one: -one.depth):
            examples.setdefault(sighting.stretch.name, sighting.place)
        everywhere = [(one, stretch) for one, stretches in self._stretches.items() for stretch in stretches]
        for one, stretch in sorted(everywhere, key=lambda pair: pair[1].low - pair[1].high):
            if stretch.name not in pieces:
                examples[stretch.name] = one.line.parameters_at((stretch.low + stretch.high) / 2)
                line = shapely.linestrings(self._scaled(one.line.parameters_at(np.array(stretch[:2]))))
                pieces[stretch.name].append(shapely.buffer(line, _HAIRLINE, cap_style="flat"))
        conflict = next(filter(None, (cell.conflict for cell in self.cells)), None)
        return merged_map(self.box, pieces, None if conflict is None else conflict.place), examples

    def _sightings(self, cell: Cell, one: CycleSlice, low: float, high: float) -> list[Sighting]:
        """Of the stretches on a chord of a cell."""
        width, stretches = self._widths[one.axis], self._stretches[one]
        if high - low < _THIN * width:
            near = [
                s for s in stretches if s.low < high + _DRAWING_ERROR * width and s.high > low - _DRAWING_ERROR * width
            ]
            if not near:
                return []
            best = min(near, key=lambda s: abs(s.low - low) + abs(s.high - high))
            start, end = (low, high) if best.low <= low and high <= best.high else best[:2]
            return [Sighting(one, best, (start + end) / 2, 0.0)]
        found = []
        for stretch in stretches:
            start, end = max(stretch.low, low), min(stretch.high, high)
            if start < end:
                values = start + (end - start) * np.array([0.5, 0.1, 0.9])
                depths = shapely.distance(
                    cell.shape.boundary, shapely.points(self._scaled(one.line.parameters_at(values)))
                )
                found += [Sighting(one, stretch, value, depth) for value, depth in zip(values, depths, strict=True)]
        return found

    def _parts(self, cell: Cell) -> list[tuple[str, Any]]:
        if not cell.sightings:
            return [(NOT_EXAMINED, cell.shape)]
        if cell.conflict is None:
            return [(cell.sightings[0].stretch.name, cell.shape)]
        return shared_out(cell.shape, *self._samples(cell), self._lines)

    def _samples(self, cell: Cell) -> tuple[Floats, list[str]]:
        """Places along the slices in a cell, with their regimes."""
        clear = [one for one in cell.sightings if one.depth > CLEAR]
        places, names = [one.place for one in clear], [one.stretch.name for one in clear]
        for one, stretches in self._stretches.items():
            for stretch in stretches:
                count = 2 + int((stretch.high - stretch.low) / self._widths[one.axis] / _SPACING)
                values = stretch.low + (stretch.high - stretch.low) * (np.arange(count) + 0.5) / count
                along = one.line.parameters_at(values)
                inside = along[shapely.contains(cell.shape, shapely.points(self._scaled(along)))]
                places += list(inside)
                names += [stretch.name] * len(inside)
        return self._scaled(np.array(places)), names

    def _scaled(self, places: Floats) -> Floats:
        return (places - self._low) / self._widths

    def _unscaled(self, shares: Floats) -> Floats:
        return self._low + shares * self._widths
