"""What a method is given besides the logical circuit."""

from __future__ import annotations

from concurrent.futures import Executor
from typing import NamedTuple

from ..progress import Deadline
from .controls import Controls
from .metric import Metric


class Settings(NamedTuple):
    controls: Controls
    metric: Metric
    effort: float = 1.0
    deadline: Deadline = Deadline(None)
    jobs: int = 1
    executor: Executor | None = None
