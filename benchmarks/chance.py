"""Stochastic events a second, beside a plain Python loop. Usage: python benchmarks/chance.py"""

import random
import statistics
import time

import continuation

VALUES = {"alpha": 3, "mu": 0.2, "beta": 8, "beta_v": 0.4, "gamma": 0.025, "psi": 0.1}
PEOPLE, ROUNDS = 5000, 9
MOVES = [(1, 0, 0), (-1, 0, 1), (0, -1, 1), (-1, 1, 0), (1, 0, -1), (0, 1, -1), (-1, 0, 0), (0, -1, 0), (0, 0, -1)]


def plain(until: float) -> int:
    """The core group model, as one would write it by hand. Returns the number of events."""
    alpha, mu, beta, beta_v, gamma, psi = VALUES.values()
    S, V, I, now, events = 3333, 1667, 500, 0.0, 0
    while now < until and I:
        infections = [beta * S * I / PEOPLE, beta_v * V * I / PEOPLE]
        rates = [mu * PEOPLE, *infections, psi * S, alpha * (1 - gamma) * I, alpha * gamma * I, mu * S, mu * V, mu * I]
        total = sum(rates)
        now += random.expovariate(total)
        pick = random.random() * total
        for rate, move in zip(rates, MOVES):  # noqa: B905, B007
            pick -= rate
            if pick < 0:
                break
        S, V, I, events = S + move[0], V + move[1], I + move[2], events + 1
    return events


def ours(workers: int) -> int:
    options = {"set": VALUES, "population": PEOPLE, "introduce": {"I": 500}, "runs": 32, "workers": workers}
    return continuation.simulate("core_group", 60, stochastic=True, **options).outbreaks.events


def rate(work, *arguments) -> float:
    began = time.perf_counter()
    return work(*arguments) / (time.perf_counter() - began)


if __name__ == "__main__":
    ours(1)
    rounds = [(rate(plain, 30), rate(ours, 1), rate(ours, 2)) for _ in range(ROUNDS)]
    for k, name in enumerate(("plain Python", "one core", "two cores")):
        ratios = sorted(one[k] / one[0] for one in rounds)
        millions = statistics.median(one[k] for one in rounds) / 1e6
        spread = f"{ratios[0]:.0f} to {ratios[-1]:.0f}"
        print(f"{name:13} {millions:6.2f} million a second   {ratios[ROUNDS // 2]:.0f} times ({spread})")
