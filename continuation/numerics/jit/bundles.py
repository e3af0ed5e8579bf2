"""Named tuples that compiled code passes by reference, and on which it can call methods.

Numba passes a named tuple of arrays by value, as hundreds of words. For the tuples that describe a curve,
that doubles both the time to compile and the time to run.
"""

import inspect
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

from numba import typeof, types
from numba._dispatcher import compute_fingerprint
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    overload_method,
    register_model,
    typeof_impl,
    unbox,
)

from continuation.common.threads import cached_property
from continuation.numerics.jit.compiling import OPTIONS

Class = TypeVar("Class", bound=type)


def bundle(named_tuple: Class) -> Class:
    """Pass this named tuple by reference. Compiled code can read its fields, but not make or unpack one."""
    typeof_impl.register(named_tuple, lambda value, context: _reference_to(value))
    return named_tuple


def lasting(named_tuple: Class) -> Class:
    """A bundle that serves many calls, and so remembers the types of its fields.

    Numba works out the type of each argument in each call, and for a curve that takes longer than several steps.
    """

    class Lasting(named_tuple):  # type: ignore[valid-type, misc]
        _asdict = property()  # without this method Numba does not look inside, but asks for `_numba_type_`

        @cached_property
        def _numba_type_(self) -> "_Reference":
            key = tuple([getattr(item, "_numba_type_", None) or _fingerprint(item) for item in self])
            return known.get(key) or known.setdefault(key, _reference_to(self))

    known: dict[tuple[Any, ...], _Reference] = {}
    for name in ("__name__", "__qualname__", "__module__", "__doc__"):
        setattr(Lasting, name, getattr(named_tuple, name))
    typeof_impl.register(Lasting, lambda value, context: value._numba_type_)
    return cast(Class, Lasting)


def _fingerprint(value: Any) -> Hashable:
    """Numba's quick stand-in for a value's type, or else the type itself."""
    try:
        return compute_fingerprint(value)
    except NotImplementedError:
        return typeof(value)


def _reference_to(value: Any) -> "_Reference":
    return _Reference(types.BaseTuple.from_types([typeof(item) for item in value], type(value)))


def contract(protocol: Class) -> Class:
    """Let compiled code call a protocol's methods on any bundle that has them."""
    for name, method in vars(protocol).items():
        if inspect.isfunction(method) and not name.startswith("_"):
            overload_method(_Reference, name, jit_options=OPTIONS)(_finder(method))
    return protocol


def _finder(method: Callable[..., Any]) -> Callable[..., Any]:
    def find(*arguments: Any) -> Any:
        return getattr(arguments[0].target.instance_class, method.__name__, None)

    find.__signature__ = inspect.signature(method)  # type: ignore[attr-defined]
    return find


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target}")

    @property
    def mangling_args(self) -> tuple[str, list[Any]]:
        return "reference", [self.target]


@register_model(_Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@unbox(_Reference)
def _unbox(reference: _Reference, python_object: Any, call: Any) -> Any:
    """The tuple lives on the stack for as long as the call from Python lasts."""
    native = call.unbox(reference.target, python_object)
    pointer = cgutils.alloca_once_value(call.builder, native.value)
    return NativeValue(pointer, is_error=native.is_error, cleanup=native.cleanup)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        fields = reference.target.fields
        return reference.target[fields.index(name)] if name in fields else None


@lower_getattr_generic(_Reference)
def _read_field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    value = builder.load(cgutils.gep_inbounds(builder, pointer, 0, reference.target.fields.index(name)))
    # Fields never change, which lets LLVM read them once before a loop.
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value
