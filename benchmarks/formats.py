"""Models of other tools, read here and by those tools.

    python benchmarks/formats.py FILE_OR_FOLDER...

An SBML file's rates are compared with libRoadRunner's (pip install libroadrunner), at its initial values and at
random states. An .ode file's are compared with one Euler step of xppaut, and so are its initial values.
"""

import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

import continuation
from continuation.model.language.decoding import read_text

SAMPLES = 5
TIME = 3.0  # at which the rates are compared


def our_rates(model, state):
    system = model._system
    inputs = system.inputs(system.defaults, state) | {system.time: TIME}
    return np.array(system.graph.evaluate(system.rates, inputs), dtype=float)


def random_states(model):
    start = np.array(list(model.states.values()))
    typical = np.where(start != 0, start, np.abs(start).max() or 1.0)
    return typical * np.random.default_rng(0).uniform(0.3, 1.0, (SAMPLES, len(start)))


def gap(ours, theirs, floor=0.0):
    return np.nan_to_num(np.max(np.abs(ours - theirs) / (np.abs(theirs) + floor + 1e-300)), nan=np.inf)


def against_roadrunner(path, model):
    import libsbml
    import roadrunner

    document = libsbml.readSBML(str(path))
    sbml = document.getModel()
    sbml.getListOfEvents().clear()
    runner, names = roadrunner.RoadRunner(libsbml.writeSBMLToString(document)), list(model.states)
    species = [sbml.getSpecies(name) for name in names]
    sizes = [one.getCompartment() if one and not one.getHasOnlySubstanceUnits() else None for one in species]
    keys = [f"[{name}]" if size else name for name, size in zip(names, sizes, strict=True)]
    worst = gap(np.array(list(model.states.values())), np.array([runner[key] for key in keys]))
    runner.model.setTime(TIME)
    for state in random_states(model):
        for key, value in zip(keys, state, strict=True):
            runner[key] = value
        theirs = [runner[f"{name}'"] / (runner[size] if size else 1) for name, size in zip(names, sizes, strict=True)]
        worst = max(worst, gap(our_rates(model, state), np.array(theirs)))
    return worst, 1e-10


def xppaut_step(path, lines, step):
    """The first two rows of output. xppaut keeps them in single precision."""
    text = re.split(r"(?im)^\s*d(?:one)?\s*(?:#.*)?$", read_text(path))[0]
    options = f"@ meth=euler,dt={step},total={2 * step},t0={TIME if lines else 0},bounds=1e30"
    options += ",delay=100" * ("delay" in text)
    text = re.sub(r"(?im)^\s*(@|only |global |set ).*$", "", text.replace("\\\n", ""))
    text = re.sub(r"(?m)^\s*[\w\[\].]+\(0\)\s*=.*$", "", text) if lines else text
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "m.ode").write_text("\n".join([text, *lines, options, "done\n"]))
        subprocess.run(["xppaut", "m.ode", "-silent"], cwd=folder, capture_output=True, timeout=60, check=False)
        return np.loadtxt(Path(folder, "output.dat"), ndmin=2)[:2, 1:]


def against_xppaut(path, model):
    """A long step leaves the rate with nearly all of its digits. A delayed state is held at its present value."""
    names, step = list(model.states), 0.5 if model._system.has_memory else 1e3
    worst = gap(np.array(list(model.states.values())), xppaut_step(path, [], step)[0, : len(names)], 1e-30)
    for state in random_states(model).astype(np.float32).tolist():
        lines = [f"{name}(0)={value!r}" for name, value in zip(names, state, strict=True)]
        lines += [f"init {name}={value!r}" for name, value in zip(names, state, strict=True)]
        after = xppaut_step(path, lines, step)[1, : len(names)]
        worst = max(worst, gap(state + step * our_rates(model, state), after, np.abs(state)))
    return worst, 1e-6


def verdict(path):
    try:
        model = continuation.load(path)
    except continuation.InputError as error:
        return "refused", str(error).removeprefix(str(path)).lstrip(",: ")
    worst, tolerance = (against_xppaut if path.suffix == ".ode" else against_roadrunner)(path, model)
    return "DIFFERS" if worst > tolerance else "agrees", f"{worst:.1e}"


def main():
    given, counts = [Path(name) for name in sys.argv[1:]], Counter()
    for path in sorted(file for one in given for file in ([one] if one.is_file() else one.iterdir())):
        if path.suffix in (".ode", ".xml"):
            try:
                kind, detail = verdict(path)
            except (OSError, IndexError) as error:
                kind, detail = "read here, but the other tool gives no output", type(error).__name__
            counts[path.suffix, kind] += 1
            print(f"{path.name:24} {kind}: {detail[:150]}")
    print("", *(f"{suffix} {kind}: {count}" for (suffix, kind), count in sorted(counts.items())), sep="\n")
    return any(kind == "DIFFERS" for _, kind in counts)


if __name__ == "__main__":
    sys.exit(main())
