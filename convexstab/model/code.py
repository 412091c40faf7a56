"""`Code`: the ways to state one."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from ..errors import InputError, at, quoted
from ..pauli.strings import Signed, width
from ..pauli.text import check_range, parse_list
from ..readers import objects
from ..readers.arrays import qubit_count
from ..readers.codes import check_rows
from . import codewords, names
from .blocks import side_by_side
from .encoder import from_encoder, from_symplectic
from .named_codes import ALIASES, CODES
from .sparse_code import Kets, SparseCode
from .stabilizer_code import StabilizerCode
from .subsystem import Subsystem, from_gauge, gauge_last
from .values import as_list, qubit_total, sign_list, whole_number

Strings = Iterable[Any]
Form = StabilizerCode | SparseCode | np.ndarray


def _parse(strings: Strings) -> tuple[list[Signed], int | None]:
    return parse_list(map(objects.pauli_text, as_list(strings)))


class Code:
    """An isometry V from the logical space into n qubits. Build one with a `from_*` method.

    >>> Code.from_stabilizers(["-XXXX", "ZZZZ"])
    <Code [[4,2]], by stabilizers>
    >>> Code.from_codewords(["100", "010", "001"])
    <Code ((3,3)), by codewords>
    """

    def __init__(self, form: Form | Subsystem) -> None:
        gauge = form.gauge if isinstance(form, SparseCode) else 1
        form, self.gauge_dimension = form if isinstance(form, Subsystem) else (form, gauge)
        self._blocks: list[Code] = []
        if not isinstance(form, Form):
            raise InputError("build a Code with one of its from_* methods, such as Code.from_stabilizers")
        self._form = form
        if isinstance(form, StabilizerCode):
            self.qubits, self.dimension = form.qubits, 1 << form.logical_qubits
        elif isinstance(form, SparseCode):
            self.qubits, self.dimension = form.qubits, form.dimension
        else:
            self.qubits, self.dimension = qubit_count(len(form)), form.shape[1]
        self.dimension //= self.gauge_dimension

    @classmethod
    def from_stabilizers(
        cls,
        stabilizers: Strings,
        logical_x: Strings | None = None,
        logical_z: Strings | None = None,
        *,
        qubits: int | None = None,
    ) -> Code:
        """Signed stabilizers, redundant or not. Logical operators are chosen if none are given."""
        with at("stabilizers"):
            strings, length = _parse(stabilizers)
        return cls._from_checks("stabilizers", strings, length, logical_x, logical_z, qubits)

    @classmethod
    def from_gauge(
        cls,
        gauge: Strings,
        logical_x: Strings | None = None,
        logical_z: Strings | None = None,
        *,
        stabilizers: Strings = (),
        qubits: int | None = None,
    ) -> Code:
        """A subsystem code by its gauge generators, with bare logical operators.

        Its stabilizers are the products that commute with them all; `stabilizers` may fix their signs.

        >>> Code.from_gauge(["XIXI", "IXIX", "ZZII", "IIZZ"])
        <Code [[4,1]], by stabilizers, with a gauge of dimension 2>
        """
        with at("gauge"):
            strings, length = _parse(gauge)
        with at("stabilizers"):
            checks = _parse(stabilizers)
        return cls._from_checks("gauge", strings, length, logical_x, logical_z, qubits, checks)

    @classmethod
    def from_file(
        cls,
        source: Any,
        logical_x: Strings | None = None,
        logical_z: Strings | None = None,
        *,
        columns: str | None = None,
        signs: Any = None,
        qubits: int | None = None,
    ) -> Code:
        """Checks in a file: Pauli strings, one binary matrix, or an Hx, Hz pair.

        `columns` is "blocks" for [X|Z] or "interleaved". `signs` has one for each binary row.
        """
        with at("file"):
            checks = check_rows.read_checks(source, columns)
        return cls._from_checks(
            "file", checks.with_signs(sign_list(signs)), checks.qubits, logical_x, logical_z, qubits
        )

    @classmethod
    def from_matrix(
        cls,
        matrix: Any,
        logical_x: Strings | None = None,
        logical_z: Strings | None = None,
        *,
        columns: str | None = None,
        signs: Any = None,
    ) -> Code:
        """Checks as the rows [X|Z] of a dense or sparse binary array."""
        with at("matrix"):
            checks = check_rows.from_matrix(check_rows.read_matrix(matrix), columns)
        return cls._from_checks(
            "matrix", checks.with_signs(sign_list(signs)), checks.qubits, logical_x, logical_z
        )

    @classmethod
    def from_css(
        cls,
        hx: Any,
        hz: Any,
        logical_x: Strings | None = None,
        logical_z: Strings | None = None,
        *,
        signs: Any = None,
    ) -> Code:
        """The X and Z checks of a CSS code, as arrays or as paths."""
        matrices = []
        for name, source in (("hx", hx), ("hz", hz)):
            with at(name):
                matrices.append(check_rows.read_matrix(source, name))
                if matrices[-1].order in check_rows.COLUMN_ORDERS:
                    raise InputError("holds both X and Z parts; give it as `file`")
        checks = check_rows.css(*matrices)
        return cls._from_checks(
            "hx", checks.with_signs(sign_list(signs)), checks.qubits, logical_x, logical_z
        )

    @classmethod
    def from_qldpc(cls, code: Any) -> Code:
        """A code of the qLDPC package, with that package's logical operators."""
        rows, logicals = (
            check_rows.symplectic(check_rows.read_matrix(m), "blocks") for m in objects.qldpc_matrices(code)
        )
        half = len(logicals.strings) // 2
        pairs = logicals.strings[:half], logicals.strings[half:]
        if code.is_subsystem_code:
            return cls(from_gauge(rows.qubits or 0, rows.with_signs(None), [], pairs))
        return cls(StabilizerCode(rows.qubits or 0, rows.with_signs(None), pairs))

    @classmethod
    def _from_checks(
        cls,
        field: str,
        rows: list[Signed],
        length: int | None,
        logical_x: Strings | None,
        logical_z: Strings | None,
        qubits: int | None = None,
        centre: tuple[list[Signed], int | None] | None = None,  # given if the rows are gauge generators
    ) -> Code:
        if (logical_x is None) != (logical_z is None):
            raise InputError("logical_x and logical_z go together; give both, or neither to have them chosen")
        lists = {field: (rows, length)} | ({"stabilizers": centre} if centre else {})
        for name, strings in (("logical_x", logical_x), ("logical_z", logical_z)):
            if strings is not None:
                with at(name):
                    lists[name] = _parse(strings)
        if qubits is None:
            lengths = [length for _, length in lists.values() if length]
            qubits = lengths[0] if lengths else width(p for parsed, _ in lists.values() for p, _ in parsed)
            if not qubits:
                raise InputError(f"{field}: none are given; list them, or give the code's `qubits`")
        with at("qubits"):
            qubits = qubit_total(qubits)
        for name, (parsed, length) in lists.items():
            with at(name):
                check_range((p for p, _ in parsed), length, qubits, "the code")
        logicals = None if logical_x is None else (lists["logical_x"][0], lists["logical_z"][0])
        return cls(
            from_gauge(qubits, rows, centre[0], logicals)
            if centre
            else StabilizerCode(qubits, rows, logicals)
        )

    @classmethod
    def from_name(cls, name: str, logical_x: Strings | None = None, logical_z: Strings | None = None) -> Code:
        """A well-known code, such as `"steane"` or `"surface(5)"`; `convexstab names` lists them."""
        with at("name"):
            form = names.build("code", {**CODES, **ALIASES}, name)
        if logical_x is None and logical_z is None:
            return cls(form)
        if isinstance(form, Subsystem) and isinstance(form.whole, StabilizerCode):
            table = cls(form).to_dict()
            return cls.from_gauge(table["gauge"], logical_x, logical_z, stabilizers=table["stabilizers"])
        if not isinstance(form, StabilizerCode):
            raise InputError(
                f"logical_x: {name} is given by codewords, which fix its logical basis; remove it"
            )
        return cls._from_checks("name", form.group.generators, form.qubits, logical_x, logical_z)

    @classmethod
    def from_codewords(cls, words: Any, gauge_dimension: int = 1) -> Code:
        """The columns of an array, or kets such as `"01"` and `{"010": 1, "100": -1}`.

        In a subsystem code, each logical state has `gauge_dimension` codewords in a row.
        """
        with at("codewords"):
            are_kets = isinstance(words, list | tuple) and all(isinstance(w, str | Mapping) for w in words)
            form = codewords.from_kets(words) if are_kets else codewords.as_isometry(words)
        with at("gauge_dimension"):
            gauge, count = whole_number(gauge_dimension, 1), cls(form).dimension
            if gauge > 1 and (count % gauge or count < 2 * gauge):
                raise InputError(
                    f"{count} codewords are not two or more groups of {gauge}; give one for each "
                    "logical state and state of the gauge"
                )
        if isinstance(form, SparseCode):
            return cls(SparseCode([replace(form.blocks[0], gauge=gauge)]))
        return cls(Subsystem(form, gauge))

    @classmethod
    def from_encoder(cls, encoder: Any, inputs: Sequence[int] | None = None) -> Code:
        """An encoder whose qubit `inputs[i]` takes logical qubit i, while the others start in |0>.

        It is a unitary matrix, a Stim or Qiskit circuit or Clifford, or the path of a file of one.
        """
        with at("encoder"):
            return cls(from_encoder(encoder, inputs))

    @classmethod
    def from_symplectic(
        cls,
        matrix: Any,
        inputs: Sequence[int] | None = None,
        *,
        signs: Any = None,
        columns: str | None = None,
    ) -> Code:
        """A Clifford encoder as the images of X0, X1, ..., Z0, Z1, ... in rows [X|Z]; signs default to +."""
        with at("symplectic"):
            return cls(from_symplectic(check_rows.read_matrix(matrix), inputs, sign_list(signs), columns))

    @classmethod
    def from_blocks(cls, blocks: Iterable[Code]) -> Code:
        """Codes side by side. Qubits and logical qubits are numbered block by block.

        >>> Code.from_blocks([Code.from_name("steane")] * 2)
        <Code [[14,2]], by stabilizers>
        """
        with at("blocks"):
            if not (codes := as_list(blocks)) or not all(isinstance(code, Code) for code in codes):
                raise InputError(f"{quoted(codes)} is not a list of codes; give one Code for each block")
            parts = [block for code in codes for block in blocks_of(code)]
            forms = [form for code in codes if isinstance(form := form_of(code), StabilizerCode)]
            if len(forms) == len(codes):
                joined = cls(
                    gauge_last(side_by_side(forms), [(c.dimension, c.gauge_dimension) for c in codes])
                )
            else:
                joined = cls(SparseCode(list(map(kets_of, parts)))) if parts[1:] else copy.copy(parts[0])
        joined._blocks = parts  # noqa: SLF001
        return joined

    @property
    def is_stabilizer(self) -> bool:
        """Whether the code is held by its stabilizers, so that its size is no obstacle."""
        return isinstance(self._form, StabilizerCode)

    def to_codewords(self) -> np.ndarray:
        """The isometry V, with the codewords as columns. In a subsystem code the gauge counts fastest."""
        return self._form.copy() if isinstance(self._form, np.ndarray) else self._form.codewords()

    @cached_property
    def _kets(self) -> Kets:
        """The code as one block."""
        if isinstance(self._form, SparseCode):
            return self._form.blocks[0]
        return Kets.of(self.to_codewords(), self.gauge_dimension)

    def to_dict(self) -> dict[str, Any]:
        """The `[code]` table of a problem file."""
        if isinstance(self._form, StabilizerCode):
            table, count = self._form.to_table(), self.dimension.bit_length() - 1
            gauge = table["logical_x"][count:] + table["logical_z"][count:]
            bare = {side: table[side][:count] for side in ("logical_x", "logical_z")}
            return table | bare | ({"gauge": gauge} if gauge else {})
        if self._blocks[1:]:
            if all(block is self._blocks[0] for block in self._blocks):
                return self._blocks[0].to_dict() | {"blocks": len(self._blocks)}
            runs = (list(run) for _, run in groupby(self._blocks))
            return {"blocks": [run[0].to_dict() | ({"blocks": len(run)} if run[1:] else {}) for run in runs]}
        sizes = {"gauge_dimension": self.gauge_dimension} if self.gauge_dimension > 1 else {}
        return {"codewords": codewords.to_kets(self._kets), **sizes}

    def __repr__(self) -> str:
        size = (
            self.gauge_dimension
            if self.gauge_dimension < 2**20
            else f"2^{self.gauge_dimension.bit_length() - 1}"
        )
        gauge = f", with a gauge of dimension {size}" * (self.gauge_dimension > 1)
        if isinstance(self._form, StabilizerCode):
            return f"<Code [[{self.qubits},{self.dimension.bit_length() - 1}]], by stabilizers{gauge}>"
        return f"<Code (({self.qubits},{dimension_text(self.dimension)})), by codewords{gauge}>"


def dimension_text(dimension: int) -> str:
    return str(dimension) if dimension < 10**12 else f"about 2^{math.log2(dimension):.0f}"


def form_of(code: Code) -> Form:
    """What holds the code: its stabilizers, its blocks' kets, or its isometry."""
    return code._form  # noqa: SLF001


def kets_of(block: Code) -> Kets:
    return block._kets  # noqa: SLF001


def blocks_of(code: Code) -> list[Code]:
    """The codes that it was put together from, or itself."""
    return code._blocks or [code]  # noqa: SLF001


def gauge_qubits(code: Code) -> range:
    """Where they stand among the logical qubits of a stabilizer code's form."""
    first = code.dimension.bit_length() - 1
    return range(first, first + code.gauge_dimension.bit_length() - 1)
