"""Circuit files: which format one is in, Stim's text, and the inputs that an encoder's comments name."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from ...errors import InputError, quoted
from ...files import PathLike
from ..text.decoding import refuse_fence
from ..text.lines import is_prose
from .lexing import Scanned, check_nesting, scan
from .qasm import is_qasm, parse_qasm

_INPUTS = re.compile(
    r"(?im)(?:#|//)[ \t]*+(?:(?:encoding|encoded|messag\w*|input|logical|data|information)"
    r"[ _-]?qubits?(?:\(s\))?|inputs?)"
    r"[ \t]*+(?:[:=]|are|is)?[ \t]*+((?:[\[\](), ;\t]|q\b|and\b|q?[0-9]{1,9}+)++)\.?$"
)
_COUNT = re.compile(
    r"(?im)(?:#|//)[ \t]*+(?:logical|data|information)[ _-]?qubits[ \t]*+[:=]?[ \t]*+[1-9][0-9]*+[ \t.]*+$"
)


class CircuitFile(NamedTuple):
    circuit: Any  # of Qiskit or of Stim
    text: Scanned
    is_qasm: bool


def parse_circuit(text: str, path: PathLike) -> CircuitFile:
    """The statements decide the format. The extension decides whose error is shown if they do not."""
    as_qasm = scan(text, qasm=True)
    try:
        return _parsed(text, as_qasm, path)
    except InputError:
        refuse_fence(as_qasm.bare)
        raise


def _parsed(text: str, as_qasm: Scanned, path: PathLike) -> CircuitFile:
    if not is_qasm(as_qasm):
        try:
            return CircuitFile(parse_stim(as_stim := scan(text, qasm=False)), as_stim, False)
        except InputError:
            if not os.path.splitext(path)[1].lower().startswith(".qasm") or ";" not in as_qasm.bare:
                raise
    return CircuitFile(parse_qasm(as_qasm), as_qasm, True)


def commented_inputs(comments: list[str]) -> list[int] | None:
    """The input qubits, which these formats can state only in a comment."""
    lines = (line for comment in comments for line in comment.split("\n"))
    text = "\n".join(line if line.startswith(("#", "//")) else "// " + line.strip("/*% \t") for line in lines)
    if count := _COUNT.search(text):
        raise InputError(
            f"its comment {quoted(count[0])} may give the number of inputs, or the index of the only one; "
            "set `inputs` to decide"
        )
    lists = {tuple(map(int, re.findall("[0-9]+", listed))) for listed in _INPUTS.findall(text)} - {()}
    if len(lists) > 1:
        first, second = sorted(lists)[:2]
        raise InputError(
            f"its comments give the input qubits as {quoted(list(first))} and as {quoted(list(second))}; "
            "set `inputs` to decide"
        )
    return list(lists.pop()) if lists else None


def _stim_statements(text: Scanned) -> Iterator[tuple[int, str]]:
    """Each with its offset. Stim wants them a line apart, where people also use ; and braces."""
    for match in re.finditer(r"[^;\n{}]*+\{|[^;\n{}]++|\}", text.bare):
        if statement := text.code[match.start() : match.end()].strip():
            yield match.start(), statement


def _is_title(line: str) -> bool:
    import stim

    name = re.match(r"(\w*)(.*)", line)
    if not name or not is_prose(line) or re.fullmatch(r"(\(.*\))?[\d\s]*\d[\s{]*|\s*", name[2]):
        return False
    return all(name[1].upper() not in gate.aliases for gate in stim.gate_data().values())


def _stim_fault(text: str) -> str | None:
    import stim

    try:
        stim.Circuit(text)
    except (ValueError, IndexError, TypeError) as error:
        return str(error)
    return None


def parse_stim(text: Scanned) -> Any:
    """A Stim circuit."""
    import stim

    if text.unclosed is not None:
        raise InputError(f"line {text.line(text.unclosed)}: a comment opens and never ends; close it with */")
    check_nesting(text.bare)
    statements = list(_stim_statements(text))
    if statements and _is_title(statements[0][1]):
        del statements[0]
    try:
        return stim.Circuit("\n".join(statement for _, statement in statements))
    except (ValueError, IndexError, TypeError) as error:
        cause = str(error)
    alone = ((at, one + "\n}" * one.endswith("{")) for at, one in statements if one != "}")
    line = next((f"line {text.line(at)}: " for at, one in alone if _stim_fault(one) == cause), "")
    raise InputError(
        f"{line}is not a Stim circuit ({quoted(cause, 120)}); give OpenQASM, Stim, or a unitary in .npy"
    )
