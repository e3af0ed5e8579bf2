"""A run file, checked from end to end before any work starts."""

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from continuation._version import __version__
from continuation.analysis.simulation.simulation_request import OPTIONS
from continuation.analysis.trace_request import depth_of, values_at
from continuation.batch.document import RunFile, choice, expect, names, only
from continuation.batch.figures import Wish, read_wishes
from continuation.batch.jobs import Jobs, read_jobs
from continuation.batch.simulations import Simulating
from continuation.batch.task import Task, Tracing
from continuation.common.errors import InputError, suggestion
from continuation.model.formats.catalogue import as_model, load_from, locate
from continuation.model.language.documents import read_toml
from continuation.model.model import Model, configure, meant_by, number
from continuation.model.setting import Setting

TIME_LIMIT = 600.0  # seconds for one job

_KEYS = (
    "name",
    "description",
    "model",
    "freeze",
    "infected",
    "nonnegative",
    "vary",
    "set",
    "at",
    "cycles",
    "doublings",
    "keep",
    "time_limit",
)


@dataclass(frozen=True)
class Plan:
    name: str  # for its folder
    origin: str
    title: str
    task: Task
    jobs: Jobs
    time_limit: float
    random: bool  # whether the jobs are draws, and not only a grid
    wishes: list[Wish]

    @property
    def fingerprint(self) -> dict[str, str]:
        """A digest of each thing that the results depend on. Comments and figures are not among them."""
        parts = {
            "the model": json.dumps(self.task.model.definition),
            "what each job does": repr(self.task).replace(repr(self.task.model), ""),
            "the list of jobs": self.jobs.digest(),
            "the time limit": repr(self.time_limit),
            "the version of continuation": __version__,
        }
        return {what: hashlib.sha256(text.encode()).hexdigest()[:24] for what, text in parts.items()}


def read_plan(source: str | os.PathLike[str] | Mapping[str, Any]) -> Plan:
    if isinstance(source, Mapping):
        file, path = RunFile(dict(source), "the run"), Path("run")
    elif isinstance(source, str | os.PathLike):
        path, origin = locate(os.fspath(source), "runs")
        data, text = read_toml(path)
        file = RunFile(data, origin, text)
    else:
        raise InputError(f"expected a run file's path, a catalogue name or a dictionary, not {source!r}")
    for key in file.data:
        if key not in (*_KEYS, *file.tables):
            advice = "; this looks like a model file, which `continuation trace` takes" * ("states" in file.data)
            raise file.fault(
                str(key), "", f"unknown table or key{advice or suggestion(str(key), [*_KEYS, *file.tables])}"
            )
    with file.at("description"):
        if isinstance(file.data.get("description"), Mapping):  # as a table, it would swallow the keys below it
            expect(file.data["description"], str)
    model, changes = _model(file, path.parent), _changes(file)
    with file.at("set"):
        configure(model, changes)
    _refuse_strays(file, model)
    task, setting = (_simulating if "simulate" in file.data else _tracing)(file, model, changes)
    jobs = read_jobs(file, path.parent, _Names(setting, isinstance(task, Simulating) and task.sweeps_population))
    with np.errstate(all="ignore"):  # a rate that overflows is reported as not finite
        _try_some(file, task, jobs)
    with file.at("time_limit"):
        time_limit = number(file.data.get("time_limit", TIME_LIMIT), "seconds")
        if not 0 < time_limit <= 1e7:
            raise InputError("it must be more than 0 and at most 1e7 seconds")
    with file.at("name"):
        title = expect(file.data.get("name", model.name), str)
    random = "sample" in file.data or "table" in file.data
    return Plan(path.stem, file.origin, title, task, jobs, time_limit, random, read_wishes(file, task, setting, jobs))


def _model(file: RunFile, folder: Path) -> Model:
    if "model" not in file.data:
        raise InputError(f'{file.origin}: there is no model; put model = "NAME" at the top, above the first table')
    with file.at("freeze"):
        freeze = expect(file.data.get("freeze", False), bool)
    with file.at("model"):
        given = file.data["model"]
        given = os.fspath(given) if isinstance(given, os.PathLike) else given
        model = given if isinstance(given, Model) else load_from(folder, expect(given, str), freeze)
    with file.at("nonnegative"):
        model = as_model(model, nonnegative=expect(file.data.get("nonnegative", False), bool))
    with file.at("infected"):
        return as_model(model, names(file.data["infected"]) if "infected" in file.data else None)


def _refuse_strays(file: RunFile, model: Model) -> None:
    """A key that is typed at the end of the file falls into its last table."""
    for name in file.tables:
        tables = file.data.get(name)
        for repeat, table in enumerate(tables if isinstance(tables, list) else [tables]):
            for key in table if isinstance(table, Mapping) else ():
                if key in _KEYS and key not in model._system.scope.symbols:
                    with file.at(name, key, repeat):
                        raise InputError(f"`{key}` belongs at the top of the file, above the first table")


def _changes(file: RunFile) -> dict[str, float]:
    with file.at("set"):
        return {name: number(value, name) for name, value in expect(file.table("set"), Mapping).items()}


def _tracing(file: RunFile, model: Model, changes: dict[str, float]) -> tuple[Task, Setting]:
    if "vary" not in file.data:
        raise InputError(f"{file.origin}: nothing is varied; put vary = {{ beta = [0, 2] }} above the first table")
    with file.at("vary"):
        setting = configure(model, changes, expect(file.data["vary"], Mapping))
        if len(setting.ranges) not in (1, 2):
            raise InputError("give one or two parameters with their ranges")
    with file.at("at"):
        for name, given in expect(file.table("at"), Mapping).items():
            if isinstance(given, Mapping):
                raise InputError(f"{name}: expected a value or a list of values, not a table")
        at = values_at(setting, file.table("at"))
    with file.at("keep"):
        points_only = choice(file.data.get("keep", "all"), ("all", "points")) == "points"
    with file.at("doublings" if "doublings" in file.data else "cycles"):
        depth = depth_of(file.data.get("cycles", False), file.data.get("doublings"))
    where = {next(iter(setting.ranges)): at} if at else {}
    return Tracing(model, setting.ranges, changes, where, points_only, depth), setting


def _simulating(file: RunFile, model: Model, changes: dict[str, float]) -> tuple[Task, Setting]:
    for key in ("vary", "at", "cycles", "doublings", "keep"):
        if key in file.data:
            raise file.fault(key, "", "this belongs to a diagram, and the run has [simulate]; give each a run file")
    with file.at("simulate"):
        options = only(file.data["simulate"], OPTIONS, ("until",))
    return Simulating(model, changes, options), configure(model, changes, in_time=True)


class _Names:
    """Sees that jobs set only what the model has, and nothing twice."""

    def __init__(self, setting: Setting, population: bool) -> None:
        self.setting, self.population = setting, population
        self.taken = dict.fromkeys(setting.ranges, "varied along each diagram")

    def _entries(self, name: str) -> list[str]:
        return [name] if self.population and name == "population" else meant_by(self.setting.system, name)

    def knows(self, name: str) -> bool:
        try:
            return bool(self._entries(name))
        except InputError:
            return False

    def claim(self, name: str) -> None:
        if name in self.setting.system.scope.groups:
            raise InputError("the jobs of a run share their states, so a group's size needs a run file for each value")
        if name in self.setting.changes:
            raise InputError(f"'{name}' is in `set` as well")
        entries = self._entries(name)
        if spelt := [other for other in self.setting.changes if self.knows(other) and self._entries(other) == entries]:
            raise InputError(f"'{name}' is in `set` as well, as '{spelt[0]}'")
        if clash := [entry for entry in entries if entry in self.taken]:
            raise InputError(f"'{clash[0]}' is already {self.taken[clash[0]]}")
        self.taken |= dict.fromkeys(entries, "given a value by each job")


def _try_some(file: RunFile, task: Task, jobs: Jobs) -> None:
    """One bad job is recorded and passed over, but a fault that jobs from all over the run share is the file's."""
    faults = []
    for job in sorted({k * (jobs.count - 1) // 7 for k in range(8)}):
        try:
            task.request(dict(zip(jobs.names, jobs.values(range(job, job + 1))[0].tolist(), strict=True)))
            return
        except InputError as error:
            faults.append(error)
    raise InputError(f"{file.origin}: {faults[0]}")
