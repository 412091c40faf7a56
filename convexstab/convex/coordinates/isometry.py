"""Coordinates of any code, from its codewords.

Strings that differ on the spare qubits act orthogonally, so each such *sector* has rows of its
own, and the spare qubits are never expanded.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress

import numpy as np

from ... import limits
from ...model.block_terms import logical_terms
from ...model.code import form_of
from ...model.problem import Problem, whole_target
from ...model.subsystem import gauge_part, logical_part
from ...pauli import dense
from ...pauli.strings import Pauli, Terms, relabel, support, union
from ..accessible.space import AccessibleSpace
from .base import Action, Coordinates, Detail, Encoding
from .block import ROUNDING, Block, compress
from .flips import Families
from .reuse import reused

_WAY_OUT = "give the code by stabilizers, or use fewer spare qubits or generators"
_USE_EXACT = 'use the objective "exact", or give the code by stabilizers'
_USE_DEVICE = 'register the objective with columns="device", or give the code by stabilizers'


class DenseEncoding(Encoding):
    def __init__(self, problem: Problem, space: AccessibleSpace | None = None) -> None:
        super().__init__(problem, space)
        form = form_of(problem.code)
        self.isometry = form if isinstance(form, np.ndarray) else problem.code.to_codewords()
        self.size, self.dimension = self.isometry.shape
        self.logical = whole_target(problem)
        self.image = self.isometry @ self.logical
        self.layout = problem.layout
        self._position = {device: code for code, device in enumerate(self.layout)}
        self._in_place = self.layout == list(range(len(self.layout)))
        self._inside = sum(3 << 2 * qubit for qubit in self.layout)
        self._leakage_weight = 0.0 if self.projected else math.sqrt(2)

    def _inward(self, p: Pauli) -> Pauli:
        return p & self._inside if self._in_place else relabel(p & self._inside, self._position)

    def _outward(self, terms: Terms, sector: Pauli) -> Terms:
        if self._in_place and not sector:
            return terms
        return {relabel(p, self.layout) | sector: value for p, value in terms.items()}

    def _trace_factor(self, plain: bool = False) -> float:
        outside = self.size - self.dimension
        return 0.0 if self.up_to_phase else 1.0 if plain or not outside else math.sqrt(self.size / outside)

    def _stretch(self, images: np.ndarray, sector: Pauli, plain: bool = False) -> np.ndarray:
        """Turn HV into the scaled action: leakage counts twice or not at all, and a trace costs more.

        The `plain` action weighs all parts alike, as the logical error does.
        """
        blocks, leakage = self.isometry.conj().T @ images, 1.0 if plain else self._leakage_weight
        inner = (1 - leakage) * blocks
        if not sector and self.gauge > 1:
            on_gauge = gauge_part(blocks, self.gauge)
            inner -= (on_gauge + on_gauge.conj().swapaxes(-1, -2)) / 2
        elif not sector:
            means = np.trace(blocks, axis1=-2, axis2=-1).real / self.dimension
            inner += (self._trace_factor(plain) - 1) * means[..., None, None] * np.eye(self.dimension)
        return (leakage * images + self.isometry @ inner) / math.sqrt(self.dimension)

    def action_columns(
        self, strings: Sequence[Pauli], sectors: Sequence[Pauli], plain: bool = False
    ) -> np.ndarray:
        """𝒜 on the strings, with the rows of each sector in turn."""
        height = 2 * self.isometry.size
        limits.require(height * len(sectors) * len(strings), limits.DENSE_ENTRIES, "dense entries", _WAY_OUT)
        rows = np.zeros((len(strings), len(sectors), height))
        for slot, sector in enumerate(sectors):
            chosen = np.array([i for i, p in enumerate(strings) if p & ~self._inside == sector], int)
            x, z = dense.masks([self._inward(strings[i]) for i in chosen.tolist()], len(self.layout))
            for part in dense.chunks(len(chosen), height):
                images = self._stretch(dense.apply_each(x[part], z[part], self.isometry), sector, plain)
                rows[chosen[part], slot] = images.reshape(len(images), -1).view(float)
        return rows.reshape(len(strings), len(sectors) * height).T

    def sector_blocks(self, detail: Detail, extra: Collection[Pauli] = ()) -> list[Block]:
        """Blocks with their strings, and their sectors as `rows`."""
        by_sector: dict[Pauli, dict[Pauli, None]] = {0: {}}
        for p in self._named_strings(detail, extra):
            by_sector.setdefault(p & ~self._inside, {})[p] = None
        wanted = [0, *(p & ~self._inside for p in extra)]
        height, blocks = 2 * self.isometry.size, []
        for sectors in self._linked_rows(lambda p: p & ~self._inside, wanted):
            for sector in sectors:
                more = self.space.strings_matching(~self._inside, sector, limits.DENSE_ENTRIES // height)
                by_sector[sector] |= dict.fromkeys(more)
            blocks.append(
                Block.over((p for q in sectors for p in by_sector[q]), self.space, self.space.holds)
            )
            blocks[-1].rows = sectors
        return blocks

    def target_rows(self, sectors: Sequence[Pauli]) -> np.ndarray:
        image = self.image.ravel() / math.sqrt(self.dimension)
        return np.concatenate([image * (not sector) for sector in sectors]).view(float)

    def error_blocks(self) -> list[Block]:
        block = self.sector_blocks(Detail.ANY)[0]
        action = self.action_columns(block.strings, block.rows, True)
        compress(block, action, self.target_rows(block.rows), self.scale, self.root)
        return [block]

    def _coordinates(self, detail: Detail, extra: Collection[Pauli]) -> Coordinates:
        if detail is Detail.EVERY:
            return Coordinates(self, self._family_blocks(self._named_strings(detail, extra), every=True))
        if detail is Detail.L1:
            return Coordinates(self, self._family_blocks(extra))
        if detail is Detail.LIGHT and 2 * len(self.space.singles) > 4**self.problem.qubits:
            # Where the device has most strings, listing the others is quicker than working out their rest.
            with suppress(limits.LimitError):
                return Coordinates(self, self._family_blocks(extra))
        blocks = self.sector_blocks(detail, extra)
        for block in blocks:
            action, room, directions = self._compressed(block)
            target = self.target_rows(block.rows)
            along = target @ directions
            across = target - directions @ along
            across -= directions @ (across @ directions)
            length = float(np.linalg.norm(across))
            # One more row, which no column reaches, holds what is left of the target.
            block.action, block.room = np.vstack([action, np.zeros(action.shape[1])]), np.append(room, 1.0)
            block.target = np.append(along, length * (length > ROUNDING * self.scale))
            block.rows = block.rows, (directions, across / (length or 1))
            block.rest_l1 = np.zeros(len(block.target))
        return Coordinates(self, blocks)

    def _compressed(self, block: Block) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The action, room and direction of each row that the columns reach, whatever the target."""
        setting = self.problem.code, self.layout, self.up_to_phase, self.projected
        known: dict[object, tuple[np.ndarray, np.ndarray, np.ndarray]] = reused(self.space, setting, dict)
        if (key := (tuple(block.strings), tuple(block.rows))) not in known:
            action = self.action_columns(block.strings, block.rows)
            directions = compress(block, action, np.zeros(len(action)), self.scale, self.root)
            rank = len(block.room) - (not directions[:, -1].any())
            known[key] = block.action[:rank], block.room[:rank], directions[:, :rank]
        return known[key]

    def _family_blocks(self, extra: Collection[Pauli], every: bool = False) -> list[Block]:
        """Every string of the families that the target or `extra` reach, or that ties link to those."""
        families, shift = Families(self.isometry, self.gauge), 2 * self.size

        def masks(strings: Sequence[Pauli]) -> tuple[np.ndarray, np.ndarray]:
            return dense.masks([self._inward(p) for p in strings], len(self.layout))

        named = [*extra, *self.space.tie_of]
        family_of = dict(zip(named, families.of(*masks(named)).tolist()))

        def key(p: Pauli) -> int:
            return (p & ~self._inside) * shift + family_of[p]

        wanted = families.reaching(self.image, dense.ROUNDING * self.scale)
        groups = self._linked_rows(key, [*wanted, *map(key, extra)])
        sizes = [sum(families.size(number % shift) for number in group) for group in groups]
        entries = [families.height * len(group) * size for group, size in zip(groups, sizes)]
        counted, way_out = (max(entries), _USE_DEVICE) if every else (sum(entries), _USE_EXACT)
        limits.require(counted, limits.EVERY_STRING_ENTRIES, "entries for every string", way_out)
        limits.require(sum(entries), limits.DENSE_ENTRIES, "entries for every string", way_out)
        limits.require(sum(sizes), limits.LISTED_TERMS, "strings that can serve the target", way_out)
        blocks = []
        for group in groups:
            parts, members = [divmod(number, shift) for number in group], []
            for sector, family in parts:
                strings = self._outward(dict.fromkeys(families.strings(family), 0.0), sector)
                members.append([p for p in strings if p])
            block = Block.over((p for part in members for p in part), self.space, self.space.holds)
            place = {p: index for index, p in enumerate(block.strings)}
            action = np.zeros((len(parts), families.height, len(place)))
            target = np.zeros(action.shape[:2])
            for slot, ((sector, family), part) in enumerate(zip(parts, members)):
                if part:
                    at = families.entries(family)
                    images = self._stretched_entries(*masks(part), *at, sector)
                    action[slot][:, [place[p] for p in part]] = families.rows(family, images).T
                    target[slot] = families.rows(family, self.image[at] * (not sector))
            action[np.abs(action) < dense.ROUNDING] = 0
            used = np.array(action.any(axis=2))
            used[0, 0] = True  # a string that does nothing on the code may still have a limit
            block.action, block.target = action[used], target[used] / math.sqrt(self.dimension)
            block.room, block.rest_l1 = np.zeros((2, len(block.target)))
            blocks.append(block)
        return blocks

    def _stretched_entries(
        self, x: np.ndarray, z: np.ndarray, states: np.ndarray, words: np.ndarray, sector: Pauli
    ) -> np.ndarray:
        """`_stretch` of each PV, at the entries that their family reaches."""
        images = dense.entries_each(x, z, self.isometry, states, words)
        reached, amplitudes = self.isometry[states], self.isometry[states, words]
        inside = images.transpose(1, 0, 2) @ (reached.conj() @ reached.transpose(0, 2, 1))
        stretched = self._leakage_weight * images + (1 - self._leakage_weight) * inside.transpose(1, 0, 2)
        if not sector and self.gauge > 1:
            amplitudes = amplitudes.reshape(-1, self.gauge, amplitudes.shape[-1])
            part = np.einsum("las,plbs->pab", amplitudes.conj(), images.reshape(-1, *amplitudes.shape)) / len(
                amplitudes
            )
            stretched -= np.einsum("las,pab->plbs", amplitudes, part).reshape(images.shape)
        elif not sector:
            means = np.tensordot(images, amplitudes.conj()).real / self.dimension
            stretched += (self._trace_factor() - 1) * means[:, None, None] * amplitudes
        return stretched / math.sqrt(self.dimension)

    def _images(self, terms: Mapping[Pauli, float]) -> dict[Pauli, np.ndarray]:
        """HV − V H_L, by sector."""
        by_sector: dict[Pauli, Terms] = {0: {}}
        if self._in_place and max(terms, default=0) <= self._inside:
            by_sector[0] = dict(terms)
        else:
            for p, value in terms.items():
                by_sector.setdefault(p & ~self._inside, {})[self._inward(p)] = value
        images = {sector: dense.apply(part, self.isometry) for sector, part in by_sector.items()}
        images[0] -= self.image
        if self.gauge > 1:  # its trace stays, as the phase
            on_gauge = gauge_part(self.isometry.conj().T @ images[0], self.gauge)
            images[0] -= self.isometry @ (
                on_gauge - np.trace(on_gauge) / len(on_gauge) * np.eye(len(on_gauge))
            )
        return images

    def act(self, terms: Mapping[Pauli, float]) -> Action:
        images = self._images(terms)
        phase = float(np.vdot(self.isometry, images[0]).real) / self.dimension if self.up_to_phase else 0.0
        images[0] -= phase * self.isometry
        inside = [self.isometry.conj().T @ image for image in images.values()]
        leaked = [image - self.isometry @ part for image, part in zip(images.values(), inside)]
        sizes = (
            math.hypot(*map(np.linalg.norm, parts)) / math.sqrt(self.dimension) for parts in (inside, leaked)
        )
        return Action(next(sizes), next(sizes), phase)

    def _multipliers(self, block: Block, rest: np.ndarray) -> np.ndarray:
        """The y for which the rest is 𝒜ᵀy off the columns."""
        return np.divide(rest, block.room, out=np.zeros(len(rest)), where=block.room > 0) / self.root**2

    def expand(self, rests: Sequence[tuple[Block, np.ndarray]], most: int) -> Terms | None:
        terms: Terms = {}
        for block, rest in rests:
            sectors, (directions, across) = block.rows
            by_row = self._multipliers(block, rest)
            multipliers = (directions @ by_row[:-1] + across * by_row[-1]).view(complex)
            floor = dense.ROUNDING * max(self.scale / self.root**2, float(np.linalg.norm(multipliers)))
            for sector, part in zip(sectors, multipliers.reshape(-1, self.size, self.dimension)):
                overlaps = dense.overlaps(
                    self._stretch(part, sector), self.isometry, floor, most + len(block.strings)
                )
                if overlaps is None:
                    return None
                terms |= self._outward(overlaps, sector)
            for p in (0, *block.strings):
                terms.pop(p, None)
        return terms if len(terms) <= most else None

    def rest_phase(self, block: Block, rest: np.ndarray) -> float:
        if not self.up_to_phase:
            return 0.0
        # 𝒜ᵀy as a whole has no phase, so the rest has the opposite of the part on the columns.
        on_columns = self._multipliers(block, rest) @ block.action
        return -self.act(dict(zip(block.strings, on_columns.tolist()))).phase

    def naive(self) -> Terms | None:
        floor = dense.ROUNDING * self.scale / self.root**2
        terms = dense.overlaps(self.image / self.size, self.isometry, floor, limits.LISTED_TERMS)
        return None if terms is None else self._outward({p: value for p, value in terms.items() if p}, 0)

    def error_norm(self, terms: Mapping[Pauli, float], phase: float) -> tuple[float, bool]:
        images = self._images(terms)
        images[0] -= phase * self.isometry
        spare = {qubit: index for index, qubit in enumerate(support(union(images)))}
        if self.isometry.size * 4 ** len(spare) > limits.DENSE_AMPLITUDES:
            return sum(float(np.linalg.norm(image, 2)) for image in images.values()), False
        parts = (
            np.kron(image, dense.to_matrix({relabel(q, spare): 1}, len(spare))) for q, image in images.items()
        )
        return float(np.linalg.norm(sum(parts), 2)), True

    def missed(self, terms: Mapping[Pauli, float]) -> dict[str, float]:
        missing = -self.isometry.conj().T @ self._images(terms)[0]
        if self.up_to_phase:
            missing -= np.trace(missing).real / self.dimension * np.eye(self.dimension)
        return logical_terms(logical_part(missing, self.gauge), 1e-12 * self.scale)
