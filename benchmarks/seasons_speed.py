"""The diagram of seasonal measles beside AUTO-07p, in the same run. Usage: python benchmarks/seasons_speed.py

AUTO needs the model with an oscillator added, in logarithms, and a first orbit: the equilibrium without seasons, with
the oscillator on its circle. It is then told to switch at each doubling. It cannot find the detached branches.
"""

import math
import statistics
import tempfile
from pathlib import Path

from auto import Auto
from speed import seconds

import continuation
from continuation.analysis.seasons.seasonal_audit import SeasonalAudit
from continuation.model.model import configure

ROUNDS, RANGE = 5, {"delta": (0, 0.3)}
BETA, SIGMA, GAMMA, MU = 1800, 35.842, 100, 0.02
DOUBLING = 7  # AUTO's code for it
WITH_AN_OSCILLATOR = continuation.Model(
    parameters={"delta": 0},
    states=dict.fromkeys("seixy", 0),
    define={"beta": f"{BETA}*(1 + delta*x)", "off": "1 - x*x - y*y"},
    equations={
        "s": f"{MU}*exp(-s) - {MU} - beta*exp(i)",
        "e": f"beta*exp(s + i - e) - {SIGMA + MU}",
        "i": f"{SIGMA}*exp(e - i) - {GAMMA + MU}",
        "x": "off*x - 2*pi*y",
        "y": "off*y + 2*pi*x",
    },
)
_SUSCEPTIBLE = (SIGMA + MU) * (GAMMA + MU) / (BETA * SIGMA)
_INFECTIOUS = MU * (1 / _SUSCEPTIBLE - 1) / BETA
START = [*map(math.log, (_SUSCEPTIBLE, _INFECTIOUS * (GAMMA + MU) / SIGMA, _INFECTIOUS)), 1, 0, 0]  # then delta
FIRST_ORBIT = f"U(4)=COS({math.tau}D0*T)\nU(5)=SIN({math.tau}D0*T)\nPAR(11)=1"


def in_auto(auto: Auto) -> tuple[float, list[float]]:
    """The seconds for the annual branch and three doubled ones, and the first doubling on each."""
    # With steps of 0.03 or more it passes over a doubling.
    constants = {"IPS": 2, "ICP": [1, 11], "NCOL": 4, "IAD": 3, "DS": 0.01, "DSMAX": 0.02, "UZSTOP": {1: 0.3}}
    total, doublings, start = 0.0, [], {"IRS": 0}
    for turns in (1, 2, 4, 8):
        taken, rows = auto.run(**constants, **start, NTST=20 * turns)
        first = next(row for row in rows if abs(row[2]) % 10 == DOUBLING)
        total, start = total + taken, {"IRS": int(first[3]), "ISW": -1}
        doublings.append(first[4])
        auto.keep_solutions()
    return total, doublings


def without_the_search() -> continuation.Diagram:
    check, SeasonalAudit.check = SeasonalAudit.check, lambda self, value: None
    try:
        return continuation.trace("seasonal_measles", RANGE)
    finally:
        SeasonalAudit.check = check


def main() -> None:
    whole = continuation.trace("seasonal_measles", RANGE)
    ours = [point.parameters["delta"] for point in without_the_search().points]
    with tempfile.TemporaryDirectory() as folder:
        auto = Auto(Path(folder), configure(WITH_AN_OSCILLATOR, None, RANGE), START, first_orbit=FIRST_ORBIT)
        times = []
        for _ in range(ROUNDS):
            theirs, doublings = in_auto(auto)
            times.append((theirs, seconds(without_the_search), seconds(lambda: continuation.trace(whole.model, RANGE))))
    print(f"The doublings agree to {max(abs(a / b - 1) for a, b in zip(ours, doublings, strict=True)):.0e}.")
    print(f"AUTO, 4 branches: {statistics.median(row[0] for row in times):.2f} s")
    for column, name in (
        (1, "Here, the same and the disease-free one"),
        (2, f"Here, all {len(whole.cycles)} branches"),
    ):
        ratios = sorted(row[0] / row[column] for row in times)
        spread = f"{statistics.median(ratios):.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})"
        print(f"{name}: {statistics.median(row[column] for row in times):.2f} s; AUTO's time over ours {spread}")


if __name__ == "__main__":
    main()
