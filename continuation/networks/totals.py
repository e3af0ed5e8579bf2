"""Conserved totals of a network: of each patch, of each species, or of everyone."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from continuation.arrays import Integers
from continuation.model.sparse import SparseField
from continuation.model.system import System


def conserved_sets(field: SparseField) -> list[Integers]:
    """Sets of states, no two of which meet, whose rates add up to zero at random states."""
    setting, size, random = field.setting, field.setting.system.size, np.random.default_rng(1)
    parameter = [setting.values[name] for name in setting.ranges] or [0.0]
    samples = [field.at(np.append(setting.sizes * random.uniform(0.1, 0.9, size), parameter)) for _ in range(3)]
    found, taken = [], np.zeros(size, dtype=bool)
    for labels in _partitions(setting.system):
        cancels = np.bincount(labels, taken) == 0
        for values in samples:
            cancels &= np.abs(np.bincount(labels, values.rates)) <= 1e-13 * np.bincount(labels, values.gross)
        members = np.split(labels.argsort(kind="stable"), np.bincount(labels).cumsum()[:-1])
        found += [members[label] for label in np.flatnonzero(cancels)]
        taken |= cancels[labels]
    return found


def _partitions(system: System) -> Iterator[Integers]:
    """A label for each state: by the flows that join them, by their index, and then all alike."""
    pairs = [flow[:2] for flow in system.flows if None not in flow[:2]]
    sources, targets = np.array(pairs, dtype=int).reshape(-1, 2).T
    links = sparse.coo_array((np.ones(len(pairs)), (sources, targets)), (system.size, system.size))
    yield connected_components(links, directed=False)[1]
    yield np.unique([name.partition("[")[2] for name in system.states], return_inverse=True)[1]
    yield np.zeros(system.size, dtype=np.int64)
