"""Past a limit the answer is a refusal, under a cap on memory that an allocation would break."""

import io
import json
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from cases import problem
from scipy import sparse

import convexstab as cs

resource = pytest.importorskip("resource")
LOAD = """
import json, resource, sys
import convexstab as cs, qiskit.qasm2, scipy.io, scipy.sparse, stim
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**28,) * 2)
for path in sys.argv[1:]:
    try:
        print(json.dumps(repr(cs.solve(cs.load(path), "sparse" if "sparse" in path else None))))
    except cs.InputError as error:
        print(json.dumps(str(error)))
"""


def header(shape, descr="<f8"):
    np.lib.format.write_array_header_1_0(
        buffer := io.BytesIO(), {"descr": descr, "fortran_order": False, "shape": shape}
    )
    return buffer.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_huge_inputs_are_refused_before_allocating(tmp_path):
    with (
        zipfile.ZipFile(tmp_path / "bomb.npz", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("h.npy", "w") as member,
    ):
        member.write(header((2**15, 2**15), "|u1"))
        for _ in range(2**10):
            member.write(bytes(2**20))
    sparse.save_npz(tmp_path / "wide.npz", sparse.coo_array((10**9, 10**9)))
    with (tmp_path / "long.txt").open("wb") as stream:
        stream.truncate(2**32)
    doubling = "".join(f"gate g{i + 1} a {{ g{i} a; g{i} a; }}\n" for i in range(30))
    files = {
        "huge.npy": header((10**6, 10**6)),
        "huge.mtx": b"%%MatrixMarket matrix coordinate integer general\n1000000000 1000000000 1\n1 1 1",
        "huge.qasm": b"OPENQASM 2.0;\nqreg q[1000000000];",
        "huge3.qasm": b"OPENQASM 3.0;\nqubit[1000000000] q;",
        "deep.qasm": b"OPENQASM 2.0;\nqreg q[1];\nU(" + b"(" * 10**5,
        "doubling.qasm": f"qreg q[1];\ngate g0 a {{ U(0,0,0) a; }}\n{doubling}g30 q[0];".encode(),
        "huge.stim": b"H 16000000",
        "loop.stim": b"REPEAT 1000000000000 {\nH 0\n}",
        "edges.txt": b"0 999999999",
        "conf.json": b'{"n_qubits": 1000000000, "coupling_map": [[0, 1]]}',
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    codes = [
        *(f"file = '{name}'" for name in ("bomb.npz", "wide.npz", "huge.npy", "huge.mtx", "long.txt")),
        *(f"encoder = '{name}'\ninputs = [0]" for name in files if name.endswith(("qasm", "stim"))),
        "codewords = 'huge.npy'",
        f"codewords = ['{'0' * 70}', '{'1' * 70}']",
        "stabilizers = ['Z0 Z1000000000']",
        "stabilizers = []\nqubits = 1000000000",
        "name = 'iceberg(1000000000)'",
        "stabilizers = " + "[" * 10**4,
        "a." * 10**4 + "b = 1",
    ]
    devices = [
        "qubits = 1000000000",
        "name = 'complete(9000)'",
        "name = 'grid(99999, 99999)'",
        "edges = 'edges.txt'",
        "calibration = 'conf.json'",
    ]
    cases = {
        f"{i}.toml": pair
        for i, pair in enumerate([(c, "") for c in codes] + [("name = 'steane'", d) for d in devices])
    }
    cases["sparse.toml"] = "name = 'one_hot(16)'", "generators = ['Z0 + X0']"
    cases["lie.toml"] = "name = 'one_hot(16)'", "name = 'line'\nfields = ['X', 'Z']"
    for name, (code, device) in cases.items():
        (tmp_path / name).write_text(f"[code]\n{code}\n[target]\ngate = 'Z 0'\n[device]\n{device}")
    done = subprocess.run(
        [sys.executable, "-c", LOAD, *cases], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr[-2000:]
    for case, line in zip(cases.values(), done.stdout.splitlines(), strict=True):
        assert "limit of" in json.loads(line), case


def test_a_pickle_is_never_loaded(tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (tmp_path / "sprung", "w")

    np.save(tmp_path / "objects.npy", np.array([Trap()]))
    with pytest.raises(cs.InputError, match="never loaded"):
        cs.Code.from_file(tmp_path / "objects.npy")
    assert not (tmp_path / "sprung").exists()


def test_five_thousand_qubits_are_within_the_limits(tmp_path):
    (tmp_path / "checks.txt").write_text("\n".join(f"Z{q} Z{q + 1}" for q in range(4999)))
    result = cs.solve(problem(cs.Code.from_file(tmp_path / "checks.txt"), "Z0", generators=["Z4999"]))
    assert result.native == {"Z4999": 1}
