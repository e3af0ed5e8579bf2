"""From a periodic model's traced branches to the result types."""

from dataclasses import replace
from functools import cache
from typing import Any

from continuation.analysis.cycles.cycle_doubts import doubt_at
from continuation.analysis.cycles.cycle_events import CyclePath
from continuation.analysis.cycles.cycle_results import CycleAssembler
from continuation.analysis.cycles.cycle_rows import CycleRow
from continuation.analysis.seasons.r0_along import R0Along, is_stable_without_infection
from continuation.analysis.seasons.seasonal_explorer import SeasonalExplorer
from continuation.analysis.seasons.thresholds import SeasonalThreshold, threshold_near
from continuation.common.arrays import Integers
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.cycles.ends import STATES_VANISH
from continuation.results.branches import CycleBranch
from continuation.results.diagram import Diagram
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt
from continuation.results.set_apart import ALREADY_UNSTABLE

_PARAMETER_ERROR = 1e-8  # relative, that a mesh leaves


class SeasonalAssembler(CycleAssembler):
    """An invasion of the disease-free solution is a `BP`, as it is in a model without seasons."""

    def __init__(self, diagram: Diagram, explorer: SeasonalExplorer, chosen: list[float]) -> None:
        self.r0, self._explorer = R0Along(explorer.problem, explorer.curves), explorer
        super().__init__(diagram, explorer.problem, chosen, self.r0.exact, self.r0.interpolated)
        self.doubts: dict[Cycle, Doubt] = {}
        self._threshold_at = cache(self._find_threshold)

    def _invaders(self, cycle: Cycle) -> list[Integers]:
        """The blocks with infected states that can just invade a disease-free solution, if R0 may refer to that."""
        if self.r0.is_extinct(cycle.orbit.face) or not is_stable_without_infection(self.problem, cycle):
            return []
        blocks = next(path.invaders[cycle] for path in self._explorer.curves if cycle in path.invaders)
        return [block for block in blocks if not self.problem.uninfected[block].all()]

    def _find_threshold(self, cycle: Cycle) -> SeasonalThreshold | None:
        blocks = self._invaders(cycle)
        return threshold_near(self.problem, cycle, blocks) if blocks else None

    def _with_point(self, cycle: Cycle, kind: str, details: dict[str, Any], parameter: float | None = None) -> CycleRow:
        if kind == "BPC" and cycle.orbit.face.is_disease_free and "invaders" in details:
            kind = "BP"
            if threshold := self._threshold_at(cycle):
                parameter, details = threshold.value, details | {"b": threshold.b}
                self.r0.known[parameter] = 1.0
                details |= {"direction": threshold.direction} if threshold.direction else {}
            elif cycle.unstable:
                details = details | {"set_apart": ALREADY_UNSTABLE}
            elif self._invaders(cycle):
                self.doubts[cycle] = doubt_at(self.problem, kinds.NO_THRESHOLD, cycle)
        return super()._with_point(cycle, kind, details, parameter)

    def _branch(self, path: CyclePath, rows: list[CycleRow], indices: dict[int, int]) -> CycleBranch:
        """The rows that only the mesh's error tells from a threshold are left out, as they may be on its wrong side."""
        for end, row in zip(path.ends, (rows[0], rows[-1]), strict=True):
            if end.name == STATES_VANISH and row.point:
                error = _PARAMETER_ERROR * min(abs(row.parameter), self.problem.high - self.problem.low)
                apart = [one for one in rows if one.point or abs(one.parameter - row.parameter) > error]
                rows = apart if len(apart) > 2 else rows  # unless the branch is vertical
        branch = super()._branch(path, rows, indices)
        return replace(branch, kind="extinct") if self.r0.is_extinct(path.face) else branch
