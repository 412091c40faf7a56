"""Well-known codes, built from their definitions."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from itertools import combinations, product

import numpy as np

from .. import limits
from ..errors import InputError, quoted
from ..pauli.strings import Signed, X, Z, single
from ..pauli.text import parse_list
from .codewords import from_kets
from .names import Families, check_size, key
from .sparse_code import SparseCode
from .stabilizer_code import StabilizerCode
from .subsystem import Subsystem, from_gauge

Supports = Iterable[Iterable[int]]


def _on(letter: int, supports: Supports) -> list[Signed]:
    strings = []
    for qubits in supports:
        p = 0
        for qubit in qubits:
            p ^= single(letter, qubit)
        strings.append((p, 1))
    return strings


def _css(
    qubits: int, x_checks: Supports, z_checks: Supports, xs: Supports = (), zs: Supports = ()
) -> StabilizerCode:
    logicals = _on(X, xs), _on(Z, zs)
    return StabilizerCode(qubits, _on(X, x_checks) + _on(Z, z_checks), logicals if logicals[0] else None)


def _written(*lists: str) -> StabilizerCode:
    checks, xs, zs = (parse_list(strings.split())[0] for strings in lists)
    return StabilizerCode(len(lists[0].split()[0]), checks, (xs, zs))


def repetition(qubits: int) -> StabilizerCode:
    """[[n,1,1]], with checks ZZ on neighbours."""
    check_size(qubits, 2, qubits)
    return _css(qubits, [], [(q, q + 1) for q in range(qubits - 1)], [range(qubits)], [[0]])


def four_qubit() -> StabilizerCode:
    """Checks XXXX and ZZZZ, with the paper's logical operators."""
    return _written("XXXX ZZZZ", "XXII IXIX", "ZIZI IIZZ")


def five_qubit() -> StabilizerCode:
    """The perfect code: cyclic shifts of XZZXI."""
    return _written("XZZXI IXZZX XIXZZ ZXIXZ", "XXXXX", "ZZZZZ")


def _hamming(bits: int, degree: int) -> list[list[int]]:
    """For each set of `degree` bits, the nonzero words that have them all; word w is qubit w − 1."""
    masks = (sum(1 << bit for bit in chosen) for chosen in combinations(range(bits)[::-1], degree))
    return [[word - 1 for word in range(1, 1 << bits) if word & mask == mask] for mask in masks]


def steane() -> StabilizerCode:
    """[[7,1,3]], with X and Z on all qubits as logical operators."""
    return _css(7, _hamming(3, 1), _hamming(3, 1), [range(7)], [range(7)])


def shor() -> StabilizerCode:
    """[[9,1,3]], in which |0> is three blocks of |000> + |111>."""
    checks = "ZZIIIIIII IZZIIIIII IIIZZIIII IIIIZZIII IIIIIIZZI IIIIIIIZZ XXXXXXIII IIIXXXXXX"
    return _written(checks, "ZIIZIIZII", "XXXIIIIII")


def cube() -> StabilizerCode:
    """The colour code on a cube: logical X on faces, logical Z on edges."""
    faces = [[corner for corner in range(8) if corner >> axis & 1] for axis in range(3)]
    return _css(8, [range(8)], [range(8), *faces], faces, [(0, 1 << axis) for axis in range(3)])


def reed_muller() -> StabilizerCode:
    """The punctured Reed-Muller code, which has a transversal T."""
    return _css(15, _hamming(4, 1), _hamming(4, 1) + _hamming(4, 2), [range(15)], [range(15)])


def iceberg(qubits: int) -> StabilizerCode:
    """[[n,n-2,2]] for even n. Logical X is X on qubits i and n-2; logical Z is Z on i and n-1."""
    check_size(qubits, 4, qubits)
    if qubits % 2:
        raise InputError(f"an Iceberg code has an even number of qubits; give {qubits - 1} or {qubits + 1}")
    data, every = range(qubits - 2), [range(qubits)]
    return _css(qubits, every, every, [(i, qubits - 2) for i in data], [(i, qubits - 1) for i in data])


def surface(distance: int) -> StabilizerCode:
    """The rotated [[d²,1,d]] code, row by row. Logical X is the first column; logical Z the first row."""
    check_size(distance**2, 2, distance)
    checks: tuple[list[list[int]], list[list[int]]] = [], []
    for row, column in product(range(-1, distance), repeat=2):
        corners = product((row, row + 1), (column, column + 1))
        face = [r * distance + c for r, c in corners if 0 <= r < distance and 0 <= c < distance]
        is_z = (row + column) % 2
        if len(face) == 4 or (len(face) == 2 and (column if is_z else row) in (-1, distance - 1)):
            checks[is_z].append(face)
    return _css(distance**2, *checks, [range(0, distance**2, distance)], [range(distance)])


def toric(size: int) -> StabilizerCode:
    """[[2L²,2,L]] on the edges of a torus: horizontal ones first, row by row."""
    check_size(2 * size**2, 2, size)

    def edge(vertical: int, row: int, column: int) -> int:
        return (vertical * size + row % size) * size + column % size

    sites, loop = list(product(range(size), repeat=2)), range(size)
    stars = [(edge(0, r, c), edge(0, r, c - 1), edge(1, r, c), edge(1, r - 1, c)) for r, c in sites]
    faces = [(edge(0, r, c), edge(0, r + 1, c), edge(1, r, c), edge(1, r, c + 1)) for r, c in sites]
    xs = [[edge(0, r, 0) for r in loop], [edge(1, 0, c) for c in loop]]
    zs = [[edge(0, 0, c) for c in loop], [edge(1, r, 0) for r in loop]]
    return _css(2 * size**2, stars, faces, xs, zs)


def _monomials(polynomial: str) -> list[tuple[int, int]]:
    powers = []
    for term in re.sub(r"[\s*^]", "", polynomial.lower()).split("+"):
        if not (match := re.fullmatch(r"1|(?=.)(x[0-9]{0,5})?(y[0-9]{0,5})?", term)):
            raise InputError(
                f"{quoted(polynomial)} is not a polynomial in x and y; write it like x^3 + y + y^2"
            )
        x, y = (int(power[1:] or 1) if power else 0 for power in match.groups())
        powers.append((x, y))
    return powers


def bivariate_bicycle(rows: int, columns: int, a: str, b: str) -> StabilizerCode:
    """Hx = [A B] and Hz = [Bᵀ Aᵀ], for polynomials such as x^3 + y + y^2 in the shifts of a torus."""
    check_size(2 * rows * columns, 1, rows, columns)

    def checks(left: str, right: str, sign: int) -> list[list[int]]:
        shifts = [(half, *shift) for half, text in enumerate((left, right)) for shift in _monomials(text)]
        return [
            [
                (half * rows + (r + sign * x) % rows) * columns + (c + sign * y) % columns
                for half, x, y in shifts
            ]
            for r, c in product(range(rows), range(columns))
        ]

    return _css(2 * rows * columns, checks(a, b, 1), checks(b, a, -1))


def half_gross() -> StabilizerCode:
    """bivariate_bicycle(6, 6, x^3 + y + y^2, y^3 + x + x^2)."""
    return bivariate_bicycle(6, 6, "x3 + y + y2", "y3 + x + x2")


def gross() -> StabilizerCode:
    """[[144,12,12]]: bivariate_bicycle(12, 6, x^3 + y + y^2, y^3 + x + x^2)."""
    return bivariate_bicycle(12, 6, "x3 + y + y2", "y3 + x + x2")


def dual_rail() -> np.ndarray | SparseCode:
    """Codewords 01 and 10."""
    return from_kets(["01", "10"])


def one_hot(qubits: int) -> np.ndarray | SparseCode:
    """n codewords: in the i-th, only qubit i is 1."""
    check_size(qubits, 2, qubits)
    return particle_number(qubits, 1)


def particle_number(qubits: int, particles: int) -> np.ndarray | SparseCode:
    """All bit strings with so many ones, in dictionary order of their places: 1100, 1010, 1001, 0110, ..."""
    check_size(qubits, 2, qubits)
    if not 0 < particles < qubits:
        raise InputError(f"{particles} particles on {qubits} qubits leave no choice; give 1 to {qubits - 1}")
    limits.require(qubits, limits.SPARSE_QUBITS, "qubits in one block")
    limits.require(math.comb(qubits, particles), limits.SPARSE_CODEWORDS, "codewords in one block")
    places = combinations(range(qubits), particles)
    return from_kets(["".join("01"[qubit in ones] for qubit in range(qubits)) for ones in places])


def domain_wall(qubits: int) -> np.ndarray | SparseCode:
    """n + 1 codewords: in the i-th, the first i qubits are 1 and the others 0."""
    check_size(qubits, 1, qubits)
    limits.require(qubits, limits.SPARSE_QUBITS, "qubits in one block")
    return from_kets(["1" * ones + "0" * (qubits - ones) for ones in range(qubits + 1)])


def three_spin() -> np.ndarray | SparseCode:
    """The decoherence-free qubit: 010 - 100, and 2·001 - 010 - 100."""
    return from_kets([{"010": 1, "100": -1}, {"001": 2, "010": -1, "100": -1}])


def exchange_only() -> Subsystem:
    """three_spin with its gauge qubit, the direction of the total spin."""
    words = np.asarray(three_spin())
    return Subsystem(np.stack([words, words[::-1]], axis=2).reshape(8, 4), 2)


def bacon_shor(distance: int) -> Subsystem:
    """[[d²,1,d]] on a square: XX gauge terms down the columns, ZZ along the rows."""
    check_size(qubits := distance**2, 2, distance)
    down = _on(X, [(q, q + distance) for q in range(qubits - distance)])
    along = _on(Z, [(q, q + 1) for q in range(qubits) if (q + 1) % distance])
    return from_gauge(
        qubits, down + along, [], (_on(X, [range(distance)]), _on(Z, [range(0, qubits, distance)]))
    )


CODES: Families = {
    "repetition": repetition,
    "[[4,2,2]]": four_qubit,
    "[[5,1,3]]": five_qubit,
    "steane": steane,
    "shor": shor,
    "[[8,3,2]]": cube,
    "[[15,1,3]]": reed_muller,
    "iceberg": iceberg,
    "surface": surface,
    "toric": toric,
    "bivariate_bicycle": bivariate_bicycle,
    "[[72,12,6]]": half_gross,
    "gross": gross,
    "dual_rail": dual_rail,
    "one_hot": one_hot,
    "particle_number": particle_number,
    "domain_wall": domain_wall,
    "three_spin": three_spin,
    "exchange_only": exchange_only,
    "bacon_shor": bacon_shor,
}
ALIASES: Families = {
    "five_qubit": five_qubit,
    "[[7,1,3]]": steane,
    "[[9,1,3]]": shor,
    "rotated_surface": surface,
    "[[144,12,12]]": gross,
}


def smallest_member(name: str, dimension: int, blocks: int) -> str:
    """A family with no size as its smallest member, `blocks` of which have `dimension` codewords.

    Any other name is returned as it is.
    """
    logical_qubits = max(1, -(-(dimension - 1).bit_length() // blocks))
    family = {key(known): family for known, family in {**CODES, **ALIASES}.items()}.get(key(name))
    if family is iceberg:
        return f"{name}({logical_qubits + logical_qubits % 2 + 2})"
    if family is one_hot:
        size = round(dimension ** (1 / blocks)) if dimension & dimension - 1 else 1 << logical_qubits
        limits.require(size, limits.SPARSE_QUBITS, "qubits in one block")
        return f"{name}({max(size, 2)})"
    return f"{name}(2)" if family in (repetition, surface, toric, bacon_shor) else name
