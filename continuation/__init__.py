"""Bifurcation diagrams of compartmental epidemic models, with no tuning.

    import continuation

    diagram = continuation.trace("core_group", vary={"psi": (0, 0.6)})
    print(diagram)
    diagram.plot()

The names below are the whole public interface. Each is imported on first use, so that reading a stored
diagram never loads the compiler.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from continuation._version import __version__

if TYPE_CHECKING:
    from continuation.batch.results import Batch
    from continuation.batch.running import run
    from continuation.diagram.results import Branch, CycleBranch, Diagram, Point
    from continuation.doubts.doubt import Doubt
    from continuation.epidemic.results import R0Analysis
    from continuation.errors import ComputationError, InputError
    from continuation.formats.catalogue import load
    from continuation.formats.function import from_function
    from continuation.model.model import Model
    from continuation.reproduction import r0
    from continuation.simulation.results import Course
    from continuation.simulation.simulating import simulate
    from continuation.store.reading import read
    from continuation.tracing import restart, trace
    from continuation.warming import precompile

_HOMES = {
    "Batch": "batch.results",
    "Branch": "diagram.results",
    "ComputationError": "errors",
    "Course": "simulation.results",
    "CycleBranch": "diagram.results",
    "Diagram": "diagram.results",
    "Doubt": "doubts.doubt",
    "InputError": "errors",
    "Model": "model.model",
    "R0Analysis": "epidemic.results",
    "Point": "diagram.results",
    "from_function": "formats.function",
    "load": "formats.catalogue",
    "precompile": "warming",
    "r0": "reproduction",
    "read": "store.reading",
    "restart": "tracing",
    "run": "batch.running",
    "simulate": "simulation.simulating",
    "trace": "tracing",
}

__all__ = [
    "Batch",
    "Branch",
    "ComputationError",
    "Course",
    "CycleBranch",
    "Diagram",
    "Doubt",
    "InputError",
    "Model",
    "Point",
    "R0Analysis",
    "__version__",
    "from_function",
    "load",
    "precompile",
    "r0",
    "read",
    "restart",
    "run",
    "simulate",
    "trace",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'continuation' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"continuation.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
