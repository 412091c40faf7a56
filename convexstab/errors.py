"""The one exception that bad input raises, and helpers that word it."""

from __future__ import annotations

import difflib
import importlib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import ModuleType


class InputError(ValueError):
    """Bad input. The message names the file, the field, the cause and the way out."""


class CircuitError(RuntimeError):
    """A circuit failed its own check. This is a defect in convexstab, not in the input."""


@contextmanager
def at(place: object) -> Iterator[None]:
    """Prefix any `InputError` raised inside with the file, field or line that it concerns."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def quoted(text: object, width: int = 60) -> str:
    """A user's value, cut short and with control characters escaped."""
    shown = " ".join(repr(text).splitlines())
    return shown if len(shown) <= width else shown[: width - 1] + "…"


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest right one."""
    by_lower = {choice.lower(): choice for choice in known}
    near = difflib.get_close_matches(str(name)[:100].lower(), by_lower, n=1)
    advice = f"did you mean {by_lower[near[0]]!r}?" if near else f"choose from {', '.join(by_lower.values())}"
    return InputError(f"unknown {kind} {quoted(name)}; {advice}")


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose} needs {module.split('.')[0]}, which is not installed; install the extra "
            f'convexstab[{extra}] by running pip install ".[{extra}]" in the convexstab checkout'
        ) from None


def check_new_name(name: str, built_in: frozenset[str]) -> None:
    """Refuse a name that a user may not register."""
    if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9_-]*", name):
        raise InputError(f"{quoted(name)} is not a valid name; use lower-case letters, digits, - and _")
    if name in built_in or name in ("naive", "frontier", "none"):
        raise InputError(f"{name!r} is built in; choose another name")
