"""A whole diagram in one parameter, with its cycles."""

from collections import Counter
from dataclasses import replace

import numpy as np

from continuation.analysis.cycles import cycle_results as assemble
from continuation.analysis.cycles.cycle_events import doubts_of, kind_of
from continuation.analysis.cycles.cycle_explorer import CycleExplorer
from continuation.analysis.cycles.cycle_results import Family, Orbit
from continuation.analysis.diagram.explorer import BranchExplorer
from continuation.analysis.diagram.points import SpecialPoint, solutions_at
from continuation.analysis.diagram.sweep import explored
from continuation.analysis.threshold.disease_free import r0_where_known, reference_states
from continuation.analysis.trace_request import TraceRequest
from continuation.common.arrays import Floats
from continuation.curves.cycles.cycle_curve import MULTIPLIERS
from continuation.curves.cycles.ends import End
from continuation.curves.cycles.starts import Hopf
from continuation.curves.points.local import Linearisation
from continuation.model.evaluation.field import make_field
from continuation.results.diagram import Diagram, Point
from continuation.results.doubts import kinds
from continuation.results.set_apart import is_negative, marking
from continuation.results.summary import regimes, spirals_out, where

_SLIVER = 1e-5  # of the range: a narrower regime is a gap between the ends of branches


@np.errstate(all="ignore")
def sweep_with_cycles(request: TraceRequest) -> Diagram:
    make_field(request.setting, hot=True)  # each cycle takes a thousand evaluations
    diagram, doubts, explorer, special = explored(request, ())
    problem, (name,) = explorer.problem, diagram.vary
    hopfs = {
        Hopf(problem, *found.places[0], found.details["frequency"]): point
        for found, point in zip(special, diagram.points, strict=False)
        if found.type == "H" and "feasible" not in found.details
    }
    folds = [found.point for found in special if found.type == "LP"]
    assert request.doublings is not None
    survey = CycleExplorer(problem, list(hopfs), folds, np.array(request.at, dtype=float), request.doublings)
    survey.from_hopf_points()
    assembler = _Assembler(diagram, explorer, hopfs, request.at)
    whole, known = assembler.with_families(survey.families), len(survey.families)
    for point in _suspects(whole, explorer, special):
        survey.from_unstable(point)
    if len(survey.families) > known:
        whole = assembler.with_families(survey.families)

    doubts = [*doubts, *survey.doubts]
    for family in survey.families:
        if not family.is_negative(problem):
            doubts += doubts_of(problem, family)
    for low, high in where(regimes(whole), lambda regime: regime.equilibria and not regime.attractors):
        if high - low > _SLIVER * (problem.high - problem.low) and spirals_out(whole, (low, high)):
            doubts.append(kinds.NOTHING_STABLE.over({name: (low, high)}, place=f"{name} from {low:.6g} to {high:.6g}"))
    return whole._with_doubts(doubts)


def _suspects(diagram: Diagram, explorer: BranchExplorer, special: list[SpecialPoint]) -> list[Floats]:
    """Unstable equilibria that may lead to a cycle that is not yet known.

    They are those in a regime with no stable cycle, if nothing else is stable or they repel in two directions.
    """
    found = []
    for regime in regimes(diagram):
        is_wide = regime.high - regime.low > _SLIVER * (explorer.problem.high - explorer.problem.low)
        if is_wide and not regime.stable_cycles and not regime.burns_out:
            for one in solutions_at(explorer, special, regime.low + 0.5358983848622454 * (regime.high - regime.low)):
                path, row = one.places[0]
                repels = path.unstable[row : row + 2].max() > bool(regime.stable)
                if repels and not is_negative(explorer.problem.setting, one.point):
                    found.append(one.point)
    return found


class _Assembler:
    def __init__(
        self, diagram: Diagram, explorer: BranchExplorer, hopfs: dict[Hopf, Point], chosen: list[float]
    ) -> None:
        self.diagram, self.explorer, self.problem, self.hopfs, self.chosen = (
            diagram,
            explorer,
            explorer.problem,
            hopfs,
            chosen,
        )

    def with_families(self, families: list[Family]) -> Diagram:
        diagram, (name,) = self.diagram, self.diagram.vary
        doublings: dict[int, Orbit] = {}
        tables = [self._orbits(family, doublings) for family in families]
        for family, orbits in zip(families, tables, strict=True):
            orbits[:0] = self._beyond(family.ends[0], orbits[0], doublings.get(id(family.parent)))
            orbits += self._beyond(family.ends[1], orbits[-1], doublings.get(id(family.last_parent)))
        old = {id(point) for point in diagram.points}
        new = {id(o.point): o.point for orbits in tables for o in orbits if o.point and id(o.point) not in old}
        points = sorted(
            [*diagram.points, *new.values()], key=lambda point: (point.type == "AT", point.parameters[name])
        )
        places, counts = {id(point): k for k, point in enumerate(points)}, Counter[str]()
        for k, (point, r0) in enumerate(zip(points, self._r0([p.parameters[name] for p in points]), strict=True)):
            counts[point.type] += 1
            label = f"{point.type}{counts[point.type]}"
            points[k] = replace(point, label=label) if id(point) in old else assemble.named(point, label, float(r0))
        moved = np.array([*(places[id(point)] for point in diagram.points), -1])
        branches = [replace(branch, special=moved[branch.special]) for branch in diagram.branches]
        cycles = [
            assemble.branch_of(self.problem, family, orbits, self._r0([orbit.parameter for orbit in orbits]), places)
            for family, orbits in zip(families, tables, strict=True)
        ]
        return replace(diagram, branches=branches, points=points, cycles=cycles)

    def _r0(self, values: list[float]) -> Floats:
        if not any(np.isfinite(branch.R0).any() for branch in self.diagram.branches):
            return np.full(len(values), np.nan)
        return r0_where_known(self.problem, reference_states(self.problem, self.explorer.paths, np.array(values)))

    def _orbits(self, family: Family, doublings: dict[int, Orbit]) -> list[Orbit]:
        rows, orbits = family.rows, []
        for k in assemble.thinned(rows):
            row, orbit = rows[k], assemble.orbit_of(rows[k])
            first = MULTIPLIERS + row.count
            met = [
                value for test, value in enumerate(self.chosen, first) if test in row.crossed or value == row.parameter
            ]
            if kind := kind_of(rows, k):
                orbits.append(orbit._replace(point=assemble.cycle_point(self.problem, kind, orbit)))
                doublings[id(row)] = orbits[-1]
            if met and not (k == len(rows) - 1 and family.ends[1].name == "closed loop"):
                orbit = orbit._replace(parameter=met[0])
                orbits.append(orbit._replace(point=assemble.cycle_point(self.problem, "AT", orbit)))
            elif not kind:
                orbits.append(orbit)
        return orbits

    def _beyond(self, end: End, nearest: Orbit, doubling: Orbit | None) -> list[Orbit]:
        """The row for an end that the walk only approaches."""
        if doubling is not None:
            return [assemble.gone_twice(doubling)]
        if end.point is None:
            return []
        if end.hopf is not None:
            return [assemble.limit_of(end, nearest, self.hopfs[end.hopf])]
        problem, values = self.problem, end.point.tolist()
        spectrum = tuple(Linearisation(problem, problem.face(end.point[:-1] != 0), end.point).eigenvalues().tolist())
        state, kind = dict(zip(problem.setting.system.states, values, strict=False)), _KINDS[end.name]
        parameters = dict.fromkeys(self.diagram.vary, values[-1])
        saddle = Point(kind, "", parameters, state, None, spectrum, marking(problem.setting, nearest.states))
        return [assemble.limit_of(end, nearest, saddle)]


_KINDS = {"homoclinic orbit": "HOM", "saddle-node on the cycle": "SNIC"}
