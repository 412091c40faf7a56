"""A target given on the code's own qubits. It stands for V†HV, so it means something only with a code."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..pauli import dense
from ..pauli.expression import PauliSum
from ..pauli.strings import Terms, norm
from .block_terms import pauli_terms
from .code import Code, form_of
from .expansion import Expansion, Sum, string_word
from .frames import Kind
from .sparse_code import SparseCode
from .stabilizer_code import StabilizerCode
from .subsystem import gauge_part, logical_part

_ROUNDING = 1e-14


class Sizes(NamedTuple):
    """Norms are ‖·‖_F / √d."""

    logical: float  # of H_L, without its trace
    offset: float  # tr(V†HV) / d
    dropped: float  # of what leaves the code, or entangles it with a gauge


class Physical:
    def __init__(self, operator: PauliSum, code: Code | None = None) -> None:
        self.operator, self.code = operator, code

    @property
    def _code(self) -> Code:
        if self.code is None:
            raise InputError("a physical target needs a code; use the `target` of a Problem that holds both")
        return self.code

    @cached_property
    def sizes(self) -> Sizes:
        if isinstance(form_of(self._code), SparseCode):
            expansion, image = self._by_blocks
            logical, dropped = image[expansion.kinds == Kind.LOGICAL], image[expansion.kinds >= Kind.DRESSED]
            offset = image[expansion.kinds == Kind.IDENTITY].sum()
            return Sizes(float(np.linalg.norm(logical)), float(offset), float(np.linalg.norm(dropped)))
        return self._whole[1]

    @cached_property
    def logical(self) -> PauliSum | np.ndarray:
        """H_L without its trace. Unless d is a power of two it is a matrix, which a large code refuses."""
        if isinstance(form_of(self._code), SparseCode):
            expansion, image = self._by_blocks
            terms = pauli_terms(
                expansion, image * (expansion.kinds == Kind.LOGICAL), _ROUNDING * self.sizes.logical
            )
            if terms is not None:
                return PauliSum(terms)
        return self._whole[0]

    def words(self, code: SparseCode) -> Sum:
        return [(string_word(p, code.sites), value) for p, value in self.operator.terms.items()]

    @cached_property
    def _by_blocks(self) -> tuple[Expansion, np.ndarray]:
        form = form_of(self._code)
        assert isinstance(form, SparseCode)
        words = self.words(form)
        expansion = Expansion(form.blocks, [word for word, _ in words])
        return expansion, expansion.image(np.array([value for _, value in words]))

    @cached_property
    def _whole(self) -> tuple[PauliSum | np.ndarray, Sizes]:
        code, form = self._code, form_of(self._code)
        if isinstance(form, StabilizerCode):
            return self._by_classes(form, code.dimension)
        isometry, gauge, size = code.to_codewords(), code.gauge_dimension, code.dimension
        image, floor = dense.apply(self.operator.terms, isometry), 10 * _ROUNDING * norm(self.operator.terms)
        inside = isometry.conj().T @ image
        logical = logical_part(inside - gauge_part(inside, gauge), gauge)
        logical *= np.abs(logical).max() > floor
        kept = isometry @ (np.kron(logical, np.eye(gauge)) + gauge_part(inside, gauge))
        dropped = float(np.linalg.norm(image - kept)) / math.sqrt(len(inside))
        offset = float(np.trace(inside).real) / len(inside)
        sizes = Sizes(
            float(np.linalg.norm(logical)) / math.sqrt(size),
            offset * (abs(offset) > floor),
            dropped * (dropped > floor),
        )
        return logical if size & size - 1 else PauliSum(dense.from_matrix(logical, floor / 10)), sizes

    def _by_classes(self, code: StabilizerCode, dimension: int) -> tuple[PauliSum, Sizes]:
        parts: dict[int, list[float]] = {}
        for p, value in self.operator.terms.items():
            key, sign = code.group.classify(p)
            parts.setdefault(key, []).append(sign * value)
        logical: Terms = {}
        dropped = []
        for key, values in parts.items():
            if abs(total := math.fsum(values)) > _ROUNDING * max(map(abs, values)):
                string, sign = (None, 1) if code.group.syndrome(key >> 1) else code.decode(key >> 1)
                if string is None or (string >= dimension**2 and string % dimension**2):
                    dropped.append(total)
                elif string < dimension**2:
                    logical[string] = sign * total
        offset = logical.pop(0, 0.0)
        return PauliSum(logical), Sizes(norm(logical), offset, math.hypot(*dropped))
