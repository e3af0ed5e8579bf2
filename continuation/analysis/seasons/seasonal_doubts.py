"""The doubts that a periodic model's whole diagram leaves: about what it lacks, and about its R0."""

from collections.abc import Iterator

import numpy as np

from continuation.analysis.cycles.cycle_audit import SLIVER
from continuation.analysis.seasons.seasonal_results import SeasonalAssembler
from continuation.analysis.threshold import assumptions
from continuation.curves.faces.problem import Problem
from continuation.results.diagram import Diagram, regimes
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt
from continuation.results.regimes import Regime, where


def audit_regimes(problem: Problem, diagram: Diagram) -> Iterator[Doubt]:
    """A regime's "equilibria" are the solutions with the period of the forcing."""
    (name,), found, branches = diagram.vary, regimes(diagram), diagram.cycles or []
    longer = [one.parameters for one in branches if one.kind == "disease-free" and one.multiple > 1]

    def lacks_annual(regime: Regime) -> bool:
        """A disease that persists should have such a solution, stable or not, unless its hosts cycle by themselves."""
        persists = regime.stable_endemic_cycles > 0 or (regime.equilibria > 0 and not regime.attractors)
        hosts_cycle = any(values.min() <= regime.low < values.max() for values in longer)
        return persists and not regime.endemic and not hosts_cycle

    empty = kinds.NO_PERIODIC_SOLUTION if branches else kinds.NOTHING_PERIODIC
    places = {
        empty: where(found, lambda regime: not regime.equilibria),
        kinds.NOTHING_STABLE: where(found, lambda regime: regime.equilibria and not regime.attractors),
    }
    if problem.setting.infected and not problem.closed:
        places[kinds.ANNUAL_MISSED] = where(found, lacks_annual)
    for kind, intervals in places.items():
        for low, high in intervals:
            if high - low > SLIVER * (problem.high - problem.low):
                yield kind.over({name: (low, high)}, place=f"{name} from {low:.6g} to {high:.6g}")


def audit_r0(mean: Problem, diagram: Diagram, assembler: SeasonalAssembler) -> Iterator[Doubt]:
    """`mean` is the averaged model."""
    branches, (name,), failed = diagram.cycles or [], diagram.vary, assembler.r0.failed
    if diagram._setting.infected and branches and all(np.isnan(branch.R0).all() for branch in branches):
        cause = assumptions.imported_infection(mean.setting, mean.sizes) or "`continuation r0` gives the reason"
        yield kinds.NO_R0.over(diagram.vary, cause=cause)
    elif failed:
        yield kinds.NO_INVASION.over({name: (min(failed), max(failed))})
    yield from assembler.doubts.values()
