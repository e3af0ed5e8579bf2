"""From an exploration to the result types."""

import cmath
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

import numpy as np

from continuation.analysis.diagram.explorer import BranchExplorer
from continuation.analysis.diagram.junctions import Place
from continuation.analysis.diagram.points import Details, SpecialPoint
from continuation.analysis.threshold.disease_free import is_extinct, own_r0, r0_where_known, reference_states
from continuation.common.arrays import Complexes, Flags, Floats
from continuation.curves.equilibria.path import EquilibriumPath
from continuation.curves.faces.problem import Problem
from continuation.curves.points.local import Linearisation
from continuation.model.setting import Setting
from continuation.numerics.loop.contract import Stop
from continuation.results.branches import Branch
from continuation.results.point import Point
from continuation.results.set_apart import marking

ENDS = {
    Stop.CLOSED: "closed loop",
    Stop.TERMINAL: "jump",
    Stop.STALLED: "stalled",
    Stop.UNDEFINED: "rates undefined",
    Stop.FULL: "too many steps",
    Stop.DIVERGING: "infinity",
}


def assemble(
    explorer: BranchExplorer, special: list[SpecialPoint], solutions: list[SpecialPoint]
) -> tuple[list[Branch], list[Point]]:
    problem, everything = explorer.problem, special + solutions
    places = {place: k for k, found in enumerate(special) for place in found.places}
    if special and (problem.any_signed or problem.low * problem.high < 0):
        for found, point in zip(special, cleared(problem, np.array([found.point for found in special])), strict=True):
            found.point = point
    paths = sorted(
        explorer.paths, key=lambda path: (len(path.face.active), *(path.points.sum(axis=0) / len(path)).tolist())
    )
    coordinates = [path.points.copy() for path in paths]
    for (path, row), k in places.items():
        coordinates[paths.index(path)][row] = special[k].point
    numbers = _reproduction_numbers(explorer, paths, coordinates, everything)

    facts = [(found.type, found.point, _eigenvalues(explorer, found), found.details) for found in everything]
    points = labelled(problem.setting, facts, numbers.pop())
    if problem.setting.system.proportions:
        for point, found in zip(points, everything, strict=True):
            rates = growth_rates(problem.setting, found.point[None])
            point.details.update((name, rate.item()) for name, rate in rates.items())
    branches = [_branch(explorer, one, places, points) for one in zip(paths, coordinates, numbers, strict=True)]
    return branches, points


def cleared(problem: Problem, point: Floats) -> Floats:
    """Without the rounding error about a zero that a range, or a state, passes through."""
    scales = np.append(
        problem.sizes * ~problem.keeps_sign, np.ptp(problem.box, axis=1) * (problem.box.prod(axis=1) < 0)
    )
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


def _eigenvalues(explorer: BranchExplorer, found: SpecialPoint) -> np.ndarray:
    path, row = found.places[0]
    if path.points[row].tolist() == found.point.tolist():
        return path.eigenvalues_at(row)
    return Linearisation(explorer.problem, path.face, found.point).eigenvalues()


def _reproduction_numbers(
    explorer: BranchExplorer, paths: list[EquilibriumPath], coordinates: list[Floats], found: list[SpecialPoint]
) -> list[Floats]:
    """R0 along each path, and last at the points. A stable disease-free state has its own."""
    problem = explorer.problem
    groups = [*coordinates, np.array([one.point for one in found]).reshape(-1, problem.size + 1)]
    points = np.concatenate(groups)
    numbers = np.full(len(points), np.nan)
    if problem.disease_free is not None:
        own = {path: own_r0(problem, path) for path in paths}
        at_points = [own[path][row] for path, row in (one.places[0] for one in found)]
        borrowed = ~np.concatenate([*own.values(), np.array(at_points, dtype=bool)])
        points[borrowed] = reference_states(problem, paths, points[borrowed, -1])
        numbers = r0_where_known(problem, points)
        for value in _extinctions(problem, paths):
            numbers[points[:, -1] == value] = np.nan
    known = points[np.isfinite(numbers), -1]
    if len(known) and known.max() - known.min() < 1e-9 * (problem.high - problem.low):
        numbers[:] = np.nan  # an infinite R0 is zero where its rate is
    return [numbers[start:stop] for start, stop in pairwise(accumulate(map(len, groups), initial=0))]


def _extinctions(problem: Problem, paths: list[EquilibriumPath]) -> Iterator[float]:
    """The values of the parameter at which a disease-free population has dwindled to nothing, and so has no R0."""
    for path in paths:
        for stop, point in zip(path.stops, path.points[[0, -1]], strict=True):
            if stop is Stop.VANISHING and path.face.is_disease_free and not problem.filling.is_defined(point):
                yield point[-1]


def _branch(
    explorer: BranchExplorer,
    rows_of: tuple[EquilibriumPath, Floats, Floats],
    places: dict[Place, int],
    labelled: list[Point],
) -> Branch:
    problem, (path, points, r0) = explorer.problem, rows_of
    special = np.full(len(path), -1, dtype=np.int64)
    eigenvalues, unstable, stable = path.eigenvalues, path.unstable, path.stable
    for (other, row), k in places.items():
        if other is path:
            special[row] = k
    for stop, row in zip(path.stops, (0, -1), strict=True):
        if stop is Stop.VANISHING:
            known = labelled[special[row]].eigenvalues if special[row] >= 0 and not len(problem.field.kinks) else ()
            alike = len(known) == eigenvalues.shape[1]
            eigenvalues[row] = (
                known if alike else Linearisation(problem, path.face, points[row], path.sides[row]).eigenvalues()
            )
            stable[row] &= special[row] < 0
    if problem.memory:
        eigenvalues = eigenvalues[:, np.isfinite(eigenvalues).any(axis=0)]
    rows: slice | Flags = slice(None)
    if len(problem.field.kinks) or 0 in (points[1:, -1] - points[:-1, -1]):
        # A corner has two rows, one for each side: keep one, which is stable only if both are.
        twins = (points[1:] == points[:-1]).all(axis=1).nonzero()[0]
        stable[twins] &= stable[twins + 1]
        special[twins] = np.maximum(special[twins], special[twins + 1])
        rows = np.ones(len(path), dtype=bool)
        rows[twins + 1] = False
    infected = "disease-free" if path.face.is_disease_free else "endemic"
    infected = "extinct" if is_extinct(problem, path.face) else infected
    first, last = (
        _end(explorer, stop, points[row], special[row]) for stop, row in zip(path.stops, (0, -1), strict=True)
    )
    return Branch(
        kind=infected if problem.setting.system.infected else "equilibrium",
        ends=(first, last),
        parameters=points[rows, -1:],
        states=points[rows, :-1] + 0.0,
        R0=r0[rows],
        eigenvalues=eigenvalues[rows],
        unstable=unstable[rows],
        stable=stable[rows],
        special=special[rows],
        _setting=problem.setting,
        details=growth_rates(problem.setting, points[rows]),
    )


def _end(explorer: BranchExplorer, stop: Stop, point: Floats, special: int) -> str:
    if stop in ENDS:
        return ENDS[stop]
    problem = explorer.problem
    if stop is Stop.VANISHING and special >= 0:
        return "branch point"
    gap = min(point[-1] - problem.low, problem.high - point[-1])
    if gap <= 1e-7 * (problem.high - problem.low):
        return "end of range"
    return "extinction" if stop is Stop.VANISHING and not problem.filling.is_defined(point) else "state bound"
