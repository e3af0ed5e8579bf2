"""A run's answers in words."""

from collections.abc import Iterator

from continuation.batch.answers import Answers
from continuation.batch.results import Batch
from continuation.batch.spreadsheet import cells
from continuation.common.errors import listing
from continuation.common.text import paragraph, table

MOST_LISTED = 16  # so few jobs are better read one by one

NAMES = {
    "backward": "backward bifurcation",
    "persistence": "persistence below R0 = 1",
    "oscillation": "oscillation",
    "extinction": "probability of extinction",
    "time": "mean time to extinction",
    "R0_c": "R0^c",
    "critical_value": "critical value",
}


def report(batch: Batch) -> str:
    if len(batch) == 1:
        return str(batch[0])
    answers = batch.answers
    statuses = ", ".join(f"{count:,} {status}" for status, count in answers.statuses.items())
    warned = f"; {answers.with_warnings:,} with warnings" * bool(answers.with_warnings)
    heading = f"{batch.name}\n{len(batch):,} jobs over {listing(batch.swept)}: {statuses}{warned}"
    parts = _sections(answers, len(batch), batch._random) if len(batch) > MOST_LISTED else [_each_job(batch)]
    return "\n\n".join([heading, *parts])


def _each_job(batch: Batch) -> str:
    left_out = ("status", "warnings", *("n_warnings",) * (not batch.answers.with_warnings))
    columns = {name: cells(name, column, ".6g") for name, column in batch.summary.items() if name not in left_out}
    columns["status"] = [status.partition(":")[0] for status in batch.summary["status"]]
    return table([list(columns), *zip(*columns.values(), strict=True)])


def _sections(answers: Answers, count: int, random: bool) -> Iterator[str]:
    if answers.probabilities:
        rows = [["", "probability" if random else "share of the grid", *["95% interval"] * random, "jobs"]]
        for name, (value, low, high, size) in answers.probabilities.items():
            interval = [f"{low:.3g} to {high:.3g}"] * random
            rows.append([NAMES[name], f"{value:.3g}", *interval, f"{round(value * size):,} of {size:,}"])
        yield table(rows)
    if answers.distributions:
        rows = [["", "mean", *next(iter(answers.distributions.values())).quantiles, "jobs"]]
        for name, spread in answers.distributions.items():
            numbers = (spread.mean, *spread.quantiles.values())
            rows.append([NAMES.get(name, name), *(f"{value:.5g}" for value in numbers), f"{spread.count:,}"])
        yield table(rows)
    if answers.sensitivities:
        found = answers.sensitivities
        rows = [["", *(name if name in answers.probabilities else NAMES.get(name, name) for name in found)]]
        for parameter in {name: None for by_parameter in found.values() for name in by_parameter}:
            cells = (by_parameter.get(parameter) for by_parameter in found.values())
            rows.append([parameter, *(f"{c.value:+.2f}{'*' * (c.low * c.high > 0)}" if c else "" for c in cells)])
        yield "Partial rank correlations (* where the 95% interval excludes zero):\n" + table(rows)
    sizes = [one.size for one in answers.probabilities.values()] + [one.count for one in answers.distributions.values()]
    if min(sizes, default=count) < answers.statuses.get("ok", 0):
        yield paragraph(
            "Note: a line counts only the jobs that decide it. In the others the threshold, or the end of the "
            "endemic branch, is not in the range. They are not a random share, so widen the range if they are many."
        )
