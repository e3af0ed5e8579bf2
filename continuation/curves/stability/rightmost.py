"""The second contract between a curve and its model: the eigenvalues that matter, of a block that has too many."""

from typing import NamedTuple, Protocol

from continuation.common.arrays import Complexes, Floats


class Rightmost(NamedTuple):
    """Every unstable eigenvalue and the next few, as far as the block has room for them."""

    values: Complexes  # by decreasing real part. The imaginary part is NaN if only the real part is roughly known.
    errors: Floats  # of the real parts
    bound: float  # a real part that stands for all the others
    converged: bool  # whether the number of unstable ones is certain


class RightmostFinder(Protocol):
    def rightmost(self, block: int, point: Floats) -> Rightmost:
        """For one of a face's blocks, at an equilibrium. It may raise an ArithmeticError where there is no answer."""
