"""Sentences about single branches and points of cycles: their ends, invasions, and cascades of doublings."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from continuation.common.errors import listing
from continuation.results.branches import CycleBranch
from continuation.results.diagram import Diagram
from continuation.results.smoothing import TINY

MAX_CASCADES = 6  # that are named, on each side
_GROWTHS = (2.0, 1.0, 0.0)  # e-folds below their last peak, at which unbounded cycles give their limit
_CONVERGING = 0.8  # they have one if the parameter moves less by this factor in the second of those e-folds


class CycleSentences:
    def __init__(self, diagram: Diagram, number: Callable[[float], str]) -> None:
        """`number` writes a value of the parameter."""
        self.diagram, self.number = diagram, number
        ((self.name, self.range),) = diagram.vary.items()

    def sentences(self) -> Iterator[str]:
        for branch in self.diagram.cycles or ():
            kind = "doubled cycles" if branch.doublings else "cycles"
            if "closed loop" in branch.ends:
                yield f"A branch of {kind} is a closed loop."
            else:
                yield f"A branch of {kind} runs from {self.end_of(branch, 0)} to {self.end_of(branch, -1)}."
            for end, rows in zip(branch.ends, (slice(None, None, -1), slice(None)), strict=True):
                if end == "infinity":
                    yield self.unbounded(branch, rows)
        yield from self.invasions()
        yield from self.cascades()

    def end_of(self, branch: CycleBranch, row: int) -> str:
        index = branch.special[row]
        if index >= 0 and self.diagram.points[index].type != "AT":
            return self.diagram.points[index].label
        return f"{self.name} = {self.number(branch.parameters.item(row))} ({branch.ends[row]})"

    def unbounded(self, branch: CycleBranch, rows: slice) -> str:
        """About the last of these rows of a branch, at which its cycles have become too large to follow."""
        values, peaks = branch.parameters[rows, 0], np.maximum(branch.maximum, -branch.minimum)[rows]
        state = int((peaks[-1] / (peaks[0] + np.median(peaks[0]) + TINY)).argmax())
        name, logs = list(self.diagram._setting.system.states)[state], np.log(np.maximum.accumulate(peaks[:, state]))
        reached = f"{name} reaches {peaks[-1, state]:.3g}, at {self.name} = {self.number(values[-1])}"
        # If the peak grows as a power of the distance to a limit, Aitken's method gives that from three equal growths.
        first, middle, last = (np.interp(logs[-1] - e_folds, logs, values) for e_folds in _GROWTHS)
        where = ""
        if abs(last - middle) < _CONVERGING * abs(middle - first):
            remaining = (last - middle) ** 2 / (2 * middle - first - last)
            limit = round(last + remaining, -math.ceil(math.log10(abs(remaining) + TINY))) + 0.0
            where = f" as {self.name} approaches {self.number(limit)}"
        return f"These cycles grow without bound{where}. They are followed until {reached}."

    def invasions(self) -> Iterator[str]:
        for point in self.diagram.points:
            if point.type == "BPC" and "invaders" in point.details:
                place = f"{self.name} = {self.number(point.parameters[self.name])}"
                invaders, side = listing(point.invaders.split(", "), 3), point.invades
                yield f"The threshold for {invaders} to invade a cycle is {place}: invasion succeeds just {side} it."

    def cascades(self) -> Iterator[str]:
        places: dict[str, list[str]] = {"above": [], "below": []}
        for point in self.diagram.points:
            limit = point.details.get("accumulates_at")
            if limit is not None and self.range[0] < limit < self.range[1]:
                gap = limit - point.parameters[self.name]  # the limit is known to about a tenth of this
                rounded = round(limit, 1 - math.ceil(math.log10(abs(gap))))
                places["above" if gap > 0 else "below"].append(f"{rounded:.12g}")
        for side, values in places.items():
            if values := list(dict.fromkeys(values)):
                yield (
                    f"Period doublings accumulate near {self.name} = {listing(values, MAX_CASCADES)}, and chaos is "
                    f"likely just {side} {'that' if len(values) == 1 else 'each'}."
                )
