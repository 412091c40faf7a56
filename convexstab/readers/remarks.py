"""What the readers chose where a file left room for choice.

Remarks are ambient, so that a reader deep in the call stack can make one. `check` shows them.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_remarks: ContextVar[list[str] | None] = ContextVar("remarks", default=None)


def remark(text: str) -> None:
    """Note how something was read. Nothing happens unless the remarks are being collected."""
    remarks = _remarks.get()
    if remarks is not None and text not in remarks:
        remarks.append(text)


def warn(text: str) -> None:
    """For a choice that may change the answer: a remark where those are collected, and else a warning."""
    if _remarks.get() is None:
        warnings.warn(text, stacklevel=2)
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
