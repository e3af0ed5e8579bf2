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
    writer.writerow([*own[:2], *names, *own[2:], *(name + "_" * (name in names) for name in details)])
    for number, branch in enumerate(diagram.branches, 1):
        for row, r0 in enumerate(branch.R0.tolist()):
            label = diagram.points[branch.special[row]].label if branch.special[row] >= 0 else ""
            values = [*branch.parameters[row].tolist(), *branch.states[row].tolist(), "" if math.isnan(r0) else r0]
            further = [float(branch.details[name][row]) if name in branch.details else "" for name in details]
            writer.writerow(
                [number, branch.kind, *values, str(branch.stable[row]).lower(), branch.unstable[row], label, *further]
            )
