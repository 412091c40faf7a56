"""What the readers chose where a file left room for choice.

Remarks are ambient, so that a reader deep in the call stack can make one. `check` shows them.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_remarks: ContextVar[list[str] | None] = ContextVar("remarks", default=None)
Caller = tuple[str, int, dict[str, Any]]  # a file, a line and a module's globals
# A thread of ours has no frame of the user's, so it is told who started it.
starter: ContextVar[Caller | None] = ContextVar("starter", default=None)
_PASSED_THROUGH = ("convexstab", "contextlib", "dataclasses", "functools")


def caller() -> Caller:
    """The line outside this package that led here."""
    frame = sys._getframe()  # noqa: SLF001
    while frame.f_back and str(frame.f_globals.get("__name__")).partition(".")[0] in _PASSED_THROUGH:
        frame = frame.f_back
    return frame.f_code.co_filename, frame.f_lineno, frame.f_globals


def remark(text: str) -> None:
    """Note how something was read. Nothing happens unless the remarks are being collected."""
    remarks = _remarks.get()
    if remarks is not None and text not in remarks:
        remarks.append(text)


def warn(text: str) -> None:
    """For a choice that may change the answer: a remark where those are collected, and else a warning."""
    if _remarks.get() is None:
        file, line, names = starter.get() or caller()
        registry = names.setdefault("__warningregistry__", {})
        warnings.warn_explicit(text, UserWarning, file, line, str(names.get("__name__")), registry)
    remark(text)


@contextmanager
def collected() -> Iterator[list[str]]:
    """The distinct remarks made in the body, in order."""
    remarks: list[str] = []
    token = _remarks.set(remarks)
    try:
        yield remarks
    finally:
        _remarks.reset(token)
