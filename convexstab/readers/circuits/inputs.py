"""The parameters that a file declares, which unlike Qiskit's own sort by the number that ends a name."""

from __future__ import annotations

import re
from typing import Any
from uuid import NAMESPACE_OID, UUID, uuid5

# Qiskit exports θ[10] as _θ_10_.
NUMBERED = re.compile(r"(.+)_([0-9]{1,5})_?")


def _mark(name: str) -> UUID:
    return uuid5(NAMESPACE_OID, f"convexstab input {name}")


def file_input(name: str) -> Any:
    from qiskit.circuit import Parameter

    return Parameter(name, uuid=_mark(name))


def sort_key(parameter: Any) -> tuple[str, int, str]:
    if hasattr(parameter, "vector"):
        return parameter.vector.name, parameter.index, ""
    if (numbered := NUMBERED.fullmatch(parameter.name)) and parameter.uuid == _mark(parameter.name):
        return f"{numbered[1]}_", int(numbered[2]), parameter.name
    return parameter.name, -1, ""
