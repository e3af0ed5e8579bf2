"""The numbers that a function finds ready-made, and the parameters that the user's files compute them from.

Such a number, as `b = beta/N` above the function, is written into the model and cannot follow its parameter.
The files are searched by name alone: a variable, an attribute, a key and an argument of one name count as one thing.
"""

import ast
import linecache
import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from types import CodeType
from typing import NamedTuple

from continuation.common.threads import LIBRARY_SETTINGS
from continuation.model.formats.python.private_copy import PrivateCopy, globals_read, instructions

_OUTER_LOADS = ("LOAD_GLOBAL", "LOAD_ATTR", "LOAD_DEREF", "LOAD_CONST")  # a constant may be a dictionary's key


class Binding(NamedTuple):
    """A place in a file where `name` gets a value that is computed from the names in `used`."""

    name: str
    used: set[str]
    file: str
    line: int


def numbers_read(copy: PrivateCopy, ran: Collection[CodeType]) -> list[str]:
    """The names of the numbers and arrays, other than parameters, that the code which `ran` takes from outside."""
    read = {step.argval for code in ran for step in instructions(code) if step.opname in _OUTER_LOADS}
    for code in ran:
        read.update(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount])
    return sorted(copy.numbers & read)


def computed_earlier(
    copy: PrivateCopy, ran: Collection[CodeType], parameters: Iterable[str]
) -> Iterator[tuple[Binding, str]]:
    """The binding of each of `numbers_read` that is computed from one of the parameters, with that parameter."""
    bindings = [one for file, tree in _sources(copy, ran).items() for one in _Bindings(file, tree, copy, ran).found]
    numbers = numbers_read(copy, ran)
    for parameter in parameters:
        reached = {parameter}
        waiting = [parameter]
        while waiting:
            source = waiting.pop()
            for binding in bindings:
                if source in binding.used and binding.name not in reached and binding.name not in copy.names:
                    reached.add(binding.name)
                    waiting.append(binding.name)
                    if binding.name in numbers:
                        yield binding, parameter


def _sources(copy: PrivateCopy, ran: Collection[CodeType]) -> dict[str, ast.Module]:
    """The files of the code that ran, and those of the user's that they import and that name a parameter."""
    trees = {file: _tree(file) for file in sorted({code.co_filename for code in ran})}
    seen, waiting = set(trees), list(trees.values())
    while waiting:
        files = {getattr(sys.modules.get(module), "__file__", None) or "" for module in _imports(waiting.pop())}
        for file in sorted(filter(copy.is_users, files - seen)):
            seen.add(file)
            tree = _tree(file)
            names = (node.id if isinstance(node, ast.Name) else _member(node) for node in ast.walk(tree))
            if any(name in copy.names for name in names):
                trees[file] = tree
                waiting.append(tree)
    return trees


def _tree(file: str) -> ast.Module:
    """A file's syntax tree; an empty one if it cannot be parsed, like a notebook's cell with magic commands."""
    linecache.checkcache(file)  # it may have been edited since it was last read
    with LIBRARY_SETTINGS, suppress(SyntaxError):  # Python 3.11 cannot build syntax trees in several threads at once
        return ast.parse("".join(linecache.getlines(file)))
    return ast.Module([], [])


def _imports(tree: ast.Module) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


class _Bindings(ast.NodeVisitor):
    """Collects in `found` the bindings of one file, outside the functions that ran."""

    def __init__(self, file: str, tree: ast.Module, copy: PrivateCopy, ran: Collection[CodeType]) -> None:
        self.file = file
        self.found: list[Binding] = []
        self._ran = {(code.co_name, code.co_firstlineno) for code in ran if code.co_filename == file}
        self._globals = {name for code in ran for name in globals_read(code)}
        self._shared = {*copy.names, *(name for code in ran for name in code.co_freevars)}
        self._function = ""  # the one that is being visited
        self._locals: dict[str, str] = {}  # a unique name for each of its local variables
        self.visit(tree)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> None:
        arguments = node.args
        positional = zip(reversed(arguments.posonlyargs + arguments.args), reversed(arguments.defaults), strict=False)
        for argument, default in [*positional, *zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)]:
            self._bind(argument.arg, default)
        first_line = min([node.lineno, *(one.lineno for one in node.decorator_list)])
        if (node.name, first_line) in self._ran:
            return
        inner = list(ast.walk(node))
        stored = {part.id for part in inner if isinstance(part, ast.Name) and isinstance(part.ctx, ast.Store)}
        declared = {name for part in inner if isinstance(part, ast.Global) for name in part.names}
        outer = self._function, self._locals
        self._function = node.name
        self._locals = self._locals | {name: f"{node.name}.{name}" for name in stored - declared - self._shared}
        for statement in node.body:
            self.visit(statement)
        self._function, self._locals = outer

    def visit_Return(self, node: ast.Return) -> None:
        self._bind(self._function, node.value)
        self.generic_visit(node)

    def visit_Assign(self, node: ast.Assign) -> None:
        for target in node.targets:
            self._assign(target, node.value)
        self.generic_visit(node)

    def visit_AugAssign(self, node: ast.AugAssign | ast.AnnAssign) -> None:
        self._assign(node.target, node.value)
        self.generic_visit(node)

    visit_AnnAssign = visit_AugAssign

    def visit_Dict(self, node: ast.Dict) -> None:
        for key, value in zip(node.keys, node.values, strict=True):
            if isinstance(key, ast.Constant) and isinstance(key.value, str):
                self._bind(key.value, value)
        self.generic_visit(node)

    def visit_keyword(self, node: ast.keyword) -> None:
        if node.arg and node.arg not in self._globals:  # `plot(x, c=beta)` does not set a global c
            self._bind(node.arg, node.value)
        self.generic_visit(node)

    def _assign(self, target: ast.expr, value: ast.expr | None) -> None:
        if isinstance(target, ast.Tuple | ast.List):
            parts = value.elts if isinstance(value, ast.Tuple | ast.List) else []
            for position, part in enumerate(target.elts):
                self._assign(part, parts[position] if len(parts) == len(target.elts) else value)
        elif isinstance(target, ast.Name):
            self._bind(self._locals.get(target.id, target.id), value)
        elif member := _member(target):
            self._bind(member, value)
        elif isinstance(target, ast.Subscript):  # an entry of an array
            self._assign(target.value, value)

    def _bind(self, name: str, value: ast.expr | None) -> None:
        if value is not None:
            self.found.append(Binding(name, set(self._used(value)), self.file, value.lineno))

    def _used(self, node: ast.AST) -> Iterator[str]:
        """Of `p.beta` and `p["beta"]` only beta counts, since p may hold much else. Of `C.T` and `C.sum()`, C does."""
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
            yield from self._used(node.func.value)
        if isinstance(node, ast.Name):
            yield self._locals.get(node.id, node.id)
        elif (member := _member(node)) and member != "T":
            yield member
        else:
            for child in ast.iter_child_nodes(node):
                yield from self._used(child)


def _member(node: ast.AST) -> str | None:
    """The name in `p.name` or `p["name"]`."""
    if isinstance(node, ast.Subscript) and isinstance(node.slice, ast.Constant) and isinstance(node.slice.value, str):
        return node.slice.value
    return node.attr if isinstance(node, ast.Attribute) else None
