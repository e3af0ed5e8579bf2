"""A whole diagram of a periodic model in one parameter: the stages of the pipeline, in order."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from continuation.analysis.assembly import make_diagram
from continuation.analysis.cycles.cycle_explorer import CycleScope
from continuation.analysis.diagram.model_audit import audit_population
from continuation.analysis.diagram.seeds import learn_sizes
from continuation.analysis.seasons.first_orbits import averaged_equilibria, averaged_problem, guesses_from
from continuation.analysis.seasons.flow_checks import audit_flows, idle_pulses
from continuation.analysis.seasons.orbit_sampling import simulate_orbit_diagram
from continuation.analysis.seasons.seasonal_audit import SeasonalAudit
from continuation.analysis.seasons.seasonal_doubts import audit_r0, audit_regimes
from continuation.analysis.seasons.seasonal_explorer import SeasonalExplorer
from continuation.analysis.seasons.seasonal_results import SeasonalAssembler
from continuation.analysis.threshold.notes import refuse_empty_population
from continuation.analysis.trace_request import TraceRequest
from continuation.common.machine import progress_counter
from continuation.curves.faces.candidates import candidates
from continuation.curves.faces.problem import Problem
from continuation.results.diagram import Diagram, Evidence

_SEEDED = (0.013, 0.11, 0.29, 0.47, 0.66, 0.83, 0.987)  # shares of the range; they avoid round, special values


class AnnualSolutions(NamedTuple):
    explorer: SeasonalExplorer  # which has followed them, and all that they lead to
    blank: Diagram  # with the notes and the evidence, but no branches
    mean: Problem  # the averaged model, in the middle of the range
    all_faces: bool  # whether every face was searched


@np.errstate(all="ignore")
def trace_seasons(request: TraceRequest) -> Diagram:
    """Trace the solutions near the averaged model's equilibria, and then those that time courses lead to."""
    (chosen,) = request.at.values()
    assert request.doublings is not None
    with progress_counter("cycles", request.progress) as report:
        scope = CycleScope(np.array(chosen, dtype=float), request.doublings, report)
        explorer, blank, mean, all_faces = from_averages(request, scope)
        assembler, audit = SeasonalAssembler(blank, explorer, chosen), SeasonalAudit(explorer)
        whole = assembler.with_cycles(explorer) if blank._evidence.burns_out else audit.run(assembler, report)
        if request.orbit_diagram:
            whole = replace(whole, orbit_diagram=simulate_orbit_diagram(audit, assembler.r0, report))

    problem = explorer.problem
    whole.notes.extend([*idle_pulses(problem), *audit.notes()])
    doubts = list(audit_flows(problem, mean))
    if not doubts:  # or else the flows explain why R0 is missing
        doubts += audit_r0(mean, whole, assembler)
    doubts += audit_population(mean, all_faces, problem.setting.ranges)
    return whole._with_doubts([*doubts, *explorer.audit(), *audit.doubts(), *audit_regimes(problem, whole)])


def from_averages(request: TraceRequest, scope: CycleScope) -> AnnualSolutions:
    """Follow the solutions that are near the equilibria of the averaged model."""
    problem = Problem(request.setting, dense=True)
    refuse_empty_population(problem)
    values = [problem.low + share * (problem.high - problem.low) for share in _SEEDED]
    seeds = [point for value in values for point in averaged_equilibria(problem, value)]
    learn_sizes(problem, np.reshape(seeds, (-1, problem.size + 1)))
    faces, all_faces = candidates(mean := averaged_problem(problem, values[len(values) // 2]))
    burns_out = mean.closed is not None and all_faces and all(face.is_disease_free for face in faces)
    blank = make_diagram(request, problem, ([], []), Evidence(burns_out=burns_out), [])

    explorer = SeasonalExplorer(problem, scope)
    for point in sorted(seeds, key=np.count_nonzero):  # the disease-free branch leads to the endemic one
        for guess in guesses_from(problem, point):
            if explorer.start_from(guess):
                break
    return AnnualSolutions(explorer, blank, mean, all_faces)
