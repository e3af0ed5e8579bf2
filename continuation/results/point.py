"""A point of a result: a bifurcation, a solution at a chosen value, or an equilibrium of a simulation."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Point:
    """A special point. What else its type carries is in `details`, and reads as attributes: `point.frequency`."""

    type: str
    label: str
    parameters: dict[str, float]
    state: dict[str, float]
    R0: float | None
    eigenvalues: tuple[complex, ...] = field(repr=False)
    details: dict[str, Any]

    def __getattr__(self, name: str) -> Any:
        details = self.__dict__.get("details", {})
        if name not in details:
            raise AttributeError(f"this point has no {name!r}; its details are {list(details)}")
        return details[name]

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `--json` prints it."""
        data: dict[str, Any] = {key: getattr(self, key) for key in ("type", "label", "parameters", "state")}
        if self.R0 is not None:
            data["R0"] = self.R0
        spectrum = "multipliers" if "multipliers" in self.details else "eigenvalues"
        return data | self.details | {spectrum: [[z.real, z.imag] for z in getattr(self, spectrum)]}
