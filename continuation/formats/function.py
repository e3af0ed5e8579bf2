"""A Python right-hand side, as written for solve_ivp or odeint, read by calling it with symbols."""

import dis
import inspect
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import takewhile
from typing import Any

import numpy as np

from continuation.errors import InputError, suggestion
from continuation.formats.draft import Draft
from continuation.formats.formulas import Formula
from continuation.formats.stand_ins import for_symbols
from continuation.formats.symbols import Symbol, Tape, formula_of
from continuation.model.definition import Definition
from continuation.model.model import Model, from_definition, number, with_keys

MAX_PASSES = 256  # ways through a function's branches


def from_function(
    function: Callable[..., Any],
    states: Mapping[str, Any],
    parameters: Mapping[str, Any] | None = None,
    *,
    infected: Sequence[str] | None = None,
    freeze: bool = False,
) -> Model:
    """The model of a right-hand side `f(t, y, ...)` or `f(y, t, ...)`.

    states:     the initial values by name, in the order of y. An array stands for entries S_1, S_2, ...
    parameters: the values of the further arguments by name; or, if there is only one, of what that holds
    freeze:     make time a parameter, where the rates depend on it
    """
    for name, table in (("states", states), ("parameters", parameters or {})):
        if not isinstance(table, Mapping):
            raise InputError(f'{name} must be a dictionary of values by name, such as {{"x": 1.0}}, not {table!r}')
    if not callable(function):
        raise InputError(f"expected a function, not {function!r}")
    reader = _Reader(function, states, parameters or {})
    model = from_definition(reader.definition(freeze))
    reader.compare(model)
    return model if infected is None else with_keys(model, {"infected": infected})


def _is_time(name: str) -> bool:
    return name.lower().strip("_") in ("", "t", "tt", "ts", "tau", "time", "times")


def _unpackings(function: Any) -> Iterator[list[str]]:
    """The names on the left of each statement such as `S, I = y`."""
    code = getattr(getattr(function, "func", function), "__code__", None)
    steps = list(dis.get_instructions(code)) if code else []
    for k, step in enumerate(steps):
        if step.opname == "UNPACK_SEQUENCE":
            stores = takewhile(lambda later: later.opname.startswith("STORE_"), steps[k + 1 :])
            yield [str(name) for store in stores for name in np.atleast_1d(store.argval)][: step.argval]


class _Bundle(dict[str, Any]):
    """All parameters as one argument, however it is read: p["beta"], p.beta, p[0] or `beta, gamma = p`."""

    def __missing__(self, key: Any) -> Any:
        if isinstance(key, str):
            raise InputError(f"there is no parameter '{key}'{suggestion(key, self.keys())}")
        return list(self.values())[key]

    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(key) if isinstance(key, str) else self.__missing__(key)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return self[name]

    def __iter__(self) -> Any:
        return iter(self.values())


class _Reader:
    def __init__(self, function: Callable[..., Any], states: Mapping[str, Any], parameters: Mapping[str, Any]) -> None:
        self.function, self.name = function, getattr(function, "__name__", "function")
        self.values: dict[str, float] = {}
        self.states = [name for key, value in states.items() for name in self.entries(key, value).flat]
        self.parameters = {key: self.entries(key, value) for key, value in parameters.items()}
        try:
            self.arguments = list(inspect.signature(function).parameters.values())
        except ValueError:
            raise InputError(f"{self.name}: it is compiled, and only a function in Python can be read") from None
        first = [argument.name for argument in self.arguments[:2] if argument.name not in parameters]
        if not first:
            raise InputError(f"{self.name}: its first arguments must be (t, y) or (y, t)")
        self.leading = len(first)
        self.time_first = len(first) == 2 and (_is_time(first[0]) or not _is_time(first[1]))
        self.passes, self.twin = 0, for_symbols(function, {})
        own = [argument.name for argument in self.arguments]
        self.globals = [key for key in parameters if key not in own and key in getattr(self.twin, "__globals__", ())]
        for unpacked in _unpackings(function):
            for table, names in (("states", list(states)), ("parameters", list(parameters))):
                if len(unpacked) == len(names) and any(
                    b in names and a != b for a, b in zip(names, unpacked, strict=True)
                ):
                    cause = f"it unpacks {', '.join(unpacked)}, but the {table} are given as {', '.join(names)}"
                    raise InputError(f"{self.name}: {cause}; give them in its order")

    def entries(self, key: str, value: Any) -> np.ndarray:
        """The names of an array's entries, or that of a plain number, in the shape of the value."""
        values = np.array(value, dtype=object)
        names = np.empty(values.shape, dtype=object)
        for position in np.ndindex(values.shape):
            name = names[position] = "_".join([str(key), *(str(k + 1) for k in position)])
            if name in self.values or not name.isidentifier():
                raise InputError(f"{self.name}: '{name}' is given twice, or is not a plain name")
            self.values[name] = number(values[position], f"{self.name}: {name}")
        return names

    def call(self, function: Callable[..., Any], time: Any, value: Callable[[str], Any]) -> list[Any]:
        """The rates, with `value` for each name."""
        state = np.array([value(name) for name in self.states])
        given = {key: np.frompyfunc(value, 1, 1)(names) for key, names in self.parameters.items()}
        given = {key: np.array(one.tolist()) if isinstance(one, np.ndarray) else one for key, one in given.items()}
        leading = [time, state] if self.time_first else [state, time][: self.leading]
        further = self.arguments[self.leading :]
        named = {one.name: given[one.name] for one in further if one.name in given}
        needed = [one.name for one in further if one.default is one.empty and one.name not in given]
        if len(further) == 1 and needed and given:
            spread = {further[0].VAR_POSITIONAL: (given.values(), {}), further[0].VAR_KEYWORD: ((), given)}
            rest, named = spread.get(further[0].kind, ([_Bundle(given.items())], {}))  # type: ignore[call-overload]
            leading += rest
        elif needed:
            raise InputError(f"its argument '{needed[0]}' has no value in `parameters`")
        elif unknown := [key for key in given if key not in named and key not in self.globals]:
            advice = suggestion(unknown[0], [one.name for one in further]) or "; make it one"
            raise InputError(f"the parameter '{unknown[0]}' is not one of its arguments{advice}")
        for key in self.globals:
            self.twin.__globals__[key] = given[key]
        result = function(*leading, **named)
        parts = result if isinstance(result, list | tuple) else [result]
        rates = [rate for part in parts for rate in np.ravel(np.array(part, dtype=object))]
        if len(rates) != len(self.states) or result is None:
            raise InputError(f"it returns {len(rates) * (result is not None)} rates for {len(self.states)} states")
        return rates

    def definition(self, freeze: bool) -> Definition:
        draft = Draft(self.name, self.values, freeze)
        tape, clock, twin = Tape(draft), Formula(draft.clock), self.twin

        def rates(told: dict[Formula, bool]) -> list[Formula]:
            self.passes += 1
            if self.passes > MAX_PASSES:
                raise InputError(f"there are over {MAX_PASSES} ways through its branches; use np.where or np.maximum")
            tape.told, tape.met = told, (met := list[Formula]())
            found = [*map(formula_of, self.call(twin, Symbol(tape, clock), lambda name: Symbol(tape, Formula(name))))]
            for k, condition in reversed(list(enumerate(met))):
                otherwise = rates(told | dict.fromkeys(met[:k], True) | {condition: False})
                found = [tape.either(condition, *pair) for pair in zip(found, otherwise, strict=True)]
            return found

        try:
            formulas = rates({})
        except Exception as error:  # whatever the user's code raises
            raise InputError(self.explained(error)) from None
        for name, value in self.values.items():
            draft.tables["states" if name in self.states else "parameters"][name] = value
        draft.tables["equations"] = {name: one.value for name, one in zip(self.states, formulas, strict=True)}
        if draft.uses(draft.clock):
            with draft.at("its time"):
                draft.time()
        return draft.definition(name=self.name if self.name.isidentifier() else "model")

    def explained(self, error: Exception) -> str:
        file = getattr(getattr(self.function, "__code__", None), "co_filename", None)
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
        place = f"{self.name} ({file}, line {frames[-1].lineno})" if frames else self.name
        cause = error if isinstance(error, InputError) else error.__cause__ or error
        if not isinstance(cause, InputError):
            cause = InputError(
                f"called with symbols for its states and parameters, it raises {type(error).__name__}: {error}. "
                f"It is taken as {'f(t, y)' if self.time_first else 'f(y, t)'}; if that is wrong, name its time t. "
                "Write the rates with arithmetic, `if` and NumPy's elementary functions"
            )
        return f"{place}: {cause}" + (f"\n    {frames[-1].line}" if frames and frames[-1].line else "")

    def compare(self, model: Model) -> None:
        """The function itself must give the same rates, or it hides something from the symbols."""
        system, random = model._system, np.random.default_rng(0)
        size = max(abs(self.values[name]) for name in self.states) or 1.0
        for _ in range(3):
            state = size * random.uniform(0.1, 1, len(self.states))
            values = self.values | dict(zip(self.states, state.tolist(), strict=True))
            try:
                with np.errstate(all="ignore"):
                    theirs = np.array(
                        self.call(self.twin if self.globals else self.function, 0.0, values.__getitem__), dtype=float
                    )
            except (ArithmeticError, ValueError, TypeError):
                continue  # it is not defined at this state
            ours = system.evaluate(system.rates, system.defaults, state)
            if (np.abs(ours - theirs) > 1e-8 * np.abs(theirs).max()).any():
                raise InputError(
                    f"{self.name}: it gives other rates for numbers than for symbols. It must not draw random "
                    "numbers, remember earlier calls, or look at the types of its arguments"
                )
