"""R0 and the growth rate of infection at a disease-free state, by iteration."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from continuation.analysis.networks.factors import Factors, SingularError, fill_reducing_order
from continuation.analysis.networks.network import Network
from continuation.analysis.threshold.infections import linearised
from continuation.common.arrays import Floats
from continuation.model.evaluation.sparse import Table
from continuation.model.expressions.program import ALMOST_ZERO
from continuation.model.language.system import System


def _assemble(system: System, varied: tuple[str, ...]) -> Table:
    return Table(system, varied, system.derived(linearised), len(system.infected), [])


class Invasion:
    def __init__(self, network: Network) -> None:
        setting = network.setting
        self.network, self._table = network, setting.system.derived(_assemble, tuple(setting.ranges))
        self._registers, self._count = self._table.program.load(setting.values), len(setting.system.infected)
        both = self._table.at(self._registers, np.append(setting.sizes, network.value))[0]
        both.data = np.ones(both.nnz)
        self._order = fill_reducing_order(both[: self._count] + both[self._count :])
        self._last = {"R0": np.ones(self._count), "growth": np.ones(self._count)}

    def matrices(self, point: Floats) -> tuple[Any, Any]:
        """F and V."""
        near = np.where(np.append(self.network.infected, False), ALMOST_ZERO, point)  # the derivatives are one-sided
        both = self._table.at(self._registers, near)[0]
        both.data[np.abs(both.data) < 1e-60] = 0.0
        gains, losses = (both[self._order + start][:, self._order].tocsc() for start in (0, self._count))
        return gains, losses

    def r0(self, point: Floats) -> float:
        """NaN if F has a negative entry, or some cases never end."""
        return self._root("R0", *self.matrices(point))

    def growth(self, point: Floats) -> tuple[float, float]:
        """The rightmost eigenvalue of F - V, and the fastest turnover."""
        gains, losses = self.matrices(point)
        turnover = float(np.abs(losses.diagonal()).max()) or 1.0
        identity = sparse.eye_array(self._count, format="csc")
        return self._root("growth", gains - losses + 2 * turnover * identity, identity) - 2 * turnover, turnover

    def strains(self, point: Floats) -> int:
        """How many sets of infected states can spread apart from each other."""
        gains, losses = self.matrices(point)
        links = abs(gains) + abs(losses)
        links.eliminate_zeros()
        labels, (targets, sources) = connected_components(links, connection="strong")[1], gains.nonzero()
        return len(set(labels[targets[labels[targets] == labels[sources]]].tolist()))

    def _root(self, name: str, gains: Any, losses: Any) -> float:
        try:
            value, vector = perron(gains, losses, self._last[name])
        except SingularError:
            return np.nan
        self._last[name] = vector + 1e-3 * vector.mean()
        return value


def perron(gains: Any, losses: Any, vector: Floats) -> tuple[float, Floats]:
    """The spectral radius of F V^-1 and its vector, by inverse iteration with a shift that closes in from above.

    A shift s is above the radius exactly if (sV - F)^-1 keeps a positive vector positive. So each step checks its
    own shift, and the radius stays in a bracket even where thousands of eigenvalues lie next to it.
    """
    stays = Factors(losses, 0.0).solve(vector)
    if not ((stays > 0).all() and (gains.data >= 0).all()):
        raise SingularError
    ratios = gains @ stays / vector
    low, high = float(ratios.min()), float(ratios.max())
    shift, estimate = high * (1 + 1e-9), float((gains @ stays).sum() / vector.sum())
    for _ in range(200):
        if high - low <= 2e-14 * high:
            return high, vector
        try:
            solve = Factors(shift * losses - gains, 0.0).solve
            above = bool((solve(vector + 1e-200) > 0).all())
        except SingularError:
            above = False
        if not above:
            low, shift = shift, (shift + high) / 2
            continue
        for _ in range(4):
            image = (vector + gains @ solve(vector)) / shift
            before, estimate, vector = estimate, shift - vector.sum() / image.sum(), image / image.sum()
        high, error = min(shift, high), abs(estimate - before)
        if error <= 4e-16 * high and high - estimate < 1e-6 * high:
            return estimate, vector
        shift = min(max(estimate + 10 * error + 1e-9 * (high - low), low + 0.01 * (high - low)), (low + 9 * high) / 10)
    raise SingularError
