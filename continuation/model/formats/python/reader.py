"""One reading of a Python function: it is called with symbols along each of its branches, and then checked."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from continuation.common.arrays import Floats
from continuation.common.errors import InputError, listing, suggestion
from continuation.model.formats.draft import Draft
from continuation.model.formats.python.advice import cause_of, located, wants_an_array
from continuation.model.formats.python.calling_convention import CallingConvention, PositionalRead, as_argument
from continuation.model.formats.python.comparison import Rates, compare
from continuation.model.formats.python.constants import Binding, computed_earlier, numbers_read
from continuation.model.formats.python.private_copy import PrivateCopy
from continuation.model.formats.python.stand_ins import NONE, StandIns
from continuation.model.formats.python.symbolic_call import SymbolicCall
from continuation.model.model import Model, number


class FunctionReader:
    """`model` gives the result. The arguments are those of `from_function`."""

    def __init__(
        self,
        function: Callable[..., Any],
        states: Mapping[str, Any],
        parameters: Mapping[str, Any],
        stand_ins: StandIns,
    ) -> None:
        self.function, self.stand_ins = function, stand_ins
        self.name = getattr(getattr(function, "func", function), "__name__", "function")
        self.values: dict[str, float] = {}
        self.fixed: dict[str, Any] = {}  # entries that are passed as plain numbers, since they set the structure
        with self._naming_errors():
            self.states = {key: self._entries(key, value) for key, value in states.items()}
            self.parameters = {key: self._entries(key, value) for key, value in parameters.items()}
            self.convention = CallingConvention(function, list(parameters))
        self.state_names = list(_owners(self.states))
        self.given_order = list(parameters)

    @contextmanager
    def _naming_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def _entries(self, key: str, value: Any) -> np.ndarray:
        """The names of an array's entries, or that of a plain number, in the shape of the value."""
        values = np.array(getattr(value, "value", value), dtype=object)  # one of lmfit's parameters has a value
        names = np.empty(values.shape, dtype=object)
        for position in np.ndindex(values.shape):
            name = names[position] = "_".join([str(key), *(str(k + 1) for k in position)])
            if name in self.values or not name.isidentifier():
                raise InputError(f"'{name}' is given twice, or is not a plain name")
            if (word := str(values[position]).lower()) in ("true", "false"):
                self.values[name] = self.fixed[name] = word == "true"
            else:
                self.values[name] = number(values[position], name)
        return names

    def model(self, freeze: bool) -> Model:
        trace = self._trace(freeze)
        if trace.error is not None:
            cause = self._missing_message(trace, list(trace.absent)) if trace.absent else cause_of(trace.error)
            raise located(self.name, cause, trace.error, trace.copy)
        draft = trace.draft
        needed = draft.needed(formula.text for formula in trace.rates)
        with self._naming_errors():
            if missing := [name for name, symbol in trace.absent.items() if symbol in needed]:
                raise InputError(self._missing_message(trace, missing))
            trace.watch.check_uncopied()
            draft.notes += [*self._outer_variable_notes(trace), *self._parameter_notes(trace, needed)]
        draft.note_inlined(f"{name} = {value}" for name, value in self.fixed.items())
        if draft.time_name in needed:
            draft.time()
        draft.tables["states"] = {name: float(self.values[name]) for name in self.state_names}
        for key in self.given_order:
            names = list(self.parameters[key].flat)
            if needed.intersection(names):
                draft.tables["parameters"] |= {name: self.values[name] for name in names if name not in self.fixed}
        draft.tables["define"] = {name: text for name, text in draft.tables["define"].items() if name in needed}
        draft.tables["equations"] = {name: one.value for name, one in zip(self.state_names, trace.rates, strict=True)}
        model = draft.model(name=self.name if self.name.isidentifier() else "model")
        with self._naming_errors():
            compare(model, self._numeric_rates(), draft.time_name)
        return model

    def _trace(self, freeze: bool) -> SymbolicCall:
        """Call the function with symbols, and again whenever that shows that it has to be called differently."""
        while True:
            draft = Draft(self.name, self.values, freeze)
            copy = PrivateCopy(self.function, self.convention.others, self.stand_ins)
            trace = SymbolicCall(draft, copy, self._call)
            with self._naming_errors():
                if not (self._learn_order(trace) or self._learn_structure(trace) or self._learn_convention(trace)):
                    return trace

    def _call(
        self, copy: PrivateCopy, time: Any, value: Callable[[str], Any], reads: list[PositionalRead], absent: Any
    ) -> list[Any]:
        """The rates, with `value` for each name. `reads` and `absent` are as for a `Bundle`."""

        def entry(name: str) -> Any:
            return as_argument(self.fixed[name]) if name in self.fixed else value(name)

        def array(entries: list[Any], shape: tuple[int, ...]) -> np.ndarray:
            made = np.array(entries).reshape(shape)
            return made.view(copy.stand_ins.array) if made.dtype == object else made

        given = {
            key: array([*map(entry, names.flat)], names.shape) if names.shape else entry(names.item())
            for key, names in self.parameters.items()
        }
        copy.assign(given)
        state = array([*map(value, self.state_names)], (-1,))
        positional, named = self.convention.arguments(time, state, given, reads, absent)
        result = copy.function(*positional, **named)
        if isinstance(result, Mapping):
            raise InputError("it returns a dictionary; return the rates as a list, in the order of the states")
        if result is None:
            result = []
        parts = result if isinstance(result, list | tuple | Iterator) else [result]
        rates = [rate for part in parts for rate in np.ravel(np.array(part, dtype=object))]
        if len(rates) != len(self.state_names):
            raise InputError(f"it returns {len(rates)} rates for {len(self.state_names)} states")
        return rates

    def _numeric_rates(self) -> Rates:
        """The function with no stand-ins. It is the original, unless parameters have to be set outside it."""
        copy = PrivateCopy(self.function, self.convention.others, NONE)
        if not copy.slots and not copy.was_compiled:
            copy.function = self.function

        def rates(time: float, values: Mapping[str, float]) -> Floats:
            every = self.values | dict(values)
            found = self._call(copy, time, lambda name: as_argument(every[name]), [], lambda _: as_argument(1.0))
            return np.array(found, dtype=float)

        return rates

    def _learn_order(self, trace: SymbolicCall) -> bool:
        """Put the parameters in the order in which the function names them. True if that is a change."""
        if trace.watch.misnamed(_owners(self.states), strictly=False):
            raise self._order_error(trace, "states", list(self.states))
        order = [key for key in self.parameters if key in self.convention.others]
        named, is_certain = trace.watch.positions(trace.reads, order)
        if is_certain and any(order[position] != key for position, key in named.items()):
            rest = iter([key for key in order if key not in named.values()])
            order = [named.get(position) or next(rest) for position in range(len(order))]
            if list(self.parameters) == self.given_order:  # a second change would mean that it has no one order
                self.parameters = {key: self.parameters[key] for key in order} | self.parameters
                return True
        if trace.reads and trace.watch.misnamed(_owners(self.parameters), strictly=True):
            raise self._order_error(trace, "parameters", self.given_order)
        return False

    def _order_error(self, trace: SymbolicCall, table: str, keys: list[str]) -> InputError:
        theirs = trace.watch.unpacked(_owners(self.states if table == "states" else self.parameters))
        return InputError(
            f"it unpacks {listing(theirs)}, but the {table} are given as {listing(keys)}; give them in its order"
        )

    def _learn_structure(self, trace: SymbolicCall) -> bool:
        """Fix the parameters that the function needs as whole numbers, such as a number of stages. True if any."""
        free = _owners(self.parameters).keys() - self.fixed.keys()
        variables = {*self.state_names, trace.draft.time_name}
        formulas = trace.tape.integers
        if not formulas and trace.error:  # the failure may come from a branch on such a parameter
            formulas = [*trace.tape.forced, *trace.tape.new_conditions]
            free = {name for name in free if self.values[name].is_integer()}
        wanted: set[str] = set()
        for formula in formulas:
            names = trace.draft.needed([formula.text])
            if not names & variables:
                wanted |= names & free
        for name in wanted:
            self.fixed[name] = int(self.values[name]) if self.values[name].is_integer() else self.values[name]
        return bool(wanted)

    def _learn_convention(self, trace: SymbolicCall) -> bool:
        """Try the other order of time and states, or an optional argument for the parameters. True if it is new."""
        convention = self.convention
        if trace.error and wants_an_array(trace.error) and convention.order_is_guessed:
            convention.time_first = convention.order_is_guessed = False
            return True
        unplaced = [key for key in convention.others if key not in trace.copy.slots]
        if unplaced and convention.holder is None and len(convention.optional) == 1:
            convention.holder = convention.optional[0]
            return True
        if unplaced and convention.holder is None:
            if stale := next(computed_earlier(trace.copy, trace.watch.ran, unplaced), None):
                raise InputError(f"{_stale_message(*stale)}; compute it inside the function")
            advice = suggestion(unplaced[0], [argument.name for argument in convention.further]) or "; make it one"
            raise InputError(f"the parameter '{unplaced[0]}' is not one of its arguments{advice}")
        holder = convention.holder
        if holder and trace.error and "'Bundle'" in str(trace.error) and "attribute" not in str(trace.error):
            trace.absent[holder.name] = ""  # it was used as a number, and so is a parameter that was not given
        return False

    def _missing_message(self, trace: SymbolicCall, names: list[str]) -> str:
        if names[0] not in [argument.name for argument in self.convention.further]:
            return f"there is no parameter '{names[0]}'{suggestion(names[0], self.parameters)}"
        spare = [key for key in self.convention.others if key not in trace.copy.slots]
        hint = f", and '{spare[0]}' is not one of its arguments" if spare and not trace.reads else ""
        return f"its argument '{names[0]}' has no value among the parameters{hint}"

    def _outer_variable_notes(self, trace: SymbolicCall) -> Iterator[str]:
        """Check the parameters that are not arguments, and note the numbers that do not follow them."""
        for key, slots in trace.copy.slots.items():
            if not all(np.array_equal(slot.value, slots[0].value) for slot in slots):
                raise InputError(f"it reaches several variables named '{key}', with unlike values; make it an argument")
        if not trace.copy.slots:
            return
        for binding, key in computed_earlier(trace.copy, trace.watch.ran, trace.copy.slots):
            given = [self.values[entry] for entry in self.parameters[key].flat]
            fact = _stale_message(binding, key)
            if not np.array_equal(np.ravel(trace.copy.slots[key][0].value), given):
                raise InputError(f"{fact}; compute it inside the function, or give it as a parameter too")
            yield f"{fact}."
        if numbers := numbers_read(trace.copy, trace.watch.ran):  # the files may hide how they were computed
            yield f"These are written in as numbers, and follow no parameter: {listing(numbers)}."

    def _parameter_notes(self, trace: SymbolicCall, needed: set[str]) -> Iterator[str]:
        """Refuse a parameter that does nothing, unless it holds a position for those that follow."""
        order = [key for key in self.parameters if key in self.convention.others]
        by_position = order[: max((position + 1 for position, _ in trace.reads), default=0)]
        used = needed | self.fixed.keys()
        unused = [key for key, names in self.parameters.items() if not used.intersection(names.flat)]
        if refused := [key for key in unused if key not in by_position]:
            raise InputError(
                f"the rates do not use the parameter '{refused[0]}', so setting it would change nothing; "
                "leave it out, or make the function use it"
            )
        if unused:
            yield f"Left out, since the rates do not use them: {listing(unused)}."
        named, _ = trace.watch.positions(trace.reads, order)
        if len(named) < len(by_position) - 1:  # the names in the function leave the order open
            taken = listing(by_position)
            yield f"The function reads its parameters by position, which are taken in this order: {taken}."


def _stale_message(binding: Binding, parameter: str) -> str:
    place = f"line {binding.line} of {Path(binding.file).name}, outside the function"
    return f"'{binding.name}' is computed from '{parameter}' in {place}, and does not follow it"


def _owners(table: Mapping[str, np.ndarray]) -> dict[str, str]:
    """The name of each entry, with the name under which it was given."""
    return {name: key for key, names in table.items() for name in names.flat}
