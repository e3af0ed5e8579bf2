"""`Batch`: the results of a run or a sweep, as users see them."""

import os
import shutil
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from continuation.batch.answers.long_tables import TABLES, long_table
from continuation.batch.answers.report import report
from continuation.batch.answers.stored_run import StoredRun
from continuation.common.arrays import strict
from continuation.common.errors import InputError
from continuation.common.files import replacing
from continuation.common.threads import drawing
from continuation.output.store.data_frames import pandas

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Batch(StoredRun):
    """The results of a run, from their folder or their file. `batch[job]` reads one job's result, and no other."""

    @drawing()
    def plot(
        self,
        x: str | None = None,
        y: str | None = None,
        *,
        kind: str | None = None,
        jobs: Iterable[int] | None = None,
        ax: "Axes | None" = None,
        logx: bool = False,
        logy: bool = False,
    ) -> Any:
        """Draw the jobs together. It returns the Axes; for "panels" the Figure, and for "animation" the animation."""
        from continuation.batch.answers.drawing import draw
        from continuation.batch.run_file.figures import FigureRequest

        return draw(self, FigureRequest("", kind, x, y, None if jobs is None else list(jobs), (logx, logy)), ax)

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as answers.json holds it."""
        return strict({"name": self.name, "jobs": len(self), "swept": self.swept} | self.answers._asdict())

    def columns(self, table: str = "summary") -> dict[str, np.ndarray]:
        """Arrays by name: the "summary" of each job; or the special "points", "branches" or "cycles" of them all."""
        if table not in ("summary", *TABLES):
            raise InputError(f'expected "summary", "points", "branches" or "cycles", not {table!r}')
        return self.summary if table == "summary" else long_table(self, table)

    def to_pandas(self, table: str = "summary") -> Any:
        """Those columns as a DataFrame."""
        return pandas().DataFrame(self.columns(table))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an HDF5 file, which `Batch` opens."""
        with replacing(path) as draft:
            if isinstance(self._source, bytes):
                draft.write_bytes(self._source)
            else:
                shutil.copyfile(self._source, draft)

    def __str__(self) -> str:
        return report(self)

    def __repr__(self) -> str:
        return f"<Batch of {len(self)} jobs in {repr(str(self.path)) if self.path else 'memory'}>"
