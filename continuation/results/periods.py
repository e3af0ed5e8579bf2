"""The words for the solutions of a periodic model, by the number of periods after which they repeat."""

import numpy as np

from continuation.common.arrays import Floats
from continuation.results.diagram import Diagram

_YEARS = ((1, 1), (12, 12), (52, 52.2), (360, 366))  # in years, months, weeks and days
_ROUNDING = 1e-4  # relative, as when 2*pi is typed as 6.283
_CONSTANT = 1e-6  # of its size: a solution that swings by less has no time of peak


def has_a_peak(values: Floats) -> bool:
    return bool(np.ptp(values) > _CONSTANT * np.abs(values).max())


def forcing_period(diagram: Diagram) -> float | None:
    """None if it changes with the parameter, or nothing shows it."""
    periods = [period / one.multiple for one in diagram.cycles or () for period in one.period.tolist()]
    periods += [point.period / point.multiple for point in diagram.points if "multiple" in point.details]
    return periods[0] if periods and max(periods) - min(periods) <= _ROUNDING * periods[0] else None


def has_years(diagram: Diagram) -> bool:
    """Whether the period looks like a year, in a model of a disease. A model does not say what its unit of time is."""
    period = forcing_period(diagram) if diagram._setting.infected else None
    return period is not None and is_a_year([period])


def is_a_year(periods: list[float]) -> bool:
    """Whether some values of a period are all the same, and look like a year."""
    is_fixed = max(periods) - min(periods) <= _ROUNDING * periods[0]
    return is_fixed and any(low - _ROUNDING < periods[0] < high + _ROUNDING for low, high in _YEARS)


def period_name(multiple: int, in_years: bool) -> str:
    """An adjective."""
    if in_years:
        return {1: "annual", 2: "biennial"}.get(multiple, f"{multiple}-year")
    return "period-T" if multiple == 1 else f"period-{multiple}T"
