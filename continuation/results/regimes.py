"""The intervals of one parameter over which the equilibria and the stable cycles keep their number and stability."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from continuation.results.branches import Branch, CycleBranch, segments
from continuation.results.point import Point

Interval = tuple[float, float]

# Branches that stop just short of the range's ends, or of each other, leave narrow intervals that mean nothing.
_MIN_WIDTH = 1e-8  # as a share of the range, or of the parameter's size if that is less
_MIN_WIDTH_BETWEEN_POINTS = 1e-13  # as a share of the parameter's size: special points are located far more exactly


class Regime(NamedTuple):
    """An interval of the parameter, and how many equilibria and stable cycles of each kind it has."""

    low: float
    high: float
    endemic: int
    stable_endemic: int
    stable: int  # equilibria of all kinds
    equilibria: int
    stable_extinct: int
    stable_cycles: int
    stable_endemic_cycles: int
    burns_out: bool = False  # an outbreak ends in another of a closed population's disease-free states

    @property
    def attractors(self) -> int:
        return self.stable + self.stable_cycles + self.burns_out


def is_like_equilibria(branch: Branch | CycleBranch) -> bool:
    """In a periodic model, the solutions that have the period of the forcing stand where the equilibria would."""
    return isinstance(branch, Branch) or branch.multiple == 1


def find_regimes(
    branches: Sequence[Branch | CycleBranch], points: list[Point], whole: Interval, burns_out: bool
) -> list[Regime]:
    """Regimes that cover the `whole` range, in order. `burns_out` says that no endemic state is possible."""
    equilibrium_spans: list[tuple[float, float, str, bool]] = []
    cycle_spans: list[tuple[float, float, str]] = []  # of the stable cycles only
    cuts: set[float] = set()
    chosen = [k for k, point in enumerate(points) if point.type == "AT"]
    for branch in branches:
        for rows, is_stable in segments(branch, ignored=chosen):
            start, end = sorted((branch.parameters.item(rows.start), branch.parameters.item(rows.stop - 1)))
            if is_like_equilibria(branch):
                equilibrium_spans.append((start, end, branch.kind, is_stable))
                cuts.update((start, end))
            elif is_stable:
                cycle_spans.append((start, end, branch.kind))
                cuts.update((start, end))
    special = {value for point in points if point.type != "AT" for value in point.parameters.values()}
    low, high = whole
    found = []
    for a, b in pairwise(sorted({low, high, *cuts})):
        scale = high - low if low * high <= 0 else min(high - low, max(-a, b))
        min_width = _MIN_WIDTH_BETWEEN_POINTS * abs(b) if {a, b} <= special else _MIN_WIDTH * scale
        if b - a > min_width:
            equilibria = [(kind, stable) for start, end, kind, stable in equilibrium_spans if start <= a and b <= end]
            cycles = [kind for start, end, kind in cycle_spans if start <= a and b <= end]
            stable_count = sum(stable for _, stable in equilibria)
            stable_endemic = equilibria.count(("endemic", True))
            regime = Regime(
                low=a,
                high=b,
                endemic=stable_endemic + equilibria.count(("endemic", False)),
                stable_endemic=stable_endemic,
                stable=stable_count,
                equilibria=len(equilibria),
                stable_extinct=equilibria.count(("extinct", True)),
                stable_cycles=len(cycles),
                stable_endemic_cycles=cycles.count("endemic"),
                burns_out=burns_out and bool(equilibria) and not stable_count,
            )
            found.append(regime)
    if found:
        found[0] = found[0]._replace(low=low)
        found[-1] = found[-1]._replace(high=high)
    return found


def where(regimes: list[Regime], holds: Callable[[Regime], object]) -> list[Interval]:
    """The intervals over which something holds, with neighbours joined."""
    intervals: list[Interval] = []
    joined = False
    for regime in regimes:
        if holds_here := bool(holds(regime)):
            intervals.append((intervals.pop()[0] if joined else regime.low, regime.high))
        joined = holds_here
    return intervals
