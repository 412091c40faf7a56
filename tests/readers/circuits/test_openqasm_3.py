"""OpenQASM 3 as people write it, against matrices, Qiskit's importer and Stim's samples."""

import random
import re
import sys
import warnings
from collections import Counter

import numpy as np
import openqasm3
import pytest
import stim
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit import Parameter, ParameterVector
from qiskit.quantum_info import Operator
from scipy.linalg import block_diag, expm

import convexstab as cs
from convexstab import cli
from convexstab.model.target import logical_program
from convexstab.pauli.decomposition import rotate
from convexstab.programs.angles import identifiers
from convexstab.readers import remarks
from convexstab.readers.circuits.files import parse_circuit
from convexstab.readers.circuits.qasm3.syntax import syntax_tree

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[3] q;\n'
X, Y = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]])
pytestmark = pytest.mark.filterwarnings("ignore:line ")


def read(text):
    return parse_circuit(text, "a.qasm").circuit


def matrix(text, **inputs):
    """With qubit 0 the most significant."""
    return Operator(read(text).assign_parameters(inputs).reverse_bits()).data


@pytest.fixture
def program(tmp_path):
    def of(text):
        (path := tmp_path / "a.qasm").write_text(text, encoding="utf-8")
        return cs.Target.from_circuit(path)

    return of


def outcomes(target):
    logical = logical_program(target)
    state = rotate([step for part in logical.segments for step in part], np.eye(1 << logical.qubits, 1))[:, 0]
    shares = Counter()
    for index in np.flatnonzero(abs(state) > 1e-9).tolist():
        key = sum((index >> logical.qubits - 1 - qubit & 1) << bit for qubit, bit in logical.measurements)
        shares[key] += abs(state[index]) ** 2
    return shares


SAME = [
    ("const float t = pi/3; rx(t) q[0];", "rx(pi/3) q[0];"),
    ("const int n = 5; int k = n/2; k -= 1; ry(2**k * sqrt(4) + cos(0)) q[k];", "ry(5) q[1];"),
    ("for int i in [2:-2:0] { rx(pi/2**i) q[i]; }", "rx(pi/4) q[2]; rx(pi) q[0];"),
    ("for int i in {0, 1} for uint j in [i+1:2] cx q[i], q[j];", "cx q[0],q[1]; cx q[0],q[2]; cx q[1],q[2];"),
    ("for int i in [0:9] { if (i == 0) continue; if (i > 1) break; h q[i]; }", "h q[1];"),
    ("let r = q[2:-1:1] ++ q[{0}]; cx r[0], r[1:]; h q[-1];", "cx q[2], q[1]; cx q[2], q[0]; h q[2];"),
    ("def f(qubit[2] r, float t) { crz(t/2) r[1], r[0]; } box { f(q[1:2], 3); }", "crz(1.5) q[2], q[1];"),
    ("def f(int k) -> float { return k * 0.5; } rx(f(f(4))) q[0];", "rx(1) q[0];"),
    ("array[float, 2] a = {0.1, 0.2}; a[0] += 1; for float t in a rx(t) q[0];", "rx(1.3) q[0];"),
    ('bit[3] s = "110"; for int i in [0:2] if (s[i]) x q[i];', "x q[1]; x q[2];"),
    ("for i in [1:2] { pow(pow(2, i)) @ rx(mod(5, 2)) q[0]; }", "rx(6) q[0];"),
    ("switch (1 + 1) { case 0, 1 { x q[0]; } default { h q; } }", "h q;"),
    ("pow(0.5) @ x q[0]; pow(1/2) @ z q[1]; pow(-3) @ t q[2];", "sx q[0]; s q[1]; p(-3*pi/4) q[2];"),
    ("inv @ ctrl @ cu(0, 0, 0, pi/2) q[0], q[1], q[2];", "cp(-pi/2) q[0], q[1];"),
    (
        "gate g(t) a { for int i in [1:2] rx(t/i) a; } g(1) q[0]; rx(3/2*pi) q[1];",
        "rx(1.5) q[0]; rx(pi) q[1];",
    ),
    ("uint[3] a = 6; if (~a == 1 && a << 1 == 4 && a[1:2] == 3 && rotl(a, 1) == 5) x q[0];", "x q[0];"),
    ("array[int, 2, 2] e; e[1, 0] = 2; for i in {1} x q[e[i, 0]];", "x q[2];"),
    ("def f(readonly array[int, #dim=1] a) { x q[a[0]]; } array[int, 1] e = {2}; f(e);", "x q[2];"),
    ("gate g(a, b, t) r { rx(t) r; } g(0.8j, XY, asin(1)) q[0];", "rx(pi/2) q[0];"),
    ("r(1, 0) q[0]; ccz q[0], q[1], q[2];", "rx(1) q[0]; ctrl @ cz q[0], q[1], q[2];"),
    ("negctrl @ gphase(1) q[0]; delay[2*5ns] q; end; x q;", "x q[0]; p(1) q[0]; x q[0];"),
]


@pytest.mark.parametrize(("text", "plain"), SAME)
def test_it_is_what_is_written_out(text, plain):
    assert np.allclose(matrix(HEAD + text), Operator(qasm3.loads(HEAD + plain).reverse_bits()).data)


def test_modifiers_in_any_order(program):
    rng = random.Random(1)
    names = "x a", "h a", "sx a", "ry(4) a", "u2(1,2) a", "U(1,2,3) a", "cu(1,2,3,4) a,b", "cv a,b", "ecr a,b"
    for base in (*names, "iswap a,b", "swap a,b", "crz(7) a,b", "prx(1,2) a", "ms(1,2,3) a,b") * 2:
        size = 1 + base.endswith("b")
        call = base.replace(" a", " $0").replace(",b", ",$1")
        expected, text = matrix(f"OPENQASM 3; {call};"), "g"
        for modifier in rng.sample(["ctrl", "negctrl", "inv", "pow(2)", "pow(0.3)", "pow(-1)"], 3):
            if "ctrl" in modifier:
                expected = block_diag(*[np.eye(len(expected)), expected][:: 1 if modifier == "ctrl" else -1])
                size += 1
            else:
                values, basis = np.linalg.eig(expected)
                exponent = -1 if modifier == "inv" else float(modifier[4:-1])
                phases = np.angle(values * np.exp(-1e-11j)) + 1e-11
                expected = basis * np.exp(1j * exponent * phases) @ np.linalg.inv(basis)
            text = f"{modifier} @ {text}"
        qubits = ",".join(f"${q}" for q in range(size))
        logical = logical_program(
            program(f"OPENQASM 3; gate g {base.split()[1]} {{ {base}; }} {text} {qubits};")
        )
        product = rotate([step for part in logical.segments for step in part], np.eye(1 << size))
        assert abs(np.vdot(product, expected)) == pytest.approx(1 << size), (base, text)


@pytest.mark.parametrize(
    "body",
    [
        "for int i in [0:2] ry(a*i + sin(a)**2) q[i];",
        "inv @ ctrl(2) @ rx(a) q[0], q[1], q[2]; negctrl @ U(a, 1, a) q[1], q[0];",
        "pow(a) @ cx q[0], q[2]; pow(0.5) @ rz(a) q[1]; ctrl(2) @ gphase(a) q[0], q[1];",
        "def f(qubit r, float t) { float u = t/2; ctrl @ pswap(u) r, q[0], q[1]; } f(q[2], sqrt(a));",
    ],
)
def test_an_input_is_a_constant_that_comes_later(body, program):
    unbound = HEAD + "input float a;" + body
    assert np.allclose(matrix(unbound, a=0.7), matrix(HEAD + "const float a = 0.7;" + body))
    assert logical_program(program(unbound)).unbound


def axis(angle):
    return np.cos(angle) * X + np.sin(angle) * Y


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("v $0; si $0; ti $0; i $0; phaseshift(3*pi/4) $0; vi $0; gpi(1) $0;", axis(1)),
        ("gpi2(1) $0; prx(2, 1) $0;", expm(-1j * (np.pi / 4 + 1) * axis(1))),
        ("ms(1, 2, 3) $0, $1;", expm(-1.5j * np.kron(axis(1), axis(2)))),
        ("xy(1) $0, $1;", expm(0.25j * (np.kron(X, X) + np.kron(Y, Y)))),
        ("xx(1) $0, $1; yy(1) $0, $1; zz(1) $0, $1;", expm(-1j * np.eye(4)[[0, 2, 1, 3]]) * np.exp(0.5j)),
        ("pswap(1) $0, $1;", np.diag(np.exp([0, 1j, 1j, 0]))[[0, 2, 1, 3]]),
        ("ecr $0, $1;", (np.kron(X, np.eye(2)) - np.kron(Y, X)) / 2**0.5),
        (
            "cphaseshift00(1) $0,$1; cphaseshift01(2) $0,$1; cphaseshift10(3) $0,$1; cphaseshift(4) $0,$1;",
            np.diag(np.exp([1j, 2j, 3j, 4j])),
        ),
        (
            "#pragma braket verbatim\nbox{\ncnot $0, $1;\n}\n#pragma braket result probability",
            np.eye(4)[[0, 1, 3, 2]],
        ),
        ("box {\n#pragma braket unitary([[0, -1.0im], [0.6 + 0.8im, 0]]) $0\n}", [[0, -1j], [0.6 + 0.8j, 0]]),
        (
            "qubit[2] q;\n#pragma braket unitary([[1,0,0,0], [0,1,0,0], [0,0,0,1], [0,0,1,0]]) q[0], q[1]",
            np.eye(4)[[0, 1, 3, 2]],
        ),
    ],
)
def test_brakets_dialect(text, expected):
    assert np.allclose(matrix("OPENQASM 3.0;\n" + text), expected)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("if (c[0]) x q[2];", [0, 2, 5, 7]),
        ("if (!c[0]) x q[2];", [1, 3, 4, 6]),
        ("if (c == 2) x q[2];", [0, 1, 3, 6]),
        ("if (c[0] == 1 && c[1]) z q[2]; else x q[2];", [3, 4, 5, 6]),
        ("switch (int(c)) { case 1, 2 { x q[2]; } default { } }", [0, 3, 5, 6]),
        ("if (c[0]) { reset q[0]; c[0] = measure q[0]; x q[2]; }", [0, 2, 4, 6]),
        ("def m(qubit r) -> bit { return measure r; } if (m(q[1])) x q[2];", [0, 1, 6, 7]),
        ("for int i in [0:1] { bit b = measure q[i]; if (b) x q[2]; }", [0, 3, 5, 6]),
        ("c[1] = c[0] ^ c[1] ^ 1; if (c[1]) x q[2];", [0, 1, 6, 7]),
        ("rx(pi * c[0]) q[2];", [0, 2, 5, 7]),
        ("gate g(t) a { ry(t) a; } g(pi * uint[2](c[0:1])) q[2];", [0, 2, 5, 7]),
        ("pow(c[0] + c[1]) @ x q[2];", [0, 3, 5, 6]),
        ("gate g a { rx(pi * c[1]) a; } g q[2]; x q[2];", [2, 3, 4, 5]),
        ("bool any = c; if (any) x q[2];", [0, 5, 6, 7]),
        ("c[0] = 1; if (c[0]) x q[2];", [5, 5, 7, 7]),
        ("if (~(c[0] ^ c[1])) x q[2];", [1, 2, 4, 7]),
        ("if (~(c & 1) == 6) x q[2];", [0, 2, 5, 7]),
        ("if (c << 2 == 4) x q[2];", [0, 2, 5, 7]),
        ("if ((c[1] << 1 | c[0]) == 2) x q[2];", [0, 1, 3, 6]),
        ("if (int[2](c[0:1]) == 3) x q[2];", [0, 1, 2, 7]),
        ("if (int[2](c[0:1]) < 0) x q[2];", [0, 1, 6, 7]),
        ("int k; k = c; switch (k) { case 1, 2 { x q[2]; } }", [0, 3, 5, 6]),
        ("int k; if (c[0]) { k = c; k += 1; if (k == 4) x q[2]; }", [0, 1, 2, 7]),
    ],
)
def test_conditions_on_measured_bits(text, keys, program):
    start = HEAD + "bit[3] c; h q[0:1]; c[0] = measure q[0]; c[1] = measure_2 q[1];\n"
    target = program(start + text + "c[2] = measure q[2];")
    assert outcomes(target) == pytest.approx({key: count / 4 for key, count in Counter(keys).items()})


@pytest.mark.parametrize("seed", range(12))
def test_stims_export_with_qubits_used_again(seed, program):
    rng = random.Random(seed)
    kinds = (
        "H 0",
        "S 1",
        "CX 0 1",
        "MX !0",
        "MY 0",
        "M !0",
        "MR !1",
        "MRX 0",
        "RY 1",
        "MXX !0 1",
        "MPP !X0*Y1",
    )
    steps = ["MX 0", *rng.choices([*kinds, "CX rec[-1] 1", "MPAD 1"], k=4), "MX 0", "M 1", "DETECTOR rec[-1]"]
    circuit = stim.Circuit("\n".join(steps))
    samples = circuit.compile_sampler(seed=seed).sample(3000)
    keys = set((samples @ (1 << np.arange(circuit.num_measurements))).tolist())
    expected = dict.fromkeys(keys, 1 / len(keys))
    assert outcomes(program(circuit.to_qasm(open_qasm_version=3))) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("while (true) { x q; }", "while loop is not supported"),
        ("#pragma braket noise bit_flip(0.1) q[0]", "noise"),
        ("pragma braket noise bit_flip(0.1) q[0]", "noise"),
        ("for int i in [0:10**30] { }", "limit"),
        ("for int i in [0:9999] for int j in [0:9999] x q[0];", "limit"),
        ("pow(10**9) @ h q[0];", "limit"),
        ("rx(9**9**9) q[0];", "limit"),
        ("qubit[2**40] r;", "limit"),
        ("gate g a { g a; } g q[0];", "limit"),
        ("bit c = measure q[0]; for int i in [0:c] x q[1];", "measured bit"),
        ("if (1 in {0, 1}) x q;", "not supported"),
        ("int k = 0; bit c = measure q[0]; if (c) k = 1; x q[k];", "not supported"),
        ("bit c = measure q[0]; int k = c; c = measure q[1]; if (k == 1) x q;", "not supported"),
        ("x q[0],, q[1];", ", is not expected"),
        ("```", "Markdown code fence"),
        ("bit c = measure q[0]; for int i in [0:1] { if (c) break; }", "not supported"),
        ("x q[3];", "out of range"),
    ],
)
def test_a_refusal_names_its_line(text, cause):
    with pytest.raises(cs.InputError, match=f"line 4: .*{cause}"):
        read(HEAD + text)


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("ctrl @ u3(1, 2, 3) q[0], q[1];", 1),
        ("gate g a { U(1, 2, 3) a; } pow(0.5) @ g q[0];", 1),
        ("rx(3/2*pi) q[0];", 1),
        ("let a = q[0]; for int i in [1:2] { x a; let a = q[i]; }", 1),
        ("input int n; rx(n/2) q[0];", 1),
        ('bit[2] c = "11"; if (int[2](c) == 3) x q;', 1),
        ("inv @ u3(1, 2, 3) q[3/2]; rx(4/2*pi + 3*pi/2) q[0]; ctrl @ rz(1) q[0], q[1];", 0),
    ],
)
def test_two_readings_get_a_warning(text, count):
    with remarks.collected() as made:
        read(HEAD + text)
    assert len(made) == count


def test_qiskits_export_of_a_switch_and_a_loop(program):
    circuit = QuantumCircuit(2, 2)
    circuit.h(0)
    circuit.measure(0, 0)
    with circuit.switch(circuit.cregs[0]) as case, case(1), circuit.for_loop((1, 3)) as index:
        circuit.rx(index / 2, 1)
    circuit.measure(1, 1)
    expected = {0: 0.5, 1: np.cos(1) ** 2 / 2, 3: np.sin(1) ** 2 / 2}
    assert outcomes(program(qasm3.dumps(circuit))) == pytest.approx(expected)


def test_an_array_of_inputs():
    circuit = read(HEAD + "input array[float, 11] t; rx(t[2]) q[0]; ry(t[10]) q[0];")
    bound = Operator(circuit.assign_parameters(range(11)).reverse_bits()).data
    assert np.allclose(bound, matrix(HEAD + "rx(2) q[0]; ry(10) q[0];"))


def test_version_2_as_pennylane_and_pytket_extend_it(program):
    text = 'OPENQASM 2.0; include "hqslib1.inc"; qreg q[3]; creg c[3]; gphase(1); U1q(1/2*pi, 0) q[0];'
    text += "measure q[0] -> c[0]; c[2] = c[0] ^ c[1];"
    text += "if(c[2]==1) Rxxyyzz(1,0,0) q[1],q[2]; measure q[1] -> c[1];"
    assert outcomes(program(text)) == pytest.approx(
        {0: 0.5, 5: np.cos(0.5) ** 2 / 2, 7: np.sin(0.5) ** 2 / 2}
    )
    with pytest.raises(cs.InputError):
        program(text + "rx(2^2) q[0];")


def test_version_2_as_qiskit_exports_it(program):
    for gate in "store", "pauli(XZ)", "state_preparation(0.6,0.8j)":
        formal = re.sub(r"0\.6|0\.8j|XZ", lambda value: f"param{value.start()}", gate)
        text = f'OPENQASM 2.0; include "qelib1.inc"; gate {formal} a {{ x a; }} qreg q[1]; {gate} q[0];'
        assert outcomes(program(text)) == pytest.approx({1: 1})


def test_the_quick_stage_of_parsing_agrees_with_the_reference():
    def tree(parse, text):
        try:
            return repr(parse(text))
        except Exception as error:
            return type(error), str(error)

    rng, refused = random.Random(2), 0
    for text, _ in SAME[:8]:
        assert tree(syntax_tree, text) == repr(openqasm3.parse(text))
        for mark in ("", rng.choice("`;{)")):
            damaged = text[: (at := rng.randrange(len(text)))] + mark + text[at + 3 :]
            found = tree(syntax_tree, damaged)
            assert found == tree(openqasm3.parse, damaged)
            refused += isinstance(found, tuple)
    assert refused > 8


def test_a_warning_is_one_line_on_the_command_line(monkeypatch, capsys):
    monkeypatch.setattr(cli, "app", lambda prog_name: read(HEAD + "rx(3/2*pi) q[0];"))
    monkeypatch.setattr(sys, "set_int_max_str_digits", lambda digits: None)
    with warnings.catch_warnings():
        warnings.simplefilter("default")
        cli.main()
    assert re.fullmatch(r"warning: line 4: a division[^\n]*\n", capsys.readouterr().err)


def test_parameters_keep_their_order(program):
    circuit = QuantumCircuit(2)
    for index, angle in enumerate([Parameter("nop"), *ParameterVector("θ", 12)]):
        (circuit.rx, circuit.rz)[index % 2](angle, 0)
    circuit.measure_all()
    with pytest.warns(UserWarning, match="sort by their numbers"):
        exported = program(qasm3.dumps(circuit))
    for source in (circuit, exported):
        encoded = cs.encode(cs.Problem("iceberg", source, {"name": "complete", "entangler": "cz"}))
        text = encoded.to_qasm(3)
        for loaded in encoded.to_qiskit(), qasm3.loads(text), read(text):
            assert [int(re.search("[0-9]+", str(name))[0]) for name in list(loaded.parameters)[1:]] == list(
                range(12)
            )
    assert identifiers(["θ[2]", "θ[9]"]) == ["θ_2", "θ_9"]


@pytest.mark.parametrize("names", [["x[1]", "x[10]", "x[2]"], ["$t", "1", "A"], ["t", "t0"], ["a b", "a0"]])
def test_names_that_must_change_still_bind_in_order(names):
    circuit = QuantumCircuit(1)
    for name in names:
        circuit.rx(Parameter(name), 0)
    legal = identifiers([parameter.name for parameter in circuit.parameters])
    loaded = qasm3.loads(HEAD + "".join(f"input float {name}; rx({name}) q[0];" for name in legal))
    assert [parameter.name for parameter in loaded.parameters] == legal


def test_every_keyword_gives_a_valid_name():
    from openqasm3._antlr.qasm3Lexer import qasm3Lexer

    words = [word.strip("'") for word in qasm3Lexer.literalNames] + ["pragma", "true", "sin", "ϴ", "1"]
    names = identifiers(words)
    assert read(HEAD + "".join(f"input float {name};" for name in names)).num_parameters == len(words)


def test_damaged_files_are_read_or_refused():
    rng = random.Random(0)
    texts = [re.findall(r"\w+(?:\.\d+)?|\S", text) for text, _ in SAME]
    words = [word for text in texts for word in text if word.isalnum()]
    results = Counter()
    for _ in range(150):
        text = list(rng.choice(texts))
        text[rng.choice([at for at, word in enumerate(text) if word.isalnum()])] = rng.choice(words)
        try:
            results[read(HEAD + re.sub(r"(?<=[-+*=]) (?=[+*=>])", "", " ".join(text))).num_qubits] += 1
        except cs.InputError as error:
            results[str(error)[:5]] += 1
    assert results.keys() == {3, "line "}


def test_numbered_inputs_keep_their_names(tmp_path):
    text = "OPENQASM 3; input float a_2; input float a_10; qubit q; U(a_2, 0, 0) q; U(a_10, 0, 0) q;"
    (path := tmp_path / "numbered.qasm").write_text(text)
    with pytest.warns(UserWarning, match="bind them by name"):
        problem = cs.Problem("iceberg", cs.Target.from_circuit(path), {"name": "line", "entangler": "cz"})
    assert cs.encode(problem, effort=0).to_dict()["parameters"] == ["a_10", "a_2"]
