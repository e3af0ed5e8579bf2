"""XPPAUT's .ode files."""

import re
from functools import partial
from pathlib import Path
from typing import NoReturn

from continuation.common.errors import InputError, listing, suggestion
from continuation.model.expressions.graph import ZERO
from continuation.model.formats.draft import Draft, Event, with_numbers
from continuation.model.formats.formulas import Formula, binary, numeral
from continuation.model.formats.xppaut.array_sums import Table, special_sum
from continuation.model.formats.xppaut.lines import statements
from continuation.model.formats.xppaut.ode_formulas import Names, translate
from continuation.model.formats.xppaut.statements import File
from continuation.model.model import Model


def read_xpp(path: Path, origin: str, freeze: bool) -> Model:
    file = File()
    for place, statement in statements(path, origin):
        try:
            file.read(place, statement)
        except InputError as error:
            raise InputError(f"{origin}, {place}: {error}") from None
    file.check_unknown(origin)
    if file.method[1].startswith("d") or file.method[1] == "0":
        raise InputError(f"{origin}, {file.method[0]}: a discrete map (meth=discrete) is not supported")

    def read(written_in: frozenset[str]) -> Model:
        reader = _Reader(file, path, origin, freeze, written_in)
        model = reader.model(noisy=True)
        if not reader.noises:
            return model
        notes = reader.notes_on_noise(model)
        reader = _Reader(file, path, origin, freeze, written_in)
        reader.draft.notes += notes
        return reader.model(noisy=False)

    try:
        return with_numbers(read, [*file.formulas["parameters"], *file.formulas["define"]])
    except InputError as error:
        if not file.unknown or not re.search("unknown (name|function)|no differential equation", str(error)):
            raise
        words = listing((f"'{statement.split()[0]}' in {place}" for place, statement in file.unknown), 4)
        raise InputError(f"{error}\n    These are no keywords, so their lines were passed over: {words}") from None


class _Reader:
    def __init__(self, file: File, path: Path, origin: str, freeze: bool, written_in: frozenset[str]) -> None:
        """The names that are `written_in` are replaced by their values or their formulas."""
        self.file, self.folder, self.written_in = file, path.parent, written_in
        self.draft = Draft(origin, [*file.spelt.values(), *file.outputs], freeze)
        self.noises: dict[str, str] = {}  # for each source of random numbers, the parameter that stands for it

    def model(self, noisy: bool) -> Model:
        """Each random number is its mean; if `noisy`, plus a parameter, which shows where it acts."""
        file, draft = self.file, self.draft
        with draft.events([self._event(*line) for line in file.events]):
            self._fill_tables(self._names(noisy))
        draft.written_in(self.written_in)
        if file.unknown:
            places = listing(dict.fromkeys(place for place, _ in file.unknown))
            draft.notes.append(f"Passed over, since they declare nothing that the model uses: {places}.")
        if draft.uses("delay"):
            draft.notes.append("In a time course, the past of each state is its initial value, whatever x(0) says.")
        return draft.model()

    def _names(self, noisy: bool) -> Names:
        file, draft = self.file, self.draft
        formulas = file.formulas["parameters"] | file.formulas["define"]
        names = Names(
            spelt=file.spelt,
            functions=file.functions,
            rows=[[name.lower() for name in row] for row in (*map(list, file.formulas.values()), list(file.noises))],
            written_in={name.lower(): formulas[name][1] for name in self.written_in},
            arrays={},
            noises=list(file.noises),
            random=self._noise if noisy else lambda _, mean: mean,
        )
        names.arrays.update({name: Table(name, text, self.folder, draft, names) for name, text in file.tables.items()})
        names.arrays.update({name: partial(special_sum, name, text, draft, names) for name, text in file.sums.items()})
        return names

    def _noise(self, source: str, mean: Formula) -> Formula:
        """`ran` and `poisson` grow with their mean: ran(0) is not random."""
        if source not in self.noises:
            self.noises[source] = self.draft.fresh("noise")
            self.draft.tables["parameters"][self.noises[source]] = 1.0
        return binary(
            "+" if source.lower() in (*self.file.noises, "normal") else "*", mean, Formula(self.noises[source])
        )

    def _event(self, place: str, text: str) -> Event:
        """`global 1 x-1 {x=0; y=y+1}` sets what is in its last braces."""
        actions = re.findall(r"\{([^{}]*)\}\s*$", text.lower())
        targets = [action.partition("=")[0].strip() for action in actions[0].split(";")] if actions else None
        spelt = targets and [self.file.spelt.get(name, name) for name in targets]
        return Event(place, f"global, {place}", None if self.written_in.intersection(spelt or ()) else spelt)

    def _fill_tables(self, names: Names) -> None:
        file, draft = self.file, self.draft
        states = {name.lower(): name for name in file.formulas["equations"]}
        for name, (place, _) in file.initial.items():
            if name not in states and states and file.spelt.get(name) not in file.markov:
                cause = f"'{name}' has an initial value but no equation{suggestion(name, states.values())}"
                raise InputError(f"{draft.origin}, {place}: {cause}")
        for key, name in states.items():
            place, formula = file.initial.get(key, (file.formulas["equations"][name][0], "0"))
            draft.put("states", name, place, partial(translate, formula, draft, names, {"t": numeral(0)}))
        for name, place in file.markov.items():
            draft.put("define", name, place, _markov_variable)
        for table, entries in file.formulas.items():
            for name, (place, formula) in entries.items():
                if name not in self.written_in:
                    draft.put(table, name, place, partial(translate, formula, draft, names, {}))
        for name, (place, formula) in file.outputs.items():
            plain = re.sub(r"\W|^(?=\d)", "_", name)
            if plain and plain.lower() not in file.spelt:
                draft.put("define", plain, place, partial(translate, formula, draft, names, {}))

    def notes_on_noise(self, noisy: Model) -> list[str]:
        """Refuse noise that reaches a rate. It does not if it is multiplied by a parameter that is zero."""
        system, graph = noisy._system, noisy._system.graph
        zeros = {system.parameters[name]: ZERO for name, value in system.defaults.items() if value == 0}
        sources = {system.parameters[name]: source for source, name in self.noises.items()}
        reached = graph.dependents(system.rates, sources)
        for name, rate in zip(system.states, system.rates, strict=True):
            left = graph.needed([graph.substitute(rate, zeros)]) if rate in reached else []
            for source in [sources[node] for node in left if node in sources]:
                kind = "a Wiener process" if source.lower() in self.file.noises else "a function of random numbers"
                place = self.file.noises.get(source.lower()) or self.file.formulas["equations"][name][0]
                raise InputError(
                    f"{self.draft.origin}, {place}: {kind} ({source}) is not supported, and it acts on {name}. "
                    "For the model without noise, multiply it by a parameter that is 0 in the file"
                )
        notes = []
        if muted := [sources[node] for node in graph.needed(system.rates) if node in sources]:
            notes.append(
                f"The noise ({listing(muted, 4)}) has no strength at the file's values. It is replaced by its mean, "
                "and no parameter turns it on."
            )
        random = graph.dependents(system.initial, sources)
        if drawn := [name for name, node in zip(system.states, system.initial, strict=True) if node in random]:
            notes.append(f"Initial values that are random in the file are at their means: {listing(drawn, 4)}.")
        return notes or ["Random numbers, which no rate uses, are replaced by their means."]


def _markov_variable() -> NoReturn:
    raise InputError("a Markov variable (markov) is not supported")
