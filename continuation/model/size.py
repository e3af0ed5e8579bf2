"""Which models are large: those take the sparse path."""

from continuation.common.errors import InputError
from continuation.model.expressions.calculus import jacobian
from continuation.model.language.system import System

DENSE_UP_TO = 250  # states
SPARSE_FROM = 1000  # between the two, it depends on the share of the Jacobian that is filled
_SPARSE = 0.05


def is_large(system: System) -> bool:
    """Use it through `system.derived`."""
    if system.size <= DENSE_UP_TO or system.has_memory:
        return False
    if system.size >= SPARSE_FROM:
        return True
    rows = jacobian(system.graph, system.rates, list(system.states.values()))
    return sum(map(len, rows)) < _SPARSE * system.size**2


def refuse_large(system: System, what: str) -> None:
    if system.size >= SPARSE_FROM:
        cause = f"{what} is not supported for {SPARSE_FROM:,} states or more, and this model has {system.size:,}"
        raise InputError(f"{system.definition.origin}: {cause}")
