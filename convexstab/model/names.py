"""Families looked up by a name with arguments, such as `surface(5)`."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any

from .. import limits
from ..errors import InputError, quoted, unknown

Families = Mapping[str, Callable[..., Any]]
_CALL = re.compile(r"([^()]++)(?:\((.*)\))?\s*", re.DOTALL)
_TOP_LEVEL_COMMA = re.compile(r",(?![^()]*\))")


def usage(name: str, family: Callable[..., Any]) -> str:
    parameters = inspect.signature(family).parameters.values()
    shown = [p.name if p.default is p.empty else f"{p.name} = {p.default}" for p in parameters]
    return f"{name}({', '.join(shown)})" if shown else name


def catalogue(families: Families) -> dict[str, str]:
    return {usage(name, family): " ".join(str(family.__doc__).split()) for name, family in families.items()}


def key(name: str) -> str:
    return re.sub(r"[\s_\-\[\],]", "", name.lower())


def build(kind: str, families: Families, text: object, size: int | None = None) -> Any:
    """Call the family that `text` names. One that needs only `qubits` takes `size` if it is not given."""
    match = _CALL.fullmatch(text) if isinstance(text, str) and len(text) <= 1000 else None
    if not match:
        raise InputError(f"{quoted(text)} is not a name; `convexstab names` lists them")
    name = {key(name): name for name in families}.get(key(match[1]))
    if name is None:
        raise InputError(f"{unknown(kind, match[1].strip(), families)} (`convexstab names` lists them)")
    parameters = inspect.signature(families[name]).parameters
    given = [part.strip() for part in _TOP_LEVEL_COMMA.split(match[2])] if (match[2] or "").strip() else []
    if not given and size and list(parameters) == ["qubits"]:
        given = [str(size)]
    required = sum(p.default is p.empty for p in parameters.values())
    try:
        if not required <= len(given) <= len(parameters):
            raise ValueError
        types = {"int": int, "float": float, "str": str}
        arguments = [types[p.annotation](value) for p, value in zip(parameters.values(), given)]
    except ValueError:
        raise InputError(
            f"{quoted(text)} has the wrong arguments; write {usage(name, families[name])}"
        ) from None
    return families[name](*arguments)


def check_size(qubits: int, smallest: int, *sizes: int) -> None:
    if min(sizes) < smallest:
        raise InputError(f"a size of {min(sizes)} is too small; give {smallest} or more")
    limits.require(qubits, limits.QUBITS, "qubits")
