"""A model with memory near an equilibrium, as the system of ODEs that its discretised channels make of it.

That system has the same normal forms, to the accuracy of the discretisation. So the formulas for ODEs serve it too.
"""

from typing import Any

import numpy as np

from continuation.common.arrays import Floats, Integers
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import Problem
from continuation.curves.points.linearisation import Linearisation
from continuation.curves.points.shifted import ShiftedSystem, make_shifted_system
from continuation.curves.stability.delay_roots import delay_roots
from continuation.model.evaluation.laws import ReducedBlock, make_laws
from continuation.model.population.face_totals import NO_TOTALS
from continuation.numerics.delays.characteristic import ORDERS
from continuation.numerics.linear.entries import entries_of

_ORDER = ORDERS[2]  # of each channel's polynomials, before what the frequency asks for
_OVERTONES = 3  # of the highest frequency, that a normal form of fifth order meets


class DiscretisedLinearisation(Linearisation):
    """Its vectors list the variables of the ODEs, which are all in `variables`."""

    def __init__(self, problem: Problem, face: Face, point: Floats, states: Integers, frequency: float) -> None:
        super().__init__(problem, face, point)
        self._roots = delay_roots(problem, face)
        states = np.union1d(face.active, states)
        self._unknowns, self._state_count = self._roots.unknowns(states), len(states)
        self._ode = self._roots.equation(states, point, with_laws=True).as_ode(_ORDER, _OVERTONES * frequency)
        self.reduced, self.variables = self._ode.matrix, np.arange(len(self._ode.matrix))
        self.laws, self.sizes = make_laws(NO_TOTALS, len(self.variables)), np.ones(len(self.variables))
        self.place = np.zeros(0)  # the matrix is given, and is not the model's Jacobian at a point
        self._systems: dict[int, ShiftedSystem] = {}  # by the number of borders

    def system(self, states: Integers, borders: int = 0) -> ShiftedSystem:
        """`states` must be all the variables."""
        if borders not in self._systems:
            block = ReducedBlock(entries_of(self.reduced), position=np.zeros(0, dtype=np.int64))
            self._systems[borders] = make_shifted_system(self.problem, self.laws, states, block, borders)
        return self._systems[borders]

    def form(self, *directions: np.ndarray) -> Any:
        unknowns = [self._ode.unknowns @ direction for direction in directions]
        value = self._ode.inlets @ self._roots.form(self.point, self._unknowns, *unknowns)
        return value if any(direction.dtype.kind == "c" for direction in directions) else value.real

    def null_vectors(self, states: Integers, eigenvalue: complex = 0.0, rounds: int = 1) -> tuple[Any, Any]:
        """It is the model's own states that have length one in the right vector, and their largest entry positive."""
        right, left = super().null_vectors(states, eigenvalue, rounds)
        own = self._ode.unknowns[: self._state_count] @ right
        own = own / (largest := own[np.abs(own).argmax()])
        return right / (largest * np.linalg.norm(own)), left
