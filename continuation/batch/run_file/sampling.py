"""Seeded Sobol and Latin hypercube samples from SciPy's distributions."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import stats

from continuation.batch.run_file.checks import RunFile, checked_table, choice, whole_number
from continuation.common.arrays import Floats
from continuation.common.errors import InputError
from continuation.common.threads import LIBRARY_SETTINGS
from continuation.model.model import number

MOST_TERMS = 1_000_000  # of a discrete distribution's sum; more would take seconds for each draw
LARGEST_SEED = 2**63 - 1  # the largest integer of TOML
_TAIL = 1e-12  # the share left out at each end of a distribution, where its quantiles may be infinite
_LEAST_MASS = 1e-9  # of a distribution, between `from` and `to`

_METHODS = {"sobol": stats.qmc.Sobol, "lhs": stats.qmc.LatinHypercube}
_SPELLINGS = {"normal": "norm", "lognormal": "lognorm", "triangular": "triang", "exponential": "expon"}


def sample(file: RunFile, claim: Callable[[str], None], most: int) -> tuple[list[str], Floats]:
    """The names that are drawn, and a row for each draw. `claim` checks a name, and `most` limits the count."""
    table = file.data["sample"]
    with file.at("sample"):
        entries = table if isinstance(table, Mapping) else {}
        drawn = [key for key, value in entries.items() if isinstance(value, Mapping)]
        if not drawn:
            raise InputError('give a distribution, as in beta = { distribution = "uniform", from = 1, to = 3 }')
        spec = checked_table(table, ("method", "count", "seed", *drawn), ("count",))
        method = _METHODS[choice(spec.get("method", "sobol"), _METHODS)]
        count = whole_number(spec["count"], "count", 1, most)
        seed = whole_number(spec.get("seed", 0), "seed", 0, LARGEST_SEED)
    with LIBRARY_SETTINGS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")  # any count is sound; a power of two is best
        fractions = method(len(drawn), seed=np.random.default_rng(seed)).random(count).clip(_TAIL, 1 - _TAIL)
    for name, column in zip(drawn, fractions.T, strict=True):
        with file.at("sample", name), np.errstate(all="ignore"):
            claim(name)
            column[:] = _quantiles(table[name], column)
    return drawn, fractions


def _quantiles(given: Mapping[str, Any], fractions: Floats) -> Floats:
    """Of the distribution that a table describes, truncated to its `from` and `to`."""
    known = [name for name, value in vars(stats).items() if isinstance(value, stats.rv_continuous | stats.rv_discrete)]
    if "distribution" not in given:
        raise InputError('name one of scipy.stats, as in distribution = "uniform"')
    name = choice(_SPELLINGS.get(str(given["distribution"]), given["distribution"]), known)
    family = getattr(stats, name)
    shapes = (family.shapes or "").replace(",", " ").split()
    continuous = isinstance(family, stats.rv_continuous)
    placing = ("loc", "scale", "from", "to") if continuous else ("loc",)
    spec = checked_table(given, ("distribution", *shapes, *placing))
    arguments = {key: number(value, key) for key, value in spec.items() if key != "distribution"}
    low, high = arguments.pop("from", -np.inf), arguments.pop("to", np.inf)
    if not low < high:
        raise InputError("`from` must be less than `to`")
    if np.isfinite(high - low) and not {"loc", "scale"} & set(arguments):
        if name == "loguniform":
            arguments = {"a": low, "b": high} | arguments
        elif continuous and (family.a, family.b) == (0, 1):
            arguments |= {"loc": low, "scale": high - low}
    checked_table(arguments, known=arguments, needed=shapes)
    try:
        frozen = family(**arguments)
        # With no formula for its quantiles, SciPy adds up a discrete distribution term by term.
        is_summed = not continuous and type(family)._ppf is stats.rv_discrete._ppf
        if is_summed and frozen.cdf(frozen.support()[0] + MOST_TERMS) < fractions.max():
            raise InputError(f"scipy.stats.{name} spreads over more than {MOST_TERMS:,} values, too many to search")
        below, within = frozen.cdf(low), frozen.cdf(high) - frozen.cdf(low)
        values = frozen.ppf(below + within * fractions)
    except InputError:
        raise
    except (ArithmeticError, MemoryError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"scipy.stats.{name} fails with these arguments: {error}") from None
    if not (within > _LEAST_MASS and np.isfinite(values).all()):
        raise InputError(f"scipy.stats.{name} has no values with these arguments")
    return values
