"""Circuit files in OpenQASM 2 and 3 and in Stim, through those libraries' own parsers."""

from __future__ import annotations

import contextlib
import io
import itertools
import re
from typing import Any

from .. import limits
from ..errors import InputError, import_extra, quoted
from .lines import is_prose

_INPUTS = re.compile(
    r"(?im)(?:#|//)[ \t]*+(?:(?:encoding|encoded|messag\w*|input|logical|data|information)"
    r"[ _-]?qubits?(?:\(s\))?|inputs?)"
    r"[ \t]*+(?:[:=]|are|is)?[ \t]*+((?:[\[\](), ;\t]|q\b|and\b|q?[0-9]{1,9}+)++)\.?$"
)
_COUNT = re.compile(
    r"(?im)(?:#|//)[ \t]*+(?:logical|data|information)[ _-]?qubits[ \t]*+[:=]?[ \t]*+[1-9][0-9]*+[ \t.]*+$"
)
_HEADER = re.compile(r"(?im)^[ \t]*+openqasm\s+([23])")
_DEFINITION = re.compile(r"\bgate\s++(\w++)[^{};]*+\{([^}]*+)\}")
_REGISTER = re.compile(r"\b(?:[qc]reg\s+\w+\s*|(?:qu)?bit\s*)\[([^\]]*)\]")


def commented_inputs(text: str) -> list[int] | None:
    """The input qubits, which these formats can state only in a comment."""
    if count := _COUNT.search(text):
        raise InputError(
            f"its comment {quoted(count[0])} may give the number of inputs, or the index of the only one; "
            "set `inputs` to decide"
        )
    lists = {tuple(map(int, re.findall("[0-9]+", found))) for found in _INPUTS.findall(text)} - {()}
    if len(lists) > 1:
        first, second = sorted(lists)[:2]
        raise InputError(
            f"its comments give the input qubits as {quoted(list(first))} and as {quoted(list(second))}; "
            "set `inputs` to decide"
        )
    return list(lists.pop()) if lists else None


def is_qasm(text: str) -> bool:
    return bool(_HEADER.search(text) or re.search(r"(?m)^\s*+(?:qreg\s|qubit\b[^\n]*;|include\s)", text))


def _check_nesting(text: str) -> None:
    """The parsers recurse in native code, where running out of stack cannot be caught."""
    steps = (1 if bracket in "({[" else -1 for bracket in re.findall(r"[(){}\[\]]", text))
    limits.require(
        max(itertools.accumulate(steps), default=0), limits.NESTING, "nested brackets", "write it flat"
    )


def _expanded_gates(text: str) -> int:
    """How many gates there are once the file's own definitions are written out."""
    sizes: dict[str, int] = {}

    def size(body: str) -> int:
        return body.count(";") + (
            sum(sizes.get(word, 0) for word in re.findall(r"\w+", body)) if sizes else 0
        )

    for name, body in _DEFINITION.findall(text):
        sizes[name] = min(size(body), 2 * limits.GATES)
    return size(_DEFINITION.sub("", text))


def parse_qasm(text: str) -> Any:
    """A Qiskit circuit."""
    text = re.sub(r"(?:#|//).*", "", text)
    header = _HEADER.search(text)
    if header:
        titles = re.sub(r"(?m)^[^;\n]*$", "", text[: header.start()])
        text = f"{titles}OPENQASM {header[1]}{text[header.end() :]}"
    _check_nesting(text)
    if any(
        len(re.findall(r"[-+*/^@~!]", statement)) > 500
        for statement in text.split(";")
        if len(statement) > 500
    ):
        raise limits.LimitError("a statement has more than the limit of 500 operators; write its value out")
    sizes = [size.strip() for size in _REGISTER.findall(text)]
    for size in sizes:
        if not re.fullmatch("[0-9]{1,18}", size):
            raise InputError(f"a register has the size {quoted(size)}; write it as a plain number")
    limits.require(sum(map(int, sizes)), 2 * limits.QUBITS, "qubits and bits")
    limits.require(max(map(int, re.findall(r"\$([0-9]{1,18})", text)), default=0), limits.QUBITS, "qubits")
    limits.require(_expanded_gates(text), limits.GATES, "gates")
    if re.search(r"\*\*|<<|\bpow\s*\(|ctrl\s*\((?!\s*[1-8]\s*\))", text):
        raise InputError(
            "it uses powers, shifts or more than 8 controls, which are not read; write the gates out"
        )
    version = header[1] if header else "2" if "qreg" in text else "3"
    return _load_qasm(text, version)


def _load_qasm(text: str, version: str) -> Any:
    parser = import_extra(f"qiskit.qasm{version}", "qiskit", "reading OpenQASM")
    if version == "3":
        import_extra("qiskit_qasm3_import", "qiskit", "reading OpenQASM 3")
    try:
        with contextlib.redirect_stderr(io.StringIO()):
            if version == "3":
                return parser.loads(text)
            # With no include path, a file cannot make us read another. Its own gates beat legacy ones.
            own = {name for name, _ in _DEFINITION.findall(text)}
            legacy = [gate for gate in parser.LEGACY_CUSTOM_INSTRUCTIONS if gate.name not in own]
            return parser.loads(text, include_path=(), custom_instructions=legacy)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Qiskit's Rust parser is not an Exception
        line, message = _located(error)
        cause = quoted(message or "a syntax error", 160)
        raise InputError(f"{line}is not valid OpenQASM {version} ({cause}); mend that statement") from None


def _located(error: BaseException) -> tuple[str, str]:
    """A parser's error as the prefix that names its line, if it has one, and the rest."""
    message = str(error).strip("\"'") if str(error).startswith("'") else str(error).strip('"')
    if place := re.match(r"(?:<input>:|L)?([0-9]+)[,:]C?[0-9]+: ", message):
        return f"line {place[1]}: ", message[place.end() :]
    cause = next(iter(getattr(error.__cause__, "args", ())), None)
    line = getattr(getattr(cause, "offendingToken", None), "line", None)
    return f"line {line}: " if line else "", message


def parse_stim(text: str) -> Any:
    """A Stim circuit."""
    import stim

    lines = re.sub(r"(?:#|//).*", "", text).replace(";", "\n").split("\n")
    first = next((index for index, line in enumerate(lines) if line.strip()), 0)
    name = re.match(r"\s*(\w*)(.*)", lines[first])
    if name and is_prose(lines[first]) and not re.fullmatch(r"(\(.*\))?[\d\s]*\d[\s{]*|\s*", name[2]):
        known = {alias for gate in stim.gate_data().values() for alias in gate.aliases}
        lines[first] = lines[first] if name[1].upper() in known else ""
    _check_nesting(text := "\n".join(lines))
    try:
        circuit = stim.Circuit(text)
    except (ValueError, IndexError, TypeError) as error:
        raise InputError(
            f"is not a Stim circuit ({quoted(str(error), 120)}); give OpenQASM, Stim, or a unitary in .npy"
        ) from None
    return circuit
