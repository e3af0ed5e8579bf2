"""A large model's equations on a face, with one state of each conserved total eliminated."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from continuation.analysis.networks.factors import fill_reducing_order
from continuation.analysis.threshold.notes import notes_on_closed
from continuation.common.arrays import Flags, Floats
from continuation.common.threads import cached_property
from continuation.model.evaluation.forms import Forms
from continuation.model.evaluation.sparse import SparseField
from continuation.model.population.closed import closed_population
from continuation.model.population.face_totals import NO_TOTALS, HeldTotal, face_totals
from continuation.model.setting import Setting
from continuation.model.structure.elimination import Row

RANGE_IN_WEIGHTS = 15


class Network:
    def __init__(self, setting: Setting) -> None:
        system = setting.system
        self.setting, self.size, self.field, self.forms = setting, system.size, SparseField(setting), Forms(setting)
        self.low, self.high = next(iter(setting.ranges.values()), (-1.0, 1.0))
        self.value = next((setting.values[name] for name in setting.ranges), 0.0)  # of the parameter, in the model
        self.infected = np.isin(np.arange(self.size), system.infected)
        self.closed = closed_population(setting)
        self.families = np.unique([name.partition("[")[0] for name in system.states], return_inverse=True)[1]
        occupied = np.abs(setting.initial[setting.initial != 0])
        self.scale = float(np.median(occupied)) if len(occupied) else 1.0  # of a state
        everyone = np.ones(self.size, dtype=bool)
        self.totals = face_totals(setting, everyone, NO_TOTALS, None)
        self.whole = Face(self, everyone, self.totals.held)

    @property
    def notes(self) -> list[str]:
        if self.closed is not None:
            return list(notes_on_closed(self.setting, self.closed))
        count = len(self.totals.held)
        return [f"{count:,} conserved totals are held at their initial values."] if count else []

    @cached_property
    def burns_out(self) -> bool:
        """Whether the population is closed, and infection uses up each class of susceptibles for good."""
        if self.closed is None or not self.closed.draining:
            return False
        origins = self.closed.origins
        return set(origins.values()) <= {origins.get(state) for state in self.closed.draining}

    @cached_property
    def disease_free(self) -> "Face | None":
        """None if infection arrives even where there is none."""
        healthy = ~self.infected
        if not self.infected.any() or self.setting.structure.filled(healthy):
            return None
        return Face(self, healthy, face_totals(self.setting, healthy, self.totals, self.closed).held)


class Equations(NamedTuple):
    """Those of the free states, at a point."""

    rates: Floats
    gross: Floats
    by_states: Any
    by_parameter: Floats


class Face:
    """Its coordinates are the free states, in an order that keeps factors sparse, and then the parameter."""

    def __init__(self, network: Network, present: Flags, totals: list[HeldTotal]) -> None:
        self.network, self.present, self.totals = network, present, totals
        size, pivots = network.size, [total.pivot for total in totals]
        self._sources = _at_pivots(size, pivots, [total.sources for total in totals])
        self.free = np.setdiff1d(np.flatnonzero(present), pivots).astype(np.int64)
        weights = _at_pivots(size, pivots, [total.weights for total in totals])
        self._lifting = (sparse.eye_array(size, format="csr") - weights)[:, self.free]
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
        point[:-1] += self._sources @ self._initial(coordinates[-1])[0]
        return point

    def embed_tangent(self, coordinates: Floats, tangent: Floats) -> Floats:
        moved = self._sources @ self._initial(coordinates[-1])[1] * tangent[-1]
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
        return bool((self._sources @ slopes).any())

    def equations(self, coordinates: Floats) -> Equations:
        values = self.network.field.at(self.embed(coordinates))
        rows = values.jacobian[self.free]
        by_parameter = rows @ np.append(self._sources @ values.initial_by_parameter, 1.0)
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


def _at_pivots(size: int, pivots: list[int], rows: list[Row]) -> Any:
    """The matrix that adds up each total at its pivot."""
    entries = [
        (float(weight), pivot, state) for pivot, row in zip(pivots, rows, strict=True) for state, weight in row.items()
    ]
    values, *places = np.reshape(entries, (-1, 3)).T
    return sparse.csr_array((values, tuple(np.array(places, dtype=np.int64))), (size, size))


def rescaled(matrix: Any, rows: Floats, columns: Floats) -> Any:
    scales = rows.repeat(np.diff(matrix.indptr)) * columns[matrix.indices]
    return sparse.csr_array((matrix.data * scales, matrix.indices, matrix.indptr), matrix.shape)
