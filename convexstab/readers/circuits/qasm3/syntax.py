"""OpenQASM 3 text as the reference parser's syntax tree."""

from __future__ import annotations

from contextlib import suppress
from typing import Any


def syntax_tree(code: str) -> Any:
    """ANTLR's two stages: the first is some 15 times quicker, and gives the same tree unless it fails."""
    from openqasm3 import parser

    with suppress(Exception):
        return _without_context(parser, code)
    return parser.parse(code)


def _without_context(parser: Any, code: str) -> Any:
    from antlr4 import CommonTokenStream, InputStream, PredictionMode
    from antlr4.error.ErrorListener import ErrorListener

    class Stop(ErrorListener):
        def syntaxError(self, *_: Any) -> None:
            raise SyntaxError

    lexer = parser.qasm3Lexer(InputStream(code))
    grammar = parser.qasm3Parser(CommonTokenStream(lexer))
    grammar._interp.predictionMode = PredictionMode.SLL  # noqa: SLF001 - ANTLR's Python runtime has no setter
    for recognizer in (lexer, grammar):
        recognizer.removeErrorListeners()
        recognizer.addErrorListener(Stop())
    return parser.QASMNodeVisitor().visitProgram(grammar.program())
