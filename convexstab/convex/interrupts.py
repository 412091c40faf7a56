"""Ctrl-C while a solver runs native code, in which Python's signal handlers wait."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGALRM") if hasattr(signal, name)]


@contextmanager
def polled() -> Iterator[Callable[..., bool]]:
    """Gives a solver a callback that says whether to stop.

    Calling it lets the handlers run. What they raise cannot cross native code, so it is raised on leaving.
    """
    raised: list[BaseException] = []
    is_main = threading.current_thread() is threading.main_thread()
    handlers: dict[int, Any] = {
        number: handler for number in _SIGNALS if is_main and callable(handler := signal.getsignal(number))
    }

    def hold(number: int, frame: Any) -> None:
        try:
            handlers[number](number, frame)
        except BaseException as error:
            raised.append(error)

    try:
        for number in handlers:
            signal.signal(number, hold)
        yield lambda *_: bool(raised)
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if raised:
            raise raised[0]


def pass_on(status: object) -> None:
    """SCS and OSQP take Ctrl-C for themselves, and only report it in their status."""
    if "interrupt" in str(status).lower():
        signal.raise_signal(signal.SIGINT)
