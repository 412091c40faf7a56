"""OpenQASM 2 and 3 through Qiskit's parsers. Every tolerance keeps the lines where they are."""

from __future__ import annotations

import contextlib
import io
import math
import re
from typing import Any

from ... import limits
from ...errors import InputError, import_extra, quoted
from .lexing import Scanned, blank, check_nesting
from .qasm3.calls import UNITARY
from .qasm3.statements import to_circuit
from .qasm3.syntax import syntax_tree

_HEADER = re.compile(r"(?im)^[ \t]*+(openqasm)\s++([23])(?:\.[0-9]++)?\s*+;")
_DECLARATION = re.compile(r"""(?m)(?:^|;)[ \t]*+(?:qreg\s++\w++\s*+\[|qubit\b[^;]{0,200};|include\s*+["'])""")
_DEFINITION = re.compile(r"\bgate\s++(\w++)[^{};]*+\{([^}]*+)\}")
_REGISTER = re.compile(r"\b[qc]reg\s+(\w+)\s*\[([^\]]*)\]")
_INCLUDE = re.compile(r"""\binclude\s*+["']( *+)["']\s*+;""")
_UNITARY = re.compile(r"braket\s++unitary\s*+\(([^;#]*\])\s*+\)([^#]+)")
_STANDARD = {"2": "qelib1.inc", "3": "stdgates.inc"}
_QUANTINUUM = ("hqslib1.inc", "hqslib1_dev.inc")
# Qiskit reads no gate name with a capital first letter.
_QUANTINUUM_GATE = re.compile(r"\b(?:U1q|Rz|ZZ|RZZ)\b")
# What PennyLane, pytket and Qiskit write under the header of version 2.
_EXTENDED = re.compile(
    r"\b(?:gphase|Rxxyyzz)\b|\bif\s*+\((?!\s*+\w++\s*+==\s*+[0-9]++\s*+\))|[\w\]] ?=[^=]"
    r"|[0-9]j\b|\([IXYZ]++\)"
    r"|\bgate\s++(?:store|pauli_product_\w++)\b"  # which Qiskit's parser takes for its own instructions
)
# What the parser lacks: the first drafts' loops with no type, and Qiskit's imaginary numbers.
_SPELLINGS = {
    r"\bfor(?=\s++\w++\s++in\s*+(?:\[|\{[-0-9,\s]*+\}))": "for int",
    r"(?<![\w.])([0-9][0-9.]*+(?:e[-+]?[0-9]++)?)j\b": r"\1im",
}


def is_qasm(text: Scanned) -> bool:
    return bool(_HEADER.search(text.bare) or _DECLARATION.search(text.bare))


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


def _check_depth(text: str) -> None:
    check_nesting(text)
    if any(
        len(re.findall(r"[-+*/^@~!]", statement)) > 500
        for statement in text.split(";")
        if len(statement) > 500
    ):
        raise limits.LimitError("a statement has more than the limit of 500 operators; write its value out")


def _check_size(text: str) -> None:
    """Of OpenQASM 2, which Qiskit writes out."""
    sizes = [size.strip() for _, size in _REGISTER.findall(text)]
    for size in sizes:
        if not re.fullmatch("[0-9]{1,18}", size):
            raise InputError(f"a register has the size {quoted(size)}; write it as a plain number")
    limits.require(sum(map(int, sizes)), 2 * limits.QUBITS, "qubits and bits")
    limits.require(_expanded_gates(text), limits.GATES, "gates")


def _with_pragmas(text: Scanned) -> Scanned:
    """Braket's `unitary` as a gate, in place, so that it may stand in a box."""
    code, bare = text.code.split("\n"), text.bare.split("\n")
    for index, line in enumerate(bare):
        if (start := line.find("#")) < 0:
            continue
        if not (unitary := _UNITARY.search(code[index], start)):
            raise InputError(
                f"line {index + 1}: noise, or a unitary with no matrix and qubits, is not supported in a "
                "pragma; remove it"
            )
        entries = re.sub(r"[][]", "", unitary[1])
        for entry in entries.split(","):
            _check_depth(entry)
        qubits = re.sub(r"(?<=[\]\w])\s+(?=[$\w])", ",", unitary[2].partition("//")[0].strip("; \t\r"))
        code[index] = f"{code[index][:start]}{UNITARY}({entries}) {qubits};"
        bare[index] = f"{line[:start]}{UNITARY}({blank(entries)}) {qubits};"
    return text._replace(code="\n".join(code), bare="\n".join(bare))


def parse_qasm(text: Scanned) -> Any:
    """A Qiskit circuit. With no header, it is in whichever version reads it."""
    if text.unclosed is not None:
        raise InputError(f"line {text.line(text.unclosed)}: a comment opens and never ends; close it with */")
    if header := _HEADER.search(text.bare):
        lines = text.bare[: header.start(1)].split("\n")
        titles = "\n".join(line if ";" in line else blank(line) for line in lines)
        code, bare = (f"{titles}OPENQASM{part[header.end(1) :]}" for part in (text.code, text.bare))
        text = text._replace(code=code, bare=bare)
    text = _with_pragmas(text)
    _check_depth(text.bare)
    likely = header[2] if header else "2" if re.search(r"\bqreg\b", text.bare) else "3"
    try:
        return _load(text, likely)
    except InputError:
        if not header or (likely == "2" and _EXTENDED.search(text.bare)):
            with contextlib.suppress(InputError):
                return _load(text, "3" if likely == "2" else "2", is_version_2=bool(header))
        raise


def _respelled(bare: str) -> list[tuple[int, int, str]]:
    """The parser takes the function `pow`, and an input called `nop`, for keywords."""
    spellings = _SPELLINGS | ({r"\bnop\b": "nop_"} if re.search(r"\bnop\s*+[-+*/,)]", bare) else {})
    edits = [(*at.span(), at.expand(new)) for old, new in spellings.items() for at in re.finditer(old, bare)]
    opened: list[re.Match[str]] = []
    for mark in re.finditer(r"(\bpow\s*+)?\(|\)(\s*+@)?", bare) if "pow" in bare else ():
        if mark[0].endswith("("):
            opened.append(mark)
        elif opened and (start := opened.pop())[1] and not mark[2]:
            edits.append((start.start(), start.start() + 3, "pow_"))
    return edits


def _with_standard_library(text: Scanned, version: str) -> tuple[str, bool]:
    """The code with the known include files as the parser's own, and whether one is Quantinuum's."""
    edits: list[tuple[int, int, str]] = []
    quantinuum = False
    for include in _INCLUDE.finditer(text.bare):
        name = text.code[include.start(1) : include.end(1)].replace("\\", "/").rpartition("/")[2]
        if name in (*_STANDARD.values(), *_QUANTINUUM):
            quantinuum |= name in _QUANTINUUM and version == "2"
            statement = "" if edits else f'include "{_STANDARD[version]}";'
            edits.append((*include.span(), statement + "\n" * include[0].count("\n")))
    if version == "3":
        edits += _respelled(text.bare)
    if quantinuum:
        edits += [(*name.span(), f"hqs_{name[0]}") for name in _QUANTINUUM_GATE.finditer(text.bare)]
    parts: list[str] = []
    done = 0
    for start, end, new in sorted(edits):
        parts += text.code[done:start], new
        done = end
    return "".join(parts) + text.code[done:], quantinuum


def _extra_gates(parser: Any, code: str, quantinuum: bool) -> list[Any]:
    """Gates that files use without defining. A name that the file declares is its own."""
    from qiskit.circuit.library import RGate, RZGate, RZZGate

    native = [("U1q", 2, 1, RGate), ("Rz", 1, 1, RZGate), ("RZZ", 1, 2, RZZGate)]
    native.append(("ZZ", 0, 2, lambda: RZZGate(math.pi / 2)))
    gates = [parser.CustomInstruction(f"hqs_{name}", *rest, builtin=True) for name, *rest in native]
    declared = {name for pattern in (_DEFINITION, _REGISTER) for name, _ in pattern.findall(code)}
    return [
        gate
        for gate in (*parser.LEGACY_CUSTOM_INSTRUCTIONS, *gates * quantinuum)
        if gate.name not in declared
    ]


def _load(text: Scanned, version: str, is_version_2: bool = False) -> Any:
    parser = import_extra("qiskit.qasm2", "qiskit", "reading OpenQASM")
    if version == "3":
        import_extra("openqasm3.parser", "qiskit", "reading OpenQASM 3")
    else:
        _check_size(text.bare)
    code, quantinuum = _with_standard_library(text, version)
    try:
        with contextlib.redirect_stderr(io.StringIO()):
            if version == "2":
                # With no include path, a file cannot make us read another.
                gates = _extra_gates(parser, code, quantinuum)
                return parser.loads(code, include_path=(), custom_instructions=gates)
            program = syntax_tree(code)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Qiskit's Rust parser is not an Exception
        line, message = _located(error)
        cause = quoted(message or "a syntax error", 160)
        # The specification has these, and its parser does not.
        if isinstance(error, AttributeError) or re.match(r"(?:in|\+\+) is not expected", message):
            raise InputError(f"{line}has a form that is not supported ({cause}); rewrite it") from None
        raise InputError(f"{line}is not valid OpenQASM {version} ({cause}); mend that statement") from None
    return to_circuit(program, is_version_2)


def _located(error: BaseException) -> tuple[str, str]:
    """A parser's error as the prefix that names its line, if it has one, and the rest."""
    message = str(error).strip("\"'") if str(error).startswith("'") else str(error).strip('"')
    if place := re.match(r"(?:<input>:|L)?([0-9]+)[,:]C?[0-9]+: ", message):
        return f"line {place[1]}: ", message[place.end() :]
    cause = next(iter(getattr(error.__cause__, "args", ())), None)
    token = getattr(cause, "offendingToken", None)
    return (f"line {token.line}: ", f"{token.text} is not expected there") if token else ("", message)
