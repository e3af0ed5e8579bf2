"""XPPAUT's .ode files."""

import re
from functools import partial
from pathlib import Path
from typing import NoReturn

from continuation.common.errors import InputError, listing, suggestion
from continuation.model.expressions.graph import ZERO
from continuation.model.formats.draft import Draft, read_with_inlining
from continuation.model.formats.formulas import FormulaText, binary, numeral
from continuation.model.formats.xppaut.array_sums import XppTable, special_sum
from continuation.model.formats.xppaut.flags import flag_events, set_by_flags
from continuation.model.formats.xppaut.lines import statements
from continuation.model.formats.xppaut.ode_formulas import XppScope, translate
from continuation.model.formats.xppaut.statements import XppFile
from continuation.model.language.system import FREEZE_ADVICE
from continuation.model.model import Model


def read_xpp(path: Path, origin: str, freeze: bool) -> Model:
    """The model in an .ode file. One with random numbers is read twice: to see where they act, and without them."""
    file = XppFile()
    for place, statement in statements(path, origin):
        try:
            file.read(place, statement)
        except InputError as error:
            raise InputError(f"{origin}, {place}: {error}") from None
    file.check_unknown(origin)
    place, method = file.method
    if method.startswith("d") or method == "0":
        raise InputError(f"{origin}, {place}: a discrete map (meth=discrete) is not supported")

    def read(inlined: frozenset[str]) -> Model:
        reader = _XppReader(file, path, origin, freeze, inlined)
        model = reader.model(noisy=True)
        if not reader.noises:
            return model
        notes = reader.notes_on_noise(model)
        reader = _XppReader(file, path, origin, freeze, inlined)
        reader.draft.notes += notes
        return reader.model(noisy=False)

    constants = {*file.formulas["parameters"], *file.formulas["define"]} - (set() if freeze else set_by_flags(file))
    try:
        return read_with_inlining(read, constants)
    except InputError as error:
        if not file.unknown or not re.search("unknown (name|function)|no differential equation", str(error)):
            raise
        words = listing((f"'{statement.split()[0]}' in {place}" for place, statement in file.unknown), 4)
        raise InputError(f"{error}\n    These are no keywords, so their lines were passed over: {words}") from None


class _XppReader:
    """One reading of a file's declarations. The `inlined` names are replaced by their values or their formulas."""

    def __init__(self, file: XppFile, path: Path, origin: str, freeze: bool, inlined: frozenset[str]) -> None:
        self.file, self.folder, self.inlined = file, path.parent, inlined
        self.draft = Draft(origin, [*file.spellings.values(), *file.outputs], freeze)
        self.noises: dict[str, str] = {}  # for each source of random numbers, the parameter that stands for it

    def model(self, noisy: bool) -> Model:
        """Each random number is its mean; if `noisy`, plus a parameter, which shows where it acts."""
        file, draft, scope = self.file, self.draft, self._scope(noisy)
        self._fill_tables(scope)
        draft.add_events(flag_events(file, draft, scope, self.inlined))
        draft.note_inlined(self.inlined)
        if file.unknown:
            places = listing(dict.fromkeys(place for place, _ in file.unknown))
            draft.notes.append(f"Passed over, since they declare nothing that the model uses: {places}.")
        if draft.uses("delay"):
            draft.notes.append("In a time course, the past of each state is its initial value, whatever x(0) says.")
        return draft.model()

    def _scope(self, noisy: bool) -> XppScope:
        file, draft = self.file, self.draft
        formulas = file.formulas["parameters"] | file.formulas["define"]
        rows = [*map(list, file.formulas.values()), list(file.noises)]
        positive = {name for name, (_, text) in file.formulas["parameters"].items() if "-" not in text}
        scope = XppScope(
            spellings=file.spellings,
            functions=file.functions,
            rows=[[name.lower() for name in row] for row in rows],
            inlined={name.lower(): formulas[name][1] for name in self.inlined},
            arrays={},
            noises=list(file.noises),
            random=self._noise if noisy else lambda _, mean: mean,
            signed=set(file.spellings.values()) - positive,
            just_set={},
        )
        for name, text in file.tables.items():
            scope.arrays[name] = XppTable(name, text, self.folder, draft, scope)
        for name, text in file.sums.items():
            scope.arrays[name] = partial(special_sum, name, text, draft, scope)
        return scope

    def _noise(self, source: str, mean: FormulaText) -> FormulaText:
        """The mean, with a parameter for the noise. That is a factor for `ran` and `poisson`: ran(0) is not random."""
        if source not in self.noises:
            self.noises[source] = self.draft.new_name("noise")
            self.draft.tables["parameters"][self.noises[source]] = 1.0
        is_additive = source.lower() in (*self.file.noises, "normal")
        return binary("+" if is_additive else "*", mean, FormulaText(self.noises[source]))

    def _fill_tables(self, scope: XppScope) -> None:
        file, draft = self.file, self.draft
        states = {name.lower(): name for name in file.formulas["equations"]}
        for name, (place, _) in file.initial.items():
            if name not in states and states and file.spellings.get(name) not in file.markov:
                cause = f"'{name}' has an initial value but no equation{suggestion(name, states.values())}"
                raise InputError(f"{draft.origin}, {place}: {cause}")
        for key, name in states.items():
            place, formula = file.initial.get(key, (file.formulas["equations"][name][0], "0"))
            draft.add("states", name, place, partial(translate, formula, draft, scope, {"t": numeral(0)}))
        for name, place in file.markov.items():
            draft.add("define", name, place, _refuse_markov_variable)
        for table, entries in file.formulas.items():
            for name, (place, formula) in entries.items():
                if name not in self.inlined:
                    draft.add(table, name, place, partial(translate, formula, draft, scope, {}))
        for name, (place, formula) in file.outputs.items():
            key = re.sub(r"\W|^(?=\d)", "_", name)
            if key and key.lower() not in file.spellings:
                draft.add("define", key, place, partial(translate, formula, draft, scope, {}))

    def notes_on_noise(self, noisy: Model) -> list[str]:
        """Refuse noise that reaches a rate. It does not if it is multiplied by a parameter that is zero."""
        system, graph = noisy._system, noisy._system.graph
        zeros = {system.parameters[name]: ZERO for name, value in system.defaults.items() if value == 0}
        sources = {system.parameters[name]: source for source, name in self.noises.items()}
        reached = graph.dependents(system.rates, sources)
        for name, rate in zip(system.states, system.rates, strict=True):
            if rate not in reached:
                continue
            if acting := [sources[node] for node in graph.needed([graph.substitute(rate, zeros)]) if node in sources]:
                source = acting[0]
                kind = "a Wiener process" if source.lower() in self.file.noises else "a function of random numbers"
                place = self.file.noises.get(source.lower()) or self.file.formulas["equations"][name][0]
                raise InputError(
                    f"{self.draft.origin}, {place}: {kind} ({source}) is not supported, and it acts on {name}. "
                    "For the model without noise, multiply it by a parameter that is 0 in the file"
                )
        notes = []
        for event in system.events:
            acting = [sources[one] for one in graph.needed(graph.substitute_all(event.nodes, zeros)) if one in sources]
            if acting and system.acting_events:
                cause = f"random numbers ({acting[0]}) are not supported in a global"
                raise system.definition.fault("events", event.name, f"{cause}. {FREEZE_ADVICE}")
        if muted := [sources[node] for node in graph.needed(system.rates) if node in sources]:
            notes.append(
                f"The noise ({listing(muted, 4)}) has no strength at the file's values. It is replaced by its mean, "
                "and no parameter turns it on."
            )
        random = graph.dependents(system.initial, sources)
        if drawn := [name for name, node in zip(system.states, system.initial, strict=True) if node in random]:
            notes.append(f"Initial values that are random in the file are at their means: {listing(drawn, 4)}.")
        return notes or ["Random numbers, which no rate uses, are replaced by their means."]


def _refuse_markov_variable() -> NoReturn:
    raise InputError("a Markov variable (markov) is not supported")
