"""The objectives, by name. Each is one file, which states its cvxpy problem and nothing else."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ...errors import InputError, check_new_name, quoted, unknown
from ..coordinates import Detail
from . import accessibility, cheapest, exact, fastest, protected, sparse, weighted
from .base import Objective

if TYPE_CHECKING:
    from ..model import Model

OBJECTIVES: dict[str, Objective] = {
    file.OBJECTIVE.name: file.OBJECTIVE
    for file in (accessibility, weighted, sparse, exact, cheapest, fastest, protected)
}
BUILT_IN_OBJECTIVES = frozenset(OBJECTIVES)
_COLUMNS = {"all": Detail.EVERY, "device": Detail.DEVICE}


def register_objective(
    name: str, formulate: Callable[[Model], Any], *, degree: int | None = None, columns: str = "all"
) -> None:
    """Add an objective: a function from a `Model` to a cvxpy problem.

    The model has a column for every Pauli string, on up to 8 qubits, or with `columns="device"` for
    the device's strings, at any size. If the objective's value scales as the target to a power,
    `degree` puts `h` in units of the target's size.
    """
    check_new_name(name, BUILT_IN_OBJECTIVES)
    if not isinstance(columns, str) or columns not in _COLUMNS:
        raise InputError(f'columns: {quoted(columns)} is not allowed; give "all" or "device"')
    if not callable(formulate):
        raise InputError(f"{quoted(formulate)} is not a function; give one from a model to a cvxpy.Problem")
    OBJECTIVES[name] = Objective(name, formulate, _COLUMNS[columns], degree, built_in=False)


def objective_named(name: str) -> Objective:
    if (key := str(name).strip().lower()) not in OBJECTIVES:
        raise unknown("objective", name, OBJECTIVES)
    return OBJECTIVES[key]
