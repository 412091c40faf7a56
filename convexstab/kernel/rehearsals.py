"""On the first run, other processes compile the largest kernels into the cache while this one does the rest.

Nothing depends on them: a kernel that they fail to leave in the cache is compiled here.
"""

from __future__ import annotations

import atexit
import importlib
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numba

from .. import progress
from . import store

COMPILING = "compiling kernels, on the first run only"
_PATIENCE = 120  # seconds
_pending: dict[str, Callable[[], None]] = {}
_running: dict[str, subprocess.Popen[bytes]] = {}


def rehearsal(function: Callable[[], None]) -> Callable[[], None]:
    """Mark a function that calls its module's kernel on a tiny input, with the types of a real one."""
    if not numba.config.DISABLE_JIT:
        _pending[function.__module__] = function
    return function


def start() -> None:
    """Start the rehearsals that no run has finished, if there is a core to spare and a Python to run."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    folder = store.folder()
    if not folder or cores < 2 or not Path(sys.executable or "").name.lower().startswith("python"):
        return
    paths = os.pathsep.join(map(str, [store.PACKAGE.parent, *sys.path]))
    environment = os.environ | {"PYTHONPATH": paths, "NUMBA_CACHE_DIR": str(Path(folder).parent)}
    while _pending:
        module, _ = _pending.popitem()
        if not Path(folder, module).exists():
            command = [sys.executable, "-P", "-c", f"from {__name__} import perform; perform({module!r})"]
            quiet = subprocess.DEVNULL
            with suppress(OSError):
                child = subprocess.Popen(command, env=environment, stdin=quiet, stdout=quiet, stderr=quiet)
                _running[module] = child


def perform(module: str) -> None:
    importlib.import_module(module)
    function = _pending[module]
    _pending.clear()
    function()
    if folder := store.folder():
        Path(folder, module).touch()


def wait_for(module: str) -> None:
    """Call this before the module's kernel is first used."""
    _pending.pop(module, None)
    if child := _running.get(module):
        with progress.stage(COMPILING), suppress(subprocess.TimeoutExpired):
            child.wait(_PATIENCE)


@atexit.register
def _stop() -> None:
    for child in _running.values():
        child.kill()
        child.wait()
