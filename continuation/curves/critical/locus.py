"""One whole curve of folds, Hopf points or invasions, both ways from a seed."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Complexes, Floats
from continuation.common.threads import cached_property
from continuation.curves.critical.critical_curve import (
    CRITICAL,
    OTHERS,
    Bifurcation,
    Critical,
    critical_track,
    make_critical,
)
from continuation.curves.equilibria.equilibrium import embed, restrict
from continuation.curves.faces.problem import Face, Problem
from continuation.curves.points.local import Linearisation
from continuation.model.evaluation.field import hold_sides, sides
from continuation.numerics.loop import tracks
from continuation.numerics.loop.contract import Frame, Stop, Track, make_scratch
from continuation.numerics.loop.corrector import project


class Seed(NamedTuple):
    kind: Bifurcation
    point: Floats  # all states, then the two parameters
    frequency: float = 0.0
    invader: int = -1  # a state of the critical block, if that is a block of absent states
    held: int = -1  # for a rough point, the state to hold while it is corrected


@dataclass(eq=False)
class Locus:
    face: Face
    curve: Critical
    track: Track
    sides: Floats
    stops: tuple[Stop, Stop]

    def __len__(self) -> int:
        return len(self.track.points)

    @property
    def kind(self) -> Bifurcation:
        return Bifurcation(self.curve.kind)

    @cached_property
    def points(self) -> Floats:
        """All states, then the two parameters."""
        return embed(self.curve.rest, self.track.points)

    @property
    def frequencies(self) -> Floats:
        return np.sqrt(np.abs(self.track.points[:, -1])) * (self.kind is Bifurcation.HOPF)

    @property
    def others(self) -> slice:
        """The tests that are real parts of eigenvalues."""
        return slice(OTHERS, OTHERS + len(self.curve.rest.layout.order))

    @property
    def eigenvalues(self) -> Complexes:
        real = self.track.tests[:, self.others]
        return np.sort(np.where(real == CRITICAL, 0.0, real) + 1j * self.track.records[:, :-1], axis=1)[:, ::-1]

    def visits(self, curve: Critical, face: Face, point: Floats) -> bool:
        if (face, curve.kind, curve.block) != (self.face, self.curve.kind, self.curve.block):
            return False
        sides(curve.rest.field)[:] = self.sides
        return bool(tracks.visited(curve, self.track, point[None])[0])


def prepare(problem: Problem, seed: Seed) -> tuple[Face, Critical, Track] | None:
    """The seed's curve, with a track of one row on it; or None if the seed does not lead to one."""
    face = problem.face(seed.point[: problem.size] != 0)
    block = next((k for k, states in enumerate(face.blocks) if k and seed.invader in states), 0)
    if seed.frequency and len(face.blocks) > 1:
        spectra = Linearisation(problem, face, seed.point).spectra()
        block = int(np.nanargmin([np.abs(values - 1j * seed.frequency).min(initial=np.inf) for values in spectra]))
    curve = make_critical(problem, face, seed.kind, block)
    point = restrict(curve.rest, seed.point)
    point = np.append(point, seed.frequency**2) if seed.kind is Bifurcation.HOPF else point
    hold_sides(problem.field, seed.point)
    start, residual = tracks.examine(curve, partial(critical_track, curve), point)
    if seed.held >= 0 or residual > 1e-14:
        fastest = int(np.abs(start.tangents[0] / start.weights[0]).argmax())
        held = int(np.searchsorted(face.active, seed.held)) if seed.held >= 0 else fastest
        held = len(point) - 1 if seed.kind is Bifurcation.HOPF and not seed.frequency else held
        # The corrector gives up as soon as it slows down, but from a rough start it is worth going on.
        if not any(project(curve, point, held, start.weights[0], make_scratch(len(point))) for _ in range(6)):
            return None
        start, residual = tracks.examine(curve, partial(critical_track, curve), point)
    return (face, curve, start) if residual < 1e-9 else None


def frame_for(problem: Problem, face: Face, home: Floats) -> Frame:
    """A Hopf curve's limit κ = 0 is its Bogdanov-Takens point, so it never runs on as neutral saddles."""
    low, high = np.column_stack([problem.limits_on(face), [0, np.inf]])[:, : len(home)].copy()
    return Frame(low, high, home, OTHERS + sum(map(len, face.blocks)), step_scale=1.0)


def trace_locus(face: Face, curve: Critical, start: Track, frame: Frame) -> Locus | None:
    halves, borders = [], curve.bordered.borders.copy()
    for sense in (1, -1):
        curve.bordered.borders[:] = borders  # they fix the sense of the null vectors, and so the tests' signs
        leaving = frame.home, sense * start.tangents[0]
        track, stop = tracks.one_way(
            curve, partial(critical_track, curve), frame, leaving, curve.rest.scales.keeps_sign
        )
        if not len(track.points):
            return None
        if stop is Stop.CLOSED:
            return Locus(face, curve, track, sides(curve.rest.field).copy(), (stop, stop))
        halves.append((track, stop))
    (ahead, ahead_stop), (behind, behind_stop) = halves
    return Locus(face, curve, tracks.joined(behind, ahead), sides(curve.rest.field).copy(), (behind_stop, ahead_stop))
