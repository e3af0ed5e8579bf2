"""A run's output folder: one run at a time, and never the results of two different ones."""

import json
import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from continuation.batch.answers.stored_run import RESULTS
from continuation.common.errors import InputError
from continuation.common.files import cause_of, check_writable, replacing
from continuation.output.store.reading import AccessError, opened

SUMMARY, ANSWERS = "summary.csv", "answers.json"


class OutputFolder:
    def __init__(self, path: Path) -> None:
        self.path, self.results, self._hidden = path, path / RESULTS, path / ".run"
        self.journal, self._manifest = self._hidden / "journal", self._hidden / "manifest.json"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The operating system lets go of the lock when its process ends, so none is ever stale."""
        with ExitStack() as held:
            try:
                self._hidden.mkdir(parents=True, exist_ok=True)
                held.enter_context(FileLock(self._hidden / "lock", timeout=0))
            except Timeout:
                advice = "wait for it, or choose another"
                raise InputError(f"{self.path}: another run is writing to this folder; {advice}") from None
            except OSError as error:
                raise InputError(f"{self.path}: cannot be used as a folder: {cause_of(error)}") from None
            except NotImplementedError:  # as on some clusters' file systems
                logging.getLogger("continuation").warning(
                    f"Warning: {self.path} is on a file system without locks, so a second run into it is not refused."
                )
            yield

    def check(self, fingerprint: dict[str, str]) -> None:
        """Refuse a folder that holds the work of another run."""
        advice = "Choose another folder, or add --fresh to throw the old results away"
        for earlier in self._fingerprints():
            if not earlier:
                raise InputError(f"{self.path}: it holds results that are damaged, or not those of a run. {advice}")
            if changed := [what for what, digest in fingerprint.items() if earlier.get(what) != digest]:
                cause = f"{' and '.join(changed)} {'have' if len(changed) > 1 else 'has'} changed"
                raise InputError(f"{self.path}: it holds the results of an earlier run, and {cause} since. {advice}")

    def _fingerprints(self) -> Iterator[dict[str, str]]:
        """Those of the journal and the results that are there. One that cannot be read is empty."""
        if self.journal.exists() and self.journal.stat().st_size:
            yield self._read_manifest().get("fingerprint", {})
        if self.results.exists():
            try:
                with opened(self.results) as rows:
                    found = json.loads(rows("run/fingerprint", slice(1))[0])
            except AccessError:
                raise
            except InputError:
                found = {}
            yield found
        elif (self.path / SUMMARY).exists() and not self._manifest.exists():
            yield {}

    def _read_manifest(self) -> dict:
        try:
            return json.loads(self._manifest.read_bytes())
        except (OSError, ValueError):
            return {}

    def clear(self) -> None:
        """Remove what an earlier run wrote, and nothing else."""
        for name in (*self._read_manifest().get("figures", []), SUMMARY, ANSWERS, RESULTS):
            (self.path / Path(name).name).unlink(missing_ok=True)
        self.journal.unlink(missing_ok=True)

    def prepare(self, fingerprint: dict[str, str], figures: list[str]) -> None:
        """See that the run can write its files, and record which run it is."""
        for draft in (*self.path.glob(".*.????????.part.*"), *self._hidden.glob(".*.part.*")):  # left by a kill
            draft.unlink()
        for name in (*figures, SUMMARY, ANSWERS):
            check_writable(self.path / name)
        earlier = self._read_manifest()
        kept = earlier.get("figures", []) if earlier.get("fingerprint") == fingerprint else []
        with replacing(self._manifest) as draft:
            draft.write_text(json.dumps({"fingerprint": fingerprint, "figures": sorted({*kept, *figures})}))
