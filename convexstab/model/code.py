"""`Code`: the ways to state one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import InputError, at
from ..pauli.strings import Signed, width
from ..pauli.text import check_range, parse_list
from ..readers.arrays import as_unitary, qubit_count
from . import codewords, names
from .checks import as_list, distinct_qubits, qubit_total
from .named_codes import ALIASES, CODES
from .stabilizer_code import StabilizerCode

Strings = Iterable[Any]


class Code:
    """An isometry V from the logical space into n qubits. Build one with a `from_*` method.

    >>> Code.from_stabilizers(["-XXXX", "ZZZZ"])
    <Code [[4,2]], by stabilizers>
    >>> Code.from_codewords(["100", "010", "001"])
    <Code ((3,3)), by codewords>
    """

    def __init__(self, form: StabilizerCode | np.ndarray) -> None:
        if not isinstance(form, StabilizerCode | np.ndarray):
            raise InputError("build a Code with one of its from_* methods, such as Code.from_stabilizers")
        self._form = form
        if isinstance(form, StabilizerCode):
            self.qubits, self.dimension = form.qubits, 1 << form.logical_qubits
        else:
            self.qubits, self.dimension = qubit_count(len(form)), form.shape[1]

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
            checks, length = parse_list(as_list(stabilizers))
        return cls._from_checks("stabilizers", checks, length, logical_x, logical_z, qubits)

    @classmethod
    def _from_checks(
        cls,
        field: str,
        checks: list[Signed],
        length: int | None,
        logical_x: Strings | None,
        logical_z: Strings | None,
        qubits: int | None = None,
    ) -> Code:
        if (logical_x is None) != (logical_z is None):
            raise InputError("logical_x and logical_z go together; give both, or neither to have them chosen")
        lists = {field: (checks, length)}
        for name, strings in (("logical_x", logical_x), ("logical_z", logical_z)):
            if strings is not None:
                with at(name):
                    lists[name] = parse_list(as_list(strings))
        if qubits is None:
            lengths = [length for _, length in lists.values() if length]
            qubits = lengths[0] if lengths else width(p for found, _ in lists.values() for p, _ in found)
            if not qubits:
                raise InputError(f"{field}: none are given; list them, or give the code's `qubits`")
        with at("qubits"):
            qubits = qubit_total(qubits)
        for name, (found, length) in lists.items():
            with at(name):
                check_range((p for p, _ in found), length, qubits, "the code")
        logicals = None if logical_x is None else (lists["logical_x"][0], lists["logical_z"][0])
        return cls(StabilizerCode(qubits, checks, logicals))

    @classmethod
    def from_name(cls, name: str, logical_x: Strings | None = None, logical_z: Strings | None = None) -> Code:
        """A well-known code, such as `"steane"` or `"surface(5)"`; `convexstab names` lists them."""
        with at("name"):
            form = names.build("code", {**CODES, **ALIASES}, name)
        if logical_x is None and logical_z is None:
            return cls(form)
        if not isinstance(form, StabilizerCode):
            raise InputError(
                f"logical_x: {name} is given by codewords, which fix its logical basis; remove it"
            )
        return cls._from_checks("name", form.group.generators, form.qubits, logical_x, logical_z)

    @classmethod
    def from_codewords(cls, words: Any) -> Code:
        """The columns of an array, or kets such as `"01"` and `{"010": 1, "100": -1}`."""
        with at("codewords"):
            if isinstance(words, list | tuple) and all(isinstance(word, str | Mapping) for word in words):
                words = codewords.from_kets(words)
            return cls(codewords.as_isometry(words))

    @classmethod
    def from_encoder(cls, encoder: Any, inputs: Sequence[int] | None = None) -> Code:
        """A unitary whose qubit `inputs[i]` takes logical qubit i, while the others start in |0>."""
        with at("encoder"):
            unitary, _ = as_unitary(encoder, 12)
            qubits = qubit_count(len(unitary))
        with at("inputs"):
            if inputs is None or not (inputs := distinct_qubits(inputs, qubits, "the encoder")):
                raise InputError("the encoder does not say which qubits are inputs; list them, as [0, 1]")
        return cls(codewords.from_unitary(unitary, inputs))

    @property
    def is_stabilizer(self) -> bool:
        """Whether the code is held by its stabilizers, so that its size is no obstacle."""
        return isinstance(self._form, StabilizerCode)

    def to_codewords(self) -> np.ndarray:
        """The isometry V, with the codewords as columns."""
        return self._form.codewords() if isinstance(self._form, StabilizerCode) else self._form.copy()

    def to_dict(self) -> dict[str, Any]:
        """The `[code]` table of a problem file."""
        if isinstance(self._form, StabilizerCode):
            return self._form.to_table()
        return {"codewords": codewords.to_kets(self._form)}

    def __repr__(self) -> str:
        if isinstance(self._form, StabilizerCode):
            return f"<Code [[{self.qubits},{self._form.logical_qubits}]], by stabilizers>"
        return f"<Code (({self.qubits},{self.dimension})), by codewords>"
