"""SBML's MathML, as libSBML holds it, in the syntax of a model file."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any

import libsbml

from continuation.common.errors import InputError
from continuation.model.formats.draft import Draft
from continuation.model.formats.formulas import (
    FormulaText,
    binary,
    call,
    logical_not,
    negative,
    numeral,
    quotient,
    remainder,
)

_ONE = numeral(1)


def _by_type(prefix: str, table: Mapping[str, Any]) -> dict[int, Any]:
    """The table with libSBML's node types as its keys: "plus" becomes AST_PLUS."""
    return {getattr(libsbml, f"AST_{prefix}{name.upper()}"): value for name, value in table.items()}


_N_ARY = _by_type("", {"plus": ("+", 0), "times": ("*", 1), "logical_and": ("and", 1), "logical_or": ("or", 0)})
_BINARY = _by_type("", {"divide": "/", "minus": "-", "power": "^", "function_power": "^"})
_RELATIONS = _by_type("RELATIONAL_", {"eq": "==", "neq": "!=", "lt": "<", "leq": "<=", "gt": ">", "geq": ">="})
_CONSTANTS = _by_type("CONSTANT_", {"e": math.e, "pi": math.pi, "true": 1, "false": 0})
_TRIGONOMETRIC = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_RECIPROCAL_OF = dict(zip(("csc", "sec", "cot", "csch", "sech", "coth"), _TRIGONOMETRIC, strict=True))
_CALLS = _by_type(
    "FUNCTION_",
    {name: name for name in (*_TRIGONOMETRIC, "exp", "ln", "abs", "min", "max", "floor", "delay")}
    | {"ceiling": "ceil"}
    | {f"arc{name}": f"a{name}" for name in _TRIGONOMETRIC},
)
_RECIPROCALS = _by_type("FUNCTION_", _RECIPROCAL_OF)
_INVERSE_RECIPROCALS = _by_type("FUNCTION_ARC", _RECIPROCAL_OF)
_DIVISIONS = _by_type("FUNCTION_", {"rem": remainder, "quotient": quotient})


@dataclass(frozen=True)
class MathMLTranslator:
    model: Any
    draft: Draft
    meaning: Callable[[str], FormulaText]  # of a name of the model
    time: Callable[[], FormulaText]

    def __call__(self, node: Any, given: Mapping[str, FormulaText]) -> FormulaText:
        """The formula of a libSBML node. `given` holds local parameters, or a function's arguments."""
        if node is None:
            raise InputError("a formula is missing")
        kind = node.getType()
        if node.isNumber() or kind == libsbml.AST_NAME_AVOGADRO:
            return numeral(node.getValue())
        if kind == libsbml.AST_NAME:
            return given.get(node.getName()) or self.meaning(node.getName())
        if kind == libsbml.AST_NAME_TIME:
            return self.time()
        if kind in _CONSTANTS:
            return numeral(_CONSTANTS[kind])
        children = [node.getChild(k) for k in range(node.getNumChildren())]
        has_otherwise = kind == libsbml.AST_FUNCTION_PIECEWISE and len(children) % 2 == 1
        if has_otherwise and len(children) > 1 and children[-1].isNaN():
            children.pop()  # `otherwise NaN` says that no other case occurs
        parts = [self(child, given) for child in children]
        if kind == libsbml.AST_FUNCTION:
            return self._expanded_call(node.getName(), parts)
        if not node.hasCorrectNumberArguments():
            raise InputError(f"{node.getName() or node.getOperatorName()} has the wrong number of arguments")
        return self.draft.shortened(self._operation(node, parts))

    def _expanded_call(self, name: str, arguments: list[FormulaText]) -> FormulaText:
        function = self.model.getFunctionDefinition(name)
        if function is None or function.getNumArguments() != len(arguments):
            raise InputError(f"there is no function '{name}' of {len(arguments)} arguments")
        if function.getBody() is None or function.getBody().isNaN():  # as COPASI writes rateOf and random numbers
            raise InputError(f"the function {name} is not supported: the file gives no formula for it")
        return self(function.getBody(), {function.getArgument(k).getName(): one for k, one in enumerate(arguments)})

    def _operation(self, node: Any, parts: list[FormulaText]) -> FormulaText:
        kind = node.getType()
        if kind in _N_ARY:
            sign, identity = _N_ARY[kind]
            return reduce(lambda a, b: self.draft.shortened(binary(sign, a, b)), parts or [numeral(identity)])
        if kind in _BINARY:
            return negative(*parts) if len(parts) == 1 else binary(_BINARY[kind], *parts)
        if kind in _RELATIONS:
            tests = [binary(_RELATIONS[kind], *pair) for pair in pairwise(parts)]
            return reduce(lambda a, b: binary("and", a, b), tests or [_ONE])
        if kind in _CALLS:
            return call(_CALLS[kind], *parts)
        if kind in _DIVISIONS:
            return _DIVISIONS[kind](*parts, self.draft.time_name)
        if kind in _RECIPROCALS:
            return binary("/", _ONE, call(_RECIPROCALS[kind], *parts))
        if kind in _INVERSE_RECIPROCALS:
            return call(f"a{_INVERSE_RECIPROCALS[kind]}", binary("/", _ONE, *parts))
        if kind == libsbml.AST_FUNCTION_ROOT:
            square = len(parts) == 1 or parts[0].value == 2
            return call("sqrt", parts[-1]) if square else binary("^", parts[1], binary("/", _ONE, parts[0]))
        if kind == libsbml.AST_FUNCTION_LOG:
            return binary("/", call("ln", parts[-1]), call("ln", parts[0] if len(parts) > 1 else numeral(10)))
        if kind == libsbml.AST_LOGICAL_NOT:
            return logical_not(*parts)
        if kind == libsbml.AST_LOGICAL_IMPLIES:
            return binary("or", logical_not(parts[0]), parts[1])
        if kind == libsbml.AST_LOGICAL_XOR:
            return reduce(lambda a, b: binary("!=", logical_not(a), logical_not(b)), parts, numeral(0))
        if kind == libsbml.AST_FUNCTION_PIECEWISE and parts:
            # With no `otherwise` the pieces must cover every case, so the last one needs no condition.
            *pieces, result = parts if len(parts) % 2 else parts[:-1]
            for value, condition in list(zip(pieces[::2], pieces[1::2], strict=True))[::-1]:
                result = self.draft.shortened(call("if", condition, value, result))
            return result
        name = node.getName() or node.getOperatorName()
        if kind == libsbml.AST_FUNCTION_FACTORIAL:  # model files lack it, so it is evaluated while the file is read
            refusal = f"the function {name} is not supported, except of numbers and constant global parameters"
            return self.draft.computed(name, lambda n: math.gamma(n + 1), parts, refusal)
        raise InputError(f"the function {name} is not supported")
