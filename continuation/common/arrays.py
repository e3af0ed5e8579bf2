"""Names for the kinds of array that the package passes around, and their way into JSON."""

import cmath
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]

EPSILON = float(np.finfo(float).eps)


def strict(data: Any) -> Any:
    """A copy that JSON can hold: tables for named tuples, lists for arrays, and None for what is not finite."""
    if isinstance(data, np.ndarray | np.generic):
        data = data.tolist()
    if hasattr(data, "_asdict"):
        data = data._asdict()
    if isinstance(data, dict):
        return {key: strict(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [strict(value) for value in data]
    return None if isinstance(data, float | complex) and not cmath.isfinite(data) else data
