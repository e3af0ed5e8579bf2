"""From the findings in one parameter to branches and points, with R0 along them."""

from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from continuation.analysis.assembly import (
    END_NAMES,
    clear_rounding,
    is_on_the_edge,
    known_columns,
    labelled,
    special_rows,
)
from continuation.analysis.diagram.findings import Findings, PathPoint
from continuation.analysis.threshold.disease_free import has_own_r0, is_extinct, r0_where_known, reference_states
from continuation.common.arrays import Complexes, Flags, Floats, Integers
from continuation.curves.equilibria.path import EquilibriumPath
from continuation.curves.faces.problem import Problem
from continuation.curves.points.linearisation import Linearisation
from continuation.model.setting import Setting
from continuation.numerics.loop.contract import Stop
from continuation.results.branches import Branch
from continuation.results.point import Point

_ONE_VALUE = 1e-9  # of the range; an R0 that is known on no more than this is known at one value only


class _Columns(NamedTuple):
    """What is known of each row of a path."""

    points: Floats
    special: Integers
    r0: Floats
    eigenvalues: Complexes


def branches_and_points(findings: Findings, solutions: list[PathPoint]) -> tuple[list[Branch], list[Point]]:
    """The branches of the smallest faces come first, and the special points before the `solutions`."""
    problem, everything = findings.problem, findings.special + solutions
    clear_rounding(problem, findings.special)
    paths = _in_order(findings.paths)
    rows = [special_rows(path, findings.special) for path in paths]
    *along_paths, at_points = _reproduction_numbers(problem, paths, [points for points, _ in rows], everything)

    spectra = {path: path.eigenvalues() for path in paths}
    of_points = [_eigenvalues(problem, one, spectra) for one in everything]
    points = labelled(problem.setting, everything, of_points, at_points)
    if problem.setting.system.proportions is not None:
        for point, one in zip(points, everything, strict=True):
            rates = _growth_rates(problem.setting, one.point[None])
            point.details.update((name, rate.item()) for name, rate in rates.items())
    columns = zip(paths, rows, along_paths, spectra.values(), strict=True)
    return [_branch(problem, path, _Columns(*own, r0, spectrum), points) for path, own, r0, spectrum in columns], points


def _in_order(paths: list[EquilibriumPath]) -> list[EquilibriumPath]:
    """By the number of present states, and then by their means."""
    if len({len(path.face.active) for path in paths}) < len(paths):
        paths = sorted(paths, key=lambda path: path.points.mean(axis=0).tolist())
    return sorted(paths, key=lambda path: len(path.face.active))


def _growth_rates(setting: Setting, points: Floats) -> dict[str, Floats]:
    """Of each population that is traced in proportions, at rows of all states and then the parameter."""
    system = setting.system
    if system.proportions is None:
        return {}
    varied = dict(zip(setting.ranges, points[:, system.size :].T, strict=True))
    growth, inputs = system.proportions.growth, system.inputs(setting.values | varied, points.T)
    rates = system.graph.evaluate(list(growth.values()), inputs)
    return {name: np.zeros(len(points)) + rate for name, rate in zip(growth, rates, strict=True)}


def _eigenvalues(problem: Problem, special: PathPoint, spectra: dict[EquilibriumPath, Complexes]) -> Complexes:
    path, row = special.places[0]
    if path.points[row].tolist() == special.point.tolist():
        return spectra[path][row]
    return Linearisation(problem, path.face, special.point).eigenvalues()


def _reproduction_numbers(
    problem: Problem, paths: list[EquilibriumPath], coordinates: list[Floats], special: list[PathPoint]
) -> list[Floats]:
    """R0 along each path, and last at the points. A stable disease-free state has its own, and the rest borrow it."""
    groups = [*coordinates, np.array([one.point for one in special]).reshape(-1, problem.size + 1)]
    points = np.concatenate(groups)
    numbers = np.full(len(points), np.nan)
    if problem.disease_free is not None:
        own = {path: has_own_r0(problem, path) for path in paths}
        at_points = [own[path][row] for path, row in (one.places[0] for one in special)]
        borrowed = ~np.concatenate([*own.values(), np.array(at_points, dtype=bool)])
        points[borrowed] = reference_states(problem, paths, points[borrowed, -1])
        numbers = r0_where_known(problem, points)
        for path in paths:  # a disease-free population that has dwindled to nothing has no R0
            for stop, row in path.ends:
                if path.face.is_disease_free and _is_extinction(problem, stop, path.points[row]):
                    numbers[points[:, -1] == path.points[row, -1]] = np.nan
    known = points[np.isfinite(numbers), -1]
    if len(known) and known.max() - known.min() < _ONE_VALUE * (problem.high - problem.low):
        numbers[:] = np.nan  # an infinite R0 is zero where its rate is
    return [numbers[start:stop] for start, stop in pairwise(accumulate(map(len, groups), initial=0))]


def _is_extinction(problem: Problem, stop: Stop, point: Floats) -> bool:
    return stop is Stop.VANISHING and not problem.filling.is_defined(point)


def _branch(problem: Problem, path: EquilibriumPath, columns: _Columns, results: list[Point]) -> Branch:
    (points, special, r0, eigenvalues), (unstable, stable) = columns, path.stability()
    for stop, row in path.ends:
        if stop is Stop.VANISHING:  # its last row was extrapolated
            known = results[special[row]].eigenvalues if special[row] >= 0 else ()
            if len(known) == eigenvalues.shape[1] and not len(problem.field.kinks):
                eigenvalues[row] = known
            else:
                eigenvalues[row] = Linearisation(problem, path.face, points[row], path.sides[row]).eigenvalues()
            stable[row] &= special[row] < 0

    kept: slice | Flags = slice(None)
    if len(problem.field.kinks) or np.count_nonzero(points[1:, -1] == points[:-1, -1]):
        # A corner has two rows, one for each side: keep one, which is stable only if both are.
        twins = (points[1:] == points[:-1]).all(axis=1).nonzero()[0]
        stable[twins] &= stable[twins + 1]
        special[twins] = np.maximum(special[twins], special[twins + 1])
        kept = np.ones(len(path), dtype=bool)
        kept[twins + 1] = False
    first, last = (_end_name(problem, stop, points[row], special[row] >= 0) for stop, row in path.ends)
    return Branch(
        kind=_kind(problem, path),
        ends=(first, last),
        parameters=points[kept, -1:],
        states=points[kept, :-1] + 0.0,
        R0=r0[kept],
        eigenvalues=known_columns(path, eigenvalues[kept]),
        unstable=unstable[kept],
        stable=stable[kept],
        special=special[kept],
        _setting=problem.setting,
        details=_growth_rates(problem.setting, points[kept]),
    )


def _kind(problem: Problem, path: EquilibriumPath) -> str:
    if not problem.setting.system.infected:
        return "equilibrium"
    if is_extinct(problem, path.face):
        return "extinct"
    return "disease-free" if path.face.is_disease_free else "endemic"


def _end_name(problem: Problem, stop: Stop, point: Floats, is_special: bool) -> str:
    if stop in END_NAMES:
        return END_NAMES[stop]
    if stop is Stop.VANISHING and is_special:
        return "branch point"
    if is_on_the_edge(problem, point):
        return "end of range"
    return "extinction" if _is_extinction(problem, stop, point) else "state bound"
