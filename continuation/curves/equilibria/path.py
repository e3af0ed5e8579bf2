"""One whole branch of equilibria: both ways from a seed, and on through the corners of a model's kinks."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from continuation.common.arrays import Complexes, Flags, Floats, Integers
from continuation.common.threads import cached_property
from continuation.curves.equilibria.equilibrium import EIGENVALUES, FOLD, Equilibria, embed, track_for
from continuation.curves.equilibria.roots import solve_from
from continuation.curves.faces.problem import Face, Problem
from continuation.model.evaluation.field import RATE, compute, hold_sides, release_sides, sides
from continuation.numerics.jit import compiled
from continuation.numerics.loop import tracks
from continuation.numerics.loop.arc import cross_sections
from continuation.numerics.loop.contract import SINGULAR, Frame, Stop, Track, make_scratch

MAX_CORNERS = 200
_DEGENERATE = 1e-13  # a seed with a pivot this small is not on an isolated curve


@dataclass(eq=False)
class EquilibriumPath:
    """The track has a corner twice, once for each side. An end that vanishes has a last row at zero."""

    face: Face
    curve: Equilibria
    track: Track
    sides: Floats  # held at each row
    stops: tuple[Stop, Stop]
    joined_cleanly: bool  # whether its two halves agree on the stability of the seed
    signed: bool  # whether the model has a state that may be negative

    def __len__(self) -> int:
        return len(self.track.points)

    @cached_property
    def points(self) -> Floats:
        """All states, then the parameter."""
        return embed(self.curve, self.track.points)

    @cached_property
    def spectrum(self) -> slice:
        """The tests that are real parts of eigenvalues."""
        return slice(EIGENVALUES, EIGENVALUES + len(self.curve.layout.order))

    @property
    def eigenvalues(self) -> Complexes:
        """A row for each point, by decreasing real part."""
        return self.eigenvalues_at(slice(None))

    def eigenvalues_at(self, rows: int | slice) -> Complexes:
        values = self.track.tests[rows, self.spectrum] + 1j * self.track.records[rows]
        return -np.sort(-values)  # what is NaN stays last

    @property
    def unstable(self) -> Integers:
        """How many eigenvalues have a positive real part. One lost in rounding error keeps its last sign."""
        return self._stability()[0]

    @property
    def stable(self) -> Flags:
        return self._stability()[1]

    def _stability(self) -> tuple[Integers, Flags]:
        unstable, stable = np.empty(len(self), np.int64), np.empty(len(self), bool)
        _count_unstable(self.track.signs, self.track.crossed, self.spectrum.stop, unstable, stable)
        return unstable, stable

    @cached_property
    def neutral(self) -> Flags:
        """The eigenvalues, block by block, whose real part is zero all along."""
        return ~np.logical_or.reduce(self.track.signs[:, self.spectrum])

    def visits(self, targets: Floats) -> Flags:
        release_sides(self.curve.field)
        return tracks.visited(self.curve, self.track, targets)

    def at(self, rows: Integers, values: Floats) -> Floats:
        """The points, with all states, at which the arcs after some rows have given parameter values."""
        found = np.empty((len(rows), self.track.points.shape[1]))
        release_sides(self.curve.field)
        cross_sections(self.curve, self.track, rows, values, found, make_scratch(found.shape[1]))
        return embed(self.curve, found)


@compiled
def _count_unstable(signs: np.ndarray, crossed: Flags, stop: int, unstable: Integers, stable: Flags) -> None:
    """The eigenvalues are the tests up to `stop`. A row at which one of those tests vanishes is not stable."""
    for row in range(len(signs)):
        unstable[row], stable[row] = 0, True
        for test in range(stop):
            rises = test >= EIGENVALUES and signs[row, test] > 0
            unstable[row] += rises and not crossed[row, test]
            stable[row] &= not (rises or crossed[row, test])


def examine(curve: Equilibria, point: Floats) -> tuple[Track, float]:
    """A track of one row at a point, with the kinks' sides as held; and the relative residual there."""
    return tracks.examine(curve, partial(track_for, curve), point)


def isolated(start: Track) -> bool:
    return bool(abs(start.tests[0, SINGULAR]) > _DEGENERATE)


def first_row(curve: Equilibria, seed: Floats) -> tuple[Equilibria, Track, float]:
    """Hold the kinks' sides at a seed, and examine it. The curve returned is the one to follow it with.

    A state can be zero by cancellation, as the susceptible are where all are vaccinated. It then cannot be its
    own weight.
    """
    hold_sides(curve.field, embed(curve, seed))
    if not seed[:-1].all():
        curve = curve._replace(scales=curve.scales._replace(keeps_sign=curve.scales.keeps_sign & (seed[:-1] != 0)))
    return curve, *examine(curve, seed)


def trace_path(
    problem: Problem, face: Face, curve: Equilibria, seed: Floats, step_scale: float
) -> EquilibriumPath | Stop:
    """The branch through a seed; or STALLED if it is not isolated, or NO if the seed is no use."""
    curve, start, residual = first_row(curve, seed)
    problem.raise_any_failure()
    seed = start.points[0]
    upright = abs(start.tests[0, FOLD]) < 1e-7
    if not residual < 1e-9 or (upright and (np.abs(seed[:-1]) > 1e9 * curve.scales.sizes).any()):
        return Stop.NO
    if not isolated(start):
        return Stop.STALLED
    low, high = problem.limits_on(face)
    if (np.abs(start.tests[0]) <= 1e3 * start.noise[0]).any():
        seed, start = _step_aside(curve, start, low, high)
    frame = Frame(low, high, seed, EIGENVALUES + len(curve.layout.order), step_scale)
    tangent = start.tangents[0] * math.copysign(1.0, start.tangents[0, -1])
    held = sides(curve.field).copy()
    ahead, ahead_sides, ahead_stop = _half(curve, frame, tangent)
    problem.raise_any_failure()
    if not len(ahead.points):
        return Stop.NO
    if ahead_stop is Stop.CLOSED:
        return EquilibriumPath(face, curve, ahead, ahead_sides, (Stop.CLOSED, Stop.CLOSED), True, problem.any_signed)
    sides(curve.field)[:] = held
    behind, behind_sides, behind_stop = _half(curve, frame, -tangent)
    problem.raise_any_failure()
    if not len(behind.points):
        return Stop.NO
    spectrum = slice(EIGENVALUES, frame.first_terminal)
    first_ahead, first_behind = ahead.signs[0, spectrum], behind.signs[0, spectrum]
    agreement = (first_ahead * first_behind).tolist()
    clean = -1 not in agreement
    for half, other in ((ahead, first_behind), (behind, first_ahead)) if 0 in agreement else ():
        half.signs[:, spectrum] = np.where(half.signs[:, spectrum] == 0, other, half.signs[:, spectrum])
    held = np.concatenate([behind_sides[:0:-1], ahead_sides])
    return EquilibriumPath(
        face, curve, tracks.joined(behind, ahead), held, (behind_stop, ahead_stop), clean, problem.any_signed
    )


def _step_aside(curve: Equilibria, start: Track, low: Floats, high: Floats) -> tuple[Floats, Track]:
    """A seed a little further on. One that is itself a special point would show no change of sign."""
    seed, tangent = start.points[0], start.tangents[0]
    held = int(np.abs(tangent / start.weights[0]).argmax())
    moved, found = solve_from(curve, seed + np.outer([3e-3, -3e-3], tangent), held, False)
    usable = found & ((moved >= low) & (moved <= high)).all(axis=1)
    seed = moved[usable.argmax()] if usable.any() else seed
    hold_sides(curve.field, embed(curve, seed))
    return seed, examine(curve, seed)[0]


def _half(curve: Equilibria, frame: Frame, tangent: Floats) -> tuple[Track, Floats, Stop]:
    """From the frame's home to one end."""
    pieces, held, point = [], [], frame.home
    while True:
        piece, stop = _smooth_piece(curve, frame, point, tangent)
        pieces.append(piece)
        held.append(sides(curve.field)[None].repeat(len(piece.points), axis=0))
        if stop is not Stop.TERMINAL:
            break
        point, turned = piece.points[-1], _round_corner(curve, frame, piece)
        if turned is None or len(pieces) > MAX_CORNERS:
            stop = Stop.TERMINAL if turned is None else Stop.FULL
            break
        tangent = turned
    track = pieces[0] if len(pieces) == 1 else Track(*map(np.concatenate, zip(*pieces, strict=True)))
    return track, np.concatenate(held), stop


def _smooth_piece(curve: Equilibria, frame: Frame, point: Floats, tangent: Floats) -> tuple[Track, Stop]:
    track, stop = tracks.one_way(curve, partial(track_for, curve), frame, (point, tangent), curve.scales.keeps_sign)
    if stop is Stop.STALLED and len(track.points):
        stop = _why_stalled(curve, track.points[-1], track.tangents[-1])
    return track, stop


def _why_stalled(curve: Equilibria, point: Floats, tangent: Floats) -> Stop:
    low, high = curve.scales.low, curve.scales.high
    if min(point[-1] - low, high - point[-1]) < 1e-9 * (high - low):
        return Stop.EDGE  # met at a tangent, as by sqrt(p)
    beyond = [embed(curve, point + step * tangent) for step in (1e-6, 1e-3)]
    return Stop.STALLED if any(compute(curve.field, there) for there in beyond) else Stop.UNDEFINED


def _round_corner(curve: Equilibria, frame: Frame, piece: Track) -> Floats | None:
    """Hold the other side of the kinks just reached, and return the tangent that leads into it.

    Returns None if the rates jump there, so that the branch has no sequel.
    """
    field, point = curve.field, piece.points[-1]
    reached = piece.crossed[-1, frame.first_terminal :]
    sides(field)[reached] *= -1
    corner, residual = examine(curve, point)
    absent = np.delete(field.registers[field.outputs[:, RATE]], curve.layout.active)
    if not residual < 1e-9 or (np.abs(absent) > 1e-60).any():
        return None
    gaps = []
    for sense in (1, -1):
        compute(field, embed(curve, point + sense * 1e-6 * corner.tangents[0]))
        gaps.append((sides(field) * field.registers[field.kinks[:, 0]])[reached][0])
    return corner.tangents[0] * (1 if gaps[0] > gaps[1] else -1)
