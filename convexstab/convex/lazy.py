"""cvxpy, imported when it is first used. It takes over a second, which the fast path must not pay."""

from __future__ import annotations

import importlib
from typing import Any


class _Deferred:
    def __getattr__(self, name: str) -> Any:
        return getattr(importlib.import_module("cvxpy"), name)


cp: Any = _Deferred()
