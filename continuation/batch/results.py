"""`Batch`: the results of a run, as users see them."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from continuation.batch.answers.report import report
from continuation.batch.answers.stored_run import StoredRun
from continuation.common.arrays import strict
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

    def to_pandas(self) -> Any:
        """The summary as a DataFrame."""
        return pandas().DataFrame(self.summary)

    def __str__(self) -> str:
        return report(self)

    def __repr__(self) -> str:
        return f"<Batch of {len(self)} jobs in {str(self.path)!r}>"
