"""Gates, logarithms and Pauli sums."""

import numpy as np
import pytest
import reference
from cases import PI, close
from scipy.linalg import block_diag, expm
from scipy.stats import unitary_group

import convexstab as cs

X, Y, Z = (reference.PAULI[letter] for letter in "XYZ")
SWAP = np.eye(4)[[0, 2, 1, 3]]


def controlled(gate):
    return block_diag(np.eye(len(gate)), gate)


def terms(target, qubits):
    """The target's terms, read back through a code that encodes nothing."""
    bare = cs.Problem(cs.Code.from_stabilizers([], qubits=qubits), target, cs.Device())
    return cs.solve(bare).hamiltonian


GATES = {
    "X 0": X,
    "y 0": Y,
    "Z 0": Z,
    "H 0": (X + Z) / np.sqrt(2),
    "S 0": np.diag([1, 1j]),
    "S_DAG 0": np.diag([1, -1j]),
    "T 0": np.diag([1, np.exp(0.25j * PI)]),
    "SQRT_X 0": np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2,
    "RZ(0.3) 0": expm(-0.15j * Z),
    "RX(-pi/2) 0": expm(0.25j * PI * X),
    "RY(7) 0": expm(-3.5j * Y),
    "RZZ(0.4) 0 1": expm(-0.2j * np.kron(Z, Z)),
    "P(-pi) 0": Z,
    "CNOT 0 1": controlled(X),
    "CX 1 0": SWAP @ controlled(X) @ SWAP,
    "CZ 0 1": controlled(Z),
    "CP(4) 0 1": controlled(np.diag([1, np.exp(4j)])),
    "CRX(2 pi) 0 1": controlled(-np.eye(2)),
    "SWAP 0 1": SWAP,
    "ISWAP 0 1": block_diag(1, 1j * X, 1),
    "CCZ 0 1 2": controlled(controlled(Z)),
    "Toffoli 0 1 2": controlled(controlled(X)),
    "CSWAP 0 1 2": controlled(SWAP),
}


@pytest.mark.parametrize("gate", GATES)
def test_a_named_gate_is_the_logarithm_of_its_matrix(gate):
    unitary = GATES[gate]
    qubits = len(unitary).bit_length() - 1
    named = terms(cs.Target.from_gate(gate), qubits)
    assert named == close(terms(cs.Target.from_unitary(unitary), qubits))
    assert abs(np.vdot(unitary, expm(-1j * reference.matrix(named, qubits)))) == close(len(unitary))


def test_conventions():
    assert terms(cs.Target.from_gate("CNOT 0 1"), 2) == close({"Z0": PI / 4, "X1": PI / 4, "Z0 X1": -PI / 4})
    assert terms(cs.Target.from_gate("RZ(0.3) 1"), 2) == close({"Z1": 0.15})
    assert terms(cs.Target.from_gate("RX(1e-12) 0"), 1) == {"X0": 5e-13}
    assert terms(cs.Target.from_matrix(np.kron(X, Z) + 3 * np.eye(4)), 2) == {"X0 Z1": 1}


@pytest.mark.parametrize("seed", range(20))
def test_minus_one_stays_on_one_branch(seed):
    turn = unitary_group.rvs(4, random_state=seed)
    expected = reference.matrix(terms(cs.Target.from_gate("CNOT 0 1"), 2), 2)
    nudged = cs.Target.from_unitary(controlled(X) * np.exp((-1) ** seed * 1e-16j * seed))
    assert np.allclose(reference.matrix(terms(nudged, 2), 2), expected)
    turned = cs.Target.from_unitary(turn @ controlled(X) @ turn.conj().T)
    assert np.allclose(reference.matrix(terms(turned, 2), 2), turn @ expected @ turn.conj().T)


@pytest.mark.parametrize(
    "text",
    [
        "0.5 Z0 - 0.25 X0 Y1",
        "0.5*Z0 + -0.25*X0*Y1",
        "5e-1 z0 − .25x0y1",
        "Z0/2 - (X0 Y1)/4 + 3",
        "0.5 ZI - 0.25 XY",
        "+0.5 Z_ - 0.25 X Y",
        "0.5 Z0\n-0.25 X0 Y1  # a comment",
        "-0.25 X0 Y1; 0.5 Z0",
        "ZI 0.5\nXY * -0.25",
        "0.25 Z0 + 0.25 Z0 - sqrt(1/16) X_0 Y_1",
        "(0.5+0j) [Z0] +\n(-0.25+0j) [X0 Y1] +\n(1+0j) []",
        "(0.5 + 0j)[Z0] + (-0.25 + 0j)[X0 Y1]",
        "0.5 * Z(0) + -0.25 * (X(0) @ Y(1))",
        "(\n    0.5 * Z(0)\n  + -0.25 * (X(0) @ Y(1))\n  + 2 * I([0, 1])\n)",
        "  (0.5) [Z0]\n+ (-0.25) [X0 Y1]\n+ (1.0) [I0]",
        "0.5 * PauliZ(wires=[0]) - 0.25 * PauliX(wires=[0]) @ PauliY(wires=[1])",
    ],
)
def test_spellings_of_one_sum(text):
    assert terms(cs.Target.from_hamiltonian(text), 2) == close({"Z0": 0.5, "X0 Y1": -0.25})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0.5 Z0 0.3 X1", "two coefficients"),
        ("Z0 0.3 X1", "between"),
        ("X0 Z0", "twice"),
        ("0,5 Z0", "decimal comma"),
        ("1j Z0", "not Hermitian"),
        ("iXZ", "imaginary"),
        ("nan Z0", "not finite"),
        ("1e999 Z0", "not finite"),
        ("XI + Z", "letters"),
        ("Z0 +", "ends too soon"),
        ("0.5\nZ0", "only a number"),
        ("Z0/0", "divisor"),
        ("__import__('os')", "not expected"),
        ("(" * 100 + "Z0" + ")" * 100, "limit"),
        ("Z99999999999999", "limit"),
        ("", "no terms"),
    ],
)
def test_bad_sums(text, cause):
    with pytest.raises(cs.InputError, match=cause):
        cs.Target.from_hamiltonian(text)


@pytest.mark.parametrize(
    ("gate", "cause"),
    [
        ("CNTO 0 1", "CNOT"),
        ("CNOT 0", "2 qubits"),
        ("CNOT 1 1", "repeated"),
        ("RZ 0", "angle"),
        ("H(1) 0", "no angle"),
    ],
)
def test_bad_gates(gate, cause):
    with pytest.raises(cs.InputError, match=cause):
        cs.Target.from_gate(gate)
