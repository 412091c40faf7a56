"""Work that does not depend on the target, kept with the accessible space that encodings share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from ..accessible.space import AccessibleSpace

T = TypeVar("T")
_KEPT: WeakKeyDictionary[AccessibleSpace, tuple[object, Any]] = WeakKeyDictionary()


def reused(space: AccessibleSpace | None, key: object, build: Callable[[], T]) -> T:
    """What `build` gave for this key. Only the latest is kept, since a search tries thousands of layouts."""
    if space is None:
        return build()
    if (kept := _KEPT.get(space)) is None or kept[0] != key:
        kept = _KEPT[space] = key, build()
    return kept[1]
