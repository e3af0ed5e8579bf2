"""What every job of a run does, and the columns that its results become."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, NamedTuple, Protocol

from continuation.analysis.trace_request import TraceRequest, make_trace_request
from continuation.batch.outcome import outcome, outcome_types
from continuation.model.model import Model, configure
from continuation.output.plot.figure_files import OF_CYCLES
from continuation.output.store.diagrams import diagram_columns
from continuation.output.store.hdf5_layout import Columns, typed
from continuation.results.diagram import Diagram
from continuation.results.doubts.kinds import NO_RESULT

Values = Mapping[str, float]  # what one job sets

POINTS_ONLY = "Only the special points were kept, and not the branches."


class Done(NamedTuple):
    status: str  # "ok", or why not
    result: Any  # it has `warnings`
    row: dict[str, Any]  # of the summary


class Task(Protocol):
    """It is sent to the workers, and its `repr` stands for it when a run is resumed."""

    @property
    def model(self) -> Model: ...

    @property
    def types(self) -> dict[str, type]:
        """The task's own columns of the summary."""

    @property
    def axes(self) -> tuple[str, ...]:
        """The names, beside the model's, that its figures can show."""

    def request(self, values: Values) -> Any:
        """A job's arguments, checked. They have a `setting`."""

    def load(self) -> None:
        """Import what the work needs, which must not count against a job's time."""

    def do(self, values: Values) -> Done: ...

    def blank(self, values: Values, reason: str) -> Any:
        """The result that stands for a job that failed."""

    def columns(self, results: Sequence[Any]) -> Columns: ...


def job_columns(task: Task, finished: Sequence[Done]) -> Columns:
    rows = [
        {"status": status, "n_warnings": len(result.warnings), "warnings": " | ".join(result.warnings)} | row
        if row
        else {"status": status}
        for status, result, row in finished
    ]
    summary = {
        f"summary/{name}": typed([row.get(name) for row in rows], kind) for name, kind in summary_types(task).items()
    }
    return task.columns([done.result for done in finished]) | summary


def summary_types(task: Task) -> dict[str, type]:
    return {"status": str, **task.types, "n_warnings": int, "warnings": str}


@dataclass(frozen=True)
class Tracing:
    model: Model
    vary: dict[str, tuple[float, float]]
    changes: dict[str, float]
    at: dict[str, list[float]]
    points_only: bool
    doublings: int | None

    @property
    def types(self) -> dict[str, type]:
        return outcome_types(len(self.vary), self.doublings is not None)

    @property
    def axes(self) -> tuple[str, ...]:
        return ("R0",) if self.doublings is None else OF_CYCLES

    def request(self, values: Values) -> TraceRequest:
        return make_trace_request(self.model, self.vary, self.changes | dict(values), self.at, None, self.doublings)

    def load(self) -> None:
        import_module("continuation.analysis.tracing")
        if len(self.vary) == 2:
            import_module("continuation.analysis.plane.plane_diagram")
        for name in (
            ()
            if self.doublings is None
            else ("continuation.analysis.cycles.cycle_diagram", "scipy.integrate", "scipy.interpolate")
        ):
            import_module(name)

    def do(self, values: Values) -> Done:
        from continuation.analysis.tracing import fulfil

        diagram = fulfil(self.request(values))
        status = "ok" if diagram.finished else "incomplete: part of the diagram is missing, as its warnings say"
        return Done(status, self._kept(diagram), outcome(diagram))

    def blank(self, values: Values, reason: str) -> Diagram:
        setting = configure(self.model, self.changes | dict(values), self.vary)
        empty = Diagram(self.model, setting.ranges, setting.changes, [], [], [], [], False, setting)
        empty = empty._with_doubts([NO_RESULT.over(setting.ranges, cause=reason)])
        return self._kept(replace(empty, cycles=None if self.doublings is None else []))

    def columns(self, results: Sequence[Diagram]) -> Columns:
        return diagram_columns(results)

    def _kept(self, diagram: Diagram) -> Diagram:
        if not self.points_only:
            return diagram
        summary = diagram.summary if len(self.vary) == 1 else None
        cycles: list[Any] | None = None if diagram.cycles is None else []
        return replace(diagram, branches=[], cycles=cycles, notes=[*diagram.notes, POINTS_ONLY], _kept_summary=summary)
