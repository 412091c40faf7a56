"""NumPy and SciPy array files, with sizes checked from the headers and nothing unpickled."""

from __future__ import annotations

import math
import warnings
import zipfile
from typing import IO, Any

import numpy as np

from .. import limits
from ..errors import InputError, quoted
from ..files import PathLike
from .objects import plain_array
from .text.decoding import check_file

_SPARSE_PARTS = {"csr": ("indices", "indptr"), "csc": ("indices", "indptr"), "coo": ("row", "col")}


def is_array_file(path: PathLike) -> bool:
    """Whether the file starts as `.npy` or `.npz` files do, or is named like one."""
    check_file(path, limits.ARRAY_BYTES)
    try:
        with open(path, "rb") as stream:
            magic = stream.read(6)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path") from None
    return magic.startswith((b"\x93NUMPY", b"PK\x03\x04")) or str(path).lower().endswith((".npy", ".npz"))


def read_arrays(path: PathLike) -> dict[str, Any]:
    """The arrays in a file by name. A `.npy` array or a SciPy sparse matrix has the name ''."""
    check_file(path, limits.ARRAY_BYTES)
    try:
        with open(path, "rb") as stream, warnings.catch_warnings(action="ignore"):
            zipped = stream.read(2) == b"PK"
            stream.seek(0)
            if not zipped:
                return {"": _read_npy(stream)}
            with zipfile.ZipFile(stream) as archive:
                members = archive.infolist()
                limits.require(len(members), 64, "arrays in one file", "save only what is needed")
                limits.require(sum(m.file_size for m in members), limits.ARRAY_BYTES, "unpacked bytes")
                arrays = {m.filename.removesuffix(".npy"): _read_npy(archive.open(m)) for m in members}
        return {"": _sparse(arrays)} if {"format", "shape", "data"} <= arrays.keys() else arrays
    except InputError:
        raise
    except Exception as error:  # NumPy, zipfile and zlib each raise their own kinds for a damaged file
        raise InputError(
            f"is not a readable NumPy file ({quoted(str(error), 90)}); save it again with numpy.save"
        ) from None


def read_array(path: PathLike) -> Any:
    arrays = read_arrays(path)
    if len(arrays) != 1:
        raise InputError(f"holds {len(arrays)} arrays {quoted(list(arrays))}; save the one meant by itself")
    return next(iter(arrays.values()))


def _read_npy(stream: IO[bytes]) -> np.ndarray:
    npy = np.lib.format
    header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = header(stream)
    if dtype.hasobject:
        raise InputError("holds pickled Python objects, which are never loaded; save a numeric array")
    limits.require(math.prod(shape) * max(dtype.itemsize, 1), limits.ARRAY_BYTES, "bytes in an array")
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)


def _sparse(parts: dict[str, np.ndarray]) -> Any:
    from scipy import sparse

    layout = parts["format"].astype(str).item()
    if layout not in _SPARSE_PARTS:
        raise InputError(f"holds a sparse matrix in {quoted(layout)} form; save it as csr, csc or coo")
    shape = tuple(int(size) for size in parts["shape"][:3])
    limits.require(max(shape), 2**limits.DENSE_QUBITS, "rows or columns in a sparse matrix")
    indices = tuple(parts["coords"] if "coords" in parts else (parts[name] for name in _SPARSE_PARTS[layout]))
    if layout == "coo":
        return sparse.coo_array((parts["data"], indices), shape=shape)
    matrix = getattr(sparse, f"{layout}_array")((parts["data"], *indices), shape=shape)
    matrix.check_format(full_check=True)
    return matrix


def as_matrix(source: Any, most_entries: int) -> np.ndarray:
    """A finite complex matrix from an array, a sparse matrix or nested lists."""
    source = plain_array(source)
    try:
        if not hasattr(source, "toarray"):
            source = np.asarray(source)
        if len(source.shape) != 2 or source.dtype.kind not in "biufc" or not all(source.shape):
            raise ValueError
    except (ValueError, TypeError, OverflowError):
        raise InputError("is not a matrix of numbers; give a 2-D array with rows of equal length") from None
    limits.require(math.prod(source.shape), most_entries, "matrix entries")
    matrix = np.asarray(source.toarray() if hasattr(source, "toarray") else source, complex)
    if not np.abs(matrix).max() <= limits.COEFFICIENT:
        raise InputError(f"holds NaN, infinity or a number above {limits.COEFFICIENT:g}; give finite entries")
    return matrix


def as_square(source: Any, most_qubits: int = limits.MATRIX_QUBITS) -> np.ndarray:
    matrix = as_matrix(source, 4**most_qubits)
    if matrix.shape[0] != matrix.shape[1] or len(matrix) < 2:
        raise InputError(f"has shape {matrix.shape}; give a square matrix of size 2 or more")
    return matrix


def as_hermitian(source: Any) -> np.ndarray:
    matrix = as_square(source)
    skew = np.abs(matrix - matrix.conj().T)
    if skew.max() > 1e-10 * np.abs(matrix).max():
        i, j = np.unravel_index(skew.argmax(), skew.shape)
        raise InputError(
            f"is not Hermitian: entry ({i}, {j}) is {matrix[i, j]:.6g} but ({j}, {i}) is {matrix[j, i]:.6g}; "
            "give H with U = exp(-iH), not the skew-Hermitian -iH or U"
        )
    return (matrix + matrix.conj().T) / 2


def as_unitary(source: Any, most_qubits: int = limits.MATRIX_QUBITS) -> tuple[np.ndarray, float]:
    """A unitary matrix, and how far from unitary its rounding leaves it."""
    matrix = as_square(source, most_qubits)
    defect = float(np.abs(matrix.conj().T @ matrix - np.eye(len(matrix))).max())
    if not defect <= 1e-6:
        raise InputError(f"is not unitary: U†U is {defect:.2g} from the identity; give it in full precision")
    return matrix, defect


def qubit_count(dimension: int) -> int:
    if dimension & dimension - 1:
        raise InputError(f"has {dimension} rows, which is not a power of two; give 2^n rows for n qubits")
    return dimension.bit_length() - 1
