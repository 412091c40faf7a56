"""How one kernel hands arrays to another: with no reference counts, and named tuples by address.

Both are safe because no kernel allocates an array or gives one back.
"""

from __future__ import annotations

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic, models, register_model


class _Borrowed(types.Array):
    """An array that the outermost kernel keeps alive, so the inner ones need not count references to it."""

    def __init__(self, like: Any) -> None:
        name = f"borrowed {like.name}"
        super().__init__(like.dtype, like.ndim, like.layout, not like.mutable, name, like.aligned)

    def copy(self, *changes: Any, **named: Any) -> _Borrowed:
        return _Borrowed(super().copy(*changes, **named))


@register_model(_Borrowed)
class _Uncounted(models.ArrayModel):
    def traverse(self, builder: Any) -> list[Any]:
        return []


class _Reference(types.Type):
    """The address of a named tuple. By value, every call would pass some seven words for each array."""

    def __init__(self, target: Any) -> None:
        self.dtype = target
        super().__init__(f"reference to {target}")

    @property
    def key(self) -> Any:
        return self.dtype


register_model(_Reference)(models.PointerModel)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        return borrowed(kind.dtype[kind.dtype.fields.index(name)])


@lower_getattr_generic(_Reference)
def _field(context: Any, builder: Any, kind: _Reference, address: Any, name: str) -> Any:
    place = kind.dtype.fields.index(name)
    field = cgutils.gep_inbounds(builder, address, 0, place)
    if isinstance(kind.dtype[place], types.BaseNamedTuple):
        return field
    return context.unpack_value(builder, kind.dtype[place], field)


def lend(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """The value as its borrowed type holds it."""
    if not isinstance(kind, types.BaseNamedTuple):
        return value
    return cgutils.alloca_once_value(builder, context.get_value_as_data(builder, kind, value))


def borrowed(kind: Any) -> Any:
    """The type under which a kernel receives an argument from another."""
    if isinstance(kind, types.BaseNamedTuple):
        return _Reference(kind)
    return _Borrowed(kind) if type(kind) is types.Array else kind
