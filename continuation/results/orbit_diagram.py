"""The attractors of a periodic model as simulation shows them, chaotic ones included (Earn et al. 2000)."""

from dataclasses import dataclass

import numpy as np

from continuation.common.arrays import Floats
from continuation.model.setting import Setting
from continuation.results.array_fields import evaluate, same_fields


@dataclass(frozen=True, eq=False)
class OrbitDiagram:
    """Arrays with a row for each time course, which is recorded for some periods after its transient.

    `orbit_diagram["I"]` has a column for each of those periods, with the value at its start. So has any formula.
    """

    parameters: Floats  # one column
    R0: Floats
    samples: Floats  # by course, period and state
    minimum: Floats  # over all those periods: a column for each state, and last one for the infected total
    maximum: Floats
    mean: Floats
    _setting: Setting

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, expression: str) -> Floats:
        count, periods, size = self.samples.shape
        parameters, extra = self.parameters.repeat(periods, axis=0), {"R0": self.R0.repeat(periods), "time": 0.0}
        states = self.samples.reshape(-1, size)
        return evaluate(self._setting, expression, parameters, states, extra | {"period": np.nan}).reshape(
            count, periods
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OrbitDiagram) and same_fields(self, other)

    def __repr__(self) -> str:
        return f"<OrbitDiagram: {len(self)} time courses of {self.samples.shape[1]} periods>"
