"""Slices and curves of cycles, which seed each other until they agree; and the time courses that check the map."""

from collections.abc import Iterator

import numpy as np

from continuation.analysis.cycle_plane.attractor_map import AttractorMap, Cell
from continuation.analysis.cycle_plane.attractor_names import Vocabulary
from continuation.analysis.cycle_plane.curve_explorer import CurveExplorer
from continuation.analysis.cycle_plane.cycle_slice import CycleSlice
from continuation.analysis.cycles.cycle_explorer import CycleScope
from continuation.analysis.plane.regions import CLEAR
from continuation.analysis.trace_request import TraceRequest
from continuation.common.arrays import Floats

_COURSES_ON_A_SLICE = 4  # values at which time courses are run, on each of the first slices
_GOLDEN = 0.6180339887498949  # shifts those from one slice to the next
_MOST_SLICES, _MOST_WORK = 40, 2_000_000  # further slices, and intervals in all their steps, after which none is added
_MOST_CHECKED_CELLS = 60
_MOST_ROUNDS = 6  # of drawing the map, each of which may bring new curves to light


class CycleSurvey:
    def __init__(self, request: TraceRequest, explorer: CurveExplorer, scope: CycleScope) -> None:
        self.request, self.explorer, self.scope = request, explorer, scope
        self.slices: list[CycleSlice] = []
        self._further: list[CycleSlice] = []  # those after the first
        self._checked_cells = 0

    @property
    def is_spent(self) -> bool:
        return len(self._further) >= _MOST_SLICES or sum(one.explorer.work for one in self._further) > _MOST_WORK

    def add_first_slice(self, axis: int, level: float) -> None:
        """It is given the known cycles first, so that its time courses need not find them again."""
        one = self._add(axis, level)
        shares = (np.arange(_COURSES_ON_A_SLICE) + len(self.slices) * _GOLDEN % 1) / _COURSES_ON_A_SLICE
        for share in shares.tolist():
            self._check(one, one.problem.low + share * (one.problem.high - one.problem.low))

    def add_slice(self, axis: int, level: float) -> CycleSlice:
        self._further.append(self._add(axis, level))
        return self._further[-1]

    def draw_map(self, box: Floats, of_equilibria: list[Floats], words: Vocabulary) -> AttractorMap:
        """Each cell gets a slice, and time courses on it. The map is drawn again for as long as they find anything."""
        for rounds_left in reversed(range(_MOST_ROUNDS)):
            self.finish_curves()
            lines = [line for locus in self.explorer.curves for line in locus.boundaries()]
            found, before = AttractorMap(box, of_equilibria + lines, words), self._counts()
            for one in self.slices:
                found.add(one)
            if not rounds_left:
                break
            for cell in found.cells:
                if not cell.sightings and not self.is_spent:
                    found.add(self.add_slice(*found.inside(cell)))
            for cell in found.cells:
                self._check_cell(found, cell)
            if self._counts()[: len(before)] == before:
                break
        return found

    def finish_curves(self) -> None:
        """Trace those too that were seen only where they change no attractor, or one in a narrow window."""
        self.explorer.explore_minor_curves()
        self._settle()

    def courses(self) -> Iterator[Floats]:
        """The places at which time courses were run."""
        return (one.line.parameters_at(fates.value) for one in self.slices for fates in one.audit.fates)

    def _add(self, axis: int, level: float) -> CycleSlice:
        self.slices.append(CycleSlice(self.request, axis, level, self.scope))
        self._settle()
        return self.slices[-1]

    def _counts(self) -> list[int]:
        return [len(self.explorer.curves), *(len(one.explorer.curves) for one in self.slices)]

    def _check_cell(self, found: AttractorMap, cell: Cell) -> None:
        """In a thin cell, courses are too slow to settle."""
        is_wide = bool(cell.sightings) and cell.sightings[0].depth > CLEAR
        is_due = is_wide and self._checked_cells < _MOST_CHECKED_CELLS
        if is_due and not any(found.holds(cell, place) for place in self.courses()):
            self._checked_cells += 1
            self._check(cell.sightings[0].slice, cell.sightings[0].value)

    def _check(self, one: CycleSlice, value: float) -> None:
        if one.line.diagram._evidence.burns_out:
            return
        self.scope.report(0, "time courses at ({:.4g}, {:.4g})".format(*one.line.parameters_at(value)))
        known = len(one.explorer.curves)
        one.check(value)
        if len(one.explorer.curves) > known:
            self._settle()

    def _settle(self) -> None:
        """Pass the slices' points to the curves, and all cycles to the slices that they lie on, until none is new."""
        counts = None
        while counts != self._counts():
            counts = self._counts()
            seeds = [seed for one in self.slices for seed in one.new_seeds()]
            self.explorer.explore(sorted(seeds, key=lambda seed: seed.cycle.period))
            for one in self.slices:
                for locus in self.explorer.curves:
                    one.take_crossings(locus)
                for other in self.slices:
                    if other.axis != one.axis:
                        one.take_attractors(other)
