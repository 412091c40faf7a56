"""Writing files so that a reader never sees half of one."""

from __future__ import annotations

import os
import uuid
from pathlib import Path

from .errors import InputError

PathLike = str | os.PathLike[str]


def write_text(path: PathLike, text: str | bytes, overwrite: bool = False) -> None:
    """Write `text` atomically, and refuse to replace a file unless `overwrite` is set."""
    path = Path(path)
    check_writable(path, overwrite)
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(text.encode(errors="replace") if isinstance(text, str) else text)
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); choose another path") from None
    finally:
        if draft.exists():
            draft.unlink()


def check_writable(path: Path, overwrite: bool) -> None:
    """Refuse a path that `write_text` would refuse, so that long work is not wasted."""
    if not path.parent.is_dir():
        raise InputError(f"{path}: its folder does not exist; create it, or choose another path")
    if path.exists() and not (overwrite and path.is_file()):
        raise InputError(f"{path}: already exists; choose another path, or pass --force (overwrite=True)")
