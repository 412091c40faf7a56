"""The `kernel` decorator.

A kernel allocates nothing, takes numbers, arrays and named tuples of them, and gives back numbers.
Only those that Python calls get a wrapper and a place in the cache.
"""

from __future__ import annotations

import gc
import inspect
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core import event
from numba.extending import lower_builtin, type_callable

from .. import progress
from . import linking, rehearsals, store
from .borrowing import borrowed, lend

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_NUMBERS = {"int": types.int64, "float": types.float64, "bool": types.boolean, "None": types.none}


def kernel(function: Function) -> Function:
    """Compile on first use. Between kernels, a number has the 64-bit type that its annotation names."""
    declared = inspect.signature(function)
    annotations = [parameter.annotation for parameter in declared.parameters.values()]
    if numba.config.DISABLE_JIT:
        return cast(Function, _interpreted(function, annotations, declared.return_annotation))
    store.enrol(inspect.getfile(function))

    @cache
    def outer() -> Any:
        rehearsals.wait_for(function.__module__)
        return store.cached(function, nogil=True, **_OPTIONS)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return outer()(*arguments)

    @wraps(function)
    def signature_for(*kinds: Any) -> Any:
        return _result(declared.return_annotation)(*map(_NUMBERS.get, annotations, kinds))

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        arguments = [lend(context, builder, *pair) for pair in zip(signature.args, arguments)]
        signature = signature.return_type(*map(borrowed, signature.args))
        return linking.call(context, builder, function, signature, arguments)

    type_callable(call)(lambda _: signature_for)
    lower_builtin(call, types.VarArg(types.Any))(lower)
    return cast(Function, call)


def _result(annotation: str) -> Any:
    if annotation.startswith("tuple["):
        return types.Tuple([_NUMBERS[name] for name in annotation[6:-1].split(", ")])
    return _NUMBERS[annotation]


def _interpreted(function: Callable[..., Any], annotations: list[str], result: str) -> Callable[..., Any]:
    """For NUMBA_DISABLE_JIT: NumPy's numbers wrap round as compiled ones do, where Python's would grow."""

    def convert(annotation: str, value: Any) -> Any:
        return np.int64(value) if annotation == "int" else value

    @wraps(function)
    def call(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return convert(result, function(*map(convert, annotations, arguments)))

    return call


class _Compiling(event.Listener):
    """Tells the user why the first run after an install is slow, and hastens it."""

    def __init__(self) -> None:
        self._open: list[ExitStack] = []

    def on_start(self, started: Any) -> None:
        self._open.append(ExitStack())
        if not str(started.data["dispatcher"].py_func.__module__).startswith("convexstab."):
            return
        self._open[-1].enter_context(progress.stage(rehearsals.COMPILING))
        rehearsals.start()
        if gc.isenabled():  # it would go through the compiler's many objects again and again
            gc.disable()
            self._open[-1].callback(gc.enable)

    def on_end(self, _: Any) -> None:
        self._open.pop().close()


event.register("numba:compile", _Compiling())
