"""What is worked out once for a model and what is varied, and then serves every set of values.

The `Plan` never changes, so threads share it. A `Workspace` has the work arrays of one computation at a time. When
that is over it goes back to the plan, and the next computation only writes its own values into it.
"""

from collections import deque
from collections.abc import Hashable
from typing import Any

import numpy as np

from continuation.curves.faces.effort import FOR_LARGE_MODELS, FOR_SMALL_MODELS
from continuation.model.evaluation.field import make_field, reload_field
from continuation.model.evaluation.forms import Forms
from continuation.model.setting import Setting
from continuation.model.size import is_large
from continuation.model.structure.patterns import stay_at_zero, uninfected

_MOST_SPARE = 8  # workspaces; one serves each thread that works on the model
_MOST_KEPT = 1000  # things in a workspace that is used again; they pile up where each job has totals of its own


class Workspace:
    """Nothing that one computation leaves in it has any effect on the next."""

    def __init__(self, setting: Setting, sparse: bool) -> None:
        self.field = make_field(setting, sparse=sparse)
        self.forms = Forms(setting)
        self.kept: dict[Hashable, Any] = {}


class Plan:
    """Get one from `plan_of`. A large model's matrices are sparse, unless the plan is `dense`."""

    def __init__(self, setting: Setting, dense: bool) -> None:
        system = setting.system
        self.is_large = not dense and system.derived(is_large)
        self.effort = FOR_LARGE_MODELS if self.is_large else FOR_SMALL_MODELS
        self.signs = np.array([_sign_within(low, high) for low, high in setting.bounds.T.tolist()])
        self.signed = self.signs == 0  # the states that may have either sign
        self.any_signed = bool(self.signed.any())
        self.keeps_sign = ~self.signed | system.derived(stay_at_zero) if self.any_signed else ~self.signed
        self.uninfected, self.all_present = system.derived(uninfected), system.all_present
        # Sparse factors and delay equations call back into one computation's objects, so theirs serve it alone.
        self._reuses = not (self.is_large or system.has_memory)
        self._spare: deque[Workspace] = deque(maxlen=_MOST_SPARE)

    def lend(self, setting: Setting) -> Workspace:
        """A workspace with the setting's values in it."""
        try:
            workspace = self._spare.pop()
        except IndexError:
            return Workspace(setting, sparse=self.is_large)
        reload_field(workspace.field, setting)
        workspace.forms.reload(setting)
        return workspace

    def take_back(self, workspace: Workspace) -> None:
        if self._reuses and len(workspace.kept) <= _MOST_KEPT:
            self._spare.append(workspace)


def plan_of(setting: Setting, dense: bool) -> Plan:
    """Settings share a plan if they vary the same parameters, and share their structure."""
    return setting.structure.kept((Plan, *setting.ranges, dense), lambda: Plan(setting, dense))


def _sign_within(low: float, high: float) -> float:
    """The sign that a state must have between these bounds, or zero if it may have either."""
    if low >= 0:
        return 1.0
    return -1.0 if high <= 0 else 0.0
