"""The inputs that a file declares, as Qiskit's parameters."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from .... import limits
from ...remarks import warn

# Qiskit exports θ[10] as _θ_10_.
_NUMBERED = re.compile(r"_?(.+)_(0|[1-9][0-9]{0,4})_?")


def parameter_vector(name: str, size: int) -> list[Any]:
    from qiskit.circuit import ParameterVector

    limits.require(size, limits.GATES, "inputs")
    return list(ParameterVector(name, size))


def parameters_named(names: Sequence[str]) -> dict[str, Any]:
    """A vector that Qiskit exported is one again, where the alphabet would permute it. Other names stay."""
    from qiskit.circuit import Parameter

    parameters = {name: Parameter(name) for name in names}
    families: dict[str, list[tuple[int, str]]] = {}
    for numbered in filter(None, map(_NUMBERED.fullmatch, parameters)):
        families.setdefault(numbered[1], []).append((int(numbered[2]), numbered[0]))
    for stem, family in families.items():
        indices, members = zip(*sorted(family))
        if list(members) == sorted(members) or len(set(indices)) < len(indices):
            continue
        if not all(name[0] == name[-1] == "_" for name in members):
            warn(f"inputs are in alphabetical order, not by number as in {members[-1]}; bind them by name")
        else:
            vector = parameter_vector(stem, indices[-1] + 1)
            parameters |= {name: vector[index] for index, name in family}
            warn(f"inputs such as {members[-1]} are named {stem}[{indices[-1]}], to sort by their numbers")
    return parameters
