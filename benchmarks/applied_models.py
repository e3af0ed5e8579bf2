"""Random models of the kind that applied papers use, each with its R0 worked out by hand.

Every model is an SEIR model in one or more groups, with some of: stages, asymptomatic and hospital classes,
vaccination, waning, vectors, the dead, counters and births. Nothing here uses the engine.
"""

import random
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

GROUPS = (1, 1, 1, 1, 1, 2, 2, 2, 3, 3, 4, 4, 5, 6, 8, 12, 16)


@dataclass(frozen=True)
class Choices:
    groups: int
    latent: int  # stages
    infectious: int  # stages
    asymptomatic: bool
    hospital: bool
    vaccine: str  # "none", "before" (in the initial values only), "ongoing" or "waning"
    leaky: bool
    waning: bool  # of the immunity that infection gives
    vectors: str  # "none", or their births: "constant" or "per head"
    dead: str  # "none", "leave" (the model) or "class"
    spared: bool  # whether nobody of the first group dies of the disease
    counter: str  # "none", or what it counts: "infections", "onsets" or "recoveries"
    births: str  # "none", "constant", "per head" (as many as die naturally), "growing" or "shrinking"
    total: str  # N in the force of infection: "constant", "living" or "all" (with the dead)
    style: str  # "flows" or "equations"
    indexed: bool  # whether it is typed with [groups], or written out


@dataclass(frozen=True)
class Applied:
    choices: Choices
    tables: dict[str, Any]  # for `continuation.Model`
    R0: float
    critical: float | None  # the value of beta at which R0 = 1
    # For an independent simulation, with the groups written out as S_1, S_2 and so on:
    values: dict[str, float]
    initial: dict[str, float]
    define: dict[str, str]
    equations: dict[str, str]
    infected: list[str]
    living: list[list[str]]  # of each group


def draw_model(seed: int) -> Applied:
    return _Draw(random.Random(seed)).model()


def _choose(rng: random.Random) -> Choices:
    births = rng.choice(["none"] * 5 + ["constant"] * 2 + ["per head"] * 2 + ["growing", "shrinking"])
    drifting = births in ("growing", "shrinking")  # these have an R0 only with standard incidence among the living
    groups = rng.choice(GROUPS)
    return Choices(
        groups=groups,
        latent=rng.choice([0, 1, 1, 1, 2, 3]),
        infectious=rng.choice([1, 1, 1, 2, 3]),
        asymptomatic=rng.random() < 0.4,
        hospital=rng.random() < 0.4,
        vaccine=rng.choice(["none", "none", "none", "before", "ongoing", "waning"]),
        leaky=rng.random() < 0.7,
        waning=rng.random() < 0.5,
        vectors="none" if drifting else rng.choice(["none"] * 8 + ["constant", "per head"]),
        dead=rng.choice(["none", "leave", "class", "class"]),
        spared=groups > 1 and rng.random() < 0.25,
        counter=rng.choice(["none", "none", "none", "infections", "onsets", "recoveries"]),
        births=births,
        total="living" if drifting else rng.choice(["constant", "living", "all"]),
        style=rng.choice(["flows", "equations"]),
        indexed=groups > 1 and rng.random() < 0.6,
    )


class _Draw:
    """Texts have `[i]` for the group of their key, and `SUM(...)` for a sum over the groups j."""

    def __init__(self, rng: random.Random) -> None:
        self.rng, self.has = rng, _choose(rng)
        has = self.has
        self.latent = [f"E{k + 1}" if has.latent > 1 else "E" for k in range(has.latent)]
        self.sick = [f"I{k + 1}" if has.infectious > 1 else "I" for k in range(has.infectious)]
        self.cases = self.latent + self.sick + ["A"] * has.asymptomatic + ["H"] * has.hospital
        self.living = ["S", *["V"] * (has.vaccine != "none"), *self.cases, "R"]
        self.p = self._parameters()

    def _between(self, low: float, high: float) -> float:
        """Even on a logarithmic scale, and typed with two to four digits, or with all."""
        value = low * (high / low) ** self.rng.random()
        return float(f"{value:.{self.rng.choice([2, 3, 4, 17])}g}")

    def _by_group(self, low: float, high: float) -> np.ndarray:
        return np.array([self._between(low, high) for _ in range(self.has.groups)])

    def _parameters(self) -> dict[str, Any]:
        has, between, people = self.has, self._between, self._between(1e3, 1e9)
        mu = between(3e-5, 2e-3) if has.births != "none" else 0.0
        contacts = np.array([self._by_group(0.1, 3) for _ in range(has.groups)]) + np.diag(self._by_group(0.5, 8))
        return {
            "beta": between(0.02, 1),
            "sigma": between(0.1, 1),
            "gamma": between(0.05, 0.5),
            "p": self._by_group(0.1, 0.7),
            "eta": between(0.1, 0.9),
            "gammaA": between(0.1, 0.5),
            "h": self._by_group(0.002, 0.1),
            "gammaH": between(0.03, 0.2),
            "delta": self._by_group(1e-4, 0.05) * (has.dead != "none") * (np.arange(has.groups) >= has.spared),
            "omega": between(1e-3, 0.05) * has.waning,
            "phi": between(1e-4, 0.02) * (has.vaccine in ("ongoing", "waning")),
            "theta": between(1e-3, 0.02) * (has.vaccine == "waning"),
            "efficacy": between(0.3, 0.95) if has.leaky else 1.0,
            "mu": mu,
            "b": mu * {"growing": between(1.1, 3), "shrinking": between(0.4, 0.9)}.get(has.births, 1.0),
            "N0": np.round(people * self._by_group(0.1, 1)),
            "c": contacts,
            "bite": between(0.05, 0.5),
            "muV": between(0.03, 0.2),
            "M": float(round(people * between(0.5, 10))),
        }

    def _flows(self) -> dict[tuple[str, str], str]:
        has, flows = self.has, {}
        onset = {self.sick[0]: "(1 - p[i])*", "A": "p[i]*"} if has.asymptomatic else {self.sick[0]: ""}
        risks = {"S": "", **({"V": "(1 - efficacy)*"} if has.vaccine != "none" and has.leaky else {})}
        for source, risk in risks.items():
            for target, share in ({self.latent[0]: ""} if self.latent else onset).items():
                flows[source, target] = f"{share}{risk}force[i]*{source}[i]"
        for k, stage in enumerate(self.latent):
            for target, share in ({self.latent[k + 1]: ""} if k + 1 < has.latent else onset).items():
                flows[stage, target] = f"{share}{has.latent}*sigma*{stage}[i]"
        for stage, after in zip(self.sick, [*self.sick[1:], "R"], strict=True):
            flows[stage, after] = f"{has.infectious}*gamma*{stage}[i]"
        optional = {
            ("A", "R"): ("gammaA*A[i]", has.asymptomatic),
            (self.sick[-1], "H"): (f"h[i]*{self.sick[-1]}[i]", has.hospital),
            ("H", "R"): ("gammaH*H[i]", has.hospital),
            ("R", "S"): ("omega*R[i]", has.waning),
            ("S", "V"): ("phi*S[i]", self.p["phi"]),
            ("V", "S"): ("theta*V[i]", self.p["theta"]),
        }
        flows |= {ends: rate for ends, (rate, wanted) in optional.items() if wanted}
        if has.births != "none":
            per_head = "mu*living[i]" if has.births == "per head" else "b*living[i]"
            flows["", "S"] = "mu*N0[i]" if has.births == "constant" else per_head
            flows |= {(state, ""): f"mu*{state}[i]" for state in self.living}
        if has.dead != "none":
            dying = "H" if has.hospital else self.sick[-1]
            ends = dying, "D" if has.dead == "class" else ""
            flows[ends] = f"(mu + delta[i])*{dying}[i]" if ends in flows else f"delta[i]*{dying}[i]"
        counted = {"infections": (self.latent or self.sick)[0], "onsets": self.sick[0], "recoveries": "R"}
        if has.counter != "none":
            flows["", "C"] = " + ".join(rate for (_, to), rate in flows.items() if to == counted[has.counter])
        return flows

    def _define(self) -> dict[str, str]:
        has = self.has
        dead = " + D[i]" * (has.dead == "class" and has.total == "all")
        infectious = " + ".join([f"{stage}[i]" for stage in self.sick] + ["eta*A[i]"] * has.asymptomatic)
        define = {
            "living[i]": " + ".join(f"{state}[i]" for state in self.living),
            "N[i]": "N0[i]" if has.total == "constant" else f"living[i]{dead}",
            "infectious[i]": infectious,
            "force[i]": "beta*SUM(c[i, j]*infectious[j]/N[j])",
        }
        if has.vectors != "none":
            define |= {"force[i]": "beta*Iv/SUM(N[j])", "biting": "bite*SUM(infectious[j])/SUM(N[j])"}
        return define

    def _initial(self) -> dict[str, np.ndarray]:
        """Up to twenty first cases in any infected states, and sometimes people who are immune already."""
        has, rng, people = self.has, self.rng, self.p["N0"]
        names = self.living + ["D"] * (has.dead == "class") + ["C"] * (has.counter != "none")
        initial = {name: np.zeros(has.groups) for name in names}
        for _ in range(rng.choice([0, 1, 1, 2, 4])):
            initial[rng.choice(self.cases)][rng.randrange(has.groups)] = rng.randint(1, 20)
        if has.vaccine == "before" or (has.vaccine != "none" and rng.random() < 0.3):
            initial["V"] = np.round(people * self._by_group(0.02, 0.4))
        if rng.random() < 0.25:
            initial["R"] = np.round(people * self._by_group(0.001, 0.3))
        taken = sum(initial[name] for name in self.living)
        initial["S"] = people - taken if rng.random() < 0.6 and (taken < 0.9 * people).all() else people.copy()
        for name in {"C", "D"} & initial.keys() if rng.random() < 0.25 else ():
            initial[name] += 3
        return initial

    def _r0(self, initial: dict[str, np.ndarray]) -> float:
        has, p = self.has, self.p
        none = np.zeros(has.groups)
        pool, vaccinated = initial["S"] + sum(initial[name] for name in self.cases), initial.get("V", none)
        living = pool + vaccinated + initial["R"]
        # In proportions, everyone is diluted at the birth rate in place of dying at the death rate.
        leaving = p["b"]
        if has.births != "none":
            living = p["N0"] if has.births == "constant" else living
            pool, vaccinated = living, none
        elif has.waning:
            pool = pool + initial["R"]
        if p["phi"]:
            pool, share = pool + vaccinated, p["phi"] / (p["phi"] + p["theta"] + leaving)
            pool, vaccinated = pool * (1 - share), pool * share
        susceptible = pool + (1 - p["efficacy"]) * vaccinated
        total = {"constant": p["N0"], "living": living, "all": living + initial.get("D", none)}[has.total]

        passing, time, step = 1.0, 0.0, has.infectious * p["gamma"]
        for stage in self.sick:
            further = (p["h"] if has.hospital else p["delta"]) * (stage == self.sick[-1])
            time, passing = time + passing / (step + leaving + further), passing * step / (step + leaving + further)
        if has.asymptomatic:
            time = (1 - p["p"]) * time + p["p"] * p["eta"] / (p["gammaA"] + leaving)
        time = (
            time * (has.latent * p["sigma"] / (has.latent * p["sigma"] + leaving)) ** has.latent if has.latent else time
        )
        if has.vectors != "none":
            to_hosts = p["beta"] * susceptible / total.sum() / p["muV"]
            return float(np.sqrt((to_hosts * p["bite"] * p["M"] * time / total.sum()).sum()))
        return float(np.abs(np.linalg.eigvals(p["beta"] * susceptible[:, None] * p["c"] * time / total)).max())

    def model(self) -> Applied:
        has, initial, define = self.has, self._initial(), self._define()
        states: dict[str, Any] = {f"{name}[i]": values for name, values in initial.items()}
        flows = {tuple(f"{end}[i]" * bool(end) for end in ends): rate for ends, rate in self._flows().items()}
        infected = [f"{name}[i]" for name in self.cases]
        if has.vectors != "none":
            carriers = self.rng.choice([0, 10])
            states |= {"Sv": self.p["M"] - carriers, "Iv": float(carriers)}
            flows |= {("", "Sv"): "muV*M" if has.vectors == "constant" else "muV*(Sv + Iv)", ("Sv", "Iv"): "biting*Sv"}
            flows |= {("Sv", ""): "muV*Sv", ("Iv", ""): "muV*Iv"}
            infected.append("Iv")
        equations = {
            state: " ".join(
                [f"+ ({rate})" if " + " in rate else f"+ {rate}" for (_, to), rate in flows.items() if to == state]
                + [f"- {rate}" for (source, _), rate in flows.items() if source == state]
            ).removeprefix("+ ")
            or "0"
            for state in states
        }
        order = self.rng.sample(list(states), len(states)) if self.rng.random() < 0.3 else list(states)
        used = set(re.findall(r"\w+", " ".join([*flows.values(), *define.values()])))
        parameters = {
            name + ["", "[i]", "[i, j]"][np.ndim(value)]: value for name, value in self.p.items() if name in used
        }
        tables: dict[str, Any] = {"parameters": parameters, "states": {name: states[name] for name in order}}
        tables["define"] = define
        if has.style == "flows":
            tables["flows"] = {f"{source} -> {to}".strip(): rate for (source, to), rate in flows.items()}
            tables["equations"] = {state: "0" for state in states if equations[state] == "0"}
        else:
            tables["equations"] = equations
        typed = _indexed if has.indexed else _written_out
        tables = {name: typed(table, has.groups) for name, table in tables.items()}
        everyone_infected = list(_written_out(dict.fromkeys(infected, 0), has.groups))
        tables["infected"] = [name.removesuffix("[i]") for name in infected] if has.indexed else everyone_infected
        if has.indexed:
            tables["groups"] = {"g": has.groups}
        r0 = self._r0(initial)
        critical = self.p["beta"] / r0 ** (1 if has.vectors == "none" else 2) if r0 else None
        plain = (_written_out(table, has.groups) for table in (parameters, states, define, equations))
        living = [[f"{name}_{group + 1}" for name in self.living] for group in range(has.groups)]
        return Applied(has, tables, r0, critical, *plain, everyone_infected, living)


def _indexed(table: dict[str, Any], groups: int) -> dict[str, Any]:
    return {
        key.replace("[i, j]", "[g, g]"): re.sub(r"SUM\((.*?)\)", r"sum(\1 for j in g)", value)
        if isinstance(value, str)
        else value
        for key, value in table.items()
    }


def _written_out(table: dict[str, Any], groups: int) -> dict[str, Any]:
    def text(template: str, i: int, j: int = 0) -> str:
        def summed(found: re.Match[str]) -> str:
            return f"({' + '.join(text(found[1], i, other) for other in range(groups))})"

        template = re.sub(r"SUM\((.*?)\)", summed, template)
        return template.replace("[i, j]", f"_{i + 1}_{j + 1}").replace("[i]", f"_{i + 1}").replace("[j]", f"_{j + 1}")

    written = {}
    for key, value in table.items():
        for place in np.ndindex(*[groups] * (2 if "[i, j]" in key else 1 if "[i]" in key else 0)):
            entry = (
                text(value, *place or (0,))
                if isinstance(value, str)
                else np.broadcast_to(value, [groups] * len(place))[place]
            )
            written[text(key, *place or (0,))] = entry if isinstance(entry, str) else float(entry)
    return written
