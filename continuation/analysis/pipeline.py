"""The one way in which curves are found: seeds, follow, events, switch, audit.

Branches of equilibria, the curves of a plane and branches of cycles are each an `Explorer`. They differ in what a
seed and a curve are, and share the order of the work, its limit, and the part of the audit that speaks of those.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

from continuation.curves.faces.problem import Problem
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt

Seed = TypeVar("Seed")
Traced = TypeVar("Traced")


class Explorer(ABC, Generic[Seed, Traced]):
    """Traces each curve once: those through some seeds, and all that they lead to."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.curves: list[Traced] = []
        self.overflowed = False  # a curve was left out, since there were too many

    def explore(self, seeds: Iterable[Seed]) -> None:
        """Seeds are drawn one at a time. So a generator of them sees what came of its last, and can try a better."""
        waiting = deque([seeds])
        while waiting:
            for seed in waiting.popleft():
                if self.is_known(seed):
                    continue
                if self.is_full():
                    self.overflowed = True
                    return
                if (curve := self.follow(seed)) is not None:
                    self.curves.append(curve)
                    self.record_events(curve)
                    waiting.append(self.switch(curve))

    def audit(self) -> Iterator[Doubt]:
        """Every reason to doubt that the curves are right and complete."""
        for curve in self.curves:
            yield from self.audit_curve(curve)
        yield from self.audit_whole()
        if self.overflowed:
            yield kinds.TOO_MANY.over(self.problem.setting.ranges, count=len(self.curves))

    def is_known(self, seed: Seed) -> bool:
        """Whether a seed lies on a curve that has been traced. Seeds that come by the hundred are sifted beforehand."""
        return False

    @abstractmethod
    def is_full(self) -> bool:
        """Whether so much has been traced that no further curve may be started."""

    @abstractmethod
    def follow(self, seed: Seed) -> Traced | None:
        """The whole curve through a seed. If there is none, keep what `audit_whole` should say of that."""

    @abstractmethod
    def record_events(self, curve: Traced) -> None:
        """Turn the zeros of a new curve's tests into special points."""

    @abstractmethod
    def switch(self, curve: Traced) -> Iterable[Seed]:
        """Seeds of the curves that leave this one at its special points."""

    @abstractmethod
    def audit_curve(self, curve: Traced) -> Iterable[Doubt]:
        """The doubts about one curve: how it ends, and whether its points explain its stability."""

    @abstractmethod
    def audit_whole(self) -> Iterable[Doubt]:
        """The doubts that belong to no one curve, such as a seed that led to none."""
