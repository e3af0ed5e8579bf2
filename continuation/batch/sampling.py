"""Seeded Sobol and Latin hypercube samples from SciPy's distributions."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import stats

from continuation.batch.document import RunFile, choice, only, whole
from continuation.common.arrays import Floats
from continuation.common.errors import InputError
from continuation.common.threads import LIBRARY_SETTINGS
from continuation.model.model import number

MOST_TERMS = 1_000_000  # of a discrete distribution's sum; more would take seconds for each draw

_METHODS = {"sobol": stats.qmc.Sobol, "lhs": stats.qmc.LatinHypercube}
_SPELLINGS = {"normal": "norm", "lognormal": "lognorm", "triangular": "triang", "exponential": "expon"}


def sample(file: RunFile, check: Callable[[str], None], most: int) -> tuple[list[str], Floats]:
    """The names that are drawn, and a row for each draw."""
    table = file.data["sample"]
    with file.at("sample"):
        drawn = (
            [key for key, value in table.items() if isinstance(value, Mapping)] if isinstance(table, Mapping) else []
        )
        if not drawn:
            raise InputError('give a distribution, as in beta = { distribution = "uniform", from = 1, to = 3 }')
        spec = only(table, ("method", "count", "seed", *drawn), ("count",))
        method = _METHODS[choice(spec.get("method", "sobol"), _METHODS)]
        count, seed = whole(spec["count"], "count", 1, most), whole(spec.get("seed", 0), "seed", 0, 2**63 - 1)
    with LIBRARY_SETTINGS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")  # any count is sound; a power of two is best
        fractions = method(len(drawn), seed=np.random.default_rng(seed)).random(count).clip(1e-12, 1 - 1e-12)
    for name, column in zip(drawn, fractions.T, strict=True):
        with file.at("sample", name), np.errstate(all="ignore"):
            check(name)
            column[:] = _quantiles(table[name], column)
    return drawn, fractions


def _quantiles(given: Mapping[str, Any], fractions: Floats) -> Floats:
    known = [name for name, value in vars(stats).items() if isinstance(value, stats.rv_continuous | stats.rv_discrete)]
    if "distribution" not in given:
        raise InputError('name one of scipy.stats, as in distribution = "uniform"')
    name = choice(_SPELLINGS.get(str(given["distribution"]), given["distribution"]), known)
    family = getattr(stats, name)
    shapes, continuous = (family.shapes or "").replace(",", " ").split(), isinstance(family, stats.rv_continuous)
    spec = only(given, ("distribution", *shapes, "loc", *("scale", "from", "to") * continuous))
    arguments = {key: number(value, key) for key, value in spec.items() if key != "distribution"}
    low, high = arguments.pop("from", -np.inf), arguments.pop("to", np.inf)
    if not low < high:
        raise InputError("`from` must be less than `to`")
    if np.isfinite(high - low) and not {"loc", "scale"} & set(arguments):
        if name == "loguniform":
            arguments = {"a": low, "b": high} | arguments
        elif continuous and (family.a, family.b) == (0, 1):
            arguments |= {"loc": low, "scale": high - low}
    only(arguments, arguments, shapes)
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
    if not (within > 1e-9 and np.isfinite(values).all()):
        raise InputError(f"scipy.stats.{name} has no values with these arguments")
    return values
