"""Solutions with no meaning for the epidemic are set apart: they stay in the result, and out of its conclusions."""

from typing import Any

import numpy as np

from continuation.common.arrays import Floats
from continuation.model.setting import Setting

# The values of a point's detail `set_apart`.
NEGATIVE = "negative states"
ALREADY_UNSTABLE = "disease-free state already unstable"

_ROUNDING = 1e-9  # of a state that is zero at a branch point, as a share of its typical size


def has_negative_state(setting: Setting, points: Floats) -> Any:
    """Whether a state is negative by more than rounding, for one point or for each row. A point's states come first."""
    states = points[..., : setting.system.size]
    sizes = np.minimum(setting.sizes, np.abs(states).max(axis=-1, keepdims=True))
    return (states < -_ROUNDING * sizes).any(axis=-1)


def set_apart_detail(setting: Setting, points: Floats) -> dict[str, Any]:
    """The detail `set_apart` for a negative equilibrium, or for a cycle whose nodes are all negative; else nothing."""
    return {"set_apart": NEGATIVE} if setting.negatives_apart and has_negative_state(setting, points).all() else {}


def is_negative(setting: Setting, points: Floats) -> Any:
    """Whether each point is set apart as negative."""
    return has_negative_state(setting, points) if setting.negatives_apart else np.False_
