"""The fields of a saved result."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from ..errors import InputError
from ..readers.text.fields import check_format, needless_quotes

FORMAT = 1
Labelled = dict[str, float]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="allow", strict=True, allow_inf_nan=False, defer_build=True)


class ErrorBounds(_Strict):
    paper: float | None = None
    code: float | None = None
    code_is_tight: bool = True


class Certificate(_Strict):
    least_residual: float
    witness: Labelled | None = None
    nearest: Labelled | None = None


class CircuitFigures(_Strict):
    two_qubit_count: int
    weighted_count: float
    two_qubit_depth: int
    undetected: float | None
    undetected_rate: float | None = None


class PlacedFor(_Strict):
    prefer: str
    heuristic: bool
    before: CircuitFigures | None
    after: CircuitFigures


class Record(_Strict):
    format: int = FORMAT
    status: Literal["optimal", "infeasible", "limit", "failed"]
    objective: str
    solver: str
    accessible: bool
    residual: float | None
    logical_error: float | None
    objective_value: float | None
    bound: float | None = None
    gap: float | None = None
    lam: float | None = None
    phase: float | None = None
    offset: float | None = None
    leakage: float | None = None
    target_leakage: float | None = None
    naive_residual: float | None = None
    heuristic: bool = False
    notes: list[str] = []
    hamiltonian: Labelled | None
    native: Labelled | None
    explicit: Labelled | None = None
    controls: Labelled | None = None
    settings: Labelled | None = None
    shadow_prices: Labelled | None = None
    conflict: list[str] | None = None
    constrained: bool = False
    energy_gap: float | None = None
    correction: Labelled | None = None
    error_bounds: ErrorBounds | None = None
    missed: Labelled | None = None
    certificate: Certificate | None = None
    hints: list[str] = []
    added_edges: list[list[int]] | None = None
    closure: str | None = None
    qubits: int | None = None
    layout: list[int] | None = None
    proven_optimal: bool | None = None
    start: dict[str, float | list[int] | None] | None = None
    placed_for: PlacedFor | None = None
    pin: list[list[int]] | None = None
    exclude: list[int] | None = None
    code: dict[str, list[str]] | None = None
    solver_status: str | None = None
    solver_error: float | None = None
    seconds: dict[str, float] | None = None
    versions: dict[str, str] | None = None


def validate(document: Any) -> dict[str, Any]:
    """Check the form of a saved result. Its claims are for `verify` to check."""
    if not isinstance(document, Mapping):
        raise InputError("is not a result; give the JSON object that `convexstab solve --json` prints")
    if document.get("kind") == "program":
        raise InputError("is a saved program, not a result; give it to `decode` or `Program.from_file`")
    check_format(document.get("format", FORMAT), FORMAT)
    try:
        Record.model_validate(dict(document))
    except ValidationError as failure:
        error = failure.errors()[0]
        place = ": ".join(str(part)[:60] for part in error["loc"])
        if cause := needless_quotes([error]):
            raise InputError(f"{place}: {cause}") from None
        raise InputError(
            f"{place}: {error['msg'].lower()}; give a result as `convexstab solve` saved it"
        ) from None
    return dict(document)
