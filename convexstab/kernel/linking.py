"""How one kernel's code gets into another: as LLVM's IR, which is optimised once, in the outermost.

Numba by itself optimises and assembles a function again at each level of the calls that lead to it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.targetconfig import ConfigStack


class _Piece(JITCodeLibrary):
    """A library that only keeps what it is given."""

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.modules: list[Any] = []
        self.needs: list[Any] = []

    def add_ir_module(self, module: Any) -> None:
        self.modules.append(module)

    def add_linking_library(self, library: Any) -> None:
        self.needs.append(library)


_compiled: dict[tuple[Any, Any], Any] = {}
_linked: WeakKeyDictionary[Any, set[_Piece]] = WeakKeyDictionary()


def call(context: Any, builder: Any, function: Callable[..., Any], signature: Any, arguments: Any) -> Any:
    """Emit a call to the function, which is lowered once for each signature."""
    if (function, signature) not in _compiled:
        flags, piece = ConfigStack().top().copy(), _Piece(context.codegen(), function.__name__)
        flags.no_compile = flags.no_cpython_wrapper = True
        _compiled[function, signature] = compiler.compile_extra(
            context.typing_context, context, function, signature.args, signature.return_type, flags, {}, piece
        )
    callee = _compiled[function, signature]
    _link(context.active_code_library, callee.library)
    return context.call_internal(builder, callee.fndesc, signature, arguments)


def _link(caller: Any, callee: Any) -> None:
    if isinstance(caller, _Piece) or not isinstance(callee, _Piece):
        caller.add_linking_library(callee)
    elif callee not in (linked := _linked.setdefault(caller, set())):
        linked.add(callee)
        for need in callee.needs:
            _link(caller, need)
        for module in callee.modules:
            caller.add_ir_module(module)
            for function in module.functions:
                if not function.is_declaration and not function.linkage:
                    caller.get_function(function.name).linkage = "linkonce_odr"  # dropped once inlined
