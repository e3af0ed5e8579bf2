"""What the vanishing tests along a path mean."""

from bisect import bisect
from typing import Literal, NamedTuple

import numpy as np

from continuation.common.arrays import Flags
from continuation.curves.equilibria.equilibrium import FOLD
from continuation.curves.equilibria.path import EquilibriumPath
from continuation.numerics.loop.contract import SINGULAR, Stop

EventKind = Literal["fold", "hopf", "invasion", "crossing", "corner", "unexplained"]

_NEIGHBOURS = 20  # on either side of an event, among which its partner is sought


class Event(NamedTuple):
    row: int
    kind: EventKind
    tests: tuple[int, ...] = ()  # those of the eigenvalues that reach the imaginary axis
    block: int = 0  # the face's block that they belong to


def events_of(path: EquilibriumPath) -> list[Event]:
    """Every change in the number of unstable eigenvalues is part of an event, if only an unexplained one."""
    _mark_edges(path)
    track, spectrum = path.track, path.spectrum
    events: list[Event] = []
    ends = path.curve.layout.ends.tolist()
    for row in dict.fromkeys(track.crossed.nonzero()[0].tolist()):
        crossed = track.crossed[row].tolist()
        if any(crossed[spectrum.stop :]):
            events.append(Event(row, "corner"))
            continue
        tests = [test for test in range(spectrum.start, spectrum.stop) if crossed[test]]
        by_block: dict[int, list[int]] = {0: []}
        for test in tests:
            block = bisect(ends, test - spectrum.start)
            frequency = track.records[row, test - spectrum.start]
            # Beside a second zero eigenvalue, a fold's own is only known to the square root of the rounding error.
            lone = len(tests) == 1 and track.crossed[row, FOLD]
            if abs(frequency) <= track.noise[row, test] * (1e8 if lone else 1):
                by_block.setdefault(block, []).append(test)
            elif frequency > 0:
                events.append(Event(row, "hopf", (test,), block))
        real = tuple(by_block.pop(0))
        if _switched_off(path, row):
            continue
        events += [Event(row, "invasion", tuple(tests), block) for block, tests in by_block.items()]
        if track.crossed[row, SINGULAR] or len(real) > 1:
            events.append(Event(row, "crossing", real))
        elif track.crossed[row, FOLD] or real:
            events.append(Event(row, "fold" if track.crossed[row, FOLD] else "unexplained", real))
    return _reconciled(path, events)


def _switched_off(path: EquilibriumPath, row: int) -> bool:
    """Whether a row is at a rate of zero that ends the range, which stops more than an invasion."""
    scales = path.curve.scales
    at_zero = abs(path.track.points[row, -1]) <= 1e-13 * (scales.high - scales.low)
    return bool(at_zero and scales.low * scales.high == 0 and not path.signed)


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


def _reconciled(path: EquilibriumPath, events: list[Event]) -> list[Event]:
    """Pair up what rounding error has parted, and drop what it has invented.

    A fold has a real eigenvalue at zero, and a real eigenvalue at zero means a fold or a crossing.
    """
    kept = list(events)
    if all(event.kind != "unexplained" and (event.kind != "fold" or event.tests) for event in events):
        return kept
    blurred = _blurred(path)

    def close_to(event: Event, kinds: tuple[EventKind, ...]) -> list[Event]:
        place = bisect(kept, event.row, key=lambda other: other.row)
        nearest = kept[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS]
        return [other for other in nearest if other.kind in kinds and _close(path, blurred, other, event)]

    for event in events:
        if event.kind == "unexplained":
            partners = close_to(event, ("fold", "crossing"))
            if partners:
                kept.remove(event)
                kept[kept.index(partners[0])] = partners[0]._replace(tests=tuple({*event.tests} ^ {*partners[0].tests}))
                _move_sign_change(path, event, partners[0].row)
    for event in list(kept):
        if event.kind == "fold" and not event.tests:
            # A pitchfork's side branch turns at the crossing, and a vertical branch wavers all along.
            if close_to(event, ("crossing",)) or _upright(path, event.row):
                kept.remove(event)
            elif not blurred[event.row]:
                kept[kept.index(event)] = event._replace(kind="unexplained")
    return kept


def _close(path: EquilibriumPath, blurred: Flags, a: Event, b: Event) -> bool:
    """Whether two events are all but one point, or have nothing between them but rounding error."""
    first, last = sorted((a.row, b.row))
    gap = np.abs(path.track.points[first] - path.track.points[last]) / path.track.weights[first]
    return bool(gap.max() < 1e-3 or blurred[first : last + 1].all())


def _blurred(path: EquilibriumPath) -> Flags:
    """The rows at which some eigenvalue's real part is lost in rounding error."""
    track, spectrum = path.track, path.spectrum
    return (np.abs(track.tests[:, spectrum]) <= track.noise[:, spectrum]).sum(axis=1) > 0


def _upright(path: EquilibriumPath, row: int) -> bool:
    """Whether the parameter stays put, to rounding error, for a good way on either side of a row."""
    track = path.track
    far = np.flatnonzero((np.abs(track.points - track.points[row]) / track.weights[row]).max(axis=1) > 0.1)
    parameter = track.points[far[far < row].max(initial=0) : far[far > row].min(initial=len(path)) + 1, -1]
    return bool(np.ptp(parameter) <= 1e-14 * (abs(parameter[0]) + track.weights[row, -1]))


def _move_sign_change(path: EquilibriumPath, event: Event, row: int) -> None:
    track, tests = path.track, list(event.tests)
    beyond = min(max(event.row + (1 if event.row > row else -1), 0), len(path) - 1)
    track.signs[min(row, event.row) : max(row, event.row) + 1, tests] = track.signs[beyond, tests]
    track.crossed[event.row, tests] = False
    track.crossed[row, tests] ^= True
