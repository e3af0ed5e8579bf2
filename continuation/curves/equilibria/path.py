"""One whole branch of equilibria: both ways from a seed, and on through the corners of a model's kinks."""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Flags, Floats, Integers
from continuation.common.threads import cached_property
from continuation.curves.equilibria.coordinates import embed
from continuation.curves.equilibria.equilibrium import EIGENVALUES, FOLD, Equilibria, equilibrium_track, with_scales
from continuation.curves.equilibria.limits import FAR_IF_SETTLED, with_vanished_end
from continuation.curves.equilibria.roots import solve_from
from continuation.curves.equilibria.traced import TracedCurve
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import Problem
from continuation.model.evaluation.field import RATE, compute, hold_sides, release_sides, sides
from continuation.model.expressions.graph import LIMIT_OF_ZERO
from continuation.numerics.loop import tracks
from continuation.numerics.loop.contract import SINGULAR, Frame, Stop, Track
from continuation.numerics.loop.tracks import HalfCurve, MakeTrack

MAX_CORNERS = 200
ON_THE_CURVE = 1e-9  # the largest relative residual of a point that is taken for an equilibrium

_DEGENERATE = 1e-13  # a seed with a pivot this small is not on an isolated curve
_UPRIGHT = 1e-7  # the parameter's share of a tangent that is all but vertical
_NEARLY_ZERO = 1e3  # a test within so many times its noise
_AT_THE_EDGE = 1e-9  # as a share of the range

# Steps, in weights.
_ASIDE = 3e-3  # off a seed that is a special point
_INTO_A_SIDE = 1e-6  # from a corner
_PAST_A_STALL = (1e-6, 1e-3)  # to see whether the rates go on


@dataclass(eq=False)
class EquilibriumPath(TracedCurve):
    """The track has a corner twice, once for each side."""

    joined_cleanly: bool  # whether its two halves agree on the stability of the seed

    @cached_property
    def stable_without_infection(self) -> Flags:
        """Whether the arc after each row is stable as long as nobody is infected. Ask once the events are known."""
        not_negative = ((self.track.signs > 0) | self.track.crossed)[:, self.spectrum]
        stable = ~(not_negative @ self.face.without_infection)
        return stable[:-1] | stable[1:]

    def visit(self, targets: Floats, flags: Flags) -> Flags:
        """Flag those of some points, in the curve's coordinates, that lie on it."""
        release_sides(self.equilibria.field)
        return tracks.visit(self.equilibria, self.track, targets, flags, self.equilibria.scratch)

    def at(self, rows: Integers, values: Floats) -> Floats:
        """The points, with all states, at which the arcs after some rows have given parameter values."""
        release_sides(self.equilibria.field)
        return self.embedded(tracks.sections(self.equilibria, self.track, rows, values, self.equilibria.scratch))


class FirstRow(NamedTuple):
    curve: Equilibria  # the one to follow it with
    track: Track  # of one row
    residual: float  # relative

    @property
    def is_isolated(self) -> bool:
        """Whether one curve passes through it, and not a sheet of equilibria."""
        return abs(self.track.tests.item(0, SINGULAR)) > _DEGENERATE


class _HalfPath(NamedTuple):
    rows: HalfCurve
    sides: Floats  # at each of its rows


def examine(curve: Equilibria, point: Floats) -> FirstRow:
    """A point, with the kinks' sides as they are held."""
    track = equilibrium_track(curve, 1)
    return FirstRow(curve, track, tracks.examine(curve, track, point, curve.scratch))


def first_row(curve: Equilibria, seed: Floats) -> FirstRow:
    """Hold the kinks' sides at a seed, and examine it.

    A state can be zero by cancellation, as the susceptible are where all are vaccinated. It then cannot be its
    own weight, unless its family gives it one.
    """
    _hold_sides_at(curve, seed)
    if 0 in seed.tolist()[:-1]:
        family = curve.layout.family
        has_a_size = np.bincount(family, np.abs(seed[:-1]))[family] > 0
        curve = with_scales(curve, keeps_sign=curve.scales.keeps_sign & has_a_size)
    return examine(curve, seed)


def _hold_sides_at(curve: Equilibria, point: Floats) -> None:
    if len(curve.field.kinks):
        hold_sides(curve.field, embed(curve.layout, point))


def trace_path(
    problem: Problem, face: Face, curve: Equilibria, seed: Floats, step_scale: float
) -> EquilibriumPath | Stop:
    """The branch through a seed; or STALLED if it is not isolated, or NO if the seed is no use."""
    start = first_row(curve, seed)
    curve, track = start.curve, start.track
    is_upright = abs(track.tests.item(0, FOLD)) < _UPRIGHT
    is_at_infinity = is_upright and (np.abs(seed[:-1]) > FAR_IF_SETTLED * curve.scales.sizes).any()
    if not start.residual < ON_THE_CURVE or is_at_infinity:
        return Stop.NO
    if not start.is_isolated:
        return Stop.STALLED
    limits = problem.limits_of_curves_on(face)
    low, high = limits[0], limits[1]
    if _is_nearly_special(face, track):
        track = _step_aside(problem, curve, track, low, high)

    spectrum = slice(EIGENVALUES, EIGENVALUES + face.spectrum_starts.item(-1))
    frame = Frame(low, high, home=track.points[0], first_terminal=spectrum.stop, step_scale=step_scale)
    upwards = math.copysign(1.0, track.tangents.item(0, -1))
    held, halves = sides(curve.field).copy(), []
    for sense in (1, -1):
        sides(curve.field)[:] = held
        make_room = problem.track_room((Equilibria, face, sense, Track), partial(equilibrium_track, curve))
        half = _follow_half(curve, make_room, frame, sense * upwards * track.tangents[0], problem.effort.most_rows)
        if not half.rows.length:
            return Stop.NO
        if half.rows.stop is Stop.CLOSED:
            loop, stops = tracks.joined(None, half.rows), (Stop.CLOSED, Stop.CLOSED)
            return EquilibriumPath(face, curve, loop, stops, half.sides, spectrum, SINGULAR, joined_cleanly=True)
        halves.append(half)
    ahead, behind = halves
    agree = _share_first_signs(ahead.rows, behind.rows, spectrum)
    return EquilibriumPath(
        face=face,
        equilibria=curve,
        track=tracks.joined(behind.rows, ahead.rows),
        stops=(behind.rows.stop, ahead.rows.stop),
        sides=np.concatenate([behind.sides[:0:-1], ahead.sides]),
        spectrum=spectrum,
        first_bifurcation=SINGULAR,
        joined_cleanly=agree,
    )


def _is_nearly_special(face: Face, start: Track) -> bool:
    """An eigenvalue that is only roughly known has a large noise, and is no sign of that."""
    is_small = np.abs(start.tests[0]) <= _NEARLY_ZERO * start.noise[0]
    if not face.has_full_spectrum:
        is_small[EIGENVALUES + np.flatnonzero(~np.isfinite(start.records[0]))] = False
    return any(is_small.tolist())


def _share_first_signs(ahead: HalfCurve, behind: HalfCurve, spectrum: slice) -> bool:
    """Give an eigenvalue that has no sign along one half that of the other. Says whether the halves agree."""
    forth, back = ahead.room.signs[: ahead.length, spectrum], behind.room.signs[: behind.length, spectrum]
    agreement = (forth[0] * back[0]).tolist()
    if 0 in agreement:
        for signs, other in ((forth, back[0]), (back, forth[0])):
            signs[:] = np.where(signs == 0, other, signs)
    return -1 not in agreement


def _step_aside(problem: Problem, curve: Equilibria, start: Track, low: Floats, high: Floats) -> Track:
    """A start a little further on. One that is itself a special point would show no change of sign."""
    seed, tangent = start.points[0], start.tangents[0]
    held = int(np.abs(tangent / start.weights[0]).argmax())
    moved, found = solve_from(problem, curve, seed + np.outer([_ASIDE, -_ASIDE], tangent), held, logarithmic=False)
    usable = found & ((moved >= low) & (moved <= high)).all(axis=1)
    if usable.any():
        seed = moved[usable.argmax()]
    _hold_sides_at(curve, seed)
    return examine(curve, seed).track


def _follow_half(curve: Equilibria, make_room: MakeTrack, frame: Frame, tangent: Floats, most_rows: int) -> _HalfPath:
    """From the frame's home to one end, a smooth piece at a time."""
    pieces: list[Track] = []  # those that end at a corner
    held, point = [], frame.home
    while True:
        piece = tracks.one_way(curve, make_room, frame, (point, tangent), most_rows, curve.scratch)
        if piece.stop is Stop.VANISHING:
            piece = with_vanished_end(curve.layout, curve.scales, piece, frame)
        elif piece.stop is Stop.STALLED and piece.length:
            piece = piece._replace(stop=_why_stalled(curve, piece.track.points[-1], piece.track.tangents[-1]))
        held.append(sides(curve.field)[None].repeat(piece.length, axis=0))
        if piece.stop is not Stop.TERMINAL or (turned := _round_corner(curve, frame, piece.track)) is None:
            break
        if len(pieces) >= MAX_CORNERS:
            piece = piece._replace(stop=Stop.FULL)
            break
        pieces.append(tracks.joined(None, piece))  # a copy, since the next piece has the same room
        point, tangent = pieces[-1].points[-1], turned
    if not pieces:
        return _HalfPath(piece, held[0])
    whole = Track(*map(np.concatenate, zip(*pieces, piece.track, strict=True)))
    return _HalfPath(HalfCurve(whole, len(whole.points), piece.stop), np.concatenate(held))


def _why_stalled(curve: Equilibria, point: Floats, tangent: Floats) -> Stop:
    low, high = curve.scales.low, curve.scales.high
    if min(point[-1] - low, high - point[-1]) < _AT_THE_EDGE * (high - low):
        return Stop.EDGE  # met at a tangent, as by sqrt(p)
    beyond = [embed(curve.layout, point + step * tangent) for step in _PAST_A_STALL]
    return Stop.STALLED if any(compute(curve.field, there) for there in beyond) else Stop.UNDEFINED


def _round_corner(curve: Equilibria, frame: Frame, piece: Track) -> Floats | None:
    """Hold the other side of the kinks just reached, and return the tangent that leads into it.

    Returns None if the rates jump there, so that the branch has no sequel.
    """
    field, point = curve.field, piece.points[-1]
    reached = piece.crossed[-1, frame.first_terminal :]
    sides(field)[reached] *= -1
    corner = examine(curve, point)
    rates_of_absent = np.delete(field.registers[field.outputs[:, RATE]], curve.layout.active)
    if not corner.residual < ON_THE_CURVE or (np.abs(rates_of_absent) > LIMIT_OF_ZERO).any():
        return None
    tangent, gaps = corner.track.tangents[0], []
    for sense in (1, -1):
        compute(field, embed(curve.layout, point + sense * _INTO_A_SIDE * tangent))
        gaps.append((sides(field) * field.registers[field.kinks[:, 0]])[reached][0])
    return tangent if gaps[0] > gaps[1] else -tangent
