"""Carrying out run files, from wherever an earlier attempt stopped."""

import json
import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from continuation.batch.dispatch import dispatch
from continuation.batch.figures import save_wish
from continuation.batch.folder import ANSWERS, SUMMARY, Folder
from continuation.batch.journal import Journal
from continuation.batch.plan import Plan, read_plan
from continuation.batch.pools import Pool, open_pool
from continuation.batch.results import Batch
from continuation.batch.spreadsheet import write_summary
from continuation.batch.task import summary_types
from continuation.common.errors import ComputationError, InputError
from continuation.common.files import as_path, cause_of, replacing
from continuation.output.store.hdf5_layout import Columns, texts
from continuation.output.store.writing import write

Source = str | os.PathLike[str] | Mapping[str, Any]


def run(
    file: Source,
    output: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    fresh: bool = False,
    progress: bool = True,
) -> Batch:
    """Do the jobs of a run file that are not yet done, and write the results, their summary and the figures.

    file:       a run file's path, a catalogue name, or a dictionary with a run file's keys
    output:     the folder; by default NAME_results, for a run file NAME.toml
    workers:    how many processes to use; by default one for each core
    scheduler:  a Dask scheduler's address, or a Client, to use in place of this machine's cores
    fresh:      throw away what an earlier run left in the folder
    progress:   show a progress bar on standard error

    A job that fails does not raise: its `status` in the summary says why.
    """
    (batch,) = run_all([file], output, workers=workers, scheduler=scheduler, fresh=fresh, progress=progress)
    return batch


def run_all(
    files: Sequence[Source],
    output: str | os.PathLike[str] | None,
    *,
    workers: int | None,
    scheduler: Any,
    fresh: bool,
    progress: bool = True,
) -> Iterator[Batch]:
    """Every file and every folder is checked before the first job starts."""
    plans = [read_plan(file) for file in files]
    names = [plan.name for plan in plans]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two run files are named '{twice[0]}', and would share a folder; rename one")
    if output is None:
        folders = [Folder(Path(f"{name}_results")) for name in names]
    else:
        folders = [Folder(as_path(output) / (name if len(plans) > 1 else "")) for name in names]
    with open_pool(workers, scheduler) as pool, ExitStack() as locks:
        for plan, folder in zip(plans, folders, strict=True):
            locks.enter_context(folder.locked())
            if not fresh:
                folder.check(plan.fingerprint)
        for plan, folder in zip(plans, folders, strict=True):
            try:
                yield _carry_out(plan, folder, pool, fresh, progress)
            except (OSError, InputError, ComputationError) as error:
                cause = f"{folder.path}: {cause_of(error)}" if isinstance(error, OSError) else str(error).rstrip(".")
                raise ComputationError(f"{cause}. {resumable(fresh)}") from None


def resumable(fresh: bool) -> str:
    return f"The finished jobs are kept, and the same command {'without --fresh ' * fresh}goes on from there"


def _carry_out(plan: Plan, folder: Folder, pool: Pool, fresh: bool, progress: bool) -> Batch:
    if fresh:
        folder.clear()
    folder.adopt(plan.fingerprint, [wish.file for wish in plan.wishes])
    log = logging.getLogger("continuation").warning if progress else lambda message: None
    if folder.results.exists() and not folder.journal.exists():
        log(f"{folder.path}: all jobs were done before.")
    else:
        journal = Journal(folder.journal)
        if _has_other_states(plan, journal):
            log(f"{folder.path}: an earlier release set other counters aside, so its jobs are done again.")
            folder.journal.unlink()
            journal = Journal(folder.journal)
        if done := plan.jobs.count - sum(map(len, journal.missing(plan.jobs.count))):
            log(f"{folder.path}: resuming, with {done:,} of {plan.jobs.count:,} jobs done.")
        dispatch(plan, journal, pool, progress)
        write(folder.results, lambda: _parts(plan, journal))
        if journal.provisional:  # the journal stays, so that the other jobs need not be done again
            _say_provisional(journal.provisional, fresh)
        else:
            folder.journal.unlink()
    batch = Batch(folder.results)
    with replacing(folder.path / SUMMARY) as draft, draft.open("wb") as stream:
        write_summary(batch, stream)
    with replacing(folder.path / ANSWERS) as draft:
        draft.write_text(json.dumps(batch.to_dict(), indent=1, allow_nan=False) + "\n", encoding="utf-8")
    for wish in plan.wishes:
        try:
            save_wish(batch, wish, folder.path / wish.file)
        except InputError as error:  # one figure that has nothing to show must not cost the others
            logging.getLogger("continuation").warning(f"Warning: {wish.file} could not be drawn: {error}")
            batch._undrawn.append(wish.file)
    return batch


def _say_provisional(count: int, fresh: bool) -> None:
    logging.getLogger("continuation").warning(
        f"Warning: {count:,} job{'s' if count > 1 else ''} failed through no fault of the model. "
        f"The same command {'without --fresh ' if fresh else ''}tries {'them' if count > 1 else 'it'} again."
    )


def _has_other_states(plan: Plan, journal: Journal) -> bool:
    """Whether the finished jobs and the missing ones would not fit into one table."""
    if not journal.missing(plan.jobs.count) or (first := next(journal.parts(), None)) is None:
        return False
    states = plan.task.columns([plan.task.blank({}, "")])["model/states"]
    return first[1]["model/states"].tolist() != states.tolist()


def _parts(plan: Plan, journal: Journal) -> Iterator[Columns]:
    about = {
        "name": [plan.title],
        "fingerprint": [json.dumps(plan.fingerprint)],
        "design": ["sample" if plan.random else "grid"],
        "swept": plan.jobs.names,
        "labels": plan.jobs.label_names,
        "summary": summary_types(plan.task),
    }
    yield {f"run/{name}": texts(words) for name, words in about.items()}
    for jobs, columns in journal.parts():
        labels = texts(cell for row in zip(*plan.jobs.labels(jobs), strict=True) for cell in row)
        shape = len(jobs), len(plan.jobs.label_names)
        yield columns | {"jobs/values": plan.jobs.values(jobs), "jobs/labels": labels.reshape(shape)}
