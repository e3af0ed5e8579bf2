"""What the jobs of a run say together. All intervals are at 95%."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats
from continuation.results.estimates import Z95, Estimate, proportion

QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)

_NUMERIC_OUTCOMES = ("R0_c", "critical_value", "final", "peak", "peak_time", "extinction", "time")
_TIE_DECIMALS = 8  # outcomes that agree to so many places after their first digit have the same rank
_LEAST_VARIANCE = 1e-10  # the share of a variance that the other inputs must leave unexplained
_NEARLY_ONE = 1 - 1e-16  # Fisher's z is infinite at one


class SampleStatistics(NamedTuple):
    count: int  # type: ignore[assignment]
    mean: float
    quantiles: dict[str, float]  # by percentage, as in "2.5%"


class Answers(NamedTuple):
    """Only jobs whose status is "ok" count, and for each question only those whose diagram decides it."""

    statuses: dict[str, int]  # how many jobs are "ok", "invalid", "incomplete", "failed", "timed out" and "crashed"
    with_warnings: int
    probabilities: dict[str, Estimate]  # of "backward", "persistence" and "oscillation"
    distributions: dict[str, SampleStatistics]
    sensitivities: dict[str, dict[str, Estimate]]  # partial rank correlations, by outcome and then parameter


def answers_from(summary: Mapping[str, np.ndarray], inputs: Mapping[str, Floats]) -> Answers:
    """From the summary's own columns, and those of the swept names."""
    ok = summary["status"] == "ok"
    flags = {}
    if "critical_value" in summary:
        flags = {"backward": is_backward(summary)} | {name: summary[name] for name in ("persistence", "oscillation")}
    numbers = {name: summary[name] for name in _NUMERIC_OUTCOMES if name in summary}
    outcomes = {name: np.where(ok, values, np.nan) for name, values in (flags | numbers).items()}
    decided = {name: values[np.isfinite(values)] for name, values in outcomes.items() if np.isfinite(values).any()}
    correlations = {name: partial_rank_correlations(inputs, outcomes[name]) for name in decided}
    return Answers(
        statuses=dict(Counter(status.partition(":")[0] for status in summary["status"]).most_common()),
        with_warnings=int((summary["n_warnings"] > 0).sum()),
        probabilities={name: proportion(int(v.sum()), len(v)) for name, v in decided.items() if name in flags},
        distributions={name: _statistics(values) for name, values in decided.items() if name in numbers},
        sensitivities={name: found for name, found in correlations.items() if found},
    )


def is_backward(summary: Mapping[str, np.ndarray]) -> Floats:
    """One or zero for each job, and NaN where its diagram has no direction."""
    return np.where(summary["direction"] == "", np.nan, summary["direction"] == "backward")


def _statistics(values: Floats) -> SampleStatistics:
    quantiles = {f"{100 * share:g}%": float(np.quantile(values, share)) for share in QUANTILES}
    return SampleStatistics(len(values), float(values.mean()), quantiles)


def partial_rank_correlations(inputs: Mapping[str, Floats], outcome: Floats) -> dict[str, Estimate]:
    """The PRCC of each input with the outcome, strongest first. The intervals are from Fisher's z."""
    known = np.isfinite(outcome)
    count = int(known.sum())
    varying = {name: values[known] for name, values in inputs.items() if count and np.ptp(values[known])}
    # Values that differ by rounding error alone, as R0^c = 1 does from job to job, must tie.
    scale = np.abs(outcome[known]) + 1e-300  # zero has no logarithm
    steps = 10.0 ** (np.floor(np.log10(scale)) - _TIE_DECIMALS)
    ranked = _ranks(np.round(outcome[known] / steps) * steps)
    freedom = count - len(varying) - 2
    if not varying or freedom < 1 or not np.ptp(ranked):
        return {}
    covariance = np.cov([*map(_ranks, varying.values()), ranked])
    found = {}
    for k, name in enumerate(varying):
        pair, others = [k, len(varying)], [j for j in range(len(varying)) if j != k]
        cross = covariance[np.ix_(pair, others)]
        explained = cross @ np.linalg.pinv(covariance[np.ix_(others, others)]) @ cross.T
        residual = covariance[np.ix_(pair, pair)] - explained
        if (residual.diagonal() > _LEAST_VARIANCE * covariance[pair, pair]).all():
            value = float(np.clip(residual[0, 1] / np.sqrt(residual[0, 0] * residual[1, 1]), -1, 1))
            z = np.arctanh(np.clip(value, -_NEARLY_ONE, _NEARLY_ONE)) + np.array([-1, 1]) * Z95 / np.sqrt(freedom)
            found[name] = Estimate(value, float(np.tanh(z[0])), float(np.tanh(z[1])), count)
    return dict(sorted(found.items(), key=lambda item: -abs(item[1].value)))


def _ranks(values: Floats) -> Floats:
    """Ties share their mean rank. SciPy has this too, but takes a second to load."""
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - (counts - 1) / 2)[inverse]
