"""One whole curve of folds, Hopf points or invasions, both ways from a seed."""

from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Flags, Floats, Integers
from continuation.curves.critical.bordering import make_bordered
from continuation.curves.critical.critical_curve import (
    OTHERS,
    TINY,
    Bifurcation,
    Condition,
    CriticalCurve,
    critical_track,
)
from continuation.curves.critical.lyapunov import make_lyapunov
from continuation.curves.equilibria.coordinates import embed, restrict
from continuation.curves.equilibria.equilibrium import make_equilibria, rest_capacity
from continuation.curves.equilibria.limits import FAR, EndCriteria, trend_of_states, with_vanished_end
from continuation.curves.equilibria.path import ON_THE_CURVE
from continuation.curves.equilibria.traced import TracedCurve
from continuation.curves.faces.face import Face, Method
from continuation.curves.faces.problem import Problem
from continuation.curves.points.linearisation import Linearisation
from continuation.model.evaluation.field import hold_sides, sides
from continuation.numerics.jit.callbacks import NO_CALLBACK, raise_any_failure
from continuation.numerics.loop import tracks
from continuation.numerics.loop.contract import Frame, Scratch, Stop, Track, make_scratch
from continuation.numerics.loop.corrector import project
from continuation.numerics.loop.tracks import HalfCurve

_EXACT = 1e-14  # the relative residual of a seed that needs no correction
_NEARLY_STILL = 0.02  # a relative speed, beside that of the states that vanish
_CORRECTIONS = 6  # the corrector gives up as soon as it slows down, but from a rough start it is worth going on


class Line(NamedTuple):
    """One on which a parameter is fixed, and whose crossings are asked for."""

    axis: int
    value: float


class LocusSeed(NamedTuple):
    kind: Bifurcation
    point: Floats  # all states, then the two parameters
    frequency: float = 0.0
    invader: int = -1  # a state of the critical block, if that is a block of absent states
    held: int = -1  # for a rough point, the state to hold while it is corrected


class LocusStart(NamedTuple):
    """A seed's curve, with a track of one row on it."""

    face: Face
    curve: CriticalCurve
    track: Track
    frame: Frame
    scratch: Scratch

    @property
    def point(self) -> Floats:
        """All states, then the two parameters."""
        return embed(self.curve.equilibria.layout, self.frame.home)


@dataclass(eq=False)
class Locus(TracedCurve):
    """It ends at a corner, so the kinks' sides are the same at every row."""

    curve: CriticalCurve
    rough_ends: list[int]  # the rows of those that were extrapolated from where the corrector stalled

    @property
    def kind(self) -> Bifurcation:
        return Bifurcation(self.curve.kind)

    @property
    def frequencies(self) -> Floats:
        return np.sqrt(np.abs(self.track.points[:, -1])) if self.kind is Bifurcation.HOPF else np.zeros(len(self))

    def visits(self, start: LocusStart) -> bool:
        if (start.face, start.curve.kind, start.curve.block) != (self.face, self.curve.kind, self.curve.block):
            return False
        sides(self.equilibria.field)[:] = self.sides[0]
        return bool(
            tracks.visit(start.curve, self.track, start.track.points, np.zeros(1, dtype=bool), start.scratch)[0]
        )


def locus_start(problem: Problem, seed: LocusSeed, lines: list[Line]) -> LocusStart | None:
    """None if the seed does not lead to a curve."""
    face = problem.face_of(seed.point)
    block = next((k for k, states in enumerate(face.blocks) if k and seed.invader in states), 0)
    if seed.frequency and len(face.blocks) > 1:
        block = Linearisation(problem, face, seed.point).block_with(1j * seed.frequency)
    curve = make_critical_curve(problem, face, seed.kind, block, lines)
    point = restrict(curve.equilibria.layout, seed.point)
    if seed.kind is Bifurcation.HOPF:
        point = np.append(point, seed.frequency**2)

    hold_sides(problem.field, seed.point)
    track, scratch = critical_track(curve, 1), make_scratch(len(point))
    residual = tracks.examine(curve, track, point, scratch)
    if seed.held >= 0 or residual > _EXACT:
        held = _coordinate_to_hold(curve, seed, track)
        if not any(project(curve, point, held, track.weights[0], scratch) for _ in range(_CORRECTIONS)):
            raise_any_failure()
            return None
        residual = tracks.examine(curve, track, point, scratch)
    if not residual < ON_THE_CURVE:
        return None

    # A Hopf curve's limit κ = 0 is its Bogdanov-Takens point, so it never runs on as neutral saddles.
    low, high = np.column_stack([problem.limits_of_curves_on(face), [0, np.inf]])[:, : len(point)].copy()
    first_kink = track.tests.shape[1] - len(problem.field.kinks)
    return LocusStart(face, curve, track, Frame(low, high, track.points[0], first_kink, step_scale=1.0), scratch)


def _coordinate_to_hold(curve: CriticalCurve, seed: LocusSeed, track: Track) -> int:
    if seed.kind is Bifurcation.HOPF and not seed.frequency:
        return track.points.shape[1] - 1  # κ stays zero
    if seed.held >= 0:
        return curve.equilibria.layout.coordinate.item(seed.held)
    return int(np.abs(track.tangents[0] / track.weights[0]).argmax())


def trace_locus(problem: Problem, start: LocusStart, step_scale: float) -> Locus | None:
    face, curve, frame = start.face, start.curve, start.frame._replace(step_scale=step_scale)
    equilibria, borders = curve.equilibria, curve.bordered.borders.copy()

    def follow_half(sense: int) -> tuple[HalfCurve, bool]:
        """With whether its end is rough."""
        leaving, shape = (frame.home, sense * start.track.tangents[0]), (face, curve.kind, len(curve.line_values))
        make_room = problem.track_room((*shape, sense, Track), partial(critical_track, curve))
        half = tracks.one_way(curve, make_room, frame, leaving, problem.effort.most_rows, start.scratch)
        curve.bordered.borders[:] = borders  # they fix the sense of the null vectors, and so the tests' signs
        is_rough = half.stop is Stop.STALLED and half.length > 1 and _nearly_vanished(curve, half.track)
        if half.stop is Stop.VANISHING or is_rough:
            half = with_vanished_end(equilibria.layout, equilibria.scales, half, frame)
        return half, is_rough

    ahead, last_is_rough = follow_half(1)
    behind, first_is_rough = follow_half(-1) if ahead.length and ahead.stop is not Stop.CLOSED else (None, False)
    if not (behind or ahead).length:
        return None
    track = tracks.joined(behind, ahead)
    return Locus(
        face=face,
        equilibria=equilibria,
        track=track,
        stops=((behind or ahead).stop, ahead.stop),
        sides=sides(equilibria.field)[None].repeat(len(track.points), axis=0),
        spectrum=slice(OTHERS, OTHERS + face.spectrum_starts.item(-1)),
        first_bifurcation=OTHERS,
        curve=curve,
        rough_ends=list(compress([0, len(track.points) - 1], [first_is_rough, last_is_rough])),
    )


def _nearly_vanished(curve: CriticalCurve, track: Track) -> bool:
    """Whether some states were on their way to zero at the last row, while all else had nearly settled.

    Where two infections vanish together, the equations lose digits so fast that the corrector stalls short of the end.
    """
    layout, row = curve.equilibria.layout, len(track.points) - 1
    speeds = (track.tangents[row] / track.weights[row])[len(layout.active) :][:2]
    trend = trend_of_states(layout, curve.equilibria.scales, track, row, EndCriteria(_NEARLY_STILL, TINY, FAR))
    return trend == Stop.VANISHING and bool(np.abs(speeds).max() < _NEARLY_STILL)


def make_critical_curve(
    problem: Problem, face: Face, kind: Bifurcation, block: int, lines: list[Line]
) -> CriticalCurve:
    equilibria, parts = make_equilibria(problem, face), 2 if kind is Bifurcation.HOPF else 1
    unknowns = len(face.active) + 1 + parts
    states, counted = _reach_of_null_vectors(problem, face, block)
    bordered = make_bordered(problem, equilibria, states, parts)
    condition = Condition(np.zeros(parts), np.zeros((parts, unknowns)), np.zeros(parts), kappa_weight=np.ones(1))
    shared, with_memory = np.zeros((2, unknowns)), NO_CALLBACK
    if face.methods[block] is Method.CHARACTERISTIC_ROOTS or (problem.memory is not None and parts == 2):
        from continuation.curves.critical.delay_conditions import DelayConditions  # it loads SciPy

        conditions = DelayConditions(problem, face, block, equilibria.layout)
        with_memory = problem.callbacks.add(partial(conditions.respond, condition, shared))
    capacity = rest_capacity(problem, face) + (parts + 1) * unknowns
    return CriticalCurve(
        kind=kind.value,
        block=block,
        equilibria=equilibria,
        box=problem.box,
        line_axes=np.array([line.axis for line in lines], dtype=np.int64),
        line_values=np.array([line.value for line in lines], dtype=float),
        counted=counted,
        condition=condition,
        bordered=bordered,
        lyapunov=make_lyapunov(problem, bordered),
        with_memory=with_memory,
        shared=shared,
        solver=problem.kept((CriticalCurve, face, parts), lambda: problem.solver(unknowns, capacity)),
    )


def _reach_of_null_vectors(problem: Problem, face: Face, block: int) -> tuple[Integers, Flags]:
    """The states on which a block's null vectors may differ from zero, and those that an invasion is counted in."""
    states, absent = face.blocks[block], ~face.present
    if not block:
        return states, absent
    linked = absent & ~face.sinks & (face.links.downstream(states[0]) | face.links.upstream(states[0]))
    counted = absent if problem.uninfected[states[0]] else absent & ~problem.uninfected
    return np.concatenate([face.blocks[0], np.flatnonzero(linked)]), counted
