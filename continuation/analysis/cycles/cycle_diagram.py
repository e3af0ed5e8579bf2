"""A whole diagram in one parameter, with its cycles."""

from collections.abc import Iterator

import numpy as np

from continuation.analysis.cycles.cycle_explorer import CycleExplorer
from continuation.analysis.cycles.cycle_results import CycleAssembler
from continuation.analysis.diagram.branch_diagram import trace_branches
from continuation.analysis.diagram.findings import Findings
from continuation.analysis.diagram.special_points import solutions_at
from continuation.analysis.trace_request import TraceRequest
from continuation.common.arrays import Floats
from continuation.curves.cycles.cycle_starts import HopfCycles
from continuation.model.evaluation.field import make_field
from continuation.results.diagram import Diagram, regimes, spirals_out
from continuation.results.doubts import kinds
from continuation.results.regimes import where
from continuation.results.set_apart import is_negative

_SLIVER = 1e-5  # of the range: a narrower regime is a gap between the ends of branches
_OFF_CENTRE = 0.5358983848622454  # where in a regime to integrate: near its middle, but at no round value


@np.errstate(all="ignore")
def trace_with_cycles(request: TraceRequest) -> Diagram:
    """Trace the equilibria, then the cycles from their Hopf points, then those that unexplained instability hides."""
    make_field(request.setting, hot=True)  # each cycle takes a thousand evaluations
    diagram, doubts, equilibria = trace_branches(request)
    problem, special = equilibria.problem, equilibria.special
    ((name, chosen),) = request.at.items()
    hopfs = {
        HopfCycles(problem, *found.places[0], found.details["frequency"]): point
        for found, point in zip(special, diagram.points, strict=False)
        if found.type == "H" and "feasible" not in found.details
    }
    folds = [found.point for found in special if found.type == "LP"]
    assert request.doublings is not None
    explorer = CycleExplorer(problem, list(hopfs), folds, np.array(chosen, dtype=float), depth=request.doublings)
    assembler = CycleAssembler(diagram, equilibria, hopfs, chosen)
    for hopf in hopfs:  # one at a time, so that each branch is followed by its doubled ones
        explorer.explore([hopf])
    whole, known = assembler.with_cycles(explorer.curves), len(explorer.curves)
    for seed in explorer.seeds_from(_unexplained(whole, equilibria)):
        explorer.explore([seed])  # the next may lie on a doubled branch of this one
    if len(explorer.curves) > known:
        whole = assembler.with_cycles(explorer.curves)

    doubts = [*doubts, *explorer.audit()]
    for low, high in where(regimes(whole), lambda regime: regime.equilibria and not regime.attractors):
        if high - low > _SLIVER * (problem.high - problem.low) and spirals_out(whole, (low, high)):
            doubts.append(kinds.NOTHING_STABLE.over({name: (low, high)}, place=f"{name} from {low:.6g} to {high:.6g}"))
    return whole._with_doubts(doubts)


def _unexplained(diagram: Diagram, equilibria: Findings) -> Iterator[Floats]:
    """Unstable equilibria that may lead to a cycle that is not yet known.

    They are those in a regime with no stable cycle, if nothing else is stable or they repel in two directions.
    """
    problem = equilibria.problem
    for regime in regimes(diagram):
        width = regime.high - regime.low
        if width > _SLIVER * (problem.high - problem.low) and not regime.stable_cycles and not regime.burns_out:
            directions = 2 if regime.stable else 1
            for found in solutions_at(equilibria, regime.low + _OFF_CENTRE * width):
                path, row = found.places[0]
                if path.unstable[row : row + 2].max() >= directions and not is_negative(problem.setting, found.point):
                    yield found.point
