"""The instructions that a backend runs as they are."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Instructions:
    unmeasurable: frozenset[int] = frozenset()
