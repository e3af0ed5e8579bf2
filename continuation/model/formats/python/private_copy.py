"""A private copy of a user's function, and of all the user's code and data that it reaches.

The copy can be given other values for parameters that are not arguments: global variables, variables of an enclosing
function, attributes, and entries of dictionaries. The originals are never changed, so other threads may use them.
"""

import builtins
import copy
import dis
import inspect
import sysconfig
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import is_dataclass
from enum import Enum
from functools import cached_property, partial  # noqa: TID251  # to know it in a user's class
from numbers import Real
from types import CellType, CodeType, FrameType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from continuation.model.formats.python.calling_convention import Bundle, as_argument
from continuation.model.formats.python.stand_ins import StandIns

MAX_COPIED_ENTRIES = 10_000  # of a list or a dictionary; a larger one is data, and is shared with the original

_LIBRARIES = (*(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")), "<frozen")


class ParameterSlot(NamedTuple):
    """A place where the function finds a parameter."""

    value: Any  # what the original has there, or None
    put: Callable[[Any], None]  # sets it in the copy


def instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """The bytecode of a function, and of the functions and comprehensions inside it."""
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from instructions(inner)


def globals_read(code: CodeType) -> set[str]:
    return {step.argval for step in instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}


def is_library(file: str) -> bool:
    return file.startswith(_LIBRARIES) or "site-packages" in file or "dist-packages" in file


def _is_numeric(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_is_numeric, value))
    return isinstance(value, Real) or (isinstance(value, np.ndarray) and value.dtype.kind in "fiu")


def _is_data(value: Any) -> bool:
    """Whether it is a number, an array, a table of pandas, or a dictionary of numbers that have no names."""
    if isinstance(value, dict):
        return any(_is_numeric(entry) for key, entry in value.items() if not isinstance(key, str))
    if hasattr(type(value), "_fields"):  # a named tuple, whose entries count by their own names
        return False
    return _is_numeric(value) or type(value).__module__.startswith("pandas")


class PrivateCopy:
    """`function` is the copy, and `slots` has the places in it of each of the `names` that was found."""

    def __init__(self, function: Callable[..., Any], names: Collection[str], stand_ins: StandIns) -> None:
        self.names, self.stand_ins = names, stand_ins
        self.slots: dict[str, list[ParameterSlot]] = {}
        self.namespaces: dict[int, dict[str, Any]] = {}  # the copies of global variables, by the id of the originals
        self.numbers: set[str] = set()  # the names of the other numbers and arrays that it can reach
        self.was_compiled = False
        self._memo: dict[int, tuple[Any, Any]] = {}  # the original is kept, so that its id is not used again
        self._subclasses: dict[type, type] = {}
        self._visited: set[tuple[int, str]] = set()
        root = inspect.unwrap(getattr(function, "func", function))
        code = getattr(root, "__code__", None) or getattr(type(root).__call__, "__code__", None)
        self._file = code.co_filename if code else ""
        self.function = self._copy_of(function)

    def is_users(self, file: str | None) -> bool:
        return bool(file) and (file == self._file or not is_library(str(file)))

    def is_running(self, frame: FrameType) -> bool:
        """Whether a frame belongs to the copy."""
        return any(frame.f_globals is namespace for namespace in self.namespaces.values())

    def assign(self, values: Mapping[str, Any]) -> None:
        """Set the parameters in the copy."""
        for name, slots in self.slots.items():
            for slot in slots:
                slot.put(values[name])

    def _copy_of(self, value: Any) -> Any:
        """Its stand-in, or else its one copy. What needs no copy, or cannot have one, is returned as it is."""
        if id(value) in self.stand_ins.by_id:
            return self.stand_ins.by_id[id(value)]
        if id(value) not in self._memo:
            self._keep(value, value)
            try:
                self._keep(value, self._new_copy(value))
            except Exception:  # whatever a user's class raises; the original then serves, and no parameter is set in it
                self._keep(value, value)
        return self._memo[id(value)][1]

    def _keep(self, original: Any, copied: Any) -> Any:
        """Called before the parts of something are copied, since they may lead back to it."""
        self._memo[id(original)] = original, copied
        return copied

    def _fill(self, name: Any, value: Any, put: Callable[[Any], None]) -> None:
        """Put a copy of a value in its place, or record that the place holds a parameter."""
        plain = value.value if type(value).__module__.startswith("lmfit") and hasattr(value, "vary") else value
        if isinstance(name, str) and name in self.names and (plain is None or _is_numeric(plain)):
            self.slots.setdefault(name, []).append(ParameterSlot(plain, put))
        else:
            self._record_numbers({name: plain})
            put(self._copy_of(value) if plain is value else as_argument(plain))

    def _record_numbers(self, values: Mapping[Any, Any]) -> None:
        """Add to `numbers` the names of the numeric values that are not parameters."""
        for name, value in values.items():
            if isinstance(name, str) and name not in self.names and _is_data(value):
                self.numbers.add(name)

    def _new_copy(self, value: Any) -> Any:
        library = type(value).__module__.partition(".")[0]
        if library == "numba" and hasattr(value, "py_func"):
            self.was_compiled = True
            return self._copy_of(value.py_func)
        if library == "functools" and hasattr(value, "cache_info"):
            return self._copy_of(value.__wrapped__)
        if isinstance(value, np.vectorize):
            return np.vectorize(self._copy_of(value.pyfunc), otypes=[object] if self.stand_ins.by_id else value.otypes)
        if isinstance(value, FunctionType):
            return self._function(value) if self.is_users(value.__code__.co_filename) else value
        if isinstance(value, MethodType):
            return MethodType(self._copy_of(value.__func__), self._copy_of(value.__self__))
        if isinstance(value, partial):
            self._record_numbers(value.keywords)
            keywords = {key: self._copy_of(one) for key, one in value.keywords.items()}
            return partial(self._copy_of(value.func), *map(self._copy_of, value.args), **keywords)
        if isinstance(value, property):
            return property(self._copy_of(value.fget), value.fset)
        if isinstance(value, cached_property):
            return property(self._copy_of(value.func))
        if isinstance(value, staticmethod | classmethod):
            return type(value)(self._copy_of(value.__func__))
        if isinstance(value, dict | list | tuple):
            return self._container(value, library) if len(value) <= MAX_COPIED_ENTRIES else value
        if isinstance(value, ModuleType):
            return self._users_module(value) if self.is_users(vars(value).get("__file__")) else value
        if isinstance(value, type):
            self._record_numbers(vars(value))
            holds = any(_is_numeric(getattr(value, name, None)) for name in self.names)
            return self._class_of_constants(value) if holds and not is_dataclass(value) else value
        return self._instance(value)

    def _namespace(self, original: dict[str, Any], names: Collection[str]) -> dict[str, Any]:
        """The copy of a module's variables, in which at least `names` are copies themselves."""
        if id(original) not in self.namespaces:
            self.namespaces[id(original)] = original | {"__builtins__": vars(builtins) | dict(self.stand_ins.built_in)}
        namespace = self.namespaces[id(original)]
        for name in sorted(names):
            if (id(original), name) not in self._visited and (name in original or name in self.names):
                self._visited.add((id(original), name))
                self._fill(name, original.get(name), partial(namespace.__setitem__, name))
        return namespace

    def _function(self, function: FunctionType) -> FunctionType:
        code, cells = function.__code__, function.__closure__ or ()
        new = [(name, cell) for name, cell in zip(code.co_freevars, cells, strict=True) if id(cell) not in self._memo]
        for name, cell in new:
            self._keep(cell, cell if name == "__class__" else CellType())  # super() needs the class itself
        closure = tuple(self._memo[id(cell)][1] for cell in cells)
        namespace = self._namespace(function.__globals__, ())
        copied = self._keep(function, FunctionType(code, namespace, closure=closure))
        copied.__dict__.update(function.__dict__)
        arguments = code.co_varnames[: code.co_argcount]
        self._record_numbers(dict(zip(reversed(arguments), reversed(function.__defaults__ or ()), strict=False)))
        self._record_numbers(function.__kwdefaults__ or {})
        copied.__defaults__ = tuple(map(self._copy_of, function.__defaults__ or ()))
        copied.__kwdefaults__ = {name: self._copy_of(value) for name, value in (function.__kwdefaults__ or {}).items()}
        for name, cell in new:
            if name != "__class__" and cell != CellType():  # an empty cell has no contents to copy
                self._fill(name, cell.cell_contents, partial(setattr, self._memo[id(cell)][1], "cell_contents"))
        self._namespace(function.__globals__, globals_read(code))
        return copied

    def _container(self, value: Any, library: str) -> Any:
        copied: dict[Any, Any]
        if type(value) in (list, tuple):
            return type(value)(map(self._copy_of, value))
        self._record_numbers(value if isinstance(value, dict) else getattr(value, "_asdict", dict)())
        if isinstance(value, tuple) and set(getattr(value, "_fields", ())) & set(self.names):
            copied = Bundle({})
            entries = value._asdict()  # type: ignore[attr-defined]
        elif isinstance(value, dict) and (type(value) is dict or value.keys() & self.names):
            copied = Bundle({}) if library == "lmfit" else copy.copy(value)
            entries = value
        else:
            return value
        self._keep(value, copied)
        for key, entry in entries.items():
            copied[key] = entry
            self._fill(key, entry, partial(copied.__setitem__, key))
        return copied

    def _users_module(self, module: ModuleType) -> ModuleType:
        copied = self._keep(module, ModuleType(module.__name__))
        self._record_numbers(vars(module))
        own = [name for name, value in vars(module).items() if name in self.names or isinstance(value, FunctionType)]
        namespace = self._namespace(vars(module), own)
        copied.__getattr__ = lambda name: namespace[name] if name in namespace else getattr(module, name)
        return copied

    def _methods(self, kind: type) -> dict[str, Any]:
        """The methods and properties that the user wrote in this class itself, not in its bases."""
        found = {}
        for name, member in list(vars(kind).items()):
            wrapped = [getattr(member, part, None) for part in ("fget", "func", "__func__", "__wrapped__")]
            functions = [one for one in (member, *wrapped) if isinstance(one, FunctionType)]
            is_special = name.startswith("__") and name != "__call__"
            if functions and not is_special and self.is_users(functions[0].__code__.co_filename):
                found[name] = member
        return found

    def _subclass(self, kind: type) -> type:
        """A subclass with copies of the user's methods. Its bases have theirs, so that super() finds copies too."""
        if kind not in self._subclasses:
            bases = [self._subclass(base) for base in kind.__bases__ if self._subclass(base) is not base]
            methods = self._methods(kind)
            copied = type(kind.__name__, (kind, *bases), {"__slots__": ()}) if methods or bases else kind
            self._subclasses[kind] = copied
            for name, member in methods.items():
                setattr(copied, name, self._copy_of(member))
        return self._subclasses[kind]

    def _class_of_constants(self, kind: type) -> type:
        copied = self._keep(kind, type(kind.__name__, (self._subclass(kind),), {}))
        for name in dir(kind):
            if _is_numeric(getattr(kind, name, None)) and not name.startswith("__"):
                self._fill(name, getattr(kind, name), partial(setattr, copied, name))
        return copied

    def _instance(self, value: Any) -> Any:
        if isinstance(value, Enum):
            return value
        self._record_numbers({**vars(type(value)), **getattr(value, "__dict__", {})})
        kind = self._subclass(type(value))
        held = [name for name in self.names if _is_numeric(inspect.getattr_static(value, name, None))]
        if not (held or kind is not type(value) or isinstance(value, SimpleNamespace) or is_dataclass(value)):
            return value
        copied = self._keep(value, copy.copy(value))
        if copied is value:  # its class does not let it be copied
            return value
        if kind is not type(value):
            object.__setattr__(copied, "__class__", kind)
        for name in dict.fromkeys([*getattr(value, "__dict__", ()), *getattr(type(value), "__slots__", ()), *held]):
            if hasattr(value, name) and not isinstance(getattr(kind, name, None), property):
                self._fill(name, getattr(value, name), partial(object.__setattr__, copied, name))
        return copied
