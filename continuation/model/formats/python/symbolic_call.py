"""One reading of a Python function: it is called with symbols along each of its branches, and then checked."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from continuation.common.arrays import Floats
from continuation.common.errors import InputError, listing, suggestion
from continuation.model.formats.draft import Draft
from continuation.model.formats.formulas import Formula
from continuation.model.formats.python.advice import cause_of, is_deliberate, located, wants_an_array
from continuation.model.formats.python.calling_convention import Read, Signature, as_argument
from continuation.model.formats.python.comparison import compare
from continuation.model.formats.python.constants import Binding, computed_earlier, numbers_read
from continuation.model.formats.python.names import Watch
from continuation.model.formats.python.private_copy import Copy
from continuation.model.formats.python.stand_ins import NONE, StandIns
from continuation.model.formats.python.symbols import Symbol, Tape, formula_of
from continuation.model.model import Model, number

MAX_PASSES = 256  # ways through a function's branches


class Reading:
    """`model` gives the result. The arguments are those of `from_function`."""

    def __init__(
        self, function: Callable[..., Any], states: Mapping[str, Any], parameters: Mapping[str, Any], how: StandIns
    ) -> None:
        self.function, self.stand_ins = function, how
        self.name = getattr(getattr(function, "func", function), "__name__", "function")
        self.values: dict[str, float] = {}
        self.fixed: dict[str, Any] = {}  # entries that are passed as plain numbers, since they set the structure
        with self._named():
            self.states = {key: self._entries(key, value) for key, value in states.items()}
            self.parameters = {key: self._entries(key, value) for key, value in parameters.items()}
            self.signature = Signature(function, list(parameters))
        self.state_names = list(_owners(self.states))
        self.given_order = list(parameters)

    @contextmanager
    def _named(self) -> Iterator[None]:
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
        while True:
            trace = _Trace(self, freeze)
            with self._named():
                if not (self._learn_order(trace) or self._learn_structure(trace) or self._learn_signature(trace)):
                    break
        if trace.error is not None:
            cause = self._lack(trace, list(trace.absent)) if trace.absent else cause_of(trace.error)
            raise located(self.name, cause, trace.error, trace.copy)
        draft, needed = trace.draft, trace.draft.needed(formula.text for formula in trace.rates)
        with self._named():
            if lacking := [name for name, symbol in trace.absent.items() if symbol in needed]:
                raise InputError(self._lack(trace, lacking))
            trace.watch.check_reach()
            draft.notes += [*self._holder_notes(trace), *self._parameter_notes(trace, needed)]
        draft.written_in(f"{name} = {value}" for name, value in self.fixed.items())
        if draft.clock in needed:
            with draft.at("its time"):
                draft.time()
        draft.tables["states"] = {name: float(self.values[name]) for name in self.state_names}
        for key in self.given_order:
            if needed.intersection(names := list(self.parameters[key].flat)):
                draft.tables["parameters"] |= {name: self.values[name] for name in names if name not in self.fixed}
        draft.tables["define"] = {name: text for name, text in draft.tables["define"].items() if name in needed}
        draft.tables["equations"] = {name: one.value for name, one in zip(self.state_names, trace.rates, strict=True)}
        model = draft.model(name=self.name if self.name.isidentifier() else "model")
        with self._named():
            compare(model, self._with_numbers(), draft.clock)
        return model

    def call(self, copy: Copy, time: Any, value: Callable[[str], Any], reads: list[Read], absent: Any) -> list[Any]:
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
        positional, named = self.signature.arguments(time, state, given, reads, absent)
        result = copy.function(*positional, **named)
        if isinstance(result, Mapping):
            raise InputError("it returns a dictionary; return the rates as a list, in the order of the states")
        parts = result if isinstance(result, list | tuple | Iterator) else [] if result is None else [result]
        rates = [rate for part in parts for rate in np.ravel(np.array(part, dtype=object))]
        if len(rates) != len(self.state_names):
            raise InputError(f"it returns {len(rates)} rates for {len(self.state_names)} states")
        return rates

    def _with_numbers(self) -> Callable[[float, Mapping[str, float]], Floats]:
        """The function with no stand-ins. It is the original, unless parameters have to be set outside it."""
        copy = Copy(self.function, self.signature.others, NONE)
        if not copy.holders and not copy.was_compiled:
            copy.function = self.function

        def rates(time: float, values: Mapping[str, float]) -> Floats:
            every = self.values | dict(values)
            found = self.call(copy, time, lambda name: as_argument(every[name]), [], lambda _: as_argument(1.0))
            return np.array(found, dtype=float)

        return rates

    def _learn_order(self, trace: "_Trace") -> bool:
        """Put the parameters in the order in which the function names them. True if that is a change."""
        if trace.watch.misnamed(_owners(self.states), strictly=False):
            raise self._disorder(trace, "states", list(self.states))
        order = [key for key in self.parameters if key in self.signature.others]
        named, is_certain = trace.watch.positions(trace.reads, order)
        if is_certain and any(order[position] != key for position, key in named.items()):
            rest = iter([key for key in order if key not in named.values()])
            order = [named.get(position) or next(rest) for position in range(len(order))]
            if list(self.parameters) == self.given_order:  # a second change would mean that it has no one order
                self.parameters = {key: self.parameters[key] for key in order} | self.parameters
                return True
        if trace.reads and trace.watch.misnamed(_owners(self.parameters), strictly=True):
            raise self._disorder(trace, "parameters", self.given_order)
        return False

    def _disorder(self, trace: "_Trace", table: str, keys: list[str]) -> InputError:
        theirs = trace.watch.unpacked(_owners(self.states if table == "states" else self.parameters))
        return InputError(
            f"it unpacks {listing(theirs)}, but the {table} are given as {listing(keys)}; give them in its order"
        )

    def _learn_structure(self, trace: "_Trace") -> bool:
        """Fix the parameters that the function needs as whole numbers, such as a number of stages."""
        free = _owners(self.parameters).keys() - self.fixed.keys()
        moving = {*self.state_names, trace.draft.clock}
        wanted: set[str] = set()
        for formula in trace.tape.counts or ([*trace.tape.told, *trace.tape.met] if trace.error else []):
            names = trace.draft.needed([formula.text])
            if not names & moving:
                wanted |= {name for name in names & free if trace.tape.counts or self.values[name].is_integer()}
        for name in wanted:
            self.fixed[name] = int(self.values[name]) if self.values[name].is_integer() else self.values[name]
        return bool(wanted)

    def _learn_signature(self, trace: "_Trace") -> bool:
        """Try the other order of time and states, or an optional argument for the parameters. True if it is new."""
        signature = self.signature
        if trace.error and wants_an_array(trace.error) and signature.order_is_guessed:
            signature.time_first, signature.order_is_guessed = False, False
            return True
        homeless = [key for key in signature.others if key not in trace.copy.holders]
        if homeless and signature.holder is None and len(signature.optional) == 1:
            signature.holder = signature.optional[0]
            return True
        if homeless and signature.holder is None:
            for binding, key in computed_earlier(trace.copy, trace.watch.ran, homeless):
                raise InputError(f"{_stale(binding, key)}; compute it inside the function")
            advice = suggestion(homeless[0], [argument.name for argument in signature.further]) or "; make it one"
            raise InputError(f"the parameter '{homeless[0]}' is not one of its arguments{advice}")
        holder = signature.holder
        if holder and trace.error and "'Bundle'" in str(trace.error) and "attribute" not in str(trace.error):
            trace.absent[holder.name] = ""  # it was used as a number, and so is a parameter that was not given
        return False

    def _lack(self, trace: "_Trace", names: list[str]) -> str:
        if names[0] not in [argument.name for argument in self.signature.further]:
            return f"there is no parameter '{names[0]}'{suggestion(names[0], self.parameters)}"
        spare = [key for key in self.signature.others if key not in trace.copy.holders]
        hint = f", and '{spare[0]}' is not one of its arguments" if spare and not trace.reads else ""
        return f"its argument '{names[0]}' has no value among the parameters{hint}"

    def _holder_notes(self, trace: "_Trace") -> Iterator[str]:
        """Check the parameters that are no arguments."""
        for key, holders in trace.copy.holders.items():
            if not all(np.array_equal(holder.value, holders[0].value) for holder in holders):
                raise InputError(f"it reaches several variables named '{key}', with unlike values; make it an argument")
        if not trace.copy.holders:
            return
        for binding, key in computed_earlier(trace.copy, trace.watch.ran, trace.copy.holders):
            given = [self.values[entry] for entry in self.parameters[key].flat]
            fact = _stale(binding, key)
            if not np.array_equal(np.ravel(trace.copy.holders[key][0].value), given):
                raise InputError(f"{fact}; compute it inside the function, or give it as a parameter too")
            yield f"{fact}."
        if numbers := numbers_read(trace.copy, trace.watch.ran):  # the files may hide how they were computed
            yield f"These are written in as numbers, and follow no parameter: {listing(numbers)}."

    def _parameter_notes(self, trace: "_Trace", needed: set[str]) -> Iterator[str]:
        """Refuse a parameter that does nothing, unless it holds a position for those that follow."""
        order = [key for key in self.parameters if key in self.signature.others]
        places = order[: max((position + 1 for position, _ in trace.reads), default=0)]
        used = needed | self.fixed.keys()
        idle = [key for key, names in self.parameters.items() if not used.intersection(names.flat)]
        if unused := [key for key in idle if key not in places]:
            raise InputError(
                f"the rates do not use the parameter '{unused[0]}', so setting it would change nothing; "
                "leave it out, or make the function use it"
            )
        if idle:
            yield f"Left out, since the rates do not use them: {listing(idle)}."
        if len(places) > 1 and len(trace.watch.positions(trace.reads, order)[0]) < len(places) - 1:
            yield f"The function reads its parameters by position, which are taken in this order: {listing(places)}."


def _stale(binding: Binding, parameter: str) -> str:
    place = f"line {binding.line} of {Path(binding.file).name}, outside the function"
    return f"'{binding.name}' is computed from '{parameter}' in {place}, and does not follow it"


def _owners(table: Mapping[str, np.ndarray]) -> dict[str, str]:
    """The name of each entry, with the name under which it was given."""
    return {name: key for key, names in table.items() for name in names.flat}


class _Trace:
    """The calls with symbols. They give the `rates` or an `error`, and show how the function takes its arguments."""

    def __init__(self, reading: Reading, freeze: bool) -> None:
        self.reading, self.draft = reading, Draft(reading.name, reading.values, freeze)
        self.tape, self.copy = Tape(self.draft), Copy(reading.function, reading.signature.others, reading.stand_ins)
        self.watch = Watch(self.copy)
        self.reads: list[Read] = []
        self.absent: dict[str, str] = {}  # what it asked for and was not given, and the symbol that it got
        self.rates: list[Formula] = []
        self.error: Exception | None = None
        self._passes = 0
        try:
            self.rates = self._branches({})
        except Exception as error:  # whatever the user's code raises
            self.error = error

    def _symbol(self, name: str) -> Symbol:
        return Symbol(self.tape, Formula(name))

    def _placeholder(self, name: str) -> Symbol:
        if name not in self.absent:
            self.absent[name] = self.draft.fresh("absent")
        return self._symbol(self.absent[name])

    def _branches(self, told: dict[Formula, bool]) -> list[Formula]:
        """The rates where these conditions are as told. A branch in which the function refuses to go on is left out."""
        self._passes += 1
        if self._passes > MAX_PASSES:
            raise InputError(f"there are over {MAX_PASSES} ways through its branches; use np.where or np.maximum")
        self.tape.told, self.tape.met = told, (met := list[Formula]())
        found: list[Formula] | Exception = self._unless_refused(self._one_pass)
        for k, condition in reversed(list(enumerate(met))):
            otherwise = self._unless_refused(self._branches, told | dict.fromkeys(met[:k], True) | {condition: False})
            if isinstance(found, Exception):
                found = otherwise
            elif not isinstance(otherwise, Exception):
                found = [self.tape.either(condition, *pair) for pair in zip(found, otherwise, strict=True)]
        if isinstance(found, Exception):
            raise found
        return found

    def _unless_refused(self, rates: Callable[..., list[Formula]], *arguments: Any) -> list[Formula] | Exception:
        try:
            return rates(*arguments)
        except Exception as error:
            if not is_deliberate(error, self.copy):
                raise
            return error

    def _one_pass(self) -> list[Formula]:
        time = self._symbol(self.draft.clock)
        with self.watch.watching(), np.errstate(all="ignore"):
            rates = self.reading.call(self.copy, time, self._symbol, self.reads, self._placeholder)
        return [*map(formula_of, rates)]
