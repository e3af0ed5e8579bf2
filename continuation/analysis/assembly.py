"""The last stage of the pipeline: from traced curves and their special points to the result types."""

import cmath
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from continuation.analysis.threshold.notes import notes_on_infection, notes_on_model
from continuation.analysis.trace_request import TraceRequest
from continuation.common.arrays import Complexes, Floats, Integers
from continuation.curves.equilibria.traced import TracedCurve
from continuation.curves.faces.problem import Problem
from continuation.model.setting import Setting
from continuation.numerics.loop.contract import Stop
from continuation.results.branches import Branch
from continuation.results.diagram import Diagram, Evidence, verdict
from continuation.results.doubts.doubt import Doubt
from continuation.results.point import Point
from continuation.results.set_apart import set_apart_detail

Details = dict[str, Any]
Traced = TypeVar("Traced", bound=TracedCurve)

END_NAMES = {
    Stop.CLOSED: "closed loop",
    Stop.TERMINAL: "jump",
    Stop.STALLED: "stalled",
    Stop.UNDEFINED: "rates undefined",
    Stop.FULL: "too many steps",
    Stop.DIVERGING: "infinity",
}
LARGE_MODEL = (
    "This is a large model. Its unstable and least damped eigenvalues are found by iteration, and the others are left "
    "out. Branches that meet no other are sought from fewer starts than in a small model."
)

_AT_THE_EDGE = 1e-7  # as a share of a range
_ROUNDING = 1e-14  # about a zero, as a share of a range or of a state's typical size


@dataclass(eq=False)
class SpecialPoint(Generic[Traced]):
    """A special point before it has its label and its R0."""

    type: str
    point: Floats  # all states, then the parameters
    places: list[tuple[Traced, int]]  # the rows that stand for it; for an AT point of a branch, the row before it
    details: Details = field(default_factory=dict)


def special_rows(curve: TracedCurve, special: Sequence[SpecialPoint[Any]]) -> tuple[Floats, Integers]:
    """A curve's points, with each that it shares made the very same; and the index of the special point at each row."""
    points, indices = curve.points.copy(), np.full(len(curve), -1, dtype=np.int64)
    for k, one in enumerate(special):
        for other, row in one.places:
            if other is curve:
                points[row], indices[row] = one.point, k
    return points, indices


def is_on_the_edge(problem: Problem, point: Floats) -> bool:
    """Whether a parameter is at an end of its range."""
    for value, (low, high) in zip(point.tolist()[problem.size :], problem.setting.ranges.values(), strict=True):
        if min(value - low, high - value) <= _AT_THE_EDGE * (high - low):
            return True
    return False


def clear_rounding(problem: Problem, special: Sequence[SpecialPoint[Any]]) -> None:
    """Remove the rounding error about a zero that a range, or a state, passes through."""
    if problem.any_signed or any(low * high < 0 for low, high in problem.box.tolist()):
        low, high = problem.box.T
        scales = np.append(problem.sizes * ~problem.keeps_sign, (high - low) * (low * high < 0))
        for one in special:
            one.point = np.where(np.abs(one.point) < _ROUNDING * scales, 0.0, one.point)


def labelled(
    setting: Setting, special: Sequence[SpecialPoint[Any]], eigenvalues: Sequence[Complexes], r0: Floats
) -> list[Point]:
    """The points of a result, numbered by type. What is not finite is left out."""
    points, size = [], setting.system.size
    counts: dict[str, int] = {}
    for one, own_eigenvalues, number in zip(special, eigenvalues, r0.tolist(), strict=True):
        counts[one.type] = counts.get(one.type, 0) + 1
        values = (one.point + 0.0).tolist()  # which turns -0.0 into 0.0
        details = one.details | set_apart_detail(setting, one.point)
        point = Point(
            type=one.type,
            label=f"{one.type}{counts[one.type]}",
            parameters=dict(zip(setting.ranges, values[size:], strict=True)),
            state=dict(zip(setting.system.states, values[:size], strict=True)),
            R0=None if math.isnan(number) else number,
            eigenvalues=tuple(filter(cmath.isfinite, own_eigenvalues.tolist())),
            details={key: value for key, value in details.items() if isinstance(value, str) or math.isfinite(value)},
        )
        points.append(point)
    return points


def known_columns(curve: TracedCurve, eigenvalues: Complexes) -> Complexes:
    """Without the room for eigenvalues that no row has used."""
    return eigenvalues if curve.face.has_full_spectrum else eigenvalues[:, np.isfinite(eigenvalues).any(axis=0)]


def make_diagram(
    request: TraceRequest,
    problem: Problem,
    contents: tuple[list[Branch], list[Point]],
    evidence: Evidence,
    doubts: Iterable[Doubt],
) -> Diagram:
    """From its branches and points."""
    setting, (branches, points) = request.setting, contents
    notes = [LARGE_MODEL] if problem.is_large else []
    return Diagram(
        model=request.model,
        vary=setting.ranges,
        set=setting.changes,
        branches=branches,
        points=points,
        notes=notes + notes_on_model(problem) + notes_on_infection(setting.system),
        _setting=setting,
        _evidence=evidence._replace(closed=problem.closed is not None, negatives_apart=setting.negatives_apart),
        **verdict(doubts),
    )
