"""The time limit and the progress display of the work in hand.

Both are ambient, so that a search deep in the call stack can honour them without every caller
passing them along.
"""

from __future__ import annotations

import math
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from .errors import InputError

_QUIET_SECONDS = 2.0
_LOG_SECONDS = 5.0
_GRACE_SECONDS = 1.0


class OutOfTime(Exception):
    """Raised by work that has no partial answer to give."""


class Overdue(BaseException):
    """Raised by `cutoff` wherever the work is. Like an interrupt, it passes libraries' error handlers."""


@dataclass
class Stage:
    """A piece of work, and how much of it is done."""

    name: str
    total: int | None = None
    done: int = 0


_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)
_stages: ContextVar[list[Stage] | None] = ContextVar("stages", default=None)


class Deadline:
    """So many seconds from now."""

    def __init__(self, seconds: float | None) -> None:
        if seconds is not None and not (isinstance(seconds, int | float) and seconds >= 0):
            raise InputError(f"time_limit: {seconds!r} is not a number of seconds; give zero or more")
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    @contextmanager
    def applied(self, override: bool = False) -> Iterator[None]:
        """Run the body under this deadline or, without `override`, under an enclosing one that is sooner."""
        token = _deadline.set(self._end if override else min(self._end, _deadline.get()))
        try:
            yield
        finally:
            _deadline.reset(token)


def time_limit(seconds: float | None, override: bool = False) -> AbstractContextManager[None]:
    return Deadline(seconds).applied(override)


def remaining() -> float:
    """Seconds until the deadline; infinite without one."""
    return max(0.0, _deadline.get() - time.monotonic())


def end_of_time() -> float:
    """The deadline on the wall clock, which other processes share."""
    return time.time() + remaining()


def expired() -> bool:
    return remaining() == 0


@contextmanager
def cutoff(seconds: float | None) -> Iterator[None]:
    """Raise `Overdue` in a body that is still running a moment after so many seconds.

    This bounds work that never looks at the clock. It takes the process's alarm, so it is for commands
    and not for the library, and it does nothing where there is no alarm to take.
    """
    has_alarm = hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()
    if seconds is None or not seconds < 1e8 or not has_alarm:
        yield
        return

    def interrupt(*_: object) -> None:
        raise Overdue

    previous = signal.signal(signal.SIGALRM, interrupt)
    # It repeats, since an exception raised in a finaliser is lost.
    signal.setitimer(signal.ITIMER_REAL, max(seconds + _GRACE_SECONDS, 0.1), 0.5)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


@contextmanager
def stage(name: str, total: int | None = None) -> Iterator[Stage]:
    """Name the work in the body for the display; the body may advance `done`."""
    current = Stage(name, total)
    stages = _stages.get()
    stages = [] if stages is None else stages
    stages.append(current)
    try:
        yield current
    finally:
        stages.pop()


@contextmanager
def display(enabled: bool = True) -> Iterator[None]:
    """Show the stages on standard error once the body has run for a couple of seconds."""
    if not enabled or _stages.get() is not None:
        yield
        return
    stages: list[Stage] = []
    finished = threading.Event()
    watcher = threading.Thread(target=_watch, args=(stages, finished), daemon=True)
    token = _stages.set(stages)
    watcher.start()
    try:
        yield
    finally:
        finished.set()
        watcher.join()
        _stages.reset(token)


def _headline(stages: list[Stage]) -> Stage:
    snapshot = list(stages) or [Stage("working")]
    return next((entry for entry in snapshot if entry.total), snapshot[-1])


def _watch(stages: list[Stage], finished: threading.Event) -> None:
    start = time.monotonic()
    if finished.wait(_QUIET_SECONDS):
        return
    if not sys.stderr.isatty():
        while True:
            now = _headline(stages)
            count = f" {now.done}/{now.total}" if now.total else ""
            print(f"{now.name}{count} ({time.monotonic() - start:.0f} s)", file=sys.stderr, flush=True)
            if finished.wait(_LOG_SECONDS):
                return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)
        while not finished.wait(0.1):
            now = _headline(stages)
            bar.update(task, description=now.name, total=now.total, completed=now.done)
