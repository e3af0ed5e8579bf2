"""A whole diagram in one parameter, with its cycles."""

from collections.abc import Callable, Sequence

import numpy as np

from continuation.analysis.cycles.cycle_audit import SLIVER, CycleAudit
from continuation.analysis.cycles.cycle_explorer import CycleExplorer, CycleScope
from continuation.analysis.cycles.cycle_results import CycleAssembler
from continuation.analysis.diagram.branch_diagram import TracedDiagram, trace_branches
from continuation.analysis.threshold.disease_free import r0_where_known, reference_states
from continuation.analysis.trace_request import TraceRequest
from continuation.common.arrays import Floats
from continuation.common.machine import progress_counter
from continuation.curves.cycles.ends import Landmarks
from continuation.curves.cycles.hopf_cycles import HopfCycles
from continuation.model.evaluation.field import make_field
from continuation.results.diagram import Diagram, regimes, spirals_out
from continuation.results.doubts import kinds
from continuation.results.point import Point
from continuation.results.regimes import where


@np.errstate(all="ignore")
def trace_with_cycles(request: TraceRequest) -> Diagram:
    """Trace the equilibria, then the cycles from their Hopf points, then those that time courses settle on."""
    make_field(request.setting, hot=True)  # each cycle takes a thousand evaluations
    with progress_counter("cycles", request.progress) as report:
        diagram, missed = _with_cycles(request, trace_branches(request), report)
        if len(missed):
            diagram, missed = _with_cycles(
                request, trace_branches(request._replace(starts=[*request.starts, missed])), report
            )
    return diagram


def from_hopf_points(traced: TracedDiagram, scope: CycleScope) -> tuple[CycleExplorer, dict[HopfCycles, Point]]:
    """An explorer that has followed the cycles from each Hopf point of a diagram, and those points."""
    diagram, _, equilibria = traced
    problem, special = equilibria.problem, list(zip(equilibria.special, diagram.points, strict=False))
    hopfs = {
        HopfCycles(problem, *found.places[0], found.details["frequency"]): point
        for found, point in special
        if found.type == "H" and "feasible" not in found.details
    }
    others = ([found.point for found, _ in special if found.type == kind] for kind in ("LP", "BP", "CORNER"))
    explorer = CycleExplorer(problem, Landmarks(list(hopfs), *others), scope)
    for hopf in hopfs:  # one at a time, so that each branch is followed by its doubled ones
        explorer.explore([hopf])
    return explorer, hopfs


def _with_cycles(
    request: TraceRequest, traced: TracedDiagram, report: Callable[[int, str], None]
) -> tuple[Diagram, Floats]:
    """Also returns any stable equilibria that the time courses found, and that the diagram lacks."""
    diagram, doubts, equilibria = traced
    problem, ((name, chosen),) = equilibria.problem, request.at.items()
    assert request.doublings is not None
    explorer, hopfs = from_hopf_points(traced, CycleScope(np.array(chosen, dtype=float), request.doublings, report))

    def r0(values: Sequence[float]) -> Floats:
        if not any(np.isfinite(branch.R0).any() for branch in diagram.branches):
            return np.full(len(values), np.nan)
        return r0_where_known(problem, reference_states(problem, equilibria.paths, np.array(values)))

    assembler, audit = CycleAssembler(diagram, problem, chosen, r0, r0), CycleAudit(explorer, equilibria)
    assembler.hopfs = hopfs
    whole = audit.run(assembler, report)

    doubts = [*doubts, *explorer.audit(), *audit.doubts()]
    for low, high in where(regimes(whole), lambda regime: regime.equilibria and not regime.attractors):
        if high - low > SLIVER * (problem.high - problem.low) and spirals_out(whole, (low, high)):
            doubts.append(kinds.NOTHING_STABLE.over({name: (low, high)}, place=f"{name} from {low:.6g} to {high:.6g}"))
    missed = audit.missed_equilibria()
    doubts += [kinds.EQUILIBRIUM_MISSED.at(problem.setting, point) for point in missed[:1]]
    whole.notes.extend(audit.notes())
    return whole._with_doubts(doubts), missed
