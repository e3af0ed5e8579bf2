"""A doubt is a warning with a stable code, and the stretch of the range on which it weakens the conclusions."""

from collections.abc import Iterable, Mapping
from enum import Flag, auto
from typing import NamedTuple

from continuation.common.arrays import Floats
from continuation.common.errors import listing
from continuation.model.setting import Setting

Stretch = Mapping[str, tuple[float, float]]

MAX_STATES_SHOWN = 6


class Doubt(NamedTuple):
    """A warning, for a program to read."""

    code: str  # the same in every release
    text: str
    stretch: Stretch  # the lowest and the highest value in doubt, of each varied parameter

    def overlaps(self, name: str, interval: tuple[float, float]) -> bool:
        low, high = self.stretch.get(name, interval)
        if interval[0] == interval[1]:
            return low <= interval[0] <= high
        return low < interval[1] and interval[0] < high


class Concern(Flag):
    """What a doubt may make untrue."""

    NONE = 0
    COMPLETENESS = auto()  # that there is no other equilibrium
    STABILITY = auto()
    CYCLES = auto()  # that there is no other cycle
    CYCLE_STABILITY = auto()
    R0 = auto()


class DoubtKind(NamedTuple):
    """A row of the table of doubts. `over` and `at` make a doubt of this kind, filling the blanks of its template."""

    code: str
    concern: Concern
    template: str
    is_local: bool = False  # it concerns its own place; otherwise what is missing may lie anywhere
    curable: bool = False  # shorter steps may remove it
    fatal: bool = False  # part of the result is known to be missing

    def over(self, stretch: Stretch, **blanks: object) -> Doubt:
        ends = {name: (float(low), float(high)) for name, (low, high) in stretch.items()}
        return Doubt(self.code, self.template.format(**blanks), ends)

    def at(self, setting: Setting, point: Floats, stretch: Stretch | None = None, **blanks: object) -> Doubt:
        """At a point (all states, then the parameters), which is shown as: beta = 0.5 (S = 0.6, I = 0.4)."""
        count = len(setting.ranges)
        values = dict(zip(setting.ranges, point[-count:].tolist(), strict=True))
        place = ", ".join(f"{name} = {value:.9g}" for name, value in values.items())
        states = [f"{name} = {value:.4g}" for name, value in zip(setting.system.states, point[:-count], strict=False)]
        if states:
            place += f" ({listing(states, MAX_STATES_SHOWN)})"
        return self.over(stretch or self.stretch_at(setting, values), place=place, **blanks)

    def stretch_at(self, setting: Setting, values: Mapping[str, float]) -> Stretch:
        return {name: (value, value) for name, value in values.items()} if self.is_local else setting.ranges


def spanning(stretches: Iterable[Stretch]) -> Stretch:
    """The least stretch that holds all of these."""
    whole: dict[str, tuple[float, float]] = {}
    for stretch in stretches:
        for name, (low, high) in stretch.items():
            lowest, highest = whole.get(name, (low, high))
            whole[name] = min(low, lowest), max(high, highest)
    return whole


def warnings_of(doubts: Iterable[Doubt]) -> list[str]:
    return [doubt.text for doubt in doubts]
