"""A traced branch of cycles, and what its vanishing tests mean."""

import math
from dataclasses import dataclass, field
from itertools import pairwise, takewhile
from typing import Any

import numpy as np

from continuation.common.arrays import Integers
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.cycles.cycle_tests import (
    AMPLITUDE,
    DRIFT,
    MULTIPLIERS,
    PAST_MINUS_ONE,
    PAST_ONE,
    REAL,
    SPECTRUM,
    TRUSTED_DRIFT,
)
from continuation.curves.cycles.ends import HALVED, STATES_VANISH, CycleEnd
from continuation.curves.cycles.switching import invading_blocks
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import Problem
from continuation.numerics.loop.contract import SINGULAR
from continuation.results.set_apart import is_negative

_NEAR_ONE = 1e-2  # a multiplier must be this near to one for a change in the determinant's sign to be a crossing
_LOST_IN_ERROR = 1e-7  # one that is this near to one may be on either side of it
_TINY_AMPLITUDE = 1e-3  # below this, a cycle's multipliers are those of its equilibrium
_SWEPT = 2.0  # a multiplier that is beyond this on both sides of a point has swept past the circle
FEIGENBAUM = 4.669201609  # by this factor the gaps between the doublings of a cascade come to shrink
_LIKE_FEIGENBAUM = (3.0, 8.0)  # the last factor that was seen must lie between these


@dataclass(eq=False)
class CyclePath:
    """A branch of cycles, before it becomes a result."""

    cycles: list[Cycle]
    ends: tuple[CycleEnd, CycleEnd]
    doublings: int = 0  # the number of period doublings that led to it
    joins: list[Cycle | None] = field(default_factory=lambda: [None, None])  # another's special cycle, at each end
    labels: dict[Cycle, str | None] = field(default_factory=dict)  # of the cycles with a critical multiplier
    invaders: dict[Cycle, list[Integers]] = field(default_factory=dict)  # at each invasion, in blocks

    @property
    def face(self) -> Face:
        return self.cycles[0].orbit.face

    def is_negative(self, problem: Problem) -> bool:
        """Whether it is set apart, so that no doubt about it matters."""
        return all(is_negative(problem.setting, cycle.states).all() for cycle in self.cycles)


def label_cycles(problem: Problem, path: CyclePath) -> None:
    """Fill in a branch's labels and invaders."""
    for later, cycle in pairwise(path.cycles[::-1]):  # at its birth, a multiplier may be too near one to have a sign
        cycle.signs = np.where(cycle.signs == 0, later.signs, cycle.signs)
    _settle_signs_at_the_ends(path)
    for cycle in path.cycles:
        if cycle.is_crossing and not np.abs(cycle.multipliers - 1).min() < _NEAR_ONE:
            cycle.crossed.remove(SINGULAR)  # the equations of a very long orbit are nearly singular anyway
        if cycle.critical or cycle.is_crossing or {PAST_ONE, PAST_MINUS_ONE} & set(cycle.crossed):
            path.labels[cycle] = label = _label_of(cycle)
            if label == "BPC" and is_invasion(cycle):
                path.invaders[cycle] = invading_blocks(problem, cycle)


def _settle_signs_at_the_ends(path: CyclePath) -> None:
    """Where a branch begins or ends on another, a multiplier tends to one. Its last changes of sign are only error."""
    for end, cycles in zip(path.ends, (path.cycles, path.cycles[::-1]), strict=True):
        if end.name in (HALVED, STATES_VANISH):
            tail = list(takewhile(lambda cycle: np.abs(cycle.multipliers - 1).min() < _LOST_IN_ERROR, cycles))
            for cycle in tail if len(tail) < len(cycles) else ():
                first_clear, tests = cycles[len(tail)], range(cycle.multiplier_tests.stop)
                cycle.signs[: len(tests)] = first_clear.signs[: len(tests)]
                cycle.crossed = [test for test in cycle.crossed if test not in tests]


def is_invasion(cycle: Cycle) -> bool:
    """Whether the multipliers on the unit circle are those of absent states."""
    return bool(cycle.critical) and min(cycle.critical) not in cycle.own_tests


def is_beside_a_fold(path: CyclePath, cycle: Cycle, window: float) -> bool:
    """Whether a multiplier sweeps across the unit circle, and the branch turns, within a window of a special cycle."""
    k = path.cycles.index(cycle)
    outside = [j for j, other in enumerate(path.cycles) if abs(other.parameter - cycle.parameter) > window]
    first, last = max((j for j in outside if j < k), default=0), min((j for j in outside if j > k), default=k)
    near = path.cycles[first : last + 1]
    steps = np.diff([other.parameter for other in near])
    is_swept = all(np.abs(other.multipliers).max() > _SWEPT for other in (near[0], near[-1])) or any(
        path.labels.get(other) == "LPC" for other in near[1:-1]
    )
    return bool(is_swept and steps.min(initial=0.0) < 0 < steps.max(initial=0.0))


def _label_of(cycle: Cycle) -> str | None:
    """The type of point; None if the multipliers cannot be trusted to tell."""
    if not cycle.located or cycle.record[DRIFT] > TRUSTED_DRIFT or not (cycle.critical or cycle.is_crossing):
        return None
    if cycle.is_crossing:  # if the cycle is tiny, it is the equilibrium itself that has a zero eigenvalue
        return "BPC" if cycle.orbit.doubled or cycle.record[AMPLITUDE] > _TINY_AMPLITUDE else None
    critical = [test - MULTIPLIERS for test in cycle.critical]
    angle = np.abs(cycle.record[SPECTRUM:].reshape(2, -1)[1, critical]).max()
    if REAL < angle < math.pi - REAL:
        return "NS"
    if angle > math.pi / 2:
        return "PD"
    return "BPC" if is_invasion(cycle) or len(critical) > 1 else "LPC"


def details_of(problem: Problem, paths: list[CyclePath]) -> dict[Cycle, dict[str, Any]]:
    """What special cycles say besides their type: who invades and on which side, criticality, and a cascade's end."""
    names, details = list(problem.setting.system.states), dict[Cycle, dict[str, Any]]()
    for path in paths:
        for cycle, blocks in path.invaders.items():
            if blocks:
                invaders = ", ".join(names[state] for block in blocks for state in block)
                details[cycle] = {"invaders": invaders, "invades": _side_of_invasion(path, cycle)}
        for cycle, label in path.labels.items():
            if label in ("PD", "NS") and (word := cycle.criticality or _by_doubled_cycles(cycle, paths)):
                details[cycle] = {"criticality": word}
    before = {cycle: earlier for path in paths for cycle, earlier in _successive_doublings(path)}
    followed = {cycle for path in paths for cycle in path.joins}
    for last, middle in before.items():
        if last not in followed and middle in before:
            gap, gap_before = last.parameter - middle.parameter, middle.parameter - before[middle].parameter
            if gap and _LIKE_FEIGENBAUM[0] < gap_before / gap < _LIKE_FEIGENBAUM[1]:
                details.setdefault(last, {})["accumulates_at"] = last.parameter + gap / (FEIGENBAUM - 1)
    return details


def _by_doubled_cycles(doubling: Cycle, paths: list[CyclePath]) -> str | None:
    """Where there is no normal form: a doubling is supercritical if its cycles are born as stable as it is."""
    for path in paths:
        for joined, first in zip(path.joins, (path.cycles[0], path.cycles[-1]), strict=True):
            if joined is doubling and first.signs[first.multiplier_tests].all():
                return "supercritical" if first.unstable == doubling.unstable else "subcritical"
    return None


def _side_of_invasion(path: CyclePath, cycle: Cycle) -> str:
    """Whether the invaders grow "above" or "below" the cycle's value of the parameter."""
    k, test = path.cycles.index(cycle), cycle.critical[0]
    neighbour = path.cycles[k + 1] if k + 1 < len(path.cycles) else path.cycles[k - 1]
    return "above" if neighbour.signs[test] * (neighbour.parameter - cycle.parameter) > 0 else "below"


def _successive_doublings(path: CyclePath) -> list[tuple[Cycle, Cycle]]:
    """Each period doubling that stable cycles lead to from an end of their branch, with the doubling at that end."""
    pairs = []
    for end, joined, cycles in zip(path.ends, path.joins, (path.cycles, path.cycles[::-1]), strict=True):
        if end.name == HALVED and joined is not None:
            first = next((cycle for cycle in cycles if cycle.unstable or cycle in path.labels), None)
            if first is not None and not first.unstable and path.labels[first] == "PD":
                pairs.append((first, joined))
    return pairs
