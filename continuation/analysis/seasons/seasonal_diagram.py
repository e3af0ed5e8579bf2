"""A whole diagram of a periodic model in one parameter: the stages of the pipeline, in order."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from continuation.analysis.assembly import make_diagram
from continuation.analysis.cycles.cycle_audit import SLIVER
from continuation.analysis.diagram.model_audit import audit_population
from continuation.analysis.diagram.seeds import learn_sizes
from continuation.analysis.seasons.first_orbits import averaged_equilibria, averaged_problem, guesses_from
from continuation.analysis.seasons.flow_checks import audit_flows, idle_pulses
from continuation.analysis.seasons.orbit_sampling import simulate_orbit_diagram
from continuation.analysis.seasons.seasonal_audit import SeasonalAudit
from continuation.analysis.seasons.seasonal_explorer import SeasonalExplorer
from continuation.analysis.seasons.seasonal_results import SeasonalAssembler
from continuation.analysis.threshold import assumptions
from continuation.analysis.threshold.notes import refuse_empty_population
from continuation.analysis.trace_request import TraceRequest
from continuation.common.machine import progress_counter
from continuation.curves.faces.candidates import candidates
from continuation.curves.faces.problem import Problem
from continuation.results.diagram import Diagram, Evidence, regimes
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt
from continuation.results.regimes import Regime, where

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
            any(map(explorer.start_from, guesses_from(problem, point)))
        assembler, audit = SeasonalAssembler(blank, explorer, chosen), SeasonalAudit(explorer)
        whole = assembler.with_cycles(explorer) if burns_out else audit.run(assembler, report)
        if request.orbit_diagram:
            whole = replace(whole, orbit_diagram=simulate_orbit_diagram(audit, assembler.r0, report))

    whole.notes.extend([*idle_pulses(problem), *audit.notes()])
    doubts = [*audit_population(mean, all_faces, problem.setting.ranges), *explorer.audit(), *audit.doubts()]
    of_flows = list(audit_flows(problem, mean))  # such a fault explains a missing R0
    return whole._with_doubts(
        [*of_flows, *doubts, *_audit_regimes(problem, whole), *(() if of_flows else _audit_r0(mean, whole, assembler))]
    )


def _audit_regimes(problem: Problem, diagram: Diagram) -> Iterator[Doubt]:
    (name,), found = diagram.vary, regimes(diagram)

    longer = [one.parameters for one in diagram.cycles or () if one.kind == "disease-free" and one.multiple > 1]
    cycling = [(values.min(), values.max()) for values in longer]  # even without infection

    def lacks_annual(regime: Regime) -> bool:
        """A disease that persists has a solution with the period of the forcing, stable or not (Zhao 2003)."""
        persists = regime.stable_endemic_cycles > 0 or (regime.equilibria > 0 and not regime.attractors)
        return persists and not regime.endemic and not any(low <= regime.low < high for low, high in cycling)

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


def _audit_r0(mean: Problem, diagram: Diagram, assembler: SeasonalAssembler) -> Iterator[Doubt]:
    branches, (name,), failed = diagram.cycles or [], diagram.vary, assembler.r0.failed
    if diagram._setting.infected and branches and all(np.isnan(branch.R0).all() for branch in branches):
        cause = assumptions.imported_infection(mean.setting, mean.sizes) or "`continuation r0` gives the reason"
        yield kinds.NO_R0.over(diagram.vary, cause=cause)
    elif failed:
        yield kinds.NO_INVASION.over({name: (min(failed), max(failed))})
    yield from assembler.doubts.values()
