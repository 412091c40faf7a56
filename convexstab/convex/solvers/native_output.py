"""Keeping what native code prints off standard output. HiGHS prints whatever its options say."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.Lock()
_saved: list[int] = []  # one descriptor for each user, so that threads can overlap


@contextmanager
def diverted() -> Iterator[None]:
    """Send descriptor 1 to standard error until the last user is done."""
    with _lock:
        sys.stdout.flush()
        _saved.append(os.dup(1))
        os.dup2(2, 1)
    try:
        yield
    finally:
        with _lock:
            sys.stdout.flush()
            os.dup2(descriptor := _saved.pop(), 1)
            os.close(descriptor)
