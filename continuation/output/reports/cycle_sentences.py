"""Sentences about single branches and points of cycles: their ends, invasions, and cascades of doublings."""

from collections.abc import Callable, Iterator

from continuation.results.branches import CycleBranch
from continuation.results.diagram import Diagram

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
