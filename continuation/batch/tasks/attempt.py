"""Doing one job, which may fail without cost to the others."""

from dataclasses import replace

from continuation.batch.tasks.negative_rates import negative_rate
from continuation.batch.tasks.task import CRASHED, INTERNAL_ERROR, JobResult, JobValues, Task
from continuation.common.errors import ComputationError, InputError, memory_for
from continuation.results.doubts.doubt import warnings_of
from continuation.results.doubts.kinds import NEGATIVE_RATE, REVERSED


def attempt(task: Task, values: JobValues, failure: str | None = None) -> JobResult:
    """Do a job, unless its failure is known already. One that fails gets a blank result."""
    if failure is None:
        try:
            with memory_for(lambda: "this job"):
                return _with_rates_checked(task.do(values), values)
        except (MemoryError, OSError) as error:
            failure = f"{CRASHED} {error}"
        except (InputError, ComputationError) as error:
            failure = f"failed: {error}"
        except Exception as error:  # a fault of this package's in one job must not cost the others
            failure = f"{INTERNAL_ERROR} {type(error).__name__}: {error}"
    return JobResult(" ".join(failure.split()), task.blank(values, failure), {})


def _with_rates_checked(done: JobResult, values: JobValues) -> JobResult:
    """A job whose values make a rate negative keeps its result, but does not count in the answers."""
    result = done.result
    cause = negative_rate(result._setting, values)
    if cause is None:
        return done
    doubt = NEGATIVE_RATE.over(result._setting.ranges, cause=cause)
    doubts = [doubt, *(other for other in result.doubts if other.code != REVERSED.code)]  # that one blames the model
    return JobResult(f"invalid: {cause}", replace(result, doubts=doubts, warnings=warnings_of(doubts)), done.row)
