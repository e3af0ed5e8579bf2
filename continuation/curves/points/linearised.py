"""What a normal form needs to know of an equilibrium, whether its matrices are dense or sparse."""

from typing import Any, Protocol

import numpy as np

from continuation.common.arrays import Integers


class Linearised(Protocol):
    """See `continuation.curves.points.local.Linearisation`."""

    def form(self, *directions: np.ndarray) -> Any: ...
    def solve(self, states: Integers, vector: np.ndarray, shift: complex = 0.0) -> Any: ...
    def eigenvectors(self, states: Integers, eigenvalue: complex = 0.0) -> tuple[Any, Any]: ...
