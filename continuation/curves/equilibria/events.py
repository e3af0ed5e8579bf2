"""What the zeros of the tests along a branch of equilibria mean."""

import math
from bisect import bisect
from typing import Literal, NamedTuple

import numpy as np

from continuation.common.arrays import Flags
from continuation.curves.equilibria.equilibrium import FOLD
from continuation.curves.equilibria.path import EquilibriumPath
from continuation.curves.faces.face import Method
from continuation.curves.faces.problem import Problem
from continuation.numerics.loop.contract import SINGULAR, Stop

EventKind = Literal["fold", "hopf", "invasion", "crossing", "corner", "unexplained"]

_NEIGHBOURS = 20  # on either side of an event, among which its partner is sought
_ALL_BUT_ONE_POINT = 1e-3  # in weights
_A_GOOD_WAY = 0.1  # in weights
_STAYS_PUT = 1e-14  # the parameter's relative change along a vertical branch
_AT_ZERO = 1e-13  # the parameter, as a share of its range
_NOISE_BESIDE_A_FOLD = 1e8  # beside a second zero eigenvalue, a fold's own has the square root of the rounding error


class Event(NamedTuple):
    row: int
    kind: EventKind
    tests: tuple[int, ...] = ()  # those of the eigenvalues that reach the imaginary axis
    block: int = 0  # the face's block that they belong to


def events_of(problem: Problem, path: EquilibriumPath) -> list[Event]:
    """Every change in the number of unstable eigenvalues is part of an event, if only an unexplained one."""
    _mark_edges(path)
    crossed: dict[int, list[int]] = {}  # the tests that vanish, by row
    for place in path.track.crossed.ravel().nonzero()[0].tolist():
        row, test = divmod(place, path.track.crossed.shape[1])
        crossed.setdefault(row, []).append(test)
    events = [event for row in crossed for event in _events_at(problem, path, row, crossed[row])]
    return _reconciled(path, _without_pitchfork_turns(path, events))


def _events_at(problem: Problem, path: EquilibriumPath, row: int, crossed: list[int]) -> list[Event]:
    if crossed[-1] >= path.spectrum.stop:
        return [Event(row, "corner")]

    events: list[Event] = []
    tests = [test for test in crossed if test >= path.spectrum.start]
    margin = _NOISE_BESIDE_A_FOLD if len(tests) == 1 and FOLD in crossed else 1.0
    real_by_block: dict[int, list[int]] = {0: []}
    for test in tests:
        frequency, block = path.frequency(row, test), path.block_of(test)
        if math.isnan(frequency):
            events.append(Event(row, "unexplained", (test,), block))
        elif abs(frequency) <= margin * path.track.noise.item(row, test):
            real_by_block.setdefault(block, []).append(test)
        elif frequency > 0:
            events.append(Event(row, "hopf", (test,), block))
    if _is_switched_off(problem, path.track.points.item(row, -1)):
        return events

    real = tuple(real_by_block.pop(0))
    events += [Event(row, "invasion", tuple(tests), block) for block, tests in real_by_block.items()]
    if SINGULAR in crossed or len(real) > 1:
        events.append(Event(row, "crossing", real))
    elif FOLD in crossed:
        events.append(Event(row, "fold", real))
    elif real:
        events.append(Event(row, "unexplained", real))
    return events


def _is_switched_off(problem: Problem, value: float) -> bool:
    """Whether the parameter is a rate of zero that ends the range. That stops more than an invasion."""
    at_zero = abs(value) <= _AT_ZERO * (problem.high - problem.low)
    return bool(at_zero and problem.low * problem.high == 0 and not problem.any_signed)


def _mark_edges(path: EquilibriumPath) -> None:
    """An eigenvalue that reaches the axis exactly at the end of the range has no change of sign to show it."""
    track, spectrum = path.track, path.spectrum
    for stop, row, inner in zip(path.stops, (0, -1), (1, -2), strict=True):
        if stop is Stop.EDGE and len(path) > 1:
            small = np.abs(track.tests[row, spectrum]) <= track.noise[row, spectrum]
            if not any(small.tolist()):
                continue
            small &= np.abs(track.tests[inner, spectrum]) > track.noise[inner, spectrum]
            oscillating = np.abs(track.records[row]) > track.noise[row, spectrum]
            absent = np.arange(len(oscillating)) >= path.face.widths[0]
            track.crossed[row, spectrum] |= small & (oscillating | absent)


def _without_pitchfork_turns(path: EquilibriumPath, events: list[Event]) -> list[Event]:
    """A side branch of a pitchfork turns at the crossing. Rounding error may put the turn a few rows away."""
    crossings = [event.row for event in events if event.kind == "crossing"]
    if not crossings:
        return events
    is_upright = np.abs(path.track.tests[:, FOLD]) <= path.track.noise[:, FOLD]
    kept = []
    for event in events:
        spans = (slice(min(row, event.row), max(row, event.row) + 1) for row in crossings)
        if event.kind != "fold" or not any(is_upright[rows].all() for rows in spans):
            kept.append(event)
        elif event.tests:
            kept.append(event._replace(kind="unexplained"))  # its eigenvalue's zero belongs to the crossing
    return kept


def _reconciled(path: EquilibriumPath, events: list[Event]) -> list[Event]:
    """Pair up what rounding error has parted, and drop what it has invented.

    A fold has a real eigenvalue at zero, and a real eigenvalue at zero means a fold or a crossing.
    """
    if not any(event.kind == "unexplained" or _is_bare_fold(event) for event in events):
        return events
    kept, in_rounding = list(events), path.lost_in_rounding.sum(axis=1) > 0

    def close_to(event: Event, kinds: tuple[EventKind, ...]) -> list[Event]:
        place = bisect(kept, event.row, key=lambda other: other.row)
        nearest = kept[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS]
        return [other for other in nearest if other.kind in kinds and _are_close(path, in_rounding, other, event)]

    for event in [event for event in events if event.kind == "unexplained"]:
        if partners := close_to(event, ("fold", "crossing")):
            partner = partners[0]
            kept.remove(event)
            kept[kept.index(partner)] = partner._replace(tests=tuple({*event.tests} ^ {*partner.tests}))
            _move_sign_change(path, event, partner.row)
        elif _is_double(path, event):
            kept[kept.index(event)] = event._replace(kind="crossing", tests=event.tests * 2)
    for event in list(filter(_is_bare_fold, kept)):
        # A turn that is all but at a crossing is a pitchfork's too, and a vertical branch wavers all along.
        if close_to(event, ("crossing",)) or _is_upright(path, event.row):
            kept.remove(event)
        elif not (in_rounding[event.row] or path.crowded[event.row]):
            kept[kept.index(event)] = event._replace(kind="unexplained")
    return kept


def _is_bare_fold(event: Event) -> bool:
    """Whether the branch turns with no eigenvalue at zero."""
    return event.kind == "fold" and not event.tests


def _is_double(path: EquilibriumPath, event: Event) -> bool:
    """Arnoldi's method finds a double eigenvalue once. So one real zero, with the determinant's sign kept, is two."""
    test = event.tests[0]
    is_zero = path.lost_in_rounding[event.row, test - path.spectrum.start] and path.frequency(event.row, test) == 0
    return bool(path.face.methods[0] is Method.LEAST_DAMPED and event.block == 0 and is_zero)


def _are_close(path: EquilibriumPath, in_rounding: Flags, a: Event, b: Event) -> bool:
    """Whether two events are all but one point, or have nothing between them but rounding error."""
    first, last = sorted((a.row, b.row))
    gap = np.abs(path.track.points[first] - path.track.points[last]) / path.track.weights[first]
    return bool(gap.max() < _ALL_BUT_ONE_POINT or in_rounding[first : last + 1].all())


def _is_upright(path: EquilibriumPath, row: int) -> bool:
    """Whether the parameter stays put, to rounding error, for a good way on either side of a row."""
    points, weights = path.track.points, path.track.weights[row]
    far = np.flatnonzero((np.abs(points - points[row]) / weights).max(axis=1) > _A_GOOD_WAY)
    before, after = far[far < row].max(initial=0), far[far > row].min(initial=len(path))
    parameter = points[before : after + 1, -1]
    return bool(np.ptp(parameter) <= _STAYS_PUT * (abs(parameter[0]) + weights[-1]))


def _move_sign_change(path: EquilibriumPath, event: Event, row: int) -> None:
    """Let an event's eigenvalues change their signs at another row."""
    track, tests = path.track, list(event.tests)
    beyond = min(max(event.row + (1 if event.row > row else -1), 0), len(path) - 1)
    track.signs[min(row, event.row) : max(row, event.row) + 1, tests] = track.signs[beyond, tests]
    track.crossed[event.row, tests] = False
    track.crossed[row, tests] ^= True
