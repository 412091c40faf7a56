"""Ctrl-C in the command, which must leave no traceback even while libraries are being imported.

The package imports this first. A program that imports convexstab keeps its own signal handling.
"""

from __future__ import annotations

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_INTERRUPTED = 130


def _is_command() -> bool:
    program = sys.argv[0] if getattr(sys, "argv", None) else ""
    if program == "-m":  # Python is still looking for the module
        program = sys.orig_argv[-len(sys.argv)].removeprefix("-m")
    return os.path.basename(program).removesuffix(".exe") == "convexstab"


def _leave(*_: object) -> None:
    os._exit(_INTERRUPTED)


def _may_take_signal() -> bool:
    is_ours = signal.getsignal(signal.SIGINT) in (signal.default_int_handler, _leave)
    return is_ours and threading.current_thread() is threading.main_thread()


@contextmanager
def interruptible() -> Iterator[None]:
    """Let Ctrl-C unwind the body, and exit quietly even if a library turns it into another error."""
    if not _may_take_signal():
        yield
        return
    interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        interrupted = True
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    except (Exception, KeyboardInterrupt):
        if interrupted:
            sys.exit(_INTERRUPTED)
        raise
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


if _is_command() and _may_take_signal():
    signal.signal(signal.SIGINT, _leave)
