"""What every job of a run does, and the columns that its results become."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from continuation.model.model import Model
from continuation.output.store.hdf5_layout import Columns, typed

JobValues = Mapping[str, float]  # what one job sets

# How the statuses begin that are not final: a fault of the machine, and one of this package.
CRASHED, INTERNAL_ERROR = "crashed:", "failed: internal error,"


class JobResult(NamedTuple):
    status: str  # "ok", or why not
    result: Any  # a Diagram or a Course
    row: dict[str, Any]  # of the summary; empty if the job failed


class Task(Protocol):
    """It is pickled for the workers. Its `repr` is part of a run's stored fingerprint, so earlier runs would no longer
    resume if its class or one of its fields were renamed."""

    @property
    def model(self) -> Model: ...

    @property
    def types(self) -> dict[str, type]:
        """The task's own columns of the summary."""

    @property
    def axes(self) -> tuple[str, ...]:
        """The names, beside the model's, that its figures can show."""

    def request(self, values: JobValues) -> Any:
        """A job's arguments, checked. They have a `setting`."""

    def load(self) -> None:
        """Import what the work needs, which must not count against a job's time."""

    def do(self, values: JobValues) -> JobResult: ...

    def blank(self, values: JobValues, reason: str) -> Any:
        """The result that stands for a job that failed."""

    def columns(self, results: Sequence[Any]) -> Columns: ...


def job_columns(task: Task, finished: Sequence[JobResult]) -> Columns:
    """The jobs' results and their rows of the summary, as the results file holds them."""
    rows = []
    for status, result, row in finished:
        warnings = {"n_warnings": len(result.warnings), "warnings": " | ".join(result.warnings)} if row else {}
        rows.append({"status": status} | warnings | row)
    summary = {
        f"summary/{name}": typed([row.get(name) for row in rows], kind) for name, kind in summary_types(task).items()
    }
    return task.columns([done.result for done in finished]) | summary


def summary_types(task: Task) -> dict[str, type]:
    return {"status": str, **task.types, "n_warnings": int, "warnings": str}
