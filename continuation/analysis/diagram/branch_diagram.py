"""A whole diagram in one parameter: the stages of the pipeline, in order."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from continuation.analysis.assembly import make_diagram
from continuation.analysis.diagram.branch_explorer import BranchExplorer
from continuation.analysis.diagram.branch_results import branches_and_points
from continuation.analysis.diagram.findings import Findings
from continuation.analysis.diagram.model_audit import audit_model
from continuation.analysis.diagram.r0_jumps import drop_r0_where_it_jumps
from continuation.analysis.diagram.seeds import Seeds, find_seeds
from continuation.analysis.diagram.special_points import solutions_at, special_points
from continuation.analysis.diagram.unstable_stretches import probe_unstable_stretches
from continuation.analysis.threshold.notes import refuse_empty_population
from continuation.analysis.trace_request import TraceRequest
from continuation.common.arrays import Floats
from continuation.curves.faces.problem import Problem
from continuation.results.diagram import Diagram, Evidence
from continuation.results.doubts.doubt import Doubt
from continuation.results.doubts.lists import kind_of


class TracedDiagram(NamedTuple):
    diagram: Diagram  # its first points are the findings' special ones, in the same order
    doubts: list[Doubt]  # all of them, of which the diagram keeps only a few of a kind
    findings: Findings

    def released(self) -> Self:
        """Itself, with the work arrays handed on to the next diagram. The findings must not be used again."""
        self.findings.problem.release()
        return self


class _Exploration(NamedTuple):
    findings: Findings
    evidence: Evidence
    doubts: list[Doubt]
    overflowed: bool

    @property
    def curable(self) -> int:
        """How many of its doubts shorter steps may remove."""
        return sum(kind_of(doubt).curable for doubt in self.doubts)


@np.errstate(all="ignore")
def trace_branches(request: TraceRequest) -> TracedDiagram:
    problem, (chosen,) = Problem(request.setting, dense=request.doublings is not None), request.at.values()
    refuse_empty_population(problem)
    seeds = find_seeds(problem, chosen)
    if request.only_from_starts:
        seeds = seeds._replace(points=seeds.points[:0])
    attempts = []
    for step_scale in problem.effort.step_scales:
        attempts.append(_explore(problem, seeds, request.starts, request.step_scale * step_scale))
        if not attempts[-1].curable or attempts[-1].overflowed:
            break
    findings, evidence, doubts, _ = min(attempts, key=lambda attempt: attempt.curable)

    branches, points = branches_and_points(findings, [one for value in chosen for one in solutions_at(findings, value)])
    doubts += audit_model(problem, seeds.all_faces, findings.paths, branches)
    diagram = make_diagram(request, problem, (branches, points), evidence, doubts)
    diagram.notes.extend(drop_r0_where_it_jumps(problem.setting, branches))
    return TracedDiagram(diagram, doubts, findings)


def _explore(problem: Problem, seeds: Seeds, starts: Sequence[Floats], step_scale: float) -> _Exploration:
    explorer = BranchExplorer(problem, step_scale)
    explorer.explore_from([seeds.points, *starts])
    evidence = Evidence(burns_out=True) if seeds.burns_out else probe_unstable_stretches(explorer, seeds.moving)
    explorer.findings.special = special_points(explorer.findings)
    return _Exploration(explorer.findings, evidence, list(explorer.audit()), explorer.overflowed)
