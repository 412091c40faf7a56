"""Files as people hold and save them."""

import json
import math

import numpy as np
import pytest
import reference
import scipy.io
from cases import FIVE, PAPER, PI, PROBLEMS, ROOT, close, run
from scipy import sparse

import convexstab as cs

CHECKS = ["+" + s for s in FIVE["stabilizers"]]
XZ = np.array([[c in letters for letters in ("XY", "ZY") for c in s] for s in FIVE["stabilizers"]], int)
INTERLEAVED = XZ.reshape(4, 2, 5).transpose(0, 2, 1).reshape(4, 10)
HX, HZ = np.array([[1] * 6]), np.array([[1, 1, 0, 0, 0, 0], [0, 0, 1, 1, 1, 1], [1] * 6])
CSS = ["+XXXXXX", "+ZZIIII", "+IIZZZZ"]
F_C = "11000000 01010000 00001101 10111111 00001010 00000011 11110000 00001111".split()  # noqa: SIM905


def rows(matrix, separator=" "):
    return "\n".join(separator.join(map(str, row)) for row in matrix)


def market(matrix, kind="integer", comment=""):
    entries = [(i + 1, j + 1, v) for (i, j), v in np.ndenumerate(matrix) if v]
    cells = (f"{i} {j} {f'{v.real:g} {v.imag:g}' if kind == 'complex' else v}" for i, j, v in entries)
    head = f"%%MatrixMarket matrix coordinate {kind} general\n% {comment}\n{len(matrix)} {matrix.shape[1]}"
    return "\n".join([f"{head} {len(entries)}", *cells])


def calibration(gates, qubits=3):
    listed = [
        {"gate": g, "qubits": q, "parameters": [{"name": "gate_error", "value": e}]} for g, q, e in gates
    ]
    return json.dumps({"qubits": [[]] * qubits, "gates": listed}, indent=1)


@pytest.fixture
def write(tmp_path):
    def write(content, name="data"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


def checks_of(path, **options):
    return cs.Code.from_file(path, **options).to_dict()["stabilizers"]


FIVE_TEXTS = [
    "XZZXI\nIXZZX\nXIXZZ\nZXIXZ",
    "+XZZX_\n+ _XZZX\nX I X Z Z\n+ Z X _ X Z\n",
    "XZZXI IXZZX XIXZZ ZXIXZ",
    "XZZXI; IXZZX;\nXIXZZ; ZXIXZ",
    "['XZZXI', 'IXZZX', 'XIXZZ', 'ZXIXZ']",
    "XZZ XI\nIXZ ZX\nXIX ZZ\nZXI XZ",
    "g1 = X0 Z1 Z2 X3\ng2 = X1*Z2*Z3*X4\ng3: X0 X2 Z3 Z4\ng4: Z0 X1 X3 Z4",
    rows(XZ),
    rows(XZ, ""),
    rows(XZ, ","),
    rows(XZ, ";"),
    rows(XZ, "\t").replace("\n", "\n\n"),
    rows(XZ * 1.0),
    "x0,x1,x2,x3,x4,z0,z1,z2,z3,z4\n" + rows(XZ, ","),
    str(XZ),
    str(XZ == 1),
    repr(XZ.astype(np.uint8)),
    str(XZ.tolist()),
    json.dumps(XZ.tolist(), indent=1),
    np.array2string(XZ, max_line_width=12),
    "H = [" + rows(XZ).replace("\n", "; ") + "]",
    "Construction of a [[5,1,3]] code:\n[1]: 2 0 1\n\n"
    + "\n".join(f"  [{rows([r[:5]])}|{rows([r[5:]])}]" for r in XZ)
    + "\n\nlast modified: 2006-04-03",
    market(XZ[:, :5] - 1j * XZ[:, 5:], "complex", "Field: GF(2)"),
]
QASM2 = """// input qubits: 2, 0
OPENQASM 2.0;
include "qelib1.inc";
qreg q[3];
sx q[1];
barrier q;
cx q[0],q[1];
cz q[2],q[1];
"""
QASM3 = """# Messaging Qubits: [2, 0]
OPENQASM 3.0;
include "stdgates.inc";
qubit[3] q;
reset q[1];
rx(pi/2) q[1];
ctrl @ x q[0],q[1];
cz q[2],q[1];
"""
STIM = "# encoding qubits: 2 0\nR 1\nSQRT_X 1\nTICK\nCX 0 1\nCZ 2 1\n"
SAMPLES = [
    *((cs.Code.from_file, text) for text in (*FIVE_TEXTS, rows(HX) + "\n\n" + rows(HZ))),
    *((cs.Code.from_encoder, text) for text in (QASM2, QASM3, STIM)),
    (cs.Target.from_file, "(0.5+0j) [X0 Z1] +\n(-0.25+0j) [Y1] +\n(1+0j) []"),
    (cs.Target.from_file, "XZ,0.5\nIY,-0.25"),
    (cs.Device.from_file, "0 1 2.5\n1 2 1"),
    (cs.Device.from_calibration, calibration([("cx", [0, 1], 0.01), ("sx", [1], 0.001)])),
    (cs.load, (PROBLEMS / "cnot_422_uneven.toml").read_text()),
    (cs.load, (PROBLEMS / "three_spin_exchange.toml").read_text()),
]


@pytest.mark.parametrize("text", FIVE_TEXTS)
def test_spellings_of_one_code(text, write):
    assert checks_of(write(text)) == CHECKS


@pytest.mark.parametrize(("read", "text"), SAMPLES)
def test_as_people_save_them(read, text, write):
    comment = "% café\n" if text.startswith("%") else "# café\n"
    variants = [
        text.encode("utf-8-sig"),
        text.encode("utf-16"),
        text.encode("utf-16-le"),
        (comment + text).encode("cp1252"),
        text.replace("\n", "\r\n"),
        text.lower(),
        "\n\n" + text + "\n\n",
        *(["Saved from the laboratory notebook\n" + text] if not text.startswith("{") else []),
    ]
    expected = read(write(text)).to_dict()
    for variant in variants:
        assert read(write(variant)).to_dict() == expected, variant


@pytest.mark.parametrize(
    "text",
    [
        rows(HX) + "\n\n" + rows(HZ),
        f"{HX}\n{HZ}",
        f"Hz =\n{rows(HZ)}\nHx =\n{rows(HX)}",
        rows(HX) + "\n\n\n\n" + rows(HZ).replace("\n", "\n\n"),
    ],
)
def test_a_css_pair_in_one_file(text, write):
    assert checks_of(write(text)) == CSS


def test_arrays(tmp_path):
    np.save(tmp_path / "dense.npy", XZ.astype(bool))
    np.savez(tmp_path / "pair.npz", Hx=HX, Hz=HZ)
    sparse.save_npz(tmp_path / "hx.npz", sparse.csr_matrix(HX))
    sparse.save_npz(tmp_path / "hz.npz", sparse.coo_array(HZ))
    scipy.io.mmwrite(tmp_path / "hx.mtx", HX)
    scipy.io.mmwrite(tmp_path / "hz.mtx", sparse.coo_array(-1.0 * HZ))
    assert (
        checks_of(tmp_path / "dense.npy")
        == cs.Code.from_matrix(sparse.csc_array(XZ)).to_dict()["stabilizers"]
        == CHECKS
    )
    assert checks_of(tmp_path / "pair.npz") == cs.Code.from_css(HX, HZ).to_dict()["stabilizers"] == CSS
    for kind in ("npz", "mtx"):
        (tmp_path / "p.toml").write_text(
            f"[code]\nhx = 'hx.{kind}'\nhz = 'hz.{kind}'\n[target]\ngate = 'Z 0'\n[device]"
        )
        assert cs.load(tmp_path / "p.toml").code.to_dict()["stabilizers"] == CSS


def test_column_order_and_signs(write):
    assert checks_of(write(market(INTERLEAVED)), columns="interleaved") == CHECKS
    assert checks_of(write(market(XZ)), columns="blocks", signs="+-++")[1] == "-IXZZX"
    assert checks_of(write("1 1 0 0 0 0\n0 0 0 1 1 0\n1 1 0 1 1 0")) == ["+XXI", "+ZZI"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (market(INTERLEAVED), r'columns = "blocks" or "interleaved"'),
        ("1 0 0 0 0 0\n0 0 0 1 0 0", r"interleaved"),
        (market(XZ, comment="Field: GF(7)"), r"GF\(7\)"),
        (market(2 * XZ), r"GF\(2\)"),
        (market(XZ)[:-6], "whole"),
        ("XZZQI\nIXZZX", "line 1"),
        ("XZZXI\nIXZZ", "4 letters"),
        ("XXXX\nZZZZ\nLogicals\nXXII", "line 3"),
        ("ZZI IZZ\nZIZ ZZI", "both readings"),
        ("1 0 O 1\n0 1 1 0", "line 1"),
        ("1 0 0 1\n0 1 1", "3 entries"),
        ("#REF!,0,0,1\n0,1,1,0", "spreadsheet"),
        ("[[1 0 ... 0 1]\n [0 1 ... 1 0]]", "cut short"),
        ("[1 0 1|0 1]", "equal halves"),
        (QASM2, "encoder"),
        ("", "no checks"),
        ("Hz = [[1, 1, 1, 1, 1, 1]]", "give it as `hz`"),
    ],
)
def test_what_could_be_misread_is_refused(text, cause, write):
    with pytest.raises(cs.InputError, match=cause):
        cs.Code.from_file(write(text))


@pytest.mark.parametrize("order", ["xxxxxzzzzz", "zzzzzxxxxx", "xzxzxzxzxz", "zxzxzxzxzx"])
def test_a_heading_gives_the_order_of_the_columns(order, write):
    names = [f"{letter}{order[:i].count(letter)}" for i, letter in enumerate(order)]
    names = names[::-1] if order.startswith("zx") else names
    matrix = XZ[:, [int(name[1]) + 5 * (name[0] == "z") for name in names]]
    for heading in [",".join(names) + ",", *["[Z|X]"] * order.startswith("zz")]:
        assert cs.Code.from_file(write(f"{heading}\n{rows(matrix, ',')}")).to_dict()["stabilizers"] == CHECKS


def test_the_papers_symplectic_matrix(write):
    path = write("\n".join(F_C))
    assert cs.Code.from_symplectic(path, [0, 1]).to_dict()["stabilizers"] == ["+XXXX", "+ZZZZ"]
    signed = cs.Code.from_symplectic(path, [0, 1], signs="++++ ++-+")
    assert signed.to_dict() == cs.Code.from_stabilizers(**PAPER).to_dict()
    with pytest.raises(cs.InputError, match="not symplectic"):
        cs.Code.from_symplectic(write("\n".join([F_C[1], F_C[0], *F_C[2:]])), [0, 1])


@pytest.mark.parametrize("text", [QASM2, QASM3, STIM, QASM2 + "t q[0];", QASM3 + "rz(1e-7) q[0];"])
def test_encoders_against_matrices(text, write):
    x, z, one = reference.string("IXI"), reference.string("IZI"), np.eye(8)
    cx = (one + reference.string("ZII") + x - reference.string("ZXI")) / 2
    cz = (one + reference.string("IIZ") + z - reference.string("IZZ")) / 2
    angle = PI / 4 if "t q[0]" in text.splitlines()[-1] else 1e-7 if "1e-7" in text else 0
    turn = np.diag(np.exp(1j * angle * (np.arange(8) >> 2)))
    expected = (turn @ cz @ cx @ (one - 1j * x) / math.sqrt(2))[:, [0b000, 0b100, 0b001, 0b101]]
    code = cs.Code.from_encoder(write(text))
    words = code.to_codewords()
    assert code.is_stabilizer == (not angle)
    assert np.abs(words * np.vdot(words, expected) / 4 - expected).max() < 1e-12


def test_a_stim_reset_in_the_x_basis_prepares_plus(write):
    assert cs.Code.from_encoder(write("RX 1\nRY 2\nI 0"), [0]).to_dict()["stabilizers"] == ["+IXI", "+IIY"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("H 0\nCX 0 1", "state preparation.*`inputs`"),
        ("# inputs: 0\nR 0 1\nCX 0 1", "state preparation"),
        (STIM + "MR 1", "measurement"),
        (STIM + "R 1", "reset"),
        (STIM + "X_ERROR(0.1) 0", "noise"),
        ("CXX 0 1\n" + STIM, "not a Stim circuit"),
        (QASM2 + "creg c[1];\nmeasure q[1] -> c[0];", "measurements"),
        ("// logical qubits: 1\nOPENQASM 2.0;\nqreg q[2];", "number of inputs"),
        (QASM2 + "// input qubits: 1", "`inputs` to decide"),
        (QASM2 + "nope q[0];", "not valid OpenQASM 2"),
        (QASM2.replace("qelib1.inc", "data"), "not valid OpenQASM 2"),
        (QASM2.replace("2, 0", "3"), "out of range"),
        (QASM3 + "bit c; while (c) { x q[0]; }", "while loop"),
    ],
)
def test_what_is_not_an_encoder(text, cause, write):
    with pytest.raises(cs.InputError, match=cause):
        cs.Code.from_encoder(write(text))


@pytest.mark.parametrize(
    "text",
    [
        "0 1\n1 2",
        "a,b\n0,1\n1,2\n",
        "0;1\n1;2",
        "q0 q1\nq1 q2",
        "q1,q2\n0,1\n1,2",
        "0-1\n1 -- 2",
        "[(0, 1), (1, 2)]",
        json.dumps([[0, 1], [1, 2]], indent=2),
        "0 1 {}\n1 2 {}",
        "0.0 1.0\n1.0 2.0",
    ],
)
def test_edge_lists(text, write):
    assert cs.Device.from_file(write(text)).edges == [(0, 1), (1, 2)]


def test_a_negative_qubit_is_not_a_dash(write):
    with pytest.raises(cs.InputError, match="negative"):
        cs.Device.from_file(write("0 -1"))


def test_a_tensor_product_of_letters():
    assert cs.Target.from_hamiltonian("X⊗Z ⊗ I").to_dict() == cs.Target.from_hamiltonian("XZI").to_dict()


def test_edge_weights(write):
    assert cs.Device.from_file(write("0\t1\t2.5\n1 2 {'weight': 3}")).edge_weights == [2.5, 3]
    for text, cause in (("0;1;2,5", "decimal comma"), ("0 1 2\n1 2", "no weight"), ("0 1\n1 1", "self edge")):
        with pytest.raises(cs.InputError, match=cause):
            cs.Device.from_file(write(text))


@pytest.mark.parametrize(
    "text",
    ["ZZ -0.5\nXI 2", "-0.5;Z0 Z1\n2;X0", "QubitOperator:\n-0.5 [Z0 Z1] +\n2 [X0]", "-0.5 Z0 Z1\n\n2 X0"],
)
def test_sums_in_files(text, write):
    assert cs.Target.from_file(write(text)).to_dict()["hamiltonian"] == "2.0 X0 - 0.5 Z0 Z1"


def test_errors_become_weights_and_dead_gates_go(write):
    gates = [
        ("cx", [0, 1], 1),
        ("ecr", [0, 1], 0.02),
        ("cx", [2, 1], 0.01),
        ("cx", [0, 2], 1),
        ("cx", [2, 3], 0),
    ]
    gates += [("cx", [3, 4], 0.04), ("sx", [0], 0.001), ("rz", [1], 0), ("sx", [1], 1)]
    properties = write(calibration(gates, 5), "props.json")
    device = cs.Device.from_calibration(properties)
    unit = math.log(0.98)
    assert device.edges == [(0, 1), (2, 1), (2, 3), (3, 4)]
    assert device.edge_weights == close([1, math.log(0.99) / unit, 0.01, math.log(0.96) / unit])
    assert device.field_weights[:2] == [close(math.log(0.999) / unit), math.inf]
    configuration = write(json.dumps({"n_qubits": 5, "coupling_map": [[1, 0], [0, 2]]}), "conf.json")
    assert cs.Device.from_calibration(configuration).edges == [(0, 2), (1, 0)]
    assert cs.Device.from_calibration(configuration, properties).edges == [(0, 1)]


def test_a_calibration_changes_the_answer():
    calibrated = cs.load(PROBLEMS / "cnot_422_calibrated.toml")
    even = cs.Problem(calibrated.code, calibrated.target, cs.Device(calibrated.device.edges, closure="span"))
    assert list(cs.solve(calibrated).native) == ["X1 X3", "Y1 Y3", "Z1 Z3"]
    assert list(cs.solve(even, "exact").native) == ["X0 X2", "Y0 Y2", "Z0 Z2"]


def test_the_published_schema_is_current_and_fits_the_shipped_problems():
    import tomllib

    import jsonschema

    schema = json.loads((ROOT / "docs/problem.schema.json").read_text())
    assert schema == json.loads(run("schema").stdout)
    for path in PROBLEMS.glob("*.toml"):
        jsonschema.validate(document := tomllib.loads(path.read_text()), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(document | {"devise": {}}, schema)
