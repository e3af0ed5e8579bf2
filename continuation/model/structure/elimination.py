"""Sparse Gauss-Jordan elimination in rational arithmetic, for homogeneous equations that arrive one at a time."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from continuation.model.structure.polynomials import Rational, add_to, quotient

Row = dict[int, Rational]  # coefficients by unknown; none is zero


class Elimination:
    def __init__(self) -> None:
        self.solved: dict[int, Row] = {}  # each eliminated unknown, in terms of the free ones
        self._dependents: dict[int, set[int]] = defaultdict(set)  # the eliminated unknowns that hold each free one

    @property
    def rank(self) -> int:
        return len(self.solved)

    def reduced(self, row: Mapping[int, Rational]) -> Row:
        """The same sum, in terms of the free unknowns."""
        result: Row = {}
        for unknown, coefficient in row.items():
            add_to(result, self.solved.get(unknown, {unknown: 1}), coefficient)
        return result

    def require(self, row: Mapping[int, Rational]) -> None:
        """Add the equation that this sum is zero."""
        if rest := self.reduced(row):
            cheapest = min(rest, key=lambda unknown: (len(self._dependents[unknown]), -unknown))  # least fill-in
            self.solve_for(cheapest, rest)

    def solve_for(self, pivot: int, rest: Row) -> None:
        """Add an equation that is already reduced, and eliminate one of its unknowns. The row is used up."""
        divisor = -rest.pop(pivot)
        value = self.solved[pivot] = {unknown: quotient(entry, divisor) for unknown, entry in rest.items()}
        dependents = self._dependents.pop(pivot, set())
        for other in dependents:
            if multiple := self.solved[other].pop(pivot, 0):
                add_to(self.solved[other], value, multiple)
        for unknown in value:
            self._dependents[unknown].update(dependents, [pivot])

    def solutions(self, unknowns: Iterable[int]) -> dict[int, Row]:
        """A basis: for each free unknown, the solution in which it is one and the other free ones are zero."""
        return {
            free: {free: 1} | {k: self.solved[k][free] for k in self._dependents[free] if free in self.solved[k]}
            for free in unknowns
            if free not in self.solved
        }


def connected_sets(links: Iterable[Sequence[int]], members: Iterable[int]) -> list[list[int]]:
    """Split the members into the sets that are joined, directly or not. Each link joins all that it lists."""
    ties = Elimination()
    for first, *others in links:
        for other in others:
            ties.require({first: 1, other: -1})
    return [sorted(joined) for joined in ties.solutions(members).values()]
