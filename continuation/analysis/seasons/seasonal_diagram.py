"""A whole diagram of a periodic model in one parameter: the stages of the pipeline, in order."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from continuation.analysis.assembly import make_diagram
from continuation.analysis.cycles.cycle_audit import SLIVER
from continuation.analysis.diagram.model_audit import audit_population
from continuation.analysis.diagram.seeds import learn_sizes
from continuation.analysis.seasons.first_orbits import averaged_equilibria, averaged_problem, constant_orbit
from continuation.analysis.seasons.orbit_sampling import simulate_orbit_diagram
from continuation.analysis.seasons.seasonal_audit import SeasonalAudit
from continuation.analysis.seasons.seasonal_explorer import SeasonalExplorer
from continuation.analysis.seasons.seasonal_r0 import negative_in_season
from continuation.analysis.seasons.seasonal_results import SeasonalAssembler
from continuation.analysis.threshold import assumptions
from continuation.analysis.threshold.notes import refuse_empty_population
from continuation.analysis.trace_request import TraceRequest
from continuation.common.errors import listing
from continuation.common.machine import progress_counter
from continuation.curves.faces.candidates import candidates
from continuation.curves.faces.problem import Problem
from continuation.results.diagram import Diagram, Evidence, regimes
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt
from continuation.results.regimes import Regime, where

_FLOW_CHECKS = 10  # intervals of the range, at whose ends the signs of the flows are checked
_SEEDED = (0.013, 0.11, 0.29, 0.47, 0.66, 0.83, 0.987)  # shares of the range; they avoid round, special values


@np.errstate(all="ignore")
def trace_seasons(request: TraceRequest) -> Diagram:
    """Trace the solutions near the averaged model's equilibria, and then those that time courses lead to."""
    problem, (chosen,) = Problem(request.setting, dense=True), request.at.values()
    refuse_empty_population(problem)
    assert request.doublings is not None
    values = [problem.low + share * (problem.high - problem.low) for share in _SEEDED]
    seeds = [point for value in values for point in averaged_equilibria(problem, value)]
    learn_sizes(problem, np.reshape(seeds, (-1, problem.size + 1)))
    faces, all_faces = candidates(mean := averaged_problem(problem, values[len(values) // 2]))
    burns_out = mean.closed is not None and all_faces and all(face.is_disease_free for face in faces)
    blank = make_diagram(request, problem, ([], []), Evidence(burns_out=burns_out), [])

    with progress_counter("cycles", request.progress) as report:
        explorer = SeasonalExplorer(problem, np.array(chosen, dtype=float), request.doublings, report)
        for point in sorted(seeds, key=np.count_nonzero):  # the disease-free branch leads to the endemic one
            explorer.start_from(constant_orbit(problem, point))
        assembler, audit = SeasonalAssembler(blank, explorer, chosen), SeasonalAudit(explorer)
        whole = assembler.with_cycles(explorer) if burns_out else audit.run(assembler, report)
        if request.orbit_diagram:
            whole = replace(whole, orbit_diagram=simulate_orbit_diagram(audit, assembler.r0, report))

    whole.notes.extend(audit.notes())
    doubts = [*audit_population(mean, all_faces, problem.setting.ranges), *explorer.audit(), *audit.doubts()]
    return whole._with_doubts(
        [*doubts, *_audit_regimes(problem, whole), *_audit_r0(mean, whole), *_audit_flows(problem, mean)]
    )


def _audit_regimes(problem: Problem, diagram: Diagram) -> Iterator[Doubt]:
    (name,), found = diagram.vary, regimes(diagram)

    def lacks_annual(regime: Regime) -> bool:
        """A disease that persists has a solution with the period of the forcing, stable or not (Zhao 2003)."""
        persists = regime.stable_endemic_cycles > 0 or (regime.equilibria > 0 and not regime.attractors)
        return persists and not regime.endemic

    checks = {
        kinds.NO_PERIODIC_SOLUTION if diagram.cycles else kinds.NOTHING_PERIODIC: where(
            found, lambda regime: not regime.equilibria
        ),
        kinds.NOTHING_STABLE: where(found, lambda regime: regime.equilibria and not regime.attractors),
        kinds.ANNUAL_MISSED: where(found, lacks_annual) if problem.setting.infected and not problem.closed else [],
    }
    for kind, intervals in checks.items():
        for low, high in intervals:
            if high - low > SLIVER * (problem.high - problem.low):
                yield kind.over({name: (low, high)}, place=f"{name} from {low:.6g} to {high:.6g}")


def _audit_flows(problem: Problem, mean: Problem) -> Iterator[Doubt]:
    """A flow that the seasons turn round. One that is negative for some states even on average is no such flow."""
    (name,), causes = problem.setting.ranges, {}
    if assumptions.negative_flow(mean.setting, problem.sizes):
        return
    values = np.linspace(problem.low, problem.high, _FLOW_CHECKS + 1).tolist()
    for k, value in enumerate(values):
        if cause := negative_in_season(problem, problem.sizes, value):
            causes[k] = cause
    if causes:
        stretch = {name: (values[max(min(causes) - 1, 0)], values[min(max(causes) + 1, _FLOW_CHECKS)])}
        place = f"{name} = {listing([f'{values[k]:.4g}' for k in causes], 3)}"
        yield kinds.NEGATIVE_IN_SEASON.over(stretch, cause=causes[min(causes)], place=place)


def _audit_r0(mean: Problem, diagram: Diagram) -> Iterator[Doubt]:
    branches = diagram.cycles or []
    if diagram._setting.infected and branches and all(np.isnan(branch.R0).all() for branch in branches):
        cause = assumptions.imported_infection(mean.setting, mean.sizes) or "`continuation r0` gives the reason"
        yield kinds.NO_R0.over(diagram.vary, cause=cause)
