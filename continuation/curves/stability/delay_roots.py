"""The characteristic equation of a model with memory on one face: its rightmost roots, and l1 at a Hopf point."""

import numpy as np

from continuation.common.arrays import Complexes, Floats, Integers
from continuation.common.errors import InputError
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import Problem
from continuation.curves.stability.rightmost import Rightmost
from continuation.model.evaluation.channels import Memory
from continuation.model.evaluation.field import compute
from continuation.model.evaluation.forms import Forms
from continuation.model.evaluation.laws import echelon
from continuation.numerics.delays.characteristic import Characteristic
from continuation.numerics.linear.vectors import oblique

_ROOT_ERROR = 1e-12  # as a share of a typical rate
_CONSERVED = 1e-9  # a total changes by less than this share of its terms
_OFF_THE_ROOT = 1e-13  # relative; at this distance the matrix can be inverted, and its inverse shows the null vectors


def delay_roots(problem: Problem, face: Face) -> "DelayRoots":
    """Raises InputError if the face has a total that depends on the history."""

    def make() -> DelayRoots:
        assert problem.memory is not None
        roots = DelayRoots(problem.memory, face)
        roots.check_totals(problem.filling.samples_on(face.present)[0])
        return roots

    return problem.kept((DelayRoots, face), make)


class DelayRoots:
    """A `RightmostFinder`. A point is an equilibrium: all states, then the parameters."""

    def __init__(self, memory: Memory, face: Face) -> None:
        self.memory, self._widths = memory, face.widths
        self.blocks = [face.active, *face.blocks[1:]]  # the first has the pivots too
        self.levels = [0] * len(self.blocks)  # of refinement, at which to start at the next point
        self._forms = Forms(memory.setting)
        # A state with a stay is tied to its integral, so no total may take the place of its equation.
        stays = [channel.state for channel in memory.channels if channel.is_stay]
        can_be_pivot = face.present & ~np.isin(np.arange(memory.size), stays)
        self._laws, self._pivots = echelon(face.laws.weights, can_be_pivot.astype(float))

    def check_totals(self, sample: Floats) -> None:
        """A total that is conserved at rest must be so always, or its value would depend on the whole history."""
        memory = self.memory
        away_from_rest = memory.extended(sample)
        away_from_rest[memory.size : memory.size + len(memory.channels)] *= 1 + oblique(len(memory.channels)) / 5
        compute(memory.field, away_from_rest)
        slopes = memory.field.jacobian[: memory.size, self.unknowns(self.blocks[0])]
        drifts = np.abs(self._laws @ slopes) > _CONSERVED * (np.abs(self._laws) @ np.abs(slopes))
        if (self._pivots < 0).any() or drifts.any():
            cause = (
                "at rest a total of the states is conserved, but its value depends on their history, which is not "
                "supported. If a state loses after a delay all that it gained, give it a fixed stay in [stays]"
            )
            raise memory.at_rest.definition.fault(*memory.channels[0].place, cause)

    def unknowns(self, states: Integers) -> Integers:
        """Some states, and then the outputs of their channels, as places in an extended point."""
        channels = [k for k, channel in enumerate(self.memory.channels) if channel.state in states]
        return np.concatenate([states, self.memory.size + np.array(channels, dtype=np.int64)])

    def equation(self, states: Integers, point: Floats, with_laws: bool) -> Characteristic:
        """Raises ArithmeticError at a trial point where a kernel has no meaning, as for a negative delay."""
        memory, unknowns = self.memory, self.unknowns(states)
        channels = (unknowns[len(states) :] - memory.size).tolist()
        try:
            compute(memory.field, memory.extended(point))
            kernels = [memory.kernel(k, point[memory.size :]) for k in channels]
        except InputError as error:
            raise ArithmeticError from error
        place = {state: k for k, state in enumerate(states.tolist())}
        held = [place[memory.channels[k].state] if memory.channels[k].is_stay else -1 for k in channels]
        pivots = [place[pivot] for pivot in self._pivots.tolist()] if with_laws else []
        return Characteristic(
            slopes=memory.field.jacobian[np.ix_(unknowns, unknowns)],
            kernels=kernels,
            held=np.array(held, dtype=np.int64),
            laws=self._laws[: len(pivots), states],
            pivots=np.array(pivots, dtype=np.int64),
        )

    def rightmost(self, block: int, point: Floats) -> Rightmost:
        equation = self.equation(self.blocks[block], point, with_laws=block == 0)
        roots = equation.roots(self.levels[block], self._widths[block])
        self.levels[block] = max(roots.level - 1, 0)
        errors = np.full(len(roots.values), _ROOT_ERROR * equation.rate)
        return Rightmost(roots.values, errors, roots.bound, roots.converged)

    def form(self, point: Floats, unknowns: Integers, *vectors: Complexes) -> Complexes:
        """The derivative of the rates and the channels' inputs along each vector in turn. All list the unknowns."""
        whole = np.zeros((len(vectors), self.memory.size + len(self.memory.channels)), complex)
        whole[:, unknowns] = vectors
        return self._forms.at(self.memory.extended(point))(*whole)[unknowns]

    def eigenvector(self, point: Floats, states: Integers, frequency: float) -> Complexes:
        """At a Hopf point, over all states and then the channels' outputs. Its states have length one."""
        states = np.union1d(self.blocks[0], states)
        matrices, slopes = self.equation(states, point, with_laws=True).with_derivative(np.array([1j * frequency]))
        whole = np.zeros(self.memory.size + len(self.memory.channels), complex)
        whole[self.unknowns(states)] = _null_vectors(matrices[0], slopes[0], frequency, len(states))[0]
        return whole

    def lyapunov(self, point: Floats, states: Integers, frequency: float) -> tuple[float, float]:
        """l1 for an eigenvector whose states have length one, and the size of its terms.

        It is Kuznetsov's formula, with the characteristic matrix in the place of z - A.
        """
        states = np.union1d(self.blocks[0], states)
        equation, unknowns = self.equation(states, point, with_laws=True), self.unknowns(states)
        z = 1j * frequency * np.array([1.0, 0.0, 2.0])  # the oscillation, its mean and its overtone
        (matrices, slopes), gains = equation.with_derivative(z), equation.gains(z)

        def form(*vectors: Complexes) -> Complexes:
            return self.form(point, unknowns, *vectors)

        q, p = _null_vectors(matrices[0], slopes[0], frequency, len(states))
        mean = np.linalg.solve(matrices[1], gains[1] @ form(q, q.conj()))
        overtone = np.linalg.solve(matrices[2], gains[2] @ form(q, q))
        terms = np.array([form(q, q, q.conj()), 2 * form(q, mean), form(q.conj(), overtone)])
        terms *= p @ gains[0] / (2 * frequency)
        return float(terms.sum().real), float(np.abs(terms).sum())


def _null_vectors(matrix: Complexes, slope: Complexes, frequency: float, states: int) -> tuple[Complexes, Complexes]:
    """Of a characteristic matrix: q, whose first entries, the states, have length one; and p with p slope q = 1."""
    inverse = np.linalg.inv(matrix + _OFF_THE_ROOT * frequency * slope)
    row, column = np.unravel_index(np.abs(inverse).argmax(), inverse.shape)
    q = inverse[:, column] / np.linalg.norm(inverse[:states, column])
    return q, inverse[row] / (inverse[row] @ slope @ q)
