"""From an exploration to the result types."""

import cmath
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

import numpy as np

from continuation.arrays import Complexes, Flags, Floats
from continuation.core.curve import Stop
from continuation.curves.faces import Atlas
from continuation.curves.local import Local
from continuation.curves.path import Path
from continuation.diagram.explorer import Explorer
from continuation.diagram.junctions import Place
from continuation.diagram.points import Details, Found
from continuation.diagram.results import Branch, Point
from continuation.diagram.set_apart import marking
from continuation.epidemic.disease_free import is_extinct, own_r0, r0_where_known, reference_states
from continuation.model.setting import Setting

ENDS = {
    Stop.CLOSED: "closed loop",
    Stop.TERMINAL: "jump",
    Stop.STALLED: "stalled",
    Stop.UNDEFINED: "rates undefined",
    Stop.FULL: "too many steps",
    Stop.DIVERGING: "infinity",
}


def assemble(explorer: Explorer, special: list[Found], solutions: list[Found]) -> tuple[list[Branch], list[Point]]:
    atlas, everything = explorer.atlas, special + solutions
    places = {place: k for k, found in enumerate(special) for place in found.places}
    if special and (atlas.any_signed or atlas.low * atlas.high < 0):
        for found, point in zip(special, cleared(atlas, np.array([found.point for found in special])), strict=True):
            found.point = point
    paths = sorted(
        explorer.paths, key=lambda path: (len(path.face.active), *(path.points.sum(axis=0) / len(path)).tolist())
    )
    coordinates = [path.points.copy() for path in paths]
    for (path, row), k in places.items():
        coordinates[paths.index(path)][row] = special[k].point
    numbers = _reproduction_numbers(explorer, paths, coordinates, everything)

    facts = [(found.type, found.point, _eigenvalues(explorer, found), found.details) for found in everything]
    points = labelled(atlas.setting, facts, numbers.pop())
    if atlas.setting.system.proportions:
        for point, found in zip(points, everything, strict=True):
            rates = growth_rates(atlas.setting, found.point[None])
            point.details.update((name, rate.item()) for name, rate in rates.items())
    branches = [_branch(explorer, one, places, points) for one in zip(paths, coordinates, numbers, strict=True)]
    return branches, points


def cleared(atlas: Atlas, point: Floats) -> Floats:
    """Without the rounding error about a zero that a range, or a state, passes through."""
    scales = np.append(atlas.sizes * ~atlas.keeps_sign, np.ptp(atlas.box, axis=1) * (atlas.box.prod(axis=1) < 0))
    return np.where(np.abs(point) < 1e-14 * scales, 0.0, point)


def labelled(setting: Setting, facts: Sequence[tuple[str, Floats, Complexes, Details]], r0: Floats) -> list[Point]:
    """Points from their types, coordinates, eigenvalues and details. What is not finite is left out."""
    points, counts, size = [], Counter[str](), setting.system.size
    for (kind, place, eigenvalues, details), number in zip(facts, r0.tolist(), strict=True):
        counts[kind] += 1
        values, details = (place + 0.0).tolist(), details | marking(setting, place)
        points.append(
            Point(
                type=kind,
                label=f"{kind}{counts[kind]}",
                parameters=dict(zip(setting.ranges, values[size:], strict=True)),
                state=dict(zip(setting.system.states, values[:size], strict=True)),
                R0=None if math.isnan(number) else number,
                eigenvalues=tuple(filter(cmath.isfinite, eigenvalues.tolist())),
                details={
                    key: value for key, value in details.items() if isinstance(value, str) or math.isfinite(value)
                },
            )
        )
    return points


def growth_rates(setting: Setting, points: Floats) -> dict[str, Floats]:
    """Of each population that is traced in proportions, at rows of all states and then the parameters."""
    system = setting.system
    if system.proportions is None:
        return {}
    varied = dict(zip(setting.ranges, points[:, system.size :].T, strict=True))
    growth, inputs = system.proportions.growth, system.inputs(setting.values | varied, points.T)
    rates = system.graph.evaluate(list(growth.values()), inputs)
    return {name: np.zeros(len(points)) + rate for name, rate in zip(growth, rates, strict=True)}


def _eigenvalues(explorer: Explorer, found: Found) -> np.ndarray:
    path, row = found.places[0]
    if path.points[row].tolist() == found.point.tolist():
        return path.eigenvalues_at(row)
    return Local(explorer.atlas, path.face, found.point).eigenvalues()


def _reproduction_numbers(
    explorer: Explorer, paths: list[Path], coordinates: list[Floats], found: list[Found]
) -> list[Floats]:
    """R0 along each path, and last at the points. A stable disease-free state has its own."""
    atlas = explorer.atlas
    groups = [*coordinates, np.array([one.point for one in found]).reshape(-1, atlas.size + 1)]
    points = np.concatenate(groups)
    numbers = np.full(len(points), np.nan)
    if atlas.disease_free is not None:
        own = {path: own_r0(atlas, path) for path in paths}
        at_points = [own[path][row] for path, row in (one.places[0] for one in found)]
        borrowed = ~np.concatenate([*own.values(), np.array(at_points, dtype=bool)])
        points[borrowed] = reference_states(atlas, paths, points[borrowed, -1])
        numbers = r0_where_known(atlas, points)
        for value in _extinctions(atlas, paths):
            numbers[points[:, -1] == value] = np.nan
    known = points[np.isfinite(numbers), -1]
    if len(known) and known.max() - known.min() < 1e-9 * (atlas.high - atlas.low):
        numbers[:] = np.nan  # an infinite R0 is zero where its rate is
    return [numbers[start:stop] for start, stop in pairwise(accumulate(map(len, groups), initial=0))]


def _extinctions(atlas: Atlas, paths: list[Path]) -> Iterator[float]:
    """The values of the parameter at which a disease-free population has dwindled to nothing, and so has no R0."""
    for path in paths:
        for stop, point in zip(path.stops, path.points[[0, -1]], strict=True):
            if stop is Stop.VANISHING and path.face.is_disease_free and not atlas.filling.is_defined(point):
                yield point[-1]


def _branch(
    explorer: Explorer, rows_of: tuple[Path, Floats, Floats], places: dict[Place, int], labelled: list[Point]
) -> Branch:
    atlas, (path, points, r0) = explorer.atlas, rows_of
    special = np.full(len(path), -1, dtype=np.int64)
    eigenvalues, unstable, stable = path.eigenvalues, path.unstable, path.stable
    for (other, row), k in places.items():
        if other is path:
            special[row] = k
    for stop, row in zip(path.stops, (0, -1), strict=True):
        if stop is Stop.VANISHING:
            known = labelled[special[row]].eigenvalues if special[row] >= 0 and not len(atlas.field.kinks) else ()
            alike = len(known) == eigenvalues.shape[1]
            eigenvalues[row] = known if alike else Local(atlas, path.face, points[row], path.sides[row]).eigenvalues()
            stable[row] &= special[row] < 0
    if atlas.memory:
        eigenvalues = eigenvalues[:, np.isfinite(eigenvalues).any(axis=0)]
    rows: slice | Flags = slice(None)
    if len(atlas.field.kinks) or 0 in (points[1:, -1] - points[:-1, -1]):
        # A corner has two rows, one for each side: keep one, which is stable only if both are.
        twins = (points[1:] == points[:-1]).all(axis=1).nonzero()[0]
        stable[twins] &= stable[twins + 1]
        special[twins] = np.maximum(special[twins], special[twins + 1])
        rows = np.ones(len(path), dtype=bool)
        rows[twins + 1] = False
    infected = "disease-free" if path.face.is_disease_free else "endemic"
    infected = "extinct" if is_extinct(atlas, path.face) else infected
    first, last = (
        _end(explorer, stop, points[row], special[row]) for stop, row in zip(path.stops, (0, -1), strict=True)
    )
    return Branch(
        kind=infected if atlas.setting.system.infected else "equilibrium",
        ends=(first, last),
        parameters=points[rows, -1:],
        states=points[rows, :-1] + 0.0,
        R0=r0[rows],
        eigenvalues=eigenvalues[rows],
        unstable=unstable[rows],
        stable=stable[rows],
        special=special[rows],
        _setting=atlas.setting,
        details=growth_rates(atlas.setting, points[rows]),
    )


def _end(explorer: Explorer, stop: Stop, point: Floats, special: int) -> str:
    if stop in ENDS:
        return ENDS[stop]
    atlas = explorer.atlas
    if stop is Stop.VANISHING and special >= 0:
        return "branch point"
    gap = min(point[-1] - atlas.low, atlas.high - point[-1])
    if gap <= 1e-7 * (atlas.high - atlas.low):
        return "end of range"
    return "extinction" if stop is Stop.VANISHING and not atlas.filling.is_defined(point) else "state bound"
