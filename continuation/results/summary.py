"""What a diagram in one parameter says about control: the thresholds R0^c and R0^m, and where it is bistable."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from continuation.results.branches import Branch, CycleBranch
from continuation.results.point import Point
from continuation.results.regimes import Interval, Regime, is_like_equilibria, where

R0_ROUNDING = 1e-12  # values of R0 that differ by less than this share differ by rounding alone
R0_ACCURACY = 1e-9  # the share to which R0 and the parameter are trusted at a located point
_INTERPOLATED = 1e-4  # and that to which a periodic R0 is, between such points


class Summary(NamedTuple):
    """Each statement holds within the range that was traced. None means that it does not show."""

    direction: str | None  # of the first threshold
    critical_value: float | None  # the parameter's value there
    R0_c: float | None  # no endemic state, and no stable endemic cycle, exists below it
    R0_m: float | None  # the endemic state is unique above it; a periodic model has none
    endemic: list[Interval]  # where an endemic state exists, stable or not
    bistable: list[Interval]  # where two or more equilibria or cycles are stable
    no_stable_equilibrium: list[Interval]
    stable_cycles: list[Interval] | None = None  # None if cycles were not asked for


class R0Profile:
    """R0 along some branches, with the extrema that it has between their rows."""

    def __init__(self, branches: Sequence[Branch | CycleBranch]) -> None:
        endemic = [is_like_equilibria(branch) and branch.kind == "endemic" for branch in branches]
        self.endemic = np.array(endemic, dtype=bool).repeat([len(branch) for branch in branches])
        self.parameter = x = np.concatenate([[], *(branch.parameters[:, 0] for branch in branches)])
        self.values = y = np.concatenate([[], *(branch.R0 for branch in branches)])
        self._known = ~np.isnan(y)
        self.extrema: list[tuple[Interval, float, bool]] = []  # where it lies, its R0, and whether it is endemic
        steps, rises = x[1:] - x[:-1], y[1:] - y[:-1]
        turning = ((rises[1:] * rises[:-1] < 0) & (steps[1:] * steps[:-1] > 0)).nonzero()[0] + 1
        if len(turning):
            # An ordinary row is neither an end of its branch nor a special point.
            ordinary = np.concatenate([[False, *(one.special[1:-1] < 0), False][: len(one)] for one in branches])
            noise = _INTERPOLATED if _are_forced(branches) else R0_ROUNDING
            for k in turning[ordinary[turning]].tolist():
                if min(abs(rises[k - 1]), abs(rises[k])) > noise * abs(y[k]):
                    near = x[k - 1 : k + 2]
                    self.extrema.append(((near.min(), near.max()), _vertex(near, y[k - 1 : k + 2]), self.endemic[k]))

    def range(self, interval: Interval, endemic_only: bool = False) -> Interval | None:
        """The least and greatest R0 over an interval of the parameter whose ends are rows of the branches."""
        low, high = interval
        is_counted = self._known & self.endemic if endemic_only else self._known
        inside = self.values[(self.parameter >= low) & (self.parameter <= high) & is_counted]
        values = [inside.item(inside.argmin()), inside.item(inside.argmax())] if len(inside) else []
        for (a, b), value, endemic in self.extrema:
            if low <= a and b <= high and (endemic or not endemic_only):
                values.append(value)
        return (min(values), max(values)) if values else None


def _are_forced(branches: Sequence[Branch | CycleBranch]) -> bool:
    return any(isinstance(branch, CycleBranch) and branch.multiple for branch in branches)


def _vertex(x: np.ndarray, y: np.ndarray) -> float:
    """The extreme value of the parabola through three points."""
    slopes = np.diff(y) / np.diff(x)
    curvature = (slopes[1] - slopes[0]) / (x[2] - x[0])
    return float(y[1] - (slopes[0] + curvature * (x[1] - x[0])) ** 2 / (4 * curvature))


def varies(r0_range: Interval | None) -> bool:
    return r0_range is not None and r0_range[1] - r0_range[0] > R0_ACCURACY * r0_range[1]


def thresholds(points: list[Point]) -> list[Point]:
    """The branch points at R0 = 1. Only they have the coefficient b."""
    return [point for point in points if point.type == "BP" and "b" in point.details]


def summarise(
    branches: Sequence[Branch | CycleBranch],
    points: list[Point],
    regimes: list[Regime],
    whole: Interval,
    with_cycles: bool,
) -> Summary:
    """The summary of these branches and points, which have these regimes over the `whole` range."""
    first = next(iter(thresholds(points)), None)
    r0_c = r0_m = None
    r0 = R0Profile(branches)
    span = r0.range(whole)
    if span and varies(span):
        of_cycles = [r0.range(interval) for interval in where(regimes, lambda regime: regime.stable_endemic_cycles)]
        endemic = min(filter(None, [r0.range(whole, endemic_only=True), *of_cycles]), default=None)
        # A periodic R0 is interpolated along the endemic branches, too roughly for a comparison of its least values.
        is_forced = _are_forced(branches)
        least = span[0] * (1 + (_INTERPOLATED if is_forced else R0_ACCURACY))
        if endemic and (endemic[0] > least or _ends_at_bifurcation(whole, points, endemic[0])):
            r0_c = endemic[0]
        not_unique = [r0.range(interval) for interval in where(regimes, lambda regime: regime.endemic != 1)]
        highest = max((part[1] for part in not_unique if part), default=np.inf)
        if highest < span[1] * (1 - R0_ACCURACY) and not is_forced:
            r0_m = highest
    return Summary(
        direction=first.details.get("direction") if first else None,
        critical_value=next(iter(first.parameters.values())) if first else None,
        R0_c=_snapped_to_one(r0_c),
        R0_m=_snapped_to_one(r0_m),
        endemic=where(regimes, lambda regime: regime.endemic),
        bistable=where(regimes, lambda regime: regime.attractors > 1),
        no_stable_equilibrium=where(regimes, lambda regime: not regime.stable and not regime.burns_out),
        stable_cycles=where(regimes, lambda regime: regime.stable_cycles) if with_cycles else None,
    )


def _snapped_to_one(r0: float | None) -> float | None:
    """At the threshold R0 is one by definition, and rounding must not make `R0_c < 1` true."""
    return 1.0 if r0 is not None and abs(r0 - 1) <= R0_ROUNDING else r0


def _ends_at_bifurcation(whole: Interval, points: list[Point], r0: float) -> bool:
    """Whether the range happens to end at a fold or a threshold with this R0."""
    return any(
        np.isclose([*point.parameters.values()], whole, rtol=R0_ACCURACY, atol=0).any()
        and abs((point.R0 or np.inf) - r0) <= R0_ACCURACY * r0
        for point in points
        if point.type in ("LP", "LPC") or "b" in point.details
    )
