"""Simulations of drawn models with time, pulses and events, against independent methods.

    python benchmarks/events.py courses|runs|sbml COUNT

courses: an SIRS model with seasons, school terms, pulses and a delayed lockdown, against SciPy piece by piece.
runs:    the share of stochastic runs of such an SIS model that die out, against its master equation.
sbml:    SBML events with every option, against libRoadRunner (pip install libroadrunner).
"""

import sys
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy import stats
from scipy.integrate import solve_ivp

import continuation

TIGHT = {"method": "DOP853", "rtol": 1e-12, "atol": 1e-18}
PAST = 1e-13  # SciPy is put this far past a level, or it would find the same crossing again
CONTACT = "beta*(1 + a*cos(2*pi*t/year))*if(mod(t, cycle) < term, 1, holiday)"


def seasons(random):
    cycle = random.uniform(0.5, 4)
    return {
        "beta": random.uniform(1.5, 4),
        "a": random.uniform(0, 1),
        "year": random.uniform(0.5, 5),
        "cycle": cycle,
        "term": cycle * random.uniform(0.1, 0.9),
        "holiday": random.uniform(0, 1),
        "T": random.uniform(0.7, 4),
        "p": random.uniform(0, 0.4),
    }


def arcs(v, until):
    """The start, the end and the contact rate of each smooth stretch, and whether it starts with a pulse."""
    pulses, terms = np.arange(0, until, v["T"]), np.arange(0, until, v["cycle"])
    ends = np.unique(np.clip([*pulses, *terms, *(terms + v["term"]), until], 0, until))
    for start, end in pairwise(ends):
        level = v["beta"] * (1 if (start + end) / 2 % v["cycle"] < v["term"] else v["holiday"])
        yield start, end, lambda t, b=level: b * (1 + v["a"] * np.cos(2 * np.pi * t / v["year"])), start in pulses


def course_error(seed, until=20):
    """The greatest relative error in the final states and in the times of the events."""
    random = np.random.default_rng(seed)
    v = seasons(random) | {"limit": random.uniform(0.01, 0.1), "lag": random.uniform(0, 1), "open": 1.0}
    model = continuation.Model(
        parameters=v,
        states={"S": 0.995, "I": 0.005, "R": 0},
        flows={"S -> I": f"open*{CONTACT}*S*I", "I -> R": "I", "R -> S": "0.5*R"},
        pulses={"every": "T", "S -> R": "p*S"},
        events={
            "close": {"when": "I > limit", "delay": "lag", "set": {"open": "open/2"}},
            "reopen": {"when": "I < limit/4", "at_start": False, "set": {"open": 1}},
        },
    )
    course = continuation.simulate(model, until, every=until)
    state, share, due, times = np.array([0.995, 0.005, 0]), 1.0, [], []
    levels = [lambda t, y, _: y[1] - v["limit"], lambda t, y, _: y[1] - v["limit"] / 4]
    for level, direction in zip(levels, (1, -1), strict=True):
        level.terminal, level.direction = True, direction

    def rates(t, y, contact):
        new = share * contact(t) * y[0] * y[1]
        return [0.5 * y[2] - new, new - y[1], y[1] - 0.5 * y[2]]

    for now, end, contact, has_a_pulse in arcs(v, until):
        state = state + has_a_pulse * v["p"] * state[0] * np.array([-1, 0, 1])
        while now < end:
            found = solve_ivp(
                rates, (now, min([end, *due])), state, events=levels, args=[contact], max_step=0.01, **TIGHT
            )
            now, state = found.t[-1], found.y[:, -1]
            if len(found.t_events[0]):
                state[1] *= 1 + PAST
                due.append(now + v["lag"])
            if len(found.t_events[1]):
                state[1] *= 1 - PAST
                share, times = 1.0, [*times, now]
            if now in due:
                due.remove(now)
                share, times = share / 2, [*times, now]
    if course.warnings or len(times) != len(course.events):
        return np.inf
    return np.abs(np.array([*course.states[-1], *(one.time for one in course.events)]) / [*state, *times] - 1).max()


def extinction_score(seed, runs=20_000, until=6, size=12):
    """By how many standard errors the share of runs that died out differs from the true chance. A pulse cures."""
    v = seasons(np.random.default_rng(seed))
    model = continuation.Model(
        parameters=v,
        states={"S": size - 2, "I": 2},
        infected=["I"],
        flows={"S -> I": f"{CONTACT}*S*I/{size}", "I -> S": "I"},
        pulses={"every": "T", "I -> S": "p*I"},
    )
    share = continuation.simulate(
        model, until, stochastic=True, runs=runs, seed=seed, workers=1
    ).outbreaks.extinct.value
    cases = np.arange(size + 1.0)
    infecting, recovering = np.diag((cases * (size - cases) / size)[:-1], -1), np.diag(cases[1:], 1)
    infecting, recovering = (moves - np.diag(moves.sum(axis=0)) for moves in (infecting, recovering))
    chances = (cases == 2) * 1.0
    for start, end, contact, has_a_pulse in arcs(v, until):
        if has_a_pulse:
            chances = stats.binom.pmf(cases[:, None], cases, 1 - v["p"]) @ chances
        master = solve_ivp(
            lambda t, y, b: (b(t) * infecting + recovering) @ y, (start, end), chances, args=[contact], **TIGHT
        )
        chances = master.y[:, -1]
    return (share - chances[0]) / np.sqrt(chances[0] * (1 - chances[0]) / runs)


def drawn_sbml(random):
    """Pairs of events share a trigger and a delay, so that their priorities and their options matter."""
    import libsbml

    document = libsbml.SBMLDocument(3, 2)
    model, formula = document.createModel(), libsbml.parseL3Formula

    def add(element, **attributes):
        for name, value in attributes.items():
            getattr(element, f"set{name}")(formula(value) if name == "Math" else value)
        return element

    def flip():
        return bool(random.integers(2))

    def number(low=0.3, high=2.0):
        return round(random.uniform(low, high), 4)

    add(model.createCompartment(), Id="V", Size=number(), Constant=False, SpatialDimensions=3)
    for name in "km":
        add(model.createParameter(), Id=name, Value=number(), Constant=False)
    for name in "AB":
        species = add(model.createSpecies(), Id=name, Compartment="V", InitialConcentration=number(), Constant=False)
        add(species, HasOnlySubstanceUnits=flip(), BoundaryCondition=False)
    add(model.createInitialAssignment(), Symbol="m", Math="k/2 + V/4")
    for source, target, law in (("A", "B", "k*A*(1 + sin(3*time))"), ("B", "A", "m*B*V")):
        reaction = add(model.createReaction(), Id=f"from_{source}", Reversible=False)
        add(reaction.createReactant(), Species=source, Stoichiometry=1, Constant=True)
        add(reaction.createProduct(), Species=target, Stoichiometry=1, Constant=True)
        add(reaction.createKineticLaw(), Math=law)
    for pair in range(2):
        triggers = ["A < {}", "B > {}", "time >= {}", "sin(2*time) > {}/3", "A > {} && time > 0.777", "A + k < 2*{}"]
        trigger, delay = (
            random.choice(triggers).format(number()),
            random.choice(["", "{}/2", "{}*m/2"]).format(number()),
        )
        for member in range(2):
            event = add(model.createEvent(), Id=f"e{pair}{member}", UseValuesFromTriggerTime=flip())
            add(event.createTrigger(), Math=trigger, InitialValue=flip(), Persistent=flip())
            add(event.createPriority(), Math=f"{number()}*{random.choice(['1', 'A', 'k'])}")
            if delay:
                add(event.createDelay(), Math=delay)
            for target in random.choice(list(random.choice(["ABkm", "kmV"])), random.integers(1, 3), replace=False):
                value = f"{number()}/2 + {random.choice(list('ABkm'))}/(3 + time)"
                add(event.createEventAssignment(), Variable=str(target), Math=value)
    return libsbml.writeSBMLToString(document)


def sbml_error(seed, until=5):
    """The greatest difference, as a share of each quantity's greatest value. NaN if our course has a warning."""
    import roadrunner

    text = drawn_sbml(np.random.default_rng(seed))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "m.xml").write_text(text)
        course = continuation.simulate(continuation.load(Path(folder, "m.xml")), until, every=until / 7)
    if course.warnings:
        return np.nan
    runner = roadrunner.RoadRunner(text)
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-11, 1e-13
    runner.integrator.maximum_time_step = 0.002
    names = [name if name not in "AB" or runner.getHasOnlySubstanceUnits(name) else f"[{name}]" for name in "ABkmV"]
    theirs = np.array(runner.simulate(0, until, 8, names))
    return (np.abs(np.column_stack([course[name] for name in "ABkmV"]) - theirs) / np.abs(theirs).max(axis=0)).max()


def main():
    kind, count = sys.argv[1], int(sys.argv[2])
    check, limit = {"courses": (course_error, 1e-6), "runs": (extinction_score, 4), "sbml": (sbml_error, 1e-6)}[kind]
    found = np.array([check(seed) for seed in range(count)])
    print(f"median {np.nanmedian(np.abs(found)):.2g}, greatest {np.nanmax(np.abs(found)):.2g}")
    print(f"mean {np.nanmean(found):.2g}, standard deviation {np.nanstd(found):.2g}")
    failed = np.flatnonzero(np.abs(found) > limit).tolist()
    print(f"with a warning: {np.flatnonzero(np.isnan(found)).tolist()}\nover {limit:g}: {failed}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
