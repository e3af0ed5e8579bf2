"""A simulation in words."""

from collections.abc import Iterator

import numpy as np

from continuation.common.errors import listing
from continuation.common.text import paragraph, table, with_changes
from continuation.results.course import Course, Outbreaks
from continuation.results.estimates import Estimate

MOST_STATES = 24


def report(course: Course) -> str:
    heading = with_changes(f"{course.model.name}\ntime from 0 to {course.until:.6g}", course.set)
    parts = _of_the_path(course) if course.outbreaks is None else _of_the_runs(course, course.outbreaks)
    return "\n\n".join(filter(None, [heading, *parts, "\n".join(paragraph(f"Note: {note}") for note in course.notes)]))


def _of_the_path(course: Course) -> Iterator[str]:
    if not len(course):
        return
    rows = [["state", "at first", "least", "greatest", "at time", f"at {course.time[-1]:.6g}"]]
    for name, values in list(zip(course._setting.system.states, course.states.T, strict=True))[:MOST_STATES]:
        numbers = values[0], values.min(), values.max(), course.time[values.argmax()], values[-1]
        rows.append([name, *(f"{number:.6g}" for number in numbers)])
    yield table(rows) + f"\nand {course.states.shape[1] - MOST_STATES} more states" * (
        course.states.shape[1] > MOST_STATES
    )
    scales = np.abs(course.states).max(axis=0)
    for point in course.equilibria:
        place = course._place_of(point)
        if not (np.abs(course.states[-1] - place) > 1e-3 * np.where(place != 0, np.abs(place), scales)).any():
            free = course._setting.infected and not any(point.state[name] for name in course._setting.infected)
            kind = " disease-free" if free else " endemic" if course._setting.infected else ""
            yield f"It ends within 0.1% of {'a stable' if point.stable else 'an unstable'}{kind} equilibrium."


def _of_the_runs(course: Course, outbreaks: Outbreaks) -> Iterator[str]:
    start = listing(f"{name} = {count:,}" for name, count in outbreaks.start.items())
    made = f"{outbreaks.runs:,} runs with seed {outbreaks.seed}, from {start}. They had {outbreaks.events:,} events."
    yield paragraph(made if outbreaks.runs else f"From {start}.")
    if not course._setting.infected:
        return
    theory, limit = outbreaks.theory, f"{course.until:.6g}"

    def simulated(estimate: Estimate | None) -> list[str]:
        return ["", ""] if estimate is None else [f"{estimate.value:.4g}", f"{estimate.low:.4g} to {estimate.high:.4g}"]

    known = ["", "", ""]
    if theory is not None:
        time = "infinite" if theory.expected_time is None else f"{theory.expected_time:.6g}"
        known = [f"{theory.probability:.6g}", f"{theory.by_the_limit:.6g}", time]
    yield table(
        [
            ["", "branching process", "simulated", "95% interval"],
            *([["probability of extinction", known[0], "", ""]] if theory else []),
            [f"extinct by time {limit}", known[1], *simulated(outbreaks.extinct)],
            ["mean time to extinction", known[2], *simulated(outbreaks.time)],
        ]
    )
    sentences = [f"R0 = {theory.R0:.6g}."] if theory and theory.R0 is not None else []
    if outbreaks.alive:
        sentences.append(
            f"Still alive at time {limit}: {outbreaks.alive:,} of the runs, which the simulated mean time leaves out."
        )
    elif outbreaks.runs:
        sentences.append(f"No run was still alive at time {limit}.")
    yield paragraph(" ".join(sentences))
