"""Reading time at a usual size and at ten times that. Run: python tests/benchmarks/reading.py"""

import json
import tempfile
from pathlib import Path

from yardstick import heading, row, timed

import convexstab as cs


def chain(size):
    return [(q, q + 1) for q in range(size - 1)]


def dense_checks(size):
    n = round((400 * size) ** 0.5)
    return "\n".join(" ".join("01"[c - n in edge] for c in range(2 * n)) for edge in chain(n))


def market(size):
    entries = [f"{a + 1} {q + 1} 0 1" for a, b in chain(size) for q in (a, b)]
    return "\n".join(
        ["%%MatrixMarket matrix coordinate complex general", f"{size - 1} {size} {len(entries)}", *entries]
    )


def properties(size):
    gates = [
        {"gate": "cz", "qubits": e, "parameters": [{"name": "gate_error", "value": 0.01}]}
        for e in chain(size)
    ]
    return json.dumps({"qubits": [[]] * size, "gates": gates})


def qasm(size):
    gates = "".join(f"cx q[{i % 50}], q[{(i + 1) % 50}];\n" for i in range(4 * size))
    return f'// inputs: 0\nOPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[50];\n{gates}'


def toml(size):
    checks, edges = [f"Z{a} Z{b}" for a, b in chain(size)], list(map(list, chain(size)))
    return f"[code]\nstabilizers = {checks}\n[target]\ngate = 'Z 0'\n[device]\nedges = {edges}"


FORMATS = {
    "Pauli list": (cs.Code.from_file, lambda size: "\n".join(f"Z{a} Z{b}" for a, b in chain(size))),
    "Text matrix": (cs.Code.from_file, dense_checks),
    "MatrixMarket": (cs.Code.from_file, market),
    "OpenQASM 2": (cs.Code.from_encoder, qasm),
    "Pauli sum": (
        cs.Target.from_file,
        lambda size: " +\n".join(f"0.5 [X{i % 99} Z{99 + i // 99}]" for i in range(10 * size)),
    ),
    "Edge list": (cs.Device.from_file, lambda size: "\n".join(f"{a} {b}" for a, b in chain(size))),
    "IBM properties": (cs.Device.from_calibration, properties),
    "Problem file": (cs.load, toml),
}


def measure(path, read, text):
    path.write_text(text)
    return len(text), timed(lambda: read(path), 5)[0]


if __name__ == "__main__":
    heading("Format", "Usual, ms", "Ten times, ms", "Growth in bytes", "Growth in time")
    with tempfile.TemporaryDirectory() as folder:
        for name, (read, make) in FORMATS.items():
            (small, fast), (large, slow) = (
                measure(Path(folder, "data"), read, make(size)) for size in (500, 5000)
            )
            row(name, f"{1e3 * fast:.1f}", f"{1e3 * slow:.0f}", f"{large / small:.1f}", f"{slow / fast:.1f}")
