"""What a diagram says about control: the thresholds R0^c and R0^m, and the regimes along the range."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Flags
from continuation.results.diagram import Branch, CycleBranch, Diagram, Point

Interval = tuple[float, float]


class Summary(NamedTuple):
    """Each statement holds within the range that was traced. None means that it does not show."""

    direction: str | None  # of the first threshold
    critical_value: float | None  # the parameter's value there
    R0_c: float | None  # no endemic state, and no stable endemic cycle, exists below it
    R0_m: float | None  # the endemic state is unique above it
    endemic: list[Interval]  # where an endemic state exists, stable or not
    bistable: list[Interval]  # where two or more equilibria or cycles are stable
    no_stable_equilibrium: list[Interval]
    stable_cycles: list[Interval] | None = None  # None if cycles were not asked for


class Stretch(NamedTuple):
    """Rows of a branch, both included, with one stability and no special point or turn between them."""

    branch: Branch | CycleBranch
    rows: slice
    stable: bool


class Regime(NamedTuple):
    """An interval over which the equilibria and the stable cycles keep their number and their stability."""

    low: float
    high: float
    endemic: int
    stable_endemic: int
    stable: int  # of all kinds
    equilibria: int
    stable_extinct: int
    stable_cycles: int
    stable_endemic_cycles: int
    burns_out: bool = False  # an outbreak ends in another of a closed population's disease-free states

    @property
    def attractors(self) -> int:
        return self.stable + self.stable_cycles + self.burns_out


def stable_arcs(branch: Branch | CycleBranch) -> Flags:
    """The stability between each row and the next. A bifurcation takes that of its neighbour."""
    return branch.stable[:-1] | branch.stable[1:]


def stretches(branch: Branch | CycleBranch, passed: Sequence[int] = ()) -> list[Stretch]:
    """The `passed` points, by index, do not end a stretch."""
    stable, rising = stable_arcs(branch), branch.parameters[1:, 0] > branch.parameters[:-1, 0]
    marked = branch.special[1:-1] >= 0
    if passed:
        marked &= ~np.isin(branch.special[1:-1], passed)
    cuts = (stable[1:] != stable[:-1]) | marked | (rising[1:] != rising[:-1])
    ends = [0, *(cuts.nonzero()[0] + 1).tolist(), len(stable)]
    return [Stretch(branch, slice(a, b + 1), bool(stable[a])) for a, b in pairwise(ends) if a < b]


def runs(branch: Branch | CycleBranch) -> list[tuple[bool, slice]]:
    """Stretches of one stability, joined so that a figure's dashes run on through a fold."""
    found: list[tuple[bool, slice]] = []
    for stretch in stretches(branch):
        start = found.pop()[1].start if found and found[-1][0] == stretch.stable else stretch.rows.start
        found.append((stretch.stable, slice(start, stretch.rows.stop)))
    return found


def regimes(diagram: Diagram) -> list[Regime]:
    """They cover the range. What is set apart does not count."""
    diagram = diagram._foreground
    ((low, high),) = diagram.vary.values()
    spans: list[tuple[float, float, bool, str]] = []
    lasting_cycles: list[tuple[float, float, str]] = []
    chosen = [k for k, point in enumerate(diagram.points) if point.type == "AT"]
    for branch in diagram._every_branch:
        for stretch in stretches(branch, chosen):
            start, end = sorted(branch.parameters.item(row) for row in (stretch.rows.start, stretch.rows.stop - 1))
            if isinstance(branch, Branch):
                spans.append((start, end, stretch.stable, branch.kind))
            elif stretch.stable:
                lasting_cycles.append((start, end, branch.kind))
    special = {value for point in diagram.points if point.type != "AT" for value in point.parameters.values()}
    cuts: set[float] = {end for span in spans for end in span[:2]} | {
        end for span in lasting_cycles for end in span[:2]
    }
    found = []
    for a, b in pairwise(sorted({low, high, *cuts})):
        # Ends that stop just short of the range's, or of each other, leave slivers that mean nothing.
        scale = high - low if low * high <= 0 else min(high - low, max(-a, b))
        if b - a > (1e-13 * abs(b) if {a, b} <= special else 1e-8 * scale):
            here = [(kind, stable) for start, end, stable, kind in spans if start <= a and b <= end]
            lasting, stable = here.count(("endemic", True)), sum(stable for _, stable in here)
            endemic = lasting + here.count(("endemic", False))
            cycles = [kind for start, end, kind in lasting_cycles if start <= a and b <= end]
            counts = endemic, lasting, stable, len(here), here.count(("extinct", True))
            burns_out = diagram._evidence.burns_out and bool(here) and not stable
            found.append(Regime(a, b, *counts, len(cycles), cycles.count("endemic"), burns_out))
    if found:
        found[0] = found[0]._replace(low=low)
        found[-1] = found[-1]._replace(high=high)
    return found


def where(found: list[Regime], holds: Callable[[Regime], object]) -> list[Interval]:
    """The intervals over which something holds, with neighbours joined."""
    intervals: list[Interval] = []
    joined = False
    for regime in found:
        if holds(regime):
            intervals.append((intervals.pop()[0] if joined else regime.low, regime.high))
        joined = bool(holds(regime))
    return intervals


def spirals_out(diagram: Diagram, interval: Interval) -> bool:
    """Whether some equilibrium in an interval is unstable by oscillating."""
    for branch in diagram._foreground.branches:
        values = branch.eigenvalues[(branch.parameters[:, 0] >= interval[0]) & (branch.parameters[:, 0] <= interval[1])]
        if ((values.real > 0) & (values.imag != 0)).any():
            return True
    return False


def thresholds(diagram: Diagram) -> list[Point]:
    return [point for point in diagram.points if point.type == "BP" and "b" in point.details]


def r0_range(diagram: Diagram, interval: Interval, kind: str | None = None) -> Interval | None:
    """The least and greatest R0 over an interval of the parameter whose ends are points of the diagram."""
    return _R0(diagram).range(interval, kind)


class _R0:
    """R0 along a diagram's branches, with the peaks between rows at which it turns while the parameter goes on."""

    def __init__(self, diagram: Diagram) -> None:
        branches = diagram._every_branch
        self.kinds = np.array([branch.kind * isinstance(branch, Branch) for branch in branches], "U12").repeat(
            [len(branch) for branch in branches]
        )
        self.parameter = x = np.concatenate([[], *(branch.parameters[:, 0] for branch in branches)])
        self.values = y = np.concatenate([[], *(branch.R0 for branch in branches)])
        self.peaks: list[tuple[Interval, float, str]] = []
        steps, rises = x[1:] - x[:-1], y[1:] - y[:-1]
        turning = ((rises[1:] * rises[:-1] < 0) & (steps[1:] * steps[:-1] > 0)).nonzero()[0] + 1
        if len(turning):
            plain = np.concatenate([[False, *(branch.special[1:-1] < 0), False][: len(branch)] for branch in branches])
            for k in turning[plain[turning]].tolist():
                if min(abs(rises[k - 1]), abs(rises[k])) > 1e-12 * abs(y[k]):
                    near = x[k - 1 : k + 2]
                    self.peaks.append(((near.min(), near.max()), _vertex(near, y[k - 1 : k + 2]), self.kinds[k]))

    def range(self, interval: Interval, kind: str | None = None) -> Interval | None:
        low, high = interval
        inside = (self.parameter >= low) & (self.parameter <= high) & (self.values == self.values)
        values = self.values[inside if kind is None else inside & (self.kinds == kind)].tolist()
        values += [value for (a, b), value, own in self.peaks if low <= a and b <= high and kind in (None, own)]
        return (min(values), max(values)) if values else None


def _vertex(x: np.ndarray, y: np.ndarray) -> float:
    """The extreme value of the parabola through three points."""
    slopes = np.diff(y) / np.diff(x)
    curvature = (slopes[1] - slopes[0]) / (x[2] - x[0])
    return float(y[1] - (slopes[0] + curvature * (x[1] - x[0])) ** 2 / (4 * curvature))


def r0_varies(diagram: Diagram) -> bool:
    return _is_wide(r0_range(diagram, next(iter(diagram.vary.values()))))


def _is_wide(span: Interval | None) -> bool:
    return span is not None and span[1] - span[0] > 1e-9 * span[1]


def summarise(diagram: Diagram) -> Summary:
    found, (whole,) = regimes(diagram), diagram.vary.values()
    first = next(iter(thresholds(diagram)), None)
    lowest = unique = None
    r0 = _R0(diagram)
    span = r0.range(whole)
    if span and _is_wide(span):
        endemic = r0.range(whole, "endemic")
        cyclic = [r0.range(interval) for interval in where(found, lambda regime: regime.stable_endemic_cycles)]
        endemic = min(filter(None, [endemic, *cyclic]), default=None)
        if endemic and (endemic[0] > span[0] * (1 + 1e-9) or _ends_there(diagram, endemic[0])):
            lowest = endemic[0]
        others = [r0.range(interval) for interval in where(found, lambda regime: regime.endemic != 1)]
        highest = max((other[1] for other in others if other), default=np.inf)
        unique = highest if highest < span[1] * (1 - 1e-9) else None
    return Summary(
        direction=first.details.get("direction") if first else None,
        critical_value=next(iter(first.parameters.values())) if first else None,
        R0_c=_snapped(lowest),
        R0_m=_snapped(unique),
        endemic=where(found, lambda regime: regime.endemic),
        bistable=where(found, lambda regime: regime.attractors > 1),
        no_stable_equilibrium=where(found, lambda regime: not regime.stable and not regime.burns_out),
        stable_cycles=None if diagram.cycles is None else where(found, lambda regime: regime.stable_cycles),
    )


def _snapped(r0: float | None) -> float | None:
    """At the threshold R0 is one by definition, and rounding must not make `R0_c < 1` true."""
    return 1.0 if r0 is not None and abs(r0 - 1) <= 1e-12 else r0


def _ends_there(diagram: Diagram, r0: float) -> bool:
    """Whether the range happens to end at a fold or a threshold with this R0."""
    (ends,) = diagram.vary.values()
    return any(
        np.isclose([*point.parameters.values()], ends, rtol=1e-9, atol=0).any()
        and abs((point.R0 or np.inf) - r0) <= 1e-9 * r0
        for point in diagram.points
        if point.type in ("LP", "LPC") or "b" in point.details
    )
