"""A diagram's branches as CSV."""

import csv
import math
from typing import TextIO

from continuation.diagram.results import Diagram


def write_csv(diagram: Diagram, stream: TextIO) -> None:
    """A row for each point of each branch. A column whose name the model has taken gets an underscore."""
    names = [*diagram.vary, *diagram._setting.system.states]
    own = [name + "_" * (name in names) for name in ("branch", "kind", "R0", "stable", "unstable", "point")]
    writer = csv.writer(stream, lineterminator="\n")
    details = list({name: None for branch in diagram.branches for name in branch.details})
    states = list(diagram._setting.system.states)
    if diagram.cycles:
        details += ["period", *(f"{bound}({name})" for name in states for bound in ("min", "max"))]
    writer.writerow([*own[:2], *names, *own[2:], *(name + "_" * (name in names) for name in details)])
    for number, branch in enumerate(diagram.branches, 1):
        for row, r0 in enumerate(branch.R0.tolist()):
            label = diagram.points[branch.special[row]].label if branch.special[row] >= 0 else ""
            values = [*branch.parameters[row].tolist(), *branch.states[row].tolist(), "" if math.isnan(r0) else r0]
            further = [float(branch.details[name][row]) if name in branch.details else "" for name in details]
            writer.writerow(
                [number, branch.kind, *values, str(branch.stable[row]).lower(), branch.unstable[row], label, *further]
            )
    for number, cycles in enumerate(diagram.cycles or (), len(diagram.branches) + 1):
        for row, r0 in enumerate(cycles.R0.tolist()):
            label = diagram.points[cycles.special[row]].label if cycles.special[row] >= 0 else ""
            values = [float(cycles.parameters[row, 0]), *[""] * len(states), "" if math.isnan(r0) else r0]
            bounds = [float(bound[row, k]) for k in range(len(states)) for bound in (cycles.minimum, cycles.maximum)]
            stability = str(cycles.stable[row]).lower(), cycles.unstable[row]
            writer.writerow([number, "cycles", *values, *stability, label, float(cycles.period[row]), *bounds])
