"""Where compiled kernels are kept: a folder named after all their sources, so that old code is never read.

Numba alone looks only at a kernel's own file, and misses a change to anything that the kernel calls.
"""

from __future__ import annotations

import hashlib
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba

PACKAGE = Path(__file__).parents[1]


def _sources() -> dict[Path, bytes]:
    """This package and the modules that hold kernels. A kernel may read constants from no others."""
    texts = {path: path.read_bytes() for path in sorted(PACKAGE.rglob("*.py")) if path.is_file()}
    return {path: text for path, text in texts.items() if path.parent.name == "kernel" or b"@kernel" in text}


SOURCES = _sources()
_changed: set[str] = set()
_setting = threading.Lock()


@cache
def enrol(file: str) -> None:
    """Note a module of kernels as it is imported. If it is not what was hashed, nothing more is cached."""
    if Path(file) not in SOURCES or Path(file).read_bytes() != SOURCES[Path(file)]:
        _changed.add(file)


def _homes() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR).absolute()
    yield PACKAGE / "__pycache__"
    personal = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    if os.path.isabs(personal := os.path.expanduser(personal)):
        yield Path(personal)


def folder() -> str | None:
    """None if nothing can be cached."""
    return None if _changed else _writable_folder()


@cache
def _writable_folder() -> str | None:
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for path, text in SOURCES.items():
        digest.update(path.relative_to(PACKAGE).as_posix().encode() + hashlib.sha256(text).digest())
    for home in _homes():
        place = home / f"convexstab-{digest.hexdigest()[:16]}"
        try:
            place.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=place).close()
        except OSError:
            continue
        return str(place)
    return None


def cached(function: Callable[..., Any], **options: Any) -> Any:
    """`numba.njit`, with its cache in the folder or nowhere."""
    if place := folder():
        with _setting:  # Numba reads the setting only as it decorates, so other code keeps its own folder
            previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, place
            try:
                dispatcher = numba.njit(cache=True, **options)(function)
                if dispatcher.stats.cache_path.startswith(place):
                    return dispatcher
            except RuntimeError:  # Numba could not write there after all
                pass
            finally:
                numba.config.CACHE_DIR = previous
    return numba.njit(**options)(function)
