"""The report of a run: a row for each job, or statistics over all of them."""

from collections import Counter
from collections.abc import Iterator

from continuation.batch.answers.run_statistics import Answers
from continuation.batch.answers.spreadsheet import cells
from continuation.batch.answers.stored_run import StoredRun
from continuation.common.errors import listing
from continuation.common.text import paragraph, table
from continuation.results.estimates import Estimate

MOST_LISTED = 16  # up to so many jobs, each gets a row of its own

# docs/batch.md defines each. R0^c is the R0 below which no endemic state exists.
OUTCOME_NAMES = {
    "backward": "backward bifurcation",
    "persistence": "persistence below R0 = 1",
    "oscillation": "oscillation",
    "extinction": "probability of extinction",
    "time": "mean time to extinction",
    "R0_c": "R0^c",
    "critical_value": "critical value",
}


def report(run: StoredRun) -> str:
    if len(run) == 1:
        return str(run[0])
    answers = run.answers
    statuses = ", ".join(f"{count:,} {status}" for status, count in answers.statuses.items())
    heading = f"{run.name}\n{len(run):,} jobs over {listing(run.swept)}: {statuses}"
    if answers.with_warnings:
        heading += f"; {answers.with_warnings:,} with warnings"
    if "proof" in run._outputs:
        proofs = Counter(filter(None, run.summary["proof"].tolist())).most_common()
        heading += "".join(f"; {count:,} {status}" for status, count in proofs)
    parts = _sections(answers, len(run), run._is_sample) if len(run) > MOST_LISTED else [_each_job(run)]
    return "\n\n".join([heading, *parts])


def _each_job(run: StoredRun) -> str:
    left_out = ("status", "warnings") if run.answers.with_warnings else ("status", "warnings", "n_warnings")
    columns = {name: cells(name, column, ".6g") for name, column in run.summary.items() if name not in left_out}
    columns["status"] = [status.partition(":")[0] for status in run.summary["status"]]
    return table([list(columns), *zip(*columns.values(), strict=True)])


def _sections(answers: Answers, count: int, is_sample: bool) -> Iterator[str]:
    if answers.probabilities:
        rows = [["", "probability", "95% interval", "jobs"] if is_sample else ["", "share of the grid", "jobs"]]
        for name, (value, low, high, size) in answers.probabilities.items():
            interval = [f"{low:.3g} to {high:.3g}"] if is_sample else []
            rows.append([OUTCOME_NAMES[name], f"{value:.3g}", *interval, f"{round(value * size):,} of {size:,}"])
        yield table(rows)
    if answers.distributions:
        rows = [["", "mean", *next(iter(answers.distributions.values())).quantiles, "jobs"]]
        for name, spread in answers.distributions.items():
            numbers = (spread.mean, *spread.quantiles.values())
            rows.append([OUTCOME_NAMES.get(name, name), *(f"{value:.5g}" for value in numbers), f"{spread.count:,}"])
        yield table(rows)
    if answers.sensitivities:
        found = answers.sensitivities
        rows = [["", *(name if name in answers.probabilities else OUTCOME_NAMES.get(name, name) for name in found)]]
        for parameter in dict.fromkeys(name for by_parameter in found.values() for name in by_parameter):
            rows.append([parameter, *(_correlation(by_parameter.get(parameter)) for by_parameter in found.values())])
        yield "Partial rank correlations (* where the 95% interval excludes zero):\n" + table(rows)
    sizes = [one.size for one in answers.probabilities.values()] + [one.count for one in answers.distributions.values()]
    if min(sizes, default=count) < answers.statuses.get("ok", 0):
        yield paragraph(
            "Note: each row above counts only the jobs in which its outcome could be told. In the others the "
            "threshold, or the end of the endemic branch, is not in the range. Leaving them out biases the figures, so "
            "widen the range if they are many."
        )


def _correlation(estimate: Estimate | None) -> str:
    if estimate is None:
        return ""
    return f"{estimate.value:+.2f}" + ("*" if estimate.low * estimate.high > 0 else "")
