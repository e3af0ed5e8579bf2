"""A large model's equations on a face, with one state of each conserved total eliminated."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from continuation.arrays import Flags, Floats
from continuation.model.forms import Forms
from continuation.model.setting import Setting
from continuation.model.sparse import SparseField
from continuation.networks.factors import fill_reducing_order
from continuation.networks.totals import conserved_sets

RANGE_IN_WEIGHTS = 15


class Network:
    def __init__(self, setting: Setting) -> None:
        system = setting.system
        self.setting, self.size, self.field, self.forms = setting, system.size, SparseField(setting), Forms(setting)
        self.low, self.high = next(iter(setting.ranges.values()), (-1.0, 1.0))
        self.value = next((setting.values[name] for name in setting.ranges), 0.0)  # of the parameter, in the model
        self.infected = np.isin(np.arange(self.size), system.infected)
        self.totals = conserved_sets(self.field)
        self.families = np.unique([name.partition("[")[0] for name in system.states], return_inverse=True)[1]
        occupied = np.abs(setting.initial[setting.initial != 0])
        self.scale = float(np.median(occupied)) if len(occupied) else 1.0  # of a state
        self.whole = Face(self, np.ones(self.size, dtype=bool))

    @cached_property
    def disease_free(self) -> "Face | None":
        """None if infection arrives even where there is none."""
        states = self.setting.sizes * np.random.default_rng(1).uniform(0.1, 0.9, self.size) * ~self.infected
        rates = self.field.at(np.append(states, self.value)).rates[self.infected]
        return Face(self, ~self.infected) if len(rates) and np.abs(rates).max() < 1e-60 else None


class Equations(NamedTuple):
    """Those of the free states, at a point."""

    rates: Floats
    gross: Floats
    by_states: Any
    by_parameter: Floats


class Face:
    """Its coordinates are the free states, in an order that keeps factors sparse, and then the parameter."""

    def __init__(self, network: Network, present: Flags) -> None:
        self.network, self.present = network, present
        size, preference = (
            network.size,
            network.setting.sizes * np.where(network.infected, 1e-30, 1e-3 + (network.setting.initial != 0)),
        )
        sets = [members for members in network.totals if present[members].any()]
        pivots = np.array([members[np.where(present, preference, -1)[members].argmax()] for members in sets], int)
        members = np.concatenate([np.zeros(0, int), *sets])
        # This adds up each total at its pivot.
        self._adding = sparse.csr_array(
            (np.ones(len(members)), (pivots.repeat([len(one) for one in sets]).astype(int), members)), (size, size)
        )
        self.free = np.setdiff1d(np.flatnonzero(present), pivots)
        self._lifting = (sparse.eye_array(size, format="csr") - self._adding)[:, self.free]
        sample = network.field.at(np.append(network.setting.sizes, network.value)).jacobian
        sample.data = np.random.default_rng(1).uniform(1, 2, sample.nnz)
        order = fill_reducing_order(sample[self.free][:, :-1] @ self._lifting)
        self.free, self._lifting = self.free[order], self._lifting[:, order]
        signed = network.setting.bounds[0] < 0
        self._floors = network.scale * np.where(signed | (not present.all()), 1e-2, 1e-10)

    def lifted(self, direction: np.ndarray) -> Any:
        """A change in the free states, as one in all states."""
        return self._lifting @ direction

    def embed(self, coordinates: Floats) -> Floats:
        """All states, then the parameter."""
        point = np.append(self.lifted(coordinates[:-1]), coordinates[-1])
        point[:-1] += self._adding @ self._initial(coordinates[-1])[0]
        return point

    def embed_tangent(self, coordinates: Floats, tangent: Floats) -> Floats:
        moved = self._adding @ self._initial(coordinates[-1])[1] * tangent[-1]
        return np.append(self.lifted(tangent[:-1]) + moved, tangent[-1])

    def restrict(self, point: Floats) -> Floats:
        return np.append(point[self.free], point[-1])

    def _initial(self, parameter: float) -> tuple[Floats, Floats]:
        """The initial values, and their slopes by the parameter."""
        network = self.network
        if not self._totals_move:
            return network.setting.initial, np.zeros(network.size)
        return network.field.at(np.append(network.setting.sizes, parameter))[3:]

    @cached_property
    def _totals_move(self) -> bool:
        network = self.network
        slopes = network.field.at(np.append(network.setting.sizes, network.value)).initial_by_parameter
        return bool((self._adding @ slopes).any())

    def equations(self, coordinates: Floats) -> Equations:
        values = self.network.field.at(self.embed(coordinates))
        rows = values.jacobian[self.free]
        by_parameter = rows @ np.append(self._adding @ values.initial_by_parameter, 1.0)
        return Equations(values.rates[self.free], values.gross[self.free], rows[:, :-1] @ self._lifting, by_parameter)

    def weights(self, coordinates: Floats) -> Floats:
        """A state is measured against itself and its like in other patches: far from an outbreak it may be 1e-200."""
        network, sizes = self.network, np.abs(self.embed(coordinates)[:-1])
        usual = np.bincount(network.families, sizes) / np.bincount(network.families)
        states = (sizes + usual[network.families]) / 2 + self._floors
        width = network.high - network.low
        near_zero = 1e-2 * width * (network.low * network.high <= 0)
        return np.append(states[self.free], min(abs(coordinates[-1]) + near_zero, width / RANGE_IN_WEIGHTS))

    def balanced(self, coordinates: Floats) -> Any:
        """The Jacobian for states in units of their weights. It has the same eigenvalues."""
        weights = self.weights(coordinates)[:-1]
        return rescaled(self.equations(coordinates).by_states, 1 / weights, weights)


def rescaled(matrix: Any, rows: Floats, columns: Floats) -> Any:
    scales = rows.repeat(np.diff(matrix.indptr)) * columns[matrix.indices]
    return sparse.csr_array((matrix.data * scales, matrix.indices, matrix.indptr), matrix.shape)
