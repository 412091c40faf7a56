"""The inputs that a file declares, as Qiskit's parameters."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from ...remarks import warn

# Qiskit exports θ[10] as _θ_10_.
_NUMBERED = re.compile(r"_?(.+)_(0|[1-9][0-9]{0,4})_?")


def parameters_named(names: Sequence[str]) -> dict[str, Any]:
    """Numbered names that the alphabet would put out of order become a vector's elements."""
    from qiskit.circuit import Parameter, ParameterVector

    parameters = {name: Parameter(name) for name in names}
    families: dict[str, list[tuple[int, str]]] = {}
    for numbered in filter(None, map(_NUMBERED.fullmatch, parameters)):
        families.setdefault(numbered[1], []).append((int(numbered[2]), numbered[0]))
    for stem, family in families.items():
        indices, members = zip(*sorted(family))
        if list(members) != sorted(members) and len(set(indices)) == len(indices):
            vector = ParameterVector(stem, indices[-1] + 1)
            parameters |= {name: vector[index] for index, name in family}
            warn(f"inputs such as {members[-1]} are named {stem}[{indices[-1]}], to sort by their numbers")
    return parameters
