"""`Outcome`: what came of running one solver on a job."""

from __future__ import annotations

from dataclasses import dataclass, field

from .evaluator import Evaluation


@dataclass
class Outcome:
    status: str
    solver: str
    claimed: str  # the solver's own word
    lam: float | None = None
    scored: Evaluation | None = None
    value: float | None = None
    bound: float | None = None
    unit: float = 1.0  # the size of a typical value
    shadow_prices: dict[str, float] | None = None
    solver_error: float | None = None  # how far the solver's answer was from the polished one
    iterations: int | None = None
    heuristic: bool = False
    notes: list[str] = field(default_factory=list)
    build_seconds: float = 0.0
    solve_seconds: float = 0.0
