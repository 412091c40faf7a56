"""A stabilizer code: its group, its logical operators, and the maps between the two levels."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .. import limits
from ..errors import InputError, at
from ..pauli import dense
from ..pauli.group import StabilizerGroup
from ..pauli.strings import (
    Commutation,
    Pauli,
    Signed,
    X,
    Z,
    bits,
    crossings,
    relabel,
    single,
    support,
    union,
    y_count,
)
from ..pauli.text import signed_label, signed_name


class StabilizerCode:
    def __init__(
        self,
        qubits: int,
        stabilizers: Sequence[Signed],
        logicals: tuple[Sequence[Signed], Sequence[Signed]] | None = None,
    ) -> None:
        limits.require(qubits, limits.QUBITS, "qubits")
        limits.require(len(stabilizers), limits.CHECKS, "stabilizers", "remove redundant ones")
        self.qubits = qubits
        self.group = StabilizerGroup(stabilizers, qubits)
        self.logical_qubits = qubits - len(self.group)
        if self.logical_qubits < 1:
            raise InputError(
                f"{qubits} independent stabilizers on {qubits} qubits fix a single state, so there is no "
                "logical qubit; remove one"
            )
        self.logical_x, self.logical_z = map(list, logicals or self.group.standard_logicals())
        if logicals:
            self._check_logicals()

    @cached_property
    def _decoder(self) -> Commutation:
        # A string holds logical X_i where it anticommutes with logical Z_i, and the other way round.
        return Commutation(p for pair in zip(self.logical_z, self.logical_x) for p, _ in pair)

    @property
    def unchecked(self) -> list[int]:
        """The qubits that no stabilizer acts on, if there are stabilizers at all."""
        checked = set(support(union(p for p, _ in self.group.generators)))
        return [q for q in range(self.qubits) if q not in checked] if checked else []

    @property
    def numbering_hint(self) -> str:
        """The end of a message about a size that counting from 1 would explain."""
        return " (no stabilizer acts on qubit 0: qubits count from 0, not 1)" * (self.unchecked[:1] == [0])

    def _name(self, signed: Signed) -> str:
        return signed_name(signed, self.qubits)

    def _check_logicals(self) -> None:
        sides = ("logical_x", self.logical_x), ("logical_z", self.logical_z)
        for field, operators in sides:
            if len(operators) != self.logical_qubits:
                raise InputError(
                    f"{field}: {len(operators)} given, but the code has {self.logical_qubits} logical "
                    f"qubits{self.numbering_hint}; give one for each, or leave both lists out"
                )
        for part, (field, operators) in enumerate(sides):
            with at(field):
                for index, signed in enumerate(operators):
                    self._check_logical(signed, 2 * index + part)

    def _check_logical(self, signed: Signed, bit: int) -> None:
        if self.group.syndrome(signed[0]):
            clash = Commutation(p for p, _ in self.group.generators)(signed[0])
            stabilizer = self.group.generators[clash.bit_length() - 1]
            raise InputError(
                f"{self._name(signed)} anticommutes with the stabilizer {self._name(stabilizer)}; "
                "a logical operator must commute with them all"
            )
        if wrong := self._decoder(signed[0]) ^ 1 << bit:
            other = (wrong & -wrong).bit_length() - 1
            field, operators = ("logical_x", self.logical_x) if other & 1 else ("logical_z", self.logical_z)
            raise InputError(
                f"{self._name(signed)} must {'anticommute' if other == bit else 'commute'} with "
                f"{field}[{other >> 1}] = {self._name(operators[other >> 1])} but does not; order the "
                "lists so that each logical X anticommutes with its own logical Z alone"
            )

    def encode(self, logical: Pauli) -> Signed:
        """A signed physical string that acts as the logical string; logical Y is iXZ."""
        p, phase = 0, y_count(logical)
        for bit in bits(logical):
            factor, sign = (self.logical_z if bit & 1 else self.logical_x)[bit >> 1]
            phase += y_count(factor) + 1 - sign + 2 * crossings(factor, p)
            p ^= factor
        return p, 1 - (phase - y_count(p)) % 4

    def decode(self, p: Pauli) -> Signed:
        """The signed logical string that `p` acts as; `p` must commute with the stabilizers."""
        logical = self._decoder(p)
        image, sign = self.encode(logical)
        return logical, sign * self.group.classify(image)[1] * self.group.classify(p)[1]

    def on_device(self, layout: Sequence[int], qubits: int) -> StabilizerCode:
        """The code in a device's numbering, with each spare qubit as one more logical qubit."""
        if qubits == self.qubits and list(layout) == list(range(qubits)):
            return self
        spare = sorted(set(range(qubits)) - set(layout))

        def moved(operators: Sequence[Signed]) -> list[Signed]:
            return [(relabel(p, layout), sign) for p, sign in operators]

        logical_x = moved(self.logical_x) + [(single(X, q), 1) for q in spare]
        logical_z = moved(self.logical_z) + [(single(Z, q), 1) for q in spare]
        return StabilizerCode(qubits, moved(self.group.generators), (logical_x, logical_z))

    def codewords(self) -> np.ndarray:
        """The isometry, built from Pauli projectors in double precision."""
        limits.require(self.qubits, limits.DENSE_QUBITS, "qubits in a dense code")
        limits.require(1 << self.qubits + self.logical_qubits, limits.DENSE_AMPLITUDES, "amplitudes")
        states = np.zeros((1 << self.qubits, 1), complex)
        fixed = [*self.group.generators, *self.logical_z]
        states[:, 0] = np.exp(2j * np.pi * np.random.default_rng(0).random(len(states)))
        for p, sign in fixed:
            states = (states + dense.apply({p: sign}, states)) / 2
        magnitudes = np.abs(states[:, 0])
        # A stabilizer state has amplitudes in {0, ±1, ±i} times one factor, so rounding is exact.
        states = np.round(states / states[np.argmax(magnitudes > magnitudes.max() / 2)])
        states /= np.linalg.norm(states)
        for p, sign in reversed(self.logical_x):
            states = np.hstack([states, dense.apply({p: sign}, states)])
        return states

    def to_table(self) -> dict[str, list[str]]:
        sides = {
            "stabilizers": self.group.generators,
            "logical_x": self.logical_x,
            "logical_z": self.logical_z,
        }
        return {name: [signed_label(s, self.qubits) for s in side] for name, side in sides.items()}
